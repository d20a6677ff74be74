"""The table of sites to invert, and the files that its rows name."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable

from ..arrays.curve import DispersionCurve, SitePosition
from ..core.errors import Cancelled, InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..formats.bounds import read_bounds
from ..formats.curves import read_curves
from ..formats.dispersion import read_dispersion
from ..formats.positions import coordinates, locate
from ..formats.settings import TableSettings
from ..formats.tables import Table, read_table
from ..formats.tables.cells import is_blank
from ..formats.tables.reading import split_source
from ..inversion.bounds import Bounds
from ..inversion.settings import InversionSettings
from ..noise.curve import Curve
from ..steps.surface_waves.invert import choose_curve

MAX_SITES = 100_000
#: Columns that replace a setting for their site.
_OWN_SETTINGS = ("f0", "f0_std", "borehole_depth")


@dataclass(frozen=True, eq=False)
class Site:
    """All that one inversion needs, already read; or the `error` that kept it from being read."""

    id: str
    settings: InversionSettings
    position: SitePosition | None = None
    dispersion: DispersionCurve | None = None
    bounds: Bounds | None = None
    hv: Curve | None = None
    warnings: tuple[str, ...] = ()
    error: str = ""


def read_sites(
    source: str | Path, settings: InversionSettings, table_settings: TableSettings, progress: Progress
) -> tuple[list[Site], set[Path]]:
    """A site for each row, and the files that were read. Paths are relative to the table."""
    table = read_table(source, table_settings, layer="sites", progress=progress)
    if not 0 < len(table) <= MAX_SITES:
        raise InputError(f"{table.source} has {len(table):,} rows. Give from 1 to {MAX_SITES:,} sites.")
    if not table.has("curves") and not table.has("f0"):
        table.require("dispersion")
    names = [name or f"S{row}" for name, row in zip(table.texts("id"), table.rows)]
    if repeated := [name for name, number in Counter(names).items() if number > 1]:
        raise InputError(
            f"{table.source} lists {listing(repeated, 'site')} more than once. Give each its own id."
        )
    reader = _Rows(table, settings, progress)
    sites = []
    for row, (name, position) in enumerate(zip(names, _positions(table, table_settings, progress))):
        progress.check()
        site = Site(name, settings, position)
        try:
            sites.append(reader.site(site, row))
        except Cancelled:
            raise
        except InputError as error:
            sites.append(replace(site, error=str(error)))
        except Exception as error:  # one site's file must not cost the others their results
            sites.append(replace(site, error=f"{table.where(row)}: its files cannot be read ({error!r})."))
    return sites, reader.paths | {split_source(source)[0].resolve()}


def _positions(table: Table, settings: TableSettings, progress: Progress) -> list[SitePosition | None]:
    drawn = any(shape is not None and not shape.is_empty for shape in table.geometry or ())
    if not drawn and not any(text for role in ("x", "longitude") for text in table.texts(role)):
        return [None] * len(table)
    places = zip(*coordinates(locate(table, settings.crs, "EPSG:4326", progress)))
    return [None if math.isnan(x) else SitePosition(float(x), float(y)) for x, y in places]


class _Rows:
    """Reads what each row names. A table of bounds or of H/V curves that rows share is read once."""

    def __init__(self, table: Table, settings: InversionSettings, progress: Progress) -> None:
        self._table, self._settings, self._progress = table, settings, progress
        roles = ("dispersion", "bounds", "curves", "hv_station")
        self._cells = {role: ["" if is_blank(text) else text for text in table.texts(role)] for role in roles}
        self._decimals = {
            column: table.decimal(column) for column in filter(None, map(table.find, _OWN_SETTINGS))
        }
        self._shared: dict[tuple[str, Path], Any] = {}
        self.paths: set[Path] = set()

    def site(self, site: Site, row: int) -> Site:
        notes = Progress(on_info=lambda message: None, on_warning=lambda message: None)
        site = replace(site, settings=self._own_settings(row))
        if path := self._path("dispersion", row):
            dispersion = read_dispersion(path, notes)
            site = replace(site, dispersion=dispersion, position=site.position or dispersion.position)
        if path := self._path("bounds", row):
            table = self._once("bounds", path, lambda table: table)
            site = replace(site, bounds=read_bounds(table, notes, site.id))
        if path := self._path("curves", row):
            curves = self._once("curves", path, lambda table: read_curves(table, self._progress))
            site = replace(site, hv=choose_curve(curves, self._cells["hv_station"][row], site.id))
        return replace(site, warnings=tuple(notes.warnings))

    def _own_settings(self, row: int) -> InversionSettings:
        table = self._table
        own: dict[str, Any] = {}
        for role in _OWN_SETTINGS:
            if (column := table.find(role)) is None:
                continue
            cell = table.frame[column].iloc[row]
            if role == "f0" and str(cell).strip().lower() == "flat":
                continue
            try:
                value = table.number(cell, column, self._decimals[column], role.removeprefix("borehole_"))
            except ValueError:
                table.complain([row], column, "a number", None)
            if not math.isnan(value):
                own[role] = value * own.get("f0", math.nan) / 100 if table.unit(role) == "%" else value
        try:
            return replace(self._settings, **own)
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None

    def _path(self, role: str, row: int) -> Path | None:
        if not (text := self._cells[role][row]):
            return None
        # A table made on Windows must work on a cluster that is not.
        path = (self._table.folder or Path()) / text.replace("\\", "/")
        self.paths.add(split_source(path)[0].resolve())
        return path

    def _once(self, role: str, path: Path, parse: Callable[[Table], Any]) -> Any:
        if (role, path) not in self._shared:
            self._shared[role, path] = parse(read_table(path, layer=role, progress=self._progress))
        return self._shared[role, path]
