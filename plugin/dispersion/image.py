"""A dispersion image whose picks can be selected."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPoint, QPointF, QRect, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen

from ...engine.arrays.decisions import Picks
from ...engine.reports.arrays_figures import draw_image, view
from ..review.plot import Plot

_REACH_PIXELS = 10
_DRAG_PIXELS = 5
_SELECTION = QColor(255, 221, 0)


class PickImage(Plot):
    selectionChanged = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.picks: Picks | None = None
        self.selected = np.zeros(0, dtype=bool)
        self._box: list[QPoint] = []
        self.setMinimumSize(480, 300)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def show_picks(self, picks: Picks) -> None:
        """The selection stays as long as the image does."""
        if self.picks is None or picks.image is not self.picks.image:
            self.selected = np.zeros(len(picks.automatic), dtype=bool)
        self.picks = picks

        def draw(axes: Any) -> None:
            draw_image(axes, picks, *view(picks.image, [picks.automatic]))

        self.display(draw)

    def select(self, chosen: np.ndarray) -> None:
        self.selected = chosen
        self.update()
        self.selectionChanged.emit()

    def places(self) -> np.ndarray:
        """Each pick's x and y in the widget."""
        self.render_now()
        if self.picks is None or self._axes is None:
            return np.full((len(self.selected), 2), np.nan)
        curve = self.picks.automatic
        dots = self._axes.transData.transform(np.column_stack([curve.frequency, curve.velocity]))
        return dots / self.devicePixelRatioF() * (1, -1) + (0, self.height())

    def paintEvent(self, event: Any) -> None:
        super().paintEvent(event)
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for x, y in self.places()[self.selected] if self._axes is not None else ():
            for pen in (QPen(QColor("black"), 4), QPen(_SELECTION, 2.5)):
                painter.setPen(pen)
                painter.drawEllipse(QPointF(x, y), 8, 8)
        if self._box:
            painter.setPen(QPen(QColor("black"), 1, Qt.PenStyle.DashLine))
            painter.setBrush(QColor(255, 221, 0, 60))
            painter.drawRect(QRect(*self._box).normalized())
        painter.end()

    def mousePressEvent(self, event: Any) -> None:
        if len(self.selected) and event.button() == Qt.MouseButton.LeftButton:
            self._box = [event.pos(), event.pos()]

    def mouseMoveEvent(self, event: Any) -> None:
        if self._box:
            self._box[1] = event.pos()
            self.update()

    def mouseReleaseEvent(self, event: Any) -> None:
        pressed, self._box = self._box, []
        if not pressed:
            return
        corners = np.array([(point.x(), point.y()) for point in (pressed[0], event.pos())])
        places = self.places()
        if np.ptp(corners, axis=0).max() >= _DRAG_PIXELS:
            chosen = np.all((places >= corners.min(axis=0)) & (places <= corners.max(axis=0)), axis=1)
        else:
            distance = np.hypot(*(places - corners[0]).T)
            chosen = (distance == distance.min()) & (distance <= _REACH_PIXELS)
        # As QGIS's own selection tools do.
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            chosen = self.selected & ~chosen
        elif event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            chosen = self.selected | chosen
        self.select(chosen)
