"""Horizontal layers over a half-space, one model at a time or many at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Union

import numpy as np

from ..core.errors import InputError

MAX_LAYERS = 1000
_PROPERTIES = ("thickness", "vp", "vs", "density", "q")
# Wide enough for peat, foam and the mantle; narrow enough to catch km/s and g/cm³.
_LIMITS = {"vs": (10.0, 10_000.0, "m/s"), "vp": (10.0, 20_000.0, "m/s"), "density": (20.0, 20_000.0, "kg/m³")}


def vp_from_poisson(vs: Any, poisson: Any) -> Any:
    """Vp = Vs·√((2 − 2ν)/(1 − 2ν)).

    >>> round(float(vp_from_poisson(100, 0.25)), 1)
    173.2
    """
    return vs * np.sqrt((2 - 2 * poisson) / (1 - 2 * poisson))


@dataclass(frozen=True, eq=False)
class LayeredModel:
    """Layers from the top down, in SI units. The last is the half-space and has thickness 0.

    `q` is the shear quality factor: NaN where it is not known, infinite for no damping.
    An impossible model is refused, naming its layer.

    >>> model = LayeredModel([25, 0], vp=[500, 2000], vs=[200, 1000], density=[1900, 2500])
    >>> model.depth, round(model.average_vs(30), 1)
    (25.0, 230.8)
    """

    thickness: Any
    vp: Any
    vs: Any
    density: Any
    q: Any = np.nan
    name: str = "1"
    misfit: float | None = None
    #: The profile's place, and the CRS of that if it is known.
    position: tuple[float, float] | None = None
    crs: str | None = None
    zone: str | None = None
    site: str | None = None
    #: The names of the properties that were filled in rather than given.
    assumed: tuple[str, ...] = ()
    #: For earthquake response: each layer's plasticity index (%) and overconsolidation ratio, NaN where not
    #: known; the names of its soil curves, if any; and the depth of the water table.
    plasticity: Any = np.nan
    ocr: Any = np.nan
    curves: tuple[str, ...] = ()
    water_table: float | None = None
    #: The depth down to which the data constrain an inverted profile.
    resolved_depth: float | None = None
    #: Whether the half-space is bedrock, where the user has said so.
    reached: bool | None = None
    #: True for a profile that was fitted to H/V alone, and so is no measurement of Vs.
    inferred: bool | None = None

    def __post_init__(self) -> None:
        count = np.size(self.thickness)
        if not 1 <= count <= MAX_LAYERS:
            raise InputError(f"Model {self.name} has {count} layers. Give from 1 to {MAX_LAYERS}.")
        for name in (*_PROPERTIES, "plasticity", "ocr"):
            given = np.array(getattr(self, name), dtype=float)
            if given.ndim and given.shape != (count,):
                raise InputError(f"Model {self.name} has {count} layers but {given.size} values of {name}.")
            values = np.full(count, given)
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        self._check()

    def _check(self) -> None:
        above = np.arange(len(self.vs)) < len(self.vs) - 1
        self._refuse(
            above & ~((self.thickness > 0) & (self.thickness <= 1e6)),
            "thickness",
            "Give a positive thickness in metres; only the last row, the half-space, has 0.",
        )
        self._refuse(
            ~above & (self.thickness != 0), "thickness", "End the model with a half-space of thickness 0."
        )
        for name, (low, high, unit) in _LIMITS.items():
            values = getattr(self, name)
            remedy = f"Give a value in {unit}, from {low:g} to {high:g}."
            self._refuse(~((values >= low) & (values <= high)), name, remedy)
        self._refuse(
            3 * self.vp**2 <= 4 * self.vs**2,
            "vp",
            "In any solid, vp exceeds 1.155 times vs. Check that the two columns are not swapped.",
        )
        self._refuse(self.q < 1, "q", "Give a quality factor of at least 1: Q = 1 / (2 × damping ratio).")
        self._refuse(
            (self.plasticity < 0) | (self.plasticity > 1000), "plasticity", "Give 0 to 1000 per cent."
        )
        self._refuse((self.ocr < 1) | (self.ocr > 1000), "ocr", "Give a ratio from 1 to 1000.")
        if self.water_table is not None and not self.water_table >= 0:
            raise InputError(
                f"Model {self.name}: the water table is at {self.water_table:g} m. Give its depth below "
                "ground, or 0 if water stands at the surface."
            )

    def _refuse(self, wrong: np.ndarray, name: str, remedy: str) -> None:
        if wrong.any():
            layer = int(np.argmax(wrong))
            value = getattr(self, name)[layer]
            found = "missing" if np.isnan(value) else f"{value:g}"
            raise InputError(f"Model {self.name}, layer {layer + 1}: {name} is {found}. {remedy}")

    @property
    def tops(self) -> np.ndarray:
        """The depth of each layer's top."""
        return np.concatenate([[0.0], np.cumsum(self.thickness[:-1])])

    @property
    def depth(self) -> float:
        """The depth of the half-space."""
        return float(self.thickness.sum())

    @property
    def poisson(self) -> np.ndarray:
        return (self.vp**2 - 2 * self.vs**2) / (2 * (self.vp**2 - self.vs**2))

    def average_vs(self, depth: float = 30.0) -> float:
        """The travel-time average of Vs down to this depth."""
        return float(ModelBatch.of([self]).average_vs(depth)[0])

    def warnings(self) -> list[str]:
        """What is possible but unusual in this model."""
        notes = [
            f"Model {self.name}, layer {layer + 1}: Poisson's ratio is negative ({self.poisson[layer]:.2f}), "
            "which is unusual for soil or rock. It is computed as given."
            for layer in np.flatnonzero(self.poisson < -1e-4)
        ]
        if self.vs[-1] < self.vs.max():
            notes.append(
                f"Model {self.name}: layer {np.argmax(self.vs) + 1} is faster than the half-space. "
                f"Surface waves faster than {self.vs[-1]:g} m/s leak downwards and are left out."
            )
        return notes


