"""What the user gives for the look of a study: a logo, and the files of a base map."""

from __future__ import annotations

import io
import warnings
from pathlib import Path

import rasterio
from PIL import Image
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..core.errors import InputError
from .tables.vector import layer_names

MAX_LOGO_BYTES = 10_000_000


def check_logo(path: Path) -> None:
    if not _is_picture(path):
        raise InputError(
            f"The logo {path} cannot be read as a picture. "
            f"Give a PNG, JPEG or SVG file of at most {MAX_LOGO_BYTES // 1_000_000} MB."
        )


def _is_picture(path: Path) -> bool:
    if not path.is_file() or path.stat().st_size > MAX_LOGO_BYTES:
        return False
    if path.suffix.lower() == ".svg":
        return b"<svg" in path.read_bytes()
    try:
        with Image.open(path) as image:
            image.load()
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return False
    return True


def file_of(address: str) -> Path:
    return Path(address.partition("|")[0])


def base_layers(address: str) -> list[tuple[str, str]]:
    """The layers of a base map's file, or the one named by `file|layername=roads`.

    Each is its path and the name of its vector layer; a raster has no name.
    """
    path, wanted = file_of(address), address.partition("|layername=")[2].partition("|")[0]
    if not path.exists():
        raise InputError(f"{path}, given for basemap, does not exist. Check the path.")
    if not wanted and _is_placed_raster(path):
        return [(str(path), "")]
    try:
        names = [name for name in layer_names(path) if name != "layer_styles"]
    except InputError:
        names = []
    if not names or path.suffix.lower() in (".csv", ".txt", ".xlsx", ".ods"):
        raise InputError(
            f"The base map {path} cannot be read as a raster or as vector layers. "
            "Export it as a GeoTIFF or a GeoPackage."
        )
    if wanted and wanted not in names:
        raise InputError(f"The base map {path} has no layer {wanted!r}. Choose among: {', '.join(names)}.")
    return [(str(path), name) for name in ([wanted] if wanted else names)]


def _is_placed_raster(path: Path) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path) as dataset:
                placed = bool(dataset.crs) and not dataset.transform.is_identity
    except (RasterioError, OSError):
        return False
    if not placed:
        raise InputError(
            f"The base map {path} has no known coordinate system. Georeference it, or give it one in QGIS "
            "with Raster > Projections > Assign Projection."
        )
    return True


def read_logo(path: Path) -> tuple[bytes, str]:
    """A checked logo, no larger than a cover needs, and its kind: svg+xml or png."""
    if path.suffix.lower() == ".svg":
        return path.read_bytes(), "svg+xml"
    buffer = io.BytesIO()
    with Image.open(path) as image:
        small = image.convert("RGBA")
    small.thumbnail((1000, 400))
    small.save(buffer, "PNG")
    return buffer.getvalue(), "png"
