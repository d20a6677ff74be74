"""A three-component recording, ready for windows and spectra."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

#: The order of the components wherever three of something are listed.
COMPONENTS = ("north", "east", "vertical")


@dataclass(frozen=True)
class Position:
    """A place from a file's header: WGS 84 degrees, and metres above sea level."""

    longitude: float
    latitude: float
    elevation: float | None = None


@dataclass(frozen=True)
class Response:
    """A channel's response to ground velocity: gain · Π(s − zero) / Π(s − pole), with s = 2πif."""

    zeros: tuple[complex, ...] = ()
    poles: tuple[complex, ...] = ()
    gain: float = 1.0

    @classmethod
    def of_geophone(cls, natural_frequency: float, damping: float) -> Response:
        """A moving-coil sensor, s² / (s² + 2hω₀s + ω₀²), which is 1 well above its natural frequency.

        >>> Response.of_geophone(4.5, 0.5).amplitude(np.array([4.5])).round(6).tolist()
        [1.0]
        """
        angular = 2 * math.pi * natural_frequency
        root = complex(damping**2 - 1) ** 0.5
        return cls((0j, 0j), (angular * (-damping + root), angular * (-damping - root)))

    def amplitude(self, frequencies: np.ndarray) -> np.ndarray:
        s = 2j * np.pi * np.asarray(frequencies, dtype=float)
        amplitude = np.full(s.shape, abs(self.gain))
        for zero in self.zeros:
            amplitude *= np.abs(s - zero)
        with np.errstate(divide="ignore", invalid="ignore"):
            for pole in self.poles:
                amplitude /= np.abs(s - pole)
        return amplitude


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch with no gap on any component: three finite float32 arrays of one length.

    `offset` is the number of sample intervals from the recording's first sample to this one's.
    """

    offset: int
    north: np.ndarray
    east: np.ndarray
    vertical: np.ndarray

    def __len__(self) -> int:
        return len(self.vertical)

    @property
    def components(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.north, self.east, self.vertical


@dataclass(frozen=True, eq=False)
class Recording:
    """The parts of a measurement in which all three components ran, turned to north and east."""

    #: Samples per second.
    rate: float
    #: In time order, never overlapping; the first has offset 0.
    segments: tuple[Segment, ...]
    name: str = ""
    #: Seconds since 1970 (UTC) of the first sample, when the file says.
    start: float | None = None
    position: Position | None = None
    #: What the user should know: gaps, clipping, assumed directions.
    notes: tuple[str, ...] = ()
    #: Sorted offsets, counted as `Segment.offset` is, at which some component sits at its limit.
    clipped: np.ndarray | None = None
    #: North, east and vertical responses that spectra are to be divided by; None leaves them as recorded.
    responses: tuple[Response, Response, Response] | None = None
    #: False when the horizontals are at right angles but their azimuth is unknown.
    oriented: bool = True

    @classmethod
    def from_arrays(
        cls, north: np.ndarray, east: np.ndarray, vertical: np.ndarray, rate: float, name: str = ""
    ) -> Recording:
        """A recording with no gaps.

        >>> Recording.from_arrays(np.ones(500), np.ones(500), np.ones(500), rate=100).duration
        5.0
        """
        north, east, vertical = (np.asarray(part, dtype=np.float32) for part in (north, east, vertical))
        if vertical.ndim != 1 or not north.shape == east.shape == vertical.shape:
            raise ValueError("The three components must be one-dimensional and of one length.")
        return cls(float(rate), (Segment(0, north, east, vertical),), name)

    @property
    def duration(self) -> float:
        """Seconds of data, gaps left out."""
        return sum(len(segment) for segment in self.segments) / self.rate

    @property
    def span(self) -> float:
        """Seconds from the first sample to the end of the last, gaps included."""
        return (self.segments[-1].offset + len(self.segments[-1])) / self.rate
