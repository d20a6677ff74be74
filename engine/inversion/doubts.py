"""What a user must know before trusting an inversion."""

from __future__ import annotations

import math

import numpy as np

from ..wording import listing
from .result import Inversion

_ON_BOUND = 0.02
_NEAR_BOUND = 0.15
_LIKELY_CLASS = 0.9
_LEAST_ENSEMBLE = 20
PARAMETER_NAMES = {
    "vs": "Vs",
    "vs_bottom": "Vs at the base",
    "vp": "Vp/Vs",
    "vp_bottom": "Vp/Vs at the base",
    "thickness": "thickness",
    "depth": "depth",
    "density": "density",
}


def doubts(result: Inversion) -> list[str]:
    notes = [*_poor_fits(result), *_reach(result)]
    if on_bounds := parameters_on_bounds(result):
        notes.append(
            f"The best model sits on a bound: {listing(on_bounds, most=12)}. Unless that bound is known to "
            "hold, widen it in a table of bounds and run again."
        )
    shares = result.class_shares
    if shares[result.site_class] < _LIKELY_CLASS:
        spread = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
        notes.append(f"The site class is not certain: the acceptable models are {spread}.")
    if len(result.ensemble) < _LEAST_ENSEMBLE:
        notes.append(
            f"Only {len(result.ensemble)} different acceptable models were found, so the ranges are too "
            "narrow. Try more models, or check that the uncertainties are realistic."
        )
    return notes


def parameters_on_bounds(result: Inversion) -> list[str]:
    """The best model's parameters that are within 2% of an end of their range, in words.

    The data hardly feel Vp and density, which drift anywhere. They count only if the ensemble follows.
    """
    space = result.problem.space
    shares = space.shares(result.ensemble.points)
    found = []
    for parameter, best, median in zip(space.parameters, shares[0], np.median(shares, axis=0)):
        end = round(best)
        weak = parameter.name.startswith(("vp", "density"))
        if abs(best - end) <= _ON_BOUND and (not weak or abs(median - end) <= _NEAR_BOUND):
            half_space = parameter.layer == len(space.bounds.layers) - 1
            layer = "the half-space" if half_space else f"layer {parameter.layer + 1}"
            found.append(f"{PARAMETER_NAMES[parameter.name]} of {layer} ({'upper' if end else 'lower'})")
    return found


def _poor_fits(result: Inversion) -> list[str]:
    if result.fits:
        return []
    poor = [
        f"{target.name} {misfit:.2f}"
        for target, misfit in zip(result.problem.targets, result.ensemble.target_misfits[0])
        if misfit > result.settings.acceptable_misfit
    ]
    return [
        f"No model fits the data within their uncertainty (misfits: {listing(poor)}). The ensemble holds the "
        "models that fit nearly as well as the best, and its ranges are too narrow. Check the picks and "
        "their mode numbers, widen the bounds, allow a velocity inversion, or try more layers and models."
    ]


def _reach(result: Inversion) -> list[str]:
    notes = []
    if result.dispersion_depth == 0:
        notes.append(
            "With no dispersion curve, depths trade off against velocities. Vs30 and the depth of the "
            "bedrock rest on the bounds as much as on the data."
        )
    elif result.dispersion_depth < 30:
        notes.append(
            "The dispersion curve senses the ground to about "
            f"{result.dispersion_depth:.0f} m, half its longest "
            "wavelength. Between there and 30 m, Vs30 rests on the bounds."
        )
    rock = result.bedrock_depth
    if 0 < 2 * result.dispersion_depth < rock.best and rock.least != rock.greatest:
        notes.append(
            f"Between {result.dispersion_depth:.0f} m and the bedrock, no "
            "dispersion point measures Vs. The depth "
            "of the bedrock rests on the velocities that the bounds allow there: use its range."
        )
    if math.isnan(rock.best):
        notes.append(
            f"No bedrock of {result.settings.bedrock_velocity:g} m/s is found within the "
            f"{result.resolved_depth:.0f} m that the data reach. Amplification is then relative to the "
            "half-space, and misses any deeper resonance. An H/V peak or a borehole would place the bedrock."
        )
    return notes
