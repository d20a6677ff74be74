"""Dispersion tables, and opening a dispersion curve whatever wrote it."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..arrays.curve import EFFECTIVE, FLAGS, DispersionCurve, SitePosition, concatenate
from ..catalogue.ranges import PLAUSIBLE
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from .dinver import is_dinver_target, is_geopsy_curve, read_dinver_target, read_geopsy_curves, relative_std
from .tables import Table, read_table
from .tables import vocabulary as known
from .tables.cells import is_blank
from .tables.headers import key, words_of

_WAVE_NAMES = {"r": "rayleigh", "ray": "rayleigh", "rayleigh": "rayleigh", "l": "love", "love": "love"}
_PHASE = {"phase", "fase", "phasengeschwindigkeit"}
_MODE_NAMES = {"effective": EFFECTIVE, "apparent": EFFECTIVE, "fundamental": 0}
#: Columns that bound the velocity, and how many standard deviations lie between them.
_BOUNDS = (("velocity_low", "velocity_high", 2 * 1.96), ("c_low", "c_up", 2.0))


def read_dispersion(path: str | Path, progress: Progress | None = None) -> DispersionCurve:
    """Every point in a table, a Geopsy text curve or a Dinver target."""
    return concatenate(read_dispersion_curves(path, progress))


def read_dispersion_curves(path: str | Path, progress: Progress | None = None) -> list[DispersionCurve]:
    """As `read_dispersion`, but the separate curves of a Geopsy file are kept apart."""
    progress = progress or Progress()
    return _read_geopsy(Path(path), progress) or [
        dispersion_from_table(read_table(path, progress=progress), progress)
    ]


def is_geopsy_file(path: Path | None) -> bool:
    """Whether this is a Geopsy text curve or a Dinver target, which the table reader cannot open."""
    head = _head(path) if path else b""
    return is_dinver_target(head) or is_geopsy_curve(head)


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(8192)
    except OSError:
        return b""


def _read_geopsy(path: Path, progress: Progress) -> list[DispersionCurve]:
    """The file's curves if Geopsy wrote it, else none."""
    head = _head(path)
    if is_dinver_target(head):
        return read_dinver_target(path, progress)
    return read_geopsy_curves(path, progress) if is_geopsy_curve(head) else []


def dispersion_from_table(table: Table, progress: Progress | None = None) -> DispersionCurve:
    """The curve in a table with `frequency` and `velocity`, and optionally `std`, `wave` and `mode`.

    Period or wavelength may stand for frequency, slowness for velocity, and `cov` or bounds for std.
    Rows with no velocity, or marked in `exclude`, are left out: that is how users trim a curve.
    """
    progress = progress or Progress()
    # Geopsy keeps waves and modes in comment lines, which a table has lost.
    if table.path and (curves := _read_geopsy(table.path, progress)):
        return concatenate(curves)
    if not table.headed:
        table = _name_columns(table, progress)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        by_slowness = not table.has("velocity") and table.has("slowness")
        table.require("slowness" if by_slowness else "velocity")
        _refuse_rivals(table)
        velocity = 1 / table.numbers("slowness") if by_slowness else table.numbers("velocity")
        frequency = _frequency(table, velocity)
        std = _std(table, velocity, by_slowness)
    blank = np.isnan(velocity) | np.isnan(frequency)
    keep = ~blank & ~table.flags("exclude")
    if blank.any():
        rows = listing([table.rows[row] for row in np.flatnonzero(blank)], "row")
        progress.warn(f"{table.source}: {rows} with no frequency or velocity left out.")
    if not keep.any():
        raise InputError(
            f"{table.source} has no row with both a frequency and a velocity. Give a dispersion curve."
        )
    for faulty, cause in (
        (
            PLAUSIBLE["velocity"].excludes(velocity),
            "the velocity is implausible in m/s. Correct it, or name the unit, as in velocity (km/s)",
        ),
        ((frequency <= 0) | np.isinf(frequency), "the frequency must be above 0. Correct or delete the row"),
        (
            PLAUSIBLE["frequency"].excludes(frequency),
            f"this is not {PLAUSIBLE['frequency']}. Correct it, or name the unit, as in frequency (mHz)",
        ),
        (
            _group_velocities(table),
            "this is a group velocity, and only phase velocities are used. Delete such rows",
        ),
        (
            (std < 0) | (std > 2 * velocity),
            "the std is implausible for this velocity. Give it in m/s, or empty the cell",
        ),
    ):
        if np.any(faulty & keep):
            raise InputError(f"{table.where(int(np.argmax(faulty & keep)))}: {cause}.")
    kept = np.flatnonzero(keep)
    waves, modes, methods = _waves(table, progress), table.texts("mode"), table.texts("method")
    flags = table.texts("flag")
    table.tell(progress)
    return DispersionCurve.of(
        frequency[kept],
        velocity[kept],
        np.where(std > 0, std, np.nan)[kept],
        [_wave(waves[row], table.where(row)) for row in kept],
        [_mode(modes[row], table.where(row)) for row in kept],
        [methods[row] for row in kept],
        flag=[flags[row] if flags[row] in FLAGS else "" for row in kept],
        site=_site(table, kept),
        position=_position(table, kept),
    )


