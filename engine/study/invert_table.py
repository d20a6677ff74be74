"""The table of sites to invert, and the files that its rows name."""

from __future__ import annotations

import hashlib
import json
import math
import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Callable

from ... import __version__
from ..arrays.curve import DispersionCurve, SitePosition
from ..core.errors import Cancelled, InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..formats.bounds import read_bounds
from ..formats.curves import read_curves
from ..formats.dispersion import check_headers, dispersion_from_table, read_dispersion
from ..formats.positions import coordinates, locate, parse_crs
from ..formats.settings import TableSettings
from ..formats.tables import Table, read_table
from ..formats.tables.cells import is_blank
from ..formats.tables.reading import split_source
from ..inversion.bounds import Bounds
from ..inversion.result import Inversion
from ..inversion.settings import InversionSettings
from ..noise.curve import Curve
from ..steps.surface_waves.invert import choose_curve, invert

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

    def fingerprint(self) -> str:
        """A key that changes with anything that could change the result."""

        def plain(value: Any) -> Any:
            if is_dataclass(value):
                return {field.name: getattr(value, field.name) for field in fields(value)}
            return value.tolist()

        return hashlib.sha256(json.dumps([__version__, self], default=plain).encode()).hexdigest()

    def invert(self, stop: Progress | None = None) -> Inversion:
        """The inversion, whose messages travel in its result."""
        progress = replace(_quiet(), is_cancelled=(stop or Progress()).is_cancelled)
        progress.warnings.extend(self.warnings)
        data = self.dispersion, self.bounds, self.hv, self.settings
        return invert(*data, site=self.id, position=self.position, progress=progress)


def _quiet() -> Progress:
    return Progress(on_info=lambda message: None, on_warning=lambda message: None)


@contextmanager
def stoppable(task: Callable[..., Any], executor: Executor | None, progress: Progress) -> Iterator[Any]:
    """`task(site, stop)` as a task of one site. Threads can be told to stop in mid-site; a cluster cannot."""
    stopped = threading.Event()
    stop = Progress(is_cancelled=lambda: stopped.is_set() or progress.is_cancelled())
    try:
        yield (
            partial(task, stop=stop) if executor is None or isinstance(executor, ThreadPoolExecutor) else task
        )
    finally:
        stopped.set()


def read_sites(
    source: str | Path, settings: InversionSettings, table_settings: TableSettings, progress: Progress
) -> tuple[list[Site], set[Path]]:
    """A site for each row, and the files that were read. Paths are relative to the table."""
    table = read_table(source, table_settings, layer="sites", progress=progress)
    sites, paths = listed_sites(table, settings, table_settings, progress)
    return sites, paths | {split_source(source)[0].resolve()}


def listed_sites(
    table: Table, settings: InversionSettings, table_settings: TableSettings, progress: Progress
) -> tuple[list[Site], set[Path]]:
    """A site for each row, and the files that the rows name."""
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
    return sites, reader.paths


def curve_sites(
    table: Table, settings: InversionSettings, table_settings: TableSettings, progress: Progress
) -> list[Site]:
    """The sites of one long table of dispersion points, told apart by name and by position."""
    positions = _positions(table, table_settings, progress)
    check_headers(table)
    table.tell(progress)
    table = replace(table, readings={})
    labels = [column for role in ("site", "id", "longitude", "latitude") if (column := table.find(role))]
    # Frequency is another name for f0 only in a table of sites.
    own = table.frame.drop(columns=[c for c in map(table.find, ("frequency", "period")) if c])
    reader = _Rows(replace(table, frame=own), settings, progress)
    sites = []
    for name, rows in _rows_of_sites(table, positions, progress).items():
        progress.check()
        site = Site(name, settings, next(filter(None, (positions[row] for row in rows)), None))
        frame = table.frame.iloc[rows].drop(columns=labels).reset_index(drop=True)
        part = replace(table, frame=frame, rows=[table.rows[row] for row in rows], geometry=None, path=None)
        try:
            notes = _quiet()
            site = replace(reader.site(site, rows[0]), dispersion=dispersion_from_table(part, notes))
            sites.append(replace(site, warnings=(*site.warnings, *notes.warnings)))
        except InputError as error:
            sites.append(replace(site, error=str(error)))
    return sites


def _rows_of_sites(
    table: Table, positions: list[SitePosition | None], progress: Progress
) -> dict[str, list[int]]:
    """A name and a position need only be on a site's first row."""
    names = table.texts("site")
    if not any(names):
        names = table.texts("id")
        if len(set(names)) == len(names):  # these number the points
            names = [""] * len(names)
    groups: dict[tuple[str, SitePosition | None], list[int]] = {}
    places: dict[str, SitePosition | None] = {}
    name, place = "", None
    for row, (own_name, own_place) in enumerate(zip(names, positions)):
        # After a position that is stated on every row, a row without one is of another site.
        in_full = place is not None and row > 1 and positions[row - 2] == positions[row - 1] == place
        if not own_name and (own_place not in (None, place) or (in_full and own_place is None and not name)):
            name, places[""] = "", None
        name = own_name or name
        place = places[name] = own_place or places.get(name)
        groups.setdefault((name, place), []).append(row)
    counts = Counter(name for name, _ in groups)
    if shared := [name for name, number in counts.items() if name and number > 1]:
        progress.warn(
            f"{table.source} gives more than one position for {listing(shared, 'site')}. "
            "Each position is taken as a site of its own."
        )
    return {
        name if name and counts[name] == 1 else f"{name} row {table.rows[rows[0]]}".strip(): rows
        for (name, _), rows in groups.items()
    }


def _positions(table: Table, settings: TableSettings, progress: Progress) -> list[SitePosition | None]:
    drawn = any(shape is not None and not shape.is_empty for shape in table.geometry or ())
    if not drawn and not any(text for role in ("x", "longitude") for text in table.texts(role)):
        return [None] * len(table)
    # Measured curves give WGS 84 degrees, whatever the grid of the survey's other tables.
    in_degrees = (
        not drawn and not table.has("x") and not (settings.crs and parse_crs(settings.crs).is_geographic)
    )
    places = zip(
        *coordinates(locate(table, "EPSG:4326" if in_degrees else settings.crs, "EPSG:4326", progress))
    )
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
        notes = _quiet()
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
            table.understood(column, role.removeprefix("borehole_"))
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
