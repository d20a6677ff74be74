"""A widget for each kind of input and setting. Each has `value`, `set_value` and the signal `changed`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingUtils, QgsProject, QgsSettings
from qgis.gui import QgsProjectionSelectionDialog
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from ...engine.core.settings import Description
from ...processing_algorithms.framework.features import crs_text
from ...processing_algorithms.framework.parameters import Parameter, is_crs, is_folder, tr

_LAST_FOLDER = "microzone/last_folder"
_VALUE = Qt.ItemDataRole.UserRole


def ask_path(parent: QWidget, title: str, kind: str = "file", start: str = "", filters: str = "") -> str:
    """A file, a folder or a new file, by `kind`; empty if the user chose none."""
    last = Path(QgsSettings().value(_LAST_FOLDER, str(Path.home())))
    place = str(last / start)
    if kind == "folder":
        path = QFileDialog.getExistingDirectory(parent, title, place)
    else:
        ask = QFileDialog.getSaveFileName if kind == "new" else QFileDialog.getOpenFileName
        path = ask(parent, title, place, filters)[0]
    if path:
        QgsSettings().setValue(_LAST_FOLDER, str(Path(path).parent))
    return path


class DropDown(QComboBox):
    """As narrow as it must be, and not changed by a wheel that is scrolling the page."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: Any) -> None:
        event.ignore()


class Editor(QWidget):
    changed = pyqtSignal()

    def __init__(self, field: QWidget, caption: str, help: str, default: Any = None) -> None:
        super().__init__()
        self.field: Any = field
        self.caption, self.help, self.default = caption, help, default
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(field, 1)
        self.setFocusProxy(field)

    def _add_button(self, tip: str) -> None:
        self.button = QToolButton()
        self.button.setText("…")
        self.button.setToolTip(tip)
        self.button.setAccessibleName(f"{tip}: {self.caption}")
        self.button.clicked.connect(lambda: self.browse())
        self.layout().addWidget(self.button, 0, Qt.AlignmentFlag.AlignTop)

    def browse(self) -> None:
        raise NotImplementedError

    def value(self) -> Any:
        raise NotImplementedError

    def set_value(self, value: Any) -> None:
        raise NotImplementedError


class TextEditor(Editor):
    """Numbers too: a spin box would round them, and cannot be empty. The setting judges the text."""

    def __init__(self, caption: str, help: str, default: Any = None) -> None:
        super().__init__(QLineEdit(), caption, help, default)
        self.field.textChanged.connect(self.changed)
        if isinstance(default, (int, float)):
            self.field.setPlaceholderText(f"{default:g}")

    def value(self) -> str:
        return self.field.text().strip()

    def set_value(self, value: Any) -> None:
        items = value if isinstance(value, tuple) else () if value is None else (value,)
        texts = (repr(item).removesuffix(".0") if isinstance(item, float) else str(item) for item in items)
        self.field.setText(", ".join(texts))


class CrsEditor(TextEditor):
    def __init__(self, caption: str, help: str, default: Any = None) -> None:
        super().__init__(caption, help, default)
        self.field.setPlaceholderText(tr("Such as EPSG:4326"))
        self._add_button(tr("Choose a CRS"))

    def browse(self) -> None:
        chooser = QgsProjectionSelectionDialog(self)
        chooser.setCrs(QgsCoordinateReferenceSystem(self.value()))
        if chooser.exec():
            self.set_value(crs_text(chooser.crs()))
        chooser.deleteLater()


class ChoiceEditor(Editor):
    def __init__(self, caption: str, help: str, default: Any, choices: tuple[str, ...]) -> None:
        super().__init__(DropDown(), caption, help, default)
        self.field.addItems(choices)
        self.field.currentIndexChanged.connect(self.changed)

    def value(self) -> str:
        return self.field.currentText()

    def set_value(self, value: Any) -> None:
        self.field.setCurrentText(value or "")


class FlagEditor(Editor):
    def __init__(self, caption: str, help: str, default: Any) -> None:
        super().__init__(QCheckBox(), caption, help, default)
        self.field.toggled.connect(self.changed)

    def value(self) -> bool:
        return self.field.isChecked()

    def set_value(self, value: Any) -> None:
        self.field.setChecked(bool(value))


