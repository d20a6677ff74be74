"""The station table's side of H/V: the user's decisions in it, and the results put into it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from ..catalogue.fields import HVSR, STATION_FIELDS, Field
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..formats.tables import Table
from ..formats.tables.cells import is_blank
from ..noise.decision import Decision
from ..noise.result import StationResult
from .fields import add_fields, has_fields

_COLUMNS = ("f0_override", "min_frequency", "max_frequency", "peak_range", "rejected_times")
#: Columns that a table of stations may bring with our meaning.
_STANDARD = ("status", "note", "f0", "f0_std", "a0", "f1", "a1", "quality")
_NUMBER = r"\d+(?:[.,]\d+)?|\.\d+"
_TIME = r"\d+(?::\d\d){0,2}(?:\.\d+)?"


def station_decisions(
    stations: GeoDataFrame, decisions: Mapping[str, Decision] | None, progress: Progress
) -> dict[str, Decision]:
    """By id, the given decisions over those in the table's columns. A senseless cell is warned of."""
    table, decisions = Table.from_frame(stations, "The station table"), decisions or {}
    found = {}
    ignored: dict[str, list[tuple[str, str]]] = {}
    for name, *cells in zip(stations["id"], *(table.texts(role) for role in _COLUMNS)):
        own = Decision()
        for role, cell in zip(_COLUMNS, cells):
            try:
                own = own if is_blank(cell) and cell.lower() != "flat" else _with_cell(own, role, cell)
            except InputError as error:
                fault = f"{cell[:40]!r} in column {table.find(role)!r} is ignored. {error}"
                ignored.setdefault(role, []).append((name, fault))
        if decision := decisions.get(name, Decision()).over(own):
            found[name] = decision
    if steering := [table.find(role) for role in _COLUMNS if any(table.texts(role))]:
        progress.info(f"The station table controls the picks with {listing(steering, 'column')}.")
    for (name, fault), *others in ignored.values():
        likewise = (
            f" The same at {listing([other for other, _ in others], 'other station')}." if others else ""
        )
        progress.warn(f"Station {name}: {fault}{likewise}")
    if strangers := sorted(set(decisions) - set(stations["id"])):
        progress.warn(f"Review decisions for {listing(strangers, 'station')} not in the table are unused.")
    return found


def _with_cell(decision: Decision, role: str, cell: str) -> Decision:
    if role == "rejected_times":
        return decision.over(Decision(rejected_times=parse_time_spans(cell)))
    if role == "peak_range":
        low, high = parse_range(cell)
        return decision.over(Decision(min_frequency=low or None, max_frequency=high))
    if role == "f0_override" and cell.lower() == "flat":
        return Decision(flat=True)
    number = re.fullmatch(rf"({_NUMBER})\s*(?:hz)?", cell.lower())
    if not number:
        raise InputError("Give a frequency in Hz" + (", or flat." if role == "f0_override" else "."))
    name, value = "f0" if role == "f0_override" else role, float(number[1].replace(",", "."))
    return Decision.from_dict(
        {**decision.to_dict(), name: None if name == "min_frequency" and not value else value}
    )


def parse_range(text: str) -> tuple[float, float]:
    """Two frequencies, however they are separated.

    >>> parse_range("[1,10]"), parse_range("0,5 - 2,5 Hz"), parse_range("0.5,2.5")
    ((1.0, 10.0), (0.5, 2.5), (0.5, 2.5))
    """
    bare = text.lower().replace("hz", "").strip("[]() ")
    for separator in (r"\s*(?:[-–;:/]|to)\s*|,?\s+", ","):
        parts = re.split(separator, bare)
        if len(parts) == 2 and all(re.fullmatch(_NUMBER, part) for part in parts):
            return float(parts[0].replace(",", ".")), float(parts[1].replace(",", "."))
    raise InputError("Give two frequencies in Hz, as in 1-10.")


