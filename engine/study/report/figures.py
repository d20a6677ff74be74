"""The survey's H/V curves at a glance."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...reports.figures import INK, drawing, new_figure, plain_log_axis
from ...reports.labels import shortened
from ..results import Study

_MAX_ROWS = 400
_MAX_NAMED = 45


def curves_figure(study: Study) -> tuple[Figure, str]:
    """Each station's curve as a row of colour, ordered by f0, and the figure's caption."""
    picked = dict(zip(study.stations["id"], study.stations["f0"].fillna(np.inf)))
    every = sorted(study.curves, key=lambda station: picked[station])
    shown = [every[row] for row in np.unique(np.linspace(0, len(every) - 1, _MAX_ROWS).round().astype(int))]
    curves = [study.curves[station].curve for station in shown]
    edges = np.geomspace(
        min(curve.frequency[0] for curve in curves), max(curve.frequency[-1] for curve in curves), 301
    )
    image = np.array([curve.at(np.sqrt(edges[1:] * edges[:-1])) for curve in curves])
    named = len(shown) <= _MAX_NAMED
    with drawing():
        figure = new_figure(8, 1.4 + 0.1 * len(shown) if named else 4.5)
        axes = figure.subplots()
        top = max(3.0, float(np.nanpercentile(image, 99.5)))
        mesh = axes.pcolormesh(edges, np.arange(len(shown) + 1) - 0.5, image, cmap="YlGnBu", vmin=0, vmax=top)
        peaks = np.array([picked[station] for station in shown])
        axes.plot(
            peaks,
            range(len(shown)),
            "o",
            color="white",
            markeredgecolor=INK,
            markersize=4.5 if named else 2,
            markeredgewidth=0.6 if named else 0.2,
        )
        axes.set(xscale="log", xlim=edges[[0, -1]], ylim=(len(shown) - 0.5, -0.5), xlabel="Frequency (Hz)")
        plain_log_axis(axes.xaxis)
        axes.set_yticks(
            range(len(shown)) if named else [], [shortened(station, 22) for station in shown] if named else []
        )
        axes.tick_params(axis="y", labelsize=7, length=0)
        axes.set_ylabel("" if named else "Stations, by f0")
        figure.colorbar(mesh, label="H/V", extend="max", ticks=MaxNLocator(5))
    which = (
        "each station"
        if len(shown) == len(every)
        else f"{len(shown)} of the {len(every):,} stations, evenly chosen"
    )
    return figure, f"The mean H/V curve of {which}, ordered by f0. Dots mark the picked peak."
