"""How the other fitting methods, and the published relations, do on the same boreholes."""

from __future__ import annotations

from contextlib import suppress

from ..core.errors import InputError
from ..core.progress import Progress
from .fitting import LeftOut, Score, fit_and_test, score
from .published import PUBLISHED, named_calibration
from .regression import SCHEMES, scheme_of
from .relation import Relation
from .sample import Sample
from .settings import METHODS, RelationSettings


def compare_methods(
    sample: Sample, fixed_b: float | None = None, progress: Progress | None = None
) -> dict[str, tuple[Relation, Score]]:
    """The pooled relation and leave-one-out score of each quick method that can be used on this sample."""
    results = {}
    for method in (method for method in METHODS if method in SCHEMES):
        with suppress(InputError):
            fit = fit_and_test(sample, scheme_of(method, fixed_b), progress and progress.part(1, 1))
            if errors := score(sample, fit.left_out):
                results[method] = fit.relation, errors
    return results


def compare_published(sample: Sample) -> dict[str, tuple[Relation, Score]]:
    results = {}
    for name in PUBLISHED:
        calibration = named_calibration(RelationSettings(name))
        if calibration:
            estimate = calibration.estimate(sample.f0, sample.f0_std)
            if errors := score(sample, LeftOut(estimate.depth, estimate.lower, estimate.upper)):
                results[name] = calibration.pooled, errors
    return results
