"""Deciding which ground model applies at each point or cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame
from scipy.spatial import cKDTree
from shapely.geometry import Point

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..depth.calibration import Calibration, zone_name
from ..formats.positions import coordinates
from ..ground.settings import ColumnSettings
from ..mapping.grid import Grid
from ..mapping.polygons import cells_in, named_polygons, zones_at
from ..site.building import VelocityEvidence, profile_model, town_model
from ..site.model import GroundModel, Zoning
from ..site.profiles import Profile
from .ground_places import profile_positions, profile_soundings
from .zones import zone_labels

NOWHERE = -1


class GroundLayout:
    """One ground model for everywhere, or else profiles that are each applied as they are to their own area.

    A place takes the profile named like its zone, or else the one that stands in its zone's polygon. Failing
    that, the profiles that name no zone apply to the places nearest to them.
    """

    def __init__(
        self,
        progress: Progress,
        town: GroundModel | None = None,
        profiles: Sequence[Profile] = (),
        column: ColumnSettings | None = None,
        zones: GeoDataFrame | None = None,
        zone_field: str | None = None,
    ) -> None:
        self.progress, self.town, self.profiles = progress, town, profiles
        self.column, self.zones, self.zone_field = column or ColumnSettings(), zones, zone_field
        self._by_name = {profile.name: index for index, profile in enumerate(profiles)}

    @property
    def names(self) -> list[str]:
        if self.town is None:
            return [profile.name for profile in self.profiles]
        return [self.town.relation.method if self.town.relation else "ground model"]

    def model(self, index: int, crs: Any) -> GroundModel:
        if self.town:
            return self.town
        own = self.profiles[index : index + 1]
        soundings = profile_soundings(own, profile_positions(own, crs))
        return replace(profile_model(own[0], self.column), soundings=soundings)

    def _areas(self, crs: Any) -> dict[str, Any]:
        if self.zones is None:
            return {}
        return named_polygons(self.zones.to_crs(crs), zone_labels(self.zones, self.zone_field), self.progress)

    def _candidates(self, areas: dict[str, Any], positions: np.ndarray) -> dict[str, list[int]]:
        """The sources that each zone may use. The zone "" stands for all the others."""
        points = [Point(position) if np.isfinite(position).all() else None for position in positions]
        candidates: dict[str, list[int]] = {}
        for index, (source, around) in enumerate(zip(self.profiles, zones_at(points, areas, self.progress))):
            candidates.setdefault(zone_name(source.best.zone or around), []).append(index)
        for name, index in self._by_name.items():
            candidates.setdefault(name, [index])
        return candidates

    def _choose(self, candidates: list[int], positions: np.ndarray, easting: Any, northing: Any) -> Any:
        if len(candidates) == 1:
            return candidates[0]
        if not candidates or not np.isfinite(positions[candidates]).all():
            return NOWHERE
        places = np.column_stack([easting, northing])
        known = np.isfinite(places).all(axis=1)
        chosen = np.full(len(places), NOWHERE)
        chosen[known] = np.array(candidates)[cKDTree(positions[candidates]).query(places[known])[1]]
        return chosen

    def _no_match(self) -> InputError:
        names = listing([source.best.zone or source.name for source in self.profiles], "profile")
        return InputError(
            f"Nothing says where each of the {names} applies. Give zone polygons or a zone field with these "
            "names, give the profiles positions, or select a single profile."
        )

    def at_points(self, points: GeoDataFrame) -> np.ndarray:
        if self.town:
            return np.zeros(len(points), dtype=int)
        areas, positions = self._areas(points.crs), profile_positions(self.profiles, points.crs)
        candidates = self._candidates(areas, positions)
        zones = (
            zones_at(points.geometry, areas, self.progress)
            if areas
            else points.get("zone", [""] * len(points))
        )
        names = np.array([zone_name(zone) for zone in zones], dtype=object)
        easting, northing = coordinates(points)
        chosen = np.full(len(points), NOWHERE)
        for name in set(names):
            rows = names == name
            own = candidates.get(name, candidates.get("", []))
            chosen[rows] = self._choose(own, positions, easting[rows], northing[rows])
        if not areas:
            # `ground_model` is the profile that gave a depth; a profile may also bear its station's id.
            for field in ("ground_model", "id"):
                named = np.array(
                    [self._by_name.get(zone_name(name), NOWHERE) for name in points.get(field, [])]
                )
                if named.size:
                    chosen = np.where(
                        (named != NOWHERE) & ((chosen == NOWHERE) | (field == "ground_model")), named, chosen
                    )
        if len(points) and (chosen == NOWHERE).all():
            raise self._no_match()
        if (chosen == NOWHERE).any():
            self.progress.warn(
                f"No profile applies to {listing(points['id'][chosen == NOWHERE], 'station')}, which get no "
                "values. Give their zone a profile, or add one that names no zone."
            )
        return chosen

    def at_cells(self, grid: Grid, wanted: np.ndarray, stations: GeoDataFrame | None = None) -> np.ndarray:
        """The source of each wanted cell. With no polygons, a cell is in the zone of its nearest station."""
        if self.town or (len(self.profiles) == 1 and self.zones is None):
            return np.where(wanted, np.int32(0), np.int32(NOWHERE))
        if not grid.crs:
            raise InputError(
                "The depth raster has no CRS, so zones cannot be overlaid on it. Assign its CRS."
            )
        areas, positions = self._areas(grid.crs), profile_positions(self.profiles, grid.crs)
        candidates = self._candidates(areas, positions)
        chosen = np.full(grid.shape, NOWHERE, dtype=np.int32)
        if (
            not areas
            and stations is not None
            and list(candidates.get("", [])) != list(range(len(self.profiles)))
        ):
            return self._by_stations(grid, wanted, stations.to_crs(grid.crs))
        regions = [("", np.nonzero(wanted))]
        regions += [
            (name, cells_in(grid, areas[name])) for name in sorted(areas, key=lambda name: -areas[name].area)
        ]
        for name, (rows, columns) in regions:
            self.progress.check()
            # Located profiles of named zones share the map by distance if no polygon bounds those zones.
            own = candidates.get(name, candidates.get("", [] if areas else list(range(len(self.profiles)))))
            chosen[rows, columns] = self._choose(own, positions, grid.eastings[columns], grid.northings[rows])
        chosen[~wanted] = NOWHERE
        if missed := int((wanted & (chosen == NOWHERE)).sum()):
            if missed == wanted.sum():
                raise self._no_match()
            self.progress.warn(
                f"No profile applies to {missed / wanted.sum():.1%} of the map, which stays empty."
            )
        return chosen

    def _by_stations(self, grid: Grid, wanted: np.ndarray, stations: GeoDataFrame) -> np.ndarray:
        places = np.column_stack(coordinates(stations))
        known = np.isfinite(places).all(axis=1)
        tree, sources = cKDTree(places[known]), self.at_points(stations)[known]
        chosen = np.full(grid.shape, NOWHERE, dtype=np.int32)
        for start in range(0, grid.rows, 128):
            self.progress.check()
            rows, columns = np.nonzero(wanted[start : start + 128])
            cells = np.column_stack([grid.eastings[columns], grid.northings[start + rows]])
            chosen[start + rows, columns] = sources[tree.query(cells)[1]]
        return chosen


def relation_model(
    calibration: Calibration, column: ColumnSettings, zoning: Zoning, crs: str, progress: Progress
) -> GroundModel:
    """The ground that a relation between f0 and depth implies by itself."""
    if zoning.names and not zoning.outlines and not len(zoning.points.zone):
        progress.warn(
            "The calibration has zones, but no polygons are given: all cells take its pooled relation."
        )
    nothing = VelocityEvidence(
        profile_soundings([], np.zeros((0, 2))), np.zeros(0, dtype=int), np.zeros(0), []
    )
    model = town_model(nothing, column, relation=calibration, zoning=zoning)
    explain_assumptions(column, [], progress)
    return replace(model, crs=crs, basis=f"f0 and {calibration.description}")


def explain_assumptions(column: ColumnSettings, profiles: Sequence[Profile], progress: Progress) -> None:
    """Say what was made of each profile's last layer, and where the profiles overrule the user's values."""
    if column.are_old_defaults:
        progress.warn(
            "bedrock_vs, sediment_density and bedrock_density are 2000, 2000 and 2500, which version 1.0 "
            "wrote into every settings file and model. They are used, but taken as uncertain. Clear them "
            "unless they were measured: 2000 m/s is high for most bedrock."
        )
    if short := [f"{each.name} at {each.length:.3g} m" for each in profiles if not each.reached]:
        progress.warn(
            f"No bedrock is reached in {listing(short, 'profile')}. Below that depth the soil is continued "
            "down to bedrock, with wider intervals. If the last layer is the bedrock, set half_space to "
            "rock."
        )
    rock = [each.rock_vs(each.best) for each in profiles if each.reached]
    if column.bedrock_vs and rock and abs(np.log(np.median(rock) / column.bedrock_vs)) > 0.1:
        progress.warn(
            f"bedrock_vs is {column.bedrock_vs:g} m/s, but the profiles measure {np.median(rock):.0f} m/s. "
            "Where a profile applies, its own bedrock is used."
        )
    stated = {
        "sediment_q": any(np.isfinite(1 / each.best.q[0]) for each in profiles),
        "sediment_density": any("density" not in each.best.assumed for each in profiles),
        "bedrock_density": any("density" not in each.best.assumed and each.reached for each in profiles),
    }
    if overruled := [name for name, own in stated.items() if own and column.is_known(name)]:
        progress.warn(
            f"The profiles state their own values, which are used in place of {listing(overruled)}."
        )
