"""Interpolation, zones and buildings."""
