"""Moving the bedrock and the shallow interface of a layered model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.errors import InputError
from .model import LayeredModel, ModelBatch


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


def moved_tops(tops: np.ndarray, shallow: np.ndarray, layers: int | None) -> np.ndarray:
    """The layers' tops for each depth of the interface that lies under this many of them."""
    moved = np.tile(tops, (len(shallow), 1))
    if layers is not None:
        interface = np.where(np.isnan(shallow), tops[layers], shallow)[:, None]
        moved[:, :layers] = np.minimum(moved[:, :layers], interface)
        moved[:, layers:] = np.maximum(moved[:, layers:], interface)
        moved[:, layers] = interface[:, 0]
    return moved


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
    tops = moved_tops(model.tops, shallow, shallow_layers)
    if len(model.vs) > 1:
        tops[:, -1] = np.where(np.isnan(depth), tops[:, -1], depth)
    tops = np.minimum(tops, tops[:, -1:])
    return replace(ModelBatch.of(model), thickness=np.diff(tops, append=tops[:, -1:]))
