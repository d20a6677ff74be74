from __future__ import annotations

from typing import Any

from ..engine.formats.settings import TableSettings
from ..engine.noise.settings import PickingSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job
from .hvsr import faults_input, unselected_stations, write_survey
from .interpolate import BARRIERS


class ImportCurves(Algorithm):
    NAME = "importcurves"
    TITLE = "Import H/V curves"
    GROUP = Group.NOISE
    TAGS = "hvsr, h/v, geopsy, grilla, tromino, hvsrpy, import, curves, f0"
    HELP = """
        Brings H/V curves from Geopsy (.hv), Grilla or CSV tables into the same chain as curves computed
        here. Sub-folders and zip files are searched too.

        Peaks are picked again, by the same rules as for recordings. Set Peak picking to file to keep the
        other program's pick. Criteria that need the time windows stay empty.

        Files are matched to stations by a file column, the id in the file's name, or its number. Without
        stations, each file becomes one; the positions in .hv files are used if their CRS is given.
    """
    REFERENCE = "SESAME (2004), guidelines for the H/V technique."
    SETTINGS = (PickingSettings, TableSettings)

    def inputs(self) -> list[Any]:
        return [
            p.folder("RESULTS", "Folder of H/V results", "Geopsy .hv files, Grilla results or CSV curves."),
            p.table(
                "STATIONS",
                "Stations",
                "Their positions, and a file column if the files are not named after the ids.",
                optional=True,
            ),
            faults_input(),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output("OUTPUT", "Stations with H/V peaks", "Each station with its f0, A0 and quality."),
            p.table_output("CURVES", "H/V curves", "One row for each station and frequency.", optional=True),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.steps.noise.importcurves import importcurves

        survey = importcurves(
            job.path("RESULTS") or "",
            unselected_stations(job),
            job.settings(PickingSettings),
            tables=job.settings(TableSettings),
            crs=job.settings(TableSettings).crs,
            barriers=job.layer(BARRIERS),
            progress=job.progress,
        )
        write_survey(job, survey.stations, survey.results)
