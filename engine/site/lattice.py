"""The depth layers on which a ground model gives its velocities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..ground.columns import moved_tops
from ..ground.model import LayeredModel

# Layers thicken with depth, as the influence of detail fades. The edge at 30 m keeps a log's Vs30 exact.
_TOPS = (0, 1.5, 3, 5, 7.5, 10, 12.5, 15, 20, 25, 30, 37, 45, 55, 70, 90, 115, 150, 200, 260, 340, 450, 600)
_DEEP_TOPS = (800, 1100, 1500, 2000)


@dataclass(frozen=True, eq=False)
class Lattice:
    """The last layer goes on for ever. Bedrock cuts the layers off at each place's own depth.

    >>> Lattice(np.array([0.0, 5, 10])).thickness(np.array([7.0, 30])).tolist()
    [[5.0, 2.0, 0.0], [5.0, 5.0, 20.0]]
    """

    tops: np.ndarray
    #: How many layers lie above the shallow interface; 0 if none is known.
    interface: int = 0

    @classmethod
    def suited_to(cls, models: Sequence[LayeredModel], most: int, interface: float = np.nan) -> Lattice:
        """The standard layers, also split at the `most` sharpest steps of the models and at `interface`."""
        steps = sorted(
            (-abs(step), top)
            for model in models
            for step, top in zip(np.diff(np.log(model.vs * model.density)), model.tops[1:])
        )
        own = [top for _, top in steps[:most]] + [interface] * bool(interface > 0)
        tops = np.unique(np.round([*_TOPS, *_DEEP_TOPS, *own], 6))
        return cls(tops, int(np.argmin(np.abs(tops - interface))) if interface > 0 else 0)

    def __len__(self) -> int:
        return len(self.tops)

    @property
    def middles(self) -> np.ndarray:
        return (self.tops + np.append(self.tops[1:], 1.4 * self.tops[-1])) / 2

    def local_tops(self, shallow: np.ndarray) -> np.ndarray:
        """Each layer's top where the shallow interface is at these depths; NaN leaves it where it is."""
        return moved_tops(self.tops, shallow, self.interface or None)

    def thickness(self, depth: np.ndarray, shallow: np.ndarray | None = None) -> np.ndarray:
        """(places, layers), above bedrock at these depths."""
        tops = self.local_tops(np.full(len(depth), np.nan) if shallow is None else shallow)
        return np.diff(np.minimum(tops, depth[:, None]), append=depth[:, None])

    def overlaps(self, model: LayeredModel, depth: float, shallow: float = np.nan) -> np.ndarray:
        """(layers, the model's layers): the metres that they share above this depth."""
        edges = np.minimum(np.append(self.local_tops(np.array([shallow]))[0], np.inf), depth)[:, None]
        own = np.append(model.tops, np.inf)
        return np.maximum(np.minimum(edges[1:], own[1:]) - np.maximum(edges[:-1], own[:-1]), 0)

    def average(
        self, model: LayeredModel, values: np.ndarray, depth: float, shallow: float = np.nan
    ) -> np.ndarray:
        """The mean in each layer of one value for each of the model's layers; NaN below `depth`."""
        shared = self.overlaps(model, depth, shallow)
        total = np.where(shared > 0, shared * values, 0).sum(axis=1)
        return total / np.where(shared.sum(axis=1) > 1e-5, shared.sum(axis=1), np.nan)
