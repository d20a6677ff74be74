"""Cutting a recording into windows, and what is known of each in the time domain."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..core.errors import InputError
from .recording import Recording, Segment

#: Automatic window lengths in seconds, each with the number of windows that it must give.
_AUTOMATIC = ((120.0, 30), (60.0, 20), (40.0, 20), (30.0, 20), (20.0, 3), (10.0, 1))
_BLOCKS_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of `size` samples: for each segment of the recording, the indexes at which they start."""

    size: int
    starts: tuple[np.ndarray, ...]
    #: The same starts in one array, counted from the recording's first sample.
    offsets: np.ndarray

    def __len__(self) -> int:
        return len(self.offsets)


def cut(recording: Recording, length: float, overlap: float = 0.0) -> Windows:
    """As many windows as fit in each stretch between gaps. `overlap` is in percent.

    >>> len(cut(Recording.from_arrays(*np.ones((3, 1000)), rate=10), length=20, overlap=50))
    9
    """
    size = max(round(length * recording.rate), 1)
    step = max(round(size * (1 - overlap / 100)), 1)
    starts = tuple(np.arange(0, len(segment) - size + 1, step) for segment in recording.segments)
    offsets = [segment.offset + first for segment, first in zip(recording.segments, starts)]
    return Windows(size, starts, np.concatenate(offsets))


def automatic_length(recording: Recording) -> float:
    """The longest usual window that still gives enough windows for stable statistics."""
    for length, needed in _AUTOMATIC:
        if len(cut(recording, length)) >= needed:
            return length
    return _AUTOMATIC[-1][0]


@lru_cache(maxsize=8)
def taper_shape(width: float, size: int) -> np.ndarray:
    """A Tukey window whose cosine ends together take `width` of it; Hann is the width 1.

    >>> taper_shape(1.0, 5).round(3).tolist()
    [0.0, 0.5, 1.0, 0.5, 0.0]
    """
    if width == 0:
        return np.ones(size, np.float32)
    from_end = 0.5 - np.abs(np.linspace(-0.5, 0.5, size))
    return (0.5 - 0.5 * np.cos(np.pi * np.minimum(from_end / (width / 2), 1))).astype(np.float32)


def filtered(recording: Recording, highpass: float, lowpass: float, order: int, causal: bool) -> Recording:
    """The recording after Butterworth filters; a corner of 0 is no filter."""
    nyquist = recording.rate / 2
    if highpass >= nyquist:
        raise InputError(
            f"The high-pass corner of {highpass:g} Hz is above the recording's Nyquist frequency "
            f"({nyquist:g} Hz). Lower it."
        )
    corners = [(highpass, "highpass"), (lowpass if lowpass < nyquist else 0, "lowpass")]
    if not any(corner for corner, _ in corners):
        return recording
    from scipy import signal  # Slow to import, and most runs use no filter.

    sections = np.vstack(
        [
            signal.butter(order, corner, kind, fs=recording.rate, output="sos")
            for corner, kind in corners
            if corner
        ]
    )

    def once(samples: np.ndarray, output: np.ndarray) -> None:
        # Starting from the state of a constant signal avoids a step; pieces bound the memory.
        state, piece = signal.sosfilt_zi(sections) * samples[0], 1 << 20
        for first in range(0, len(samples), piece):
            output[first : first + piece], state = signal.sosfilt(
                sections, samples[first : first + piece], zi=state
            )

    def run(samples: np.ndarray) -> np.ndarray:
        output = np.empty(len(samples), np.float32)
        once(samples, output)
        if not causal:
            once(output[::-1], output[::-1])
        return output

    segments = tuple(Segment(part.offset, *map(run, part.components)) for part in recording.segments)
    return dataclasses.replace(recording, segments=segments)


def holds_clipping(recording: Recording, windows: Windows) -> np.ndarray:
    if recording.clipped is None:
        return np.zeros(len(windows), bool)
    before = np.searchsorted(recording.clipped, windows.offsets)
    return np.searchsorted(recording.clipped, windows.offsets + windows.size) > before


def sta_lta_extremes(recording: Recording, windows: Windows, sta: float, lta: float) -> np.ndarray:
    """For each window, the minimum and maximum STA/LTA on any component.

    STA is the mean of |x| over consecutive blocks of `sta` seconds, and LTA its mean over the last `lta`
    seconds; x is measured from its own long-term mean, so that drift is not taken for signal.
    """
    block = min(max(round(sta * recording.rate), 2), windows.size // 2)
    span = max(round(lta * recording.rate / block), 2)
    extremes = []
    for segment, starts in zip(recording.segments, windows.starts):
        if len(starts):
            ratios = np.stack([_sta_lta(samples, block, span) for samples in segment.components])
            low, high = ratios.min(axis=0), ratios.max(axis=0)
            for start in starts:
                inside = slice(-(-start // block), (start + windows.size) // block)
                extremes.append((low[inside].min(), high[inside].max()))
    return np.array(extremes)


def _sta_lta(samples: np.ndarray, block: int, span: int) -> np.ndarray:
    blocks = samples[: len(samples) // block * block].reshape(-1, block)
    span = min(span, len(blocks))
    level = _running_mean(blocks.mean(axis=1), span, span // 2).astype(np.float32)[:, None]
    pieces = [slice(first, first + _BLOCKS_AT_ONCE) for first in range(0, len(blocks), _BLOCKS_AT_ONCE)]
    short = np.concatenate([np.abs(blocks[piece] - level[piece]).mean(axis=1) for piece in pieces])
    return short / np.maximum(_running_mean(short, span, span - 1), 1e-37)


def _running_mean(values: np.ndarray, span: int, behind: int) -> np.ndarray:
    """Means of `span` values, `behind` of them earlier than the place; held constant at the ends."""
    means = np.convolve(values, np.full(span, 1 / span), "valid")
    return np.pad(means, (behind, span - 1 - behind), "edge")
