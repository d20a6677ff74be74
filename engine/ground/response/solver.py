"""Linear and equivalent-linear response of many columns to a set of motions."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.tasks import map_tasks
from ..model import ModelBatch
from .motions import Accelerogram, Motion
from .settings import ResponseSettings
from .soil import Soil, Sublayers, sublayer_counts, sublayers

#: The periods at which whole spectra are given, in seconds.
STANDARD_PERIODS = tuple(
    (np.r_[1:110, 110:200:5, 200:400:10, 400:500:25, 500:1001:50] / 100).tolist(),
)
# Sublayers times frequencies in one task: a few tenths of a second, so that a cancel is prompt.
_TASK_SIZE = 10_000_000
_LARGEST_RUN = 100_000_000
# A run's spectra cost about as much as this many sublayers.
_OVERHEAD_SUBLAYERS = 10


@dataclass(frozen=True, eq=False)
class StrainProfile:
    """The final state of each sublayer in one run. Stresses are in Pa; the rest are fractions."""

    sublayers: Sublayers
    modulus: np.ndarray
    damping: np.ndarray
    peak_strain: np.ndarray

    @property
    def depth(self) -> np.ndarray:
        """Of each sublayer's middle."""
        thickness = self.sublayers.values[0, :-1]
        return thickness.cumsum() - thickness / 2

    @property
    def peak_stress(self) -> np.ndarray:
        """G·γ, as SHAKE gives it."""
        _, vs, density = self.sublayers.values[:3, :-1]
        return density * vs**2 * self.modulus * self.peak_strain


@dataclass(frozen=True, eq=False)
class Responses:
    """Arrays of shape (columns, motions), some with a last axis of bands or periods. Accelerations are in g.

    `rock` is the outcrop motion: the input itself, unless that was recorded in a borehole.
    """

    periods: np.ndarray
    #: By `ResponseSettings.bands`.
    fa: np.ndarray
    pga: np.ndarray
    pga_rock: np.ndarray
    psa: np.ndarray
    psa_rock: np.ndarray
    #: The column's highest, as a fraction, and the depth at which it occurs.
    peak_strain: np.ndarray
    strain_depth: np.ndarray
    passes: np.ndarray
    converged: np.ndarray
    overstrained: np.ndarray
    #: A `StrainProfile` and the surface acceleration of each run; None unless asked for.
    profiles: np.ndarray
    records: np.ndarray

    @property
    def credible(self) -> np.ndarray:
        """False where a run must be flagged."""
        return self.converged & ~self.overstrained


@lru_cache(maxsize=8)
def _band_weights(bands: tuple[tuple[float, float], ...], periods: tuple[float, ...]) -> tuple[Any, ...]:
    """The periods to compute, from 0; where `periods` are in them; and each band's trapezoids of 0.01 s."""
    grids = [np.linspace(low, high, max(round((high - low) / 0.01), 1) + 1).round(9) for low, high in bands]
    wanted = np.round(periods, 9)
    every = np.unique(np.concatenate([[0.0], wanted, *grids]))
    weights = np.zeros((len(every), len(bands)))
    for band, grid in enumerate(grids):
        weights[np.searchsorted(every, grid), band] = np.r_[0.5, np.ones(len(grid) - 2), 0.5]
    return every, np.searchsorted(every, wanted), weights


