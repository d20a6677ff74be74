"""The figures and chapters of earthquake response."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ..catalogue.products import BOUNDS
from ..core.wording import count
from ..ground.response.motions import Accelerogram
from ..ground.response.settings import band_name
from ..steps.ground.shaking import COMPARED_PERIODS, Shaking
from ..steps.ground.siteresponse import SiteResponseResult
from ..steps.ground.townresponse import TownResponse
from . import html
from .chapter import Chapter
from .figures import BLUE, GREEN, GREY, INK, PURPLE, RED, SKY, drawing, new_figure, plain_log_axis
from .maps import study_map

_MOST_DRAWN = 12
_MOST_ROWS = 200
_DRAWN_PERIODS = (0.02, 4.0)


def _spectrum_axes(axes: Axes, title: str) -> None:
    axes.set(title=title, xlabel="Period (s)", ylabel="Pseudo-acceleration, 5% damping (g)", xscale="log")
    axes.set(xlim=_DRAWN_PERIODS, ylim=(0, 1.05 * axes.dataLim.y1))
    plain_log_axis(axes.xaxis)
    axes.grid(True)
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncol=4, frameon=False)
    axes.figure.get_layout_engine().set(rect=(0, 0.11, 1, 0.89))


def shaking_figure(shaking: Shaking) -> Figure:
    with drawing():
        figure = new_figure(7.5, 4.0)
        axes, periods, several = figure.subplots(), shaking.periods, len(shaking.motions) > 1
        axes.axvspan(*COMPARED_PERIODS, color=GREY, alpha=0.1, linewidth=0)
        for index, spectrum in enumerate(shaking.spectra if several else ()):
            axes.plot(periods, spectrum, color=GREY, linewidth=0.6, label=None if index else "Each motion")
        axes.plot(
            periods, shaking.mean, color=BLUE, linewidth=2, label="Log-mean" if several else "Input motion"
        )
        axes.plot(periods, shaking.target(periods), color=INK, linestyle="--", label=shaking.target.name[:40])
        _spectrum_axes(axes, "Input motions and the rock spectrum")
    return figure


def shaking_parts(shaking: Shaking) -> list[str]:
    """The input motions, for any chapter on earthquake response."""
    low, high = shaking.match
    caption = (
        f"From {COMPARED_PERIODS[0]:g} to {COMPARED_PERIODS[1]:g} s (shaded) the input's spectrum is "
        f"{low:.2f} to {high:.2f} times the rock spectrum."
    )
    if not shaking.stated:
        caption += (
            " No level was given, so the rock spectrum is anchored at the motions' own peak acceleration."
        )
    if not shaking.recorded:
        caption += (
            f" The random motion that has this spectrum peaks at {shaking.motions[0].pga:.3g} g: its peak "
            "follows from the spectrum."
        )
    rows = [
        [motion.name, motion.pga, motion.scale, motion.step, motion.strong_duration]
        for motion in shaking.motions[:_MOST_ROWS]
        if isinstance(motion, Accelerogram)
    ]
    header = ["Motion", "PGA (g)", "Scaled by", "Time step (s)", "Duration, 5–95% (s)"]
    return [html.figure(shaking_figure(shaking), caption), html.table(header, rows) if rows else ""]


def site_figure(result: SiteResponseResult, row: int) -> Figure:
    """One model's spectra, and its velocity, strain and stress with depth. Flagged runs are red."""
    model, site, runs, periods = result.models[row], result.sites[row], result.runs, result.runs.periods
    bottom, several, credible = (
        max(1.1 * model.depth, 1.0),
        len(result.shaking.motions) > 1,
        runs.credible[row],
    )
    with drawing():
        figure = new_figure(10.5, 4.4)
        spectra, velocity, strain, stress = figure.subplots(1, 4, gridspec_kw={"width_ratios": (3, 1, 1, 1)})
        for index, profile in enumerate(runs.profiles[row]):
            style = {"color": SKY if credible[index] else RED, "linewidth": 0.8 if several else 1.5}
            first = not (credible[:index] == credible[index]).any()
            label = ("Surface, each motion" if credible[index] else "Flagged run") if first else None
            if several:
                spectra.plot(periods, runs.psa[row, index], label=label, **style)
            strain.plot(100 * profile.peak_strain, profile.depth, marker=".", markersize=3, **style)
            stress.plot(profile.peak_stress / 1000, profile.depth, marker=".", markersize=3, **style)
        label = ("Surface, log-mean" if several else "Surface") + ("" if credible.all() else " (flagged)")
        spectra.plot(periods, site.surface, color=BLUE if credible.all() else RED, linewidth=2, label=label)
        spectra.plot(periods, site.rock, color=INK, linewidth=1.2, label="Rock outcrop")
        spectra.plot(periods, site.fitted(periods), color=PURPLE, linewidth=1.6, label="Fitted code shape")
        if site.code:
            spectra.plot(periods, site.code(periods), color=GREEN, linestyle="--", label=site.code.name)
        _spectrum_axes(spectra, "Response spectra")
        velocity.plot(np.repeat(model.vs, 2), np.repeat([*model.tops, bottom], 2)[1:-1], color=INK)
        if runs.overstrained[row].any():
            strain.axvline(result.settings.maximum_strain, color=RED, linestyle=":")
        for axes, label in (
            (velocity, "Vs (m/s)"),
            (strain, "Peak strain (%)"),
            (stress, "Peak stress (kPa)"),
        ):
            axes.set(xlabel=label, xlim=(0, None), ylim=(bottom, 0))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.tick_params(labelleft=axes is velocity)
            axes.grid(True)
        velocity.set_ylabel("Depth (m)")
    return figure


