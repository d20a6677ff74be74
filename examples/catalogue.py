"""The bundled examples. Standard library only, until one is prepared."""

from __future__ import annotations

import shutil
from pathlib import Path

from ..engine.formats.atomic import atomic_path

EXAMPLES = ("rhine", "basin")


def prepare(name: str, folder: str | Path) -> dict[str, str]:
    """Put the example's input into the folder, and return its parameters for `microzone:microzonation`."""
    folder = Path(folder)
    if name == "basin":
        from .basin import CRS, write_basin

        files = {role.upper(): str(path) for role, path in write_basin(folder).items()}
        return {**files, "CRS": CRS, "MAP_TITLE": "Synthetic basin", "MAP_NOTE": "All data are synthetic."}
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
