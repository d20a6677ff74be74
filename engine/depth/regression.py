"""Finding the coefficients (ln a, b) that fit a sample best, by each measure of misfit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import log_ndtr

from .relation import Relation, Scatter
from .sample import Sample

#: Tukey's constant for 95% efficiency on normal errors, in standard deviations.
BISQUARE_LIMIT = 4.685
#: No f0 gives ln(depth) better than this; it also keeps exact data from dividing by zero.
MIN_SCATTER = 0.02

#: Among fewer sites than this an outlier cannot be told from the rest, and a robust fit weights all alike.
MIN_SITES_FOR_OUTLIERS = 6

_MAX_ROUNDS = 60
_MAX_POINTS_IN_START = 300


@dataclass(frozen=True)
class Scheme:
    """A form of relation and the misfit to minimise: `log`, `metres`, `hertz`, or `sigmas` of frequency."""

    form: str
    misfit: str
    robust: bool = False
    fixed_b: float | None = None

    @property
    def unknowns(self) -> int:
        return 2 if self.fixed_b is None else 1

    def relation(self, coefficients: np.ndarray) -> Relation:
        # The bounds only keep a wild trial step finite. A fit that ends near them is refused afterwards.
        b = min(max(float(coefficients[1]), -20.0), -0.05) if self.fixed_b is None else self.fixed_b
        return Relation(math.exp(min(max(coefficients[0], -20.0), 20.0)), b, Scatter(0.0), form=self.form)

    def residuals(self, relation: Relation, sample: Sample) -> np.ndarray:
        """The misfit of each borehole, positive where it is deeper than the relation says."""
        if self.misfit == "log":
            return np.log(sample.depth / relation.depth(sample.f0))
        if self.misfit == "metres":
            return sample.depth - relation.depth(sample.f0)
        hertz = sample.f0 - relation.frequency(sample.depth)
        return hertz if self.misfit == "hertz" else hertz / (sample.f0_error * sample.f0)

    def gains(self, relation: Relation, sample: Sample) -> np.ndarray:
        """The misfit that one unit of ln(depth) makes at each borehole: the root of its weight in the fit."""
        if self.misfit == "log":
            return np.ones(len(sample))
        if self.misfit == "metres":
            return relation.depth(sample.f0)
        return (sample.f0 if self.misfit == "hertz" else 1 / sample.f0_error) / np.abs(
            relation.slope(sample.f0)
        )


SCHEMES = {
    "loglog": Scheme("power", "log"),
    "nonlinear": Scheme("power", "metres"),
    "weighted": Scheme("power", "sigmas"),
    "robust": Scheme("power", "log", robust=True),
    "traveltime": Scheme("traveltime", "metres"),
    "traveltime_log": Scheme("traveltime", "log"),
}


def scheme_of(method: str, fixed_b: float | None = None) -> Scheme:
    return replace(SCHEMES[method], fixed_b=fixed_b)


def regress(sample: Sample, scheme: Scheme) -> tuple[Relation, np.ndarray]:
    """The best relation, with no errors yet, and each borehole's robust weight (else 1).

    A borehole that ended above bedrock adds −2·ln Φ(−r/σ) to the sum of (r/σ)², which is the likelihood of a
    censored normal error (Tobin's model): it pulls the relation down to itself, and never up.
    """
    if sample.sites_on_bedrock < MIN_SITES_FOR_OUTLIERS:
        scheme = replace(scheme, robust=False)
    coefficients = _start(sample.select(sample.reached), scheme)
    weights = np.ones(len(sample))
    scale = 1.0
    if scheme.robust:
        first = scheme.residuals(scheme.relation(coefficients), sample)[sample.reached]
        scale = _robust_scale(first, scheme.unknowns)
    iterates = scheme.robust or not sample.reached.all()
    for _ in range(_MAX_ROUNDS if iterates else 1):
        relation = scheme.relation(coefficients)
        residuals = scheme.residuals(relation, sample)
        if scheme.robust:
            # A minimum depth that the relation exceeds is no outlier, however far it does.
            distance = np.where(sample.reached, residuals, np.maximum(residuals, 0)) / (
                BISQUARE_LIMIT * scale
            )
            weights = np.maximum(1 - distance**2, 0) ** 2
        elif iterates:
            minimum = MIN_SCATTER * float(np.median(scheme.gains(relation, sample)))
            scale = censored_scale(residuals, sample.reached, minimum)
        previous, coefficients = coefficients, _minimise(sample, scheme, coefficients, weights, scale)
        if np.abs(coefficients - previous).max() < 1e-4:
            break
    return scheme.relation(coefficients), weights


def censored_scale(residuals: np.ndarray, reached: np.ndarray, minimum: float) -> float:
    """The maximum-likelihood σ, of at least `minimum`, when some residuals are only lower limits."""
    exact, limits = residuals[reached], residuals[~reached]
    if not len(limits):
        return max(float(np.sqrt(np.mean(exact**2))), minimum)

    def cost(log_scale: float) -> float:
        scale = math.exp(log_scale)
        return len(exact) * log_scale + np.sum((exact / scale) ** 2) / 2 - np.sum(log_ndtr(-limits / scale))

    maximum = 3 * max(np.abs(exact).max(), limits.max(), minimum)
    return math.exp(minimize_scalar(cost, bounds=(math.log(minimum), math.log(maximum)), method="bounded").x)


def _minimise(
    sample: Sample, scheme: Scheme, start: np.ndarray, weights: np.ndarray, scale: float
) -> np.ndarray:
    roots = np.sqrt(weights)
    if (scheme.form, scheme.misfit) == ("power", "log") and sample.reached.all():
        return _straight_line(sample, scheme, roots)

    def misfits(coefficients: np.ndarray) -> np.ndarray:
        scaled = scheme.residuals(scheme.relation(coefficients), sample) / scale
        scaled[~sample.reached] = np.sqrt(-2 * log_ndtr(-scaled[~sample.reached]))
        return roots * scaled

    with np.errstate(over="ignore"):
        return least_squares(misfits, start, method="lm", xtol=1e-10, ftol=1e-12).x


def _straight_line(sample: Sample, scheme: Scheme, roots: np.ndarray) -> np.ndarray:
    log_f0 = np.log(sample.f0)
    design = np.column_stack([roots, roots * log_f0])[:, : scheme.unknowns]
    return np.linalg.lstsq(
        design, roots * (np.log(sample.depth) - (scheme.fixed_b or 0) * log_f0), rcond=None
    )[0]


def _start(sample: Sample, scheme: Scheme) -> np.ndarray:
    """The log-log line; for a robust fit, Siegel's repeated medians, which half the points cannot move."""
    if not scheme.robust:
        return _straight_line(sample, scheme, np.ones(len(sample)))
    x, y = np.log(sample.f0), np.log(sample.depth)
    if scheme.fixed_b is not None:
        return np.array([np.median(y - scheme.fixed_b * x)])
    some = np.argsort(x)[:: 1 + len(x) // _MAX_POINTS_IN_START]
    runs, rises = x[some, None] - x[some], y[some, None] - y[some]
    slopes = np.divide(rises, runs, out=np.full_like(runs, np.nan), where=runs != 0)
    b = np.median(np.nanmedian(slopes, axis=1))
    return np.array([np.median(y - b * x), b])


def _robust_scale(residuals: np.ndarray, unknowns: int) -> float:
    """The median absolute residual as a standard deviation, corrected for a small sample."""
    small_sample = 1 + 5 / max(len(residuals) - unknowns, 1)
    return max(1.4826 * small_sample * float(np.median(np.abs(residuals))), MIN_SCATTER)