def parse_time_spans(text: str) -> tuple[tuple[float, float], ...]:
    """Spans from the start of the recording, in seconds or as minutes:seconds.

    >>> parse_time_spans("0-60; 10:00-11:30")
    ((0.0, 60.0), (600.0, 690.0))
    """
    spans = [
        re.fullmatch(rf"\s*({_TIME})\s*[-–]\s*({_TIME})\s*s?\s*", part)
        for part in re.split("[;,]", text.strip(" ;"))
    ]
    if not all(spans):
        raise InputError("Give spans in seconds from the start of the recording, as in 120-180; 600-660.")
    return tuple((_seconds(span[1]), _seconds(span[2])) for span in spans if span)


def _seconds(text: str) -> float:
    return sum(float(part) * 60**power for power, part in enumerate(reversed(text.split(":"))))


def with_results(
    stations: GeoDataFrame,
    results: Mapping[str, StationResult],
    failures: Mapping[str, str],
    decisions: Mapping[str, Decision],
    progress: Progress,
) -> GeoDataFrame:
    """A copy with the H/V fields. A station with neither a result nor a failure keeps its own values."""
    is_ours = has_fields(stations, HVSR)
    # Which stations are used is decided anew, from these results.
    frame = add_fields(stations, {"used": None}, progress).drop(columns="used")
    present = [
        field.name for field in STATION_FIELDS if field.name in frame and (is_ours or field.name in _STANDARD)
    ]
    rows = []
    for name, *cells in zip(frame["id"], *(frame[column].tolist() for column in present)):
        own = {column: None if pd.isna(cell) else cell for column, cell in zip(present, cells)}
        # The note of an earlier run speaks of that run.
        note = "" if is_ours else own.get("note") or ""
        if name in results:
            row = {**results[name].fields, "note": f"{note} {results[name].fields['note']}".strip()}
        else:
            failed = {"status": "failed", "attention": True, "note": f"{note} {failures.get(name)}".strip()}
            row = _decided(failed if name in failures else own, decisions.get(name, Decision()))
        rows.append(row)
    replaced = frame["f0"].notna() & (frame["f0"] != [row.get("f0") for row in rows])
    if replaced.any() and not is_ours:
        frame = add_fields(frame, {"f0_input": frame["f0"]}, progress)
        progress.info(f"The table's f0 at {listing(frame['id'][replaced], 'station')} is now in f0_input.")
    columns = {
        field.name: column_of(field, [row.get(field.name) for row in rows], frame.index)
        for field in STATION_FIELDS
        if results or field.name in (*HVSR.always, *present)
    }
    excluded = frame["id"].isin([name for name, decision in decisions.items() if decision.exclude])
    standard = {name: columns.pop(name) for name in _STANDARD}
    return add_fields(frame, columns, progress).assign(**standard, exclude=frame["exclude"] | excluded)


def column_of(field: Field, values: Sequence[Any], index: pd.Index) -> pd.Series:
    if field.kind == "float":
        return pd.Series([math.nan if value is None else value for value in values], index, dtype=float)
    if field.kind == "bool":
        # Read back from a file, yes and no may have become numbers or words.
        flags = [None if value is None else str(value).lower() in ("true", "1", "1.0") for value in values]
        return pd.Series(flags, index, dtype="boolean")
    return pd.Series(values, index, dtype="Int64" if field.kind == "int" else object)


def _decided(row: dict[str, Any], decision: Decision) -> dict[str, Any]:
    """The values of a station that has no curve, under the user's decision."""
    notes = [row.get("note") or ""]
    if decision.sets_outcome:
        # The amplitude and the spread belong to the old peak, unless the new one is the same.
        if not (decision.f0 and row.get("f0") and abs(math.log(decision.f0 / row["f0"])) < 0.1):
            row = {"quality": row.get("quality")}
        row = {**row, "status": "flat" if decision.flat else "peak", "f0": decision.f0, "reviewed": True}
        notes.append("Marked flat by the user." if decision.flat else "f0 set by the user.")
    if decision.sets_outcome or decision.exclude:
        row = {**row, "attention": False}
    notes += [remark for remark in decision.remarks() if remark not in notes[0]]
    kg = row["a0"] ** 2 / row["f0"] if row.get("a0") and row.get("f0") else None
    return {**row, "note": " ".join(filter(None, notes)), "kg": kg, "reviewed": row.get("reviewed") or False}
