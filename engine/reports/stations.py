"""A report with a page for each station."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..formats.atomic import atomic_path, write_text
from ..noise.result import StationResult
from .station_pages import StationPage, html_report, html_section, write_pdf

#: A page is about 200 kB; browsers give up not far above this.
MAX_PAGES = 2000


def stationreports(
    stations: GeoDataFrame | None,
    results: Mapping[str, StationResult],
    path: str | Path,
    *,
    progress: Progress | None = None,
) -> int:
    """Write HTML or PDF, by the path's extension, and return the number of station pages.

    `stations` chooses and orders the pages; without it every result gets one. Where its f0 is no longer
    the result's, the page shows the table's.
    """
    path, progress = Path(path), progress or Progress()
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"{path.name}: station reports are HTML or PDF. End the name in .html or .pdf.")
    if stations is None:
        pages = [StationPage(name, result) for name, result in results.items()]
    else:
        pages = [_page(row, results.get(row["id"]), stations.crs) for row in stations.to_dict("records")]
    drawn = sum(page.result is not None for page in pages)
    if not drawn:
        raise InputError("No station's id is among the curves. Give the stations and the curves of one run.")
    if drawn > MAX_PAGES:
        raise InputError(
            f"{drawn:,} stations are too many for one report. Select up to {MAX_PAGES:,} at a time."
        )
    if missing := [page.id for page in pages if page.result is None]:
        progress.warn(f"There is no curve, and so no page, for {listing(missing, 'station')}.")
    if path.suffix.lower() == ".pdf":
        with atomic_path(path) as scratch:
            write_pdf(scratch, _counted(pages, progress))
    else:
        numbered = enumerate(_counted(pages, progress))
        sections = [html_section(page, page.result, f"s{place}") for place, page in numbered if page.result]
        write_text(path, html_report(pages, sections))
    return drawn


def _counted(pages: Sequence[StationPage], progress: Progress) -> Iterator[StationPage]:
    for done, page in enumerate(pages):
        progress.update(done / len(pages))
        yield page


def _page(row: Mapping[str, Any], result: StationResult | None, crs: Any) -> StationPage:
    point, position = row["geometry"], ""
    if hasattr(point, "x") and crs is not None:
        digits = 6 if crs.is_geographic else 0
        position = f"{point.x:.{digits}f}, {point.y:.{digits}f} ({crs.name})"
    result, suggested = result and _as_in_table(result, row), row.get("f0_suggested")
    is_open = isinstance(suggested, float) and suggested > 0 and result and not result.decision.sets_outcome
    note = row["note"] or "It has no curve."
    return StationPage(row["id"], result, position, note, suggested if is_open else None)


def _as_in_table(result: StationResult, row: Mapping[str, Any]) -> StationResult:
    """The maps follow the station table, so the page must too, even after an edit by hand."""
    own, decision = result.fields, result.decision
    # Only H/V results have a verdict on velocity inversion; the table's f0 is not a pick on an S/R curve.
    if own["velocity_inversion"] is None:
        return result
    if row["status"] == "flat" and own["status"] != "flat":
        decision = dataclasses.replace(decision, f0=None, flat=True)
    elif row["f0"] > 0 and not math.isclose(row["f0"], own["f0"] or 0, rel_tol=0.01):
        decision = dataclasses.replace(decision, f0=row["f0"], flat=False)
    decision = dataclasses.replace(decision, exclude=bool(row["exclude"]))
    return result if decision == result.decision else result.decided(decision)