class PathEditor(TextEditor):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter.description(), parameter.help())
        self._kind = "folder" if is_folder(parameter) else "file"
        self.field.setClearButtonEnabled(True)
        self._add_button(tr("Browse"))

    def value(self) -> str:
        return super().value().strip('"')  # as Windows copies a path

    def browse(self) -> None:
        if path := ask_path(self, self.caption, self._kind, self.value()):
            self.set_value(path)


class LayerEditor(Editor):
    """A file, or a layer of the project."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(DropDown(), parameter.description(), parameter.help())
        self._kinds = list(parameter.dataTypes()) if parameter.type() == "source" else None
        self.field.setEditable(True)
        self.field.setCompleter(None)
        self.field.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.field.lineEdit().setClearButtonEnabled(True)
        self.field.editTextChanged.connect(self.changed)
        self.field.currentIndexChanged.connect(self.changed)
        self._add_button(tr("Browse"))

    def list_layers(self) -> None:
        project, value = QgsProject.instance(), self.value()
        if self._kinds is None:
            layers = QgsProcessingUtils.compatibleRasterLayers(project)
        else:
            layers = QgsProcessingUtils.compatibleVectorLayers(project, self._kinds)
        self.field.blockSignals(True)
        self.field.clear()
        for layer in layers:
            self.field.addItem(layer.name(), layer.id())
        self.set_value(value)
        self.field.blockSignals(False)

    def value(self) -> str:
        text, index = self.field.currentText(), self.field.currentIndex()
        is_layer = index >= 0 and text == self.field.itemText(index)
        return self.field.itemData(index) if is_layer else text.strip().strip('"')

    def set_value(self, value: Any) -> None:
        index = self.field.findData(value) if value else -1
        self.field.setCurrentIndex(index)
        self.field.setEditText(self.field.itemText(index) if index >= 0 else value or "")

    def browse(self) -> None:
        if path := ask_path(self, self.caption):
            self.set_value(path)


class LayerListEditor(Editor):
    """The layers of the project from the top down, but for a study's results, and any files."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(QListWidget(), parameter.description(), parameter.help())
        self.field.itemChanged.connect(self.changed)
        self._add_button(tr("Add a file"))

    def list_layers(self) -> None:
        self.set_value(self.value())

    def value(self) -> list[str]:
        items = map(self.field.item, range(self.field.count()))
        return [item.data(_VALUE) for item in items if item.checkState() == Qt.CheckState.Checked]

    def set_value(self, value: Any) -> None:
        chosen = [value] if isinstance(value, str) else value or []
        layers = QgsProject.instance().layerTreeRoot().layerOrder()
        names = {
            layer.id(): layer.name()
            for layer in layers
            if layer.id() in chosen or (layer.isSpatial() and not _is_a_result(layer))
        }
        names |= {each: Path(each).name for each in chosen if each not in names}
        self.field.clear()
        for address, name in names.items():
            item = QListWidgetItem(name)
            item.setData(_VALUE, address)
            item.setCheckState(Qt.CheckState.Checked if address in chosen else Qt.CheckState.Unchecked)
            self.field.addItem(item)

    def browse(self) -> None:
        if path := ask_path(self, self.caption):
            self.set_value([*self.value(), path])


def _is_a_result(layer: Any) -> bool:
    file = Path(layer.source().partition("|")[0])
    return file.is_absolute() and os.path.exists(file.parent / "survey.gpkg")  # noqa: PTH110 (it may be long)


def input_editor(parameter: Parameter) -> Editor:
    kinds = {"source": LayerEditor, "raster": LayerEditor, "multilayer": LayerListEditor}
    return kinds.get(parameter.type(), PathEditor)(parameter)


def setting_editor(setting: Description) -> Editor:
    described = tr(setting.caption), tr(setting.help), setting.default
    if setting.choices:
        return ChoiceEditor(*described, ("",) * setting.optional + setting.choices)
    if setting.kind == "flag":
        return FlagEditor(*described)
    return (CrsEditor if is_crs(setting) else TextEditor)(*described)
