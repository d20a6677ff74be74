"""The report of statistics by zone."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..catalogue.products import quantity
from ..core.wording import count
from ..zones.curves import Family
from . import html
from .chapter import Chapter
from .figures import BLUE, GREY, INK, drawing, new_figure, plain_log_axis
from .labels import shortened

if TYPE_CHECKING:
    from ..steps.maps.zonestatistics import ZoneSummary

_MAX_DRAWN = 24
_MAX_ROWS = 500
_MAX_CURVES = 150


def zones_chapter(statistics: ZoneSummary) -> Chapter:
    rows = statistics.table.head(_MAX_ROWS).to_dict("records")
    measured = {key: by_zone for key, by_zone in statistics.values.items() if any(map(len, by_zone.values()))}
    header = ("Zone", "Stations", "With a peak", "Flat", *(quantity(key).caption for key in measured))
    cells = [
        [
            *(row[key] for key in ("zone", "stations", "peaks", "flat")),
            *(_spread(row, key) for key in measured),
        ]
        for row in rows
    ]
    parts = [
        html.heading("At the stations", 3),
        html.paragraph("Each value is the median, with the 16th and 84th percentiles in brackets."),
        html.table(header, cells),
    ]
    if len(statistics.table) > _MAX_DRAWN:
        parts.append(
            html.paragraph(
                f"There are {len(statistics.table):,} zones. "
                f"Figures show at most {_MAX_DRAWN} and tables {_MAX_ROWS}; the layer has all."
            )
        )
    if measured:
        caption = (
            "Each station's value. The bar spans the 16th to 84th percentile, and the tick is the median."
        )
        parts.append(html.figure(values_figure(measured), caption))
    if statistics.rasters:
        cells = [
            [row["zone"], row["area_km2"], *(_spread(row, key) for key in statistics.rasters)] for row in rows
        ]
        parts += [
            html.heading("On the maps", 3),
            html.table(("Zone", "Area (km²)", *statistics.rasters.values()), cells),
        ]
    if statistics.families:
        caption = (
            "Each zone's H/V curves in grey, and in blue their geometric mean with one standard deviation. "
            "Peaks that differ in frequency are flattened in the mean."
        )
        parts += [
            html.heading("Families of H/V curves", 3),
            html.figure(families_figure(statistics.families), caption),
        ]
    return Chapter("Statistics by zone", parts)


def _spread(row: Mapping[str, float], key: str) -> str:
    median, low, high = (html.number(row[f"{key}_{statistic}"]) for statistic in ("median", "p16", "p84"))
    return f"{median} ({low}\u00a0to\u00a0{high})" if row[f"{key}_n"] > 1 else median


def values_figure(values: Mapping[str, Mapping[str, np.ndarray]]) -> Figure:
    """A panel for each quantity, with a row for each zone."""
    names = [name for name in next(iter(values.values())) if any(len(one[name]) for one in values.values())]
    names = names[:_MAX_DRAWN]
    across = len(values) if len(values) <= 3 else math.ceil(len(values) / 2)
    down = math.ceil(len(values) / across)
    with drawing():
        figure = new_figure(8.4, down * (0.9 + 0.32 * len(names)))
        panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
        for axes, (key, by_zone) in zip(panels, values.items()):
            for row, name in enumerate(names):
                if len(sample := by_zone[name]):
                    low, median, high = np.percentile(sample, [16, 50, 84])
                    axes.fill_between([low, high], row - 0.33, row + 0.33, color=BLUE, alpha=0.2, linewidth=0)
                    jitter = 0.44 * (np.arange(len(sample)) * 0.618 + 0.5) % 0.44 - 0.22
                    axes.plot(sample, row + jitter, ".", color=INK, markersize=4, alpha=0.6, zorder=3)
                    axes.vlines(median, row - 0.38, row + 0.38, color=BLUE, linewidth=2)
            low, high = axes.dataLim.intervalx
            if quantity(key).logarithmic and low > 0 and high > 12 * low:
                axes.set_xscale("log")
                plain_log_axis(axes.xaxis)
            axes.set_xlabel(quantity(key).caption)
            axes.grid(True, axis="x")
        for axes in panels[len(values) :]:
            axes.remove()
        panels[0].set_yticks(range(len(names)), [shortened(name, 28) for name in names])
        panels[0].set_ylim(len(names) - 0.4, -0.6)
    return figure


def families_figure(families: Mapping[str, Family]) -> Figure:
    """A panel for each zone, all on the same axes (Panzera et al. 2013, Fig. 6)."""
    shown = dict(list(families.items())[:_MAX_DRAWN])
    across = 2 if len(shown) == 4 else min(len(shown), 3)
    down = math.ceil(len(shown) / across)
    band = min(one.frequency[0] for one in shown.values()), max(one.frequency[-1] for one in shown.values())
    top = 1.15 * max(np.percentile(np.nanmax(one.members, axis=1), 95) for one in shown.values())
    with drawing():
        figure = new_figure(8.4, 0.4 + 2.4 * down)
        panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
        for axes, (name, one) in zip(panels, shown.items()):
            some = one.members[:: math.ceil(len(one.members) / _MAX_CURVES)]
            lines = [np.column_stack([one.frequency, member]) for member in some]
            axes.add_collection(LineCollection(lines, colors=GREY, linewidths=0.5, alpha=0.7))
            factor = np.exp(one.ln_std)
            axes.fill_between(
                one.frequency, one.mean / factor, one.mean * factor, color=BLUE, alpha=0.2, linewidth=0
            )
            axes.plot(one.frequency, one.mean, color=BLUE, linewidth=1.8)
            axes.set(xscale="log", xlim=band, ylim=(0, max(top, 3)), xlabel="Frequency (Hz)")
            axes.set_title(f"{shortened(name, 22)} ({count(len(one.members), 'curve')})", fontsize=9)
            plain_log_axis(axes.xaxis)
            axes.grid(True)
        for axes in panels[::across]:
            axes.set_ylabel("H/V amplitude")
        for axes in panels[len(shown) :]:
            axes.remove()
    return figure
