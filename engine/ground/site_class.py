"""Site classes of building codes, as far as shear-wave velocity decides them.

Classes that need other tests (S1 and S2 of Eurocode 8, F of NEHRP, and its E for soft clay) are never given.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .model import ModelBatch, Models, shaped_like

CODE_NAMES = {"ec8": "Eurocode 8", "nehrp": "NEHRP", "ntc2018": "NTC 2018"}
#: Class numbers index these letters; 0 is no class.
LETTERS = np.array([None, "A", "B", "C", "D", "E"], dtype=object)
SUBSTRATE_VS = 800.0
_A, _B, _C, _D, _E = range(1, 6)


def depth_to_velocity(models: Models, velocity: float = SUBSTRATE_VS) -> np.ndarray:
    """The depth below which Vs is at least `velocity` throughout; NaN if the half-space is slower.

    Pavement or a cemented bed over softer soil is thus not taken for the substrate.
    """
    batch = ModelBatch.of(models)
    bottoms = batch.tops[:, 1:]
    soft = (batch.vs[:, :-1] < velocity) & (batch.thickness[:, :-1] > 0)
    depth = np.max(np.where(soft, bottoms, 0.0), axis=1, initial=0.0)
    return shaped_like(models, np.where(batch.vs[:, -1] >= velocity, depth, np.nan))


def equivalent_vs(models: Models) -> np.ndarray:
    """Vs,eq of NTC 2018: the average down to the 800 m/s substrate, or to 30 m if that lies deeper."""
    batch = ModelBatch.of(models)
    depth = np.fmin(depth_to_velocity(batch), 30.0)
    return shaped_like(models, batch.average_vs(np.where(depth > 0, depth, 30.0)))


def class_numbers(code: str, vs30: Any, substrate_depth: Any, vs_eq: Any) -> np.ndarray:
    """1 for A to 5 for E, and 0 where the code has no class or Vs30 is missing.

    >>> LETTERS[class_numbers("ec8", [765, 390, 351, 500], [4, 60, 60, 12], [600, 390, 351, 250])].tolist()
    ['B', 'B', 'C', 'E']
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
        raise ValueError(f"code is {code!r}; give one of {tuple(CODE_NAMES)}")
    return np.select([holds for holds, _ in rules], [number for _, number in rules], 0)


def classify(models: Models, code: str = "ec8") -> np.ndarray:
    """The class letter of each model; None below the 100 m/s at which NTC 2018 asks for a site study."""
    batch = ModelBatch.of(models)
    numbers = class_numbers(code, batch.average_vs(30.0), depth_to_velocity(batch), equivalent_vs(batch))
    return shaped_like(models, LETTERS[numbers])
