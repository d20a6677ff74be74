"""Microzones and buildings."""
