"""Fitting the relation between f0 and depth to boreholes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from ...catalogue.fields import PAIRS
from ...core.progress import Progress
from ...core.wording import count, listing
from ...depth.calibration import Calibration, zone_name
from ...depth.comparison import compare_methods, compare_published
from ...depth.fitting import (
    USUAL_B,
    Fit,
    LeftOut,
    OpenExponent,
    Score,
    TooFewBoreholes,
    deviations,
    leave_out,
    score,
)
from ...depth.laws import positive
from ...depth.pairing import nearest_stations, site_numbers
from ...depth.regression import scheme_of
from ...depth.relation import Relation
from ...depth.sample import Sample
from ...depth.settings import CalibrationSettings
from ...depth.uncertainty import ASSUMED_SCATTER, MIN_FREEDOM
from ...depth.zoning import ZoneEvidence, fit_by_method, fit_zones
from ...formats.positions import coordinates
from ...layers.fields import add_fields
from ...layers.selection import for_ratio, reference_frequencies
from ...layers.zones import with_zones

# Published exponents run from −1.15 to −1.68; above −1, Vs would fall with depth.
_USUAL_B = (-2.2, -0.95)
_WIDE_SCATTER = 0.35
_CLEARLY_WORSE = 1.25


@dataclass(frozen=True, eq=False)
class CalibrationResult:
    calibration: Calibration
    #: Every borehole, with the fields `PAIRS`. `use` is fitted, minimum, excluded or unpaired.
    pairs: GeoDataFrame
    settings: CalibrationSettings
    #: The pairs that were fitted, and what the pooled or zoned relations predict when each is left out.
    sample: Sample
    left_out: LeftOut
    zone_evidence: list[ZoneEvidence]
    score: Score | None
    #: How other relations do on the same boreholes, if a comparison was asked for.
    other_methods: dict[str, tuple[Relation, Score]]
    published: dict[str, tuple[Relation, Score]]


def calibrate(
    stations: GeoDataFrame | None,
    boreholes: GeoDataFrame,
    settings: CalibrationSettings | None = None,
    *,
    zones: GeoDataFrame | None = None,
    zone_field: str | None = None,
    compare: bool = False,
    progress: Progress | None = None,
) -> CalibrationResult:
    """Pair boreholes with frequencies and fit the relation. Raises `TooFewBoreholes` where none can be."""
    settings = settings or CalibrationSettings()
    progress = progress or Progress()
    if stations is not None:
        stations = for_ratio(stations, settings.spectral_ratio, progress)
        boreholes = boreholes.to_crs(stations.crs)
    pairs, everything = _pair(
        with_zones(boreholes, zones, progress, zone_field), stations, settings, progress
    )
    _flag_outliers(pairs, everything, settings, progress)

    rows = pairs["use"].isin(("fitted", "minimum")).to_numpy()
    sample = everything.select(rows)
    names = np.array([zone_name(zone) for zone in pairs["zone"]], dtype=object)
    try:
        pooled = fit_by_method(sample, settings, progress.part(0, 0.5))
    except TooFewBoreholes as error:
        error.args = (f"{error}{_why_unpaired(pairs, settings)}",)
        raise
    by_zone, evidence = fit_zones(sample, names[rows], pooled, settings, progress.part(0.5, 1))
    calibration = Calibration(
        pooled.relation,
        settings.method,
        source=f"{settings.method} fit to {count(pooled.relation.n, 'borehole')}",
        zones={name: fit.relation for name, fit in by_zone.items()},
        ratio=settings.spectral_ratio,
    )
    left_out, weights = _merge(pooled, by_zone, names[rows])
    _add_predictions(pairs, calibration.depth(everything.f0, names), rows, left_out, weights)
    _tell_of_ignored(pairs, progress)
    _tell(calibration, sample, evidence, progress)
    _warn_if_outdone(pooled, sample, settings, progress.part(1, 1))
    others = compare_methods(sample, settings.fixed_b, progress.part(1, 1)) if compare else {}
    published = compare_published(sample) if compare else {}
    progress.update(1.0)
    errors = score(sample, left_out)
    return CalibrationResult(
        calibration, pairs, settings, sample, left_out, evidence, errors, others, published
    )


def pair_boreholes(
    stations: GeoDataFrame, boreholes: GeoDataFrame, settings: CalibrationSettings
) -> GeoDataFrame:
    """The boreholes with their f0, where no relation is fitted and so none is left out of one."""
    silent = Progress(on_info=lambda message: None, on_warning=lambda message: None)
    return _pair(
        boreholes.to_crs(stations.crs), for_ratio(stations, settings.spectral_ratio), settings, silent
    )[0]


def calibrate_study(
    stations: GeoDataFrame, boreholes: GeoDataFrame, settings: CalibrationSettings, **options: Any
) -> CalibrationResult:
    """As `calibrate`, but boreholes that leave b open then give a alone, so that there are still maps."""
    try:
        return calibrate(stations, boreholes, settings, **options)
    except OpenExponent as error:
        if settings.method == "surfacewave":
            raise
        options["progress"].warn(
            f"{error.finding} So b is set to a usual {USUAL_B:g} and only a is fitted. Velocities that "
            "change across the area have this effect; Vs profiles or geological zones would resolve it."
        )
        return calibrate(stations, boreholes, replace(settings, fixed_b=USUAL_B), **options)


def _pair(
    boreholes: GeoDataFrame, stations: GeoDataFrame | None, settings: CalibrationSettings, progress: Progress
) -> tuple[GeoDataFrame, Sample]:
    """The boreholes with their station and use, and all of them as a sample."""
    pairs = add_fields(boreholes, dict.fromkeys(PAIRS.always, np.nan), progress).reset_index(drop=True)
    if settings.spectral_ratio == "sr":
        f0, f0_std = reference_frequencies(pairs, progress)
    else:
        f0, f0_std = positive(pairs["f0"]), positive(pairs["f0_std"])
    positions = np.column_stack(coordinates(pairs))
    nearest, distance = np.full(len(pairs), -1), np.full(len(pairs), np.nan)
    pairs["station"] = None
    if stations is not None:
        usable = stations[stations["used"].astype(bool)]
        nearest, distance = nearest_stations(
            positions, np.column_stack(coordinates(usable)), list(pairs["id"]), list(usable["id"])
        )
        nearest[~(np.isnan(f0) & (distance <= settings.pair_distance + 1e-6))] = -1
        paired = nearest >= 0
        partners = usable.iloc[nearest[paired]]
        f0[paired], f0_std[paired] = partners["f0"], partners["f0_std"]
        pairs.loc[paired, "station"] = partners["id"].to_numpy()
        zone = pairs["zone"].to_numpy(dtype=object).copy()
        zone[paired] = [
            own if zone_name(own) else other for own, other in zip(zone[paired], partners["zone"])
        ]
        pairs["zone"] = zone
    pairs["separation"] = np.where(nearest >= 0, distance, np.nan)
    pairs["pair_f0"], pairs["pair_f0_std"] = f0, f0_std

    sample = Sample.of(f0, pairs["depth"], f0_std, pairs["reached"], site_numbers(positions, nearest))
    verdicts = [
        _verdict(*values) for values in zip(pairs["exclude"], sample.depth, sample.reached, f0, distance)
    ]
    pairs["use"], pairs["pair_note"] = [use for use, _ in verdicts], [note for _, note in verdicts]
    for note, ids in pairs[pairs["use"] == "excluded"].groupby("pair_note")["id"]:
        progress.warn(f"The calibration leaves out {listing(ids, 'borehole')}: {note}.")
    if len(unpaired := pairs["id"][pairs["use"] == "unpaired"]):
        progress.warn(
            f"The calibration leaves out {listing(unpaired, 'borehole')}: "
            f"no f0, and no usable station within {settings.pair_distance:g} m."
        )
    return pairs, sample


def _verdict(excluded: bool, depth: float, reached: bool, f0: float, distance: float) -> tuple[str, str]:
    if excluded:
        return "excluded", "excluded by the user"
    if not depth > 0:
        return "excluded", "no cover to resonate" if depth == 0 else "no depth"
    if np.isnan(f0):
        known = np.isfinite(distance)
        return (
            "unpaired",
            f"the nearest usable station is {distance:,.0f} m away" if known else "no f0 and no station",
        )
    return ("fitted", "") if reached else ("minimum", "did not reach bedrock")


def _why_unpaired(pairs: GeoDataFrame, settings: CalibrationSettings) -> str:
    unpaired = int((pairs["use"] == "unpaired").sum())
    if not unpaired:
        return ""
    return (
        f" No usable station lies within {settings.pair_distance:g} m of {count(unpaired, 'borehole')} with "
        "no f0: give the stations, check both tables' coordinates, or raise pair_distance."
    )


def _flag_outliers(
    pairs: GeoDataFrame, everything: Sample, settings: CalibrationSettings, progress: Progress
) -> None:
    rows = pairs["use"].isin(("fitted", "minimum")).to_numpy()
    deviation = np.full(len(pairs), np.nan)
    deviation[rows] = deviations(everything.select(rows), settings.fixed_b)
    outlier = np.abs(deviation) > settings.outlier_threshold
    pairs["deviation"], pairs["outlier"] = deviation, outlier
    if not outlier.any():
        return
    notes = [
        f"outlier, {'deeper' if value > 0 else 'shallower'} than its f0 implies"
        for value in deviation[outlier]
    ]
    pairs.loc[outlier, "pair_note"] = notes
    if settings.exclude_outliers:
        pairs.loc[outlier, "use"] = "excluded"
        fate = "They are left out of the fit."
    elif settings.method == "robust":
        fate = "The robust fit gives them little or no weight."
    else:
        fate = "They are still in the fit; exclude_outliers leaves them out."
    progress.warn(
        f"Outliers, over {settings.outlier_threshold:g} standard deviations from the relation: "
        f"{listing(pairs['id'][outlier], 'borehole')}. {fate} Check their logs and their H/V peaks."
    )


def _merge(pooled: Fit, by_zone: dict[str, Fit], names: np.ndarray) -> tuple[LeftOut, np.ndarray]:
    left_out, weights = pooled.left_out.select(np.arange(len(names))), pooled.weights.copy()
    for name, fit in by_zone.items():
        left_out.fill(names == name, fit.left_out)
        weights[names == name] = fit.weights
    return left_out, weights


def _add_predictions(
    pairs: GeoDataFrame, predicted: np.ndarray, rows: np.ndarray, left_out: LeftOut, weights: np.ndarray
) -> None:
    residual = np.where(pairs["reached"].astype(bool), pairs["depth"] - predicted, np.nan)
    pairs["predicted"], pairs["residual"], pairs["residual_pct"] = (
        predicted,
        residual,
        100 * residual / predicted,
    )
    fields = {
        "weight": weights,
        "loo_depth": left_out.depth,
        "loo_p05": left_out.lower,
        "loo_p95": left_out.upper,
    }
    for field, values in fields.items():
        pairs.loc[rows, field] = np.where(np.isfinite(values), values, np.nan)


def _tell_of_ignored(pairs: GeoDataFrame, progress: Progress) -> None:
    ignored = (pairs["weight"] == 0) & ~pairs["outlier"]
    if ignored.any():
        pairs.loc[ignored, "pair_note"] = "no weight in the robust fit"
        progress.warn(
            f"The robust fit gives no weight to {listing(pairs['id'][ignored], 'borehole')}, far from the "
            "relation. The method loglog weights all equally."
        )


def _warn_if_outdone(pooled: Fit, sample: Sample, settings: CalibrationSettings, progress: Progress) -> None:
    """Misfits in metres or hertz can let a few boreholes spoil the depths of all the others."""
    own = pooled.relation.loo_log_rmse
    if own is None or settings.method in ("robust", "loglog"):
        return
    plain = score(sample, leave_out(sample, scheme_of("loglog", settings.fixed_b), progress))
    if plain and own > _CLEARLY_WORSE * plain.log_rmse + 0.02:
        progress.warn(
            f"The leave-one-out error of the method {settings.method} is {own:.0%}, and that of loglog is "
            f"{plain.log_rmse:.0%}. For depths, prefer loglog or robust."
        )


def _tell(calibration: Calibration, sample: Sample, evidence: list[ZoneEvidence], progress: Progress) -> None:
    relation = calibration.pooled
    error = "" if relation.loo_rmse is None else f"; leave-one-out error {relation.loo_rmse:.3g} m"
    progress.info(f"Calibration: {calibration.description}{error}.")
    for zone in evidence:
        progress.info(
            f"Zone {zone.zone} takes {'its own' if zone.adopted else 'the pooled'} relation: {zone.verdict}."
        )
    if sample.sites_on_bedrock - (1 if relation.b_is_fixed else 2) < MIN_FREEDOM:
        progress.warn(
            f"With {count(sample.sites_on_bedrock, 'borehole site')} the scatter cannot be measured well. "
            f"The intervals partly assume {ASSUMED_SCATTER:.0%}, and are wide."
        )
    b = relation.as_power_law().b
    if not relation.b_is_fixed and not _USUAL_B[0] <= b <= _USUAL_B[1]:
        progress.warn(
            f"The exponent b is {b:.2f}, far from the published -1.15 to -1.68. "
            "Check the pairs in the report, and do not trust depths outside the boreholes' range."
        )
    if relation.scatter.relative > _WIDE_SCATTER:
        progress.warn(
            f"Boreholes scatter by about {relation.scatter.relative:.0%} around the relation. "
            "The peaks may come from different interfaces, or the area may need zones."
        )
