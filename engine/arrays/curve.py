"""A measured dispersion curve: what MASW and arrays give, and the inversion takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError

WAVES = ("rayleigh", "love")
#: The mode number of an effective curve: the apparent velocity of modes that were not told apart.
EFFECTIVE = -1
#: Why a point that was picked as the fundamental mode may belong to another.
FLAGS = {
    "jump": "the ridge steps up to a higher velocity",
    "rising": "the velocity rises with frequency",
    "osculation": "a faster wave runs into the ridge",
    "contrast": "the curve climbs towards stiff rock, where the first two modes nearly touch",
}


@dataclass(frozen=True)
class SitePosition:
    """Where a site is, in degrees of WGS 84."""

    longitude: float
    latitude: float

    def __post_init__(self) -> None:
        if not (abs(self.longitude) <= 360 and abs(self.latitude) <= 90):
            raise InputError(
                f"The location ({self.longitude:.10g}, {self.latitude:.10g}) is not a longitude and a "
                "latitude. Give it with its CRS, as in 500000,4800000 [EPSG:32632]."
            )


@dataclass(frozen=True, eq=False)
class DispersionCurve:
    """Phase velocities of one site, a point to an element, for any waves and modes. Build it with `of`.

    Points are sorted by wave, mode and frequency, and a frequency may repeat. `std` is one standard
    deviation in m/s, NaN where unknown. `mode` counts from 0, or is `EFFECTIVE`.

    >>> curve = DispersionCurve.of([20, 10], [150, 200])
    >>> curve.wavelength.tolist(), curve.branches()
    ([20.0, 7.5], [('rayleigh', 0)])
    """

    frequency: np.ndarray
    velocity: np.ndarray
    std: np.ndarray
    wave: np.ndarray
    mode: np.ndarray
    #: How each point was measured, such as "phaseshift" or "esac"; may be empty.
    method: np.ndarray
    #: A key of `FLAGS`, or empty.
    flag: np.ndarray
    site: str = ""
    position: SitePosition | None = None

    @classmethod
    def of(
        cls,
        frequency: ArrayLike,
        velocity: ArrayLike,
        std: ArrayLike = np.nan,
        wave: ArrayLike = "rayleigh",
        mode: ArrayLike = 0,
        method: ArrayLike = "",
        flag: ArrayLike = "",
        *,
        site: str = "",
        position: SitePosition | None = None,
    ) -> DispersionCurve:
        """A checked and sorted curve. A single value stands for all points."""
        frequencies = np.atleast_1d(np.asarray(frequency, dtype=float))
        velocities, stds, waves, modes, methods, flags = (
            np.broadcast_to(values, frequencies.shape)
            for values in (
                np.asarray(velocity, dtype=float),
                np.asarray(std, dtype=float),
                np.asarray(wave, dtype=str),
                np.asarray(mode, dtype=int),
                np.asarray(method, dtype=str),
                np.asarray(flag, dtype=str),
            )
        )
        for name, values in (("frequency", frequencies), ("velocity", velocities)):
            if not np.all(np.isfinite(values) & (values > 0)):
                raise InputError(f"Every {name} of a dispersion curve must be a number above 0.")
        if np.any((stds <= 0) | np.isinf(stds)):
            raise InputError("The std of a dispersion curve must be above 0, or NaN where it is unknown.")
        if not set(waves.tolist()) <= set(WAVES) or np.any(modes < EFFECTIVE):
            raise InputError("The wave of a dispersion curve is rayleigh or love, and modes count from 0.")
        order = np.lexsort((frequencies, modes, waves == "love"))
        columns = (frequencies, velocities, stds, waves, modes, methods, flags)
        return cls(*(values[order] for values in columns), site=site, position=position)  # type: ignore[misc]

    def __len__(self) -> int:
        return len(self.frequency)

    @property
    def wavelength(self) -> np.ndarray:
        return self.velocity / self.frequency

    def branches(self) -> list[tuple[str, int]]:
        """The (wave, mode) pairs present, in order."""
        return list(dict.fromkeys(zip(self.wave.tolist(), self.mode.tolist())))

    def branch(self, wave: str = "rayleigh", mode: int = 0) -> DispersionCurve:
        """The points of one mode, by increasing frequency."""
        return self.select((self.wave == wave) & (self.mode == mode))

    def select(self, keep: np.ndarray) -> DispersionCurve:
        """The points where `keep` is true."""
        return replace(self, **{name: getattr(self, name)[keep] for name in _COLUMNS})


_COLUMNS = ("frequency", "velocity", "std", "wave", "mode", "method", "flag")


def concatenate(curves: Sequence[DispersionCurve]) -> DispersionCurve:
    """All points of these curves, unaveraged, with the first site name and position among them."""
    return DispersionCurve.of(
        *(np.concatenate([getattr(curve, name) for curve in curves] or [[]]) for name in _COLUMNS),
        site=next((curve.site for curve in curves if curve.site), ""),
        position=next((curve.position for curve in curves if curve.position), None),
    )


def branch_name(wave: str, mode: int) -> str:
    """
    >>> branch_name("rayleigh", 0), branch_name("love", 2)
    ('Rayleigh fundamental', 'Love higher mode 2')
    """
    return f"{wave.capitalize()} " + {0: "fundamental", EFFECTIVE: "effective"}.get(
        mode, f"higher mode {mode}"
    )
