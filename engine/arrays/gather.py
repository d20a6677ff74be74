"""A shot gather, and making it ready: geometry, bad channels and the time window."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import detrend
from scipy.stats import spearmanr

from ..core.errors import InputError
from ..core.progress import Progress
from .settings import MaswSettings

MIN_CHANNELS = 6
# Channels whose energy is this far from that of their neighbours record something other than the shot.
_DEAD_RATIO = 50.0
_CODA_SECONDS = 0.4


@dataclass(frozen=True, eq=False)
class Gather:
    """One shot: `traces[channel, sample]`, sampled every `interval` seconds.

    `delay` is each trace's first sample, in seconds after the trigger. `receivers[channel]` and `source`
    are (x, y) in metres, or None where the file does not say. `stated_offset` and `stated_spacing` are
    for headers that give these and no positions. `centre` is the spread's middle as in the headers:
    in degrees if `geographic`, else in a projected system that the file does not name.
    """

    name: str
    traces: np.ndarray
    interval: float
    delay: np.ndarray | float = 0.0
    receivers: np.ndarray | None = None
    source: np.ndarray | None = None
    stated_spacing: float | None = None
    stated_offset: float | None = None
    centre: tuple[float, float] | None = None
    geographic: bool = False


@dataclass(frozen=True, eq=False)
class Shot:
    """A gather ready for transforming: live channels only, windowed, by increasing offset."""

    name: str
    traces: np.ndarray
    interval: float
    delay: np.ndarray
    offsets: np.ndarray
    #: Equal for repeated shots: the same source point into the same spread.
    layout: tuple[float, ...]
    reverse: bool
    left_out: tuple[int, ...]

    @property
    def length(self) -> float:
        return float(np.ptp(self.offsets))

    @property
    def spacing(self) -> float:
        """The lower quartile of the gaps, since an uneven spread aliases at its finer spacing."""
        gaps = np.diff(self.offsets)
        return float(np.percentile(gaps[gaps > 0.1 * gaps.mean()], 25))


def prepare_shot(gather: Gather, settings: MaswSettings, progress: Progress) -> Shot:
    """Settle the geometry, drop dead and excluded channels, and cut out the time that contains the waves."""
    count = len(gather.traces)
    if any(channel > count for channel in settings.excluded_channels):
        raise InputError(
            f"it has {count} channels, so channel {max(settings.excluded_channels):g} cannot be left out."
        )
    finite = np.isfinite(gather.traces).all(axis=1)
    traces = np.where(finite[:, None], gather.traces, 0.0).astype(float)
    flat = np.ptp(traces, axis=1) == 0
    traces = np.where(flat[:, None], 0.0, detrend(traces, axis=1))
    wanted = ~np.isin(np.arange(1, count + 1), settings.excluded_channels)
    dead = _dead_channels(traces) & wanted
    live = wanted & ~dead
    if live.sum() < MIN_CHANNELS:
        raise InputError(f"only {live.sum()} of its channels are live, and MASW needs {MIN_CHANNELS}.")
    if dead.any():
        listed = ", ".join(str(channel) for channel in np.flatnonzero(dead) + 1)
        progress.warn(f"{gather.name}: dead channels were left out: {listed}.")
    receivers, source = _geometry(gather, _travel_direction(traces[live]), settings, progress)
    offsets = np.hypot(*(receivers - source).T)
    if len(np.unique(offsets[live].round(3))) < MIN_CHANNELS:
        raise InputError("its headers put most geophones at the same place. Give the geophone spacing.")
    order = np.flatnonzero(live)[np.argsort(offsets[live], kind="stable")]
    delay = np.broadcast_to(gather.delay if settings.delay is None else settings.delay, count)
    shot = Shot(
        gather.name,
        traces[order],
        gather.interval,
        delay[order],
        offsets[order],
        layout=(*source.round(2), *receivers[order].round(2).ravel()),
        reverse=bool(offsets[0] > offsets[-1]),
        left_out=tuple((np.flatnonzero(~live) + 1).tolist()),
    )
    return _windowed(shot, settings)


def _dead_channels(traces: np.ndarray) -> np.ndarray:
    level = traces.std(axis=1)
    alive = np.flatnonzero(level > 0)
    dead = level == 0
    for place, channel in enumerate(alive):
        dead[channel] = level[channel] * _DEAD_RATIO < np.median(level[alive[max(place - 2, 0) : place + 3]])
    return dead


def _travel_direction(traces: np.ndarray) -> int:
    """+1 if the energy moves from the first channel to the last, −1 if back, and 0 if that is unclear."""
    weight = (traces / np.abs(traces).max(axis=1, keepdims=True)) ** 4
    arrival = np.argmax(np.cumsum(weight, axis=1) >= weight.sum(axis=1, keepdims=True) / 2, axis=1)
    if np.ptp(arrival) == 0:
        return 0
    channel = np.arange(len(traces))
    later = spearmanr(channel, arrival)[0]
    weaker = -spearmanr(channel, traces.std(axis=1) + 1e-30 * channel)[0]
    # Gains can hide the decay, but a strong decay against the arrival times makes both unreliable.
    if abs(later) > 0.7 and later * weaker > -0.4:
        return int(np.sign(later))
    return int(np.sign(weaker)) if abs(weaker) > 0.7 and later * weaker > 0 else 0


def _geometry(
    gather: Gather, direction: int, settings: MaswSettings, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """The receivers and the source, from the settings where given and else from the headers."""
    receivers, source, offset = gather.receivers, gather.source, gather.stated_offset
    end, inside = 0, False
    if receivers is not None and source is not None:
        distance = np.hypot(*(receivers - source).T)
        inside = bool(distance.max() < 0.999 * np.hypot(*(receivers[-1] - receivers[0])))
        end, offset = (+1 if distance[0] <= distance[-1] else -1), float(distance.min())
    line = _line(gather, settings)
    chosen = {"first": +1, "last": -1}.get(settings.source_end, 0)
    if inside and settings.offset is None and not chosen:
        assert receivers is not None and source is not None
        if line is None:
            return receivers, source
        share = np.hypot(*(source - receivers[0])) / np.hypot(*(receivers[-1] - receivers[0]))
        return line, line[0] + share * (line[-1] - line[0])
    if not chosen and not inside and end * direction < 0:
        progress.warn(
            f"{gather.name}: the waves travel towards the source that the headers give, so it was assumed to "
            "be at the other end of the spread. Check the offset, or set the end at the source."
        )
    chosen = chosen or direction or (0 if inside else end)
    if line is None and source is not None and settings.offset is None and chosen == end and not inside:
        assert receivers is not None
        return receivers, source
    receivers = receivers if line is None else line
    assert receivers is not None
    offset = offset if settings.offset is None else settings.offset
    if offset is None or (inside and settings.offset is None):
        raise InputError(
            "its headers do not say how far the source was from the spread. Give the source offset."
        )
    if not chosen:
        progress.warn(f"{gather.name}: the source was assumed to be before the first channel.")
    near, far = (receivers[-1], receivers[0]) if chosen < 0 else (receivers[0], receivers[-1])
    return receivers, near + offset * (near - far) / max(np.hypot(*(near - far)), 1e-9)


def _line(gather: Gather, settings: MaswSettings) -> np.ndarray | None:
    """Receivers laid along x from a spacing or a list; None if the headers' positions stand."""
    count = len(gather.traces)
    if settings.receiver_positions:
        if len(settings.receiver_positions) != count:
            raise InputError(
                f"it has {count} channels but {len(settings.receiver_positions)} geophone positions were "
                "given. Give one for each channel, also for those left out."
            )
        return np.column_stack([settings.receiver_positions, np.zeros(count)])
    if settings.spacing is None and gather.receivers is not None:
        return None
    spacing = settings.spacing or gather.stated_spacing
    if not spacing:
        raise InputError("its headers do not say where the geophones were. Give the geophone spacing.")
    return np.column_stack([spacing * np.arange(count), np.zeros(count)])


