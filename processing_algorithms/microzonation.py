"""The main job."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProject,
)

from ..engine.catalogue.map_settings import MapSettings
from ..engine.catalogue.products import BOUNDS, PRODUCTS, quantity
from ..engine.core.settings import Description, Settings
from ..engine.formats.settings import TableSettings
from ..engine.study.settings import STAGES, StudySettings, read_settings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job

#: Each output's kind, label and place in the folder.
_OUTPUTS = {
    "OUTPUT_STATIONS": (QgsProcessingOutputVectorLayer, "Stations", "survey.gpkg|layername=stations"),
    "OUTPUT_BOREHOLES": (QgsProcessingOutputVectorLayer, "Boreholes", "survey.gpkg|layername=boreholes"),
    "CURVES": (QgsProcessingOutputVectorLayer, "H/V curves", "survey.gpkg|layername=curves"),
    **{
        (entry.stems[0] + ending).upper(): (
            QgsProcessingOutputRasterLayer,
            quantity(entry.name + ending).label,
            f"{entry.stems[0]}{ending}.tif",
        )
        for entry in PRODUCTS
        for ending in (BOUNDS if entry.interval else BOUNDS[:1])
    },
    "OUTPUT_CALIBRATION": (QgsProcessingOutputFile, "Calibration", "calibration.json"),
    "REPORT": (QgsProcessingOutputHtml, "Report", "report.html"),
    "PROJECT": (QgsProcessingOutputFile, "QGIS project", "project.qgz"),
    "MAP": (QgsProcessingOutputFile, "Map sheets", "map.pdf"),
}
_ESSENTIAL = {"CRS", "RELATION", "CELL_SIZE", "MAP_TITLE"}


class Microzonation(Algorithm):
    NAME = "microzonation"
    TITLE = "Microzonation (all steps)"
    GROUP = Group.MAIN
    TAGS = "microzonation, hvsr, bedrock, depth, amplification, vs30, report, workflow"
    HELP = """
    Turns a survey into maps of resonance frequency, bedrock depth and amplification, with a report, a QGIS
    project and map sheets.

    Give the stations, and their recordings unless the table already has a column f0. Depth needs boreholes,
    a stored calibration or a published relation; with none of them, only the frequency maps are made.

    A station that fails is listed with its cause, and the rest are processed. Running again into the same
    folder reuses the stations that have not changed and keeps the decisions made in the review panel.

    A variogram or transform that you set by hand applies to the depth map.
    """
    REFERENCE = "Ibs-von Seht & Wohlenberg (1999); SESAME (2004); García-Jerez et al. (2006)."
    SETTINGS = STAGES

    OUTPUT_FOLDER = "OUTPUT_FOLDER"

    _loads: tuple[Path, MapSettings] | None = None

    @classmethod
    def parameter_name(cls, owner: type[Settings], setting: Description) -> str:
        return (f"{owner.SECTION}_method" if setting.name == "method" else setting.name).upper()

    @classmethod
    def is_essential(cls, name: str, setting: Description) -> bool:
        return name in _ESSENTIAL

    def inputs(self) -> list[Any]:
        extras = [
            p.file(
                "CALIBRATION",
                "Stored calibration",
                "A calibration.json, in place of a fit to the boreholes.",
                "json",
                True,
            ),
            p.polygons(
                "ZONES",
                "Geological zones",
                "Named by a field zone or name. Each may get its own relation.",
                True,
            ),
            p.raster(
                "DEM", "Terrain model", "Gives bedrock elevation, and guides the depth map if it helps.", True
            ),
            p.lines("BARRIERS", "Faults", "Lines that interpolation does not cross.", True),
            p.polygons("AREA", "Study area", "The maps are clipped to it.", True),
            p.lines("SECTIONS", "Section lines", "A cross-section is drawn along each.", True),
            p.file(
                "SETTINGS",
                "Settings file",
                "JSON, as for the command line. A value changed here overrides it.",
                "json",
                True,
            ),
        ]
        return [
            p.table(
                "STATIONS",
                "Stations",
                "Names and positions. Not needed if the recordings carry positions.",
                True,
            ),
            p.folder(
                "RECORDINGS", "Folder of recordings", "Noise recordings, or Geopsy or Grilla results.", True
            ),
            p.table("BOREHOLES", "Boreholes", "Positions and depths to bedrock.", True),
            *map(p.advanced, extras),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.flag("LOAD_RESULTS", "Add the maps to the project", "In the desktop, when the run ends.", True),
            p.folder_output(
                self.OUTPUT_FOLDER, "Folder for the results", "Earlier results in it are replaced."
            ),
            *(kind(name, p.tr(label)) for name, (kind, label, _) in _OUTPUTS.items()),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.study.inputs import TABLE_ROLES, StudyInputs
        from ..engine.workflow import run_study
        from .cartography.project import write_project

        settings = self._settings(job)
        inputs = StudyInputs(
            **{role: job.table(role.upper()) for role in TABLE_ROLES},  # type: ignore[arg-type]
            recordings=job.path("RECORDINGS"),
            calibration=job.path("CALIBRATION"),
            dem=job.raster_path("DEM"),
        )
        folder = job.required_output(self.OUTPUT_FOLDER)
        written = run_study(
            inputs,
            folder,
            settings,
            progress=job.progress,
            cartographer=lambda staging, progress: write_project(staging, settings[MapSettings], progress),
        )
        absent = {"OUTPUT_BOREHOLES": inputs.boreholes is None, "CURVES": inputs.recordings is None}
        for name, (_, _, place) in _OUTPUTS.items():
            exists = folder / place.split("|")[0] in written and not absent.get(name)
            job.set(name, str(folder / place) if exists else None)
        self._loads = (folder, settings[MapSettings]) if job.flag("LOAD_RESULTS") else None

    @staticmethod
    def _settings(job: Job) -> StudySettings:
        """A dialog passes every default, so only values that differ from it override the settings file."""
        file = job.path("SETTINGS")
        changed = {}
        for kind in STAGES:
            described = {setting.name: setting for setting in kind.describe()}
            given = job.given_settings(kind).items()
            changed[kind.SECTION] = {
                name: value
                for name, value in given
                if described[name].parse(value) != described[name].default
            }
        settings = StudySettings(read_settings(file) if file else {}, changed)
        job.table_settings = settings[TableSettings]
        return settings

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        from qgis import utils

        from .cartography.main_thread import is_main_thread

        if (
            self._loads
            and utils.iface is not None
            and context.project() is QgsProject.instance()
            and is_main_thread()
        ):
            from .cartography.project import load_folder
            from .cartography.workspace import only_warn

            with only_warn(feedback.pushWarning, "The layers in the open project"):
                load_folder(self._loads[0], context.project(), self._loads[1])
        return {}
