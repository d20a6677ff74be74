"""Elastic spectra of building codes at 5% damping, in g, and that shape fitted to a result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Union

import numpy as np

from .settings import ResponseSettings

#: Eurocode 8 (2004), Tables 3.2 and 3.3: S, TB, TC and TD.
_EC8 = {
    "ec8_type1": {
        "A": (1.0, 0.15, 0.4, 2.0),
        "B": (1.2, 0.15, 0.5, 2.0),
        "C": (1.15, 0.20, 0.6, 2.0),
        "D": (1.35, 0.20, 0.8, 2.0),
        "E": (1.4, 0.15, 0.5, 2.0),
    },
    "ec8_type2": {
        "A": (1.0, 0.05, 0.25, 1.2),
        "B": (1.35, 0.05, 0.25, 1.2),
        "C": (1.5, 0.10, 0.25, 1.2),
        "D": (1.8, 0.10, 0.30, 1.2),
        "E": (1.6, 0.05, 0.25, 1.2),
    },
}
#: NTC 2018, Table 3.2.IV: Ss = a − b·F0·ag between two limits, and Cc = c·Tc*^d.
_NTC = {
    "A": (1.0, 0.0, 1.0, 1.0, 1.0, 0.0),
    "B": (1.4, 0.4, 1.0, 1.2, 1.10, -0.20),
    "C": (1.7, 0.6, 1.0, 1.5, 1.05, -0.33),
    "D": (2.4, 1.5, 0.9, 1.8, 1.25, -0.50),
    "E": (2.0, 1.1, 1.0, 1.6, 1.15, -0.40),
}
#: ASCE 7-16, Tables 11.4-1 and 11.4-2: Fa at these Ss and Fv at these S1. NaN asks for a site study.
_SS, _S1 = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5), (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
_ASCE = {
    "A": ((0.8,) * 6, (0.8,) * 6),
    "B": ((0.9,) * 6, (0.8,) * 6),
    "C": ((1.3, 1.3, 1.2, 1.2, 1.2, 1.2), (1.5, 1.5, 1.5, 1.5, 1.5, 1.4)),
    "D": ((1.6, 1.4, 1.2, 1.1, 1.0, 1.0), (2.4, 2.2, 2.0, 1.9, 1.8, 1.7)),
    "E": ((2.4, 1.7, 1.3, *[np.nan] * 3), (4.2, *[np.nan] * 5)),
}
#: Each spectrum's name, and the key of its site classes in `ground.site_class`.
CODES = {
    "ec8_type1": ("Eurocode 8 type 1", "ec8"),
    "ec8_type2": ("Eurocode 8 type 2", "ec8"),
    "ntc2018": ("NTC 2018", "ntc2018"),
    "asce7": ("ASCE 7-16", "nehrp"),
}
# The codes' spectra end here, and so does the search for a result's peaks.
_LONGEST_FITTED = 4.0


@dataclass(frozen=True)
class CodeSpectrum:
    """A line from `pga` up to the plateau at TB, which falls as 1/T from TC and as 1/T² from TD.

    >>> CodeSpectrum("", 0.2, 0.5, 0.15, 0.4, 2.0)([0, 0.3, 1, 4]).round(3).tolist()
    [0.2, 0.5, 0.2, 0.025]
    """

    name: str
    pga: float
    plateau: float
    tb: float
    tc: float
    td: float

    def __call__(self, periods: Any) -> np.ndarray:
        periods = np.asarray(periods, dtype=float)
        rising = np.interp(periods, [0, self.tb], [self.pga, self.plateau])
        return rising * self.tc / np.maximum(periods, self.tc) * self.td / np.maximum(periods, self.td)

    def scaled(self, pga: float) -> CodeSpectrum:
        return replace(self, pga=pga, plateau=self.plateau * pga / self.pga)


@dataclass(frozen=True, eq=False)
class TabulatedSpectrum:
    """A user's spectrum: straight on logarithmic axes between its points, and falling as 1/T² after them."""

    name: str
    periods: np.ndarray
    values: np.ndarray

    @property
    def pga(self) -> float:
        return float(self.values[0])

    def __call__(self, periods: Any) -> np.ndarray:
        periods, last = np.asarray(periods, dtype=float), self.periods[-1]
        logs = np.log(np.maximum(periods, 1e-9)), np.log(np.maximum(self.periods, 1e-9)), np.log(self.values)
        # Period 0 has no logarithm, and the codes rise linearly from it.
        start = np.interp(periods, self.periods, self.values)
        values = np.where(periods < self.periods[1], start, np.exp(np.interp(*logs)))
        return values * (last / np.maximum(periods, last)) ** 2

    def scaled(self, pga: float) -> TabulatedSpectrum:
        return replace(self, values=self.values * pga / self.pga)


