"""The review panel's widgets, and how a station is shown in them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from html import escape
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
from ...engine.noise.picking import suggestion_note
from ...engine.reports import station_figures
from ...engine.reports.figures import RED
from ...engine.reports.station_pages import criteria_rows, evidence_table
from ...processing_algorithms.framework.parameters import tr
from .plot import Plot
from .session import Station

# In pixels. A lower panel has no room for two diagrams, and the curve becomes the first tab.
_TALL = 740
_LEGEND_COLUMN = 105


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


def _table() -> QTableWidget:
    table = QTableWidget()
    table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
    table.setShowGrid(False)
    table.verticalHeader().hide()
    table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return table


def _fill(
    table: QTableWidget, headers: Sequence[str], rows: Sequence[Sequence[str]], red: Sequence[bool] = ()
) -> None:
    table.setColumnCount(len(headers))
    table.setHorizontalHeaderLabels(list(headers))
    table.setRowCount(len(rows))
    header = table.horizontalHeader()
    header.setStretchLastSection(False)
    header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            item = QTableWidgetItem(cell)
            if red and red[row]:
                item.setForeground(QColor(RED))
            table.setItem(row, column, item)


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
        #: The frequency that `other_button` would make f0.
        self.offered: float | None = None
        self.other_button = _button("", "")
        self.note = QPlainTextEdit()
        self.note.setReadOnly(True)
        self.note.document().setDocumentMargin(1)
        self.note.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 6)
        self.note.setFocusPolicy(Qt.FocusPolicy.NoFocus)

        self._has_curve = False
        self.curve = Plot(
            tr("Click a peak to make it f0; with Shift, exactly there. Drag to limit the search for peaks.")
        )
        self.hint = _label(tr("Click a peak to pick it (Shift: exactly there). Drag to limit the search."))
        self.question = _label()
        self.question.setWordWrap(True)
        self.question.setStyleSheet(f"color: {RED}")
        self.confirm_button = _button(tr("Pick anyway"), tr("Make this frequency f0, and map it"))
        self.cancel_button = _button(tr("Cancel"), tr("Leave the station as it is"))
        self.ratiogram = Plot(
            tr("Click a window or drag over several to reject them; click again to keep them.")
        )
        self.spectra, self.azimuths = Plot(), Plot()
        self.evidence, self.criteria = _table(), _table()
        self.tabs = QTabWidget()
        self.tabs.addTab(self.ratiogram, tr("Windows"))
        self.tabs.addTab(self.spectra, tr("Spectra"))
        self.tabs.addTab(self.azimuths, tr("Azimuths"))
        self.tabs.addTab(self.evidence, tr("Evidence"))
        self.tabs.addTab(self.criteria, tr("Criteria"))
        self.tabs.setDocumentMode(True)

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
        self.reason.setPlaceholderText(tr("Reason"))
        self.reason.setToolTip(tr("The reason for a decision, shown in the station's note and the report"))
        self.undo_button = _button(tr("Undo"), tr("Undo the last decision (Ctrl+Z)"))
        self.redo_button = _button(tr("Redo"), tr("Redo (Ctrl+Y)"))
        self.state = _label()
        self.update_button = QPushButton(tr("Update maps"))
        self.update_button.setToolTip(tr("Run the study again as it was run last, with these decisions"))

        self._arrange()

    def _arrange(self) -> None:
        self._curve_page = QWidget()
        page = QVBoxLayout(self._curve_page)
        page.setContentsMargins(0, 0, 0, 0)
        page.setSpacing(1)
        page.addWidget(self.curve, 1)
        page.addLayout(
            _row(self.hint, self.question, self.confirm_button, self.cancel_button, stretch=self.question)
        )
        self._diagrams = QSplitter(Qt.Orientation.Vertical)
        self._diagrams.addWidget(self.tabs)
        self.tabs.insertTab(0, self._curve_page, tr("Curve"))
        self.tabs.setCurrentIndex(0)
        self.decisions = QWidget()
        decisions = QVBoxLayout(self.decisions)
        decisions.setContentsMargins(0, 0, 0, 0)
        outcomes = (self.accept_button, self.flat_button, self.exclude_button, self.reset_button)
        history = (self.undo_button, self.redo_button)
        decisions.setSpacing(3)
        decisions.addLayout(_row(_label("f0"), self.frequency, *outcomes, *history, stretch=self.frequency))
        decisions.addLayout(_row(self.reason, self.state, self.update_button, stretch=self.reason))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 2, 6, 3)
        layout.setSpacing(3)
        steps = (
            self.previous_button,
            self.station_list,
            self.next_button,
            self.pick_button,
            self.open_button,
        )
        layout.addLayout(_row(*steps, stretch=self.station_list))
        layout.addLayout(_row(self.flagged_only, self.show_neighbours, stretch=self.flagged_only))
        layout.addLayout(_row(self.headline, self.other_button, stretch=self.headline))
        layout.addWidget(self.note)
        layout.addWidget(self._diagrams, 1)
        layout.addWidget(self.decisions)

    def resizeEvent(self, event: Any) -> None:
        in_tabs = self.tabs.indexOf(self._curve_page) >= 0
        if in_tabs and self.height() >= _TALL:
            self.tabs.removeTab(0)
            self._diagrams.insertWidget(0, self._curve_page)
            self._curve_page.show()
            self._diagrams.setSizes([3 * _TALL, 2 * _TALL])
        elif not in_tabs and self.height() < _TALL:
            self.tabs.insertTab(0, self._curve_page, tr("Curve"))
            self.tabs.setCurrentIndex(0)
        self._show_tabs()

    def _show_tabs(self) -> None:
        """Without a curve there is only the message in its place."""
        in_tabs = self.tabs.indexOf(self._curve_page) >= 0
        self.tabs.setVisible(in_tabs or self._has_curve)
        self.tabs.tabBar().setVisible(self._has_curve)
        if in_tabs and not self._has_curve:
            self.tabs.setCurrentIndex(0)

    def ask(self, question: str) -> None:
        """Put a question on a click in the hint's place, or with none take it away."""
        self.question.setText(question)
        self.hint.setVisible(self._has_curve and not question)
        for widget in (self.question, self.confirm_button, self.cancel_button):
            widget.setVisible(bool(question))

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
        self.other_button.hide()
        self.offered, self._has_curve = None, False
        self._show_tabs()
        self.ask("")
        self.curve.display(None, message)

    def show_station(
        self,
        station: Station,
        decision: Decision,
        found: Interpretation | None,
        neighbours: Mapping[str, tuple[Curve, float]],
        remarks: str,
        suggested: float | None,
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
            fields = found.fields()
            note = f"{suggestion_note(suggested) if suggested else ''} {found.note} {remarks}".strip()
            self._offer(suggested or fields["runner_up"], bool(suggested))
            self._draw(found, neighbours)
        self.headline.setText(_headline(station.id, fields, decision))
        self.note.setPlainText(note or tr("No remarks."))
        self.note.setToolTip(f"<p>{escape(note)}</p>" if note else "")
        self.note.show()

    def _offer(self, frequency: float | None, is_supported: bool) -> None:
        self.offered = frequency
        self.other_button.setVisible(bool(frequency))
        text = tr("Use {:.3g} Hz") if is_supported else tr("Runner-up {:.3g} Hz")
        self.other_button.setText(text.format(frequency or 0))
        self.other_button.setStyleSheet(f"font-weight: bold; color: {RED}" if is_supported else "")
        why = (
            tr("The surrounding survey supports this peak.")
            if is_supported
            else tr("The next likeliest peak.")
        )
        self.other_button.setToolTip(f"{why} {tr('Make it f0 (U)')}")

    def _draw(self, found: Interpretation, neighbours: Mapping[str, tuple[Curve, float]]) -> None:
        labelled = {f"{name[:10]}, {metres:,.0f} m": curve for name, (curve, metres) in neighbours.items()}

        def draw_curve(axes: Any) -> None:
            station_figures.draw_curve(axes, found, labelled, columns=self.curve.width() // _LEGEND_COLUMN)

        self.curve.display(draw_curve)
        self.ratiogram.display(partial(station_figures.draw_ratiogram, found=found))
        self.spectra.display(partial(station_figures.draw_spectra, found=found))
        self.azimuths.display(partial(station_figures.draw_azimuths, found=found))
        _fill(self.evidence, *evidence_table(found))
        failed = [criterion.passed is False for criterion in found.sesame + found.rapolano]
        _fill(
            self.criteria,
            [tr("Criterion"), tr("Value"), tr("Needs"), tr("Result")],
            criteria_rows(found),
            failed,
        )
        self._has_curve = True
        self._show_tabs()
        self.ask("")


def _headline(name: str, fields: Mapping[str, Any], decision: Decision) -> str:
    outcomes = {"flat": tr("flat"), "unclear": tr("no clear peak"), "failed": tr("failed")}
    parts = [outcomes.get(fields.get("status") or "", tr("no f0"))]
    if fields.get("f0"):
        parts = [f"f0 {fields['f0']:.3g} Hz", *([f"A0 {fields['a0']:.1f}"] if fields.get("a0") else [])]
    if fields.get("confidence") is not None and fields["status"] != "unclear" and not decision.sets_outcome:
        parts.append(tr("confidence {:.2f}").format(fields["confidence"]))
    if fields.get("quality"):
        parts.append(tr("class {}").format(fields["quality"]))
    if fields.get("windows_total"):
        parts.append(tr("{} of {} windows").format(fields["windows"], fields["windows_total"]))
    if decision.exclude:
        parts.append(tr("excluded"))
    return f"{name}: {', '.join(parts)}"
