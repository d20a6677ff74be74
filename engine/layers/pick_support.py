"""Comparing each pick with the stations and boreholes around it. No pick is changed here."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from geopandas import GeoDataFrame
from scipy.spatial import KDTree

from ..core.progress import Progress
from ..core.wording import listing
from ..depth.calibration import Calibration, zone_name
from ..formats.positions import coordinates
from ..mapping.barriers import Barriers
from ..mapping.observations import SAME_PLACE
from ..noise.picking import SEPARATION, suggestion_note
from ..noise.result import StationResult
from .map_frame import Layer, barrier_lines
from .selection import reasons_left_out
from .settings import SelectionSettings

# One ring of neighbours on a grid.
_WITNESSES = 8
# Ground farther than this many station spacings away says little, and beyond this many metres nothing.
_REACH, _FARTHEST = 3.0, 3000.0
# The side of a real step has more than a third of the vote for a station that stands beside it.
_MAJORITY = 2 / 3
# A borehole within this share of the spacing is at the station, and needs no second witness.
_AT_THE_STATION = 0.25


def with_survey_support(
    stations: GeoDataFrame,
    results: Mapping[str, StationResult],
    progress: Progress,
    *,
    barriers: Layer | None = None,
    boreholes: GeoDataFrame | None = None,
    calibration: Calibration | None = None,
) -> GeoDataFrame:
    """A copy in which `f0_suggested`, `attention` and `note` say where the survey favours another peak.

    Each nearby station votes for the peak nearest to its own f0, and each borehole for the one nearest to the
    f0 that the calibration gives its depth. A vote weighs its confidence over its distance.
    """
    places = np.column_stack(coordinates(stations))
    placed = np.isfinite(places).all(axis=1)
    asked = [
        row
        for row, (name, excluded) in enumerate(zip(stations["id"], stations["exclude"]))
        if placed[row] and not excluded and name in results and results[name].alternatives
        if not results[name].decision.sets_outcome
    ]
    if not asked:
        return stations
    used = np.array([not reason for reason in reasons_left_out(stations, SelectionSettings())])
    xy, f0 = places[used], stations["f0"].to_numpy(dtype=float)[used]
    rows, names = np.flatnonzero(used), list(stations["id"][used])
    # A pick that the user made, or brought in the table, is taken as sure.
    sure = stations["confidence"].astype(float).mask(stations["reviewed"].fillna(False).astype(bool))
    trust = sure.fillna(1.0).to_numpy()[used]
    if boreholes is not None and calibration is not None and calibration.ratio == "hv":
        own_xy, own_f0, own_names = _borehole_frequencies(boreholes.to_crs(stations.crs), calibration)
        xy, f0, names = np.vstack([xy, own_xy]), np.append(f0, own_f0), names + own_names
        rows, trust = np.append(rows, np.full(len(own_f0), -1)), np.append(trust, np.ones(len(own_f0)))
    if not len(xy):
        return stations
    spacing, lines = _spacing(places[placed]), barrier_lines(barriers, stations.crs)
    reach, tree = min(_REACH * spacing, _FARTHEST), KDTree(xy)
    stations, flagged = stations.copy(), []
    for row in asked:
        progress.check()
        near, distance = _witnesses(tree, places[row], reach, lines, rows != row)
        result, weights = results[stations["id"].iat[row]], trust[near] / np.maximum(distance, spacing / 20)
        peak, votes = favoured_peak(stations["f0"].iat[row], result, f0[near], weights)
        at_station = (rows[near] < 0) & (distance <= _AT_THE_STATION * min(spacing, _FARTHEST / _REACH))
        if votes.sum() > 1 or (votes & at_station).any():
            note = suggestion_note(peak, [names[each] for each in near[votes]])
            values = {
                "f0_suggested": peak,
                "attention": True,
                "note": f"{note} {stations['note'].iat[row]}".strip(),
            }
            for column, value in values.items():
                stations.iat[row, stations.columns.get_loc(column)] = value
            flagged.append(result.id)
    if flagged:
        progress.warn(
            f"The surrounding survey supports another peak at {listing(flagged, 'station')}. No pick was "
            "changed: see f0_suggested, and choose in the review panel or with a column f0_override."
        )
    return stations


def favoured_peak(
    pick: float, result: StationResult, expected: np.ndarray, weights: np.ndarray
) -> tuple[float, np.ndarray]:
    """The other peak that most of the vote goes to, or NaN; and which witnesses voted for it."""
    peaks = np.array([*result.alternatives, pick if result.fields["status"] == "peak" else math.inf])
    misfit = np.abs(np.log(peaks[:, None] / expected))
    votes = np.where(misfit.min(axis=0) <= math.log(SEPARATION), misfit.argmin(axis=0), -1)
    for number, peak in enumerate(result.alternatives):
        if weights[votes == number].sum() > _MAJORITY * weights.sum():
            return peak, votes == number
    return math.nan, np.zeros(len(expected), bool)


def _witnesses(
    tree: KDTree, place: np.ndarray, reach: float, lines: Barriers, allowed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The nearest points that no barrier hides, and their distances."""
    near = np.array(tree.query_ball_point(place, reach, return_sorted=True), dtype=int)
    near = near[allowed[near] & lines.within(place, reach).visible(place, tree.data[near])]
    distance = np.hypot(*(tree.data[near] - place).T)
    nearest = np.argsort(distance, kind="stable")[:_WITNESSES]
    return near[nearest], distance[nearest]


def _spacing(places: np.ndarray) -> float:
    """The usual distance to the next station. Repeats at one place do not count."""
    distance = KDTree(places).query(places, _WITNESSES)[0]
    return min(float(np.median(np.where(distance > SAME_PLACE, distance, np.inf).min(axis=1))), _FARTHEST)


def _borehole_frequencies(
    boreholes: GeoDataFrame, calibration: Calibration
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    sound = boreholes[boreholes["reached"] & ~boreholes["exclude"] & (boreholes["depth"] > 0)]
    zones = np.array([zone_name(zone) for zone in sound["zone"]], dtype=object)
    f0 = calibration.frequency(sound["depth"].to_numpy(dtype=float), zones)
    xy = np.column_stack(coordinates(sound))
    known = np.isfinite(xy).all(axis=1) & (f0 > 0)
    return xy[known], f0[known], [f"borehole {name}" for name in sound["id"][known]]
