"""What is known of the ground before an inversion: a range for each property of each layer."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..core.errors import InputError

#: The minimum and the maximum. Equal ends fix the value.
Range = tuple[float, float]

MAX_LAYERS = 60
_LIMITS = {
    "thickness": (0.0, 20_000.0, "in metres"),
    "depth": (0.0, 20_000.0, "in metres"),
    "vs": (10.0, 6000.0, "in m/s"),
    "vs_bottom": (10.0, 6000.0, "in m/s"),
    "vp": (15.0, 12_000.0, "in m/s"),
    "vp_bottom": (15.0, 12_000.0, "in m/s"),
    "poisson": (-0.5, 0.5, "as a ratio"),
    "density": (500.0, 6000.0, "in kg/m³"),
    "rock_top": (0.1, 20_000.0, "in metres"),
    "rock_vs": (10.0, 6000.0, "in m/s"),
}
RANGES = tuple(_LIMITS)


@dataclass(frozen=True)
class LayerBounds:
    """The ranges of one layer. `depth` is that of its base.

    With more than one of `sublayers`, velocities follow a power law from `vs` and `vp` at the top to
    `vs_bottom` and `vp_bottom` at the base. `increasing` says whether Vs must be at least that of the
    layer above; None leaves it to `Bounds.ordered`. `bedrock` marks the layer whose top is the bedrock.

    The half-space may have `rock_top` and `rock_vs`: rock of that Vs may then begin at any such depth,
    in place of the layers there and below, or may lie too deep to matter.
    """

    vs: Range
    thickness: Range | None = None
    depth: Range | None = None
    vp: Range | None = None
    poisson: Range | None = None
    density: Range | None = None
    sublayers: int = 1
    vs_bottom: Range | None = None
    vp_bottom: Range | None = None
    increasing: bool | None = None
    bedrock: bool = False
    q: float = math.nan
    rock_top: Range | None = None
    rock_vs: Range | None = None

    @property
    def vs_at_base(self) -> Range:
        return self.vs_bottom or self.vs


@dataclass(frozen=True)
class Bounds:
    """The layers from the top down; the last is the half-space. `source` names them in messages.

    >>> Bounds((LayerBounds(vs=(100, 300), thickness=(2, 20)), LayerBounds(vs=(900, 600))))
    Traceback (most recent call last):
    microzone.engine.core.errors.InputError: The bounds, layer 2: vs runs from 900 down to 600. Give the lower end first.
    """  # noqa: E501

    layers: tuple[LayerBounds, ...]
    source: str = "The bounds"

    def __post_init__(self) -> None:
        count = sum(layer.sublayers for layer in self.layers)
        if len(self.layers) < 2 or count > MAX_LAYERS:
            raise InputError(
                f"{self.source}: there are {count} layers and sublayers. "
                f"Give at least one layer over the half-space, and {MAX_LAYERS} at most."
            )
        for index, layer in enumerate(self.layers):
            self._check_layer(index, layer)
        last = len(self.layers) - 1
        half_space = self.layers[last]
        if half_space.thickness or half_space.depth or half_space.sublayers > 1:
            raise self.refusal(
                last,
"the last layer is the half-space, but it has a thickness, a depth or sublayers. "
"Leave them empty, or add a row for the half-space."

            )  # fmt: skip

    def _check_layer(self, index: int, layer: LayerBounds) -> None:
        for name, (minimum, maximum, unit) in _LIMITS.items():
            if getattr(layer, name) is None:
                continue
            low, high = getattr(layer, name)
            if low > high:
                raise self.refusal(
                    index, f"{name} runs from {low:g} down to {high:g}. Give the lower end first."
                )
            if not minimum <= low <= high <= maximum or (minimum == 0 and high == 0):
                raise self.refusal(
                    index,
                    f"{name} is {describe((low, high))}. "
                    f"Give it {unit}, between {minimum:g} and {maximum:g}.",
                )
        if layer.sublayers < 1 or (layer.sublayers == 1 and (layer.vs_bottom or layer.vp_bottom)):
            raise self.refusal(
                index,
f"sublayers is {layer.sublayers}. Give 1 for a uniform layer, and 2 or more for one with a bottom velocity."

            )  # fmt: skip
        if (layer.rock_top or layer.rock_vs) and not (
            layer.rock_top and layer.rock_vs and index == len(self.layers) - 1
        ):
            raise self.refusal(index, "rock_top and rock_vs go together, on the half-space. Correct them.")
        if layer.q < 1:
            raise self.refusal(index, f"q is {layer.q:g}. Give a quality factor of at least 1.")

    def refusal(self, index: int, problem: str) -> InputError:
        return InputError(f"{self.source}, layer {index + 1}: {problem}")

    @property
    def bedrock_layer(self) -> int | None:
        """The index of the first layer that is marked as bedrock."""
        return next((index for index, layer in enumerate(self.layers) if layer.bedrock), None)

    def ordered(self, order: str) -> Bounds:
        """These bounds with `increasing` settled, by "increasing", "free" or "auto".

        "auto" frees only the layers whose range is centred below that of the layer above.
        """
        layers = [replace(self.layers[0], increasing=False)]
        for above, layer in zip(self.layers, self.layers[1:]):
            rule = order == "increasing" or (order == "auto" and not is_slower(layer.vs, above.vs_at_base))
            layers.append(replace(layer, increasing=rule) if layer.increasing is None else layer)
        return replace(self, layers=tuple(layers))

    def with_bedrock_at(self, depth: float) -> Bounds:
        """These bounds with the top of the bedrock layer, or else of the half-space, fixed."""
        rock = len(self.layers) - 1 if self.bedrock_layer is None else self.bedrock_layer
        if rock == 0:
            raise self.refusal(0, f"it is marked as bedrock, but the borehole found it at {depth:g} m.")
        layers = list(self.layers)
        layers[rock - 1] = replace(layers[rock - 1], depth=(depth, depth))
        layers[rock] = replace(layers[rock], bedrock=True)
        layers[-1] = replace(layers[-1], rock_top=None, rock_vs=None)
        return Bounds(tuple(layers), f"{self.source} with the bedrock at {depth:g} m")


def is_slower(below: Range, above: Range) -> bool:
    return sum(below) < sum(above)


def describe(limits: Range | None) -> str:
    """
    >>> describe((100.0, 150.0)), describe((1900.0, 1900.0)), describe(None)
    ('100–150', '1900', '')
    """
    if limits is None:
        return ""
    return f"{limits[0]:g}" if limits[0] == limits[1] else f"{limits[0]:g}–{limits[1]:g}"
