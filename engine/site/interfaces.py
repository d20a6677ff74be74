"""Depths at which a model's ellipticity peaks where the measured H/V does (Adly et al. 2017, section 7)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..depth.relation import Z90
from ..ground.columns import shallow_interface
from ..ground.model import LayeredModel, ModelBatch
from ..ground.settings import ModelDepthSettings
from ..ground.surface_waves import ellipticity, ellipticity_peak
from .profiles import Profile

#: Gives the columns of the stations at these indexes, with the sought interface at these depths.
Columns = Callable[[np.ndarray, np.ndarray], ModelBatch]

_DEPTH_STEP = 0.03
_FREQUENCY_STEP = np.exp([-2e-3, 2e-3])
# An interface is sought where its quarter-wavelength frequency is within this factor of the peak.
_REACH = 6.0
# Below this ellipticity there is no H/V peak to explain.
_MIN_PEAK = 1.0


@dataclass(frozen=True)
class Matches:
    """For each station: the chosen depth or NaN, the ellipticity at its peak, and other depths that fit."""

    depth: np.ndarray
    amplitude: np.ndarray
    others: list[list[float]]


@dataclass(frozen=True)
class Interfaces:
    shallow: Matches
    bedrock: Matches
    #: The standard deviation of ln(bedrock depth); NaN where neither f0 nor the model states an error.
    spread: np.ndarray
    #: |d ln(bedrock depth) / d ln f0|; NaN where a 2% change of f0 leaves no depth that fits.
    sensitivity: np.ndarray

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.bedrock.depth * np.exp(-Z90 * self.spread), self.bedrock.depth * np.exp(Z90 * self.spread)


def _rise(columns: Columns, rows: np.ndarray, depths: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """Whether |ellipticity| rises through the frequency: positive below a peak or pole, negative above."""
    angle = np.arctan(np.abs(ellipticity(columns(rows, depths), frequency[rows, None] * _FREQUENCY_STEP)))
    return angle[:, 1] - angle[:, 0]


def _crossings(
    columns: Columns, frequency: np.ndarray, grid: np.ndarray, tried: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The station and depth of each turning point of the curve that passes the frequency along `grid`."""
    rows, nodes = np.nonzero(tried)
    rise = np.full(tried.shape, np.nan)
    rise[rows, nodes] = _rise(columns, rows, grid[rows, nodes], frequency)
    rows, nodes = np.nonzero((rise[:, :-1] * rise[:, 1:] < 0) & (np.abs(np.diff(rise)) > 1e-9))
    low, high, rising = grid[rows, nodes], grid[rows, nodes + 1], rise[rows, nodes] > 0
    for _ in range(9):
        middle = np.sqrt(low * high)
        same = (_rise(columns, rows, middle, frequency) > 0) == rising
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return rows, np.sqrt(low * high)


def _within_reach(columns: Columns, frequency: np.ndarray, grid: np.ndarray) -> np.ndarray:
    rows = np.repeat(np.arange(len(grid)), grid.shape[1])
    quarters = (
        4 * frequency[:, None] * columns(rows, grid.ravel()).travel_time(grid.ravel()).reshape(grid.shape)
    )
    return (quarters > 1 / _REACH) & (quarters < _REACH)


def match(
    columns: Columns,
    frequency: np.ndarray,
    band: tuple[np.ndarray, np.ndarray],
    limits: tuple[float, float],
    expected: np.ndarray,
) -> Matches:
    """Every depth within `limits` at which the highest peak in `band` lies at the station's `frequency`.

    Of several, the one nearest to `expected` is chosen.
    """
    depths = np.geomspace(*limits, int(np.log(limits[1] / limits[0]) / _DEPTH_STEP) + 2)
    grid = np.broadcast_to(depths, (len(frequency), len(depths)))
    rows, found = _crossings(columns, frequency, grid, _within_reach(columns, frequency, grid))
    peaks = ellipticity_peak(columns(rows, found), band[0][rows], band[1][rows], samples=48)
    fits = (np.abs(peaks.frequency / frequency[rows] - 1) < 0.01) & (peaks.amplitude > _MIN_PEAK)
    matches = Matches(
        np.full(len(frequency), np.nan), np.full(len(frequency), np.nan), [[] for _ in frequency]
    )
    for index in sorted(
        np.flatnonzero(fits), key=lambda index: abs(np.log(found[index] / expected[rows[index]]))
    ):
        row = rows[index]
        if np.isnan(matches.depth[row]):
            matches.depth[row], matches.amplitude[row] = found[index], peaks.amplitude[index]
        else:
            matches.others[row].append(float(found[index]))
    return matches


