"""One print layout: maps, title, legend, method note and title block."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
)

from ... import __version__
from ...engine.catalogue.map_settings import MapSettings
from ...engine.catalogue.quantities import ACCENT, MUTED_INK
from .atlas import Atlas, add_locator, drive_atlas
from .items import add_logo, add_rule, add_text, line_height, place, text_height, wrap
from .legend import TEXT_SIZE, Legend, legend_sections
from .map_frame import add_grid, add_map, add_scale_and_north
from .page import Box, Page

MAP_ID = "Map"
_NOTE_SIZE, _FACT_SIZE = 6.3, 6.0
_BLOCK_GAP = 3.6
#: The panel's type is reduced by these steps until all of it fits.
_REDUCTIONS = (1.0, 0.93, 0.86, 0.8, 0.73, 0.66)
_PALE = "#c4cad1"


@dataclass(frozen=True)
class Panel:
    """One map. Its layers run from top to bottom."""

    layers: Sequence[QgsMapLayer]
    caption: str = ""


@dataclass(frozen=True)
class Sheet:
    """One map, or a pair with a common legend."""

    #: What the user calls it, to choose among sheets.
    name: str
    title: str
    panels: Sequence[Panel]
    note: str = ""
    #: The layers that the legend explains; by default those of the last map.
    legend: Sequence[QgsMapLayer] = ()
    #: The ground to show; by default that of the whole series.
    extent: QgsRectangle | None = None
    #: Whether there is anything to show in a box, so that an atlas has no empty pages.
    has_data: Callable[[QgsRectangle], bool] = lambda box: True

    def under(self, layers: Sequence[QgsMapLayer]) -> Sheet:
        """The sheet with these layers on top of each map."""
        panels = [replace(panel, layers=[*layers, *panel.layers]) for panel in self.panels]
        return replace(self, panels=panels, legend=[*layers, *self.legend] if self.legend else ())


@dataclass(frozen=True)
class Series:
    """What a set of sheets has in common. The extent is in the project's CRS."""

    settings: MapSettings
    extent: QgsRectangle
    base_layers: Sequence[QgsMapLayer] = ()
    logo: Path | None = None
    atlas: Atlas | None = None

    @property
    def page(self) -> Page:
        return Page.fitting(self.settings, self.extent.width(), self.extent.height())


@dataclass(frozen=True)
class _Block:
    """Something in the panel: its height for a width and a zoom, and how to put it in its box."""

    name: str
    measure: Callable[[float, float], float]
    draw: Callable[[Box, float], object]


def build_layout(
    project: QgsProject, sheet: Sheet, series: Series, number: str, warn: Callable[[str], None]
) -> QgsPrintLayout:
    """`number` is the sheet's place in its series, such as "2 of 9"."""
    page, atlas = series.page, series.atlas
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(sheet.title)
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(page.width, page.height))
    layout.renderContext().setDpi(series.settings.map_resolution)
    layout.undoStack().blockCommands(True)

    maps = _add_maps(layout, sheet, series)
    layout.setReferenceMap(maps[0])
    scale = drive_atlas(layout, maps, atlas, sheet.has_data) if atlas else maps[0].scale()
    columns = page.columns
    if page.header is None:
        taken = _add_titles(layout, sheet, series, replace(columns[0], height=40 * page.zoom))
        columns[0] = replace(columns[0], top=columns[0].top + taken, height=columns[0].height - taken)
    else:
        _add_titles(layout, sheet, series, page.header)
    foot = _add_title_block(layout, maps[0], series, columns[-1], number, scale)
    columns[-1] = replace(columns[-1], height=columns[-1].height - foot)

    sections = legend_sections(sheet.legend or sheet.panels[-1].layers)
    legends = [Legend(layout, maps[-1], section) for section in sections]
    blocks = [_legend_block(layout, legend) for legend in legends]
    credits = sorted({text for layer in series.base_layers for text in layer.metadata().rights() if text})
    note = "\n".join(filter(None, [sheet.note, series.settings.map_note, *credits]))
    if note:
        blocks.append(_note_block(layout, note))
    if atlas:
        locator = partial(add_locator, layout, atlas)
        blocks.append(_Block("Location", lambda width, zoom: 26 * zoom, lambda box, zoom: locator(box)))
    for name in _flow([_headed(layout, block) for block in blocks], columns, page.zoom):
        warn(f'The sheet "{sheet.title}" has no room for "{name}". Choose larger paper, or shorten it.')
    for legend in legends:
        if not legend.item.id():
            layout.removeLayoutItem(legend.item)
    layout.undoStack().blockCommands(False)
    return layout


def _add_maps(layout: QgsPrintLayout, sheet: Sheet, series: Series) -> list[QgsLayoutItemMap]:
    page, extent, atlas = series.page, series.extent, series.atlas
    if sheet.extent is not None:
        extent = sheet.extent
    frames = [page.frame] if len(sheet.panels) == 1 else page.pair(extent.width(), extent.height())
    maps: list[QgsLayoutItemMap] = []
    for panel, frame in zip(sheet.panels, frames):
        layers = [*([atlas.outline] if atlas and not atlas.scale else []), *panel.layers, *series.base_layers]
        item = add_map(layout, f"{MAP_ID} 2" if maps else MAP_ID, layers, frame, extent)
        if series.settings.coordinate_grid:
            add_grid(item, page.zoom)
        if panel.caption:
            above = replace(frame, top=frame.top - 4.6 * page.zoom)
            add_text(layout, f"Caption {len(maps) + 1}", panel.caption, above, 8 * page.zoom, bold=True)
        maps.append(item)
    return maps


