"""Printing layouts to one PDF, or to a PNG each. Pages are drawn one by one, so the user can cancel."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from qgis.core import Qgis, QgsLayoutExporter, QgsLayoutRenderContext, QgsPrintLayout
from qgis.PyQt.QtCore import QBuffer, QIODevice, QMarginsF, QSize, QSizeF
from qgis.PyQt.QtGui import QPageSize, QPainter, QPdfWriter

from ...engine.catalogue.map_settings import MapSettings
from ...engine.core.progress import Progress
from ...engine.formats.atomic import atomic_path
from .georeference import georeferenced, viewport
from .main_thread import on_main_thread
from .styles import StyleError

MAX_PIXELS = 40e6


def export(layouts: Sequence[QgsPrintLayout], path: Path, settings: MapSettings, progress: Progress) -> int:
    """Write every page or nothing, and count them. PNG pages after the first are `<stem>_2.png` and so on."""
    if not layouts:
        raise StyleError("there is no sheet to print")
    total = on_main_thread(lambda: sum(_page_count(layout) for layout in layouts))
    pictures = path.suffix.lower() == ".png"
    with atomic_path(path) as scratch:
        pages = (_write_pictures if pictures else _write_pdf)(layouts, scratch, settings)
        try:
            done = 0
            while on_main_thread(partial(next, pages, False)):
                done += 1
                progress.update(done / total)
        finally:
            on_main_thread(pages.close)
    return done


def _numbered(path: Path, number: int) -> Path:
    return path if number == 1 else path.with_name(f"{path.stem}_{number}{path.suffix}")


def _page_count(layout: QgsPrintLayout) -> int:
    return int(layout.atlas().updateFeatures()) if layout.atlas().enabled() else 1


def _pages(layouts: Sequence[QgsPrintLayout]) -> Generator[QgsPrintLayout, None, None]:
    for layout in layouts:
        atlas = layout.atlas()
        if not atlas.enabled():
            yield layout
            continue
        atlas.beginRender()
        try:
            for index in range(atlas.count()):
                atlas.seekTo(index)
                yield layout
        finally:
            atlas.endRender()


def _paper(layout: QgsPrintLayout) -> QSizeF:
    return layout.pageCollection().page(0).rect().size()


def _resolution(layout: QgsPrintLayout, settings: MapSettings) -> int:
    paper = _paper(layout)
    return min(settings.map_resolution, int(25.4 * math.sqrt(MAX_PIXELS / (paper.width() * paper.height()))))


def _write_pictures(
    layouts: Sequence[QgsPrintLayout], path: Path, settings: MapSettings
) -> Generator[bool, None, None]:
    with closing(_pages(layouts)) as pages:
        for number, layout in enumerate(pages, start=1):
            image = QgsLayoutExporter(layout).renderPageToImage(0, QSize(), _resolution(layout, settings))
            if image.isNull():
                raise StyleError("there is not enough memory for the page; lower the resolution")
            if not image.save(str(_numbered(path, number)), "PNG"):
                raise OSError("the picture could not be saved")
            yield True


def _write_pdf(
    layouts: Sequence[QgsPrintLayout], path: Path, settings: MapSettings
) -> Generator[bool, None, None]:
    # Qt does not report a failed write, so it prints to memory and Python writes.
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(settings.map_title)
    writer.setCreator("Microzone")
    writer.setResolution(_resolution(layouts[0], settings))
    writer.setPageSize(
        QPageSize(_paper(layouts[0]), QPageSize.Unit.Millimeter, "", QPageSize.SizeMatchPolicy.ExactMatch)
    )
    writer.setPageMargins(QMarginsF(0, 0, 0, 0))
    painter, views = QPainter(writer), []
    painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
    try:
        with closing(_pages(layouts)) as pages:
            for index, layout in enumerate(pages):
                if index:
                    writer.newPage()
                context = layout.renderContext()
                context.setFlag(QgsLayoutRenderContext.Flag.FlagForceVectorOutput, True)
                context.setFlag(QgsLayoutRenderContext.Flag.FlagLosslessImageRendering, True)
                # Real text can be searched, and is far smaller than outlines.
                context.setTextRenderFormat(Qgis.TextRenderFormat.AlwaysText)
                QgsLayoutExporter(layout).renderPage(painter, 0)
                views.append(viewport(layout))
                yield True
    finally:
        painter.end()
    path.write_bytes(georeferenced(bytes(buffer.data()), views))
