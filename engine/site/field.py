"""Kriging of whole columns: a Gaussian process for ln Vs over place and depth.

A column is a vector of ln Vs, one for each layer and a last one for the rock, less its prior trend. Its
covariance between two places is a sum of components, each a correlation over the map times a matrix over
depth. A reading is any weighted sum of one column's values: a layer of a profile, or the ln f0 of a borehole.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from ..mapping.barriers import Barriers

# The two sides of a fault keep e^−4, or 2%, of their correlation.
_BARRIER_STRENGTH = 4.0
# Of the prior of each fitted ln(variance): the standard deviation is known to a factor of about 2.
_PRIOR_WIDTH = 1.5
_ELEMENTS_AT_ONCE = 2_000_000


class Locations(NamedTuple):
    """Places, and the index of each one's zone. A site with no position stands for the average ground."""

    xy: np.ndarray
    zone: np.ndarray

    def take(self, rows: np.ndarray | slice) -> Locations:
        return Locations(self.xy[rows], self.zone[rows])


@dataclass(frozen=True, eq=False)
class Component:
    #: The distance over which it varies, in metres; infinite if it is the same everywhere in its zone.
    length: float
    #: False for what all zones share.
    zoned: bool
    covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class Readings:
    """`operator @ column(sites[site])` was found to be `value`, with errors of covariance `noise`."""

    sites: Locations
    site: np.ndarray
    operator: np.ndarray
    value: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(
        cls, sites: Locations, parts: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]], size: int
    ) -> Readings:
        """From the operator, values and noise of each site."""
        operators, values, noises = zip((np.zeros((0, size)), np.zeros(0), np.zeros((0, 0))), *parts)
        site = np.repeat(np.arange(len(parts)), [len(own) for own in values[1:]]).astype(int)
        return cls(sites, site, np.vstack(operators), np.concatenate(values), block_diag(*noises))

    def take(self, rows: np.ndarray) -> Readings:
        noise = self.noise[np.ix_(rows, rows)]
        return Readings(self.sites, self.site[rows], self.operator[rows], self.value[rows], noise)


def barrier_sides(barriers: Barriers, xy: np.ndarray) -> np.ndarray:
    """The turns that each line subtends at each place: (places, lines).

    This jumps by 1 across a line and is smooth round its tips. Unlike a test of sight, a distance in such
    coordinates always gives a valid covariance.

    >>> barrier_sides(Barriers.of([[(0, -9e5), (0, 9e5)]]), np.array([[-1.0, 0], [1, 0]])).round(3).tolist()
    [[0.5], [-0.5]]
    """
    line = np.cumsum(np.append(0, (barriers.start[1:] != barriers.end[:-1]).any(axis=1)))[: len(barriers)]
    sides = np.zeros((len(xy), line.max(initial=-1) + 1))
    places = np.nan_to_num(xy) @ (1, 1j)
    for number, start, end in zip(line, barriers.start @ (1, 1j), barriers.end @ (1, 1j)):
        sides[:, number] += np.angle((end - places) * np.conj(start - places)) / (2 * np.pi)
    return sides


def correlations(
    components: Sequence[Component], barriers: Barriers, first: Locations, second: Locations
) -> list[np.ndarray]:
    """Each component's correlation between two sets of sites: Matérn's of order 3/2, within a zone."""
    same = (first.zone[:, None] == second.zone).astype(float)
    linked = same * np.isfinite(first.xy[:, :1]) * np.isfinite(second.xy[:, 0])
    if barriers:
        sides = (barrier_sides(barriers, sites.xy) for sites in (first, second))
        linked *= np.exp(-_BARRIER_STRENGTH * cdist(*sides, "sqeuclidean"))
    distance = np.sqrt(3) * cdist(np.nan_to_num(first.xy), np.nan_to_num(second.xy))
    near = {
        length: linked * (1 + distance / length) * np.exp(-np.minimum(distance / length, 50))
        for length in {component.length for component in components} - {np.inf}
    }
    return [near.get(each.length, same if each.zoned else np.ones_like(same)) for each in components]


def _reading_covariances(
    components: Sequence[Component], readings: Readings, barriers: Barriers
) -> list[np.ndarray]:
    pairs, operator = np.ix_(readings.site, readings.site), readings.operator
    between = correlations(components, barriers, readings.sites, readings.sites)
    return [own[pairs] * (operator @ each.covariance @ operator.T) for each, own in zip(components, between)]


