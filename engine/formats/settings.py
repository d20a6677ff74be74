"""How tables are to be read."""

from __future__ import annotations

import codecs
from dataclasses import dataclass
from typing import ClassVar

from ..core.errors import InputError
from ..core.settings import Settings, setting


@dataclass(frozen=True)
class TableSettings(Settings):
    SECTION: ClassVar[str] = "tables"

    crs: str = setting(
        "",
        "CRS of tables without one",
        "Needed for CSV files and workbooks, such as EPSG:4326 for GPS positions. "
        "Maps are made in it if it is metric, else in the local UTM zone.",
        advanced=False,
    )
    borehole_crs: str = setting(
        "", "CRS of the borehole table", "Only for a borehole table that has no CRS and has another one."
    )
    columns: str = setting(
        "",
        "Column names",
        "Columns that are not recognised by name, as role=name pairs separated by semicolons: f0=f0_ip; "
        "depth=h. A role may state the unit, as in depth (ft)=h, and ignore=name sets a column aside. "
        "A pair applies to each table that has the column.",
    )
    depth_unit: str = setting(
        "m",
        "Unit of borehole depths",
        "Metres or feet. A unit in the column's header takes precedence.",
        choices=("m", "ft"),
    )
    frequency_unit: str = setting(
        "hz",
        "Unit of the f0 column",
        "Hertz, or seconds if the column contains periods. A unit in the header takes precedence.",
        choices=("hz", "s"),
    )
    encoding: str = setting(
        "",
        "Text encoding",
        "For text tables in neither Unicode nor Windows-1252, such as cp1250 or shift_jis.",
    )

    def check(self) -> None:
        self.roles()
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"The encoding {self.encoding!r} is unknown. Give one such as cp1250.") from None

    def roles(self) -> list[tuple[str, str]]:
        """The (role, column name) pairs. A role may recur, for tables that name it differently."""
        pairs = []
        for pair in filter(str.strip, self.columns.split(";")):
            role, _, name = (part.strip() for part in pair.partition("="))
            if not role or not name:
                raise InputError(f"The column mapping {pair.strip()!r} must read ROLE=NAME, as in f0=f0_ip.")
            pairs.append((role.lower(), name))
        return pairs
