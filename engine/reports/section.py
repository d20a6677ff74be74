"""Figures of cross-sections."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from ..core.errors import InputError
from ..core.progress import Progress
from ..formats.atomic import safe_file_name
from ..formats.tables import write_table
from ..mapping.sections import Marker, Section, compass_point
from ..steps.depth.section import section_table
from . import html
from .chapter import Chapter
from .figures import BLUE, GREY, INK, drawing, new_figure, save_figure
from .labels import shortened, with_room

#: How many sections one figure or one report contains.
MAX_DRAWN = 12

_WIDTH, _HEIGHT = 9.5, 4.2
_COVER, _BEDROCK = "#f3e3b8", "#c5cad0"
_MAX_LABELS_ACROSS = 62
_MAX_ERROR_BARS = 40
_MAX_BENDS = 12
_MAX_FRAME = 1.7
_STATION_DEPTH = "#5b2a86"
_HALO = [withStroke(linewidth=3, foreground="white")]


def sections_chapter(sections: Sequence[Section]) -> Chapter:
    parts = [
        html.figure(section_figure([section], notes=False), " ".join([f"{section.name}.", *section.notes]))
        for section in sections[:MAX_DRAWN]
    ]
    if len(sections) > MAX_DRAWN:
        parts.append(html.paragraph(f"These are the first {MAX_DRAWN} of {len(sections)} sections."))
    return Chapter("Sections", parts)


def save_sections(path: Path, sections: Sequence[Section]) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path.name} cannot be written. End the figure's name with .png, .pdf or .svg.")
    save_figure(section_figure(sections), path)


def section_figure(sections: Sequence[Section], notes: bool = True) -> Figure:
    """The sections one above another, each with its legend."""
    with drawing():
        figure = new_figure(_WIDTH, _HEIGHT * len(sections))
        panels = figure.subplots(len(sections), 1, squeeze=False)[:, 0]
        figure.set_layout_engine("constrained", h_pad=0.09)
        for axes, section in zip(panels, sections):
            _draw(axes, section, notes)
            # Room is made for the longest title before the true one is known.
            _set_title(axes, section, 1.0)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for axes, section in zip(panels, sections):
            box = axes.get_window_extent()
            metres_across = np.ptp(axes.get_xlim()) * _unit(section)[1]
            _set_title(axes, section, (box.height / np.ptp(axes.get_ylim())) / (box.width / metres_across))
    return figure


def _unit(section: Section) -> tuple[str, float]:
    return ("km", 1000.0) if section.distance[-1] >= 3000 else ("m", 1.0)


def _set_title(axes: Axes, section: Section, exaggeration: float) -> None:
    stated = f"{exaggeration:.0f}" if exaggeration >= 10 else f"{exaggeration:.2g}"
    axes.set_title(shortened(section.name, 60), loc="left", fontweight="bold")
    axes.set_title(f"Vertical exaggeration ×{stated}", loc="right", fontsize=8)


def _draw(axes: Axes, section: Section, notes: bool) -> None:
    unit, metres = _unit(section)
    x = section.distance / metres
    ground = np.zeros(len(x)) if section.ground is None else section.ground
    bedrock = ground - section.depth
    migrated = section.shading is not None and section.shading.quantity == "hv"
    top, bottom = _frame(section, ground)

    if not migrated:
        axes.fill_between(x, bottom, bedrock, color=_BEDROCK, linewidth=0, label="Bedrock")
    if section.shading is None:
        axes.fill_between(x, bedrock, ground, color=_COVER, linewidth=0, label="Cover")
    else:
        _draw_shading(axes, section, ground, metres)
    axes.plot(x, ground, color="#5c4024", linewidth=1.2)
    axes.plot(x, bedrock, color=INK, linewidth=1.6, label="Top of bedrock")
    if np.isfinite(section.lower).any() or np.isfinite(section.upper).any():
        axes.fill_between(
            x, ground - section.upper, ground - section.lower, color=INK, alpha=0.08, linewidth=0
        )
        cut = " (cut off)" if (ground - section.upper < bottom).any() else ""
        for bound, label in ((section.lower, f"90% interval{cut}"), (section.upper, None)):
            axes.plot(x, ground - bound, color=INK, linewidth=0.7, linestyle="--", label=label)
    if len(section.bends) <= _MAX_BENDS:
        for index, bend in enumerate(section.bends):
            axes.axvline(
                bend / metres, color=GREY, linewidth=0.7, linestyle=":", label=None if index else "Bend"
            )
    _draw_markers(axes, section, metres)

    axes.set(xlim=(-0.012 * x[-1], 1.012 * x[-1]), ylim=(bottom, top + 0.27 * (top - bottom)))
    if section.exaggeration:
        axes.set_aspect(section.exaggeration / metres)
    _label_axes(axes, section, unit, notes)


def _frame(section: Section, ground: np.ndarray) -> tuple[float, float]:
    """The highest ground and the frame's bottom. A very wide interval is cut, not to flatten the rest."""
    markers = section.boreholes + section.stations
    top = np.nanmax(ground)
    likely = top - np.nanmin([top - 1, *(ground - section.depth), *_level(section, markers, "depth")])
    possible = top - np.nanmin([top, *(ground - section.upper), *_level(section, markers, "upper")])
    return top, top - max(1.25 * likely, min(1.08 * possible, _MAX_FRAME * likely))


def _level(section: Section, markers: Sequence[Marker], field: str | None = None) -> np.ndarray:
    """The height of the section's ground at each marker, less the marker's depth in this field."""
    places = [marker.distance for marker in markers]
    ground = (
        np.zeros(len(places))
        if section.ground is None
        else np.interp(places, section.distance, section.ground)
    )
    return ground - np.array([getattr(marker, field) if field else 0.0 for marker in markers])


