"""Figures of dispersion images, picked curves, shot gathers and array layouts. Call them inside `drawing`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from ..arrays.curve import EFFECTIVE, DispersionCurve, branch_name
from ..arrays.decisions import CUT, Picks
from ..arrays.gather import Shot
from ..arrays.image import Image
from ..arrays.passive import ArrayResult
from .figures import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, new_figure, plain_log_axis

METHOD_NAMES = {
    "beamforming": "Beamforming",
    "phaseshift": "Phase shift",
    "fk": "Conventional f-k",
    "capon": "Capon's f-k",
    "esac": "ESAC",
}
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
_MODE_COLOURS = (RED, GREEN, PURPLE, INK)
_MARKERS = "os^Dv"
_LONGEST_LABEL = 48


def _frame(axes: Axes, frequencies: tuple[float, float], velocities: tuple[float, float]) -> None:
    axes.set(
        xscale="log",
        xlim=frequencies,
        ylim=velocities,
        xlabel="Frequency (Hz)",
        ylabel="Phase velocity (m/s)",
    )
    plain_log_axis(axes.xaxis)


def view(image: Image, curves: Sequence[DispersionCurve]) -> tuple[tuple[float, float], tuple[float, float]]:
    """The frequencies and velocities to show: the picks with room around them, or all if there are none."""
    low, high, limits = image.frequency[0], image.frequency[-1], image.limits
    picked = [curve for curve in curves if len(curve)]
    if not picked:
        return (low, high), (limits.min_velocity, min(limits.max_velocity, 1200))
    frequency, velocity = (
        np.concatenate([getattr(curve, name) for curve in picked]) for name in ("frequency", "velocity")
    )
    return (
        (max(low, frequency.min() / 2), min(high, frequency.max() * 2)),
        (0.4 * velocity.min(), max(1.4 * velocity.max(), 2.6 * velocity.min())),
    )


def draw_image(
    axes: Axes, picks: Picks, frequencies: tuple[float, float], velocities: tuple[float, float]
) -> object:
    """The image, each frequency scaled to its maximum, with the limits and the picks. Returns the mesh."""
    image, curve = picks.image, picks.curve
    velocity = np.linspace(*velocities, 400)
    rows = [
        np.interp(
            2 * np.pi * frequency / velocity, image.wavenumber, power / max(power.max(), 1e-30), right=np.nan
        )
        for frequency, power in zip(image.frequency, image.power)
    ]
    mesh = axes.pcolormesh(
        image.frequency, velocity, np.transpose(rows), cmap="Blues", vmin=0, vmax=1, shading="nearest"
    )
    shortest, longest = image.limits.min_wavelength, image.limits.max_wavelength
    line = np.geomspace(*frequencies, 200)
    axes.plot(
        line,
        shortest * line,
        "--",
        color=INK,
        lw=0.9,
        label=f"Wavelengths of {shortest:.3g} and {longest:.3g} m",
    )
    axes.plot(line, longest * line, "--", color=INK, lw=0.9)
    for outer, wavelength in zip(velocities, (shortest, longest)):
        axes.fill_between(
            line, np.clip(wavelength * line, *velocities), outer, color="#f0f0f0", alpha=0.55, lw=0
        )
    for wave, mode in curve.branches():
        part = curve.branch(wave, mode)
        axes.errorbar(
            part.frequency,
            part.velocity,
            1.96 * part.std,
            fmt="D" if mode == EFFECTIVE else "o",
            ms=4,
            mec="white",
            mew=0.6,
            elinewidth=0.9,
            color=ORANGE if mode == EFFECTIVE else _MODE_COLOURS[mode % len(_MODE_COLOURS)],
            label=branch_name(wave, mode),
        )
    kept = picks.labels != CUT
    for marked, marker, size, label in (
        (picks.flagged, "o", 8, "Flagged: may be a higher mode"),
        (picks.decided & kept, "s", 7, "Labelled by the user"),
        (~kept, "x", 5, "Cut"),
    ):
        if marked.any():
            place = picks.automatic.frequency[marked], picks.automatic.velocity[marked]
            (marks,) = axes.plot(*place, marker, ms=size, mfc="none", mec=INK, mew=1, zorder=3, label=label)
            marks.set_path_effects([withStroke(linewidth=2, foreground="white")])
    _frame(axes, frequencies, velocities)
    axes.legend(loc=_free_corner(picks.automatic, frequencies, velocities))
    return mesh


def _free_corner(
    curve: DispersionCurve, frequencies: tuple[float, float], velocities: tuple[float, float]
) -> Any:
    """Where a legend hides fewest picks. matplotlib's own search takes seconds over an image."""
    x = np.interp(np.log(curve.frequency), np.log(frequencies), (0, 1))
    y = np.interp(curve.velocity, velocities, (0, 1))
    hidden = {
        "upper right": (x > 0.55) & (y > 0.65),
        "upper left": (x < 0.45) & (y > 0.65),
        "lower left": (x < 0.45) & (y < 0.35),
    }
    return min(hidden, key=lambda corner: int(hidden[corner].sum()))


