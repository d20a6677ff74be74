"""Whether a geological zone gets a relation of its own, decided on left-out boreholes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from .fitting import Fit, Score, TooFewBoreholes, fit_and_test, score
from .regression import scheme_of
from .relation import Relation
from .sample import Sample
from .settings import CalibrationSettings
from .surface_wave import fit_by_surface_waves


@dataclass(frozen=True)
class ZoneEvidence:
    """How a zone's own relation and the pooled one predict the zone's left-out boreholes."""

    zone: str
    sites: int
    adopted: bool
    verdict: str
    pooled: Score | None
    own: Score | None = None
    relation: Relation | None = None


def fit_by_method(sample: Sample, settings: CalibrationSettings, progress: Progress) -> Fit:
    if settings.method == "surfacewave":
        return fit_by_surface_waves(sample, settings, progress)
    return fit_and_test(sample, scheme_of(settings.method, settings.fixed_b), progress)


def fit_zones(
    sample: Sample, zones: np.ndarray, pooled: Fit, settings: CalibrationSettings, progress: Progress
) -> tuple[dict[str, Fit], list[ZoneEvidence]]:
    """The fits of the zones that get their own, and the evidence for all. `zones` is by borehole."""
    names = sorted(set(zones.tolist()) - {""})
    adopted: dict[str, Fit] = {}
    evidence: list[ZoneEvidence] = []
    if settings.zone_relations == "never" or len(set(zones.tolist())) < 2:
        return adopted, evidence
    for done, name in enumerate(names):
        rows = zones == name
        own_sample, by_pooled = sample.select(rows), pooled.left_out.select(rows)
        found = ZoneEvidence(
            name, own_sample.sites_on_bedrock, False, "too few boreholes", score(own_sample, by_pooled)
        )
        if found.sites < settings.zone_min_boreholes:
            evidence.append(found)
            continue
        own = _fit_zone(
            own_sample, pooled.relation, settings, progress.part(done / len(names), (done + 1) / len(names))
        )
        if own is None:
            evidence.append(replace(found, verdict="its boreholes give no relation"))
            continue
        helps = _is_clearly_better(own_sample, own.left_out.depth, by_pooled.depth)
        if helps or settings.zone_relations == "always":
            adopted[name] = own
        verdict = "splitting helps" if helps else "no clear gain from splitting"
        own_score = score(own_sample, own.left_out)
        evidence.append(
            replace(found, adopted=name in adopted, verdict=verdict, own=own_score, relation=own.relation)
        )
    return adopted, evidence


def _fit_zone(
    sample: Sample, pooled: Relation, settings: CalibrationSettings, progress: Progress
) -> Fit | None:
    """Both coefficients if the zone's boreholes can give them, else a alone with the pooled b."""
    try:
        return fit_by_method(sample, settings, progress)
    except TooFewBoreholes:
        if settings.method == "surfacewave":
            return None
        return fit_and_test(sample, scheme_of(settings.method, pooled.b), progress)
    except InputError:
        return None


def _is_clearly_better(sample: Sample, own: np.ndarray, pooled: np.ndarray) -> bool:
    """Whether the mean squared error of ln(depth) falls by more than its standard error, site by site."""
    gain = np.log(sample.depth / pooled) ** 2 - np.log(sample.depth / own) ** 2
    rows = sample.reached & np.isfinite(gain)
    site = np.unique(sample.site[rows], return_inverse=True)[1]
    by_site = np.bincount(site, gain[rows]) / np.bincount(site)
    return len(by_site) > 1 and bool(by_site.mean() > by_site.std(ddof=1) / np.sqrt(len(by_site)))
