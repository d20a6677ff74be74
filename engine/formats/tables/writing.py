"""Writing tables, so that text stays text in whatever opens them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from pathlib import Path

import geopandas as gpd
import pandas as pd

from ...core.dependencies import require
from ...core.errors import InputError
from ..atomic import atomic_path, write_error
from .cells import looks_numeric

_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".shp": "ESRI Shapefile"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def guard_formula(cell: object) -> object:
    """Text that a spreadsheet would compute, behind an apostrophe. The table reader takes it off again."""
    if (
        isinstance(cell, str)
        and cell.startswith(_FORMULA_STARTS)
        and len(cell) > 1
        and not looks_numeric(cell)
    ):
        return "'" + cell
    return cell


def distinct_names(names: Iterable[str], reserved: Iterable[str] = ("fid", "geom")) -> list[str]:
    """Field names that differ even with case ignored, as GIS formats demand. Lower-case names keep theirs.

    >>> distinct_names(["Depth", "depth", "fid"])
    ['Depth_input', 'depth', 'fid_input']
    """
    listed, taken = list(names), set(reserved)
    for place in sorted(range(len(listed)), key=lambda place: listed[place] != listed[place].lower()):
        while listed[place].lower() in taken:
            listed[place] += "_input"
        taken.add(listed[place].lower())
    return listed


def write_layer(path: Path, frame: pd.DataFrame, layer: str) -> None:
    """Write a layer in place, or add it to a GeoPackage. Callers make this atomic."""
    ready = (
        frame.copy()
        if isinstance(frame, gpd.GeoDataFrame)
        else gpd.GeoDataFrame(frame, geometry=[None] * len(frame))
    )
    ready.columns = distinct_names(ready.columns)
    for name in ready.columns:
        # Fiona knows neither pandas's nullable flags nor a column of None and True.
        if pd.api.types.infer_dtype(ready[name]) == "boolean":
            ready[name] = ready[name].astype("boolean").astype("Int64" if ready[name].isna().any() else bool)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about empty layers and missing geometry
            driver = _DRIVERS[path.suffix.lower()]
            ready.to_file(path, layer=layer if driver == "GPKG" else None, driver=driver, index=False)
    except Exception as error:  # Fiona and pyogrio share no base class
        raise write_error(Path(path.name), error) from error


def write_table(path: str | Path, frame: pd.DataFrame) -> None:
    """Write CSV, TSV, xlsx, GeoPackage, GeoJSON or a shapefile, by the path's extension."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".tsv", ".txt", ".xlsx", *_DRIVERS):
        raise InputError(
            f"{Path(path).name}: tables are written as .csv, .tsv, .xlsx, .gpkg, .geojson or .shp."
        )
    with atomic_path(path) as scratch:
        if suffix in _DRIVERS:
            write_layer(scratch, frame, scratch.stem)
        elif suffix == ".xlsx":
            _write_workbook(scratch, _without_geometry(frame))
        else:
            plain = _without_geometry(frame).rename(columns=guard_formula)
            for name in plain.columns:
                if plain[name].dtype.kind == "O":
                    plain[name] = plain[name].map(guard_formula)
            plain.to_csv(scratch, sep="," if suffix == ".csv" else "\t", index=False, encoding="utf-8")


def _without_geometry(frame: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(frame, gpd.GeoDataFrame):
        return frame.copy()
    plain = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    centres = [
        shape.centroid if shape is not None and not shape.is_empty else None for shape in frame.geometry
    ]
    return plain.assign(
        x=[centre.x if centre else None for centre in centres],
        y=[centre.y if centre else None for centre in centres],
    )


def _write_workbook(path: Path, frame: pd.DataFrame) -> None:
    require("openpyxl")
    import openpyxl

    book = openpyxl.Workbook()
    rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]
    for row, cells in enumerate(rows, 1):
        for column, value in enumerate(cells, 1):
            if isinstance(value, str):
                book.active.cell(row, column, re.sub(r"[\x00-\x08\x0b-\x1f]", " ", value)).data_type = "s"
            else:
                book.active.cell(row, column, value)
    book.save(path)
