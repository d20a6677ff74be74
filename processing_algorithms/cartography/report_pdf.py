"""report.pdf: report.html set on A4 pages, with real text."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from functools import cache, partial
from pathlib import Path

from qgis.PyQt.QtCore import QBuffer, QByteArray, QIODevice, QMarginsF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QImage,
    QImageReader,
    QPageSize,
    QPainter,
    QPdfWriter,
)
from qgis.PyQt.QtSvg import QSvgRenderer

from ...engine.core.progress import Progress
from ...engine.formats.atomic import atomic_path
from ...engine.reports.blocks import Block, read_blocks
from ...engine.reports.charts import LABEL_SIZE, WIDTH, lift_labels
from ...engine.reports.figures import INK
from ...engine.reports.pagination import Stroke, Typesetter, Words, paginate
from .main_thread import on_main_thread
from .symbols import font_family
from .workspace import only_warn

REPORT_FILE = "report.pdf"
# Device units in a point. Fonts have whole sizes in them, and are measured too large for hinting to matter.
_UNITS, _MEASURED = 20, 200


def print_report(folder: Path, progress: Progress) -> None:
    """Call it from any thread. A fault is a warning, since report.html has the same content."""
    with only_warn(progress.warn, REPORT_FILE):
        blocks = read_blocks((folder / "report.html").read_text("utf-8"))
        pages = on_main_thread(partial(_set, blocks))
        title = next(block.text for block in blocks[0].children if block.kind == "h1")
        with atomic_path(folder / REPORT_FILE) as scratch:
            printing = _print(pages, title, scratch)
            try:
                done = 0
                while on_main_thread(partial(next, printing, False)):
                    done += 1
                    progress.update(done / len(pages))
            finally:
                on_main_thread(printing.close)


def _font(size: int, bold: bool) -> QFont:
    face = QFont(font_family())
    face.setPixelSize(size)
    face.setBold(bold)
    face.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    # Without ligatures, a search for "profile" finds it.
    face.setLetterSpacing(QFont.SpacingType.AbsoluteSpacing, 1 / 64)
    return face


def _aspect(picture: Block) -> float:
    if picture.is_svg:
        size = QSvgRenderer(QByteArray(picture.picture)).viewBoxF().size()
    else:
        buffer = QBuffer()
        buffer.setData(picture.picture)
        size = QImageReader(buffer).size()
    return float(size.width() / size.height()) if min(size.width(), size.height()) > 0 else 2.0


def _set(blocks: Sequence[Block]) -> list[list[Stroke]]:
    metrics = {bold: QFontMetricsF(_font(_MEASURED, bold)) for bold in (False, True)}
    advance = cache(lambda text, bold: metrics[bold].horizontalAdvance(text) / _MEASURED)
    return paginate(blocks, Typesetter(advance, _aspect))


def _print(pages: Sequence[Sequence[Stroke]], title: str, path: Path) -> Generator[bool, None, None]:
    # Qt does not report a failed write, so it prints to memory and Python writes.
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title)
    writer.setCreator("Microzone")
    writer.setResolution(72 * _UNITS)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(0, 0, 0, 0))
    painter, font = QPainter(writer), cache(_font)
    painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
    try:
        for number, page in enumerate(pages):
            if number:
                writer.newPage()
            for stroke in page:
                if isinstance(stroke, Words):
                    painter.setFont(font(round(_UNITS * stroke.style.size), stroke.style.bold))
                    painter.setPen(QColor(stroke.style.colour))
                    painter.drawText(QPointF(_UNITS * stroke.x, _UNITS * stroke.y), stroke.text)
                else:
                    _fill(painter, QRectF(*(_UNITS * length for length in stroke[:4])), stroke.content)
            yield True
    finally:
        painter.end()
    path.write_bytes(bytes(buffer.data()))


def _fill(painter: QPainter, box: QRectF, content: str | Block) -> None:
    if isinstance(content, str):
        painter.fillRect(box, QColor(content))
    elif content.is_svg and "logo" in content.classes:
        # Qt would outline any text with the pen that it finds.
        painter.setPen(Qt.PenStyle.NoPen)
        QSvgRenderer(QByteArray(content.picture)).render(painter, box)
    elif content.is_svg:
        _drawing(painter, box, content.picture.decode())
    else:
        image = QImage.fromData(content.picture)
        # Only a logo has transparency, and a mask would double the work for each figure.
        painter.drawImage(
            box, image if "logo" in content.classes else image.convertToFormat(QImage.Format.Format_RGB32)
        )


def _drawing(painter: QPainter, box: QRectF, svg: str) -> None:
    (lines, labels), scale = lift_labels(svg), box.width() / WIDTH
    QSvgRenderer(QByteArray(lines.encode())).render(painter, box)
    fonts = {bold: _font(round(scale * LABEL_SIZE), bold) for bold in (False, True)}
    painter.setPen(QColor(INK))
    for label in labels:
        painter.save()
        painter.setFont(fonts[label.bold])
        painter.translate(box.left() + scale * label.x, box.top() + scale * label.y)
        painter.rotate(-90 * label.upright)
        left = -label.before * QFontMetricsF(fonts[label.bold]).horizontalAdvance(label.text)
        painter.drawText(QPointF(left, 0.35 * scale * LABEL_SIZE), label.text)
        painter.restore()
