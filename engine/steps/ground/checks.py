"""How well a town's ground model predicts what was measured, and what it is least sure of."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from geopandas import GeoDataFrame, points_from_xy
from scipy.stats import spearmanr

from ...core.progress import Progress
from ...core.wording import listing
from ...ground.settings import AmplificationSettings, ColumnSettings
from ...ground.sh import first_peak
from ...layers.ground_layout import GroundLayout
from ...layers.ground_places import BESIDE
from ...site.assumptions import assumptions
from ...site.checks import LateralChange, Trend, lateral_change, left_out_velocities, trends
from ...site.measures import amplification_measure, velocity_measure
from ...site.model import Places
from ...site.profiles import Profile
from ...site.response import assess, profile_columns, variance_shares
from .groundmodel import Town
from .values import station_columns

# A profile that resonates further than this from the f0 beside it is reported.
_MISMATCH = 1.2
_SAMPLED_STATIONS = 6
_LEFT_OUT = ("loo_over", "loo_measured", "loo_vs", "loo_vs_p05", "loo_vs_p95")


@dataclass(frozen=True, eq=False)
class GroundChecks:
    basis: str
    assumptions: dict[str, tuple[str, str]]
    trends: list[Trend]
    profiles: list[Profile]
    #: A point for each profile, with its Vs30, its predicted f0 and its leave-one-out prediction.
    table: GeoDataFrame
    #: For `amplification` and `vs30`, each unknown's share of the variance.
    shares: dict[str, dict[str, float]]
    change: LateralChange | None
    #: Spearman's correlation of A0 with the modelled amplification; NaN with too few stations.
    a0_correlation: float
    #: The station on the shallowest bedrock that a profile can usefully reach, and the least certain one.
    shallow_station: tuple[str, float]
    uncertain_station: str


def check_town(
    town: Town, stations: GeoDataFrame, column: ColumnSettings, progress: Progress
) -> GroundChecks:
    """`stations` have the fields of the amplification and site class steps."""
    model, shares = town.model, {}
    covered = stations[(stations["depth"] > 0) & stations["used"]].sort_values("depth")
    covered = covered if len(covered) else stations[stations["depth"].notna()]
    sample = covered.iloc[np.unique(np.linspace(0, len(covered) - 1, _SAMPLED_STATIONS).astype(int))]
    ((_, _, _, places, _),) = station_columns(sample, GroundLayout(progress.part(0, 0), model))
    for name, measure in (
        ("amplification", amplification_measure(AmplificationSettings())),
        ("vs30", velocity_measure()),
    ):
        shares[name] = {
            unknown: float(own[0]) for unknown, own in variance_shares(model, places, measure).items()
        }
    if change := lateral_change(model, town.zone):
        progress.warn(
            f"The sediments are about {change.ratio - 1:.0%} faster {change.side} of "
            f"{change.through[0]:.0f}, {change.through[1]:.0f} than on the other side. "
            + (
                "The change is abrupt, as at a fault or a geological boundary. The ground model spreads "
                "it over the gap between soundings: give the line as a barrier, or the two sides as zones."
                if change.abrupt
                else "The ground model follows this lateral change, which one relation between f0 and "
                "depth cannot."
            )
        )
    both = covered[["a0", "amplification"]].dropna()
    varies = len(both) >= 8 and (both.nunique() > 1).all()
    reachable = covered[covered["depth"] >= 8]
    shallow = (reachable if len(reachable) else covered).iloc[0 if len(reachable) else -1]
    return GroundChecks(
        model.basis,
        assumptions(model),
        trends(model),
        list(town.profiles),
        _profile_table(town, stations, column, progress.part(0.3, 1)),
        shares,
        change,
        float(spearmanr(both["a0"], both["amplification"])[0]) if varies else np.nan,
        (shallow["id"], float(shallow["depth"])),
        covered["id"][(covered["vs30_p95"] / covered["vs30_p05"]).idxmax()],
    )


def _profile_table(
    town: Town, stations: GeoDataFrame, column: ColumnSettings, progress: Progress
) -> GeoDataFrame:
    model, size = town.model, len(town.profiles)
    if not size or model.soundings is None:
        return GeoDataFrame()
    own, holes = model.soundings.take(np.arange(size)), model.soundings.take(np.arange(size, len(town.zone)))
    places = Places.at(
        own.xy, town.zone[:size], f0=town.profile_f0, f0_error=town.profile_f0_error, shallow=own.shallow
    )
    # Under a profile that stops in soil, the bedrock is a borehole's if there is one, else where f0 puts it.
    found, logged = model.depths(places), np.where(own.reached, own.depth, np.nan)
    for row in np.flatnonzero(~own.reached):
        near = holes.reached & (np.hypot(*(holes.xy - own.xy[row]).T) <= BESIDE)
        logged[row] = holes.depth[near].mean() if near.any() else np.nan
    ends = {
        name: np.where(np.isnan(logged), np.maximum(getattr(found, name), own.depth), logged)
        for name in ("depth", "lower", "upper")
    }
    whole = places._replace(f0=np.where(own.reached, np.nan, places.f0), **ends)
    vs30 = assess(model, whole, velocity_measure(), progress.part(0, 0.1)).values[:, 0]
    # A column that was completed to fit f0 does not predict it.
    predicted = np.where(
        np.isnan(logged),
        np.nan,
        first_peak(model.columns(whole._replace(f0=np.full(size, np.nan)))).frequency,
    )
    for row in np.flatnonzero(own.reached):
        predicted[row] = first_peak(profile_columns(town.profiles[row], column)[0].take([0])).frequency[0]
    fields = {
        "id": own.name,
        "reached": own.reached,
        "profile_depth": own.depth,
        "depth": ends["depth"],
        **dict(zip(("vs30", "vs30_p05", "vs30_p95"), vs30)),
        "vs30_source": np.where(own.reached | (own.depth >= 30), "measured", "completed"),
        "sh_f0": predicted,
        "f0": places.f0,
        "f0_interpolated": places.f0_error > 0,
        **dict(zip(_LEFT_OUT, left_out_velocities(model, town.profiles, places, progress.part(0.1, 1)))),
    }
    limit = np.log(_MISMATCH) + 2 * places.f0_error
    if (apart := np.abs(np.log(predicted / places.f0)) > limit).any():
        pairs = (
            f"{name}: {sh:.2g} against {hv:.2g} Hz"
            for name, sh, hv in zip(own.name[apart], predicted[apart], places.f0[apart])
        )
        progress.warn(
            f"The resonance of {listing(pairs, 'profile')} does not match the f0 measured there. Check the "
            "profile's position and depth, and the H/V pick."
        )
    return GeoDataFrame(fields, geometry=points_from_xy(*own.xy.T), crs=stations.crs)
