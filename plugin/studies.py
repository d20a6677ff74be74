"""Running a study from the desktop, and showing its maps: the examples, and a rerun after review."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices

from ..examples.catalogue import prepare
from ..processing_algorithms.framework.parameters import tr
from ..processing_algorithms.microzonation import Microzonation
from .background import MAIN_JOB, EngineTask, run_main_job
from .messages import tell

if TYPE_CHECKING:
    from ..engine.formats.survey import Survey


def open_dialog(algorithm: str = MAIN_JOB, parameters: dict[str, Any] | None = None) -> None:
    import processing

    processing.execAlgorithmDialog(algorithm, parameters or {})


def parameters_of(survey: Survey) -> tuple[dict[str, Any], list[str]]:
    """The parameters of the run that made a survey, and the inputs of it that are no longer files."""
    stored, inputs = survey.settings(), survey.inputs()
    parameters: dict[str, Any] = {"OUTPUT_FOLDER": str(survey.path.parent)}
    for name, (owner, setting) in Microzonation.setting_parameters().items():
        value = stored.get(owner.SECTION, {}).get(setting.name, setting.default)
        if value is not None and setting.parse(value) != setting.default:
            parameters[name] = ", ".join(map(repr, value)) if isinstance(value, list) else value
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

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self.busy = False

    def _begin(self, notice: str) -> bool:
        if self.busy:
            tell(self.iface, tr("A run is under way. The status bar shows its progress."))
            return False
        self.busy = True
        tell(self.iface, notice)
        self.started.emit()
        return True

    def open_example(self, name: str) -> None:
        folder = Path(QgsApplication.qgisSettingsDirPath(), "microzone", "examples", name)

        def prepared(parameters: dict[str, str] | None, fault: str) -> None:
            if parameters is None:
                self._end(folder, fault)
            else:
                self._run({**parameters, "OUTPUT_FOLDER": str(folder)}, is_new=True)

        if self._begin(tr("Computing the example. Its maps will open in a minute or so.")):
            EngineTask(
                tr("Preparing the example"), lambda _: prepare(name, folder / "input"), prepared
            ).start()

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
            open_dialog(MAIN_JOB, parameters)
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

        run_main_job({**parameters, "LOAD_RESULTS": False}, ended)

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
                [(tr("Change the inputs…"), lambda: open_dialog(MAIN_JOB, parameters))] if parameters else []
            )
            tell(self.iface, fault, *again, warning=True)
        else:
            files = {tr("Report"): "report.html", tr("Map sheets"): "map.pdf", tr("Folder"): ""}
            buttons = [
                (label, _opener(folder / name)) for label, name in files.items() if (folder / name).exists()
            ]
            tell(self.iface, tr("The maps are ready."), *buttons)
        self.ended.emit(str(folder), fault)


def _opener(path: Path) -> Any:
    return lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _is_open_and_unchanged(path: Path) -> bool:
    project = QgsProject.instance()
    return bool(project.fileName()) and Path(project.fileName()).resolve() == path and not project.isDirty()
