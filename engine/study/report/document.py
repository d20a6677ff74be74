"""report.html: the whole study, for its client."""

from __future__ import annotations

from datetime import date

import numpy as np

from ...catalogue.map_settings import MapSettings
from ...catalogue.products import BOUNDS, in_order, product, quantity
from ...core.progress import Progress
from ...core.wording import count
from ...ground.settings import AmplificationSettings, ColumnSettings, SiteClassSettings
from ...reports import html
from ...reports.calibration import calibration_fragment, relation_fragment
from ...reports.ground_response import amplification_fragment, site_class_fragment
from ...reports.interpolation import interpolation_section
from ...reports.map_content import raster_quantity
from ...reports.maps import frequency_map, raster_map
from ...reports.section import sections_fragment
from ..results import Study
from ..settings import StudySettings
from . import tables as study_tables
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
    chapters = {
        "Summary": _summary(study),
        "Maps": _maps(study, style, progress.part(0, 0.6)),
        "Quality of the measurements": _quality(study),
        "Calibration": _calibration(study, progress.part(0.6, 0.8)),
        "Interpolation": _interpolation(study),
        "Sections": [sections_fragment(study.sections)] if study.sections else [],
        "Ground response": _response(study, settings),
        "Left out, and why": study_tables.left_out(study, settings),
        "Warnings": [html.bullets(note for note in progress.warnings if note not in study.omissions)],
        "Stations": study_tables.stations(study),
        "Settings and inputs": [*study_tables.settings(study, settings), *study_tables.inputs(study)],
        "References": [html.bullets(references(study))],
    }
    progress.update(1.0)
    written = [
        (f"chapter-{n}", title, parts) for n, (title, parts) in enumerate(chapters.items()) if any(parts)
    ]
    byline = [
        f"Prepared by {style.map_author}" if style.map_author else "",
        f"Client: {style.map_client}" if style.map_client else "",
        style.map_date or date.today().isoformat(),
    ]
    return html.page(
        style.map_title,
        html.paragraph(" · ".join(filter(None, byline))),
        html.contents((anchor, title) for anchor, title, _ in written),
        *(html.heading(title, anchor=anchor) + "\n".join(parts) for anchor, title, parts in written),
    )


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
    facts.append(("Coordinate system", stations.crs.name))
    if study.rasters:
        facts.append(("Cell size", f"{next(iter(study.rasters.values())).grid.cell_size:g} m"))
    return [
        *map(html.notice, study.omissions),
        html.facts((name, value) for name, value in facts if value),
        html.paragraph(_LIMITS) if study.calibration else "",
    ]


def _maps(study: Study, style: MapSettings, progress: Progress) -> list[str]:
    stations, rasters = study.stations, study.rasters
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
    parts = study_tables.quality(study)
    if study.curves:
        figure, caption = curves_figure(study)
        parts.append(html.figure(figure, caption))
    return parts


def _calibration(study: Study, progress: Progress) -> list[str]:
    f0 = study.stations["f0"][study.stations["used"]].to_numpy(dtype=float)
    if study.fit:
        return [calibration_fragment(study.fit, f0, progress)]
    return [relation_fragment(study.calibration, f0)] if study.calibration else []


def _response(study: Study, settings: StudySettings) -> list[str]:
    if study.calibration is None:
        return []
    column = settings[ColumnSettings]
    curves = {station: result.curve for station, result in study.curves.items()}
    return [
        amplification_fragment(
            study.stations, study.calibration, settings[AmplificationSettings], column, curves
        ),
        site_class_fragment(study.stations, study.calibration, settings[SiteClassSettings], column),
    ]


def _interpolation(study: Study) -> list[str]:
    return [
        html.heading(quantity(name).label, 3) + interpolation_section(validation)
        for name, validation in study.validations.items()
    ]
