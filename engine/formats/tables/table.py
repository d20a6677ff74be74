"""A table whose columns are asked for by role, and whose faults are named by row."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from .cells import Ambiguous, decimal_marks, is_blank, parse_flag, parse_number, text_of
from .headers import DIMENSIONS, NAMES_WITH_UNIT, SYNONYMS, UNITS, key, known_names, split_header, unit_key

_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,][^\s]*)")
_CODE = re.compile(r"0\d|\+|\d+[eEdD]\d+$|\d{16}")
# Shorter names are too similar for a misspelling to be told from another word.
_SHORTEST_MISSPELT = 8


@dataclass(frozen=True)
class Table:
    """Cells as they were given. `rows` contains the number by which the user knows each row."""

    source: str
    frame: pd.DataFrame
    rows: Sequence[int]
    geometry: list[Any] | None = None
    crs: str | None = None
    roles: Sequence[tuple[str, str]] = ()
    headed: bool = True
    delimiter: str = ""
    #: The file that contains the table, if one does.
    path: Path | None = None
    #: What `read_table` would read these very rows from, if anything.
    address: str | None = None
    progress: Progress = field(default_factory=Progress)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, source: str = "the table", **others: Any) -> Table:
        """The table of a DataFrame or GeoDataFrame."""
        cells = pd.DataFrame(frame).reset_index(drop=True)
        if "GeometryArray" in {type(cells[name].array).__name__ for name in cells.columns}:
            others.update(geometry=list(frame.geometry), crs=frame.crs.to_wkt() if frame.crs else None)
            cells = cells.drop(columns=frame.geometry.name)
        return cls(source, cells.rename(columns=str), range(1, len(cells) + 1), **others)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def folder(self) -> Path | None:
        """Where file names in the cells are taken from."""
        return self.path.parent if self.path else None

    def where(self, row: int) -> str:
        return f"{self.source}, row {self.rows[row]}"

    def with_header(self, names: Sequence[str]) -> Table:
        """Name the first columns of a table that came with no header row."""
        if self.headed:
            return self
        return replace(self, frame=self.frame.rename(columns=dict(zip(self.frame.columns, names))))

    def column_called(self, name: str) -> str | None:
        """The column of this name, whatever its case, spaces and unit."""
        for same in (str, key, lambda header: split_header(header)[0]):
            if columns := [column for column in self.frame.columns if same(column) == same(name)]:
                return columns[0]
        return None

    def mapped(self, role: str) -> str | None:
        """The column that the user named for this role."""
        return next(filter(None, (self.column_called(name) for own, name in self.roles if own == role)), None)

    def matches(self, role: str) -> list[str]:
        """Every column whose name fits this role, best first."""
        taken = {self.mapped(other) for other, _ in self.roles if other != role}
        free = [column for column in self.frame.columns if column not in taken]
        if DIMENSIONS.get(role) == "angle":  # lat_sec contains the seconds of lat_deg
            free = [column for column in free if split_header(column)[1] not in ("sec", "seconds")]
        ranked = [role] if role in free else []
        for name in SYNONYMS.get(role, key(role)).split():
            ranked += [column for column in free if name in (split_header(column)[0], key(column))]
        ranked += [column for column in free if split_header(column) in NAMES_WITH_UNIT.get(role, ())]
        return list(dict.fromkeys(ranked))

    def find(self, role: str) -> str | None:
        """The column for a role of `SYNONYMS`, or the column of any other name."""
        if mapped := self.mapped(role):
            return mapped
        columns = self.matches(role)
        if not columns:
            return self._misspelt(role)
        best = columns[0]
        for rival in columns[1:]:
            twins = split_header(rival)[0] == split_header(best)[0]
            exact = best == role and not rival.startswith(f"{role} (#")
            if twins and not exact and self._texts(rival) != self._texts(best):
                raise InputError(
                    f"{self.source}: the columns {best!r} and {rival!r} could both be {role}, and they "
                    f"differ. Remove one, or {self._how_to_map(role)}."
                )
        return best

    def _misspelt(self, role: str) -> str | None:
        names = [name for name in SYNONYMS.get(role, "").split() if len(name) >= _SHORTEST_MISSPELT]
        for column in self.frame.columns:
            name = split_header(column)[0]
            close = difflib.get_close_matches(name, names, n=1, cutoff=0.87)
            # frequency2 and amplitude_sd are other columns, not slips of the pen.
            other = name in known_names() or name in ("coordinate", "coordinates") or not name.isalpha()
            if close and not other and abs(len(name) - len(close[0])) < 2:
                self.progress.warn(f"{self.source}: the column {column!r} was read as {role}.")
                return column
        return None

    def has(self, role: str) -> bool:
        return self.find(role) is not None

    def require(self, role: str) -> str:
        column = self.find(role)
        if column is not None:
            return column
        alike = [column for column in self.frame.columns if key(role) in key(column)] if len(role) > 1 else []
        found = f"Similar: {listing(alike)}" if alike else f"It has: {listing(self.frame.columns, most=15)}"
        if not self.headed:
            found = "It seems to have no header row"
        raise InputError(
            f"{self.source} has no column for {role}. {found}. "
            f"Call the column {role}, or {self._how_to_map(role)}."
        )

    @staticmethod
    def _how_to_map(role: str) -> str:
        return f"name it as {role}=NAME (--column on the command line, Column names in QGIS)"

    def unit(self, role: str) -> str:
        """The unit in the column's header, as `UNITS` spells it, or nothing."""
        column = self.find(role)
        return split_header(column)[1] if column else ""

    def _texts(self, column: str) -> list[str]:
        return [text_of(cell) for cell in self.frame[column].tolist()]

    def texts(self, role: str) -> list[str]:
        """The cells as text; all empty if there is no such column."""
        column = self.find(role)
        return self._texts(column) if column else [""] * len(self)

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(self.frame.head(2000).to_numpy(dtype=object).ravel())

    def decimal(self, column: str) -> str:
        """The decimal mark by the evidence of this column, else of the table; nothing if there is none."""
        for marks in (decimal_marks(self.frame[column].head(2000)), self._marks):
            if marks:
                return next(iter(marks)) if len(marks) == 1 else ""
        return "," if self.delimiter == ";" and self.frame[column].astype(str).str.contains(",").any() else ""

    def number(self, cell: object, column: str, decimal: str, role: str = "") -> float:
        """One cell in SI, by the unit written after it or in the header. Raises ValueError."""
        stated, scale = UNITS.get(split_header(column)[1], ("", 1.0))
        dimension = DIMENSIONS.get(role, stated)
        if isinstance(cell, str) and (parts := _WITH_UNIT.fullmatch(cell)):
            own_dimension, own_scale = UNITS.get(unit_key(parts[2]), (None, 1.0))
            if own_dimension == dimension:
                return parse_number(parts[1], decimal) * own_scale
        return parse_number(cell, decimal) * (scale if stated == dimension else 1.0)

    def numbers(self, role: str, progress: Progress | None = None) -> np.ndarray:
        """The column in SI, NaN where blank or absent.

        A cell that is no number is an `InputError`, or with `progress` a warning and NaN.
        """
        column = self.find(role)
        values = np.full(len(self), math.nan)
        if column is None:
            return values
        if self.frame[column].dtype.kind in "fiub":
            given = self.frame[column].to_numpy(dtype=float, na_value=math.nan)
            if not np.isinf(given).any():
                return given * self.number(1.0, column, "", role)
        decimal, faults = self.decimal(column), []
        for row, cell in enumerate(self.frame[column].tolist()):
            try:
                values[row] = self.number(cell, column, decimal, role)
            except Ambiguous:
                raise self.ambiguity(row, column) from None
            except ValueError:
                faults.append(row)
        self.complain(faults, column, "a number", progress)
        return values

    def ambiguity(self, row: int, column: str) -> InputError:
        return InputError(
            f"{self.where(row)}: in {text_of(self.frame[column].iloc[row])!r} (column {column!r}) the comma "
            "may mark decimals or thousands. Save the table with decimal points and no thousands separators."
        )

    def flags(self, role: str, default: bool = False) -> np.ndarray:
        """The column as yes or no; blank cells take the default."""
        column = self.find(role)
        values = np.full(len(self), default)
        for row, cell in enumerate(self.frame[column].tolist() if column else ()):
            try:
                flag = parse_flag(cell)
            except ValueError:
                self.complain([row], str(column), "yes or no (1 or 0)", None)
            values[row] = default if flag is None else flag
        return values

    def complain(self, rows: Sequence[int], column: str, wanted: str, progress: Progress | None) -> None:
        """Refuse these cells, or with `progress` say that they count as missing."""
        if not len(rows):
            return
        cell = text_of(self.frame[column].iloc[rows[0]])[:40]
        fault = f"{self.where(rows[0])}: {cell!r} in column {column!r} is not {wanted}"
        if len(rows) > 1:
            fault += f"; nor in {listing([self.rows[row] for row in rows[1:]], 'other row')}"
        if progress is None:
            raise InputError(f"{fault}. Correct or empty the cell.")
        progress.warn(f"{fault}. It counts as missing until it is corrected.")

    def typed(self) -> pd.DataFrame:
        """The frame with each text column that contains only plain numbers made numeric. 007 stays text."""
        return pd.DataFrame({name: self._typed(name) for name in self.frame.columns}, index=self.frame.index)

    def _typed(self, column: str) -> Any:
        cells = self.frame[column]
        if cells.dtype.kind in "fiubM":
            return cells
        given = [cell for cell in cells.tolist() if text_of(cell)]
        if given and all(isinstance(cell, (bool, np.bool_)) for cell in given):
            return pd.array([cell if text_of(cell) else None for cell in cells], dtype="boolean")
        texts = self._texts(column)
        if not all(map(is_blank, given)) and not any(
            isinstance(cell, str) and _CODE.match(cell) for cell in given
        ):
            try:
                decimal = self.decimal(column)
                values = np.array([parse_number(cell, decimal) for cell in cells.tolist()])
            except ValueError:
                pass
            else:
                return (
                    values.astype("int64")
                    if all(re.fullmatch(r"-?\d{1,15}", text) for text in texts)
                    else values
                )
        return pd.Series([text or None for text in texts], index=cells.index, dtype=object)
