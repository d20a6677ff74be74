"""How a table was read, for the log, the report and a preview."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...core.wording import count, listing

#: The titles of `ColumnReading.cells`.
TITLES = ("Column", "Role", "Unit", "Conversion", "Range")


@dataclass(frozen=True)
class ColumnReading:
    column: str
    role: str
    #: As the table gives it or as it is assumed; empty for text and plain numbers.
    unit: str = ""
    conversion: str = ""
    #: Of the values that are used, after conversion, in `kept_unit`.
    low: float | None = None
    high: float | None = None
    kept_unit: str = ""
    #: In place of a range, for text and for yes or no.
    content: str = ""
    #: The rows whose value is unreadable or implausible.
    rejected: tuple[int, ...] = ()

    @property
    def range(self) -> str:
        text = self.content or "no values"
        if self.low is not None and self.high is not None:
            digits = 8 if self.role in ("x", "y", "longitude", "latitude") else 4
            ends = dict.fromkeys(f"{float(f'{end:.{digits}g}'):.10g}" for end in (self.low, self.high))
            text = f"{' to '.join(ends)} {self.kept_unit}".strip().replace(" °", "°")
        return f"{text}; {listing(self.rejected, 'row')} not used" if self.rejected else text

    def cells(self) -> tuple[str, ...]:
        return self.column, self.role, self.unit, self.conversion, self.range


@dataclass(frozen=True)
class TableReading:
    source: str
    rows: int = 0
    #: Every header, and those that were given a role.
    headers: tuple[str, ...] = ()
    columns: tuple[ColumnReading, ...] = ()
    #: The CRS in which the positions were read.
    crs: str = ""
    #: For each role of this kind of table, the columns that could have it, best first.
    candidates: dict[str, tuple[str, ...]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    #: Why the table cannot be used, and the remedy. `columns` then lists what was read before that.
    refusal: str = ""

    @property
    def unused(self) -> list[str]:
        read = {column.column for column in self.columns}
        return [header for header in self.headers if header not in read]

    @property
    def title(self) -> str:
        return f"{self.source}: {count(self.rows, 'row')}" + (
            f", positions in {self.crs}" if self.crs else ""
        )

    def lines(self) -> list[str]:
        """One line for the table and one for each column, which need no fixed-width font."""
        lines = [self.title + "."]
        for read in self.columns:
            details = filter(None, (read.unit, read.conversion))
            lines.append(f"  {', '.join([f'{read.column!r} is {read.role}', *details])}: {read.range}")
        return [*lines, f"  Other columns: {listing(self.unused, most=15)}"] if self.unused else lines
