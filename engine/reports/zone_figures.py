"""Drawings of the microzones: their map, and each zone's column, curves and spectrum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from shapely.ops import polylabel

from ..catalogue.classes import ramp_colours
from ..catalogue.quantities import ZONE_RAMP
from ..core.wording import and_list, count
from ..mapping.polygons import polygon_parts
from ..steps.ground.portraits import Portrait, Zonation
from . import html
from .charts import WIDTH, Axis, Box, Canvas, Chart, Sketch
from .figures import BLUE, GREY, INK, RED

#: The largest zones get a page. Only geology or a small minimum area makes more.
MAX_PAGES = 24
_MAX_CURVES = 20
_BAND = "#cce3f0"


def zone_names(numbers: Sequence[object]) -> str:
    return f"zone{'s' * (len(numbers) > 1)} {and_list(numbers)}"


def largest(zonation: Zonation, most: int) -> list[Portrait]:
    kept = sorted(zonation.portraits, key=lambda zone: -zone.row["area_km2"])[:most]
    return [zone for zone in zonation.portraits if zone in kept]


def _shape(zonation: Zonation) -> float:
    """The mapped area's width over its height."""
    west, south, east, north = zonation.layer.total_bounds
    return float((east - west) / (north - south))


def _colours(zonation: Zonation) -> Sequence[str]:
    return ramp_colours(ZONE_RAMP, int(zonation.layer["class"].max()))


def _sketch(canvas: Canvas, box: Box, zonation: Zonation, chosen: Portrait | None = None) -> Sketch:
    """All the zones in their colours, or just the `chosen` one."""
    sketch, colours = Sketch(canvas, box, zonation.layer.total_bounds), _colours(zonation)
    for zone in sorted(zonation.portraits, key=lambda zone: zone is chosen):
        shown = chosen is None or zone is chosen
        fill = colours[zone.row["class"] - 1] if shown else "#f1f3f5"
        sketch.area(zone.row["geometry"], fill, INK if shown else GREY)
    return sketch


def zones_drawing(zonation: Zonation, tallest: float) -> str:
    """The numbered zones and their legend, as SVG."""
    width = float(np.clip(_shape(zonation) * (tallest - 22) + 10, 170, WIDTH - 150))
    kinds = zonation.layer.groupby("class")
    height = min(tallest, max((width - 10) / _shape(zonation) + 24, 34 * len(kinds), 120))
    canvas, left = Canvas(height), (WIDTH - 150 - width) / 2 + 1
    sketch = _sketch(canvas, (left, 1, left + width, height - 1), zonation)
    for zone in largest(zonation, MAX_PAGES):
        part = max(polygon_parts(zone.row["geometry"]), key=lambda part: part.area)
        # The search would never end in a sliver.
        part = part.simplify(1 / sketch.scale).buffer(1 / sketch.scale, 1)
        x, y = sketch.at(polylabel(part, 2 / sketch.scale).coords[0])
        canvas.dot(x, y, 5.5, "#ffffff", INK)
        canvas.text(x, y, str(zone.row["zone"]), bold=True)
    left, step = left + width + 10, min(36, height / len(kinds))
    for place, (kind, own) in enumerate(kinds):
        canvas.box((left, 3 + step * place, left + 12, 15 + step * place), INK, _colours(zonation)[kind - 1])
        numbers = own["zone"].tolist()
        name = (
            zone_names(numbers).capitalize() if len(numbers) < 4 else f"Zones {numbers[0]} to {numbers[-1]}"
        )
        for line, text in enumerate([name, *own["label"].iloc[0].split(", ")]):
            canvas.text(left + 17, 7 + step * (place + line / 3.7), text, "start", bold=not line)
    return canvas.svg()


