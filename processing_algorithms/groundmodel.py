"""microzone:groundmodel"""

from __future__ import annotations

from typing import Any

from ..engine.core.errors import InputError
from ..engine.core.tasks import WorkerSettings
from ..engine.depth.settings import CalibrationSettings, RelationSettings
from ..engine.formats.settings import TableSettings
from ..engine.ground.settings import ColumnSettings, HalfSpaceSettings, SiteClassSettings
from ..engine.inversion.settings import CurveFitSettings
from ..engine.layers.settings import SelectionSettings
from ..engine.mapping.settings import InterpolationSettings
from .framework import parameters as p
from .framework.algorithm import Group
from .framework.job import Job
from .framework.study_inputs import StudyAlgorithm, further_inputs, measurement_inputs

_RASTERS = {"DEPTH": "depth", "LOWER": "depth_p05", "UPPER": "depth_p95"}


class TownGround(StudyAlgorithm):
    NAME = "groundmodel"
    TITLE = "Ground model"
    GROUP = Group.GROUND
    TAGS = "ground model, vs, profile, velocity, depth, kriging, uncertainty, downhole"
    HELP = """
        Combines f0, boreholes and Vs profiles into one model of the ground: the column at every place, and
        how certain it is. This is the model of the main job. The algorithms for depth, sections,
        amplification, site class, earthquake response and microzones all read it.

        f0 beside a borehole measures the mean velocity, and a profile measures its shape. Both vary across
        the area, but not across faults or geological zones. A profile that stops in soil is continued down to
        the bedrock that f0 gives.

        The Vs of the bedrock, Q and density stay uncertain until a profile or a setting gives them. The
        report says which unknown matters most, and checks each profile against f0 and against the others.
    """
    REFERENCE = "Ibs-von Seht & Wohlenberg (1999); Adly et al. (2017)."
    SETTINGS = (
        *(ColumnSettings, HalfSpaceSettings, SiteClassSettings, CalibrationSettings, RelationSettings),
        *(InterpolationSettings, SelectionSettings, CurveFitSettings, TableSettings, WorkerSettings),
    )

    def inputs(self) -> list[Any]:
        further = [
            each if each.name() in ("CALIBRATION", "BARRIERS") else p.advanced(each)
            for each in further_inputs()
        ]
        return [
            p.table("STATIONS", "Stations", "Points or a table with f0."),
            *measurement_inputs(),
            *further,
            p.advanced(
                p.table("CURVES", "H/V curves", "The stations' curves, if they are to be fitted.", True)
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.file_output("OUTPUT", "Ground model", "The model with its maps, for the other algorithms."),
            p.layer_output("OUTPUT_STATIONS", "Stations", "With depth, amplification, Vs30 and class.", True),
            p.layer_output("OUTPUT_PROFILES", "Profiles", "Each with its Vs30 and its checks.", True, False),
            p.layer_output(
                "FITTED_PROFILES",
                "Profiles fitted to H/V",
                "With their misfit; usable as profiles.",
                True,
                False,
            ),
            p.raster_output("DEPTH", "Depth to bedrock", "The median estimate, in metres.", True),
            p.raster_output("LOWER", "Depth, lower bound (5%)", "The 5th percentile.", True, False),
            p.raster_output("UPPER", "Depth, upper bound (95%)", "The 95th percentile.", True, False),
            p.html_output("REPORT", "Report", "The columns, the assumptions and the checks."),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.formats.curves import read_curves
        from ..engine.formats.ground_model import write_ground_model
        from ..engine.reports.ground_model import ground_model_chapter
        from ..engine.workflow import model_ground

        inputs, settings = self.read_study(job)
        curves = job.table("CURVES")
        if not settings[CurveFitSettings].fit_curves and (curves is not None or job.wants("FITTED_PROFILES")):
            raise InputError("H/V curves are used only to fit profiles. Turn on Fit the whole H/V curves.")
        given = None if curves is None else read_curves(curves, job.progress)
        study = model_ground(inputs, settings, job.progress.part(0, 0.9), given)
        if study.town and study.checks:
            write_ground_model(job.required_output("OUTPUT"), study.town.model)
            job.write_layer("OUTPUT_STATIONS", study.stations, style="vs30_points")
            job.write_layer("OUTPUT_PROFILES", study.layers().get("profiles"), style="vs30_points")
            job.write_layer("FITTED_PROFILES", study.layers().get("fitted_profiles"))
            for name, stem in _RASTERS.items():
                job.write_raster(name, study.rasters.get(stem))
            if job.wants("REPORT"):
                job.write_text(
                    "REPORT", ground_model_chapter(study.checks, study.stations).page(job.progress.warnings)
                )
