"""Finding the gathers in a folder, each file known by what it contains."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from ...arrays.gather import MIN_CHANNELS, Gather
from ...core.errors import InputError, MissingDependency
from ...core.progress import Progress
from ...core.wording import listing
from ..recordings.seg2 import is_seg2
from .sac import is_sac_file, sac_gathers
from .seg2 import parse_seg2_gather
from .segy import parse_segy, segy_byte_order, su_byte_order
from .text import parse_text_gather

MAX_FILE_BYTES = 1_000_000_000
MAX_TEXT_BYTES = 200_000_000
MAX_CHANNELS = 2000
# Enough for two trace headers of the longest SU trace.
_HEAD_BYTES = 270_000
_SEISMIC_SUFFIXES = (".sg2", ".seg2", ".sgy", ".segy", ".su")


def read_gathers(
    path: Path, sampling_rate: float | None = None, min_channels: int = MIN_CHANNELS
) -> list[Gather]:
    """The shots in a file; none if it is not a gather. The caller adds its name to an `InputError`."""
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        unix, segy = su_byte_order(head, size), segy_byte_order(head)
        binary = is_seg2(head) or bool(unix or segy)
        if not binary and path.suffix.lower() in _SEISMIC_SUFFIXES:
            raise InputError(
                "it is empty, truncated or not what its name says. Export it from the seismograph again."
            )
        if not binary and b"\0\0" in head:
            return []
        limit = MAX_FILE_BYTES if binary else MAX_TEXT_BYTES
        if size > limit:
            raise InputError(f"it is over {limit // 10**6} MB. Export the shots of this site alone.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"it cannot be opened ({error.strerror}). Check its permissions.") from error
    if is_seg2(head):
        gathers = [parse_seg2_gather(data, path.name)]
    elif order := unix or segy:
        gathers = parse_segy(data, path.name, order, unix=bool(unix))
    else:
        gather = parse_text_gather(data, path.name, sampling_rate, min_channels)
        gathers = [gather] if gather else []
    if any(len(gather.traces) > MAX_CHANNELS for gather in gathers):
        raise InputError(
            f"it has over {MAX_CHANNELS} channels. Give one shot to a gather, a channel to a column."
        )
    return gathers


def list_files(source: Path) -> list[Path]:
    """The file itself, or the visible files directly in the folder, 2 before 10."""
    if source.is_file():
        return [source]
    if not source.is_dir():
        raise InputError(f"{source} does not exist. Check the path.")
    files = [path for path in source.iterdir() if path.is_file() and not path.name.startswith(".")]
    return sorted(files, key=lambda path: re.sub("[0-9]+", lambda digits: digits[0].zfill(12), path.name))


def scan_gathers(
    source: Path, sampling_rate: float | None, faults: list[str], progress: Progress
) -> Iterator[Gather]:
    """Yield the gathers of a folder or a file. What is wrong with each unreadable file joins `faults`."""
    files, others = list_files(source), []
    if traces := [path for path in files if is_sac_file(path)]:
        files = sorted(set(files) - set(traces), key=files.index)
        yield from sac_gathers(traces, faults, progress)
    for done, path in enumerate(files):
        progress.update(done / len(files))
        try:
            gathers = read_gathers(path, sampling_rate)
        except MissingDependency:
            raise
        except InputError as error:
            faults.append(f"{path.name}: {error}")
            continue
        if not gathers:
            others.append(path.name)
        yield from gathers
    if others:
        progress.warn(f"Not shot gathers, and so skipped: {listing(others, 'file')}.")
