from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..engine.core.tasks import WorkerSettings, open_executor
from ..engine.formats.recordings.settings import ReadingSettings
from ..engine.formats.settings import TableSettings
from ..engine.noise.settings import HvsrSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job
from .interpolate import BARRIERS

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from ..engine.noise.result import StationResult


class Hvsr(Algorithm):
    NAME = "hvsr"
    TITLE = "H/V spectral ratio"
    GROUP = Group.NOISE
    TAGS = "hvsr, h/v, nakamura, ambient noise, microtremor, resonance, f0, sesame"
    HELP = """
        Finds the resonance frequency f0 of each station from its ambient-noise recording. Point it at the
        folder that came from the instruments; sub-folders and zip files are searched too.

        f0 is the lowest peak that is stable in time, well formed and not of industrial origin. A station's
        status is peak, flat, unclear or failed, and its note says why. The SESAME criteria and a quality
        class from A to C come with it. The amplitude A0 is that of H/V, not the amplification of ground
        motion.

        Each pick has a confidence from 0 to 1 and a runner-up. Where the neighbouring stations support
        another peak, f0_suggested gives it and the station is flagged for attention; the pick is not changed.

        Columns of the station table can control single stations: peak_range (1-10) or min_frequency and
        max_frequency, f0_override (a frequency, or flat), and rejected_times (seconds, as in 120-180).
    """
    REFERENCE = """
        SESAME (2004), guidelines for the H/V technique; Cox et al. (2020), frequency-domain window
        rejection; Del Cos Duthoit (2016), quality classes.
    """
    SETTINGS = (HvsrSettings, ReadingSettings, TableSettings, WorkerSettings)

    def inputs(self) -> list[Any]:
        return [*recording_inputs(), faults_input()]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output("OUTPUT", "Stations with H/V peaks", "Each station with its f0, A0 and quality."),
            p.table_output(
                "CURVES",
                "H/V curves",
                "One row for each station and frequency, for station reports, sections and inversion.",
                optional=True,
            ),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.steps.noise.hvsr import hvsr

        with open_executor(job.settings(WorkerSettings).workers) as executor:
            survey = hvsr(
                job.path("RECORDINGS"),
                unselected_stations(job),
                job.settings(HvsrSettings),
                reading=job.settings(ReadingSettings),
                barriers=job.layer(BARRIERS),
                progress=job.progress,
                executor=executor,
            )
        write_survey(job, survey.stations, survey.results)


def recording_inputs() -> list[Any]:
    return [
        p.folder("RECORDINGS", "Folder of recordings", "Three-component recordings in any supported format."),
        p.table(
            "STATIONS",
            "Stations",
            "Matched to recordings by a file column, the id or header codes. "
            "Without it, stations are made from the recordings' headers and names.",
            optional=True,
        ),
    ]


def faults_input() -> Any:
    return p.lines(
        BARRIERS,
        "Faults (barriers)",
        "Lines across which f0 may jump. A pick is compared only with the neighbours on its own side.",
        optional=True,
    )


def unselected_stations(job: Job) -> GeoDataFrame | None:
    """The input STATIONS. `job.stations` would report each as unused, for they have no f0 yet."""
    from ..engine.formats.sites import stations_from

    table = job.table("STATIONS")
    return (
        None
        if table is None
        else stations_from(table, job.settings(TableSettings), placed=False, progress=job.progress)
    )


def write_survey(
    job: Job, stations: GeoDataFrame, results: Mapping[str, StationResult], style: str = "frequency"
) -> None:
    """Fill the outputs OUTPUT and CURVES."""
    from ..engine.formats.curves import MAX_ARCHIVED, curves_frame
    from ..engine.formats.positions import has_positions, in_given_crs

    table = job.table("STATIONS")
    if table is None or not has_positions(table):
        stations = in_given_crs(stations, None, job.settings(TableSettings).crs, job.progress)
    job.write_layer("OUTPUT", stations, style=style)
    if job.wants("CURVES"):
        archive = len(results) <= MAX_ARCHIVED
        if not archive:
            job.progress.warn(
                f"With over {MAX_ARCHIVED:,} stations the table of curves leaves out the windows, so station "
                "reports will show only mean curves and spectra. Run a selection of stations for full ones."
            )
        job.write_layer("CURVES", curves_frame(results.values(), archive))
