"""The figure and report of forward modelling."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..steps.ground.forward import ForwardResult
from . import html
from .figures import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, drawing, new_figure, plain_log_axis

_COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY)
_MAX_DRAWN = 100
_MAX_ROWS = 200
_WIDE = 1.15


def _draw_model(panels: dict[str, Axes], result: ForwardResult, index: int, bottom: float) -> None:
    """One model alone shows its modes by colour; among a few it has one colour; among many it is grey."""
    model, frequencies, total = result.models[index], result.frequencies, len(result.models)
    alone, named = total == 1, total <= len(_COLOURS) or index == 0
    colour = _COLOURS[index] if named else GREY
    style = {"color": colour, "linewidth": 1.3 if named else 0.5, "zorder": 3 if named else 2}
    edges = np.repeat([*model.tops, bottom], 2)[1:-1]
    label = "Vs" if alone else f"Model {model.name[:24]}" if named else "Other models" if index == 1 else None
    panels["profile"].plot(np.repeat(model.vs, 2), edges, label=label, **style)
    if alone:
        panels["profile"].plot(np.repeat(model.vp, 2), edges, color=GREY, linewidth=1, label="Vp")
    for quantity, curves in result.curves.items():
        wave, _, group = quantity.partition("_")
        for mode, curve in enumerate(curves[index]):
            if quantity == "effective":
                dotted = {**style, "color": INK if alone else colour, "linestyle": ":"}
                panels["rayleigh"].plot(frequencies, curve, label=None if index else "Effective", **dotted)
            elif quantity == "diffuse":
                dashed = {**style, "color": INK if alone else colour, "linestyle": "--"}
                panels["hv"].plot(frequencies, curve, label=None if index else "Diffuse field", **dashed)
            elif wave in ("rayleigh", "love"):
                own = {**style, "color": _COLOURS[mode % len(_COLOURS)] if alone else colour}
                label = f"Mode {mode}" if alone and not group and mode < len(_COLOURS) else None
                if group:
                    own.update(linestyle="--", linewidth=0.8 if named else 0.3)
                    label = None if index or mode else "Group velocity"
                panels[wave].plot(frequencies, curve, label=label, **own)
            else:
                beside = quantity == "hv" and "diffuse" in result.curves and not index
                panels[quantity].plot(
                    frequencies, np.abs(curve), label="Surface waves" if beside else None, **style
                )


def forward_figure(result: ForwardResult) -> Figure:
    """The profiles, and every curve against frequency."""
    titles = {
        "rayleigh": ("Rayleigh waves", "Velocity (m/s)"),
        "love": ("Love waves", "Velocity (m/s)"),
        "ellipticity": ("Rayleigh ellipticity, mode 0", "|Horizontal / vertical|"),
        "hv": (f"Surface-wave H/V, load ratio {result.settings.load_ratio:g}", "H/V"),
        "sh": ("SH transfer function", "Surface / outcrop"),
    }
    if "diffuse" in result.curves:
        titles["hv"] = ("H/V of the whole horizontal motion", "H/V")
    drawn = result.models[:_MAX_DRAWN]
    bottom = max(1.2 * max(model.depth for model in drawn), 1.0)
    with drawing():
        figure = new_figure(10.5, 6.4)
        panels = dict(zip(("profile", *titles), figure.subplots(2, 3).ravel()))
        for index in range(len(drawn)):
            _draw_model(panels, result, index, bottom)
        panels["profile"].set(
            title="Profile", xlabel="Velocity (m/s)", ylabel="Depth (m)", xlim=(0, None), ylim=(bottom, 0)
        )
        for name, (title, label) in titles.items():
            axes = panels[name]
            axes.set(title=title, xlabel="Frequency (Hz)", ylabel=label, xscale="log")
            margin = 1.0 if result.frequencies[-1] > result.frequencies[0] else _WIDE
            axes.set_xlim(result.frequencies[0] / margin, result.frequencies[-1] * margin)
            if name in ("ellipticity", "hv"):
                shown = {name, "diffuse" if name == "hv" else name} & set(result.curves)
                sizes = np.abs([result.curves[quantity][:_MAX_DRAWN] for quantity in shown])
                sizes = np.clip(sizes[np.isfinite(sizes)], 0.03, 100)
                axes.set(yscale="log", ylim=(sizes.min(initial=0.6) / _WIDE, sizes.max(initial=2) * _WIDE))
                plain_log_axis(axes.yaxis)
            else:
                axes.set_ylim(bottom=0)
            plain_log_axis(axes.xaxis)
        for axes in panels.values():
            axes.grid(True)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="upper right")
    return figure


def forward_report(result: ForwardResult) -> str:
    """A whole HTML page."""
    header = ["Model", "Vs30 (m/s)", "Half-space at (m)", "Ellipticity peak (Hz)", "Height"]
    header += ["H/V peak (Hz)", "Height", "First SH peak (Hz)", "Amplification"]
    header += ["Diffuse-field peak (Hz)", "Height"] if "diffuse" in result.curves else []
    rows = [
        [*row[:4], "pole" if row.ellipticity_pole else row.ellipticity_a0, *row[6:]]
        for row in result.peaks.head(_MAX_ROWS).itertuples(index=False)
    ]
    caption = "Theoretical curves. Surface waves are elastic; the SH response is damped, linear and 1-D."
    if len(result.models) > _MAX_DRAWN:
        caption += f" The first {_MAX_DRAWN} of {len(result.models):,} models are drawn."
    return html.page(
        "Curves of layered models",
        html.figure(forward_figure(result), caption),
        html.bullets(result.assumptions),
        html.heading(
            "Peaks" if len(rows) == len(result.models) else f"Peaks of the first {_MAX_ROWS} models"
        ),
        html.paragraph(
            "The resonance of one column depends on the theory, so the frequencies differ. "
            "Ellipticity and H/V peaks are the highest inside the computed band."
        ),
        html.table(header, rows),
    )
