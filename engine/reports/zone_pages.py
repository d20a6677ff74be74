"""A page for each microzone. Every sentence is built from the numbers of its `Portrait`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..catalogue.products import quantity
from ..core.wording import and_list, count
from ..steps.ground.portraits import Portrait, Spot, Zonation
from ..zones.buildings import EUROCODE_HEIGHT_LIMIT, MAX_STOREYS, ON_ROCK
from ..zones.buildings_settings import BuildingSettings
from ..zones.rounding import rounded, span
from . import html
from .chapter import Chapter
from .zone_figures import MAX_PAGES, largest, zone_figure, zone_names

#: A class that is less probable than this is said to be uncertain.
SURE = 0.7
_LABELS = {
    "f0": "Resonance frequency f₀ (Hz)",
    "a0": "H/V peak amplitude A₀ (not an amplification)",
    "depth": "Depth to bedrock (m)",
    "vs30": "Vs30 (m/s)",
    "amplification": "Amplification of weak shaking at f₀",
    **{name: quantity(name).caption for name in ("fa_0p1_0p5s", "fa_0p4_0p8s", "fa_0p7_1p1s", "pga")},
}
_STRUCTURES = {
    "concrete_frame": "concrete frames",
    "steel_frame": "steel frames",
    "other": "masonry or walls",
}


@dataclass(frozen=True, eq=False)
class ZoneContext:
    zonation: Zonation
    buildings: BuildingSettings
    #: The name of the building code.
    code: str


def percent(share: float) -> str:
    """Never 0% or 100%, which no model can claim.

    >>> percent(0.784), percent(1.0)
    ('78%', 'over 95%')
    """
    return "over 95%" if share > 0.95 else "under 5%" if share < 0.05 else f"{share:.0%}"


def storeys(row: Mapping[str, Any]) -> str:
    """The storeys that resonate, or "" if none do."""
    low, high = row["storeys_min"], row["storeys_max"]
    if not low > 0:
        return ""
    return (
        f"{low:.0f} or more"
        if high == MAX_STOREYS
        else "–".join(dict.fromkeys((f"{low:.0f}", f"{high:.0f}")))
    )


def zone_chapters(context: ZoneContext) -> list[Chapter]:
    return [
        Chapter(f"Zone {zone.row['zone']}: {_title(zone)}", list(_page(zone, context)), layout="page")
        for zone in largest(context.zonation, MAX_PAGES)
    ]


def _title(zone: Portrait) -> str:
    row, words = zone.row, []
    if zone.on_rock:
        return "probably " * zone.may_be_covered + "rock at or near the surface"
    if "depth_median" in row:
        words.append(f"bedrock at about {rounded(row['depth_median'])} m")
    if row.get("f0_median", 0) > 0:
        words.append(f"f₀ about {rounded(row['f0_median'])} Hz")
    return ", ".join(words)


def _page(zone: Portrait, context: ZoneContext) -> Iterator[str]:
    row = zone.row
    yield html.paragraph(" ".join((*_whereabouts(zone, context.zonation), *_site_class(zone, context.code))))
    yield zone_figure(zone, context.zonation)
    rows = [
        [
            label,
            rounded(row[f"{name}_median"]),
            span(row[f"{name}_p16"], row[f"{name}_p84"]),
            span(row.get(f"{name}_lower", np.nan), row.get(f"{name}_upper", np.nan)),
        ]
        for name, label in _LABELS.items()
        if np.isfinite(row.get(f"{name}_median", np.nan))
        and not (zone.on_rock and name in ("f0", "a0", "amplification"))
    ]
    yield html.table(("On the maps", "Median", "Middle two thirds of the zone", "Typical 90% interval"), rows)
    if row.get("flagged_share", 0) > 0:
        yield html.notice(
            f"On {max(row['flagged_share'], 1):.0f}% of the zone, the strains are too large for the "
            "method or it did not converge. Do not design with FA or PGA there."
        )
    yield html.paragraph(" ".join(_buildings(zone, context.buildings)), lead="Buildings.")
    yield html.paragraph(" ".join(_evidence(zone)), lead="Evidence.")
    yield html.paragraph(" ".join(_next(zone, context.zonation)), lead="What to measure next.")


def _whereabouts(zone: Portrait, zonation: Zonation) -> Iterator[str]:
    row, share = zone.row, zone.row["area_km2"] / zonation.layer["area_km2"].sum()
    if len(zonation.portraits) == 1:
        yield f"This one zone covers the whole mapped area, {rounded(row['area_km2'])} km²."
        return
    where = f", in its {zone.direction}" if zone.direction else ""
    geology = f", on the unit {row['geology']}" if isinstance(row["geology"], str) else ""
    yield (
        f"Zone {row['zone']} covers {rounded(row['area_km2'])} km², {max(share, 0.01):.0%} of the mapped "
        f"area{where}{geology}."
    )
    if zone.neighbours:
        yield f"It borders {zone_names(zone.neighbours)}."
    same = zonation.layer["zone"][zonation.layer["class"] == row["class"]]
    if alike := [number for number in same if number != row["zone"]]:
        yield f"The ground is of the same kind in {zone_names(alike)}."


def _site_class(zone: Portrait, code: str) -> Iterator[str]:
    if not zone.class_shares:
        return
    (main, share), *others = zone.class_shares.items()
    where = "throughout" if share > 0.995 else f"on {share:.0%} of the zone"
    yield (
        f"The most probable site class under {code} is {main} {where}, with a typical probability of "
        f"{percent(zone.row['class_probability'])}."
    )
    if rest := [f"{letter} ({own:.0%})" for letter, own in others if own >= 0.005]:
        yield f"The rest is {and_list(rest)}."


def _buildings(zone: Portrait, settings: BuildingSettings) -> Iterator[str]:
    row = zone.row
    kind = f" ({_STRUCTURES[settings.structure]})" if settings.period_law == "ec8" else ""
    if zone.on_rock:
        yield (
            f"Under less than {ON_ROCK:g} m of cover, buildings are not expected to resonate with the ground."
        )
        if zone.may_be_covered:
            yield (
                f"But the depth is uncertain: up to {rounded(row['depth_upper'])} m of sediments are "
                "possible."
            )
    elif tuned := storeys(row):
        low, high = (row[name] * settings.storey_height for name in ("storeys_min", "storeys_max"))
        height = (
            f"from {low:g} m"
            if row["storeys_max"] == MAX_STOREYS
            else f"about {low:g}" + f"–{high:g}" * (high > low) + " m"
        )
        yield (
            f"Those of {tuned} storey{'s' * (tuned != '1')}{kind}, {height} high, have a frequency within "
            f"{settings.high_within:g}% of the ground's in the middle two thirds of the zone, and may "
            "resonate."
        )
        if settings.period_law == "ec8" and high > EUROCODE_HEIGHT_LIMIT:
            yield f"Above {EUROCODE_HEIGHT_LIMIT:g} m the formula for their period is extrapolated."
    elif row.get("f0_median", 0) > 0:
        yield (
            f"None of 1 to {MAX_STOREYS} storeys{kind} has a frequency within "
            f"{settings.high_within:g}% of the ground's fundamental in the middle two thirds of the zone."
        )
    else:
        yield "There is no map of f₀ here to compare them with."
    if row.get("buildings"):
        unknown = f", and not known for {row['buildings_unknown']:,}" * bool(row["buildings_unknown"])
        yield (
            f"Of the zone's {count(row['buildings'], 'building')}, resonance is high for "
            f"{row['buildings_high']:,} and moderate for {row['buildings_moderate']:,}{unknown}."
        )
    elif "buildings" in row:
        yield "None of the buildings given lies in the zone."


def _metres(distance: float) -> str:
    return f"{rounded(distance / 1000)} km" if distance >= 995 else f"{rounded(distance)} m"


def _evidence(zone: Portrait) -> Iterator[str]:
    row, f0 = zone.row, zone.measured_f0
    if len(f0):
        places = (row["peaks"], "station"), (len(f0) - row["peaks"], "borehole")
        yield (
            f"f₀ was measured at {and_list([count(*own) for own in places if own[0]])} in the zone "
            f"({span(f0.min(), f0.max(), ' to ')} Hz)."
        )
    else:
        yield "No f₀ was measured in the zone."
    if row["outcrops"]:
        yield f"Outcrop was recorded at {count(row['outcrops'], 'station')}."
    if others := row["stations"] - row["peaks"] - row["outcrops"]:
        yield f"{count(others, 'station')} gave no usable peak."
    if "profiles" in row:
        holes = (
            f"{count(row['boreholes'], 'borehole')} to bedrock"
            if row["boreholes"]
            else "no borehole to bedrock"
        )
        yield (
            f"It has {holes} and "
            f"{count(row['profiles'], 'Vs profile') if row['profiles'] else 'no Vs profile'}."
        )
    if zone.class_shares and not row.get("profiles"):
        yield "Vs30 and the class are therefore inferred, not measured."
    yield f"The farthest point is {_metres(zone.remotest.distance)} from a measured f₀."


def _place(spot: Spot) -> str:
    near = f"{_metres(spot.distance)} from" if spot.distance >= 25 else "at"
    return f"E {spot.easting:.0f}, N {spot.northing:.0f} ({near} {spot.nearest})"


def _next(zone: Portrait, zonation: Zonation) -> Iterator[str]:
    row, steps = zone.row, []
    if zone.class_shares and not row.get("profiles"):
        steps.append(f"A Vs profile at the typical place, {_place(zone.typical)}, would check the class.")
    elif zone.least_sure and row["class_probability"] < 0.9:
        steps.append(
            "A further Vs profile would help most where the class is least certain: "
            f"{_place(zone.least_sure)}."
        )
    if "depth_median" not in row:
        steps.append(
            f"A Vs profile, or a borehole to bedrock, at {_place(zone.typical)} would turn f₀ into depth."
        )
    elif not row.get("boreholes") and not zone.on_rock:
        steps.append(
            f"A borehole at the typical place, to about {rounded(row['depth_upper'])} m, would test "
            "the depth to bedrock."
        )
    sparse = len(zone.measured_f0) < 3 or zone.remotest.distance > zonation.spacing
    if zone.may_be_covered or (sparse and not zone.on_rock):
        steps.append(f"An H/V station would fill the largest gap, at {_place(zone.remotest)}.")
    yield from steps or [
        "The evidence shows no particular gap. A design still needs an investigation of its own site."
    ]
