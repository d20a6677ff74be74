"""microzone:siteclass"""

from __future__ import annotations

from typing import Any

from ..engine.depth.settings import RelationSettings
from ..engine.formats.settings import TableSettings
from ..engine.ground.settings import ColumnSettings, ProfileSettings, SiteClassSettings
from ..engine.layers.settings import SelectionSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.ground_inputs import column_inputs, read_layout
from .framework.job import Job


class SiteClass(Algorithm):
    NAME = "siteclass"
    TITLE = "Vs30 and site class"
    GROUP = Group.GROUND
    TAGS = "vs30, site class, soil type, eurocode, ec8, nehrp, ntc, raster"
    HELP = """
        Gives Vs30 with its 90% interval, and the most probable site class by Eurocode 8 (2004), NEHRP 2015,
        ASCE 7-22 and NTC 2018, for profiles, stations and rasters. Points also get Vs10 to Vs100 and the
        depth to 800 m/s.

        Give a ground model, which combines all of a town's measurements. Or else give a velocity model, whose
        bedrock is moved to the local depth, or a calibration. The field vs30_source says whether a value is
        measured, completed below a short profile, or inferred. Inferred values show where to measure, and do
        not replace a measurement for design.

        Only shear-wave velocity is considered. The special classes for soft clay, peat and liquefiable soil
        need soil tests. The class raster counts the code's classes from 1 for A.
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
    LOWER, UPPER, PROBABILITY, REPORT = "LOWER", "UPPER", "PROBABILITY", "REPORT"

    def inputs(self) -> list[Any]:
        return column_inputs()

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(
                self.OUTPUT, "Vs30 and class at sites", "The stations, or else the profiles.", True
            ),
            p.raster_output(self.VS30_RASTER, "Vs30", "Needs a ground model or a depth raster.", True),
            p.raster_output(
                self.CLASS_RASTER, "Site class", "The most probable one, by the chosen code.", True
            ),
            p.raster_output(self.LOWER, "Vs30, lower bound", "Of the 90% interval.", True, False),
            p.raster_output(self.UPPER, "Vs30, upper bound", "Of the 90% interval.", True, False),
            p.raster_output(self.PROBABILITY, "Probability of the class", "From 0 to 1.", True, False),
            p.html_output(self.REPORT, "Report", "Velocities, classes and assumptions."),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.reports.ground_response import site_class_chapter
        from ..engine.steps.ground.siteclass import site_class_points, site_class_rasters
        from ..engine.steps.ground.values import layout_note

        layout, stations, depths = read_layout(job)
        settings = job.settings(SiteClassSettings)
        stems = {
            self.VS30_RASTER: "vs30",
            self.CLASS_RASTER: "site_class",
            self.LOWER: "vs30_p05",
            self.UPPER: "vs30_p95",
            self.PROBABILITY: "class_probability",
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
            note = layout_note(layout, "rock_vs")
            maps = [rasters[stem] for stem in ("vs30", "site_class") if stem in rasters]
            job.write_text(self.REPORT, site_class_chapter(points, settings, note, maps).page())
