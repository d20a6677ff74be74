"""Figures of a relation between f0 and depth."""

from __future__ import annotations

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.wording import typeset
from ..depth.calibration import Calibration, zone_name
from ..depth.published import PUBLISHED
from ..depth.relation import Relation
from ..depth.uncertainty import velocity_ellipse
from .figures import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, drawing, new_figure, plain_log_axis
from .labels import shortened, with_room

_DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 3)))
_ZONE_COLOURS = (ORANGE, GREEN, PURPLE, SKY, "#6b4c9a", "#8c6d31", "#882255", "#999933")
_MAX_LABELS = 10
_MAX_ZONES_IN_LEGEND = 8


def relation_figure(
    calibration: Calibration, pairs: pd.DataFrame | None = None, f0: np.ndarray | None = None
) -> Figure:
    """Depth against f0: the relation and its 90% band, the published ones, boreholes and stations."""
    pooled = calibration.pooled
    shown = None if pairs is None else pairs[(pairs["pair_f0"] > 0) & (pairs["depth"] > 0)]
    surveyed = np.empty(0) if f0 is None else f0[f0 > 0]
    known = [*surveyed, *(() if shown is None else shown["pair_f0"])] or list(pooled.f0_range or (0.3, 20))
    frequency = np.geomspace(min(known) / 1.3, max(known) * 1.3, 200)
    estimate = calibration.estimate(frequency)
    with drawing():
        figure = new_figure(8.4, 4.8)
        axes = figure.subplots()
        axes.fill_between(
            frequency,
            estimate.lower,
            estimate.upper,
            color=BLUE,
            alpha=0.13,
            linewidth=0,
            label="90% interval of a site",
        )
        _draw_relation(axes, pooled, frequency, BLUE, typeset(pooled.equation))
        if estimate.extrapolated.any():
            axes.plot(frequency, estimate.depth, color=BLUE, linestyle=":", label="Extrapolated", zorder=3)
        colours = _zone_colours(calibration)
        for index, (name, relation) in enumerate(calibration.zones.items()):
            label = f"Zone {shortened(name, 24)}" if index < _MAX_ZONES_IN_LEGEND else None
            _draw_relation(axes, relation, frequency, colours[name], label)
        if shown is not None:
            _draw_pairs(axes, shown, shown["pair_f0"], shown["depth"], colours)
        if len(surveyed):
            place = axes.get_xaxis_transform()
            axes.plot(
                surveyed,
                np.full(len(surveyed), 0.02),
                "|",
                color=INK,
                alpha=0.5,
                transform=place,
                label="Stations",
            )
        for one, dashes in zip(PUBLISHED.values(), _DASHES):
            axes.plot(
                frequency,
                one.a * frequency**one.b,
                color=GREY,
                linewidth=0.8,
                linestyle=dashes,
                label=one.citation,
            )
        depths = [*estimate.depth[[0, -1]], *(() if shown is None else shown["depth"])]
        axes.set(
            xscale="log", yscale="log", xlim=frequency[[0, -1]], ylim=(min(depths) / 1.5, max(depths) * 1.5)
        )
        axes.set(xlabel=f"{'S/R' if calibration.ratio == 'sr' else 'H/V'} peak frequency (Hz)")
        axes.set(ylabel="Depth to bedrock (m)")
        if shown is not None:
            _name_outliers(axes, shown, "pair_f0", "depth")
        plain_log_axis(axes.xaxis)
        plain_log_axis(axes.yaxis)
        axes.grid(True)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, handlelength=3)
    return figure


def residual_figure(calibration: Calibration, pairs: pd.DataFrame) -> Figure:
    """Residuals against depth, and against the distance from each borehole to its station."""
    shown = pairs[pairs["residual_pct"].notna() & (pairs["depth"] > 0)]
    apart = shown["separation"].max() >= 1
    colours = _zone_colours(calibration)
    with drawing():
        figure = new_figure(8.4, 3.2)
        panels = figure.subplots(1, 2 if apart else 1, sharey=True, squeeze=False)[0]
        depth = np.geomspace(shown["predicted"].min() / 1.2, shown["predicted"].max() * 1.2, 100)
        band = calibration.estimate_at_depth(depth)
        limits = 100 * (band.lower / depth - 1), 100 * (band.upper / depth - 1)
        panels[0].fill_between(depth, *limits, color=BLUE, alpha=0.13, linewidth=0)
        for axes, column in zip(panels, ("predicted", "separation")):
            axes.axhline(0, color=BLUE, linewidth=1)
            _draw_pairs(axes, shown, shown[column], shown["residual_pct"], colours)
            axes.margins(y=0.1)
            axes.grid(True)
        panels[0].set(xscale="log", xlim=depth[[0, -1]], xlabel="Depth from f₀ (m)", ylabel="Residual (%)")
        plain_log_axis(panels[0].xaxis)
        if apart:
            panels[1].set(xlabel="Distance from borehole to station (m)")
        for axes, column in zip(panels, ("predicted", "separation")):
            axes.autoscale_view()
            _name_outliers(axes, shown, column, "residual_pct")
    return figure


