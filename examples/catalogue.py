"""The bundled examples. Standard library only, until one is prepared."""

from __future__ import annotations

import shutil
from pathlib import Path

from ..engine.core.progress import Progress
from ..engine.formats.atomic import atomic_path

EXAMPLES = ("rhine", "basin")


def prepare(name: str, folder: str | Path, progress: Progress | None = None) -> dict[str, str]:
    """Put the example's input into the folder, and return its parameters for `microzone:microzonation`."""
    folder = Path(folder)
    if name == "basin":
        from .town import write_town

        return write_town(folder, progress or Progress())
    files = {
        "STATIONS": "stations.csv",
        "BOREHOLES": "boreholes.csv",
        "SECTIONS": "sections.geojson",
        "BARRIERS": "faults.geojson",
    }
    for file in (*files.values(), "README.md"):
        with atomic_path(folder / file) as scratch:
            shutil.copyfile(Path(__file__).parent / name / file, scratch)
    return {
        **{role: str(folder / file) for role, file in files.items()},
        "CRS": "EPSG:31466",
        "MAP_TITLE": "Western Lower Rhine Embayment",
        "MAP_NOTE": "Data: Ibs-von Seht & Wohlenberg (1999), Table 1. The fault's trace is approximate.",
    }
