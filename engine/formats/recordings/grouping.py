"""Which channels make one recording: first the three components, then the files that follow each other."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import TypeVar

from . import names
from .channels import Channel
from .settings import ReadingSettings
from .source import AXIS_SETS, RecordingSource

T = TypeVar("T")

#: No sensor is carried to another site within this many seconds.
_SEAMLESS = 10.0
#: Files named alike may be this far apart: a lost part, or a restart.
_SHORT_PAUSE = 120.0
_SHORT_OVERLAP = 60.0
_STRAY_SHARE = 0.05


def _grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _rate_key(channel: Channel) -> str:
    return f"{channel.rate:.3g}"


def _band(channel: Channel) -> str:
    """The band and instrument letters of a SEED code."""
    return channel.label[:2].upper() if re.fullmatch(r"(?i)[a-z][hlnpg]\w", channel.label) else ""


def _sensor_key(channel: Channel) -> Hashable:
    return channel.network, channel.station, channel.location, channel.aliases, _rate_key(channel)


def _is_complete(channels: Iterable[Channel]) -> bool:
    axes = {channel.axis for channel in channels}
    return any(set(wanted) <= axes for wanted in AXIS_SETS)


def _interval(channels: Sequence[Channel]) -> tuple[float, float]:
    starts = [-math.inf if channel.start is None else channel.start for channel in channels]
    return min(starts), max(math.inf if channel.end is None else channel.end for channel in channels)


def _are_one_set(channels: Sequence[Channel]) -> bool:
    """Three components, each once, at the same time."""
    intervals = [_interval([channel]) for channel in channels]
    together = max(start for start, _ in intervals) < min(end for _, end in intervals)
    return len(channels) == 3 and _is_complete(channels) and together


def _in_stated_order(channels: list[Channel], settings: ReadingSettings) -> list[Channel]:
    """Name three channels that have no vertical among them by the user's word."""
    if len(channels) != 3 or settings.component_order == "named" or any(c.axis == "z" for c in channels):
        return channels
    if channels[0].format == "miniSEED":
        channels = sorted(channels, key=lambda channel: channel.label)
    return [replace(channel, axis=axis) for channel, axis in zip(channels, settings.component_order)]


def _sensors_of_file(channels: list[Channel], settings: ReadingSettings) -> list[list[Channel]]:
    if len(channels) == 1 and not channels[0].axis:
        channels = [replace(channels[0], axis=names.axis_in_name(channels[0].file.name))]
    # Some recorders give each component a station or location code of its own.
    if _are_one_set(channels) and len({_rate_key(channel) for channel in channels}) == 1:
        return [channels]
    sensors = []
    for group in _grouped(channels, _sensor_key):
        bands = _grouped(group, _band)
        apart = len({channel.axis for channel in group}) < len(group) and any(map(_is_complete, bands))
        sensors += [_in_stated_order(sensor, settings) for sensor in (bands if apart else [group])]
    # A damaged record's codes look like one more sensor, which ran for a moment.
    longest = max((sensor[0].duration or 0 for sensor in sensors if _is_complete(sensor)), default=0)
    return [
        sensor
        for sensor in sensors
        if _is_complete(sensor) or (sensor[0].duration or longest) >= _STRAY_SHARE * longest
    ]


def _join_by_name(
    loose: list[list[Channel]], same_code: bool
) -> tuple[list[RecordingSource], list[list[Channel]]]:
    """Sets of files whose names differ only in the component."""
    buckets: dict[Hashable, dict[int, str]] = defaultdict(dict)
    for index, (channel, *others) in enumerate(loose):
        for name in () if others else names.without_axis(channel.file.name, channel.axis, channel.label):
            code = _sensor_key(channel) if same_code else _rate_key(channel)
            buckets[name.casefold(), code][index] = name
    sources, used = [], set()
    for bucket in buckets.values():
        free = [index for index in bucket if index not in used]
        for same in _grouped(free, lambda at: loose[at][0].format if len(free) > 3 else ""):  # noqa: B023
            channels = [loose[index][0] for index in same]
            # Three files named alike belong together even if their clocks differ: loading will say so.
            if len(channels) == 3 and _is_complete(channels):
                sources.append(RecordingSource(_tidy(bucket[same[0]]), tuple(channels)))
                used.update(same)
    return sources, [unit for index, unit in enumerate(loose) if index not in used]


