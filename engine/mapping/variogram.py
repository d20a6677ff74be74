"""Variogram models, and the experimental variogram to compare them with."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .barriers import Barriers
from .observations import Floats, Indices, diagonal

_MAX_ORIGINS = 1000
#: Pairs within this many degrees of a direction count towards its variogram.
_ANGLE_TOLERANCE = 30.0


@dataclass(frozen=True)
class Variogram:
    """γ(h) = nugget + sill·g(h/range), with g(r) one of:

    spherical 1.5r − 0.5r³ up to r = 1; exponential 1 − exp(−3r); gaussian 1 − exp(−3r²); linear r.
    `range` applies along `azimuth` (degrees clockwise from north), and range/`ratio` across it.

    >>> Variogram("spherical", nugget=1, sill=8, range=100).semivariance([50, 200]).tolist()
    [6.5, 9.0]
    """

    model: str
    nugget: float
    sill: float
    range: float
    ratio: float = 1.0
    azimuth: float = 0.0

    def reduce(self, offsets: Floats) -> Floats:
        """Offsets in metres as coordinates in which the range is 1 in every direction."""
        sine, cosine = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        return offsets @ (np.array([[sine, cosine * self.ratio], [cosine, -sine * self.ratio]]) / self.range)

    def correlation(self, reduced: Floats) -> Floats:
        """1 − g at these reduced distances, which are overwritten: this is kriging's innermost loop."""
        if self.model == "linear":
            return np.subtract(1, reduced, out=reduced)
        if self.model == "spherical":
            return spherical_correlation(reduced)
        if self.model == "gaussian":
            reduced *= reduced
        reduced *= -3
        # Far smaller numbers would be subnormal in later products, and slow them many times over.
        np.maximum(reduced, -60, out=reduced)
        return np.exp(reduced, out=reduced)

    def semivariance(self, distance: ArrayLike, *, across: bool = False) -> Floats:
        """γ along the azimuth, or across it."""
        reduced = np.array(distance, dtype=float, ndmin=1) / self.range * (self.ratio if across else 1)
        return self.nugget + self.sill * (1 - self.correlation(reduced))


def spherical_correlation(reduced: Floats) -> Floats:
    np.minimum(reduced, 1, out=reduced)
    factor = reduced * reduced
    factor *= 0.5
    factor -= 1.5
    reduced *= factor
    reduced += 1
    return reduced


@dataclass(frozen=True, eq=False)
class ExperimentalVariogram:
    """Per distance class: the mean distance, half the mean squared difference, and the pairs counted."""

    distance: Floats
    semivariance: Floats
    pairs: Indices


def experimental_variogram(
    xy: Floats,
    values: Floats,
    barriers: Barriers | None = None,
    *,
    azimuth: float | None = None,
    cutoff: float | None = None,
    classes: int = 15,
) -> ExperimentalVariogram:
    """Matheron's estimator γ(h) = Σ (zᵢ − zⱼ)² / 2N(h), by default out to a third of the survey's diagonal.

    Pairs across a barrier are left out. Past 1,000 points, an even sample of the pairs is used.
    """
    cutoff = cutoff or diagonal(xy) / 3
    sums = np.zeros((3, classes))
    for origin in range(0, len(xy) - 1, math.ceil(len(xy) / _MAX_ORIGINS)):
        offsets = xy[origin + 1 :] - xy[origin]
        distance = np.hypot(*offsets.T)
        counts = distance <= cutoff
        if azimuth is not None:
            along = offsets @ [math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))]
            counts &= np.abs(along) >= distance * math.cos(math.radians(_ANGLE_TOLERANCE))
        if barriers:
            counts[counts] = barriers.visible(xy[origin], xy[origin + 1 :][counts])
        number = np.minimum((distance[counts] / cutoff * classes).astype(int), classes - 1)
        halves = (values[origin + 1 :][counts] - values[origin]) ** 2 / 2
        sums += [np.bincount(number, weights, classes) for weights in (distance[counts], halves, None)]
    distances, halves, pairs = sums[:, sums[2] > 0]
    return ExperimentalVariogram(distances / pairs, halves / pairs, pairs.astype(np.intp))
