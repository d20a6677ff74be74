"""The accelerograms of a file, a folder or an archive."""

from __future__ import annotations

import struct
from collections import Counter
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from ...ground.response.motions import Accelerogram
from ...ground.response.settings import ACCELERATION_UNITS, ResponseSettings
from ..recordings import miniseed, sac
from ..recordings.channels import Format, Request, contained
from ..recordings.files import File, find_files
from ..recordings.headers import decode
from ..recordings.settings import ReadingSettings
from .record import NoMotion, RawRecord
from .text import read_text

FORMATS = "PEER AT2, ESM/ITACA ASCII, K-NET/KiK-net, SHAKE cards, miniSEED, SAC, and one- or two-column text"
MAX_MOTIONS = 500
MAX_BYTES = 50_000_000
MAX_SAMPLES = 500_000
# The strongest shaking on record is about 4 g.
_CREDIBLE_PGA = (1e-7, 5.0)
_STEPS, _COARSE_STEP = (1e-4, 0.1), 0.0201
#: A file with one of these endings is meant as an accelerogram, and is never just skipped.
_OWN_SUFFIXES = {
    ".at2",
    ".acc",
    ".eq",
    ".mseed",
    ".miniseed",
    ".sac",
    ".ew",
    ".ns",
    ".ew1",
    ".ew2",
    ".ns1",
    ".ns2",
}
_SAC_QUANTITY, _SAC_ACCELERATION = 344, 8
_SAC_OTHERS = {6: "displacement", 7: "velocity", 50: "volts"}


def read_accelerograms(
    location: str | Path, settings: ResponseSettings | None = None, progress: Progress | None = None
) -> list[Accelerogram]:
    """Every horizontal accelerogram, in g, named after its file.

    A damaged one stops the work, since the mean of a set depends on each member. Other files are named and
    skipped.
    """
    settings, progress = settings or ResponseSettings(), progress or Progress()
    if not str(location) or not Path(location).exists():
        raise InputError(f"{location} does not exist. Give an accelerogram, or a folder of them.")
    found: list[tuple[str, str, Accelerogram]] = []
    skipped = []
    for file, head in find_files(location, replace(progress, on_fraction=lambda done: None)):
        try:
            with contained():
                records = _read(file, head, settings, progress)
                for record in records:
                    label = f" {record.label}" if len(records) > 1 else ""
                    if record.vertical:
                        skipped.append(f"{file.name}{label}: it is a vertical component")
                    else:
                        found.append((file.name, label, _in_g(record, file.name, settings, progress)))
        except NoMotion as error:
            if file.suffix in _OWN_SUFFIXES and "not acceleration" not in str(error):
                raise InputError(f"{file.name}: {error}. Download it again.") from None
            skipped.append(f"{file.name}: {error}")
        except InputError as error:
            raise InputError(f"{file.name}: {error}") from None
        if len(found) > MAX_MOTIONS:
            raise InputError(
                f"{location} has more than {MAX_MOTIONS} accelerograms. Give the folder of one set."
            )
    if not found:
        reasons = f" {'; '.join(skipped[:5])}." if skipped else ""
        raise InputError(f"{location} has no horizontal accelerogram.{reasons} The formats are {FORMATS}.")
    if skipped:
        progress.warn(f"Not used as motions: {listing(skipped, most=12)}.")
    # The stem where it tells the files apart, else the whole name, else the path.
    choices = [(PurePosixPath(name).stem, PurePosixPath(name).name, name) for name, _, _ in found]
    uses = Counter(text + label for own, (_, label, _) in zip(choices, found) for text in set(own))
    return [
        replace(motion, name=next((text for text in own if uses[text + label] == 1), own[-1]) + label)
        for own, (_, label, motion) in zip(choices, found)
    ]


def _read(file: File, head: bytes, settings: ResponseSettings, progress: Progress) -> list[RawRecord]:
    if file.problem:
        raise InputError(file.problem)
    binary = next((kind for kind in (miniseed.FORMAT, sac.FORMAT) if kind.recognises(head)), None)
    if binary is None and "\0" in decode(head).rstrip("\0"):
        raise NoMotion("it is neither text, miniSEED nor SAC")
    if file.size > MAX_BYTES:
        raise InputError(f"it is over {MAX_BYTES // 10**6} MB. Cut out the earthquake.")
    return _read_binary(binary, file, head, settings, progress) if binary else read_text(decode(file.read()))


