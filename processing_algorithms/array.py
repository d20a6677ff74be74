"""A dispersion curve from the noise recorded by an array."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..engine.arrays.settings import ArraySettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job
from .framework.picking import DECISIONS, decisions_input, publish


class NoiseArray(Algorithm):
    NAME = "array"
    TITLE = "Dispersion curve from a noise array"
    GROUP = Group.SURFACE_WAVES
    TAGS = "array, dispersion, surface waves, passive, microtremor, esac, spac, f-k, capon"
    HELP = """
    Measures the Rayleigh dispersion curve of one site from simultaneous vertical recordings of noise. Give a
    recording for each sensor, named or coded as in the sensor table, or a seismograph's multichannel files
    with channel numbers as the sensors' ids.

    Windows with transients are rejected. ESAC, Capon's f-k and conventional f-k are all computed, each within
    the wavelengths that the array resolves, and drawn together in the report with their 95% intervals.

    The sensors' positions must be accurate to a few percent of their distances: a tape or a survey, not a
    hand-held GPS.
    """
    REFERENCE = "Del Cos Duthoit (2016), part III."
    SETTINGS = (ArraySettings,)

    RECORDINGS = "RECORDINGS"
    SENSORS = "SENSORS"
    LOCATION = "LOCATION"
    OUTPUT = "OUTPUT"
    ALL_METHODS = "ALL_METHODS"
    REPORT = "REPORT"

    def inputs(self) -> list[Any]:
        return [
            p.folder(
                self.RECORDINGS, "Folder of recordings", "The noise that the sensors recorded together."
            ),
            p.table(
                self.SENSORS,
                "Sensors",
                "A point layer, or a table of id, x and y, which may be local metres.",
            ),
            p.point(
                self.LOCATION,
                "Site location",
                "The middle of the array. If empty, it comes from the sensors or the headers.",
            ),
            decisions_input(self.NAME),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.table_output(
                self.OUTPUT, "Dispersion curve", "The chosen method's velocities and their uncertainty."
            ),
            p.table_output(
                self.ALL_METHODS,
                "Curves of all methods",
                "The three curves in one table, distinguished by the method field.",
                optional=True,
                by_default=False,
            ),
            p.html_output(
                self.REPORT, "Array report", "Comparison of the methods, their images and the array response."
            ),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.arrays.curve import SitePosition, concatenate
        from ..engine.formats.dispersion import dispersion_frame
        from ..engine.reports.arrays import array_report
        from ..engine.steps.surface_waves.array import array

        point = job.point(self.LOCATION, "EPSG:4326")
        sensors = job.table(self.SENSORS)
        assert sensors is not None
        source = job.path(self.RECORDINGS) or Path()
        result = array(
            source,
            sensors,
            job.settings(ArraySettings),
            position=SitePosition(*point) if point else None,
            decisions=job.path(DECISIONS),
            progress=job.progress,
        )
        every = concatenate([method.curve for method in result.methods.values()])
        job.write_layer(self.ALL_METHODS, dispersion_frame(every))
        publish(job, source, result, array_report)