def _draw_shading(axes: Axes, section: Section, ground: np.ndarray, metres: float) -> None:
    shading = section.shading
    if shading is None:
        return
    surface = np.interp(shading.distance, section.distance, ground)[:, None]
    values = np.ma.masked_invalid(np.where(np.isfinite(surface), shading.values, np.nan))
    if not values.count():
        return
    x = np.broadcast_to(shading.distance[:, None] / metres, values.shape)
    low, high = float(values.min()), float(values.max())
    if shading.quantity == "velocity" and high - low < 1:
        axes.fill_between(
            section.distance / metres, ground - section.depth, ground, color=_COVER, label=f"Vs {low:.0f} m/s"
        )
        return
    if shading.quantity == "hv":
        levels, colours, label, extend = (
            MaxNLocator(12).tick_values(1, max(high, 2)),
            "YlOrRd",
            "H/V amplitude",
            "min",
        )
    else:
        levels, colours, label, extend = (
            MaxNLocator(10).tick_values(low, high),
            "YlOrBr",
            "Vs (m/s)",
            "neither",
        )
    filled = axes.contourf(
        x,
        np.nan_to_num(surface) - shading.depth,
        values,
        levels,
        cmap=colours,
        extend=extend,
        # The darkest colours would hide the lines drawn over them.
        vmin=levels[0],
        vmax=levels[-1] + 0.35 * (levels[-1] - levels[0]),
    )
    axes.figure.colorbar(filled, ax=axes, label=label, pad=0.012, aspect=26)


def _draw_markers(axes: Axes, section: Section, metres: float) -> None:
    for reached, end, label in ((True, "_", "Borehole"), (False, "v", "Ends in cover")):
        if holes := [hole for hole in section.boreholes if hole.reached == reached]:
            x, feet = [hole.distance / metres for hole in holes], _level(section, holes, "depth")
            axes.vlines(x, feet, _level(section, holes), color=BLUE, linewidth=1.8, zorder=4)
            style = {"color": BLUE, "marker": end, "markersize": 8 if reached else 4, "markeredgewidth": 1.8}
            axes.plot(x, feet, linestyle="none", zorder=4, label=label, **style)
    if stations := section.stations:
        x, depths = [station.distance / metres for station in stations], _level(section, stations, "depth")
        axes.plot(
            x, _level(section, stations), linestyle="none", marker=7, markersize=5, color=INK, label="Station"
        )
        if len(stations) <= _MAX_ERROR_BARS:
            bounds = _level(section, stations, "upper"), _level(section, stations, "lower")
            axes.vlines(x, *bounds, color=_STATION_DEPTH, linewidth=0.8, zorder=5)
        if np.isfinite(depths).any():
            axes.plot(
                x,
                depths,
                "o",
                markersize=4,
                color=_STATION_DEPTH,
                mec="white",
                mew=0.5,
                zorder=6,
                label="Depth from f₀",
            )
    named = section.boreholes + section.stations
    levels = _level(section, named)
    for index in with_room([marker.distance for marker in named], section.distance[-1] / _MAX_LABELS_ACROSS):
        axes.annotate(
            shortened(named[index].id, 8),
            (named[index].distance / metres, levels[index]),
            (0, 7),
            textcoords="offset points",
            rotation=90,
            ha="center",
            va="bottom",
            fontsize=6.5,
            path_effects=_HALO,
            color=BLUE if index < len(section.boreholes) else INK,
        ).set_in_layout(False)


def _label_axes(axes: Axes, section: Section, unit: str, notes: bool) -> None:
    if section.ground is None:
        depths = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(0, -axes.get_ylim()[0])
        shown = [depth for depth in depths if 0 <= depth <= -axes.get_ylim()[0]]
        axes.set_yticks([-depth for depth in shown], [f"{depth:g}" for depth in shown])
    axes.set_ylabel("Depth below ground (m)" if section.ground is None else "Elevation (m)")
    axes.set_xlabel(f"Distance ({unit})")
    east, north = section.easting[-1] - section.easting[0], section.northing[-1] - section.northing[0]
    if np.hypot(east, north) > 0.5 * section.distance[-1]:
        for place, side, sign in ((0, "left", -1), (1, "right", 1)):
            axes.annotate(
                compass_point(sign * east, sign * north),
                (place, 0),
                (0, -19),
                "axes fraction",
                "offset points",
                ha=side,
                va="top",
                fontweight="bold",
            )
    below = axes.transAxes + ScaledTranslation(0, -0.42, axes.figure.dpi_scale_trans)
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncol=7,
        frameon=False,
        columnspacing=1.1,
        handlelength=1.4,
        handletextpad=0.5,
        fontsize=7.5,
    )
    if notes and section.notes:
        axes.annotate(
            textwrap.fill(" ".join(section.notes), 150),
            (0.5, 0),
            (0, -58),
            "axes fraction",
            "offset points",
            ha="center",
            va="top",
            fontsize=7,
            color="#52606d",
        )


def write_sections(
    folder: str | Path, made: Sequence[Section], progress: Progress | None = None
) -> list[Path]:
    """Write a PNG figure and a CSV table of each section, named after it."""
    progress = progress or Progress()
    taken: set[str] = set()
    paths = []
    for done, section in enumerate(made):
        progress.update(done / len(made))
        name = safe_file_name(section.name, taken)
        figure, table = Path(folder) / f"{name}.png", Path(folder) / f"{name}.csv"
        save_sections(figure, [section])
        write_table(table, pd.DataFrame(section_table([section]).drop(columns="geometry")))
        paths += [figure, table]
    return paths
