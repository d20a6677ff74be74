"""Synthetic shots and noise arrays with a known dispersion, and writers of the seismographs' formats."""

import struct

import numpy as np
from scipy.special import hankel2

from microzone.engine.arrays.coherency import Piece, Sensor
from microzone.engine.arrays.gather import Gather


def dispersion(slow=150.0, fast=450.0, corner=10.0):
    """A phase velocity that falls smoothly from `fast` to `slow` about the corner frequency."""
    return lambda frequency: slow + (fast - slow) / (1 + (np.asarray(frequency) / corner) ** 2.5)


def shot_traces(offsets, waves, *, noise=0.02, seed=0, samples=1024, interval=0.001, onset=0.05, corner=25.0):
    """Damped waves from a point source. `waves` are (velocity, amplitude) functions of frequency."""
    frequency = np.fft.rfftfreq(samples, interval)[1:]
    spectrum = np.zeros((len(offsets), len(frequency)), dtype=complex)
    for velocity, amplitude in waves:
        phase = np.outer(offsets, 2 * np.pi * frequency / velocity(frequency))
        spectrum += amplitude(frequency) * hankel2(0, phase) * np.exp(-phase / 60)
    source = (
        (frequency / corner) ** 2 / (1 + (frequency / corner) ** 5) * np.exp(-2j * np.pi * frequency * onset)
    )
    traces = np.fft.irfft(np.pad(spectrum * source, ((0, 0), (1, 0))))
    traces /= traces[len(offsets) // 2].std()
    return traces + noise * np.random.default_rng(seed).normal(size=traces.shape)


def shot(positions, source, waves=None, *, name="shot", **options):
    positions = np.asarray(positions, dtype=float)
    traces = shot_traces(np.abs(positions - source), waves or [(dispersion(), np.ones_like)], **options)
    receivers = np.column_stack([positions, np.zeros(len(positions))])
    return Gather(name, traces, options.get("interval", 0.001), 0.0, receivers, np.array([source, 0.0]))


def ring(count, radius):
    angle = 2 * np.pi * np.arange(count) / count
    return np.vstack([[0.0, 0.0], radius * np.column_stack([np.cos(angle), np.sin(angle)])])


def cross():
    """Sixteen sensors on two unevenly spaced arms, like the arrays of Del Cos Duthoit (2016)."""
    arm = [-42, -20, -7, -2, 3, 11, 28, 55]
    return np.array([(x, 0) for x in arm] + [(0, -0.9 * y) for y in arm], dtype=float)


def noise_traces(positions, velocity, *, seconds=400, rate=50.0, azimuths=(0, 360), noise=0.3, seed=0):
    """Plane waves of random phase, each frequency from three random directions within `azimuths`."""
    random = np.random.default_rng(seed)
    frequency = np.fft.rfftfreq(int(seconds * rate), 1 / rate)
    wavenumber = 2 * np.pi * frequency / velocity(frequency)
    spectrum = 0
    for _ in range(3):
        angle = np.radians(random.uniform(*azimuths, len(frequency)))
        along = positions @ np.array([np.cos(angle), np.sin(angle)])
        spectrum = spectrum + np.exp(2j * np.pi * random.random(len(frequency)) - 1j * wavenumber * along)
    traces = np.fft.irfft(spectrum)
    return traces / traces.std() + noise * random.normal(size=traces.shape)


def sensors(positions, traces, rate=50.0):
    return [
        Sensor(f"S{index + 1}", x, y, (Piece(1.5e9, rate, trace),))
        for index, ((x, y), trace) in enumerate(zip(positions, traces))
    ]


def errors(curve, velocity):
    return np.abs(curve.velocity / velocity(curve.frequency) - 1)


def _strings(header):
    texts = [f"{key} {value}".encode("latin-1") + b"\0" for key, value in header.items()]
    block = b"".join(struct.pack("<H", len(text) + 2) + text for text in texts) + b"\0\0"
    return block + b"\0" * (-len(block) % 4)


def seg2_bytes(traces, headers, file_header=None):
    strings = _strings(file_header or {})
    blocks = []
    for trace, header in zip(traces, headers):
        own = _strings(header)
        descriptor = struct.pack("<HHIIB", 0x4422, 32 + len(own), 4 * len(trace), len(trace), 4)
        blocks.append(descriptor.ljust(32, b"\0") + own + trace.astype("<f4").tobytes())
    pointers = 32 + 4 * len(blocks) + len(strings) + np.cumsum([0, *map(len, blocks[:-1])])
    head = struct.pack(
        "<HHHHBccBcc", 0x3A55, 1, 4 * len(blocks), len(blocks), 1, b"\0", b"\0", 1, b"\n", b"\0"
    )
    return head.ljust(32, b"\0") + pointers.astype("<u4").tobytes() + strings + b"".join(blocks)


def seg2_shot(gather, **file_header):
    headers = [
        {"SAMPLE_INTERVAL": gather.interval, "RECEIVER_LOCATION": x, "SOURCE_LOCATION": gather.source[0]}
        for x in gather.receivers[:, 0]
    ]
    return seg2_bytes(gather.traces, headers, file_header)


_TRACE_FIELDS = {
    "record": (8, "i"),
    "kind": (28, "h"),
    "offset": (36, "i"),
    "scalar": (70, "h"),
    "sx": (72, "i"),
    "sy": (76, "i"),
    "gx": (80, "i"),
    "gy": (84, "i"),
    "units": (88, "h"),
    "delay": (108, "h"),
}


def su_bytes(traces, order=">", **fields):
    """Traces at 1000 Hz. Each field is one whole number, or one for each trace."""
    data = b""
    for index, trace in enumerate(traces):
        header = bytearray(240)
        struct.pack_into(order + "HH", header, 114, len(trace), 1000)
        for name, values in fields.items():
            place, kind = _TRACE_FIELDS[name]
            struct.pack_into(order + kind, header, place, round(np.broadcast_to(values, len(traces))[index]))
        data += bytes(header) + trace.astype(order + "f4").tobytes()
    return data


def segy_bytes(traces, feet=False, **fields):
    binary = bytearray(400)
    struct.pack_into(">HHHHH", binary, 16, 1000, 1000, traces.shape[1], traces.shape[1], 5)
    struct.pack_into(">H", binary, 54, 2 if feet else 1)
    return b"C 1 SYNTHETIC".ljust(3200) + bytes(binary) + su_bytes(traces, **fields)