def _factor_table(result: SiteResponseResult, first: str, rows: Sequence[Sequence[object]]) -> str:
    bands = [f"FA {low:g}–{high:g} s" for low, high in result.settings.bands]
    return html.table([first, "Rock PGA (g)", "PGA (g)", *bands, "Peak strain (%)", "Flag"], rows)


def _factor_rows(frame: pd.DataFrame, first: str) -> list[list[object]]:
    return [
        [
            row[first],
            row["pga_rock"],
            row["pga"],
            *(value for name, value in row.items() if name.startswith("fa_") and name.endswith("s")),
            100 * row["peak_strain"],
            row["flag"] if isinstance(row["flag"], str) else "",
        ]
        for row in frame.head(_MOST_ROWS).to_dict("records")
    ]


def _site_parts(result: SiteResponseResult, row: int) -> list[str]:
    site, motions, flag = result.sites[row], len(result.shaking.motions), result.means["flag"][row]
    runs = result.results.iloc[row * motions : (row + 1) * motions]
    shapes = [
        [own.name, own.pga, own.plateau, own.plateau / own.pga, own.tb, own.tc, own.td]
        for own in (site.fitted, site.code)
        if own
    ]
    return [
        html.heading(f"Model {result.names[row]}", 3),
        html.notice(f"Flagged: {flag}. Do not design with these results.") if isinstance(flag, str) else "",
        html.figure(
            site_figure(result, row), "Spectra at the surface and on rock, and the ground with depth."
        ),
        html.table(["Spectrum", "PGA (g)", "Plateau (g)", "F0", "TB (s)", "TC (s)", "TD (s)"], shapes),
        html.paragraph("The code gives no spectrum for this site, and asks for a site study.")
        if site.site_class and not site.code
        else "",
        _factor_table(result, "Motion", _factor_rows(runs, "motion")) if motions > 1 else "",
    ]


