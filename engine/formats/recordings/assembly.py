"""From the traces of three channels to one recording: overlaps, gaps, faults and rotation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...noise.recording import Segment
from . import checks
from .channels import Trace

#: Samples and the offset of the first.
Piece = tuple[int, np.ndarray]

_MAX_CLIPPED = 0.2
_BLOCK_SECONDS = 20.0
_FADED = 20.0
_ROTATION_BLOCK = 2**18
_REMEDY = "Check the sensor and its cable, and measure again."


@dataclass(frozen=True, eq=False)
class Assembly:
    rate: float
    start: float
    segments: tuple[Segment, ...]
    clipped: np.ndarray | None


def join_traces(traces: list[Trace], notes: list[str]) -> list[Trace]:
    """One channel's traces in time order, joined where they meet. The list given is emptied, to free memory.

    Where two overlap, the earlier is kept. If they differ there the clock jumped, and they stay apart.
    """
    waiting = sorted((trace for trace in traces if len(trace.samples)), key=lambda trace: -trace.start)
    traces.clear()
    joined: list[Trace] = []
    run: list[Trace] = []
    while waiting:
        trace = waiting.pop()
        if run and abs(trace.rate / run[0].rate - 1) > 1e-3:
            raise InputError(
                f"its sampling rate changes from {run[0].rate:g} to {trace.rate:g} Hz. Split it."
            )
        overlap = round((run[-1].end - trace.start) * trace.rate) if run else -1
        meets = overlap == 0
        if overlap > 0:
            meets = _repeats(run[-1], trace, overlap)
            if not meets and overlap > 1:
                notes.append("Parts of the recording overlap in time but differ; the earlier were used.")
            trace = Trace(trace.start + overlap / trace.rate, trace.rate, trace.samples[overlap:], trace.bias)
        if len(trace.samples):
            if run and not meets:
                joined.append(_concatenate(run))
                run = []
            run.append(trace)
    return [*joined, _concatenate(run)] if run else joined


def _repeats(earlier: Trace, later: Trace, overlap: int) -> bool:
    count = min(overlap, len(earlier.samples))
    first, second = earlier.samples[-count:], later.samples[overlap - count : overlap]
    if len(second) < count:
        first = earlier.samples[-count:][: len(second)]
    return np.allclose(first, second + (later.bias - earlier.bias), rtol=1e-5, atol=0, equal_nan=True)


def _concatenate(run: list[Trace]) -> Trace:
    first = run[0]
    for trace in run[1:]:
        if trace.bias != first.bias:
            np.add(trace.samples, np.float32(trace.bias - first.bias), out=trace.samples)
    samples = first.samples if len(run) == 1 else np.concatenate([trace.samples for trace in run])
    return Trace(first.start, first.rate, samples, first.bias)


def sound_traces(
    traces: list[Trace], channel: str, span: tuple[float, float] | None, notes: list[str]
) -> list[Trace]:
    """A channel's gap-free traces within the span, without non-finite and stuck samples."""
    sound, not_finite, stuck = [], 0, 0.0
    for trace in join_traces(traces, notes):
        first, last = 0, len(trace.samples)
        if span:
            first, last = (int(np.clip(round((time - trace.start) * trace.rate), 0, last)) for time in span)
        samples = trace.samples[first:last]
        is_finite = len(samples) > 0 and -1e30 < samples.min() <= samples.max() < 1e30
        good = np.ones(len(samples), bool) if is_finite else np.abs(samples) < 1e30
        not_finite += len(samples) - int(np.count_nonzero(good))
        for begin, end in checks.stuck_runs(samples, trace.rate):
            stuck += np.count_nonzero(good[begin:end]) / trace.rate
            good[begin:end] = False
        for begin, end in [(0, len(good))] if good.all() else checks.runs_of(good).tolist():
            if end - begin > 1:
                start = trace.start + (first + begin) / trace.rate
                sound.append(Trace(start, trace.rate, samples[begin:end], trace.bias))
    if not sound and stuck:
        raise InputError(f"{channel} is dead: its value never changes. {_REMEDY}")
    if not sound and not_finite:
        raise InputError(f"{channel} contains no finite numbers. Export the recording again.")
    if not sound and span:
        raise InputError(f"{channel} has no samples between the station's start and end. Check those times.")
    if not sound:
        raise InputError(f"{channel} contains no samples. Copy the recording again from the instrument.")
    if not_finite:
        notes.append(f"{not_finite:,} non-finite sample(s) of {channel} were left out.")
    if stuck:
        notes.append(f"{stuck:.0f} s in which {channel} is stuck at one value were left out.")
    return sound


