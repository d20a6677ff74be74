"""Noise arrays: from simultaneous recordings and their sensors' positions to a dispersion curve."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...arrays.coherency import Piece, Sensor
from ...arrays.curve import SitePosition
from ...arrays.passive import ArrayResult, analyse_array
from ...arrays.response import MIN_SENSORS
from ...arrays.settings import ArraySettings
from ...core.errors import InputError, MissingDependency
from ...core.progress import Progress
from ...core.wording import listing
from ...formats.gathers.scan import list_files, read_gathers
from ...formats.pick_decisions import find_decisions
from ...formats.recordings.scan import scan_recordings
from ...formats.recordings.settings import ReadingSettings
from ...formats.recordings.source import RecordingSource
from ...formats.sensors import SensorLayout, sensors_from
from ...formats.tables import Table, read_table
from ...layers.matching import match_names

# More channels than one sensor has, or two side by side.
_MIN_SEISMOGRAPH_CHANNELS = 4


def array(
    recordings: str | Path,
    sensors: Table | str | Path,
    settings: ArraySettings | None = None,
    *,
    position: SitePosition | None = None,
    decisions: str | Path | None = None,
    progress: Progress | None = None,
) -> ArrayResult:
    """The dispersion curve of one array. `position` overrides that of the sensors and the headers.

    `recordings` contains a recording for each sensor, matched by id or by a `file` column, or a seismograph's
    multichannel files, matched by channel number. `decisions` replaces the file kept with them.
    """
    settings, progress, source = settings or ArraySettings(), progress or Progress(), Path(recordings)
    decided = find_decisions(source, "array", decisions, progress)
    if not isinstance(sensors, Table):
        sensors = read_table(sensors, layer="sensors", progress=progress)
    layout = sensors_from(sensors, settings.crs, progress)
    wanted = _wanted(layout, settings)
    reading = ReadingSettings(
        component_order=settings.component_order, text_sampling_rate=settings.sampling_rate
    )
    sources = scan_recordings(source, reading, progress=progress.part(0, 0.05))
    matches = match_names([file or name for file, name in zip(layout.files, layout.names)], sources)
    pieces = []
    if sum(any(not each.broken for each in match) for match in matches) < MIN_SENSORS:
        pieces = _seismograph_pieces(source, layout, settings, progress)
        if not pieces and sum(map(bool, matches)) < MIN_SENSORS:
            raise InputError(
                f"Fewer than {MIN_SENSORS} of the sensors ({listing(layout.names)}) have a recording in "
                f"{source}, which contains {listing(each.name for each in sources) or 'none'}. Name the "
                "sensors as their files or station codes, add a file column, or give a row for each channel "
                "of a seismograph."
            )
    if not pieces:
        pieces = _station_pieces(layout, wanted, matches, progress.part(0.05, 0.3))
        matched = {name for match in matches for each in match for name in each.files}
        if strays := [each.title for each in sources if not matched.issuperset(each.files)]:
            progress.warn(f"Not in the sensor table, and so not used: {listing(strays, 'recording')}.")
    placed = [
        Sensor(name, x, y, tuple(own))
        for name, (x, y), own, use in zip(layout.names, layout.positions, pieces, wanted)
        if use and own
    ]
    result = analyse_array(placed, settings, progress.part(0.3, 1))
    site = settings.site or (source.stem if source.is_file() else source.resolve().name)
    position = position or layout.centre or _header_position(matches)
    methods = {
        name: replace(method, automatic=replace(method.automatic, site=site, position=position))
        for name, method in result.methods.items()
    }
    return replace(result, methods=methods).decide(decided, progress)


def _wanted(layout: SensorLayout, settings: ArraySettings) -> np.ndarray:
    excluded = [name.strip() for name in re.split("[,;]", settings.excluded_sensors) if name.strip()]
    if unknown := [name for name in excluded if name not in layout.names]:
        raise InputError(
            f"There is no sensor {unknown[0]!r} to leave out. The ids are: {listing(layout.names, most=24)}."
        )
    return ~layout.excluded & np.array([name not in excluded for name in layout.names])


def _station_pieces(
    layout: SensorLayout, wanted: np.ndarray, matches: list[tuple[RecordingSource, ...]], progress: Progress
) -> list[list[Piece]]:
    pieces: list[list[Piece]] = [[] for _ in matches]
    for index in np.flatnonzero(wanted):
        progress.update(index / len(matches))
        name = layout.names[index]
        if not matches[index]:
            progress.warn(f"Sensor {name} was left out: no recording matches its name.")
        for source in matches[index]:
            try:
                traces = source.load_vertical()
            except MissingDependency:
                raise
            except InputError as error:
                progress.warn(f"A recording of sensor {name} was left out. {error}")
                continue
            if source.start is None:
                progress.warn("Recordings with no start time were assumed to start at the same instant.")
            pieces[index] += [Piece(trace.start, trace.rate, trace.samples) for trace in traces]
    return pieces


def _seismograph_pieces(
    source: Path, layout: SensorLayout, settings: ArraySettings, progress: Progress
) -> list[list[Piece]]:
    """Each sensor's channel in every multichannel file; nothing if there is no such file."""
    numbered = all(re.fullmatch("0*[1-9][0-9]{0,3}", name) for name in layout.names)
    channels = [int(name) - 1 for name in layout.names] if numbered else list(range(len(layout.names)))
    pieces: list[list[Piece]] = [[] for _ in channels]
    clock = 0.0
    for path in list_files(source):
        progress.check()
        try:
            for gather in read_gathers(path, settings.sampling_rate, _MIN_SEISMOGRAPH_CHANNELS):
                count = len(gather.traces)
                if (
                    count < _MIN_SEISMOGRAPH_CHANNELS
                    or max(channels) >= count
                    or (not numbered and count != len(channels))
                ):
                    raise InputError(
                        f"its {count} channels do not fit the sensor table. Give channel numbers as ids."
                    )
                # One seismograph's channels share a clock, so files need only be kept from touching.
                delay = np.broadcast_to(gather.delay, count)
                for own, channel in zip(pieces, channels):
                    own.append(
                        Piece(clock + delay[channel] - delay[0], 1 / gather.interval, gather.traces[channel])
                    )
                clock += gather.traces.shape[1] * gather.interval + 1
        except InputError as error:
            progress.warn(f"{path.name} was left out: {error}")
    if clock and not numbered:
        progress.warn(
            "The sensors' ids are not channel numbers, so the table's rows were taken in channel order."
        )
    return pieces if clock else []


def _header_position(matches: list[tuple[RecordingSource, ...]]) -> SitePosition | None:
    places = [source.position for match in matches for source in match if source.position]
    if not places:
        return None
    return SitePosition(*np.median([(place.longitude, place.latitude) for place in places], axis=0).tolist())
