"""A page for each station, as HTML or PDF."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from ..noise.criteria import Criterion
from ..noise.interpretation import Interpretation
from ..noise.picking import suggestion_note
from ..noise.result import StationResult
from ..noise.score import TERMS
from . import html
from .figures import GREEN, GREY, INK, RED, drawing, new_figure
from .station_figures import draw_station, station_figure

_VERDICTS = {True: "met", False: "not met", None: "unknown"}
_ANSWERS = {True: "yes", False: "no", None: "not judged"}
_OUTCOMES = {"peak": "Peak", "flat": "Flat curve", "unclear": "Unclear", "failed": "Failed"}
_A4 = (8.27, 11.69)
_PEAKS_COMPARED = 3
_LINE, _WRAP = 0.0128, 128


@dataclass(frozen=True, eq=False)
class StationPage:
    id: str
    #: None for a station without a curve, which is only listed.
    result: StationResult | None
    position: str = ""
    #: Why it has no curve.
    note: str = ""
    #: Another of its peaks, which the survey around it supports.
    suggested: float | None = None


def criteria_rows(found: Interpretation) -> list[tuple[str, str, str, str]]:
    """Label, value, threshold and verdict of the SESAME criteria, then of the class criteria."""
    return [_row(criterion) for criterion in found.sesame + found.rapolano]


def evidence_table(found: Interpretation) -> tuple[list[str], list[tuple[str, ...]]]:
    """Headers and rows: the points of the pick and its closest rivals, for each kind of evidence."""
    at_pick = [peak for peak in found.peaks if found.peak and peak.is_at(found.peak.frequency)]
    ranked = {peak.index: peak for peak in (*at_pick, *found.alternatives)}
    peaks = sorted(list(ranked.values())[:_PEAKS_COMPARED], key=lambda peak: peak.frequency)
    rows = [(label, *(_points(peak.points[term]) for peak in peaks)) for term, (label, _) in TERMS.items()]
    rows.append(("Score (above 0: a resonance)", *(_points(peak.score) for peak in peaks)))
    return ["Evidence", *(f"{peak.frequency:.3g} Hz" for peak in peaks)], rows if peaks else []


def evidence_summary(found: Interpretation) -> str:
    headers, rows = evidence_table(found)
    return "; ".join(f"{score} at {peak}" for peak, score in zip(headers[1:], rows[-1][1:])) if rows else ""


def _points(value: float) -> str:
    return f"{value:+.1f}".replace("-", "−") if round(value, 1) else "0"


def _row(criterion: Criterion) -> tuple[str, str, str, str]:
    threshold = (
        f"{criterion.relation} {html.number(criterion.threshold)}"
        if math.isfinite(criterion.threshold)
        else "–"
    )
    return criterion.label, html.number(criterion.value), threshold, _VERDICTS[criterion.passed]


def _groups(found: Interpretation) -> list[tuple[str, Sequence[Criterion]]]:
    groups = [
        (f"SESAME reliable curve (all 3): {_ANSWERS[found.reliable]}", found.sesame[:3]),
        (f"SESAME clear peak (5 of 6): {_ANSWERS[found.clear]}", found.sesame[3:]),
        (f"Quality class (A needs all): {found.quality}", found.rapolano),
    ]
    return [(title, criteria) for title, criteria in groups if criteria]


def station_facts(found: Interpretation, position: str = "") -> list[tuple[str, str]]:
    fields, number, curve = found.fields(), html.number, found.curve
    kind = f", type {fields['quality_type']}" if fields["quality_type"] else ""
    facts = [("Outcome", f"{_OUTCOMES[found.status]}; class {found.quality}{kind}")]
    if found.status == "peak":
        spread = f" ± {number(found.f0_std, 2)}" if math.isfinite(found.f0_std) else ""
        low, high = found.f0_interval
        interval = f" (95% interval {number(low)}–{number(high)})" if math.isfinite(low) else ""
        facts.append(("f₀", f"{number(found.f0)}{spread} Hz{interval}"))
        kg = f"; Kg {number(fields['kg'])}" if fields["kg"] else ""
        facts.append((f"{found.ratio} amplitude A₀", number(found.a0) + kg))
    if not found.decision.sets_outcome and found.status != "unclear":
        facts.append(("Confidence", f"{found.confidence:.2f}"))
    if other := found.runner_up:
        facts.append(("Runner-up", f"{number(other.frequency)} Hz (amplitude {number(other.amplitude)})"))
    if scores := evidence_summary(found):
        facts.append(("Evidence score", scores))
    if found.higher_peaks:
        peaks = (
            f"{number(peak.frequency)} Hz (amplitude {number(peak.amplitude)})" for peak in found.higher_peaks
        )
        facts.append(("Further peaks", ", ".join(peaks)))
    if curve.windows:
        total = f" of {len(found.kept)}" if found.measurement else ""
        length = f", each {curve.window_length:.4g} s" if curve.window_length else ""
        shown = f"; {fields['stability']:.0%} show the peak" if fields["stability"] is not None else ""
        facts.append(("Windows", f"{curve.windows}{total}{length}{shown}"))
    if fields["peak_azimuth"] is not None:
        facts.append(("Largest ratio towards", f"{found.peak_azimuth:.0f}° from north"))
    return facts + ([("Position", position)] if position else [])


def processing_summary(result: StationResult, found: Interpretation) -> str:
    """The settings and files that gave the result, in a few sentences."""
    given, sentences = result.settings, []
    if found.measurement:
        taper = {"tukey": f"Tukey taper {given.taper_width:g}", "hann": "Hann taper", "none": "no taper"}[
            given.taper
        ]
        smoothing = f"Konno-Ohmachi smoothing b = {given.smoothing_bandwidth:g}"
        if given.smoothing == "konno_ohmachi_log":
            smoothing += " of the logarithms"
        elif given.smoothing == "triangular":
            smoothing = f"triangular smoothing ±{given.smoothing_width:g}%"
        horizontals = (
            f"along {given.azimuth:g}°"
            if given.horizontals == "azimuth"
            else given.horizontals.replace("_", " ")
        )
        corners = (("high-pass", given.highpass), ("low-pass", given.lowpass))
        steps = [
            *(f"{name} {corner:g} Hz" for name, corner in corners if corner),
            *([f"overlap {given.window_overlap:g}%"] if given.window_overlap else []),
            taper,
            smoothing,
            f"horizontals: {horizontals}",
            f"rejection: {given.rejection.replace('sta_lta', 'STA/LTA')}",
        ]
        sentences.append(f"Processing ({given.preset} preset): {'; '.join(steps)}.")
    low, high = max(found.band[0], found.curve.frequency[0]), min(found.band[1], found.curve.frequency[-1])
    sentences.append(f"Picking: {given.picking.replace('_', ' ')}, from {low:.3g} to {high:.3g} Hz.")
    if names := list(result.checksums):
        sentences.append(
            f"Files: {', '.join(names[:3])}{f' and {len(names) - 3} more' if len(names) > 3 else ''}."
        )
    return " ".join(sentences)


def _note(page: StationPage) -> str:
    own = page.result.fields["note"] if page.result else page.note
    return f"{suggestion_note(page.suggested)} {own}".strip() if page.suggested else own


def _overview(pages: Sequence[StationPage]) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for page in pages:
        fields = page.result.fields if page.result else {}
        outcome = _OUTCOMES[fields["status"]] if page.result else "No curve"
        rows.append(
            (
                page.id,
                outcome,
                fields.get("f0"),
                fields.get("a0"),
                fields.get("quality") or "",
                "" if fields.get("reviewed", True) else f"{fields['confidence']:.2f}",
                _note(page),
            )
        )
    return rows


def html_section(page: StationPage, result: StationResult, anchor: str) -> str:
    found = result.interpret()
    with drawing():
        caption = f"Station {page.id}." + (" Grey lines are single windows." if found.measurement else "")
        figure = html.figure(station_figure(found, height=5.6), caption, dpi=100)
    tables = [
        html.table((title, "Value", "Needed", "Verdict"), map(_row, criteria))
        for title, criteria in _groups(found)
    ]
    headers, rows = evidence_table(found)
    tables += [html.table(headers, rows)] if rows else []
    note = _note(page)
    return "\n".join(
        [
            html.heading(f"Station {page.id}", anchor=anchor, new_page=True),
            '<div class="station">',
            html.notice(note) if note else "",
            figure,
            '<div class="columns">',
            html.facts(station_facts(found, page.position)),
            *tables,
            "</div>",
            html.paragraph(processing_summary(result, found)),
            "</div>",
        ]
    )


def html_report(pages: Sequence[StationPage], sections: Iterable[str]) -> str:
    """The overview, then the sections, which are anchored at s0, s1 and so on by their place in `pages`."""
    style = (
        "<style>.columns { columns: 2; column-gap: 2em; } .columns table { width: 100%; break-inside: avoid; "
        "margin: 0 0 .9em; } .columns td { white-space: nowrap; } .columns td:first-child, .columns th + td "
        "{ white-space: normal; } .station > p { font-size: .88em; } "
        "@media print { .station { font-size: 7.5pt; } footer { display: none; } }</style>"
    )
    return html.page(
        "Station reports",
        style,
        html.contents((f"s{place}", page.id) for place, page in enumerate(pages) if page.result),
        html.table(("Station", "Outcome", "f₀ (Hz)", "A₀", "Class", "Confidence", "Note"), _overview(pages)),
        *sections,
    )


def write_pdf(path: Path, pages: Iterable[StationPage]) -> None:
    """One A4 sheet for each page that has a result, then a list of those that have none."""
    missing = []
    with PdfPages(path, metadata={"Title": "Station reports", "Creator": "Microzone"}) as document:
        for page in pages:
            if page.result is None:
                missing += textwrap.wrap(f"{page.id}: {page.note}", _WRAP, subsequent_indent="    ")
                continue
            with drawing():
                document.savefig(_sheet(page, page.result), dpi=150)
        for first in range(0, len(missing), 65):
            with drawing():
                figure = _titled_sheet("Stations without a curve")
                _lines(figure, 0.93, missing[first : first + 65])
                document.savefig(figure)


def _titled_sheet(title: str) -> Figure:
    figure = new_figure(*_A4)
    figure.text(0.06, 0.955, title[:90], fontsize=min(15, 720 / len(title[:90])), color=INK, weight="bold")
    return figure


def _sheet(page: StationPage, result: StationResult) -> Figure:
    found = result.interpret()
    figure = _titled_sheet(f"Station {page.id}")
    height = 0.935
    for name, value in station_facts(found, page.position):
        figure.text(0.06, height, name, fontsize=8, weight="bold")
        figure.text(0.26, height, textwrap.shorten(value, 100, placeholder="…"), fontsize=8)
        height -= _LINE
    height = _lines(figure, height - 0.004, textwrap.wrap(_note(page), _WRAP, max_lines=6))
    bottom = 0.27 if found.measurement else 0.5
    draw_station(figure, found, (0.04, bottom, 0.99, height))
    groups = _groups(found)
    for left, column in zip((0.06, 0.525), [groups[:2], groups[2:]] if found.sesame else [groups]):
        height = bottom - 0.02
        for title, criteria in column:
            figure.text(left, height, title, fontsize=8, weight="bold")
            for criterion in criteria:
                height -= _LINE
                colours = (INK, INK, INK, {True: GREEN, False: RED, None: GREY}[criterion.passed])
                places = zip((0, 0.315, 0.323, 0.388), ("left", "right", "left", "left"))
                for text, colour, (shift, side) in zip(_row(criterion), colours, places):
                    figure.text(left + shift, height, text, fontsize=6.8, color=colour, ha=side)
            height -= 1.6 * _LINE
    _lines(figure, 0.075, textwrap.wrap(processing_summary(result, found), _WRAP, max_lines=4))
    return figure


def _lines(figure: Figure, height: float, lines: Sequence[str]) -> float:
    for line in lines:
        figure.text(0.06, height, line, fontsize=7.5)
        height -= _LINE
    return height
