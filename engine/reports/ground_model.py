"""The chapter on a town's ground model: its columns, its assumptions, and its checks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from geopandas import GeoDataFrame
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.wording import count
from ..site.assumptions import UNKNOWN_NAMES
from ..site.checks import Trend
from ..steps.ground.checks import GroundChecks
from . import html
from .chapter import Chapter
from .figures import BLUE, GREY, INK, RED, drawing, new_figure

_MAX_ROWS, _MAX_TRENDS = 60, 6
_LISTED_DEPTHS = (0, 5, 10, 20, 30, 50, 100, 200, 500)
_QUANTITIES = {"amplification": "amplification", "vs30": "Vs30"}


def ground_model_chapter(checks: GroundChecks, stations: GeoDataFrame) -> Chapter:
    deepest = max(float(np.nanmax(stations["depth"])), 10.0)
    shares = [
        [name, *(f"{checks.shares[quantity][key]:.0%}" for quantity in _QUANTITIES)]
        for key, name in UNKNOWN_NAMES.items()
    ]
    parts = [
        html.paragraph(
            f"One model gives the column of ground at every place, from {checks.basis}. Depth, "
            "amplification, Vs30 and site class all come from it. Each column resonates at its f0, and "
            "each 90% interval is drawn from all the unknowns together."
        ),
        html.figure(_figure(checks, stations, deepest), " ".join(_captions(checks))),
        _trend_table(checks.trends[:_MAX_TRENDS], deepest),
        html.table(
            ("Unknown", "Value (90% range)", "Source"),
            [(UNKNOWN_NAMES[key], *own) for key, own in checks.assumptions.items()],
        ),
        html.heading("What is least certain", 3),
        html.paragraph(" ".join(advice(checks))),
        html.table(("Share of the uncertainty", "Amplification", "Vs30"), shares),
        *_profiles(checks),
    ]
    return Chapter("Ground model", parts)


def advice(checks: GroundChecks) -> Iterator[str]:
    """Which unknown dominates, and which measurement would help most."""
    station, depth = checks.shallow_station
    remedies = {
        "rock_vs": f"a Vs profile that reaches into the bedrock, most easily at station {station}, where "
        f"that lies at about {depth:.0f} m",
        "velocity": f"a Vs profile of the top 30 m at station {checks.uncertain_station}, where Vs30 is "
        "least certain",
        "depth": f"a borehole to bedrock at station {checks.uncertain_station}",
        "q": "a measurement of damping, in a downhole survey or on samples",
        "density": "the density of cores of the sediments and of the bedrock",
    }
    for quantity, words in _QUANTITIES.items():
        key, share = max(checks.shares[quantity].items(), key=lambda item: item[1])
        name = UNKNOWN_NAMES[key] if key in ("rock_vs", "velocity", "q") else UNKNOWN_NAMES[key].lower()
        yield (
            f"The largest unknown in {words} is the {name} ({share:.0%}); the most useful measurement is "
            f"{remedies[key]}."
        )


def _trend_table(trends: list[Trend], deepest: float) -> str:
    depths = [depth for depth in _LISTED_DEPTHS if depth < deepest]
    rows = [
        [
            trend.zone or "Average column",
            *np.round(trend.vs[np.searchsorted(trend.tops, depths, side="right") - 1], -1),
        ]
        for trend in trends
    ]
    return html.table(("Vs of the sediments (m/s)", *(f"at {depth} m" for depth in depths)), rows)


def _profiles(checks: GroundChecks) -> list[str]:
    table = checks.table
    if table.empty:
        return [
            html.notice(
                "No Vs profile was given, so nothing checks the shape of the columns or the Vs of the "
                "bedrock. Where the cover is thick, its top is assumed to be like the thin cover elsewhere. "
                "If that is another deposit, such as a valley's alluvium, Vs30 and class may be wrong."
            )
        ]
    rows = [
        [
            row["id"],
            f"{'bedrock' if row['reached'] else 'soil'} at {html.number(row['profile_depth'])} m",
            f"{row['vs30']:.0f} ({row['vs30_source']})",
            row["sh_f0"],
            html.number(row["f0"]) + " (interpolated)" * bool(row["f0_interpolated"]),
            "–" if np.isnan(row["loo_vs"]) else f"Vs{row['loo_over']:.0f} = {row['loo_measured']:.0f}",
            "–"
            if np.isnan(row["loo_vs"])
            else f"{row['loo_vs']:.0f} ({row['loo_vs_p05']:.0f} to {row['loo_vs_p95']:.0f})",
        ]
        for row in table.head(_MAX_ROWS).to_dict("records")
    ]
    tested = table[table["loo_vs"].notna()]
    inside = tested["loo_measured"].between(tested["loo_vs_p05"], tested["loo_vs_p95"]).sum()
    header = (
        "Profile",
        "Ends in",
        "Vs30 (m/s)",
        "Predicted f0 (Hz)",
        "Measured f0 (Hz)",
        "Measured (m/s)",
        "Left out (m/s)",
    )
    return [
        html.heading("Profiles", 3),
        html.paragraph(
            "A profile predicts f0 only where it, or a borehole beside it, reaches bedrock. Each profile "
            "was also left out in turn, and its average Vs predicted from the others and from f0: the "
            f"median error is {(tested['loo_vs'] / tested['loo_measured'] - 1).abs().median():.0%}, and "
            f"{inside} of {count(len(tested), 'profile')} lie inside their 90% interval."
        ),
        html.table(header, rows),
    ]


def _captions(checks: GroundChecks) -> Iterator[str]:
    yield "The average Vs of the sediments, with the 90% interval at a place far from any measurement."
    if not checks.table.empty:
        yield "Grey lines are the profiles. Next, each profile's average Vs as predicted without it."
    if np.isfinite(checks.a0_correlation):
        yield (
            "Last, modelled amplification against the H/V amplitude (rank correlation "
            f"{checks.a0_correlation:.2f}). This is a check only: A0 is not an amplification, and the "
            "model is not fitted to it."
        ).replace("-0.", "−0.")


def _figure(checks: GroundChecks, stations: GeoDataFrame, deepest: float) -> Figure:
    tested, compared = not checks.table.empty, bool(np.isfinite(checks.a0_correlation))
    with drawing():
        figure = new_figure(8.0, 3.4)
        panels = iter(figure.subplots(1, 1 + tested + compared, squeeze=False)[0])
        _draw_trends(next(panels), checks, deepest)
        if tested:
            axes, own = next(panels), checks.table
            ends = np.abs(own[["loo_vs_p05", "loo_vs_p95"]].to_numpy().T - own["loo_vs"].to_numpy())
            axes.errorbar(
                own["loo_measured"], own["loo_vs"], ends, fmt="o", color=BLUE, markersize=4, linewidth=0.8
            )
            _against(axes, "Measured Vs (m/s)", "Predicted when left out (m/s)")
        if compared:
            axes, own = next(panels), stations[stations["used"]]
            axes.scatter(own["a0"], own["amplification"], 12, RED, alpha=0.7, linewidths=0)
            _against(axes, "H/V amplitude A₀", "Modelled SH amplification")
    return figure


def _against(axes: Axes, across: str, up: str) -> None:
    limits = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.plot(limits, limits, color=GREY, linewidth=0.8, zorder=0)
    axes.set(xlim=limits, ylim=limits, xlabel=across, ylabel=up)
    axes.grid(True)


def _draw_trends(axes: Axes, checks: GroundChecks, deepest: float) -> None:
    for profile in checks.profiles[:_MAX_ROWS]:
        layers = profile.best.tops < profile.depth
        if layers.any():
            edges = np.append(profile.best.tops[layers], profile.depth)
            axes.stairs(
                profile.best.vs[layers],
                edges,
                orientation="horizontal",
                baseline=None,
                color=GREY,
                linewidth=0.7,
            )
    for number, trend in enumerate(checks.trends[:_MAX_TRENDS]):
        kept = int(np.sum(trend.tops < deepest))
        edges, colour = np.append(trend.tops[:kept], deepest), f"C{number}"
        line = {"edges": edges, "orientation": "horizontal", "color": colour}
        axes.stairs(
            trend.upper[:kept], baseline=trend.lower[:kept], fill=True, alpha=0.18, linewidth=0, **line
        )
        axes.stairs(trend.vs[:kept], baseline=None, linewidth=1.6, label=trend.zone[:20], **line)
    axes.use_sticky_edges = False
    axes.set(xlim=(0, None), ylim=(deepest, 0), xlabel="Vs (m/s)", ylabel="Depth (m)")
    axes.grid(True)
    if len(checks.trends) > 1:
        axes.legend(labelcolor=INK, loc="lower left")
