"""Finding the H/V curves that other programs have computed."""

from __future__ import annotations

import hashlib
import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..noise.curve import Curve
from ..noise.recording import Position
from . import geopsy_hv, grilla_results
from .recordings import names
from .recordings.channels import contained, position_of
from .recordings.files import File, find_files
from .recordings.grilla import site_names
from .recordings.headers import decode, header_position, split_lines
from .settings import TableSettings
from .tables.headers import SYNONYMS, key, parse_header

MAX_CURVE_FILE_BYTES = 2**28
#: Geopsy writes amplitude spectra in the layout of its ratios.
_NOT_RATIOS = (".spec", ".log", ".grid")
_FREQUENCY = re.compile(r"(f|fre[qck]\w*|period[eoa]?|t(?= ?[(\[_]m?s))(\W|_|$)")
_RATIO = re.compile(r"(h[/_ ]?v(sr|r)?|mean|median|average|ratio|amplitude)(\W|_|$)")
_SITE_COLUMN = re.compile(r"(x|y|lat\w*|lon\w*|easting|northing|depth|velocity|wavelength)(\W|_|$)")
#: The roles that a file of curves may have.
CURVE_ROLES = ("frequency", "period", "hv", "hv_std", "hv_low", "hv_high", "ln_std", "ignore")
_SOURCE = "the table"
_Roles = Sequence[tuple[str, str]]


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
    #: Whether the file gives a position that could not be used for want of its CRS.
    needs_crs: bool = False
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


def _is_curve_table(text: str, roles: _Roles) -> bool:
    def named(cell: str, *wanted: str) -> bool:
        names = (name for role, name in roles if role.split(" ")[0] in wanted)
        return any(key(name) in (key(cell), parse_header(cell).name) for name in names)

    for line in split_lines(text[:16384].lower())[:200]:
        gap = r"[,;\t|]" if re.search(r"[,;\t|]", line) else r"\s+(?![(\[])"
        cells = [cell.strip('" ') for cell in re.split(gap, line.strip("# ")[:2000])]
        if not any(_FREQUENCY.match(cell) or named(cell, "frequency", "period") for cell in cells[:3]):
            continue
        if any(
            _RATIO.match(cell) or key(cell) in SYNONYMS["hv"].split() or named(cell, "hv") for cell in cells
        ):
            return not any(map(_SITE_COLUMN.match, cells)) and not re.search("[:=]", line)
    return False


def _is_bare_curve(text: str, size: int) -> bool:
    """Whether this is two to four columns of numbers: frequencies in order, then ratios of about 1.

    A recording has negative samples or large counts, and a dispersion curve has velocities.
    """
    lines = [line for line in split_lines(text) if line.strip() and not line.lstrip().startswith(("#", "%"))]
    lines = lines[:-1] if size > 16384 else lines
    commas = "." if re.search(r";|[^,\s]\s+[^,\s]", "".join(lines[:1])) else " "
    try:
        rows = np.array([line.replace(",", commas).replace(";", " ").split() for line in lines], dtype=float)
    except ValueError:
        return False
    if size > 4_000_000 or rows.ndim != 2 or len(rows) < 4 or not 2 <= rows.shape[1] <= 4:
        return False
    frequency, ratio = rows[rows[:, 0] != 0, :2].T
    steps = np.diff(frequency)
    if len(steps) < 2 or not np.isfinite(frequency + ratio).all() or (rows[:, 1:] < 0).any():
        return False
    counted = len(rows) < 20 and np.array_equal(rows[:, 0], np.arange(1, len(rows) + 1))
    # Noise differs as much from one sample to the next as from its mean.
    smooth = len(rows) < 200 or np.abs(np.diff(ratio)).mean() <= np.abs(ratio - ratio.mean()).mean()
    ordered = (steps > 0).all() or (steps < 0).all()
    in_band = frequency.min() > 0 and frequency.max() <= 1000
    return bool(ordered and in_band and smooth and not counted and 0.2 <= np.median(ratio) <= 20)


def _kind(file: File, head: bytes, roles: _Roles) -> str:
    text = decode(head[:16384])
    if file.suffix in _NOT_RATIOS or "\0" in text:
        return ""
    if grilla_results.is_grilla_result(head, text):
        return "grilla"
    if geopsy_hv.is_geopsy_hv(text):
        return "geopsy"
    if _is_curve_table(text, roles):
        return "table"
    if file.suffix == ".hv":
        return "geopsy"
    return "table" if _is_bare_curve(text, file.size) else ""


def is_curve_file(file: File, head: bytes, tables: TableSettings | None = None) -> bool:
    return bool(_kind(file, head, tables.roles() if tables else ()))


