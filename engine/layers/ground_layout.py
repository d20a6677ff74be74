"""Deciding which velocities apply at each point or cell, and saying what was assumed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Union

import numpy as np
from geopandas import GeoDataFrame
from scipy.spatial import cKDTree
from shapely.geometry import Point

from ..catalogue.fields import INFERRED
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..depth.calibration import Calibration, zone_name
from ..formats.models import ASSUMPTIONS
from ..formats.positions import coordinates, transform
from ..ground.model import LayeredModel
from ..ground.settings import ColumnSettings, ProfileSettings
from ..ground.sh import describe_q
from ..mapping.grid import Grid
from ..mapping.polygons import cells_in, named_polygons, zones_at
from ..site.sources import LawSource, ProfileSource, Source, profile_sources
from .zones import zone_labels

#: The velocities that a calibration implies, or profiles and ensembles.
Ground = Union[Calibration, LayeredModel, Sequence[LayeredModel]]
NOWHERE = -1


class GroundLayout:
    """The sources of velocity, and the index of the one that applies to each place.

    A place takes the source named like its zone, or else the profile that stands in its zone's polygon.
    Failing that, a calibration has its pooled relation, and profiles that name no zone serve the places
    nearest to them.
    """

    def __init__(
        self,
        ground: Ground,
        column: ColumnSettings | None = None,
        profiles: ProfileSettings | None = None,
        zones: GeoDataFrame | None = None,
        zone_field: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.column, self.progress = column or ColumnSettings(), progress or Progress()
        self.zones, self.zone_field = zones, zone_field
        self.calibration = ground if isinstance(ground, Calibration) else None
        self.profiles: list[ProfileSource] = []
        self.sources: list[Source]
        if isinstance(ground, Calibration):
            self.sources = [LawSource(ground, zone, self.column) for zone in (None, *ground.zones)]
            self._by_name = {zone: index + 1 for index, zone in enumerate(ground.zones)}
            return
        models = [ground] if isinstance(ground, LayeredModel) else ground
        self.profiles = profile_sources(models, self.column, profiles or ProfileSettings())
        self.sources = list(self.profiles)
        self._by_name = {source.name: index for index, source in enumerate(self.profiles)}

    def positions(self, crs: Any) -> np.ndarray:
        """Each profile's easting and northing in this CRS; NaN where it has none."""
        positions = np.full((len(self.profiles), 2), np.nan)
        for own in {source.best.crs for source in self.profiles if source.best.position} - {None}:
            rows = [
                row
                for row, source in enumerate(self.profiles)
                if source.best.crs == own and source.best.position
            ]
            x, y = np.array([self.profiles[row].best.position for row in rows]).T
            positions[rows] = np.column_stack(transform(x, y, own, crs)) if crs else np.nan
        return positions

    def _areas(self, crs: Any) -> dict[str, Any]:
        if self.zones is None:
            return {}
        return named_polygons(self.zones.to_crs(crs), zone_labels(self.zones, self.zone_field), self.progress)

    def _candidates(self, areas: dict[str, Any], positions: np.ndarray) -> dict[str, list[int]]:
        """The sources that each zone may use. The zone "" stands for all the others."""
        if self.calibration:
            return {"": [0], **{name: [index] for name, index in self._by_name.items()}}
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
        areas, positions = self._areas(points.crs), self.positions(points.crs)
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
        if self.profiles and not areas:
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
        if len(self.sources) == 1 and self.zones is None:
            return np.where(wanted, np.int32(0), np.int32(NOWHERE))
        if not grid.crs:
            raise InputError(
                "The depth raster has no CRS, so zones cannot be overlaid on it. Assign its CRS."
            )
        areas, positions = self._areas(grid.crs), self.positions(grid.crs)
        candidates = self._candidates(areas, positions)
        chosen = np.full(grid.shape, NOWHERE, dtype=np.int32)
        if (
            not areas
            and stations is not None
            and list(candidates.get("", [])) != list(range(len(self.sources)))
        ):
            return self._by_stations(grid, wanted, stations.to_crs(grid.crs))
        if not areas and self.calibration:
            self.progress.warn(
                "The calibration has zones, but no polygons are given: all cells take its pooled relation."
            )
        regions = [("", np.nonzero(wanted))]
        regions += [
            (name, cells_in(grid, areas[name])) for name in sorted(areas, key=lambda name: -areas[name].area)
        ]
        for name, (rows, columns) in regions:
            self.progress.check()
            # Located profiles of named zones share the map by distance if no polygon bounds those zones.
            own = candidates.get(name, candidates.get("", [] if areas else list(range(len(self.sources)))))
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

    def assumed(self, *properties: str) -> list[str]:
        """Which of these properties were assumed for any profile, in words."""
        missing = {name for source in self.profiles for model in source.models for name in model.assumed}
        return [ASSUMPTIONS[name] for name in properties if name in missing]

    @property
    def origin(self) -> str:
        return INFERRED if self.calibration else "velocity profile"

    def velocity_note(self) -> str:
        if self.calibration:
            return (
                f"Velocities are inferred from f0 through {self.calibration.description}, not measured. "
                f"Assumed: bedrock Vs {self.column.bedrock_vs:g} m/s."
            )
        return f"Velocities are from the velocity model: {listing(source.name for source in self.profiles)}."

    def response_note(self) -> str:
        """What an amplification is, and all that was assumed for it."""
        column, assumed = self.column, self.assumed("density")
        if self.calibration:
            assumed = [f"densities {column.sediment_density:g} and {column.bedrock_density:g} kg/m³"]
        models = [model for source in self.profiles for model in source.models]
        parts = {"cover": (slice(-1), column.sediment_q), "bedrock": (slice(-1, None), column.bedrock_q)}
        damping = {
            part: describe_q(q)
            for part, (layers, q) in parts.items()
            if self.calibration or any(np.isnan(model.q[layers]).any() for model in models)
        }
        if len(damping) == 2 and damping["cover"] == damping["bedrock"]:
            assumed.append(damping["cover"])
        else:
            assumed += [f"{words} in the {part}" for part, words in damping.items()]
        note = f"Linear 1-D SH response, surface over outcropping bedrock. {self.velocity_note()}"
        if self.calibration:
            return f"{note[:-1]}, {', '.join(assumed)}."
        return f"{note} Assumed: {', '.join(assumed)}." if assumed else note
