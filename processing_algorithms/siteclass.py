"""microzone:siteclass"""

from __future__ import annotations

from typing import Any

from ..engine.depth.settings import RelationSettings
from ..engine.formats.settings import TableSettings
from ..engine.ground.settings import ColumnSettings, ProfileSettings, SiteClassSettings
from ..engine.layers.settings import SelectionSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.ground_inputs import STATIONS, column_inputs, depth_rasters, read_layout
from .framework.job import Job


class SiteClass(Algorithm):
    NAME = "siteclass"
    TITLE = "Vs30 and site class"
    GROUP = Group.GROUND
    TAGS = "vs30, site class, soil type, eurocode, ec8, nehrp, ntc, raster"
    HELP = """
        Gives Vs30 and the site class by Eurocode 8, NEHRP and NTC 2018, for profiles, stations and rasters.
        Points also get Vs10 to Vs100 and the depth to 800 m/s.

        Velocities come from a velocity model, whose bedrock is moved to the local depth, or from a
        calibration. Values from a calibration are inferred from f0 and are marked so: they show where to
        measure, and do not replace a measurement for design.

        Only shear-wave velocity is considered. The special classes for soft clay, peat and liquefiable soil
        need soil tests. In the class raster, 1 to 5 stand for A to E.
    """
    REFERENCE = "Adly et al. (2017), section 8; Eurocode 8 (2004)."
    SETTINGS = (
        RelationSettings,
        ColumnSettings,
        SiteClassSettings,
        ProfileSettings,
        SelectionSettings,
        TableSettings,
    )

    OUTPUT, VS30_RASTER, CLASS_RASTER = "OUTPUT", "VS30_RASTER", "CLASS_RASTER"
    LOWER, UPPER, REPORT = "LOWER", "UPPER", "REPORT"

    def inputs(self) -> list[Any]:
        return column_inputs()

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(
                self.OUTPUT, "Vs30 and class at sites", "The stations, or else the profiles.", True
            ),
            p.raster_output(self.VS30_RASTER, "Vs30", "Needs a depth raster.", True),
            p.raster_output(
                self.CLASS_RASTER, "Site class", "By the chosen code. Needs a depth raster.", True
            ),
            p.raster_output(self.LOWER, "Vs30, lower bound", "Over the depth's 90% interval.", True, False),
            p.raster_output(self.UPPER, "Vs30, upper bound", "Over the depth's 90% interval.", True, False),
            p.html_output(self.REPORT, "Report", "Velocities, classes and assumptions."),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.reports.ground_response import site_class_chapter
        from ..engine.steps.ground.siteclass import site_class_points, site_class_rasters

        layout, stations, depths = read_layout(job), job.stations(STATIONS), depth_rasters(job)
        settings = job.settings(SiteClassSettings)
        stems = {
            self.VS30_RASTER: "vs30",
            self.CLASS_RASTER: "site_class",
            self.LOWER: "vs30_p05",
            self.UPPER: "vs30_p95",
        }
        points, rasters = None, {}
        if stations is not None or layout.profiles:
            points = site_class_points(stations, layout, settings)
        if depths:
            rasters = site_class_rasters(depths, layout, settings, stations)
        elif any(map(job.wants, stems)):
            job.progress.info("No raster is written, since no depth raster is given.")

        job.write_layer(self.OUTPUT, points, style="vs30_points")
        for name, stem in stems.items():
            job.write_raster(name, rasters.get(stem))
        if job.wants(self.REPORT):
            note = layout.velocity_note()
            maps = [rasters[stem] for stem in ("vs30", "site_class") if stem in rasters]
            job.write_text(self.REPORT, site_class_chapter(points, settings, note, maps).page())
