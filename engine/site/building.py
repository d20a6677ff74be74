"""Making a ground model: from all of a town's measurements, or from one profile that is to apply as it is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..depth.calibration import Calibration
from ..depth.relation import Relation, Scatter
from ..ground.settings import ColumnSettings
from ..mapping.barriers import Barriers
from . import priors
from .field import Component, Locations, Readings, VelocityField, fit_scales, merged
from .lattice import Lattice
from .model import GroundModel, Places, Soundings, Zoning
from .profiles import Profile

Part = tuple[np.ndarray, np.ndarray, np.ndarray]

_NOWHERE = Locations(np.full((1, 2), np.nan), np.zeros(1, dtype=int))
# A log is honoured at its own place. Its error is added to the draws instead.
_EXACT = 0.002
# The sizes of the components are fitted to this many readings at most.
_READINGS_TO_FIT = 420
# A resonance further than this many standard deviations from what the others predict loses its weight.
_OUTLIER = 3.0
# Variances fitted to n sites are multiplied by 1 + this / n, for their own uncertainty.
_FEW_SITES = 3.0


@dataclass(frozen=True, eq=False)
class VelocityEvidence:
    """The soundings that say something of velocity. The profiles come first among them."""

    soundings: Soundings
    zone: np.ndarray
    #: How far from each one its f0 was measured, in metres.
    apart: np.ndarray
    profiles: Sequence[Profile]
    #: Profiles that were fitted to H/V curves, each with its zone. They are no soundings.
    fitted: Sequence[tuple[Profile, int]] = ()


def town_model(
    evidence: VelocityEvidence,
    column: ColumnSettings,
    *,
    relation: Calibration | None = None,
    zoning: Zoning | None = None,
    barriers: Barriers | None = None,
    size: float = 3000.0,
    shaped: bool = True,
) -> GroundModel:
    """`relation` is knowledge from elsewhere: one that was fitted to these same boreholes must not be given.

    `size` is the width of the survey in metres, which sets the distances over which velocity may vary.
    """
    soundings, profiles, zoning = evidence.soundings, evidence.profiles, zoning or Zoning()
    interfaces = soundings.shallow[np.isfinite(soundings.shallow)]
    interface = float(np.median(interfaces)) if len(interfaces) else np.nan
    lattice = Lattice.suited_to([each.best for each in profiles], min(2 * len(profiles) + 4, 12), interface)
    fixed, layering = priors.town_components(lattice, column, shaped)
    free = [layering, *priors.lateral_components(lattice, column, size, bool(zoning.names), bool(profiles))]
    names = ["", *zoning.names]
    model = GroundModel(
        lattice,
        np.tile(priors.power_trend(lattice, column), (len(names), 1)),
        VelocityField(merged([fixed, *free]), _readings([], [], lattice), barriers or Barriers.of()),
        priors.materials_of(lattice, profiles, column),
        soundings=soundings,
        zoning=zoning,
    )
    sites, known = [Locations(soundings.xy, evidence.zone)], []
    if relation:
        model = replace(
            model, trends=np.array([_trend(model, relation.relation(name), column) for name in names])
        )
        own = [zone for zone, name in enumerate(names) if not zone or name in relation.zones]
        known = [_relation_part(model, zone, relation.relation(names[zone])) for zone in own]
        sites += [_NOWHERE._replace(zone=np.array([zone])) for zone in own]
    if evidence.fitted:
        model = replace(model, trends=_fitted_trends(model, evidence.fitted, column))
    layers = [
        _profile_part(model, profile, model.trends[zone], shallow)
        for profile, zone, shallow in zip(profiles, evidence.zone, soundings.shallow)
    ]
    timed = soundings.reached & (soundings.f0 > 0) & (soundings.depth > 0)
    scales, outlying = np.ones(len(free) + 1), np.zeros(len(timed))
    if relation and not profiles and not timed.any():
        model = replace(model, calibration=relation, follows_relation=True)
        # The relation's scatter says how much the velocities vary from place to place.
        pooled = relation.pooled
        scales[1:-1:2] = np.clip((pooled.scatter.relative / pooled.as_power_law().b / 0.11) ** 2, 0.3, 25)
    for turn in range(5 if timed.any() else 3 if profiles else 1):
        # Resonance is not linear in ln Vs, so it is linearised anew about the latest columns.
        parts = _resonance_parts(model, evidence, timed, outlying)
        for index, part in enumerate(layers):
            parts[index] = _joined(part, parts[index])
        readings = _readings(sites, [*parts, *known], lattice)
        last = np.searchsorted(readings.site, np.flatnonzero(timed), side="right") - 1
        noisy = np.isin(np.arange(len(readings.site)), last) * priors.F0_ERROR**2
        if turn in (1, 3):
            rows = _sample(readings)
            base = replace(model.velocities, components=[fixed], readings=readings.take(rows))
            scales = fit_scales(base, free, noisy[rows])
            scales[1:] *= 1 + _FEW_SITES / len(np.unique(readings.site))
            # Boreholes alone see too little of the layering, and no H/V peak is nearer the resonance than
            # this.
            scales[0], scales[-1] = scales[0] if profiles else 1.0, max(scales[-1], 1.0)
        components = [replace(each, covariance=scale * each.covariance) for each, scale in zip(free, scales)]
        readings = replace(readings, noise=readings.noise + np.diag(scales[-1] * noisy))
        velocities = replace(model.velocities, components=merged([fixed, *components]), readings=readings)
        model = replace(model, velocities=velocities, f0_error=priors.F0_ERROR * float(np.sqrt(scales[-1])))
        if turn == 2:
            error, spread = (values[last] for values in velocities.left_out_errors())
            outlying[timed] = np.maximum(error**2 - (_OUTLIER * spread) ** 2, 0)
    if shaped and not profiles and _falls_with_depth(model, soundings.depth[timed]):
        return town_model(
            evidence, column, relation=relation, zoning=zoning, barriers=barriers, size=size, shaped=False
        )
    if profiles:
        return model
    lateral = np.sqrt(sum(each.covariance[0, 0] for each in components[1:]))
    return replace(model, hidden_shape=priors.hidden_shape(lattice, lateral, shaped))


def _fitted_trends(
    model: GroundModel, fitted: Sequence[tuple[Profile, int]], column: ColumnSettings
) -> np.ndarray:
    """Each zone's trend, moved to the mean of the profiles that were fitted to its H/V curves.

    The fits share their starting model and the errors of the theory, which no number of them averages away.
    So they move what is expected before any sounding, and leave its uncertainty as it is.
    """
    zone = np.array([own for _, own in fitted])
    offsets = np.array([profile.on_lattice(model.lattice)[0] for profile, _ in fitted]) - model.trends[zone]
    trends = model.trends.copy()
    for index, trend in enumerate(trends):
        own = offsets[zone == index] if np.sum(zone == index) >= _FEW_SITES else offsets
        counts = np.isfinite(own).sum(axis=0)
        mean = np.nansum(own, axis=0) / np.maximum(counts, 1)
        # Below the depth that a quarter of them reach, the trend runs parallel to the old one.
        last = max(int(np.sum(counts[:-1] >= len(own) / 4)) - 1, 0)
        mean[last:-1] = mean[last]
        trend += np.append(mean[:-1], 0.0 if column.is_known("bedrock_vs") else mean[-1])
    return trends


def _falls_with_depth(model: GroundModel, depths: np.ndarray) -> bool:
    """Whether the deeper boreholes are the slower ones. Burial cannot do that: the ground differs there."""
    if len(depths) < 2 or np.ptp(depths) == 0:
        return False
    ends = np.quantile(depths, (0.1, 0.9))
    velocity = ends * model.resonance(
        model.mean(_NOWHERE.take(np.zeros(2, int))), model.lattice.thickness(ends)
    )
    return bool(velocity[1] / velocity[0] < (ends[1] / ends[0]) ** -0.06)


def _readings(sites: Sequence[Locations], parts: Sequence[Part], lattice: Lattice) -> Readings:
    joined = Locations(*(np.concatenate(values) for values in zip(_NOWHERE.take(slice(0)), *sites)))
    return Readings.of(joined, parts, len(lattice) + 1)


def _joined(first: Part, second: Part) -> Part:
    noise = np.pad(first[2], (0, len(second[1]))) + np.pad(second[2], (len(first[1]), 0))
    return np.vstack([first[0], second[0]]), np.concatenate([first[1], second[1]]), noise


def _sample(readings: Readings) -> np.ndarray:
    """The readings of as many whole sites as can be afforded."""
    order = np.random.default_rng(0).permutation(len(readings.sites.xy))
    counts = np.bincount(readings.site, minlength=len(order))[order]
    return np.flatnonzero(np.isin(readings.site, order[np.cumsum(counts) <= _READINGS_TO_FIT]))


def _profile_part(model: GroundModel, profile: Profile, trend: np.ndarray, shallow: float) -> Part:
    values, covariance = profile.on_lattice(model.lattice, shallow)
    rows = np.flatnonzero(np.isfinite(values))
    noise = covariance[np.ix_(rows, rows)] + _EXACT**2 * np.eye(len(rows))
    return np.eye(len(values))[rows], (values - trend)[rows], noise


def _resonance_parts(
    model: GroundModel, evidence: VelocityEvidence, timed: np.ndarray, outlying: np.ndarray
) -> list[Part]:
    """f0 beside a known depth measures the column's mean velocity: ln f0 ≈ ln f(m) + w·(ln Vs − m)."""
    nothing = np.zeros((0, len(model.lattice) + 1)), np.zeros(0), np.zeros((0, 0))
    parts = [nothing] * len(timed)
    if timed.any():
        soundings, zone = evidence.soundings.take(timed), evidence.zone[timed]
        mean = model.mean(Locations(soundings.xy, zone))
        thickness = model.lattice.thickness(soundings.depth, soundings.shallow)
        weights, slope = model.sensitivity(mean, thickness)
        columns = model.on_rock(mean, weights, model.spreads(Locations(soundings.xy, zone), weights)[1])
        value = np.log(soundings.f0 / model.resonance(columns, thickness))
        value += np.sum(weights * (mean - model.trends[zone]), axis=1)
        error = np.hypot(soundings.error, priors.SLOPE * evidence.apart[timed])
        noise = (slope * error / soundings.depth) ** 2 + outlying[timed]
        for index, row in enumerate(np.flatnonzero(timed)):
            parts[row] = weights[index, None], value[index, None], noise[index, None, None]
    return parts


