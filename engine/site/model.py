"""The ground model: the column at any place, and how sure it is."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..depth.calibration import Calibration, DepthEstimate
from ..depth.relation import Z90
from ..ground.model import ModelBatch
from ..ground.sh import default_q, first_peak, fixed_base_mode
from ..mapping.grid import Raster
from . import priors
from .field import Locations, VelocityField
from .lattice import Lattice
from .priors import Materials

MAX_DEPTH = 20_000.0
DRAWS = 128
#: The sources of uncertainty that a draw carries.
UNKNOWNS = ("rock_vs", "velocity", "depth", "q", "density")
# An H/V peak shows that the rock is at least this much faster than the sediments above it.
_MIN_CONTRAST = 1.3
# To make a column resonate at its f0, no layer's ln Vs is changed by more than this.
_MAX_ADJUSTMENT = 2.0
# The standard deviation of ln(depth) of a shallow interface that was found from f1.
_SHALLOW_ERROR = 0.12


class Places(NamedTuple):
    """What is known where columns stand: arrays of one length, NaN where it is not."""

    xy: np.ndarray
    zone: np.ndarray
    depth: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    f0: np.ndarray
    #: The standard deviation of ln f0 where it is interpolated; 0 where it was measured.
    f0_error: np.ndarray
    shallow: np.ndarray

    @classmethod
    def at(cls, xy: np.ndarray, zone: Any = 0, **known: Any) -> Places:
        values = {**dict.fromkeys(cls._fields[2:], np.nan), "f0_error": 0.0, **known}
        return cls(
            xy,
            np.broadcast_to(zone, len(xy)),
            **{name: np.broadcast_to(own, len(xy)) for name, own in values.items()},
        )

    def take(self, rows: np.ndarray | slice) -> Places:
        return Places(*(values[rows] for values in self))

    @property
    def sites(self) -> Locations:
        return Locations(self.xy, self.zone)


class Soundings(NamedTuple):
    """The boreholes and profiles of a model. `depth` is a minimum where bedrock was not `reached`."""

    name: np.ndarray
    xy: np.ndarray
    depth: np.ndarray
    reached: np.ndarray
    is_profile: np.ndarray
    #: The standard deviation of `depth`, in metres.
    error: np.ndarray
    #: The f0 measured there, and the depth of the shallow interface; or NaN.
    f0: np.ndarray
    shallow: np.ndarray

    @property
    def fixes_depth(self) -> np.ndarray:
        """Whether each gives the depth better than f0 could: a log does, an inversion seldom."""
        return self.reached & (self.error < 0.5 + 0.04 * self.depth)

    def take(self, rows: np.ndarray) -> Soundings:
        return Soundings(*(values[rows] for values in self))


class Zoning(NamedTuple):
    """The names of zones 1, 2, ...; their polygons as WKT if there are any, or else points within them."""

    names: tuple[str, ...] = ()
    outlines: tuple[str, ...] = ()
    points: Locations = Locations(np.zeros((0, 2)), np.zeros(0, dtype=int))


@dataclass(frozen=True, eq=False)
class GroundModel:
    lattice: Lattice
    #: The prior ln Vs of the layers and the rock, with a row for each zone. Zone 0 is the rest of the town.
    trends: np.ndarray
    velocities: VelocityField
    materials: Materials
    #: The standard deviation of ln f0 about the column's SH resonance.
    f0_error: float = priors.F0_ERROR
    #: The survey's relation between f0 and depth; and whether it gives the depths, for lack of soundings.
    calibration: Calibration | None = None
    follows_relation: bool = False
    #: The layers of a profile that the user chose to apply as it is. They are not adjusted to fit f0.
    held: np.ndarray | None = None
    #: With no profile: the covariance of changes of shape that leave f0 as it is.
    hidden_shape: np.ndarray | None = None
    soundings: Soundings | None = None
    zoning: Zoning = field(default_factory=Zoning)
    crs: str = ""
    #: `depth` with its bounds and, where known, `f0`, `f0_error` and `shallow_depth`, on one grid.
    maps: Mapping[str, Raster] = field(default_factory=dict)
    #: What the velocities come from, in a few words.
    basis: str = ""

    @property
    def relation(self) -> Calibration | None:
        return self.calibration if self.follows_relation else None

    @property
    def is_inferred(self) -> bool:
        """Whether no Vs profile has gone into it."""
        return self.held is None and (self.soundings is None or not self.soundings.is_profile.any())

    def mean(self, sites: Locations) -> np.ndarray:
        """The expected ln Vs of each layer and of the rock: (places, layers + 1)."""
        return self.trends[sites.zone] + self.velocities.mean(sites)

    def zone_names(self, zone: np.ndarray) -> np.ndarray:
        return np.array(["", *self.zoning.names], dtype=object)[zone]

    def build(self, ln_vs: np.ndarray, thickness: np.ndarray, scores: np.ndarray | None = None) -> ModelBatch:
        """Columns without the layers that none reaches. `scores` move Q and the two densities."""
        kept = np.append(
            np.arange(1 + np.flatnonzero(thickness.any(axis=0)).max(initial=0)), len(self.lattice)
        )
        vs, materials = np.exp(ln_vs[:, kept]), self.materials
        density, q = materials.density[kept], materials.q[kept]
        q = np.where(np.isnan(q), default_q(vs), q)
        if scores is not None:
            is_rock = kept == len(self.lattice)
            q = q * np.exp(materials.q_spread * scores[:, :1] * ~is_rock)
            density = density * np.exp(materials.density_spread * scores[:, 1 + is_rock])
        return ModelBatch(np.pad(thickness, ((0, 0), (0, 1)))[:, kept], 2 * vs, vs, density, q)

    def sensitivity(self, ln_vs: np.ndarray, thickness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """d ln f0 / d ln Vs of each layer and of the rock (taken as 0), and −d ln f0 / d ln depth."""
        mode = fixed_base_mode(self.build(ln_vs, thickness))
        return np.pad(mode.shares, ((0, 0), (0, ln_vs.shape[1] - mode.shares.shape[1]))), mode.slope

    def on_rock(self, ln_vs: np.ndarray, weights: np.ndarray, spread: Any, score: Any = 0.0) -> np.ndarray:
        """With the rock at this score of its distribution, cut off where it is too slow to give a peak."""
        floor = np.log(_MIN_CONTRAST) + np.sum(weights * ln_vs, axis=1)
        if self.held is not None and self.held.all():
            floor = floor - np.inf
        # A measured value stands, whatever the contrast.
        cut = np.minimum((floor - ln_vs[:, -1]) / spread, 2.0)
        return np.column_stack([ln_vs[:, :-1], ln_vs[:, -1] - spread * ndtri(ndtr(-score) * ndtr(-cut))])

    def resonance(self, ln_vs: np.ndarray, thickness: np.ndarray) -> np.ndarray:
        """The first SH peak or, where the contrast is too weak to show it, the resonance on rigid rock."""
        batch = self.build(ln_vs, thickness)
        rigid, peak = fixed_base_mode(batch).frequency, first_peak(batch, near_only=True).frequency
        return np.where(np.isnan(peak), rigid, peak)

    def spreads(self, sites: Locations, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The covariance of each layer with the column's ln f0, and the standard deviation of the rock."""
        rock = np.broadcast_to(np.eye(weights.shape[1])[-1], weights.shape)
        products = self.velocities.times(sites, np.stack([weights, rock], axis=1))
        return products[:, 0], np.sqrt(np.maximum(products[:, 1, -1], 1e-10))

    def depths(self, places: Places, f0_std: Any = np.nan) -> DepthEstimate:
        """The depth at which each place's column resonates at its f0. `f0_std` is in Hz."""
        f0 = places.f0
        if self.relation:
            return self.relation.estimate(f0, np.broadcast_to(f0_std, len(f0)), self.zone_names(places.zone))
        known = np.isfinite(f0)
        f0, mean = np.where(known, f0, 1.0), self.mean(places.sites)
        depth = self._quarter_wave(mean, f0, places.shallow)
        weights, slope = self.sensitivity(mean, self.lattice.thickness(depth, places.shallow))
        ln_vs = self.on_rock(mean, weights, self.spreads(places.sites, weights)[1])
        for turn in range(12):
            thickness = self.lattice.thickness(depth, places.shallow)
            weights, slope = self.sensitivity(ln_vs, thickness)
            misfit = np.log(self.resonance(ln_vs, thickness) / f0)
            if np.abs(misfit).max(initial=0) < 1e-3:
                break
            # Shorter steps settle a depth that would hop to and fro across a sharp interface.
            step = np.clip(misfit / np.maximum(slope, 0.1), -0.5, 0.5) * (1 if turn < 5 else 0.5)
            depth = np.minimum(depth * np.exp(step), MAX_DEPTH)
        # Over the width of an interval, depth follows f0 more evenly than the slope at one depth suggests.
        slope = np.maximum(
            np.mean(
                [
                    self.sensitivity(ln_vs, self.lattice.thickness(depth * by, places.shallow))[1]
                    for by in (0.85, 1, 1.15)
                ],
                axis=0,
            ),
            0.2,
        )
        total = np.sum(weights * self.spreads(places.sites, weights)[0], axis=1)
        shortest = min(self.velocities.components, key=lambda component: component.length)
        # Half of what varies over the shortest distance is a station's own, and averages away on a map.
        own = (
            np.minimum(np.einsum("ij,jk,ik->i", weights, shortest.covariance, weights), np.maximum(total, 0))
            / 2
        )
        # The spread of f0 between windows overstates its error, but marks the stations that are worse than
        # most.
        stated = np.broadcast_to(f0_std, len(f0)) / f0 / 2
        excess = np.fmax(stated**2 - np.nanmedian(stated) ** 2, 0) if np.isfinite(stated).any() else 0.0
        variances = own, self.f0_error**2 + excess + places.f0_error**2, np.maximum(total - own, 0)
        errors = (np.where(known, np.sqrt(variance) / slope, np.nan) for variance in variances)
        return DepthEstimate(
            np.where(known, depth, np.nan), next(errors), next(errors), next(errors), known & False
        )

    def _quarter_wave(self, ln_vs: np.ndarray, frequency: np.ndarray, shallow: np.ndarray) -> np.ndarray:
        """The depth that S waves reach in a quarter period."""
        thickness, vs = self.lattice.thickness(np.full(len(ln_vs), MAX_DEPTH), shallow), np.exp(ln_vs[:, :-1])
        before = np.cumsum(thickness / vs, axis=1) - thickness / vs
        return np.clip((0.25 / frequency[:, None] - before) * vs, 0, thickness).sum(axis=1)

    def shallow_depths(self, places: Places, f1: np.ndarray) -> np.ndarray:
        """The depth of the interface that resonates at f1, by the quarter-wavelength rule."""
        mean = self.mean(places.sites)
        if self.lattice.interface:
            # The layer over the interface keeps its own velocity, however far down the interface moves.
            return self._quarter_wave(mean, f1, np.full(len(f1), MAX_DEPTH))
        return self._quarter_wave(mean, f1, places.shallow)

    def _central(self, places: Places) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """ln Vs, adjusted where least known to resonate at f0; the thicknesses; and the rock's spread."""
        ln_vs, thickness = self.mean(places.sites), self.lattice.thickness(places.depth, places.shallow)
        weights = self.sensitivity(ln_vs, thickness)[0]
        linked, rock = self.spreads(places.sites, weights)
        variance = np.sum(weights * linked, axis=1)
        free = np.append(np.ones(len(self.lattice)) if self.held is None else ~self.held, 0)
        # Only profiles say at which depths Vs is least known.
        direction = (np.maximum(linked, 0) * (not self.is_inferred) + 1e-4) * free
        direction /= np.maximum(np.max(direction * (weights > 0), axis=1, keepdims=True), 1e-12)
        f0 = self._expected_f0(places)
        rows = np.flatnonzero((f0 > 0) & (places.depth > 0) & (weights @ free > 0.1))
        mean, shift, target = ln_vs.copy(), np.zeros(len(f0)), None
        for _ in range(10):
            if not rows.size:
                break
            weights = self.sensitivity(ln_vs[rows], thickness[rows])[0]
            found = np.log(self.resonance(self.on_rock(ln_vs[rows], weights, rock[rows]), thickness[rows]))
            if target is None:
                target, misfit = np.zeros(len(f0)), np.log(f0[rows]) - found
                target[rows] = found + misfit * self.trust(misfit, variance[rows], places.f0_error[rows])
            misfit = target[rows] - found
            step = misfit / np.maximum(np.sum(weights * direction[rows], axis=1), 0.05)
            shift[rows] = np.clip(shift[rows] + np.clip(step, -0.7, 0.7), -_MAX_ADJUSTMENT, _MAX_ADJUSTMENT)
            ln_vs[rows] = mean[rows] + shift[rows, None] * np.minimum(direction[rows], 1)
            rows = rows[(np.abs(misfit) > 2e-3) & (np.abs(shift[rows]) < _MAX_ADJUSTMENT)]
        return ln_vs, thickness, rock

    @staticmethod
    def trust(misfit: np.ndarray, variance: Any, error: np.ndarray) -> np.ndarray:
        """How much of a misfit in ln f0 the velocities take up: all if measured, part if mapped.

        Beside an outcrop the map of f0 knows nothing of the depth. A misfit far beyond both errors is
        ignored.
        """
        total = np.maximum(variance, 1e-9) + error**2
        return np.where(error > 0, (1 - error**2 / total) * np.exp(-((misfit**2 / total / 9) ** 2)), 1.0)

    def _expected_f0(self, places: Places) -> np.ndarray:
        if not self.relation:
            return places.f0
        # A power law's velocity falls to nothing at the surface.
        depth = np.maximum(places.depth, 2.0)
        implied = (
            self.relation.frequency(depth, self.zone_names(places.zone))
            * depth
            / np.maximum(places.depth, 1e-6)
        )
        return np.where(np.isnan(places.f0), implied, places.f0)

    def columns(self, places: Places) -> ModelBatch:
        """The best estimate of each place's column."""
        ln_vs, thickness, rock = self._central(places)
        return self.build(self.on_rock(ln_vs, self.sensitivity(ln_vs, thickness)[0], rock), thickness)

    def draws(self, places: Places, count: int = DRAWS, varied: Collection[str] = UNKNOWNS) -> ModelBatch:
        """`count` equally likely columns for each place in turn. All places use the same seeded scores.

        f0 ties velocity to depth: a draw with faster sediments has deeper bedrock. With e the draw's change
        of ln f0 at a fixed depth, and s = −d ln f0 / d ln h, its depth moves by e/s as far as the depth's
        interval allows. What that leaves of e must lie within the error of f0.
        """
        ln_vs, thickness, _ = self._central(places)
        weights, slope = self.sensitivity(ln_vs, thickness)
        covariance = self.velocities.covariance(places.sites)
        soil = covariance[:, :-1, :-1] + priors.VS_ERROR**2
        if self.hidden_shape is not None:
            keeping_f0 = np.eye(len(self.lattice)) - weights[:, None, :-1]
            soil = soil + keeping_f0 @ self.hidden_shape[:-1, :-1] @ keeping_f0.transpose(0, 2, 1)
        scores = normal_scores(count, len(self.lattice) + 5)
        others = scores[:, :5] * [name in varied for name in ("rock_vs", "depth", "q", "density", "density")]
        values, vectors = np.linalg.eigh(soil)
        roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.transpose(0, 2, 1)
        change = scores[:, 5:] @ roots * ("velocity" in varied)

        linked = np.einsum("ijk,ik->ij", soil, weights[:, :-1])
        spread = np.sqrt(np.maximum(np.sum(linked * weights[:, :-1], axis=1), 1e-12))
        score = np.einsum("idk,ik->id", change, weights[:, :-1]) / spread[:, None]
        # The added metre keeps the interval of an outcrop finite.
        middle = np.log1p(places.depth)
        down, up = (
            np.fmax(sign * (np.log1p(end) - middle), 0) / Z90
            for sign, end in ((-1, places.lower), (1, places.upper))
        )
        absorbed = slope * (down + up) / 2 * (1 + 1 / np.maximum(places.depth, 1))
        allowed = np.where(
            places.f0 > 0, np.hypot(np.hypot(self.f0_error, places.f0_error), absorbed), np.inf
        )
        kept = np.minimum(allowed / spread, 1)
        change -= ((1 - kept) / spread)[:, None, None] * score[..., None] * linked[:, None]
        # Where bare rock is expected, no velocity ties the depth of a cover that may yet be there.
        tie = np.minimum(kept * spread / np.maximum(absorbed, 1e-9), places.depth > 0)[:, None]
        deeper = tie * score + np.sqrt(1 - tie**2) * others[:, 1]
        depth = np.maximum(
            np.expm1(middle[:, None] + deeper * np.where(deeper < 0, down[:, None], up[:, None])), 0
        )

        def each(values: np.ndarray) -> np.ndarray:
            return np.repeat(values, count, axis=0)

        drawn = each(ln_vs) + np.pad(change.reshape(-1, len(self.lattice)), ((0, 0), (0, 1)))
        others = np.tile(others, (len(ln_vs), 1))
        drawn = self.on_rock(
            drawn, each(weights), each(np.sqrt(np.maximum(covariance[:, -1, -1], 1e-10))), others[:, 0]
        )
        drawn[:, -1] += priors.ROCK_ERROR * np.tile(scores[::-1, 1], len(ln_vs)) * ("rock_vs" in varied)
        moved = _SHALLOW_ERROR * np.tile(scores[::-1, 2], len(ln_vs)) * ("depth" in varied)
        thickness = self.lattice.thickness(np.round(depth.ravel(), 9), each(places.shallow) * np.exp(moved))
        return self.build(drawn, thickness, others[:, 2:])


@cache
def normal_scores(count: int, dimensions: int) -> np.ndarray:
    """Standard normal scores in opposite pairs, evenly spread and all but uncorrelated, from a fixed seed."""
    half = count // 2
    scores = np.random.default_rng(1999).standard_normal((half, dimensions))
    sizes = ndtri(0.5 + (np.arange(half) + 0.5) / count)
    for _ in range(20):
        left, _, right = np.linalg.svd(scores, full_matrices=False)
        whitened = left @ right
        scores = np.sign(whitened) * sizes[np.argsort(np.argsort(np.abs(whitened), axis=0), axis=0)]
    return np.vstack([scores, -scores])
