"""Layered ground: surface waves, SH response and site classes."""
