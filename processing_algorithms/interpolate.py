"""microzone:interpolate"""

from __future__ import annotations

from typing import Any

from ..engine.formats.settings import TableSettings
from ..engine.mapping.settings import InterpolationSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job

BARRIERS, AREA, DEM, EXTENT = "BARRIERS", "AREA", "DEM", "EXTENT"


def barriers_input() -> Any:
    return p.lines(
        BARRIERS,
        "Faults (barriers)",
        "Lines across which values may jump. A point hidden behind one is not used.",
        optional=True,
    )


def map_inputs() -> list[Any]:
    """Those that every algorithm which makes a raster from points shares."""
    return [
        barriers_input(),
        p.polygons(
            AREA, "Study area", "The map covers these polygons and is clipped to them.", optional=True
        ),
        p.raster(
            DEM,
            "Terrain model (DEM)",
            "Ground elevation in metres, in any CRS. Kriging uses it as a drift where that predicts better.",
            optional=True,
        ),
        p.advanced(
            p.extent(
                EXTENT,
                "Extent",
                "The raster starts exactly at its north-west corner. Empty: "
                "the study area, or else the points with a margin.",
            )
        ),
    ]


def map_arguments(job: Job, crs: Any) -> dict[str, Any]:
    """The values of `map_inputs`, as the steps take them."""
    return {
        "barriers": job.layer(BARRIERS, crs),
        "area": job.layer(AREA, crs),
        "dem": job.raster_path(DEM),
        "extent": job.extent(EXTENT, crs),
    }


def validation_outputs() -> list[Any]:
    return [
        p.html_output(
            "REPORT",
            "Cross-validation report",
            "The variogram, the models tried, and how well the map predicts.",
        ),
        p.number_output("RMSE", "Root mean square error of cross-validation"),
        p.number_output("COVERAGE", "Cross-validation coverage of the 90% interval"),
    ]


def write_validation(job: Job, validation: Any) -> None:
    from ..engine.reports.interpolation import interpolation_chapter

    if job.wants("REPORT"):
        job.write_text("REPORT", interpolation_chapter(validation).page(job.progress.warnings))
    job.set("RMSE", validation.rmse())
    job.set("COVERAGE", validation.coverage())


class Interpolate(Algorithm):
    NAME = "interpolate"
    TITLE = "Interpolate points to a raster"
    GROUP = Group.MAPS
    TAGS = "kriging, variogram, interpolation, grid, idw, tin, spline, fault, uncertainty"
    HELP = """
        Maps any field, such as f0, amplitude or Vs30, with its 90% bounds. For bedrock depth, use the depth
        map algorithm instead: it also includes the error of the relation.

        The variogram, its anisotropy and a transform of the values are fitted, and chosen by
        cross-validation. Each can be given by hand under Advanced. Distances are in metres whatever the
        layer's CRS.

        Rows with no value are skipped and counted, points at one place are merged, and cells far from every
        point stay empty.
    """
    REFERENCE = "Matheron (1963), Principles of geostatistics, Economic Geology 58."
    SETTINGS = (InterpolationSettings, TableSettings)

    INPUT, FIELD, ERROR_FIELD = "INPUT", "FIELD", "ERROR_FIELD"
    OUTPUT, LOWER, UPPER, VARIANCE = "OUTPUT", "LOWER", "UPPER", "VARIANCE"

    def inputs(self) -> list[Any]:
        return [
            p.table(self.INPUT, "Points", "A point layer, or a table with coordinates."),
            p.field(self.FIELD, "Field to map", "Its cells must be numbers.", self.INPUT),
            p.field(
                self.ERROR_FIELD,
                "Field of standard deviations",
                "Each value's error, in the same unit. Kriging follows uncertain points less closely.",
                self.INPUT,
                optional=True,
            ),
            *map_inputs(),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.raster_output(self.OUTPUT, "Interpolated map", "The median estimate in each cell."),
            p.raster_output(self.LOWER, "Lower bound (5%)", "The 5th percentile.", optional=True),
            p.raster_output(self.UPPER, "Upper bound (95%)", "The 95th percentile.", optional=True),
            p.raster_output(
                self.VARIANCE,
                "Variance",
                "The variance behind the bounds, of the transformed values if there is a transform.",
                optional=True,
                by_default=False,
            ),
            *validation_outputs(),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.steps.maps.interpolate import interpolate

        points = job.layer(self.INPUT)
        surface = interpolate(
            points,
            job.text(self.FIELD) or "",
            job.settings(InterpolationSettings),
            error_field=job.text(self.ERROR_FIELD),
            progress=job.progress.part(0, 0.9),
            **map_arguments(job, points.crs),
        )
        job.write_raster(self.OUTPUT, surface.estimate)
        job.write_raster(self.LOWER, surface.lower)
        job.write_raster(self.UPPER, surface.upper)
        job.write_raster(self.VARIANCE, surface.variance)
        write_validation(job, surface.validation)
