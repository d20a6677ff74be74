"""Site classes of building codes, as far as shear-wave velocity decides them.

Classes that need other tests (S1 and S2 of Eurocode 8, F of NEHRP, and its E for soft clay) are never given.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..catalogue.site_codes import CODES
from .model import ModelBatch, Models, shaped_like

SUBSTRATE_VS = 800.0
_THINNEST_SUBSTRATE = 10.0
# The lower limits of A, B, BC, C, CD, D, DE and E, converted from feet.
_ASCE_LIMITS = (1524, 914.4, 640.08, 441.96, 304.8, 213.36, 152.4, 0)
_A, _B, _C, _D, _E = range(1, 6)


def depth_to_velocity(models: Models, velocity: float = SUBSTRATE_VS) -> np.ndarray:
    """The top of the first rock of at least this Vs that is 10 m thick and goes on below 30 m; or NaN.

    Pavement or a cemented bed in soil is thus not the substrate, and a slow lens deep in rock does not move
    it.

    >>> lens = ModelBatch([12, 68, 5, 0], 3000, [200, 1000, 700, 1000], 2000)
    >>> depth_to_velocity(lens).tolist()
    [12.0]
    """
    batch = ModelBatch.of(models)
    tops, is_layer = batch.tops, batch.thickness > 0
    is_layer[:, -1] = True
    soft = is_layer & (batch.vs < velocity)
    ends = np.minimum.accumulate(np.where(soft, tops, np.inf)[:, ::-1], axis=1)[:, ::-1]
    substrate = is_layer & ~soft & (ends >= np.maximum(tops + _THINNEST_SUBSTRATE, 30))
    return shaped_like(models, np.fmin.reduce(np.where(substrate, tops, np.nan), axis=1))


def equivalent_vs(models: Models) -> np.ndarray:
    """Vs,eq of NTC 2018: the average down to the 800 m/s substrate, or to 30 m if that lies deeper."""
    batch = ModelBatch.of(models)
    depth = np.fmin(depth_to_velocity(batch), 30.0)
    return shaped_like(models, batch.average_vs(np.where(depth > 0, depth, 30.0)))


def class_numbers(code: str, vs30: Any, substrate_depth: Any, vs_eq: Any) -> np.ndarray:
    """The place of each class in its code, from 1 for A; 0 where the code has none or Vs30 is missing.

    >>> class_numbers("ec8", [765, 390, 351, 500], [4, 60, 60, 12], [600, 390, 351, 250]).tolist()
    [2, 2, 3, 5]
    """
    # Rounding keeps a value that lies exactly on a limit from falling to either side by chance.
    vs30, depth, vs_eq = (
        np.round(np.asarray(value, dtype=float), 3) for value in (vs30, substrate_depth, vs_eq)
    )
    if code == "ec8":
        thin_and_soft = (depth >= 5) & (depth <= 20) & (vs_eq < 360)
        rules = [(thin_and_soft, _E), (vs30 > 800, _A), (vs30 >= 360, _B), (vs30 >= 180, _C), (vs30 > 0, _D)]
    elif code == "nehrp":
        rules = [(vs30 > 1500, _A), (vs30 > 760, _B), (vs30 > 360, _C), (vs30 >= 180, _D), (vs30 > 0, _E)]
    elif code == "asce7_22":
        rules = [(vs30 > limit, number) for number, limit in enumerate(_ASCE_LIMITS, 1)]
    elif code == "ntc2018":
        rules = [
            ((depth <= 3) | (vs_eq > 800), _A),
            (vs_eq >= 360, _B),
            (vs_eq < 100, 0),
            (depth <= 30, _E),
            (vs_eq >= 180, _C),
            (vs_eq >= 100, _D),
        ]
    else:
        raise ValueError(f"code is {code!r}; give one of {tuple(CODES)}")
    return np.select([holds for holds, _ in rules], [number for _, number in rules], 0)


def class_letters(code: str) -> np.ndarray:
    """What the class numbers index: None, then the code's classes."""
    return np.array([None, *CODES[code].classes], dtype=object)


def classify(models: Models, code: str = "ec8") -> np.ndarray:
    """The class letter of each model; None below the 100 m/s at which NTC 2018 asks for a site study."""
    batch = ModelBatch.of(models)
    numbers = class_numbers(code, batch.average_vs(30.0), depth_to_velocity(batch), equivalent_vs(batch))
    return shaped_like(models, class_letters(code)[numbers])
