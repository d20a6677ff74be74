"""Georeferencing each page of a PDF (ISO 32000-2, 12.10). QGIS itself can do so only for a single layout."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from pyproj import CRS, Transformer
from qgis.core import QgsCoordinateReferenceSystem, QgsPrintLayout

_PAGE = re.compile(rb"\n(\d+) 0 obj\s*<<\s*(/Type /Page\s.*?)>>\s*endobj", re.DOTALL)
_UNIT_SQUARE = "0 0 0 1 1 1 1 0"


@dataclass(frozen=True)
class Viewport:
    #: Left, bottom, right and top of the map, as shares of the page.
    box: tuple[float, float, float, float]
    #: West, south, east and north.
    extent: tuple[float, float, float, float]
    crs: str
    code: str


def viewport(layout: QgsPrintLayout) -> Viewport:
    """Of the layout's main map, as it is now."""
    item, page = layout.referenceMap(), layout.pageCollection().page(0).rect()
    frame, ground = item.mapRectToScene(item.rect()), item.extent()
    left, right = frame.left() / page.width(), frame.right() / page.width()
    bottom, top = 1 - frame.bottom() / page.height(), 1 - frame.top() / page.height()
    return Viewport(
        (left, bottom, right, top),
        (ground.xMinimum(), ground.yMinimum(), ground.xMaximum(), ground.yMaximum()),
        item.crs().toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED),
        item.crs().authid(),
    )


@lru_cache(maxsize=1)
def _system(wkt: str) -> tuple[Transformer, str] | None:
    """To degrees in the CRS's own datum, and its description. None if the format cannot state it."""
    crs = CRS.from_wkt(wkt)
    degrees = crs.geodetic_crs
    if not crs.is_projected or degrees is None or degrees.axis_info[0].unit_name != "degree":
        return None
    text = crs.to_wkt("WKT1_ESRI")
    return (Transformer.from_crs(crs, degrees, always_xy=True), text) if text else None


def _entry(view: Viewport, width: float, height: float) -> bytes:
    if (system := _system(view.crs)) is None:
        return b""
    west, south, east, north = view.extent
    longitudes, latitudes = system[0].transform((west, west, east, east), (south, north, north, south))
    corners = " ".join(
        f"{latitude:.9f} {longitude:.9f}" for latitude, longitude in zip(latitudes, longitudes)
    )
    box = " ".join(f"{share * side:.3f}" for share, side in zip(view.box, (width, height) * 2))
    code = f"/EPSG {view.code[5:]} " if view.code.startswith("EPSG:") else ""
    wkt = re.sub(r"([\\()])", r"\\\1", system[1])
    return (
        f"/VP [<< /Type /Viewport /Name (Map) /BBox [{box}] /Measure << /Type /Measure /Subtype /GEO "
        f"/Bounds [{_UNIT_SQUARE}] /LPTS [{_UNIT_SQUARE}] /GPTS [{corners}] "
        f"/GCS << /Type /PROJCS {code}/WKT ({wkt}) >> >> >>]\n"
    ).encode("ascii", "replace")


def georeferenced(pdf: bytes, views: Sequence[Viewport]) -> bytes:
    """Qt's PDF with its pages restated in an incremental update, or as it is if it is not built as known."""
    pages = list(_PAGE.finditer(pdf))
    trailer = re.search(rb"trailer\s*<<(.*)>>\s*startxref\s*(\d+)", pdf[-2000:], re.DOTALL)
    if len(pages) != len(views) or trailer is None:
        return pdf
    result, table = bytearray(pdf + b"\n"), b"xref\n0 1\n0000000000 65535 f \n"
    for page, view in zip(pages, views):
        if (size := re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)", page[2])) is None:
            return pdf
        table += b"%b 1\n%010d 00000 n \n" % (page[1], len(result))
        result += b"%b 0 obj\n<<\n%b%b>>\nendobj\n" % (
            page[1],
            page[2],
            _entry(view, *map(float, size.groups())),
        )
    ending = b"trailer\n<<%b/Prev %b\n>>\nstartxref\n%d\n%%%%EOF\n" % (trailer[1], trailer[2], len(result))
    return bytes(result) + table + ending
