"""H/V curves that other programs computed, brought into the same chain as our own."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count, listing
from ...formats.curve_files import ImportedCurve, find_curves, is_curve_file, why_unread
from ...formats.positions import coordinates, metric_crs, parse_crs
from ...formats.recordings.files import find_files
from ...formats.recordings.header_stations import stations_of
from ...formats.recordings.scan import channels_of
from ...formats.recordings.settings import ReadingSettings
from ...formats.settings import TableSettings
from ...layers.hvsr_stations import station_decisions, with_results
from ...layers.matching import match_measurements, note_shared_content
from ...layers.pick_support import with_survey_support
from ...noise.decision import Decision
from ...noise.result import StationResult
from ...noise.settings import PickingSettings, complete
from .hvsr import HvsrSurvey


def holds_results(folder: str | Path, tables: TableSettings | None = None) -> bool:
    """Whether the folder contains computed curves and no recording, which would be processed instead."""
    found = False
    for file, head in find_files(folder, Progress(on_warning=lambda message: None)):
        if is_curve_file(file, head, tables):
            found = True
            continue
        # Files that cannot be read, such as Tromino's own beside Grilla's results, do not count.
        with suppress(InputError):
            if channels_of(file, head, ReadingSettings()):
                return False
    return found


def importcurves(
    folder: str | Path,
    stations: GeoDataFrame | None = None,
    settings: PickingSettings | None = None,
    *,
    tables: TableSettings | None = None,
    for_maps: bool = False,
    crs: Any = None,
    decisions: Mapping[str, Decision] | None = None,
    barriers: GeoDataFrame | None = None,
    compare: bool = True,
    progress: Progress | None = None,
) -> HvsrSurvey:
    """Read Geopsy, Grilla and CSV curves, match them to stations, and pick and assess their peaks.

    Without `stations`, they are made from the files. `crs` is then that of the positions in .hv files, and
    of the result if it is metric. Beside a table it is the table's, and says nothing of the files.
    With `compare`, each pick is checked against its neighbours on its own side of the `barriers`.
    """
    settings, progress = complete(settings), progress or Progress()
    curves, others = find_curves(folder, crs if stations is None else None, progress.part(0, 0.5), tables)
    if not curves:
        raise InputError(
            f"{folder} contains no H/V curves. {why_unread(folder)} "
            "Recordings go to the H/V algorithm (hvsr)."
        )
    if others:
        progress.info(f"Not curves, and so skipped: {listing(others, 'file')}.")
    if stations is None:
        stations, points = stations_of(curves, progress)
        notes = [""] * len(points)
        if crs and stations.geometry.notna().any():
            stations = stations.to_crs(metric_crs(crs, *coordinates(stations.to_crs(parse_crs(crs)))))
        elif any(each.needs_crs for each in curves):
            message = "Positions in .hv files need their CRS (--crs, or the CRS setting in QGIS)."
            if for_maps:
                raise InputError(message)
            progress.warn(message)
    else:
        stations, assignment, notes = match_measurements(stations, curves, folder, 0.0, progress)
        points = [list(assignment.shares.get(row, {})) for row in range(len(stations))]
    contents = [
        [(curves[at].checksum, curves[at].station) for at in own if curves[at].curve] for own in points
    ]
    shared = note_shared_content(dict(zip(stations["id"], contents)), progress)
    notes = [f"{note} {shared.get(name, '')}".strip() for name, note in zip(stations["id"], notes)]
    decided = station_decisions(stations, decisions, progress)
    # A station without a curve keeps what the table knows of it.
    known = stations["f0"].notna() | stations["status"].isin(["flat", "unclear"]) | stations["outcrop"]
    results, failures = {}, {}
    for row, (name, point, note, is_known) in enumerate(zip(stations["id"], points, notes, known)):
        progress.update(0.5 + 0.5 * row / len(points))
        own = [curves[index] for index in point]
        problems = [each.problem for each in own if each.problem]
        try:
            if len(problems) < len(own):
                results[name] = _result(
                    name, own, settings, decided.get(name), [*filter(None, [note]), *problems]
                )
        except InputError as error:
            problems.append(f"{own[0].title}: {error}")
        for problem in problems:
            progress.warn(f"Station {name}: {problem}")
        if name not in results and (own or not is_known):
            failures[name] = " ".join([*problems, note]).strip()
    progress.info(f"Imported the curves of {count(len(results), 'station')}.")
    if flagged := [name for name, result in results.items() if result.needs_attention]:
        progress.warn(f"Review the curves of {listing(flagged, 'station')}; each one's note says why.")
    checksums = {name: digest for result in results.values() for name, digest in result.checksums.items()}
    stations = with_results(stations, results, failures, decided, progress)
    if compare:
        stations = with_survey_support(stations, results, progress, barriers=barriers)
    return HvsrSurvey(stations, results, settings, checksums)


def _result(
    name: str,
    found: list[ImportedCurve],
    settings: PickingSettings,
    decision: Decision | None,
    notes: list[str],
) -> StationResult:
    # A copy of a file is no repeat of the measurement.
    curves = {(each.checksum, each.station): each.curve for each in found if each.curve}
    checksums = {each.file: each.checksum for each in found if each.curve}
    return StationResult.from_curves(
        name, list(curves.values()), settings, decision, checksums=checksums, notes=notes
    )
