"""Estimates at places, on a grid, or at each point from the others, from a model and its points."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..core.progress import Progress
from .alternatives import Interpolator, alternative
from .barriers import Barriers
from .grid import Grid
from .kriging import Estimate, KrigingSystem
from .model import SpatialModel
from .observations import Flags, Floats, Indices, Observations
from .patches import Neighbourhoods, Patch
from .settings import InterpolationSettings
from .transforms import Transform

Z90 = 1.6448536269514722
_TILE = 48
_CACHED_ELEMENTS = 4_000_000
_CHANNELS = 5


@dataclass(frozen=True, eq=False)
class Channels:
    """A normal distribution on the transformed scale at each place; NaN where there is none."""

    #: Along the first axis: mean, variance, marker, the share that ignores barriers, common variance.
    channels: NDArray[Any]

    @property
    def mean(self) -> NDArray[Any]:
        return self.channels[0]

    @property
    def variance(self) -> NDArray[Any]:
        return self.channels[1]

    @property
    def common_variance(self) -> NDArray[Any]:
        """The part of the variance that comes from errors which the points share."""
        return self.channels[4]

    @property
    def marker(self) -> NDArray[Any]:
        return self.channels[2]

    @property
    def cut_off(self) -> Flags:
        """Where barriers hide every point."""
        return self.channels[3] > 0.5


@dataclass(frozen=True, eq=False)
class Prediction(Channels):
    """That of one model."""

    transform: Transform
    #: The minimum value that the map may take.
    floor: float

    def quantile(self, score: float = 0.0) -> NDArray[Any]:
        """The value this many standard deviations above the median, in the unit of the data."""
        values = self.transform.backward(self.mean + score * np.sqrt(self.variance))
        return np.maximum(values, self.floor, out=values)


@dataclass(frozen=True, eq=False)
class _Local:
    """The interpolators of one neighbourhood."""

    rows: Indices
    system: KrigingSystem
    other: Interpolator | None


class Predictor:
    """`points` are distinct places with untransformed values."""

    def __init__(
        self,
        points: Observations,
        model: SpatialModel,
        settings: InterpolationSettings,
        barriers: Barriers | None = None,
    ) -> None:
        self.points, self.model, self.settings = points, model, settings
        self.barriers = barriers or Barriers.of()
        self.transformed = model.transform.apply(points)
        self.neighbourhoods = Neighbourhoods(points.xy, self.barriers, settings.neighbours)
        self._floor = -np.inf if settings.allow_negative or points.value.min() < 0 else 0.0
        self._spread = float(self.transformed.value.var()) or model.variogram.sill
        self._roughness_limits = points.roughness.min(), points.roughness.max()
        self._recent: dict[bytes, _Local] = {}

    def at(self, xy: Floats, elevation: Floats | None = None, progress: Progress | None = None) -> Prediction:
        def evaluate(local: _Local, places: Indices) -> Floats:
            return self._predict(local, xy[places], None if elevation is None else elevation[places])

        return self._blend(xy, evaluate, progress or Progress())

    def leave_one_out(self, progress: Progress | None = None) -> Prediction:
        """Each point's measured value as the others predict it; NaN for one that no other can see."""

        def evaluate(local: _Local, places: Indices) -> Floats:
            position = np.minimum(np.searchsorted(local.rows, places), len(local.rows) - 1)
            other = None if local.other is None else local.other.leave_one_out(position)
            channels = self._channels(local, local.system.leave_one_out().take(position), other)
            return np.where(local.rows[position] == places, channels, np.nan)

        return self._blend(self.points.xy, evaluate, progress or Progress())

    def on_grid(
        self,
        grid: Grid,
        mapped: Flags,
        elevation: NDArray[Any] | None = None,
        progress: Progress | None = None,
    ) -> Prediction:
        """At the centres of the `mapped` cells, in single precision."""
        progress = progress or Progress()
        totals = np.zeros((_CHANNELS, *grid.shape), dtype=np.float32)
        weights = np.zeros(grid.shape, dtype=np.float32)
        eastings, northings = grid.eastings, grid.northings
        patches = self.neighbourhoods.patches(np.array(grid.bounds[:2]), np.array(grid.bounds[2:]))
        for done, patch in enumerate(patches):
            tiles = list(_tiles(patch, eastings, northings))
            for number, tile in enumerate(tiles):
                progress.update((done + number / len(tiles)) / len(patches))
                rows, columns = np.nonzero(mapped[tile])
                xy = np.column_stack([eastings[tile[1]][columns], northings[tile[0]][rows]])
                heights = None if elevation is None else elevation[tile][rows, columns]
                channels = np.empty((_CHANNELS, len(xy)))
                for places, local, cut_off in self._groups(patch, xy):
                    found = self._predict(local, xy[places], None if heights is None else heights[places])
                    channels[:, places] = self._mark(found, cut_off)
                weight, cells = patch.weight(xy), mapped[tile]
                for total, channel in zip(totals, channels):
                    total[tile][cells] += channel * weight
                weights[tile][cells] += weight
        weights[weights == 0] = np.nan
        totals /= weights
        return Prediction(totals, self.model.transform, self._floor)

    def _blend(
        self, xy: Floats, evaluate: Callable[[_Local, Indices], Floats], progress: Progress
    ) -> Prediction:
        totals, weights, tree = np.zeros((_CHANNELS, len(xy))), np.zeros(len(xy)), cKDTree(xy)
        patches = self.neighbourhoods.patches(xy.min(axis=0), xy.max(axis=0))
        for done, patch in enumerate(patches):
            progress.update(done / len(patches))
            inside = np.array(tree.query_ball_point(patch.centre, patch.reach, p=np.inf), dtype=np.intp)
            for group, local, cut_off in self._groups(patch, xy[inside]):
                channels = self._mark(evaluate(local, inside[group]), cut_off)
                known = np.isfinite(channels[0])
                places = inside[group][known]
                weight = patch.weight(xy[places])
                totals[:, places] += channels[:, known] * weight
                weights[places] += weight
        return Prediction(totals / np.where(weights > 0, weights, np.nan), self.model.transform, self._floor)

    def _groups(self, patch: Patch, xy: Floats) -> Iterator[tuple[Indices, _Local, bool]]:
        for places, viewpoint in self.neighbourhoods.views(patch, xy):
            rows, cut_off = self.neighbourhoods.points_for(viewpoint)
            yield places, self._local(rows), cut_off

    def _local(self, rows: Indices) -> _Local:
        key = rows.tobytes()
        if key not in self._recent:
            if len(self._recent) * len(rows) ** 2 > _CACHED_ELEMENTS or len(self._recent) > 64:
                self._recent.clear()
            points = self.transformed.take(rows)
            drift_precision = 0.0 if len(rows) == len(self.points) else 1 / self._spread
            system = KrigingSystem(points, self.model, drift_precision)
            self._recent[key] = _Local(rows, system, alternative(points.xy, points.value, self.settings))
        return self._recent[key]

    def _predict(self, local: _Local, xy: Floats, elevation: Floats | None) -> Floats:
        other = None if local.other is None else local.other.predict(xy)
        return self._channels(local, local.system.predict(xy, elevation), other)

    def _channels(self, local: _Local, kriged: Estimate, other: Floats | None) -> Floats:
        factor = self.model.widening**2 * np.exp(2 * np.clip(kriged.roughness, *self._roughness_limits))
        if self.barriers and not self.settings.by_hand and local.system.misfit > 1:
            # Past a barrier's tip both sides are in sight, and may differ far more than the variogram allows.
            factor = np.maximum(factor, local.system.misfit)
        mean, variance = kriged.mean, kriged.variance * factor + kriged.common_variance
        if other is not None:
            # Under the variogram, any other estimate's mean squared error is kriging's plus this.
            mean, variance = other, variance + (other - kriged.mean) ** 2
        return np.stack([mean, variance, kriged.marker, np.zeros(len(mean)), kriged.common_variance])

    def _mark(self, channels: Floats, cut_off: bool) -> Floats:
        if cut_off:
            # The step across the barrier is unknown: take it as the difference of two unrelated values.
            channels[1] += 2 * self._spread
            channels[3] = 1
        return channels


def _tiles(patch: Patch, eastings: Floats, northings: Floats) -> Iterator[tuple[slice, slice]]:
    """The rows and columns under a patch, in blocks small enough to stay in the processor's cache."""

    def spans(coordinates: Floats, centre: float) -> list[slice]:
        first, stop = np.searchsorted(coordinates, [centre - patch.reach, centre + patch.reach]).tolist()
        pieces = max(round((stop - first) / _TILE), 1)
        edges = [first + (stop - first) * piece // pieces for piece in range(pieces + 1)]
        return [slice(start, end) for start, end in zip(edges, edges[1:]) if end > start]

    for rows in spans(-northings, -patch.centre[1]):
        for columns in spans(eastings, patch.centre[0]):
            yield rows, columns
