"""The thickness of a ground model's layers, from thicknesses or from depths."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.errors import InputError
from .cells import text_of
from .headers import key, split_header
from .table import Table

_TOPS = "top depthtotop topdepth depthtop depthfrom from ztop tetto da techo desde toit oberkante von dari"
_BASES = (
    "bottom base depthtobottom depthtobase bottomdepth basedepth depthbottom depthto to zbottom letto hasta "
    "unterkante bis sampai"
)
_EITHER = "depth z profondita profundidad profondeur tiefe teufe kedalaman"
_ENDLESS = "inf infinity infinite infinito infini halfspace semispazio semiespacio demiespace halbraum"


def layer_column(table: Table) -> tuple[str, np.ndarray]:
    """What the table gives (`thickness`, `top`, `base` or `depth`), in metres; NaN for "half-space"."""
    if column := table.find("thickness"):
        return "thickness", _metres(table, column)
    found = {
        kind: column
        for kind, names in (("top", _TOPS), ("base", _BASES), ("depth", _EITHER))
        for column in table.frame.columns
        if split_header(column)[0] in names.split()
    }
    if not found:
        table.require("thickness")
    kind = next(iter(found))
    values = _metres(table, found[kind])
    if kind == "top" and "base" in found:
        gaps = (np.abs(_metres(table, found["base"])[:-1] - values[1:]) > 1e-6) & (values[1:] != 0)
        table.complain(np.flatnonzero(gaps).tolist(), found["base"], "the top of the next layer", None)
    return kind, values


def _metres(table: Table, column: str) -> np.ndarray:
    cells = [None if key(text_of(cell)) in _ENDLESS.split() else cell for cell in table.frame[column]]
    frame = table.frame.assign(**{column: pd.Series(cells, dtype=object, index=table.frame.index)})
    return replace(table, frame=frame, roles=[("thickness", column)]).numbers("thickness")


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
