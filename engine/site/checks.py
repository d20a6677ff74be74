"""Tests of a town's ground model against the measurements that it was made from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from ..core.progress import Progress
from ..depth.relation import Z90
from ..mapping.sections import compass_point
from .field import Locations, barrier_sides
from .measures import velocity_measure
from .model import GroundModel, Places
from .profiles import Profile
from .response import assess

_MOST_LEFT_OUT = 60
# A lateral change is reported if it is this large in ln Vs, and this unlikely to be chance at one given line.
_LEAST_CHANGE, _SIGNIFICANCE, _FEWEST_ON_A_SIDE = 0.15, 1e-3, 3


class LateralChange(NamedTuple):
    #: How many times faster the sediments are on one side, and which side that is.
    ratio: float
    side: str
    #: A point on the dividing line; and whether a step there fits better than a gradual change.
    through: tuple[float, float]
    abrupt: bool


class Trend(NamedTuple):
    """A zone's average Vs in each layer and lastly in the rock, with 90% bounds for any one place."""

    zone: str
    tops: np.ndarray
    vs: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def trends(model: GroundModel) -> list[Trend]:
    zones = np.arange(len(model.trends))[bool(model.zoning.names) :]
    nowhere = Locations(np.full((len(zones), 2), np.nan), zones)
    spreads = Z90 * np.sqrt(
        np.maximum(np.diagonal(model.velocities.covariance(nowhere), axis1=1, axis2=2), 0)
    )
    return [
        Trend(name, model.lattice.tops, *np.exp([mean, mean - spread, mean + spread]))
        for name, mean, spread in zip(model.zone_names(zones), model.mean(nowhere), spreads)
    ]


def left_out_velocities(
    model: GroundModel, profiles: Sequence[Profile], places: Places, progress: Progress
) -> np.ndarray:
    """Each profile's average Vs as the model gives it without that profile, from the f0 at its place.

    Rows are the averaging depth (30 m, or less for a short log), the measured Vs, the prediction and its
    bounds.
    """
    results = np.full((5, len(profiles)), np.nan)
    for index in np.unique(np.linspace(0, len(profiles) - 1, min(len(profiles), _MOST_LEFT_OUT)).astype(int)):
        progress.update(index / len(profiles))
        profile, place = profiles[index], places.take(slice(index, index + 1))
        depth = 30.0 if profile.reached else float(np.clip(profile.length, 3, 30))
        if place.f0[0] > 0:
            rest = replace(model, velocities=model.velocities.without(index))
            found = rest.depths(place)
            place = place._replace(depth=found.depth, lower=found.lower, upper=found.upper)
            predicted = assess(rest, place, velocity_measure(depths=(depth,)), progress.part(1, 1)).values
            results[:, index] = depth, profile.best.average_vs(depth), *predicted.ravel()
    return results


def lateral_change(model: GroundModel, zone: np.ndarray) -> LateralChange | None:
    """The straight line that best divides the soundings' velocities, unless zones or barriers do."""
    soundings = model.soundings
    if soundings is None:
        return None
    rows = (soundings.is_profile | (soundings.reached & (soundings.f0 > 0))) & (soundings.depth > 0)
    own, sites = soundings.take(rows), Locations(soundings.xy[rows], zone[rows])
    if rows.sum() < 2 * _FEWEST_ON_A_SIDE:
        return None
    mean = model.mean(sites)
    weights = model.sensitivity(mean, model.lattice.thickness(own.depth, own.shallow))[0]
    residual = np.sum(weights * (mean - model.mean(sites._replace(xy=own.xy * np.nan))), axis=1)
    # Soundings at one place are one piece of evidence.
    _, first = np.unique(np.round(own.xy / 25), axis=0, return_index=True)
    residual, xy = residual[first], own.xy[first]
    sides = np.sign(barrier_sides(model.velocities.barriers, xy))
    known = np.column_stack([sites.zone[first, None] == np.unique(sites.zone), sides]).astype(float)
    freedom = len(xy) - np.linalg.matrix_rank(known) - 1
    if freedom < 3 or len(xy) < 2 * _FEWEST_ON_A_SIDE:
        return None

    def unexplained(values: np.ndarray) -> np.ndarray:
        return values - known @ np.linalg.lstsq(known, values, rcond=None)[0]

    angles = np.linspace(0, np.pi, 18, endpoint=False)
    directions = np.array([np.cos(angles), np.sin(angles)])
    ranks = np.argsort(np.argsort(xy @ directions, axis=0), axis=0)
    cuts = np.unique(np.linspace(_FEWEST_ON_A_SIDE, len(xy) - _FEWEST_ON_A_SIDE, 40).astype(int))
    steps, residual = (
        unexplained((ranks[..., None] >= cuts).reshape(len(xy), -1).astype(float)),
        unexplained(residual),
    )
    sizes = np.maximum(np.sum(steps**2, axis=0), 1e-6)
    best = int(np.argmax((residual @ steps) ** 2 / sizes))
    change = residual @ steps[:, best] / sizes[best]
    left = np.sum((residual - change * steps[:, best]) ** 2)
    score = abs(change) * np.sqrt(sizes[best] * freedom / max(left, 1e-12))
    if abs(change) < _LEAST_CHANGE or 2 * stdtr(freedom, -score) > _SIGNIFICANCE:
        return None
    angle, cut = divmod(best, len(cuts))
    plane = unexplained(xy - xy.mean(axis=0))
    gradual = np.sum((residual - plane @ np.linalg.lstsq(plane, residual, rcond=None)[0]) ** 2)
    along, middle = np.sort(xy @ directions[:, angle]), xy.mean(axis=0)
    through = (
        middle
        + (along[cuts[cut] - 1 : cuts[cut] + 1].mean() - middle @ directions[:, angle]) * directions[:, angle]
    )
    side = compass_point(*np.sign(change) * directions[:, angle])
    return LateralChange(float(np.exp(abs(change))), side, tuple(through), bool(left < gradual / 2))
