"""microzone:siteresponse"""

from __future__ import annotations

from typing import Any

from ..engine.catalogue.products import quantity
from ..engine.core.errors import InputError
from ..engine.core.tasks import WorkerSettings, open_executor
from ..engine.formats import atomic
from ..engine.formats.settings import TableSettings
from ..engine.ground.response.settings import ITALIAN_BANDS, ResponseSettings, band_name
from ..engine.layers.settings import SelectionSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.ground_inputs import (
    MODEL,
    STATIONS,
    ground_model_input,
    model_input,
    read_model_input,
    read_town,
)
from .framework.job import Job

_MAPS = (*map(band_name, ITALIAN_BANDS), "pga", "response_warning")


class SiteResponse(Algorithm):
    NAME = "siteresponse"
    TITLE = "Earthquake response"
    GROUP = Group.GROUND
    TAGS = "amplification factor, fa, equivalent linear, shake, response spectrum, pga, rvt"
    HELP = """
        Computes the equivalent-linear 1-D response of layered models to earthquake shaking: peak
        acceleration, response spectra, amplification factors (FA), and strain with depth.

        Give accelerograms, or a peak acceleration on rock alone: the rock spectrum is then the input, by
        random vibration theory. With both, the accelerograms are scaled to that peak.

        With a ground model, FA and PGA are also mapped, with 90% intervals. The tables are then of the
        stations' columns, or else of a shallow, a typical and a deep one.

        The model table may add the columns plasticity (%), ocr, water_table (m) and curves. Otherwise
        the settings apply, and the report lists them as assumed.

        A run that has not converged, or whose strain passes 1%, says so in the field flag. Do not design with
        it. The first run on a computer takes some seconds longer, to compile the solver.
    """
    REFERENCE = "Kramer (1996), Geotechnical Earthquake Engineering, section 7.2; Darendeli (2001)."
    SETTINGS = (ResponseSettings, WorkerSettings, SelectionSettings, TableSettings)
    REQUIRES = ("numba",)

    MOTIONS, TARGET, SOIL_CURVES = "MOTIONS", "TARGET", "SOIL_CURVES"
    OUTPUT, SPECTRA, MEANS, MEAN_SPECTRA = "OUTPUT", "SPECTRA", "MEANS", "MEAN_SPECTRA"
    STRAINS, ACCELEROGRAMS, REPORT = "STRAINS", "ACCELEROGRAMS", "REPORT"

    def inputs(self) -> list[Any]:
        return [
            model_input(optional=True),
            ground_model_input("In place of a velocity model, for maps."),
            p.advanced(
                p.table(STATIONS, "Stations", "With a ground model: the places of the tables' columns.", True)
            ),
            p.folder(
                self.MOTIONS,
                "Accelerograms",
                "A folder, or the path of one file or zip: PEER AT2, ESM/ITACA, K-NET/KiK-net, SHAKE cards, "
                "miniSEED, SAC, or text with one or two columns.",
                optional=True,
            ),
            p.advanced(
                p.table(
                    self.TARGET,
                    "Your own rock spectrum",
                    "A table with period (s) and psa (g), in place of a code's.",
                    optional=True,
                )
            ),
            p.advanced(
                p.table(
                    self.SOIL_CURVES,
                    "Your own soil curves",
                    "A table with curves (a name), strain (%), modulus (G/Gmax) and damping (%). A layer "
                    "names its curves in the model's column curves.",
                    optional=True,
                )
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.table_output(self.OUTPUT, "Response", "PGA, FA and peak strain of each model and motion."),
            p.table_output(self.SPECTRA, "Response spectra", "Of each model and motion, in g.", True),
            p.table_output(
                self.MEANS, "Mean response", "Each model's log-means, and its fitted and code spectrum.", True
            ),
            p.table_output(
                self.MEAN_SPECTRA, "Mean spectra", "Log-mean, fitted and code spectra by period.", True, False
            ),
            p.table_output(
                self.STRAINS,
                "Strain with depth",
                "Strain, stress, modulus and damping by sublayer.",
                True,
                False,
            ),
            p.folder_output(
                self.ACCELEROGRAMS,
                "Surface accelerograms",
                "A CSV file for each model and motion.",
                True,
                False,
            ),
            *(
                p.raster_output(stem.upper(), quantity(stem).label, "Needs a ground model.", True)
                for stem in _MAPS
            ),
            p.folder_output(
                "OUTPUT_FOLDER", "Folder for all rasters", "Every band and PGA, with bounds.", True, False
            ),
            p.html_output(self.REPORT, "Report", "The factors, the spectra, the input and the assumptions."),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.formats.motions import read_soil_curves
        from ..engine.reports.earthquake import siteresponse_chapter, town_response_chapter
        from ..engine.steps.ground.shaking import input_motions
        from ..engine.steps.ground.siteresponse import siteresponse
        from ..engine.steps.ground.townresponse import station_models, town_response

        town, stations, mapped = read_town(job, MODEL, self.SOIL_CURVES), job.stations(STATIONS), None
        if not town and (stations is not None or not job.given(MODEL)):
            raise InputError(
                "Give a velocity model, or else a ground model. Stations go with a ground model."
            )
        settings, table = job.settings(ResponseSettings), job.table(self.SOIL_CURVES)
        curves = () if table is None else read_soil_curves(table)
        shaking = input_motions(
            job.path(self.MOTIONS), settings, target=job.table(self.TARGET), progress=job.progress
        )
        with open_executor(job.settings(WorkerSettings).workers) as executor:
            if town is None:
                models = read_model_input(job, soil=True)
            else:
                progress = job.progress.part(0, 0.6)
                mapped = town_response(town, None, shaking, settings, progress=progress, executor=executor)
                models = (
                    list(mapped.examples.models)
                    if stations is None
                    else station_models(town, stations, progress.part(1, 1))
                )
            result = siteresponse(
                models,
                shaking,
                settings,
                curves,
                records=job.wants(self.ACCELEROGRAMS),
                progress=job.progress.part(0.6 if town else 0, 0.8),
                executor=executor,
            )
        job.write_layer(self.OUTPUT, result.results)
        for name in (self.SPECTRA, self.MEANS, self.MEAN_SPECTRA, self.STRAINS):
            if job.wants(name):
                job.write_layer(name, getattr(result, name.lower()))
        if folder := job.output_path(self.ACCELEROGRAMS):
            taken: set[str] = set()
            for name, frame in result.accelerograms():
                job.progress.check()
                text = frame.to_csv(index=False, float_format="%.8g")
                atomic.write_text(folder / f"{atomic.safe_file_name(f'surface_{name}', taken)}.csv", text)
        if mapped:
            for stem in _MAPS:
                job.write_raster(stem.upper(), mapped.rasters[stem])
            job.write_rasters("OUTPUT_FOLDER", mapped.rasters)
        if job.wants(self.REPORT):
            chapter = (
                town_response_chapter(mapped, with_maps=True) if mapped else siteresponse_chapter(result)
            )
            job.write_text(self.REPORT, chapter.page(job.progress.warnings))
