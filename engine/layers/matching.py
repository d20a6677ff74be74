"""Finding a survey's recordings and giving each to its station."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame, GeoSeries
from shapely.geometry import Point

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import count, listing
from ..formats.curve_files import why_unread
from ..formats.positions import coordinates
from ..formats.recordings import names
from ..formats.recordings.assignment import Assignment, Sites, assign
from ..formats.recordings.grouping import join_consecutive
from ..formats.recordings.header_stations import header_positions, stations_of
from ..formats.recordings.identity import FileIndex, Matchable, NameIndex
from ..formats.recordings.scan import Scan, scan_folders
from ..formats.recordings.settings import ReadingSettings
from ..formats.recordings.source import RecordingSource
from ..formats.recordings.spans import find_column, read_spans
from ..formats.tables import Table
from ..formats.tables.cells import text_of

#: A header's position this far from the table's makes the match suspect.
FAR_METRES = 250.0
_MAX_WARNINGS = 20
_INSTRUMENT_COLUMNS = (
    "instrumentid instrumentcode serial serialnumber sn device devicenumber deviceid recorder logger node "
    "sensor sensorid stationcode strumento instrumento equipo appareil gerat alat"
)
_NOT_NAMES = {"id", "status", "note", "quality", "zone", "file"}
_STATION_SETTINGS = {
    "sensor_rotation": "northrot sensorazimuth",
    "sensor_frequency": "",
    "sensor_damping": "",
}


@dataclass(frozen=True)
class Matching:
    #: The table as given, with positions from the headers where it had none.
    stations: GeoDataFrame
    #: For each row: no recording, one, or the repeats.
    sources: list[tuple[RecordingSource, ...]]
    #: For each row: why it has no recording, or what is uncertain about its match.
    notes: list[str]
    unmatched: list[str] = field(default_factory=list)
    ambiguous: list[str] = field(default_factory=list)


def match_recordings(
    folder: str | Path,
    stations: GeoDataFrame | None = None,
    settings: ReadingSettings | None = None,
    *,
    progress: Progress | None = None,
) -> Matching:
    """The recordings of each station. With no table, each recorded point becomes a station."""
    settings, progress = settings or ReadingSettings(), progress or Progress()
    scan = scan_folders([folder], settings, progress)
    _report_scan(scan, folder, progress)
    if stations is None:
        made, points = stations_of(scan.sources, progress)
        sources = [_distinct([scan.sources[at] for at in point], progress) for point in points]
        return Matching(made, sources, [""] * len(points))
    found = _split_between_stations(scan.sources, stations)
    placed, assignment, notes = match_measurements(
        stations, found, folder, settings.table_utc_offset, progress
    )
    own_settings = _station_settings(Table.from_frame(stations), settings, progress)
    unread = NameIndex([names.bare(name).rpartition("/")[2] for name in scan.ignored])
    sources = []
    for row, station in enumerate(stations["id"]):
        own = [replace(found[at], span=span) for at, span in assignment.shares.get(row, {}).items()]
        readable = join_consecutive([source for source in own if not source.broken])
        for damaged in (source.broken for source in own if source.broken and readable):
            notes[row] = f"{notes[row]} {damaged.name} was left out: {damaged.problem}".strip()
            progress.warn(f"Station {station}: {damaged.name} was left out: {damaged.problem}")
        if not own and (namesakes := [scan.ignored[at] for at in unread.equal(station)]):
            notes[row] += f" Not a recording in any format that is read: {listing(namesakes)}."
        chosen = _distinct(sorted(readable or own, key=lambda each: (each.start or 0, each.name)), progress)
        sources.append(tuple(replace(source, settings=own_settings[row]) for source in chosen))
    unmatched = [f"{found[at].title} matches no station." for at in assignment.unmatched]
    return Matching(placed, sources, notes, unmatched, assignment.ambiguous)


def match_names(ids: Sequence[str], sources: Sequence[RecordingSource]) -> list[tuple[RecordingSource, ...]]:
    """The recordings of each of these names; none where there is no match, or no sure one."""
    shares = assign(Sites(list(ids)), sources).shares
    return [tuple(join_consecutive([sources[at] for at in shares.get(row, {})])) for row in range(len(ids))]


def match_measurements(
    stations: GeoDataFrame,
    measurements: Sequence[Matchable],
    folder: str | Path,
    hours_ahead: float,
    progress: Progress,
) -> tuple[GeoDataFrame, Assignment, list[str]]:
    """Match recordings or curves to a table, and tell the user of all that is left over or uncertain."""
    sites = _sites(stations, measurements, hours_ahead, progress)
    unplaced = stations.geometry.isna().all()
    places, crs = header_positions(measurements, None if unplaced else stations.crs)
    assignment = assign(sites, measurements, places)
    if not assignment.shares:
        cause = next(iter([*assignment.ambiguous, *assignment.notes.values()]), "")
        titles = listing((each.title for each in measurements), most=3)
        raise InputError(
            f"Nothing in {folder} ({titles}) matches a station ({listing(sites.ids, most=3)}). "
            + (cause or "Name each station's file in a column called file.")
        )
    _report_assignment(assignment, sites, measurements, progress)
    notes = [
        assignment.notes.get(row, "No file in the folder matches it.") if row not in assignment.shares else ""
        for row in range(len(stations))
    ]
    _note_differently_named_repeats(assignment, sites, measurements, notes, progress)
    shapes, elevations = list(stations.geometry), stations["elevation"].to_numpy(dtype=float, copy=True)
    moved, far = [], []
    for row, shares in sorted(assignment.shares.items()):
        # A file's one position says nothing of a station that is only a part of it.
        located = [at for at, span in shares.items() if np.isfinite(places[at, 0]) and not span]
        if not located:
            continue
        if shapes[row] is None or shapes[row].is_empty:
            shapes[row], position = Point(places[located[0]]), measurements[located[0]].position
            if position and position.elevation is not None and np.isnan(elevations[row]):
                elevations[row] = position.elevation
            moved.append(row)
        elif (distance := max(shapes[row].distance(Point(places[at])) for at in located)) > FAR_METRES:
            note = f"The position in its file is {distance:,.0f} m from the table's, which was used."
            notes[row] = f"{notes[row]} {note}".strip()
            far.append(sites.ids[row])
    if far:
        progress.warn(
            f"The files of {listing(far, 'station')} give a position over {FAR_METRES:g} m from the table's. "
            "Check the table's coordinates and CRS, and that the files are the right ones."
        )
    if moved:
        progress.info(f"Positions were taken from the files of {count(len(moved), 'station')}.")
        geometry = GeoSeries(shapes, index=stations.index, crs=crs)
        stations = GeoDataFrame(stations.drop(columns=stations.geometry.name), geometry=geometry)
        stations["elevation"] = elevations
    return stations, assignment, notes


def _note_differently_named_repeats(
    assignment: Assignment,
    sites: Sites,
    measurements: Sequence[Matchable],
    notes: list[str],
    progress: Progress,
) -> None:
    """S1b or L2_S1 beside S1 may be a repeat, or another point that the table lacks. Only the user knows."""
    mixed = []
    for row, shares in sorted(assignment.shares.items()):
        own = [measurements[at] for at in shares if assignment.evidence[at] not in ("file", "time")]
        # Copies and conversions of one recording are not ambiguous, nor are names that differ in a date.
        moments = {each.start if each.start is not None else each.name for each in own}
        if len({names.site_label(each.name) for each in own}) > 1 and len(moments) > 1:
            titles = listing(each.title for each in own)
            notes[row] = f"Taken as repeats of one point: {titles}."
            mixed.append(f"{sites.ids[row]} ← {titles}")
    if mixed:
        progress.warn(
            "Files named differently were taken as repeats of one point: "
            f"{'; '.join(mixed[:_MAX_WARNINGS])}{'; and more' * (len(mixed) > _MAX_WARNINGS)}. If they are "
            "not, name each station's file in a column called file."
        )


def note_shared_content(contents: Mapping[str, Iterable[Hashable]], progress: Progress) -> dict[str, str]:
    """A note for each station whose data, told by these keys, another has too: a slip in copying files."""
    owners = defaultdict(list)
    for station, keys in contents.items():
        for key in set(keys):
            owners[key].append(station)
    groups = list(dict.fromkeys(tuple(same) for same in owners.values() if len(same) > 1))
    notes = [f"The files of {listing(same, 'station')} contain identical data." for same in groups]
    for note in notes[:_MAX_WARNINGS]:
        progress.warn(f"{note} Check that each was copied from the right measurement.")
    return {station: note for same, note in zip(groups, notes) for station in same}


def _sites(
    stations: GeoDataFrame, measurements: Sequence[Matchable], hours_ahead: float, progress: Progress
) -> Sites:
    table = Table.from_frame(stations)
    instrument = find_column(table, "instrument", _INSTRUMENT_COLUMNS)
    texts = {
        column: [text_of(cell) for cell in table.frame[column].tolist()]
        for column in table.frame.columns
        if column == instrument or (column not in _NOT_NAMES and table.frame[column].dtype.kind == "O")
    }
    recorded = [(each.start or 0.0, each.end or each.start or 0.0) for each in measurements]
    timed = any(isinstance(each, RecordingSource) for each in measurements)
    return Sites(
        table.texts("id"),
        table.texts("file"),
        texts.pop(instrument) if instrument else [""] * len(table),
        [[text if any(map(str.isalpha, text)) else "" for text in column] for column in texts.values()],
        read_spans(table, recorded if timed else [], hours_ahead, progress),
        np.column_stack(coordinates(stations)),
    )


def _report_scan(scan: Scan, folder: str | Path, progress: Progress) -> None:
    if not scan.sources and scan.curve_files:
        raise InputError(
            f"{folder} contains H/V curves ({listing(scan.curve_files, most=3)}) but no recordings. "
            "Read them with Import H/V curves (importcurves)."
        )
    if not scan.sources:
        others = f"only {listing(scan.ignored, 'other file', 3)}" if scan.ignored else "nor any other file"
        raise InputError(
            f"{folder} contains no recordings, {others}. Give a folder of miniSEED, SAC, GCF, SEG-2, SAF, "
            "CityShark, MiniShark, Grilla ASCII, PEER, text or CSV recordings."
            + (f" {why_unread(folder)}" if scan.ignored else "")
        )
    progress.info(f"Found {count(len(scan.sources), 'recording')} in {folder}.")
    if others_found := scan.ignored + scan.curve_files:
        progress.info(f"Not recordings, and so skipped: {listing(others_found, 'file')}.")


def _report_assignment(
    assignment: Assignment, sites: Sites, measurements: Sequence[Matchable], progress: Progress
) -> None:
    tally = Counter(assignment.evidence.values())
    progress.info("Matched " + ", ".join(f"{times} by {evidence}" for evidence, times in tally.items()) + ".")
    pairs = defaultdict(list)
    for row, shares in sorted(assignment.shares.items()):
        for index in shares:
            pairs[assignment.evidence[index]].append(f"{sites.ids[row]} ← {measurements[index].title}")
    cautions = {
        "number": "by the number in the file's name alone",
        "time": "by time alone, which is right only if the table and the recorder keep the same clock",
    }
    for evidence, caution in cautions.items():
        if pairs[evidence]:
            progress.warn(f"Matched {caution}: {listing(pairs[evidence], most=_MAX_WARNINGS)}.")
    for message in assignment.ambiguous[:_MAX_WARNINGS]:
        progress.warn(message)
    if len(assignment.ambiguous) > _MAX_WARNINGS:
        progress.warn(f"{len(assignment.ambiguous) - _MAX_WARNINGS:,} more are ambiguous: see the notes.")
    if assignment.unmatched:
        titles = listing((measurements[index].title for index in assignment.unmatched), most=_MAX_WARNINGS)
        progress.warn(
            f"Not used, as no station matches: {titles}. "
            "Add the station, or name its file in a column called file."
        )
    for row in sorted(set(assignment.notes) & set(assignment.shares)):
        if assignment.notes[row] not in assignment.ambiguous and tally["file"]:
            progress.warn(f"Station {sites.ids[row]}: {assignment.notes[row]}")


def _split_between_stations(sources: list[RecordingSource], stations: GeoDataFrame) -> list[RecordingSource]:
    """Undo the joining of consecutive files where the table gives them to different stations."""
    parts = [part for source in sources for part in source.parts]
    if not parts:
        return sources
    table = Table.from_frame(stations)
    ids, files = NameIndex(table.texts("id")), FileIndex(parts)
    claims = defaultdict(set)
    for row, cell in enumerate(table.texts("file")):
        for at in (at for text in cell.split(";") for at in files.find(text.strip())[0]):
            claims[parts[at].files].add(row)
    split = []
    for source in sources:
        owners = {frozenset(claims.get(part.files) or ids.of_path(part.name)) for part in source.parts}
        split += list(source.parts) if len(owners - {frozenset()}) > 1 else [source]
    return split


def _distinct(sources: list[RecordingSource], progress: Progress) -> tuple[RecordingSource, ...]:
    """Without the copies, as when a folder lies beside its zip: they would pass for agreeing repeats."""
    alike = Counter((source.start, source.end, len(source.files)) for source in sources)
    kept: dict[object, RecordingSource] = {}
    for source in sources:
        suspect = alike[source.start, source.end, len(source.files)] > 1
        first = kept.setdefault(source.fingerprint() if suspect else id(source), source)
        if first is not source:
            progress.info(f"{source.title} is a copy of {first.title}, and counts once.")
    return tuple(kept.values())


def _station_settings(table: Table, settings: ReadingSettings, progress: Progress) -> list[ReadingSettings]:
    """The settings with each row's own sensor columns."""
    columns = {name: find_column(table, name, others) for name, others in _STATION_SETTINGS.items()}
    values = {name: table.numbers(column, progress) for name, column in columns.items() if column}
    own = []
    for row, station in enumerate(table.texts("id")):
        given = {name: float(column[row]) for name, column in values.items() if np.isfinite(column[row])}
        try:
            own.append(replace(settings, **given) if given else settings)  # type: ignore[arg-type]
        except InputError as error:
            raise InputError(f"Station {station}: {error}") from error
    return own
