"""The report of one site's inversion."""

from __future__ import annotations

import math

import numpy as np

from ..catalogue.site_codes import CODES
from ..core.wording import count, listing
from ..ground.sh import misfit_weights
from ..inversion.bounds import describe
from ..inversion.result import Inversion, Percentiles
from ..inversion.space import poisson_range
from . import html
from .figures import drawing
from .inversion_figures import amplification_figure, fit_figure, profile_figure, search_figure

_REFERENCES = (
    "Adly et al. (2017): ellipticity peak and flank, power-law layers, misfit-weighted amplification.",
    "Del Cos Duthoit (2016): genetic inversion of dispersion and whole H/V curves.",
    "García-Jerez et al. (2016) and Sánchez-Sesma et al. (2011): diffuse-field H/V.",
    "Panzera et al. (2013): misfits, and bounds from wavelengths.",
    "Sambridge (1999) and Wathelet (2008): the neighbourhood algorithm and its conditions.",
)


def inversion_report(result: Inversion) -> str:
    """One self-contained page: the figures of merit, the warnings, the profile, the fits and the settings."""
    with drawing():
        return html.page(
            f"Vs profile: {result.site}" if result.site else "Vs profile",
            _facts(result),
            *map(html.notice, result.warnings),
            *_profile(result),
            *_fits(result),
            *_amplification(result),
            *_search(result),
            html.heading("Settings"),
            _settings(result),
            html.heading("Methods"),
            html.bullets(_REFERENCES),
        )


def _with_range(estimate: Percentiles, unit: str) -> str:
    if math.isnan(estimate.best):
        return "not found within the depth of investigation"
    best, low, high = (html.number(value) for value in (estimate.best, estimate.p05, estimate.p95))
    if low == high:
        return f"{best} {unit}"
    span = f"{low} {unit} or more" if math.isnan(estimate.p95) else f"{low} to {high} {unit}"
    return f"{best} {unit} (90% of acceptable models: {span})"


def _facts(result: Inversion) -> str:
    unfitted = listing(target.name for target, _ in result.unfitted)
    verdict = f"not fitted: {unfitted}" if unfitted else "all data are fitted within their uncertainty"
    rows = [
        ("Vs30", _with_range(result.vs30, "m/s")),
        (
            f"Site class, {CODES[result.settings.site_code].name}",
            result.site_class,
        ),
        ("Probability of each class", f"{result.class_probabilities} of the acceptable models"),
        ("Depth of the bedrock", _with_range(result.bedrock_depth, "m")),
        ("The bedrock is", result.bedrock_rule),
        ("Depth of investigation", f"{html.number(result.resolved_depth)} m"),
        ("Misfit", f"{html.number(result.misfit, 2)}; {verdict}"),
    ]
    if result.position is not None:
        rows.append(
            ("Longitude, latitude", f"{result.position.longitude:.6f}°, {result.position.latitude:.6f}°")
        )
    return html.facts(rows)


def _profile(result: Inversion) -> list[str]:
    best = result.best
    rows = [
        (
            top,
            thickness or "half-space",
            vs,
            vp,
            f"{poisson:.2f}",
            density,
            bool(top <= result.resolved_depth),
        )
        for top, thickness, vs, vp, poisson, density in zip(
            best.tops, best.thickness, best.vs, best.vp, best.poisson, best.density
        )
    ]
    header = (
        "Top (m)",
        "Thickness (m)",
        "Vs (m/s)",
        "Vp (m/s)",
        "Poisson",
        "Density (kg/m³)",
        "Within reach",
    )
    return [
        html.heading("Profile"),
        html.figure(
            profile_figure(result),
            f"Vs of the best model, and percentiles of {count(len(result.ensemble), 'acceptable model')}. "
            "In the hatched part, Vs comes from the bounds alone.",
        ),
        html.heading("The best model", 3),
        html.table(header, rows),
        html.paragraph("Surface waves hardly resolve Vp and density. Do not take them as measurements."),
    ]


