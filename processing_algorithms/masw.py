"""MASW: a dispersion curve from shot gathers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..engine.arrays.settings import MaswSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job
from .framework.picking import DECISIONS, decisions_input, publish


class Masw(Algorithm):
    NAME = "masw"
    TITLE = "Dispersion curve from shots (MASW)"
    GROUP = Group.SURFACE_WAVES
    TAGS = "masw, dispersion, surface waves, rayleigh, shot, active, f-k, seg-2, seg-y"
    HELP = """
    Picks the Rayleigh dispersion curve of one site from its shot gathers. It reads SEG-2, SEG-Y, SU and text
    files, and takes the geometry from their headers unless you give the spacing and offset.

    Repeated shots, reverse shots and rolled spreads are stacked. The fundamental mode is followed within the
    spread's resolution limits, with an uncertainty from the scatter between shots; a higher mode is added
    where it is clear. Points that may have jumped to a higher mode, as on stiff ground over soft, are flagged
    and labelled effective.

    Look at the image in the report. To cut or relabel points, use Plugins > Microzone > Review dispersion
    curve; reruns keep those decisions. Then merge the curve with an array's, and invert it.
    """
    REFERENCE = "Adly et al. (2017), section 5.1; Panzera et al. (2013), section 3.1."
    SETTINGS = (MaswSettings,)

    SHOTS = "SHOTS"
    LOCATION = "LOCATION"
    OUTPUT = "OUTPUT"
    REPORT = "REPORT"

    def inputs(self) -> list[Any]:
        return [
            p.folder(
                self.SHOTS, "Folder of shots", "The gathers of one site. Other files in it are skipped."
            ),
            p.point(
                self.LOCATION,
                "Site location",
                "The middle of the spread. If empty, it comes from the headers.",
            ),
            decisions_input(self.NAME),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.table_output(
                self.OUTPUT, "Dispersion curve", "Frequency, velocity and its standard deviation, by mode."
            ),
            p.html_output(self.REPORT, "MASW report", "The dispersion image with the picks and limits."),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.arrays.curve import SitePosition
        from ..engine.reports.arrays import masw_report
        from ..engine.steps.surface_waves.masw import masw

        point = job.point(self.LOCATION, "EPSG:4326")
        source = job.path(self.SHOTS) or Path()
        result = masw(
            source,
            job.settings(MaswSettings),
            position=SitePosition(*point) if point else None,
            decisions=job.path(DECISIONS),
            progress=job.progress,
        )
        publish(job, source, result, masw_report)
