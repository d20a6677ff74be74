"""microzone:siteresponse"""

from __future__ import annotations

from typing import Any

from ..engine.core.tasks import WorkerSettings, open_executor
from ..engine.formats import atomic
from ..engine.formats.settings import TableSettings
from ..engine.ground.response.settings import ResponseSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.ground_inputs import model_input, read_model_input
from .framework.job import Job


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

        The model table may add the columns plasticity (%), ocr, water_table (m) and curves. Otherwise
        the settings apply, and the report lists them as assumed.

        A run that has not converged, or whose strain passes 1%, says so in the field flag. Do not design with
        it. The first run on a computer takes some seconds longer, to compile the solver.
    """
    REFERENCE = "Kramer (1996), Geotechnical Earthquake Engineering, section 7.2; Darendeli (2001)."
    SETTINGS = (ResponseSettings, WorkerSettings, TableSettings)
    REQUIRES = ("numba",)

    MOTIONS, TARGET, SOIL_CURVES = "MOTIONS", "TARGET", "SOIL_CURVES"
    OUTPUT, SPECTRA, MEANS, MEAN_SPECTRA = "OUTPUT", "SPECTRA", "MEANS", "MEAN_SPECTRA"
    STRAINS, ACCELEROGRAMS, REPORT = "STRAINS", "ACCELEROGRAMS", "REPORT"

    def inputs(self) -> list[Any]:
        return [
            model_input(),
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
            p.html_output(self.REPORT, "Report", "The factors, the spectra, the input and the assumptions."),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.formats.motions import read_soil_curves
        from ..engine.reports.earthquake import siteresponse_chapter
        from ..engine.steps.ground.shaking import input_motions
        from ..engine.steps.ground.siteresponse import siteresponse

        models = read_model_input(job, soil=True)
        settings, table = job.settings(ResponseSettings), job.table(self.SOIL_CURVES)
        curves = () if table is None else read_soil_curves(table)
        shaking = input_motions(
            job.path(self.MOTIONS), settings, target=job.table(self.TARGET), progress=job.progress
        )
        with open_executor(job.settings(WorkerSettings).workers) as executor:
            result = siteresponse(
                models,
                shaking,
                settings,
                curves,
                records=job.wants(self.ACCELEROGRAMS),
                progress=job.progress.part(0, 0.7),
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
        if job.wants(self.REPORT):
            job.write_text(self.REPORT, siteresponse_chapter(result).page(job.progress.warnings))
