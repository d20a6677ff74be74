"""A synthetic study folder with every kind of station, and ways to read what a sheet shows."""

import re
import subprocess
from itertools import combinations

import geopandas as gpd
import numpy as np
from shapely.geometry import LineString, box

from microzone.engine.formats.rasters import write_raster
from microzone.engine.mapping.grid import Grid, Raster

CRS = "EPSG:32633"
WEST, SOUTH, WIDTH, HEIGHT = 500_000, 4_700_000, 4000, 3000
GRID = Grid(WEST, SOUTH + HEIGHT, 50, 80, 60, CRS)


def basin_depth(easting, northing):
    """A bowl, 180 m deep at its centre."""
    return 5 + 175 * np.exp(-(((easting - WEST - 2000) / 1300) ** 2) - ((northing - SOUTH - 1500) / 900) ** 2)


def frequency_at(depth):
    return (depth / 96) ** (-1 / 1.388)


def stations(count=60):
    random = np.random.default_rng(4)
    x, y = WEST + random.uniform(100, WIDTH - 900, count), SOUTH + random.uniform(100, HEIGHT - 100, count)
    status = np.array(["flat", "flat", "unclear", "unclear", "failed", "flat"] + ["peak"] * (count - 6))
    peak, rows = status == "peak", np.arange(count)
    f0 = np.where(peak, frequency_at(basin_depth(x, y)), np.nan)
    second = peak & (rows % 3 == 0)
    quality = np.where(rows == 6, "C", np.where(rows % 2, "A", "B"))
    columns = {
        "id": [f"S{row:02}" for row in rows],
        "status": status,
        "f0": f0,
        "a0": np.where(peak, random.uniform(2.1, 7.5, count), np.nan),
        "f1": np.where(second, random.uniform(9, 16, count), np.nan),
        "a1": np.where(second, random.uniform(2.1, 4, count), np.nan),
        "quality": np.where(status == "failed", None, quality),
        "outcrop": rows == 5,
        "exclude": rows == 7,
        "used": peak & (rows > 7),
        "depth": np.where(peak & (rows > 7), basin_depth(x, y), np.nan),
    }
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y), crs=CRS)


def boreholes():
    x, y = WEST + np.array([900, 2000, 2600, 1400]), SOUTH + np.array([700, 1400, 2200, 2400])
    columns = {"id": list("ABCD"), "depth": basin_depth(x, y), "reached": [True, True, False, True]}
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y), crs=CRS)


def zones():
    halves = [
        box(WEST, SOUTH, WEST + 1000, SOUTH + 1000),
        box(WEST + 1200, SOUTH, WEST + WIDTH, SOUTH + HEIGHT),
    ]
    return gpd.GeoDataFrame({"name": ["Old town", "Plain"]}, geometry=halves, crs=CRS)


def rasters():
    x, y = np.meshgrid(GRID.eastings, GRID.northings)
    depth = basin_depth(x, y)
    depth[:6, :8] = np.nan
    known = 0 * depth
    spread = 0.2 + 0.7 * (x - WEST) / WIDTH
    f0, a0 = frequency_at(depth), 2.5 + depth / 45
    values = {
        "f0": f0,
        "a0": a0,
        "kg": a0**2 / f0,
        "depth": depth,
        "depth_p05": depth * (1 - spread),
        "depth_p95": depth * (1 + spread),
        "depth_uncertainty": 100 * spread + known,
        "extrapolation": (depth > 165) + known,
        "bedrock_elevation": 40 - depth,
        "amplification": 1.5 + np.log(depth) / 2,
        "vs30": 280 + 3000 / depth,
        "site_class": np.select([depth < 7, depth < 20, depth < 40], [1, 5, 2], 3) + known,
    }
    return {name: Raster(GRID, cells.astype("float32"), name) for name, cells in values.items()}


def write_study(folder, names=None, count=60):
    """A folder as the main job leaves it before cartography, with these rasters or all."""
    folder.mkdir(parents=True, exist_ok=True)
    survey = folder / "survey.gpkg"
    stations(count).to_file(survey, layer="stations")
    boreholes().to_file(survey, layer="boreholes")
    for layer, name, points in (
        ("sections", "A–A′", [(WEST + 300, SOUTH + 1100), (WEST + 3700, SOUTH + 1900)]),
        ("faults", "", [(WEST + 3000, SOUTH + 200), (WEST + 3400, SOUTH + 2800)]),
    ):
        gpd.GeoDataFrame({"name": [name]}, geometry=[LineString(points)], crs=CRS).to_file(
            survey, layer=layer
        )
    for name, raster in rasters().items():
        if names is None or name in names:
            write_raster(folder / f"{'depth_' * (name == 'extrapolation')}{name}.tif", raster)
    return folder


def pdf_pages(path):
    """The words of each page, in the order in which they were drawn."""
    text = subprocess.run(["pdftotext", "-raw", path, "-"], capture_output=True, text=True, check=True).stdout
    text = text.translate({0x2060: "", 0xFB00: "ff", 0xFB01: "fi", 0xFB02: "fl"})
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def symbols_drawn(layer):
    """For each feature, the colours of the symbols that QGIS draws it with."""
    from qgis.core import QgsRenderContext

    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    drawn = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        drawn.append([symbol.color().name() for symbol in renderer.symbolsForFeature(feature, context)])
    renderer.stopRender(context)
    return drawn


def render(layer, bounds):
    """Rows of RGB pixels, each one map unit wide."""
    from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsRectangle
    from qgis.PyQt.QtCore import QSize

    settings, extent = QgsMapSettings(), QgsRectangle(*bounds)
    settings.setLayers([layer])
    settings.setOutputSize(QSize(int(extent.width()), int(extent.height())))
    settings.setExtent(extent)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return pixels.reshape(image.height(), image.width(), 4)[..., 2::-1]


def overlapping_words(path):
    """Words in a PDF, other than whole numbers, that are printed over each other or leave their page."""
    html = subprocess.run(
        ["pdftotext", "-bbox", path, "-"], capture_output=True, text=True, check=True
    ).stdout
    faults = []
    for page in html.split("<page ")[1:]:
        width, height = map(float, re.match(r'width="(.*?)" height="(.*?)"', page).groups())
        found = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)<', page)
        words = [(box(*map(float, edges)).buffer(-0.9), text) for *edges, text in found if not text.isdigit()]
        faults += [
            text
            for shape, text in words
            if not box(0, 0, width, height).covers(shape.envelope) and shape.area
        ]
        faults += [(a, b) for (one, a), (other, b) in combinations(words, 2) if one.intersects(other)]
    return faults


def overlapping_items(layout):
    """The ids of a layout's items that lie on each other or off the page."""
    from qgis.core import QgsLayoutItem, QgsLayoutItemPage

    items = [item for item in layout.items() if isinstance(item, QgsLayoutItem)]
    (page,) = [item.rect() for item in items if isinstance(item, QgsLayoutItemPage)]
    boxes = {
        item: item.mapRectToScene(item.rect()).adjusted(0.1, 0.1, -0.1, -0.1)
        for item in items
        if not isinstance(item, QgsLayoutItemPage)
    }
    off_page = [item.id() for item, rectangle in boxes.items() if not page.contains(rectangle)]
    return off_page + [(a.id(), b.id()) for a, b in combinations(boxes, 2) if boxes[a].intersects(boxes[b])]
