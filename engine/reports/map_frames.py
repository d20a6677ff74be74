"""The frames and the legend of a map in the report."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from ..catalogue.quantities import INK, UNMAPPED_COLOUR
from ..mapping.grid import Extent, round_up

HALO = [withStroke(linewidth=2, foreground="white")]
# In inches. The gutter lies left of a frame and under it, for its coordinates.
_WIDTH, _HEIGHT, _LEAST_WIDTH, _LEAST_HEIGHT = 5.6, 5.4, 3.0, 3.6
_LEGEND_WIDTH, _GUTTER, _EDGE = 2.3, 0.3, 0.06


def map_frames(parts: Sequence[Extent]) -> list[Axes]:
    """Axes in metres for each of these boxes of one size, on a figure shaped to them."""
    across, up = parts[0][2] - parts[0][0], parts[0][3] - parts[0][1]
    span = max(across, up) or 200.0
    # Room for symbols at the edge and, under the data, for the scale bar.
    foot = 0.045 * span
    across, up = across + 0.05 * span, up + 0.05 * span + foot
    columns = math.ceil(math.sqrt(len(parts)))
    rows = math.ceil(len(parts) / columns)
    per_inch = max(across / (_WIDTH / columns), up / (_HEIGHT / rows), span / _WIDTH)
    width, height = max(across / per_inch, _LEAST_WIDTH / columns), max(up / per_inch, _LEAST_HEIGHT / rows)
    size = columns * (width + _GUTTER) + _LEGEND_WIDTH, rows * (height + _GUTTER) + _EDGE
    figure, frames = Figure(figsize=size), []
    FigureCanvasAgg(figure)
    for number, (west, south, east, north) in enumerate(parts):
        row, column = divmod(number, columns)
        left, bottom = _GUTTER + column * (width + _GUTTER), _GUTTER + (rows - 1 - row) * (height + _GUTTER)
        axes = figure.add_axes((left / size[0], bottom / size[1], width / size[0], height / size[1]))
        x, y = (west + east) / 2, (south + north - foot) / 2
        axes.set(xlim=(x - width * per_inch / 2, x + width * per_inch / 2), autoscale_on=False)
        axes.set(ylim=(y - height * per_inch / 2, y + height * per_inch / 2), facecolor=UNMAPPED_COLOUR)
        _furnish(axes, width * per_inch, f"Area {number + 1}" if len(parts) > 1 else "")
        frames.append(axes)
    return frames


def _furnish(axes: Axes, width: float, name: str) -> None:
    """Coordinates, a scale bar and a north arrow."""
    for axis, side in ((axes.xaxis, "E"), (axes.yaxis, "N")):
        axis.set_major_locator(MaxNLocator(2 if name else 4, steps=(1, 2, 5, 10), integer=True))
        axis.set_major_formatter(FuncFormatter(lambda value, _, side=side: f"{value:.0f} {side}"))
    axes.tick_params(labelsize=7.5)
    axes.tick_params(axis="y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")

    length = round_up(width / 8)
    words = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    over: dict[str, Any] = {"transform": axes.transAxes, "color": INK, "zorder": 9}
    axes.plot([0.03, 0.03 + length / width], [0.03, 0.03], linewidth=3, solid_capstyle="butt", **over)
    axes.text(0.04 + length / width, 0.03, words, va="center", size=8, path_effects=HALO, **over)
    axes.text(0.97, 0.03, "N ↑", ha="right", va="center", size=9, weight="bold", path_effects=HALO, **over)
    axes.text(0.03, 0.98, name, va="top", size=9, weight="bold", path_effects=HALO, **over)


def heading(text: str) -> Patch:
    return Patch(visible=False, label=text, gid="heading")


def add_legend(frames: Sequence[Axes], classes: list[Any], others: list[Any]) -> Figure:
    axes, figure = frames[0], frames[0].figure
    entries = classes + ([heading("Symbols"), *others] if others else [])
    if not entries:
        return figure
    labels = [
        "\n".join(textwrap.fill(line, 27) for line in entry.get_label().split("\n")) for entry in entries
    ]
    labels[1:] = [f"\n{label}" if entry.get_gid() else label for entry, label in zip(entries[1:], labels[1:])]
    lines = sum(label.count("\n") + 1 for label in labels)
    size = min(8.0, (figure.get_figheight() - 0.15) * 72 / (1.6 * lines))
    legend = axes.legend(
        entries,
        labels,
        loc="upper left",
        bbox_to_anchor=(
            1 - (_LEGEND_WIDTH - 0.15) / figure.get_figwidth(),
            1 - _EDGE / figure.get_figheight(),
        ),
        bbox_transform=figure.transFigure,
        frameon=False,
        borderaxespad=0,
        fontsize=size,
        handlelength=1.6,
    )
    legend.set_in_layout(False)
    for entry, text in zip(entries, legend.get_texts()):
        if entry.get_gid() == "heading":
            text.set_fontweight("bold")
            # Flush with the symbols: back over the handle and its gap, which are 2.4 font sizes wide.
            shift = ScaledTranslation(-2.4 * size / 72, 0, figure.dpi_scale_trans)
            text.set_transform(text.get_transform() + shift)
    return figure
