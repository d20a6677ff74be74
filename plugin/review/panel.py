"""The review panel: what each click and key does."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable

from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFileDialog

from ...engine.core.errors import InputError
from ...engine.formats.survey import Survey
from ...engine.noise.decision import Decision
from ...processing_algorithms.framework.parameters import tr
from ..messages import tell
from ..studies import Studies
from .form import ReviewForm
from .map_link import MapLink, read_stations
from .session import ReviewSession


class ReviewPanel(QgsDockWidget):
    def __init__(self, iface: Any, studies: Studies) -> None:
        super().__init__(tr("Microzone review"), iface.mainWindow())
        self.setObjectName("MicrozoneReview")
        self.iface, self.studies = iface, studies
        self.session: ReviewSession | None = None
        #: The id of the station shown.
        self.current = ""
        self._read_at = 0
        #: The frequency of a click that waits to be confirmed.
        self._questioned = 0.0
        self.form, self.link = ReviewForm(), MapLink(iface, self)
        self.setWidget(self.form)
        self._connect_form()
        self._connect_keys()
        self.link.selected.connect(self._selected)
        self.link.clicked.connect(self.show_station)
        self.link.tool.deactivated.connect(self._tool_dropped)
        self.visibilityChanged.connect(self._shown_or_hidden)
        studies.started.connect(self._refresh)
        studies.ended.connect(self._run_ended)
        self._refresh()

    def _connect_form(self) -> None:
        form = self.form
        clicks: dict[Any, Callable[[], object]] = {
            form.open_button: self._choose_survey,
            form.pick_button: lambda: self.link.use_tool(form.pick_button.isChecked()),
            form.previous_button: lambda: self._step(-1),
            form.next_button: lambda: self._step(1),
            form.show_neighbours: self._refresh,
            form.accept_button: self._accept,
            form.other_button: lambda: self._set_f0(form.offered),
            form.confirm_button: lambda: self._set_f0(self._questioned),
            form.cancel_button: self._refresh,
            form.flat_button: lambda: self._change(flat=form.flat_button.isChecked(), f0=None),
            form.exclude_button: lambda: self._change(exclude=form.exclude_button.isChecked()),
            form.reset_button: lambda: self._edit(lambda session: session.decide(self.current, Decision())),
            form.undo_button: lambda: self._edit(ReviewSession.undo),
            form.redo_button: lambda: self._edit(ReviewSession.redo),
            form.update_button: self._update_maps,
        }
        for button, act in clicks.items():
            button.clicked.connect(lambda _checked=False, act=act: self._after_typing(act))
        form.station_list.activated.connect(lambda at: self.show_station(form.station_list.itemData(at)))
        form.frequency.valueChanged.connect(lambda value: self._change(f0=value or None, flat=False))
        form.reason.editingFinished.connect(self._save_reason)
        form.frequency.editingFinished.connect(lambda: form.frequency.hasFocus() and form.setFocus())
        form.reason.returnPressed.connect(form.setFocus)
        form.curve.clicked.connect(self._repick)
        form.curve.dragged.connect(self._limit_search)
        form.ratiogram.clicked.connect(lambda minutes, _: self._toggle_times(minutes, minutes))
        form.ratiogram.dragged.connect(self._toggle_times)

    def _connect_keys(self) -> None:
        form, key = self.form, Qt.Key
        plain = {
            key.Key_N: form.next_button,
            key.Key_PageDown: form.next_button,
            key.Key_P: form.previous_button,
            key.Key_PageUp: form.previous_button,
            key.Key_A: form.accept_button,
            key.Key_U: form.other_button,
            key.Key_F: form.flat_button,
            key.Key_X: form.exclude_button,
            key.Key_R: form.reset_button,
        }
        form.keys = {(each, False): button.click for each, button in plain.items()}
        form.keys.update(
            {(key.Key_Z, True): form.undo_button.click, (key.Key_Y, True): form.redo_button.click}
        )

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            tell(self.iface, str(error), warning=True)

    def find_survey(self) -> None:
        """Take up a survey of the project, unless the one under review is among them."""
        found = self.link.surveys()
        if found and not (self.session and self.session.survey.path in found):
            self.open_survey(found[0])

    def _choose_survey(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Open a survey"), "", tr("Microzone surveys (*.gpkg)"))
        if path:
            self.open_survey(Path(path))

    def open_survey(self, path: Path) -> None:
        self._finish_typing()
        with self._reporting():
            self._read(path.resolve())
        self.show_station(self.current)

    def _read(self, path: Path) -> None:
        survey = Survey(path)
        stations, crs = read_stations(path)
        if self.session and self.session.survey.path == path:
            self.session.reload(stations)
        else:
            self.session, self.current = ReviewSession(survey, stations), ""
            self.form.flagged_only.setChecked(any(map(self.session.needs_attention, self.session.stations)))
        self.link.stations, self.link.crs = stations, crs
        self._read_at = self._stamp(path)
        if self.current not in self.session.stations:
            self.current = next(filter(self.session.needs_attention, self.session.stations), stations[0].id)
        self.setWindowTitle(f"{tr('Microzone review')}: {path.parent.name}")
        self.form.station_list.clear()
        for station in stations:
            self.form.station_list.addItem(station.id, station.id)

    @staticmethod
    def _stamp(path: Path) -> int:
        """Changes with each run, also one from the toolbox or the command line, but not with a decision."""
        report = path.with_name("report.html")
        return report.stat().st_mtime_ns if report.exists() else 0

    def _selected(self, path: Path, name: str) -> None:
        if self.isVisible():
            if not self.session or self.session.survey.path != path:
                self.open_survey(path)
            self.show_station(name)

    def show_station(self, name: str) -> None:
        self._finish_typing()
        if self.session and name in self.session.stations:
            self.current = name
            self.link.mark(self.session.stations[name])
            self.form.setFocus()
        self._refresh()

    def _step(self, step: int) -> None:
        if self.session:
            following = self.session.following(self.current, step, self.form.flagged_only.isChecked())
            if following is None:
                tell(self.iface, tr("No other station needs attention. Untick the box to step through all."))
            self.show_station(following or self.current)

    def _refresh(self) -> None:
        form, session = self.form, self.session
        for widget in (form.previous_button, form.next_button, form.station_list, form.pick_button):
            widget.setEnabled(session is not None)
        form.decisions.setEnabled(session is not None and not self.studies.busy)
        form.ask("")
        form.flagged_only.setVisible(session is not None)
        form.show_neighbours.setVisible(session is not None)
        if session is None:
            form.show_nothing(tr("Run a microzonation, open the example, or open a survey.gpkg."))
            return
        try:
            if self._stamp(session.survey.path) != self._read_at and not self.studies.busy:
                self._read(session.survey.path)
            name, result = self.current, session.result(self.current)
            neighbours = session.neighbours(name) if result and form.show_neighbours.isChecked() else {}
            remarks = " ".join(result.notes) if result else ""
            found, suggested = session.interpret(name), session.suggested(name)
            form.show_station(
                session.stations[name], session.decision(name), found, neighbours, remarks, suggested
            )
        except InputError as error:
            form.show_nothing(str(error))
        flagged, unmapped = sum(map(session.needs_attention, session.stations)), len(session.unmapped)
        form.flagged_only.setText(tr("Only those that need attention ({})").format(flagged))
        form.station_list.setCurrentIndex(form.station_list.findData(self.current))
        form.undo_button.setEnabled(session.can_undo)
        form.redo_button.setEnabled(session.can_redo)
        state = tr("Saved; {} not yet mapped").format(unmapped) if unmapped else tr("Maps are up to date")
        form.state.setText(tr("Running…") if self.studies.busy else state)

    def _edit(self, act: Callable[[ReviewSession], str | None]) -> None:
        """Act on the session, and show the station that it names or else the same."""
        if self.session and not self.studies.busy:
            with self._reporting():
                changed = act(self.session)
                if changed in self.session.stations:
                    self.current = changed
                    self.link.mark(self.session.stations[changed])
        self._refresh()

    def _change(self, **values: Any) -> None:
        self._edit(lambda session: session.change(self.current, **values))

    def _save_reason(self) -> None:
        if self.session and self.form.reason.isModified():
            self.form.reason.setModified(False)
            with self._reporting():
                self.session.change(self.current, reason=self.form.reason.text().strip())
            self._refresh()

    def _finish_typing(self) -> None:
        """Buttons do not take the focus, so what is being typed would land on the next station."""
        self.form.frequency.interpretText()
        self._save_reason()

    def _after_typing(self, act: Callable[[], object]) -> None:
        toggles = {button: button.isChecked() for button in (self.form.flat_button, self.form.exclude_button)}
        self._finish_typing()
        for button, checked in toggles.items():
            button.setChecked(checked)
        act()

    def _set_f0(self, frequency: float | None) -> None:
        if frequency:
            self._change(f0=float(f"{frequency:.4g}"), flat=False)

    def _repick(self, frequency: float, exact: bool) -> None:
        if self.session and not self.studies.busy:
            with self._reporting():
                self._questioned, amplitude = self.session.aimed_at(self.current, frequency, exact)
                if amplitude is None:
                    self._set_f0(self._questioned)
                else:
                    question = tr("No clear peak at {:.3g} Hz: H/V is {:.1f}. Nothing is saved yet.")
                    self.form.ask(question.format(self._questioned, amplitude))

    def _accept(self) -> None:
        def accept(session: ReviewSession) -> None:
            found, listed = session.interpret(self.current), session.stations[self.current].fields.get("f0")
            frequency = (found.peak and found.peak.frequency) if found else listed
            if found and found.status == "flat":
                session.change(self.current, f0=None, flat=True)
            elif frequency:
                session.change(self.current, f0=float(f"{frequency:.4g}"), flat=False)

        self._edit(accept)

    def _limit_search(self, low: float, high: float) -> None:
        self._change(min_frequency=round(low, 4), max_frequency=round(high, 4), f0=None, flat=False)

    def _toggle_times(self, first_minute: float, last_minute: float) -> None:
        self._edit(lambda session: session.toggle_times(self.current, 60 * first_minute, 60 * last_minute))

    def _update_maps(self) -> None:
        if self.session:
            with self._reporting():
                self.studies.rerun(self.session.survey)

    def _run_ended(self, folder: str, fault: str) -> None:
        if not fault and self.isVisible():
            self.open_survey(Path(folder, "survey.gpkg"))
        self._refresh()

    def _tool_dropped(self) -> None:
        self.form.pick_button.setChecked(False)

    def _shown_or_hidden(self, visible: bool) -> None:
        self.link.mark(self.session.stations[self.current] if visible and self.session else None, pan=False)
        if not visible:
            self.link.use_tool(False)

    def detach(self) -> None:
        """Leave nothing behind on the map."""
        self._save_reason()
        self.visibilityChanged.disconnect(self._shown_or_hidden)
        self.link.detach()
