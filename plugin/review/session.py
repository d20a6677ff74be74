"""A survey under review: its stations, the decisions on them, and their history. No Qt."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...engine.core.progress import Progress
from ...engine.formats.survey import Survey
from ...engine.layers.hvsr_stations import station_decisions
from ...engine.noise.curve import Curve
from ...engine.noise.decision import Decision
from ...engine.noise.interpretation import Interpretation
from ...engine.noise.result import StationResult

NEIGHBOURS = 3
_CACHED_RESULTS = 64


@dataclass(frozen=True)
class Station:
    id: str
    #: Its row in the survey, as of the last run.
    fields: Mapping[str, Any]
    #: Easting and northing in metres; NaN if it has no position.
    place: tuple[float, float]

    @property
    def is_flagged(self) -> bool:
        fields = self.fields
        if fields.get("exclude") or fields.get("reviewed"):
            return False
        # A survey made from a table of f0 has no curves to judge, and so no such field.
        listed = fields.get("status") in ("unclear", "failed") or fields.get("quality") == "C"
        return listed if fields.get("attention") is None else bool(fields["attention"])


@dataclass(frozen=True)
class _Change:
    station: str
    before: Decision
    after: Decision


class ReviewSession:
    """Every decision is written to the survey at once, so closing QGIS loses none."""

    def __init__(self, survey: Survey, stations: Sequence[Station]) -> None:
        self.survey = survey
        self._done: list[_Change] = []
        self._undone: list[_Change] = []
        self.reload(stations)

    def reload(self, stations: Sequence[Station]) -> None:
        """Take up the survey as a run has left it. The history stays."""
        self.stations = {station.id: station for station in stations}
        self.decisions = {name: Decision.from_dict(saved) for name, saved in self.survey.decisions().items()}
        self._results: dict[str, StationResult | None] = {}
        self._with_curves = [name for name in self.survey.result_ids() if name in self.stations]
        self._places = np.array([self.stations[name].place for name in self._with_curves]).reshape(-1, 2)
        # The table's own columns, such as f0_override, apply wherever the panel leaves something open.
        table = pd.DataFrame([station.fields for station in stations], dtype=object)
        self._from_table = station_decisions(table, None, Progress(on_warning=lambda message: None))
        self._mapped = {
            name: Decision.from_dict(saved)
            for name, saved in self.survey.metadata().get("decisions", {}).items()
        }

    def result(self, name: str) -> StationResult | None:
        if name not in self._results:
            if len(self._results) >= _CACHED_RESULTS:
                del self._results[next(iter(self._results))]
            self._results[name] = self.survey.result(name)
        return self._results[name]

    def decision(self, name: str) -> Decision:
        return self.decisions.get(name, Decision())

    def interpret(self, name: str, decision: Decision | None = None) -> Interpretation | None:
        """The station as the next run will see it; None if it has no curve."""
        result = self.result(name)
        decision = self.decision(name) if decision is None else decision
        return result.interpret(decision.over(self._from_table.get(name, Decision()))) if result else None

    def neighbours(self, name: str) -> dict[str, tuple[Curve, float]]:
        """The curves of the nearest stations, with their distances in metres."""
        distances = np.hypot(*(self._places - self.stations[name].place).T)
        found = {}
        for index in np.argsort(distances)[: NEIGHBOURS + 1]:
            other = self._with_curves[index]
            if other != name and np.isfinite(distances[index]) and (result := self.result(other)):
                found[other] = result.curve, float(distances[index])
        return dict(list(found.items())[:NEIGHBOURS])

    def suggested(self, name: str) -> float | None:
        """The other peak that the survey supported at the last run, until the user decides."""
        frequency = self.stations[name].fields.get("f0_suggested")
        is_open = isinstance(frequency, float) and frequency > 0 and self.needs_attention(name)
        return frequency if is_open else None

    def aimed_at(self, name: str, frequency: float, exact: bool) -> tuple[float, float | None]:
        """The f0 that a click on the curve means; and the amplitude there, if it is no peak's."""
        found, result = self.interpret(name), self.result(name)
        if found is None or result is None:
            return frequency, None
        peak = frequency if exact else found.nearest_peak(frequency)
        amplitude = float(found.clean_curve.at(peak or frequency))
        return peak or frequency, None if peak and amplitude >= result.settings.min_amplitude else amplitude

    def needs_attention(self, name: str) -> bool:
        decision = self.decision(name)
        return self.stations[name].is_flagged and not (decision.sets_outcome or decision.exclude)

    def following(self, name: str, step: int, flagged_only: bool) -> str | None:
        """The next station (step 1) or the one before (-1), going round at the ends."""
        names = list(self.stations)[::step]
        at = names.index(name) + 1
        others = names[at:] + names[: at - 1]
        return next((other for other in others if not flagged_only or self.needs_attention(other)), None)

    @property
    def unmapped(self) -> list[str]:
        """The stations whose decision has changed since the maps were made."""
        names = (self.decisions.keys() | self._mapped.keys()) & self.stations.keys()
        return [name for name in names if self.decision(name) != self._mapped.get(name, Decision())]

    def change(self, name: str, **values: Any) -> None:
        self.decide(name, replace(self.decision(name), **values))

    def decide(self, name: str, decision: Decision) -> None:
        """Save a decision, unless the station could not be interpreted under it: that raises `InputError`."""
        change = _Change(name, self.decision(name), decision)
        if change.after != change.before:
            self.interpret(name, decision)
            self._save(name, decision)
            self._done.append(change)
            self._undone.clear()

    def toggle_times(self, name: str, start: float, end: float) -> None:
        """Reject the windows between two times in seconds, or take a click on a rejected span back."""
        found, spans = self.interpret(name), self.decision(name).rejected_times
        if found is None or found.measurement is None:
            return
        clicked = [span for span in spans if span[0] <= start and end <= span[1]]
        if clicked:
            self.change(name, rejected_times=tuple(span for span in spans if span not in clicked))
        elif span := (start, end) if end > start else found.measurement.span_at(start):
            self.change(name, rejected_times=(*spans, span))

    def _save(self, name: str, decision: Decision) -> None:
        self.survey.save_decision(name, decision.to_dict() if decision else None)
        self.decisions[name] = decision

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def undo(self) -> str | None:
        """Undo the last decision, and return its station."""
        if not self._done:
            return None
        self._save(self._done[-1].station, self._done[-1].before)
        self._undone.append(self._done.pop())
        return self._undone[-1].station

    def redo(self) -> str | None:
        if not self._undone:
            return None
        self._save(self._undone[-1].station, self._undone[-1].after)
        self._done.append(self._undone.pop())
        return self._done[-1].station
