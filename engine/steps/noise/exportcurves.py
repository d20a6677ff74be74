"""Each station's H/V curve as a file for other programs."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count, listing
from ...formats.atomic import safe_file_name, write_text
from ...formats.curves import curves_frame
from ...formats.geopsy_hv import OWN_CATEGORY, format_hv
from ...formats.positions import coordinates
from ...formats.recordings.settings import CurveExportSettings
from ...formats.tables import write_table
from ...noise.result import StationResult

_OWN_TABLE = "id,frequency,hv,hv_low,hv_high,ci95_low,"


def exportcurves(
    results: Mapping[str, StationResult],
    folder: str | Path,
    stations: GeoDataFrame | None = None,
    settings: CurveExportSettings | None = None,
    *,
    progress: Progress | None = None,
) -> dict[str, Path]:
    """Write one file for each station, and return the files by id.

    With `stations`, only those are written, and .hv files carry their positions in the stations' CRS.
    """
    settings, progress = settings or CurveExportSettings(), progress or Progress()
    places: dict[str, tuple[float, ...]] = dict.fromkeys(results, (0.0, 0.0, 0.0))
    if stations is not None:
        rows = np.nan_to_num(np.column_stack([*coordinates(stations), stations["elevation"]]).astype(float))
        places = {name: tuple(row) for name, row in zip(stations["id"], rows) if name in results}
        if not places:
            raise InputError(
                f"None of the stations ({listing(stations['id'], most=3)}) has a curve "
                f"({listing(results, most=3)}). Give the stations and the curves of one run."
            )
        if lacking := [name for name in stations["id"] if name not in results]:
            progress.warn(f"There is no curve to export for {listing(lacking, 'station')}.")
    taken: set[str] = set()
    paths = {name: Path(folder, f"{safe_file_name(name, taken)}.{settings.format}") for name in places}
    if foreign := [path.name for path in paths.values() if _is_foreign(path)]:
        raise InputError(
            f"{folder} already contains {listing(foreign, 'file', 3)} that Microzone did not write, and "
            "would be replaced. Choose another folder."
        )
    for done, (name, path) in enumerate(paths.items()):
        progress.update(done / len(paths))
        if settings.format == "hv":
            write_text(path, format_hv(results[name].curve, results[name].fields, places[name]))
        else:
            write_table(path, curves_frame([results[name]], archive=False))
    if renamed := [f"{name} as {path.name}" for name, path in paths.items() if name and path.stem != name]:
        progress.info(f"Written under a name that a file can have: {listing(renamed)}.")
    progress.info(f"Wrote {count(len(paths), 'curve')} to {folder}.")
    return paths


def _is_foreign(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8", errors="replace") as file:
            head = file.read(1024)
    except OSError:
        return False  # absent, or writing will say what is wrong
    return OWN_CATEGORY not in head and not head.startswith(_OWN_TABLE)
