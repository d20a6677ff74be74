"""A survey's relation between f0 and depth, zone by zone, and the depths that it gives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .laws import positive
from .relation import Z90, Relation


@dataclass(frozen=True)
class DepthEstimate:
    """Depths with their errors. Errors are standard deviations of ln(depth), NaN where depth is.

    They are widened for a small number of boreholes, so ±1.645 of them always makes a 90% interval.
    """

    depth: np.ndarray
    #: How far a site's own ground strays from the relation. Independent between sites.
    scatter: np.ndarray
    #: From the error of f0. Independent between sites.
    measurement: np.ndarray
    #: From the error of the coefficients. Shared by all sites, so it does not average away.
    common: np.ndarray
    extrapolated: np.ndarray

    @property
    def independent(self) -> np.ndarray:
        return np.hypot(self.scatter, self.measurement)

    @property
    def total(self) -> np.ndarray:
        return np.hypot(self.independent, self.common)

    @property
    def lower(self) -> np.ndarray:
        """The 5th percentile, in metres."""
        return self.depth * np.exp(-Z90 * self.total)

    @property
    def upper(self) -> np.ndarray:
        """The 95th percentile, in metres."""
        return self.depth * np.exp(Z90 * self.total)


@dataclass(frozen=True)
class Calibration:
    """The pooled relation, and those of the zones that have their own.

    `zones` in the methods is None, one name, or an array of names shaped like the values. A name that has no
    relation of its own takes the pooled one.
    """

    pooled: Relation
    #: The way of fitting, or the name of a published or assumed relation.
    method: str
    #: `fitted`, `published` or `assumed`.
    origin: str = "fitted"
    #: A citation or a few words for a caption.
    source: str = ""
    zones: Mapping[str, Relation] = field(default_factory=dict)
    #: `hv` or `sr`: the spectral ratio whose peak the relation takes.
    ratio: str = "hv"

    @property
    def description(self) -> str:
        """One line for a caption or a method note."""
        text = f"{self.pooled.equation} ({self.source or self.method})"
        return f"{text}; own relations in zones {', '.join(self.zones)}" if self.zones else text

    def relation(self, zone: Any = None) -> Relation:
        return self.zones.get(zone_name(zone), self.pooled)

    def depth(self, f0: ArrayLike, zones: Any = None) -> np.ndarray:
        return self._apply("depth", f0, zones)

    def frequency(self, depth: ArrayLike, zones: Any = None) -> np.ndarray:
        return self._apply("frequency", depth, zones)

    def velocity(self, z: ArrayLike, zones: Any = None) -> np.ndarray:
        return self._apply("velocity", z, zones)

    def estimate(self, f0: ArrayLike, f0_std: ArrayLike | None = None, zones: Any = None) -> DepthEstimate:
        """Depth and its errors at each f0. `f0_std` is in Hz; where missing, the boreholes' is taken."""
        f0 = positive(f0)
        f0_error = positive(np.nan if f0_std is None else f0_std) / f0
        depth, scatter, measurement, common = (np.full(f0.shape, np.nan) for _ in range(4))
        extrapolated = np.zeros(f0.shape, dtype=bool)
        for relation, rows in self._groups(zones, f0.shape):
            here, model, widening = f0[rows], relation.scatter, relation.widening
            error = np.where(np.isnan(f0_error[rows]), model.typical_f0_error, f0_error[rows])
            depth[rows] = relation.depth(here)
            scatter[rows] = widening * model.at(depth[rows])
            measurement[rows] = widening * model.f0_weight * np.abs(relation.slope(here)) * error
            common[rows] = np.linalg.norm(relation.loadings(here), axis=-1)
            extrapolated[rows] = relation.extrapolates(here)
        scatter[np.isnan(depth)] = np.nan
        return DepthEstimate(depth, scatter, measurement, common, extrapolated)

    def estimate_at_depth(self, depth: ArrayLike, zones: Any = None) -> DepthEstimate:
        """The errors of a site that has this depth, such as a cell of a map."""
        return self.estimate(self.frequency(depth, zones), None, zones)

    def loadings(self, f0: ArrayLike, zones: Any = None) -> np.ndarray:
        """L, with a row per site, such that L·Lᵀ is the covariance of the common error of ln(depth)."""
        f0 = positive(f0)
        loadings = np.zeros((*f0.shape, 2 * (1 + len(self.zones))))
        for index, (relation, rows) in enumerate(self._groups(zones, f0.shape)):
            loadings[rows, 2 * index : 2 * index + 2] = relation.loadings(f0[rows])
        return loadings

    def _apply(self, method: str, values: ArrayLike, zones: Any) -> np.ndarray:
        values = np.asarray(values, dtype=float)
        results = np.full(values.shape, np.nan)
        for relation, rows in self._groups(zones, values.shape):
            results[rows] = getattr(relation, method)(values[rows])
        return results

    def _groups(self, zones: Any, shape: tuple[int, ...]) -> Iterator[tuple[Relation, np.ndarray]]:
        """Each relation, the pooled one last, with the mask of the values that it applies to."""
        rest = np.ones(shape, dtype=bool)
        if self.zones:
            names = np.vectorize(zone_name, otypes=[object])(np.asarray(zones, dtype=object))
            for name, relation in self.zones.items():
                rows = np.broadcast_to(names == name, shape)
                rest = rest & ~rows
                yield relation, rows
        yield self.pooled, rest


def zone_name(value: Any) -> str:
    """A zone's value as text, the same whether a table contains it as 2, 2.0 or "2"; empty where missing.

    >>> [zone_name(value) for value in (2.0, " clay ", None, float("nan"))]
    ['2', 'clay', '', '']
    """
    if isinstance(value, (float, np.floating)):
        return "" if np.isnan(value) else str(int(value)) if float(value).is_integer() else str(value)
    text = "" if value is None else str(value).strip()
    return "" if text == "<NA>" else text