def _tidy(name: str) -> str:
    return (
        re.sub(r"^\*[-_. /]*|[-_. ]?\*(\.D(?=[./]))?", "", name).replace("//", "/").strip("/") or "recording"
    )


def _common_name(paths: Sequence[str]) -> str:
    """What the paths share, cut at the end of a word."""
    words = zip(*(re.findall(r"\d+|[^\W\d_]+|.", path) for path in paths))
    shared = "".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, words))
    return re.sub(r"(?i)[-_. ]part$", "", shared).rstrip("-_. /") or paths[0]


def _own_name(channel: Channel) -> str:
    if channel.format == "PEER":
        return re.sub(r"(?i)[-_]*(\d{3}|up|dwn|ud|[znev])$", "", names.bare(channel.file.name))
    found = next(names.without_axis(channel.file.name, channel.axis, channel.label, whole_words=True), None)
    return _tidy(found) if found else names.bare(channel.file.name)


def _overlapping(units: list[list[Channel]]) -> list[list[list[Channel]]]:
    clusters: list[list[list[Channel]]] = []
    end = -math.inf
    for unit in sorted(units, key=_interval):
        first, last = _interval(unit)
        if not clusters or first >= end - 1:
            clusters.append([])
        clusters[-1].append(unit)
        end = max(end, last)
    return clusters


def _has_each_axis_once_at_a_time(channels: list[Channel]) -> bool:
    for same in _grouped(channels, lambda channel: channel.axis):
        intervals = sorted(_interval([channel]) for channel in same)
        for (start, end), (later_start, _) in zip(intervals, intervals[1:]):
            if not later_start > max(start, end - _SHORT_OVERLAP):
                return False
    return True


def _name_several_sites(paths: Sequence[str]) -> bool:
    """True of S1_N, S1_Z and S2_E; false of names that merely count, such as trace0, trace1 and trace2."""
    marked = {names.marked_number(path) for path in paths}
    if any(marked):
        return len(marked) > 1
    return len({names.sequence_label(path) for path in paths}) not in (1, len(paths))


def _join_by_header(loose: list[list[Channel]], settings: ReadingSettings) -> list[RecordingSource]:
    """Components with one code that ran at the same time, narrowing by folder and name where that repeats."""
    narrowings: tuple[Callable[[Channel], Hashable], ...] = (
        lambda channel: channel.file.name if channel.start is None or not channel.station else "",
        lambda channel: channel.file.name.rpartition("/")[0] if channel.station else channel.file.name,
        lambda channel: (_band(channel), names.site_label(_own_name(channel))),
        lambda channel: channel.file.name.rpartition("/")[0],
    )
    sources = []
    for step, narrowing in enumerate(narrowings):
        left = []
        for group in _grouped(loose, lambda unit: (_sensor_key(unit[0]), narrowing(unit[0]))):  # noqa: B023
            for cluster in _overlapping(group):
                channels = sorted((c for unit in cluster for c in unit), key=lambda c: c.file.name)
                named = _in_stated_order(channels, settings)
                last_chance = step == 2 and len({channel.axis for channel in named}) == len(named) == 2
                paths = list({channel.file.name: _own_name(channel) for channel in channels}.values())
                fits = (_is_complete(named) or last_chance) and _has_each_axis_once_at_a_time(named)
                if fits and not _name_several_sites(paths):
                    sources.append(RecordingSource(_common_name(paths), tuple(named)))
                else:
                    left += cluster
        loose = left
    for unit in loose:
        name = _own_name(unit[0]) if len(unit) == 1 else names.bare(unit[0].file.name)
        sources.append(RecordingSource(name, tuple(unit)))
    return sources


def _best_instruments(sources: list[RecordingSource]) -> list[RecordingSource]:
    """Of a station's simultaneous streams (HH, LH, HN, mass positions), the fastest of the velocimeter."""

    def place(source: RecordingSource) -> Hashable:
        channel = source.channels[0]
        if not channel.station or source.end is None:
            # With no code or no clock, nothing says that two files ran at one place and time.
            return source.files
        return channel.network, channel.station, channel.format, names.site_label(_without_band(source))

    def merit(source: RecordingSource) -> tuple[bool, bool, bool, float]:
        channel = source.channels[0]
        seismic = any(each.axis == "z" for each in source.channels) and channel.label[1:2].upper() != "M"
        return seismic, _is_complete(source.channels), _band(channel)[1:] not in ("N", "G"), channel.rate

    kept = []
    for group in _grouped(sources, place):
        best = max(map(merit, group))
        chosen = [source for source in group if merit(source) == best]
        covered = [_interval(source.channels) for source in chosen]
        for source in group:
            first, last = _interval(source.channels)
            # Another location code is another sensor, unless it contains no vertical.
            rivals = {each.code for each in chosen} if merit(source)[0] else {source.code}
            if merit(source) == best or not (
                source.code in rivals and any(start < last and first < end for start, end in covered)
            ):
                kept.append(source)
    return kept


