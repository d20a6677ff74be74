"""Fitting a variogram by restricted maximum likelihood, and choosing a model by cross-validation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.optimize import minimize

from ..core.progress import Progress
from .barriers import Barriers
from .kriging import KrigingSystem
from .model import Drift, SpatialModel
from .observations import Floats, Indices, Observations, diagonal, is_collinear, spacing
from .settings import VARIOGRAM_MODELS, InterpolationSettings
from .transforms import Transform
from .variogram import Variogram

#: With fewer points than this, cross-validation cannot tell one model from another.
MIN_TO_CHOOSE = 12
_MIN_FOR_ANISOTROPY = 30
# The 1% point of χ² with two degrees of freedom, for the ratio and the azimuth.
_ANISOTROPY_DEVIANCE = 9.2
# Near pairs can suggest more, but the map would then draw streaks far beyond the points.
_MAX_FITTED_RATIO = 3.0
_MAX_IN_ONE_BLOCK = 200
_BLOCK_SIZE = 110
_MAX_IN_BLOCKS = 550
_DIRECTION = ("ratio", "azimuth")


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fitted model and how well it predicts each point from the others."""

    model: SpatialModel
    deviance: float
    #: −ln of the predictive density of each value in its own unit, so that transforms compare fairly.
    losses: Floats
    rmse: float

    @property
    def score(self) -> float:
        return float(self.losses.mean()) if len(self.losses) else math.nan

    def beats(self, other: Candidate, margin: float = 0.0) -> bool:
        """Whether it is better by more than this many standard errors of the difference."""
        gain = other.losses - self.losses
        return len(gain) > 1 and bool(gain.mean() > margin * gain.std() / math.sqrt(len(gain)))


def choose_model(
    points: Observations,
    settings: InterpolationSettings,
    barriers: Barriers,
    progress: Progress,
    scale: Transform | None = None,
) -> tuple[Candidate, list[Candidate]]:
    """The best model that the settings allow, and all that were tried.

    Transform and drift are chosen first, then anisotropy, then the variogram's shape. Elevation is a
    possible drift if every point has one.
    """
    fitter = _Fitter(points, settings, barriers, progress)
    shapes = _shapes(points, settings)
    forced = (settings.anisotropy_ratio or 1) > 1 or (
        settings.anisotropy_ratio is None and settings.anisotropy_azimuth is not None
    )
    transforms = [scale] if scale else _transforms(points, settings)
    starts = list(product(transforms, _drifts(points, settings)))
    tried: list[Candidate] = []

    def fit(shape: str, transform: Transform, drift: Drift, anisotropic: bool = forced) -> Candidate:
        progress.update(len(tried) / (len(starts) + len(shapes)))
        tried.append(fitter.fit(shape, transform, drift, anisotropic))
        return tried[-1]

    best = fit(shapes[0], *starts[0])
    for transform, drift in starts[1:]:
        candidate = fit(shapes[0], transform, drift)
        best = candidate if candidate.beats(best) else best
    left_open = settings.anisotropy_ratio is None and settings.variogram_range is None and not forced
    if left_open and len(points) >= _MIN_FOR_ANISOTROPY and not is_collinear(points.xy):
        candidate = fit(shapes[0], best.model.transform, best.model.drift, True)
        if candidate.beats(best) and best.deviance - candidate.deviance > _ANISOTROPY_DEVIANCE:
            best = candidate
    for shape in shapes[1:]:
        candidate = fit(
            shape, best.model.transform, best.model.drift, forced or best.model.variogram.ratio > 1
        )
        # A Gaussian variogram overshoots between and beyond the points unless the field is truly smooth.
        best = candidate if candidate.beats(best, 2.0 if shape == "gaussian" else 0.0) else best
    return best, tried


def _is_thin(points: Observations) -> bool:
    return len(points) < MIN_TO_CHOOSE or np.ptp(points.value) == 0


def _shapes(points: Observations, settings: InterpolationSettings) -> tuple[str, ...]:
    if settings.variogram_model != "auto":
        return (settings.variogram_model,)
    if settings.by_hand:
        return tuple(shape for shape in VARIOGRAM_MODELS if shape != "linear")
    # The linear model has the fewest parameters, and never claims that the variance has levelled off.
    return ("linear",) if _is_thin(points) and settings.variogram_range is None else VARIOGRAM_MODELS


