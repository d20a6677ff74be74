"""A mean spectral ratio and its spread."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..core.errors import InputError

_MIN_POINTS = 3


@dataclass(frozen=True, eq=False)
class Curve:
    """The geometric mean of the windows' ratios, at ascending frequencies.

    >>> curve = Curve(np.array([1.0, 2.0, 4.0]), np.array([1.0, 4.0, 1.0]))
    >>> curve.at([2**0.5, 8.0]).round(3).tolist()
    [2.0, nan]
    """

    frequency: np.ndarray
    hv: np.ndarray
    #: Standard deviation of ln(H/V) between windows.
    ln_std: np.ndarray | None = None
    windows: int | None = None
    window_length: float | None = None
    north: np.ndarray | None = None
    east: np.ndarray | None = None
    vertical: np.ndarray | None = None
    #: The pick that goes with the curve, in Hz; for an imported curve, what its file says.
    f0: float | None = None
    f0_std: float | None = None
    #: How the horizontals were combined, as in the settings; empty when unknown.
    horizontals: str = ""
    #: How many windows' worth of time the windows cover, where they overlap.
    independent_windows: int | None = None

    def __post_init__(self) -> None:
        for name in ("frequency", "hv", "ln_std", "north", "east", "vertical"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
                if getattr(self, name).shape != self.frequency.shape:
                    raise InputError(f"The curve's {name} does not have one value for each frequency.")
        if self.frequency.ndim != 1 or len(self.frequency) < _MIN_POINTS:
            raise InputError(f"A curve needs at least {_MIN_POINTS} frequencies.")
        if not (np.isfinite(self.frequency).all() and (np.diff(self.frequency, prepend=0.0) > 0).all()):
            raise InputError("A curve's frequencies must be positive and ascending, each given once.")
        if not (np.isfinite(self.hv).all() and (self.hv > 0).all()):
            raise InputError("A curve's ratios must be positive numbers.")

    @property
    def lower(self) -> np.ndarray:
        """The mean divided by exp(ln-std); NaN where the spread is unknown."""
        return self.hv / np.exp(self._spread)

    @property
    def upper(self) -> np.ndarray:
        return self.hv * np.exp(self._spread)

    @property
    def _spread(self) -> np.ndarray:
        return np.full(self.hv.shape, np.nan) if self.ln_std is None else self.ln_std

    def confidence(self) -> tuple[np.ndarray, np.ndarray]:
        """The 95% interval of the mean, exp(mean ± t·s/√n), for n independent windows."""
        factor = np.exp(self._spread * confidence_factor(self.independent_windows or self.windows or 0))
        return self.hv / factor, self.hv * factor

    def at(self, frequencies: np.ndarray | list[float] | float) -> np.ndarray:
        """The ratio at other frequencies, interpolated in logarithms; NaN outside the curve."""
        known, wanted = np.log(self.frequency), np.log(np.asarray(frequencies, dtype=float))
        outside = (wanted < known[0] - 1e-6) | (wanted > known[-1] + 1e-6)
        return np.where(outside, np.nan, np.exp(np.interp(wanted, known, np.log(self.hv))))


def confidence_factor(count: int) -> float:
    """Student's t(0.975, n − 1)/√n: the half-width of a mean's 95% interval, in standard deviations.

    >>> round(confidence_factor(10), 3)
    0.715
    """
    return float(stdtrit(count - 1, 0.975) / count**0.5) if count > 1 else float("nan")