def why_unread(folder: str | Path) -> str:
    """What is read from a folder, and what the first of its tables lacks to be a curve."""
    formats = (
        "Curves are read from Geopsy .hv files, Grilla results, and tables that have the columns frequency "
        "(or period) and hv, or no header and just those numbers."
    )
    for file, head in find_files(folder, Progress(on_warning=lambda message: None)):
        lines = [line.strip() for line in split_lines(decode(head[:16384]))[:200] if line.strip()]
        first = next(
            (at for at, line in enumerate(lines) if re.fullmatch(r"[-+\d.eE]+([\s,;|]+[-+\d.eE]+)+", line)),
            None,
        )
        if first is not None and "\0" not in "".join(lines):
            cause = "it has no header, and its numbers are not frequencies in order with ratios near 1"
            if first:
                cause = f"its header, {lines[first - 1][:80]!r}, does not name both"
            return (
                f"{formats} {file.name} is no such table: {cause}. If it is a curve, write "
                '"frequency=NAME" and "hv=NAME" after --column (in QGIS, under Column names).'
            )
    return f"{formats} None of these files is a table of numbers."


def find_curves(
    folder: str | Path, crs: Any, progress: Progress, tables: TableSettings | None = None
) -> tuple[list[ImportedCurve], list[str]]:
    """The curves in a folder, an archive or one file, and the names of the other files.

    `crs` is that of the positions in .hv files, which are not used without it.
    """
    tables = tables or TableSettings()
    found = find_files(folder, progress.part(0, 0.3))
    files = [(file, _kind(file, head, tables.roles())) for file, head in found]
    logs = {file.name[:-4].casefold(): file for file, _ in files if file.suffix == ".log"}
    curves: list[ImportedCurve] = []
    # A survey's files are alike, so what is said of them is said once.
    warnings: dict[str, list[str]] = {}
    layouts: dict[str, list[str]] = {}
    for done, (file, kind) in enumerate(files):
        progress.update(0.3 + 0.7 * done / len(files))
        told: list[str] = []
        own = Progress(on_info=told.append, on_warning=lambda message: None)
        log = logs.get(names.bare(file.name).casefold())
        try:
            with contained():
                curves += _read(file, kind, log, crs, tables, own) if kind else []
        except InputError as error:
            curves.append(ImportedCurve(file.name, problem=f"{file.name}: {error}"))
        for said, messages in ((layouts, told), (warnings, own.warnings)):
            for message in messages:
                said.setdefault(message, []).append(file.name)
    for role, name in tables.roles():
        if (
            role in ("frequency", "hv")
            and curves
            and not any(f" is {role}" in text and key(name) in key(text) for text in layouts)
        ):
            progress.warn(f"The column {name!r}, named for {role}, is in none of the curve files.")
    for said, say in ((layouts, progress.info), (warnings, progress.warn)):
        for message, sources in said.items():
            say(f"{listing(sources, 'file', 3)}: {message.removeprefix(_SOURCE).lstrip(':, ')}")
    return curves, [file.name for file, kind in files if not kind and file.suffix != ".log"]


def _read(
    file: File, kind: str, log: File | None, crs: Any, tables: TableSettings, progress: Progress
) -> Iterator[ImportedCurve]:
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
        place = geopsy_hv.parse_position(text)
        yield replace(found, curve=curve, position=_in_degrees(place, crs), needs_crs=bool(place and not crs))
    else:
        curves = _table_curves(text, tables, progress)
        for station, curve in curves.items():
            yield replace(found, curve=curve, station=station, shares_file=len(curves) > 1)


def _in_degrees(place: tuple[float, float, float] | None, crs: Any) -> Position | None:
    from .positions import parse_crs, transform

    if place is None or not crs:
        return None
    longitude, latitude = transform(np.array(place[:1]), np.array(place[1:2]), parse_crs(crs), "EPSG:4326")
    return position_of(float(longitude[0]), float(latitude[0]), place[2])


def _table_curves(text: str, tables: TableSettings, progress: Progress) -> dict[str, Curve]:
    from .curves import read_curves
    from .tables import read_table

    # hvsrpy and NumPy write the header as a comment.
    text = re.sub(r"(?im)^# *(?=frequency[^\n:=]*[,\t])", "", text, count=1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, _SOURCE)
        path.write_bytes(text.encode())
        table = read_table(path, replace(tables, encoding=""), progress=progress)
    if not table.headed:
        width = len(table.frame.columns)
        order = ("frequency", "hv", *{3: ["hv_std"], 4: ["hv_low", "hv_high"]}.get(width, []))
        table = table.with_header(order)
        low, high = table.numbers("hv_low"), table.numbers("hv_high")
        if ((low > table.numbers("hv")) | (high < table.numbers("hv"))).any():
            raise InputError("it has no header, and its last two columns do not bracket the second. Add one.")
        progress.warn(f"with no header row, the columns were read as {', '.join(order)}.")
    columns = {str(column).lower(): column for column in table.frame.columns}
    # Where each window has a column too, the mean is the curve.
    wanted = {
        "hv": r"(mean|median) curve( \(|$)|mean$|median$|average$",
        "ln_std": r"mean curve std \(lognormal",
        "hv_high": r"1 std above|max$",
        "hv_low": r"1 std below|min$",
    }
    table = table.naming(
        *(
            (role, column)
            for role, pattern in wanted.items()
            for column in [column for name, column in columns.items() if re.match(pattern, name)][:1]
            if role not in columns and column in table.free_columns()
        )
    )
    curves = read_curves(table, progress)
    how = (
        ", ".join(filter(None, (f"{read.column!r} is {read.role}", *read.cells()[2:4])))
        for read in table.reading().columns
    )
    progress.info("; ".join(how) + ".")
    return curves
