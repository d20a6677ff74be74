"""The list of packages that Microzone needs, and the button that installs the missing ones."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..engine.core import dependencies
from ..processing_algorithms.framework.parameters import tr
from . import installer
from .background import EngineTask


class DependencyDialog(QDialog):
    def __init__(self, folder: Path, parent: QWidget | None = None, pip_options: Sequence[str] = ()) -> None:
        super().__init__(parent)
        self._folder, self._pip_options = folder, pip_options
        self._task: EngineTask | None = None
        self.setWindowTitle(tr("Microzone: Python packages"))
        self.resize(640, 400)
        self.packages = QTreeWidget()
        self.packages.setHeaderLabels([tr("Package"), tr("Installed"), tr("Needed for")])
        self.packages.setRootIsDecorated(False)
        self.packages.itemChanged.connect(self._offer)
        self.advice = QLabel()
        self.advice.setTextFormat(Qt.TextFormat.PlainText)
        self.advice.setWordWrap(True)
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self.log.hide()
        self._busy = QProgressBar()
        self._busy.setRange(0, 0)
        self._busy.hide()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        self.install_button = buttons.addButton(
            tr("Download and install"), QDialogButtonBox.ButtonRole.ActionRole
        )
        self.install_button.setAutoDefault(False)
        self.install_button.clicked.connect(self._install)
        layout = QVBoxLayout(self)
        for widget in (self.packages, self.advice, self.log, self._busy, buttons):
            layout.addWidget(widget)
        self.refresh()

    def refresh(self) -> None:
        versions, missing = installer.present_versions(), dependencies.missing()
        self.packages.clear()
        for dependency in dependencies.DEPENDENCIES:
            state = tr("missing") if dependency in missing else versions.get(dependency.name) or tr("yes")
            item = QTreeWidgetItem([dependency.name, state, tr(dependency.purpose)])
            if dependency in missing:
                item.setCheckState(0, Qt.CheckState.Checked)
            self.packages.addTopLevelItem(item)
        self.packages.setColumnWidth(0, 150)
        self.packages.setToolTip(tr("Missing packages go into {}").format(self._folder))
        self.advice.setText(
            tr(
                "The ticked packages, and any that they need, will be downloaded with pip from the Python "
                "Package Index into your QGIS profile. No package that QGIS already has is replaced."
            )
            if missing
            else tr("Everything that Microzone needs is installed.")
        )
        self._offer()

    @property
    def is_installing(self) -> bool:
        return self._task is not None

    def _ticked(self) -> list[str]:
        items = map(self.packages.topLevelItem, range(self.packages.topLevelItemCount()))
        return [item.text(0) for item in items if item.checkState(0) == Qt.CheckState.Checked]

    def _offer(self, *_: Any) -> None:
        self.install_button.setEnabled(bool(self._ticked()) and not self.is_installing)
        self._busy.setVisible(self.is_installing)

    def _install(self) -> None:
        names = self._ticked()
        self._task = EngineTask(
            tr("Installing Python packages"),
            lambda progress: installer.install(names, self._folder, progress, self._pip_options),
            self._ended,
        )
        self._task.said.connect(self.log.appendPlainText)
        self.log.clear()
        self.log.show()
        self._offer()
        self._task.start()

    def _ended(self, added: list[str] | None, fault: str) -> None:
        self._task = None
        done = tr("Done. There is no need to restart QGIS.") if added else tr("pip found nothing to add.")
        self.log.appendPlainText(fault or done)
        self.refresh()

    def reject(self) -> None:
        if self._task is not None:
            self._task.cancel()
        super().reject()
