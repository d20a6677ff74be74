"""The diagrams of one station, each drawn on given axes. Call them inside `figures.drawing()`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ..noise.curve import Curve
from ..noise.interpretation import Interpretation
from .figures import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, new_figure, plain_log_axis

_MAX_LINES = 60
_MAX_COLUMNS = 600
# Inches left of, below, right of and above each diagram.
_MARGINS = (0.72, 0.45, 0.55, 0.45)
_FREQUENCY = "Frequency (Hz)"


def station_figure(found: Interpretation, width: float = 9.0, height: float = 6.4) -> Figure:
    """The curve, and those of spectra, ratiogram and azimuths for which there are data."""
    figure = new_figure(width, height if found.measurement else 0.6 * height)
    draw_station(figure, found)
    return figure


def draw_station(
    figure: Figure, found: Interpretation, box: tuple[float, float, float, float] = (0, 0, 1, 1)
) -> None:
    """Fill this part of a figure: left, bottom, right and top, as shares of it."""
    drawers = [
        draw_curve,
        *([draw_spectra] if found.curve.vertical is not None else []),
        *([draw_ratiogram] if found.measurement else []),
        *([draw_azimuths] if found.measurement and found.measurement.correlation is not None else []),
    ]
    # Fixed margins: working them out would take longer than all the drawing.
    figure.set_layout_engine("none")
    rows, columns = 1 + (len(drawers) > 2), min(len(drawers), 2)
    width, height = (box[2] - box[0]) / columns, (box[3] - box[1]) / rows
    left, bottom, right, top = np.divide(_MARGINS, np.tile(figure.get_size_inches(), 2))
    for place, draw in enumerate(drawers):
        corner = box[0] + place % 2 * width + left, box[3] - (place // 2 + 1) * height + bottom
        draw(figure.add_axes((*corner, width - left - right, height - bottom - top)), found)


def draw_curve(
    axes: Axes,
    found: Interpretation,
    neighbours: Mapping[str, Curve] | None = None,
    compact: bool = False,
    columns: int = 3,
) -> None:
    """The mean curve with its spread and picks. `compact` leaves out the windows, and the legend
    of so many `columns`.
    """
    curve, frequency = found.curve, found.curve.frequency
    if found.measurement and found.kept.any() and not compact:
        rows = np.flatnonzero(found.kept)[:: -(-found.kept.sum() // _MAX_LINES)]
        lines = [np.column_stack([frequency, np.exp(found.measurement.ln_hv[row])]) for row in rows]
        axes.add_collection(
            LineCollection(lines, colors="#c9d0d6", linewidths=0.4, zorder=1, rasterized=True)
        )
    if curve.ln_std is not None:
        axes.fill_between(
            frequency, curve.lower, curve.upper, color=SKY, alpha=0.35, linewidth=0, label="±1σ"
        )
        if curve.windows and not compact:
            axes.fill_between(
                frequency, *curve.confidence(), color=BLUE, alpha=0.4, linewidth=0, label="95% of the mean"
            )
    for (name, other), colour in zip((neighbours or {}).items(), (ORANGE, GREEN, PURPLE, GREY, SKY) * 4):
        # matplotlib leaves a label out of the legend if it starts with an underscore.
        axes.plot(other.frequency, other.hv, color=colour, linewidth=1, label=f"\u200b{name}")
    axes.plot(frequency, curve.hv, color=INK, linewidth=1.5)
    if not np.allclose(found.clean_curve.hv, curve.hv):
        axes.plot(
            frequency, found.clean_curve.hv, color=INK, linewidth=1, linestyle=":", label="Without machines"
        )
    axes.axhline(1, color=GREY, linewidth=0.7)
    _mark_tones(axes, found, "Industrial")
    _mark_peaks(axes, found)
    for low, high in ((frequency[0], found.band[0]), (found.band[1], frequency[-1])):
        if low < high:
            axes.axvspan(low, high, color=GREY, alpha=0.15, linewidth=0)
    # A rise at the lowest frequencies must not flatten the peak.
    shown = frequency >= min(found.peak.frequency / 2 if found.peak else 0.3, frequency[len(frequency) // 2])
    highest = np.fmax(curve.hv, np.minimum(curve.upper, 1.6 * curve.hv))[shown].max()
    axes.set(ylim=(0, max(3.0, 1.1 * highest)), ylabel=found.ratio)
    _frequency_axis(axes, frequency)
    if not compact and axes.get_legend_handles_labels()[0]:
        # Above the frame, where no curve can be.
        spacing = {"columnspacing": 1, "handlelength": 1.2, "handletextpad": 0.4, "labelspacing": 0.25}
        spacing |= {"borderpad": 0, "borderaxespad": 0.3}
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncol=columns, fontsize=7, frameon=False, **spacing
        )


def _mark_peaks(axes: Axes, found: Interpretation) -> None:
    peak = found.peak
    if peak and found.status == "peak":
        if math.isfinite(found.f0_std):
            axes.axvspan(
                peak.frequency - found.f0_std,
                peak.frequency + found.f0_std,
                color=RED,
                alpha=0.12,
                linewidth=0,
            )
        axes.axvline(peak.frequency, color=RED, linewidth=0.8)
        axes.plot(
            peak.frequency,
            peak.amplitude,
            "o",
            color=RED,
            markersize=5,
            label=f"f₀ = {peak.frequency:.3g} Hz",
        )
    elif peak:
        axes.plot(peak.frequency, peak.amplitude, "o", color=RED, markerfacecolor="white", label="Candidate")
    if other := found.runner_up:
        axes.plot(
            other.frequency,
            other.amplitude,
            "s",
            color=RED,
            fillstyle="none",
            markersize=8,
            label="Runner-up",
        )
    if found.higher_peaks:
        places = [(other.frequency, other.amplitude) for other in found.higher_peaks]
        axes.plot(*zip(*places), "D", color=ORANGE, markersize=4.5, label="Further peak")


def _mark_tones(axes: Axes, found: Interpretation, label: str) -> None:
    if found.tones:
        places = [tone.frequency for tone in found.tones]
        axes.plot(
            places,
            [0.025] * len(places),
            "^",
            color=PURPLE,
            transform=axes.get_xaxis_transform(),
            label=label,
        )


def draw_spectra(axes: Axes, found: Interpretation) -> None:
    """The mean spectrum of each component. A resonance shows as the vertical falling below the others."""
    curve = found.curve
    if curve.vertical is None:
        _absent(axes, "No component spectra")
        return
    oriented = found.measurement is None or found.measurement.oriented
    spectra = [
        (curve.north, "North" if oriented else "Horizontal 1", BLUE),
        (curve.east, "East" if oriented else "Horizontal 2", GREEN),
        (curve.hv * curve.vertical if curve.north is None else None, "Horizontal", BLUE),
        (curve.vertical, "Vertical" if found.ratio == "H/V" else "Reference", INK),
    ]
    for values, label, colour in spectra:
        if values is not None:
            axes.plot(curve.frequency, values, color=colour, linewidth=1.2, label=label)
    if found.status == "peak":
        axes.axvline(found.f0, color=RED, linewidth=0.8)
    _mark_tones(axes, found, "")
    unit = " (recorded unit/√Hz)" if found.measurement else ""
    axes.set(yscale="log", ylabel=f"Amplitude{unit}", title="Component spectra")
    # The default labels are formulas, which the house style does not typeset.
    plain_log_axis(axes.yaxis)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}" if 0.01 <= value < 1e4 else f"{value:.0e}")
    _frequency_axis(axes, curve.frequency)
    axes.legend(loc="best", fontsize=7)


def draw_ratiogram(axes: Axes, found: Interpretation) -> None:
    """The ratio through time, in minutes. Rejected windows are pale, and gaps empty."""
    measurement = found.measurement
    if measurement is None:
        _absent(axes, "No windows: the curve was imported")
        return
    starts, length = measurement.starts, measurement.window_length
    step = min(length, float(np.diff(starts).min())) if len(starts) > 1 else length
    # Each column of a regular grid shows the window nearest to it in time.
    edges = np.linspace(0, measurement.span, _MAX_COLUMNS + 1)
    times, middles = (edges[:-1] + edges[1:]) / 2, starts + length / 2
    nearest = np.searchsorted((middles[:-1] + middles[1:]) / 2, times)
    covered = np.abs(middles[nearest] - times) <= max(length, edges[1]) / 2 + 1e-6
    ratios = np.where(covered, np.exp(measurement.ln_hv[nearest].T), np.nan)
    # Neighbouring columns of one window are drawn as one.
    changes = np.flatnonzero(np.diff(np.where(covered, nearest, -1), prepend=-2))
    mesh = axes.pcolormesh(
        edges[[*changes, -1]] / 60,
        _edges(measurement.frequency),
        ratios[:, changes],
        norm=_colour_range(found),
        cmap="viridis",
        rasterized=True,
    )
    rejected = np.flatnonzero(np.diff(covered & ~found.kept[nearest], prepend=False, append=False))
    for first, end in zip(rejected[::2], rejected[1::2]):
        axes.axvspan(edges[first] / 60, edges[end] / 60, color="white", alpha=0.7, linewidth=0)
    if measurement.span / step <= 200:
        axes.plot(middles[found.kept] / 60, found.window_peaks[found.kept], ".", color=RED, markersize=3)
    title = f"{found.ratio} through time" + ("" if found.kept.all() else " (pale: rejected)")
    axes.set(yscale="log", ylim=measurement.frequency[[0, -1]], xlim=(0, measurement.span / 60))
    axes.set(xlabel="Time (min)", ylabel=_FREQUENCY, title=title)
    plain_log_axis(axes.yaxis)
    _colour_bar(axes, mesh)


def draw_azimuths(axes: Axes, found: Interpretation) -> None:
    """The mean ratio along each horizontal direction."""
    measurement, azimuths = found.measurement, np.arange(0.0, 181.0, 5.0)
    ratios = measurement.by_azimuth(found.kept, azimuths) if measurement and found.kept.any() else None
    if measurement is None or ratios is None:
        _absent(axes, "No azimuths")
        return
    mesh = axes.pcolormesh(
        _edges(measurement.frequency),
        np.append(azimuths, 185) - 2.5,
        ratios,
        norm=_colour_range(found),
        cmap="viridis",
        rasterized=True,
    )
    if found.status == "peak":
        axes.axvline(found.f0, color=RED, linewidth=0.8)
    origin = "north" if measurement.oriented else "horizontal 1"
    axes.set(ylim=(0, 180), yticks=range(0, 181, 45), ylabel=f"Azimuth from {origin} (°)")
    axes.set_title(f"{found.ratio} by azimuth")
    _frequency_axis(axes, measurement.frequency)
    axes.grid(False)
    _colour_bar(axes, mesh)


def _colour_range(found: Interpretation) -> LogNorm:
    top = found.peak.amplitude if found.peak and math.isfinite(found.peak.amplitude) else found.curve.hv.max()
    return LogNorm(0.5, max(1.25 * top, 4.0))


def _colour_bar(axes: Axes, mesh: Any) -> None:
    """On an inset, which goes when the axes are cleared, so that a panel can redraw them."""
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.02, 0, 0.035, 1)))
    plain_log_axis(bar.ax.yaxis)
    bar.ax.tick_params(labelsize=8)


def _edges(frequency: np.ndarray) -> np.ndarray:
    return np.concatenate([frequency[:1], np.sqrt(frequency[:-1] * frequency[1:]), frequency[-1:]])


def _frequency_axis(axes: Axes, frequency: np.ndarray) -> None:
    axes.set(xscale="log", xlim=frequency[[0, -1]], xlabel=_FREQUENCY)
    plain_log_axis(axes.xaxis)
    axes.grid(True)


def _absent(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
