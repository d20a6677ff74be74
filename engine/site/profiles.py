"""Measured Vs profiles: how deep each is known, and whether it ends in bedrock."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..ground.columns import shallow_interface, with_depths
from ..ground.model import LayeredModel, ModelBatch
from ..ground.settings import ProfileSettings
from ..ground.sh import first_peak, misfit_weights
from .lattice import Lattice

#: An ensemble is thinned to this many models where each is needed at many depths.
MEMBERS = 32
#: A half-space this fast is bedrock. So is one of `_WEAK_ROCK` under a contrast of `_STRONG_CONTRAST`.
ROCK_VS = 700.0
_WEAK_ROCK, _STRONG_CONTRAST = 500.0, 2.5
# A weaker step within the sediments gives no H/V peak of its own.
_INTERFACE_CONTRAST = 1.5


@dataclass(frozen=True, eq=False)
class Profile:
    """One site's model, or its ensemble with the best model first."""

    models: Sequence[LayeredModel]
    settings: ProfileSettings
    #: The index of the best model's first layer of bedrock; None if the profile stops in soil.
    rock: int | None

    @classmethod
    def of(cls, models: Sequence[LayeredModel], settings: ProfileSettings) -> Profile:
        """A table cannot say where a log stopped, so its deepest resolved layer decides, or the user.

        >>> log = LayeredModel([15, 0], 2000, [150, 300], 1900)
        >>> Profile.of([log], ProfileSettings()).reached, Profile.of([log], ProfileSettings()).depth
        (False, 18.0)
        """
        best = models[0]
        stated = (
            {"rock": True, "soil": False}.get(settings.half_space) if best.reached is None else best.reached
        )
        if stated is not None:
            return cls(models, settings, len(best.vs) - 1 if stated else None)
        last = int(np.sum(best.tops <= (best.resolved_depth or np.inf) * (1 + 1e-6))) - 1
        vs, above = best.vs[last], best.vs[max(last - 1, 0)]
        is_rock = vs >= ROCK_VS or vs >= max(_WEAK_ROCK, _STRONG_CONTRAST * above)
        return cls(models, settings, last if is_rock else None)

    @property
    def best(self) -> LayeredModel:
        return self.models[0]

    @property
    def name(self) -> str:
        if len(self.models) == 1:
            return self.best.name
        return self.best.site or self.best.zone or f"ensemble of model {self.best.name}"

    @property
    def reached(self) -> bool:
        return self.rock is not None

    @property
    def is_stated(self) -> bool:
        """Whether the user said what the half-space is."""
        return self.best.reached is not None or self.settings.half_space != "auto"

    @property
    def depth(self) -> float:
        """The depth of bedrock, or else of the known soil: a little below the last interface."""
        if self.rock is not None:
            return float(self.best.tops[self.rock])
        return self.best.resolved_depth or max(1.2 * self.best.depth, self.best.depth + 3)

    @property
    def length(self) -> float:
        """How deep it is certain to reach: `depth`, but for a log in soil only to its last interface."""
        return self.depth if self.reached or self.best.resolved_depth else self.best.depth

    def rock_top(self, model: LayeredModel) -> float:
        """`depth` for a member of the ensemble."""
        if self.rock is None:
            return self.depth
        same = len(model.vs) == len(self.best.vs)
        return float(model.tops[self.rock if same else np.argmin(np.abs(model.tops - self.depth))])

    @property
    def depth_spread(self) -> float:
        """The ensemble's standard deviation of the depth to bedrock, about the best model's."""
        tops = np.array([self.rock_top(model) for model in self.models])
        return float(np.sqrt(self.weights(averaged=False) @ (tops - self.depth) ** 2))

    def rock_vs(self, model: LayeredModel) -> float:
        """The travel-time average under the rock's top: to 30 m, which keeps Vs30, or else over 10 m."""
        top = self.rock_top(model)
        bottom = 30.0 if top < 25 else top + 10
        times = ModelBatch.of([model, model]).travel_time(np.array([top, bottom]))
        return float((bottom - top) / (times[1] - times[0]))

    def at_resonant_interface(self) -> Profile:
        """With bedrock at the shallowest rock that gives the profile's resonance: logs go on into rock."""
        if self.rock is None:
            return self
        best = self.best
        resonance = first_peak(best).frequency
        for layer in range(1, self.rock):
            if best.vs[layer : self.rock + 1].min() >= ROCK_VS:
                kept = (values[: layer + 1] for values in (best.thickness, best.vp, best.vs, best.density))
                if abs(np.log(first_peak(ModelBatch(*kept)).frequency[0] / resonance)) < 0.15:
                    return replace(self, rock=layer)
        return self

    @property
    def interface(self) -> float:
        """The depth of the shallow interface; NaN if the sediments have no marked one."""
        best, chosen = self.best, self.settings.shallow_layer
        if chosen is not None:
            return float(best.tops[shallow_interface(best, chosen)])
        steps = np.diff(np.log(best.vs * best.density))[: max(int(np.sum(best.tops < self.depth)) - 1, 0)]
        marked = steps.size and steps.max() >= np.log(_INTERFACE_CONTRAST)
        return float(best.tops[np.argmax(steps) + 1]) if marked else np.nan

    def weights(self, averaged: bool) -> np.ndarray:
        """The weights of the paper's mean, or else those of bounds around the best model.

        For bounds, all models that fit within the data's errors (a misfit below 1) count alike. Otherwise one
        very close fit would take all the weight, and the bounds would close on it.
        """
        misfits = [max(model.misfit or 0.0, 0.0 if averaged else 1.0) for model in self.models]
        return misfit_weights(misfits, self.settings.weight_exponent)

    def members(self, count: int = MEMBERS) -> tuple[list[LayeredModel], np.ndarray]:
        """A few models that stand for the ensemble, best first, drawn at even steps of cumulative weight."""
        weights = self.weights(averaged=False)
        if len(self.models) <= count:
            return list(self.models), weights
        drawn = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)
        shares = np.bincount(drawn) / count
        rows = np.union1d([0], drawn)
        return [self.models[row] for row in rows], shares[rows]

    def on_lattice(self, lattice: Lattice, shallow: float = np.nan) -> tuple[np.ndarray, np.ndarray]:
        """ln Vs of each layer and of the rock, NaN where it is not known; and the ensemble's covariance."""
        models, weights = self.members(4 * MEMBERS)
        values = np.array(
            [
                np.append(
                    -np.log(lattice.average(model, 1 / model.vs, self.rock_top(model), shallow)),
                    np.log(self.rock_vs(model)) if self.reached else np.nan,
                )
                for model in models
            ]
        )
        if not self.reached:
            # A log that barely enters a layer says little of its mean.
            whole = lattice.thickness(np.array([1e5]), np.array([shallow]))[0]
            values[0, :-1][lattice.overlaps(self.best, self.depth, shallow).sum(axis=1) < whole / 2] = np.nan
        spread = np.nan_to_num(values - values[0]) * np.sqrt(weights)[:, None]
        return values[0], spread.T @ spread

    def columns(
        self, depth: np.ndarray, shallow: np.ndarray, model: LayeredModel | None = None
    ) -> ModelBatch:
        """The best model, or this one, with its half-space and its shallow interface at these depths."""
        layers = (
            shallow_interface(self.best, self.settings.shallow_layer) if np.isfinite(shallow).any() else None
        )
        model = model or self.best
        return with_depths(model, depth, shallow, layers if layers and layers < len(model.vs) - 1 else None)


def profiles_of(models: Sequence[LayeredModel], settings: ProfileSettings) -> list[Profile]:
    """One for each ensemble, and for each model that is in none."""
    groups: dict[object, list[LayeredModel]] = {}
    for index, model in enumerate(models):
        together = settings.ensemble and model.misfit is not None
        groups.setdefault((model.site, model.zone, model.position) if together else index, []).append(model)
    return [
        Profile.of(sorted(group, key=lambda model: model.misfit or 0.0), settings)
        for group in groups.values()
    ]
