"""Small line charts and maps as SVG. A study has hundreds, and matplotlib takes 0.2 s for each.

Lengths are in points, from the top left. Qt draws SVG without clipping, so lines are cut to their frame here.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from html import escape, unescape
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..mapping.polygons import polygon_parts
from .figures import GREY, INK

#: The width of a page's text.
WIDTH = 494.0
Box = tuple[float, float, float, float]
LABEL_SIZE, _GRID = 7.5, "#e1e5e9"
_LABEL = re.compile(
    r'<text transform="translate\((.+?),(.+?)\)(.*?)" y=".+?" text-anchor="(\w+)"(.*?)>([^<]*)</text>'
)


class Label(NamedTuple):
    x: float
    y: float
    upright: bool
    #: The share of its width that lies before `x`.
    before: float
    bold: bool
    text: str


def lift_labels(svg: str) -> tuple[str, list[Label]]:
    """A canvas's SVG without its text, and that text. Qt would print it as outlines, unfit to search."""
    shares = {"start": 0.0, "middle": 0.5, "end": 1.0}
    return _LABEL.sub("", svg), [
        Label(float(x), float(y), bool(turn), shares[anchor], bool(weight), unescape(text))
        for x, y, turn, anchor, weight, text in _LABEL.findall(svg)
    ]


class Canvas:
    def __init__(self, height: float) -> None:
        self.height = height
        self._elements: list[str] = []

    def path(
        self,
        lines: Iterable[np.ndarray],
        stroke: str = "none",
        width: float = 0.6,
        fill: str = "none",
        dashed: bool = False,
    ) -> None:
        """Each line is an array of (x, y)."""
        ending, dashes = "Z" * (fill != "none"), ' stroke-dasharray="3,2"' * dashed
        drawn = (" ".join(f"{x:.1f},{y:.1f}" for x, y in np.asarray(line).tolist()) for line in lines)
        if data := "".join(f"M{line.replace(' ', ' L', 1)}{ending}" for line in drawn if " " in line):
            self._elements.append(
                f'<path d="{data}" fill="{fill}" fill-rule="evenodd" stroke="{stroke}" '
                f'stroke-width="{width}" stroke-linejoin="round"{dashes}/>'
            )

    def box(self, box: Box, stroke: str = "none", fill: str = "none") -> None:
        left, top, right, bottom = box
        corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
        self.path([np.array(corners)], stroke, fill=fill)

    def dot(self, x: float, y: float, radius: float, fill: str, stroke: str = "none") -> None:
        self._elements.append(
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{fill}" stroke="{stroke}" '
            'stroke-width="0.6"/>'
        )

    def text(
        self, x: float, y: float, text: str, anchor: str = "middle", bold: bool = False, upright: bool = False
    ) -> None:
        """Centred on `y`. `upright` text reads from the bottom up."""
        turn, weight = " rotate(-90)" * upright, ' font-weight="bold"' * bold
        self._elements.append(
            f'<text transform="translate({x:.1f},{y:.1f}){turn}" y="{0.35 * LABEL_SIZE:.1f}" '
            f'text-anchor="{anchor}"{weight}>{escape(text)}</text>'
        )

    def svg(self) -> str:
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{1.8 * WIDTH:.0f}" '
            f'height="{1.8 * self.height:.0f}" viewBox="0 0 {WIDTH:g} {self.height:g}">'
            f'<g font-family="sans-serif" font-size="{LABEL_SIZE}" fill="{INK}" stroke="none">'
            f"{''.join(self._elements)}</g></svg>"
        )


class Axis:
    def __init__(self, label: str, start: float, end: float, log: bool = False) -> None:
        self.label, self.start, self.end, self.log = label, float(start), float(end), log

    def share(self, values: Any) -> np.ndarray:
        """How far along the axis these lie, from 0 to 1."""
        scale = (lambda own: np.log(np.maximum(own, 1e-300))) if self.log else np.asarray
        return (scale(np.asarray(values, float)) - scale(self.start)) / (scale(self.end) - scale(self.start))

    def ticks(self) -> list[float]:
        low, high = sorted((self.start, self.end))
        if self.log:
            steps = (1,) if high > 1000 * low else (1, 2, 5)
            powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            found = [step * 10.0**power for power in powers for step in steps]
        else:
            found = list(MaxNLocator(5, steps=(1, 2, 5, 10)).tick_values(low, high))
        return [tick for tick in found if -1e-6 <= self.share(tick) <= 1 + 1e-6]


