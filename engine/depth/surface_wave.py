"""The surface-wave fit of García-Jerez et al. 2006 (eq. 10) as a relation between f0 and depth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.dependencies import require
from ..core.progress import Progress
from .fitting import Fit, LeftOut, fit_relation, leave_out, scored_fit
from .regression import Scheme, scheme_of
from .relation import Relation, Scatter
from .sample import Sample
from .settings import CalibrationSettings
from .uncertainty import with_errors


def fit_by_surface_waves(sample: Sample, settings: CalibrationSettings, progress: Progress) -> Fit:
    """The Vs(z) law whose theoretical H/V peaks best fit the measured f0, tabulated for cheap use."""
    # This also refuses a poor sample before the slow work starts.
    first_guess = fit_relation(sample, scheme_of("loglog"))
    require("numba")
    from .velocity_law import fit_surface_wave

    # The wave fit knows no minimum depths. Those that the relation would contradict enter as they are.
    binding = sample.select(sample.reached | (sample.depth > first_guess.depth(sample.f0)))
    found = fit_surface_wave(
        binding.f0,
        binding.depth,
        bedrock_vs=settings.surface_wave_bedrock_vs,
        load_ratio=settings.surface_wave_load_ratio,
        misfit=settings.surface_wave_misfit,
        progress=progress.part(0, 0.95),
    )
    curve = tuple(zip(found.curve_f0[::-1].tolist(), found.curve_depth[::-1].tolist()))
    relation = Relation(
        1.0, -1.0, Scatter(0.0), form="curve", curve=curve, velocity_law=(float(found.beta0), float(found.x))
    )
    b, log_a = np.polyfit(np.log(binding.f0), np.log(relation.depth(binding.f0)), 1).tolist()
    weights = np.ones(len(sample))
    relation = replace(relation, a=float(np.exp(log_a)), b=b)
    relation = with_errors(relation, sample, Scheme("curve", settings.surface_wave_misfit), weights)

    # Leaving a site out shifts and tilts the curve but hardly bends it. With the bend divided out, the refits
    # are those of a power law, and need no new wave computation.
    bend = relation.depth(sample.f0) / relation.as_power_law().depth(sample.f0)
    straight = leave_out(
        replace(sample, depth=sample.depth / bend),
        Scheme("power", settings.surface_wave_misfit),
        progress.part(0.95, 1),
    )
    left_out = LeftOut(straight.depth * bend, straight.lower * bend, straight.upper * bend)
    return scored_fit(replace(relation, formal_errors=None), left_out, sample, weights)
