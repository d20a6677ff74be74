"""What is assumed of the ground until it is measured. Spreads are standard deviations of logarithms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..ground.settings import ColumnSettings
from .field import Component
from .lattice import Lattice
from .profiles import Profile

#: Sediments with Vs = V0·(1+z)^X, between uniform clay and steeply compacting sand.
V0, X = 160.0, 0.2
_LEVEL, _EXPONENT, _LAYERING = 0.6, 0.13, 0.12
# Without a profile, a crust or a soft top could be there and leave no trace in f0.
_HIDDEN_LAYERING = 0.26
#: Bedrock runs from about 800 to 2500 m/s. Most of that spread is between towns, not within one.
ROCK_VS, _ROCK_BETWEEN_TOWNS = 1400.0, 0.29
#: Nine sediments in ten have a Q from 12 to 40.
Q, _Q_SPREAD = 22.0, 0.37
DENSITY, ROCK_DENSITY, _DENSITY_SPREAD = 1900.0, 2300.0, 0.045
#: What remains of the spread when the user or a profile gives the value.
_GIVEN_VS, _GIVEN_Q, _GIVEN_DENSITY = 0.05, 0.12, 0.02
#: How far an H/V peak lies from the SH resonance; and the error of a measured Vs of sediments and of rock.
F0_ERROR, VS_ERROR, ROCK_ERROR = 0.03, 0.025, 0.035
#: The standard deviation of the bedrock's slope between a sounding and its station.
SLOPE = 0.04
# Within a town: the spread of the level of Vs, of the profile's shape and of the rock, at three distances.
_LATERAL = ((0.045, 0.06, 0.06), (0.05, 0.045, 0.06), (0.05, 0.045, 0.05))
_BETWEEN_ZONES, _BEDS = (0.12, 0.1, 0.12), 0.06
# Those distances, as shares of the survey's size. The shortest also stands for what differs between
# neighbours.
_LENGTHS, _SHORTEST = (0.025, 0.2, 0.8), 30.0


@dataclass(frozen=True, eq=False)
class Materials:
    """Density and Q of each layer and, last, of the rock, whose Q is NaN for the rule Vs/20."""

    density: np.ndarray
    q: np.ndarray
    density_spread: float
    q_spread: float
    #: Where each of `rock_vs`, `q` and `density` comes from: `assumed`, `given` or `measured`.
    origins: dict[str, str]
    #: For earthquake response, from the profiles that state them; else NaN, NaN and None.
    plasticity: np.ndarray
    ocr: np.ndarray
    water_table: float | None


def materials_of(lattice: Lattice, profiles: Sequence[Profile], column: ColumnSettings) -> Materials:
    """The profiles' values where they state any, else the user's, else the usual ones."""
    stated = {
        "density": [each for each in profiles if "density" not in each.best.assumed],
        "q": [each for each in profiles if np.isfinite(1 / each.best.q[0])],
    }
    defaults = {
        "density": (column.sediment_density or DENSITY, column.bedrock_density or ROCK_DENSITY),
        "q": (column.sediment_q or Q, column.bedrock_q or np.nan),
    }
    values, scatter = {}, {}
    for name, (soil, rock) in defaults.items():
        mean, scatter[name] = _average(lattice, stated[name], name)
        values[name] = np.where(np.isnan(mean), np.append(np.full(len(lattice), soil), rock), mean)
    given = {
        "rock_vs": column.is_known("bedrock_vs"),
        "q": column.is_known("sediment_q"),
        "density": column.is_known("sediment_density") or column.is_known("bedrock_density"),
    }
    measured = {"rock_vs": any(each.reached for each in profiles), **stated}
    origins = {
        name: "measured" if measured[name] else "given" if given[name] else "assumed" for name in given
    }
    both = stated["density"] or (column.is_known("sediment_density") and column.is_known("bedrock_density"))
    density_spread = _GIVEN_DENSITY if both else _DENSITY_SPREAD / (1.4 if given["density"] else 1)
    water = [each.best.water_table for each in profiles if each.best.water_table is not None]
    q_spread = _Q_SPREAD if origins["q"] == "assumed" else _GIVEN_Q
    return Materials(
        values["density"],
        values["q"],
        float(np.hypot(density_spread, scatter["density"])),
        float(np.hypot(q_spread, scatter["q"])),
        origins,
        _average(lattice, profiles, "plasticity")[0],
        _average(lattice, profiles, "ocr")[0],
        float(np.median(water)) if water else None,
    )


def _average(lattice: Lattice, profiles: Sequence[Profile], name: str) -> tuple[np.ndarray, float]:
    """A property's mean in each layer and the rock, NaN where unknown; and the scatter of its logarithm."""
    table = np.full((len(profiles), len(lattice) + 1), np.nan)
    # The offset admits a plasticity of 0.
    offset = 10.0 * (name == "plasticity")
    for row, profile in zip(table, profiles):
        logs = np.log(np.minimum(getattr(profile.best, name), 1e9) + offset)
        row[:] = (
            *lattice.average(profile.best, logs, profile.depth),
            np.nan if profile.rock is None else logs[profile.rock],
        )
    known = np.isfinite(table).sum(axis=0)
    mean = np.nansum(table, axis=0) / np.where(known, known, np.nan)
    scatter = float(np.sqrt(np.nansum((table - mean)[:, :-1] ** 2) / max(known[:-1].sum(), 1)))
    # The deepest measured value applies below it.
    deepest = np.maximum.accumulate(np.where(known[:-1] > 0, np.arange(len(lattice)), 0))
    return np.maximum(np.exp(np.append(mean[deepest], mean[-1])) - offset, 0), scatter


