"""Redraws the pictures in docs/images from the bundled examples. Run it with `make pictures`.

The screenshots need xvfb-run. inversion.png comes from `python -m benchmarks.inversion_acceptance picture`.
"""

from __future__ import annotations

import io
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import geopandas
from PIL import Image

from microzone.engine.catalogue.map_settings import SheetSettings
from microzone.engine.core.progress import Progress
from microzone.engine.formats.calibration import read_calibration
from microzone.engine.formats.survey import Survey
from microzone.engine.reports.calibration_figures import relation_figure
from microzone.engine.reports.figures import drawing, png_bytes
from microzone.engine.reports.station_figures import station_figure
from microzone.processing_algorithms.cartography.application import headless_qgis

TOOLS = Path(__file__).resolve().parent
IMAGES = TOOLS.parent / "docs" / "images"
WIDTH = 1300
#: A good station, and one that needs review.
STATION, REVIEWED = "S21", "S27"
EXAMPLES = {
    "rhine": {
        "map_title": "Lower Rhine Embayment",
        "map_note": "Data: Ibs-von Seht & Wohlenberg (1999). The fault's trace is approximate.",
    },
    "basin": {"map_title": "Synthetic basin"},
}
#: File stem: the example, and the settings of the sheet. Of an atlas, the last page is kept.
SHEETS = {
    "rhine-depth": ("rhine", {"sheets": "depth"}),
    "basin-frequency": ("basin", {"sheets": "frequency"}),
    "basin-depth": ("basin", {"sheets": "depth"}),
    "basin-depth-interval": ("basin", {"sheets": "depth_interval"}),
    "rhine-atlas": ("rhine", {"sheets": "f0", "tile_scale": 150_000}),
}


def save(source: Path | io.BytesIO, name: str) -> None:
    """At most WIDTH pixels wide and in 256 colours, since the manual ships inside the plugin."""
    with Image.open(source) as opened:
        picture = opened.convert("RGB")
    picture.thumbnail((WIDTH, 10 * WIDTH), Image.Resampling.BOX)
    picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
    picture.save(IMAGES / f"{name}.png", optimize=True)
    print(IMAGES / f"{name}.png")


def draw_figures(study: Path) -> None:
    survey = study / "survey.gpkg"
    pairs, stations = (geopandas.read_file(survey, layer=layer) for layer in ("boreholes", "stations"))
    calibration = read_calibration(study / "calibration.json")
    with drawing():
        figures = {
            "basin-station": station_figure(Survey(survey).result(STATION).interpret()),
            "basin-calibration": relation_figure(calibration, pairs, stations["f0"].to_numpy(float)),
        }
    for name, figure in figures.items():
        save(io.BytesIO(png_bytes(figure, dpi=110)), name)


def draw_sheets(scratch: Path) -> None:
    with headless_qgis():
        from microzone.processing_algorithms.cartography.production import Order, print_sheets

        for name, (example, settings) in SHEETS.items():
            order = Order(
                SheetSettings(map_resolution=240, **EXAMPLES[example], **settings), scratch / example
            )
            pages = print_sheets(order, scratch / f"{name}.png", None, None, Progress())
            save(scratch / (f"{name}_{pages}.png" if pages > 1 else f"{name}.png"), name)


def draw_report(study: Path) -> None:
    """The summary beside the page of the second zone."""
    report = study / "report.pdf"
    texts = subprocess.check_output(["pdftotext", report, "-"], text=True).split("\f")
    spread = Image.new("RGB", (2 * 1240 + 12, 1754), "#c5cad0")
    for place, title in enumerate(("Summary", "Zone 2")):
        page = str(1 + next(number for number, text in enumerate(texts) if text.startswith(title)))
        pixels = subprocess.check_output(["pdftoppm", "-r", "150", "-f", page, "-l", page, report])
        spread.paste(Image.open(io.BytesIO(pixels)), (1252 * place, 0))
    spread.save(study / "spread.png")
    save(study / "spread.png", "basin-report")


def take_screenshots(study: Path) -> None:
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1300x900x24 -nolisten tcp"]
    qgis = [TOOLS / "qgis-env", "qgis", "--nologo", "--noversioncheck", "--code", TOOLS / "screenshots.py"]
    environment = {**os.environ, "QT_QPA_PLATFORM": "xcb", "MICROZONE_STATION": REVIEWED}
    environment["TMPDIR"] = tempfile.mkdtemp(dir=study.parent)  # else QGIS marks each layer as temporary
    subprocess.run([*screen, *qgis], cwd=study, env=environment, check=True, timeout=300)
    for name in ("dialog", "review"):
        save(study / f"{name}.png", name)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for example, flags in (("rhine", ["--no-maps"]), ("basin", [])):
            command = ["-m", "microzone", "example", example, *flags, "--out", scratch / example]
            subprocess.run([sys.executable, *command], check=True)
        draw_figures(scratch / "basin")
        draw_report(scratch / "basin")
        take_screenshots(scratch / "basin")
        draw_sheets(scratch)


if __name__ == "__main__":
    main()
