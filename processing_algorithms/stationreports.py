from __future__ import annotations

from typing import Any

from ..engine.formats.settings import TableSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job


class StationReports(Algorithm):
    NAME = "stationreports"
    TITLE = "Station reports"
    GROUP = Group.NOISE
    TAGS = "report, hvsr, h/v, sesame, ratiogram, azimuth, pdf, html"
    HELP = """
        Writes a page for each station, as the annex of a study. It shows the curve and its spread, the
        component spectra, the ratio through time and by azimuth, and every quality criterion with its value
        and threshold.

        Select stations to report on only those. An imported curve has no windows, so its page shows less.
    """
    REFERENCE = (
        "SESAME (2004); García-Jerez et al. (2006), ratiograms; Del Cos Duthoit (2016), quality classes."
    )
    SETTINGS = (TableSettings,)

    def inputs(self) -> list[Any]:
        return [
            p.table(
                "STATIONS",
                "Stations",
                "The stations to report on. Without them, every curve gets a page.",
                optional=True,
            ),
            p.table("CURVES", "Curves", "The table of curves from H/V, S/R or an import."),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.file_output(
                "OUTPUT", "Station reports", "One HTML or PDF file, by its extension.", ("html", "pdf")
            ),
            p.number_output("PAGES", "Number of station pages"),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.formats.survey import stored_results
        from ..engine.reports.stations import stationreports
        from .hvsr import unselected_stations

        stations, table, path = unselected_stations(job), job.table("CURVES"), job.output_path("OUTPUT")
        if table is not None and path is not None:
            results = stored_results(table, job.progress, None if stations is None else set(stations["id"]))
            job.set("PAGES", stationreports(stations, results, path, progress=job.progress))
