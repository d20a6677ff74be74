"""microzone:calibrate"""

from __future__ import annotations

from typing import Any

from ..engine.depth.settings import CalibrationSettings
from ..engine.formats.settings import TableSettings
from ..engine.layers.settings import SelectionSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job


class Calibrate(Algorithm):
    NAME = "calibrate"
    TITLE = "Calibrate depth against f0"
    GROUP = Group.DEPTH
    TAGS = "calibration, boreholes, regression, power law, thickness, bedrock, resonance"
    HELP = """
        Fits the relation between resonance frequency and depth to bedrock, h = a·f0^b, to boreholes. Each
        borehole uses its own f0, or that of the nearest usable station.

        Boreholes need a field depth. Those with reached = 0, or a depth such as ">40", count as minimum
        depths; those with exclude = 1 are left out. Outliers are flagged in the pairs and in the report.

        With a field zone, or zone polygons, a zone gets its own relation where that predicts its boreholes
        better. Give the calibration file to the depth, depth map, section and amplification algorithms.
    """
    REFERENCE = (
        "Ibs-von Seht & Wohlenberg (1999), Microtremor measurements used to map thickness of soft sediments; "
        "García-Jerez et al. (2006), on the Zafarraya basin."
    )
    SETTINGS = (CalibrationSettings, SelectionSettings, TableSettings)

    STATIONS, BOREHOLES, ZONES, ZONE_FIELD = "STATIONS", "BOREHOLES", "ZONES", "ZONE_FIELD"
    CALIBRATION, PAIRS, REPORT = "CALIBRATION", "PAIRS", "REPORT"

    def inputs(self) -> list[Any]:
        return [
            p.table(
                self.STATIONS,
                "Stations",
                "With f0. Not needed if the boreholes have their own.",
                optional=True,
            ),
            p.table(self.BOREHOLES, "Boreholes", "With the depth to bedrock."),
            p.advanced(
                p.polygons(self.ZONES, "Geological zones", "They replace any zone field.", optional=True)
            ),
            p.advanced(
                p.field(self.ZONE_FIELD, "Zone name field", "If empty: zone, or name.", self.ZONES, True)
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.file_output(self.CALIBRATION, "Calibration", "The relation and its errors, for later steps."),
            p.layer_output(
                self.PAIRS, "Borehole pairs", "Each borehole's station, residual and use.", optional=True
            ),
            p.html_output(self.REPORT, "Calibration report", "The fit, its residuals and its tests."),
            p.number_output("A", "Coefficient a (m)"),
            p.number_output("B", "Exponent b"),
            p.number_output("A_STD", "Standard error of a (m)"),
            p.number_output("B_STD", "Standard error of b"),
            p.number_output("V0", "Surface velocity v0 (m/s)"),
            p.number_output("X", "Velocity exponent x"),
            p.number_output("N", "Boreholes on bedrock"),
            p.number_output("LOO_RMSE", "Leave-one-out error (m)"),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.formats.calibration import write_calibration
        from ..engine.formats.positions import map_crs
        from ..engine.reports.calibration import calibration_chapter
        from ..engine.steps.depth.calibrate import calibrate

        settings = job.settings(CalibrationSettings)
        stations = job.stations(self.STATIONS, placed=job.given(self.ZONES))
        boreholes = job.boreholes(
            self.BOREHOLES, None if stations is None else map_crs(stations), placed=job.given(self.ZONES)
        )
        result = calibrate(
            stations,
            boreholes,
            settings,
            zones=job.layer(self.ZONES, boreholes.crs),
            zone_field=job.text(self.ZONE_FIELD),
            compare=job.wants(self.REPORT),
            progress=job.progress,
        )
        if path := job.output_path(self.CALIBRATION):
            write_calibration(path, result.calibration)
        job.write_layer(self.PAIRS, result.pairs, style="pairs")
        if job.wants(self.REPORT):
            job.write_text(self.REPORT, calibration_chapter(result).page(job.progress.warnings))
        relation = result.calibration.pooled
        for name in ("A", "B", "A_STD", "B_STD"):
            job.set(name, getattr(relation.as_power_law(), name.lower()))
        for name in ("V0", "X", "N", "LOO_RMSE"):
            job.set(name, getattr(relation, name.lower()))
