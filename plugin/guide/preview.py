"""How each table is read, with drop-down lists to correct it."""

from __future__ import annotations

import re
from functools import partial
from html import escape
from typing import Any, Callable, cast

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QLabel,
    QTableWidget,
    QTableWidgetItem,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...engine.core.errors import InputError
from ...engine.formats.preview import KINDS, preview_table
from ...engine.formats.settings import TableSettings
from ...engine.formats.tables import Table
from ...engine.formats.tables.account import ColumnReading, TableReading
from ...engine.formats.tables.headers import DIMENSIONS, key
from ...engine.study.inputs import TABLE_ROLES
from ...processing_algorithms.framework.job import Job
from ...processing_algorithms.framework.parameters import tr
from ...processing_algorithms.microzonation import Microzonation
from ..background import RunFeedback, run_algorithm
from .editors import DropDown

#: The inputs whose columns have roles.
TABLES = tuple(role.upper() for role in TABLE_ROLES if role in KINDS)
IGNORE = "ignore"
_UNITS = {
    "length": ("m", "ft", "cm", "km"),
    "time": ("s", "ms"),
    "frequency": ("Hz",),
    "velocity": ("m/s", "km/s", "ft/s"),
    "slowness": ("s/m", "s/km"),
    "density": ("kg/m³", "g/cm³", "kN/m³"),
    "share": ("%",),
}
# Their unit is the CRS's.
_COORDINATES = ("x", "y", "longitude", "latitude")
REFUSAL_STYLE = "color: #7a1111; background: #fdecea"

Readings = dict[str, TableReading]


class _TableReader(Microzonation):
    """Takes its tables exactly as the main job does, whether they are files or layers."""

    TITLE = "Reading the tables"

    def __init__(self, readings: Readings | None = None) -> None:
        super().__init__()
        self.readings = {} if readings is None else readings

    def createInstance(self) -> _TableReader:
        return _TableReader(self.readings)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        return True, ""  # each table is refused on its own

    def execute(self, job: Job) -> None:
        for name in filter(job.given, TABLES):
            job.progress.check()
            try:
                reading = preview_table(cast(Table, job.table(name)), name.lower(), job.table_settings)
            except InputError as error:
                reading = TableReading(name, refusal=str(error))
            self.readings[name] = reading


def read_tables(parameters: dict[str, Any], ended: Callable[[Readings, str], None]) -> None:
    reader = _TableReader()
    run_algorithm(reader.create(), parameters, RunFeedback(), lambda _, fault: ended(reader.readings, fault))


def with_role(columns: str, headers: tuple[str, ...], column: str, role: str) -> str:
    """The setting `columns`, in which this column has this role and no other of its table has."""

    def gives_way(own: str, name: str) -> bool:
        rival = role != IGNORE and _bare(own) == _bare(role) and key(name) in map(key, headers)
        return rival or key(name) == key(column)

    kept = [pair for pair in TableSettings(columns=columns).roles() if not gives_way(*pair)]
    return "; ".join(map("=".join, [(role, column), *kept]))


def _bare(role: str) -> str:
    return re.split(r"\s*[(\[]", role)[0]


