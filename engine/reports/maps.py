"""Maps for the report, in the classes and symbols of the QGIS styles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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
from numpy.typing import NDArray
from pyproj import CRS
from shapely.geometry import box
from shapely.geometry.polygon import orient
from shapely.ops import polylabel

from ..catalogue.classes import MAX_SIZE_CLASSES, Classes, classify, format_number, ramp_colours, symbol_scale
from ..catalogue.map_settings import MapSettings
from ..catalogue.products import product
from ..catalogue.quantities import (
    BOREHOLE_INK,
    CONTOUR_COLOUR,
    HATCH_COLOUR,
    INK,
    MARKS,
    OPACITY_OVER_BASE,
    ZONE_RAMP,
)
from ..mapping.contours import Contour, overview
from ..mapping.grid import Extent, Raster
from . import map_content
from .base_map import draw_base_map
from .figures import drawing
from .map_frames import HALO, add_legend, heading, map_frames

_POINTS_PER_MILLIMETRE = 72 / 25.4
_MARKERS = {"circle": "o", "triangle": "^", "square": "s", "diamond": "D", "star": "*", "x": "x"}


def frequency_map(
    stations: GeoDataFrame, settings: MapSettings | None = None, *, peak: int = 0, basemap: Sequence[str] = ()
) -> Figure:
    """Stations coloured by the frequency, and sized by the amplitude, of their first or second peak."""
    settings, places, states = settings or MapSettings(), _places(stations), station_states(stations)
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
        frames = map_frames(_parts(stations))
        for axes in frames:
            draw_base_map(axes, basemap, _crs(stations))
            axes.scatter(
                *places[shown][order].T,
                s=(diameters[order] * scale * _POINTS_PER_MILLIMETRE) ** 2,
                c=[colours.colour(value) for value in frequency[order]],
                edgecolors=INK,
                linewidths=0.4 * scale,
            )
            marks = _draw_marks(axes, places, states, scale)
        entries = []
        if shown.any():
            entries.append(heading(colours.quantity.caption))
            entries += [
                _circle(colours.labels[at], colours.colours[at], 2.8) for at in _span(colours, frequency)
            ]
        if sized:
            entries.append(heading(sizes.quantity.caption))
            entries += [
                _circle(sizes.labels[at], "#e4e7eb", sizes.diameters[at] * scale)
                for at in _span(sizes, amplitude)
            ]
            if np.isnan(amplitude).any():
                entries.append(_circle("Not known", "#e4e7eb", MARKS["single"].size * scale))
        return add_legend(frames, entries, marks)


def study_map(
    stem: str,
    rasters: Mapping[str, Raster],
    stations: GeoDataFrame | None = None,
    settings: MapSettings | None = None,
    *,
    boreholes: GeoDataFrame | None = None,
    profiles: GeoDataFrame | None = None,
    basemap: Sequence[str] = (),
) -> Figure:
    """One of a study's rasters, by file stem, with the hatching and the sites that its sheet has."""
    rests_on = product(stem).rests_on
    if rests_on == "stations" and boreholes is not None:
        boreholes = boreholes[_numbers(boreholes, "f0") > 0] if stem in ("f0", "a0", "kg") else None
    return raster_map(
        rasters[stem],
        stations,
        boreholes,
        settings,
        uncertainty=rasters.get("depth_uncertainty") if rests_on == "depth" else None,
        extrapolation=rasters.get("depth_extrapolation") if stem == "depth" else None,
        warning=rasters.get("response_warning") if rests_on == "response" else None,
        profiles=None if rests_on == "stations" else profiles,
        basemap=basemap,
        outline=rasters.get("depth", rasters.get("f0")),
    )


