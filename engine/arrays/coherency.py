"""From simultaneous vertical recordings to the coherency of every pair of sensors, transients left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import irfft, rfft
from scipy.signal import detrend
from scipy.signal.windows import tukey
from scipy.spatial.distance import pdist, squareform
from scipy.special import j0

from ..core.errors import InputError
from ..core.progress import Progress
from .image import POINTS_PER_OCTAVE, octave_frequencies
from .response import MIN_SENSORS
from .settings import ArraySettings

MIN_WINDOWS = 5
_MAX_GROUPS = 60
_HALF_BAND = 0.05
_MIN_PERIODS = 15
# A sensor that is present and quiet in fewer windows than this, against the typical one, costs too many.
_MIN_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Piece:
    """Samples without a gap, from `start` in POSIX seconds."""

    start: float
    rate: float
    samples: np.ndarray

    @property
    def end(self) -> float:
        return self.start + len(self.samples) / self.rate


@dataclass(frozen=True, eq=False)
class Sensor:
    """A vertical sensor at (x, y) in metres."""

    name: str
    x: float
    y: float
    pieces: tuple[Piece, ...]


@dataclass(frozen=True, eq=False)
class Coherency:
    """`matrices[frequency, group, sensor, sensor]`: cross-spectra with a unit diagonal.

    A group is one window, or a run of windows in a long recording. `kept` tells, for each window that all
    sensors recorded, whether it was free of transients.
    """

    names: tuple[str, ...]
    positions: np.ndarray
    frequency: np.ndarray
    matrices: np.ndarray
    window_length: float
    kept: np.ndarray

    def one_sidedness(self) -> np.ndarray:
        """For each frequency, 0 if noise comes alike from opposite sides, and about 1 if from one alone.

        Opposite waves cancel the imaginary part of the coherency; a single wave leaves it half the power.
        """
        first, second = np.triu_indices(len(self.names), 1)
        mean = self.matrices[:, :, first, second].mean(axis=1)
        return np.minimum(2 * np.sum(mean.imag**2, axis=1) / np.sum(np.abs(mean) ** 2 + 1e-12, axis=1), 1)

    def is_coherent(self) -> np.ndarray:
        """For each frequency, whether the mean coherency stands clear of its own standard error."""
        first, second = np.triu_indices(len(self.names), 1)
        pairs = self.matrices[:, :, first, second]
        chance = pairs.var(axis=1, ddof=1).mean(axis=1) / pairs.shape[1]
        return np.mean(np.abs(pairs.mean(axis=1)) ** 2, axis=1) > (1.5 + 4 / np.sqrt(len(first))) * chance


def sensor_positions(sensors: Sequence[Sensor]) -> np.ndarray:
    return np.array([(sensor.x, sensor.y) for sensor in sensors])


def measure_coherency(sensors: Sequence[Sensor], settings: ArraySettings, progress: Progress) -> Coherency:
    """C_ij = Σ U_i·U_j* / sqrt(Σ|U_i|²·Σ|U_j|²) over ±5% of each frequency, in each quiet window.

    Dividing window by window removes the sensors' gains, and keeps a loud window from dominating the mean.
    """
    _require_sensors(len(sensors))
    rate = min(piece.rate for sensor in sensors for piece in sensor.pieces)
    length = max(round(_window_length(sensors, settings) * rate), 2) / rate
    low, high = max(settings.min_frequency, _MIN_PERIODS / length), min(settings.max_frequency, 0.4 * rate)
    frequency = octave_frequencies(low, high, POINTS_PER_OCTAVE)
    if len(frequency) < POINTS_PER_OCTAVE / 2:
        raise InputError(
            f"Windows of {length:g} s at {rate:g} samples per second leave only {low:.3g} to {high:.3g} Hz "
            "of the requested band. Widen the range of frequencies, or lengthen the windows."
        )
    bins = np.arange(int(frequency[-1] * (1 + _HALF_BAND) * length) + 2) / length
    starts = _window_starts(sensors, length)
    levels = np.full((len(starts), len(sensors)), np.nan)
    passband = np.clip(bins / low, 0, 1) ** 4
    for index, start in enumerate(starts):
        progress.update(0.4 * index / len(starts))
        for column, sensor in enumerate(sensors):
            spectrum = _spectrum(sensor, start, length, bins)
            if spectrum is not None:
                levels[index, column] = np.abs(irfft(spectrum * passband)).max()
    used, present, quiet = _choose(sensors, levels, settings, progress)
    sensors = [sensor for sensor, use in zip(sensors, used) if use]

    bands = [
        np.flatnonzero(np.abs(bins / centre - 1) <= max(_HALF_BAND, 1 / (length * centre)))
        for centre in frequency
    ]
    groups = np.array_split(starts[quiet], min(int(quiet.sum()), _MAX_GROUPS))
    matrices = np.zeros((len(frequency), len(groups), len(sensors), len(sensors)), dtype=np.complex64)
    for index, group in enumerate(groups):
        progress.update(0.4 + 0.6 * index / len(groups))
        for start in group:
            spectra = np.array([_spectrum(sensor, start, length, bins) for sensor in sensors])
            # Whitening keeps a steep spectrum from pulling the band off its centre frequency.
            spectra /= np.maximum(np.linalg.norm(_unit_rows(spectra * passband), axis=0), 1e-100)
            for row, band in enumerate(bands):
                unit = _unit_rows(spectra[:, band])
                matrices[row, index] += unit @ unit.conj().T / len(group)
    names = tuple(sensor.name for sensor in sensors)
    coherency = Coherency(names, sensor_positions(sensors), frequency, matrices, length, quiet[present])
    return _without_faulty_sensors(coherency, progress)


def _unit_rows(values: np.ndarray) -> np.ndarray:
    return values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-100)


def _require_sensors(count: int) -> None:
    if count < MIN_SENSORS:
        raise InputError(
            f"Only {count} sensors are usable, and an array needs {MIN_SENSORS} at least. "
            "Check that the sensors' ids match the recordings, and that all recorded at the same time."
        )


def _window_length(sensors: Sequence[Sensor], settings: ArraySettings) -> float:
    if settings.window_length is not None:
        return settings.window_length
    aperture = pdist(sensor_positions(sensors)).max()
    total = np.median([sum(piece.end - piece.start for piece in sensor.pieces) for sensor in sensors])
    longest = np.median([max(piece.end - piece.start for piece in sensor.pieces) for sensor in sensors])
    return float(max(1, np.floor(min(np.clip(0.6 * aperture, 10, 300), total / 20, longest) + 0.01)))


def _window_starts(sensors: Sequence[Sensor], length: float) -> np.ndarray:
    """Windows end to end through each stretch of time that more than half the sensors recorded."""
    edges = sorted(
        (time, change)
        for sensor in sensors
        for piece in sensor.pieces
        for time, change in ((piece.start, 1), (piece.end, -1))
    )
    starts: list[float] = []
    running, opened = 0, None
    for time, change in edges:
        running += change
        if running > len(sensors) / 2 and change > 0 and (opened is None or time - opened < length):
            opened = time
        elif running <= len(sensors) / 2 and opened is not None:
            starts += list(opened + length * np.arange(int((time - opened) / length + 1e-4)))
            opened = None
    if len(starts) < MIN_WINDOWS:
        raise InputError(
            f"The sensors share {len(starts)} windows of {length:g} s, and {MIN_WINDOWS} are needed. "
            "Check that they recorded at the same time and that their clocks agree, or shorten the windows."
        )
    return np.array(starts)


def _spectrum(sensor: Sensor, start: float, length: float, bins: np.ndarray) -> np.ndarray | None:
    """The window's spectrum, with its phase counted from `start`; None if it is missing or constant."""
    for piece in sensor.pieces:
        first, count = round((start - piece.start) * piece.rate), round(length * piece.rate)
        if first >= 0 and first + count <= len(piece.samples):
            samples = piece.samples[first : first + count].astype(float)
            if not np.ptp(samples) > 0:
                return None
            late = piece.start - start + first / piece.rate
            spectrum = rfft(detrend(samples) * tukey(count, 0.2))[: len(bins)]
            return spectrum * np.exp(-2j * np.pi * bins * late) / piece.rate
    return None


