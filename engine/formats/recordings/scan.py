"""Finding the recordings in a folder by their content."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.errors import InputError, MissingDependency
from ...core.progress import Progress
from ..curve_files import is_curve_file
from . import names, stationxml
from .channels import Channel, contained
from .files import File, find_files
from .grouping import group_channels
from .registry import FORMATS
from .settings import ReadingSettings
from .source import RecordingSource

_UNREAD_ARCHIVES = re.compile(rb"Rar!|7z\xbc\xaf|.{257}ustar", re.DOTALL)


@dataclass
class Scan:
    sources: list[RecordingSource] = field(default_factory=list)
    #: Notes, photos, tables and whatever else is no recording.
    ignored: list[str] = field(default_factory=list)
    #: H/V curves that another program computed.
    curve_files: list[str] = field(default_factory=list)


def channels_of(file: File, head: bytes, settings: ReadingSettings) -> list[Channel]:
    """The file's channels; none if it is no recording. One that is damaged raises `InputError`."""
    with contained():
        for each in FORMATS.values() if head else ():
            if each.recognises(head) and (channels := each.describe(file, head, settings)):
                return channels
    if file.problem and (len(file.layers) or file.suffix in (".zip", ".gz")):
        raise InputError(file.problem)
    if head.startswith(b"MS\x03"):
        raise InputError("miniSEED 3 is not read. Convert it to miniSEED 2.")
    if file.suffix == ".trc":
        raise InputError("Tromino's .trc format is not published. Export it from Grilla as ASCII or SAF.")
    if names.RECORDING_SUFFIX.search(file.name) or file.suffix == ".zip":
        content = "it is empty" if not head else "its content is not a recording in any format that is read"
        raise InputError(file.problem or f"{content}. Copy it again from the instrument.")
    return []


def scan_folders(
    locations: Sequence[str | Path], settings: ReadingSettings | None = None, progress: Progress | None = None
) -> Scan:
    """Everything at these folders, files or archives. Only headers are read."""
    settings, progress = settings or ReadingSettings(), progress or Progress()
    scan, found = Scan(), []
    inventory: stationxml.Inventory = {}
    for file, head in (each for location in locations for each in find_files(location, progress)):
        if stationxml.is_stationxml(head):
            _add_to_inventory(file, inventory, progress)
            continue
        if is_curve_file(file, head):
            scan.curve_files.append(file.name)
            continue
        try:
            channels = channels_of(file, head, settings)
        except MissingDependency:
            raise
        except InputError as error:
            broken = replace(file, problem=str(error))
            scan.sources.append(RecordingSource(names.bare(file.name), settings=settings, broken=broken))
            continue
        if channels:
            found.append(channels)
            continue
        scan.ignored.append(file.name)
        if file.problem or _UNREAD_ARCHIVES.match(head):
            cause = file.problem or "only zip and gzip archives are opened. Unpack it."
            progress.warn(f"{file.name} was skipped: {cause}")
    if inventory:
        found = [[stationxml.with_metadata(channel, inventory) for channel in each] for each in found]
    scan.sources += _with_listed_positions(group_channels(found, settings))
    scan.sources.sort(key=lambda source: (_natural_order(source.name), source.code, source.start or 0.0))
    return scan


def _add_to_inventory(file: File, inventory: stationxml.Inventory, progress: Progress) -> None:
    try:
        for codes, epoch in stationxml.read_epochs(file):
            inventory.setdefault(codes, []).append(epoch)
    except InputError as error:
        progress.warn(f"{file.name} was skipped: {error}")


def _with_listed_positions(sources: list[RecordingSource]) -> list[RecordingSource]:
    """StationXML places a recording only if no other has the same position from it."""
    uses = Counter((source.code, source.channels[0].listed_position) for source in sources)
    placed = []
    for source in sources:
        listed = source.channels[0].listed_position
        if listed and not source.position and uses[source.code, listed] == 1:
            source = replace(source, channels=tuple(replace(c, position=listed) for c in source.channels))
        placed.append(source)
    return placed


def _natural_order(name: str) -> list[str]:
    return [token.rjust(20, "0") if token.isdigit() else token for token in names.tokens(name)]


def scan_recordings(
    folder: str | Path, settings: ReadingSettings | None = None, *, progress: Progress | None = None
) -> list[RecordingSource]:
    """The recordings in a folder, an archive or one file, damaged ones included."""
    return scan_folders([folder], settings, progress).sources
