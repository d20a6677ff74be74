"""Importing and merging dispersion curves."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..engine.arrays.settings import MergeSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job
from .framework.sources import source_file

if TYPE_CHECKING:
    from ..engine.formats.tables import Table


def curve_source(job: Job, name: str) -> Table | Path | None:
    """A dispersion input as a table, or as a path if it is one of Geopsy's files."""
    from ..engine.formats.dispersion import is_geopsy_file

    path = job.in_qgis(source_file, job.parameters[name], job.context) if job.given(name) else None
    return path if is_geopsy_file(path) else job.table(name)


class MergeDispersion(Algorithm):
    NAME = "mergedispersion"
    TITLE = "Import and merge dispersion curves"
    GROUP = Group.SURFACE_WAVES
    TAGS = "dispersion, merge, combine, import, geopsy, dinver, target, active, passive"
    HELP = """
    Joins the dispersion curves of one site into one target for the inversion. It also imports Geopsy's text
    curves and Dinver targets: give a file alone, and its points become a table.

    Where curves of one mode overlap they are averaged, each weighted by its uncertainty, and where they
    disagree the uncertainty is widened and you are warned. Gaps between curves are not filled.

    To join more curves, merge the result again.
    """
    REFERENCE = "The targets are those of Geopsy and Dinver, versions 2 and 3."
    SETTINGS = (MergeSettings,)

    ACTIVE = "ACTIVE"
    PASSIVE = "PASSIVE"
    FILE = "FILE"
    LOCATION = "LOCATION"
    OUTPUT = "OUTPUT"
    REPORT = "REPORT"

    def inputs(self) -> list[Any]:
        return [
            p.table(
                self.ACTIVE, "Curve from shots", "Any dispersion table, usually that of MASW.", optional=True
            ),
            p.table(
                self.PASSIVE, "Curve from noise", "Any dispersion table, usually an array's.", optional=True
            ),
            p.file(
                self.FILE,
                "Geopsy curve or Dinver target",
                "A .txt or .target file, or a table.",
                optional=True,
            ),
            p.point(self.LOCATION, "Site location", "If empty, it is that of the first curve that has one."),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.table_output(self.OUTPUT, "Merged dispersion curve", "One curve for each wave and mode."),
            p.html_output(self.REPORT, "Merge report", "The input and merged curves, drawn together."),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.arrays.curve import SitePosition
        from ..engine.formats.dispersion import dispersion_frame
        from ..engine.reports.arrays import merge_report
        from ..engine.steps.surface_waves.mergedispersion import mergedispersion

        point = job.point(self.LOCATION, "EPSG:4326")
        sources = (curve_source(job, self.ACTIVE), curve_source(job, self.PASSIVE), job.path(self.FILE))
        result = mergedispersion(
            [source for source in sources if source is not None],
            job.settings(MergeSettings),
            position=SitePosition(*point) if point else None,
            progress=job.progress,
        )
        job.write_layer(self.OUTPUT, dispersion_frame(result.curve))
        if job.wants(self.REPORT):
            report = merge_report(result.curve, result.inputs, result.settings, job.progress.warnings)
            job.write_text(self.REPORT, report)
