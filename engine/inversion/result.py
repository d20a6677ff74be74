"""What an ensemble says of a site: Vs with depth, Vs30, bedrock and amplification, each with its range."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays.curve import SitePosition
from ..ground.model import LayeredModel, ModelBatch
from ..ground.sh import transfer_function, weighted_amplification
from ..ground.site_class import classify
from ..noise.curve import Curve
from .ensemble import Ensemble
from .settings import InversionSettings
from .targets import DispersionTarget, PeakTarget, Problem, Target

PERCENTILES = (5, 16, 50, 84, 95)
_PROFILE_DEPTHS = 300
_AMPLIFICATION_BAND = (0.1, 30.0, 500)
# How far, in ln f, an interface's quarter-wave frequency may lie from the resonance that it causes.
_DETUNING = 0.5


class Percentiles(NamedTuple):
    """The best model's value and the ensemble's percentiles. NaN where there is none."""

    best: float
    p05: float
    median: float
    p95: float
    minimum: float
    maximum: float

    @classmethod
    def of(cls, values: np.ndarray) -> Percentiles:
        """From each model's value, the best model's first. Infinity stands for "beyond reach"."""
        ranks = np.rint(np.array([0.05, 0.5, 0.95, 0, 1]) * (len(values) - 1)).astype(int)
        picked = [values[0], *np.sort(values)[ranks]]
        return cls(*(float(value) if np.isfinite(value) else math.nan for value in picked))


@dataclass(frozen=True, eq=False)
class Inversion:
    """The result for one site."""

    problem: Problem
    ensemble: Ensemble
    settings: InversionSettings
    #: For each run, rows of the number of models tried and the lowest misfit by then.
    histories: tuple[np.ndarray, ...]
    site: str = ""
    position: SitePosition | None = None
    f0: float | None = None
    hv: Curve | None = None
    warnings: tuple[str, ...] = ()

    @cached_property
    def best(self) -> LayeredModel:
        return self._model(0, self.site or "best")

    def _model(self, row: int, name: str) -> LayeredModel:
        labels: dict[str, Any] = {"site": self.site or None, "misfit": float(self.ensemble.misfit[row])}
        labels["resolved_depth"] = float(self.resolved_depth)
        if self.position is not None:
            labels.update(position=(self.position.longitude, self.position.latitude), crs="EPSG:4326")
        return self.ensemble.models.model(row, name=name, **labels)

    @property
    def misfit(self) -> float:
        return float(self.ensemble.misfit[0])

    @property
    def fits(self) -> bool:
        return not self.unfitted

    @property
    def unfitted(self) -> list[tuple[Target, float]]:
        """The targets that the best model does not fit acceptably, with their misfits."""
        misfits = zip(self.problem.targets, self.ensemble.target_misfits[0].tolist())
        return [(target, misfit) for target, misfit in misfits if misfit > self.settings.acceptable_misfit]

    @property
    def tried(self) -> int:
        """Every model that was computed: by the searches, their refinement and the ensemble's walks."""
        return int(sum(history[-1, 0] for history in self.histories)) + self.ensemble.tried

    def acceptable(self) -> list[LayeredModel]:
        """The ensemble as models named by rank, from 1."""
        return [self._model(row, str(row + 1)) for row in range(len(self.ensemble))]

    @property
    def on_possible_rock(self) -> np.ndarray:
        """Whether each model ends on the rock that the bounds allow to cut off their layers."""
        vs = self.ensemble.models.vs
        return (vs[:, -1] != vs[:, -2]) & bool(self.problem.space.bounds.layers[-1].rock_top)

    @cached_property
    def shallow_rock(self) -> np.ndarray:
        """In each acceptable model, the depth of rock that begins above 30 m; else infinity."""
        depths = depth_of_rock(self.ensemble.models, self.settings.bedrock_velocity)
        return np.where(depths < 30, depths, np.inf)

    @cached_property
    def vs30(self) -> Percentiles:
        return Percentiles.of(self.ensemble.models.average_vs(30.0))

    @cached_property
    def classes(self) -> np.ndarray:
        """Each acceptable model's site class; "none" where the code has no class for it."""
        letters = classify(self.ensemble.models, self.settings.site_code)
        return np.array([letter or "none" for letter in letters], dtype=object)

    @property
    def site_class(self) -> str:
        """The most probable class, which need not be the best model's."""
        return next(iter(self.class_shares))

    @property
    def class_probabilities(self) -> str:
        """Each class with its share of the ensemble, as in "C 71%, E 29%"."""
        return ", ".join(f"{name} {share:.0%}" for name, share in self.class_shares.items() if share >= 0.005)

    @property
    def class_shares(self) -> dict[str, float]:
        """The share of the ensemble in each class, the commonest first."""
        names, counts = np.unique(self.classes, return_counts=True)
        return {str(names[i]): counts[i] / counts.sum() for i in np.argsort(-counts, kind="stable")}

    @property
    def dispersion_depth(self) -> float:
        return self.problem.dispersion_depth

    @cached_property
    def resolved_depth(self) -> float:
        """The depth of investigation: that of the waves, or of the resonance if deeper."""
        if self._resonance is None:
            return self.dispersion_depth
        return max(self.dispersion_depth, Percentiles.of(self._resonant_depths).p95, self._resonant_depths[0])

    @cached_property
    def _resonance(self) -> float | None:
        """The frequency that the H/V targets tie the deep ground to, if there are any."""
        ratios = [target for target in self.problem.targets if not isinstance(target, DispersionTarget)]
        if not ratios or self.f0 is not None:
            return self.f0 if ratios else None
        return float(ratios[0].frequency[np.argmax(ratios[0].observed)])

    @cached_property
    def _resonant_depths(self) -> np.ndarray:
        return resonant_depth(self.ensemble.models, self.problem.space.layer_of, self._resonance or math.nan)

    @property
    def _resonates_within_soil(self) -> bool:
        """Whether the dispersion curve sees past the resonant interface, and finds soil under it."""
        depth = self._resonant_depths[0]
        return depth < self.dispersion_depth and self.vs_under(depth) < self.settings.bedrock_velocity / 2

    def vs_under(self, depth: float) -> float:
        """The best model's Vs just below this depth."""
        best = self.best
        return float(best.vs[np.searchsorted(best.tops, depth * (1 + 1e-9), side="right") - 1])

    @cached_property
    def _bedrock(self) -> tuple[str, np.ndarray]:
        space, models = self.problem.space, self.ensemble.models
        marked = space.bounds.bedrock_layer
        if self.settings.borehole_depth is not None:
            return "fixed by the borehole", np.full(len(models), self.settings.borehole_depth)
        if marked is not None:
            top = models.tops[:, np.argmax(space.layer_of == marked)]
            return f"the top of layer {marked + 1}, as the bounds mark it", top
        if self.f0 is not None and self._resonance is not None and not self._resonates_within_soil:
            return f"the interface that resonates at {self.f0:.3g} Hz", self._resonant_depths
        velocity = self.settings.bedrock_velocity
        depths = depth_of_rock(models, velocity)
        rule = f"the depth below which Vs stays at {velocity:g} m/s or more"
        return rule, np.where(depths <= self.resolved_depth, depths, np.inf)

    @property
    def bedrock_depths(self) -> np.ndarray:
        """Each acceptable model's depth to bedrock; NaN where it has none within reach of the data."""
        return np.where(np.isfinite(self._bedrock[1]), self._bedrock[1], np.nan)

    @property
    def bedrock_rule(self) -> str:
        """What counts as the bedrock here, in words."""
        return self._bedrock[0]

    @cached_property
    def bedrock_depth(self) -> Percentiles:
        """NaN for what lies beyond the data's reach, and for all if most of the ensemble has no bedrock."""
        depth = Percentiles.of(self._bedrock[1])
        return Percentiles(*[math.nan] * 6) if math.isnan(depth.median) else depth

    @cached_property
    def profile(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Depths, the best model's Vs there, and the `PERCENTILES` of Vs, shape (percentiles, depths)."""
        models = self.ensemble.models
        tops = models.tops
        bottom = 1.2 * max(self.resolved_depth, tops[0, -1], np.percentile(tops[:, -1], 95), 30.0)
        # Steps grow with depth, as resolution falls.
        depths = np.unique((bottom * np.linspace(0, 1, _PROFILE_DEPTHS) ** 2).round(2))
        vs = np.array(
            [row[np.searchsorted(top, depths, side="right") - 1] for top, row in zip(tops, models.vs)]
        )
        return depths, vs[0], np.percentile(vs, PERCENTILES, axis=0)

    @property
    def drawn(self) -> slice:
        """The models that were drawn at random. The best was sought, and would take all of any weighting."""
        return slice(min(1, len(self.ensemble) - 1), None)

    @cached_property
    def amplification(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Frequencies, and the misfit-weighted mean and factor of spread (Adly et al. 2017, eqs. 3-4)."""
        frequencies = np.geomspace(*_AMPLIFICATION_BAND)
        models, misfits = self.ensemble.models.take(self.drawn), self.ensemble.misfit[self.drawn]
        return frequencies, *weighted_amplification(
            models, misfits, frequencies, self.settings.weight_exponent
        )

    @property
    def best_amplification(self) -> np.ndarray:
        """The best model's SH amplification, at the frequencies of `amplification`."""
        return np.abs(transfer_function(self.best, self.amplification[0]))

    @property
    def peak(self) -> PeakTarget | None:
        return next((target for target in self.problem.targets if isinstance(target, PeakTarget)), None)


def resonant_depth(models: ModelBatch, layer_of: np.ndarray, f0: float) -> np.ndarray:
    """In each model, the depth of the largest impedance contrast whose quarter-wave frequency is near f0.

    Steps inside a power-law layer are no interfaces.

    >>> model = ModelBatch([2, 48, 0], 4000, [100, 400, 1500], 2000)
    >>> [float(resonant_depth(model, np.arange(3), f0)[0]) for f0 in (2, 12)]
    [50.0, 2.0]
    """
    contrast = np.maximum(np.diff(np.log(models.density * models.vs), axis=1), 1e-6)
    travel_time = np.cumsum(models.thickness / models.vs, axis=1)[:, :-1]
    score = np.log(contrast) - 0.5 * (np.log(4 * f0 * travel_time) / _DETUNING) ** 2
    score[:, np.diff(layer_of) == 0] = -np.inf
    return models.tops[np.arange(len(models)), np.argmax(score, axis=1) + 1]


def depth_of_rock(models: ModelBatch, velocity: float) -> np.ndarray:
    """The depth below which Vs never falls under `velocity`, so a stiff crust is no bedrock; else infinity.

    >>> depth_of_rock(ModelBatch([5, 10, 0], 4000, [[900, 300, 1200], [200, 300, 700]], 2000), 800).tolist()
    [15.0, inf]
    """
    rock = np.logical_and.accumulate(models.vs[:, ::-1] >= velocity, axis=1)[:, ::-1]
    return np.where(rock, models.tops, np.inf).min(axis=1)
