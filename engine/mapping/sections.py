"""Vertical sections along lines: where they are sampled, what is projected on them, how they are shaded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..depth.relation import Relation
from ..ground.model import ModelBatch
from ..noise.curve import Curve
from .grid import round_up

MAX_POINTS = 20_000
_AUTOMATIC_POINTS = 500


@dataclass(frozen=True)
class Marker:
    """A borehole or station, projected on the line. Depths are NaN where it has none."""

    id: str
    distance: float
    offset: float
    depth: float
    lower: float = np.nan
    upper: float = np.nan
    reached: bool = True


@dataclass(frozen=True, eq=False)
class Shading:
    """`values` has a row for each distance. `depth` is below the ground, and has the same shape."""

    #: `velocity` or `hv`.
    quantity: str
    distance: np.ndarray
    depth: np.ndarray
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class Section:
    """Values along one line, NaN where a raster has none. `ground` is None where no elevation is known."""

    name: str
    crs: str
    distance: np.ndarray
    easting: np.ndarray
    northing: np.ndarray
    depth: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    ground: np.ndarray | None = None
    #: Distances at which the line turns.
    bends: tuple[float, ...] = ()
    boreholes: tuple[Marker, ...] = ()
    stations: tuple[Marker, ...] = ()
    shading: Shading | None = None
    #: Sentences for the caption.
    notes: tuple[str, ...] = ()
    exaggeration: float | None = None

    @property
    def deepest(self) -> float:
        """The maximum depth that the section has to show."""
        markers = [
            depth for marker in self.boreholes + self.stations for depth in (marker.depth, marker.upper)
        ]
        return float(np.nanmax([1.0, *self.depth, *self.upper, *markers]))


@dataclass(frozen=True, eq=False)
class SectionLine:
    """A line on the map, as an (n, 2) array of distinct vertices in metres.

    >>> trace = SectionLine.through([(0, 0), (100, 0), (100, 50)])
    >>> trace.length, [values.tolist() for values in trace.project(np.array([[110.0, 20.0]]))]
    (150.0, [[120.0], [10.0]])
    """

    vertices: np.ndarray

    @classmethod
    def through(cls, points: Sequence[Sequence[float]]) -> SectionLine:
        vertices = np.asarray(points, dtype=float)[:, :2]
        return cls(vertices[np.r_[True, np.diff(vertices, axis=0).any(axis=1)]])

    @property
    def chainage(self) -> np.ndarray:
        """The distance of each vertex from the start."""
        return np.r_[0, np.cumsum(np.hypot(*np.diff(self.vertices, axis=0).T))]

    @property
    def length(self) -> float:
        return float(self.chainage[-1])

    def bends(self, least_degrees: float = 15.0) -> tuple[float, ...]:
        steps = np.diff(self.vertices, axis=0) @ np.array([1, 1j])
        turns = np.abs(np.angle(steps[1:] / steps[:-1], deg=True))
        return tuple(self.chainage[1:-1][turns >= least_degrees].tolist())

    def distances(self, spacing: float | None = None) -> np.ndarray:
        """Multiples of the spacing, and the line's end."""
        spacing = spacing or round_up(self.length / _AUTOMATIC_POINTS)
        if self.length / spacing > MAX_POINTS:
            raise InputError(
                f"A spacing of {spacing:g} m puts over {MAX_POINTS:,} points on a line of {self.length:,.0f} "
                f"m. Use {round_up(self.length / MAX_POINTS):g} m or more."
            )
        return np.r_[np.arange(0, self.length * (1 - 1e-9), spacing), self.length]

    def positions(self, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        easting, northing = (np.interp(distance, self.chainage, values) for values in self.vertices.T)
        return easting, northing

    def project(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far along the line each point's nearest place is, and how far the point is from it."""
        along, offset = np.full(len(points), np.nan), np.full(len(points), np.inf)
        for start, step, before in zip(self.vertices, np.diff(self.vertices, axis=0), self.chainage):
            share = np.clip((points - start) @ step / (step @ step), 0, 1)
            away = np.hypot(*(points - start - share[:, None] * step).T)
            nearer = away < offset
            along[nearer], offset[nearer] = before + share[nearer] * np.hypot(*step), away[nearer]
        return along, offset


def compass_point(east: float, north: float) -> str:
    """
    >>> compass_point(-1, 1)
    'NW'
    """
    return ("N", "NE", "E", "SE", "S", "SW", "W", "NW")[round(np.degrees(np.arctan2(east, north)) / 45) % 8]


def velocity_shading(distance: np.ndarray, bedrock: np.ndarray, columns: ModelBatch) -> Shading:
    """Vs(z) from the ground down to bedrock, in the column at each distance."""
    # Levels crowd towards the surface, where Vs changes fastest.
    depth = np.outer(np.nan_to_num(bedrock), np.linspace(0, 1, 40) ** 2)
    layers = np.sum(columns.tops[:, None, 1:-1] < depth[..., None] * (1 - 1e-6), axis=2)
    values = np.take_along_axis(columns.vs, layers, axis=1)
    values[np.isnan(bedrock)] = np.nan
    return Shading("velocity", distance, depth, values)


def migrated_shading(
    distance: np.ndarray, bottom: float, soundings: Sequence[tuple[Marker, Curve, Relation]], reach: float
) -> Shading:
    """H/V against depth: each frequency f is drawn at the depth h(f) of its station's relation.

    Between two stations ln(H/V) is interpolated at equal fractions of their depths to bedrock, so that a
    dipping interface stays one peak and does not fade into two. Beyond `reach` of every station it is blank.
    """
    soundings = sorted(soundings, key=lambda sounding: sounding[0].distance)
    places = np.array([marker.distance for marker, _, _ in soundings])
    depths = np.array([marker.depth for marker, _, _ in soundings])
    known = depths > 0

    def stretch(at: np.ndarray) -> np.ndarray:
        return np.interp(at, places[known], depths[known]) if known.any() else np.ones(len(at))

    levels = np.linspace(0, bottom, 241)
    levels[0] = levels[1] / 2
    total, weights = (np.zeros((len(distance), len(levels))) for _ in range(2))
    own_stretches = np.where(known, depths, stretch(places))
    for (marker, curve, relation), own_stretch in zip(soundings, own_stretches):
        # Stations projected on one place share its weight.
        knots = np.unique(places)
        weight = np.interp(distance, knots, knots == marker.distance)
        rows = weight > 0
        at_station = np.outer(own_stretch / stretch(distance[rows]), levels)
        ln_hv = np.log(curve.at(relation.frequency(at_station)))
        total[rows] += weight[rows, None] * np.nan_to_num(ln_hv)
        weights[rows] += weight[rows, None] * np.isfinite(ln_hv)
    values = np.exp(np.divide(total, weights, out=np.full_like(total, np.nan), where=weights >= 0.5))
    values[np.abs(distance[:, None] - places).min(axis=1) > reach] = np.nan
    levels[0] = 0
    return Shading("hv", distance, np.broadcast_to(levels, values.shape), values)