def _without_band(source: RecordingSource) -> str:
    """Its name without its own band. Others' letters stay: SP1 and BH2 are also names of sites."""
    band = source.channels[0].label[:2].upper()
    if not re.fullmatch("[A-Z][HLNPGM]", band):
        return source.name
    return re.sub(rf"(?<![A-Za-z]){band}[ZNE123]?(?![A-Za-z\d])", "", source.name)


def _with_axes_of_names(files: list[list[Channel]]) -> list[list[Channel]]:
    """Trust three files named N, E and Z where their own labels (V for volts; 1, 2, 3) make no set."""
    sets: dict[Hashable, dict[int, str]] = defaultdict(dict)
    for index, channels in enumerate(files):
        if len(channels) == 1 and (axis := names.axis_in_name(channels[0].file.name)):
            name = next(names.without_axis(channels[0].file.name, axis, ""), "")
            sets[name, _sensor_key(channels[0]), channels[0].format][index] = axis
    for axes in sets.values():
        if sorted(axes.values()) == list("enz") and not _is_complete(files[index][0] for index in axes):
            for index, axis in axes.items():
                files[index] = [replace(files[index][0], axis=axis)]
    return files


def group_channels(files: Iterable[list[Channel]], settings: ReadingSettings) -> list[RecordingSource]:
    """The recordings that the channels of these files make."""
    sources, loose = [], []
    for channels in _with_axes_of_names(list(files)):
        for sensor in _sensors_of_file(channels, settings):
            if _is_complete(sensor):
                sources.append(RecordingSource(names.bare(sensor[0].file.name), tuple(sensor)))
            else:
                loose.append(sensor)
    if len(sources) == 1 and not loose:
        return [replace(sources[0], settings=settings)]
    for same_code in (True, False):
        joined, loose = _join_by_name(loose, same_code)
        sources += joined
    sources = _best_instruments(sources + _join_by_header(loose, settings))
    users = Counter(name for source in sources for name in source.files)
    sources = [
        replace(source, settings=settings, shares_file=any(users[name] > 1 for name in source.files))
        for source in sources
    ]
    groups = _grouped(sources, lambda source: names.sequence_label(source.name))
    return [source for group in groups for source in join_consecutive(group)]


def _follows(earlier: RecordingSource, later: RecordingSource) -> bool:
    if earlier.start is None or earlier.end is None or later.start is None or later.start <= earlier.start:
        return False
    gap = later.start - earlier.end
    overlap = min(_SHORT_OVERLAP, (earlier.end - earlier.start) / 2) if later.station else _SEAMLESS
    if names.site_label(earlier.name) == names.site_label(later.name):
        # Files that mostly overlap are of a clock that restarts at each site, or of two recorders.
        most = max(overlap, (earlier.end - earlier.start) / 2) if later.station else overlap
        return -most <= gap <= _SHORT_PAUSE
    return -overlap <= gap <= _SEAMLESS


def join_consecutive(sources: Sequence[RecordingSource]) -> list[RecordingSource]:
    """Join the recordings in which one sensor ran on from one file into the next."""
    joined = [source for source in sources if source.broken or source.span or source.start is None]
    timed = [source for source in sources if not (source.broken or source.span or source.start is None)]
    for group in _grouped(timed, lambda each: (_sensor_key(each.channels[0]), each.channels[0].format)):
        runs: list[list[RecordingSource]] = []
        for source in sorted(group, key=lambda source: source.start or 0.0):
            if runs and _follows(runs[-1][-1], source):
                runs[-1].append(source)
            else:
                runs.append([source])
        joined += [run[0] if len(run) == 1 else _as_one(run) for run in runs]
    return joined


def _as_one(run: list[RecordingSource]) -> RecordingSource:
    undated = [names.without_times(source.name) for source in run]
    return replace(
        run[0],
        name=run[0].name if len(set(undated)) == 1 else _common_name([source.name for source in run]),
        channels=tuple(channel for source in run for channel in source.channels),
        parts=tuple(part for source in run for part in source.parts or (source,)),
    )
