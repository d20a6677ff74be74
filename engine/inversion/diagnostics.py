"""Warnings about an inversion's fit, resolution and bounds."""

from __future__ import annotations

import math

import numpy as np

from ..core.wording import listing
from .result import Inversion
from .targets import DispersionTarget

_ON_BOUND = 0.02
_NEAR_BOUND = 0.15
_MIN_STEP = 0.03
_LIKELY_CLASS = 0.9
_MIN_ENSEMBLE = 20
# With fewer, the ensemble's walks are too short to forget where they started.
_MIN_MODELS = 8000
PARAMETER_NAMES = {
    "vs": "Vs",
    "vs_bottom": "Vs at the base",
    "vp": "Vp/Vs",
    "vp_bottom": "Vp/Vs at the base",
    "thickness": "thickness",
    "depth": "depth",
    "density": "density",
}


def diagnose(result: Inversion) -> list[str]:
    notes = [*_poor_fits(result), *_reach(result)]
    if on_bounds := parameters_on_bounds(result):
        notes.append(
            f"The best model lies on a bound: {listing(on_bounds, most=12)}. "
            "Unless that bound is a known constraint, widen it in a table of bounds and run again."
        )
    shares = result.class_shares
    if shares[result.site_class] < _LIKELY_CLASS:
        notes.append(f"The site class is uncertain: the acceptable models are {result.class_probabilities}.")
    if len(result.ensemble) < _MIN_ENSEMBLE:
        notes.append(
            f"Only {len(result.ensemble)} different acceptable models were found, so the ranges are too "
            "narrow. Try more models, or check that the uncertainties are realistic."
        )
    elif result.settings.models < _MIN_MODELS:
        notes.append(
            f"{result.settings.models:,} models give only a preliminary result: "
            f"the ranges are likely too narrow. Try at least {_MIN_MODELS:,}."
        )
    return notes


def parameters_on_bounds(result: Inversion) -> list[str]:
    """The best model's parameters that are within 2% of an end of their range, in words.

    The data are hardly sensitive to Vp and density, which drift anywhere. They count only if the ensemble
    follows. Nor does it matter where an interface lies between two layers of the same Vs.
    """
    space = result.problem.space
    shares = space.shares(result.ensemble.points)
    models = result.ensemble.models
    steps = np.abs(np.diff(np.log(models.vs[0])))[np.diff(space.layer_of) > 0]
    # Possible rock has no bounds worth widening, and the layers that it cuts away have no effect.
    present = {*space.layer_of[models.thickness[0] > 0]}
    if not result.on_possible_rock[0]:
        present.add(len(space.bounds.layers) - 1)
    found = []
    for parameter, best, median in zip(space.parameters, shares[0], np.median(shares, axis=0)):
        if parameter.layer not in present:
            continue
        if parameter.name in ("thickness", "depth") and steps[parameter.layer] < _MIN_STEP:
            continue
        end = round(best)
        weak = parameter.name.startswith(("vp", "density"))
        if abs(best - end) <= _ON_BOUND and (not weak or abs(median - end) <= _NEAR_BOUND):
            half_space = parameter.layer == len(space.bounds.layers) - 1
            layer = "the half-space" if half_space else f"layer {parameter.layer + 1}"
            found.append(f"{PARAMETER_NAMES[parameter.name]} of {layer} ({'upper' if end else 'lower'})")
    return found


def _poor_fits(result: Inversion) -> list[str]:
    poor = result.unfitted
    if not poor:
        return []
    remedy = "Check the H/V curve and its peak. If only its shape will not fit, fit the peak alone."
    if any(isinstance(target, DispersionTarget) for target, _ in poor):
        remedy = "Check the picks and their mode numbers, widen the bounds, or try more layers and models."
    misfits = listing(f"{target.name} {misfit:.2f}" for target, misfit in poor)
    return [
        f"No model fits the data within their uncertainty (misfit: {misfits}). The ensemble contains the "
        f"models that fit nearly as well as the best, and its ranges are too narrow. {remedy}"
    ]


def _reach(result: Inversion) -> list[str]:
    notes = []
    if result.dispersion_depth == 0:
        bounds, depth = result.problem.space.bounds, result.settings.borehole_depth
        scale = f"the bedrock at {depth:g} m" if depth else f"what is assumed ({bounds.source})"
        notes.append(
            "With no dispersion curve, depths trade off against velocities: ground twice as deep and twice "
            f"as fast has the same H/V. The scale of the profile, and so Vs30, rests on {scale}."
        )
    elif result.dispersion_depth < 30:
        notes.append(
            f"The dispersion curve constrains Vs to a depth of about {result.dispersion_depth:.0f} m, half "
            "its longest wavelength. Between there and 30 m, Vs30 depends on the bounds."
        )
    shallow = result.shallow_rock[np.isfinite(result.shallow_rock)]
    if 1 - _LIKELY_CLASS <= (share := len(shallow) / len(result.ensemble)) <= _LIKELY_CLASS:
        remedy = "An H/V peak, a borehole or longer wavelengths" if result.f0 is None else "A borehole"
        notes.append(
            f"The data do not decide whether there is rock above 30 m: {share:.0%} of the acceptable models "
            f"have it, at {np.percentile(shallow, 5):.0f} m or deeper. Use the range of Vs30 and the "
            f"probabilities of the classes, not the best model alone. {remedy} would help to decide."
        )
    rock = result.bedrock_depth
    if 0 < 2 * result.dispersion_depth < rock.best and rock.minimum != rock.maximum:
        notes.append(
            f"Between {result.dispersion_depth:.0f} m and the bedrock, no dispersion point measures Vs. "
            "The depth of the bedrock depends on the velocities that the bounds allow there: use its range."
        )
    beneath = result.vs_under(rock.best)
    if beneath < result.settings.bedrock_velocity and not math.isnan(rock.best):
        notes.append(
            f"The bedrock is taken as {result.bedrock_rule}, but Vs under it is only {beneath:.0f} m/s. "
            f"Rock of {result.settings.bedrock_velocity:g} m/s may lie deeper."
        )
    if math.isnan(rock.best):
        notes.append(
            f"No bedrock of {result.settings.bedrock_velocity:g} m/s is established within the "
            f"{result.resolved_depth:.0f} m that the data reach. Amplification is then relative to the "
            "half-space, and misses any deeper resonance. A low H/V peak or a borehole would place the "
            "bedrock."
        )
    return notes
