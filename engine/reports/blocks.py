"""A page made by `html`, read back as blocks, so that the PDF has its content and draws nothing twice."""

from __future__ import annotations

import base64
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

_TEXTS = ("h1", "h2", "h3", "p", "li", "figcaption")


@dataclass
class Cell:
    text: str = ""
    bold: bool = False
    right: bool = False


@dataclass
class Block:
    #: A tag: h1, h2, h3, p, li, table, img or figcaption; or header or section, which have `children`.
    kind: str
    classes: tuple[str, ...] = ()
    text: str = ""
    #: The words in bold that open a paragraph.
    lead: str = ""
    rows: list[list[Cell]] = field(default_factory=list)
    headed: bool = False
    picture: bytes = b""
    is_svg: bool = False
    children: list[Block] = field(default_factory=list)


class _Reader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.blocks: list[Block] = []
        self._into = self.blocks
        self._open: Block | Cell | None = None
        self._figure: tuple[str, ...] = ()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        classes = tuple(given.get("class", "").split())
        if tag in ("header", "section"):
            self.blocks.append(Block(tag, classes))
            self._into = self.blocks[-1].children
        elif tag in _TEXTS:
            self._open = Block(tag, classes)
            self._into.append(self._open)
        elif tag == "table":
            self._into.append(Block(tag, classes))
        elif tag == "thead":
            self._into[-1].headed = True
        elif tag == "tr":
            self._into[-1].rows.append([])
        elif tag in ("th", "td"):
            self._open = Cell(bold=tag == "th", right="number" in classes)
            self._into[-1].rows[-1].append(self._open)
        elif tag == "figure":
            self._figure = classes
        elif tag == "img":
            kind, _, data = given["src"].partition(";base64,")
            picture = base64.b64decode(data)
            self._into.append(Block(tag, classes + self._figure, picture=picture, is_svg="svg" in kind))

    def handle_endtag(self, tag: str) -> None:
        if tag in ("header", "section"):
            self._into = self.blocks
        elif tag == "figure":
            self._figure = ()
        elif tag == "strong" and isinstance(self._open, Block):
            self._open.lead, self._open.text = self._open.text, ""
        elif tag in (*_TEXTS, "th", "td") and self._open:
            self._open.text = re.sub(r"[\x00-\x20\x7f]+", " ", self._open.text).strip()
            self._open = None

    def handle_data(self, data: str) -> None:
        if self._open:
            self._open.text += data


def read_blocks(page: str) -> list[Block]:
    """
    >>> [(block.kind, block.text) for block in read_blocks("<h2>Zones</h2><p>a &lt;b&gt;</p>")]
    [('h2', 'Zones'), ('p', 'a <b>')]
    """
    reader = _Reader()
    reader.feed(page)
    reader.close()
    return reader.blocks
