"""Where further measurements would reduce a map's uncertainty most."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..core.progress import Progress
from .kriging import KrigingSystem
from .observations import Floats, Observations
from .patches import Neighbourhoods
from .predictor import Predictor
from .transforms import Transform

_NEIGHBOURS = 48
_MIN_CANDIDATES = 350
_PLACES_INFORMED = 600


@dataclass(frozen=True, eq=False)
class Proposal:
    """New places, best first."""

    xy: Floats
    #: The share of the map's present variance that each removes, once those before it are measured.
    gain: Floats


def propose_stations(predictor: Predictor, places: Floats, count: int, progress: Progress) -> Proposal:
    """Choose among `places`, an even cover of the map, one at a time.

    Measuring at c lowers the kriging variance at p by cov(c, p)² / (var(c) + noise), whatever is found
    there. Each new station is the place with the largest sum of this over the map. The nugget and errors
    common to all stations are left out of the totals, as no new station can remove them.
    """
    model, barriers, points = predictor.model, predictor.barriers, predictor.transformed
    inexact = points.error[~points.exact]
    error = float(np.median(inexact)) if len(inexact) else 0.0
    noise = model.variogram.nugget + error**2
    # Only the kriging variance counts, and a new station's error is its own.
    model = replace(model, widening=1.0, independent_share=1.0)
    points = replace(points, common=np.zeros((len(points), 0)))
    plain = replace(model, transform=Transform())
    settings = replace(predictor.settings, method="kriging")
    before = Predictor(points, plain, settings, barriers).at(places, progress=progress.part(0, 0.2))
    variance = np.maximum(before.variance - model.variogram.nugget, 0)
    candidates = _shortlist(variance, max(_MIN_CANDIDATES, 4 * count))
    tree, around = cKDTree(places), Neighbourhoods(points.xy, barriers, _NEIGHBOURS)
    chosen: list[int] = []

    def gain_at(candidate: int) -> float:
        progress.check()
        place, new = places[candidate], places[chosen]
        informed = tree.query(place, np.arange(min(_PLACES_INFORMED, len(places))) + 1)[1]
        informed = informed[barriers.visible(place, places[informed])]
        rows, cut_off = around.points_for(place)
        new = new[barriers.visible(place, new)]
        if cut_off and not len(new):
            return float(variance[informed].sum() / 2)
        new = new[np.argsort(np.hypot(*(new - place).T))[:_NEIGHBOURS]]
        known = points.take(rows[:0] if cut_off else rows).join(Observations.of(new, 0.0, error=error))
        system = KrigingSystem(known, model, 0.01 / model.variogram.sill)
        covariance = system.error_covariance(place, places[informed])
        return float(covariance @ covariance / max(covariance[0] + noise, 1e-9 * model.variogram.sill))

    gains = np.array([gain_at(candidate) for candidate in candidates])
    fresh, found = np.ones(len(candidates), dtype=bool), []
    while len(chosen) < min(count, len(candidates)):
        best = int(gains.argmax())
        # A new station hardly ever raises the gain elsewhere, so only the leader is worked out again.
        if not fresh[best]:
            gains[best], fresh[best] = gain_at(candidates[best]), True
            continue
        chosen.append(candidates[best])
        found.append(gains[best])
        gains[best], fresh[:] = -np.inf, False
        progress.update(0.4 + 0.6 * len(chosen) / count)
    return Proposal(places[chosen], np.array(found) / max(variance.sum(), 1e-300))


def _shortlist(variance: Floats, count: int) -> list[int]:
    """The places worth trying: a sample that favours the uncertain ones."""
    keys = variance * np.random.default_rng(0).uniform(0.2, 1, len(variance)) ** 2
    return np.argsort(-keys, kind="stable")[:count].tolist()
