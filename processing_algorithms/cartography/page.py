"""Where things go on a sheet. All is planned on A4, in millimetres, and enlarged for larger paper."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...engine.catalogue.map_settings import PAPER_SIZES, MapSettings

_MARGIN = 9.0
#: Beside a map, for its coordinates.
_GUTTER = 4.0
_PANEL_WIDTH = 80.0
_STRIP_HEIGHT = 80.0
_HEADER_HEIGHT = 13.0
_CAPTION_HEIGHT = 6.0
_GAP = 6.0


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


@dataclass(frozen=True)
class Page:
    """A landscape page has a panel beside its map; a portrait one has a header above and a strip below."""

    width: float
    height: float

    @classmethod
    def fitting(cls, settings: MapSettings, across: float, up: float) -> Page:
        """The page that shows ground of this width and height largest, unless the user has chosen."""
        short, long = PAPER_SIZES[settings.paper_size]
        landscape, portrait = cls(long, short), cls(short, long)
        if settings.paper_orientation != "auto":
            return landscape if settings.paper_orientation == "landscape" else portrait
        gain = landscape.exact_scale(across, up) / portrait.exact_scale(across, up)
        return portrait if gain > 1.02 else landscape

    @property
    def landscape(self) -> bool:
        return self.width > self.height

    @property
    def zoom(self) -> float:
        """How much text and furniture are enlarged. It lags behind the paper, so that the map gains most."""
        return float((min(self.width, self.height) / PAPER_SIZES["a4"][0]) ** 0.72)

    @property
    def symbol_zoom(self) -> float:
        """The same for symbols and labels on the map, which lag further, so that crowded stations part."""
        return round(self.zoom**0.75, 2)

    @property
    def _inside(self) -> Box:
        margin = _MARGIN * self.zoom
        return Box(margin, margin, self.width - 2 * margin, self.height - 2 * margin)

    @property
    def header(self) -> Box | None:
        """None where the title heads the panel."""
        inside, gutter = self._inside, _GUTTER * self.zoom
        box = Box(inside.left + gutter, inside.top, inside.width - gutter, _HEADER_HEIGHT * self.zoom)
        return None if self.landscape else box

    @property
    def columns(self) -> list[Box]:
        """For the legend, the note and, at the foot of the last, the title block."""
        inside, zoom = self._inside, self.zoom
        if self.landscape:
            return [Box(inside.right - _PANEL_WIDTH * zoom, inside.top, _PANEL_WIDTH * zoom, inside.height)]
        left, height, gap = inside.left + _GUTTER * zoom, _STRIP_HEIGHT * zoom, _GAP * zoom
        count = max(3, int((inside.right - left + gap) / (58 * zoom + gap)))
        step = (inside.right - left + gap) / count
        return [
            Box(left + index * step, inside.bottom - height, step - gap, height) for index in range(count)
        ]

    @property
    def frame(self) -> Box:
        inside, gutter, gap = self._inside, _GUTTER * self.zoom, _GAP * self.zoom
        left, column, header = inside.left + gutter, self.columns[0], self.header
        if header is None:
            return Box(left, inside.top, column.left - gap - left, inside.height - gutter)
        top = header.bottom + gap / 3
        return Box(left, top, inside.right - left, column.top - gap / 2 - gutter - top)

    def pair(self, across: float, up: float) -> list[Box]:
        """Two frames with room for a caption above each: side by side or stacked, whichever shows more."""
        whole, caption, gap = self.frame, _CAPTION_HEIGHT * self.zoom, _GAP * self.zoom
        width, height = (whole.width - gap) / 2, (whole.height - gap) / 2
        top = whole.top + caption
        beside = [Box(left, top, width, whole.height - caption) for left in (whole.left, whole.right - width)]
        stacked = [Box(whole.left, at, whole.width, height - caption) for at in (top, top + height + gap)]
        return min(beside, stacked, key=lambda boxes: exact_scale(boxes[0], across, up))

    def exact_scale(self, across: float, up: float) -> float:
        return exact_scale(self.frame, across, up)


def exact_scale(frame: Box, across: float, up: float) -> float:
    """The scale at which ground of this size in metres fills the frame. A lone point gets 200 m."""
    if max(across, up) < 1e-6:
        across = up = 200.0
    return 1000 * max(across / frame.width, up / frame.height)


def round_scale(denominator: float) -> float:
    """The next scale that a reader can work with.

    >>> round_scale(23_100), round_scale(50_000)
    (25000.0, 50000.0)
    """
    decade = 10.0 ** math.floor(math.log10(denominator))
    steps = (1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 7.5, 8, 9, 10)
    return next(step * decade for step in steps if step * decade >= denominator * (1 - 1e-9))
