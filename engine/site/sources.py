"""Where a column's velocities come from, and how their uncertainty propagates into results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple, Union

import numpy as np

from ..depth.calibration import Calibration
from ..depth.relation import Z90
from ..ground.columns import law_layers, on_bedrock, resonance_scale, shallow_interface, with_depths
from ..ground.model import LayeredModel, ModelBatch
from ..ground.settings import ColumnSettings, ProfileSettings
from ..ground.sh import lognormal_statistics, misfit_weights, with_damping

#: An ensemble is thinned to this many models where each is needed at many depths.
MEMBERS = 32
_COLUMNS_AT_ONCE = 2000


@dataclass(frozen=True)
class Measure:
    """Quantities computed from columns: `compute` gives (quantities, columns)."""

    names: tuple[str, ...]
    compute: Callable[[ModelBatch], np.ndarray]
    #: An ensemble gives its lognormal mean if true, else the value of its best model.
    averaged: bool
    #: How finely a velocity law must be layered.
    layers: int


class Places(NamedTuple):
    """What is known where columns stand: arrays of one length, NaN where it is not."""

    depth: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    f0: np.ndarray
    shallow: np.ndarray

    @classmethod
    def at(cls, depth: np.ndarray, shallow: float = np.nan) -> Places:
        unknown = np.full(len(depth), np.nan)
        return cls(depth, unknown, unknown, unknown, np.full(len(depth), shallow))

    def take(self, rows: np.ndarray | slice) -> Places:
        return Places(*(values[rows] for values in self))


@dataclass(frozen=True)
class LawSource:
    """The cover that a calibration implies in one zone, over an assumed bedrock."""

    calibration: Calibration
    zone: str | None
    column: ColumnSettings

    @property
    def name(self) -> str:
        return f"zone {self.zone}" if self.zone else self.calibration.method

    def columns(self, places: Places, layers: int = 30) -> ModelBatch:
        """Columns that resonate at the places' f0, or else at the f0 that the relation gives their depth."""
        relation = self.calibration.relation(self.zone)
        expected = relation.frequency(places.depth)
        f0 = np.where(np.isnan(places.f0), expected, places.f0)
        if relation.velocity_law:
            # This law was fitted with a wave theory, and needs no correction where the relation applies.
            scale = np.nan_to_num(f0 / expected, nan=1.0)
        else:
            scale = resonance_scale(places.depth, f0, relation.v0, relation.x, self.column)
        thickness, vs = law_layers(places.depth, relation.v0, relation.x, layers)
        return on_bedrock(thickness, vs * scale[:, None], self.column)

    def assess(self, measure: Measure, places: Places) -> np.ndarray:
        """The value and its two bounds: (3, quantities, places).

        If the true depth is not the relation's, the site still resonates at its f0, so its velocities must
        differ too. The bounds therefore come from columns at the ends of the depth's interval with f0 held.
        """
        held = places._replace(
            f0=np.where(np.isnan(places.f0), self.calibration.frequency(places.depth, self.zone), places.f0)
        )
        own = self.calibration.estimate_at_depth(places.depth, self.zone)
        depths = [places.depth]
        for given, implied in ((places.lower, own.lower), (places.upper, own.upper)):
            end = np.where(np.isnan(given) | np.isnan(places.f0), implied, given)
            depths.append(np.where(end > 0, end, places.depth))
        values = np.stack(
            [measure.compute(self.columns(held._replace(depth=depth), measure.layers)) for depth in depths]
        )
        return np.stack([values[0], np.fmin.reduce(values), np.fmax.reduce(values)])


