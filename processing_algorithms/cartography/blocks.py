"""What stands beside a map: legends, notes, tables and charts, and how they share the room."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Callable
from xml.sax.saxutils import escape

from qgis.core import QgsPrintLayout

from ...engine.catalogue.quantities import BOREHOLE_INK, INK
from ...engine.core.wording import typeset
from .items import add_picture, add_text, line_height, place, text_height, text_width
from .legend import TEXT_SIZE, Legend
from .page import Box
from .symbols import font_family

#: In points. No note is set smaller, whatever else must give way.
LEAST_SIZE = 7.0
_GAP, _WIDEST_GAP = 2.8, 7.0
#: Type is enlarged by the first of these that fits. Below 1, only the legends shrink on A4.
_ENLARGEMENTS, _REDUCTIONS = (1.25, 1.12), (1.0, 0.93, 0.86, 0.8, 0.73, 0.66)
#: Warnings longer than this in all are cut to their first sentences.
_WARNING_LETTERS = 330


@dataclass(frozen=True)
class SideBlock:
    """Its height for a width and a zoom, and how to put it in its box."""

    name: str
    measure: Callable[[float, float], float]
    draw: Callable[[Box, float], object]
    #: It is left out, without a word, where there is no room.
    optional: bool = False
    #: The share of its height by which it may grow into spare room.
    stretch: float = 0.0
    colour: str = INK


@dataclass(frozen=True)
class Shares:
    """A bar for each class: its label, its colour and its share of the whole."""

    heading: str
    bars: Sequence[tuple[str, str, float]]


def _size(zoom: float) -> float:
    return max(TEXT_SIZE * zoom, LEAST_SIZE)


def legend_block(layout: QgsPrintLayout, legend: Legend) -> SideBlock:
    def draw(box: Box, zoom: float) -> None:
        legend.fit(box.width, zoom)
        place(layout, legend.item, box, f"Legend: {legend.heading}")

    return SideBlock(legend.heading, legend.fit, draw)


def note_block(layout: QgsPrintLayout, name: str, note: str, colour: str = INK) -> SideBlock:
    return SideBlock(
        name,
        lambda width, zoom: text_height(note, width, _size(zoom)),
        lambda box, zoom: add_text(layout, name, note, box, _size(zoom), colour=colour),
        colour=colour,
    )


def warnings_block(layout: QgsPrintLayout, warnings: Sequence[str]) -> SideBlock:
    """The first is about the layer itself, and is given whole."""
    lines = list(warnings)
    if sum(map(len, lines)) > _WARNING_LETTERS:
        lines[1:] = [re.split(r"(?<=\.) (?=[A-Z])", text)[0] for text in lines[1:]]
    while len(lines) > 1 and sum(map(len, lines)) > 1.3 * _WARNING_LETTERS:
        lines.pop()
    if rest := len(warnings) - len(lines):
        lines[-1] += f" The layer's metadata has {rest} more."
    text = "\n".join(f"• {typeset(line)}" if len(lines) > 1 else typeset(line) for line in lines)
    return note_block(layout, "Warnings" if len(warnings) > 1 else "Warning", text, BOREHOLE_INK)


def table_block(layout: QgsPrintLayout, name: str, rows: Sequence[Sequence[str]], head: int = 0) -> SideBlock:
    """The first `head` rows are bold. Columns are dropped from the right until the rest fit."""

    def widths(zoom: float) -> list[float]:
        return [
            max(text_width(cell, _size(zoom), row < head) for row, cell in enumerate(cells)) + 1.2 * zoom
            for cells in zip(*rows)
        ]

    def measure(width: float, zoom: float) -> float:
        too_large = _size(zoom) > LEAST_SIZE and sum(widths(zoom)) > width
        return float("inf") if too_large else (len(rows) + 0.3) * line_height(_size(zoom))

    def draw(box: Box, zoom: float) -> None:
        size, left, needed = _size(zoom), box.left, widths(zoom)
        while len(needed) > 1 and sum(needed) > box.width:
            needed.pop()
        spare, below = (box.width - sum(needed)) / len(needed), box.top + (head + 0.3) * line_height(size)
        for number, (cells, width) in enumerate(zip(zip(*rows), needed), start=1):
            top = Box(left, box.top, width, 0)
            add_text(layout, f"{name}, heading {number}", "\n".join(cells[:head]), top, size, bold=True)
            add_text(layout, f"{name} {number}", "\n".join(cells[head:]), replace(top, top=below), size)
            left += width + spare

    return SideBlock(name, measure, draw, optional=True)


def list_block(layout: QgsPrintLayout, name: str, entries: Sequence[str], first: int) -> SideBlock:
    """Numbered from `first`."""

    def heights(width: float, zoom: float) -> list[float]:
        return [text_height(entry, width - 5 * zoom, _size(zoom)) for entry in entries]

    def draw(box: Box, zoom: float) -> None:
        top, own = box.top, heights(box.width, zoom)
        for number, (entry, height) in enumerate(zip(entries, own), start=first):
            left, right = (
                Box(box.left, top, 5 * zoom, 0),
                Box(box.left + 5 * zoom, top, box.width - 5 * zoom, 0),
            )
            add_text(layout, f"Number {number}", str(number), left, _size(zoom), bold=True)
            add_text(layout, f"Entry {number}", entry, right, _size(zoom))
            top += height + (box.height - sum(own)) / len(entries)

    return SideBlock(name, lambda width, zoom: sum(heights(width, zoom)), draw, stretch=0.6)


def shares_block(layout: QgsPrintLayout, shares: Shares, opacity: float) -> SideBlock:
    def draw(box: Box, zoom: float) -> None:
        # In tenths of a millimetre: Qt rounds the sizes of SVG's fonts.
        width, height, size = 10 * box.width, 10 * box.height, _size(zoom)
        step, largest = height / len(shares.bars), max(share for *_, share in shares.bars) or 1
        left = 10 * (max(text_width(label, size) for label, *_ in shares.bars) + 2 * zoom)
        longest, parts = max(width - left - 10 * text_width("  100%", size), 0), []
        for row, (label, colour, share) in enumerate(shares.bars):
            length, baseline = longest * share / largest, (row + 0.5) * step + 1.25 * size
            parts.append(
                f'<text y="{baseline:.0f}">{escape(label)}</text>'
                f'<rect x="{left:.0f}" y="{(row + 0.14) * step:.0f}" '
                f'width="{length:.1f}" height="{0.72 * step:.0f}" fill="{colour}" '
                f'fill-opacity="{opacity}" stroke="#66727f"/>'
                f'<text x="{left + length + 10 * zoom:.0f}" y="{baseline:.0f}">'
                f"{'&lt;1%' if 0 < share < 0.005 else format(share, '.0%')}</text>"
            )
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0f} {height:.0f}" '
            f'width="{width:.0f}" height="{height:.0f}">'
            f'<g font-family="{font_family()}" font-size="{3.53 * size:.0f}" fill="{INK}">'
            f"{''.join(parts)}</g></svg>"
        )
        add_picture(layout, shares.heading, svg.encode(), True, box)

    def measure(width: float, zoom: float) -> float:
        return len(shares.bars) * line_height(_size(zoom))

    return SideBlock(shares.heading, measure, draw, optional=True, stretch=1.2)


def flow(
    layout: QgsPrintLayout, blocks: Sequence[SideBlock], columns: Sequence[Box], zoom: float
) -> list[str]:
    """Draw each block under its name, in the first column that has room, and spread them over the columns.

    Returns the names of the necessary ones that fit nowhere.
    """
    width = columns[0].width

    @cache
    def heading(block: SideBlock, factor: float) -> float:
        return text_height(block.name, width, _size(zoom * factor), bold=True) + 0.8 * zoom

    @cache
    def height(block: SideBlock, factor: float) -> float:
        return heading(block, factor) + block.measure(width, zoom * factor)

    def arrange(chosen: Sequence[SideBlock], factor: float) -> tuple[list[list[SideBlock]], list[SideBlock]]:
        room, left_out = [column.height for column in columns], []
        stacks: list[list[SideBlock]] = [[] for _ in columns]
        for block in (block for block in blocks if block in chosen):
            at = next((at for at, free in enumerate(room) if height(block, factor) <= free), None)
            if at is None:
                left_out.append(block)
            else:
                stacks[at].append(block)
                room[at] -= height(block, factor) + _GAP * zoom
        return stacks, left_out

    def fitting(chosen: Sequence[SideBlock], factors: Sequence[float]) -> float | None:
        return next((factor for factor in factors if not arrange(chosen, factor)[1]), None)

    chosen = [block for block in blocks if not block.optional]
    for number, block in enumerate(block for block in blocks if block.optional):
        # The first optional block is worth smaller legends.
        if fitting([*chosen, block], _REDUCTIONS[: 1 if number else 3]):
            chosen.append(block)
    used = sum(height(block, 1.0) for block in chosen) / sum(column.height for column in columns)
    larger = [factor for factor in _ENLARGEMENTS if used * factor**1.5 < 0.9]
    factor = fitting(chosen, (*larger, *_REDUCTIONS)) or _REDUCTIONS[-1]
    stacks, left_out = arrange(chosen, factor)
    for column, stack in zip(columns, stacks):
        bodies = [height(block, factor) - heading(block, factor) for block in stack]
        spare = column.height - sum(height(block, factor) + _GAP * zoom for block in stack)
        wanted = sum(block.stretch * body for block, body in zip(stack, bodies))
        granted = min(max(spare, 0), wanted)
        gap = min(_GAP * zoom + max(spare - granted, 0) / max(len(stack), 1), _WIDEST_GAP * zoom)
        top = column.top
        for block, body in zip(stack, bodies):
            box, size = Box(column.left, top, width, 0), _size(zoom * factor)
            add_text(layout, f"Heading: {block.name}", block.name, box, size, bold=True, colour=block.colour)
            body *= 1 + (block.stretch * granted / wanted if wanted else 0)
            block.draw(replace(box, top=top + heading(block, factor), height=body), zoom * factor)
            top += heading(block, factor) + body + gap
    return [block.name for block in left_out]
