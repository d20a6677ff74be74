"""One print layout: maps, title, legend, method note and title block."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtGui import QColor

from ... import __version__
from ...engine.catalogue.map_settings import MapSettings
from ...engine.catalogue.quantities import ACCENT, MUTED_INK
from . import blocks
from .atlas import Atlas, add_locator, drive_atlas
from .items import add_logo, add_picture, add_rule, add_text, line_height, text_height, wrap
from .layer_warnings import warnings_of
from .legend import Legend, legend_sections
from .locator import locate
from .map_frame import MARGIN, add_grid, add_map, add_scale_and_north
from .page import Box, Page, exact_scale, round_scale

MAP_ID = "Map"
_FACT_SIZE = 7.0
_LISTED_IN_A_STRIP = 16
_LOCATOR_WIDTH, _LOCATOR_HEIGHT = 26.6, 19.0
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
    #: The 5th and 95th percentiles, for two small maps in the same colours.
    bounds: Sequence[QgsMapLayer] = ()
    shares: blocks.Shares | None = None
    #: A heading, and rows of which the first two are the head.
    table: tuple[str, Sequence[Sequence[str]]] | None = None
    #: It lists the sheets, and shows the whole study even in an atlas.
    is_index: bool = False
    #: It is printed only if it is asked for by name.
    on_request: bool = False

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
    sheets: Sequence[Sheet] = ()
    #: What each layer has for a legend, by its id: finding that out reads its features.
    legends: dict[str, Any] = field(default_factory=dict)

    @property
    def scale(self) -> float:
        return round_scale(MARGIN * self.page.exact_scale(self.extent.width(), self.extent.height()))

    @property
    def page(self) -> Page:
        return Page.fitting(self.settings, self.extent.width(), self.extent.height())


def build_layout(
    project: QgsProject, sheet: Sheet, series: Series, number: str, warn: Callable[[str], None]
) -> QgsPrintLayout:
    """`number` is the sheet's place in its series, such as "2 of 9"."""
    if sheet.is_index and series.atlas:
        sheet, series = sheet.under([series.atlas.frames]), replace(series, atlas=None)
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

    layers = sheet.legend or sheet.panels[-1].layers
    legends = [Legend(layout, maps[-1], section) for section in legend_sections(layers, series.legends)]
    parts = [blocks.legend_block(layout, legend) for legend in legends]
    if sheet.is_index:
        titles = [each.title for each in series.sheets]
        most = len(titles) if page.landscape else _LISTED_IN_A_STRIP
        parts[:0] = [
            blocks.list_block(layout, "More sheets" if at else "Sheets", titles[at : at + most], at + 1)
            for at in range(0, len(titles), most or 1)
        ]
    if sheet.table:
        parts.insert(1, blocks.table_block(layout, *sheet.table, head=2))
    if sheet.bounds:
        parts.append(_bounds_block(layout, sheet.bounds, series))
    if sheet.shares and sheet.shares.bars and not atlas:
        raster = layers[-1] if isinstance(layers[-1], QgsRasterLayer) else None
        parts.append(blocks.shares_block(layout, sheet.shares, raster.renderer().opacity() if raster else 1))
    if warnings := _warnings(sheet, series):
        parts.append(blocks.warnings_block(layout, warnings))
    credits = sorted({text for layer in series.base_layers for text in layer.metadata().rights() if text})
    if note := "\n".join(filter(None, [sheet.note, series.settings.map_note, *credits])):
        parts.append(blocks.note_block(layout, "Method", note))
    for name in blocks.flow(layout, parts, columns, page.zoom):
        warn(f'The sheet "{sheet.title}" has no room for "{name}". Choose larger paper, or shorten it.')
    for legend in legends:
        if not legend.item.id():
            layout.removeLayoutItem(legend.item)
    layout.undoStack().blockCommands(False)
    return layout


