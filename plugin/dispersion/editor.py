"""The window in which the picks of the latest MASW or array run are cut and relabelled."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QMessageBox,
    QPushButton,
    QVBoxLayout,
)

from ...engine.arrays.curve import EFFECTIVE, FLAGS
from ...engine.arrays.decisions import CUT, bands, describe_decisions, unmatched_decisions
from ...engine.core.errors import InputError
from ...engine.core.wording import count
from ...processing_algorithms.framework import picking
from ...processing_algorithms.framework.parameters import tr
from ..studies import open_dialog
from .image import PickImage
from .session import PickSession, UnwritableDecisions

_EMPTY = "Pick a curve from shots or from a noise array, here or in the toolbox. Its image will appear here."
_HINT = (
    "Click a point or drag a box, then cut or label the selection. Shift adds to it, and Ctrl removes. "
    "Label a point effective where modes blend, and cut it where it is noise."
)
#: A button's name, text, key and help, and the label that it gives.
_LABELS = (
    ("cut", "Cut", "Del", "Leave the points out of the curve", CUT),
    ("fundamental", "Fundamental", "0", "Label the points as mode 0", 0),
    ("mode 1", "Mode 1", "1", "Label the points as the first higher mode", 1),
    ("mode 2", "Mode 2", "2", "Label the points as the second higher mode", 2),
    ("mode 3", "Mode 3", "3", "Label the points as the third higher mode", 3),
    ("effective", "Effective", "E", "Label the points as a mixture of modes", EFFECTIVE),
    ("restore", "Restore", "R", "Return the points to their automatic labels", None),
)


class DispersionEditor(QDialog):
    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.session: PickSession | None = None
        self.buttons: dict[str, QPushButton] = {}
        self.chooser, self.image = QComboBox(), PickImage()
        self.hint, self.state = QLabel(), QLabel()
        for label in (self.hint, self.state):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setWordWrap(True)
            # Room for two lines, so that the image does not move under the mouse when the text changes.
            label.setMinimumHeight(2 * label.fontMetrics().lineSpacing() + 2)
        self._lay_out()
        self.chooser.activated.connect(lambda _index: self._refresh())
        self.image.selectionChanged.connect(self._describe)
        self.image.display(None, tr(_EMPTY))
        self.resize(940, 640)
        self._refresh()

    def _lay_out(self) -> None:
        top, labels, bottom = QHBoxLayout(), QHBoxLayout(), QHBoxLayout()
        top.addWidget(self.chooser, 1)
        self._button(top, "masw", "From shots…", "", "Run MASW", partial(self._run, "masw"))
        self._button(top, "array", "From an array…", "", "Analyse a noise array", partial(self._run, "array"))
        self._button(
            labels, "flagged", "Select flagged", "F", "Select the flagged points", self._select_flagged
        )
        labels.addStretch()
        for name, text, key, help, label in _LABELS:
            self._button(labels, name, text, key, help, partial(self._relabel, label))
        for name, text, key, help, act in (
            ("undo", "Undo", "Ctrl+Z", "Take back the last change", PickSession.undo),
            ("redo", "Redo", "Ctrl+Shift+Z", "Make it again", PickSession.redo),
            ("reset", "Restore all", "", "Remove every decision about this site", PickSession.reset),
        ):
            self._button(bottom, name, text, key, help, partial(self._edit, act))
        bottom.addStretch()
        self._button(
            bottom, "save", "Save and rewrite the table", "Ctrl+S", "Reruns keep what is saved", self.save
        )
        self._button(bottom, "close", "Close", "", "Close this window", self.reject)
        layout = QVBoxLayout(self)
        layout.addLayout(top)
        layout.addWidget(self.image, 1)
        layout.addWidget(self.hint)
        layout.addLayout(labels)
        layout.addWidget(self.state)
        layout.addLayout(bottom)

    def _button(self, row: Any, name: str, text: str, key: str, help: str, act: Callable[[], object]) -> None:
        button = self.buttons[name] = QPushButton(tr(text))
        button.setAutoDefault(False)
        button.setShortcut(QKeySequence(key))
        button.setToolTip(tr(help) + (f" ({key})" if key else ""))
        button.clicked.connect(lambda _checked=False: act())
        row.addWidget(button)

    def show_latest(self) -> None:
        """Turn to the latest run, unless that would lose changes."""
        run, session = picking.latest, self.session
        if run is not None and (session is None or (session.run is not run and not session.is_changed)):
            self.session = PickSession(run)
            self.chooser.clear()
            self.chooser.addItems(list(run.result.images))
            self._refresh()

    def changeEvent(self, event: Any) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.show_latest()
        super().changeEvent(event)

    def _run(self, algorithm: str) -> None:
        if self._may_leave():
            run = self.session.run if self.session else None
            open_dialog(
                f"microzone:{algorithm}", run.parameters if run and run.algorithm == algorithm else {}
            )
            self.show_latest()

    def _edit(self, act: Callable[[PickSession], None]) -> None:
        if self.session is not None:
            act(self.session)
            self._refresh()

    def _relabel(self, label: int | None) -> None:
        chosen = self.image.selected
        self.image.select(chosen & False)
        self._edit(lambda session: session.relabel(self.chooser.currentIndex(), chosen, label))

    def _select_flagged(self) -> None:
        if self.image.picks is not None:
            self.image.select(self.image.picks.flagged)

    def _refresh(self, notice: str = "") -> None:
        session, title = self.session, tr("Review dispersion curve")
        self.chooser.setEnabled(self.chooser.count() > 1)
        self.setWindowTitle(f"{title}: {session.run.result.curve.site}" if session else title)
        self._describe()
        if session is None:
            return
        images = session.images
        self.image.show_picks(images[self.chooser.currentIndex()])
        self._describe()
        said = [notice or (tr("Not saved.") if session.is_changed else "")]
        if flagged := sum(int(picks.flagged.sum()) for picks in images):
            said.append(tr("{} flagged.").format(count(flagged, "point")))
        said.append(tr("Decisions: {}.").format(describe_decisions(images) or tr("none")))
        if lost := unmatched_decisions(images):
            said.append(tr("No pick matches {}.").format(count(len(lost), "stored decision")))
        self.state.setText(" ".join(said).strip())
        self.state.setToolTip(str(session.run.decisions))

    def _describe(self) -> None:
        """Say what is selected, and enable what can be done."""
        session, picks, chosen = self.session, self.image.picks, self.image.selected
        love = picks is not None and "love" in picks.automatic.wave
        enabled = {name: bool(chosen.any()) for name, *_ in _LABELS} | {
            "effective": chosen.any() and not love,
            "flagged": picks is not None and picks.flagged.any(),
            "undo": session and session.earlier,
            "redo": session and session.undone,
            "reset": session and session.decisions,
            "save": session and session.is_changed,
        }
        for name, possible in enabled.items():
            self.buttons[name].setEnabled(bool(possible))
        if picks is None or not chosen.any():
            self.hint.setText(tr(_HINT) if session else "")
            return
        points = picks.automatic.select(chosen)
        speeds = " to ".join(
            dict.fromkeys(f"{end:.0f}" for end in (points.velocity.min(), points.velocity.max()))
        )
        text = tr("Selected: {}, {}, {} m/s.").format(
            count(len(points), "point"), bands(points.frequency), speeds
        )
        if signs := [tr(sign) for flag, sign in FLAGS.items() if flag in points.flag]:
            text += " " + tr("Flagged because {}.").format("; ".join(signs))
        self.hint.setText(text)

    def save(self) -> bool:
        assert self.session is not None
        try:
            try:
                done = self.session.save()
            except UnwritableDecisions as error:
                done = self._save_elsewhere(self.session, error)
        except InputError as error:
            self._refresh(str(error))
            return False
        self._refresh(done)
        return True

    def _save_elsewhere(self, session: PickSession, error: InputError) -> str:
        """Field data is often kept read-only."""
        title = tr("The decisions cannot be kept with the recordings. Save them as")
        suggestion = str(Path.home() / session.run.decisions.name)
        name, _ = QFileDialog.getSaveFileName(self, title, suggestion, "JSON (*.json)")
        if not name:
            raise error
        done = session.save(Path(name))
        return done + " " + tr("On a rerun, give {} as 'Decisions about the picks'.").format(name)

    def _may_leave(self) -> bool:
        if self.session is None or not self.session.is_changed:
            return True
        choice = QMessageBox.StandardButton
        answer = QMessageBox.question(
            self,
            tr("Review dispersion curve"),
            tr("Save the changes to the picks?"),
            choice.Save | choice.Discard | choice.Cancel,
        )
        if answer == choice.Discard:
            self.session = PickSession(self.session.run)
            self._refresh()
        return self.save() if answer == choice.Save else answer == choice.Discard

    def reject(self) -> None:
        if self._may_leave():
            super().reject()