def zone_figure(zone: Portrait, zonation: Zonation) -> str:
    drawers = [_column] * bool(zone.column) + [_curves] * bool(zone.family)
    drawers += [_spectrum] if zone.spectrum else [_transfer] if zone.transfer else []
    half, row, canvas = WIDTH / 2, 180.0, Canvas(360)
    cells = [
        (half * (cell % 2), row * (cell // 2), half * (cell % 2 + 1), row * (cell // 2 + 1))
        for cell in range(4)
    ]
    # The map takes whatever the charts leave, in the shape that suits it.
    if len(drawers) == 3:
        box, cells = (1.0, 3.0, half - 8, row - 8), cells[1:]
    elif not drawers:
        box = (1, 3, WIDTH - 1, 2 * row - 2)
    elif _shape(zonation) < 1.3:
        box, cells = (
            (1, 3, half - 8, 2 * row - 8),
            cells[1::2] if len(drawers) == 2 else [(half, 0, WIDTH, 2 * row)],
        )
    else:
        box, cells = (
            (1, 3, WIDTH - 6, row - 8),
            cells[2:] if len(drawers) == 2 else [(0, row, WIDTH, 2 * row)],
        )
    sketch = _sketch(canvas, box, zonation, zone)
    places, bounds = zonation.sites, zonation.layer.total_bounds
    places = sketch.at(places[((places >= bounds[:2]) & (places <= bounds[2:])).all(axis=1)])
    # One dot stands for all that would cover it.
    for x, y in places[np.unique(np.round(places / 3), axis=0, return_index=True)[1]]:
        canvas.dot(x, y, 1.1 if len(places) < 120 else 0.8, INK)
    x, y = sketch.at(zone.typical[:2])
    canvas.dot(x, y, 3, RED, "#ffffff")
    captions = ["The zone, with its typical place in red and measurements of f₀ as dots."]
    captions += [draw(canvas, cell, zone) for draw, cell in zip(drawers, cells)]
    return html.drawing(canvas.svg(), " ".join(captions))


def _column(canvas: Canvas, box: Box, zone: Portrait) -> str:
    assert zone.column
    depth, value, lower, upper = zone.column
    across = Axis("Vs (m/s)", min(0.8 * lower.min(), 100), 1.15 * upper.max(), log=True)
    chart = Chart(canvas, box, "Typical column", across, Axis("Depth (m)", depth[-1], 0))
    chart.band((lower, depth), (upper, depth), _BAND)
    chart.line(value, depth, BLUE)
    chart.line((across.start, across.end), zone.bedrock, INK, 0.6, dashed=True)
    return "The column there has its bedrock dashed; pale blue bands are 90% intervals."


def _curves(canvas: Canvas, box: Box, zone: Portrait) -> str:
    assert zone.family
    frequency, members = zone.family.frequency, zone.family.members
    top = max(3.0, 1.1 * np.percentile(np.nanmax(members, axis=1), 95))
    across = Axis("Frequency (Hz)", frequency[0], frequency[-1], log=True)
    chart = Chart(canvas, box, f"Measured H/V, {count(len(members), 'station')}", across, Axis("H/V", 0, top))
    for member in members[:: -(-len(members) // _MAX_CURVES)]:
        chart.line(frequency, member, GREY, 0.4)
    chart.line(frequency, zone.family.mean, INK)
    some = "A sample of the" if len(members) > _MAX_CURVES else "The"
    return f"{some} H/V curves are grey; their mean, in black, flattens peaks that differ."


def _transfer(canvas: Canvas, box: Box, zone: Portrait) -> str:
    assert zone.transfer
    frequency, value, lower, upper = zone.transfer
    across = Axis("Frequency (Hz)", frequency[0], frequency[-1], log=True)
    up = Axis("Surface over rock", 0, max(1.05 * upper.max(), 2))
    chart = Chart(canvas, box, "Modelled amplification of weak shaking", across, up)
    chart.band((frequency, lower), (frequency, upper), _BAND)
    chart.line(frequency, value, BLUE)
    return "The amplification is that of this column."


def _spectrum(canvas: Canvas, box: Box, zone: Portrait) -> str:
    assert zone.spectrum and zone.rock_spectrum is not None
    periods, value, lower, upper = zone.spectrum
    across = Axis("Period (s)", max(periods[0], 0.02), min(periods[-1], 4), log=True)
    up = Axis("Acceleration (g)", 0, 1.05 * max(upper.max(), np.max(zone.rock_spectrum)))
    chart = Chart(canvas, box, "Response spectrum, 5% damping", across, up)
    chart.band((periods, lower), (periods, upper), _BAND)
    chart.line(periods, zone.rock_spectrum, INK, 0.8, dashed=True)
    chart.line(periods, value, RED if zone.spectrum_flagged else BLUE)
    flag = " It is red because it is flagged: do not design with it." * zone.spectrum_flagged
    return f"The spectrum is at the surface of this column, with that on rock dashed.{flag}"