def _choose(
    sensors: Sequence[Sensor], levels: np.ndarray, settings: ArraySettings, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Masks of the sensors to use, of the windows that all those recorded, and of the quiet ones."""
    recorded = np.isfinite(levels)
    good = recorded.copy()
    if settings.transient_threshold:
        for column in np.flatnonzero(recorded.any(axis=0)):
            usual = np.nanmedian(levels[:, column])
            good[:, column] = levels[:, column] <= settings.transient_threshold * usual
    counts = good.sum(axis=0)
    used = (counts > 0) & (counts >= _MIN_SHARE * np.median(counts))
    for column in np.flatnonzero(~used):
        progress.warn(
            f"Sensor {sensors[column].name} was left out: it is dead, disturbed or not recording in "
            f"{len(levels) - counts[column]} of {len(levels)} windows."
        )
    _require_sensors(int(used.sum()))
    present, quiet = recorded[:, used].all(axis=1), good[:, used].all(axis=1)
    if quiet.sum() < MIN_WINDOWS:
        worst = sensors[int(np.flatnonzero(used)[counts[used].argmin()])].name
        raise InputError(
            f"Only {quiet.sum()} windows are recorded and free of transients on all sensors, and "
            f"{MIN_WINDOWS} are needed. Shorten the windows, raise the transient threshold, or leave out "
            f"{worst}."
        )
    progress.info(f"{quiet.sum()} of {present.sum()} windows are free of transients.")
    return used, present, quiet


def _without_faulty_sensors(coherency: Coherency, progress: Progress) -> Coherency:
    """Where waves are long all sensors move together. One that moves against the rest is wired backwards,
    and one that moves by itself has a wrong clock or no contact with the ground.
    """
    real = coherency.matrices.real.mean(axis=1)
    distance = squareform(pdist(coherency.positions))
    pairs = np.triu_indices(len(distance), 1)
    typical = np.median(np.abs(real[:, pairs[0], pairs[1]]), axis=1)
    rows = np.flatnonzero(typical > max(0.6, 0.9 * typical.max()))
    if len(distance) <= MIN_SENSORS or not len(rows):
        return coherency
    observed = real[rows].mean(axis=0)
    # Distant pairs are incoherent by right, so only those within J0's first lobe are judged.
    argument = np.linspace(2.4, 0, 50)
    wavenumber = np.interp(typical[rows].mean(), j0(argument), argument) / np.median(distance[pairs])
    judged = (wavenumber * distance < 1.5) & ~np.eye(len(distance), dtype=bool)
    sign = np.ones(len(distance), dtype=np.float32)
    for index, name in enumerate(coherency.names):
        if judged[index].sum() < 2:
            continue
        agreement = np.median(observed[index, judged[index]] * sign[judged[index]])
        if agreement < -0.4:
            sign[index] = -1
            progress.warn(f"Sensor {name} is in antiphase with all the others, so its polarity was reversed.")
        elif np.median(np.abs(observed[index, judged[index]])) < 0.25:
            sign[index] = 0
            progress.warn(f"Sensor {name} was left out: it is incoherent with the others. Check its clock.")
    keep = np.flatnonzero(sign)
    _require_sensors(len(keep))
    return replace(
        coherency,
        names=tuple(coherency.names[index] for index in keep),
        positions=coherency.positions[keep],
        matrices=(coherency.matrices * np.outer(sign, sign))[:, :, keep][:, :, :, keep],
    )