def _add_titles(layout: QgsPrintLayout, sheet: Sheet, series: Series, box: Box) -> float:
    """The study, the sheet's own title and the atlas page, in the largest type that fits the box."""
    zoom, atlas = series.page.zoom, series.atlas
    lines = [("Study", series.settings.map_title, 8.0, False, MUTED_INK, "")]
    lines.append(("Title", sheet.title, 13.0, True, ACCENT, ""))
    if atlas:
        lines.append(("Atlas page", atlas.longest_name, 9.0, True, ACCENT, "[% @atlas_pagename %]"))
    lines = [entry for entry in lines if entry[1].strip()]
    reduced = zoom
    while (
        sum(text_height(text, box.width, size * reduced, bold) for _, text, size, bold, *_ in lines)
        > box.height
    ):
        reduced *= 0.95
    top = box.top
    for name, text, size, bold, colour, live in lines:
        room = replace(box, top=top)
        text = "\n".join(wrap(text, box.width, size * reduced, bold))
        top += add_text(layout, name, text, room, size * reduced, bold=bold, colour=colour, live=live)
        top += 0.6 * reduced
    if series.page.landscape:
        add_rule(layout, replace(box, top=top + 1.2 * zoom), ACCENT, 0.4 * zoom)
    return top - box.top + 4.6 * zoom


def crs_name(crs: QgsCoordinateReferenceSystem) -> str:
    named = crs.description() not in ("", "unknown")
    code = crs.authid() if crs.authid() and not crs.authid().startswith("USER") else ""
    return f"{code}, {crs.description()}".strip(", ") if named else code or crs.toProj()


def _add_title_block(
    layout: QgsPrintLayout, item: QgsLayoutItemMap, series: Series, column: Box, number: str, scale: float
) -> float:
    """From the foot of the column up: the facts, the logo beside the scale bar. Returns the height taken."""
    settings, zoom = series.settings, series.page.zoom
    paper = settings.paper_size.upper()
    live_scale = f"1:[% format_number(map_get(item_variables('{MAP_ID}'), 'map_scale'), 0) %] on {paper}"
    pages = ", page [% @atlas_featurenumber %] of [% @atlas_totalfeatures %]" if series.atlas else ""
    facts = [
        ("Client", settings.map_client, ""),
        ("Prepared by", settings.map_author, ""),
        ("Coordinates", crs_name(item.crs()), ""),
        ("Scale", f"1:{scale:,.0f} on {paper}", live_scale),
        ("Date", settings.map_date or datetime.date.today().isoformat(), ""),
        ("Sheet", number + (", page 000 of 000" if pages else ""), number + pages),
        ("Made with", f"Microzone {__version__} and QGIS", ""),
    ]
    facts = [fact for fact in facts if fact[1].strip()]
    indent, size = 15.5 * zoom, _FACT_SIZE * zoom
    width = column.width - indent
    while sum(len(wrap(text, width, size)) for _, text, _ in facts) * line_height(size) > 30 * zoom:
        size *= 0.95
    top = column.bottom
    for name, text, live in reversed(facts):
        top -= text_height(text, width, size) + 0.35 * zoom
        add_text(layout, f"{name} heading", name, Box(column.left, top, indent, 0), size, colour=MUTED_INK)
        add_text(layout, name, text, Box(column.left + indent, top, width, 0), size, live=live)
    if series.logo:
        top -= 12.5 * zoom
        add_logo(layout, series.logo, Box(column.left, top, column.width, 11 * zoom))
    top -= 1.6 * zoom
    add_rule(layout, replace(column, top=top), _PALE, 0.2 * zoom)
    top -= 11 * zoom
    add_scale_and_north(layout, item, Box(column.left, top, column.width, 9 * zoom), zoom, scale)
    return column.bottom - top + 1.0 * zoom


def _headed(layout: QgsPrintLayout, block: _Block) -> _Block:
    """The block under its name as a heading."""

    def heading_height(width: float, zoom: float) -> float:
        return text_height(block.name, width, TEXT_SIZE * zoom, bold=True) + 1.0 * zoom

    def draw(box: Box, zoom: float) -> None:
        add_text(layout, f"Heading: {block.name}", block.name, box, TEXT_SIZE * zoom, bold=True)
        taken = heading_height(box.width, zoom)
        block.draw(replace(box, top=box.top + taken, height=box.height - taken), zoom)

    return _Block(
        block.name, lambda width, zoom: heading_height(width, zoom) + block.measure(width, zoom), draw
    )


def _legend_block(layout: QgsPrintLayout, legend: Legend) -> _Block:
    return _Block(
        legend.heading,
        legend.fit,
        lambda box, _: place(layout, legend.item, box, f"Legend: {legend.heading}"),
    )


def _note_block(layout: QgsPrintLayout, note: str) -> _Block:
    return _Block(
        "Method",
        lambda width, zoom: text_height(note, width, _NOTE_SIZE * zoom),
        lambda box, zoom: add_text(layout, "Method", note, box, _NOTE_SIZE * zoom, colour="#3e4c59"),
    )


def _flow(blocks: Sequence[_Block], columns: Sequence[Box], zoom: float) -> list[str]:
    """Draw each block in the first column that has room. Returns the names of those that fit nowhere."""
    for reduction in _REDUCTIONS:
        tops = [column.top for column in columns]
        placed, left_out = [], []
        for block in blocks:
            height = block.measure(columns[0].width, zoom * reduction)
            index = next(
                (at for at, column in enumerate(columns) if tops[at] + height <= column.bottom), None
            )
            if index is None:
                left_out.append(block.name)
            else:
                placed.append((block, Box(columns[index].left, tops[index], columns[index].width, height)))
                tops[index] += height + _BLOCK_GAP * zoom * reduction
        if not left_out:
            break
    for block, box in placed:
        block.draw(box, zoom * reduction)
    return left_out