@dataclass(frozen=True, eq=False)
class ModelBatch:
    """Many models as arrays of shape (models, layers), for solvers with no Python cost per model.

    Values are not checked. The last column is the half-space, whatever its thickness. Any other layer
    may have thickness 0 and then has no effect, which is how models of fewer layers are padded.
    """

    thickness: Any
    vp: Any
    vs: Any
    density: Any
    q: Any = np.nan

    def __post_init__(self) -> None:
        arrays = [np.atleast_2d(np.asarray(getattr(self, name), dtype=float)) for name in _PROPERTIES]
        for name, values in zip(_PROPERTIES, np.broadcast_arrays(*arrays)):
            object.__setattr__(self, name, values)

    @classmethod
    def of(cls, models: Models) -> ModelBatch:
        if isinstance(models, ModelBatch):
            return models
        if isinstance(models, LayeredModel):
            return cls(models.thickness, models.vp, models.vs, models.density, models.q)
        values = np.empty((len(_PROPERTIES), len(models), max(len(model.vs) for model in models)))
        for row, model in enumerate(models):
            for column, name in enumerate(_PROPERTIES):
                given = getattr(model, name)
                values[column, row, : len(given)] = given
                values[column, row, len(given) :] = given[-1]
        return cls(*values)

    def __len__(self) -> int:
        return len(self.vs)

    def take(self, rows: Any) -> ModelBatch:
        """The models at these indexes, or in this slice or mask."""
        return ModelBatch(*(getattr(self, name)[rows] for name in _PROPERTIES))

    def model(self, row: int, **labels: Any) -> LayeredModel:
        """One checked model, without its padding. `labels` are its name, misfit, position and zone."""
        keep = self.thickness[row] > 0
        keep[-1] = True
        values = {name: getattr(self, name)[row][keep] for name in _PROPERTIES}
        values["thickness"][-1] = 0.0
        return LayeredModel(**values, **labels)

    def with_q(self, q: Any) -> ModelBatch:
        """The same models, with this Q wherever theirs is not known."""
        return replace(self, q=np.where(np.isnan(self.q), q, self.q))

    @property
    def tops(self) -> np.ndarray:
        tops = np.zeros(self.vs.shape)
        np.cumsum(self.thickness[:, :-1], axis=1, out=tops[:, 1:])
        return tops

    def travel_time(self, depth: Any) -> np.ndarray:
        """The vertical S-wave time down to one depth, or to a depth for each model."""
        crossed = np.maximum(np.asarray(depth, dtype=float)[..., None] - self.tops, 0.0)
        crossed[:, :-1] = np.minimum(crossed[:, :-1], self.thickness[:, :-1])
        return np.sum(crossed / self.vs, axis=1)

    def average_vs(self, depth: Any = 30.0) -> np.ndarray:
        """Vs,z = z / Σ(hᵢ/Vsᵢ) over the top z metres (Eurocode 8, eq. 3.1)."""
        return depth / self.travel_time(depth)


Models = Union[LayeredModel, ModelBatch, Sequence[LayeredModel]]


def frequency_rows(batch: ModelBatch, frequencies: Any) -> np.ndarray:
    """The frequencies as one row for each model."""
    frequencies = np.atleast_1d(np.asarray(frequencies, dtype=float))
    return np.broadcast_to(frequencies, (len(batch), frequencies.shape[-1]))


def shaped_like(models: Models, results: np.ndarray) -> Any:
    """A batch's results, without the models axis if one `LayeredModel` was asked about."""
    return results[0] if isinstance(models, LayeredModel) else results
