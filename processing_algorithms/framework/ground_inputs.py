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
    from ...engine.ground.model import LayeredModel
    from ...engine.layers.ground_layout import Ground, GroundLayout

MODEL, STATIONS, CALIBRATION, ZONES, ZONE_FIELD = "MODEL", "STATIONS", "CALIBRATION", "ZONES", "ZONE_FIELD"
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
        p.table(STATIONS, "Stations", "Points with depth or, for a calibration, with f0.", optional=True),
        p.raster(DEPTH, "Bedrock depth raster", "In metres. Needed for the raster outputs.", optional=True),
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


def read_model_input(job: Job) -> list[LayeredModel]:
    from ...engine.formats.models import is_geopsy_models, read_models

    path = job.in_qgis(source_file, job.parameters.get(MODEL), job.context)
    source = path if path and is_geopsy_models(path) else job.table(MODEL)
    if source is None:
        raise InputError("Give a velocity model.")
    return read_models(source, job.progress, job.settings(TableSettings))


def read_layout(job: Job) -> GroundLayout:
    from ...engine.layers.ground_layout import GroundLayout

    column = job.settings(ColumnSettings)
    return GroundLayout(_read_ground(job), column, progress=job.progress, **layout_arguments(job))


def _read_ground(job: Job) -> Ground:
    from ...engine.steps.depth.depth import choose_calibration

    relation = job.settings(RelationSettings)
    from_f0 = job.given(CALIBRATION) or relation.relation != "none"
    if from_f0 == job.given(MODEL):
        raise InputError(
            "Velocities come from a velocity model, or else from a calibration or relation. Give exactly one."
        )
    if not from_f0:
        return read_model_input(job)
    if not (job.given(STATIONS) or job.given(DEPTH)):
        raise InputError(
            "A calibration gives a column only where there is a depth. Give stations or a depth raster."
        )
    return choose_calibration(job.path(CALIBRATION), relation, job.progress)


def layout_arguments(job: Job) -> dict[str, Any]:
    return {
        "profiles": job.settings(ProfileSettings),
        "zones": job.layer(ZONES),
        "zone_field": job.text(ZONE_FIELD),
    }


def depth_rasters(job: Job) -> dict[str, Any] | None:
    """The depth, its bounds and the shallow interface, on one grid; None with no depth."""
    from ...engine.formats.rasters import read_raster

    others = {"depth_p05": DEPTH_LOWER, "depth_p95": DEPTH_UPPER, "shallow_depth": SHALLOW_DEPTH}
    path = job.raster_path(DEPTH)
    if path is None:
        if any(map(job.given, others.values())):
            raise InputError(
                "Depth bounds and a shallow interface go with a bedrock depth raster. Give that too."
            )
        return None
    depth = read_raster(path)
    paths = {name: job.raster_path(parameter) for name, parameter in others.items()}
    return {"depth": depth, **{name: read_raster(own, depth.grid) for name, own in paths.items() if own}}
