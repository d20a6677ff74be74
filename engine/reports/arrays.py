"""The reports of MASW, of a noise array and of a merged curve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays.curve import DispersionCurve, branch_name
from ..arrays.decisions import describe_decisions
from ..arrays.masw import MaswResult, Spread
from ..arrays.passive import ArrayResult
from ..core.settings import Settings
from ..core.wording import count, listing
from . import html
from .arrays_figures import METHOD_NAMES, curves_figure, gather_figure, image_figure, layout_figure
from .figures import drawing

_PICKS = "Bars are 95% intervals. Nothing is picked in the pale areas beyond the dashed limits."


def _span(values: Sequence[float], unit: str) -> str:
    return f"{html.number(min(values))} to {html.number(max(values))} {unit}"


def _summary(curve: DispersionCurve, *more: tuple[str, object]) -> str:
    position = curve.position
    place = (
        f"latitude {position.latitude:.6f}°, longitude {position.longitude:.6f}°" if position else "not known"
    )
    modes = []
    for wave, mode in curve.branches():
        part = curve.branch(wave, mode)
        ranges = f"{_span(part.frequency.tolist(), 'Hz')}, {_span(part.velocity.tolist(), 'm/s')}"
        modes.append((branch_name(wave, mode), f"{count(len(part), 'point')}: {ranges}"))
    wavelengths = curve.wavelength.tolist()
    return html.facts(
        [
            ("Position", place),
            *more,
            *modes,
            ("Wavelengths", _span(wavelengths, "m")),
            ("Depth of investigation", f"about {max(wavelengths) / 3:.0f} to {max(wavelengths) / 2:.0f} m"),
        ]
    )


def _decisions(result: MaswResult | ArrayResult) -> tuple[str, str]:
    return "User's decisions", describe_decisions(list(result.images.values())) or "none"


def _page(
    title: str, curve: DispersionCurve, settings: Settings, warnings: Sequence[str], *parts: str
) -> str:
    """The summary is the first of the `parts`; the warnings follow it, and the curve and settings close."""
    points = zip(
        curve.wave,
        curve.mode,
        curve.frequency,
        curve.velocity,
        curve.std,
        curve.wavelength,
        curve.flag.tolist(),
    )
    flagged = bool(np.any(curve.flag != ""))
    values = []
    for setting in settings.describe():
        value = getattr(settings, setting.name)
        text = " ".join(f"{item:g}" for item in value) if isinstance(value, tuple) else value
        if text not in (None, ""):
            values.append((setting.caption, f"{text:g}" if isinstance(text, float) else str(text)))
    return html.page(
        f"{title}: {curve.site}" if curve.site else title,
        parts[0],
        *map(html.notice, warnings),
        *parts[1:],
        html.heading("The curve"),
        html.table(
            (
                "Mode",
                "Frequency (Hz)",
                "Velocity (m/s)",
                "Standard deviation (m/s)",
                "Wavelength (m)",
                *["Flag"] * flagged,
            ),
            [
                (branch_name(str(wave), int(mode)), *numbers, *[flag] * flagged)
                for wave, mode, *numbers, flag in points
            ],
        ),
        html.heading("Settings"),
        html.facts(values),
    )


def _shot_table(spread: Spread) -> str:
    layouts: dict[tuple[float, ...], list[int]] = {}
    for index, shot in enumerate(spread.shots):
        layouts.setdefault(shot.layout, []).append(index)
    rows = []
    for members in layouts.values():
        shot = spread.shots[members[0]]
        rows.append(
            (
                listing([spread.shots[index].name for index in members], most=3),
                len(members),
                "reverse" if shot.reverse else "forward",
                float(shot.offsets[0]),
                shot.length,
                len(shot.offsets),
                listing(shot.left_out) or "none",
            )
        )
    return html.table(
        ("Files", "Blows", "Direction", "Offset (m)", "Length (m)", "Channels", "Left out"), rows
    )


def masw_report(result: MaswResult, warnings: Sequence[str] = ()) -> str:
    method = METHOD_NAMES[result.settings.method]
    shots = sum(len(spread.shots) for spread in result.spreads)
    parts = [_summary(result.curve, ("Method", f"{method}, {count(shots, 'shot')}"), _decisions(result))]
    with drawing():
        if len(result.spreads) > 1 or result.settings.polynomial_degree:
            named = [
                (f"Picks, spread of {each.shots[0].length:.3g} m", each.picks.curve)
                for each in result.spreads
            ]
            figure = curves_figure(
                named, result.curve, "Smoothed" if result.settings.polynomial_degree else "Merged"
            )
            parts.append(html.figure(figure, "The final curve and the picks behind it, with 95% intervals."))
        for spread in result.spreads:
            first = spread.shots[0]
            image = image_figure(spread.picks, "Power, relative to each frequency's maximum")
            parts += [
                html.heading(f"Spread of {first.length:.3g} m"),
                html.figure(image, f"{method}, stacked over {count(len(spread.shots), 'shot')}. {_PICKS}"),
                _shot_table(spread),
                html.figure(gather_figure(first), f"The shot {first.name}, each trace scaled to its peak."),
            ]
    return _page("MASW dispersion curve", result.curve, result.settings, warnings, *parts)


def array_report(result: ArrayResult, warnings: Sequence[str] = ()) -> str:
    response, coherency = result.response, result.coherency
    kept = coherency.kept
    windows = f"{kept.sum()} of {len(kept)} free of transients, {coherency.window_length:g} s each"
    parts = [
        _summary(
            result.curve,
            ("Method", METHOD_NAMES[result.settings.method]),
            (
                "Sensors",
                f"{len(coherency.names)} used, from "
                f"{_span([response.shortest_distance, response.aperture], 'm')} apart",
            ),
            ("Windows", windows),
            _decisions(result),
        )
    ]
    curves = [method.curve for method in result.methods.values()]
    limits = (
        "A line of sensors cannot resolve directions."
        if response.is_line
        else f"The main lobe is {response.k_min:.3g} rad/m wide at half power, and side lobes first reach "
        f"half power at {response.k_max:.3g} rad/m. The circles are the limits of f-k."
    )
    with drawing():
        together = curves_figure(
            [(METHOD_NAMES[name], method.curve) for name, method in result.methods.items()]
        )
        parts += [
            html.heading("Comparison of the methods"),
            html.figure(
                together, "Phase velocities with their 95% intervals, set slightly apart in frequency."
            ),
            html.heading("The array"),
            html.figure(
                layout_figure(result), f"The sensors used, and their response to a plane wave. {limits}"
            ),
        ]
        for name, method in result.methods.items():
            scale = (
                "Fit to the Bessel function" if name == "esac" else "Density of the windows' strongest waves"
            )
            image = image_figure(method, scale, curves)
            caption = _PICKS if len(method.automatic) else "No wave could be tracked within the limits."
            parts += [html.heading(METHOD_NAMES[name]), html.figure(image, caption)]
    return _page("Array dispersion curve", result.curve, result.settings, warnings, *parts)


def merge_report(
    curve: DispersionCurve,
    inputs: Sequence[tuple[str, DispersionCurve]],
    settings: Settings,
    warnings: Sequence[str] = (),
) -> str:
    with drawing():
        figure = curves_figure(inputs, curve if len(inputs) > 1 else None)
        drawn = html.figure(figure, "The curves, with their 95% intervals.")
    summary = _summary(curve, ("Curves", listing(name for name, _ in inputs)))
    return _page("Dispersion target", curve, settings, warnings, summary, drawn)
