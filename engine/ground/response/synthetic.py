"""Synthetic accelerograms that match a response spectrum, for examples and benchmarks. Not for design."""

from __future__ import annotations

import numpy as np
from scipy import fft

from .codes import RockSpectrum
from .motions import Accelerogram, RandomMotion

_PERIODS = np.geomspace(5.0, 0.03, 120)


def synthetic_motion(
    target: RockSpectrum, seed: int, samples: int = 4096, step: float = 0.01, duration: float = 10.0
) -> Accelerogram:
    """Windowed noise whose spectrum is corrected towards the target, with the target's peak acceleration.

    `duration` is roughly that of the strong shaking, in seconds. The record ends at rest.
    """
    times, frequencies = np.arange(samples) * step, fft.rfftfreq(samples, step)
    window = (times / (0.5 * duration) * np.exp(1 - times / (0.5 * duration))) ** 1.25
    ends = np.minimum(np.minimum(times, times[::-1]) / (0.05 * times[-1]), 1.0)
    smooth = RandomMotion.matching("", target, duration)
    shape = np.interp(frequencies, smooth.frequencies, smooth.amplitudes, left=0.0)
    shape *= 1 / np.sqrt(1 + (frequencies / 25) ** 8) * frequencies**2 / np.hypot(frequencies**2, 0.1**2)
    values = window * fft.irfft(
        shape * fft.rfft(np.random.default_rng(seed).standard_normal(samples)), samples
    )
    for _ in range(20):
        ratio = target(_PERIODS) / Accelerogram("", step, values).spectrum(_PERIODS)
        values = fft.irfft(fft.rfft(values) * np.interp(frequencies, 1 / _PERIODS, ratio), samples) * ends
        values -= window * ends * values.sum() / (window * ends).sum()
        # The few highest peaks are set to the target's, which leaves the spectrum nearly as it is.
        knee, peak = 0.7 * target.pga, np.abs(values).max()
        if peak > knee:
            values = np.sign(values) * np.interp(np.abs(values), [0, knee, peak], [0, knee, target.pga])
    return Accelerogram(f"synthetic_{seed}", step, values * target.pga / np.abs(values).max())
