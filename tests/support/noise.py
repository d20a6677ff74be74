"""Synthetic noise, and short ways of running H/V on it."""

import functools

import numpy as np
import obspy
from scipy import fft

from microzone.engine.noise.analysis import interpret
from microzone.engine.noise.processing import measure
from microzone.engine.noise.recording import Recording
from microzone.engine.noise.settings import HvsrSettings
from microzone.engine.noise.synthetic import synthetic_noise

RATE = 50.0


def noise(*resonances, duration=1200, **others):
    """Rows east, north and vertical."""
    return synthetic_noise(resonances, duration=duration, sampling_rate=RATE, **others)


def shaped(samples, gain):
    """The samples through a filter whose gain is a function of frequency."""
    count = samples.shape[-1]
    return fft.irfft(fft.rfft(samples) * gain(fft.rfftfreq(count, 1 / RATE)), count)


def recording(samples, rate=RATE):
    east, north, vertical = samples
    return Recording.from_arrays(north, east, vertical, rate)


def analyse(samples, decision=None, **settings):
    settings = HvsrSettings(**settings)
    return interpret([measure(recording(samples), settings)], settings, decision)


@functools.cache
def measured(*resonances, seed=0):
    return measure(recording(noise(*resonances, seed=seed)))


def write_recording(path, samples, day=1):
    header = {"station": "REC", "sampling_rate": RATE, "starttime": obspy.UTCDateTime(2024, 5, day)}
    rows = np.round(samples).astype(np.int32)
    traces = [obspy.Trace(row, {**header, "channel": f"HH{axis}"}) for row, axis in zip(rows, "ENZ")]
    path.parent.mkdir(parents=True, exist_ok=True)
    obspy.Stream(traces).write(str(path), "MSEED")


def write_survey(folder, stations, columns=None):
    """Ten minutes at each of {id: resonances}, and a table with these further {name: cells}."""
    columns = columns or {}
    lines = [";".join(["id", "lon", "lat", *columns])]
    for row, (name, resonances) in enumerate(stations.items()):
        if resonances is not None:
            write_recording(
                folder / "noise" / f"{name}.mseed", noise(*resonances, duration=600, seed=row), row + 1
            )
        cells = [str(values[row]) for values in columns.values()]
        lines.append(";".join([name, f"{11 + row / 1000:.3f}", "43.5", *cells]))
    (folder / "stations.csv").write_text("\n".join(lines) + "\n")
    return folder / "noise", folder / "stations.csv"
