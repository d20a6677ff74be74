"""What every format's reader gives: channels, known from headers, and their traces."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Callable

import numpy as np

from ...core.errors import InputError
from ...noise.recording import Position, Response
from .files import File
from .settings import ReadingSettings

#: Per component. A day at 1,000 Hz fits.
MAX_SAMPLES = 100_000_000
_RATES = (1e-3, 1e6)

#: Words for each axis: z, n and e are known directions; x, y, 1 and 2 are horizontals of unknown azimuth.
AXIS_WORDS = {
    "z": "z v u ud du up updown vert vertical verticale vertikal vt ver dwn down",
    "n": "n ns sn north northsouth nord norte nordsud utara",
    "e": "e ew we eo east eastwest est este ost estovest timur",
    "x": "x",
    "y": "y",
    "1": "h1 l r long longitudinal radial",
    "2": "h2 t tran trans transverse transversal",
}
_AXIS_OF_WORD = {word: axis for axis, words in AXIS_WORDS.items() for word in words.split()}
# DiGOS DATA-CUBE recorders number their inputs in this fixed order.
_AXIS_OF_WORD.update(p0="z", p1="n", p2="e", pri0="z", pri1="n", pri2="e")
_QUANTITY = r"(?:acc(?:el(?:eration)?)?|vel(?:ocity)?|disp|amp(?:litude)?|comp(?:onent)?|ch(?:an(?:nel)?)?)"


@dataclass(frozen=True)
class Channel:
    """One component's stretch in one file."""

    file: File
    format: str
    #: Tells this channel from the file's others, in the reader's own terms.
    key: str
    #: As the file spells it, for messages.
    label: str
    #: A key of `AXIS_WORDS`, "3", or "" when the file does not say.
    axis: str
    rate: float
    #: Seconds since 1970; None when the file has no clock.
    start: float | None = None
    #: Seconds from the first sample to the end of the last; None when the header does not say.
    duration: float | None = None
    station: str = ""
    network: str = ""
    #: Tells apart the sensors of one station.
    location: str = ""
    #: Other names for the place or the instrument.
    aliases: tuple[str, ...] = ()
    azimuth: float | None = None
    position: Position | None = None
    #: From StationXML, which knows where an instrument belongs but not where it was carried.
    listed_position: Position | None = None
    response: Response | None = None
    #: The bytes of the file that contain it, for formats that can be read in part.
    extent: tuple[int, int] = (0, 0)

    def __post_init__(self) -> None:
        if not _RATES[0] <= self.rate <= _RATES[1]:
            raise InputError(f"its sampling rate of {self.rate:g} Hz is impossible. Export it again.")

    @property
    def end(self) -> float | None:
        return None if self.start is None or self.duration is None else self.start + self.duration


@dataclass(frozen=True, eq=False)
class Trace:
    """Evenly spaced float32 samples. A file with no clock starts at 0."""

    start: float
    rate: float
    samples: np.ndarray
    #: Taken off the values, where float32 could not represent both it and the signal.
    bias: float = 0.0

    @classmethod
    def of(cls, start: float | None, rate: float, values: np.ndarray, scale: float = 1.0) -> Trace:
        """A trace with its own writable copy of the values."""
        first = values[:256].astype(float)
        bias = 0.0
        with np.errstate(all="ignore"):
            if len(first) and abs(first[0]) > 1e4 * np.ptp(first) > 0:
                bias = float(first[0])
            samples = (values.astype(float) - bias if bias else values).astype(np.float32)
            if scale != 1:
                samples *= np.float32(scale)
        return cls(start or 0.0, rate, samples, bias * scale)

    @property
    def end(self) -> float:
        return self.start + len(self.samples) / self.rate


