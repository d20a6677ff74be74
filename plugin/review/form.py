"""The review panel's widgets, and how a station is shown in them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, Callable

from qgis.PyQt.QtCore import QEvent, Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QSplitter,
    QTableWidget,
    QTableWidgetItem,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...engine.noise.curve import Curve
from ...engine.noise.decision import Decision
from ...engine.noise.interpretation import Interpretation
from ...engine.reports import station_figures
from ...engine.reports.figures import RED
from ...engine.reports.station_pages import criteria_rows
from ...processing_algorithms.framework.parameters import tr
from .plot import Plot
from .session import Station


def _button(text: str, hint: str, checkable: bool = False) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(hint)
    button.setCheckable(checkable)
    return button


def _label(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label


def _row(*widgets: QWidget, stretch: QWidget | None = None) -> QHBoxLayout:
    row = QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget, int(widget is stretch))
    return row


class _FrequencyBox(QDoubleSpinBox):
    def stepBy(self, steps: int) -> None:
        """Each value is saved as a decision, so a stray turn of the wheel must not make one."""

    def focusInEvent(self, event: Any) -> None:
        super().focusInEvent(event)
        QTimer.singleShot(0, self.selectAll)


class ReviewForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        #: What a key does, by the key and whether Ctrl is held.
        self.keys: dict[tuple[Any, bool], Callable[[], object]] = {}
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.open_button = _button(tr("Open…"), tr("Choose the survey.gpkg of a microzonation run"))
        self.pick_button = _button(tr("Pick on map"), tr("Click a station on the map"), checkable=True)
        self.previous_button = _button("◀", tr("Previous station (P or Page Up)"))
        self.next_button = _button("▶", tr("Next station (N or Page Down)"))
        self.station_list = QComboBox()
        self.station_list.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.station_list.setMinimumContentsLength(8)
        self.flagged_only = QCheckBox()
        self.show_neighbours = QCheckBox(tr("Neighbours"))
        self.show_neighbours.setChecked(True)
        self.headline = _label()
        self.headline.setWordWrap(True)
        self.headline.setStyleSheet("font-weight: bold")
        self.note = QPlainTextEdit()
        self.note.setReadOnly(True)
        self.note.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 12)
        self.note.setFocusPolicy(Qt.FocusPolicy.NoFocus)

        self.curve = Plot(
            tr("Click a peak to make it f0; with Shift, exactly there. Drag to limit the search for peaks.")
        )
        self.ratiogram = Plot(
            tr("Click a window or drag over several to reject them; click again to keep them.")
        )
        self.spectra, self.azimuths = Plot(), Plot()
        self.criteria = QTableWidget(0, 4)
        self.criteria.setHorizontalHeaderLabels([tr("Criterion"), tr("Value"), tr("Needs"), tr("Result")])
        self.criteria.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.criteria.setShowGrid(False)
        self.criteria.verticalHeader().hide()
        self.criteria.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.criteria.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        header = self.criteria.horizontalHeader()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.ratiogram, tr("Windows"))
        self.tabs.addTab(self.spectra, tr("Spectra"))
        self.tabs.addTab(self.azimuths, tr("Azimuths"))
        self.tabs.addTab(self.criteria, tr("Criteria"))
        diagrams = QSplitter(Qt.Orientation.Vertical)
        diagrams.addWidget(self.curve)
        diagrams.addWidget(self.tabs)

        self.frequency = _FrequencyBox()
        self.frequency.setDecimals(3)
        self.frequency.setRange(0, 1000)
        self.frequency.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.frequency.setToolTip(tr("Type a frequency and press Enter; 0 returns to the automatic pick"))
        self.frequency.setSuffix(" Hz")
        self.frequency.setSpecialValueText(tr("automatic"))
        self.frequency.setKeyboardTracking(False)
        self.accept_button = _button(tr("Accept"), tr("Confirm the peak shown, whatever its class (A)"))
        self.flat_button = _button(tr("Flat"), tr("The curve has no resonance (F)"), checkable=True)
        self.exclude_button = _button(
            tr("Exclude"), tr("Keep the station out of the maps (X)"), checkable=True
        )
        self.reset_button = _button(tr("Reset"), tr("Reset all decisions for this station (R)"))
        self.reason = QLineEdit()
        self.reason.setPlaceholderText(tr("The reason, shown in the station's note and the report"))
        self.undo_button = _button(tr("Undo"), tr("Undo the last decision (Ctrl+Z)"))
        self.redo_button = _button(tr("Redo"), tr("Redo (Ctrl+Y)"))
        self.state = _label()
        self.state.setWordWrap(True)
        self.update_button = QPushButton(tr("Update maps"))
        self.update_button.setToolTip(tr("Run the study again as it was run last, with these decisions"))

        self._arrange(diagrams)

    def _arrange(self, diagrams: QWidget) -> None:
        self.decisions = QWidget()
        decisions = QVBoxLayout(self.decisions)
        decisions.setContentsMargins(0, 0, 0, 0)
        outcomes = (self.accept_button, self.flat_button, self.exclude_button, self.reset_button)
        decisions.addLayout(_row(_label("f0"), self.frequency, *outcomes, stretch=self.frequency))
        decisions.addLayout(_row(_label(tr("Reason")), self.reason))
        decisions.addLayout(
            _row(self.undo_button, self.redo_button, self.state, self.update_button, stretch=self.state)
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 6)
        layout.setSpacing(4)
        steps = (
            self.previous_button,
            self.station_list,
            self.next_button,
            self.pick_button,
            self.open_button,
        )
        layout.addLayout(_row(*steps, stretch=self.station_list))
        layout.addLayout(_row(self.flagged_only, self.show_neighbours, stretch=self.flagged_only))
        layout.addWidget(self.headline)
        layout.addWidget(self.note)
        layout.addWidget(diagrams, 1)
        layout.addWidget(self.decisions)

    def event(self, event: Any) -> bool:
        # QGIS has shortcuts of its own on these keys; while the panel has the focus, they are the panel's.
        if event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress):
            held = event.modifiers()
            action = self.keys.get((event.key(), bool(held & Qt.KeyboardModifier.ControlModifier)))
            if action and not held & Qt.KeyboardModifier.AltModifier:
                event.accept()
                if event.type() == QEvent.Type.KeyPress:
                    action()
                return True
        return super().event(event)

    def show_nothing(self, message: str) -> None:
        self.headline.clear()
        self.note.hide()
        self.tabs.hide()
        self.curve.display(None, message)

    def show_station(
        self,
        station: Station,
        decision: Decision,
        found: Interpretation | None,
        neighbours: Mapping[str, tuple[Curve, float]],
        remarks: str,
    ) -> None:
        self.frequency.blockSignals(True)
        self.frequency.setValue(decision.f0 or 0)
        self.frequency.blockSignals(False)
        self.flat_button.setChecked(decision.flat)
        self.exclude_button.setChecked(decision.exclude)
        self.reset_button.setEnabled(bool(decision))
        self.reason.setText(decision.reason)
        if found is None:
            self.show_nothing(tr("This station has no curve. You can still type its f0, or exclude it."))
            fields = dict(station.fields)
            if decision.sets_outcome:
                fields = {"status": "flat" if decision.flat else "peak", "f0": decision.f0}
            note = station.fields.get("note") or ""
        else:
            fields, note = found.fields(), f"{found.note} {remarks}".strip()
            self._draw(found, neighbours)
        self.headline.setText(_headline(station.id, fields, decision))
        self.note.setPlainText(note or tr("No remarks."))
        self.note.show()

    def _draw(self, found: Interpretation, neighbours: Mapping[str, tuple[Curve, float]]) -> None:
        labelled = {f"{name[:14]}, {metres:,.0f} m": curve for name, (curve, metres) in neighbours.items()}

        def draw_curve(axes: Any) -> None:
            station_figures.draw_curve(axes, found, labelled)
            axes.set_title("")

        self.curve.display(draw_curve)
        self.ratiogram.display(partial(station_figures.draw_ratiogram, found=found))
        self.spectra.display(partial(station_figures.draw_spectra, found=found))
        self.azimuths.display(partial(station_figures.draw_azimuths, found=found))
        criteria = found.sesame + found.rapolano
        self.criteria.setRowCount(len(criteria))
        for row, (cells, criterion) in enumerate(zip(criteria_rows(found), criteria)):
            for column, cell in enumerate(cells):
                item = QTableWidgetItem(cell)
                if criterion.passed is False:
                    item.setForeground(QColor(RED))
                self.criteria.setItem(row, column, item)
        self.tabs.show()


def _headline(name: str, fields: Mapping[str, Any], decision: Decision) -> str:
    outcomes = {"flat": tr("flat"), "unclear": tr("no clear peak"), "failed": tr("failed")}
    parts = [outcomes.get(fields.get("status") or "", tr("no f0"))]
    if fields.get("f0"):
        parts = [f"f0 {fields['f0']:.3g} Hz", *([f"A0 {fields['a0']:.1f}"] if fields.get("a0") else [])]
    if fields.get("quality"):
        parts.append(tr("class {}").format(fields["quality"]))
    if fields.get("windows_total"):
        parts.append(tr("{} of {} windows").format(fields["windows"], fields["windows_total"]))
    if decision.exclude:
        parts.append(tr("excluded"))
    return f"{name}: {', '.join(parts)}"
