"""What a study is made from."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.progress import Progress
from ..formats.artwork import base_layers, check_logo, file_of
from ..formats.curve_files import CURVE_ROLES
from ..formats.settings import TableSettings
from ..formats.tables import Table, read_table
from ..formats.tables.account import TableReading
from .folder import checksum

TABLE_ROLES = (
    "stations",
    "boreholes",
    "profiles",
    "dispersion",
    "zones",
    "barriers",
    "area",
    "sections",
    "buildings",
)
PATH_ROLES = ("recordings", "calibration", "dem", "motions", "logo")


@dataclass(frozen=True)
class StudyInputs:
    """Only stations or recordings are needed. `barriers` are faults; `sections` are lines."""

    stations: Table | None = None
    recordings: Path | None = None
    boreholes: Table | None = None
    profiles: Table | None = None
    dispersion: Table | None = None
    calibration: Path | None = None
    zones: Table | None = None
    dem: Path | None = None
    motions: Path | None = None
    barriers: Table | None = None
    area: Table | None = None
    sections: Table | None = None
    logo: Path | None = None
    #: From top to bottom, each a file or `file|layername=roads`. None is a layer of QGIS that is no file.
    basemap: tuple[str | None, ...] = ()
    buildings: Table | None = None

    @classmethod
    def from_files(
        cls, settings: TableSettings, progress: Progress, basemap: Any = None, **files: Any
    ) -> StudyInputs:
        """Each role is a path; `basemap` may be several."""
        base: Sequence[str | Path] = [basemap] if isinstance(basemap, (str, Path)) else basemap or ()
        for address in base:
            base_layers(str(address))
        given = {role: file for role, file in files.items() if file}
        tables = {
            role: read_table(given[role], settings, layer=role, progress=progress)
            for role in TABLE_ROLES
            if role in given
        }
        paths = {role: Path(given[role]) for role in PATH_ROLES if role in given}
        return cls(**tables, **paths, basemap=tuple(map(str, base)))  # type: ignore[arg-type]

    def _given(self) -> dict[str, Table | Path]:
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "basemap"}
        return {role: value for role, value in values.items() if value is not None}

    def _base(self) -> dict[str, str | None]:
        return {f"basemap {number}": address for number, address in enumerate(self.basemap, start=1)}

    def paths(self) -> dict[str, Path | None]:
        base = {role: file_of(address) for role, address in self._base().items() if address}
        return base | {
            role: value.path if isinstance(value, Table) else value for role, value in self._given().items()
        }

    def check(self, settings: TableSettings) -> None:
        """Refuse, before any long work, what is plainly wrong."""
        if self.stations is None and self.recordings is None:
            raise InputError("Give a table of stations, a folder of recordings, or both.")
        for role, path in self.paths().items():
            if role in PATH_ROLES and path and not path.exists():
                raise InputError(f"{path}, given for {role}, does not exist. Check the path.")
        if self.logo:
            check_logo(self.logo)
        tables = [value for value in self._given().values() if isinstance(value, Table)]
        for role, name in settings.roles():
            in_curves = self.recordings is not None and role.split(" ")[0] in CURVE_ROLES
            if not in_curves and not any(table.column_called(name) for table in tables):
                raise InputError(
                    f"The column {name!r}, named for {role}, is in none of the tables. "
                    "Check its spelling against the header."
                )

    def readings(self) -> dict[str, TableReading]:
        """How each table has been read."""
        return {role: value.reading() for role, value in self._given().items() if isinstance(value, Table)}

    def addresses(self, folder: Path) -> dict[str, str | None]:
        """The inputs as seen from the output folder, so that the two can be moved together."""
        addresses: dict[str, str | None] = {}
        for role, value in (self._given() | self._base()).items():
            address = value.address if isinstance(value, Table) else str(value) if value else None
            path, bar, layer = (address or "").partition("|")
            addresses[role] = address and _relative(Path(path), folder) + bar + layer
        return addresses

    def checksums(self) -> list[tuple[str, str, str]]:
        """Role, name and SHA-256 of each input but the recordings; of its cells, if it is no whole file."""
        rows = []
        for role, value in self._given().items():
            path = self.paths()[role]
            if path and path.is_file() and role != "recordings" and getattr(value, "address", True):
                rows.append((role, path.name, checksum(path)))
            elif path and role == "motions":
                rows += [
                    (role, file.name, checksum(file)) for file in sorted(path.rglob("*")) if file.is_file()
                ]
            elif isinstance(value, Table):
                content = value.frame.to_csv() + "".join(
                    shape.wkt for shape in value.geometry or () if shape is not None
                )
                rows.append((role, value.source, hashlib.sha256(content.encode()).hexdigest()))
        return rows


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(path.resolve())
