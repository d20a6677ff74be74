"""microzone:modeldepth"""

from __future__ import annotations

from typing import Any

from ..engine.core.tasks import WorkerSettings, open_executor
from ..engine.formats.settings import TableSettings
from ..engine.ground.settings import ModelDepthSettings, ProfileSettings
from ..engine.layers.settings import SelectionSettings
from ..engine.mapping.settings import InterpolationSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.ground_inputs import STATIONS, layout_arguments, model_input, read_model_input, zone_inputs
from .framework.job import Job


class ModelDepth(Algorithm):
    NAME = "modeldepth"
    TITLE = "Depth from a velocity model"
    GROUP = Group.DEPTH
    TAGS = "depth, bedrock, interface, ellipticity, velocity model, profile, raster"
    HELP = """
        Finds the depths at which a velocity model's Rayleigh ellipticity peaks where each station's H/V
        does. It needs no boreholes, only a profile such as that of an inversion.

        Where a station has a second peak f1, the shallow interface is fitted to it first, then bedrock to
        f0. Each zone may have its own model. The field depth_fit says whether one depth fits, several or
        none.

        The bounds include the error of f0 and, for an ensemble, that of the velocities. With a single model
        they do not: depths are then wrong by as much as its velocities are.
    """
    REFERENCE = "Adly et al. (2017), section 7."
    SETTINGS = (
        ModelDepthSettings,
        ProfileSettings,
        InterpolationSettings,
        SelectionSettings,
        WorkerSettings,
        TableSettings,
    )
    REQUIRES = ("numba",)

    BARRIERS, AREA = "BARRIERS", "AREA"
    OUTPUT, DEPTH_RASTER, SHALLOW_RASTER, LOWER, UPPER = (
        "OUTPUT",
        "DEPTH_RASTER",
        "SHALLOW_RASTER",
        "LOWER",
        "UPPER",
    )

    def inputs(self) -> list[Any]:
        return [
            p.table(STATIONS, "Stations", "With f0, and f1 where there is a second peak."),
            model_input(),
            *zone_inputs(),
            p.advanced(p.lines(self.BARRIERS, "Faults", "The rasters may jump across them.", optional=True)),
            p.advanced(p.polygons(self.AREA, "Study area", "The rasters are clipped to it.", optional=True)),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(
                self.OUTPUT, "Stations with depth", "With depth, its bounds and shallow_depth in metres."
            ),
            p.raster_output(
                self.DEPTH_RASTER, "Depth to bedrock", "Interpolated between the stations.", True
            ),
            p.raster_output(
                self.SHALLOW_RASTER, "Depth of the shallow interface", "From the stations with f1.", True
            ),
            p.raster_output(self.LOWER, "Depth, lower bound (5%)", "Of the bedrock.", True, False),
            p.raster_output(self.UPPER, "Depth, upper bound (95%)", "Of the bedrock.", True, False),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.steps.ground.modeldepth import interface_rasters, model_depths

        stations, models = job.stations(STATIONS), read_model_input(job)
        settings, interpolation = job.settings(ModelDepthSettings), job.settings(InterpolationSettings)
        with open_executor(job.settings(WorkerSettings).workers) as executor:
            depths = model_depths(
                stations,
                models,
                settings,
                progress=job.progress.part(0, 0.6),
                executor=executor,
                **layout_arguments(job),
            )
        job.write_layer(self.OUTPUT, depths, style="depth_points")
        stems = {
            self.DEPTH_RASTER: "depth",
            self.SHALLOW_RASTER: "shallow_depth",
            self.LOWER: "depth_p05",
            self.UPPER: "depth_p95",
        }
        if not any(map(job.wants, stems)):
            return
        barriers, area = (job.layer(name, stations.crs) for name in (self.BARRIERS, self.AREA))
        rasters = interface_rasters(
            depths, interpolation, barriers=barriers, area=area, progress=job.progress.part(0.6, 1)
        )
        for name, stem in stems.items():
            job.write_raster(name, rasters.get(stem))
        if job.wants(self.SHALLOW_RASTER) and "shallow_depth" not in rasters:
            job.progress.info(
                "The shallow interface is not mapped: too few stations have a high peak that fits."
            )