def _windowed(shot: Shot, settings: MaswSettings) -> Shot:
    """Mute the pre-trigger and the noise after the slowest wave, with cosine ramps."""
    time = float(np.median(shot.delay)) + shot.interval * np.arange(shot.traces.shape[1])
    # Headers often lack the delay or reverse its sign, so the window also keeps to the loudest arrival.
    loudest = float(np.median(time[np.abs(shot.traces[:3]).argmax(axis=1)]))
    start = max(time[0], min(0.0, loudest - 0.1) - 0.02)
    end = loudest + _CODA_SECONDS + (shot.offsets - shot.offsets[0]) / settings.min_velocity
    if settings.record_length is not None:
        end = np.full_like(end, settings.record_length)
    end = np.minimum(end, time[-1])[:, None]
    kept = (time >= start) & (time <= end.max())
    if kept.sum() < 16:
        raise InputError("hardly any of it lies between the trigger and the record length. Check the delay.")
    rise = np.clip((time[kept] - start) / 0.01, 0, 1) if start > time[0] else 1.0
    fall = np.clip((end - time[kept]) / (0.1 * np.maximum(end - start, shot.interval)), 0, 1)
    taper = np.sin(np.pi / 2 * rise * fall) ** 2
    return replace(shot, traces=shot.traces[:, kept] * taper, delay=shot.delay + (time[kept][0] - time[0]))