class TableView(QWidget):
    #: The table's headers, one of them, and its new role.
    corrected = pyqtSignal(object, str, str)

    def __init__(self) -> None:
        super().__init__()
        self.reading = TableReading("")
        self.summary, self.remarks = QLabel(), QLabel()
        for label in (self.summary, self.remarks):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setWordWrap(True)
        self.remarks.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.remarks.setMaximumHeight(4 * self.fontMetrics().lineSpacing() + 4)
        self.grid = QTableWidget(0, 4)
        self.grid.setHorizontalHeaderLabels([tr("Column"), tr("Read as"), tr("Unit"), tr("Values")])
        self.grid.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.grid.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.grid.setTabKeyNavigation(False)
        self.grid.verticalHeader().hide()
        self.grid.verticalHeader().setDefaultSectionSize(self.fontMetrics().lineSpacing() + 10)
        self.grid.horizontalHeader().setDefaultSectionSize(19 * self.fontMetrics().averageCharWidth())
        self.grid.horizontalHeader().setSectionResizeMode(3, QHeaderView.ResizeMode.Stretch)
        layout = QVBoxLayout(self)
        for widget in (self.summary, self.remarks, self.grid):
            layout.addWidget(widget)

    def show_reading(self, reading: TableReading) -> None:
        self.reading = reading
        self.summary.setText(reading.title)
        self.summary.setVisible(bool(reading.rows))
        remarks = " ".join(filter(None, (reading.refusal, *reading.warnings)))
        self.remarks.setText(remarks)
        self.remarks.setToolTip("<qt>" + escape(remarks))
        self.remarks.setStyleSheet(REFUSAL_STYLE if reading.refusal else "")
        self.remarks.setVisible(bool(remarks))
        read = {each.column: each for each in reading.columns}
        self.grid.setRowCount(len(reading.headers))
        for row, header in enumerate(reading.headers):
            self._fill(row, read.get(header) or ColumnReading(header, IGNORE))

    def _fill(self, row: int, read: ColumnReading) -> None:
        values = "" if read.role == IGNORE else "; ".join(filter(None, (read.range, read.conversion)))
        for column, text in ((0, read.column), (3, values)):
            self.grid.setItem(row, column, QTableWidgetItem(text))
            self.grid.item(row, column).setToolTip("<qt>" + escape(text))
        fitting = (role for role, columns in self.reading.candidates.items() if read.column in columns)
        roles = {role: role for role in (IGNORE, read.role, *fitting)}
        roles[IGNORE] = tr("(not read)") if self.reading.refusal else tr("(other column)")
        dimensions = () if read.role in _COORDINATES else DIMENSIONS.get(read.role, ())
        units = {read.role: read.unit} | {
            f"{read.role} ({unit})": unit for kind in dimensions for unit in _UNITS[kind] if unit != read.unit
        }
        for column, choices in ((1, roles), (2, units)):
            choice = DropDown()
            for role, text in choices.items():
                choice.addItem(text, role)
            choice.setCurrentIndex(choice.findData(read.role))
            # A semicolon would end the pair in the setting.
            choice.setEnabled(len(choices) > 1 and ";" not in read.column)
            choice.currentIndexChanged.connect(partial(self._choose, read.column, list(choices)))
            self.grid.setCellWidget(row, column, choice)

    def _choose(self, column: str, roles: list[str], index: int) -> None:
        self.corrected.emit(self.reading.headers, column, roles[index])


class Previews(QTabWidget):
    corrected = pyqtSignal(object, str, str)

    def __init__(self) -> None:
        super().__init__()
        self.views: dict[str, TableView] = {}
        self._notice = QLabel()
        self._notice.setTextFormat(Qt.TextFormat.PlainText)
        self._notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._notice.setWordWrap(True)
        self.show_readings({}, {})

    def show_readings(self, readings: Readings, captions: dict[str, str], fault: str = "") -> None:
        """A table that is new or was read differently comes to the front, unless the one there was too."""
        front = self.currentWidget()
        changed = []
        self.clear()
        for name in self.views.keys() - readings.keys():
            self.views.pop(name).deleteLater()
        for name, reading in readings.items():
            if name not in self.views:
                self.views[name] = TableView()
                self.views[name].corrected.connect(self.corrected)
            view = self.views[name]
            if reading != view.reading:
                changed.append(view)
            view.show_reading(reading)
            index = self.addTab(view, captions[name])
            if reading.refusal or reading.warnings:
                icon = "mIconCritical.svg" if reading.refusal else "mIconWarning.svg"
                self.setTabIcon(index, QgsApplication.getThemeIcon(icon))
        if not readings:
            self._notice.setText(fault or tr("Choose a table to see here how it is read."))
            self.addTab(self._notice, tr("Preview"))
        self.setCurrentIndex(max(self.indexOf(changed[0] if changed and front not in changed else front), 0))
