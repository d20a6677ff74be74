"""One kriging system: ordinary, universal or with an external drift, for one set of points."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.linalg import blas, lapack
from scipy.spatial.distance import cdist

from .model import SpatialModel
from .observations import Flags, Floats, Indices, Observations
from .variogram import spherical_correlation

_NODES = chebpts1(9)
_TO_LAGRANGE = np.linalg.inv(chebvander(_NODES, len(_NODES) - 1))
_NODE_PAIRS = np.stack(np.meshgrid(_NODES, _NODES, indexing="ij"), axis=-1).reshape(-1, 2)
#: The short cut for distant points is kept only if it is this near the full sum, in standard deviations.
_SHORT_CUT_TOLERANCE = 1e-6
_BLOCK_ELEMENTS = 60_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """On the transformed scale, one row per place."""

    mean: Floats
    #: The kriging variance.
    variance: Floats
    #: The variance that errors common to the points add, |Σ wᵢ·commonᵢ|².
    common_variance: Floats
    marker: Floats
    roughness: Floats

    def take(self, rows: Indices) -> Estimate:
        return Estimate(*(getattr(self, field.name)[rows] for field in fields(self)))


class KrigingSystem:
    """Kriging in its generalised least-squares form, so that one factorisation serves every place.

    With data z, their covariance K, drift functions F, and at a place the covariances k and drift f:

        β = H Fᵀ K⁻¹ z,  H = (Fᵀ K⁻¹ F)⁻¹
        mean = f·β + kᵀ K⁻¹ (z − F β)
        variance = C(0) − kᵀ K⁻¹ k + uᵀ H u,  u = f − Fᵀ K⁻¹ k

    `points` are already transformed. `drift_precision` is the inverse prior variance of the drift's slopes,
    which steadies them in a small neighbourhood.
    """

    def __init__(self, points: Observations, model: SpatialModel, drift_precision: float = 0.0) -> None:
        self.points, self.model = points, model
        variogram = model.variogram
        self._origin = points.xy.mean(axis=0)
        self._reduced = variogram.reduce(points.xy - self._origin)
        distances = cdist(self._reduced, self._reduced)
        # A linear variogram has no covariance, but any large enough constant minus γ gives the same answer.
        self._constant = 2 * distances.max() if variogram.model == "linear" else 0.0
        self._exact = np.flatnonzero(points.exact) if variogram.nugget > 0 else np.zeros(0, dtype=np.intp)
        self._factor = _cholesky(self._data_covariance(distances))
        self._level = points.value.mean()
        drift = model.drift.columns(points.xy, points.elevation)
        self._terms = drift.shape[1]
        # Shared errors go through the weights and stay out of K. There, being proportional to the values,
        # they would let the fit explain the ground's shape as error and bias it low (Peelle's puzzle).
        shared = points.error * np.sqrt(1 - model.independent_share)
        carried = [points.value - self._level, points.marker, points.roughness, shared, points.common]
        columns = np.column_stack([drift, *carried])
        whitened = blas.dtrsm(1.0, self._factor, columns, lower=1)
        self._white_drift, white_data = whitened[:, : self._terms], whitened[:, self._terms :]
        information = self._white_drift.T @ self._white_drift
        slopes = np.arange(1, self._terms)
        information[slopes, slopes] += drift_precision + 1e-12 * information[slopes, slopes].max(initial=0)
        self._drift_covariance = np.linalg.inv(information)
        self._coefficients = self._drift_covariance @ self._white_drift.T @ white_data
        self._white_residuals = white_data - self._white_drift @ self._coefficients

    def deviance(self) -> float:
        """−2 ln of the restricted likelihood, but for a constant: ln|K| + ln|FᵀK⁻¹F| + rᵀK⁻¹r."""
        determinants = (
            2 * np.log(self._factor.diagonal()).sum() - np.linalg.slogdet(self._drift_covariance)[1]
        )
        return float(determinants + self._white_residuals[:, 0] @ self._white_residuals[:, 0])

    @cached_property
    def misfit(self) -> float:
        """rᵀK⁻¹r over the most that chance allows it, three standard deviations above its mean."""
        freedom = max(len(self.points) - self._terms, 1)
        return float((self._white_residuals[:, 0] ** 2).sum() / (freedom + 3 * np.sqrt(2 * freedom)))

    def predict(self, xy: Floats, elevation: Floats | None = None) -> Estimate:
        """Fastest for a compact block of a few thousand places."""
        drift = self.model.drift.columns(xy, elevation)
        return self._by_short_cut(xy, drift) or self._in_full(xy, drift)

    def leave_one_out(self) -> Estimate:
        """Each point from all the others, in closed form (Dubrule 1983). Variances include its own error.

        With Q = K⁻¹ − K⁻¹ F H Fᵀ K⁻¹, the residual is (Q z)ᵢ / Qᵢᵢ and its variance 1 / Qᵢᵢ.
        """
        inverse_drift, weights = self._solved[:, : self._terms], self._solved[:, self._terms :]
        unconstrained = np.einsum("ij,ij->j", self._inverse_factor, self._inverse_factor)
        precision = unconstrained - ((inverse_drift @ self._drift_covariance) * inverse_drift).sum(axis=1)
        precision[precision < 1e-9 * unconstrained] = np.nan  # the others cannot fix the drift
        residuals = weights / precision[:, None]
        return Estimate(
            self.points.value - residuals[:, 0],
            1 / precision,
            (residuals[:, 3:] ** 2).sum(axis=1),
            self.points.marker - residuals[:, 1],
            self.points.roughness,
        )

    def error_covariance(self, place: Floats, xy: Floats) -> Floats:
        """The covariance of the kriging error at `place` with that at each of `xy`, without the nugget."""
        places = np.vstack([place, xy])
        covariance = self._covariance(places)
        whitened = covariance @ self._inverse_factor.T
        gap = self.model.drift.columns(places, None) - covariance @ self._solved[:, : self._terms]
        prior = self._structure(cdist(self.model.variogram.reduce(xy - place), [[0.0, 0.0]]))[:, 0]
        return prior - whitened[1:] @ whitened[0] + gap[1:] @ self._drift_covariance @ gap[0]

    @cached_property
    def _inverse_factor(self) -> Floats:
        return lapack.dtrtri(self._factor, lower=1)[0]

    @cached_property
    def _solved(self) -> Floats:
        """K⁻¹F beside K⁻¹(z − Fβ)."""
        return self._inverse_factor.T @ np.hstack([self._white_drift, self._white_residuals])

    def _structure(self, reduced_distances: Floats) -> Floats:
        covariance = self.model.variogram.correlation(reduced_distances)
        if self._constant:
            covariance += self._constant
        covariance *= self.model.variogram.sill
        return covariance

    def _near_exact(self, xy: Floats, exact: Indices) -> Floats:
        reduced = cdist(xy, self.points.xy[exact]) / self.model.exact_range
        return self.model.variogram.nugget * spherical_correlation(reduced)

    def _data_covariance(self, reduced_distances: Floats) -> Floats:
        points, model = self.points, self.model
        covariance = self._structure(reduced_distances)
        variances = covariance.diagonal() + model.variogram.nugget + model.independent_share * points.error**2
        if len(self._exact):
            covariance[np.ix_(self._exact, self._exact)] += self._near_exact(
                points.xy[self._exact], self._exact
            )
        np.fill_diagonal(covariance, variances)
        return covariance

    def _covariance(self, xy: Floats, rows: Indices | None = None) -> Floats:
        """Between these places and the points, or some rows of them."""
        reduced = self._reduced if rows is None else self._reduced[rows]
        covariance = self._structure(cdist(self.model.variogram.reduce(xy - self._origin), reduced))
        if len(self._exact):
            close = self._exact[_outside(self.points.xy[self._exact], xy) < self.model.exact_range]
            columns = close if rows is None else np.flatnonzero(np.isin(rows, close))
            covariance[:, columns] += self._near_exact(xy, columns if rows is None else rows[columns])
        return covariance

    def _in_full(self, xy: Floats, drift: Floats) -> Estimate:
        products, explained = np.empty((len(xy), self._solved.shape[1])), np.empty(len(xy))
        for block in _blocks(len(xy), len(self.points)):
            covariance = self._covariance(xy[block])
            products[block] = covariance @ self._solved
            whitened = blas.dtrmm(1.0, self._inverse_factor, covariance.T, lower=1, overwrite_b=1)
            explained[block] = np.einsum("ij,ij->j", whitened, whitened)
        return self._estimate(products, explained, drift)

    def _by_short_cut(self, xy: Floats, drift: Floats) -> Estimate | None:
        """The same answer, from the fact that a distant point's covariance is smooth across a small block.

        It is interpolated from 9 × 9 Chebyshev nodes, so k = Mᵀ b with a short vector b for each place, and
        kᵀK⁻¹k = bᵀ (M K⁻¹ Mᵀ) b. None if that saves nothing, or fails its check against the full sum.
        """
        if len(self.points) < 2 * len(_NODE_PAIRS) or len(xy) < 4 * len(_NODE_PAIRS):
            return None
        near = np.flatnonzero(self._not_smooth_over(xy))
        if len(near) + len(_NODE_PAIRS) > 0.7 * min(len(self.points), len(xy)):
            return None
        low, high = xy.min(axis=0), xy.max(axis=0)
        centre, half = (low + high) / 2, np.maximum((high - low) / 2, 1e-6)
        mixing = np.zeros((len(_NODE_PAIRS) + len(near), len(self.points)))
        mixing[: len(_NODE_PAIRS)] = self._covariance(centre + half * _NODE_PAIRS)
        mixing[:, near] = np.eye(len(mixing), len(near), -len(_NODE_PAIRS))
        east, north = (chebvander(axis, len(_NODES) - 1) @ _TO_LAGRANGE for axis in ((xy - centre) / half).T)
        # The form is symmetric, so one triangle with half its diagonal gives half of it.
        triangle = blas.dsyrk(1.0, blas.dtrmm(1.0, self._inverse_factor, mixing.T, lower=1), trans=1)
        np.fill_diagonal(triangle, triangle.diagonal() / 2)
        solved = mixing @ self._solved
        products, explained = np.empty((len(xy), solved.shape[1])), np.empty(len(xy))
        for block in _blocks(len(xy), len(mixing)):
            smooth = np.einsum("ij,ik->ijk", east[block], north[block]).reshape(-1, len(_NODE_PAIRS))
            basis = np.hstack([smooth, self._covariance(xy[block], near)])
            products[block] = basis @ solved
            explained[block] = np.einsum("ij,ij->j", blas.dtrmm(2.0, triangle, basis.T), basis.T)
        estimate = self._estimate(products, explained, drift)
        probes = np.linspace(0, len(xy) - 1, 12).astype(int)
        check, scale = self._in_full(xy[probes], drift[probes]), self.points.value.std()
        mean_error = np.abs(check.mean - estimate.mean[probes]).max() * scale
        variance_error = np.abs(check.variance - estimate.variance[probes]).max()
        return estimate if max(mean_error, variance_error) <= _SHORT_CUT_TOLERANCE * scale**2 else None

    def _not_smooth_over(self, xy: Floats) -> Flags:
        """The points whose covariance has a peak or a kink in or near the block of places."""
        reduced = self.model.variogram.reduce(xy - self._origin)
        low, high = reduced.min(axis=0), reduced.max(axis=0)
        gap = _outside(self._reduced, reduced)
        rough = gap < (high - low).max()
        if self.model.variogram.model == "spherical":
            farthest = np.hypot(*np.maximum(self._reduced - low, high - self._reduced).T)
            rough |= (gap <= 1) & (farthest >= 1)
        rough[self._exact] |= _outside(self.points.xy[self._exact], xy) < self.model.exact_range
        return rough

    def _estimate(self, products: Floats, explained: Floats, drift: Floats) -> Estimate:
        variogram = self.model.variogram
        gap = drift - products[:, : self._terms]
        values = products[:, self._terms :] + drift @ self._coefficients
        prior = variogram.nugget + variogram.sill * (1 + self._constant)
        variance = prior - explained + np.einsum("ij,ij->i", gap @ self._drift_covariance, gap)
        common = np.einsum("ij,ij->i", values[:, 3:], values[:, 3:])
        return Estimate(
            values[:, 0] + self._level, np.maximum(variance, 0), common, values[:, 1], values[:, 2]
        )


def _blocks(places: int, width: int) -> list[slice]:
    """Runs of places whose rows of this width fit the processor's cache."""
    step = max(_BLOCK_ELEMENTS // width, 128)
    return [slice(start, start + step) for start in range(0, places, step)]


def _outside(xy: Floats, block: Floats) -> Floats:
    """The distance of each point from the rectangle around `block`."""
    east, north = block.T
    beyond = np.maximum([east.min(), north.min()] - xy, xy - [east.max(), north.max()])
    return np.hypot(*np.maximum(beyond, 0).T)


def _cholesky(covariance: Floats) -> Floats:
    """The lower factor. A matrix that rounding has made singular gets the smallest nugget it needs."""
    variances = covariance.diagonal().copy()
    for jitter in (1e-12, 1e-10, 1e-8, 1e-6, 1e-4):
        np.fill_diagonal(covariance, variances * (1 + jitter))
        factor, failure = lapack.dpotrf(covariance.T, lower=1, clean=1)
        if not failure:
            return factor
    raise np.linalg.LinAlgError("The covariance of the points is not positive definite")