def _depths_of(relation: Relation) -> np.ndarray:
    low, high = relation.depth_range or (10.0, 200.0)
    return np.geomspace(max(low, 2), max(high, 2), 3)


def _trend(model: GroundModel, relation: Relation, column: ColumnSettings) -> np.ndarray:
    """The relation's Vs(z), scaled to resonate as the relation says: by travel time it is about 20% high."""
    x, depths = float(np.clip(relation.x, 0, 0.6)), _depths_of(relation)
    trend, thickness = (
        priors.power_trend(model.lattice, column, priors.V0, x),
        model.lattice.thickness(depths),
    )
    for _ in range(4):
        ln_vs = np.tile(trend, (len(depths), 1))
        ln_vs = model.on_rock(
            ln_vs, model.sensitivity(ln_vs, thickness)[0], model.velocities.prior[-1, -1] ** 0.5
        )
        trend[:-1] += np.mean(np.log(relation.frequency(depths) / model.resonance(ln_vs, thickness)))
    return trend


def _relation_part(model: GroundModel, zone: int, relation: Relation) -> Part:
    """That the average ground resonates as its trend does, within the error of the relation."""
    depths = _depths_of(relation)
    weights, slope = model.sensitivity(model.trends[[zone] * len(depths)], model.lattice.thickness(depths))
    loadings = slope[:, None] * relation.loadings(relation.frequency(depths))
    return weights, np.zeros(len(depths)), loadings @ loadings.T + 0.02**2 * np.eye(len(depths))


