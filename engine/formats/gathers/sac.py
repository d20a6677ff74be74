"""Gathers kept as one SAC file to a geophone."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays.gather import MIN_CHANNELS, Gather
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from ..recordings import sac
from ..recordings.channels import axis_of
from .geometry import common_interval, padded, usable_receivers

_MAX_BYTES = 20_000_000


class _Geophone(NamedTuple):
    name: str
    samples: np.ndarray
    numbers: dict[str, float]
    #: The reference time, which the files of one shot share.
    moment: float | None
    axis: str


def is_sac_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return sac.is_sac(file.read(1024))
    except OSError:
        return False


def sac_gathers(paths: Sequence[Path], faults: list[str], progress: Progress) -> Iterator[Gather]:
    """The shots, with channels in the order of `paths`. A shot with a damaged file joins `faults`.

    The header `dist` gives each geophone's distance from the source, and `b` less `o` the delay.
    """
    geophones, damaged = [], []
    for path in paths:
        progress.check()
        try:
            geophones.append(_read(path))
        except (InputError, OSError) as error:
            damaged.append(path.name)
            faults.append(f"{path.name}: {error}")
    if damaged and not all("dist" in each.numbers for each in geophones):
        faults.append("The SAC files give no distances, so without that one the geophones cannot be placed.")
        return
    axes = {each.axis for each in geophones}
    if "z" in axes and len(axes) > 1:
        others = [each.name for each in geophones if each.axis != "z"]
        progress.warn(f"Not vertical components, and so skipped: {listing(others, 'file')}.")
        geophones = [each for each in geophones if each.axis == "z"]
    for shot in _shots(geophones):
        name = f"{shot[0].name} to {shot[-1].name}" if len(shot) > 1 else shot[0].name
        try:
            yield _gather(name, shot)
        except InputError as error:
            faults.append(f"{name}: {error}")


def _read(path: Path) -> _Geophone:
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"it is over {_MAX_BYTES // 10**6} MB, too long for a shot. Cut the shot out.")
    data = path.read_bytes()
    _, integers, numbers, texts = sac.parse_header(data)
    return _Geophone(
        path.name, sac.samples(data), numbers, sac.start_time(integers, 0), axis_of(texts["kcmpnm"])
    )


def _shots(geophones: list[_Geophone]) -> list[list[_Geophone]]:
    """The files of one shot share their time, and their name but for the geophone's number."""
    by_time: dict[tuple[object, ...], list[_Geophone]] = {}
    for each in geophones:
        by_time.setdefault((each.moment and round(each.moment), each.axis), []).append(each)
    shots: dict[tuple[object, ...], list[_Geophone]] = {}
    for time, together in by_time.items():
        parts = [re.split(r"(\d+)", each.name) for each in together]
        # The geophone's number is the one that takes the most values.
        counts = {at: len({own[at] for own in parts}) for at in range(1, min(map(len, parts)), 2)}
        place = max(counts, key=lambda at: (counts[at], at), default=0)
        labels = [(*own[:place], *own[place + 1 :]) for own in parts]
        apart = min(map(labels.count, labels)) >= MIN_CHANNELS
        for each, label in zip(together, labels):
            shots.setdefault((time, apart and label), []).append(each)
    return list(shots.values())


def _gather(name: str, shot: list[_Geophone]) -> Gather:
    if len(shot) < MIN_CHANNELS:
        raise InputError(
            f"a shot needs the SAC files of at least {MIN_CHANNELS} geophones, with one reference time. "
            "Put them all in the folder."
        )
    distances = np.array([1000 * each.numbers.get("dist", np.nan) for each in shot])
    receivers = usable_receivers(np.column_stack([distances, np.zeros(len(shot))]))
    numbers = [re.findall(r"\d{1,9}", each.name) for each in shot]
    varying = [np.array(own, dtype=int) for own in zip(*numbers) if len(set(own)) == len(shot)]
    if receivers is None and varying and not any(np.ptp(np.diff(own)) == 0 for own in varying):
        raise InputError(
            "the files are not numbered evenly and give no distances, so a geophone may be missing. Add its "
            "file, or set the header dist in all of them."
        )
    with np.errstate(invalid="ignore"):
        traces = padded([each.samples.astype(float) for each in shot])
    return Gather(
        name,
        traces,
        common_interval(np.array([each.numbers["delta"] for each in shot])),
        np.array([each.numbers.get("b", 0.0) - each.numbers.get("o", 0.0) for each in shot]),
        receivers,
        None if receivers is None else np.zeros(2),
    )
