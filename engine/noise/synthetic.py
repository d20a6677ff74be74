"""Synthetic three-component noise with known resonances, for examples and tests."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

# Standard deviation of a peak in ln f: about 40% wide at half height, like a soft layer on rock.
_PEAK_WIDTH = 0.17
# The share of a peak, in logarithms, that comes from a dip of the vertical and not a rise of the horizontals.
_VERTICAL_SHARE = 0.35
_BURST_SECONDS = 4.0
_BURST_STRENGTH = 40.0
_RMS = 1000.0


def synthetic_ratio(frequency: np.ndarray, resonances: Sequence[tuple[float, float]]) -> np.ndarray:
    """The ratio of each horizontal to the vertical: 1, with a log-normal bell of height a0 at each f0.

    >>> synthetic_ratio(np.array([0.2, 2.0]), [(2.0, 5.0)]).round(3).tolist()
    [1.0, 5.0]
    """
    ratio = np.ones(np.shape(frequency))
    for f0, a0 in resonances:
        ratio += (a0 - 1) * np.exp(-0.5 * (np.log(np.maximum(frequency, 1e-9) / f0) / _PEAK_WIDTH) ** 2)
    return ratio


def synthetic_noise(
    resonances: Sequence[tuple[float, float]] = (),
    *,
    duration: float = 1200.0,
    sampling_rate: float = 100.0,
    seed: int = 0,
    tones: Sequence[tuple[float, float]] = (),
    bursts: Sequence[float] = (),
) -> np.ndarray:
    """Gaussian noise as rows east, north and vertical, whose H/V is `synthetic_ratio`.

    `resonances` are (f0 in Hz, amplitude). `tones` are machinery, (Hz, strength): a sine on all three
    components, four times as large on the horizontals, where its amplitude is `strength` times the rms
    of the noise within a 10% band. `bursts` are the times, in seconds, of footsteps beside the sensor.

    >>> synthetic_noise([(2.0, 5.0)], duration=60).shape
    (3, 6000)
    """
    random = np.random.default_rng(seed)
    count = round(duration * sampling_rate)
    frequency = fft.rfftfreq(count, 1 / sampling_rate)
    ratio = synthetic_ratio(frequency, resonances)
    background = 1 / np.sqrt(1 + frequency / 5)
    vertical = background / ratio**_VERTICAL_SHARE
    shapes = np.stack([vertical * ratio, vertical * ratio, vertical])
    noise = fft.irfft(fft.rfft(random.standard_normal((3, count))) * shapes, count)
    scale = float(noise.std())
    time = np.arange(count) / sampling_rate
    for tone, strength in tones:
        band_rms = np.interp(tone, frequency, background) * np.sqrt(0.1 * tone / (sampling_rate / 2))
        phases = random.uniform(0, 2 * np.pi, (3, 1))
        noise += strength * band_rms * np.array([[1], [1], [0.25]]) * np.sin(2 * np.pi * tone * time + phases)
    for start in bursts:
        during = (time >= start) & (time < start + _BURST_SECONDS)
        shock = random.standard_normal((3, during.sum())) * np.hanning(during.sum())
        noise[:, during] += _BURST_STRENGTH * scale * np.array([[1], [1], [0.3]]) * shock
    return (noise * (_RMS / scale)).astype(np.float32)
