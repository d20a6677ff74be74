"""A user's own rock spectrum, and curves of modulus reduction and damping."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.wording import listing
from ...ground.response.codes import TabulatedSpectrum
from ...ground.response.settings import ACCELERATION_UNITS
from ...ground.response.soil import SoilCurves
from ..recordings.headers import decode, split_lines
from ..tables import Table
from ..tables.headers import key, split_header
from .record import units_in

_CURVE_NAMES = [
    ("strain", "shear strain"),
    *(("modulus", name) for name in ("G/Gmax", "G/G0", "g_over_gmax")),
]
_SPECTRAL = re.compile(r"p?sa|se|acc|spectral|pseudo")
_SPECTRUM_HEADER = re.compile(rf"\W*period[^,;\t]*[,;\t ]\W*(?:{_SPECTRAL.pattern})", re.IGNORECASE)


def is_spectrum_table(path: str | Path) -> bool:
    """Whether this is one text file, headed by a period and a spectral acceleration."""
    try:
        with Path(path).open("rb") as file:
            return any(_SPECTRUM_HEADER.match(line[:200]) for line in split_lines(decode(file.read(4096))))
    except OSError:
        return False


def read_spectrum(table: Table) -> TabulatedSpectrum:
    """From the columns `period (s)` and `psa (g)`, or another stated unit."""
    names = [str(name) for name in table.frame.columns]
    period = table.find("period") or next((name for name in names if split_header(name)[0] == "t"), None)
    found = [name for name in names if name != period and _SPECTRAL.match(key(name))]
    column = table.mapped("psa") or (found[0] if len(found) == 1 else None)
    units = units_in(column or "")
    if period is None or column is None or len(units) != 1:
        raise InputError(
            f"{table.source} needs a column of periods, and one of spectral acceleration with its unit. It "
            f"has: {listing(names)}. Head them period (s) and psa (g)."
        )
    periods, values = table.numbers(period), table.numbers(column) * ACCELERATION_UNITS[units.pop()]
    table.complain(np.flatnonzero(~(periods >= 0)).tolist(), period, "a period of 0 s or more", None)
    table.complain(np.flatnonzero(~((values > 0) & (values < 20))).tolist(), column, "from 0 to 20 g", None)
    periods, first, repeats = np.unique(periods, return_index=True, return_counts=True)
    if (np.sort(values) != np.sort(np.repeat(values[first], repeats))).any():
        raise InputError(f"{table.source} has two values for one period. Keep one spectrum in the table.")
    if len(periods) < 4 or periods[0] > 0.05 or periods[-1] < 1.5:
        raise InputError(
            f"{table.source} covers too few periods. Give at least four, from 0.05 s or less to 1.5 s or "
            "more."
        )
    return TabulatedSpectrum(Path(table.source).stem, periods, values[first])


def read_soil_curves(table: Table) -> list[SoilCurves]:
    """From the columns `curves` (a name), `strain (%)`, `modulus` (G/Gmax) and `damping (%)`.

    Modulus and damping may be given at different strains, leaving the other cell empty.
    """
    table = replace(table, roles=[*table.roles, *_CURVE_NAMES])
    strain_column, damping_column = table.require("strain"), table.require("damping")
    modulus_column = table.require("modulus")
    if not re.search(r"%|fraction|decimal|\(-\)|\[-\]", strain_column.lower()):
        raise InputError(
            f"{table.source}: the column {strain_column!r} states no unit. Head it strain (%) or strain "
            "(fraction)."
        )
    strain = table.numbers("strain") / (100 if "%" in strain_column else 1)
    modulus, damping = table.numbers("modulus"), table.numbers("damping")
    damping = damping / (100 if "%" in damping_column or (damping >= 0.5).any() else 1)
    for wrong, column, wanted in (
        (~((strain > 0) & (strain <= 1)), strain_column, "a strain above 0 and up to 100%"),
        ((modulus <= 0) | (modulus > 1.001), modulus_column, "a G/Gmax above 0 and up to 1"),
        ((damping < 0) | (damping >= 0.5), damping_column, "a damping from 0 to under 50%"),
    ):
        table.complain(np.flatnonzero(wrong).tolist(), column, wanted, None)
    table.require("curves")
    groups: dict[str, list[int]] = {}
    name = ""
    for row, own in enumerate(table.texts("curves")):
        name = own or name
        groups.setdefault(name, []).append(row)
    curves = []
    for name, rows in groups.items():
        every, columns = np.unique(strain[rows]), []
        for label, values in (("modulus", modulus), ("damping", damping)):
            given = sorted((row for row in rows if np.isfinite(values[row])), key=lambda row: strain[row])
            if not name or len(given) < 2 or not (np.diff(strain[given]) > 0).all():
                raise InputError(
                    f"{table.where(rows[0])}: the curves {name!r} need a name, and the {label} at two or "
                    "more strains, each given once. Correct the table."
                )
            columns.append(np.interp(np.log(every), np.log(strain[given]), values[given]))
        curves.append(SoilCurves(name, every, *columns))
    return curves
