"""The study on one page, for a reader who is no specialist. All its numbers are those of the zones' pages."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ...core.wording import and_list, count
from ...reports import html
from ...reports.zone_figures import largest, zone_names
from ...reports.zone_pages import SURE, percent, storeys
from ...steps.ground.portraits import Zonation
from ...zones.rounding import rounded, span
from ..results import Study

MAX_ROWS = 12
_BANDS = {
    "fa_0p1_0p5s": "low buildings (periods of 0.1–0.5 s)",
    "fa_0p4_0p8s": "medium ones (0.4–0.8 s)",
    "fa_0p7_1p1s": "tall ones (0.7–1.1 s)",
}


def summary(study: Study, code: str, figure: str, note: str, warnings: int) -> list[str]:
    """`figure` is the map of the zones, and `note` the user's own text."""
    parts, zonation = [html.paragraph(f"{_purpose(study)} {note}".strip())], study.zonation
    if zonation:
        findings = (
            _ground(zonation),
            _classes(zonation, code),
            _shaking(study, zonation),
            _buildings(zonation),
        )
        parts += [html.bullets(filter(None, findings)), figure, *zone_table(zonation, MAX_ROWS)]
        parts.append(html.paragraph(" ".join(_conclusion(zonation)), lead="Conclusion."))
    else:
        f0 = study.stations["f0"][study.stations["used"]]
        where = f"at the {count(len(f0), 'station')} with a usable peak"
        found = f"f₀ is {span(f0.min(), f0.max(), ' to ')} Hz {where}."
        parts.append(html.paragraph(found) if len(f0) else "")
    caution = f"Read the results with the {count(warnings, 'warning')} under “Assumptions and warnings”."
    # What a full study lacks is detail, and stands among the warnings.
    lacking = () if zonation and study.town else study.omissions
    return [*parts, *map(html.notice, lacking), html.paragraph(caution) if warnings else ""]


def _purpose(study: Study) -> str:
    sources = [f"{count(len(study.stations), 'station')} of ambient vibration"]
    sources += [count(len(study.boreholes), "borehole")] if study.boreholes is not None else []
    sources += (
        [count(len(study.town.profiles), "velocity profile")] if study.town and study.town.profiles else []
    )
    area = f" over {rounded(study.zonation.layer['area_km2'].sum())} km²" if study.zonation else ""
    return (
        "Soft ground shakes more than rock in an earthquake, and most at its own resonance frequency, f₀. A "
        f"building of the same frequency is shaken hardest. This study examines the ground{area}, from "
        f"{and_list(sources)}. It does not say how likely an earthquake is."
    )


def _ends(zonation: Zonation, name: str) -> tuple[Any, Any] | None:
    """The rows of the zones with the lowest and the highest median. Rock has no f0 to amplify at."""
    rows = [
        zone.row
        for zone in zonation.portraits
        if zone.row.get(f"{name}_median", -1) >= 0 and not (zone.on_rock and name in ("f0", "amplification"))
    ]
    rows.sort(key=lambda row: row[f"{name}_median"])
    return (rows[0], rows[-1]) if rows else None


def _between(zonation: Zonation, name: str, unit: str) -> str:
    if not (ends := _ends(zonation, name)):
        return ""
    low, high = (rounded(row[f"{name}_median"]) for row in ends)
    if low == high:
        return f"{low}{unit}"
    return f"from {low}{unit} in zone {ends[0]['zone']} to {high}{unit} in zone {ends[1]['zone']}"


def _ground(zonation: Zonation) -> str:
    size = len(zonation.portraits)
    text = (
        f"The area falls into {size} zones."
        if size > 1
        else "The data show no difference large and certain enough to divide the area."
    )
    if depths := _between(zonation, "depth", " m"):
        text += f" The typical depth to bedrock is {depths}."
    if frequencies := _between(zonation, "f0", " Hz"):
        text += f" The typical f₀ is {frequencies}."
    return text


def _classes(zonation: Zonation, code: str) -> str:
    if not zonation.class_shares:
        return ""
    shares = [f"{letter} on {share:.0%}" for letter, share in zonation.class_shares.items() if share >= 0.005]
    return (
        f"The site class under {code}, where A is the hardest ground, is most probably "
        f"{and_list(shares)} of the area. Vs30, the measure of stiffness on which it rests, is "
        f"typically {_between(zonation, 'vs30', ' m/s')}."
    )


def _differ(ends: tuple[Any, Any], name: str) -> bool:
    """Whether each of the two medians is outside the other's interval."""
    low, high = ends
    return bool(
        low[f"{name}_upper"] < high[f"{name}_median"] and high[f"{name}_lower"] > low[f"{name}_median"]
    )


