"""Bounds from the data alone, for a site with no table of them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..ground.model import LayeredModel
from .bounds import Bounds, LayerBounds, Range
from .settings import InversionSettings
from .space import THINNEST_LAYER, USUAL_POISSON
from .targets import DEEPEST_SHARE, SHALLOWEST_SHARE, DispersionTarget, Target

_FASTEST_VS = 3500.0
_SATURATED_VP = 2000.0
_HARD_ROCK = 2500.0
_VS30_DEPTH = 30.0
_MIN_RISE = 0.04
_PLAUSIBLE_VS = (40.0, 2500.0)
_PROFILE_LAYERS, _PROFILE_ERROR = 6, 1.1


def derive_bounds(
    targets: tuple[Target, ...], f0: float | None, settings: InversionSettings, free: bool = False
) -> Bounds:
    """Layers that thicken with depth across the measured wavelengths, and on to where f0 puts the bedrock.

    Interfaces are spread evenly in ln z from λmin/3 to λmax/2, and each may move as far as its
    neighbours. Vs is bounded from the phase velocities at wavelengths of up to three times a layer's depth
    (Panzera et al. 2013, section 3.1). With `free`, layers may also be much stiffer than those below.
    """
    if not any(isinstance(target, DispersionTarget) for target in targets):
        return _from_borehole(f0, settings)
    wavelength, velocity = _lowest_modes(targets)
    shallowest = SHALLOWEST_SHARE * wavelength[0]
    deepest = max(DEEPEST_SHARE * wavelength[-1], 2 * shallowest)
    count = settings.layers or int(np.clip(round(math.log2(deepest / shallowest)), 3, 7))
    grid = np.geomspace(shallowest, deepest, count + 2)
    slowest, fastest = velocity.min(), velocity.max()

    layers = []
    for index in range(count):
        sensed = np.interp(3 * grid[index + 2], wavelength, np.maximum.accumulate(velocity))
        low = (0.5 if index == 0 else 0.7) * slowest
        high = (3.0 if free else 2.0) * float(sensed)
        # A curve that is still rising at its end feels stiff ground somewhat deeper than it can place it.
        depth = _rounded(grid[index], grid[index + 2] * (1.5 if index == count - 1 else 1))
        layers.append(_layer((low, high), depth=depth, thickness=(_rounded(depth[0] / 4, 0)[0], depth[1])))

    half_space = (0.9 * fastest, 3 * fastest)
    if f0 is not None:
        # The mean Vs of the cover lies between the slowest wave and about twice the fastest.
        bedrock = (0.8 * slowest / (4 * f0), 2.5 * fastest / (4 * f0))
        half_space = (half_space[0], max(half_space[1], _HARD_ROCK))
    else:
        bedrock = (0.0, 0.0)
    if settings.borehole_depth is not None:
        bedrock = (settings.borehole_depth, settings.borehole_depth)
        half_space = (half_space[0], max(half_space[1], _HARD_ROCK))
    if bedrock[1] > deepest:
        # Nothing resolves the ground in between, so it stiffens by a power law (Adly et al. 2017, 6.2).
        top, base = _velocities(0.7 * slowest, 2 * fastest), _velocities(0.7 * slowest, 3 * fastest)
        depth = _rounded(max(bedrock[0], grid[-2]), bedrock[1])
        layers.append(replace(_layer(base, depth=depth), vs=top, vs_bottom=base, sublayers=4))
        half_space = (half_space[0], _FASTEST_VS)
    layers.append(_layer(half_space))
    # Smooth layers hardly ever add up to a sharp contrast, nor reach rock that the curve only begins to feel.
    top = _rounded(max(grid[1], bedrock[0]), max(_VS30_DEPTH, 1.5 * deepest))
    if settings.borehole_depth is None and top[0] < top[1]:
        softest = max(settings.bedrock_velocity, half_space[0])
        rock = _velocities(softest, max(_HARD_ROCK, 1.5 * softest))
        layers[-1] = replace(layers[-1], rock_top=top, rock_vs=rock)
    if settings.borehole_depth is not None and settings.borehole_depth <= deepest:
        layers = _with_interface_at(layers, grid, settings.borehole_depth)
    return Bounds(tuple(layers), "Bounds derived from the data")


def _from_borehole(f0: float | None, settings: InversionSettings) -> Bounds:
    """Layers over rock at the borehole's depth h, around the mean Vs of 4·h·f0."""
    depth = settings.borehole_depth
    if depth is None:
        raise InputError(
            "H/V alone cannot distinguish thick, stiff sediments from thin, soft ones. Give a dispersion "
            "curve, the depth of the bedrock in a borehole, a Vs profile, or a table of bounds."
        )
    mean, count = 4 * depth * _required(f0), settings.layers or 3
    if not _PLAUSIBLE_VS[0] <= mean <= _PLAUSIBLE_VS[1]:
        raise InputError(
            f"A peak at {f0:.3g} Hz over bedrock at {depth:g} m means a Vs of about {mean:.0f} m/s, which no "
            "sediment has. Check both, and that the peak belongs to that bedrock."
        )
    grid = depth * np.geomspace(1 / 30, 1, count + 1)
    bases = [_rounded(grid[index], grid[index + 2]) for index in range(count - 1)] + [(depth, depth)]
    layers = [_layer((0.3 * mean, 2 * mean), depth=base) for base in bases]
    rock = replace(_layer((1.3 * mean, _FASTEST_VS)), bedrock=True)
    return Bounds((*layers, rock), f"Bounds derived from the borehole's {depth:g} m and f0")


