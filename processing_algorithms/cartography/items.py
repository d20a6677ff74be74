"""Text, rules and pictures on a layout, and how much room they take."""

from __future__ import annotations

import base64
from functools import lru_cache
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayout,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemPicture,
    QgsLayoutItemPolyline,
    QgsLayoutPoint,
    QgsLayoutSize,
)
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor, QFontMetricsF, QPolygonF

from ...engine.catalogue.quantities import INK
from .page import Box
from .symbols import font, inert, line, text_format

_MILLIMETRES_PER_POINT = 25.4 / 72
# Fonts are measured at a large size, where hinting does not distort them.
_MEASURING_PIXELS = 200
# A layout's own measure of a line differs a little between versions of QGIS.
_SLACK = 1.03


def _metrics(bold: bool) -> QFontMetricsF:
    face = font(10, bold)
    face.setPixelSize(_MEASURING_PIXELS)
    return QFontMetricsF(face)


@lru_cache(maxsize=4096)
def _advance(text: str, bold: bool) -> float:
    return float(_metrics(bold).horizontalAdvance(text))


def text_width(text: str, size: float, bold: bool = False) -> float:
    return float(_advance(text, bold) / _MEASURING_PIXELS * size * _MILLIMETRES_PER_POINT * _SLACK)


@lru_cache(maxsize=1)
def _line_spacing() -> float:
    return float(_metrics(False).lineSpacing())


def line_height(size: float) -> float:
    return float(_line_spacing() / _MEASURING_PIXELS * size * _MILLIMETRES_PER_POINT * _SLACK)


def breakable(text: str, width: float, size: float, bold: bool = False) -> str:
    """The text, with a space put into any word that is too long for a line."""

    def broken(word: str) -> str:
        if len(word) < 2 or text_width(word, size, bold) <= width:
            return word
        return f"{broken(word[: len(word) // 2])} {broken(word[len(word) // 2 :])}"

    return "\n".join(" ".join(map(broken, paragraph.split(" "))) for paragraph in text.splitlines())


def wrap(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    lines = []
    for paragraph in breakable(text, width, size, bold).splitlines():
        first, *words = paragraph.split(" ")
        lines.append(first)
        for word in words:
            if text_width(f"{lines[-1]} {word}", size, bold) <= width:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
    return lines


def text_height(text: str, width: float, size: float, bold: bool = False) -> float:
    return len(wrap(text, width, size, bold)) * line_height(size)


def place(layout: QgsLayout, item: QgsLayoutItem, box: Box, name: str) -> None:
    item.setId(name)
    item.attemptResize(QgsLayoutSize(box.width, box.height))
    item.attemptMove(QgsLayoutPoint(box.left, box.top))
    if item.scene() is None:
        layout.addLayoutItem(item)


def add_text(
    layout: QgsLayout,
    name: str,
    text: str,
    box: Box,
    size: float,
    *,
    bold: bool = False,
    colour: str = INK,
    live: str = "",
) -> float:
    """Write from the top of the box, and return the height taken.

    `text` is shown as typed. A `live` template with expressions is shown in its place, in as much room.
    """
    label: Any = QgsLayoutItemLabel(layout)
    label.setText(live or inert(breakable(text, box.width, size, bold)))
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(text_format(size, colour, bold=bold))
    else:
        label.setFont(font(size, bold))
        label.setFontColor(QColor(colour))
    label.setMarginX(0)
    label.setMarginY(0)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    label.setVAlign(Qt.AlignmentFlag.AlignTop)
    height = text_height(text, box.width, size, bold)
    place(layout, label, Box(box.left, box.top, box.width, height), name)
    return height


def add_rule(layout: QgsLayout, box: Box, colour: str, width: float) -> None:
    """A line along the top of the box."""
    rule = QgsLayoutItemPolyline(QPolygonF([QPointF(box.left, box.top), QPointF(box.right, box.top)]), layout)
    rule.setSymbol(line(colour, width))
    rule.setId("Rule")
    layout.addLayoutItem(rule)


def add_picture(layout: QgsLayout, name: str, data: bytes, is_svg: bool, box: Box) -> QgsLayoutItemPicture:
    """The picture is embedded, so that the project can be sent to others."""
    picture = QgsLayoutItemPicture(layout)
    formats = QgsLayoutItemPicture.Format
    picture.setPicturePath(
        "base64:" + base64.b64encode(data).decode("ascii"),
        formats.FormatSVG if is_svg else formats.FormatRaster,
    )
    picture.setResizeMode(QgsLayoutItemPicture.ResizeMode.Zoom)
    place(layout, picture, box, name)
    return picture


def add_logo(layout: QgsLayout, path: Path, box: Box) -> None:
    add_picture(layout, "Logo", path.read_bytes(), path.suffix.lower() == ".svg", box)
