"""microzone:forward"""

from __future__ import annotations

from typing import Any

from ..engine.core.tasks import WorkerSettings, open_executor
from ..engine.formats.settings import TableSettings
from ..engine.ground.settings import ForwardSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.ground_inputs import model_input, read_model_input
from .framework.job import Job


class Forward(Algorithm):
    NAME = "forward"
    TITLE = "Curves of a layered model"
    GROUP = Group.GROUND
    TAGS = "forward, dispersion, rayleigh, love, ellipticity, hvsr, diffuse field, transfer function, geopsy"
    HELP = """
        Computes the dispersion curves, Rayleigh ellipticity, surface-wave H/V and SH transfer function of
        layered models.

        In the table, quantity is rayleigh or love (phase velocity in m/s), ellipticity (positive when
        retrograde), hv, sh (amplitude, surface over outcropping bedrock) or, if asked for, diffuse (H/V of a
        diffuse field). Modes count from 0, and the value is empty where a mode does not exist.

        Modes are counted, not searched for in steps, so buried slow layers and stiff crusts need no tuning.
        The first run on a computer takes some seconds longer, to compile the solver.
    """
    REFERENCE = (
        "García-Jerez et al. (2006), Characterization of the sedimentary cover of the Zafarraya basin, eqs. "
        "7-9. Diffuse field: Sánchez-Sesma et al. (2011) and García-Jerez et al. (2016)."
    )
    SETTINGS = (ForwardSettings, WorkerSettings, TableSettings)
    REQUIRES = ("numba",)

    OUTPUT, PEAKS, REPORT, FIGURE = "OUTPUT", "PEAKS", "REPORT", "FIGURE"

    def inputs(self) -> list[Any]:
        return [model_input()]

    def outputs(self) -> list[Any]:
        return [
            p.table_output(self.OUTPUT, "Model curves", "With model, quantity, mode, frequency and value."),
            p.table_output(
                self.PEAKS, "Model peaks", "Each model's Vs30 and its peak by each theory.", True, False
            ),
            p.html_output(self.REPORT, "Report", "The figure and the peaks."),
            p.file_output(
                self.FIGURE, "Figure", "The profiles and curves.", ("png", "pdf", "svg"), True, False
            ),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.reports.figures import save_figure
        from ..engine.reports.ground_forward import forward_figure, forward_report
        from ..engine.steps.ground.forward import forward

        settings, models = job.settings(ForwardSettings), read_model_input(job)
        with open_executor(job.settings(WorkerSettings).workers) as executor:
            result = forward(models, settings, progress=job.progress.part(0, 0.8), executor=executor)
        job.write_layer(self.OUTPUT, result.frame())
        job.write_layer(self.PEAKS, result.peaks)
        if job.wants(self.REPORT):
            job.write_text(self.REPORT, forward_report(result))
        if path := job.output_path(self.FIGURE):
            save_figure(forward_figure(result), path)
