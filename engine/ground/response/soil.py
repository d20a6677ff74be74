"""How soil softens with strain, and the sublayers of a column."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...core.errors import InputError
from ..model import ModelBatch
from .settings import GRAVITY, ResponseSettings

ATMOSPHERE = 101_325.0
MAX_SUBLAYERS = 5000
#: What `Soil.curve` may hold besides an index of `Soil.tables`.
DARENDELI, LINEAR = -1, -2
# Darendeli's damping grows without limit as the stress vanishes.
_MINIMUM_STRESS = 1000.0
_CURVATURE, _CYCLES = 0.919, 10


@dataclass(frozen=True, eq=False)
class SoilCurves:
    """G/Gmax and the damping ratio at ascending strains. All three are fractions."""

    name: str
    strain: np.ndarray
    modulus: np.ndarray
    damping: np.ndarray


def reference_strain(plasticity: Any, ocr: Any, stress: Any) -> Any:
    """Darendeli's (2001) strain at which G is half of Gmax, from the mean effective stress in Pa.

    >>> round(float(reference_strain(0, 1, ATMOSPHERE)), 6)
    0.000352
    """
    return (0.0352 + 0.0010 * plasticity * ocr**0.3246) * (stress / ATMOSPHERE) ** 0.3483 / 100


def minimum_damping(plasticity: Any, ocr: Any, stress: Any) -> Any:
    """Darendeli's small-strain damping ratio, at 1 Hz."""
    return (0.8005 + 0.0129 * plasticity * ocr**-0.1069) * (stress / ATMOSPHERE) ** -0.2889 / 100


@lru_cache(maxsize=1)
def darendeli() -> SoilCurves:
    """Darendeli's curves for 10 cycles, by strain over the reference strain, less the minimum damping."""
    x, a = np.geomspace(1e-4, 1e3, 701), _CURVATURE
    modulus = 1 / (1 + x**a)
    masing = 100 / np.pi * (4 * (x - np.log1p(x)) * (x + 1) / x**2 - 2)
    c1 = -1.1143 * a**2 + 1.8618 * a + 0.2523
    c2 = 0.0805 * a**2 - 0.0710 * a - 0.0095
    c3 = -0.0005 * a**2 + 0.0002 * a + 0.0003
    scaling = (0.6329 - 0.00566 * np.log(_CYCLES)) * modulus**0.1
    damping = scaling * (c1 * masing + c2 * masing**2 + c3 * masing**3) / 100
    return SoilCurves("Darendeli", x, modulus, np.maximum.accumulate(damping))


@dataclass(frozen=True, eq=False)
class Soil:
    """What the response needs beyond a `ModelBatch`. NaN takes the value of the settings.

    `plasticity` (%), `ocr` and `curve` are one value or arrays (columns, layers). `water_table` (m) is one
    value or an array (columns,).
    """

    plasticity: Any = np.nan
    ocr: Any = np.nan
    water_table: Any = np.nan
    curve: Any = DARENDELI
    tables: Sequence[SoilCurves] = ()

    def take(self, rows: Any) -> Soil:
        """The soil of `ModelBatch.take(rows)`."""
        per_column = {"plasticity": 2, "ocr": 2, "curve": 2, "water_table": 1}
        taken = {
            name: np.asarray(getattr(self, name))[rows]
            for name, axes in per_column.items()
            if np.ndim(getattr(self, name)) == axes
        }
        return replace(self, **taken)

    @cached_property
    def packed(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows of ln strain, G/Gmax and damping of all curves, and the first and last column of each."""
        linear = SoilCurves("linear", np.array([1e-6, 1.0]), np.ones(2), np.zeros(2))
        every = [*self.tables, linear, darendeli()]
        ends = np.cumsum([0, *(len(curves.strain) for curves in every)])
        table = np.hstack([[np.log(curves.strain), curves.modulus, curves.damping] for curves in every])
        return table, np.array([ends[:-1], ends[1:] - 1])


@dataclass(frozen=True, eq=False)
class Sublayers:
    """One column, cut up. Each array ends with the half-space."""

    #: Rows of thickness, Vs, density, the strain that scales the curves, and the damping added to them.
    values: np.ndarray
    #: The layer that each belongs to, and its first and last column in `Soil.packed`.
    layer: np.ndarray
    spans: np.ndarray
    #: Mean effective stress at the middle, in Pa.
    stress: np.ndarray


def sublayer_counts(batch: ModelBatch, settings: ResponseSettings) -> np.ndarray:
    """How many sublayers each layer above the half-space is cut into."""
    fifths = batch.thickness[:, :-1] * settings.sublayer_frequency / (0.2 * batch.vs[:, :-1])
    return np.ceil(np.minimum(fifths, 1e9) * (1 - 1e-12)).astype(int)


def sublayers(batch: ModelBatch, soil: Soil, settings: ResponseSettings) -> list[Sublayers]:
    """Each column's sublayers. A known Q replaces Darendeli's small-strain damping."""
    counts = np.column_stack([sublayer_counts(batch, settings), np.ones(len(batch), int)])
    if (most := counts.sum(axis=1).max() - 1) > MAX_SUBLAYERS:
        raise InputError(
            f"A column needs {most:,} sublayers; the limit is {MAX_SUBLAYERS:,}. Check that its thicknesses "
            "are in metres, or lower the setting sublayer_frequency."
        )

    def filled(values: Any, default: float) -> np.ndarray:
        return np.where(np.isnan(values), default, values) + np.zeros(counts.shape)

    plasticity, ocr = filled(soil.plasticity, settings.plasticity), filled(soil.ocr, settings.ocr)
    dry = np.inf if settings.water_table is None else settings.water_table
    water = filled(np.reshape(soil.water_table, (-1, 1)), dry)[:, 0]
    curves = soil.curve + np.zeros(counts.shape, int)
    table, spans = soil.packed
    columns = []
    for row, own in enumerate(counts):
        layer = np.repeat(np.arange(len(own)), own)
        thickness, density = batch.thickness[row, layer] / own[layer], batch.density[row, layer]
        thickness[-1] = 0.0
        depth = thickness.cumsum() - thickness / 2
        mass = (thickness * density).cumsum() - thickness * density / 2
        vertical = GRAVITY * (mass - 1000 * np.maximum(depth - water[row], 0))
        stress = np.maximum(vertical * (1 + 2 * settings.k0) / 3, _MINIMUM_STRESS)
        index, curve, given = (
            (plasticity[row, layer], ocr[row, layer]),
            curves[row, layer],
            batch.q[row, layer],
        )
        damping = np.where(np.isnan(given), minimum_damping(*index, stress), 0.5 / given)
        scale = np.where(curve == DARENDELI, reference_strain(*index, stress), 1.0)
        damping[curve >= 0] = 0.0
        if settings.response_method == "linear":
            damping += np.where(curve >= 0, table[2, spans[0, curve]], 0.0)
            curve = np.full(len(layer), LINEAR)
        damping[-1] = settings.bedrock_damping / 100 if np.isnan(given[-1]) else 0.5 / given[-1]
        values = np.array([thickness, batch.vs[row, layer], density, scale, damping])
        columns.append(Sublayers(values, layer, np.ascontiguousarray(spans[:, curve]), stress))
    return columns