@dataclass
class Request:
    """One file's part in loading a recording."""

    file: File
    channels: Sequence[Channel]
    settings: ReadingSettings
    #: A reader may leave out what lies outside these times.
    span: tuple[float, float] | None = None
    #: The reader adds what the user should know.
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Format:
    """A file format. Its functions raise `InputError` with the cause and remedy; callers add the file."""

    name: str
    #: Whether a file that begins with these bytes is of this format.
    recognises: Callable[[bytes], bool]
    #: The channels, from the file and its first bytes, reading as little more as it can.
    describe: Callable[[File, bytes, ReadingSettings], list[Channel]]
    #: The traces of the requested channels, by key.
    read: Callable[[Request], dict[str, list[Trace]]]


def axis_of(label: str) -> str:
    """The axis that a channel code or a column name stands for.

    >>> [axis_of(label) for label in ("bhz", "HH1", "N-S", "Vel_East (mm/s)", "?HE", "time")]
    ['z', '1', 'n', 'e', 'e', '']
    """
    text = re.sub(r"[(\[].*", "", label.lower()).strip()
    compact = re.sub(r"[\W_]+", "", text)
    bare = re.sub(rf"^{_QUANTITY}|{_QUANTITY}$", "", compact)
    for word in (compact, bare):
        if word in _AXIS_OF_WORD:
            return _AXIS_OF_WORD[word]
    if re.fullmatch(r"[a-z?_ ][hlnpg?_ ][znexy123]|[a-z?]{1,2}[zn]|[a-z]?[xy123]|[a-z]{2}[rt]", text):
        return _AXIS_OF_WORD.get(text[-1], text[-1]) if text not in ("min", "lon", "lat", "alt", "hz") else ""
    if re.fullmatch(r"[a-z?][a-z?]?e|[a-z][hlnp]v", text):
        return _AXIS_OF_WORD[text[-1]]
    words = [word for word in re.split(r"[\W_]+", text) if word]
    axes = {axis_of(word) for word in words} & set("znexy") if len(words) > 1 else set()
    if len(axes) > 1 and words[-1] == "v":  # volts, as in NS_V
        return axis_of("_".join(words[:-1]))
    return axes.pop() if len(axes) == 1 else ""


def position_of(
    longitude: float | None, latitude: float | None, elevation: float | None = None
) -> Position | None:
    """A header's position, unless it is missing, impossible, or the 0, 0 of a receiver with no fix."""
    if longitude is None or latitude is None or (longitude == 0 and latitude == 0):
        return None
    if not (-180 <= longitude <= 360 and abs(latitude) <= 90):
        return None
    plausible = elevation is not None and elevation != 0 and -500 < elevation < 9000
    return Position(longitude - 360 * (longitude > 180), latitude, elevation if plausible else None)


def tidy_rate(rate: float, tolerance: float = 1e-6) -> float:
    """The whole number that a rate stands for, when it came from a rounded interval.

    >>> tidy_rate(1 / float(np.float32(0.01))), tidy_rate(62.5)
    (100.0, 62.5)
    """
    if math.isfinite(rate) and abs(rate - round(rate)) <= tolerance * rate:
        return float(round(rate))
    return rate


def check_length(found: int, declared: int | None, notes: list[str]) -> None:
    """Refuse a file that contains clearly fewer samples than its header says."""
    if declared and found < 0.98 * declared:
        raise InputError(
            f"it is truncated: {found:,} of the {declared:,} samples that its header declares. "
            "Copy it again from the instrument."
        )
    if declared and abs(found - declared) > 1:
        notes.append(f"The file contains {found:,} samples where its header declares {declared:,}.")


@contextmanager
def contained() -> Iterator[None]:
    """Turn whatever goes wrong with one file into an `InputError`, so that it cannot cost the survey."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except MemoryError as error:
        raise InputError("it does not fit in memory. Use fewer workers, or a part of it.") from error
    except Exception as error:
        logging.getLogger("microzone").exception("A file could not be read")
        raise InputError(
            f"it could not be read ({type(error).__name__}: {error}). Please report this with the file."
        ) from error


def check_sample_count(count: float) -> None:
    if count > MAX_SAMPLES:
        raise InputError(
            f"it has more than {MAX_SAMPLES:,} samples per component. "
            "Give the part to use as start and end times in the station table, or split it."
        )
