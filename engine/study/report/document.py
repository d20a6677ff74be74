"""report.html: the whole study, for its client."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any, Callable

import numpy as np
from matplotlib.figure import Figure

from .... import __version__
from ...catalogue.map_settings import MapSettings
from ...catalogue.products import BOUNDS, in_order, product
from ...catalogue.site_codes import CODES
from ...core.progress import Progress
from ...core.wording import and_list, count, typeset
from ...formats.artwork import read_logo
from ...ground.settings import AmplificationSettings, SiteClassSettings
from ...reports import html
from ...reports.calibration import calibration_chapter, relation_chapter
from ...reports.chapter import Chapter, document
from ...reports.earthquake import town_response_chapter
from ...reports.ground_model import ground_model_chapter
from ...reports.ground_response import amplification_chapter, site_class_chapter
from ...reports.interpolation import interpolation_chapter
from ...reports.map_content import raster_quantity
from ...reports.maps import frequency_map, study_map, zones_map
from ...reports.section import sections_chapter
from ...reports.zone_figures import MAX_PAGES, zones_drawing
from ...reports.zone_pages import ZoneContext, zone_chapters
from ...site.assumptions import model_note
from ...steps.ground.portraits import Zonation
from ...steps.maps.microzones import DECIDING
from ...zones.buildings_settings import BuildingSettings
from ...zones.distinct import LEAST_RATIO
from ..results import Study
from ..settings import StudySettings
from . import tables
from .figures import curves_figure
from .references import references
from .settings import ReportSettings
from .station_sheets import station_sheets
from .summary import summary, zone_table

_MAP_DPI = 120
_DECIDING = {"f0": "f₀", "depth": "depth to bedrock", "vs30": "Vs30"}


def study_report(study: Study, settings: StudySettings, progress: Progress) -> str:
    """One page that needs no other file and no network."""
    style, code = settings[MapSettings], CODES[settings[SiteClassSettings].site_code].name
    zones, sketch = [], ""
    warnings = list(dict.fromkeys([*study.omissions, *progress.warnings]))
    if zonation := study.zonation:
        zones = [
            Chapter("", _zoning(study, zonation, settings)),
            *zone_chapters(ZoneContext(zonation, settings[BuildingSettings], code)),
        ]
        sketch = html.drawing(
            zones_drawing(zonation, 340 - 50 * bool(study.response) - 40 * bool(zonation.buildings)),
            "The microzones. The legend has the middle two thirds of their values, and the table the "
            "medians.",
        )
    parts = {
        "Summary": [Chapter("", summary(study, code, sketch, style.map_note, len(warnings)), layout="page")],
        "Maps": [Chapter("", _maps(study, style, progress.part(0, 0.6))), sections_chapter(study.sections)],
        "Microzones": zones,
        "Data and method": [
            Chapter("The survey", _survey(study)),
            Chapter("Quality of the measurements", _quality(study)),
            *_results(study, settings),
        ],
        "Assumptions and warnings": [
            Chapter("Assumptions and limits", [html.bullets(_limits(study))]),
            Chapter("Warnings", [html.bullets(warnings)]),
            Chapter("Excluded data", tables.left_out(study, settings)),
            Chapter("References", [html.bullets(references(study))]),
        ],
        "Appendix: inputs and results": [
            Chapter("Stations", tables.stations(study)),
            Chapter("How the tables were read", tables.readings(study)),
            Chapter("Settings and inputs", [*tables.settings(study, settings), *tables.inputs(study)]),
        ],
        "Appendix: station sheets": [
            Chapter("", station_sheets(study, settings[ReportSettings].station_sheets, progress.part(0.9, 1)))
        ],
    }
    progress.update(1.0)
    return document(style.map_title, _cover(study, style), parts)


def _cover(study: Study, style: MapSettings) -> str:
    facts = {
        "Client": style.map_client,
        "Prepared by": style.map_author,
        "Signature": "\u00a0" * bool(style.map_author),
        "Date": style.map_date or date.today().isoformat(),
        "Note": style.map_note,
        "Software": f"Microzone {__version__}",
    }
    subtitle = "Report on the local seismic response of the ground"
    return "".join(
        [
            html.picture(*read_logo(study.logo), "logo") if study.logo else "",
            html.heading(style.map_title, 1),
            html.paragraph(subtitle),
            html.picture(zones_drawing(study.zonation, 300).encode(), "svg+xml", "emblem")
            if study.zonation
            else "",
            html.facts((name, value) for name, value in facts.items() if value),
        ]
    )


def _zoning(study: Study, zonation: Zonation, settings: StudySettings) -> list[str]:
    names = [_DECIDING.get(name, "the amplification factors") for name in DECIDING if name in study.rasters]
    geology = " No zone crosses a boundary between the geological units." * (study.zones is not None)
    law = {
        "ec8": "the formula of Eurocode 8, T = Ct·H^0.75",
        "storeys": f"{settings[BuildingSettings].period_per_storey:g} s a storey",
        "power": "the power law in the settings",
    }[settings[BuildingSettings].period_law]
    return [
        html.paragraph(
            f"The cells of the maps were grouped by {and_list(list(dict.fromkeys(names)))}. Small patches "
            "joined their most similar neighbour. The number of groups was lowered until every two "
            "neighbouring zones differed, in at least one of these, by more than half its typical 90% "
            f"interval and by at least {LEAST_RATIO - 1:.0%}.{geology} Where the ground changes gradually, a "
            "boundary is a convention, and places on its two sides are alike."
        ),
        *zone_table(zonation, tables.MAX_ROWS),
        html.paragraph(
            "Values are medians over each zone's cells, so they differ from those of single stations. The "
            "class is the one mapped on most of the zone, and its probability is the median there. A zone's "
            "typical place is a cell whose values are closest to its medians."
        ),
        html.paragraph(
            f"Where a building's period is not given, it follows from its height by {typeset(law)}. "
            "Resonance is high where the frequencies of building and ground are within "
            f"{settings[BuildingSettings].high_within:g}%, and moderate within "
            f"{settings[BuildingSettings].moderate_within:g}%. These limits are a screening convention, from "
            "no code. Real periods vary widely, and lengthen with damage."
        ),
        html.paragraph(f"The {MAX_PAGES} largest zones have a page.")
        if len(zonation.layer) > MAX_PAGES
        else "",
    ]


def _limits(study: Study) -> Iterator[str]:
    yield (
        "The ground is taken as level layers over bedrock, and the H/V peak as their resonance. "
        "Bedrock means the stiff material that causes it, which need not be the geological basement."
    )
    if study.rasters:
        yield (
            "Between stations the maps are interpolated. A feature narrower than their spacing can be missed."
        )
    if study.town:
        yield (
            "Depth is inferred from f₀, and is least certain far from boreholes, at steep basin edges, and "
            "where the sediments change."
        )
        yield model_note(study.town.model)
        yield (
            "Amplification at f₀ is the linear response to weak shaking. "
            + "FA and PGA apply only to the stated shaking on rock, under the assumptions of their chapter. "
            * bool(study.response)
            + "Basin edges and topography are not modelled."
        )
        yield "Nine values in ten should lie within a 90% interval, if these assumptions are right."
    yield (
        "Liquefaction, landslides and surface faulting were not studied. The results do not replace a "
        "site-specific investigation."
    )


def _span(values: object, unit: str = "") -> str | None:
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    if not len(known):
        return None
    low, middle, high = (html.number(float(value)) for value in np.percentile(known, [0, 50, 100]))
    unit = f" {unit}" if unit else ""
    return f"{low} to {high}{unit}, median {middle}{unit}"


def _survey(study: Study) -> list[str]:
    stations = study.stations
    used = stations[stations["used"]]
    outcrops = int(stations["outcrop"].sum())
    facts: list[tuple[str, object]] = [
        (
            "Stations",
            f"{len(stations):,}, of which {len(used):,} give a usable f₀"
            + (f" and {outcrops:,} are on outcrop" if outcrops else ""),
        ),
        ("f₀ at the stations", _span(used["f0"], "Hz")),
        ("H/V amplitude at the stations", _span(used["a0"])),
    ]
    if study.calibration:
        relation = study.calibration.pooled
        error = (
            None
            if relation.loo_rmse is None
            else f"{html.number(relation.loo_rmse)} m (root mean square, each borehole left out in turn)"
        )
        facts += [
            (
                "Relation between f₀ and depth",
                study.calibration.description.replace(relation.equation, typeset(relation.equation)),
            ),
            ("Error at the boreholes", error),
            ("Bedrock depth at the stations", _span(used["depth"], "m")),
        ]
        if extrapolated := int(used["extrapolated"].sum()):
            facts.append(("Outside the relation's range", count(extrapolated, "station")))
    facts.append(("Coordinate system", stations.crs.name if stations.geometry.notna().any() else None))
    if study.rasters:
        facts.append(("Cell size", f"{next(iter(study.rasters.values())).grid.cell_size:g} m"))
    return [html.facts((name, value) for name, value in facts if value)]


def _maps(study: Study, style: MapSettings, progress: Progress) -> list[str]:
    stations, rasters, basemap = study.stations, study.rasters, study.basemap
    if stations.geometry.isna().all():
        return []
    sites: dict[str, Any] = {"boreholes": study.boreholes, "profiles": study.layers().get("profiles")}
    maps: list[tuple[Callable[[], Figure], str]] = []
    if study.zonation:
        draw = partial(zones_map, study.zonation.layer, stations, style, **sites, basemap=basemap)
        maps.append((draw, "The microzones, and the measurements on which they rest."))
    peaks = ["Resonance frequency at the stations.", "The second, higher peak."]
    for peak in range(1 + bool((stations["used"] & stations["f1"].notna()).any())):
        maps.append((partial(frequency_map, stations, style, peak=peak, basemap=basemap), peaks[peak]))
    for stem in in_order(list(rasters)):
        if product(stem).sheet and not stem.endswith(BOUNDS[1:]):
            mapped = raster_quantity(rasters[stem])
            draw = partial(study_map, stem, rasters, stations, style, **sites, basemap=basemap)
            maps.append((draw, f"{mapped.label}. {mapped.note}"))
    parts = []
    for done, (figure, caption) in enumerate(maps):
        progress.update(done / len(maps))
        parts.append(html.figure(figure(), caption, _MAP_DPI, half_page=True))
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
    if study.town and study.checks:
        yield ground_model_chapter(study.checks, study.stations)
        curves = {station: result.curve for station, result in study.curves.items()}
        yield amplification_chapter(study.stations, study.transfer, settings[AmplificationSettings], curves)
        yield site_class_chapter(
            study.stations, settings[SiteClassSettings], model_note(study.town.model, ("rock_vs",))
        )
    if study.response:
        yield town_response_chapter(study.response)
