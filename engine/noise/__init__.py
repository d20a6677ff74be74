"""Ambient noise: windows, spectra, H/V curves, peaks and quality."""
