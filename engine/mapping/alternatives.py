"""Interpolators that need no variogram: inverse distance, triangles and the thin-plate spline."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from scipy.linalg import pinvh
from scipy.spatial import Delaunay, QhullError
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from .observations import Floats, Indices, is_collinear
from .settings import InterpolationSettings


class Interpolator(Protocol):
    def predict(self, xy: Floats) -> Floats: ...

    def leave_one_out(self, rows: Indices) -> Floats: ...


def alternative(xy: Floats, values: Floats, settings: InterpolationSettings) -> Interpolator | None:
    """The chosen method on these points. None for kriging, and for one point, where all methods agree."""
    if settings.method == "kriging" or len(xy) < 2:
        return None
    if settings.method == "idw":
        return InverseDistance(xy, values, settings.idw_power)
    return Triangles(xy, values) if settings.method == "tin" else ThinPlateSpline(xy, values)


class InverseDistance:
    """Σ zᵢ dᵢ⁻ᵖ / Σ dᵢ⁻ᵖ (Shepard 1968)."""

    def __init__(self, xy: Floats, values: Floats, power: float) -> None:
        self._xy, self._values, self._power = xy, values, power

    def predict(self, xy: Floats) -> Floats:
        return self._mean(cdist(xy, self._xy))

    def leave_one_out(self, rows: Indices) -> Floats:
        distances = cdist(self._xy[rows], self._xy)
        distances[np.arange(len(rows)), rows] = np.inf
        return self._mean(distances)

    def _mean(self, distances: Floats) -> Floats:
        weights = np.maximum(distances, 1e-9) ** -self._power
        return weights @ self._values / weights.sum(axis=1)


class Triangles:
    """Linear on Delaunay triangles. Outside them, the value at the nearest place on their outline."""

    def __init__(self, xy: Floats, values: Floats) -> None:
        self._origin = xy.mean(axis=0)
        self._xy, self._values = xy - self._origin, values
        try:
            self._mesh = Delaunay(self._xy)
            self._outline = self._mesh.convex_hull
        except QhullError:  # points on a line: join them in order
            self._mesh = None
            order = np.argsort(xy[:, np.ptp(xy, axis=0).argmax()])
            self._outline = np.column_stack([order, np.append(order[1:], order[-1])])

    def predict(self, xy: Floats) -> Floats:
        places = xy - self._origin
        if self._mesh is None:
            return self._on_outline(places)
        triangle = self._mesh.find_simplex(places)
        affine = self._mesh.transform[triangle]
        weights = np.einsum("nij,nj->ni", affine[:, :2], places - affine[:, 2])
        weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
        values = (weights * self._values[self._mesh.simplices[triangle]]).sum(axis=1)
        outside = (triangle < 0) | ~np.isfinite(values)
        values[outside] = self._on_outline(places[outside])
        return values

    def leave_one_out(self, rows: Indices) -> Floats:
        estimates = []
        for row in rows:
            others = self._around(row)
            estimates.append(Triangles(self._xy[others], self._values[others]).predict(self._xy[[row]])[0])
        return np.array(estimates)

    def _around(self, row: int) -> Indices:
        """The only points whose triangles change when this one is taken out."""
        if self._mesh is not None:
            starts, joined = self._mesh.vertex_neighbor_vertices
            if starts[row + 1] > starts[row]:
                return joined[starts[row] : starts[row + 1]]
        return np.delete(np.arange(len(self._xy)), row)

    def _on_outline(self, places: Floats) -> Floats:
        first, second = self._outline.T
        edge, offset = self._xy[second] - self._xy[first], places[:, None] - self._xy[first]
        share = np.clip((offset * edge).sum(axis=2) / np.maximum((edge**2).sum(axis=1), 1e-30), 0, 1)
        nearest = ((offset - share[..., None] * edge) ** 2).sum(axis=2).argmin(axis=1)
        along = share[np.arange(len(places)), nearest]
        return (1 - along) * self._values[first[nearest]] + along * self._values[second[nearest]]


class ThinPlateSpline:
    """The minimum-curvature surface through the points: a plane plus Σ cᵢ dᵢ² ln dᵢ (Duchon 1977)."""

    def __init__(self, xy: Floats, values: Floats) -> None:
        self._origin, self._scale = xy.mean(axis=0), np.ptp(xy, axis=0).max()
        self._xy, self._values = (xy - self._origin) / self._scale, values
        # Points on a line say nothing of the slope across it.
        self._axes = np.linalg.svd(self._xy, full_matrices=False)[2][: 1 if is_collinear(xy) else 2].T
        upper = self._basis(self._xy)
        plane = upper[:, len(xy) :].T
        matrix = np.vstack([upper, np.pad(plane, ((0, 0), (0, len(plane))))])
        self._inverse = pinvh(matrix, atol=0, rtol=1e-15)[:, : len(xy)]
        self._coefficients = self._inverse @ values

    def predict(self, xy: Floats) -> Floats:
        return self._basis((xy - self._origin) / self._scale) @ self._coefficients

    def leave_one_out(self, rows: Indices) -> Floats:
        """In closed form (Rippa 1999); NaN where the other points do not fix the plane."""
        pivots = self._inverse.diagonal()[rows]
        return self._values[rows] - self._coefficients[rows] / np.where(pivots > 1e-9, pivots, np.nan)

    def _basis(self, places: Floats) -> Floats:
        squared = cdist(places, self._xy, "sqeuclidean")
        return np.column_stack([xlogy(squared, squared) / 2, np.ones(len(places)), places @ self._axes])