def solve(
    batch: ModelBatch,
    motions: Sequence[Motion],
    settings: ResponseSettings,
    soil: Soil | None = None,
    *,
    periods: Sequence[float] = (),
    profiles: bool = False,
    records: bool = False,
) -> Responses:
    """Every column under every motion, in this thread. Spectra are returned at `periods`.

    FA is the integral of the surface spectrum over a band, divided by that of the rock outcrop. A column's
    result does not depend on the others in the batch.
    """
    from ..kernels.softening import aligned, iterate, transfer

    soil = soil or Soil()
    columns, within = sublayers(batch, soil, settings), settings.input_location == "within"
    every, wanted, weights = _band_weights(tuple(settings.bands), tuple(periods))
    shape, tolerance = (len(batch), len(motions)), settings.response_tolerance / 100
    surface, rock = np.empty((2, *shape, len(every)))
    outcomes, strains, depths = np.empty((*shape, 2)), np.zeros(shape), np.full(shape, np.nan)
    kept_profiles, kept_records = np.full(shape, None), np.full(shape, None)
    controls = within, settings.strain_ratio, tolerance, settings.max_passes
    for index, motion in enumerate(motions):
        recorded = isinstance(motion, Accelerogram)
        work = aligned(4, 2 * max(len(motion.omega), len(motion.drive.omega)) + 6)
        ratios = np.empty((2, motion.omega.size), complex)
        rock[:, index] = motion.spectrum(every)
        for row, column in enumerate(columns):
            run, state = (row, index), np.zeros((3, column.values.shape[1]))
            state[2] = motion.pgv / column.values[1] / settings.strain_ratio
            curves = column.spans, soil.packed[0]
            iterate(column.values, *curves, *motion.drive, *controls, work, state, outcomes[run])
            transfer(column.values, state, motion.omega, recorded, within, work, ratios)
            surface[run] = motion.spectrum(every, ratios[0])
            if within:
                rock[run] = motion.spectrum(every, ratios[1])
            profile = StrainProfile(column, *state[:, :-1])
            if len(profile.modulus):
                strains[run], depths[run] = (
                    profile.peak_strain.max(),
                    profile.depth[profile.peak_strain.argmax()],
                )
            if profiles:
                kept_profiles[run] = profile
            if records and isinstance(motion, Accelerogram):
                kept_records[run] = motion.filtered(ratios[0])
    return Responses(
        periods=every[wanted],
        fa=np.einsum("cmp,pb->cmb", surface, weights) / np.einsum("cmp,pb->cmb", rock, weights),
        pga=surface[..., 0].copy(),
        pga_rock=rock[..., 0].copy(),
        psa=surface[..., wanted],
        psa_rock=rock[..., wanted],
        peak_strain=strains,
        strain_depth=depths,
        passes=outcomes[..., 0].astype(int),
        converged=(outcomes[..., 1] <= tolerance) & np.isfinite(surface).all(axis=2),
        overstrained=strains > settings.maximum_strain / 100,
        profiles=kept_profiles,
        records=kept_records,
    )


def _solve_part(part: tuple[ModelBatch, Soil, Sequence[Motion]], **shared: Any) -> Responses:
    return solve(part[0], part[2], soil=part[1], **shared)


def _joined(parts: Sequence[Responses], axis: int) -> Responses:
    names = [field.name for field in fields(Responses)][1:]
    arrays = (np.concatenate([getattr(part, name) for part in parts], axis) for name in names)
    return Responses(parts[0].periods, *arrays)


def solve_in_tasks(
    batch: ModelBatch,
    motions: Sequence[Motion],
    settings: ResponseSettings,
    soil: Soil | None = None,
    *,
    progress: Progress | None = None,
    executor: Executor | None = None,
    **outputs: Any,
) -> Responses:
    """`solve`, cut into tasks of like cost, with progress and cancellation. `outputs` are its keywords."""
    soil, counts = soil or Soil(), sublayer_counts(batch, settings).sum(axis=1)
    longest = max(motions, key=lambda motion: motion.drive.omega.size)
    if counts.max() * longest.drive.omega.size > _LARGEST_RUN:
        raise InputError(
            f"The motion {longest.name} is too long for a column of {counts.max():,} sublayers. Cut the "
            "record to its strong shaking, or lower the setting sublayer_frequency."
        )
    # A task has one motion, so that even a single column is shared between the workers.
    cost = (counts + _OVERHEAD_SUBLAYERS) * longest.drive.omega.size
    starts = np.unique((cost.cumsum() - cost) // _TASK_SIZE, return_index=True)[1]
    slices = [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(batch)])]
    parts = [(batch.take(rows), soil.take(rows), [motion]) for rows in slices for motion in motions]
    task = partial(_solve_part, settings=settings, **outputs)
    solved = list(map_tasks(task, parts, executor, progress or Progress()))
    return _joined(
        [_joined(solved[at : at + len(motions)], 1) for at in range(0, len(solved), len(motions))], 0
    )


def log_mean(values: np.ndarray, axis: int = 1) -> np.ndarray:
    """The geometric mean, by default over the motions."""
    with np.errstate(divide="ignore"):
        return np.exp(np.log(values).mean(axis=axis))
