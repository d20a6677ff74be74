"""microzone:microzones"""

from __future__ import annotations

from typing import Any

from ..engine.core.errors import InputError
from ..engine.ground.settings import SiteClassSettings
from ..engine.zones.settings import MicrozoneSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.ground_inputs import ground_model_input, read_town
from .framework.job import Job
from .framework.raster_lists import raster_paths, rasters


class Microzones(Algorithm):
    NAME = "microzones"
    TITLE = "Propose microzones"
    GROUP = Group.MAPS
    TAGS = "microzones, zonation, clustering, classes, polygons, geology"
    HELP = """
        Proposes contiguous zones of similar response, as polygons with statistics. Cells are classified by
        breaks of the main raster, or by clustering all the rasters together. Patches under the minimum area
        are merged with their most similar neighbour.

        With geological polygons, no zone crosses a boundary between units. The result is a proposal for a
        geologist to review: its boundaries are no more accurate than the rasters.
    """
    REFERENCE = "Del Cos Duthoit (2016), on the sub-areas of Rapolano Terme."
    SETTINGS = (MicrozoneSettings,)

    INPUT, RASTERS, GEOLOGY, GEOLOGY_FIELD, OUTPUT = "INPUT", "RASTERS", "GEOLOGY", "GEOLOGY_FIELD", "OUTPUT"

    def inputs(self) -> list[Any]:
        return [
            p.raster(
                self.INPUT, "Main raster", "Usually f0. It sets the grid and the order of the classes.", True
            ),
            ground_model_input("Its f0, depth and Vs30 take the place of the main raster."),
            rasters(
                self.RASTERS, "Other rasters", "Such as depth or amplification: for clusters and statistics."
            ),
            p.polygons(self.GEOLOGY, "Geology", "Boundaries that no zone may cross.", optional=True),
            p.field(
                self.GEOLOGY_FIELD,
                "Unit name field",
                "If empty: zone, or name; with neither, each polygon is a unit.",
                self.GEOLOGY,
                optional=True,
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(self.OUTPUT, "Microzones", "With class, area and statistics.", geometry="polygon")
        ]

    def execute(self, job: Job) -> None:
        from ..engine.layers.ground_layout import GroundLayout
        from ..engine.layers.sampling import read_named_rasters
        from ..engine.steps.ground.siteclass import site_class_rasters
        from ..engine.steps.maps.microzones import ground_microzones, microzones

        settings = job.settings(MicrozoneSettings)
        # The main raster may be ticked among the others too.
        paths = dict.fromkeys(filter(None, [job.raster_path(self.INPUT), *raster_paths(job, self.RASTERS)]))
        town = read_town(job, self.INPUT, self.RASTERS)
        if not (town.maps if town else job.given(self.INPUT)):
            raise InputError("Microzones need a main raster, or a ground model with maps. Give one.")
        geology: dict[str, Any] = {
            "geology": job.layer(self.GEOLOGY),
            "geology_field": job.text(self.GEOLOGY_FIELD),
        }
        if town:
            found = site_class_rasters(town.maps, GroundLayout(job.progress, town), SiteClassSettings(), None)
            error = town.maps.get("f0_error")
            zones = ground_microzones(
                {**town.maps, **found}, error, settings, progress=job.progress, **geology
            )
        else:
            named = read_named_rasters(paths, on_one_grid=True)
            zones = microzones(named, settings, progress=job.progress, **geology)
        job.write_layer(self.OUTPUT, zones, style="microzones")
