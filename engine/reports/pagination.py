"""Setting blocks on A4 pages, with a cover and contents. Lengths are in points, from the top left.

Qt's own rich text cannot keep a figure with its caption, fit a chapter to a page, or number its contents.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Callable, NamedTuple, Union

from .blocks import Block, Cell
from .charts import WIDTH
from .figures import GREY, INK

PAPER = (595.3, 841.9)
LEFT, TOP, HEIGHT = (PAPER[0] - WIDTH) / 2, 48.0, 738.0
_NAVY, _MUTED, _RULE = "#12395b", "#52606d", "#dde2e7"
_PADDING = 4.0


class Style(NamedTuple):
    size: float
    bold: bool = False
    colour: str = INK


class Words(NamedTuple):
    x: float
    #: Of the baseline.
    y: float
    text: str
    style: Style


class Fill(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    #: A colour, or the block of a picture.
    content: str | Block


Stroke = Union[Words, Fill]
_BODY, _SMALL = Style(9), Style(7.5, colour=_MUTED)
#: Each kind of text, with the space above and below it.
_STYLES = {
    "h1": (Style(17, True, _NAVY), 0, 6),
    "h2": (Style(12.5, True, _NAVY), 14, 5),
    "h3": (Style(9.5, True), 7, 2),
    "p": (_BODY, 2, 4),
    "li": (_BODY, 1, 2),
    "figcaption": (_SMALL, 1, 6),
}


@dataclass
class Strip:
    """A band across the page that is never split."""

    height: float
    strokes: list[Stroke] = field(default_factory=list)
    keeps_next: bool = False
    starts_page: bool = False
    #: A table's header, which is repeated if this row opens a page.
    header: Strip | None = None
    #: The level and text of its line in the contents.
    entry: tuple[str, str] | None = None


def _moved(strokes: Sequence[Stroke], x: float, y: float, scale: float = 1.0) -> list[Stroke]:
    moved: list[Stroke] = []
    for each in strokes:
        corner = x + scale * each.x, y + scale * each.y
        if isinstance(each, Words):
            moved.append(Words(*corner, each.text, each.style._replace(size=scale * each.style.size)))
        else:
            moved.append(Fill(*corner, scale * each.width, scale * each.height, each.content))
    return moved


@dataclass(frozen=True)
class Typesetter:
    #: The width of a text at a size of 1, plain or bold; and a picture's width over its height.
    advance: Callable[[str, bool], float]
    aspect: Callable[[Block], float]
    width: float = WIDTH

    def measure(self, text: str, style: Style) -> float:
        return style.size * self.advance(text, style.bold)

    def wrap(self, text: str, style: Style, width: float, indent: float = 0.0) -> list[str]:
        """At spaces, or anywhere in a word that is too long by itself."""
        lines, used, space = [""], indent, self.measure(" ", style)
        for word in text.split(" "):
            pieces = [word] if self.measure(word, style) <= width + 0.01 else list(word)
            for place, piece in enumerate(pieces):
                size, gap = self.measure(piece, style), bool(lines[-1]) and not place
                if used + gap * space + size > width + 0.01 and used:
                    lines, used, gap = [*lines, ""], 0.0, False
                lines[-1] += " " * gap + piece
                used += gap * space + size
        return lines

    def strips(self, block: Block) -> list[Strip]:
        if block.kind == "section":
            return self._one_page(block.children)
        if block.kind == "table":
            return self._table(block)
        if block.kind == "img":
            aspect = self.aspect(block)
            height = min(
                self.width / aspect, 0.44 * HEIGHT if "half-page" in block.classes else 0.85 * HEIGHT
            )
            width = height * aspect
            return [Strip(height + 5, [Fill((self.width - width) / 2, 3, width, height, block)], True)]
        return self._text(block)

    def _text(self, block: Block) -> list[Strip]:
        style, above, below = _STYLES[block.kind]
        notice, is_heading = "notice" in block.classes, block.kind.startswith("h")
        left, step = 12.0 if block.kind == "li" else 9.0 * notice, 1.38 * style.size
        indent = self.measure(f"{block.lead} ", style._replace(bold=True)) if block.lead else 0.0
        opens = "new-page" in block.classes
        strips = [Strip(0 if opens else above, keeps_next=True, starts_page=opens)]
        lines = self.wrap(block.text, style, self.width - left - 6 * notice, indent)
        for place, line in enumerate(lines):
            # No line is left alone at the top or the foot of a page.
            keeps = (
                is_heading
                or (len(lines) > 1 and place in (0, len(lines) - 2))
                or (block.kind == "figcaption" and place < len(lines) - 1)
            )
            words = Words(left + indent * (not place), 1.02 * style.size, line, style)
            strips.append(Strip(step, [words], keeps))
        if block.lead or block.kind == "li":
            mark = Words(
                2 * (not block.lead), 1.02 * style.size, block.lead or "•", style._replace(bold=True)
            )
            strips[1].strokes.insert(0, mark)
        if notice:
            for strip in strips[1:]:
                strip.strokes[:0] = [
                    Fill(0, 0, self.width, step + 0.2, "#fff6e0"),
                    Fill(0, 0, 3, step + 0.2, "#e69f00"),
                ]
        if block.kind == "h1":
            strips[-1].strokes.append(Fill(0, step + 1, self.width, 1.2, _NAVY))
        if block.kind in ("h1", "h2"):
            strips[1].entry = block.kind, block.text
        strips[-1].height += below
        return strips

    def _columns(self, rows: Sequence[Sequence[Cell]], headed: bool, size: float) -> list[float] | None:
        """Widths that wrap the fewest cells; None if whole words do not fit. Headers wrap first."""
        least, wanted, whole = ([0.0] * max(map(len, rows)) for _ in range(3))
        for number, row in enumerate(rows):
            for place, cell in enumerate(row):
                words = [size * self.advance(word, cell.bold) for word in cell.text.split(" ")]
                full = sum(words) + size * self.advance(" ", cell.bold) * (len(words) - 1) + 2 * _PADDING
                least[place] = max(least[place], min(max(words), 0.3 * self.width) + 2 * _PADDING)
                wanted[place] = max(wanted[place], least[place], 0 if headed and not number else full)
                whole[place] = max(whole[place], full)
        if sum(whole) <= self.width:
            return [own + (self.width - sum(whole)) / len(whole) for own in whole]
        if sum(least) > self.width:
            return None
        low, high = (wanted, whole) if sum(wanted) <= self.width else (least, wanted)
        # Columns that lack little are served first.
        widths, spare = list(low), self.width - sum(low)
        for done, place in enumerate(sorted(range(len(low)), key=lambda place: high[place] - low[place])):
            given = min(high[place] - low[place], spare / (len(low) - done))
            widths[place], spare = widths[place] + given, spare - given
        return widths

    def _table(self, block: Block) -> list[Strip]:
        if not block.rows:
            return []
        numbers = [any(cell.right for cell in column) for column in zip(*block.rows)]
        for size in (8.0, 7.5, 7.0, 6.5):
            if widths := self._columns(block.rows, block.headed, size):
                break
        widths = widths or [self.width / max(map(len, block.rows))] * max(map(len, block.rows))
        # Text that follows a number is set off from it, as far as its column has room.
        indents = [0.0] * len(widths)
        for place in range(1, len(numbers)):
            if numbers[place - 1] and not numbers[place]:
                longest = max(size * self.advance(row[place].text, row[place].bold) for row in block.rows)
                indents[place] = max(widths[place] - longest - 2 * _PADDING - 1, 0) / 2
        strips, step = [Strip(3, keeps_next=True)], 1.25 * size
        for number, row in enumerate(block.rows):
            strokes: list[Stroke] = []
            x, tallest = 0.0, 1
            for cell, width, indent in zip(row, widths, indents):
                style = Style(size, cell.bold)
                lines = self.wrap(cell.text, style, width - 2 * _PADDING)[:40]
                for place, line in enumerate(lines):
                    left = (
                        x + width - _PADDING - self.measure(line, style)
                        if cell.right
                        else x + _PADDING + indent
                    )
                    strokes.append(Words(left, 1.7 + size + place * step, line, style))
                x, tallest = x + width, max(tallest, len(lines))
            height, is_header = tallest * step + 4, block.headed and not number
            strokes[:0] = [Fill(0, 0, x, height, "#eef2f6")] * is_header
            strokes.append(Fill(0, height - 0.4, x, 0.4, GREY if is_header else _RULE))
            keeps = number < len(block.rows) - 1 and (
                number < 2 or number == len(block.rows) - 2 or len(block.rows) <= 14
            )
            strips.append(
                Strip(height, strokes, keeps, header=strips[1] if block.headed and number else None)
            )
        strips[-1].height += 7
        return strips

    def _one_page(self, blocks: Sequence[Block]) -> list[Strip]:
        """Set smaller, within reason, until it fits."""
        for scale in (1.0, 0.96, 0.92, 0.88, 0.84, 0.8):
            wider = replace(self, width=self.width / scale)
            # Pictures shrink with the text, instead of growing with the line.
            strips = [
                replace(
                    strip,
                    strokes=_moved(strip.strokes, (wider.width - self.width) / 2 * (block.kind == "img"), 0),
                )
                for block in blocks
                for strip in (self if block.kind == "img" else wider).strips(block)
            ]
            if scale * sum(strip.height for strip in strips) <= HEIGHT:
                return [
                    replace(strip, height=scale * strip.height, strokes=_moved(strip.strokes, 0, 0, scale))
                    for strip in strips
                ]
        return [strip for block in blocks for strip in self.strips(block)]

    def cover(self, blocks: Sequence[Block]) -> list[Stroke]:
        strokes: list[Stroke] = [Fill(0, 0, PAPER[0], 26, _NAVY), Fill(0, PAPER[1] - 10, PAPER[0], 11, _NAVY)]
        y = 160.0
        for block in blocks:
            if "emblem" in block.classes:
                height = min(self.width / self.aspect(block), 660 - y)
                strokes.append(Fill(LEFT, (y + 690 - height) / 2, height * self.aspect(block), height, block))
            elif block.kind == "img":
                height = min(70.0, 220 / self.aspect(block))
                strokes.append(Fill(LEFT, 66, height * self.aspect(block), height, block))
            elif block.kind == "table":
                strips = self._table(block)
                y = max(y, TOP + HEIGHT - 30 - sum(strip.height for strip in strips))
                for strip in strips:
                    strokes += _moved(strip.strokes, LEFT, y)
                    y += strip.height
            else:
                style = Style(26, True, _NAVY) if block.kind == "h1" else Style(13, colour=_MUTED)
                style = style._replace(size=style.size * min(1, (120 / max(len(block.text), 1)) ** 0.5))
                for line in self.wrap(block.text, style, self.width):
                    y += 1.3 * style.size
                    strokes.append(Words(LEFT, y, line, style))
                y += 14
        return strokes

    def contents(self, entries: Sequence[tuple[str, str, int]]) -> list[Strip]:
        strips = [replace(strip, entry=None) for strip in self._text(Block("h1", text="Contents"))]
        for level, text, page in entries:
            style = Style(9.5, True, _NAVY) if level == "h1" else _BODY
            left, y = (0.0, 17.0) if level == "h1" else (14.0, 10.0)
            text = self.wrap(text, style, self.width - 60)[0]
            start, end = left + self.measure(text, style) + 5, self.width - self.measure(str(page), style)
            line: list[Stroke] = [Words(left, y, text, style), Words(end, y, str(page), style)]
            strips.append(Strip(y + 3.5, [*line, Fill(start, y, end - 5 - start, 0.4, _RULE)]))
        return strips


def _squeezed(run: Sequence[Strip], room: float) -> Sequence[Strip]:
    """With its picture a little smaller, if that saves it from leaving a gap."""
    excess = sum(strip.height for strip in run) - room
    for place, strip in enumerate(run):
        pictured = any(isinstance(each, Fill) and isinstance(each.content, Block) for each in strip.strokes)
        if pictured and 0 < excess < 0.15 * strip.height:
            scale = 1 - excess / strip.height
            strokes = _moved(strip.strokes, (1 - scale) * WIDTH / 2, 0, scale)
            return [
                *run[:place],
                replace(strip, height=strip.height - excess, strokes=strokes),
                *run[place + 1 :],
            ]
    return run


def _pages(strips: Sequence[Strip]) -> Iterator[list[Strip]]:
    page: list[Strip] = []
    used, start = 0.0, 0
    while start < len(strips):
        end = start + 1
        while end < len(strips) and strips[end - 1].keeps_next and not strips[end].starts_page:
            end += 1
        run: Sequence[Strip] = strips[start:end]
        if sum(strip.height for strip in run) > HEIGHT:
            run = run[:1]
        if page and not run[0].starts_page:
            run = _squeezed(run, HEIGHT - used)
        if page and (run[0].starts_page or used + sum(strip.height for strip in run) > HEIGHT + 0.5):
            yield page
            page = [run[0].header] if run[0].header else []
            used = sum(strip.height for strip in page)
        page += run
        used, start = used + sum(strip.height for strip in run), start + len(run)
    yield page


def paginate(blocks: Sequence[Block], setter: Typesetter) -> list[list[Stroke]]:
    """The strokes of each page. The first block is the report's header, which becomes the cover."""
    header, *rest = blocks
    strips: list[Strip] = []
    for before, block in zip(blocks, rest):
        if (before.kind, block.kind) == ("p", "table"):
            strips[-1].keeps_next = True
        strips += setter.strips(block)
    body = list(_pages(strips))
    entries = [(*strip.entry, number) for number, page in enumerate(body) for strip in page if strip.entry]
    first = 2 + len(list(_pages(setter.contents(entries))))
    front = _pages(setter.contents([(level, text, first + number) for level, text, number in entries]))
    title = next(block.text for block in header.children if block.kind == "h1")
    title, pages = setter.wrap(title, _SMALL, 0.8 * WIDTH)[0], [setter.cover(header.children)]
    for number, page in enumerate([*front, *body], 2):
        strokes, y = [], TOP
        for strip in page:
            strokes += _moved(strip.strokes, LEFT, y)
            y += strip.height
        counted, foot = f"Page {number} of {first + len(body) - 1}", TOP + HEIGHT + 26
        strokes += [
            Fill(LEFT, foot - 11, WIDTH, 0.4, _RULE),
            Words(LEFT, foot, title, _SMALL),
            Words(LEFT + WIDTH - setter.measure(counted, _SMALL), foot, counted, _SMALL),
        ]
        pages.append(strokes)
    return pages
