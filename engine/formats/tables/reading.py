"""Opening any table by what it contains."""

from __future__ import annotations

from pathlib import Path

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from ..settings import TableSettings
from . import layout, text, vector, workbook
from .table import Table

MAX_TEXT_BYTES = 500_000_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def split_source(source: str | Path) -> tuple[Path, str]:
    """The file and the layer or sheet, from QGIS's form `file.gpkg|layername=stations`."""
    path, _, layer = str(source).partition("|layername=")
    return Path(path), layer


def read_table(
    source: str | Path,
    settings: TableSettings | None = None,
    *,
    layer: str = "",
    progress: Progress | None = None,
) -> Table:
    """Read a text table, a workbook or a GIS layer. `layer` is the layer or sheet to prefer."""
    settings = settings or TableSettings()
    progress = progress or Progress()
    path, named = split_source(source)
    try:
        with path.open("rb") as file:
            head = file.read(512)
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}. Check the path.") from error
    if head.startswith(_OLD_EXCEL) or path.suffix.lower() == ".ods":
        raise InputError(f"{path.name} is a workbook in a format that is not read. Save it as .xlsx or CSV.")
    roles = settings.roles()
    own_names = [name for _, name in roles]
    delimiter = ""
    if workbook.is_workbook(path):
        _check_named(path, named, workbook.sheet_names(path) if named else [])
        rows = workbook.read_sheet(path, named or layer, own_names, progress)
    elif vector.is_vector(path, head):
        _check_named(path, named, vector.layer_names(path) if named else [])
        frame = vector.read_vector(path, named or layer)
        if layer in ("stations", "boreholes") and path.suffix.lower() in (".kml", ".kmz"):
            frame = vector.placemarks(frame, path.name, progress)
        return Table.from_frame(
            frame, path.name, roles=roles, path=path, address=str(source), progress=progress
        )
    else:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError(
                f"{path.name} is over {MAX_TEXT_BYTES // 10**6} MB. Split it, or save it as GeoPackage."
            )
        content = text.decode(path.read_bytes(), path.name, settings.encoding, progress)
        rows, delimiter = text.split_rows(content, path.name, own_names)
    frame, numbers, headed, notes = layout.extract(rows, path.name, own_names, progress)
    return Table(
        path.name,
        frame,
        numbers,
        roles=roles,
        headed=headed,
        delimiter=delimiter,
        path=path,
        address=str(source),
        progress=progress,
        notes=notes,
    )


def _check_named(path: Path, named: str, names: list[str]) -> None:
    if named and named.casefold() not in (name.casefold() for name in names):
        raise InputError(f"{path.name} has no layer or sheet {named!r}. Choose one of: {listing(names)}.")
