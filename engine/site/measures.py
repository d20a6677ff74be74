"""The quantities that are mapped from columns of ground."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..ground.model import ModelBatch
from ..ground.settings import AmplificationSettings
from ..ground.sh import first_peak, transfer_function
from ..ground.site_class import depth_to_velocity, equivalent_vs
from .sources import Measure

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


def _amplifications(
    batch: ModelBatch, highest: float, samples: Sequence[np.ndarray], with_f0: bool
) -> np.ndarray:
    frequency, amplitude = first_peak(batch)
    beyond = np.flatnonzero(~(frequency <= highest))
    at_limit = np.abs(transfer_function(batch.take(beyond), [highest]))[:, 0]
    # A column with no peak amplifies nothing: its maximum response is the 1 of the longest waves.
    amplitude[beyond] = np.where(np.isnan(frequency[beyond]), 1.0, at_limit)
    means = [np.abs(transfer_function(batch, frequencies)).mean(axis=1) for frequencies in samples]
    return np.array([amplitude, *means, *([frequency] if with_f0 else [])])


def amplification_measure(settings: AmplificationSettings, with_f0: bool = False) -> Measure:
    """Amplification at the first SH peak, at chosen frequencies, and averaged over period in bands."""
    compute = partial(
        _amplifications,
        highest=settings.highest_resonance,
        samples=[frequencies for _, frequencies in _samples(settings).values()],
        with_f0=with_f0,
    )
    return Measure((*amplification_labels(settings), *(["sh_f0"] if with_f0 else [])), compute, True, 30)


def velocity_measure(depths: Sequence[int] = AVERAGING_DEPTHS) -> Measure:
    """Average Vs down to each depth, and the two further numbers that decide a site class."""

    def compute(batch: ModelBatch) -> np.ndarray:
        averages = [batch.average_vs(depth) for depth in depths]
        return np.array([*averages, equivalent_vs(batch), depth_to_velocity(batch)])

    return Measure((*(f"vs{depth}" for depth in depths), "vs_eq", "depth_800"), compute, False, 120)