def _transforms(points: Observations, settings: InterpolationSettings) -> list[Transform]:
    values = points.value
    if settings.transform != "auto":
        return [Transform.suited_to(settings.transform, values)]
    in_users_units = settings.by_hand or bool(settings.variogram_nugget)
    if in_users_units or settings.method != "kriging" or values.min() < 0 or np.ptp(values) == 0:
        return [Transform()]
    kinds = ("log" if values.min() > 0 else "sqrt",) if _is_thin(points) else ("none", "sqrt", "log")
    return [replace(Transform.suited_to(kind, values), straight_above=float(values.max())) for kind in kinds]


def _drifts(points: Observations, settings: InterpolationSettings) -> list[Drift]:
    plane = settings.trend == "linear"
    plain = Drift.of(points, plane=plane, elevation=False)
    usable = (
        settings.method == "kriging" and len(points) > plain.terms + 2 and np.ptp(points.elevation) > 0.01
    )
    if not usable or settings.elevation_drift == "never":
        return [plain]
    with_terrain = Drift.of(points, plane=plane, elevation=True)
    if settings.elevation_drift == "always":
        return [with_terrain]
    return [plain] if _is_thin(points) else [plain, with_terrain]


def likelihood_blocks(xy: Floats, barriers: Barriers) -> list[Indices]:
    """Groups of points in sight of each other, whose likelihoods are multiplied.

    A small survey is one block. A large one gives compact blocks, which show the short distances, and a
    scattered one, which shows the long; so the cost of a fit does not grow with the survey.
    """
    size = len(xy) if len(xy) <= _MAX_IN_ONE_BLOCK else _BLOCK_SIZE
    shuffled = np.random.default_rng(0).permutation(len(xy))

    def in_sight(rows: Indices) -> Indices:
        kept = 0
        while barriers and kept < min(len(rows), size):
            later = rows[kept + 1 :]
            rows = np.concatenate([rows[: kept + 1], later[barriers.visible(xy[rows[kept]], xy[later])]])
            kept += 1
        return rows[:size]

    blocks, free = [], np.ones(len(xy), dtype=bool)
    for seed in shuffled:
        if free[seed] and (~free).sum() < _MAX_IN_BLOCKS:
            rows = np.flatnonzero(free)
            blocks.append(in_sight(rows[np.argsort(np.hypot(*(xy[rows] - xy[seed]).T))[: 3 * size]]))
            free[blocks[-1]] = False
    if size < len(xy):
        blocks.append(in_sight(shuffled[: 3 * size]))
    # If barriers part every point from every other, only pairs across them can give the variance.
    return [block for block in blocks if len(block) > 1] or [shuffled[:size]]


