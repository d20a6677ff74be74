"""The statistical model of a map: a transform, a drift, a variogram and the errors of the points."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .observations import Floats, Observations, is_collinear
from .transforms import Transform
from .variogram import Variogram


@dataclass(frozen=True, eq=False)
class Drift:
    """The known functions that the mean follows: a constant, a plane, and the ground's elevation.

    Each is scaled to unit variance over the points.
    """

    centre: Floats = field(default_factory=lambda: np.zeros(2))
    #: Columns are the plane's directions: none, two, or one for points on a line.
    axes: Floats = field(default_factory=lambda: np.zeros((2, 0)))
    #: Mean, standard deviation, and the lowest and highest elevation to which the drift is extended.
    terrain: tuple[float, float, float, float] | None = None

    @classmethod
    def of(cls, points: Observations, *, plane: bool, elevation: bool) -> Drift:
        centre, axes, terrain = points.xy.mean(axis=0), np.zeros((2, 0)), None
        if plane:
            _, spread, directions = np.linalg.svd(points.xy - centre, full_matrices=False)
            kept = 1 if is_collinear(points.xy) else 2
            axes = directions[:kept].T / spread[:kept] * np.sqrt(len(points))
        if elevation:
            heights, margin = points.elevation, np.ptp(points.elevation) / 2
            terrain = heights.mean(), heights.std(), heights.min() - margin, heights.max() + margin
        return cls(centre, axes, terrain)

    @property
    def terms(self) -> int:
        return 1 + self.axes.shape[1] + (self.terrain is not None)

    def columns(self, xy: Floats, elevation: Floats | None) -> Floats:
        columns = np.ones((len(xy), self.terms))
        if self.axes.size:
            columns[:, 1 : 1 + self.axes.shape[1]] = (xy - self.centre) @ self.axes
        if self.terrain is not None:
            if elevation is None:
                raise ValueError("A model with elevation as drift needs the elevation of each place")
            mean, deviation, lowest, highest = self.terrain
            columns[:, -1] = (np.clip(elevation, lowest, highest) - mean) / deviation
        return columns


@dataclass(frozen=True, eq=False)
class SpatialModel:
    """Everything but `transform` is on the transformed scale."""

    variogram: Variogram
    transform: Transform = field(default_factory=Transform)
    drift: Drift = field(default_factory=Drift)
    #: The share of each point's error variance that is its alone. The rest does not show as
    #: differences between neighbours, so they share it, and it does not average away.
    independent_share: float = 1.0
    #: Around an exact point the nugget is a continuous structure of this range, in metres.
    exact_range: float = 1.0
    #: The factor on kriging's standard deviation that makes the bounds agree with cross-validation.
    widening: float = 1.0
