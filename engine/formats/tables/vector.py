"""GIS layers: GeoPackage, shapefile, GeoJSON, KML, GPX and whatever else GDAL reads."""

from __future__ import annotations

import warnings
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from ...core.dependencies import is_installed
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count, listing

SUFFIXES = {".gpkg", ".shp", ".dbf", ".geojson", ".json", ".kml", ".kmz", ".gpx", ".fgb", ".gml", ".zip"}
# Fields that GDAL adds to every KML and GPX layer.
_KML_FIELDS = {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon", "snippet"}


def is_vector(path: Path, head: bytes) -> bool:
    start = head.lstrip(b"\xef\xbb\xbf \t\r\n")
    return path.suffix.lower() in SUFFIXES or start.startswith(
        (b"SQLite format 3", b"<?xml", b"<kml", b"<gpx", b"{")
    )


def _uses_pyogrio() -> bool:
    return int(gpd.__version__.split(".")[0]) >= 1 and is_installed("pyogrio")


def _all_drivers() -> AbstractContextManager[Any]:
    if _uses_pyogrio():
        return nullcontext()
    import fiona

    for driver in ("LIBKML", "KML"):  # present in GDAL, but not on Fiona's list
        fiona.supported_drivers.setdefault(driver, "r")
    return fiona.Env()


def layer_names(path: Path) -> list[str]:
    try:
        with _all_drivers():
            if _uses_pyogrio():
                return list(gpd.list_layers(path)["name"])
            import fiona

            return list(fiona.listlayers(f"zip://{path}" if path.suffix.lower() == ".zip" else str(path)))
    except Exception as error:  # Fiona and pyogrio share no base class
        raise _unreadable(path, error) from error


def read_vector(path: Path, wanted: str) -> pd.DataFrame:
    """The layer called `wanted`, else the only one. A KML file's folders are read together."""
    names = [name for name in layer_names(path) if name != "layer_styles"]
    suffix = path.suffix.lower()
    chosen = [name for name in names if name.casefold() == wanted.casefold()]
    chosen = chosen or (["waypoints"] if suffix == ".gpx" else names)
    if not chosen or (len(chosen) > 1 and suffix not in (".kml", ".kmz")):
        raise InputError(
            f"{path.name} has {listing(names, 'layer')}. "
            f"Choose one by giving the file as {path.name}|layername=NAME."
        )
    try:
        with _all_drivers(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about empty layers and field types
            frames = [gpd.read_file(path, layer=name) for name in chosen]
    except Exception as error:
        raise _unreadable(path, error) from error
    frame = frames[0] if len(frames) == 1 else pd.concat([part for part in frames if len(part)] or frames[:1])
    if suffix in (".kml", ".kmz", ".gpx"):
        empty = {
            name
            for name in frame.columns
            if name != "geometry" and frame[name].replace("", None).isna().all()
        }
        frame = frame.drop(columns=[name for name in frame.columns if name in empty | _KML_FIELDS])
    return frame


def placemarks(frame: gpd.GeoDataFrame, source: str, progress: Progress) -> gpd.GeoDataFrame:
    """The points, without the paths and outlines that Google Earth keeps in the same file."""
    drawn = frame.geom_type.fillna("Point").str.contains("Line|Polygon").to_numpy(dtype=bool)
    if drawn.all() or not drawn.any():
        return frame
    progress.warn(f"{source}: skipped {count(int(drawn.sum()), 'feature')} drawn as a line or an area.")
    return frame[~drawn]


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path.name} cannot be read as a layer ({error}). Export it again, as GeoPackage or CSV."
    )
