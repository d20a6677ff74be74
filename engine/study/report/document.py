"""report.html: the whole study, for its client."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

import numpy as np

from ...catalogue.map_settings import MapSettings
from ...catalogue.products import BOUNDS, in_order, product
from ...core.progress import Progress
from ...core.wording import count
from ...ground.settings import AmplificationSettings, SiteClassSettings
from ...reports import html
from ...reports.calibration import calibration_chapter, relation_chapter
from ...reports.chapter import Chapter, document
from ...reports.earthquake import town_response_chapter
from ...reports.ground_model import ground_model_chapter
from ...reports.ground_response import amplification_chapter, site_class_chapter
from ...reports.interpolation import interpolation_chapter
from ...reports.map_content import raster_quantity
from ...reports.maps import frequency_map, raster_map
from ...reports.section import sections_chapter
from ...site.assumptions import model_note
from ..results import Study
from ..settings import StudySettings
from . import tables
from .figures import curves_figure
from .references import references

_MAP_DPI = 115
_LIMITS = (
    "Depth is inferred from the resonance frequency through one relation for the area, and is least certain "
    "far from boreholes, at steep basin edges, and where the sediments change. Amplification is the linear "
    "one-dimensional response of an assumed column: it leaves out soil non-linearity, basin edges and "
    "topography, and does not replace a site-specific study."
)


def study_report(study: Study, settings: StudySettings, progress: Progress) -> str:
    """One page that needs no other file and no network."""
    style = settings[MapSettings]
    chapters = [
        Chapter("Summary", _summary(study)),
        Chapter("Maps", _maps(study, style, progress.part(0, 0.7))),
        Chapter("Quality of the measurements", _quality(study)),
        *_results(study, settings),
        Chapter("Excluded data", tables.left_out(study, settings)),
        Chapter(
            "Warnings", [html.bullets(note for note in progress.warnings if note not in study.omissions)]
        ),
        Chapter("Stations", tables.stations(study)),
        Chapter("How the tables were read", tables.readings(study)),
        Chapter("Settings and inputs", [*tables.settings(study, settings), *tables.inputs(study)]),
        Chapter("References", [html.bullets(references(study))]),
    ]
    progress.update(1.0)
    byline = [
        f"Prepared by {style.map_author}" if style.map_author else "",
        f"Client: {style.map_client}" if style.map_client else "",
        style.map_date or date.today().isoformat(),
    ]
    return document(style.map_title, " · ".join(filter(None, byline)), chapters)


def _span(values: object, unit: str = "") -> str | None:
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    if not len(known):
        return None
    low, middle, high = (html.number(float(value)) for value in np.percentile(known, [0, 50, 100]))
    unit = f" {unit}" if unit else ""
    return f"{low} to {high}{unit}, median {middle}{unit}"


def _summary(study: Study) -> list[str]:
    stations = study.stations
    used = stations[stations["used"]]
    outcrops = int(stations["outcrop"].sum())
    facts: list[tuple[str, object]] = [
        (
            "Stations",
            f"{len(stations):,}, of which {len(used):,} give a usable f0"
            + (f" and {outcrops:,} are on outcrop" if outcrops else ""),
        ),
        ("Resonance frequency f0", _span(used["f0"], "Hz")),
        ("H/V amplitude", _span(used["a0"])),
    ]
    if study.calibration:
        relation = study.calibration.pooled
        error = (
            None
            if relation.loo_rmse is None
            else f"{html.number(relation.loo_rmse)} m (root mean square, each borehole left out in turn)"
        )
        facts += [
            ("Relation between f0 and depth", study.calibration.description),
            ("Error at the boreholes", error),
            ("Bedrock depth at the stations", _span(used["depth"], "m")),
        ]
        if extrapolated := int(used["extrapolated"].sum()):
            facts.append(("Outside the relation's range", count(extrapolated, "station")))
    if "amplification" in study.rasters:
        facts.append(("Modelled amplification at f0", _span(study.rasters["amplification"].values)))
    facts.append(("Coordinate system", stations.crs.name if stations.geometry.notna().any() else None))
    if study.rasters:
        facts.append(("Cell size", f"{next(iter(study.rasters.values())).grid.cell_size:g} m"))
    return [
        *map(html.notice, study.omissions),
        html.facts((name, value) for name, value in facts if value),
        html.paragraph(_LIMITS) if study.calibration else "",
    ]


def _maps(study: Study, style: MapSettings, progress: Progress) -> list[str]:
    stations, rasters = study.stations, study.rasters
    if stations.geometry.isna().all():
        return []
    parts = [
        html.figure(
            frequency_map(stations, style), "Resonance frequency at the stations.", _MAP_DPI, half_page=True
        )
    ]
    if (stations["used"] & stations["f1"].notna()).any():
        parts.append(
            html.figure(
                frequency_map(stations, style, peak=1), "The second, higher peak.", _MAP_DPI, half_page=True
            )
        )
    drawn = [
        stem for stem in in_order(list(rasters)) if product(stem).sheet and not stem.endswith(BOUNDS[1:])
    ]
    for done, stem in enumerate(drawn):
        progress.update(done / len(drawn))
        derived = product(stem).rests_on == "depth"
        figure = raster_map(
            rasters[stem],
            stations,
            study.boreholes if derived or product(stem).drilled else None,
            style,
            uncertainty=rasters["depth_uncertainty"] if derived else None,
            extrapolation=rasters["depth_extrapolation"] if stem == "depth" else None,
        )
        mapped = raster_quantity(rasters[stem])
        parts.append(html.figure(figure, f"{mapped.label}. {mapped.note}", _MAP_DPI, half_page=True))
    return parts


def _quality(study: Study) -> list[str]:
    parts = tables.quality(study)
    if study.curves:
        figure, caption = curves_figure(study)
        parts.append(html.figure(figure, caption))
    return parts


def _results(study: Study, settings: StudySettings) -> Iterator[Chapter]:
    """The chapters that the single algorithms also give."""
    f0 = study.stations["f0"][study.stations["used"]].to_numpy(dtype=float)
    if study.calibration and study.calibration.method != "profiles":
        yield (
            calibration_chapter(study.fit, f0, with_law=False)
            if study.fit
            else relation_chapter(study.calibration, f0)
        )
    yield from map(interpolation_chapter, study.validations.values())
    yield sections_chapter(study.sections)
    if study.town and study.checks:
        yield ground_model_chapter(study.checks, study.stations)
        curves = {station: result.curve for station, result in study.curves.items()}
        yield amplification_chapter(study.stations, study.transfer, settings[AmplificationSettings], curves)
        yield site_class_chapter(
            study.stations, settings[SiteClassSettings], model_note(study.town.model, ("rock_vs",))
        )
    if study.response:
        yield town_response_chapter(study.response)
