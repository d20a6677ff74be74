"""A building's period, and how near it is to the ground's."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from .buildings_settings import EUROCODE_COEFFICIENTS, BuildingSettings

#: Eurocode 8 gives its formula for buildings up to this many metres.
EUROCODE_HEIGHT_LIMIT = 40.0
#: Under less cover than this many metres, foundations stand on rock (as for class A of NTC 2018).
ON_ROCK = 3.0
MAX_STOREYS = 60

_STRUCTURE_WORDS = {
    # First, so that a concrete wall or a steel braced frame does not pass for a moment frame.
    "other": "other masonry brick stone wall walls braced wood timber "
    "adobe muratura mamposteria maconnerie mauerwerk",
    "steel_frame": "steel acciaio acero acier stahl baja",
    "concrete_frame": "concrete rc calcestruzzo cemento hormigon concreto beton stahlbeton",
}


def structure_of(text: str) -> str | None:
    """The kind of structure that a table's cell names, if any.

    >>> structure_of("RC frame"), structure_of("concrete wall"), structure_of("yes")
    ('concrete_frame', 'other', None)
    """
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    words = set(re.findall("[a-z]+", plain))
    return next((kind for kind, known in _STRUCTURE_WORDS.items() if words & set(known.split())), None)


def law_periods(
    height: np.ndarray, storeys: np.ndarray, structures: Sequence[str], settings: BuildingSettings
) -> np.ndarray:
    """The fundamental period in seconds: T = Ct·H^0.75 (Eurocode 8), T = t·N, or T = C·H^n.

    >>> law_periods(np.array([16.0]), np.array([5.0]), ["concrete_frame"], BuildingSettings()).tolist()
    [0.6]
    """
    if settings.period_law == "storeys":
        return settings.period_per_storey * storeys
    if settings.period_coefficient is not None and settings.period_exponent is not None:
        return settings.period_coefficient * height**settings.period_exponent
    return np.array([EUROCODE_COEFFICIENTS[kind] for kind in structures]) * height**0.75


def detuning(building: np.ndarray, low: np.ndarray, high: np.ndarray | None = None) -> np.ndarray:
    """By how many percent the higher frequency exceeds the lower; for a range, at its nearest point.

    >>> detuning(np.array([1.0, 4.0]), np.array([2.0, 2.0])).tolist()
    [100.0, 100.0]
    """
    ground = low if high is None else np.clip(building, low, high)
    return 100 * (np.maximum(building, ground) / np.minimum(building, ground) - 1)


def resonance_classes(percent: np.ndarray, settings: BuildingSettings) -> np.ndarray:
    limits = [np.isnan(percent), percent <= settings.high_within, percent <= settings.moderate_within]
    return np.select(limits, ["unknown", "high", "moderate"], "low").astype(object)


def resonant_storeys(low: float, high: float, settings: BuildingSettings) -> tuple[float, float]:
    """The fewest and most storeys whose resonance is high somewhere in this range of f0; NaN if none is.

    >>> resonant_storeys(2.0, 2.5, BuildingSettings(period_law="storeys"))
    (4.0, 5.0)
    """
    if not low > 0:
        return np.nan, np.nan
    storeys = np.arange(1.0, MAX_STOREYS + 1)
    periods = law_periods(
        storeys * settings.storey_height, storeys, [settings.structure] * MAX_STOREYS, settings
    )
    tuned = storeys[detuning(1 / periods, np.array(low), np.array(high)) <= settings.high_within]
    return (float(tuned[0]), float(tuned[-1])) if len(tuned) else (np.nan, np.nan)
