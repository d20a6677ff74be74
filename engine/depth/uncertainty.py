"""The errors of a fitted relation: its scatter, and the covariance of its coefficients.

Least squares states errors that are right only if its weights are: in metres, say, a 10 m and a 1000 m
borehole would have to stray equally far. Here the scatter is measured apart from the fit, and carried through
the fit's own weights, so the errors are valid whichever misfit was minimised.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .calibration import Calibration
from .laws import power_to_velocity
from .published import SPREAD_BETWEEN_BASINS
from .regression import BISQUARE_LIMIT, MIN_SCATTER, Scheme, censored_scale
from .relation import Relation, Scatter
from .sample import Sample

#: A scatter known from fewer degrees of freedom than this is made up to it with the assumed one.
MIN_FREEDOM = 3
ASSUMED_SCATTER = 0.2

_MIN_SITES_FOR_DECAY = 10
_DECAYS = np.linspace(0, 1, 21)
_PRIOR_STD_OF_DECAY = 0.25
# The spread of f0 between windows is not the error of its mean, and may exceed all that boreholes show.
_MAX_SHARE_OF_F0_ERROR = 0.5


def with_errors(relation: Relation, sample: Sample, scheme: Scheme, weights: np.ndarray) -> Relation:
    """The relation with its scatter, covariance and range, from the sample that it was fitted to."""
    counted = weights > 0
    found = _with_errors(relation, sample.select(counted), scheme, weights[counted])
    if not counted.all():
        # A robust fit judges all depths by one scatter. What it ignores in thin cover may be ordinary there,
        # and must then count towards the scatter.
        estimate = Calibration(found, "").estimate(sample.f0, sample.f0_std)
        counted |= np.abs(np.log(sample.depth / estimate.depth)) <= BISQUARE_LIMIT * estimate.independent
        found = _with_errors(relation, sample.select(counted), scheme, weights[counted])
    return replace(found, n=int(sample.reached.sum()))


def _with_errors(relation: Relation, sample: Sample, scheme: Scheme, weights: np.ndarray) -> Relation:
    exact = sample.select(sample.reached)
    depth = relation.depth(sample.f0)
    residuals = np.log(sample.depth / depth)
    shape = _shape_of_scatter(relation, exact, residuals[sample.reached])
    spread = np.hypot(shape.at(depth), shape.f0_weight * relation.slope(sample.f0) * sample.f0_error)

    # The fit is linear in the residuals to first order: the coefficients shift by influence·residuals.
    jacobian = relation.sensitivity(exact.f0)
    free = jacobian[:, : scheme.unknowns]
    fit_weights = weights[sample.reached] * scheme.gains(relation, exact) ** 2
    inverse = np.linalg.pinv(free.T @ (fit_weights[:, None] * free))
    influence = (fit_weights[:, None] * free) @ inverse

    # Boreholes of one site stray together.
    site = np.unique(exact.site, return_inverse=True)[1]
    by_site = np.zeros((exact.sites_on_bedrock, scheme.unknowns))
    np.add.at(by_site, site, influence * spread[sample.reached, None])
    covariance = by_site.T @ by_site

    # A fit leans towards its own boreholes; this is the share of their variance left in the residuals.
    leaning = free / spread[sample.reached, None]
    left = np.mean(
        1 - 2 * np.sum(leaning * by_site[site], axis=1) + np.sum(leaning @ covariance * leaning, axis=1)
    )
    freedom = max(exact.sites_on_bedrock - scheme.unknowns, 0)
    measured = censored_scale(residuals / spread, sample.reached, 1e-6) ** 2 / max(left, 1e-6)
    assumed = max(MIN_FREEDOM - freedom, 0)
    typical = float(np.sqrt(np.mean(spread**2)))
    variance = (freedom * measured + assumed * (ASSUMED_SCATTER / typical) ** 2) / (freedom + assumed)
    scale = max(math.sqrt(variance), MIN_SCATTER / typical)

    full = np.zeros((2, 2))
    full[: scheme.unknowns, : scheme.unknowns] = scale**2 * covariance
    if scheme.fixed_b is not None:
        # A chosen b is as uncertain as b varies between basins. It turns the line about the boreholes.
        turn = np.array([-influence[:, 0] @ jacobian[:, 1], 1.0])
        full += SPREAD_BETWEEN_BASINS[1, 1] * np.outer(turn, turn)
    return replace(
        relation,
        scatter=replace(shape, relative=shape.relative * scale, f0_weight=shape.f0_weight * scale),
        covariance=((float(full[0, 0]), float(full[0, 1])), (float(full[0, 1]), float(full[1, 1]))),
        freedom=float(freedom + assumed),
        f0_range=(float(exact.f0.min()), float(exact.f0.max())),
        depth_range=(float(exact.depth.min()), float(exact.depth.max())),
        formal_errors=_formal_errors(relation, exact, scheme, weights[sample.reached], inverse),
        b_is_fixed=scheme.fixed_b is not None,
    )


def _shape_of_scatter(relation: Relation, sample: Sample, residuals: np.ndarray) -> Scatter:
    """How the scatter varies with depth and with the error of f0. Its size is only a first estimate."""
    depth = relation.depth(sample.f0)
    total = max(float(np.mean(residuals**2)), MIN_SCATTER**2)
    from_f0 = (relation.slope(sample.f0) * sample.f0_error) ** 2
    weight = min(1.0, _MAX_SHARE_OF_F0_ERROR * total / from_f0.mean()) if from_f0.any() else 1.0
    pivot = float(np.exp(np.mean(np.log(depth))))

    # Thin cover strays further in proportion, so try scatters that fall as depth^−decay.
    decays = _DECAYS if sample.sites_on_bedrock >= _MIN_SITES_FOR_DECAY else _DECAYS[:1]
    profiles = (depth / pivot) ** (-2 * decays[:, None])
    sizes = (total - weight * from_f0.mean()) / profiles.mean(axis=1)
    variances = sizes[:, None] * profiles + weight * from_f0
    squares = np.maximum(np.mean(residuals**2 / variances, axis=1), 1e-12)
    costs = sample.sites_on_bedrock * (np.log(squares) + np.log(variances).mean(axis=1))
    best = int(np.argmin(costs + (decays / _PRIOR_STD_OF_DECAY) ** 2))
    return Scatter(
        relative=math.sqrt(sizes[best]),
        decay=round(float(decays[best]), 2),
        pivot=pivot,
        limits=(float(depth.min()), float(depth.max())),
        f0_weight=math.sqrt(weight),
        typical_f0_error=float(np.sqrt(np.mean(sample.f0_error**2))),
    )


def _formal_errors(
    relation: Relation, sample: Sample, scheme: Scheme, weights: np.ndarray, inverse: np.ndarray
) -> tuple[float, float] | None:
    if scheme.fixed_b is not None or len(sample) <= 2:
        return None
    variance = np.sum(weights * scheme.residuals(relation, sample) ** 2) / (len(sample) - 2)
    log_a, b = np.sqrt(variance * np.diag(inverse)).tolist()
    return relation.a * log_a, b


def error_ellipse(relation: Relation, confidence: float, points: int = 120) -> np.ndarray:
    """(a, b) points round the joint confidence region, as two rows.

    The region is δᵀ·C⁻¹·δ ≤ ν·((1−p)^(−2/ν) − 1), twice the F(2, ν) quantile, in (ln a, b). With many
    boreholes the limit is χ²: 2.30 at 68.3% and 5.99 at 95%.
    """
    freedom = relation.freedom or 1e6
    radius = math.sqrt(freedom * ((1 - confidence) ** (-2 / freedom) - 1))
    variances, directions = np.linalg.eigh(np.array(relation.covariance))
    angle = np.linspace(0, 2 * np.pi, points)
    shift = (
        radius * (directions * np.sqrt(np.maximum(variances, 0))) @ np.array([np.cos(angle), np.sin(angle)])
    )
    return np.array([relation.a * np.exp(shift[0]), relation.b + shift[1]])


def velocity_ellipse(relation: Relation, confidence: float) -> np.ndarray:
    """The confidence region as (v0, x) points, in two rows.

    A law fitted through wave theory takes the shifts that the same change of depths makes in travel time.
    """
    v0, x = np.transpose(
        [power_to_velocity(a, min(b, -0.05)) for a, b in error_ellipse(relation, confidence).T]
    )
    centre_v0, centre_x = power_to_velocity(relation.a, relation.b)
    return np.array([v0 * relation.v0 / centre_v0, x + relation.x - centre_x])


def velocity_errors(relation: Relation) -> tuple[float, float]:
    """Standard errors of v0 and x, to first order, from ln v0 = ln(−4b) − ln(a)/b and x = 1 + 1/b."""
    a, b = relation.a, relation.b
    gradient = np.array([[-1 / b, 1 / b + math.log(a) / b**2], [0, -1 / b**2]])
    log_v0, x = np.sqrt(np.diag(gradient @ np.array(relation.covariance) @ gradient.T)).tolist()
    return relation.v0 * log_v0, x