def raster_map(
    raster: Raster,
    stations: GeoDataFrame | None = None,
    boreholes: GeoDataFrame | None = None,
    settings: MapSettings | None = None,
    *,
    uncertainty: Raster | None = None,
    extrapolation: Raster | None = None,
    warning: Raster | None = None,
    profiles: GeoDataFrame | None = None,
    basemap: Sequence[str] = (),
    outline: Raster | None = None,
) -> Figure:
    """A classed raster under its contours, hatching and sites, which share its CRS.

    It is hatched where the depth's `uncertainty` is large or, without that, far from the stations, and where
    the response has a `warning`. The frame also takes in the `outline`, so that a study's maps overlay.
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
        if boreholes is not None:
            measured = np.vstack([measured, _places(boreholes)[_numbers(boreholes, "f0") > 0]])
        measured = measured[np.isfinite(measured).all(axis=1)]
        hatchings.append((map_content.remote_areas(raster, measured, settings), "///", HATCH_COLOUR))
    if extrapolation is not None:
        hatchings.append((map_content.extrapolated_areas(extrapolation), "\\\\\\", BOREHOLE_INK))
    if warning is not None:
        hatchings.append((map_content.flagged_areas(warning), "xxx", INK))
    contours = map_content.map_contours(coarse, classes, settings)
    with drawing():
        frames = map_frames(_parts(stations, boreholes, coarse, *filter(None, [outline])))
        for axes in frames:
            opacity = OPACITY_OVER_BASE if draw_base_map(axes, basemap, _crs(stations, raster)) else 1.0
            _draw_cells(axes, coarse, classes, opacity)
            others = _draw_sites(axes, stations, boreholes, profiles)
            if contours:
                _draw_contours(axes, contours)
                name = product(raster.quantity).contours
                others.append(Line2D([], [], color=CONTOUR_COLOUR, linewidth=0.5, label=name))
            others += [_draw_hatching(axes, *hatching) for hatching in hatchings if hatching[0].areas]
        entries = [heading(classes.quantity.caption)] + [
            _patch(classes.labels[index], classes.colours[index], opacity)
            for index in map_content.classes_present(coarse, classes)
        ]
        return add_legend(frames, entries, others)


def zones_map(
    microzones: GeoDataFrame,
    stations: GeoDataFrame | None = None,
    settings: MapSettings | None = None,
    *,
    basemap: Sequence[str] = (),
    highlight: object = None,
    boreholes: GeoDataFrame | None = None,
    profiles: GeoDataFrame | None = None,
) -> Figure:
    """Numbered zones, coloured by class. With a zone's number as `highlight`, the others are pale."""
    labels = dict(sorted(zip(microzones["class"], microzones["label"])))
    colours = dict(zip(labels, ramp_colours(ZONE_RAMP, len(labels))))
    corners = np.reshape(microzones.total_bounds, (2, 2))
    parts = _parts(stations, boreholes, corners=corners)
    with drawing():
        frames = map_frames(parts)
        for axes in frames:
            opacity = OPACITY_OVER_BASE if draw_base_map(axes, basemap, _crs(microzones)) else 1.0
            for number, category, shape in zip(microzones["zone"], microzones["class"], microzones.geometry):
                pieces = [orient(piece) for piece in getattr(shape, "geoms", [shape])]
                rings = [ring for piece in pieces for ring in (piece.exterior, *piece.interiors)]
                path = Path.make_compound_path(
                    *(Path(np.asarray(ring.coords), closed=True) for ring in rings)
                )
                colour = to_rgba(colours[category], opacity * (1 if highlight in (None, number) else 0.2))
                width = 1.4 if number == highlight else 0.6
                axes.add_artist(PathPatch(path, facecolor=colour, edgecolor=INK, linewidth=width))
                at = polylabel(max(pieces, key=lambda piece: piece.area), np.ptp(axes.get_xlim()) / 200)
                badge = {"boxstyle": "circle,pad=0.25", "facecolor": "white", "edgecolor": INK, "lw": 0.5}
                look: dict[str, Any] = {"ha": "center", "va": "center", "weight": "bold", "clip_on": True}
                axes.text(at.x, at.y, str(number), size=8, bbox=badge, zorder=8, **look).set_in_layout(False)
            others = _draw_sites(axes, stations, boreholes, profiles)
        entries = [
            _patch(str(labels[category]).replace(", ", "\n"), colours[category], opacity)
            for category in labels
        ]
        return add_legend(frames, [heading("Microzones"), *entries], others)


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


