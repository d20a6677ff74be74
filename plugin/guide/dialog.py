"""The guided dialog: it collects the main job's parameters, previews its tables, and runs it."""

from __future__ import annotations

import os
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialog, QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from ...engine.core.errors import InputError
from ...engine.formats.atomic import write_text
from ...engine.formats.settings import TableSettings
from ...engine.formats.survey import Survey
from ...engine.study.settings import StudySettings, read_settings
from ...processing_algorithms.framework.parameters import tr
from ...processing_algorithms.framework.study_dialog import fit_to_screen, lasting_folder
from ..studies import Studies, as_parameters, as_sections, parameters_of, result_buttons, study_settings
from .editors import LayerEditor, LayerListEditor, ask_path
from .pages import FOLDER, Pages
from .preview import REFUSAL_STYLE, TABLES, Readings, read_tables, with_role

_TYPING_PAUSE = 400
_JSON = "JSON (*.json)"


class GuidedDialog(QDialog):
    def __init__(self, studies: Studies, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Microzonation"))
        self.studies, self.pages = studies, Pages()
        self.editors, self._settings = self.pages.editors, study_settings()
        self._previewed = [
            *TABLES,
            *(name for name, (owner, _) in self._settings.items() if owner is TableSettings),
        ]
        self._reading = False
        self._proposed = ""
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setInterval(_TYPING_PAUSE)
        self._build()
        self._connect()
        self._propose_folder()
        self._refresh()
        fit_to_screen(self)

    def _build(self) -> None:
        #: The help of the field in use, or what has gone wrong.
        self.message = QLabel()
        self.message.setTextFormat(Qt.TextFormat.PlainText)
        self.message.setWordWrap(True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.message.setContentsMargins(2, 2, 2, 2)
        self.message.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 6)
        self.buttons: dict[str, QPushButton] = {}
        row = QHBoxLayout()
        for name, text, act in (
            ("open", tr("Open a study…"), self._open_study),
            ("load", tr("Load settings…"), self._load),
            ("save", tr("Save settings…"), self._save),
            ("back", tr("Back"), lambda: self._turn(-1)),
            ("next", tr("Next"), lambda: self._turn(1)),
            ("run", tr("Run"), self._run),
            ("cancel", tr("Cancel the run"), self._cancel),
            ("close", tr("Close"), self.close),
        ):
            self.buttons[name] = self._button(text, act)
            row.addWidget(self.buttons[name])
        row.insertStretch(3)
        self._result_row = QHBoxLayout()
        self.pages.run_page.layout().addLayout(self._result_row)
        layout = QVBoxLayout(self)
        layout.addWidget(self.pages, 1)
        layout.addWidget(self.message)
        layout.addLayout(row)

    def _button(self, text: str, act: Callable[[], object]) -> QPushButton:
        button = QPushButton(text)
        button.setAutoDefault(False)  # Enter in a field starts nothing
        button.clicked.connect(lambda _checked=False: self._attempt(act))
        return button

    def _connect(self) -> None:
        for name in self._previewed:
            self.editors[name].changed.connect(self._timer.start)
        for name in ("STATIONS", "RECORDINGS"):
            self.editors[name].changed.connect(self._propose_folder)
        self.editors[FOLDER].changed.connect(self._describe_folder)
        self._timer.timeout.connect(self._preview)
        self.pages.previews.corrected.connect(self._correct)
        self.pages.currentChanged.connect(self._refresh)
        self.studies.started.connect(self._started)
        self.studies.progressed.connect(self._progressed)
        self.studies.said.connect(self._said)
        self.studies.ended.connect(self._ended)
        QApplication.instance().focusChanged.connect(self._show_help)
        QgsProject.instance().layersAdded.connect(self._layers_changed)
        QgsProject.instance().layersRemoved.connect(self._layers_changed)

    def parameters(self) -> dict[str, Any]:
        """The inputs that are given, and the settings that differ from their defaults."""
        values = {name: editor.value() for name, editor in self.editors.items() if self.pages.applies(name)}
        for name, (_, setting) in self._settings.items():
            if values.get(name) == "" and setting.kind in ("number", "integer"):
                del values[name]
            try:
                values[name] = setting.parse(values[name]) if name in values else setting.default
            except InputError:
                self.pages.reveal(self.editors[name])
                refusal = tr("{} is {!r}. Give {}.")
                raise InputError(refusal.format(setting.caption, values[name], setting.allowed)) from None
        inputs = {name: value for name, value in values.items() if value and name not in self._settings}
        return inputs | as_parameters(as_sections(values))

    def set_parameters(self, parameters: dict[str, Any]) -> None:
        """Every other field returns to its default."""
        for name, editor in self.editors.items():
            editor.set_value(parameters.get(name, editor.default))
        self._propose_folder()
        self.pages.setCurrentIndex(0)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._list_layers()
        self._timer.start()  # a file may have been corrected meanwhile

    def _layers_changed(self) -> None:
        if self.isVisible():
            QTimer.singleShot(0, self._list_layers)  # once the layer tree has them

    def _list_layers(self) -> None:
        for editor in self.editors.values():
            if isinstance(editor, (LayerEditor, LayerListEditor)):
                editor.list_layers()

    def _attempt(self, act: Callable[[], object]) -> None:
        try:
            act()
        except InputError as error:
            self._tell(str(error), refusal=True)

    def _tell(self, text: str, refusal: bool = False) -> None:
        self.message.setText(text)
        self.message.setToolTip("<qt>" + escape(text) if text else "")
        self.message.setStyleSheet(REFUSAL_STYLE if refusal else "")

    def _show_help(self, _: Any, focused: QWidget | None) -> None:
        if focused is not None and self.isAncestorOf(focused):
            for editor in self.editors.values():
                if editor.isAncestorOf(focused):
                    self._tell(f"{editor.caption}: {editor.help}")

    def _turn(self, step: int) -> None:
        self.pages.setCurrentIndex(self.pages.currentIndex() + step)

    def _refresh(self) -> None:
        page, busy = self.pages.currentIndex(), self.studies.busy
        self.buttons["back"].setEnabled(page > 0)
        self.buttons["next"].setEnabled(page < self.pages.indexOf(self.pages.run_page))
        self.buttons["run"].setVisible(not busy)
        self.buttons["cancel"].setVisible(busy)
        self._tell("")

    @property
    def is_previewing(self) -> bool:
        return self._reading or self._timer.isActive()

    def _preview(self) -> None:
        """One reading at a time, and none during a run."""
        if self._reading or self.studies.busy:
            self._timer.start()
            return
        values = {name: value for name in self._previewed if (value := self.editors[name].value())}
        if values.keys() & TABLES:
            self._reading = True
            read_tables(values, self._show_readings)
        else:
            self._show_readings({}, "")

    def _show_readings(self, readings: Readings, fault: str) -> None:
        self._reading = False
        if not sip.isdeleted(self) and not self._timer.isActive():
            captions = {name: self.editors[name].caption for name in readings}
            self.pages.previews.show_readings(readings, captions, fault)

    def _correct(self, headers: tuple[str, ...], column: str, role: str) -> None:
        editor = self.editors["COLUMNS"]
        self._attempt(lambda: editor.set_value(with_role(editor.value(), headers, column, role)))

    def _propose_folder(self) -> None:
        """Beside the data, until the user chooses one."""
        if self.editors[FOLDER].value() in ("", self._proposed):
            given = (
                Path(self.editors[name].value().partition("|")[0]) for name in ("STATIONS", "RECORDINGS")
            )
            beside = next((path for path in given if path.is_absolute() and os.path.exists(path)), None)  # noqa: PTH110
            self._proposed = str(lasting_folder(beside))
            self.editors[FOLDER].set_value(self._proposed)

    def _describe_folder(self) -> None:
        has_study = os.path.exists(Path(self.editors[FOLDER].value(), "survey.gpkg"))  # noqa: PTH110
        self.pages.folder_note.setText(
            tr("This folder has a study. Its results will be replaced; its review decisions are kept.")
            if has_study
            else tr("The report, the map sheets, the layers and a QGIS project will be written here.")
        )

    def _open_study(self) -> None:
        if folder := ask_path(self, tr("The folder of a study"), "folder"):
            if not Path(folder, "survey.gpkg").is_file():
                raise InputError(tr("{} has no survey.gpkg. Choose the results of a run.").format(folder))
            parameters, lost = parameters_of(Survey(Path(folder, "survey.gpkg")))
            self.set_parameters(parameters)
            if lost:
                notice = tr("These inputs have moved, or were not files: {}. Give them again.")
                raise InputError(notice.format(", ".join(lost)))

    def _load(self) -> None:
        if path := ask_path(self, tr("Load settings"), filters=_JSON):
            loaded = as_parameters(read_settings(path))
            for name in self._settings:
                self.editors[name].set_value(loaded.get(name, self.editors[name].default))
            self._tell(tr("Loaded {}.").format(path))

    def _save(self) -> None:
        text = StudySettings(as_sections(self.parameters())).to_json()
        if path := ask_path(self, tr("Save settings"), "new", "settings.json", _JSON):
            write_text(Path(path), text)
            self._tell(tr("Saved {}. The command line takes it as --settings.").format(path))

    def _run(self) -> None:
        parameters = self.parameters()
        StudySettings(as_sections(parameters))
        if not parameters.keys() & {"STATIONS", "RECORDINGS"}:
            self.pages.reveal(self.editors["STATIONS"])
            raise InputError(tr("Give a table of stations, a folder of recordings, or both."))
        if not Path(parameters.get(FOLDER, "")).is_absolute():
            self.pages.reveal(self.editors[FOLDER])
            raise InputError(tr("Give the full path of a folder for the results."))
        self.pages.setCurrentWidget(self.pages.run_page)
        self._proposed = ""  # the next run updates this study
        self.studies.run(parameters)

    def _cancel(self) -> None:
        self.studies.cancel()
        self._tell(tr("Stopping…"))

    def _started(self) -> None:
        self.pages.log.clear()
        self.pages.bar.setValue(0)
        self._offer([])
        self._refresh()

    def _progressed(self, percent: float) -> None:
        self.pages.bar.setValue(round(percent))

    def _said(self, text: str, warning: bool) -> None:
        self.pages.log.appendHtml(
            f"<b>{tr('Warning:')}</b> {escape(text)}" if warning else f"<span>{escape(text)}</span>"
        )

    def _ended(self, folder: str, fault: str) -> None:
        self._refresh()
        self._describe_folder()
        self.pages.bar.setValue(0 if fault else 100)
        if fault:
            self.pages.log.appendHtml(f"<b>{escape(fault)}</b>")
            self._tell(fault, refusal=True)
        else:
            self._offer(result_buttons(Path(folder)))
            self._tell(tr("The study is in {}, and its maps are in the project.").format(folder))

    def _offer(self, buttons: list[tuple[str, Callable[[], object]]]) -> None:
        while (item := self._result_row.takeAt(0)) is not None:
            item.widget().deleteLater()
        for text, act in buttons:
            self._result_row.addWidget(self._button(text, act))
