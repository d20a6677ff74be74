"""Maps for the report, in the classes and symbols of the QGIS styles."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation
from numpy.typing import NDArray

from ..catalogue.classes import MAX_SIZE_CLASSES, Classes, classify, format_number, symbol_scale
from ..catalogue.map_settings import MapSettings
from ..catalogue.products import product
from ..catalogue.quantities import BOREHOLE_INK, CONTOUR_COLOUR, HATCH_COLOUR, INK, MARKS, UNMAPPED_COLOUR
from ..mapping.contours import Contour, overview
from ..mapping.grid import Extent, Raster, round_up
from . import map_content
from .figures import drawing, new_figure

_POINTS_PER_MILLIMETRE = 72 / 25.4
_MARKERS = {"circle": "o", "triangle": "^", "square": "s", "diamond": "D", "x": "x"}
_MAP_WIDTH, _LEGEND_WIDTH = 5.9, 2.5  # inches
_HALO = [withStroke(linewidth=2, foreground="white")]


def frequency_map(stations: GeoDataFrame, settings: MapSettings | None = None, *, peak: int = 0) -> Figure:
    """Stations coloured by the frequency, and sized by the amplitude, of their first or second peak."""
    places, states = _places(stations), station_states(stations)
    frequency, amplitude = _numbers(stations, f"f{peak}"), _numbers(stations, f"a{peak}")
    states[(states == "peak") & np.isnan(frequency)] = "single"
    shown = states == "peak"
    frequency, amplitude = frequency[shown], amplitude[shown]
    colours = classify(f"f{peak}", frequency, settings)
    sizes = classify(f"a{peak}", amplitude, settings, MAX_SIZE_CLASSES)
    scale = symbol_scale(len(stations))
    sized = bool(np.isfinite(amplitude).any())
    diameters = np.array(sizes.diameters)[np.searchsorted(sizes.breaks, np.nan_to_num(amplitude), "right")]
    diameters = np.where(np.isnan(amplitude), MARKS["single"].size if sized else 2.8, diameters)
    order = np.argsort(-diameters, kind="stable")
    with drawing():
        axes = _map_axes(_bounds(places))
        axes.scatter(
            *places[shown][order].T,
            s=(diameters[order] * scale * _POINTS_PER_MILLIMETRE) ** 2,
            c=[colours.colour(value) for value in frequency[order]],
            edgecolors=INK,
            linewidths=0.4 * scale,
        )
        entries = []
        if shown.any():
            entries.append(_heading(colours.quantity.caption))
            entries += [_circle(label, colour, 2.8) for label, colour in zip(colours.labels, colours.colours)]
        if sized:
            entries.append(_heading(sizes.quantity.caption))
            entries += [
                _circle(text, "#e4e7eb", size * scale) for text, size in zip(sizes.labels, sizes.diameters)
            ]
            if np.isnan(amplitude).any():
                entries.append(_circle("Not known", "#e4e7eb", MARKS["single"].size * scale))
        return _finish(axes, entries, _draw_marks(axes, places, states, scale))


def raster_map(
    raster: Raster,
    stations: GeoDataFrame | None = None,
    boreholes: GeoDataFrame | None = None,
    settings: MapSettings | None = None,
    *,
    uncertainty: Raster | None = None,
    extrapolation: Raster | None = None,
) -> Figure:
    """A classed raster under its contours, hatching, stations and boreholes, which share its CRS.

    It is hatched where the depth's `uncertainty` is large or, without that, far from the stations.
    """
    settings = settings or MapSettings()
    values = np.empty(0)
    if stations is not None and raster.quantity in ("f0", "f1"):
        values = _numbers(stations, raster.quantity)[station_states(stations) == "peak"]
    classes = map_content.raster_classes(raster, settings, values[np.isfinite(values)].tolist())
    coarse = overview(raster, map_content.CELLS_ACROSS)
    hatchings = []
    if uncertainty is not None:
        hatchings.append((map_content.uncertain_areas(uncertainty, settings), "///", HATCH_COLOUR))
    elif stations is not None and product(raster.quantity).rests_on == "stations":
        measured = _places(stations)[station_states(stations) == "peak"]
        measured = measured[np.isfinite(measured).all(axis=1)]
        hatchings.append((map_content.remote_areas(raster, measured, settings), "///", HATCH_COLOUR))
    if extrapolation is not None:
        hatchings.append((map_content.extrapolated_areas(extrapolation), "\\\\\\", BOREHOLE_INK))
    with drawing():
        axes = _map_axes(raster.grid.bounds)
        _draw_cells(axes, coarse, classes)
        entries = [_heading(classes.quantity.caption)] + [
            Patch(facecolor=classes.colours[index], edgecolor=INK, linewidth=0.3, label=classes.labels[index])
            for index in map_content.classes_present(coarse, classes)
        ]
        others = []
        if stations is not None:
            states = station_states(stations)
            states[states == "peak"] = "station"
            others += _draw_marks(axes, _places(stations), states, symbol_scale(len(stations)) * 0.9)
        if boreholes is not None:
            states = np.where(_flags(boreholes, "reached", True), "borehole", "short_borehole").astype(object)
            states[_flags(boreholes, "exclude", False)] = "unused_borehole"
            others += _draw_marks(axes, _places(boreholes), states, symbol_scale(len(boreholes)) * 0.9)
        contours = map_content.map_contours(coarse, classes, settings)
        if contours:
            _draw_contours(axes, contours)
            name = product(raster.quantity).contours
            others.append(Line2D([], [], color=CONTOUR_COLOUR, linewidth=0.5, label=name))
        others += [_draw_hatching(axes, *hatching) for hatching in hatchings if hatching[0].areas]
        return _finish(axes, entries, others)


def station_states(stations: pd.DataFrame) -> NDArray[Any]:
    """For each station "peak" if its f0 counts, else the name of its mark."""
    status = stations["status"].fillna("peak") if "status" in stations else pd.Series("peak", stations.index)
    words = status.to_numpy(dtype=object)
    measured = _numbers(stations, "f0") > 0
    used = _flags(stations, "used", True) if "used" in stations else words == "peak"
    choices = [
        ("unused", _flags(stations, "exclude", False)),
        ("peak", measured & used),
        ("outcrop", _flags(stations, "outcrop", False)),
        ("flat", words == "flat"),
        ("unclear", words == "unclear"),
        ("unused", measured),
    ]
    return np.select([where for _, where in choices], [name for name, _ in choices], "failed").astype(object)


def _numbers(frame: pd.DataFrame, name: str) -> NDArray[np.float64]:
    if name not in frame:
        return np.full(len(frame), np.nan)
    return pd.to_numeric(frame[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def _flags(frame: pd.DataFrame, name: str, default: bool) -> NDArray[np.bool_]:
    values = frame[name] if name in frame else [None] * len(frame)
    return np.array([default if pd.isna(value) else bool(value) for value in values], dtype=bool)


def _places(frame: GeoDataFrame) -> NDArray[np.float64]:
    places = [
        (np.nan,) * 2 if point is None or point.is_empty else (point.x, point.y) for point in frame.geometry
    ]
    return np.array(places, dtype=float).reshape(-1, 2)


def _bounds(places: NDArray[np.float64]) -> Extent:
    known = places[np.isfinite(places).all(axis=1)]
    if not len(known):
        return 0, 0, 1, 1
    return (*known.min(axis=0), *known.max(axis=0))


def _map_axes(bounds: Extent) -> Axes:
    """Axes in metres with a scale bar and a north arrow, on a figure shaped to the survey."""
    west, south, east, north = bounds
    span = max(east - west, north - south) or 200.0
    width, height = east - west + 0.1 * span, north - south + 0.1 * span
    # Room under the data for the scale bar.
    foot = 0.06 * span
    shape = min(max((height + foot) / width, 0.8), 1.1)
    width = max(width, (height + foot) / shape)
    x, y = (west + east) / 2, (south + north - foot) / 2
    figure = new_figure(_MAP_WIDTH + _LEGEND_WIDTH, (_MAP_WIDTH - 0.5) * shape + 0.55)
    axes, key = figure.subplots(1, 2, width_ratios=(_MAP_WIDTH - 0.5, _LEGEND_WIDTH))
    key.set_axis_off()
    axes.set(xlim=(x - width / 2, x + width / 2), ylim=(y - width * shape / 2, y + width * shape / 2))
    axes.set(
        aspect="equal",
        autoscale_on=False,
        facecolor=UNMAPPED_COLOUR,
        xlabel="Easting (m)",
        ylabel="Northing (m)",
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=(1, 2, 5, 10), integer=True))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}"))
    axes.tick_params(labelsize=7.5)
    axes.tick_params(axis="y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")

    length = round_up(width / 8)
    words = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    over = {"transform": axes.transAxes, "color": INK, "zorder": 9}
    axes.plot([0.03, 0.03 + length / width], [0.03, 0.03], linewidth=3, solid_capstyle="butt", **over)
    axes.text(0.04 + length / width, 0.03, words, va="center", size=8, path_effects=_HALO, **over)
    axes.text(0.97, 0.03, "N ↑", ha="right", va="center", size=9, weight="bold", path_effects=_HALO, **over)
    return axes


def _draw_cells(axes: Axes, raster: Raster, classes: Classes) -> None:
    grid, values = raster.grid, raster.values
    west, south, east, north = grid.bounds
    across = map_content.CELLS_ACROSS / max(grid.shape)
    if across >= 2 and not classes.quantity.categories:
        # Values are interpolated before they are classed, so that colour edges meet the contours.
        rows, columns = ((np.arange(count * int(across)) + 0.5) / int(across) for count in grid.shape)
        values = raster.sample(west + columns * grid.cell_size, north - rows[:, None] * grid.cell_size)
    indexes = np.ma.masked_where(np.isnan(values), np.searchsorted(classes.breaks, values, "right"))
    axes.imshow(
        indexes,
        cmap=ListedColormap(classes.colours),
        vmin=-0.5,
        vmax=len(classes.colours) - 0.5,
        extent=(west, east, south, north),
        interpolation="nearest",
    )


def _draw_contours(axes: Axes, contours: Sequence[Contour]) -> None:
    """Each long line is labelled once, at a place that is clear of other labels and of points."""
    axes.add_collection(
        LineCollection([each.line for each in contours], colors=CONTOUR_COLOUR, linewidths=0.4)
    )
    width = float(np.ptp(axes.get_xlim()))
    points = np.vstack([np.empty((0, 2)), *(line.get_xydata() for line in axes.lines[1:])])
    points = points[np.isfinite(points).all(axis=1)] if len(points) < 1000 else np.empty((0, 2))
    taken = np.empty((0, 2))
    for contour in sorted(contours, key=lambda each: -len(each.line))[:80]:
        line = contour.line
        if np.hypot(*np.diff(line, axis=0).T).sum() < 0.15 * width:
            continue
        for share in (0.5, 0.35, 0.65, 0.2, 0.8, 0.42, 0.58, 0.28, 0.72):
            index = int(share * (len(line) - 1))
            clear_of_labels = (np.hypot(*(taken - line[index]).T) > 0.06 * width).all()
            if clear_of_labels and (np.hypot(*(points - line[index]).T) > 0.028 * width).all():
                east, north = line[min(index + 2, len(line) - 1)] - line[max(index - 2, 0)]
                angle = (np.degrees(np.arctan2(north, east)) + 90) % 180 - 90
                look = {"ha": "center", "va": "center", "size": 6.5, "path_effects": _HALO}
                axes.text(*line[index], format_number(contour.level), rotation=angle, color=INK, **look)
                taken = np.vstack([taken, line[index]])
                break


def _draw_hatching(axes: Axes, hatching: map_content.Hatching, pattern: str, colour: str) -> Patch:
    rings = [Path(ring, closed=True) for area in hatching.areas for ring in area]
    look: dict[str, Any] = {
        "hatch": pattern,
        "fill": False,
        "edgecolor": to_rgba(colour, 0.4),
        "linewidth": 0,
    }
    axes.add_artist(PathPatch(Path.make_compound_path(*rings), **look))
    return Patch(label=hatching.label, **look)


def _draw_marks(axes: Axes, places: NDArray[np.float64], states: NDArray[Any], scale: float) -> list[Any]:
    drawn = []
    for name, mark in MARKS.items():
        where = (states == name) & np.isfinite(places).all(axis=1)
        if where.any():
            drawn += axes.plot(
                *places[where].T,
                linestyle="",
                marker=_MARKERS[mark.shape],
                markersize=mark.size
                * scale
                * _POINTS_PER_MILLIMETRE
                * (0.7 if mark.shape == "diamond" else 1),
                markerfacecolor=mark.fill,
                markeredgecolor=mark.outline,
                markeredgewidth=(1.0 if mark.shape == "x" else 0.5) * scale,
                label=mark.label,
            )
    return drawn


def _heading(text: str) -> Patch:
    return Patch(visible=False, label=text, gid="heading")


def _circle(label: str, colour: str, diameter: float) -> Line2D:
    size = diameter * _POINTS_PER_MILLIMETRE
    return Line2D([], [], ls="", marker="o", ms=size, mfc=colour, mec=INK, mew=0.4, label=label)


def _finish(axes: Axes, classes: list[Any], others: list[Any]) -> Figure:
    figure = axes.figure
    entries = classes + ([_heading("Symbols"), *others] if others else [])
    if not entries:
        return figure
    labels = [textwrap.fill(entry.get_label(), 30) for entry in entries]
    labels[1:] = [f"\n{label}" if entry.get_gid() else label for entry, label in zip(entries[1:], labels[1:])]
    lines = sum(label.count("\n") + 1 for label in labels)
    size = min(8.0, (figure.get_figheight() - 0.5) * 72 / (1.6 * lines))
    legend = axes.legend(
        entries,
        labels,
        loc="upper left",
        bbox_to_anchor=(1.03, 1),
        frameon=False,
        borderaxespad=0,
        fontsize=size,
        handlelength=1.6,
    )
    legend.set_in_layout(False)
    for entry, text in zip(entries, legend.get_texts()):
        if entry.get_gid() == "heading":
            text.set_fontweight("bold")
            # Flush with the symbols: back over the handle and its gap, which are 2.4 font sizes wide.
            shift = ScaledTranslation(-2.4 * size / 72, 0, figure.dpi_scale_trans)
            text.set_transform(text.get_transform() + shift)
    return figure
