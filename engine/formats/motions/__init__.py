"""Accelerograms, rock spectra and soil curves: the inputs of earthquake response."""

from .accelerograms import read_accelerograms
from .tables import is_spectrum_table, read_soil_curves, read_spectrum

__all__ = ["is_spectrum_table", "read_accelerograms", "read_soil_curves", "read_spectrum"]