@dataclass(frozen=True, eq=False)
class VelocityField:
    """The process, given its readings."""

    components: Sequence[Component]
    readings: Readings
    barriers: Barriers

    @cached_property
    def _precision(self) -> np.ndarray:
        total = sum(_reading_covariances(self.components, self.readings, self.barriers), self.readings.noise)
        return _inverse(total)[0]

    @cached_property
    def prior(self) -> np.ndarray:
        """The covariance of a column, before any reading."""
        return np.sum([component.covariance for component in self.components], axis=0)

    def _parts(self, count: int, width: int) -> list[slice]:
        step = max(_ELEMENTS_AT_ONCE // max(width, 1), 1)
        return [slice(start, start + step) for start in range(0, count, step)]

    def mean(self, sites: Locations) -> np.ndarray:
        """The expected columns: (places, layers + 1)."""
        readings = self.readings
        by_site = np.zeros((len(readings.sites.xy), len(self.prior)))
        np.add.at(by_site, readings.site, readings.operator * (self._precision @ readings.value)[:, None])
        means = np.zeros((len(sites.xy), len(self.prior)))
        for rows in self._parts(len(means), 4 * len(by_site)):
            between = correlations(self.components, self.barriers, sites.take(rows), readings.sites)
            for component, own in zip(self.components, between):
                means[rows] += own @ (by_site @ component.covariance)
        return means

    def times(self, sites: Locations, vectors: np.ndarray) -> np.ndarray:
        """Each place's remaining covariance, times its own vectors: (places, vectors, layers + 1)."""
        readings, products = self.readings, vectors @ self.prior
        links = [readings.operator @ component.covariance for component in self.components]
        for rows in self._parts(len(vectors), vectors.shape[1] * len(readings.site)):
            between = correlations(self.components, self.barriers, sites.take(rows), readings.sites)
            between = [own[:, None, readings.site] for own in between]
            seen = sum(own * _flat(vectors[rows], link.T) for own, link in zip(between, links))
            solved = _flat(np.asarray(seen), self._precision)
            products[rows] -= sum(_flat(own * solved, link) for own, link in zip(between, links))
        return products

    def covariance(self, sites: Locations) -> np.ndarray:
        return self.times(sites, np.tile(np.eye(len(self.prior)), (len(sites.xy), 1, 1)))

    def left_out_errors(self) -> tuple[np.ndarray, np.ndarray]:
        """Each reading less what the others predict for it, and the standard deviation of that."""
        variance = 1 / np.diag(self._precision)
        return self._precision @ self.readings.value * variance, np.sqrt(variance)

    def without(self, site: int) -> VelocityField:
        return replace(self, readings=self.readings.take(np.flatnonzero(self.readings.site != site)))


def _flat(stack: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """`stack @ matrix` as one product, which is several times faster than one for each place."""
    rows = stack.shape[0] * stack.shape[1]
    return (stack.reshape(rows, stack.shape[2]) @ matrix).reshape(*stack.shape[:2], matrix.shape[1])


def _inverse(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse of a covariance, and ln of its determinant."""
    if not len(matrix):
        return matrix, 0.0
    factor = cho_factor(matrix + 1e-9 * np.eye(len(matrix)), check_finite=False)
    return cho_solve(factor, np.eye(len(matrix)), check_finite=False), 2 * np.log(np.diag(factor[0])).sum()


def fit_scales(fixed: VelocityField, free: Sequence[Component], noisy: np.ndarray) -> np.ndarray:
    """The most probable factors on the variances of the `free` components, and lastly on `noisy`.

    `noisy` holds a further variance for each reading. Each factor has a lognormal prior around 1, so what few
    readings leave open stays at its usual size.
    """
    readings, barriers = fixed.readings, fixed.barriers
    base = sum(_reading_covariances(fixed.components, readings, barriers), readings.noise)
    parts = np.array([*_reading_covariances(free, readings, barriers), np.diag(noisy)])

    def deviance(logs: np.ndarray) -> tuple[float, np.ndarray]:
        precision, determinant = _inverse(base + np.tensordot(np.exp(logs), parts, 1))
        weights = precision @ readings.value
        slopes = np.tensordot(parts, precision - np.outer(weights, weights), 2) * np.exp(logs)
        value = determinant + weights @ readings.value + logs @ logs / _PRIOR_WIDTH**2
        return value, slopes + 2 * logs / _PRIOR_WIDTH**2

    limits, options = [(-4.0, 5.0)] * len(parts), {"gtol": 0.02, "maxiter": 40}
    return np.exp(minimize(deviance, np.zeros(len(parts)), jac=True, bounds=limits, options=options).x)


def merged(components: Sequence[Component]) -> list[Component]:
    """One component for each way of varying over the map."""
    totals: dict[tuple[float, bool], np.ndarray] = {}
    for each in components:
        totals[each.length, each.zoned] = totals.get((each.length, each.zoned), 0) + each.covariance
    return [Component(length, zoned, covariance) for (length, zoned), covariance in totals.items()]
