"""The quantities that are mapped from columns of ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np

from ..ground.model import ModelBatch
from ..ground.settings import AmplificationSettings
from ..ground.sh import first_peak, fixed_base_mode, transfer_function
from ..ground.site_class import class_letters, class_numbers, depth_to_velocity, equivalent_vs


@dataclass(frozen=True)
class Measure:
    """Positive quantities computed from columns: `compute` gives (quantities, columns)."""

    names: tuple[str, ...]
    compute: Callable[[ModelBatch], np.ndarray]
    #: An ensemble at its own place gives its lognormal mean if true, else the value of its best model.
    averaged: bool = False
    #: The building codes whose classes get a probability.
    codes: tuple[str, ...] = ()
    #: Further values of the best column, by name. They have no bounds, are not mapped, and may be NaN.
    details: Callable[[ModelBatch], dict[str, np.ndarray]] = lambda batch: {}

    def outcomes(self, batch: ModelBatch) -> np.ndarray:
        """Whether each column is in no class, or in each class, of each code in turn: (outcomes, columns)."""
        if not self.codes:
            return np.zeros((0, len(batch)))
        deciding = batch.average_vs(30.0), depth_to_velocity(batch), equivalent_vs(batch)
        numbers = {code: class_numbers(code, *deciding) for code in self.codes}
        return np.vstack(
            [numbers[code] == np.arange(len(class_letters(code)))[:, None] for code in self.codes]
        )

    def by_code(self, chances: np.ndarray) -> dict[str, np.ndarray]:
        """The chances of the outcomes, split by code. Each part's rows are class numbers."""
        ends = np.cumsum([len(class_letters(code)) for code in self.codes])
        return dict(zip(self.codes, np.split(chances, ends[:-1])))


AVERAGING_DEPTHS = (10, 20, 30, 50, 100)
_SAMPLES_IN_BAND = 96


def _number_in_name(value: float) -> str:
    return f"{value:g}".replace(".", "p")


def amplification_labels(settings: AmplificationSettings) -> dict[str, str]:
    """The name of each amplification that the settings ask for, and where in the spectrum it is taken.

    >>> amplification_labels(AmplificationSettings((2.5,), "0.1-0.5"))
    {'amplification': 'at f0', 'amp_2p5hz': 'at 2.5 Hz', 'amp_0p1_0p5s': 'mean of 0.1–0.5 s'}
    """
    return {"amplification": "at f0"} | {name: label for name, (label, _) in _samples(settings).items()}


def _samples(settings: AmplificationSettings) -> dict[str, tuple[str, np.ndarray]]:
    samples = {
        f"amp_{_number_in_name(frequency)}hz": (f"at {frequency:g} Hz", np.array([frequency]))
        for frequency in settings.amplification_frequencies
    }
    middles = (np.arange(_SAMPLES_IN_BAND) + 0.5) / _SAMPLES_IN_BAND
    for short, long in settings.bands:
        name = f"amp_{_number_in_name(short)}_{_number_in_name(long)}s"
        samples[name] = f"mean of {short:g}–{long:g} s", 1 / (short + (long - short) * middles)
    return samples


def _amplifications(batch: ModelBatch, highest: float, samples: Sequence[np.ndarray]) -> np.ndarray:
    # A resonance far above the band of interest need not be found.
    beyond = ~(fixed_base_mode(batch).frequency < 1.5 * highest)
    amplitude, rows = np.ones(len(batch)), np.flatnonzero(~beyond)
    frequency, peak = first_peak(batch.take(rows))
    # A column with no peak amplifies nothing: its maximum response is the 1 of the longest waves.
    amplitude[rows], beyond[rows] = np.nan_to_num(peak, nan=1.0), frequency > highest
    amplitude[beyond] = np.abs(transfer_function(batch.take(beyond), [highest]))[:, 0]
    means = [np.abs(transfer_function(batch, frequencies)).mean(axis=1) for frequencies in samples]
    return np.array([amplitude, *means])


def amplification_measure(settings: AmplificationSettings) -> Measure:
    """Amplification at the first SH peak, at chosen frequencies, and averaged over period in bands."""
    samples = [frequencies for _, frequencies in _samples(settings).values()]
    compute = partial(_amplifications, highest=settings.highest_resonance, samples=samples)
    return Measure(
        tuple(amplification_labels(settings)),
        compute,
        True,
        details=lambda batch: {"sh_f0": first_peak(batch).frequency},
    )


def transfer_measure(frequencies: np.ndarray) -> Measure:
    return Measure(
        tuple(map(str, frequencies)), lambda batch: np.abs(transfer_function(batch, frequencies)).T, True
    )


def velocity_measure(codes: Sequence[str] = (), depths: Sequence[float] = (30,)) -> Measure:
    """Average Vs down to each depth, and the classes of these codes."""
    names = tuple(f"vs{depth:g}" for depth in depths)

    def compute(batch: ModelBatch) -> np.ndarray:
        return np.array([batch.average_vs(depth) for depth in depths])

    def details(batch: ModelBatch) -> dict[str, np.ndarray]:
        averages = {f"vs{depth}": batch.average_vs(depth) for depth in AVERAGING_DEPTHS}
        return {**averages, "vs_eq": equivalent_vs(batch), "depth_800": depth_to_velocity(batch)}

    return Measure(names, compute, codes=tuple(codes), details=details)
