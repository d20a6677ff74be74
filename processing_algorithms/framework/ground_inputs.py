"""The inputs that the layered-ground algorithms share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...engine.core.errors import InputError
from ...engine.depth.settings import RelationSettings
from ...engine.formats.settings import TableSettings
from ...engine.ground.settings import ColumnSettings, ProfileSettings
from . import parameters as p
from .job import Job
from .sources import source_file

if TYPE_CHECKING:
    from collections.abc import Mapping

    from geopandas import GeoDataFrame

    from ...engine.ground.model import LayeredModel
    from ...engine.layers.ground_layout import GroundLayout
    from ...engine.mapping.grid import Raster
    from ...engine.site.model import GroundModel

MODEL, STATIONS, CALIBRATION, ZONES, ZONE_FIELD = "MODEL", "STATIONS", "CALIBRATION", "ZONES", "ZONE_FIELD"
GROUND_MODEL = "GROUND_MODEL"
DEPTH, DEPTH_LOWER, DEPTH_UPPER, SHALLOW_DEPTH = "DEPTH", "DEPTH_LOWER", "DEPTH_UPPER", "SHALLOW_DEPTH"


def model_input(optional: bool = False) -> Any:
    return p.table(
        MODEL,
        "Velocity model",
        "A table with thickness, vp, vs, density and q, a row for each layer and a last one of thickness 0; "
        "or a Geopsy ground-model file; or the best model or ensemble of an inversion.",
        optional=optional,
    )


def zone_inputs() -> list[Any]:
    return [
        p.advanced(
            p.polygons(
                ZONES,
                "Zones",
                "Each takes the profile or relation of its name, or the profile inside it.",
                optional=True,
            )
        ),
        p.advanced(p.field(ZONE_FIELD, "Zone name field", "If empty: zone, or name.", ZONES, True)),
    ]


def column_inputs() -> list[Any]:
    """Where the columns stand, and where their velocities come from."""
    return [
        ground_model_input("It brings its own depths, and replaces the velocity model and the calibration."),
        p.table(STATIONS, "Stations", "Points with f0 or depth.", optional=True),
        p.raster(
            DEPTH,
            "Bedrock depth raster",
            "In metres. Raster outputs need it, or a ground model.",
            optional=True,
        ),
        model_input(optional=True),
        p.file(CALIBRATION, "Calibration", "In place of a velocity model.", "json", optional=True),
        p.advanced(
            p.raster(DEPTH_LOWER, "Depth, lower bound (5%)", "Propagated into the bounds.", optional=True)
        ),
        p.advanced(
            p.raster(DEPTH_UPPER, "Depth, upper bound (95%)", "Propagated into the bounds.", optional=True)
        ),
        p.advanced(
            p.raster(
                SHALLOW_DEPTH,
                "Depth of the shallow interface",
                "Moves that of a velocity model.",
                optional=True,
            )
        ),
        *zone_inputs(),
    ]


def ground_model_input(help: str) -> Any:
    return p.file(
        GROUND_MODEL, "Ground model", f"From the ground model algorithm or the main job. {help}", "json", True
    )


def read_model_input(job: Job, soil: bool = False) -> list[LayeredModel]:
    from ...engine.formats.models import is_geopsy_models, read_models

    path = job.in_qgis(source_file, job.parameters.get(MODEL), job.context)
    source = path if path and is_geopsy_models(path) else job.table(MODEL)
    if source is None:
        raise InputError("Give a velocity model.")
    return read_models(source, job.progress, job.settings(TableSettings), soil=soil)


def read_town(job: Job, *rivals: str) -> GroundModel | None:
    """The stored ground model, which may also be given as MODEL. It excludes the inputs `rivals`."""
    from ...engine.formats.ground_model import is_ground_model, read_ground_model

    path, given = job.path(GROUND_MODEL), [name for name in rivals if job.given(name)]
    if path is None and MODEL in given:
        path = job.in_qgis(source_file, job.parameters[MODEL], job.context)
        if not (path and is_ground_model(path)):
            return None
        given.remove(MODEL)
    if path is None:
        return None
    given += ["RELATION"] * (job.settings(RelationSettings).relation != "none")
    given += [name.upper() for name, value in vars(job.settings(ColumnSettings)).items() if value is not None]
    if given:
        raise InputError(
            f"A ground model already contains what {' and '.join(given)} would give. Clear that here, and "
            "give it to the ground model algorithm."
        )
    return read_ground_model(path)


def read_layout(job: Job) -> tuple[GroundLayout, GeoDataFrame | None, Mapping[str, Raster]]:
    """The velocities; the stations; and the rasters of depth, which are a ground model's own unless given."""
    from ...engine.layers.ground_layout import GroundLayout, explain_assumptions, relation_model
    from ...engine.layers.ground_places import zoning_of
    from ...engine.site.profiles import profiles_of
    from ...engine.steps.depth.depth import choose_calibration

    stations, depths, progress = job.stations(STATIONS), depth_rasters(job), job.progress
    if town := read_town(job, MODEL, CALIBRATION, ZONES):
        if stations is None and not (depths or town.maps):
            raise InputError("This ground model has no map. Give stations or a depth raster.")
        return GroundLayout(progress, town), stations, depths or town.maps
    relation, column = job.settings(RelationSettings), job.settings(ColumnSettings)
    from_f0, zones, field = (
        job.given(CALIBRATION) or relation.relation != "none",
        job.layer(ZONES),
        job.text(ZONE_FIELD),
    )
    if from_f0 == job.given(MODEL):
        raise InputError(
            "Velocities come from a ground model, a velocity model, or a calibration or relation. Give "
            "exactly one."
        )
    if not from_f0:
        profiles = profiles_of(read_model_input(job), job.settings(ProfileSettings))
        explain_assumptions(column, profiles, progress)
        return GroundLayout(progress, None, profiles, column, zones, field), stations, depths
    if stations is None and not depths:
        raise InputError(
            "A calibration gives a column only where there is a depth. Give stations or a depth raster."
        )
    calibration = choose_calibration(job.path(CALIBRATION), relation, progress)
    crs = depths["depth"].crs if stations is None else stations.crs.to_wkt()
    if zones is not None and not crs:
        raise InputError("The depth raster has no CRS, so zones cannot be laid over it. Assign its CRS.")
    zoning = zoning_of(stations, zones, field, crs, progress, tuple(calibration.zones))
    return (
        GroundLayout(progress, relation_model(calibration, column, zoning, crs, progress)),
        stations,
        depths,
    )


def layout_arguments(job: Job) -> dict[str, Any]:
    return {
        "profiles": job.settings(ProfileSettings),
        "zones": job.layer(ZONES),
        "zone_field": job.text(ZONE_FIELD),
    }


def depth_rasters(job: Job) -> dict[str, Raster]:
    """The depth, its bounds and the shallow interface, on one grid; nothing with no depth."""
    from ...engine.formats.rasters import read_raster

    others = {"depth_p05": DEPTH_LOWER, "depth_p95": DEPTH_UPPER, "shallow_depth": SHALLOW_DEPTH}
    path = job.raster_path(DEPTH)
    if path is None:
        if any(map(job.given, others.values())):
            raise InputError(
                "Depth bounds and a shallow interface go with a bedrock depth raster. Give that too."
            )
        return {}
    depth = read_raster(path)
    paths = {name: job.raster_path(parameter) for name, parameter in others.items()}
    return {"depth": depth, **{name: read_raster(own, depth.grid) for name, own in paths.items() if own}}
