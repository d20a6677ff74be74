"""The figures of an inversion. Build them inside `drawing()`."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..ground.model import ModelBatch
from ..inversion.observations import mean_horizontal_factor
from ..inversion.result import Inversion
from ..inversion.targets import CurveTarget, DiffuseTarget, DispersionTarget, FlankTarget, Target
from .figures import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, new_figure, plain_log_axis

_MODELS_DRAWN = 80
_CURVE_POINTS = 100
_WHOLE_CURVES = (CurveTarget, DiffuseTarget)
_BRANCH_COLOURS = (INK, BLUE, GREEN, PURPLE, ORANGE)


def _some_models(result: Inversion) -> ModelBatch:
    """The best model, then others from across the ensemble's misfits."""
    count = len(result.ensemble)
    return result.ensemble.models.take(np.linspace(0, count - 1, min(count, _MODELS_DRAWN)).astype(int))


def _frequency_axis(axes: Axes, low: float, high: float) -> None:
    axes.set(xscale="log", xlim=(low, high), xlabel="Frequency (Hz)")
    plain_log_axis(axes.xaxis)
    axes.grid(True)


def _draw_models(axes: Axes, frequency: np.ndarray, curves: np.ndarray, labels: tuple[str, str]) -> None:
    lines = (
        axes.plot(frequency, curves[1:].T, color=SKY, linewidth=0.6, alpha=0.45) if len(curves) > 1 else []
    )
    for line in lines[:1]:
        line.set_label(labels[0])
    axes.plot(frequency, curves[0], color=RED, linewidth=1.6, label=labels[1], zorder=3)


def fit_figure(result: Inversion) -> Figure:
    """The data over the curves of the best and of acceptable models, a panel for each kind of data."""
    targets, models = result.problem.targets, _some_models(result)
    branches = [target for target in targets if isinstance(target, DispersionTarget)]
    flank = next((target for target in targets if isinstance(target, FlankTarget)), None)
    whole = next((target for target in targets if isinstance(target, _WHOLE_CURVES)), None)
    waves = list(dict.fromkeys(branch.wave for branch in branches))
    has_ellipticity = flank is not None or result.peak is not None
    count = len(waves) + has_ellipticity + (whole is not None)
    rows = 1 if count < 3 else 2
    figure = new_figure(9.0 if count > 1 else 7.0, 3.9 * rows)
    panels = (figure.add_subplot(rows, min(count, 2), index + 1) for index in range(count))
    for wave in waves:
        _draw_dispersion(next(panels), [branch for branch in branches if branch.wave == wave], models)
    if has_ellipticity:
        _draw_ratio(next(panels), result, flank, models, "Rayleigh ellipticity")
    if whole is not None:
        title = whole.name if isinstance(whole, DiffuseTarget) else "Surface-wave H/V"
        _draw_ratio(next(panels), result, whole, models, title)
    return figure


def _draw_dispersion(axes: Axes, branches: list[DispersionTarget], models: ModelBatch) -> None:
    for index, branch in enumerate(branches):
        frequency = np.geomspace(branch.frequency[0] / 1.03, branch.frequency[-1] * 1.03, _CURVE_POINTS)
        labels = ("", "") if index else ("Acceptable models", "Best model")
        _draw_models(axes, frequency, branch.predict(models, frequency), labels)
        colour = _BRANCH_COLOURS[index % len(_BRANCH_COLOURS)]
        _draw_data(axes, branch, branch.std, colour, f"{branch.name} ± σ")
    frequency = np.concatenate([branch.frequency for branch in branches])
    velocity = np.concatenate([branch.observed for branch in branches])
    axes.set(ylim=(0.7 * velocity.min(), 1.2 * velocity.max()), ylabel="Phase velocity (m/s)")
    axes.set_title(f"{branches[0].wave.capitalize()} dispersion")
    _frequency_axis(axes, frequency.min() / 1.1, frequency.max() * 1.1)
    axes.legend(loc="best")


def _draw_data(axes: Axes, target: Target, error: np.ndarray, colour: str, label: str) -> None:
    axes.errorbar(
        target.frequency, target.observed, error, fmt="o", ms=3, color=colour, lw=0.8, label=label, zorder=4
    )


def _draw_ratio(axes: Axes, result: Inversion, target: Target | None, models: ModelBatch, title: str) -> None:
    peak, hv = result.peak, result.hv
    ends = [] if target is None else [target.frequency[0] / 1.1, target.frequency[-1] * 1.1]
    if result.f0 and not isinstance(target, _WHOLE_CURVES):
        ends += [result.f0 / 3, result.f0 * 4]
    frequency = np.geomspace(min(ends), max(ends), 2 * _CURVE_POINTS)
    model = target or FlankTarget(title, 0, frequency, frequency, frequency)
    _draw_models(axes, frequency, model.predict(models, frequency), ("Acceptable models", "Best model"))
    highest = 10.0
    if hv is not None:
        ratio = hv.hv * mean_horizontal_factor(hv, result.settings)
        axes.plot(hv.frequency, ratio, color=INK, linewidth=0.9, label="Measured H/V", zorder=3.5)
        highest = max(highest, 2 * np.interp(frequency, hv.frequency, ratio).max())
    if target is not None:
        error = target.observed * np.abs(np.exp([-target.std, target.std]) - 1)
        _draw_data(axes, target, error, INK, "Fitted points ± σ")
    if peak is not None:
        axes.axvspan(
            peak.f0 - peak.std[0], peak.f0 + peak.std[0], color=ORANGE, alpha=0.25, lw=0, label="f₀ ± σ"
        )
    axes.set(yscale="log", ylim=(0.1, 3 * highest), ylabel="Horizontal / vertical", title=title)
    plain_log_axis(axes.yaxis)
    _frequency_axis(axes, frequency[0], frequency[-1])
    axes.legend(loc="upper right")