def profile_model(profile: Profile, column: ColumnSettings, in_place: bool = False) -> GroundModel:
    """The profile, continued downwards where it stops, as the ground of places around it or at its own."""
    lattice = Lattice.suited_to([profile.best], 1000, profile.interface)
    values, _ = profile.on_lattice(lattice)
    trend, held = priors.power_trend(lattice, column), np.isfinite(values[:-1])
    last = max(int(held.sum()) - 1, 0)
    if profile.reached:
        # The layer on the rock grows where the rock lies deeper.
        trend[:-1], held = np.log(profile.best.vs[max((profile.rock or 0) - 1, 0)]), np.ones_like(held)
    elif held.any():
        trend[:-1] += values[last] - trend[last]
    trend = np.where(np.isfinite(values), values, trend)
    lateral = priors.lateral_components(lattice, column, 1.0)
    components: list[Component] = merged(
        [*priors.town_components(lattice, column), *([] if in_place else lateral)]
    )
    model = GroundModel(
        lattice,
        trend[None],
        VelocityField(components, _readings([], [], lattice), Barriers.of()),
        priors.materials_of(lattice, [profile], column),
        held=held,
        basis=f"the velocity model {profile.name}",
    )
    readings = _readings([_NOWHERE], [_profile_part(model, profile, trend, np.nan)], lattice)
    return replace(model, velocities=replace(model.velocities, readings=readings))


def implied_calibration(model: GroundModel, f0: np.ndarray, source: str) -> Calibration:
    """The power law nearest to the model's average ground over these frequencies."""
    frequencies = np.geomspace(np.nanmin(f0) / 1.2, np.nanmax(f0) * 1.2, 12)
    found = model.depths(Places.at(np.full((len(frequencies), 2), np.nan), f0=frequencies))
    b, log_a = np.polyfit(np.log(frequencies), np.log(found.depth), 1).tolist()
    relation = Relation(float(np.exp(log_a)), b, Scatter(float(np.median(found.total))))
    return Calibration(relation, "profiles", "assumed", source)
