"""Finding the H/V curves that other programs have computed."""

from __future__ import annotations

import hashlib
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..noise.curve import Curve
from ..noise.recording import Position
from . import geopsy_hv, grilla_results
from .recordings import names
from .recordings.channels import contained, position_of
from .recordings.files import File, find_files
from .recordings.grilla import site_names
from .recordings.headers import decode, header_position, split_lines

MAX_CURVE_FILE_BYTES = 2**28
#: Geopsy writes amplitude spectra in the layout of its ratios.
_NOT_RATIOS = (".spec", ".log", ".grid")
_FREQUENCY = re.compile(r"(f|fre[qck]\w*)(\W|_|$)")
_RATIO = re.compile(r"(h[/_ ]?v(sr|r)?|mean|median|average|ratio|amplitude)(\W|_|$)")
_SITE_COLUMN = re.compile(r"(x|y|lat\w*|lon\w*|easting|northing|depth|velocity|wavelength)(\W|_|$)")


@dataclass(frozen=True, eq=False)
class ImportedCurve:
    """A curve, or the reason why its file cannot be read, with what identifies its station."""

    file: str
    checksum: str = ""
    curve: Curve | None = None
    problem: str = ""
    station: str = ""
    aliases: tuple[str, ...] = ()
    shares_file: bool = False
    position: Position | None = None
    start: float | None = None
    end: float | None = None

    @property
    def name(self) -> str:
        return names.bare(self.file)

    @property
    def files(self) -> tuple[str, ...]:
        return (self.file,)

    @property
    def code(self) -> str:
        return self.station

    @property
    def title(self) -> str:
        return f"{self.station} in {self.file}" if self.shares_file else self.file


def _is_curve_table(text: str) -> bool:
    for line in split_lines(text[:16384].lower())[:200]:
        cells = re.split(r"[,;\t]" if re.search(r"[,;\t]", line) else r"\s+", line.strip("# "))
        cells = [cell.strip('" ') for cell in cells]
        if any(map(_FREQUENCY.match, cells[:3])) and any(map(_RATIO.match, cells)):
            return not any(map(_SITE_COLUMN.match, cells)) and not re.search("[:=]", line)
    return False


def _kind(file: File, head: bytes) -> str:
    text = decode(head[:16384])
    if file.suffix in _NOT_RATIOS or "\0" in text:
        return ""
    if grilla_results.is_grilla_result(head, text):
        return "grilla"
    if geopsy_hv.is_geopsy_hv(text):
        return "geopsy"
    if _is_curve_table(text):
        return "table"
    return "geopsy" if file.suffix == ".hv" else ""


def is_curve_file(file: File, head: bytes) -> bool:
    return bool(_kind(file, head))


def find_curves(folder: str | Path, crs: Any, progress: Progress) -> tuple[list[ImportedCurve], list[str]]:
    """The curves in a folder, an archive or one file, and the names of the other files.

    `crs` is that of the positions in .hv files, which are not used without it.
    """
    files = [(file, _kind(file, head)) for file, head in find_files(folder, progress.part(0, 0.3))]
    logs = {file.name[:-4].casefold(): file for file, _ in files if file.suffix == ".log"}
    curves: list[ImportedCurve] = []
    for done, (file, kind) in enumerate(files):
        progress.update(0.3 + 0.7 * done / len(files))
        try:
            with contained():
                curves += _read(file, kind, logs.get(names.bare(file.name).casefold()), crs) if kind else []
        except InputError as error:
            curves.append(ImportedCurve(file.name, problem=f"{file.name}: {error}"))
    return curves, [file.name for file, kind in files if not kind and file.suffix != ".log"]


def _read(file: File, kind: str, log: File | None, crs: Any) -> Iterator[ImportedCurve]:
    if file.size > MAX_CURVE_FILE_BYTES:
        raise InputError("a file of curves may be 256 MB at most. Split it.")
    data = file.read()
    found, text = ImportedCurve(file.name, hashlib.sha256(data).hexdigest()), decode(data)
    if kind == "grilla":
        header = grilla_results.parse_header(text)
        station, *aliases = site_names(header)
        curve, position = grilla_results.parse_result(text), header_position(header)
        yield replace(found, curve=curve, station=station, aliases=tuple(aliases), position=position)
    elif kind == "geopsy":
        curve = geopsy_hv.parse_hv(text, decode(log.read(2**22)) if log and not log.problem else "")
        yield replace(found, curve=curve, position=_in_degrees(geopsy_hv.parse_position(text), crs))
    else:
        curves = _table_curves(text)
        for station, curve in curves.items():
            yield replace(found, curve=curve, station=station, shares_file=len(curves) > 1)


def _in_degrees(place: tuple[float, float, float] | None, crs: Any) -> Position | None:
    from .positions import parse_crs, transform

    if place is None or not crs:
        return None
    longitude, latitude = transform(np.array(place[:1]), np.array(place[1:2]), parse_crs(crs), "EPSG:4326")
    return position_of(float(longitude[0]), float(latitude[0]), place[2])


def _table_curves(text: str) -> dict[str, Curve]:
    from .curves import read_curves
    from .tables import read_table

    # hvsrpy and NumPy write the header as a comment.
    text = re.sub(r"(?im)^# *(?=frequency[^\n:=]*[,\t])", "", text, count=1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "the table")
        path.write_bytes(text.encode())
        table = read_table(path)
    columns = {str(column).lower(): column for column in table.frame.columns}
    # Where each window has a column too, the mean is the curve.
    wanted = {
        "hv": r"(mean|median) curve( \(|$)|mean$|median$|average$",
        "ln_std": r"mean curve std \(lognormal",
        "hv_high": r"1 std above|max$",
        "hv_low": r"1 std below|min$",
    }
    renames = {
        column: role
        for role, pattern in wanted.items()
        for column in [column for name, column in columns.items() if re.match(pattern, name)][:1]
        if role not in columns
    }
    return read_curves(replace(table, frame=table.frame.rename(columns=renames)))