def _fits(result: Inversion) -> list[str]:
    problem, ensemble = result.problem, result.ensemble
    rows = [
        (target.name, len(target.observed), weight, round(misfit, 2), round(limit, 2))
        for target, weight, misfit, limit in zip(
            problem.targets, problem.weights, ensemble.target_misfits[0], ensemble.limits
        )
    ]
    caption = "The data, and the curves of the best model and of some of the acceptable ones."
    if result.hv is not None:
        caption += " H/V is for one mean horizontal component: the vector sum over √2."
    return [
        html.heading("Fit to the data"),
        html.figure(fit_figure(result), caption),
        html.table(("Target", "Points", "Weight", "Best model's misfit", "Acceptable up to"), rows),
        html.paragraph("A misfit is the root mean square of the differences, in standard deviations."),
    ]


def _amplification(result: Inversion) -> list[str]:
    exponent = result.settings.weight_exponent
    weights = misfit_weights(result.ensemble.misfit[result.drawn], exponent)
    damping = (
        "Q is Vs/10, with Vs in m/s, where the bounds give none. " if np.isnan(result.best.q).any() else ""
    )
    return [
        html.heading("Amplification"),
        html.figure(
            amplification_figure(result),
            "Linear response to vertical SH waves, at the surface over an outcrop of the model's half-space. "
            f"{damping}Models are weighted by misfit to the power −{exponent:g}, so that about "
            f"{1 / np.sum(weights**2):.0f} of them count. The spread depends on that power: use it to "
            "compare sites.",
        ),
    ]


def _search(result: Inversion) -> list[str]:
    space, settings = result.problem.space, result.settings
    rows = [
        (
            "half-space" if index == len(space.bounds.layers) else f"{index}",
            describe(layer.thickness),
            describe(layer.depth),
            describe(layer.vs)
            + (f" to {describe(layer.vs_at_base)} in {layer.sublayers} steps" if layer.sublayers > 1 else ""),
            " to ".join(describe(vp) for vp in (layer.vp, layer.vp_bottom) if vp),
            describe(poisson_range(layer)),
            describe(layer.density) or "from Vs",
            "" if index == 1 else "increasing" if layer.increasing else "free",
        )
        for index, layer in enumerate(space.bounds.layers, 1)
    ]
    header = (
        "Layer",
        "Thickness (m)",
        "Base (m)",
        "Vs (m/s)",
        "Vp (m/s)",
        "Poisson",
        "Density (kg/m³)",
        "Vs order",
    )
    misfits = [history[-1, 1] for history in result.histories]
    return [
        html.heading("Search"),
        html.paragraph(
            f"The {settings.method} algorithm searched {count(len(space), 'parameter')} in "
            f"{count(len(misfits), 'run')}, whose lowest misfits are {min(misfits):.2f} to "
            f"{max(misfits):.2f}. {result.tried:,} models were computed in all."
        ),
        html.figure(
            search_figure(result), "The runs, and the spread of the ensemble with the best model in red."
        ),
        html.heading("Bounds", 3),
        html.paragraph(f"Source: {space.bounds.source}."),
        html.table(header, rows),
        *_possible_rock(result),
    ]


def _possible_rock(result: Inversion) -> list[str]:
    half_space = result.problem.space.bounds.layers[-1]
    text = (
        f"Rock of {describe(half_space.rock_vs)} m/s may cut these layers off at a depth of "
        f"{describe(half_space.rock_top)} m. It does in {result.on_possible_rock.mean():.0%} of the "
        "acceptable models."
    )
    return [html.paragraph(text)] if half_space.rock_top else []


def _settings(result: Inversion) -> str:
    settings = result.settings
    changed = [
        (setting.caption, f"{value:g}" if isinstance(value, float) else value)
        for setting in settings.describe()
        if (value := getattr(settings, setting.name)) != setting.default or setting.name == "seed"
    ]
    return html.facts((name, str(value)) for name, value in changed) + html.paragraph(
        "All other settings have their defaults."
    )