@dataclass(frozen=True, eq=False)
class ProfileSource:
    """One site's profile, or its ensemble with the best model first."""

    models: Sequence[LayeredModel]
    column: ColumnSettings
    settings: ProfileSettings

    @property
    def best(self) -> LayeredModel:
        return self.models[0]

    @property
    def name(self) -> str:
        if len(self.models) == 1:
            return self.best.name
        return self.best.site or self.best.zone or f"ensemble of model {self.best.name}"

    def weights(self, averaged: bool) -> np.ndarray:
        """The weights of the paper's mean, or else those of bounds around the best model.

        For bounds, all models that fit within the data's errors (a misfit below 1) count alike. Otherwise one
        very close fit would take all the weight, and the bounds would close on it.
        """
        misfits = [max(model.misfit or 0.0, 0.0 if averaged else 1.0) for model in self.models]
        return misfit_weights(misfits, self.settings.weight_exponent)

    def members(self, averaged: bool) -> tuple[list[LayeredModel], np.ndarray]:
        """A few models that stand for the ensemble, best first, drawn at even steps of cumulative weight."""
        weights = self.weights(averaged)
        if len(self.models) <= MEMBERS:
            return list(self.models), weights
        drawn = np.searchsorted(np.cumsum(weights), (np.arange(MEMBERS) + 0.5) / MEMBERS)
        shares = np.bincount(drawn) / MEMBERS
        rows = np.union1d([0], drawn)
        return [self.models[row] for row in rows], shares[rows]

    def columns(self, places: Places, model: LayeredModel | None = None) -> ModelBatch:
        """The best model, or this one, with its interfaces at the places' depths."""
        layers = None
        if np.isfinite(places.shallow).any():
            layers = shallow_interface(self.best, self.settings.shallow_layer)
        model = model or self.best
        if layers is not None and layers >= len(model.vs) - 1:
            layers = None
        return self.damped(with_depths(model, places.depth, places.shallow, layers))

    def damped(self, batch: ModelBatch) -> ModelBatch:
        return with_damping(batch, self.column.sediment_q, self.column.bedrock_q)

    def assess(self, measure: Measure, places: Places) -> np.ndarray:
        """The value and its two bounds, from the ensemble's spread: (3, quantities, places)."""
        models, weights = self.members(measure.averaged)
        values = np.stack([measure.compute(self.columns(places, model)) for model in models])
        return summarise(values, weights, measure.averaged)

    def assess_own(self, measure: Measure) -> np.ndarray:
        """The same for the whole ensemble at its own depths: (3, quantities)."""
        parts = [
            measure.compute(self.damped(ModelBatch.of(self.models[start : start + _COLUMNS_AT_ONCE])))
            for start in range(0, len(self.models), _COLUMNS_AT_ONCE)
        ]
        return summarise(np.hstack(parts).T, self.weights(measure.averaged), measure.averaged)


Source = Union[LawSource, ProfileSource]


def weighted_percentile(values: np.ndarray, weights: np.ndarray, share: float) -> np.ndarray:
    """Along the first axis. NaN counts as the maximum value."""
    order = np.argsort(values, axis=0, kind="stable")
    first = np.argmax(np.cumsum(weights[order], axis=0) >= share, axis=0)[None]
    return np.take_along_axis(values, np.take_along_axis(order, first, axis=0), axis=0)[0]


def summarise(values: np.ndarray, weights: np.ndarray, averaged: bool) -> np.ndarray:
    """A central value and 90% bounds over the first axis, whose first entry is the best model."""
    if len(values) == 1:
        return np.repeat(values, 3, axis=0)
    if averaged:
        mean, factor = lognormal_statistics(np.where(np.isnan(values), values[:1], values), weights)
        return np.stack([mean, mean / factor**Z90, mean * factor**Z90])
    low, high = (weighted_percentile(values, weights, share) for share in (0.05, 0.95))
    return np.stack([values[0], np.fmin(low, values[0]), np.maximum(high, values[0])])


def profile_sources(
    models: Sequence[LayeredModel], column: ColumnSettings, settings: ProfileSettings
) -> list[ProfileSource]:
    """One source for each ensemble, and for each model that is in none."""
    groups: dict[object, list[LayeredModel]] = {}
    for index, model in enumerate(models):
        together = settings.ensemble and model.misfit is not None
        groups.setdefault((model.site, model.zone, model.position) if together else index, []).append(model)
    return [
        ProfileSource(sorted(group, key=lambda model: model.misfit or 0.0), column, settings)
        for group in groups.values()
    ]