def _staircases(models: ModelBatch, bottom: float) -> np.ndarray:
    """Each model's corners as (Vs, depth), shape (models, corners, 2)."""
    depths = np.column_stack([models.tops, np.maximum(models.tops[:, -1], bottom)])
    return np.stack([np.repeat(models.vs, 2, axis=1), np.repeat(depths, 2, axis=1)[:, 1:-1]], axis=2)


def profile_figure(result: Inversion) -> Figure:
    """Vs with depth: the whole profile, and beside it the top 30 m if the whole is much deeper."""
    depths, best, percentiles = result.profile
    bottoms = [depths[-1], 30.0] if depths[-1] > 60 else [depths[-1]]
    figure = new_figure(9.0 if len(bottoms) > 1 else 7.0, 5.4)
    stairs = _staircases(_some_models(result), depths[-1])
    for index, bottom in enumerate(bottoms):
        axes = figure.add_subplot(1, len(bottoms), index + 1)
        axes.add_collection(
            LineCollection(list(stairs[1:]), colors=GREY, linewidths=0.4, alpha=0.35, zorder=1)
        )
        axes.plot([], [], color=GREY, linewidth=0.6, label="Acceptable models")
        for (low, high), alpha, label in (((0, 4), 0.3, "5% to 95%"), ((1, 3), 0.5, "16% to 84%")):
            axes.fill_betweenx(
                depths, percentiles[low], percentiles[high], color=SKY, alpha=alpha, lw=0, label=label
            )
        axes.plot(percentiles[2], depths, color=BLUE, linewidth=1.2, label="Median")
        axes.plot(*stairs[0].T, color=RED, linewidth=1.8, label="Best model")
        if 0 < result.dispersion_depth < result.resolved_depth:
            axes.axhline(
                result.dispersion_depth, color=INK, ls=":", lw=1, label="Depth resolved by dispersion"
            )
        label = f"No data below {result.resolved_depth:.0f} m"
        axes.axhspan(
            result.resolved_depth,
            depths[-1],
            fc="#ffffff90",
            ec=GREY,
            hatch="//",
            lw=0.8,
            zorder=3,
            label=label,
        )
        fastest = np.maximum(percentiles[4], best)[depths <= bottom].max()
        axes.set(xlim=(0, 1.1 * fastest), ylim=(bottom, 0), xlabel="Vs (m/s)", ylabel="Depth (m)")
        axes.set_title("The top 30 m" if index else "The whole profile")
        axes.grid(True)
        if not index:
            axes.legend(loc="best")
    return figure


def amplification_figure(result: Inversion) -> Figure:
    frequencies, mean, factor = result.amplification
    figure = new_figure(7.0, 3.6)
    axes = figure.add_subplot()
    axes.fill_between(frequencies, mean / factor, mean * factor, color=SKY, alpha=0.45, lw=0, label="± σ")
    axes.plot(frequencies, mean, color=BLUE, label="Weighted mean")
    axes.plot(frequencies, result.best_amplification, color=RED, linewidth=0.9, label="Best model")
    axes.set(ylim=(0, None), ylabel="SH amplification")
    _frequency_axis(axes, frequencies[0], frequencies[-1])
    axes.legend(loc="upper left")
    return figure


def search_figure(result: Inversion) -> Figure:
    """How each run's misfit fell, and how Vs30 and the bedrock's depth spread over the ensemble."""
    spreads = [("Vs30 (m/s)", result.ensemble.models.average_vs(30.0), result.vs30.best)]
    if result.bedrock_depth.maximum != result.bedrock_depth.minimum and np.isfinite(
        result.bedrock_depth.median
    ):
        spreads.append(("Depth of the bedrock (m)", result.bedrock_depths, result.bedrock_depth.best))
    figure = new_figure(9.0, 3.0)
    runs, *others = figure.subplots(1, 1 + len(spreads))
    for history in result.histories:
        runs.plot(history[:, 0], np.maximum(history[:, 1], 0.01), color=BLUE, linewidth=0.8, alpha=0.7)
    runs.set(yscale="log", xlabel="Models tried in the run", ylabel="Least misfit", xlim=(0, None))
    plain_log_axis(runs.yaxis)
    runs.locator_params(axis="x", nbins=4)
    runs.grid(True)
    for axes, (label, values, best) in zip(others, spreads):
        # Rounding keeps the bins apart when every model has the same value.
        axes.hist(values[np.isfinite(values)].round(2), bins=20, color=SKY)
        axes.axvline(best, color=RED)
        axes.set(xlabel=label, ylabel="Acceptable models")
    return figure