def image_figure(picks: Picks, scale: str, others: Sequence[DispersionCurve] = ()) -> Figure:
    """One image. It is framed to contain the `others` too, so that several figures can be compared."""
    figure = new_figure(7.2, 4.4)
    axes = figure.add_subplot()
    mesh = draw_image(axes, picks, *view(picks.image, [picks.automatic, *others]))
    figure.colorbar(mesh, ax=axes, label=scale, pad=0.02)  # type: ignore[arg-type]
    return figure


def curves_figure(
    curves: Sequence[tuple[str, DispersionCurve]],
    merged: DispersionCurve | None = None,
    title: str = "Merged",
) -> Figure:
    """Named curves with their 95% intervals, and the curve merged from them."""
    figure = new_figure(7.2, 4.4)
    axes = figure.add_subplot()
    shown = [curve for _, curve in curves if len(curve)]
    for index, (name, curve) in enumerate(curves):
        # matplotlib hides a label that starts with an underscore.
        label = (name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…").lstrip("_")
        if len(curve):
            axes.errorbar(
                curve.frequency * 1.008 ** (index - (len(curves) - 1) / 2),
                curve.velocity,
                1.96 * curve.std,
                fmt=_MARKERS[index % len(_MARKERS)],
                ms=3.5,
                elinewidth=0.7,
                color=_COLOURS[index % len(_COLOURS)],
                label=label if index < 10 else None,
            )
    for index, branch in enumerate(merged.branches() if merged else ()):
        assert merged is not None
        part = merged.branch(*branch)
        gaps = np.flatnonzero(np.diff(np.log2(part.frequency)) > 0.4) + 1
        frequency, velocity, std = (
            np.insert(values, gaps, np.nan) for values in (part.frequency, part.velocity, part.std)
        )
        axes.fill_between(
            frequency, velocity - 1.96 * std, velocity + 1.96 * std, color=GREY, alpha=0.25, lw=0
        )
        axes.plot(
            frequency, velocity, ".-", ms=3, color=INK, lw=1.1, zorder=4, label=None if index else title
        )
    frequencies = np.concatenate([curve.frequency for curve in shown])
    top = max(float(np.max(curve.velocity + 2 * curve.std)) for curve in shown)
    bottom = min(float(np.min(curve.velocity)) for curve in shown)
    _frame(axes, (frequencies.min() / 1.2, frequencies.max() * 1.2), (0.6 * bottom, 1.08 * top))
    axes.grid(True)
    axes.legend(loc="upper right")
    return figure


def gather_figure(shot: Shot) -> Figure:
    """The traces as they were used, each scaled to its own peak."""
    figure = new_figure(7.2, 3.8)
    axes = figure.add_subplot()
    traces = shot.traces / np.maximum(np.abs(shot.traces).max(axis=1, keepdims=True), 1e-100)
    energy = np.cumsum(np.sum(traces**4, axis=0))
    count = min(int(1.5 * np.searchsorted(energy, 0.98 * energy[-1])) + 16, traces.shape[1])
    width = 0.9 * shot.length / len(traces)
    for offset, delay, trace in zip(shot.offsets, shot.delay, traces[:, :count]):
        time = delay + shot.interval * np.arange(count)
        axes.plot(offset + width * trace, time, color=INK, lw=0.5)
        axes.fill_betweenx(time, offset, offset + width * np.maximum(trace, 0), color=INK, lw=0)
    axes.set(
        xlabel="Distance from the source (m)", ylabel="Time after the trigger (s)", ylim=(time[-1], time[0])
    )
    return figure


def layout_figure(result: ArrayResult) -> Figure:
    """The sensors, and the array's response with its limits."""
    response = result.response
    figure = new_figure(7.6, 3.7)
    plan, beam = figure.subplots(1, 2)
    plan.plot(*response.positions.T, "v", color=BLUE, ms=6)
    crowded = response.shortest_distance < 0.08 * response.aperture
    for name, place in zip(result.coherency.names, response.positions):
        others = np.sort(np.hypot(*(response.positions - place).T))
        if not crowded or others[1] > 0.08 * response.aperture:
            plan.annotate(name[-12:], place, xytext=(0, 5), textcoords="offset points", ha="center", size=7)
    plan.set(xlabel="x from the centre (m)", ylabel="y from the centre (m)", title="Sensors")
    plan.margins(0.2)
    plan.set_aspect("equal", "datalim")
    reach, power = response.power_map()
    mesh = beam.imshow(
        power, extent=(-reach, reach, -reach, reach), origin="lower", cmap="Blues", vmin=0, vmax=1
    )
    limits = [method.image.limits for name, method in result.methods.items() if name == "fk"]
    for radius in [
        2 * np.pi / length for each in limits for length in (each.min_wavelength, each.max_wavelength)
    ]:
        beam.add_patch(Circle((0, 0), radius, fill=False, ec=RED, ls="--", lw=1))
    beam.set(xlabel="Wavenumber along x (rad/m)", ylabel="Wavenumber along y (rad/m)", title="Array response")
    figure.colorbar(mesh, ax=beam, label="Relative power", shrink=0.85)
    return figure
