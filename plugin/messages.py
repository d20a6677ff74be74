"""Notices in QGIS's message bar."""

from __future__ import annotations

from html import escape
from typing import Any, Callable

from qgis.core import Qgis
from qgis.PyQt.QtWidgets import QPushButton, QSizePolicy

Button = tuple[str, Callable[[], object]]


def tell(iface: Any, text: str, *buttons: Button, warning: bool = False) -> None:
    """One with a button, or a warning, stays until it is closed or the next replaces it."""
    bar = iface.messageBar()
    for earlier in bar.items():
        if earlier.title() == "Microzone":
            bar.popWidget(earlier)
    item = bar.createMessage("Microzone", escape(text))
    for label, action in buttons:
        button = QPushButton(label, item)
        button.clicked.connect(lambda _checked=False, action=action: action())
        item.layout().addWidget(button)
    # QGIS gives the bar all the width that it asks for, which beside a panel widens the whole window.
    item.setSizePolicy(QSizePolicy.Policy.Ignored, item.sizePolicy().verticalPolicy())
    level = Qgis.MessageLevel.Warning if warning else Qgis.MessageLevel.Info
    bar.pushWidget(item, level, 0 if warning or buttons else 10)
