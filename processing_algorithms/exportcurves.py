from __future__ import annotations

from typing import Any

from ..engine.formats.recordings.settings import CurveExportSettings
from ..engine.formats.settings import TableSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job
from .hvsr import unselected_stations


class ExportCurves(Algorithm):
    NAME = "exportcurves"
    TITLE = "Export H/V curves"
    GROUP = Group.NOISE
    TAGS = "hvsr, h/v, geopsy, csv, export, curves"
    HELP = """
        Writes each station's H/V curve, with its spread and pick, as a Geopsy .hv or a CSV file. Files are
        named after the stations.

        With stations, only theirs are written, so a selection on the map exports a part of the survey. A
        .hv file then contains the station's position, in metres. Another program's files are never replaced.
    """
    REFERENCE = "SESAME (2004), guidelines for the H/V technique."
    SETTINGS = (CurveExportSettings, TableSettings)

    def inputs(self) -> list[Any]:
        return [
            p.table("CURVES", "H/V curves", "The curves table of H/V, of an import, or of survey.gpkg."),
            p.table("STATIONS", "Stations", "Those to export; without it, all are.", optional=True),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.folder_output("OUTPUT_FOLDER", "Folder for the curves", "Gets one file for each station."),
            p.number_output("COUNT", "Files written"),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.formats.survey import stored_results
        from ..engine.steps.noise.exportcurves import exportcurves

        stations, curves, folder = (
            unselected_stations(job),
            job.table("CURVES"),
            job.output_path("OUTPUT_FOLDER"),
        )
        if curves is None or folder is None:
            return  # both are required, and QGIS has refused the run already
        results = stored_results(curves, job.progress)
        written = exportcurves(
            results, folder, stations, job.settings(CurveExportSettings), progress=job.progress
        )
        job.set("COUNT", len(written))
