"""A diagram that can be clicked.

It is drawn to an image with the engine's own figures, which works under Qt 5 and 6 whatever backend
matplotlib has, and leaves other plugins' choice of backend alone.
"""

from __future__ import annotations

from typing import Any, Callable

from qgis.PyQt.QtCore import QPoint, QRect, QSize, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ...engine.reports.figures import drawing, new_figure

_DOTS_PER_INCH = 96
_DRAG_PIXELS = 5


class Plot(QWidget):
    #: The horizontal value under a click, and whether Shift was held.
    clicked = pyqtSignal(float, bool)
    #: The lower and upper horizontal values of a drag.
    dragged = pyqtSignal(float, float)

    def __init__(self, hint: str = "") -> None:
        super().__init__()
        self._draw: Callable[[Any], None] | None = None
        self._message = ""
        self._axes: Any = None
        self._image: QImage | None = None
        self._drag: list[int] = []
        # Drawing takes a moment, so it waits until resizing or stepping pauses.
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.setInterval(40)
        self._pause.timeout.connect(self.render_now)
        self.setMinimumSize(420, 150)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setToolTip(hint)
        if hint:
            self.setCursor(Qt.CursorShape.CrossCursor)

    def sizeHint(self) -> QSize:
        return QSize(460, 220)

    def display(self, draw: Callable[[Any], None] | None, message: str = "") -> None:
        """Show what `draw` puts on matplotlib axes, or else the message."""
        self._draw, self._message, self._axes = draw, message, None
        self._pause.start()

    def resizeEvent(self, event: Any) -> None:
        self._axes = None
        self._pause.start()

    def showEvent(self, event: Any) -> None:
        self._pause.start()

    def render_now(self) -> None:
        if self._axes is not None:
            return
        self._image = None
        if self._draw is not None and self.isVisible():
            with drawing():
                figure = new_figure(self.width() / _DOTS_PER_INCH, self.height() / _DOTS_PER_INCH)
                figure.set_dpi(_DOTS_PER_INCH * self.devicePixelRatioF())
                axes = figure.add_subplot()
                self._draw(axes)
                figure.canvas.draw()
                pixels = figure.canvas.buffer_rgba()  # type: ignore[attr-defined]
            height, width = pixels.shape[:2]
            self._image = QImage(bytes(pixels), width, height, QImage.Format.Format_RGBA8888).copy()
            self._axes = axes
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        if self._image is None:
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.rect().adjusted(20, 0, -20, 0), int(flags), self._message)
        else:
            painter.drawImage(self.rect(), self._image)
        if self._drag:
            band = QRect(QPoint(min(self._drag), 0), QPoint(max(self._drag), self.height()))
            painter.fillRect(band, QColor(213, 94, 0, 50))
        painter.end()

    def _value_at(self, x: int) -> float:
        box = self._axes.bbox
        inside = min(max(x * self.devicePixelRatioF(), box.x0), box.x1)
        return float(self._axes.transData.inverted().transform((inside, box.y0))[0])

    def mousePressEvent(self, event: Any) -> None:
        # While an old picture waits to be replaced, a click on it would be taken for the new station.
        if self._axes is not None and event.button() == Qt.MouseButton.LeftButton:
            ratio, point = self.devicePixelRatioF(), event.pos()
            if self._axes.bbox.contains(point.x() * ratio, (self.height() - point.y()) * ratio):
                self._drag = [point.x(), point.x()]

    def mouseMoveEvent(self, event: Any) -> None:
        if self._drag:
            self._drag[1] = event.pos().x()
            self.update()

    def mouseReleaseEvent(self, event: Any) -> None:
        pressed, self._drag = self._drag, []
        self.update()
        if not pressed or self._axes is None:
            return
        first, last = sorted((pressed[0], event.pos().x()))
        if last - first >= _DRAG_PIXELS:
            self.dragged.emit(self._value_at(first), self._value_at(last))
        else:
            exact = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self.clicked.emit(self._value_at(pressed[0]), exact)
