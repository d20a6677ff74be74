"""The thickness of a ground model's layers, from thicknesses or from depths."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from .cells import text_of
from .headers import key, parse_header
from .table import Table

_TOPS = "top depthtotop topdepth depthtop depthfrom from ztop tetto da techo desde toit oberkante von dari"
_BASES = (
    "bottom base depthtobottom depthtobase bottomdepth basedepth depthbottom depthto to zbottom letto hasta "
    "unterkante bis sampai"
)
_EITHER = "depth z profondita profundidad profondeur tiefe teufe kedalaman"
_ENDLESS = "inf infinity infinite infinito infini halfspace semispazio semiespacio demiespace halbraum"
_INTERVAL = re.compile(r"(\d[\d.,]*)\s*(?:[-–—÷]|to|\.\.+)\s*(\d[\d.,]*|inf\w*|∞|\?|)\s*([a-z]*)")
_OPEN = re.compile(r"[>≥]=?\s*(\d[\d.,]*)\s*([a-z]*)|(\d[\d.,]*)\s*([a-z]*)\s*\+")


def one_row_a_layer(table: Table) -> Table:
    """A profile by depth, whose cells may be intervals (0-10, >30), or whose rows may be a plot's corners."""
    found = {} if table.has("thickness") else _depth_columns(table)
    if set(found) != {"depth"}:
        return table
    column = found["depth"]
    texts = [text.lower() for text in table.column_texts(column)]
    if any(map(_INTERVAL.fullmatch, texts)):
        return _from_intervals(table, column, texts)
    depths, vs = _metres(table, column), table.numbers("vs")
    repeated = np.append(depths[1:] == depths[:-1], False)
    last = ~np.append(depths[1:] >= depths[:-1], False)
    if not (repeated & (depths > 0)).any():
        return table
    # A layer's second row repeats its velocity at its base, where the next layer starts.
    closes = np.append(False, (vs[1:] == vs[:-1]) & ~(depths[1:] <= depths[:-1])) & (repeated | last)
    table.complain(
        np.flatnonzero(repeated & ~closes & (depths > 0)).tolist(),
        column,
        "the base of a layer with one velocity",
        None,
    )
    kept = np.flatnonzero(~closes)
    return replace(
        table,
        frame=table.frame.iloc[kept].reset_index(drop=True),
        rows=[table.rows[row] for row in kept],
        geometry=table.geometry and [table.geometry[row] for row in kept],
    )


def _from_intervals(table: Table, column: str, texts: list[str]) -> Table:
    tops, bases = [], []
    for row, text in enumerate(texts):
        if found := _INTERVAL.fullmatch(text):
            top, base, unit = found[1], found[2] if found[2][:1].isdigit() else "", found[3]
        elif found := _OPEN.fullmatch(text):
            top, base, unit = found[1] or found[3], "", found[2] or found[4] or ""
        else:
            table.complain([row], column, "an interval of depth, such as 10-30 or >30", None)
        tops.append(f"{top} {unit}".strip())
        bases.append(base and f"{base} {unit}".strip())
    table = table.with_cells({column: tops})
    starts, ends = _metres(table, column), _metres(table.with_cells({column: bases}), column)
    gaps = (np.abs(ends[:-1] - starts[1:]) > 1e-6) & (starts[1:] != 0)
    if gaps.any():
        raise InputError(
            f"{table.where(int(gaps.argmax()))}: the layer does not end at the top of the next layer. "
            "Correct the depths."
        )
    return table


def _depth_columns(table: Table) -> dict[str, str]:
    """By kind. Depth (top) is a top."""
    kinds = {"top": _TOPS.split(), "base": _BASES.split(), "depth": _EITHER.split()}
    found: dict[str, str] = {}
    for column in table.free_columns("depth"):
        heading = parse_header(column)
        names = {heading.name, *(heading.name + word for word in heading.remarks)}
        kind = next((kind for kind in kinds if names & {*kinds[kind]}), None)
        if kind or column == table.mapped("depth"):
            found.setdefault(kind or "depth", column)
    return {kind: found[kind] for kind in kinds if kind in found}


def layer_column(table: Table) -> tuple[str, np.ndarray]:
    """What the table gives (`thickness`, `top`, `base` or `depth`), in metres; NaN for "half-space"."""
    if column := table.find("thickness"):
        return "thickness", _metres(table, column, "thickness")
    found = _depth_columns(table)
    if not found:
        table.require("thickness")
    kind = next(iter(found))
    values = _metres(table, found[kind])
    table.readings[found[kind]] = replace(table.readings[found[kind]], role=f"{kind} of each layer")
    if kind == "top" and "base" in found:
        gaps = (np.abs(_metres(table, found["base"])[:-1] - values[1:]) > 1e-6) & (values[1:] != 0)
        table.complain(np.flatnonzero(gaps).tolist(), found["base"], "the top of the next layer", None)
    return kind, values


def _metres(table: Table, column: str, role: str = "depth") -> np.ndarray:
    given = table.frame[column].tolist()
    endless = [key(text) in _ENDLESS.split() or bool(_OPEN.fullmatch(text)) for text in map(text_of, given)]
    view = table.with_cells(
        {column: [None if open_ended else cell for cell, open_ended in zip(given, endless)]}
    )
    view = view.naming((role, column))
    return view.numbers_of(view.cells(column, role), column, role, None)


def continues_below(kind: str, values: np.ndarray) -> np.ndarray:
    """Whether each row has another layer of its model under it."""
    if kind == "thickness":
        return values > 0
    following = np.append(values[1:], 0)
    return np.isfinite(values) & ~(following < values)


def thicknesses(kind: str, values: np.ndarray, where: str) -> np.ndarray:
    """One model's thicknesses. Depths are tops if they start at 0, and bases if the last is open.

    >>> thicknesses("depth", np.array([0.0, 5, 20]), "").tolist()
    [5.0, 15.0, 0.0]
    """
    if kind == "thickness":
        return np.append(values[:-1], np.nan_to_num(values[-1]))
    if kind == "depth" and values[0] != 0 and np.isfinite(values[-1]):
        raise InputError(
            f"{where}: the depths may be those of the layers' tops, middles or bases. "
            "Call the column top or bottom, or give thickness."
        )
    tops = values if kind == "top" or (kind == "depth" and values[0] == 0) else np.append(0, values[:-1])
    if tops[0] != 0 or not (np.diff(tops) > 0).all():
        raise InputError(
            f"{where}: the layers must start at depth 0 and go down, with one row for each. "
            "Correct the depths, or give thickness."
        )
    return np.append(np.diff(tops), 0)
