"""Where each input and setting of the main job stands in the guided dialog."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QFrame,
    QGridLayout,
    QGroupBox,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QPlainTextEdit,
    QProgressBar,
    QScrollArea,
    QStackedWidget,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...engine.depth.settings import OWN_RELATIONS
from ...engine.ground.response.settings import CODE_VALUES
from ...processing_algorithms.framework.parameters import tr
from ...processing_algorithms.framework.study_dialog import MORE_INPUTS, topic_of
from ...processing_algorithms.microzonation import Microzonation
from ..studies import study_settings
from .editors import Editor, LayerListEditor, input_editor, setting_editor
from .preview import Previews

FOLDER = Microzonation.OUTPUT_FOLDER
#: Settings that belong to one choice of another. They are hidden, and left out, beside any other choice.
_ONLY_WITH = {
    name.upper(): (parent, choice)
    for parent, choices in (("RELATION", OWN_RELATIONS), ("ROCK_SPECTRUM", CODE_VALUES))
    for choice, names in choices.items()
    for name in names
}
# The dialog loads a settings file into its fields, and shows the results itself.
_NOT_SHOWN = ("SETTINGS", "LOAD_RESULTS")


class Pages(QTabWidget):
    """Four short pages, and one with all the rest by topic."""

    def __init__(self) -> None:
        super().__init__()
        algorithm, self._settings = Microzonation(), study_settings()
        algorithm.initAlgorithm()
        self.editors: dict[str, Editor] = {
            parameter.name(): input_editor(parameter)
            for parameter in algorithm.parameterDefinitions()
            if parameter.name() not in (*self._settings, *_NOT_SHOWN)
        } | {name: setting_editor(setting) for name, (_, setting) in self._settings.items()}
        self._labels: dict[str, QLabel] = {}
        self.previews, self.log, self.bar = Previews(), QPlainTextEdit(), QProgressBar()
        self.folder_note, self.topics, self._stack = _note(""), QListWidget(), QStackedWidget()
        self.addTab(self._data(), tr("1. Data"))
        self.addTab(self._ground(), tr("2. Ground and shaking"))
        self.addTab(self._client(), tr("3. Client"))
        self.run_page = self._run()
        self.addTab(self.run_page, tr("4. Run"))
        self.addTab(self._more(), tr("More settings"))
        for editor in self.editors.values():
            editor.set_value(editor.default)
        for parent in {parent for parent, _ in _ONLY_WITH.values()}:
            self.editors[parent].changed.connect(self._show_those_that_apply)
        self._show_those_that_apply()

    def applies(self, name: str) -> bool:
        return name not in _ONLY_WITH or self.editors[_ONLY_WITH[name][0]].value() == _ONLY_WITH[name][1]

    def _show_those_that_apply(self) -> None:
        for name in _ONLY_WITH:
            self._labels[name].setVisible(self.applies(name))
            self.editors[name].setVisible(self.applies(name))

    def reveal(self, widget: QWidget) -> None:
        for pages in (self._stack, self):
            for index in range(pages.count()):
                if pages.widget(index).isAncestorOf(widget):
                    (self.setCurrentIndex if pages is self else self.topics.setCurrentRow)(index)
        for area in self.findChildren(QScrollArea):
            if area.isAncestorOf(widget):
                area.ensureWidgetVisible(widget)
        widget.setFocus()

    def _form(self, names: Iterable[str], title: str = "") -> QWidget:
        box = QGroupBox(title) if title else QWidget()
        rows = QVBoxLayout(box)
        if not title:
            rows.setContentsMargins(0, 0, 0, 0)
        form = QGridLayout()
        rows.addLayout(form)
        for parent in names:
            for name in (parent, *(own for own in _ONLY_WITH if _ONLY_WITH[own][0] == parent)):
                editor = self.editors[name]
                label = self._labels[name] = QLabel(editor.caption)
                label.setWordWrap(True)
                label.setBuddy(editor)
                if isinstance(editor, LayerListEditor):
                    label.setAlignment(Qt.AlignmentFlag.AlignTop)
                editor.field.setAccessibleName(editor.caption)
                for column, widget in enumerate((label, editor)):
                    widget.setToolTip("<qt>" + escape(editor.help))
                    form.addWidget(widget, len(self._labels), column)
        form.setColumnStretch(0, 1)
        form.setColumnStretch(1, 1 if title else 3)
        if title:
            rows.addStretch()
        return box

    def _data(self) -> QWidget:
        return _column(
            _note(
                tr(
                    "Give the stations, and their recordings unless the table has a column f0. "
                    "Boreholes or Vs profiles add depth, amplification and Vs30."
                )
            ),
            self._form(["STATIONS", "RECORDINGS", "BOREHOLES", "PROFILES", "BUILDINGS", "CRS"]),
            self.previews,
        )

    def _ground(self) -> QWidget:
        ground = ["RELATION", "CALIBRATION", "BEDROCK_VS", "DEM", "BARRIERS", "ZONES", "AREA", "SECTIONS"]
        shaking = ["ROCK_PGA", "ROCK_SPECTRUM", "MOTIONS", "MOTION_UNIT", "WATER_TABLE", "PLASTICITY"]
        both = QWidget()
        row = QHBoxLayout(both)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._form(ground, tr("Ground")), 1)
        row.addWidget(self._form([*shaking, "SITE_CODE"], tr("Shaking")), 1)
        advice = tr(
            "Give what is known. With no boreholes or Vs profiles, depth needs a relation or a calibration. "
            "A peak acceleration on rock, or accelerograms, adds the earthquake response."
        )
        return _column(_note(advice), _scrolling(both))

    def _client(self) -> QWidget:
        names = ["MAP_TITLE", "MAP_CLIENT", "MAP_AUTHOR", "MAP_DATE", "MAP_NOTE", "LOGO", "PAPER_SIZE"]
        advice = tr(
            "These appear on the map sheets and in the report. Tick the layers to draw under the maps."
        )
        return _column(_note(advice), self._form([*names, "BASEMAP"]))

    def _run(self) -> QWidget:
        self.log.setReadOnly(True)
        self.log.setPlaceholderText(tr("The run's messages appear here."))
        self.bar.setValue(0)
        return _column(self._form([FOLDER]), self.folder_note, self.bar, self.log)

    def _more(self) -> QWidget:
        topics: dict[str, list[str]] = {}
        for name in (name for name in self.editors if name not in self._labels):
            topic = topic_of(self._settings[name][0]) if name in self._settings else tr(MORE_INPUTS)
            topics.setdefault(topic, []).append(name)
        for topic, names in topics.items():
            self.topics.addItem(topic)
            self._stack.addWidget(_scrolling(self._form(names, topic)))
        self.topics.setFixedWidth(self.topics.sizeHintForColumn(0) + 30)
        self.topics.currentRowChanged.connect(self._stack.setCurrentIndex)
        self.topics.setCurrentRow(0)
        page = QWidget()
        row = QHBoxLayout(page)
        row.addWidget(self.topics)
        row.addWidget(self._stack, 1)
        return page


def _note(text: str) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def _column(*widgets: QWidget) -> QWidget:
    """The last takes the room that is left."""
    page = QWidget()
    layout = QVBoxLayout(page)
    for widget in widgets:
        layout.addWidget(widget, int(widget is widgets[-1]))
    return page


def _scrolling(widget: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(widget)
    return area