def velocity_figure(calibration: Calibration) -> Figure:
    """The Vs(z) law, and the error ellipses of its two parameters."""
    colours = _zone_colours(calibration)
    relations = [
        (BLUE, calibration.pooled),
        *((colours[name], own) for name, own in calibration.zones.items()),
    ]
    with drawing():
        figure = new_figure(8.4, 3.5)
        profile, ellipses = figure.subplots(1, 2)
        for colour, relation in relations:
            depth = np.linspace(0, 1, 200) ** 2 * (relation.depth_range or (0, 100))[1]
            profile.plot(relation.velocity(depth), depth, color=colour)
            for confidence, dashes in ((0.683, "--"), (0.95, "-")):
                label = f"{confidence:.0%}" if relation is calibration.pooled else None
                points = velocity_ellipse(relation, confidence)
                ellipses.plot(*points, color=colour, linestyle=dashes, linewidth=1.2, label=label)
            ellipses.plot(relation.v0, relation.x, "+", color=colour, markersize=9)
        profile.set(xlabel="Vs (m/s)", ylabel="Depth (m)", xlim=(0, None), ylim=(profile.get_ylim()[1], 0))
        ellipses.set(xlabel="v₀ (m/s)", ylabel="x")
        # A loose fit's region runs to values that mean nothing, and would dwarf the others.
        (left, right), (low, high) = ellipses.get_xlim(), ellipses.get_ylim()
        v0, x = np.transpose([(relation.v0, relation.x) for _, relation in relations])
        ellipses.set(xlim=(max(left, 0), min(right, 2.5 * v0.max())), ylim=(max(low, x.min() - 0.35), high))
        ellipses.legend(title="Confidence", loc="upper right")
        profile.grid(True)
        ellipses.grid(True)
    return figure


def _zone_colours(calibration: Calibration) -> dict[str, str]:
    return dict(zip(calibration.zones, cycle(_ZONE_COLOURS)))


def _draw_relation(
    axes: Axes, relation: Relation, frequency: np.ndarray, colour: str, label: str | None
) -> None:
    valid = np.clip(frequency, *(relation.f0_range or (0, np.inf)))
    axes.plot(valid, relation.depth(valid), color=colour, linewidth=2, label=label, zorder=3)


def _draw_pairs(axes: Axes, pairs: pd.DataFrame, x: pd.Series, y: pd.Series, colours: dict[str, str]) -> None:
    colour = np.array([colours.get(zone_name(zone), INK) for zone in pairs["zone"]])
    kinds = (("fitted", "o", "Borehole"), ("minimum", "^", "Minimum depth"), ("excluded", "x", "Excluded"))
    for use, marker, label in kinds:
        if (rows := (pairs["use"] == use).to_numpy()).any():
            edge = {} if marker == "x" else {"edgecolors": "white", "linewidths": 0.4}
            axes.scatter(x[rows], y[rows], 26, colour[rows], marker=marker, zorder=4, **edge)
            axes.scatter([], [], 26, INK, marker=marker, label=label)
    if (rows := pairs["outlier"].to_numpy(dtype=bool)).any():
        axes.scatter(x[rows], y[rows], 110, facecolors="none", edgecolors=RED, label="Outlier", zorder=5)


def _name_outliers(axes: Axes, pairs: pd.DataFrame, x: str, y: str) -> None:
    """Label the outliers that have room. The axes' scales and limits must be set."""
    outliers = pairs[pairs["outlier"] & pairs[x].notna()]
    if not 0 < len(outliers) <= _MAX_LABELS:
        return
    places = outliers[[x, y]].to_numpy(dtype=float)
    across, up = (axes.transScale + axes.transLimits).transform(places).T
    for row in with_room(across / 3 + 1j * up, 0.045):
        side = -1 if across[row] > 0.85 else 1
        axes.annotate(
            shortened(outliers["id"].iloc[row], 16),
            places[row],
            (8 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            color=RED,
            fontsize=7.5,
        ).set_in_layout(False)
