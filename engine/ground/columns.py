"""Columns of ground for given bedrock depths: from a velocity law, or from a profile measured elsewhere."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.errors import InputError
from .model import LayeredModel, ModelBatch, vp_from_poisson
from .settings import ColumnSettings
from .sh import first_peak, with_damping

_MAX_SCALINGS = 8


def law_layers(depth: np.ndarray, v0: Any, x: Any, layers: int) -> tuple[np.ndarray, np.ndarray]:
    """Thickness and Vs (depths, layers) of a cover with Vs = v0·(1+z)^x.

    Layers are thinnest at the top, where Vs changes fastest, and each keeps the law's travel time,
    ((1+z₂)^(1−x) − (1+z₁)^(1−x)) / (v0·(1−x)).
    """
    edges = (1 + ((1 + depth[:, None]) ** 0.25 - 1) * np.linspace(0, 1, layers + 1)) ** 4
    thickness, time = np.diff(edges), np.diff(edges ** (1 - x)) / (v0 * (1 - x))
    return thickness, np.where(time > 0, thickness / np.where(time > 0, time, 1.0), v0)


def on_bedrock(
    thickness: np.ndarray, vs: np.ndarray, column: ColumnSettings, poisson: float = 0.25
) -> ModelBatch:
    """The cover over the assumed bedrock, and nowhere faster than it."""
    below = np.ones((len(vs), 1))
    vs = np.minimum(np.hstack([vs, below * column.bedrock_vs]), column.bedrock_vs)
    density = np.append(np.full(thickness.shape[1], column.sediment_density), column.bedrock_density)
    batch = ModelBatch(np.hstack([thickness, 0 * below]), vp_from_poisson(vs, poisson), vs, density)
    return with_damping(batch, column.sediment_q, column.bedrock_q)


def resonance_scale(
    depth: np.ndarray, f0: np.ndarray, v0: float, x: float, column: ColumnSettings
) -> np.ndarray:
    """The factor on a law's velocities that puts each column's first SH peak at its f0.

    A law fitted by travel time, 1/(4·f0) = ∫dz/Vs, resonates about 20% too high, because that rule is exact
    only for a uniform layer. Where no factor gives such a peak, the one that matches travel time is kept.
    """
    thickness, vs = law_layers(depth, v0, x, 16)
    by_travel_time = 4 * f0 * np.sum(thickness / vs, axis=1)
    scale = by_travel_time * (1 - 0.5 * np.clip(x, 0, 0.6))
    active = np.flatnonzero(scale > 0)
    for _ in range(_MAX_SCALINGS):
        if not active.size:
            break
        peak = first_peak(on_bedrock(thickness[active], vs[active] * scale[active, None], column)).frequency
        error = f0[active] / peak
        scale[active] = np.where(np.isnan(error), by_travel_time[active], scale[active] * error)
        active = active[np.abs(error - 1) > 2e-3]
    scale[active] = by_travel_time[active]
    return np.where(scale > 0, scale, 1.0)


def shallow_interface(model: LayeredModel, layer: int | None = None) -> int | None:
    """How many layers lie above the shallow interface: `layer`, or down to the largest impedance contrast."""
    cover = len(model.vs) - 1
    if layer is not None and layer >= cover:
        raise InputError(
            f"Model {model.name} has {cover} layers above its half-space, so the base of layer {layer} is no "
            "shallow interface. Choose a higher layer, or leave the setting empty."
        )
    if layer is not None or cover < 2:
        return layer
    impedance = (model.density * model.vs)[:-1]
    return int(np.argmax(impedance[1:] / impedance[:-1])) + 1


def with_depths(
    model: LayeredModel, depth: Any, shallow: Any = np.nan, shallow_layers: int | None = None
) -> ModelBatch:
    """The model with its bedrock, and perhaps its shallow interface, moved to each of these depths.

    Velocity follows depth of burial, so other interfaces stay where they are: layers are cut off where an
    interface moves across them, and the layer next to it grows where it moves away. NaN moves nothing.

    >>> model = LayeredModel([5, 15, 0], vp=2000, vs=[150, 300, 900], density=2000)
    >>> with_depths(model, [3, 50, 50], [np.nan, np.nan, 8], 1).thickness.tolist()
    [[3.0, 0.0, 0.0], [5.0, 45.0, 0.0], [8.0, 42.0, 0.0]]
    """
    depth, shallow = np.broadcast_arrays(np.atleast_1d(np.asarray(depth, dtype=float)), shallow)
    tops = np.tile(model.tops, (len(depth), 1))
    if shallow_layers is not None:
        moved = np.where(np.isnan(shallow), tops[:, shallow_layers], shallow)[:, None]
        tops[:, :shallow_layers] = np.minimum(tops[:, :shallow_layers], moved)
        tops[:, shallow_layers:] = np.maximum(tops[:, shallow_layers:], moved)
        tops[:, shallow_layers] = moved[:, 0]
    if len(model.vs) > 1:
        tops[:, -1] = np.where(np.isnan(depth), tops[:, -1], depth)
    tops = np.minimum(tops, tops[:, -1:])
    return replace(ModelBatch.of(model), thickness=np.diff(tops, append=tops[:, -1:]))
