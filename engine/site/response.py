"""From a ground model to any measure of its columns, with a 90% interval, at any number of places."""

from __future__ import annotations

from collections.abc import Collection
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import ndtr, ndtri

from ..core.progress import Progress
from ..ground.model import ModelBatch
from ..ground.settings import ColumnSettings
from ..ground.sh import default_q, fixed_base_mode, lognormal_statistics
from . import priors
from .emulation import emulate
from .lattice import Lattice
from .measures import Measure
from .model import DRAWS, UNKNOWNS, GroundModel, Places, normal_scores
from .profiles import Profile

_COLUMNS_AT_ONCE = 4096
_PLACES_AT_ONCE = 20_000
_REMOTE = 1e-3


class Assessment(NamedTuple):
    #: The estimate and its two bounds: (3, quantities, places).
    values: np.ndarray
    #: The probability of each of the measure's outcomes: (outcomes, places).
    chances: np.ndarray
    details: dict[str, np.ndarray]


def features_of(model: GroundModel, places: Places, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """Logarithms that tell the places' columns apart; and those that also tell their uncertainties apart."""
    features = np.zeros((len(places.depth), 13), dtype=np.float32)
    soundings = model.soundings
    profiles = None if soundings is None or model.held is not None else soundings.xy[soundings.is_profile]
    lengths = sorted({component.length for component in model.velocities.components})[:2]
    for start in range(0, len(features), _PLACES_AT_ONCE):
        progress.update(start / len(features))
        part = places.take(slice(start, start + _PLACES_AT_ONCE))
        mean, depth = model.mean(part.sites), np.maximum(part.depth, 0.01)
        batch = model.build(mean, model.lattice.thickness(depth, part.shallow))
        resonance = fixed_base_mode(batch).frequency
        # How far the mapped f0 will pull the velocities.
        misfit = np.nan_to_num(np.log(part.f0 / resonance))
        pull = misfit * model.trust(misfit, 0.1**2, part.f0_error)
        columns = [np.log(depth + 0.2), 2 * np.log(resonance * depth), 2 * pull, 2 * mean[:, -1]]
        columns += [np.log(batch.average_vs(np.minimum(depth, level))) for level in (4, 12, 30)]
        columns.append(np.log1p(np.nan_to_num(part.shallow)) / 2)
        columns += [np.nan_to_num(np.log1p(end) - np.log1p(depth)) for end in (part.lower, part.upper)]
        columns.append(2 * np.minimum(part.f0_error, 0.2))
        if profiles is not None and len(profiles):
            distance = cKDTree(profiles).query(np.nan_to_num(part.xy))[0]
            columns += [np.exp(-distance / length) for length in lengths]
        features[start : start + len(depth), : len(columns)] = np.transpose(columns)
    return features[:, :8], features


def in_parts(
    places: Places,
    rows: np.ndarray,
    step: int,
    solve: Callable[[Places, Progress], np.ndarray],
    progress: Progress,
) -> np.ndarray:
    """`solve`, which gives (places, results), for these rows. Columns of like depth share their layers."""
    order, parts = np.argsort(places.depth[rows]), []
    for start in range(0, len(rows), step):
        part = progress.part(start / len(rows), min((start + step) / len(rows), 1))
        part.update(0)
        parts.append(solve(places.take(rows[order[start : start + step]]), part))
    return np.vstack(parts)[np.argsort(order)]


def _spread_of(
    model: GroundModel, places: Places, measure: Measure, varied: Collection[str] = UNKNOWNS
) -> np.ndarray:
    """ln of the bounds over the estimate, then the scores of the classes: (places, results)."""
    draws, count = model.draws(places, varied=varied), len(places.depth)
    centre = _logs(measure.compute(model.columns(places)))
    bounds = np.quantile(
        _logs(measure.compute(draws)).reshape(-1, count, DRAWS), (0.05, 0.95), axis=2, method="hazen"
    )
    chances = measure.by_code(measure.outcomes(draws).reshape(-1, count, DRAWS).mean(axis=2)).values()
    # The normal score of being in a class or a stiffer one is nearly linear in ln Vs30, so it interpolates
    # well.
    scores = [ndtri(np.clip(np.cumsum(own, axis=0), _REMOTE, 1 - _REMOTE)) for own in chances]
    return np.vstack([np.minimum(bounds[0] - centre, 0), np.maximum(bounds[1] - centre, 0), *scores]).T


def _logs(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, 1e-6))