def check_headers(table: Table) -> None:
    """Of a table of many sites' curves, each of which is then read alone. This records its whole ranges."""
    _refuse_rivals(table)
    quiet = Progress(on_warning=lambda message: None)
    for choices in (("frequency", "period", "wavelength"), ("velocity", "slowness"), ("std", "cov")):
        table.numbers(next(filter(table.has, choices), choices[0]), quiet)
    for role in ("site", "wave", "mode"):
        table.texts(role)


def _group_velocities(table: Table) -> np.ndarray:
    """The rows that any column of text labels so."""
    labels = [name for name in table.free_columns() if name not in (table.find("site"), table.find("id"))]
    said = [
        [key(text).removesuffix("velocity") in known.GROUP for text in table.column_texts(name)]
        for name in labels
        if table.frame[name].dtype.kind not in "fiub"
    ]
    return np.array([[False] * len(table), *said], dtype=bool).any(axis=0)


def _waves(table: Table, progress: Progress) -> list[str]:
    """The column of waves, else the one that the velocity's header or the title names."""
    column = table.find("velocity") or table.require("slowness")
    title = {word for note in table.notes for word in re.findall(r"[a-z]+", note.lower())}
    if (
        title & known.GROUP
        and "velocity" in title
        and not (title | words_of(column)) & _PHASE
        and not table.states_unit(column)
    ):
        raise table.unit_unknown(column, "velocity", "the title speaks of group velocity")
    if not table.has("mode") and re.search(r"higher|overtone|mode?\W*[1-9]", column.lower()):
        raise InputError(
            f"{table.source}: {column!r} is of a higher mode. Add a column mode, counting from 0."
        )
    said = words_of(column) & {"love", "rayleigh"} or title & {"love", "rayleigh"}
    if said != {"love"} or table.has("wave"):
        return table.texts("wave")
    progress.warn(f"{table.source} names Love waves and was read so. A column wave says otherwise.")
    return ["love"] * len(table)


def _name_columns(table: Table, progress: Progress) -> Table:
    if len(table.frame.columns) not in (2, 3):
        raise InputError(f"{table.source} has no header row. Add one that names frequency, velocity and std.")
    second = table.with_header(("frequency", "velocity")).numbers("velocity")
    names = ("frequency", "slowness" if np.all(np.nan_to_num(second) < 0.03) else "velocity", "std")
    listed = ", ".join(names[: len(table.frame.columns)])
    progress.warn(f"{table.source} has no header row, so its columns were read as {listed}.")
    return table.with_header(names)


def _refuse_rivals(table: Table) -> None:
    """A plain Velocity beside a column that says phase is probably the group's."""
    column = table.find("velocity")
    if not column or table.mapped("velocity") or words_of(column) & _PHASE:
        return
    for rival in table.similar("velocity"):
        if words_of(rival) & _PHASE and not words_of(rival) & (known.SPREAD | known.LIMIT):
            raise table.rivalry("velocity", column, rival)


def _frequency(table: Table, velocity: np.ndarray) -> np.ndarray:
    if not table.has("frequency") and table.has("period"):
        frequency = 1 / table.numbers("period")
        table.note(table.require("period"), "period", frequency, conversion="f = 1/T", kept_unit="Hz")
        return frequency
    if not table.has("frequency") and table.has("wavelength"):
        return velocity / table.numbers("wavelength")
    table.require("frequency")
    return table.numbers("frequency")


