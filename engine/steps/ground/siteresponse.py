"""The earthquake response of given columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count, listing
from ...formats.models import ASSUMPTIONS
from ...ground.model import LayeredModel, ModelBatch
from ...ground.response.codes import CODES, CodeSpectrum, class_spectrum, fit_spectrum
from ...ground.response.motions import Accelerogram
from ...ground.response.settings import ResponseSettings, band_name
from ...ground.response.soil import DARENDELI, LINEAR, Soil, SoilCurves
from ...ground.response.solver import Responses, log_mean, solve_in_tasks
from ...ground.site_class import classify
from .shaking import Shaking

#: The tables of a result.
TABLES = ("results", "spectra", "means", "mean_spectra", "strains")
MAX_RUNS = 50_000
MAX_RECORDS = 500
_BUILT_IN = {"": DARENDELI, "darendeli": DARENDELI, "linear": LINEAR}
_SLOWEST_ROCK = 700.0
_SHAPE = ("pga", "plateau", "tb", "tc", "td")


@dataclass(frozen=True, eq=False)
class SiteSpectra:
    """One model's log-mean spectra, the code's shape fitted to them, and the code's own for its class."""

    rock: np.ndarray
    surface: np.ndarray
    fitted: CodeSpectrum
    site_class: str | None
    code: CodeSpectrum | None


@dataclass(frozen=True, eq=False)
class SiteResponseResult:
    models: Sequence[LayeredModel]
    shaking: Shaking
    settings: ResponseSettings
    runs: Responses
    sites: Sequence[SiteSpectra]
    #: What was assumed, in words.
    assumptions: list[str]

    @cached_property
    def names(self) -> list[str]:
        return _names(self.models)

    def _flags(self, converged: np.ndarray, overstrained: np.ndarray) -> list[str | None]:
        words = ("not converged", f"strain above {self.settings.maximum_strain:g}%")
        faults = zip(~converged.ravel(), overstrained.ravel())
        return ["; ".join(word for word, found in zip(words, own) if found) or None for own in faults]

    def _labels(self, repeats: Any = 1) -> dict[str, np.ndarray]:
        """The model, motion and flag of each run."""
        models, motions = self.names, [motion.name for motion in self.shaking.motions]
        columns = {
            "model": np.repeat(np.array(models, object), len(motions)),
            "motion": np.tile(np.array(motions, object), len(models)),
            "flag": np.array(self._flags(self.runs.converged, self.runs.overstrained), object),
        }
        return {name: np.repeat(values, repeats) for name, values in columns.items()}

    def _per_run(self, repeats: Any, columns: dict[str, Any]) -> pd.DataFrame:
        labels = self._labels(repeats)
        flags = labels.pop("flag")
        return pd.DataFrame({**labels, **columns, "flag": flags})

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each model and motion."""
        runs, names = self.runs, ("pga_rock", "pga", "peak_strain", "converged")
        columns = {name: getattr(runs, name).ravel() for name in names}
        columns.update(
            {band_name(band): runs.fa[..., at].ravel() for at, band in enumerate(self.settings.bands)}
        )
        columns.update(strain_depth=runs.strain_depth.ravel(), passes=runs.passes.ravel())
        if self.settings.input_location == "within":
            columns["pga_input"] = np.tile([motion.pga for motion in self.shaking.motions], len(self.models))
        return self._per_run(1, columns)

    @property
    def spectra(self) -> pd.DataFrame:
        """A row for each model, motion and period."""
        runs = self.runs
        columns = {"psa_rock": runs.psa_rock.ravel(), "psa": runs.psa.ravel()}
        return self._per_run(len(runs.periods), {"period": np.tile(runs.periods, runs.pga.size), **columns})

    @cached_property
    def means(self) -> pd.DataFrame:
        """A row for each model: log-means over its motions, flagged if any run is; points if placed."""
        runs, several = self.runs, len(self.shaking.motions) > 1
        columns: dict[str, Any] = {"model": self.names}
        columns.update(motions=len(self.shaking.motions), pga_rock=log_mean(runs.pga_rock))
        factors = {band_name(band): runs.fa[..., at] for at, band in enumerate(self.settings.bands)}
        for name, values in {"pga": runs.pga, **factors}.items():
            columns[name] = log_mean(values)
            columns[f"{name}_ln_std"] = np.log(values).std(axis=1, ddof=1) if several else np.nan
        columns.update(peak_strain=runs.peak_strain.max(axis=1), converged=runs.converged.all(axis=1))
        columns.update(flagged_runs=(~runs.credible).sum(axis=1))
        columns["flag"] = self._flags(runs.converged.all(axis=1), runs.overstrained.any(axis=1))
        columns["code_class"] = [site.site_class for site in self.sites]
        for name in _SHAPE[1:]:
            columns[f"fit_{name}"] = [getattr(site.fitted, name) for site in self.sites]
        for name in _SHAPE:
            columns[f"code_{name}"] = [getattr(site.code, name, np.nan) for site in self.sites]
        placed = [model for model in self.models if model.position and model.crs]
        if len(placed) < len(self.models):
            return pd.DataFrame(columns)
        points = gpd.points_from_xy(*np.array([model.position for model in placed]).T)
        return gpd.GeoDataFrame(columns, geometry=points, crs=placed[0].crs)

    @property
    def mean_spectra(self) -> pd.DataFrame:
        """A row for each model and period."""
        periods = self.runs.periods
        lacking = np.full(len(periods), np.nan)
        return pd.DataFrame(
            {
                "model": np.repeat(self.means["model"].to_numpy(), len(periods)),
                "period": np.tile(periods, len(self.sites)),
                "psa_target": np.tile(self.shaking.target(periods), len(self.sites)),
                "psa_rock": np.ravel([site.rock for site in self.sites]),
                "psa": np.ravel([site.surface for site in self.sites]),
                "psa_fit": np.ravel([site.fitted(periods) for site in self.sites]),
                "psa_code": np.ravel([site.code(periods) if site.code else lacking for site in self.sites]),
                "flag": np.repeat(self.means["flag"].to_numpy(), len(periods)),
            }
        )

    @property
    def strains(self) -> pd.DataFrame:
        """A row for each model, motion and sublayer. Stresses are in kPa."""
        profiles = self.runs.profiles.ravel()
        parts = {
            "layer": [own.sublayers.layer[:-1] + 1 for own in profiles],
            "middle_depth": [own.depth for own in profiles],
            "thickness": [own.sublayers.values[0, :-1] for own in profiles],
            "vs": [own.sublayers.values[1, :-1] for own in profiles],
            "mean_stress": [own.sublayers.stress[:-1] / 1000 for own in profiles],
            "peak_strain": [own.peak_strain for own in profiles],
            "peak_stress": [own.peak_stress / 1000 for own in profiles],
            "g_over_gmax": [own.modulus for own in profiles],
            "damping_ratio": [own.damping for own in profiles],
        }
        sizes = [len(own.modulus) for own in profiles]
        return self._per_run(sizes, {name: np.concatenate(values) for name, values in parts.items()})

    def accelerograms(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each run's name, with any flag, and its surface motion as a table that can be read as a motion."""
        steps = [motion.step for motion in self.shaking.motions if isinstance(motion, Accelerogram)]
        runs = zip(*self._labels().values(), self.runs.records.ravel(), steps * len(self.models))
        for model, motion, flag, samples, step in runs:
            times = (np.arange(len(samples)) * step).round(9)
            name = f"{'flagged_' if flag else ''}{model}_{motion}"
            yield name, pd.DataFrame({"time (s)": times, "acceleration (g)": samples})


