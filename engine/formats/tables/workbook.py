"""Excel workbooks."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path

from ...core.dependencies import require
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from .layout import Row, filled, find_header

MAX_UNPACKED_BYTES = 500_000_000
_MAX_COLUMNS = 1024


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def read_sheet(path: Path, wanted: str, own_names: Sequence[str], progress: Progress) -> list[Row]:
    """The rows of the sheet called `wanted`, else of the first sheet that contains a known table."""
    sheets = _sheets(path)
    for title, rows in sheets.items():
        if title.casefold() == wanted.casefold():
            return rows
    tables = [title for title, rows in sheets.items() if rows and find_header(rows, own_names)[1] > 1]
    if len(tables) > 1:
        progress.warn(
            f"{path.name}: the sheet {tables[0]!r} was read, and not {listing(tables[1:])}. "
            f"To choose, give the file as {path.name}|layername=SHEET."
        )
    return sheets[tables[0]] if tables else next((rows for rows in sheets.values() if rows), [])


def sheet_names(path: Path) -> list[str]:
    return list(_sheets(path))


def _sheets(path: Path) -> dict[str, list[Row]]:
    require("openpyxl")
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path.name} unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB. Save the table alone, as CSV."
            )
    sheets: dict[str, list[Row]] = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and charts, which are not read
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state the used range wrongly
                numbered = enumerate(sheet.iter_rows(values_only=True), 1)
                rows: list[Row] = [
                    (number, list(cells[:_MAX_COLUMNS])) for number, cells in numbered if filled(cells)
                ]
                width = max((len(cells) for _, cells in rows), default=0)
                sheets[sheet.title] = [
                    (number, cells + [None] * (width - len(cells))) for number, cells in rows
                ]
    except Exception as error:  # openpyxl lets every kind of parser error through
        raise InputError(f"{path.name} is a damaged workbook ({error}). Save it again, or as CSV.") from error
    return sheets
