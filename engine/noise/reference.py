"""The S/R ratio: a site's horizontal spectrum over that on rock (Ibs-von Seht & Wohlenberg 1999)."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .window_spectra import WINDOW_SPECTRA, WindowSpectra, resample, shared_frequencies


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequency: np.ndarray
    amplitude: np.ndarray


def horizontal_spectrum(measurement: WindowSpectra, kept: np.ndarray) -> Spectrum:
    """H of the kept windows, without industrial peaks: in a reference they would notch every ratio."""
    ln_horizontal = measurement.natural_ln_hv[kept] + measurement.natural_ln_vertical[kept]
    return Spectrum(measurement.frequency, np.exp(ln_horizontal.mean(axis=0)))


def reference_spectrum(spectra: Sequence[Spectrum]) -> Spectrum:
    """R̄ = Σ(R_NS + R_EW)/2n, the arithmetic mean of the n rock stations' horizontal spectra (eq. 8).

    >>> frequency = np.arange(1.0, 11.0)
    >>> float(reference_spectrum([Spectrum(frequency, np.full(10, level)) for level in (1, 3)]).amplitude[0])
    2.0
    """
    frequency = shared_frequencies([spectrum.frequency for spectrum in spectra])
    return Spectrum(
        frequency, np.mean([resample(one.amplitude, one.frequency, frequency) for one in spectra], axis=0)
    )


def over_reference(measurement: WindowSpectra, reference: Spectrum) -> WindowSpectra:
    """T = [(S_NS + S_EW)/2] / R̄ for every window (eq. 7): the reference takes the vertical's place."""
    frequency = shared_frequencies([measurement.frequency, reference.frequency])
    spectra = {
        name: resample(getattr(measurement, name), measurement.frequency, frequency)
        for name in WINDOW_SPECTRA
        if getattr(measurement, name) is not None
    }
    ln_reference = resample(np.log(reference.amplitude), reference.frequency, frequency)
    spectra["ln_hv"] += spectra["ln_vertical"] - ln_reference
    spectra["ln_vertical"][:] = ln_reference
    if "tones_in_hv" in spectra:
        spectra["tones_in_hv"] += spectra["tones_in_vertical"]
        spectra["tones_in_vertical"][:] = 0
    return dataclasses.replace(measurement, frequency=frequency, ratio="S/R", **spectra)  # type: ignore[arg-type]
