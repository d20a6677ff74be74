"""A recording that has been found but not yet read."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError, MissingDependency
from ...noise.recording import COMPONENTS, Position, Recording, Response
from .assembly import assemble, rotate, sound_traces
from .channels import Channel, Request, Trace, check_sample_count, contained
from .files import File
from .names import axis_in_name
from .registry import FORMATS
from .settings import ReadingSettings

#: The axes that can stand for north, east and vertical.
AXIS_SETS = ("nez", "12z", "yxz", "23z")
_DEFAULT_SETTINGS = ReadingSettings()
_LONG_PAUSE = 600.0
_GAIN_FREQUENCY = np.array([5.0])


@dataclass(frozen=True)
class RecordingSource:
    """One sensor's measurement, in one file or several. It is small, and can be sent to another process."""

    #: Its path without the extension and component.
    name: str
    channels: tuple[Channel, ...] = ()
    settings: ReadingSettings = _DEFAULT_SETTINGS
    #: The part to use, in seconds on the recorder's clock.
    span: tuple[float, float] | None = None
    #: A file that cannot be read, with the cause as its `problem`.
    broken: File | None = None
    #: Whether its file also contains other sensors, so that the file's name does not identify it.
    shares_file: bool = False
    #: The consecutive recordings that were joined to make this one.
    parts: tuple[RecordingSource, ...] = ()
    notes: tuple[str, ...] = ()

    def _files(self) -> list[File]:
        return [self.broken] if self.broken else list(dict.fromkeys(each.file for each in self.channels))

    @property
    def files(self) -> tuple[str, ...]:
        return tuple(file.name for file in self._files())

    @property
    def title(self) -> str:
        """How messages name it."""
        files = self.files
        title = files[0] if len(files) == 1 else f"{files[0]} (and {len(files) - 1} more)"
        return f"{self.code} in {title}" if self.shares_file else title

    @property
    def station(self) -> str:
        """The code in its header."""
        return self.channels[0].station if self.channels else ""

    @property
    def code(self) -> str:
        """The station and location codes."""
        return ".".join(filter(None, [self.station, self.channels[0].location])) if self.channels else ""

    @property
    def aliases(self) -> tuple[str, ...]:
        return self.channels[0].aliases if self.channels else ()

    @property
    def rate(self) -> float | None:
        return self.channels[0].rate if self.channels else None

    @property
    def start(self) -> float | None:
        starts = [channel.start for channel in self.channels if channel.start is not None]
        return max(min(starts), self.span[0] if self.span else -math.inf) if starts else None

    @property
    def end(self) -> float | None:
        ends = [channel.end for channel in self.channels if channel.end is not None]
        return min(max(ends), self.span[1] if self.span else math.inf) if ends else None

    @property
    def position(self) -> Position | None:
        return next((channel.position for channel in self._active() if channel.position), None)

    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each file, by name. One that cannot be read has none."""
        found = {}
        for file in self._files():
            digest = hashlib.sha256()
            try:
                for chunk in file.chunks():
                    digest.update(chunk)
            except InputError:
                continue
            found[file.name] = digest.hexdigest()
        return found

    def fingerprint(self, checksums: Mapping[str, str] | None = None) -> str:
        """A key that changes when `load` would give other samples, and not when the folder moves."""
        checksums = self.checksums() if checksums is None else checksums
        channels = [
            (checksums.get(each.file.name), each.key, each.axis, each.azimuth, each.response)
            for each in self.channels
        ]
        settings = {**self.settings.to_dict(), "table_utc_offset": None}
        broken = self.broken and (self.broken.name, self.broken.problem)
        return hashlib.sha256(repr((channels, self.span, settings, broken)).encode()).hexdigest()

    def load(self) -> Recording:
        """Read the samples. Whatever is wrong with them raises `InputError`."""
        with self._named_errors():
            notes = list(self.notes)
            components = self._components()
            firsts = [channels[0] for channels in components]
            names = [_describe(name, channel) for name, channel in zip(COMPONENTS, firsts)]
            responses, gains = self._responses(firsts, names)
            azimuths = self._azimuths(firsts, notes)
            traces = self._read(components, notes)
            sound = [sound_traces(part, name, self.span, notes) for part, name in zip(traces, names)]
            assembly = assemble(sound, names, gains, notes)
            _check_for_copies(max(assembly.segments, key=len).components, names, notes)
        if azimuths not in (None, (0, 90)):
            rotate(assembly.segments, *azimuths or ())
        ends = [segment.offset + len(segment) for segment in assembly.segments]
        gaps = [(later.offset - end) / assembly.rate for end, later in zip(ends, assembly.segments[1:])]
        if gaps:
            notes.append(f"{len(gaps)} gap(s) of {sum(gaps):.1f} s in all were skipped.")
        if gaps and max(gaps) > _LONG_PAUSE:
            notes.append(
                f"The recording pauses for {max(gaps) / 60:.0f} min. "
                "If the sensor was moved, give each station's start and end in the table."
            )
        return Recording(
            assembly.rate,
            assembly.segments,
            self.name,
            None if self.start is None else assembly.start,
            self.position,
            tuple(dict.fromkeys(notes)),
            assembly.clipped,
            responses,
            oriented=azimuths is not None,
        )

    def load_vertical(self) -> list[Trace]:
        """The vertical alone, as gap-free traces in time order. A lone unnamed channel counts as one."""
        with self._named_errors():
            channels = [channel for channel in self._active() if channel.axis == "z"]
            if not channels and {channel.axis for channel in self.channels} == {""}:
                channels = self._active() if len(self.channels) == len(self.files) else []
            if not channels:
                raise InputError(f"it has no vertical channel, only {self._labels()}.")
            (traces,) = self._read([channels], [])
            return sound_traces(traces, _describe("vertical", channels[0]), self.span, [])

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        if self.broken:
            raise InputError(f"{self.broken.name}: {self.broken.problem}")
        try:
            with contained():
                yield
        except MissingDependency:
            raise
        except InputError as error:
            raise InputError(f"{self.title}: {error}") from error

    def _active(self) -> list[Channel]:
        """The channels that reach into the span; all of them if none does."""
        first, last = self.span or (-math.inf, math.inf)
        within = [
            channel
            for channel in self.channels
            if channel.start is None or (channel.start < last and (channel.end or math.inf) > first)
        ]
        return within or list(self.channels)

    def _labels(self) -> str:
        return ", ".join(dict.fromkeys(channel.label or "one with no name" for channel in self.channels))

    def _components(self) -> list[list[Channel]]:
        channels = self._active()
        axes = {channel.axis for channel in channels}
        best = max(AXIS_SETS, key=lambda wanted: len(axes & set(wanted)))
        missing = [name for name, axis in zip(COMPONENTS, best) if axis not in axes]
        if "vertical" in missing and (len(channels) >= 3 or axes <= {"", "1", "2", "3"}):
            raise InputError(
                f"it does not say which of its channels ({self._labels()}) is the vertical. "
                "Give their order in the setting component_order, or end the names with Z, N and E."
            )
        if missing:
            raise InputError(
                f"it has no {' and no '.join(missing)} channel, only {self._labels()}. "
                "Put the files of all three components in the folder, named alike and with one sampling rate."
            )
        named = {axis_in_name(channel.file.name): channel for channel in channels}
        if len(channels) == 3 and set(named) == set("nez") and named["z"].axis != "z":
            raise InputError(
                f"{named['z'].file.name} is named as the vertical, but its header says {named['z'].label}. "
                "Correct the files' names or their headers."
            )
        return [[channel for channel in channels if channel.axis == axis] for axis in best]

    def _read(self, components: Sequence[list[Channel]], notes: list[str]) -> list[list[Trace]]:
        by_file: dict[File, list[tuple[int, Channel]]] = {}
        for index, channels in enumerate(components):
            for channel in channels:
                by_file.setdefault(channel.file, []).append((index, channel))
        traces: list[list[Trace]] = [[] for _ in components]
        counts = [0] * len(components)
        for file, wanted in by_file.items():
            request = Request(file, [channel for _, channel in wanted], self.settings, self.span, notes)
            try:
                found = FORMATS[wanted[0][1].format].read(request)
            except InputError as error:
                if len(by_file) == 1 or isinstance(error, MissingDependency):
                    raise
                if len(by_file) <= len(components):
                    raise InputError(f"in {file.name}, {error}") from error
                notes.append(f"{file.name} was left out: {error}")
                continue
            for index, channel in wanted:
                counts[index] += sum(len(trace.samples) for trace in found[channel.key])
                check_sample_count(counts[index])
                traces[index] += found.pop(channel.key)
        return traces

    def _azimuths(self, channels: Sequence[Channel], notes: list[str]) -> tuple[float, float] | None:
        """Of the two horizontals, when they are known."""
        first, second = channels[0].azimuth, channels[1].azimuth
        if self.settings.sensor_rotation is not None:
            return self.settings.sensor_rotation, self.settings.sensor_rotation + 90
        if first is not None and second is not None:
            if abs(math.sin(math.radians(second - first))) > 0.9:
                return first, second
            notes.append(f"Header azimuths of {first:g}° and {second:g}° are not at right angles: ignored.")
        return (0, 90) if channels[0].axis == "n" else None

    def _responses(
        self, channels: Sequence[Channel], names: Sequence[str]
    ) -> tuple[tuple[Response, Response, Response] | None, list[float]]:
        """The responses, and the gains to take out first so that channels can be compared and rotated."""
        settings = self.settings
        if settings.response_removal == "none":
            return None, [1.0] * 3
        if settings.response_removal == "geophone":
            if settings.sensor_frequency is None:
                raise InputError("removing a geophone's response needs the setting sensor_frequency.")
            geophone = Response.of_geophone(settings.sensor_frequency, settings.sensor_damping)
            return (geophone, geophone, geophone), [1.0] * 3
        found = []
        for channel, name in zip(channels, names):
            if channel.response is None:
                raise InputError(
                    f"no StationXML in the folder gives the response of {name} of {self.code or 'it'} at "
                    "that time. Add the file, or set response_removal to none."
                )
            found.append(channel.response)
        levels = [float(response.amplitude(_GAIN_FREQUENCY)[0]) for response in found]
        gains = [level / levels[2] for level in levels]
        north, east, vertical = (Response(r.zeros, r.poles, r.gain / gain) for r, gain in zip(found, gains))
        return (north, east, vertical), gains


def _check_for_copies(components: Sequence[np.ndarray], names: Sequence[str], notes: list[str]) -> None:
    """One channel exported as all three would pass for rock."""
    for first, second in ((0, 2), (1, 2), (0, 1)):
        # The first samples settle nearly every case at no cost.
        if all(np.array_equal(components[first][:end], components[second][:end]) for end in (256, None)):
            copies = f"{names[first]} and {names[second]} contain the same samples"
            if second == 2:
                raise InputError(f"{copies}. Export the three components again.")
            notes.append(f"Only one horizontal was measured: {copies}.")


def _describe(component: str, channel: Channel) -> str:
    if channel.axis not in "nez":
        return f"the horizontal channel {channel.label}"
    return f"the {component} channel" + (f" ({channel.label})" if channel.label else "")