class Chart:
    """Axes that fill a box of the canvas, labels included."""

    def __init__(self, canvas: Canvas, box: Box, title: str, across: Axis, up: Axis) -> None:
        self.canvas, self.across, self.up = canvas, across, up
        left, top, right, bottom = self.frame = box[0] + 34, box[1] + 14, box[2] - 6, box[3] - 25
        canvas.text(left, box[1] + 6, title, "start", bold=True)
        xs, ys = self._at(across.ticks(), up.start)[:, 0], self._at(across.start, up.ticks())[:, 1]
        canvas.path([np.array([(x, top), (x, bottom)]) for x in xs], _GRID)
        canvas.path([np.array([(left, y), (right, y)]) for y in ys], _GRID)
        for x, tick in zip(xs, across.ticks()):
            canvas.text(x, bottom + 7, f"{tick:g}")
        for y, tick in zip(ys, up.ticks()):
            canvas.text(left - 3, y, f"{tick:g}", "end")
        canvas.text((left + right) / 2, bottom + 18, across.label)
        canvas.text(box[0] + 5, (top + bottom) / 2, up.label, upright=True)
        canvas.box(self.frame, GREY)

    def _at(self, x: Any, y: Any) -> np.ndarray:
        left, top, right, bottom = self.frame
        across, up = np.broadcast_arrays(
            *(np.atleast_1d(own) for own in (self.across.share(x), self.up.share(y)))
        )
        points = np.column_stack(
            [left + across.clip(0, 1) * (right - left), bottom - up.clip(0, 1) * (bottom - top)]
        )
        return points[np.isfinite(points).all(axis=1)]

    def line(self, x: Any, y: Any, colour: str, width: float = 1.2, dashed: bool = False) -> None:
        """Broken where it leaves the frame or has no value."""
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        inside = (np.abs(self.across.share(x) - 0.5) <= 0.501) & (np.abs(self.up.share(y) - 0.5) <= 0.501)
        ends = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
        runs = (slice(max(start - 1, 0), stop + 1) for start, stop in ends)
        self.canvas.path((self._at(x[run], y[run]) for run in runs), colour, width, dashed=dashed)

    def band(self, one: Sequence[Any], other: Sequence[Any], colour: str) -> None:
        """The area between two lines, each (x, y)."""
        self.canvas.path([np.vstack([self._at(*one), self._at(*other)[::-1]])], fill=colour)

    def dot(self, x: float, y: float, colour: str) -> None:
        for place in self._at(x, y):
            self.canvas.dot(place[0], place[1], 2.3, colour)


class Sketch:
    """A map that fills a box of the canvas, with north up and a scale bar."""

    def __init__(self, canvas: Canvas, box: Box, bounds: Sequence[float]) -> None:
        self.canvas, (west, south, east, north) = canvas, bounds
        left, top, right, bottom = box
        self.scale = min((right - left - 10) / (east - west), (bottom - top - 22) / (north - south))
        self._middle = np.array([west + east, south + north]) / 2
        self._centre = np.array([left + right, top + bottom - 12]) / 2
        canvas.box(box, GREY)
        length = Axis("", 0, 0.9 * (right - left) / self.scale).ticks()[1]
        end = left + 6 + length * self.scale
        canvas.path([np.array([(left + 6, bottom - 8), (end, bottom - 8)])], INK, 2)
        canvas.text(
            end + 3, bottom - 8, f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m", "start"
        )
        canvas.text(right - 5, bottom - 8, "N ↑", "end")

    def at(self, xy: Any) -> np.ndarray:
        return self._centre + (np.asarray(xy, float)[..., :2] - self._middle) * self.scale * (1, -1)

    def area(self, geometry: Any, fill: str, stroke: str, width: float = 0.4) -> None:
        parts = polygon_parts(geometry.simplify(0.15 / self.scale))
        rings = (ring for part in parts for ring in (part.exterior, *part.interiors))
        self.canvas.path((self.at(ring.coords) for ring in rings), stroke, width, fill)
