"""The main job."""

from __future__ import annotations

from dataclasses import replace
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
from ..engine.core.settings import Description
from ..engine.formats.atomic import scratch_folder
from ..engine.study.settings import STAGES
from .framework import parameters as p
from .framework.algorithm import Group
from .framework.job import Job
from .framework.layer_lists import layer_copies, layer_list
from .framework.study_dialog import toolbox_dialog
from .framework.study_inputs import StudyAlgorithm, further_inputs, measurement_inputs

#: Each output's kind, label and place in the folder.
_OUTPUTS = {
    "OUTPUT_STATIONS": (QgsProcessingOutputVectorLayer, "Stations", "survey.gpkg|layername=stations"),
    "OUTPUT_BOREHOLES": (QgsProcessingOutputVectorLayer, "Boreholes", "survey.gpkg|layername=boreholes"),
    "OUTPUT_PROFILES": (QgsProcessingOutputVectorLayer, "Vs profiles", "survey.gpkg|layername=profiles"),
    "OUTPUT_MICROZONES": (QgsProcessingOutputVectorLayer, "Microzones", "survey.gpkg|layername=microzones"),
    "OUTPUT_BUILDINGS": (QgsProcessingOutputVectorLayer, "Buildings", "survey.gpkg|layername=buildings"),
    "FITTED_PROFILES": (
        QgsProcessingOutputVectorLayer,
        "Profiles fitted to H/V",
        "survey.gpkg|layername=fitted_profiles",
    ),
    "CURVES": (QgsProcessingOutputVectorLayer, "H/V curves", "survey.gpkg|layername=curves"),
    **{
        (entry.stems[0] + ending).upper(): (
            QgsProcessingOutputRasterLayer,
            quantity(entry.name + ending).label,
            f"{entry.stems[0]}{ending}.tif",
        )
        for entry in PRODUCTS
        if "*" not in entry.stems[0]
        for ending in (BOUNDS if entry.interval else BOUNDS[:1])
    },
    "OUTPUT_CALIBRATION": (QgsProcessingOutputFile, "Calibration", "calibration.json"),
    "GROUND_MODEL": (QgsProcessingOutputFile, "Ground model", "ground_model.json"),
    "REPORT": (QgsProcessingOutputHtml, "Report", "report.html"),
    "REPORT_PDF": (QgsProcessingOutputFile, "Printed report", "report.pdf"),
    "PROJECT": (QgsProcessingOutputFile, "QGIS project", "project.qgz"),
    "MAP": (QgsProcessingOutputFile, "Map sheets", "map.pdf"),
}
_ESSENTIAL = {"CRS", "RELATION", "CELL_SIZE", "ROCK_PGA", "MAP_TITLE"}


class Microzonation(StudyAlgorithm):
    NAME = "microzonation"
    TITLE = "Microzonation (all steps)"
    GROUP = Group.MAIN
    TAGS = "microzonation, hvsr, bedrock, depth, amplification, vs30, report, workflow"
    HELP = """
    Turns a survey into maps of resonance frequency, bedrock depth and amplification, with a report, a QGIS
    project and map sheets.

    Give the stations, and their recordings unless the table already has a column f0. Depth needs boreholes,
    Vs profiles, a stored calibration or a published relation; with none of them, only the frequency maps are
    made. Vs profiles narrow the intervals of amplification and Vs30 more than anything else.

    A station that fails is listed with its cause, and the rest are processed. Running again into the same
    folder reuses the stations that have not changed and keeps the decisions made in the review panel.

    A variogram or transform that you set by hand applies to the depth map. Plugins > Microzone >
    Microzonation (all steps) opens a guided dialog for this job, which shows how each table is read.
    """
    REFERENCE = "Ibs-von Seht & Wohlenberg (1999); SESAME (2004); García-Jerez et al. (2006)."
    SETTINGS = STAGES

    OUTPUT_FOLDER = "OUTPUT_FOLDER"

    _loads: tuple[Path, MapSettings] | None = None

    @classmethod
    def is_essential(cls, name: str, setting: Description) -> bool:
        return name in _ESSENTIAL

    def inputs(self) -> list[Any]:
        sections = p.lines("SECTIONS", "Section lines", "A cross-section is drawn along each.", True)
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
            *measurement_inputs(),
            p.folder(
                "MOTIONS",
                "Accelerograms",
                "A folder or file. They, or a rock PGA, add the earthquake response.",
                True,
            ),
            p.table(
                "BUILDINGS", "Buildings", "With storeys or height. Each is screened for resonance.", True
            ),
            *map(p.advanced, (*further_inputs(), sections)),
            p.advanced(layer_list("BASEMAP", "Base map", "Rasters or vector layers, drawn under every map.")),
            p.advanced(
                p.file("LOGO", "Logo", "A PNG, JPEG or SVG picture for the sheets and the report.", "", True)
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.flag("LOAD_RESULTS", "Add the maps to the project", "In the desktop, when the run ends.", True),
            p.folder_output(
                self.OUTPUT_FOLDER, "Folder for the results", "Earlier results in it are replaced."
            ),
            *(kind(name, p.tr(label)) for name, (kind, label, _) in _OUTPUTS.items()),
        ]

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return toolbox_dialog(self, parent)

    def execute(self, job: Job) -> None:
        from ..engine.formats.survey import Survey
        from ..engine.workflow import run_study
        from .cartography.project import write_project
        from .cartography.report_pdf import print_report

        inputs, settings = self.read_study(job)
        folder = job.required_output(self.OUTPUT_FOLDER)
        with scratch_folder() as scratch:
            base = layer_copies(job, scratch, "BASEMAP")
            written = run_study(
                replace(inputs, basemap=tuple(layer.address for layer in base)),
                folder,
                settings,
                progress=job.progress,
                cartographer=lambda staging, progress: write_project(
                    staging, settings[MapSettings], progress, base, inputs.logo
                ),
                printer=print_report,
            )
        absent = {"OUTPUT_BOREHOLES": inputs.boreholes is None, "CURVES": inputs.recordings is None}
        layers = Survey(folder / "survey.gpkg").layers()
        absent |= {f"OUTPUT_{layer.upper()}": layer not in layers for layer in ("microzones", "buildings")}
        absent |= {
            "OUTPUT_PROFILES": "profiles" not in layers,
            "FITTED_PROFILES": "fitted_profiles" not in layers,
        }
        for name, (_, _, place) in _OUTPUTS.items():
            exists = folder / place.split("|")[0] in written and not absent.get(name)
            job.set(name, str(folder / place) if exists else None)
        self._loads = (folder, settings[MapSettings]) if job.flag("LOAD_RESULTS") else None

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