def _read_binary(
    kind: Format, file: File, head: bytes, settings: ResponseSettings, progress: Progress
) -> list[RawRecord]:
    request = Request(file, kind.describe(file, head, ReadingSettings()), ReadingSettings())
    unit = ""
    if kind is sac.FORMAT:
        (quantity,) = struct.unpack_from(request.channels[0].key + "i", head, _SAC_QUANTITY)
        if quantity in _SAC_OTHERS:
            raise NoMotion(f"it contains {_SAC_OTHERS[quantity]}, not acceleration")
        # SAC defines acceleration in nm/s², but writers set the flag for any unit, so the setting wins.
        unit = "nm/s2" if quantity == _SAC_ACCELERATION and settings.motion_unit == "from_file" else ""
    traces, records = kind.read(request), []
    if request.notes:
        raise InputError("it is damaged or truncated. Download it again.")
    for channel in request.channels:
        pieces = sorted(traces[channel.key], key=lambda piece: piece.start)
        if not pieces or any(abs(a.end - b.start) > 0.5 / a.rate for a, b in zip(pieces, pieces[1:])):
            raise InputError(f"its channel {channel.label} has gaps or overlaps. Give one continuous record.")
        if len(channel.label) == 3 and channel.label[1] in "HL" and channel.axis != "z":
            progress.warn(
                f"{file.name}: {channel.label} is a seismometer's code. It is taken as acceleration."
            )
        samples = np.concatenate([piece.samples.astype(float) + piece.bias for piece in pieces])
        label = ".".join(filter(None, (channel.station, channel.location, channel.label)))
        vertical = channel.axis == "z" or channel.label.upper().startswith("UD")
        records.append(RawRecord(samples - samples.mean(), 1 / channel.rate, unit, label, vertical))
    return records


def _in_g(record: RawRecord, name: str, settings: ResponseSettings, progress: Progress) -> Accelerogram:
    unit, step = (
        record.unit or settings.motion_unit,
        settings.motion_step if record.step is None else record.step,
    )
    if unit == "from_file":
        raise InputError(
            "it states no unit of acceleration. Give the setting motion_unit, or head a text file as "
            "time (s),acceleration (g)."
        )
    if step is None:
        raise InputError("it states no time step. Give the setting motion_step, or add a column of time.")
    if not _STEPS[0] <= step <= _STEPS[1]:
        raise InputError(
            f"its time step is {step:g} s. Give a record with a step from {_STEPS[0]:g} to {_STEPS[1]:g} s; "
            "head times in milliseconds as time (ms)."
        )
    if ACCELERATION_UNITS.get(settings.motion_unit) not in (None, ACCELERATION_UNITS[unit]):
        progress.warn(f"{name} states the unit {unit}, which is used in place of the setting motion_unit.")
    if settings.motion_step and abs(step / settings.motion_step - 1) > 1e-3:
        progress.warn(
            f"{name} states a step of {step:g} s, which is used in place of the setting motion_step."
        )
    if step > _COARSE_STEP:
        progress.warn(f"{name} has a step of {step:g} s, too coarse for periods under {5 * step:g} s.")
    if not 16 <= len(record.samples) <= MAX_SAMPLES:
        raise InputError(f"it has {len(record.samples):,} samples. Give from 16 to {MAX_SAMPLES:,}.")
    if not np.isfinite(record.samples).all():
        raise InputError(
            f"its sample {np.argmin(np.isfinite(record.samples)) + 1} is not a number. Correct it."
        )
    if not np.ptp(record.samples):
        raise InputError("all its samples are the same. Remove it.")
    motion = Accelerogram(name, step, record.samples * ACCELERATION_UNITS[unit])
    if not _CREDIBLE_PGA[0] <= motion.pga <= _CREDIBLE_PGA[1]:
        raise InputError(
            f"read in {unit}, its peak is {motion.pga:.3g} g, which is not credible. Correct the unit in the "
            "file or in the setting motion_unit."
        )
    if abs(motion.samples.mean()) > 0.05 * motion.pga and len(motion.samples) * step > 5:
        progress.warn(
            f"{name} has an offset of {motion.samples.mean():.2g} g, which is used as shaking. Correct its "
            "baseline."
        )
    return motion