def _crs(frame: GeoDataFrame | None, raster: Raster | None = None) -> str:
    crs = frame.crs if frame is not None else raster and raster.grid.crs
    return CRS.from_user_input(crs).to_wkt() if crs else ""


def _parts(
    stations: GeoDataFrame | None,
    boreholes: GeoDataFrame | None = None,
    *rasters: Raster,
    corners: NDArray[np.float64] | None = None,
) -> list[Extent]:
    """The ground to show: one box, or one for each of clusters that lie far apart."""
    sites = [np.empty((0, 2)) if each is None else _places(each) for each in (stations, boreholes)]
    sites = [places[np.isfinite(places).all(axis=1)] for places in sites]
    core = np.vstack(
        [np.empty((0, 2)) if corners is None else corners, *map(map_content.data_corners, rasters)]
    )
    core = core if len(core) else sites[0]
    if not len(core):
        return [rasters[0].grid.bounds if rasters else (0, 0, 1, 1)]
    whole = map_content.without_strays(sites, core)
    parts = map_content.separate_parts(whole, np.vstack(sites), rasters[-1] if rasters else None)
    if corners is not None:  # zones reach a little beyond their stations
        parts = [box(*part).buffer(0.15 * (part[2] - part[0])).bounds for part in parts]
    return parts or [whole]


def _span(classes: Classes, values: NDArray[np.float64]) -> range:
    return range(classes.index(float(np.nanmin(values))), classes.index(float(np.nanmax(values))) + 1)


def _draw_sites(
    axes: Axes, stations: GeoDataFrame | None, boreholes: GeoDataFrame | None, profiles: GeoDataFrame | None
) -> list[Any]:
    drawn = []
    if profiles is not None:
        states = np.full(len(profiles), "profile", dtype=object)
        drawn += _draw_marks(axes, _places(profiles), states, symbol_scale(4 * len(profiles)))
    if stations is not None:
        states = station_states(stations)
        states[states == "peak"] = "station"
        drawn += _draw_marks(axes, _places(stations), states, symbol_scale(len(stations)) * 0.9)
    if boreholes is not None:
        states = np.where(_flags(boreholes, "reached", True), "borehole", "short_borehole").astype(object)
        states[_flags(boreholes, "exclude", False)] = "unused_borehole"
        drawn += _draw_marks(axes, _places(boreholes), states, symbol_scale(4 * len(boreholes)) * 0.9)
    return drawn


def _draw_cells(axes: Axes, raster: Raster, classes: Classes, opacity: float) -> None:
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
        alpha=opacity,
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
        if not axes.viewLim.contains(*line[len(line) // 2]):
            continue
        if np.hypot(*np.diff(line, axis=0).T).sum() < 0.15 * width:
            continue
        for share in (0.5, 0.35, 0.65, 0.2, 0.8, 0.42, 0.58, 0.28, 0.72):
            index = int(share * (len(line) - 1))
            clear_of_labels = (np.hypot(*(taken - line[index]).T) > 0.06 * width).all()
            if clear_of_labels and (np.hypot(*(points - line[index]).T) > 0.028 * width).all():
                east, north = line[min(index + 2, len(line) - 1)] - line[max(index - 2, 0)]
                angle = (np.degrees(np.arctan2(north, east)) + 90) % 180 - 90
                look = {"ha": "center", "va": "center", "size": 6.5, "path_effects": HALO}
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


def _patch(label: str, colour: str, opacity: float) -> Patch:
    return Patch(facecolor=to_rgba(colour, opacity), edgecolor=INK, linewidth=0.3, label=label)


def _circle(label: str, colour: str, diameter: float) -> Line2D:
    size = diameter * _POINTS_PER_MILLIMETRE
    return Line2D([], [], ls="", marker="o", ms=size, mfc=colour, mec=INK, mew=0.4, label=label)