def _std(table: Table, velocity: np.ndarray, by_slowness: bool) -> np.ndarray:
    if table.has("std"):
        std, unit = table.numbers("std"), table.unit("std")
        if unit == "%":
            return std / 100 * velocity
        column, given = table.require("std"), std[np.isfinite(std)]
        # No slowness deviates by 1 s/m, and no velocity by a little over 1 m/s at every frequency.
        near_one = (
            given.size > 1 and "velocity_low" not in table.frame and ((given > 1) & (given < 1.5)).all()
        )
        if (
            not unit
            and given.size
            and (given >= 1).all()
            and (near_one or (by_slowness and not table.unit("slowness")))
        ):
            if not by_slowness:
                raise InputError(
                    f"{table.source}: the deviations are all a little over 1, so each may be a factor or in "
                    "m/s. Head their column std (m/s), or for a factor of 1.05 write 5 under std (%)."
                )
            std = np.array([relative_std(1.0, factor) for factor in std]) * velocity
            table.note(column, "std", std, unit="a factor", conversion="to m/s", kept_unit="m/s")
            return std
        if not unit:
            # With no unit of its own, the std shares that of the column it belongs to.
            role = "slowness" if by_slowness else "velocity"
            std = std * table.number(1.0, table.require(role), "", role)
            table.note(column, "std", unit=f"as {table.require(role)}")
        own = table.meaning(column, "std").unit
        std = std * velocity**2 if (own.dimension == "slowness" if own else by_slowness) else std
        table.note(column, "std", std, kept_unit="m/s")
        return std
    if table.has("cov"):
        return table.numbers("cov") * velocity / (100 if table.unit("cov") == "%" else 1)
    for low, high, deviations in _BOUNDS:
        if table.has(low) and table.has(high):
            return (table.numbers(high) - table.numbers(low)) / deviations
    return np.full(len(table), np.nan)


def _wave(text: str, where: str) -> str:
    if not is_blank(text) and key(text) not in _WAVE_NAMES:
        raise InputError(f"{where}: the wave {text[:40]!r} is unknown. Write rayleigh or love.")
    return _WAVE_NAMES.get(key(text), "rayleigh")


def _mode(text: str, where: str) -> int:
    if number := re.fullmatch(r"(-1|[0-9]{1,3})([.,]0*)?", text):
        return int(number[1])
    if not is_blank(text) and key(text) not in _MODE_NAMES:
        raise InputError(f"{where}: the mode {text[:40]!r} is unknown. Count from 0, or write effective.")
    return _MODE_NAMES.get(key(text), 0)


def _site(table: Table, rows: np.ndarray) -> str:
    texts = table.texts("site")
    names = list(dict.fromkeys(texts[row] for row in rows if texts[row]))
    if len(names) > 1:
        raise InputError(
            f"{table.source} contains the curves of {listing(names, 'site')}. Select the rows of one."
        )
    return names[0] if names else ""


def _position(table: Table, rows: np.ndarray) -> SitePosition | None:
    longitude, latitude = table.numbers("longitude"), table.numbers("latitude")
    for row in rows[np.isfinite(longitude[rows] + latitude[rows])][:1]:
        if abs(longitude[row]) > 360 or abs(latitude[row]) > 90:
            raise InputError(
                f"{table.where(row)}: longitude and latitude must be degrees. Correct or empty them."
            )
        return SitePosition(float(longitude[row]), float(latitude[row]))
    return None


def dispersion_frame(curve: DispersionCurve) -> pd.DataFrame:
    """The curve as a table. `velocity_low` and `velocity_high` bound the 95% interval."""
    return pd.DataFrame(
        {
            "frequency": curve.frequency,
            "velocity": curve.velocity,
            "std": curve.std,
            "wave": curve.wave.astype(object),
            "mode": curve.mode,
            "wavelength": curve.wavelength,
            "velocity_low": np.maximum(curve.velocity - 1.96 * curve.std, 0),
            "velocity_high": curve.velocity + 1.96 * curve.std,
            "method": curve.method.astype(object),
            "site": curve.site,
            "longitude": curve.position.longitude if curve.position else np.nan,
            "latitude": curve.position.latitude if curve.position else np.nan,
        }
    )
