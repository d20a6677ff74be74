"""The parameter space: which numbers a search varies, their conditions, and the models they stand for."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..ground.model import ModelBatch, vp_from_poisson
from .bounds import Bounds, LayerBounds, Range, describe, is_slower

THINNEST_LAYER = 0.1
_ROUNDING = 1e-9
_ANY_VP = (15.0, 7000.0)
USUAL_POISSON = (0.1, 0.495)
# A user who bounds Vp has said what Vp/Vs may be, so only impossible ratios are kept out.
_ANY_POISSON = (0.0, 0.499)
# Rock is as likely to lie below the range of its top as within any one decade of depth inside it.
_BEYOND_ROCK_TOP = 10.0
_ROCK_POISSON = 0.28


@dataclass(frozen=True)
class Parameter:
    """One free property: its layer, counted from 0, and its name in the bounds."""

    layer: int
    name: str


class ParameterSpace:
    """Points in a box, under the condition that some coordinates are not below the one before.

    Vs is searched as ln Vs, so that "Vs increases with depth" is a plane in the box, as in Wathelet
    (2008); so is density. The other coordinates run from 0 to 1 across what the values before them leave
    open: Vp/Vs across what the Vp and Poisson bounds allow at that Vs, and each interface across what the
    thickness and depth bounds allow under the interface above. No point is ever drawn only to be refused.

    >>> space = ParameterSpace(Bounds((
    ...     LayerBounds(vs=(100, 400), thickness=(5, 20), poisson=(0.25, 0.25)),
    ...     LayerBounds(vs=(800, 800), poisson=(0.25, 0.25)))))
    >>> models = space.models((space.lower + space.upper)[None] / 2)
    >>> models.thickness.round(6).tolist(), models.vs.round(6).tolist()
    ([[10.0, 0.0]], [[200.0, 800.0]])
    """

    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds
        layers = bounds.layers
        # A node is where velocities are set: one in a uniform layer, top and base in a power-law layer.
        nodes = [
            (index, end) for index, layer in enumerate(layers) for end in ("", "_bottom")[: layer.sublayers]
        ]
        self._vp = np.array([_vp_range(layers[index], end) for index, end in nodes])
        self._ratio = np.array([_ratio_range(layers[index], end) for index, end in nodes])
        vs, follows = self._vs_ranges(nodes)
        self._thickness, self._depth = self._interface_ranges()
        density, denser = self._density_ranges()
        rock = self._rock_ranges()

        groups = (
            ([Parameter(index, "vs" + end) for index, end in nodes], _is_fixed(vs)),
            (
                [Parameter(index, "vp" + end) for index, end in nodes],
                _is_fixed(self._vp) | _is_fixed(self._ratio),
            ),
            (
                [
                    Parameter(i, "depth" if layer.depth else "thickness")
                    for i, layer in enumerate(layers[:-1])
                ],
                _is_fixed(self._depth) | _is_fixed(self._thickness),
            ),
            ([Parameter(index, "density") for index in range(len(layers))], _is_fixed(density)),
            ([Parameter(len(layers), name) for name in ("top", "vs")[: len(rock)]], _is_fixed(rock)),
        )
        self._free = ~np.concatenate([fixed for _, fixed in groups])
        ends = np.cumsum([0, *(len(names) for names, _ in groups)])
        self._groups = [slice(start, stop) for start, stop in zip(ends, ends[1:])]
        box = np.tile([0.0, 1.0], (len(self._free), 1))
        box[self._groups[0]], box[self._groups[3]], box[self._groups[4]] = np.log(vs), density, np.log(rock)
        self._fixed_values = box[:, 0]
        conditions = np.zeros(len(self._free), dtype=bool)
        conditions[self._groups[0]], conditions[self._groups[3]] = follows, denser
        # Next to a fixed value, the narrowed range already keeps the order.
        conditions[1:] &= self._free[:-1]

        everything = [parameter for names, _ in groups for parameter in names]
        self.parameters = tuple(parameter for parameter, free in zip(everything, self._free) if free)
        self.lower, self.upper = box[self._free, 0], box[self._free, 1]
        #: The coordinate that is ln of the possible rock's top, if there is one. Only its Vs comes after.
        self.rock_axis = self.parameters.index(Parameter(len(layers), "top")) if len(rock) else None
        #: Whether each coordinate must be at least the one before it.
        self.follows = conditions[self._free]
        starts = [*np.flatnonzero(~self.follows), len(self.follows)]
        self._rising_runs = [slice(a, b) for a, b in zip(starts, starts[1:]) if b - a > 1]

        counts = [layer.sublayers for layer in layers]
        self._given = np.repeat(np.arange(len(layers)), counts)
        #: The layer of the bounds that each layer of a model belongs to. Possible rock comes after them.
        self.layer_of = np.append(self._given, len(layers)) if len(rock) else self._given
        self._top_node = np.array([nodes.index((index, "")) for index in self._given])
        self._base_node = self._top_node + (np.repeat(counts, counts) > 1)
        self._top_share = np.concatenate([np.arange(count) / count for count in counts])
        self._middle_share = self._top_share + 0.5 / np.repeat(counts, counts)
        self._q = np.array([layer.q for layer in layers])[self._given]

    def __len__(self) -> int:
        return len(self.parameters)

    def _vs_ranges(self, nodes: list[tuple[int, str]]) -> tuple[np.ndarray, np.ndarray]:
        """Each node's range, narrowed to where every condition can be met, and the order conditions."""
        ranges, follows = np.empty((len(nodes), 2)), np.zeros(len(nodes), dtype=bool)
        for node, (index, end) in enumerate(nodes):
            layer = self.bounds.layers[index]
            given = layer.vs_at_base if end else layer.vs
            low = max(given[0], self._vp[node, 0] / self._ratio[node, 1])
            high = min(given[1], self._vp[node, 1] / self._ratio[node, 0])
            if low > high * (1 + _ROUNDING):
                raise self.bounds.refusal(
                    index,
                    f"no Vs of {describe(given)} m/s is compatible with a Vp of "
                    f"{describe(tuple(self._vp[node]))} m/s and a Poisson ratio of "
                    f"{describe(poisson_range(layer, end))}. Widen one of them.",
                )
            follows[node] = not is_slower(given, layer.vs) if end else bool(layer.increasing and node)
            if follows[node]:
                low = max(low, ranges[node - 1, 0])
                if low > high * (1 + _ROUNDING):
                    raise self.bounds.refusal(
                        index,
                        f"Vs must increase with depth, but it is at most {high:g} m/s here and at least "
                        f"{low:g} m/s above. Widen the ranges, or set increasing to no for this layer.",
                    )
            ranges[node] = min(low, high), high
        for node in np.flatnonzero(follows)[::-1]:
            ranges[node - 1] = np.minimum(ranges[node - 1], ranges[node, 1])
        return ranges, follows

    def _density_ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Each layer's range, and whether it is at least as dense as the layer above.

        That applies where Vs increases and the ranges do too. Without it a search fits noise with a heavy
        soil on a light one.
        """
        layers = self.bounds.layers
        ranges = np.array([layer.density or (math.nan, math.nan) for layer in layers], dtype=float)
        rising = np.all(np.diff(ranges, axis=0, prepend=math.nan) >= 0, axis=1)
        denser = rising & ~_is_fixed(ranges) & [bool(layer.increasing) for layer in layers]
        return ranges, denser

    def _rock_ranges(self) -> np.ndarray:
        """The ranges of the possible rock's top and Vs; no rows if the bounds allow none."""
        top, vs = self.bounds.layers[-1].rock_top, self.bounds.layers[-1].rock_vs
        return np.array([(top[0], _BEYOND_ROCK_TOP * top[1]), vs]) if top and vs else np.empty((0, 2))

    def _interface_ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Thickness ranges, and the depths of each base from which all deeper bounds can still be met."""
        layers = self.bounds.layers[:-1]
        thickness = np.array([layer.thickness or (0.0, math.inf) for layer in layers], dtype=float)
        thickness[:, 0] = np.minimum(np.maximum(thickness[:, 0], THINNEST_LAYER), thickness[:, 1])
        depth, above = np.empty_like(thickness), np.zeros(2)
        for index, layer in enumerate(layers):
            reach, given = above + thickness[index], layer.depth or (0.0, math.inf)
            low, high = max(reach[0], given[0]), min(reach[1], given[1])
            if low > high * (1 + _ROUNDING):
                span = f"{reach[0]:g} m or more" if math.isinf(reach[1]) else f"{describe(tuple(reach))} m"
                raise self.bounds.refusal(
                    index,
                    f"its base must be at a depth of {describe(given)} m, but its thickness and the layers "
                    f"above put it at {span}. Widen one of them.",
                )
            depth[index] = above = np.array([min(low, high), high])
        for index in range(len(layers) - 1, -1, -1):
            if math.isinf(depth[index, 1]):
                first = int(np.argmax(np.isinf(depth[:, 1])))
                raise self.bounds.refusal(
                    first, "it has no thickness and no depth. Give one; only the last layer has neither."
                )
            if index:
                allowed = depth[index] - thickness[index, ::-1]
                depth[index - 1] = np.clip(depth[index - 1], *allowed)
        return thickness, depth

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """Random points that meet every condition."""
        return self.repair(random.uniform(self.lower, self.upper, (count, len(self))))

    def repair(self, points: np.ndarray) -> np.ndarray:
        """The points, put inside the box and with each rising run sorted.

        Both ends of the ranges rise along a run, so sorting never leaves the box.
        """
        points = np.clip(points, self.lower, self.upper)
        for run in self._rising_runs:
            points[:, run].sort(axis=1)
        return points

    def reflect(self, points: np.ndarray) -> np.ndarray:
        """The points, mirrored back at the walls that they have crossed, so that none piles up there."""
        width = self.upper - self.lower
        return self.repair(self.upper - np.abs((points - self.lower) % (2 * width) - width))

    def contains(self, points: np.ndarray) -> np.ndarray:
        inside = (points >= self.lower) & (points <= self.upper)
        inside[:, 1:] &= (points[:, 1:] >= points[:, :-1]) | ~self.follows[1:]
        return inside.all(axis=1)

    def shares(self, points: np.ndarray) -> np.ndarray:
        """Where each coordinate lies in its range, from 0 to 1."""
        return (points - self.lower) / (self.upper - self.lower)

    def models(self, points: np.ndarray) -> ModelBatch:
        """The layered model at each point.

        In a power-law layer V = V_top·((1 + z)/(1 + z_top))^x, with x set by the velocity at the base.
        Sublayers are even in ln(1 + z), so that each spans the same ratio of velocities.
        """
        values = self._fixed_values[None].repeat(len(points), axis=0)
        values[:, self._free] = points
        ln_vs, ratio_share, depth_share, density, rock = (values[:, group] for group in self._groups)
        node_vs = np.exp(ln_vs)
        # Rayleigh waves respond about linearly to (Vs/Vp)², so that is what is spread evenly.
        low = np.maximum(self._ratio[:, 0], self._vp[:, 0] / node_vs) ** -2
        high = np.minimum(self._ratio[:, 1], self._vp[:, 1] / node_vs) ** -2
        ln_vp = ln_vs - 0.5 * np.log(low + ratio_share * (high - low))
        vs, vp = self._in_sublayers(ln_vs), self._in_sublayers(ln_vp)

        tops = 1 + self._tops(depth_share)
        if tops.shape != vs.shape:
            upper, lower = tops[:, self._given], tops[:, np.minimum(self._given + 1, tops.shape[1] - 1)]
            tops = upper * (lower / upper) ** self._top_share
        thickness = np.zeros(vs.shape)
        thickness[:, :-1] = tops[:, 1:] - tops[:, :-1]

        density = density[:, self._given]
        if np.isnan(density[:1]).any():
            density = np.where(np.isnan(density), usual_density(vs), density)
        layers = np.array([thickness, vp, vs, density, self._q[None].repeat(len(points), axis=0)])
        if deepest := self.bounds.layers[-1].rock_top:
            layers = _on_rock(layers, tops - 1, np.exp(rock[:, 0]), np.exp(rock[:, 1]), deepest[1])
        return ModelBatch(*layers)

    def _in_sublayers(self, ln_velocity: np.ndarray) -> np.ndarray:
        top = ln_velocity[:, self._top_node]
        return np.exp(top + self._middle_share * (ln_velocity[:, self._base_node] - top))

    def _tops(self, shares: np.ndarray) -> np.ndarray:
        tops = np.zeros((len(shares), len(self.bounds.layers)))
        for index, layer in enumerate(self.bounds.layers[:-1]):
            top = tops[:, index]
            origin = 0.0 if layer.depth else top
            low = np.maximum(self._depth[index, 0], top + self._thickness[index, 0]) - origin
            high = np.minimum(self._depth[index, 1], top + self._thickness[index, 1]) - origin
            tops[:, index + 1] = origin + low * (high / low) ** shares[:, index]
        return tops


def _on_rock(
    layers: np.ndarray, tops: np.ndarray, top: np.ndarray, vs: np.ndarray, deepest: float
) -> np.ndarray:
    """The layers (properties, models, layers), cut off at `top` by a new half-space of this `vs`.

    Layers that are cut away keep their columns, with no thickness. Where the rock is deeper than `deepest`,
    or slower than the layer that it would cut, the new half-space repeats the old.
    """
    rows, count = np.arange(len(top)), tops.shape[1]
    cut = np.maximum((tops < top[:, None] - THINNEST_LAYER).sum(axis=1) - 1, 0)
    present = (top <= deepest * (1 + _ROUNDING)) & (vs > layers[2, rows, cut])
    cut = np.where(present, cut, count - 1)
    columns = np.arange(count + 1)
    result = layers[:, rows[:, None], np.minimum(columns, cut[:, None])]
    result[0, columns >= cut[:, None]] = 0.0
    rows, cut, vs = rows[present], cut[present], vs[present].round(9)
    result[0, rows, cut] = top[present] - tops[rows, cut]
    result[1:, rows, -1] = vp_from_poisson(vs, _ROCK_POISSON), vs, usual_density(vs), np.full(len(vs), np.nan)
    return result


def usual_density(vs: np.ndarray) -> np.ndarray:
    """1800 kg/m³ up to 150 m/s, rising with ln Vs to 2500 kg/m³ at 2000 m/s."""
    return np.interp(np.log(vs), np.log([150.0, 2000.0]), [1800.0, 2500.0])


def _is_fixed(ranges: np.ndarray) -> np.ndarray:
    return ~(ranges[:, 1] > ranges[:, 0] * (1 + _ROUNDING))


def _given_vp(layer: LayerBounds, end: str) -> Range | None:
    return (layer.vp_bottom or layer.vp) if end else layer.vp


def _vp_range(layer: LayerBounds, end: str) -> Range:
    return _given_vp(layer, end) or ((_ANY_VP[0], math.inf) if layer.poisson else _ANY_VP)


def poisson_range(layer: LayerBounds, end: str = "") -> Range:
    """The Poisson ratios that are searched, whether or not the bounds give any."""
    return layer.poisson or (_ANY_POISSON if _given_vp(layer, end) else USUAL_POISSON)


def _ratio_range(layer: LayerBounds, end: str) -> np.ndarray:
    return vp_from_poisson(1.0, np.minimum(poisson_range(layer, end), _ANY_POISSON[1]))
