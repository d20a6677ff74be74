"""microzone:amplification"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..engine.depth.settings import RelationSettings
from ..engine.formats.settings import TableSettings
from ..engine.ground.settings import AmplificationSettings, ColumnSettings, ProfileSettings
from ..engine.layers.settings import SelectionSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.ground_inputs import column_inputs, read_layout
from .framework.job import Job

if TYPE_CHECKING:
    from ..engine.mapping.grid import Raster


class Amplification(Algorithm):
    NAME = "amplification"
    TITLE = "SH amplification"
    GROUP = Group.GROUND
    TAGS = "amplification, site response, transfer function, sh, resonance, ensemble, raster"
    HELP = """
        Models how much the ground amplifies shear waves, at stations and on a raster. Amplification is
        given at the resonance, and at any frequencies and period bands that you name, with 90% bounds.

        Give a ground model, which combines all of a town's measurements. Or else give a velocity model, whose
        bedrock is moved to the local depth, or a calibration, whose column is scaled to the local f0. A
        velocity model that stops in soil is continued down to bedrock. By itself, a velocity model gives one
        row for each profile; an ensemble gives its misfit-weighted mean and spread.

        This is linear 1-D response, surface over outcropping bedrock. Strong shaking and valley shape
        change it. The bounds include the unknown Vs of the bedrock, Q and density, unless you give them.
    """
    REFERENCE = "Adly et al. (2017), section 9; Ibs-von Seht & Wohlenberg (1999), eq. 2 and Fig. 6."
    SETTINGS = (
        RelationSettings,
        ColumnSettings,
        AmplificationSettings,
        ProfileSettings,
        SelectionSettings,
        TableSettings,
    )

    CURVES = "CURVES"
    OUTPUT, RASTER, LOWER, UPPER = "OUTPUT", "RASTER", "LOWER", "UPPER"
    OUTPUT_FOLDER, TRANSFER, REPORT = "OUTPUT_FOLDER", "TRANSFER", "REPORT"

    def inputs(self) -> list[Any]:
        curves = p.table(self.CURVES, "H/V curves", "Drawn against the transfer functions.", optional=True)
        return [*column_inputs(), curves]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(
                self.OUTPUT, "Amplification at sites", "The stations, or else the profiles.", True
            ),
            p.raster_output(
                self.RASTER, "Amplification at f0", "Needs a ground model or a depth raster.", True
            ),
            p.raster_output(self.LOWER, "Amplification, lower bound", "Of the 90% interval.", True, False),
            p.raster_output(self.UPPER, "Amplification, upper bound", "Of the 90% interval.", True, False),
            p.folder_output(
                self.OUTPUT_FOLDER,
                "Folder for all amplification rasters",
                "At f0 and at each frequency and band, with bounds.",
                True,
                False,
            ),
            p.table_output(
                self.TRANSFER, "Transfer functions", "Of each site, from 0.1 to 30 Hz.", True, False
            ),
            p.html_output(self.REPORT, "Report", "Values, assumptions, and transfer functions against H/V."),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.formats.curves import read_curves
        from ..engine.reports.ground_response import amplification_chapter
        from ..engine.steps.ground.amplification import (
            amplification_points,
            amplification_rasters,
            example_curves,
            transfer_curves,
        )

        layout, stations, depths = read_layout(job)
        settings = job.settings(AmplificationSettings)
        table = job.table(self.CURVES)
        curves = {} if table is None else read_curves(table, job.progress)
        points, rasters = None, {}
        if stations is not None or layout.profiles:
            points = amplification_points(stations, layout, settings)
        if depths:
            rasters = amplification_rasters(depths, layout, settings, stations)
        elif any(map(job.wants, (self.RASTER, self.LOWER, self.UPPER, self.OUTPUT_FOLDER))):
            job.progress.info("No raster is written, since no depth raster is given.")

        job.write_layer(self.OUTPUT, points, style="amplification_points")
        self._write_rasters(job, rasters)
        if points is not None and job.wants(self.TRANSFER):
            job.write_layer(self.TRANSFER, transfer_curves(None if stations is None else points, layout))
        if job.wants(self.REPORT):
            modelled = None if points is None else example_curves(points, layout, curves, 12)
            maps = [raster for raster in rasters.values() if raster.quantity == "amplification"]
            job.write_text(
                self.REPORT, amplification_chapter(points, modelled, settings, curves, maps).page()
            )

    def _write_rasters(self, job: Job, rasters: dict[str, Raster]) -> None:

        for name, suffix in ((self.RASTER, ""), (self.LOWER, "_p05"), (self.UPPER, "_p95")):
            job.write_raster(name, rasters.get("amplification" + suffix))
        job.write_rasters(self.OUTPUT_FOLDER, rasters)
        if not job.wants(self.OUTPUT_FOLDER) and any(stem.startswith("amp_") for stem in rasters):
            job.progress.warn(
                "Rasters at chosen frequencies and bands go to OUTPUT_FOLDER. Choose a folder for them."
            )
