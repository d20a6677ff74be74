"""Fitting one relation to boreholes, and testing it on those left out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from .calibration import Calibration, DepthEstimate
from .regression import MIN_SITES_FOR_OUTLIERS, Scheme, regress, scheme_of
from .relation import Relation
from .sample import Sample
from .settings import FLATTEST_B, STEEPEST_B
from .uncertainty import with_errors

MIN_SITES = 3
#: Amid the published exponents, and that of Vs rising as the 0.23rd power of depth.
USUAL_B = -1.3
#: The highest f0 must be this many times the lowest for b to be fitted.
MIN_F0_SPAN = 1.3
#: With more sites than this, they are left out in this many groups, not singly.
MAX_FOLDS = 100

_FIT_A_ALONE = (
    "fit a alone by giving the exponent (fixed_b; "
    "published values run from -1.15 to -1.68), or use a published relation."
)


class TooFewBoreholes(InputError):
    """The boreholes are too few, too similar or too scattered to give a relation."""


class OpenExponent(TooFewBoreholes):
    """The boreholes neither fix b nor contradict its usual value."""

    def __init__(self, finding: str, remedy: str = "") -> None:
        super().__init__(f"{finding} {remedy}")
        self.finding = finding


@dataclass(frozen=True)
class LeftOut:
    """What the other boreholes predict at each one, with the 90% interval. NaN where they cannot."""

    depth: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def empty(cls, size: int) -> LeftOut:
        return cls(*(np.full(size, np.nan) for _ in range(3)))

    def select(self, rows: np.ndarray) -> LeftOut:
        return LeftOut(self.depth[rows], self.lower[rows], self.upper[rows])

    def fill(self, rows: np.ndarray, values: LeftOut | DepthEstimate) -> None:
        self.depth[rows], self.lower[rows], self.upper[rows] = values.depth, values.lower, values.upper


@dataclass(frozen=True)
class Score:
    """Errors on left-out boreholes that reached bedrock."""

    n: int
    #: In metres, which deep boreholes rule, and in ln(depth), where all count alike.
    rmse: float
    log_rmse: float
    #: In ln(depth), over the shallowest quarter.
    shallow_log_rmse: float
    #: The share inside their 90% interval.
    coverage: float


@dataclass(frozen=True)
class Fit:
    relation: Relation
    left_out: LeftOut
    #: Of each borehole in a robust fit, from 0 to 1; otherwise 1.
    weights: np.ndarray


def fit_and_test(sample: Sample, scheme: Scheme, progress: Progress | None = None) -> Fit:
    """The relation with its leave-one-out errors. Raises `TooFewBoreholes` if the sample gives none."""
    relation = fit_relation(sample, scheme)
    return scored_fit(relation, leave_out(sample, scheme, progress), sample, regress(sample, scheme)[1])


def scored_fit(relation: Relation, left_out: LeftOut, sample: Sample, weights: np.ndarray) -> Fit:
    errors = score(sample, left_out)
    if errors:
        relation = replace(relation, loo_rmse=errors.rmse, loo_log_rmse=errors.log_rmse)
    return Fit(relation, left_out, weights)


def fit_relation(sample: Sample, scheme: Scheme) -> Relation:
    """The relation with its errors.

    >>> relation = fit_relation(Sample.of([0.5, 1, 2, 4], [400, 100, 25, 6.25]), scheme_of("loglog"))
    >>> relation.equation
    'h = 100·f0^−2.000'
    """
    _check_sample(sample, scheme)
    relation = _fit(sample, scheme)
    if scheme.fixed_b is None:
        _check_exponent(relation, sample)
    return relation


def _fit(sample: Sample, scheme: Scheme) -> Relation:
    relation, weights = regress(sample, scheme)
    return with_errors(relation, sample, scheme, weights)


def _check_sample(sample: Sample, scheme: Scheme) -> None:
    sites, f0 = sample.sites_on_bedrock, sample.f0[sample.reached]
    if sites == 0:
        raise TooFewBoreholes(
            "No borehole that reached bedrock has a frequency. "
            "Measure beside one, or use a published relation."
        )
    if scheme.misfit == "sigmas" and not sample.has_f0_errors:
        raise InputError(
            "The method weighted needs the standard deviation of f0, and no pair has one. "
            "Add a field f0_std (Hz), or choose another method."
        )
    if scheme.fixed_b is not None:
        return
    if sites < MIN_SITES:
        raise TooFewBoreholes(
            f"Fitting a and b needs {MIN_SITES} separate boreholes on bedrock with a frequency, and there "
            f"{'is' if sites == 1 else 'are'} {sites}. Add boreholes, {_FIT_A_ALONE}"
        )
    if f0.max() < MIN_F0_SPAN * f0.min():
        raise OpenExponent(
            f"The boreholes are too similar to constrain b: their f0 spans only {f0.min():.3g} to "
            f"{f0.max():.3g} Hz.",
            f"Add shallower or deeper boreholes, {_FIT_A_ALONE}",
        )


def _check_exponent(relation: Relation, sample: Sample) -> None:
    # A fit may stop at a limit of b, and its error then says nothing.
    plain = _fit(sample, scheme_of("loglog")) if not STEEPEST_B <= relation.b <= FLATTEST_B else relation
    if plain is not relation and abs(plain.b - USUAL_B) > 3 * plain.widening * plain.b_std:
        trend = "falls too steeply" if relation.b < STEEPEST_B else "hardly falls, or rises,"
        raise TooFewBoreholes(
            f"In these boreholes depth {trend} as f0 rises: b is outside {STEEPEST_B:g} to {FLATTEST_B:g}, "
            "which no sedimentary cover gives. Check that the frequencies are not periods and that the "
            "boreholes end on the bedrock that resonates; otherwise mark unreliable boreholes in a field "
            f"exclude, {_FIT_A_ALONE}"
        )
    if plain is not relation or 2 * relation.b_std > -relation.b:
        raise OpenExponent(
            "The boreholes are too similar or too scattered to constrain b: it comes out as "
            f"{plain.b:.2f} ± {plain.b_std:.2f}.",
            "Check that the frequencies are not periods. Add shallower or deeper boreholes, exclude "
            f"unreliable ones, {_FIT_A_ALONE}",
        )


def leave_out(sample: Sample, scheme: Scheme, progress: Progress | None = None) -> LeftOut:
    """Predict each site from a fit to the others, with the scatter and errors found anew."""
    progress = progress or Progress()
    left_out = LeftOut.empty(len(sample))
    # Sites are dealt in order of f0, so that folds span the range and do not depend on the table's order.
    _, first, site = np.unique(sample.site, return_index=True, return_inverse=True)
    fold = np.argsort(np.lexsort((sample.depth[first], sample.f0[first])))[site] % MAX_FOLDS
    folds = np.unique(fold[sample.reached])
    for done, number in enumerate(folds):
        progress.update(done / len(folds))
        rows, rest = fold == number, sample.select(fold != number)
        distinct = len(np.unique(rest.f0[rest.reached]))
        if distinct >= scheme.unknowns and (scheme.misfit != "sigmas" or rest.has_f0_errors):
            estimate = Calibration(_fit(rest, scheme), "").estimate(sample.f0[rows], sample.f0_std[rows])
            with np.errstate(over="ignore"):
                left_out.fill(rows, estimate)
    return left_out


def score(sample: Sample, left_out: LeftOut) -> Score | None:
    rows = sample.reached & np.isfinite(left_out.depth)
    if not rows.any():
        return None
    observed, tested = sample.depth[rows], left_out.select(rows)
    log_errors = np.log(observed / tested.depth)
    return Score(
        n=int(rows.sum()),
        rmse=_rms(observed - tested.depth),
        log_rmse=_rms(log_errors),
        shallow_log_rmse=_rms(log_errors[observed <= np.quantile(observed, 0.25)]),
        coverage=float(np.mean((tested.lower <= observed) & (observed <= tested.upper))),
    )


def deviations(sample: Sample, fixed_b: float | None = None) -> np.ndarray:
    """How many standard deviations each borehole lies below (+) or above (−) a robust fit.

    The fit is robust so that outliers cannot hide one another. A minimum depth that the relation exceeds
    counts as 0, and so does everything where boreholes are too few to tell.
    """
    if sample.sites_on_bedrock < MIN_SITES_FOR_OUTLIERS:
        return np.zeros(len(sample))
    try:
        relation = fit_relation(sample, scheme_of("robust", fixed_b))
    except TooFewBoreholes:
        return np.zeros(len(sample))
    estimate = Calibration(relation, "").estimate(sample.f0, sample.f0_std)
    distance = np.log(sample.depth / estimate.depth) / estimate.total
    return np.where(sample.reached, distance, np.maximum(distance, 0))


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
