"""The theoretical curves of layered models."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.tasks import map_tasks
from ...core.wording import count
from ...formats.models import ASSUMPTIONS
from ...ground import sh, surface_waves
from ...ground.model import LayeredModel, ModelBatch
from ...ground.settings import ForwardSettings

MAX_VALUES = 20_000_000
MAX_MODEL_WORK = 20_000_000
# Layers times frequencies times modes in one task: about a second's work, so that a cancel is prompt.
_TASK_SIZE = 500_000
_MAX_WARNINGS = 10


@dataclass(frozen=True, eq=False)
class ForwardResult:
    models: Sequence[LayeredModel]
    settings: ForwardSettings
    frequencies: np.ndarray
    #: By quantity, (models, modes, frequencies). Quantities without modes have one.
    curves: dict[str, np.ndarray]
    #: A row for each model: `model vs30 depth ellipticity_f0 ellipticity_a0 ellipticity_pole hv_f0 hv_a0
    #: sh_f0 sh_a0`, and `diffuse_f0 diffuse_a0` if that curve was asked for.
    peaks: pd.DataFrame
    #: What was assumed, in words.
    assumptions: list[str]

    def frame(self) -> pd.DataFrame:
        """`model quantity mode frequency value`, with NaN where a mode does not exist."""
        values = np.concatenate(list(self.curves.values()), axis=1)
        model, curve, sample = np.indices(values.shape, dtype=np.int32).reshape(3, -1)
        labels = [(name, mode) for name, own in self.curves.items() for mode in range(own.shape[1])]
        return pd.DataFrame(
            {
                "model": np.array([model.name for model in self.models], dtype=object)[model],
                "quantity": np.array([name for name, _ in labels], dtype=object)[curve],
                "mode": np.array([mode for _, mode in labels])[curve],
                "frequency": self.frequencies[sample],
                "value": values.ravel(),
            }
        )


def forward(
    models: Sequence[LayeredModel],
    settings: ForwardSettings | None = None,
    *,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> ForwardResult:
    """Dispersion, ellipticity, surface-wave H/V and SH amplitude of each model, and their peaks."""
    settings, progress = settings or ForwardSettings(), progress or Progress()
    frequencies = np.geomspace(settings.min_frequency, settings.max_frequency, settings.samples)
    total = len(models) * settings.samples * (settings.modes * (4 if settings.group_velocity else 2) + 4)
    if not 0 < total <= MAX_VALUES:
        raise InputError(
            f"{count(len(models), 'model')} would give {total:,} values; the limit is {MAX_VALUES:,}. "
            "Ask for fewer models, frequencies or modes."
        )
    warnings = [warning for model in models for warning in model.warnings()]
    for warning in warnings[:_MAX_WARNINGS]:
        progress.warn(warning)
    if len(warnings) > _MAX_WARNINGS:
        progress.warn(f"There are {count(len(warnings) - _MAX_WARNINGS, 'more remark')} of these kinds.")
    assumptions = _assumptions(models, settings, progress)

    batch = sh.with_damping(models, settings.sediment_q, settings.bedrock_q)
    modes = max(settings.modes, settings.summed_modes or 0)
    if settings.diffuse_field:
        # Every mode counts, and there are up to four for each wavelength across the layers.
        modes = max(modes, int(4 * settings.max_frequency * np.max(batch.travel_time(batch.tops[:, -1]))))
    if batch.vs.shape[1] * settings.samples * modes > MAX_MODEL_WORK:
        raise InputError(
            f"Layers times frequencies times modes is over {MAX_MODEL_WORK:,} for one model. Ask for fewer."
            + (
                " The diffuse field takes every mode: lower the highest frequency."
                if settings.diffuse_field
                else ""
            )
        )
    step = int(np.clip(_TASK_SIZE // (batch.vs.shape[1] * max(settings.samples, 100) * modes), 1, 50))
    parts = [batch.take(slice(start, start + step)) for start in range(0, len(batch), step)]
    results = list(
        map_tasks(partial(_solve, frequencies=frequencies, settings=settings), parts, executor, progress)
    )
    curves = {name: np.concatenate([own[name] for own, _ in results]) for name in results[0][0]}
    peaks = pd.concat([own for _, own in results], ignore_index=True)
    peaks.insert(0, "model", [model.name for model in models])
    return ForwardResult(models, settings, frequencies, curves, peaks, assumptions)


def _assumptions(models: Sequence[LayeredModel], settings: ForwardSettings, progress: Progress) -> list[str]:
    notes = []
    for name, words in ASSUMPTIONS.items():
        if lacking := sum(name in model.assumed for model in models):
            notes.append(f"With no {name} given, {words} is assumed in {count(lacking, 'model')}.")
            progress.warn(notes[-1])
    if any(np.isnan(model.q).any() for model in models):
        cover, bedrock = sh.describe_q(settings.sediment_q), sh.describe_q(settings.bedrock_q)
        taken = cover if cover == bedrock else f"{cover} in the layers and {bedrock} below them"
        notes.append(f"Where Q is not given, the SH response takes {taken}.")
        progress.info(notes[-1])
    return notes


def _solve(
    batch: ModelBatch, frequencies: np.ndarray, settings: ForwardSettings
) -> tuple[dict[str, np.ndarray], pd.DataFrame]:
    summed = settings.summed_modes or settings.modes, settings.load_ratio
    curves = {
        wave: surface_waves.phase_velocity(batch, frequencies, wave, settings.modes)
        for wave in surface_waves.WAVES
    }
    curves["ellipticity"] = surface_waves.ellipticity(batch, frequencies)[:, None]
    curves["hv"] = surface_waves.surface_wave_hv(batch, frequencies, *summed)[:, None]
    curves["sh"] = np.abs(sh.transfer_function(batch, frequencies))[:, None]
    if settings.diffuse_field:
        curves["diffuse"] = surface_waves.diffuse_hv(batch, frequencies)[:, None]
    if settings.group_velocity:
        for wave in surface_waves.WAVES:
            curves[f"{wave}_group"] = surface_waves.group_velocity(batch, frequencies, wave, settings.modes)
    if settings.effective_curve:
        curves["effective"] = surface_waves.effective_velocity(batch, frequencies, *summed)[:, None]

    band = settings.min_frequency, settings.max_frequency
    peaks = {"vs30": batch.average_vs(30.0), "depth": batch.tops[:, -1]}
    peaks["ellipticity_f0"], height = surface_waves.ellipticity_peak(batch, *band)
    peaks["ellipticity_a0"], peaks["ellipticity_pole"] = (
        np.where(np.isinf(height), np.nan, height),
        np.isinf(height),
    )
    peaks["hv_f0"], peaks["hv_a0"] = surface_waves.hv_peak(batch, *band, *summed)
    peaks["sh_f0"], peaks["sh_a0"] = sh.first_peak(batch)
    if settings.diffuse_field:
        peaks["diffuse_f0"], peaks["diffuse_a0"] = surface_waves.diffuse_peak(batch, *band)
    return curves, pd.DataFrame(peaks)
