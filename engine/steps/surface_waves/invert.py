"""From dispersion and H/V curves to a Vs profile with its uncertainty."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ...arrays.curve import DispersionCurve, SitePosition
from ...core.dependencies import require
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from ...ground.model import LayeredModel
from ...inversion.bounds import Bounds
from ...inversion.derived_bounds import bounds_around, derive_bounds, shows_velocity_inversion
from ...inversion.diagnostics import diagnose
from ...inversion.ensemble import draw_ensemble
from ...inversion.observations import peak_frequency, targets_from
from ...inversion.result import Inversion
from ...inversion.search import Run, best_of, search
from ...inversion.settings import InversionSettings
from ...inversion.space import ParameterSpace
from ...inversion.targets import DispersionTarget, Problem
from ...noise.curve import Curve
from ...noise.result import StationResult

_BARELY_FITTED = 0.7
# Freeing the order always helps a little. It must do more than that to be believed.
_CLEARLY_BETTER = 0.6


def invert(
    dispersion: DispersionCurve | None = None,
    bounds: Bounds | None = None,
    hv: Curve | None = None,
    settings: InversionSettings | None = None,
    *,
    profile: LayeredModel | None = None,
    site: str = "",
    position: SitePosition | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Inversion:
    """Search for the models that fit these curves and `settings.f0`, inside given or derived bounds.

    A measured `profile` takes the place of bounds. The site's name and position default to those of the
    dispersion curve.
    """
    require("numba")
    settings, progress = settings or InversionSettings(), progress or Progress()
    if hv is not None and peak_frequency(hv, settings) is None:
        hv = _with_peak(hv, progress)
    if profile is not None:
        if bounds is not None:
            raise InputError("Both a profile and a table of bounds were given. Give one of them.")
        bounds = bounds_around(profile, peak_frequency(hv, settings), settings)
    problem = pose_problem(dispersion, bounds, hv, settings, progress)
    progress.info(
        f"Fitting {listing(target.name for target in problem.targets)} with {len(problem.space)} free "
        f"parameters: {settings.models:,} models by the {settings.method} algorithm. The first inversion on "
        "a computer also compiles its solvers, which can take a minute."
    )
    runs = search(problem, settings, progress.part(0, 0.5), executor)
    if settings.velocity_order == "auto" and _may_need_slow_layers(problem, runs, settings):
        free = pose_problem(dispersion, bounds, hv, replace(settings, velocity_order="free"), progress)
        if free.space.follows.sum() < problem.space.follows.sum():
            problem, runs = _better_order(problem, runs, free, settings, progress.part(0.5, 0.7), executor)
    ensemble = draw_ensemble(problem, runs, settings, progress.part(0.7, 1), executor)
    result = Inversion(
        problem,
        ensemble,
        settings,
        tuple(np.array(run.history) for run in runs),
        site=site or (dispersion.site if dispersion is not None else ""),
        position=position or (dispersion.position if dispersion is not None else None),
        f0=peak_frequency(hv, settings),
        hv=hv,
    )
    for warning in diagnose(result):
        progress.warn(warning)
    progress.info(f"Misfit {result.misfit:.3g}; Vs30 {result.vs30.best:.0f} m/s, class {result.site_class}.")
    return replace(result, warnings=tuple(progress.warnings))


def _may_need_slow_layers(problem: Problem, runs: list[Run], settings: InversionSettings) -> bool:
    """Whether a dispersion curve rises with frequency, or was fitted only barely or not at all."""
    return shows_velocity_inversion(problem.targets) or any(
        isinstance(target, DispersionTarget) and misfit > _BARELY_FITTED * settings.acceptable_misfit
        for target, misfit in zip(problem.targets, best_of(runs).best_misfits)
    )


def _better_order(
    rising: Problem,
    runs: list[Run],
    free: Problem,
    settings: InversionSettings,
    progress: Progress,
    executor: Executor | None,
) -> tuple[Problem, list[Run]]:
    """The free problem and its runs if dispersion clearly needs a slow layer; else the rising one.

    H/V has no vote: a zigzag of stiff and soft layers can reconcile any peak with any dispersion curve.
    """
    progress.info("Searching again, with Vs free to decrease with depth.")
    curves = tuple(target for target in rising.targets if isinstance(target, DispersionTarget))
    joint = len(curves) < len(rising.targets)
    ordered = (
        search(replace(rising, targets=curves), settings, progress.part(0, 0.2), executor) if joint else runs
    )
    before = best_of(ordered).misfit
    if not _may_need_slow_layers(replace(rising, targets=curves), ordered, settings):
        return rising, runs
    freed = search(replace(free, targets=curves), settings, progress.part(0.2, 0.5 if joint else 1), executor)
    after = best_of(freed).misfit
    if after >= _CLEARLY_BETTER * before:
        return rising, runs
    progress.warn(
        f"Vs may decrease with depth here, since that lowers the dispersion misfit from {before:.2f} to "
        f"{after:.2f}. If the curve has only jumped to a higher mode, trim it or renumber those points."
    )
    return free, search(free, settings, progress.part(0.5, 1), executor) if joint else freed


def _with_peak(hv: Curve, progress: Progress) -> Curve:
    """The curve with the peak that H/V processing would pick on it, if it has a clear one."""
    picked = StationResult.from_curves("", [hv]).interpret()
    if picked.status != "peak":
        return hv
    progress.warn(f"The H/V curve came with no peak frequency, so it was picked: {picked.f0:.3g} Hz.")
    return replace(hv, f0=picked.f0)


def pose_problem(
    dispersion: DispersionCurve | None,
    bounds: Bounds | None,
    hv: Curve | None,
    settings: InversionSettings,
    progress: Progress,
) -> Problem:
    """The targets, and the space of models that the bounds and settings leave open."""
    targets = targets_from(dispersion, hv, settings, progress)
    order = settings.velocity_order
    if bounds is None:
        has_ratios = not all(isinstance(target, DispersionTarget) for target in targets)
        f0 = peak_frequency(hv, settings) if has_ratios else None
        bounds = derive_bounds(targets, f0, settings, free=order == "free")
        order = "increasing" if order == "auto" else order
    elif settings.borehole_depth is not None:
        bounds = bounds.with_bedrock_at(settings.borehole_depth)
    space = ParameterSpace(bounds.ordered(order))
    if not len(space):
        raise InputError(
            f"{bounds.source}: every value is fixed, so there is nothing to search. Give ranges."
        )
    return Problem(space, targets)


def choose_profile(models: Sequence[LayeredModel], site: str = "") -> LayeredModel:
    """The only profile or the one named like the site; of an ensemble, the best model."""
    names = [model.site or model.name for model in models]
    if len(set(names)) > 1:
        models = [model for model, name in zip(models, names) if name.lower() == site.lower()] or models
    if len(models) > 1 and (len({model.site for model in models}) > 1 or models[0].misfit is None):
        raise InputError(
            f"There are several profiles. Name the site as one of: {listing(dict.fromkeys(names))}."
        )
    return min(models, key=lambda model: model.misfit or 0.0)


def choose_curve(curves: Mapping[str, Curve], station: str, site: str = "") -> Curve:
    """The named station's curve, or else the only one, or else that of the station named like the site."""
    if len(curves) == 1 and (not station or "" in curves):
        return next(iter(curves.values()))
    wanted = station or site
    matches = [wanted] if wanted in curves else [name for name in curves if name.lower() == wanted.lower()]
    if len(matches) == 1:
        return curves[matches[0]]
    problem = f"have no station {station!r}" if station else "are of several stations"
    raise InputError(f"The H/V curves {problem}. Name the station at this site, one of: {listing(curves)}.")
