"""Redraws the pictures in docs/images from the bundled examples. Run it with `make pictures`."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from microzone.engine.catalogue.map_settings import SheetSettings
from microzone.engine.core.progress import Progress
from microzone.processing_algorithms.cartography.application import headless_qgis

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
WIDTH = 1300
EXAMPLES = {
    "rhine": {
        "map_title": "Lower Rhine Embayment",
        "map_note": "Data: Ibs-von Seht & Wohlenberg (1999).",
    },
    "basin": {"map_title": "Synthetic basin"},
}
#: File stem: the example, and the settings of the sheet. Of an atlas, the last page is kept.
PICTURES = {
    "rhine-depth": ("rhine", {"sheets": "depth"}),
    "basin-frequency": ("basin", {"sheets": "frequency"}),
    "basin-depth-interval": ("basin", {"sheets": "depth_interval"}),
    "rhine-atlas": ("rhine", {"sheets": "f0", "tile_scale": 150_000}),
}


def shrink(source: Path, target: Path) -> None:
    with Image.open(source) as page:
        smaller = page.convert("RGB").resize((WIDTH, WIDTH * page.height // page.width), Image.Resampling.BOX)
    smaller.save(target, optimize=True)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, headless_qgis():
        from microzone.processing_algorithms.cartography.production import Order, print_sheets

        for example in EXAMPLES:
            command = ["-m", "microzone", "example", example, "--no-maps", "--out", Path(scratch, example)]
            subprocess.run([sys.executable, *command], check=True)
        for name, (example, settings) in PICTURES.items():
            order = Order(
                SheetSettings(map_resolution=240, **EXAMPLES[example], **settings), Path(scratch, example)
            )
            pages = print_sheets(order, Path(scratch, f"{name}.png"), None, None, Progress())
            shrink(
                Path(scratch, f"{name}_{pages}.png" if pages > 1 else f"{name}.png"), IMAGES / f"{name}.png"
            )
            print(IMAGES / f"{name}.png")


if __name__ == "__main__":
    main()
