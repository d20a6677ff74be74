"""A fitted predictor, with the cross-validation that says how far to trust it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import product

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import stdtrit

from ..core.progress import Progress
from .barriers import Barriers
from .fitting import MIN_TO_CHOOSE, Candidate, choose_model
from .model import SpatialModel
from .observations import Flags, Floats, Observations, diagonal, spacing
from .predictor import Z90, Prediction, Predictor
from .settings import InterpolationSettings
from .transforms import Transform
from .variogram import ExperimentalVariogram, experimental_variogram

_EVIDENCE_TO_NARROW = 30
_NARROWEST = 0.6
_ROUGHNESS_NEIGHBOURS = 8
_EDGE_CONTRASTS = 2.0 ** np.arange(11)
_EDGE_REACHES = (1.5, 2.0, 3.0, 4.5)
# The 5% point of χ² with two degrees of freedom.
_EDGE_DEVIANCE = 6.0


@dataclass(frozen=True, eq=False)
class ClusterValidation:
    """Each point as the others predict it, with the variogram held fixed. NaN where none could."""

    points: Observations
    left_out: Prediction
    model: SpatialModel
    chosen: Candidate
    candidates: list[Candidate]
    settings: InterpolationSettings
    barriers: Barriers
    #: How many near points each place used.
    neighbours: int
    #: Cells farther than this from every point, in metres, were left empty.
    reach: float = math.inf

    @property
    def predicted(self) -> Floats:
        return self.left_out.quantile()

    @property
    def scores(self) -> Floats:
        """Residuals on the transformed scale, in predicted standard deviations."""
        difference = self.left_out.mean - self.model.transform.forward(self.points.value)
        return difference / np.sqrt(self.left_out.variance)

    @property
    def skill(self) -> float:
        """The share of the variance, on the transformed scale, that the other points explain."""
        values = self.model.transform.forward(self.points.value)
        return 1 - _mean((self.left_out.mean - values) ** 2) / values.var() if np.ptp(values) else math.nan

    @property
    def lag_cutoff(self) -> float:
        return diagonal(self.points.xy) * (1 / 3 if len(self.points) >= 30 else 1.001)

    def variograms(self, distances: Floats) -> list[tuple[float | None, ExperimentalVariogram, Floats]]:
        """By principal direction: its azimuth, the experimental variogram, and the model at `distances`."""
        model, variogram = self.model, self.model.variogram
        points = model.transform.apply(self.points)
        values = points.value
        if model.drift.terms > 1:
            drift = model.drift.columns(points.xy, points.elevation)
            values = values - drift @ np.linalg.lstsq(drift, values, rcond=None)[0]
        # The points' own errors raise their variogram, but not that of the ground.
        noise = model.independent_share * np.mean(points.error**2)
        directions = [variogram.azimuth, (variogram.azimuth + 90) % 180] if variogram.ratio > 1 else [None]
        measured = partial(experimental_variogram, points.xy, values, self.barriers, cutoff=self.lag_cutoff)
        return [
            (
                azimuth,
                measured(azimuth=azimuth),
                variogram.semivariance(distances, across=bool(across)) + noise,
            )
            for across, azimuth in enumerate(directions)
        ]


@dataclass(frozen=True, eq=False)
class Validation:
    """The cross-validation of a whole map: that of its clusters, one after another."""

    clusters: tuple[ClusterValidation, ...]
    #: The name of the field that was mapped.
    label: str = "value"
    unit: str = ""
    quantity: str = "value"

    @cached_property
    def points(self) -> Observations:
        return reduce(Observations.join, (cluster.points for cluster in self.clusters))

    @property
    def predicted(self) -> Floats:
        return np.concatenate([cluster.predicted for cluster in self.clusters])

    @property
    def scores(self) -> Floats:
        return np.concatenate([cluster.scores for cluster in self.clusters])

    @property
    def residuals(self) -> Floats:
        """Predicted minus measured."""
        return self.predicted - self.points.value

    def rmse(self, among: Flags | None = None) -> float:
        return math.sqrt(_mean(self.residuals**2, among))

    def bias(self, among: Flags | None = None) -> float:
        return _mean(self.residuals, among)

    def coverage(self, among: Flags | None = None) -> float:
        """The share of the points inside their 90% interval."""
        scores = np.abs(self.scores)
        return _mean(np.where(np.isnan(scores), np.nan, scores <= Z90 * (1 + 1e-9)), among)

    def by_cluster(self) -> list[Validation]:
        return [replace(self, clusters=(cluster,)) for cluster in self.clusters]


def _mean(values: Floats, among: Flags | None = None) -> float:
    known = values[np.isfinite(values) & (True if among is None else among)]
    return float(known.mean()) if len(known) else math.nan


def fit_predictor(
    points: Observations,
    settings: InterpolationSettings | None = None,
    barriers: Barriers | None = None,
    progress: Progress | None = None,
    transform: Transform | None = None,
) -> tuple[Predictor, ClusterValidation]:
    """Choose and fit a model for at least two distinct points, and check it. `transform` fixes the scale.

    Unless the sill was given, the intervals allow for a variogram that is itself estimated: they follow
    Student's t, and are scaled so that about 90% of the points left out fall inside them.
    """
    settings, progress = settings or InterpolationSettings(), progress or Progress()
    barriers = barriers or Barriers.of()
    chosen, candidates = choose_model(points, settings, barriers, progress.part(0, 0.7), transform)
    model = chosen.model
    if not settings.by_hand:
        freedom = max(len(points) - model.drift.terms - 2, 2)
        model = replace(model, widening=float(stdtrit(freedom, 0.95)) / Z90)
    predictor = Predictor(points, model, settings, barriers)
    left_out = predictor.leave_one_out(progress.part(0.7, 1))
    neighbours = predictor.neighbourhoods.count
    validation = ClusterValidation(
        points, left_out, model, chosen, candidates, settings, barriers, neighbours
    )
    scores = np.abs(validation.scores)
    count = np.isfinite(scores).sum()
    if settings.by_hand or count < MIN_TO_CHOOSE or not np.ptp(points.value):
        return predictor, validation
    edge = edge_roughness(points, scores)
    scores = scores / np.exp(edge[0])
    factor = float(np.nanquantile(scores, 0.9)) / Z90
    if factor < 1:
        # Few points can agree by luck, so narrowing needs more evidence than widening.
        factor = max(factor ** (count / (count + _EVIDENCE_TO_NARROW)), _NARROWEST)
    model = replace(model, widening=model.widening * factor)
    with_own, without_own = np.add(edge, local_roughness(points.xy, scores))
    left_out = Predictor(replace(points, roughness=without_own), model, settings, barriers).leave_one_out(
        progress.part(1, 1)
    )
    points = replace(points, roughness=with_own)
    validation = replace(validation, points=points, model=model, left_out=left_out)
    return Predictor(points, model, settings, barriers), validation


def edge_roughness(points: Observations, scores: Floats) -> tuple[Floats, Floats]:
    """ln of the factor on each point's kriging error for its nearness to outcrops, with and without itself.

    Where sediment ends abruptly, the steps down to 0 raise the variogram of the whole map. So the variance
    of the scores is modelled as a·(1 + k·s), where s falls from 1 at a zero to 0 at a few point spacings.
    The most likely k and distance return that variance to the edge, if the gain is significant.
    """
    rock, known, even = points.value == 0, np.isfinite(scores), np.zeros(len(points))
    if not rock.any() or points.value.min() < 0:
        return even, even
    nearest = cKDTree(points.xy[rock]).query(points.xy, 2)[0]
    squared, unit = scores[known] ** 2 + 1e-12, spacing(points.xy)

    def variance(distance: Floats, k: float, reach: float) -> Floats:
        return 1 + k * np.exp(-((distance / (reach * unit)) ** 2))

    def deviance(k: float, reach: float) -> float:
        relative = variance(nearest[known, 0], k, reach)
        return float(np.log(relative).sum() + len(squared) * np.log(np.mean(squared / relative)))

    best = min(product(_EDGE_CONTRASTS, _EDGE_REACHES), key=lambda trial: deviance(*trial))
    far = variance(nearest[known, 0], *best) < 2
    if deviance(0, 1) - deviance(*best) < _EDGE_DEVIANCE or far.sum() < MIN_TO_CHOOSE:
        return even, even
    level = np.mean(squared / variance(nearest[known, 0], *best)) / squared.mean()
    with_own, without_own = nearest[:, 0], np.where(rock, nearest[:, 1], nearest[:, 0])
    return np.log(level * variance(with_own, *best)) / 2, np.log(level * variance(without_own, *best)) / 2


def local_roughness(xy: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """ln of the mean absolute score around each point over the survey's, with and without its own.

    One variogram gives bounds too wide on calm ground and too narrow at a fault or the edge of the rock.
    That shows as heavy tails in the scores. Unless Geary's ratio, mean |s| / rms s, is more than three
    standard errors below the normal 0.798, the ground is taken to be even and all of these are 0.
    """
    mean, count = np.nanmean(scores), np.isfinite(scores).sum()
    if count < _EVIDENCE_TO_NARROW or mean >= (0.798 - 3 * 0.212 / math.sqrt(count)) * math.sqrt(
        np.nanmean(scores**2)
    ):
        return np.zeros(len(xy)), np.zeros(len(xy))
    distances, rows = cKDTree(xy).query(xy, 3 * _ROUGHNESS_NEIGHBOURS)
    weights = np.exp(-((distances / distances[:, [_ROUGHNESS_NEIGHBOURS]]) ** 2))
    relative = np.nan_to_num(scores / mean, nan=1.0)[rows]

    def around(first: int) -> Floats:
        # The survey's mean counts as two more neighbours.
        return np.log(
            ((weights * relative)[:, first:].sum(axis=1) + 2) / (weights[:, first:].sum(axis=1) + 2)
        )

    return around(0), around(1)