def _moved(columns: Columns, frequency: np.ndarray, start: np.ndarray) -> np.ndarray:
    """ln(depth/start) of the match nearest to a known one, after a change of model or frequency."""
    grid = start[:, None] * np.geomspace(1 / 4, 4, 40)
    rows, found = _crossings(columns, frequency, grid, np.isfinite(grid))
    around = np.abs(ellipticity(columns(rows, found), frequency[rows, None] * np.array([0.98, 1, 1.02])))
    is_peak = around[:, 1] > np.maximum(around.max(axis=1) * (1 - 1e-12), _MIN_PEAK)
    rows, shift = rows[is_peak], np.log(found / start[rows])[is_peak]
    shifts = np.full(len(start), np.nan)
    for index in np.argsort(-np.abs(shift)):
        shifts[rows[index]] = shift[index]
    return shifts


def fit_interfaces(
    source: Profile,
    low_peak: np.ndarray,
    relative_error: np.ndarray,
    high_peak: np.ndarray,
    settings: ModelDepthSettings,
) -> Interfaces:
    """The shallow interface from the high peak, then bedrock from the low one, beneath that interface.

    Each interface shifts the other's peak a little, so both are fitted twice. `high_peak` is NaN at stations
    that have none; they keep the model's shallow layers.
    """
    count, limits = len(low_peak), (settings.min_depth, settings.max_depth)
    layers = shallow_interface(source.best, source.settings.shallow_layer)
    high_peak = high_peak if layers else np.full(count, np.nan)
    between = np.sqrt(low_peak * high_peak)

    def columns(depth: np.ndarray, shallow: np.ndarray, model: LayeredModel | None = None) -> ModelBatch:
        return source.columns(depth, shallow, model)

    def fit_shallow(depth: np.ndarray) -> Matches:
        band = np.maximum(between, high_peak / 4), 1.5 * high_peak
        expected = np.full(count, source.best.tops[layers or -1])
        return match(lambda rows, trial: columns(depth[rows], trial), high_peak, band, limits, expected)

    def fit_bedrock(shallow: np.ndarray) -> Matches:
        band = low_peak / 6, np.fmin(between, 1.5 * low_peak)
        expected = np.full(count, source.best.depth)
        return match(lambda rows, trial: columns(trial, shallow[rows]), low_peak, band, limits, expected)

    shallow = fit_shallow(np.full(count, settings.max_depth))
    bedrock = fit_bedrock(shallow.depth)
    if np.isfinite(high_peak).any():
        shallow = fit_shallow(np.nan_to_num(bedrock.depth, nan=settings.max_depth))
        bedrock = fit_bedrock(shallow.depth)

    def shift(model: LayeredModel, frequency: np.ndarray) -> np.ndarray:
        return _moved(
            lambda rows, trial: columns(trial, shallow.depth[rows], model), frequency, bedrock.depth
        )

    # A peak that has stopped moving with depth may be matched on one side of the measured one only.
    slope = (
        np.maximum(*(np.abs(shift(source.best, low_peak * np.exp(step))) for step in (-0.02, 0.02))) / 0.02
    )
    variance = (slope * relative_error) ** 2
    models, weights = source.members()
    if len(models) > 1:
        shifts = np.array([shift(model, low_peak) for model in models])
        total = weights @ np.isfinite(shifts)
        variance = np.nan_to_num(variance) + weights @ np.nan_to_num(shifts**2) / np.where(
            total > 0, total, np.nan
        )
    return Interfaces(shallow, bedrock, np.sqrt(variance), slope)
