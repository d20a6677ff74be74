"""The study report's tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from ...catalogue.map_settings import MapSettings
from ...core.settings import Settings
from ...core.tasks import WorkerSettings
from ...core.wording import count, listing
from ...depth.settings import CalibrationSettings, RelationSettings
from ...formats.recordings.settings import ReadingSettings
from ...formats.tables.account import TITLES
from ...formats.tables.cells import text_of
from ...ground.response.settings import ResponseSettings
from ...ground.settings import AmplificationSettings, ColumnSettings, HalfSpaceSettings, SiteClassSettings
from ...inversion.settings import CurveFitSettings
from ...layers.selection import reasons_left_out
from ...layers.settings import SelectionSettings
from ...mapping.sections_settings import SectionSettings
from ...noise.settings import HvsrSettings
from ...reports import html
from ...zones.buildings_settings import BuildingSettings
from ...zones.settings import ZoningSettings
from ..results import Study
from ..settings import STAGES, StudySettings
from .settings import ReportSettings

#: A longer table is of no use on paper, and slows a browser. survey.gpkg has every row.
MAX_ROWS = 500
_MAX_FILES = 20
_OUTCOMES = {
    "peak": "Peak",
    "flat": "Flat curve",
    "unclear": "Unclear",
    "failed": "Failed",
    "": "No f0 given",
}
_FLAGS = {
    "reliable": "Reliable curve (SESAME)",
    "clear": "Clear peak (SESAME)",
    "industrial": "Industrial peaks found, and not picked",
    "velocity_inversion": "Possible velocity inversion",
    "repeats_disagree": "Repeated recordings disagree",
    "reviewed": "Outcome set by the user",
}
_STATION_COLUMNS = {
    "f0": "f₀ (Hz)",
    "f0_std": "± (Hz)",
    "a0": "A₀",
    "f1": "f₁ (Hz)",
    "quality": "Quality",
    "depth": "Bedrock (m)",
    "depth_p05": "Bedrock, 5% (m)",
    "depth_p95": "Bedrock, 95% (m)",
    "vs30": "Vs30 (m/s)",
    "site_class": "Site class",
}


def _cut(header: Sequence[str], rows: list[list[object]], most: int = MAX_ROWS) -> list[str]:
    more = f"The first {most:,} of {len(rows):,} rows are shown. survey.gpkg contains them all."
    return [html.table(header, rows[:most]), html.paragraph(more) if len(rows) > most else ""]


def outcomes(study: Study) -> list[str]:
    pairs = zip(study.stations["status"], study.stations["outcrop"])
    return ["Outcrop" if outcrop else _OUTCOMES[text_of(status)] for status, outcrop in pairs]


def quality(study: Study) -> list[str]:
    table = study.stations
    tally = [(name, number) for name, number in Counter(outcomes(study)).most_common()]
    tally += [(f"Quality class {letter}", int((table["quality"] == letter).sum())) for letter in "ABC"]
    tally += [(label, int(table[name].eq(True).sum())) for name, label in _FLAGS.items() if name in table]
    rows = [(name, number, f"{number / len(table):.0%}") for name, number in tally if number]
    explanation = (
        "Class A curves can be trusted by themselves, class B only where their neighbours agree, and class C "
        "not at all. A flat curve shows no resonance, which need not mean rock."
        if study.curves
        else "The frequencies were given in the station table, so their curves could not be checked."
    )
    return [html.paragraph(explanation), html.table(("Outcome", "Stations", "Share"), rows)]


def left_out(study: Study, chosen: StudySettings) -> list[str]:
    table = study.stations
    reasons = reasons_left_out(table, chosen[SelectionSettings])
    rows: list[list[object]] = [
        [f"Station {station}", reason, text_of(note)]
        for station, reason, note, outcrop in zip(table["id"], reasons, table["note"], table["outcrop"])
        if reason and not outcrop
    ]
    if study.fit:
        pairs = study.fit.pairs[study.fit.pairs["use"].isin(("excluded", "unpaired"))]
        rows += [
            [f"Borehole {name}", "not in the calibration", note]
            for name, note in zip(pairs["id"], pairs["pair_note"])
        ]
    parts = _cut(("What", "Why", "Note"), rows) if rows else [html.paragraph("Nothing was left out.")]
    if len(outcrops := table["id"][table["outcrop"]]):
        parts.append(
            html.paragraph(f"Counted as depth 0, on outcrop: {listing(outcrops, 'station', most=40)}.")
        )
    return parts


def stations(study: Study) -> list[str]:
    table = study.stations
    columns = [name for name in _STATION_COLUMNS if name in table and table[name].notna().any()]
    cells = table[columns].astype(object).where(table[columns].notna(), None).to_numpy().tolist()
    rows = [
        [station, outcome, *values] for station, outcome, values in zip(table["id"], outcomes(study), cells)
    ]
    return _cut(["Station", "Outcome", *(_STATION_COLUMNS[name] for name in columns)], rows)


def _applied(study: Study) -> list[type[Settings]]:
    """The stages that this run went through."""
    ran = {
        ReadingSettings: bool(study.curves),
        HvsrSettings: bool(study.curves),
        CalibrationSettings: study.fit is not None,
        RelationSettings: study.calibration is not None and study.fit is None,
        **dict.fromkeys((ColumnSettings, AmplificationSettings, SiteClassSettings), study.has_response),
        HalfSpaceSettings: bool(study.profiles),
        ResponseSettings: study.response is not None,
        CurveFitSettings: bool(study.fitted),
        SectionSettings: bool(study.sections),
        ZoningSettings: study.zonation is not None,
        BuildingSettings: study.zonation is not None,
        ReportSettings: False,
        MapSettings: False,
        WorkerSettings: False,
    }
    return [kind for kind in STAGES if ran.get(kind, True)]


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ", ".join(map(_shown, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def settings(study: Study, chosen: StudySettings) -> list[str]:
    rows = []
    for kind in _applied(study):
        for setting in kind.describe():
            value = getattr(chosen[kind], setting.name)
            if value not in (None, "", (), "preset"):
                rows.append(
                    (setting.caption, _shown(value), "" if value == setting.default else "set for this study")
                )
    return [
        html.paragraph(
            "Settings that are not listed were automatic, unused or those of the preset. survey.gpkg "
            "contains all of them."
        ),
        html.table(("Setting", "Value", ""), rows),
    ]


def readings(study: Study) -> list[str]:
    parts = []
    for role, reading in study.readings.items():
        parts.append(html.heading(f"{role.capitalize()}, {reading.title}", 3))
        if reading.columns:
            parts.append(html.table(TITLES, [column.cells() for column in reading.columns]))
        if reading.unused:
            parts.append(html.paragraph(f"Other columns: {listing(reading.unused, most=40)}."))
    return parts


def inputs(study: Study) -> list[str]:
    rows: list[list[object]] = [
        [role.capitalize(), name, digest[:16]] for role, name, digest in study.checksums
    ]
    return [
        html.heading(f"Inputs: {count(len(rows), 'file')}", 3),
        *_cut(("Role", "File", "SHA-256 begins"), rows, _MAX_FILES),
    ]