RockSpectrum = Union[CodeSpectrum, TabulatedSpectrum]


def rock_spectrum(settings: ResponseSettings, pga: float | None) -> CodeSpectrum:
    """The code's spectrum on its reference rock. ASCE 7 needs no `pga`, and is scaled to it if given."""
    name = CODES[settings.rock_spectrum][0]
    if settings.asce_ss and settings.asce_s1:
        spectrum = _asce(name, settings.asce_ss, settings.asce_s1, settings.asce_tl)
        return spectrum.scaled(pga or spectrum.pga)
    if pga is None:
        raise ValueError(f"{name} needs a peak acceleration")
    return replace(_european(settings, pga, "A"), name=name)


def class_spectrum(settings: ResponseSettings, rock: CodeSpectrum, letter: str | None) -> CodeSpectrum | None:
    """The code's own spectrum for a site class; None where the code asks for a site study."""
    if letter is None:
        return None
    name = f"{rock.name}, class {letter}"
    if settings.rock_spectrum != "asce7":
        return replace(_european(settings, rock.pga, letter), name=name)
    ss, s1 = rock.plateau, rock.plateau * rock.tc
    fa, fv = (np.interp(round(x, 9), at, f) for x, at, f in zip((ss, s1), (_SS, _S1), _ASCE[letter]))
    return _asce(name, float(fa) * ss, float(fv) * s1, rock.td) if np.isfinite(fa * fv) else None


def _asce(name: str, short: float, one_second: float, transition: float) -> CodeSpectrum:
    return CodeSpectrum(name, 0.4 * short, short, 0.2 * one_second / short, one_second / short, transition)


def _european(settings: ResponseSettings, ag: float, letter: str) -> CodeSpectrum:
    if settings.ntc_f0 and settings.ntc_tc:
        a, b, low, high, c, d = _NTC[letter]
        soil, tc = min(max(a - b * settings.ntc_f0 * ag, low), high), c * settings.ntc_tc ** (1 + d)
        return CodeSpectrum("", soil * ag, soil * ag * settings.ntc_f0, tc / 3, tc, 4 * ag + 1.6)
    soil, *corners = _EC8[settings.rock_spectrum][letter]
    return CodeSpectrum("", soil * ag, 2.5 * soil * ag, *corners)


def fit_spectrum(periods: np.ndarray, psa: np.ndarray, pga: float, rock: RockSpectrum) -> CodeSpectrum:
    """A code's shape for a computed spectrum, by the rule that Italian microzonation studies use.

    The plateau is the mean acceleration from 0.5 to 1.5 times the period of its maximum. The mean
    pseudo-velocity from 0.8 to 1.2 times the period of its own maximum then gives TC. TB/TC and TD are those
    of the code's rock spectrum, or of NTC 2018 beside a user's table.
    """

    def mean_around_peak(values: np.ndarray, reach: float) -> float:
        peak = periods[np.argmax(np.where(periods <= _LONGEST_FITTED, values, 0))]
        return float(np.interp(peak * np.linspace(1 - reach, 1 + reach, 201), periods, values).mean())

    plateau = mean_around_peak(psa, 0.5)
    tc = mean_around_peak(psa * periods, 0.2) / plateau
    ratio, td = (
        (rock.tb / rock.tc, rock.td) if isinstance(rock, CodeSpectrum) else (1 / 3, 4 * rock.pga + 1.6)
    )
    return CodeSpectrum("Fitted", pga, plateau, ratio * tc, tc, max(td, tc))
