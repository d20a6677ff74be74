"""The table of an inversion's bounds: a row for each layer, and a range or a value in each cell."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..inversion.bounds import MAX_LAYERS, RANGES, Bounds, LayerBounds, Range
from .tables import Table, read_table
from .tables.cells import Ambiguous, decimal_marks, is_blank, parse_flag, text_of
from .tables.headers import SYNONYMS, key, split_header

_USUAL_SUBLAYERS = 4
_NAMES = {
    "thickness": SYNONYMS["thickness"],
    "depth": "depth bottomdepth depthbottom basedepth z profondita profundidad profondeur tiefe kedalaman",
    "vs": SYNONYMS["vs"] + " vstop topvs",
    "vp": SYNONYMS["vp"] + " vptop topvp",
    "vs_bottom": "vsbottom bottomvs vsbase",
    "vp_bottom": "vpbottom bottomvp vpbase",
    "poisson": "poisson poissonratio poissonsratio nu ν σ sigma pr poissonzahl",
    "density": SYNONYMS["density"] + " ρ",
    "q": SYNONYMS["q"],
    "rock_top": "rocktop",
    "rock_vs": "rockvs",
    "sublayers": "sublayers nsublayers sottostrati subcapas souscouches teilschichten",
    "increasing": "increasing increase crescente creciente croissant zunehmend",
    "bedrock": "bedrock substrato basamento substratum",
    "site": "site siteid station sito sitio standort lokasi",
    "label": "layer nlayer layerno no n id fid name part lithology description strato capa couche schicht "
    "lapisan searchranges " + SYNONYMS["comment"],
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_ENDS = {"min": "minimum minimo min lower low from", "max": "maximum massimo maximo maks max upper high to"}
_BETWEEN = re.compile(r"\s*(?:\.{2,3}|…|÷|~|\bto\b|(?<=[\d\s.])[-–—−])\s*")
_UNIT = re.compile(r"[\d.,\s]+((?![eE][-+\d])[a-zA-Z]\S*)")
_ENDLESS = {"inf", "infinity", "infinite", "halfspace"}

Columns = dict[tuple[str, str], str]


def read_bounds(source: str | Path | Table, progress: Progress | None = None, site: str = "") -> Bounds:
    """The bounds in a table. Of a table with several sites, `site` chooses one."""
    progress = progress or Progress()
    table = source if isinstance(source, Table) else read_table(source, progress=progress)
    columns = _columns(table, progress)
    rows = _rows_of_site(table, columns, site)
    if len(rows) > 2 * MAX_LAYERS:
        raise InputError(f"{table.source} has {len(rows):,} rows. Bounds have {MAX_LAYERS} layers at most.")
    table = table.naming(*((role, column) for (role, _), column in columns.items()))
    reader = _Cells(table, columns, rows)
    layers: list[dict[str, Any]] = []
    for place, row in enumerate(rows):
        layer = reader.layer(row)
        if place and reader.is_labelled(row, "bottom") and reader.is_labelled(rows[place - 1], "top"):
            layer["vs_bottom"], layer["vp_bottom"] = layer.pop("vs"), layer.pop("vp", None)
            layers[-1].update(layer)
        else:
            layers.append(layer)
    for layer in layers:
        if layer.get("vs_bottom") or layer.get("vp_bottom"):
            layer.setdefault("sublayers", _USUAL_SUBLAYERS)
    for name in ("thickness", "depth"):
        # As in a model table, a thickness of 0 marks the half-space.
        if layers and layers[-1].get(name) == (0, 0):
            del layers[-1][name]
    return Bounds(tuple(LayerBounds(**layer) for layer in layers), table.source)


def bounds_frame(bounds: Bounds) -> pd.DataFrame:
    """The bounds as a table that reads back the same. Ends have columns of their own, since a
    spreadsheet takes 1-5 for a date."""
    layers = bounds.layers
    columns: dict[str, Any] = {"layer": np.arange(1, len(layers) + 1)}
    for name in RANGES:
        ranges = np.array([getattr(layer, name) or (math.nan, math.nan) for layer in layers], dtype=float)
        columns[f"{name}_min"], columns[f"{name}_max"] = ranges.T
    columns["q"] = [layer.q for layer in layers]
    columns["sublayers"] = [layer.sublayers for layer in layers]
    for name in ("increasing", "bedrock"):
        columns[name] = [{True: "yes", False: "no", None: ""}[getattr(layer, name)] for layer in layers]
    return pd.DataFrame(columns)


def _role(header: str) -> tuple[str, str] | None:
    """
    >>> _role("Vs min (m/s)"), _role("max_thickness"), _role("V_p (m/s)"), _role("colour")
    (('vs', 'min'), ('thickness', 'max'), ('vp', ''), None)
    """
    for name in (key(header), split_header(header)[0]):
        if name in _ROLES:
            return _ROLES[name], ""
        for end, words in _ENDS.items():
            for word in words.split():
                for rest in (name.removesuffix(word), name.removeprefix(word)):
                    if _ROLES.get(rest) in RANGES:
                        return _ROLES[rest], end
    return None


def _columns(table: Table, progress: Progress) -> Columns:
    columns: Columns = {}
    unknown = []
    for header in table.frame.columns:
        cells = table.frame[header].tolist()
        role = _role(re.sub(r" \(#\d+\)$", "", header))
        if all(map(is_blank, cells)) or (role is not None and role[0] == "label"):
            continue
        if role is None:
            if not {key(text_of(cell)) for cell in cells} <= {"", "top", "bottom"}:
                unknown.append(header)
        elif role in columns:
            raise InputError(
                f"{table.source}: the columns {columns[role]!r} and {header!r} are both {role[0]}. "
                f"Keep one, or name the limits of a range {role[0]}_min and {role[0]}_max."
            )
        else:
            columns[role] = header
    if not any(role == "vs" for role, _ in columns):
        raise InputError(
            f"{table.source} gives no Vs. Bounds need a column vs with ranges such as 100-300, or the "
            f"columns vs_min and vs_max. It has: {listing(table.frame.columns, most=15)}."
        )
    if unknown:
        progress.warn(
            f"{table.source}: {listing(unknown, 'column')} not understood and not used. "
            f"Bounds are read from {', '.join(RANGES)}, q, sublayers, increasing and bedrock."
        )
    return columns


def _rows_of_site(table: Table, columns: Columns, site: str) -> list[int]:
    if ("site", "") not in columns:
        return list(range(len(table)))
    sites: dict[str, list[int]] = {}
    name = ""
    for row, cell in enumerate(table.frame[columns["site", ""]].tolist()):
        name = text_of(cell) or name  # a site is often named on its first row only
        sites.setdefault(name, []).append(row)
    chosen = [rows for name, rows in sites.items() if len(sites) == 1 or name.lower() == site.lower()]
    if len(chosen) != 1:
        found = f"none is {site!r}" if site else "the site has no name"
        raise InputError(
            f"{table.source} contains the bounds of {listing(sites, 'site')}, and {found}. "
            "Name the site as one of them."
        )
    return chosen[0]


class _Cells:
    """Reads one layer's cells."""

    def __init__(self, table: Table, columns: Columns, rows: list[int]) -> None:
        self._table, self._columns = table, columns
        ends = [end for row in rows for column in columns.values() for end in self._ends(row, column)]
        marks = decimal_marks(ends)
        self._decimal = marks.pop() if len(marks) == 1 else ""

    def is_labelled(self, row: int, label: str) -> bool:
        return label in {key(text_of(cell)) for cell in self._table.frame.iloc[row].tolist()}

    def layer(self, row: int) -> dict[str, Any]:
        values: dict[str, Any] = {name: self._range(row, name) for name in RANGES}
        values.update(increasing=self._flag(row, "increasing"), bedrock=self._flag(row, "bedrock"))
        values.update(q=self._single(row, "q"), sublayers=self._single(row, "sublayers"))
        if values["vs"] is None:
            raise InputError(f"{self._table.where(row)} gives no Vs. Every layer needs a range or a value.")
        if values["sublayers"] is not None:
            if not values["sublayers"].is_integer():
                raise self._fault(row, self._columns["sublayers", ""], "a whole number")
            values["sublayers"] = int(values["sublayers"])
        return {name: value for name, value in values.items() if value is not None}

    def _cell(self, row: int, column: str) -> Any:
        return self._table.frame[column].iloc[row]

    def _ends(self, row: int, column: str) -> list[Any]:
        cell = self._cell(row, column)
        if is_blank(cell) or key(text_of(cell)) in _ENDLESS:
            return []
        return _BETWEEN.split(cell.strip(" []()")) if isinstance(cell, str) else [cell]

    def _numbers(self, row: int, role: str, end: str, most: int) -> list[float]:
        column = self._columns.get((role, end))
        if column is None:
            return []
        ends = self._ends(row, column)
        self._table.understood(column, role.removesuffix("_bottom"))
        # In "0.2-0.4 km/s" the unit belongs to both ends.
        unit = _UNIT.fullmatch(ends[1]) if len(ends) == 2 and ends[0][-1:].isdigit() else None
        if unit:
            ends[0] += unit[1]
        try:
            like = {"rock_top": "depth", "rock_vs": "vs"}.get(role, role.removesuffix("_bottom"))
            numbers = [self._table.number(text, column, self._decimal, like) for text in ends]
        except Ambiguous:
            raise self._table.ambiguity(row, column) from None
        except ValueError:
            numbers = [math.nan]
        if len(numbers) > most or not all(map(math.isfinite, numbers)):
            raise self._fault(row, column, "a number" if most == 1 else "a number or a range such as 100-300")
        return numbers

    def _range(self, row: int, role: str) -> Range | None:
        whole = self._numbers(row, role, "", 2)
        ends = self._numbers(row, role, "min", 1) + self._numbers(row, role, "max", 1)
        if len(ends) == 1 or (ends and whole):
            raise InputError(
                f"{self._table.where(row)}: "
                f"give {role} either as both {role}_min and {role}_max, or in one cell."
            )
        numbers = ends or whole
        return (numbers[0], numbers[-1]) if numbers else None

    def _single(self, row: int, role: str) -> float | None:
        return next(iter(self._numbers(row, role, "", 1)), None)

    def _flag(self, row: int, role: str) -> bool | None:
        column = self._columns.get((role, ""))
        if column is None:
            return None
        cell = self._cell(row, column)
        try:
            return {role: True, "free": False}[key(text_of(cell))]
        except KeyError:
            try:
                return parse_flag(cell)
            except ValueError:
                raise self._fault(row, column, "yes or no") from None

    def _fault(self, row: int, column: str, wanted: str) -> InputError:
        text = text_of(self._cell(row, column))[:40]
        remedy = "Correct it."
        if re.search(r"^\d{4}-\d\d-\d\d|^\d+/\d+/\d+$|^\d+-[^\W\d]{3}$|^[^\W\d]{3}-\d+$", text):
            remedy = "A spreadsheet has converted it to a date: write 1 to 5, or use _min and _max columns."
        return InputError(
            f"{self._table.where(row)}: {text!r} in column {column!r} is not {wanted}. {remedy}"
        )
