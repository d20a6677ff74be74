"""microzone:depthraster"""

from __future__ import annotations

from typing import Any

from ..engine.depth.settings import RelationSettings
from ..engine.formats.settings import TableSettings
from ..engine.layers.settings import SelectionSettings
from ..engine.mapping.settings import InterpolationSettings, ProbabilitySettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job
from .interpolate import map_arguments, map_inputs, validation_outputs, write_validation


class DepthRaster(Algorithm):
    NAME = "depthraster"
    TITLE = "Bedrock depth map"
    GROUP = Group.DEPTH
    TAGS = "depth, bedrock, thickness, kriging, raster, fault, dem, uncertainty, probability"
    HELP = """
        Maps the depth to bedrock from the stations' f0, with 90% bounds. The bounds include the error of each
        f0, of the relation between f0 and depth, and of the interpolation.

        Give a calibration file, or choose a relation. The map passes through the boreholes, is 0 at
        stations on outcrop, and stays below boreholes that stopped above bedrock. Across a fault, depth may
        jump.

        A terrain model adds a map of bedrock elevation, and sharpens the depth map where depth follows the
        ground elevation.
    """
    REFERENCE = (
        "Ibs-von Seht & Wohlenberg (1999), Microtremor measurements used to map thickness of soft sediments, "
        "BSSA 89."
    )
    SETTINGS = (
        RelationSettings,
        InterpolationSettings,
        ProbabilitySettings,
        SelectionSettings,
        TableSettings,
    )

    STATIONS, CALIBRATION, BOREHOLES = "STATIONS", "CALIBRATION", "BOREHOLES"
    OUTPUT, LOWER, UPPER, UNCERTAINTY = "OUTPUT", "LOWER", "UPPER", "UNCERTAINTY"
    EXTRAPOLATION, BEDROCK_ELEVATION, PROBABILITY = "EXTRAPOLATION", "BEDROCK_ELEVATION", "PROBABILITY"

    def inputs(self) -> list[Any]:
        return [
            p.table(
                self.STATIONS, "Stations", "Points or a table with f0, and optionally f0_std, zone, outcrop."
            ),
            p.file(
                self.CALIBRATION,
                "Calibration",
                "The file that the calibration step wrote. Empty: the relation chosen below.",
                extension="json",
                optional=True,
            ),
            p.table(
                self.BOREHOLES, "Boreholes", "Points or a table with the depth to bedrock.", optional=True
            ),
            *map_inputs(),
        ]

    def outputs(self) -> list[Any]:
        def further(name: str, label: str, help: str) -> Any:
            return p.raster_output(name, label, help, optional=True, by_default=False)

        return [
            p.raster_output(self.OUTPUT, "Depth to bedrock", "The median estimate, in metres."),
            p.raster_output(self.LOWER, "Depth, lower bound (5%)", "The 5th percentile.", optional=True),
            p.raster_output(self.UPPER, "Depth, upper bound (95%)", "The 95th percentile.", optional=True),
            further(
                self.UNCERTAINTY,
                "Uncertainty of depth",
                "Half the 90% interval, in per cent of the depth, or of 10 m where bedrock is shallower.",
            ),
            further(
                self.EXTRAPOLATION,
                "Outside the relation's range",
                "−1 or +1 where depth is based on stations shallower or deeper than the relation's valid "
                "range.",
            ),
            further(
                self.BEDROCK_ELEVATION, "Bedrock elevation", "Ground minus depth. Needs a terrain model."
            ),
            further(
                self.PROBABILITY, "Probability of deeper bedrock", "From 0 to 1. Needs the depth to exceed."
            ),
            *validation_outputs(),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.steps.depth.depth import choose_calibration
        from ..engine.steps.depth.depthraster import depth_raster

        calibration = choose_calibration(
            job.path(self.CALIBRATION), job.settings(RelationSettings), job.progress
        )
        stations, deeper_than = job.stations(self.STATIONS), job.settings(ProbabilitySettings).deeper_than
        if calibration.origin != "fitted":
            job.progress.warn(
                f"The map is based on {calibration.description}, which no borehole of this survey has "
                "checked. The relation's part of the bounds is assumed, not measured."
            )
        arguments = map_arguments(job, stations.crs)
        if job.wants(self.BEDROCK_ELEVATION) and arguments["dem"] is None:
            job.progress.warn("Bedrock elevation is not written: it needs a terrain model (DEM).")
        if job.wants(self.PROBABILITY) and deeper_than is None:
            job.progress.warn("The probability is not written: it needs the depth to exceed (DEEPER_THAN).")
        if deeper_than is not None and not job.wants(self.PROBABILITY):
            job.progress.warn(
                "A depth to exceed is given, but the output PROBABILITY is skipped. Choose a file."
            )
        result = depth_raster(
            stations,
            calibration,
            job.settings(InterpolationSettings),
            boreholes=job.boreholes(self.BOREHOLES, stations.crs),
            deeper_than=deeper_than,
            progress=job.progress.part(0, 0.9),
            **arguments,
        )
        job.write_raster(self.OUTPUT, result.depth)
        job.write_raster(self.LOWER, result.lower)
        job.write_raster(self.UPPER, result.upper)
        job.write_raster(self.UNCERTAINTY, result.uncertainty)
        job.write_raster(self.EXTRAPOLATION, result.extrapolation)
        job.write_raster(self.BEDROCK_ELEVATION, result.bedrock_elevation)
        job.write_raster(self.PROBABILITY, result.probability)
        write_validation(job, result.validation)
