"""MASW: from a folder of shot gathers to a dispersion curve."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...arrays.curve import SitePosition
from ...arrays.gather import prepare_shot
from ...arrays.masw import MaswResult, analyse_shots
from ...arrays.settings import MaswSettings
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count
from ...formats.gathers.scan import scan_gathers
from ...formats.pick_decisions import find_decisions
from ...formats.positions import parse_crs, transform

# Spreads farther apart than this, in metres, are hardly one site.
_SITE_WIDTH = 500.0


def masw(
    shots: str | Path,
    settings: MaswSettings | None = None,
    *,
    position: SitePosition | None = None,
    decisions: str | Path | None = None,
    progress: Progress | None = None,
) -> MaswResult:
    """The dispersion curve of one site, from a folder of gathers or one file.

    A file that cannot be used is left out with a warning. `position` overrides that of the headers, and
    `decisions` is a file to use in place of the one kept with the shots.
    """
    settings, progress, source = settings or MaswSettings(), progress or Progress(), Path(shots)
    decided = find_decisions(source, "masw", decisions, progress)
    faults: list[str] = []
    prepared, centres = [], []
    for gather in scan_gathers(source, settings.sampling_rate, faults, progress.part(0, 0.4)):
        try:
            prepared.append(prepare_shot(gather, settings, progress))
        except InputError as error:
            faults.append(f"{gather.name}: {error}")
            continue
        if gather.centre:
            centres.append((gather.centre, gather.geographic))
    if not prepared:
        raise InputError(
            f"No shot in {source} can be used. {' '.join(faults[:3])}"
            if faults
            else f"{source} contains no shot gather. "
            "Give a folder with SEG-2, SEG-Y, SU or text files directly in it."
        )
    for fault in faults:
        progress.warn(f"A shot was left out. {fault}")
    layouts = len({shot.layout for shot in prepared})
    progress.info(f"{count(len(prepared), 'shot')} in {count(layouts, 'layout')} of source and geophones.")
    result = analyse_shots(prepared, settings, progress.part(0.4, 1), decided)
    site = settings.site or (source.stem if source.is_file() else source.resolve().name)
    position = position or _header_position(centres, settings, progress)
    return replace(result, curve=replace(result.curve, site=site, position=position))


def _header_position(
    centres: list[tuple[tuple[float, float], bool]], settings: MaswSettings, progress: Progress
) -> SitePosition | None:
    if not centres:
        return None
    geographic = any(kind for _, kind in centres)
    x, y = np.array([centre for centre, kind in centres if kind == geographic]).T
    if not geographic:
        if not settings.crs:
            progress.warn(
                "The headers contain map coordinates. Give their CRS, and the curve will be located."
            )
            return None
        x, y = transform(x, y, parse_crs(settings.crs), "EPSG:4326")
    if not (np.all(np.abs(x) <= 180) and np.all(np.abs(y) <= 90)):
        progress.warn(
            "The coordinates in the headers are impossible in their CRS, so the curve is not located."
        )
        return None
    width = 111_000 * np.hypot(np.ptp(x) * np.cos(np.radians(y[0])), np.ptp(y))
    if width > _SITE_WIDTH:
        progress.warn(
            f"The spreads lie {width:,.0f} m apart, and were stacked as one site. Give each site a folder."
        )
    return SitePosition(float(np.median(x)), float(np.median(y)))
