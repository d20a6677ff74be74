"""Bounds from the data alone, for a site with no table of them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from .bounds import Bounds, LayerBounds, Range
from .settings import InversionSettings
from .space import USUAL_POISSON
from .targets import DEEPEST_SHARE, SHALLOWEST_SHARE, DispersionTarget, Target

_FASTEST_VS = 3500.0
_SATURATED_VP = 2000.0
_HARD_ROCK = 2500.0
_VS30_DEPTH = 30.0
_MIN_RISE = 0.04


def derive_bounds(
    targets: tuple[Target, ...], f0: float | None, settings: InversionSettings, free: bool = False
) -> Bounds:
    """Layers that thicken with depth across the measured wavelengths, and on to where f0 puts the bedrock.

    Interfaces are spread evenly in ln z from λmin/3 to λmax/2, and each may move as far as its
    neighbours. Vs is bounded from the phase velocities at wavelengths of up to three times a layer's depth
    (Panzera et al. 2013, section 3.1). With `free`, layers may also be much stiffer than those below.
    """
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
    if not curves:
        raise InputError(
            "H/V alone cannot distinguish thick, stiff sediments from thin, soft ones. "
            "Give a dispersion curve, or a table of bounds with the known velocities."
        )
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