def siteresponse(
    models: Sequence[LayeredModel],
    shaking: Shaking,
    settings: ResponseSettings,
    curves: Sequence[SoilCurves] = (),
    *,
    records: bool = False,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> SiteResponseResult:
    """Each model under each motion. `records` keeps the surface accelerograms."""
    progress, total = progress or Progress(), len(models) * len(shaking.motions)
    if records and not shaking.recorded:
        raise InputError(
            "Random vibration theory gives no accelerograms. Give input motions, or skip that output."
        )
    if total > (most := MAX_RECORDS if records else MAX_RUNS):
        raise InputError(
            f"{count(len(models), 'model')} under {count(len(shaking.motions), 'motion')} are {total:,} "
            f"runs; the limit is {most:,}{' with surface accelerograms' if records else ''}. Give fewer."
        )
    batch = ModelBatch.of(models)
    soil = _soil(models, batch, curves)
    outputs: dict[str, Any] = {"periods": shaking.periods.tolist(), "profiles": True, "records": records}
    runs = solve_in_tasks(
        batch, shaking.motions, settings, soil, progress=progress, executor=executor, **outputs
    )
    sites, target = [], shaking.target
    for row, letter in enumerate(classify(batch, CODES[settings.rock_spectrum][1])):
        rock, surface = log_mean(runs.psa_rock[row], axis=0), log_mean(runs.psa[row], axis=0)
        fitted = fit_spectrum(runs.periods, surface, float(log_mean(runs.pga[row], axis=0)), target)
        if isinstance(target, CodeSpectrum):
            sites.append(SiteSpectra(rock, surface, fitted, letter, class_spectrum(settings, target, letter)))
        else:
            sites.append(SiteSpectra(rock, surface, fitted, None, None))
    assumptions = _assumptions(models, batch, soil, settings)
    for assumption in assumptions:
        progress.info(assumption)
    _warn(models, runs, settings, progress)
    return SiteResponseResult(models, shaking, settings, runs, sites, assumptions)


def _names(models: Sequence[LayeredModel]) -> list[str]:
    """Each model's name, after its zone and site if other models share it."""
    uses = Counter(model.name for model in models)
    return [
        " ".join(filter(None, (model.zone, model.site, model.name))) if uses[model.name] > 1 else model.name
        for model in models
    ]


def _soil(models: Sequence[LayeredModel], batch: ModelBatch, tables: Sequence[SoilCurves]) -> Soil:
    known = {**_BUILT_IN, **{own.name.casefold(): index for index, own in enumerate(tables)}}
    plasticity, ocr = np.full((2, *batch.vs.shape), np.nan)
    curve = np.full(batch.vs.shape, DARENDELI)
    for row, model in enumerate(models):
        plasticity[row, : len(model.vs)], ocr[row, : len(model.vs)] = model.plasticity, model.ocr
        for layer, name in enumerate(model.curves[: len(model.vs) - 1]):
            if name.casefold() not in known:
                raise InputError(
                    f"Model {model.name}, layer {layer + 1}: there are no curves {name!r}. Give a table of "
                    f"soil curves that has them, or choose from: {listing(filter(None, known), most=15)}."
                )
            curve[row, layer] = known[name.casefold()]
    if tables and not (curve >= 0).any():
        raise InputError(
            f"No layer uses the soil curves ({listing(own.name for own in tables)}). Name them in a column "
            "curves of the model table."
        )
    water = np.array([np.nan if model.water_table is None else model.water_table for model in models])
    return Soil(plasticity, ocr, water, curve, tables)


def _assumptions(
    models: Sequence[LayeredModel], batch: ModelBatch, soil: Soil, settings: ResponseSettings
) -> list[str]:
    layers, given_q = batch.thickness > 0, ~np.isnan(batch.q)
    # A linear layer takes Darendeli's small-strain damping, unless it has its own.
    softens = (soil.curve == DARENDELI) & (settings.response_method != "linear")
    by_stress = layers & (softens | ((soil.curve < 0) & ~given_q))
    water = "dry ground" if settings.water_table is None else f"one at {settings.water_table:g} m"
    notes = {
        f"With no water table given, {water} is assumed": by_stress & np.isnan(soil.water_table)[:, None],
        f"With no plasticity index given, {settings.plasticity:g}% is assumed": by_stress
        & np.isnan(soil.plasticity),
        f"With no overconsolidation ratio given, {settings.ocr:g} is assumed": by_stress & np.isnan(soil.ocr),
        f"Darendeli's (2001) curves with K0 = {settings.k0:g} are assumed": by_stress,
        f"With no density given, {ASSUMPTIONS['density']} is assumed": [
            ["density" in m.assumed] for m in models
        ],
        f"With no Q given, {settings.bedrock_damping:g}% damping of the half-space is assumed": ~given_q[
            :, -1:
        ],
        "The table's Q is the small-strain damping": layers & given_q & (soil.curve < 0),
        "The damping of tabulated curves replaces the table's Q": layers & given_q & (soil.curve >= 0),
    }
    counts = {words: int(np.any(where, axis=1).sum()) for words, where in notes.items()}
    said = [
        words + ("." if number == len(models) else f" in {count(number, 'model')}.")
        for words, number in counts.items()
        if number
    ]
    if settings.response_method == "linear":
        return [*said, "The analysis is linear: the ground keeps its small-strain modulus and damping."]
    return [*said, f"The effective strain is assumed to be {settings.strain_ratio:g} of the peak strain."]


def _warn(
    models: Sequence[LayeredModel], runs: Responses, settings: ResponseSettings, progress: Progress
) -> None:
    def named(faulty: np.ndarray) -> str:
        names = [name for name, own in zip(_names(models), faulty) if own.any()]
        return f"{count(int(faulty.sum()), 'run')} of {listing(names, 'model')}"

    if not runs.converged.all():
        progress.warn(
            f"{named(~runs.converged)} did not converge within max_passes = {settings.max_passes}. Such "
            "results are flagged. Allow more passes."
        )
    if runs.overstrained.any():
        needed = (
            "the equivalent-linear method" if settings.response_method == "linear" else "a nonlinear analysis"
        )
        progress.warn(
            f"The strain passes {settings.maximum_strain:g}% in {named(runs.overstrained)}. Such results are "
            f"flagged and are not credible: they need {needed}."
        )
    soft = [model.name for model in models if model.vs[-1] < _SLOWEST_ROCK]
    if soft and settings.input_location == "outcrop":
        progress.warn(
            f"The half-space of {listing(soft, 'model')} is slower than {_SLOWEST_ROCK:g} m/s. The input "
            "is applied there, so the amplification of what lies below is missing. Extend the profile to "
            "rock."
        )
