"""The cross-validation report of a map: how it was made, its variogram, and how well it predicts."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..catalogue.products import quantity
from ..mapping.observations import describe_place
from ..mapping.predictor import Z90
from ..mapping.validation import Validation
from . import html
from .chapter import Chapter
from .figures import BLUE, GREY, INK, ORANGE, RED, drawing, new_figure, plain_log_axis

_METHODS = {"idw": "Inverse distance weighting", "tin": "Linear on triangles", "spline": "Thin-plate spline"}
#: A point this many standard deviations from its neighbours' prediction is listed.
_SURPRISE = 3.0
#: A variogram misses a dot that is this many times higher or lower.
_MISFIT = 1.35
_FEW_FOR_VARIOGRAM = 50


def interpolation_chapter(validation: Validation) -> Chapter:
    parts, clusters = [_verdict(validation)], validation.by_cluster()
    if len(clusters) > 1:
        parts.append(_cluster_table(clusters))
    for number, cluster in enumerate(clusters, 1):
        if len(clusters) > 1:
            parts.append(html.heading(f"Cluster {number}", 3))
        parts += _details(cluster)
    return Chapter(f"Cross-validation: {_title(validation)}", [*parts, _surprises(validation)])


def _cluster_table(clusters: list[Validation]) -> str:
    unit = f" ({clusters[0].unit})" if clusters[0].unit else ""
    text = (
        f"The points form {len(clusters)} separate clusters. Each is fitted and mapped from its own points."
    )
    return html.paragraph(text) + html.table(
        ["Cluster", "Position", "Places", f"RMS error{unit}", "Inside their interval"],
        [
            [
                number,
                describe_place(cluster.points.xy),
                len(cluster.points),
                cluster.rmse(),
                None if math.isnan(cluster.coverage()) else f"{cluster.coverage():.0%}",
            ]
            for number, cluster in enumerate(clusters, 1)
        ],
    )


def _details(validation: Validation) -> list[str]:
    """This, and all that it calls, takes the validation of one cluster."""
    with drawing():
        figure = html.figure(
            validation_figure(validation),
            "Left: the variogram of the points, sized by the number of pairs, and the model, which is fitted "
            "chiefly to near pairs. Middle: each point predicted from the others; red ones fall outside "
            "their 90% interval. Right: those errors in standard deviations, against the normal curve."
            + _misfit(validation),
        )
    return [html.facts(_facts(validation)), figure, _candidates(validation)]


def _misfit(validation: Validation) -> str:
    """Why the drawn variogram misses its points, if it does."""
    (fit,) = validation.clusters
    distances = np.linspace(0, fit.lag_cutoff, 200)
    rows = [
        (found.distance, found.semivariance / np.interp(found.distance, distances, curve), found.pairs)
        for _, found, curve in fit.variograms(distances)
        if curve[1:].all()
    ]
    if not rows:
        return ""
    distance, ratio, pairs = (np.concatenate(column) for column in zip(*rows))
    off = ~((ratio > 1 / _MISFIT) & (ratio < _MISFIT))
    if not len(pairs) or np.average(off, weights=pairs) < 0.2:
        return ""
    near = distance <= np.quantile(distance, 1 / 3)
    if fit.settings.by_hand:
        why = "its parameters were given, not fitted"
    elif len(fit.points) < _FEW_FOR_VARIOGRAM:
        why = f"with {len(fit.points)} places each dot rests on few pairs, and scatters widely"
    elif np.average(off[near], weights=pairs[near]) < 0.35:
        why = (
            f"it is fitted to near pairs, which decide the kriging weights, and pairs over "
            f"{html.number(float(distance[near].max()))} m apart also show the regional trend"
        )
    else:
        why = (
            "it is fitted so that points are predicted well from their neighbours, whereas the dots average "
            "squared differences, which a few outliers or one rough or densely measured area can dominate"
        )
    return f" The curve misses many dots because {why}. The middle and right panels are the test of the map."


def _title(validation: Validation) -> str:
    return validation.label if validation.quantity == "value" else quantity(validation.quantity).label


def _symbol(validation: Validation) -> str:
    name = validation.label if validation.quantity == "value" else validation.quantity
    return quantity(name).symbol or (name if len(name) <= 24 else name[:23] + "…")


def _amount(value: float, validation: Validation) -> str:
    return f"{html.number(value)} {validation.unit}".strip()


def _verdict(validation: Validation) -> str:
    if math.isnan(validation.rmse()):
        return html.notice("No point could be predicted from the others, so the map could not be checked.")
    typical = float(np.nanmedian(np.abs(validation.residuals)))
    text = (
        f"Each of the {len(validation.points):,} places was left out in turn and predicted from the others. "
        f"Half of the errors were within {_amount(typical, validation)}, their root mean square was "
        f"{_amount(validation.rmse(), validation)}, and {validation.coverage():.0%} of the values lay inside "
        "their 90% interval."
    )
    if validation.points.common.any():
        text += (
            " Most depths here come from f₀, so this tests the interpolation; "
            "the bounds also include the errors of f₀ and of the relation."
        )
    return html.paragraph(text)


def _facts(validation: Validation) -> list[tuple[str, object]]:
    (fit,) = validation.clusters
    model, points, settings = fit.model, fit.points, fit.settings
    variogram = model.variogram
    shape = f"{variogram.model.capitalize()}; nugget {html.number(variogram.nugget)}, "
    if variogram.model == "linear":
        shape += f"slope {html.number(1000 * variogram.sill / variogram.range)} per km"
    else:
        shape += f"partial sill {html.number(variogram.sill)}, range {html.number(variogram.range)} m"
    drifts = ["a plane"] * bool(model.drift.axes.size) + ["ground elevation"] * bool(model.drift.terrain)
    kriging = f"Kriging with {' and '.join(drifts)} as drift" if drifts else "Ordinary kriging"
    everything = fit.neighbours == len(points)
    neighbours = "All points" if everything else f"The {fit.neighbours} nearest points and a few far ones"
    facts: list[tuple[str, object]] = [
        ("Method", _METHODS.get(settings.method, kriging)),
        ("Interpolated as", model.transform.formula(_symbol(validation))),
        ("Variogram", shape + (" (given)" if settings.by_hand else " (fitted)")),
    ]
    if variogram.ratio > 1:
        facts.append(("Anisotropy", f"{variogram.ratio:.1f} to 1, longest towards {variogram.azimuth:.0f}°"))
    facts.append(("Neighbourhood", neighbours + (", unless hidden by a barrier" if fit.barriers else "")))
    if math.isfinite(fit.reach):
        start = "beyond the survey's outline" if settings.max_distance is None else "from a point"
        facts.append(("Mapped", f"Up to {html.number(fit.reach)} m {start}"))
    if points.error.any():
        facts.append(
            (
                "Error of the points",
                f"{1 - model.independent_share:.0%} of its variance is spatially correlated",
            )
        )
    if abs(model.widening - 1) > 0.005:
        change = f"{'Widened' if model.widening > 1 else 'Narrowed'} by {abs(model.widening - 1):.0%}"
        facts.append(("Kriging error", f"{change}, to match the errors of the points left out"))
    if points.roughness.any():
        calm, rough = np.exp([points.roughness.min(), points.roughness.max()])
        facts.append(
            ("Uneven ground", f"Kriging error × {calm:.1f} where smoothest, × {rough:.1f} where roughest")
        )
    facts.append(("Mean error", _amount(validation.bias(), validation)))
    if points.exact.any() and not points.exact.all():
        error, inside = _amount(validation.rmse(points.exact), validation), validation.coverage(points.exact)
        summary = f"{points.exact.sum():,} places; RMS error {error}, {inside:.0%} inside their interval"
        facts.append(("Boreholes and outcrops alone", summary))
    return facts


def _candidates(validation: Validation) -> str:
    (fit,) = validation.clusters
    if len(fit.candidates) < 2:
        return ""
    unit = f" ({validation.unit})" if validation.unit else ""
    header = ["Values", "Variogram", "Elevation drift", "Anisotropy", f"RMS error{unit}", "Log score", ""]
    rows = [
        [
            candidate.model.transform.formula(_symbol(validation)),
            candidate.model.variogram.model,
            candidate.model.drift.terrain is not None,
            candidate.model.variogram.ratio > 1,
            candidate.rmse,
            f"{candidate.score:.2f}" if math.isfinite(candidate.score) else None,
            "chosen" if candidate is fit.chosen else "",
        ]
        for candidate in fit.candidates
    ]
    explanation = (
        "These models were tried. The log score rewards small errors and well-calibrated intervals together; "
        "lower is better. A Gaussian variogram or anisotropy is chosen only if it wins clearly."
    )
    return html.paragraph(explanation) + html.table(header, rows)


def _surprises(validation: Validation) -> str:
    scores, points, predicted = np.nan_to_num(validation.scores), validation.points, validation.predicted
    rows = [row for row in np.argsort(-np.abs(scores))[:10] if abs(scores[row]) > _SURPRISE]
    if not rows:
        return ""
    unit = f" ({validation.unit})" if validation.unit else ""
    text = "These points differ most from their neighbours. Check them, or look for a fault."
    return html.paragraph(text) + html.table(
        ["Point", f"Value{unit}", f"From the others{unit}", "Standard deviations"],
        [[points.name[row], points.value[row], predicted[row], round(abs(scores[row]), 1)] for row in rows],
    )


def validation_figure(validation: Validation) -> Figure:
    """Call inside `drawing()`."""
    figure = new_figure(9.6, 3.3)
    panels = figure.subplots(1, 3)
    for draw, axes in zip((_draw_variogram, _draw_predictions, _draw_scores), panels):
        draw(axes, validation)
        axes.grid(True)
    return figure


def _draw_variogram(axes: Axes, validation: Validation) -> None:
    (fit,) = validation.clusters
    model, cutoff = fit.model, fit.lag_cutoff
    metres = 1000 if cutoff > 3000 else 1
    distances = np.linspace(0, cutoff, 200)
    variograms = fit.variograms(distances)
    for (azimuth, found, curve), colour in zip(variograms, (BLUE, ORANGE)):
        sizes = 6 + 34 * found.pairs / found.pairs.max(initial=1)
        axes.scatter(found.distance / metres, found.semivariance, sizes, colour, linewidths=0, alpha=0.8)
        label = "" if azimuth is None else f"Towards {azimuth:.0f}°"
        axes.plot(distances / metres, curve, color=colour, label=label)
    if len(variograms) > 1:
        axes.legend(loc="upper left")
    axes.set_xlim(0, cutoff / metres)
    axes.set_ylim(bottom=0)
    axes.set_xlabel("Distance (km)" if metres > 1 else "Distance (m)")
    axes.set_ylabel(f"Semivariance of {model.transform.formula(_symbol(validation))}")


def _draw_predictions(axes: Axes, validation: Validation) -> None:
    measured, predicted = validation.points.value, validation.predicted
    size = 14 if len(measured) < 1000 else 3
    outside = np.abs(validation.scores) > Z90 * (1 + 1e-9)
    axes.scatter(measured, predicted, size, np.where(outside, RED, BLUE), linewidths=0, alpha=0.75)
    both = np.concatenate([measured, predicted[np.isfinite(predicted)]])
    ends, transform = [both.min(), both.max()], validation.clusters[0].model.transform
    axes.plot(ends, ends, color=GREY, linewidth=1, zorder=0)
    if transform.kind == "log" and not transform.shift and ends[1] > 4 * ends[0] > 0:
        axes.set(xscale="log", yscale="log")
        plain_log_axis(axes.xaxis)
        plain_log_axis(axes.yaxis)
    elif transform.shift and ends[1] > 40 * transform.shift:
        linear = 10 ** round(math.log10(transform.shift))
        for set_scale, axis in ((axes.set_xscale, axes.xaxis), (axes.set_yscale, axes.yaxis)):
            set_scale("symlog", linthresh=linear, linscale=0.5)
            axis.set_major_formatter("{x:g}")
        axes.set(xlim=(-0.3 * linear, 1.3 * ends[1]), ylim=(-0.3 * linear, 1.3 * ends[1]))
    caption = _symbol(validation) + (f" ({validation.unit})" if validation.unit else "")
    axes.set(xlabel=f"Measured {caption}", ylabel=f"Predicted {caption}")


def _draw_scores(axes: Axes, validation: Validation) -> None:
    scores = np.clip(validation.scores[np.isfinite(validation.scores)], -3.99, 3.99)
    edges, smooth = np.linspace(-4, 4, 17), np.linspace(-4, 4, 161)
    axes.hist(scores, edges, color=BLUE, alpha=0.65, edgecolor="white")
    axes.plot(smooth, len(scores) * 0.5 * np.exp(-(smooth**2) / 2) / math.sqrt(2 * math.pi), color=INK)
    for bound in (-Z90, Z90):
        axes.axvline(bound, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlim=(-4, 4), xlabel="Error (standard deviations)", ylabel="Points")
    axes.locator_params(axis="y", integer=True)
