"""Measuring a recording, with the window length that its own peak asks for."""

from __future__ import annotations

from .averaging import average_windows
from .measurement import Measurement
from .picking import pick_fundamental
from .processing import Processing, process
from .recording import Recording
from .settings import HvsrSettings
from .windows import automatic_length, cut

# SESAME asks for ten periods in a window; the margin allows for the peak's moving.
_PERIODS = 12
_LONGER = (20.0, 30.0, 40.0, 60.0, 90.0, 120.0, 180.0)
_LEAST_WINDOWS = 8


def measure(recording: Recording, settings: HvsrSettings | Processing | None = None) -> Measurement:
    """The smoothed spectra and H/V of every window.

    With an automatic window length, a recording whose peak turns out too low for its windows is measured
    again with longer ones.

    >>> from .synthetic import synthetic_noise
    >>> east, north, vertical = synthetic_noise([(2.0, 5.0)], duration=600, sampling_rate=50)
    >>> measure(Recording.from_arrays(north, east, vertical, 50)).window_length
    30.0
    """
    processing = settings if isinstance(settings, Processing) else Processing.of(settings or HvsrSettings())
    if processing.window_length:
        return process(recording, processing, processing.window_length)
    length = automatic_length(recording)
    measurement = process(recording, processing, length)
    evidence = average_windows(measurement, measurement.starts >= 0).evidence
    peak = pick_fundamental(evidence, (0.0, float("inf")), 2.0).peak
    if peak is None or peak.frequency * length >= _PERIODS:
        return measurement
    possible = [
        longer for longer in _LONGER if longer > length and len(cut(recording, longer)) >= _LEAST_WINDOWS
    ]
    enough = [longer for longer in possible if peak.frequency * longer >= _PERIODS]
    return process(recording, processing, (enough or possible[-1:])[0]) if possible else measurement
