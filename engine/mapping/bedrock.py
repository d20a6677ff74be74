"""What is particular to a map of bedrock depth: skewed bounds, minimum depths, and cells with a borehole."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree
from scipy.special import log_ndtr, ndtr

from ..core.progress import Progress
from .grid import Grid
from .mosaic import Mosaic
from .observations import SAME_PLACE, Flags, Floats, Indices, Observations, merge_coincident
from .predictor import Z90, Prediction, Predictor

#: Uncertainty is a share of the depth, or of this many metres where bedrock is shallower.
SHALLOWEST_REFERENCE = 10.0
_LARGEST_SCORE = 6.0


def depth_quantile(prediction: Mosaic, score: float, progress: Progress) -> NDArray[Any]:
    """The depth this many standard deviations above the median, in each cell."""
    return prediction.evaluate(lambda part: _quantile(part, score), progress)


def probability_deeper(prediction: Mosaic, depth: float, progress: Progress) -> NDArray[Any]:
    """The probability that bedrock is below this depth, by bisection on the quantiles."""

    def probability(part: Prediction) -> Floats:
        score = np.zeros(len(part.mean))
        for halving in range(1, 17):
            score += np.where(_quantile(part, score) > depth, -_LARGEST_SCORE, _LARGEST_SCORE) / 2**halving
        return ndtr(-score)

    return prediction.evaluate(probability, progress)


def _quantile(prediction: Prediction, score: float | Floats) -> Floats:
    """The relation's error is a factor, whatever scale was kriged, so it reaches farther down than up.

    With variances k from kriging and c from the relation, the move of score·√(k + c) is shared between
    them as k to c. The first part is made on the kriged scale, and the second on that of ln(depth).
    """
    transform, common = prediction.transform, prediction.common_variance
    step = score / np.sqrt(np.maximum(prediction.variance, 1e-30))
    depth = np.maximum(transform.backward(prediction.mean + step * (prediction.variance - common)), 0)
    slope = transform.slope(np.maximum(depth, 1e-6))
    # Beside an outcrop the depth vanishes before the error does.
    scale = np.maximum(depth, np.sqrt(common) / slope) + 1e-9
    return np.maximum(depth + scale * np.expm1(step * common / (slope * scale)), 0)


def honour_minimum_depths(predictor: Predictor, holes: Observations) -> tuple[Predictor, Flags]:
    """Add the boreholes that stopped above bedrock, where the map's 90% interval reaches above their foot.

    Each enters as the mean of the map's own distribution cut off at its depth, with that distribution's
    spread as its error. For a normal (μ, σ) cut at α = (minimum − μ)/σ, with λ = φ(α)/(1 − Φ(α)), these are
    μ + σλ and σ·√(1 + αλ − λ²). Also returns which holes are deeper than the map was.
    """
    transform, points = predictor.model.transform, predictor.points
    before = predictor.at(holes.xy, holes.elevation)
    deviation = np.sqrt(np.maximum(before.variance, 1e-18))
    cut = (transform.forward(holes.value) - before.mean) / deviation
    binding = cut > -Z90
    if points.exact.any():
        binding &= cKDTree(points.xy[points.exact]).query(holes.xy)[0] > SAME_PLACE
    if not binding.any():
        return predictor, cut > 0
    # Far out in the tail the formulas lose their digits, and the answer is the minimum itself.
    alpha = np.clip(cut, -30, 30)
    hazard = np.exp(-(alpha**2) / 2 - np.log(2 * np.pi) / 2 - log_ndtr(-alpha))
    depth = transform.backward(transform.forward(holes.value) + deviation * (hazard - alpha))
    spread = deviation * np.sqrt(np.maximum(1 + alpha * hazard - hazard**2, 0)) / transform.slope(depth)
    # As a common error, the spread widens the bounds without letting the map pass above the hole's foot.
    added = Observations.of(
        holes.xy, depth, common=spread[:, None], exact=True, elevation=holes.elevation, name=holes.name
    )
    joined = merge_coincident(points.join(added.take(binding)))[0]
    return Predictor(joined, predictor.model, predictor.settings, predictor.barriers), cut > 0


def cells_holding(grid: Grid, points: Observations) -> tuple[tuple[Indices, Indices], Floats]:
    """The rows and columns of the cells that contain points, and the value nearest to each one's centre."""
    position = np.column_stack([grid.north - points.xy[:, 1], points.xy[:, 0] - grid.west]) / grid.cell_size
    cells = np.floor(position).astype(np.intp)
    order = np.argsort(np.hypot(*(position - cells - 0.5).T))
    order = order[((cells[order] >= 0) & (cells[order] < grid.shape)).all(axis=1)]
    rows = order[np.unique(cells[order, 0] * grid.columns + cells[order, 1], return_index=True)[1]]
    return (cells[rows, 0], cells[rows, 1]), points.value[rows]


def relative_uncertainty(depth: NDArray[Any], lower: NDArray[Any], upper: NDArray[Any]) -> NDArray[Any]:
    """Half the 90% interval, in per cent of the depth or of 10 m, whichever is more.

    >>> relative_uncertainty(np.array([100.0, 0.0]), np.array([80.0, 0.0]), np.array([130.0, 2.0])).tolist()
    [25.0, 10.0]
    """
    share = upper - lower
    share /= np.maximum(depth, SHALLOWEST_REFERENCE)
    share *= 50
    return share
