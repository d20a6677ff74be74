"""The house style of figures. pyplot is avoided: it is global, and would open windows inside QGIS."""

from __future__ import annotations

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from ..formats.atomic import atomic_path

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY = "#1f2933", "#8a949e"

_STYLE: Any = {
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.prop_cycle": matplotlib.cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY]),
    "grid.color": "#e1e5e9",
    "grid.linewidth": 0.6,
    "legend.fontsize": 8,
    "legend.framealpha": 0.9,
    # A station called $x$ is text, not a formula.
    "text.parse_math": False,
    "text.usetex": False,
}
# matplotlib's settings and font cache are shared between threads.
_LOCK = threading.RLock()


@contextmanager
def drawing() -> Iterator[None]:
    """Build and render figures inside this block."""
    with _LOCK, matplotlib.rc_context(_STYLE):
        yield


def new_figure(width: float = 7.0, height: float = 4.5) -> Figure:
    """An empty figure of this size in inches, laid out so that no text is clipped."""
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def plain_log_axis(axis: Axis) -> None:
    """Label a logarithmic axis 0.5, 1, 2, 5, 10 rather than with powers of ten. Set its limits first."""
    low, high = sorted(axis.get_view_interval())
    ratio = high / low if low > 0 else 1e9
    steps = (1,) if ratio > 3000 else (1, 2, 5) if ratio > 12 else (1, 1.5, 2, 3, 4, 5, 6, 8)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    # Minor ticks would take half of the time that a figure needs.
    axis.set_minor_locator(NullLocator())


def png_bytes(figure: Figure, dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    with drawing():
        figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()


def save_figure(figure: Figure, path: str | Path, dpi: int = 160) -> None:
    """Write PNG, PDF or SVG, by the path's extension."""
    with drawing(), atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=dpi, format=scratch.suffix[1:].lower() or "png")