def siteresponse_chapter(result: SiteResponseResult) -> Chapter:
    settings, total = result.settings, len(result.models)
    method = "Linear" if settings.response_method == "linear" else "Equivalent-linear"
    place = (
        "on a rock outcrop" if settings.input_location == "outcrop" else "in a borehole, at the half-space"
    )
    duration = (
        ""
        if result.shaking.recorded
        else f" Strong shaking is assumed to last {settings.shaking_duration:g} s."
    )
    shown = [f"The first {_MOST_DRAWN} of {total:,} models are drawn."] * (total > _MOST_DRAWN)
    shown += [f"The first {_MOST_ROWS} are listed."] * (total > _MOST_ROWS)
    return Chapter(
        "Earthquake response",
        [
            html.paragraph(
                f"{method} 1-D response of {count(total, 'model')} to {result.shaking.description}, applied "
                f"{place}.{duration} The amplification factor FA is the integral of the surface spectrum "
                "over a band of periods, divided by that of the rock outcrop. Basin edges, topography and "
                "liquefaction are not modelled."
            ),
            html.heading("Amplification factors", 3),
            _factor_table(result, "Model", _factor_rows(result.means, "model")),
            html.paragraph("Values are log-means over the motions. The strain is the highest of any.")
            if len(result.shaking.motions) > 1
            else "",
            html.paragraph(" ".join(shown)) if shown else "",
            html.heading("Assumptions", 3),
            html.bullets(result.assumptions),
            html.heading("Input", 3),
            *shaking_parts(result.shaking),
            *(part for row in range(min(total, _MOST_DRAWN)) for part in _site_parts(result, row)),
        ],
    )


def town_response_chapter(response: TownResponse, with_maps: bool = False) -> Chapter:
    examples, rasters = response.examples, response.rasters
    settings, shaking = examples.settings, examples.shaking
    method = "Linear" if settings.response_method == "linear" else "Equivalent-linear"
    labels = {band_name(band): f"FA, {band[0]:g}–{band[1]:g} s" for band in settings.bands} | {
        "pga": "Surface PGA (g)"
    }
    rows = []
    for name, label in labels.items():
        if rasters:
            value, low, high = (rasters[name + ending].values for ending in BOUNDS)
            below, above = np.nanmedian(low / value) - 1, np.nanmedian(high / value) - 1
            rows.append(
                [
                    label,
                    *(html.number(float(own), 2) for own in np.nanpercentile(value, (5, 50, 95))),
                    f"−{-below:.0%} to +{above:.0%}",
                ]
            )
    header = ("On the map", "Lowest 5%", "Median", "Highest 5%", "Typical 90% interval of a cell")
    flagged = (
        f"{max(response.flagged, 0.01):.0%} of the {'map, which is hatched,' if rasters else 'stations'} "
        f"is flagged: the strain passes {settings.maximum_strain:g}% or the iteration did not converge. Do "
        "not design with the values there."
    )
    drawn = [
        study_map(name, rasters) for name in (*labels, "response_warning") if with_maps and name in rasters
    ]
    return Chapter(
        "Earthquake response",
        [
            html.paragraph(
                f"{method} 1-D response of the ground model to {shaking.description}, applied on a rock "
                "outcrop. The amplification factor FA is the integral of the surface spectrum over a band "
                "of periods, divided by that on rock. Values are log-means over the motions. Their 90% "
                "intervals include the uncertainty of the ground model and the differences between "
                "motions, but not that of the assumptions below. Basin edges, topography and liquefaction "
                "are not modelled."
            ),
            html.notice(flagged) if response.flagged else "",
            html.table(header, rows) if rows else "",
            *(
                html.figure(figure, label)
                for figure, label in zip(drawn, [*labels.values(), "Share of flagged runs"])
            ),
            html.heading("Assumptions", 3),
            html.bullets(examples.assumptions),
            html.heading("Input", 3),
            *shaking_parts(shaking),
            html.heading("Example columns", 3),
            _factor_table(examples, "Column", _factor_rows(examples.means, "model")),
            *(
                html.figure(
                    site_figure(examples, row),
                    f"{name}: spectra at the surface and on rock, and the ground with depth.",
                )
                for row, name in enumerate(examples.names)
            ),
        ],
    )