def _warnings(sheet: Sheet, series: Series) -> list[str]:
    """Those of its layers. Several that the series' depth sheet gives are referred to, and not repeated."""

    def of(each: Sheet) -> list[str]:
        layers = each.legend or each.panels[-1].layers
        return list(dict.fromkeys(text for layer in reversed(layers) for text in warnings_of(layer)))

    warnings = of(sheet)
    for number, other in enumerate(series.sheets, start=1):
        told = set(of(other)) & set(warnings) if other.name == "depth" != sheet.name else set()
        if len(told) > 1:
            pointer = f"The {len(told)} warnings about the depth, on sheet {number}, also apply here."
            return [*(text for text in warnings if text not in told), pointer]
    return warnings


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
    """From the foot of the column up: the facts; the scale bar, logo and locator. Returns their height."""
    settings, zoom = series.settings, series.page.zoom
    paper = settings.paper_size.upper()
    live_scale = f"1:[% format_number(map_get(item_variables('{MAP_ID}'), 'map_scale'), 0) %] on {paper}"
    pages = ", page [% @atlas_featurenumber %] of [% @atlas_totalfeatures %]" if series.atlas else ""
    location = locate(item.crs(), series.extent.center())
    near = f", at {location.words}" if location and not series.atlas else ""
    facts = [
        ("Client", settings.map_client, ""),
        ("Prepared by", settings.map_author, ""),
        ("Coordinates", crs_name(item.crs()), ""),
        ("Scale", f"1:{scale:,.0f} on {paper}{near}", live_scale + near),
        ("Sheet", number + (", page 000 of 000" if pages else ""), number + pages),
        ("Date", f"{settings.map_date or datetime.date.today().isoformat()}, Microzone {__version__}", ""),
    ]
    facts = [fact for fact in facts if fact[1].strip()]
    indent, size = 17 * zoom, _FACT_SIZE * zoom
    width = column.width - indent
    while sum(len(wrap(text, width, size)) for _, text, _ in facts) * line_height(size) > 30 * zoom:
        size *= 0.95
    top = column.bottom
    for name, text, live in reversed(facts):
        top -= text_height(text, width, size) + 0.1 * zoom
        add_text(layout, f"{name} heading", name, Box(column.left, top, indent, 0), size, colour=MUTED_INK)
        add_text(layout, name, text, Box(column.left + indent, top, width, 0), size, live=live)
    top -= 1.4 * zoom
    add_rule(layout, replace(column, top=top), _PALE, 0.2 * zoom)
    top -= (_LOCATOR_HEIGHT + 1.4) * zoom
    corner = Box(column.right - _LOCATOR_WIDTH * zoom, top, _LOCATOR_WIDTH * zoom, _LOCATOR_HEIGHT * zoom)
    if series.atlas:
        add_locator(layout, series.atlas, corner)
    elif location and location.svg:
        add_picture(layout, "Location", location.svg, True, corner)
    room = corner.left - column.left - 2.5 * zoom
    if series.logo:
        add_logo(layout, series.logo, Box(column.left, top, room, 9.5 * zoom))
    add_scale_and_north(layout, item, Box(column.left, corner.bottom - 9 * zoom, room, 9 * zoom), zoom, scale)
    return column.bottom - top + 1.0 * zoom


def _bounds_block(layout: QgsPrintLayout, bounds: Sequence[QgsMapLayer], series: Series) -> blocks.SideBlock:
    def draw(box: Box, zoom: float) -> None:
        size, width = blocks.LEAST_SIZE * series.page.zoom, box.width / 2 - zoom
        captions = ("Low: 5th percentile", "High: 95th percentile")
        for layer, caption, left in zip(bounds, captions, (box.left, box.right - width)):
            frame = Box(left, box.top, width, box.height - line_height(size) - 0.4 * zoom)
            scale = 1.03 * exact_scale(frame, series.extent.width(), series.extent.height())
            item = add_map(layout, caption, [layer], frame, series.extent, scale)
            item.setFrameStrokeColor(QColor(_PALE))
            if series.atlas:
                item.setAtlasDriven(True)
                item.setAtlasScalingMode(QgsLayoutItemMap.AtlasScalingMode.Auto)
                item.setAtlasMargin(0.03)
            below = replace(frame, top=frame.bottom + 0.4 * zoom)
            add_text(layout, f"Caption: {caption}", caption, below, size, colour=MUTED_INK)

    def measure(width: float, zoom: float) -> float:
        return 25 * series.page.zoom

    return blocks.SideBlock("90% interval, in the same colours", measure, draw, optional=True, stretch=0.8)