def assess(
    model: GroundModel, places: Places, measure: Measure, progress: Progress, mapped: bool = False
) -> Assessment:
    """The measure of each place's best column, with bounds and chances from the draws.

    Only representative places get draws, where there are many. For `mapped` cells, so do the estimates.
    """
    count, size = len(places.depth), len(measure.names)
    column, uncertainty = features_of(model, places, progress.part(0, 0.2))

    details: dict[str, np.ndarray] = {}

    def estimate(rows: np.ndarray) -> np.ndarray:
        def solve(part: Places, _: Progress) -> np.ndarray:
            columns = model.columns(part)
            details.update({} if mapped else measure.details(columns))
            return np.vstack([_logs(measure.compute(columns)), *details.values()]).T

        return in_parts(places, rows, _COLUMNS_AT_ONCE // 4, solve, progress.part(0.2, 0.35))

    def spread(rows: np.ndarray) -> np.ndarray:
        step, part = _COLUMNS_AT_ONCE // DRAWS, progress.part(0.5, 0.85)
        return in_parts(places, rows, step, lambda own, _: _spread_of(model, own, measure), part)

    solved = int(np.clip(count / 25, 1500, 8000)) if mapped else count
    centre = emulate(column, estimate, solved, progress.part(0.35, 0.5)).T
    centre, details = centre[:size], dict(zip(details, centre[size:]))
    around = emulate(
        uncertainty,
        spread,
        int(np.clip(count / 150, 160, 1200)) * (2 if measure.codes else 1),
        progress.part(0.85, 1),
    ).T
    values = np.stack(
        [centre, centre + np.minimum(around[:size], 0), centre + np.maximum(around[size : 2 * size], 0)]
    )
    chances = around[2 * size :]
    for own in measure.by_code(chances).values():
        own[:] = np.clip((ndtr(np.maximum.accumulate(own, axis=0)) - _REMOTE) / (1 - 2 * _REMOTE), 0, 1)
        own[1:] -= own[:-1].copy()
    return Assessment(np.exp(values, out=values), chances, details)


def variance_shares(model: GroundModel, places: Places, measure: Measure) -> dict[str, np.ndarray]:
    """Each unknown's share in the variance of each quantity over these places, when it alone varies."""
    size, widths = len(measure.names), {}
    for name in UNKNOWNS:
        spread = _spread_of(model, places, measure, (name,))
        widths[name] = np.mean((spread[:, size : 2 * size] - spread[:, :size]) ** 2, axis=0)
    total = np.maximum(np.sum(list(widths.values()), axis=0), 1e-12)
    return {name: width / total for name, width in widths.items()}


def profile_columns(profile: Profile, column: ColumnSettings) -> tuple[ModelBatch, priors.Materials]:
    """The models of a profile on bedrock, with their unknown densities and Q filled in."""
    materials, batch = (
        priors.materials_of(Lattice(np.zeros(1)), [profile], column),
        ModelBatch.of(profile.models),
    )
    is_rock = (batch.tops >= np.array([[profile.rock_top(model) - 1e-6] for model in profile.models])).astype(
        int
    )
    density = materials.density[is_rock] if "density" in profile.best.assumed else batch.density
    q = np.where(is_rock, column.bedrock_q or default_q(batch.vs), column.sediment_q or priors.Q)
    return ModelBatch(batch.thickness, batch.vp, batch.vs, density, batch.q).with_q(q), materials


def assess_profile(
    profile: Profile, column: ColumnSettings, measure: Measure
) -> tuple[Assessment, np.ndarray]:
    """A profile on bedrock at its own place; and the factor of one standard deviation of its ensemble.

    An ensemble's estimate is its weighted mean (Adly et al. 2017, eqs. 3 and 4) if the measure is `averaged`.
    """
    batch, materials = profile_columns(profile, column)
    starts = range(0, len(batch), _COLUMNS_AT_ONCE)
    own = np.hstack([measure.compute(batch.take(slice(start, start + _COLUMNS_AT_ONCE))) for start in starts])
    mean, factor = lognormal_statistics(own.T, profile.weights(averaged=True))
    centre = mean if measure.averaged else own[:, 0]

    count = 4 * DRAWS
    rows = np.searchsorted(np.cumsum(profile.weights(averaged=False)), (np.arange(count) + 0.5) / count)
    drawn, scores = batch.take(np.minimum(rows, len(batch) - 1)), normal_scores(count, 5)
    is_rock = drawn.tops >= np.array([profile.rock_top(model) - 1e-6 for model in profile.models])[rows, None]
    vs = drawn.vs * np.exp(
        np.where(is_rock, priors.ROCK_ERROR * scores[:, :1], priors.VS_ERROR * scores[:, 1:2])
    )
    density = drawn.density * np.exp(
        materials.density_spread * np.where(is_rock, scores[:, 2:3], scores[:, 3:4])
    )
    drawn = ModelBatch(
        drawn.thickness, drawn.vp, vs, density, drawn.q * np.exp(materials.q_spread * scores[:, 4:])
    )
    low, high = np.quantile(measure.compute(drawn), (0.05, 0.95), axis=1)
    values = np.stack([centre, np.minimum(low, centre), np.maximum(high, centre)])
    return Assessment(
        values[..., None],
        measure.outcomes(drawn).mean(axis=1, keepdims=True),
        measure.details(batch.take([0])),
    ), factor
