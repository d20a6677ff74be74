"""The appendix of stations: each one's curve and verdict, five to a page."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...catalogue.fields import STATION_FIELDS
from ...core.progress import Progress
from ...core.wording import count
from ...formats.tables.cells import text_of
from ...noise.curve import Curve
from ...reports import html
from ...reports.charts import WIDTH, Axis, Canvas, Chart
from ...reports.figures import BLUE, GREEN, GREY, INK, ORANGE, RED
from ..results import Study
from .tables import outcomes

_SESAME = {
    field.name: field.label.removeprefix("SESAME: ")
    for field in STATION_FIELDS
    if field.name.startswith("sesame_")
}
_HEIGHT, _MAX_POINTS = 104.0, 300


def station_sheets(study: Study, most: int, progress: Progress) -> list[str]:
    table = study.stations.assign(outcome=outcomes(study))
    rows = [row for row in table.to_dict("records") if row["id"] in study.curves]
    if not rows or not most:
        return []
    text = (
        "Left: the mean H/V curve with one standard deviation between windows, f₀ in red and any second peak "
        "in orange. Right: the north (blue), east (green) and vertical (black) spectra, where known. The "
        "algorithm Station reports gives a full page for each station."
    )
    if len(rows) > most:
        flagged = [place for place, row in enumerate(rows) if row.get("attention") is True][:most]
        rest = np.setdiff1d(np.arange(len(rows)), flagged)
        kept = sorted([*flagged, *rest[np.linspace(0, len(rest) - 1, most - len(flagged)).astype(int)]])
        text = (
            f"{most:,} of {count(len(rows), 'station')} are shown: first those that need review, then "
            f"an even sample. The setting station_sheets changes the number. {text}"
        )
        rows = [rows[place] for place in kept]
    parts = [html.paragraph(text)]
    for done, row in enumerate(rows):
        progress.update(done / len(rows))
        drawing = html.drawing(_chart(row, study.curves[row["id"]].curve), " ".join(_facts(row)))
        parts.append(html.heading(f"Station {row['id']}", 3) + drawing)
    return parts


def _known(row: Mapping[str, Any], name: str) -> bool:
    return isinstance(row.get(name), (int, float)) and bool(np.isfinite(row[name]))


def _facts(row: Mapping[str, Any]) -> Iterator[str]:
    number, quality = html.number, text_of(row["quality"])
    yield (
        row["outcome"]
        + f", quality {quality}" * bool(quality)
        + ("." if row["used"] else "; f₀ is not mapped.")
    )
    if _known(row, "f0"):
        spread = f" ± {number(row['f0_std'], 2)}" * _known(row, "f0_std")
        yield f"f₀ {number(row['f0'])}{spread} Hz, A₀ {number(row['a0'])}."
    if _known(row, "depth"):
        yield f"Bedrock at {number(row['depth'])} m."
    if _known(row, "windows"):
        yield f"{count(int(row['windows']), 'window')}."
    if row["status"] == "peak" and (verdicts := {name: row[name] for name in _SESAME if _known(row, name)}):
        unmet = [_SESAME[name] for name, met in verdicts.items() if not met]
        yield (
            f"SESAME criteria met: {len(verdicts) - len(unmet)} of {len(verdicts)}"
            + f" (not: {'; '.join(unmet)})" * bool(unmet)
            + "."
        )
    yield text_of(row["note"])


def _chart(row: Mapping[str, Any], curve: Curve) -> str:
    canvas, some = Canvas(_HEIGHT), slice(None, None, -(-len(curve.frequency) // _MAX_POINTS))
    frequency, hv = curve.frequency[some], curve.hv[some]
    across = Axis("Frequency (Hz)", curve.frequency[0], curve.frequency[-1], log=True)
    width = WIDTH if curve.vertical is None else 0.55 * WIDTH
    # A rise at the lowest frequencies must not flatten the peak.
    shown = frequency >= min(row["f0"] / 2 if _known(row, "f0") else 0.3, frequency[len(frequency) // 2])
    chart = Chart(
        canvas, (0, -10, width, _HEIGHT), "", across, Axis("H/V", 0, max(3, 1.4 * np.nanmax(hv[shown])))
    )
    if curve.ln_std is not None:
        chart.band((frequency, curve.lower[some]), (frequency, curve.upper[some]), "#cce3f0")
    chart.line(frequency, 1, GREY, 0.5)
    chart.line(frequency, hv, INK)
    for name, colour in (("f1", ORANGE), ("f0", RED)):
        if _known(row, name):
            chart.dot(row[name], float(curve.at([row[name]])[0]), colour)
    spectra = [
        (own[some], colour)
        for own, colour in ((curve.north, BLUE), (curve.east, GREEN), (curve.vertical, INK))
        if own is not None
    ]
    values = np.concatenate([[], *(own[own > 0] for own, _ in spectra)])
    if curve.vertical is not None and len(values):
        up = Axis("Relative amplitude", min(max(0.8 * values.min() / values.max(), 1e-4), 0.1), 1.2, log=True)
        chart = Chart(canvas, (width + 4, -10, WIDTH, _HEIGHT), "", across, up)
        for own, colour in spectra:
            chart.line(frequency, own / values.max(), colour, 0.8)
    return canvas.svg()
