"""Input motions and their response spectra: accelerograms, and motions known only by their spectrum.

Accelerations are in g. Spectra are pseudo-acceleration at 5% damping; period 0 gives the peak acceleration.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Any, Callable, NamedTuple, Union

import numpy as np
from scipy import fft

from .settings import GRAVITY, LONGEST_PERIOD

DAMPING = 0.05
_WIDTH = 8
# Deep ground rings on after a short record, which is therefore lengthened to this, in seconds.
_SHORTEST_RECORD = 20.0
# Strains are sampled at least this often, in Hz, unless the record itself is coarser.
_STRAIN_RATE = 80.0
# The highest frequencies, which together hold this share of a record's energy, strain nothing.
_NEGLIGIBLE_ENERGY = 1e-5
# An oscillator is stepped in time if its period has this many samples.
_STEPS_PER_PERIOD = 8
_RANDOM_FREQUENCIES = np.geomspace(0.05, 150.0, 1024)
_MATCHED_PERIODS = np.geomspace(LONGEST_PERIOD, 0.01, 151)
# Between these periods a target is led to its peak acceleration. A code's straight rise from period 0
# needs so much energy above 50 Hz that the motion's own peak would be up to 16% too high.
_RIGID_PERIODS = (0.015, 0.05)


class Drive(NamedTuple):
    """A motion as `kernels.softening.iterate` takes it."""

    omega: np.ndarray
    velocity: np.ndarray
    kept: tuple[int, int]
    tables: tuple[np.ndarray, np.ndarray, np.ndarray]
    duration: float


def _rows(values: np.ndarray) -> np.ndarray:
    """Real or complex values in the kernels' layout."""
    from ..kernels.softening import aligned

    parts = [values.real, values.imag] if np.iscomplexobj(values) else [values]
    rows = aligned(len(parts) * len(values) // _WIDTH)
    for start, part in enumerate(parts):
        rows[start :: len(parts)] = part.reshape(-1, _WIDTH)
    return rows


@lru_cache(maxsize=16)
def _fourier_tables(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The phase factors with which `kernels.maxima.time_peak` transforms this many frequencies."""
    rows, lanes = size // _WIDTH, np.arange(_WIDTH)
    turns = np.outer([*lanes / _WIDTH, 0.25 / size, 1 / size], lanes)
    order = np.zeros(1)
    while len(order) < rows:
        order = np.concatenate([2 * order, 2 * order + 1])
    phases = _rows(np.exp(2j * np.pi * turns.ravel()))
    return phases, np.exp(2j * np.pi * np.arange(rows) / rows), np.exp(0.5j * np.pi * order / rows)


@lru_cache(maxsize=32)
def _oscillators(step: float, length: int, periods: tuple[float, ...]) -> tuple[np.ndarray, ...]:
    """Which periods are stepped in time, the terms of their recursion, and the filters of the others.

    The recursion samples the oscillator's impulse response, and its last term cancels the aliasing of that.
    Unlike linear interpolation between samples, this does not damp short periods.
    """
    from ..kernels.maxima import OSCILLATORS

    every = np.array(periods)
    stepped = every >= _STEPS_PER_PERIOD * step
    angle = np.resize(2 * np.pi * step / every[stepped], -(-stepped.sum() // OSCILLATORS) * OSCILLATORS)
    decay, root = np.exp(-DAMPING * angle), np.sqrt(1 - DAMPING**2)
    terms = [2 * decay * np.cos(angle * root), -(decay**2), angle / root * decay * np.sin(angle * root)]
    grouped = np.reshape([*terms, angle**2 / 12], (4, len(angle) // _WIDTH, _WIDTH)).swapaxes(0, 1)
    ratio = every[~stepped, None] * fft.rfftfreq(length, step)
    filters = (1 / (1 - ratio**2 + 2j * DAMPING * ratio)).astype(np.complex64)
    return stepped, np.ascontiguousarray(grouped), filters


class _Motion:
    def __getstate__(self) -> dict[str, Any]:
        """What is cached is larger than the motion, and is not sent to a cluster."""
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Accelerogram(_Motion):
    """Horizontal acceleration in g, every `step` seconds. `scale` is the factor applied to its file."""

    name: str
    step: float
    samples: np.ndarray
    scale: float = 1.0

    @property
    def pga(self) -> float:
        return float(np.abs(self.samples).max())

    @property
    def strong_duration(self) -> float:
        """The time in which 5% to 95% of the Arias intensity arrives."""
        energy = np.cumsum(self.samples**2)
        return float(np.ptp(np.searchsorted(energy, energy[-1] * np.array([0.05, 0.95])))) * self.step

    def scaled(self, pga: float) -> Accelerogram:
        factor = pga / self.pga
        return Accelerogram(self.name, self.step, self.samples * factor, self.scale * factor)

    @cached_property
    def _length(self) -> int:
        """Half the padded length."""
        return fft.next_fast_len(max(len(self.samples), round(_SHORTEST_RECORD / self.step)), real=True)

    @cached_property
    def _fourier(self) -> np.ndarray:
        return fft.rfft(self.samples, 2 * self._length)

    @cached_property
    def omega(self) -> np.ndarray:
        """The angular frequencies of the transfer functions that `spectrum` and `filtered` take, in rows."""
        count = (self._length // _WIDTH + 1) * _WIDTH
        return _rows(np.arange(count) * np.pi / (self._length * self.step))

    @cached_property
    def drive(self) -> Drive:
        length = self._length
        size = 2 ** int(np.ceil(np.log2(length * min(self.step * _STRAIN_RATE, 1.0))))
        spectrum = fft.fft(
            self.samples * np.exp(-0.5j * np.pi * np.arange(len(self.samples)) / length), length
        )
        index = np.arange(size) - size // 2
        omega = 2 * np.pi * (index + 0.25) / (length * self.step)
        acceleration = np.where(abs(index + 0.25) < length / 2, spectrum[index % length], 0) / length
        energy = (abs(acceleration) ** 2).reshape(-1, _WIDTH).sum(axis=1)
        outer = np.cumsum(energy + energy[::-1])
        first = min(int(np.searchsorted(outer, _NEGLIGIBLE_ENERGY * energy.sum())), len(energy) // 2 - 1)
        velocity = _rows(GRAVITY * acceleration / (1j * omega))
        return Drive(_rows(omega), velocity, (first, len(energy) - first), _fourier_tables(size), 0.0)

    @cached_property
    def pgv(self) -> float:
        """In m/s."""
        velocity = np.cumsum(self.samples - self.samples.mean()) * self.step
        return GRAVITY * float(np.abs(velocity).max())

    def filtered(self, transfer: np.ndarray) -> np.ndarray:
        """The padded record after this transfer function."""
        return fft.irfft(self._fourier * transfer[: len(self._fourier)])

    def spectrum(self, periods: Any, transfer: np.ndarray | None = None) -> np.ndarray:
        """The response spectrum of the record, or of what a transfer function makes of it."""
        from ..kernels.maxima import oscillator_peaks

        fourier = self._fourier if transfer is None else self._fourier * transfer[: len(self._fourier)]
        periods, samples = np.asarray(periods, dtype=float), fft.irfft(fourier)
        values, swinging = np.full(len(periods), np.abs(samples).max()), np.flatnonzero(periods)
        stepped, terms, filters = _oscillators(self.step, len(samples), tuple(periods[swinging].tolist()))
        peaks = np.empty(len(terms) * _WIDTH)
        oscillator_peaks(samples, terms, peaks)
        values[swinging[stepped]] = peaks[: stepped.sum()]
        if len(filters):
            values[swinging[~stepped]] = np.abs(fft.irfft(filters * fourier.astype(np.complex64))).max(axis=1)
        return values


@dataclass(frozen=True, eq=False)
class RandomMotion(_Motion):
    """A Fourier amplitude spectrum in g·s and a duration, for random vibration theory."""

    name: str
    frequencies: np.ndarray
    amplitudes: np.ndarray
    duration: float

    @classmethod
    def matching(cls, name: str, target: Callable[[np.ndarray], np.ndarray], duration: float) -> RandomMotion:
        """The motion whose expected response spectrum is `target(periods)`, from 0.05 to 10 s.

        Amplitudes are corrected by the ratio of the target to their own spectrum.
        Beyond 0.1 and 100 Hz they fall as the square of frequency, or of period.
        """
        frequencies, knots = _RANDOM_FREQUENCIES, 1 / _MATCHED_PERIODS
        wanted = target(_MATCHED_PERIODS * np.interp(_MATCHED_PERIODS, _RIGID_PERIODS, (0, 1)))
        taper = np.minimum(np.minimum(frequencies / knots[0], knots[-1] / frequencies), 1.0) ** 2
        # Vanmarcke's estimate for a resonant oscillator, with a peak factor of 2.5.
        logs = np.log(wanted / 2.5 * np.sqrt(duration * 2 * DAMPING / (np.pi * knots)))
        for _ in range(40):
            amplitudes = taper * np.exp(np.interp(np.log(frequencies), np.log(knots), logs))
            motion = cls(name, frequencies, amplitudes, duration)
            logs += np.log(wanted / motion.spectrum(_MATCHED_PERIODS))
        return motion

    @property
    def pga(self) -> float:
        return float(self.spectrum([0.0])[0])

    @cached_property
    def omega(self) -> np.ndarray:
        return _rows(2 * np.pi * np.pad(self.frequencies, (0, -len(self.frequencies) % _WIDTH), "edge"))

    @cached_property
    def _power(self) -> np.ndarray:
        """The terms of m₀ = 2∫|A|²df, by trapezoids."""
        edges = np.pad(self.frequencies, 1, "edge")
        return np.pad(self.amplitudes**2 * (edges[2:] - edges[:-2]), (0, -len(self.frequencies) % _WIDTH))

    @cached_property
    def drive(self) -> Drive:
        velocity = _rows(GRAVITY * np.sqrt(self._power) / (1j * self.omega.ravel()))
        return Drive(self.omega, velocity, (0, len(self.omega)), _fourier_tables(64), float(self.duration))

    @cached_property
    def pgv(self) -> float:
        return GRAVITY * float(self.spectrum([0.0], 1 / self.omega.ravel())[0])

    def spectrum(self, periods: Any, transfer: np.ndarray | None = None) -> np.ndarray:
        from ..kernels.maxima import random_spectrum

        power = self._power if transfer is None else self._power * (transfer.real**2 + transfer.imag**2)
        values = np.empty(len(periods))
        random_spectrum(
            power, self.omega, np.array(periods, dtype=float), DAMPING, float(self.duration), values
        )
        return values


Motion = Union[Accelerogram, RandomMotion]