def bounds_around(profile: LayeredModel, f0: float | None, settings: InversionSettings) -> Bounds:
    """A measured profile within its error. If it stops in soil, that goes on to rock where f0 allows."""
    known = profile.tops <= (math.inf if profile.resolved_depth is None else profile.resolved_depth)
    tops, vs = profile.tops[known], profile.vs[known]
    on_rock = known.all() and len(vs) > 1
    on_rock &= vs[-1] >= settings.bedrock_velocity if profile.reached is None else profile.reached
    bases, means = _blocks(tops, vs, settings.layers or _PROFILE_LAYERS)
    layers = [
        replace(_layer(_within(mean, _PROFILE_ERROR), depth=(base, base)), increasing=False)
        for base, mean in zip(bases, means)
    ]
    if on_rock:
        above = bases[-2] + THINNEST_LAYER if len(bases) > 1 else 0.0
        low, high = _within(bases[-1], _PROFILE_ERROR)
        layers[-1] = replace(layers[-1], depth=(min(max(low, above), bases[-1]), high))
        rock = _within(vs[-1], _PROFILE_ERROR**3)
    else:
        # A column that stiffens resonates up to half again as high as its travel time says.
        left = 1.5 / (4 * _required(f0)) - float(np.sum(np.diff(tops) / vs[:-1]))
        if left <= 0:
            raise InputError(
                f"Profile {profile.name} stops in soil, but would already resonate below the peak at "
                f"{f0:.3g} Hz. Check that this is the lowest peak, and that both belong to one site."
            )
        top = _velocities(*_within(vs[-1], _PROFILE_ERROR))
        base = _velocities(top[0], 2.5 * vs[-1])
        soil = _layer(base, thickness=_rounded(0.2 * left * vs[-1], 2 * left * vs[-1]))
        layers.append(replace(soil, vs=top, vs_bottom=base, sublayers=4, increasing=False))
        rock = (1.3 * vs[-1], _FASTEST_VS)
    layers.append(replace(_layer(rock), bedrock=True, increasing=not on_rock))
    return Bounds(tuple(layers), f"Bounds derived from profile {profile.name}")


def _blocks(tops: np.ndarray, vs: np.ndarray, most: int) -> tuple[list[float], list[float]]:
    """The bases and mean Vs of a log's layers, the most alike merged until `most` are left."""
    bases, times = np.asarray(tops[1:]), np.cumsum(np.diff(tops) / vs[:-1])
    while True:
        thickness, time = np.diff(bases, prepend=0), np.diff(times, prepend=0)
        if len(bases) <= most:
            return bases.tolist(), (thickness / time).tolist()
        # Ward's criterion, on ln Vs weighted by travel time.
        cost = np.diff(np.log(thickness / time)) ** 2 / (1 / time[1:] + 1 / time[:-1])
        bases, times = np.delete(bases, np.argmin(cost)), np.delete(times, np.argmin(cost))


def _within(value: float, factor: float) -> Range:
    return value / factor, value * factor


def _required(f0: float | None) -> float:
    if f0 is None:
        raise InputError(
            "The H/V curve has no clear peak to place the bedrock. Give f0, or a table of bounds."
        )
    return f0


def shows_velocity_inversion(targets: tuple[Target, ...]) -> bool:
    """Whether a fundamental or effective curve gets clearly faster towards higher frequencies.

    In ground that stiffens with depth it only gets slower. A running median keeps one bad pick out.
    """
    for target in targets:
        if isinstance(target, DispersionTarget) and target.mode <= 0 and len(target.observed) >= 5:
            smooth = np.median(np.lib.stride_tricks.sliding_window_view(target.observed, 3), axis=1)
            rise = smooth / np.minimum.accumulate(smooth) - 1
            if np.any(rise > np.maximum(_MIN_RISE, (target.std / target.observed)[1:-1])):
                return True
    return False


def _lowest_modes(targets: tuple[Target, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Wavelengths in ascending order, with their velocities, of the lowest modes that are fitted."""
    curves = [target for target in targets if isinstance(target, DispersionTarget)]
    lowest = max(min(curve.mode for curve in curves), 0)
    curves = [curve for curve in curves if curve.mode <= lowest]
    velocity = np.concatenate([curve.observed for curve in curves])
    wavelength = velocity / np.concatenate([curve.frequency for curve in curves])
    order = np.argsort(wavelength)
    return wavelength[order], velocity[order]


def _with_interface_at(layers: list[LayerBounds], grid: np.ndarray, depth: float) -> list[LayerBounds]:
    """The layers with the interface nearest this depth fixed there, and the others kept on their sides."""
    nearest = int(np.argmin(np.abs(np.log(grid[1:-1] / depth))))
    changed = []
    for index, layer in enumerate(layers):
        if index > nearest:
            layer = replace(_layer((layer.vs[0], layers[-1].vs[1]), depth=layer.depth), bedrock=True)
        changed.append(replace(layer, depth=(depth, depth), thickness=None) if index == nearest else layer)
    return changed


def _layer(vs: Range, depth: Range | None = None, thickness: Range | None = None) -> LayerBounds:
    vs = _velocities(*vs)
    # Soft soil under water has the Vp of water; stiff ground has a Vp/Vs of about two.
    vp = _rounded(1.4 * vs[0], max(_SATURATED_VP, 2 * vs[1]))
    return LayerBounds(vs, thickness=thickness, depth=depth, vp=vp, poisson=USUAL_POISSON)


def _velocities(low: float, high: float) -> Range:
    return _rounded(max(low, 10.0), min(high, max(_FASTEST_VS, 1.3 * low)))


def _rounded(low: float, high: float) -> Range:
    """To two digits, so that the bounds can be read and copied into a table."""
    return float(f"{low:.2g}"), float(f"{high:.2g}")
