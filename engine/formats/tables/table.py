"""A table whose columns are asked for by role, and whose faults are named by row."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.ranges import PLAUSIBLE
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count, listing
from . import neighbours
from .account import ColumnReading, TableReading
from .cells import Ambiguous, decimal_marks, is_blank, looks_numeric, parse_number, text_of
from .columns import Columns
from .flags import read_flags
from .headers import AXES, DIMENSIONS
from .meaning import Meaning, usual_unit
from .units import SI, parse_unit

_WITH_UNIT = re.compile(r"([-+−]?[\d.,' ]{0,30}\d(?:[eE][-+]?\d+)?)\s*([^\d\s.,].{0,30})")
_CODE = re.compile(r"0\d|\+|\d+[eEdD]\d+$|\d{16}")
_NINES = re.compile(r"99+(\.9+)?")


@dataclass(frozen=True)
class Table(Columns):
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
    #: The titles, comments and captions around the table.
    notes: Sequence[str] = ()
    #: What has been read so far, by column, and under `crs` the positions' CRS. Copies share both.
    readings: dict[str, ColumnReading] = field(default_factory=dict, compare=False)
    facts: dict[str, str] = field(default_factory=dict, compare=False)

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

    def naming(self, *roles: tuple[str, str]) -> Table:
        """The same table with more (role, column) pairs. The user's own come first."""
        return replace(self, roles=[*self.roles, *roles])

    def with_cells(self, columns: Mapping[str, Sequence[object]]) -> Table:
        """The same table with these columns added or replaced."""
        series = {name: pd.Series(cells, self.frame.index, dtype=object) for name, cells in columns.items()}
        return replace(self, frame=self.frame.assign(**series))

    def unit(self, role: str) -> str:
        """The symbol of the unit that is stated for the role's column, or nothing."""
        column = self.find(role)
        unit = self.meaning(column, role).unit if column else None
        return unit.symbol if unit else ""

    def texts(self, role: str) -> list[str]:
        """The cells as text; all empty if there is no such column."""
        column = self.find(role)
        if column is None:
            return [""] * len(self)
        texts = self.column_texts(column)
        if role not in DIMENSIONS and column not in self.readings:
            self.note(column, role, content=count(len(set(texts) - {""}), "distinct value"))
        return texts

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(self.frame.head(2000).to_numpy(dtype=object).ravel())

    def decimal(self, column: str) -> str:
        """The decimal mark by the evidence of this column, else of the table; nothing if there is none."""
        for marks in (decimal_marks(self.frame[column].head(2000)), self._marks):
            if marks:
                return next(iter(marks)) if len(marks) == 1 else ""
        return "," if self.delimiter == ";" and self.frame[column].astype(str).str.contains(",").any() else ""

    def understood(self, column: str, role: str, heights: bool = False) -> Meaning:
        """What the column's numbers mean. Raises `InputError` if anything leaves that in doubt."""
        if (column, role) not in self._understood:
            meaning = self.meaning(column, role)
            if meaning.height and not heights:
                raise InputError(
                    f"{self.source}: by its header, {column!r} is a height above sea level. "
                    "Give depths below the ground, in a column whose header says so."
                )
            if meaning.fault:
                raise self.unit_unknown(column, role, f"in its header {meaning.fault}")
            if not meaning.unit and (note := neighbours.unit_in_notes(self.notes, column, role)):
                raise self.unit_unknown(column, role, f"the note {note!r} may apply to it")
            self._understood[column, role] = meaning
        return self._understood[column, role]

    @cached_property
    def _understood(self) -> dict[tuple[str, str], Meaning]:
        return {}

    def unit_unknown(self, column: str, role: str, cause: str) -> InputError:
        unit = self.meaning(column, role).unit
        symbol = unit.symbol if unit else usual_unit(role)
        plain = (
            "a depth below the ground"
            if role == "depth"
            else PLAUSIBLE[role].label
            if role in PLAUSIBLE
            else role
        )
        measure = "with no unit" if symbol == "-" else f"in {symbol}"
        return InputError(
            f"{self.source}: the column {column!r} cannot be read as {role}, because {cause}. Give it a "
            f"header with its true unit and no other remark. Or, if each number is {plain} {measure}, "
            f"{self.how_to_name((f'{role} ({symbol})', column))}; another unit may stand in the brackets. "
            f"To leave the column out, write {self.pair('ignore', column)} there."
        )

    def cells(self, column: str, role: str, heights: bool = False) -> list[Any]:
        """The column's cells, with the signs and units that other columns give them.

        `heights` says that the caller can turn heights into depths.
        """
        self.understood(column, role, heights)
        cells, others = neighbours.joined_cells(self, column, role)
        for other in others:
            self.note(other, f"part of {role}", content=listing(sorted({*self.column_texts(other)} - {""})))
        return cells

    def number(self, cell: object, column: str, decimal: str, role: str = "") -> float:
        """One cell in SI, by the unit written after it or in the header. Raises ValueError."""
        unit = self.understood(column, role).unit
        if isinstance(cell, str) and (parts := _WITH_UNIT.fullmatch(cell)) and (own := parse_unit(parts[2])):
            # Only the role's own dimension counts: 7.5S is south, not seconds.
            dimensions = DIMENSIONS.get(role, ())[:1] if role in AXES or not unit else (unit.dimension,)
            if own.dimension in dimensions and not (role in AXES and parts[2] in "'′"):
                return parse_number(parts[1], decimal) * own.scale
        return parse_number(cell, decimal) * (unit.scale if unit else 1.0)

    def numbers(self, role: str, progress: Progress | None = None) -> np.ndarray:
        """The column in SI, NaN where blank or absent.

        A cell that is no number is an `InputError`, or with `progress` a warning and NaN.
        """
        column = self.find(role)
        if column is None:
            return np.full(len(self), math.nan)
        return self.numbers_of(self.cells(column, role), column, role, progress)

    def numbers_of(self, cells: list[Any], column: str, role: str, progress: Progress | None) -> np.ndarray:
        """As `numbers`, for the column's cells after the caller has taken its own signs from them."""
        faults = []
        if {*map(type, cells)} <= {float, int} and not np.isinf(values := np.array(cells, dtype=float)).any():
            values = values * self.number(1.0, column, "", role)
        else:
            decimal, values = self.decimal(column), np.full(len(self), math.nan)
            for row, cell in enumerate(cells):
                try:
                    values[row] = self.number(cell, column, decimal, role)
                except Ambiguous:
                    raise self.ambiguity(row, column) from None
                except ValueError:
                    faults.append(row)
            self._refuse_bare_numbers(cells, column, role)
        self.note_numbers(column, role, values, cells)
        self.complain(faults, column, "a number", progress)
        return values

    def _refuse_bare_numbers(self, cells: list[Any], column: str, role: str) -> None:
        """Under a first cell of 100 ft, a plain 80 may be feet too."""
        endings = (_WITH_UNIT.fullmatch(cell) for cell in cells if isinstance(cell, str))
        units = (parse_unit(parts[2]) for parts in endings if parts)
        other = next((unit for unit in units if unit and unit.scale != 1), None)
        bare = any(looks_numeric(cell) and text_of(cell).strip("0.,") for cell in cells) if other else False
        if other and bare and role in DIMENSIONS and not self.meaning(column, role).unit:
            raise self.unit_unknown(
                column, role, f"some cells are in {other.symbol} and others state no unit"
            )

    def plausible(
        self, role: str, values: np.ndarray, progress: Progress | None, column: str | None = None
    ) -> np.ndarray:
        """The values, without those outside the role's range, which are named as `complain` names them."""
        column, limits = column or self.find(role), PLAUSIBLE[role]
        wrong = limits.excludes(values)
        if column is None:
            return values
        # 999 far above all the other values is a code for "none".
        top = values == np.max(values, where=values <= limits.high, initial=-math.inf)
        others = values[~top & (values <= limits.high)]
        if len(others) and values[top][0] > max(3 * others.max(), limits.high / 10):
            wrong |= top & bool(_NINES.fullmatch(f"{values[top][0]:g}"))
        self.complain(np.flatnonzero(wrong).tolist(), column, str(limits), progress)
        values = np.where(wrong, math.nan, values)
        self.note(column, role, values, kept_unit=limits.unit)
        return values

    def note(self, column: str, role: str, values: np.ndarray | None = None, **details: Any) -> None:
        """Record how a column was read, over what is recorded already."""
        if values is not None:
            finite = values[np.isfinite(values)]
            ends = (float(finite.min()), float(finite.max())) if len(finite) else (None, None)
            details.update(low=ends[0], high=ends[1])
        self.readings[column] = replace(self.readings.get(column, ColumnReading(column, role)), **details)

    def note_numbers(self, column: str, role: str, values: np.ndarray, cells: Sequence[object] = ()) -> None:
        unit = self.meaning(column, role).unit
        kept = SI[unit.dimension] if unit else usual_unit(role).strip("-%")
        stated, conversion = unit.symbol if unit else kept and f"{kept} (assumed)", ""
        if unit and unit.scale != 1:
            conversion = f"× {unit.scale:.6g}"
        endings = (_WITH_UNIT.fullmatch(cell) for cell in cells if isinstance(cell, str))
        if own := {found.symbol for parts in endings if parts and (found := parse_unit(parts[2]))}:
            stated, conversion = f"{', '.join(sorted(own))} (in the cells)", f"to {kept}" * (own != {kept})
        self.readings.pop(column, None)
        self.note(column, role, values, unit=stated, conversion=conversion, kept_unit=kept)

    def reading(self) -> TableReading:
        """How the table has been read so far."""
        headers = tuple(self.frame.columns)
        read = sorted(self.readings.values(), key=lambda each: (*headers, each.column).index(each.column))
        return TableReading(self.source, len(self), headers, tuple(read), self.facts.get("crs", ""))

    def tell(self, progress: Progress) -> None:
        """Write that into the log."""
        for line in self.reading().lines():
            progress.info(line)

    def ambiguity(self, row: int, column: str) -> InputError:
        return InputError(
            f"{self.where(row)}: in {text_of(self.frame[column].iloc[row])!r} (column {column!r}) the comma "
            "may mark decimals or thousands. Save the table with decimal points and no thousands separators."
        )

    def flags(self, role: str, default: bool = False) -> np.ndarray:
        """The column as yes or no; blank cells take the default."""
        return np.array([default if answer is None else answer for answer in self.answers(role)], dtype=bool)

    def answers(self, role: str) -> list[bool | None]:
        """The column as yes or no; None where it is blank or absent."""
        column = self.find(role)
        return read_flags(self, column, role) if column else [None] * len(self)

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
        if read := self.readings.get(column):
            self.note(column, "", rejected=tuple(sorted({*read.rejected, *(self.rows[row] for row in rows)})))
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
        texts = self.column_texts(column)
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
