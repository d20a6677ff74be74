"""From shots to power against frequency and wavenumber: f-k, phase shift and beamforming."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import hankel1

from .gather import Shot

_SAMPLES_AT_ONCE = 4096


def shot_spectra(shot: Shot, frequency: np.ndarray) -> np.ndarray:
    """U[frequency, channel] = Σ u(t)·exp(−2πift), with t counted from the trigger."""
    spectra = np.zeros((len(frequency), len(shot.traces)), dtype=complex)
    for first in range(0, shot.traces.shape[1], _SAMPLES_AT_ONCE):
        part = shot.traces[:, first : first + _SAMPLES_AT_ONCE]
        phase = 2 * np.pi * np.outer(frequency, shot.interval * (first + np.arange(part.shape[1])))
        spectra += np.cos(phase) @ part.T - 1j * (np.sin(phase) @ part.T)
    return spectra * np.exp(-2j * np.pi * np.outer(frequency, shot.delay))


def stack_blows(spectra: Sequence[np.ndarray]) -> np.ndarray:
    """The sum of repeated shots, each turned into phase with the others at every frequency.

    A late trigger or another hammer changes all channels of a shot by one phase, and would make a plain
    sum cancel. Blows count alike, so one that is loud with noise does not rule the stack.
    """
    blows = np.array(spectra)
    level = _floor(np.sqrt(np.mean(np.abs(blows) ** 2, axis=(0, 1))))
    balanced = blows / level
    size = _floor(np.linalg.norm(balanced, axis=2, keepdims=True))
    balanced = balanced / size
    stack = balanced[0]
    for _ in range(3):
        turn = np.exp(-1j * np.angle(np.sum(balanced * stack.conj(), axis=2, keepdims=True)))
        stack = np.sum(balanced * turn, axis=0)
    return stack * level


def _floor(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 1e-100)


def weigh(spectra: np.ndarray, offsets: np.ndarray, method: str) -> np.ndarray:
    """The spectra as the method uses them, scaled to unit length at each frequency.

    `phaseshift` keeps the phase alone. `fk` undoes geometric spreading, √x. `beamforming` gives each trace
    the same energy over half an octave or so, which undoes damping and coupling too, and unlike the
    phase alone leaves a weak mode beside a strong one intact.
    """
    amplitude = np.abs(spectra)
    if method == "phaseshift":
        weighted = spectra / _floor(amplitude)
    elif method == "fk":
        weighted = spectra * np.sqrt(np.maximum(offsets, 0.01 * offsets.max()))
    else:
        share = amplitude**2 / _floor(np.median(amplitude**2, axis=1, keepdims=True))
        rows = np.arange(len(spectra))
        band = np.exp(-0.5 * ((rows[:, None] - rows) / 10.0) ** 2)
        weighted = spectra / _floor(np.sqrt(band @ share))
    return weighted / _floor(np.linalg.norm(weighted, axis=1, keepdims=True))


def steering(offsets: np.ndarray, wavenumber: np.ndarray, method: str) -> np.ndarray:
    """e[channel, wavenumber], of unit length: a plane wave, or for beamforming the phase of H0(kx).

    The Hankel function is the wave of a point source; it removes part of the near-field bias. Each channel
    counts by the root of the length of line that it stands for, which tames an uneven spread's side lobes.
    """
    distance = np.outer(offsets, wavenumber)
    phase = np.angle(hankel1(0, np.maximum(distance, 1e-6))) if method == "beamforming" else distance
    weight = channel_weights(offsets)
    return np.exp(1j * phase) * (weight / np.linalg.norm(weight))[:, None]


def channel_weights(offsets: np.ndarray) -> np.ndarray:
    share = np.gradient(offsets)
    return np.sqrt(np.maximum(share, 0.25 * share.mean()))


def beam_power(weighted: np.ndarray, steer: np.ndarray) -> np.ndarray:
    """P(f, k) = |Σ U_j(f)·e_j(k)|², which is 1 for one perfect wave and 1/channels for noise.

    It equals e^H·R·e with the cross-spectral matrix R = U·U^H, so the mean of P over shots is the beam of
    their stacked matrices (Adly et al. 2017, section 5.1), and also applies to shots with different offsets.
    """
    return np.abs(weighted @ steer) ** 2


def side_lobes(offsets: np.ndarray, wavenumber: np.ndarray) -> np.ndarray:
    """The power that a wave leaks at each difference of wavenumber from itself, with the nulls filled."""
    weight = channel_weights(offsets)
    response = np.abs(weight @ np.exp(1j * np.outer(offsets, wavenumber)) / weight.sum()) ** 2
    reach = max(1, round(np.pi / np.ptp(offsets) / (wavenumber[1] - wavenumber[0])))
    return np.lib.stride_tricks.sliding_window_view(np.pad(response, reach, "edge"), 2 * reach + 1).max(
        axis=1
    )