def _shaking(study: Study, zonation: Zonation) -> str:
    factors = []
    for name, buildings in _BANDS.items():
        if ends := _ends(zonation, name):
            where = f" (zone {ends[1]['zone']})" if _differ(ends, name) else ""
            factors.append(f"{rounded(ends[1][f'{name}_median'])}{where} for {buildings}")
    if factors and study.shaking:
        flagged = study.response.flagged if study.response else 0
        return (
            f"In the earthquake that was modelled ({study.shaking.target.pga:.2g} g on rock), a zone "
            f"typically multiplies the shaking by up to {and_list(factors)}."
            + f" On {max(flagged, 0.01):.0%} of the area these factors are not credible."
            * bool(flagged)
        )
    if not (ends := _ends(zonation, "amplification")):
        return ""
    if _differ(ends, "amplification"):
        size = f"by a factor of {_between(zonation, 'amplification', '').removeprefix('from ')}."
    else:
        size = f"{span(ends[0]['amplification_median'], ends[1]['amplification_median'], ' to ')} times"
        size += "; the zones differ in this by less than its uncertainty." if ends[0] is not ends[1] else "."
    return f"At f₀, the sediments are modelled to amplify weak shaking {size} This is not a design value."


def _buildings(zonation: Zonation) -> str:
    tally = Counter(zonation.buildings)
    if not tally:
        return ""
    unknown = f" For {tally['unknown']:,} it is not known." * bool(tally["unknown"])
    return (
        f"Of {count(sum(tally.values()), 'building')}, {tally['high']:,} may resonate with the ground "
        f"beneath them (high resonance), and {tally['moderate']:,} come near it.{unknown} This is a "
        "screening, not an assessment of any building."
    )


def _conclusion(zonation: Zonation) -> Iterator[str]:
    rows = [zone.row for zone in zonation.portraits]
    if (most := max(rows, key=lambda row: row.get("buildings_high", 0))).get("buildings_high"):
        yield (
            f"Zone {most['zone']} has the most buildings that may resonate, so checks of buildings could "
            "start there."
        )
    if any(map(storeys, rows)):
        yield "New buildings of the heights in the table deserve a check for resonance in their zone."
    if not zonation.class_shares:
        yield "Without boreholes or velocity profiles, the study gives no depth, site class or amplification."
    elif unmeasured := [row["zone"] for row in rows if not row.get("profiles")]:
        where = "any zone" if len(unmeasured) == len(rows) else zone_names(unmeasured)
        yield (
            f"No velocity was measured in {where}, so the class is inferred: measure it before it is used "
            "in design."
        )
    if unsure := [row["zone"] for row in rows if row.get("class_probability", 1) < SURE]:
        where = "every zone" if len(unsure) == len(rows) else zone_names(unsure)
        yield f"The class is uncertain (under {SURE:.0%}) in {where}."
    yield (
        "A boundary need not be a sharp change in the ground. The zones guide planning, and do not "
        "replace the investigation of a site."
    )


def _zone_class(row: Any) -> str:
    mostly = "mostly " * (row["site_class_share"] < 90)
    return f"{mostly}{row['site_class']} ({percent(row['class_probability'])})"


def zone_table(zonation: Zonation, most: int) -> list[str]:
    zones, layer = largest(zonation, most), zonation.layer

    def medians(name: str) -> list[str]:
        return [
            "–" if zone.on_rock and name == "f0" else rounded(zone.row[f"{name}_median"]) for zone in zones
        ]

    columns: dict[str, list[Any]] = {
        "Zone": [str(zone.row["zone"]) for zone in zones],
        "Area (km²)": [rounded(zone.row["area_km2"]) for zone in zones],
    }
    titles = {"f0": "f₀ (Hz)", "depth": "Bedrock (m)", "vs30": "Vs30 (m/s)"}
    columns |= {title: medians(name) for name, title in titles.items() if f"{name}_median" in layer}
    if zonation.class_shares:
        columns["Class (probability)"] = [
            _zone_class(zone.row) if zone.class_shares else "–" for zone in zones
        ]
    if bands := [name for name in _BANDS if f"{name}_median" in layer]:
        sizes = ", ".join(_BANDS[name].split()[0] for name in bands)
        columns[f"Amplification for {sizes}"] = [",\u00a0".join(own) for own in zip(*map(medians, bands))]
    columns["Storeys that resonate"] = [storeys(zone.row) or "–" for zone in zones]
    if "buildings" in layer:
        columns["Buildings that may resonate"] = [
            f"{zone.row['buildings_high']:,} of {zone.row['buildings']:,}" if zone.row["buildings"] else "–"
            for zone in zones
        ]
    more = f"These are the {most} largest of {len(layer):,} zones. The layer microzones has them all."
    return [
        html.table(list(columns), zip(*columns.values())),
        html.paragraph(more) if len(layer) > most else "",
    ]