def power_trend(lattice: Lattice, column: ColumnSettings, v0: float = V0, x: float = X) -> np.ndarray:
    """ln Vs of the layers for Vs = v0·(1+z)^x, and of the rock."""
    return np.log(np.append(v0 * (1 + lattice.middles) ** x, column.bedrock_vs or ROCK_VS))


def _patterns(lattice: Lattice) -> list[np.ndarray]:
    """Unit covariances of a column: of its level, exponent, layering and thin beds, and of its rock."""
    position, edges = np.log(2 + lattice.middles), np.log(2 + np.append(lattice.tops, 2 * lattice.tops[-1]))
    tilt = np.log((1 + lattice.middles) / 20)
    layering = np.exp(-np.abs(position[:, None] - position) / 0.8)
    # Thin beds, and interfaces that lie a little higher or lower, average out in a thick layer.
    beds = np.diag(0.25 / np.maximum(np.diff(edges), 0.03))
    soil = [np.pad(each, (0, 1)) for each in (np.ones_like(layering), np.outer(tilt, tilt), layering, beds)]
    return [*soil, np.pad([[1.0]], (len(lattice), 0))]


def town_components(
    lattice: Lattice, column: ColumnSettings, shaped: bool = True
) -> tuple[Component, Component]:
    """What the whole town shares: the part of fixed size, and its layering, whose size profiles can show.

    Unless it is `shaped`, the town keeps the usual rise of Vs with depth.
    """
    level, exponent, layering, beds, rock = _patterns(lattice)
    rock_spread = _GIVEN_VS if column.is_known("bedrock_vs") else _ROCK_BETWEEN_TOWNS
    fixed = _LEVEL**2 * level + shaped * _EXPONENT**2 * exponent + rock_spread**2 * rock
    return Component(np.inf, False, fixed), Component(
        np.inf, False, shaped * _LAYERING**2 * (layering + beds / 10)
    )


def lateral_components(
    lattice: Lattice, column: ColumnSettings, size: float, zoned: bool = False, profiled: bool = False
) -> list[Component]:
    """The parts whose sizes are fitted, at each distance within a survey of this size and between its zones.

    Only profiles can tell changes of shape from changes of level. Without them, f0 measures the level.
    """
    level, exponent, layering, beds, rock = _patterns(lattice)
    rock = rock * (0.1 if column.is_known("bedrock_vs") else 1.0)
    scales = [(max(share * size, _SHORTEST), spreads) for share, spreads in zip(_LENGTHS, _LATERAL)]
    parts = [(scales[0][0], _BEDS**2 * beds)] if profiled else []
    for length, spreads in scales + [(np.inf, _BETWEEN_ZONES)] * zoned:
        own = [spread**2 * each for spread, each in zip(spreads, (level, layering + 0.2 * exponent, rock))]
        parts += [(length, each) for each in (own if profiled else (1.3 * own[0], own[2]))]
    return [Component(length, True, covariance) for length, covariance in parts]


def hidden_shape(lattice: Lattice, lateral: float, shaped: bool) -> np.ndarray:
    """The covariance of the shapes that f0 cannot see, where the level of Vs varies by `lateral`."""
    _, exponent, layering, _, _ = _patterns(lattice)
    return (_HIDDEN_LAYERING**2 + lateral**2 / 2) * layering + (not shaped) * _EXPONENT**2 * exponent


def log_error(depth: Any) -> Any:
    """The standard deviation of a logged depth to bedrock, in metres."""
    return np.hypot(0.3, 0.015 * depth)
