"""Running a study from the desktop, and showing its maps: a new one, an example, or a rerun."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication, QgsProcessingUtils, QgsProject
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices

from ..engine.core.progress import Progress
from ..engine.core.settings import Description, Settings
from ..engine.study.settings import SECTIONS, STAGES, Sections
from ..examples.catalogue import prepare
from ..processing_algorithms.framework.parameters import tr
from ..processing_algorithms.microzonation import Microzonation
from .background import EngineTask, RunFeedback, run_algorithm
from .messages import Button, tell

if TYPE_CHECKING:
    from ..engine.formats.survey import Survey

MAIN_JOB = "microzone:microzonation"
#: Settings that the main job takes only from a file, named as if they were parameters.
_FILE_ONLY = {
    f"{owner.SECTION}_{setting.name}".upper(): (owner, setting)
    for owner in SECTIONS.values()
    if owner not in STAGES
    for setting in owner.describe()
}


def study_settings() -> dict[str, tuple[type[Settings], Description]]:
    return Microzonation.setting_parameters() | _FILE_ONLY


def as_parameters(sections: Sections) -> dict[str, Any]:
    """The settings that differ from their defaults."""
    parameters = {}
    for name, (owner, setting) in study_settings().items():
        value = setting.parse(sections.get(owner.SECTION, {}).get(setting.name, setting.default))
        if value != setting.default:
            parameters[name] = ", ".join(map(repr, value)) if isinstance(value, tuple) else value
    return parameters


def as_sections(parameters: dict[str, Any]) -> dict[str, dict[str, Any]]:
    sections: dict[str, dict[str, Any]] = {}
    for name, (owner, setting) in study_settings().items():
        if name in parameters:
            sections.setdefault(owner.SECTION, {})[setting.name] = parameters[name]
    return sections


def _for_the_algorithm(parameters: dict[str, Any]) -> dict[str, Any]:
    own = {name: value for name, value in parameters.items() if name not in _FILE_ONLY}
    if others := as_sections({name: parameters[name] for name in parameters.keys() - own.keys()}):
        own["SETTINGS"] = QgsProcessingUtils.generateTempFilename("settings.json")
        Path(own["SETTINGS"]).write_text(json.dumps(others), "utf-8")
    return {**own, "LOAD_RESULTS": False}


def open_dialog(algorithm: str, parameters: dict[str, Any] | None = None) -> None:
    import processing

    processing.execAlgorithmDialog(algorithm, parameters or {})


def parameters_of(survey: Survey) -> tuple[dict[str, Any], list[str]]:
    """The parameters of the run that made a survey, and the inputs of it that are no longer files."""
    inputs = survey.inputs()
    parameters = {"OUTPUT_FOLDER": str(survey.path.parent), **as_parameters(survey.settings())}
    found = {role: path for role, path in inputs.items() if path and Path(path.split("|")[0]).exists()}
    for role, path in found.items():
        if role.startswith("basemap"):
            parameters.setdefault("BASEMAP", []).append(path)
        else:
            parameters[role.upper()] = path
    return parameters, [role for role in inputs if role not in found]


class Studies(QObject):
    """One run at a time."""

    started = pyqtSignal()
    #: The output folder, and the cause of failure or nothing.
    ended = pyqtSignal(str, str)
    progressed = pyqtSignal(float)
    #: A message, and whether it is a warning.
    said = pyqtSignal(str, bool)
    #: These parameters are to be shown to the user, who has to change them.
    correction_needed = pyqtSignal(object)

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self.busy = False
        self._feedback = RunFeedback()
        self._remarks: list[str] = []

    def _begin(self, notice: str) -> bool:
        if self.busy:
            tell(self.iface, tr("A run is under way. The status bar shows its progress."))
            return False
        self.busy, self._feedback, self._remarks = True, RunFeedback(), []
        self._feedback.progressChanged.connect(self.progressed)
        self._feedback.said.connect(self.said)
        tell(self.iface, notice)
        self.started.emit()
        return True

    def run(self, parameters: dict[str, Any]) -> None:
        if self._begin(tr("Computing the study. You can go on working.")):
            self._run(parameters, is_new=True)

    def cancel(self) -> None:
        self._feedback.cancel()

    def open_example(self, name: str) -> None:
        folder = Path(QgsApplication.qgisSettingsDirPath(), "microzone", "examples", name)

        def write_input(progress: Progress) -> dict[str, str]:
            parameters = prepare(name, folder / "input", progress)
            self._remarks += progress.warnings
            return parameters

        def prepared(parameters: dict[str, str] | None, fault: str) -> None:
            if parameters is None:
                self._end(folder, fault)
            else:
                self._run({**parameters, "OUTPUT_FOLDER": str(folder)}, is_new=True)

        if self._begin(tr("Computing the example. Its maps will open in a minute or so.")):
            EngineTask(tr("Preparing the example"), write_input, prepared).start()

    def rerun(self, survey: Survey) -> None:
        """Run a survey again as it was run last, so that the maps follow the decisions made since."""
        parameters, lost = parameters_of(survey)
        if lost:
            notice = tr(
                "The last run's {} came from a selection, a temporary layer or a file that has moved."
            )
            tell(
                self.iface,
                f"{notice.format(', '.join(lost))} {tr('Give them again, and run.')}",
                warning=True,
            )
            self.correction_needed.emit(parameters)
            self.ended.emit(str(survey.path.parent), "")
        elif self._begin(tr("Updating the maps. Stations that have not changed are not processed again.")):
            self._run(parameters, is_new=False)

    def _run(self, parameters: dict[str, Any], is_new: bool) -> None:
        from ..processing_algorithms.cartography.project import PROJECT_FILE

        folder, project = Path(parameters["OUTPUT_FOLDER"]).resolve(), QgsProject.instance()
        was_open = _is_open_and_unchanged(folder / PROJECT_FILE)

        def ended(_: Any, fault: str) -> None:
            try:
                if not fault:
                    untouched = _is_open_and_unchanged(folder / PROJECT_FILE) or not project.count()
                    self._show(folder, was_open and untouched, is_new)
            except Exception as error:  # the results are whole even if they cannot be shown
                fault = fault or tr("The results are in {}, but did not open: {}").format(folder, error)
            self._end(folder, fault, parameters)

        algorithm = QgsApplication.processingRegistry().createAlgorithmById(MAIN_JOB)
        run_algorithm(algorithm, _for_the_algorithm(parameters), self._feedback, ended)

    def _show(self, folder: Path, as_project: bool, is_new: bool) -> None:
        from ..processing_algorithms.cartography.project import PROJECT_FILE, load_folder

        project, canvas = QgsProject.instance(), self.iface.mapCanvas()
        view, crs = canvas.extent(), canvas.mapSettings().destinationCrs()
        if as_project:
            project.read(str(folder / PROJECT_FILE))
        else:
            # The layouts stay in project.qgz: here they would lose their layers at the next run.
            group = load_folder(folder, project)
            layers = [node.layer() for node in group.findLayers() if node.isVisible() and node.layer()]
            if is_new and layers:
                canvas.setDestinationCrs(project.crs())
                view = canvas.mapSettings().layerExtentToOutputExtent(layers[0], layers[0].extent())
                for layer in layers[1:]:
                    view.combineExtentWith(
                        canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
                    )
                view.scale(1.15)
        if is_new or canvas.mapSettings().destinationCrs() == crs:
            canvas.setExtent(view)
        canvas.refresh()

    def _end(self, folder: Path, fault: str, parameters: dict[str, Any] | None = None) -> None:
        self.busy = False
        if fault:
            again = (
                [(tr("Change the inputs…"), lambda: self.correction_needed.emit(parameters))]
                if parameters
                else []
            )
            tell(self.iface, fault, *again, warning=True)
        else:
            tell(self.iface, " ".join([tr("The maps are ready."), *self._remarks]), *result_buttons(folder))
        self.ended.emit(str(folder), fault)


def result_buttons(folder: Path) -> list[Button]:
    report = "report.pdf" if (folder / "report.pdf").exists() else "report.html"
    files = {tr("Report"): report, tr("Map sheets"): "map.pdf", tr("Folder"): ""}
    return [(label, _opener(folder / name)) for label, name in files.items() if (folder / name).exists()]


def _opener(path: Path) -> Any:
    return lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _is_open_and_unchanged(path: Path) -> bool:
    project = QgsProject.instance()
    return bool(project.fileName()) and Path(project.fileName()).resolve() == path and not project.isDirty()