def assemble(
    components: Sequence[list[Trace]], names: Sequence[str], gains: Sequence[float], notes: list[str]
) -> Assembly:
    """The stretches that north, east and vertical share. Their samples are changed in place."""
    rates = [traces[0].rate for traces in components]
    if max(rates) > 1.001 * min(rates):
        raise InputError("its components have different sampling rates. Resample them to one.")
    rate, origin = rates[2], max(traces[0].start for traces in components)
    pieces = [
        [(round((trace.start - origin) * rate), trace.samples) for trace in part] for part in components
    ]
    segments = _shared(pieces)
    if not segments:
        raise InputError("its three components were not recorded at the same time. Check the files' clocks.")
    clipped = [
        checks.clipped_samples([(segment.offset, segment.components[index]) for segment in segments])
        for index in range(3)
    ]
    for segment in segments:
        for samples, gain in zip(segment.components, gains):
            samples -= np.float32(samples[:: 1 + len(samples) // 4096].mean(dtype=float))
            if gain != 1:
                samples /= np.float32(gain)
    total = sum(len(segment) for segment in segments)
    segments = _without_dead_stretches(segments, rate, names, notes)
    for name, offsets in zip(names, clipped):
        if len(offsets) > _MAX_CLIPPED * total:
            raise InputError(
                f"{name} is clipped in {len(offsets) / total:.0%} of its samples. Lower the gain."
            )
    all_clipped = np.unique(np.concatenate(clipped))
    if len(all_clipped):
        which = " and ".join(name for name, offsets in zip(names, clipped) if len(offsets))
        which = "all three channels" if all(map(len, clipped)) else which
        notes.append(f"{len(all_clipped):,} samples are clipped, on {which}.")
    shift = segments[0].offset
    return Assembly(
        rate,
        origin + shift / rate,
        tuple(Segment(segment.offset - shift, *segment.components) for segment in segments),
        all_clipped - shift if len(all_clipped) else None,
    )


def _shared(pieces: Sequence[list[Piece]]) -> list[Segment]:
    segments: list[Segment] = []
    places, done = [0, 0, 0], -math.inf
    while all(place < len(part) for place, part in zip(places, pieces)):
        current = [part[place] for place, part in zip(places, pieces)]
        ends = [offset + len(samples) for offset, samples in current]
        first, last = int(max(done, *(offset for offset, _ in current))), min(ends)
        if last - first > 1:
            segments.append(Segment(first, *(data[first - at : last - at] for at, data in current)))
            done = last
        places[ends.index(last)] += 1
    return segments


def _without_dead_stretches(
    segments: list[Segment], rate: float, names: Sequence[str], notes: list[str]
) -> list[Segment]:
    """Refuse a channel that is dead throughout, and cut out the blocks in which one falls silent."""
    block = min(max(int(_BLOCK_SECONDS * rate), 256), max(len(segment) for segment in segments))
    levels = [np.array([checks.activity(part, block) for part in each.components]) for each in segments]
    every = np.concatenate(levels, axis=1)
    best = np.sort(every, axis=1)[:, int(0.9 * (every.shape[1] - 1))]
    dead = checks.silent(best)
    if dead.any():
        which = " and ".join(name for name, is_dead in zip(names, dead) if is_dead)
        level = best[dead].max()
        share = f"{best[~dead].min() / level:,.0f} times weaker than the others" if level else "silent"
        raise InputError(f"{which} {'is' if dead.sum() == 1 else 'are'} dead: {share}. {_REMEDY}")
    weak = int(best[1] < best[0])
    if best[weak] * checks.WEAK_HORIZONTAL < best[1 - weak]:
        notes.append(f"Check {names[weak]}: it is far weaker than the other horizontal.")
    kept, lost = [], np.zeros(3)
    for segment, level in zip(segments, levels):
        faded = checks.silent(level) & (level * _FADED < best[:, None])
        if not faded.any():
            kept.append(segment)
            continue
        lost += faded.sum(axis=1) * block / rate
        # The blocks on either side contain the moment of failure.
        bad = np.convolve(faded.any(axis=0), np.ones(3))[1:-1] > 0
        for first, last in (checks.runs_of(~bad) * block).tolist():
            stop = len(segment) if last == len(bad) * block else last
            kept.append(Segment(segment.offset + first, *(part[first:stop] for part in segment.components)))
    for name, seconds in zip(names, lost):
        if seconds and not kept:
            raise InputError(f"{name} is dead for most of the recording. {_REMEDY}")
        if seconds:
            notes.append(f"{seconds:.0f} s in which {name} is dead were left out.")
    return kept


def rotate(segments: Sequence[Segment], first_azimuth: float, second_azimuth: float) -> None:
    """Turn two horizontals to north and east, in place.

    An axis at azimuth α, clockwise from north, records N·cos α + E·sin α. Two such equations give N and E.
    """
    angles = np.radians([first_azimuth, second_azimuth])
    inverse = np.linalg.inv(np.column_stack([np.cos(angles), np.sin(angles)])).astype(np.float32)
    for segment in segments:
        for begin in range(0, len(segment), _ROTATION_BLOCK):
            part = slice(begin, begin + _ROTATION_BLOCK)
            first, second = segment.north[part].copy(), segment.east[part].copy()
            segment.north[part] = inverse[0, 0] * first + inverse[0, 1] * second
            segment.east[part] = inverse[1, 0] * first + inverse[1, 1] * second