class _Fitter:
    def __init__(
        self, points: Observations, settings: InterpolationSettings, barriers: Barriers, progress: Progress
    ) -> None:
        self._points, self._settings, self._progress = points, settings, progress
        self._blocks = likelihood_blocks(points.xy, barriers)
        self._size, self._spacing = diagonal(points.xy), spacing(points.xy)
        self._last: dict[str, float] = {}

    def fit(self, shape: str, transform: Transform, drift: Drift, anisotropic: bool) -> Candidate:
        points = transform.apply(self._points)
        blocks = [points.take(rows) for rows in self._blocks]
        # Level values still need a scale, however small.
        scales = np.array([points.value.std(), np.median(points.error), 1e-8 * abs(points.value[0]), 1e-12])
        variance = float(scales.max()) ** 2
        free = self._free_parameters(shape, anisotropic)
        drift_precision = 1 / variance if len(blocks) > 1 else 0.0

        def model_of(vector: Floats) -> SpatialModel:
            fitted = dict(zip(free, vector.tolist()))
            return SpatialModel(
                self._variogram(shape, fitted, variance, anisotropic),
                transform,
                drift,
                independent_share=fitted.get("share", 1.0),
                exact_range=self._spacing,
            )

        def deviance(vector: Floats) -> float:
            self._progress.check()
            model = model_of(vector)
            # A weak pull towards the start settles what few points leave open.
            pull = sum(((value - free[name][0]) / free[name][3]) ** 2 for name, value in zip(free, vector))
            return pull + sum(KrigingSystem(block, model, drift_precision).deviance() for block in blocks)

        # The last fit is a good start, except for the Gaussian model, whose range means something else.
        known = {
            name: value for name, value in self._last.items() if shape != "gaussian" or name in _DIRECTION
        }
        vector = np.array([known.get(name, start) for name, (start, *_) in free.items()])
        if "azimuth" in free and "azimuth" not in known:
            turned = [np.append(vector[:-1], angle) for angle in np.arange(6) * np.pi / 6]
            vector = min(turned, key=deviance)
        if free:
            bounds = [limits[1:3] for limits in free.values()]
            options = {"ftol": 1e-5, "gtol": 0.2, "eps": 1e-5, "maxiter": 30}
            vector = minimize(deviance, vector, method="L-BFGS-B", bounds=bounds, options=options).x
        self._last = dict(zip(free, vector.tolist()))
        return self._judge(model_of(vector), deviance(vector), blocks, drift_precision)

    def _free_parameters(self, shape: str, anisotropic: bool) -> dict[str, tuple[float, float, float, float]]:
        """Start, lower and upper limit, and prior width of each. Variances and lengths are logarithms."""
        settings, free = self._settings, {}
        if settings.variogram_sill is None:
            free["rise"] = (0.0, -12.0, 6.0, 2.0)
        if settings.variogram_nugget is None:
            free["nugget"] = (-3.5, -8.0 if shape == "gaussian" else -12.0, 1.5, 3.0)
        if settings.variogram_range is None and shape != "linear":
            free["range"] = (math.log(0.4), math.log(min(self._spacing / self._size, 0.1)), math.log(4), 2.0)
        if self._points.error.any() and not settings.by_hand:
            free["share"] = (0.5, 0.02, 1.0, 0.35)
        if anisotropic and settings.anisotropy_ratio is None:
            free["ratio"] = (0.4, 0.0, math.log(_MAX_FITTED_RATIO), 1.0)
        if anisotropic and settings.anisotropy_azimuth is None:
            free["azimuth"] = (0.0, -np.pi, 2 * np.pi, np.inf)
        return free

    def _variogram(
        self, shape: str, fitted: dict[str, float], variance: float, anisotropic: bool
    ) -> Variogram:
        settings = self._settings
        length = settings.variogram_range or self._size * math.exp(fitted.get("range", math.log(0.4)))
        nugget = variance * math.exp(fitted["nugget"]) if "nugget" in fitted else settings.variogram_nugget
        unit = Variogram(shape, 0.0, 1.0, length)
        # Data fix the rise over part of the survey far better than the sill, which trades off with the range.
        sill = (
            settings.variogram_sill
            or variance * math.exp(fitted["rise"]) / unit.semivariance(self._size / 4)[0]
        )
        variogram = replace(unit, nugget=nugget or 0.0, sill=float(sill))
        if not anisotropic:
            return variogram
        azimuth = math.degrees(fitted["azimuth"]) if "azimuth" in fitted else settings.anisotropy_azimuth
        ratio = settings.anisotropy_ratio or math.exp(fitted["ratio"])
        return replace(variogram, ratio=ratio, azimuth=(azimuth or 0.0) % 180)

    def _judge(
        self, model: SpatialModel, deviance: float, blocks: list[Observations], drift_precision: float
    ) -> Candidate:
        estimates = [KrigingSystem(block, model, drift_precision).leave_one_out() for block in blocks]
        mean = np.concatenate([estimate.mean for estimate in estimates])
        variance = np.concatenate([estimate.variance for estimate in estimates])
        values = self._points.value[np.concatenate(self._blocks)]
        squared = (model.transform.forward(values) - mean) ** 2 / variance
        losses = (squared + np.log(2 * np.pi * variance)) / 2 - np.log(model.transform.slope(values))
        errors = model.transform.backward(mean) - values
        if not np.isfinite(losses).all():
            return Candidate(model, deviance, np.full(len(losses), np.nan), math.nan)
        return Candidate(model, deviance, losses, float(np.sqrt(np.mean(errors**2))))
