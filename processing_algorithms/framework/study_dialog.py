"""The main job's dialog in the toolbox, and what the guided dialog shares with it."""

from __future__ import annotations

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QStandardPaths
from qgis.PyQt.QtGui import QGuiApplication

from ...engine.core.settings import Settings
from .parameters import is_advanced, tr

if TYPE_CHECKING:
    from .algorithm import Algorithm

#: The heading of each section of settings. One that is not listed is headed by its own name.
_TOPICS = {
    "tables": "Reading tables",
    "recordings": "Reading recordings",
    "hvsr": "H/V processing",
    "selection": "Stations to use",
    **dict.fromkeys(("calibration", "relation"), "Depth from f0"),
    **dict.fromkeys(("interpolation", "probability"), "Interpolation"),
    **dict.fromkeys(("profiles", "curve_fit", "column"), "Ground model"),
    **dict.fromkeys(("amplification", "siteclass"), "Amplification and site class"),
    "response": "Earthquake response",
    "sections": "Cross-sections",
    "zoning": "Microzones",
    "maps": "Map sheets",
    "inversion": "Inversion of dispersion",
}
MORE_INPUTS = "More inputs"
_SIZE = (980, 660)


def topic_of(owner: type[Settings]) -> str:
    return tr(_TOPICS.get(owner.SECTION, owner.SECTION.replace("_", " ").capitalize()))


def lasting_folder(beside: Path | None = None) -> Path:
    """A folder that does not exist yet: beside this file, or the project, or among the user's documents."""
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    parent = beside.parent if beside else Path(QgsProject.instance().homePath() or documents or Path.home())
    if (parent / "survey.gpkg").exists():
        parent = parent.parent  # not inside another study
    names = (f"microzone-study{f'-{number}' if number > 1 else ''}" for number in count(1))
    return next(parent / name for name in names if not (parent / name).exists())


def toolbox_dialog(algorithm: Algorithm, parent: Any) -> Any:
    """Processing's own dialog, rearranged. None, which leaves it as it is, where QGIS builds it otherwise."""
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        return None
    dialog = AlgorithmDialog(algorithm.create(), parent=parent)
    wrappers = dialog.mainWidget().wrappers
    for name, wrapper in wrappers.items():
        # No single input is required, so QGIS would call them all optional.
        if label := wrapper.wrappedLabel():
            label.setText(algorithm.parameterDefinition(name).description())
            label.setWordWrap(True)
    _group_by_topic(algorithm, wrappers)
    dialog.setParameters({"OUTPUT_FOLDER": str(lasting_folder())})
    fit_to_screen(dialog)
    return dialog


def _group_by_topic(algorithm: Algorithm, wrappers: dict[str, Any]) -> None:
    from qgis.gui import QgsCollapsibleGroupBoxBasic
    from qgis.PyQt.QtWidgets import QVBoxLayout

    settings, boxes = algorithm.setting_parameters(), dict[str, Any]()
    for parameter in filter(is_advanced, algorithm.parameterDefinitions()):
        name, wrapper = parameter.name(), wrappers[parameter.name()]
        topic = topic_of(settings[name][0]) if name in settings else tr(MORE_INPUTS)
        if topic not in boxes:
            # Without a parent from the start, Python would delete the box and all that is in it.
            advanced = wrapper.wrappedWidget().parentWidget()
            boxes[topic] = QgsCollapsibleGroupBoxBasic(topic, advanced)
            QVBoxLayout(boxes[topic])
            advanced.layout().addWidget(boxes[topic])
        for widget in (wrapper.wrappedLabel(), wrapper.wrappedWidget()):
            if widget is not None:
                boxes[topic].layout().addWidget(widget)
    for box in boxes.values():
        box.setCollapsed(True)


def fit_to_screen(dialog: Any) -> None:
    room = QGuiApplication.primaryScreen().availableGeometry()
    dialog.resize(min(_SIZE[0], room.width() - 40), min(_SIZE[1], room.height() - 60))
