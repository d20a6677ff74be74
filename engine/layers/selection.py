"""Deciding, in one place, whose f0 may go into depths and maps."""

from __future__ import annotations

import numpy as np
from geopandas import GeoDataFrame

from ..catalogue.fields import HVSR
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..depth.laws import positive
from ..formats.tables import Table
from .fields import add_fields, has_fields
from .settings import SelectionSettings


def reasons_left_out(stations: GeoDataFrame, settings: SelectionSettings) -> list[str]:
    """For each station, why its f0 is not used; empty where it is."""
    # A user's own column of this name does not say that the peak was picked by hand.
    reviewed = Table.from_frame(stations).flags("reviewed") if has_fields(stations, HVSR) else np.False_
    tests = {
        "excluded by the user": stations["exclude"].astype(bool),
        "on outcrop, so counted as depth 0": stations["outcrop"].astype(bool),
        "failed": stations["status"] == "failed",
        "flat curve": stations["status"] == "flat",
        "unclear peak": (stations["status"] == "unclear") & (not settings.use_unclear),
        "no f0": ~(stations["f0"].astype(float) > 0),
        "quality class C": (stations["quality"] == "C") & ~reviewed & (not settings.use_class_c),
        # With no positions at all there is no map to be left out of, and depths need none.
        "no position": stations.geometry.isna() & stations.geometry.notna().any(),
    }
    reasons = [""] * len(stations)
    for reason, failing in reversed(tests.items()):
        for row in failing.to_numpy(dtype=bool).nonzero()[0]:
            reasons[row] = reason
    return reasons


def select_stations(
    stations: GeoDataFrame, settings: SelectionSettings | None = None, progress: Progress | None = None
) -> GeoDataFrame:
    """A copy with `used`, true where f0 may be relied on, and `outcrop`, true where depth is 0."""
    settings = settings or SelectionSettings()
    progress = progress or Progress()
    selected = stations.copy()
    if settings.flat_is_rock:
        trusted = (selected["quality"] != "C") | settings.use_class_c
        selected["outcrop"] = selected["outcrop"] | ((selected["status"] == "flat") & trusted)
    if settings.use_unclear:
        candidate = Table.from_frame(selected).numbers("candidate", progress)
        selected["f0"] = selected["f0"].mask(
            (selected["status"] == "unclear") & selected["f0"].isna(), candidate
        )
    reasons = reasons_left_out(selected, settings)
    selected = add_fields(selected, {"used": [not reason for reason in reasons]}, progress)
    selected["outcrop"] = selected["outcrop"] & ~selected["exclude"]
    for reason in filter(None, dict.fromkeys(reasons)):
        ids = [station for station, own in zip(selected["id"], reasons) if own == reason]
        progress.info(f"No f0 is used from {listing(ids, 'station')}: {reason}.")
    return selected


def for_ratio(stations: GeoDataFrame, ratio: str, progress: Progress | None = None) -> GeoDataFrame:
    """The stations with `f0`, `f0_std` and `used` as they are for this spectral ratio, `hv` or `sr`."""
    if "used" not in stations:
        stations = select_stations(stations, progress=progress)
    if ratio == "hv":
        return stations
    if not Table.from_frame(stations).has("f_sr"):
        raise InputError(
            "This calibration takes S/R frequencies, and the stations have no field f_sr. "
            "Give the output of the reference-ratio step, or calibrate on H/V frequencies."
        )
    swapped = stations.copy()
    swapped["f0"], swapped["f0_std"] = reference_frequencies(stations, progress or Progress())
    swapped["used"] = (
        swapped["f0"].notna() & ~swapped["exclude"].astype(bool) & ~swapped["outcrop"].astype(bool)
    )
    return swapped


def reference_frequencies(sites: GeoDataFrame, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """The S/R peak and its standard deviation in Hz; NaN where a site has none."""
    table = Table.from_frame(sites)
    return positive(table.numbers("f_sr", progress)), positive(table.numbers("f_sr_std", progress))
