"""Industrial peaks: the narrow spectral peaks of machinery.

A machine shakes the ground at one frequency, so its peak is far narrower than any resonance of soil, shows
on the vertical as well as the horizontals, and grows as smoothing is reduced (Adly et al. 2017, section
4.3; Del Cos Duthoit 2016, section II.4c).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Spectra are examined in cells this wide in ln f, or of the windows' resolution where that is coarser.
_CELL = 0.005
# The background is the running median over this many cells to either side.
_BACKGROUND_CELLS = 20
# A line needs this many cycles in a window before it can be told from a sharp resonance.
_MIN_CYCLES = 12
# The ocean microseism is narrow and on all components too; machines run faster.
_LOWEST = 0.4
# Height over the background, on the vertical and a horizontal; or on the horizontals alone.
_MIN_HEIGHT = 1.6
_MIN_VERTICAL_HEIGHT = 1.25
_MIN_LONE_HEIGHT = 2.5
# Full width at half height as a share of the frequency. Soil with 3% damping is 10% wide.
_WIDEST = 0.08
_WIDEST_LONE, _RESOLVING_CYCLES = 0.03, 50
_EDGE_HEIGHT = 1.12
_LEAKING_HEIGHT, _NOTICED_LEAKAGE = 6.0, 0.3


@dataclass(frozen=True)
class Tone:
    frequency: float
    #: The band that the line occupies, in Hz.
    low: float
    high: float
    #: How many times the unsmoothed line exceeds the spectrum around it, on its strongest component.
    height: float
    #: On how many components it stands out.
    components: int


def find_tones(
    amplitude: np.ndarray, axis: np.ndarray, window_length: float, windows: int, blur: float = 2.0
) -> list[Tone]:
    """Industrial peaks in mean unsmoothed spectra [north/east/vertical, bin], whose bins lie at `axis` Hz.

    `blur` is the width that the taper gives even a pure sine, in steps of 1/window_length.
    """
    edges = _cell_edges(axis, 0.5 / window_length)
    if len(edges) <= 2 * _BACKGROUND_CELLS:
        return []
    cells = np.add.reduceat(amplitude[:, : edges[-1]], edges[:-1], axis=1) / np.diff(edges)
    frequency, borders = (axis[edges[:-1]] + axis[edges[1:] - 1]) / 2, axis[edges]
    height = _heights(cells)
    # Rayleigh amplitudes scatter by 52%; windows and the bins of a cell average that down.
    independent = windows * np.maximum(np.diff(borders) * window_length, 1)
    chance = 1 + 5 * 0.52 / np.sqrt(independent)
    strongest = height.max(axis=0)
    tall = (strongest > np.maximum(_MIN_HEIGHT, chance)) & (
        frequency >= max(_MIN_CYCLES / window_length, _LOWEST)
    )
    tones: list[Tone] = []
    for cell in sorted(np.flatnonzero(tall), key=lambda cell: -strongest[cell]):
        if any(tone.low <= frequency[cell] <= tone.high for tone in tones):
            continue
        profile = height[height[:, cell].argmax()]
        if profile[max(cell - 1, 0) : cell + 2].max() > profile[cell]:
            continue
        first, last = _run_above(profile, cell, (1 + profile[cell]) / 2)
        width = (borders[last + 1] - borders[first] - blur / window_length) / frequency[cell]
        shown = height[:, cell] > max(_MIN_VERTICAL_HEIGHT, 1 + 0.7 * (chance[cell] - 1))
        everywhere = shown[2] and shown[:2].any() and width <= _WIDEST
        alone = profile[cell] >= _MIN_LONE_HEIGHT and width <= _WIDEST_LONE
        # Where the window cannot resolve the difference, horizontal motion alone is taken for the ground's.
        alone &= bool(shown[2]) or frequency[cell] * window_length >= _RESOLVING_CYCLES
        if everywhere or alone:
            first, last = _run_above(profile, cell, _EDGE_HEIGHT)
            low, high = borders[max(first - 1, 0)], borders[min(last + 2, len(frequency))]
            tones.append(
                Tone(float(frequency[cell]), float(low), float(high), float(profile[cell]), int(shown.sum()))
            )
    return sorted(tones, key=lambda tone: tone.frequency)


def _heights(cells: np.ndarray) -> np.ndarray:
    """Each cell over the running median around it; 1 far from any that is tall enough to be a line."""
    side, count = _BACKGROUND_CELLS, cells.shape[1]
    padded = cells[:, np.arange(-side, count + side).clip(0, count - 1)]
    # Counting the lower neighbours tells the same as the median, for a tenth of the work.
    shifted = sliding_window_view(padded, count, axis=1)
    tall = ((shifted < cells[:, None] / _MIN_HEIGHT).sum(axis=1, dtype=np.uint8) > side).any(axis=0)
    near = np.flatnonzero(np.convolve(tall, np.ones(2 * side + 1), "same"))
    around = sliding_window_view(padded, 2 * side + 1, axis=1)[:, near]
    height = np.ones(cells.shape)
    height[:, near] = cells[:, near] / np.maximum(np.partition(around, side, axis=2)[..., side], 1e-37)
    return height


def leaking_bins(
    amplitude: np.ndarray, tones: list[Tone], axis: np.ndarray, window_length: float, taper_width: float
) -> np.ndarray:
    """The bins into which strong industrial peaks leak, far outside their own bands.

    k steps of 1/window_length from a line, a Tukey taper of width α lets through at most
    1/(πk·|1 − (αk)²|) of it.
    """
    leaking = np.zeros(len(axis), bool)
    for tone in tones:
        if tone.height >= _LEAKING_HEIGHT:
            line = amplitude[:, _band(axis, tone)].max(axis=1, keepdims=True)
            steps = np.maximum(np.abs(axis - tone.frequency) * window_length, 1 / np.pi)
            leakage = line / (np.pi * steps * np.maximum((taper_width * steps) ** 2 - 1, 1))
            reached = np.flatnonzero((leakage > _NOTICED_LEAKAGE * amplitude).any(axis=0))
            leaking[reached[0] : reached[-1] + 1] = True
    return leaking


def bridge_tones(spectra: np.ndarray, tones: list[Tone], axis: np.ndarray, window_length: float) -> None:
    """In amplitude spectra [..., bin], replace each industrial peak by a slope between its flanks."""
    free = np.ones(spectra.shape[-1] + 1, bool)
    free[[0, -1]] = False
    for tone in tones:
        free[_band(axis, tone)] = False
    clean = np.flatnonzero(free)
    for before in np.flatnonzero(np.diff(clean) > 1).tolist():
        first, end = clean[before] + 1, clean[before + 1]
        flank = max(round(max(4 / window_length, 0.02 * axis[first]) / (axis[first] - axis[first - 1])), 1)
        left = spectra[..., clean[max(before + 1 - flank, 0) : before + 1]].mean(axis=-1, keepdims=True)
        right = spectra[..., clean[before + 1 : before + 1 + flank]].mean(axis=-1, keepdims=True)
        along = (np.arange(end - first, dtype=np.float32) + flank / 2) / float(end - first + flank)
        spectra[..., first:end] = left + (right - left) * along


def _band(axis: np.ndarray, tone: Tone) -> slice:
    return slice(*np.searchsorted(axis, [tone.low, tone.high]))


def _cell_edges(axis: np.ndarray, least_width: float) -> np.ndarray:
    """The first bin of each cell, and the bin after the last."""
    turn = min(least_width / _CELL, axis[-1])
    widening = turn * np.exp(_CELL * np.arange(int(np.log(axis[-1] / turn) / _CELL) + 1))
    borders = np.concatenate([np.arange(axis[1], turn, least_width), widening])
    return np.unique(np.minimum(np.searchsorted(axis, borders), len(axis) - 1))


def _run_above(values: np.ndarray, index: int, level: float) -> tuple[int, int]:
    first = last = index
    while first > 0 and values[first - 1] > level:
        first -= 1
    while last < len(values) - 1 and values[last + 1] > level:
        last += 1
    return first, last
