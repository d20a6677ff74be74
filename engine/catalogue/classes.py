"""Dividing a quantity into the coloured classes of a legend."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from .map_settings import StyleSettings
from .products import quantity
from .quantities import CATEGORY_COLOURS, ITALIAN_BREAKS, ITALIAN_RAMP, Quantity

MAX_CLASSES = 10
MAX_SIZE_CLASSES = 5
#: Diameters of the smallest and largest station symbol, in millimetres.
SYMBOL_DIAMETERS = (1.7, 4.4)

# Round numbers within one decade, from coarse to fine.
_LADDERS = (
    (1,),
    (1, 3),
    (1, 2, 5),
    (1, 2, 3, 5),
    (1, 1.5, 2, 3, 5, 7),
    (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8),
    (1, 1.1, 1.2, 1.4, 1.7, 2, 2.5, 3, 4, 5, 6, 7, 8, 9),
)
_MAX_MERGED = 2
# This share of the values at each end may lie in the open classes, so one outlier cannot stretch the scale.
_TAIL = 0.01
# Breaks of the less natural kind must spread the values this much better, in nats of entropy, to win.
_PREFERENCE = 0.3


@dataclass(frozen=True)
class Classes:
    """One class more than there are breaks. A value on a break belongs to the class above it."""

    quantity: Quantity
    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    labels: tuple[str, ...]

    def index(self, value: float) -> int:
        return bisect_right(self.breaks, value)

    def colour(self, value: float) -> str:
        return self.colours[self.index(value)]

    @property
    def diameters(self) -> tuple[float, ...]:
        """A symbol size for each class, in millimetres."""
        smallest, largest = SYMBOL_DIAMETERS
        return tuple(round(smallest + (largest - smallest) * at, 2) for at in _spread(len(self.labels)))


def classify(
    name: str, values: Iterable[float], settings: StyleSettings | None = None, most: int = MAX_CLASSES
) -> Classes:
    """The classes of a quantity for these values, among which NaN and None are ignored.

    Without settings, they adapt to the values.

    >>> classify("f0", [0.71, 0.74, 0.78, 0.83, 0.86, 0.89], most=4).labels
    ('< 0.75', '0.75 – 0.8', '0.8 – 0.85', '≥ 0.85')
    """
    settings = settings or StyleSettings(map_preset="adaptive")
    measure = quantity(name)
    if measure.categories:
        limits = tuple(measure.first_code + index + 0.5 for index in range(len(measure.categories) - 1))
        return Classes(measure, limits, measure.ramp, measure.categories)
    breaks = own_breaks(measure, settings)
    if not breaks and (settings.map_preset != "adaptive" or not measure.adapts):
        breaks = (
            measure.breaks
            if most > MAX_SIZE_CLASSES or measure.kind != "amplitude"
            else tuple(sorted(measure.main_breaks))
        )
    known = () if breaks else (value for value in values if value is not None and math.isfinite(value))
    ordered = sorted(map(float, known))
    breaks = breaks or (() if ordered else measure.breaks)
    adapted = not breaks
    breaks = breaks or adaptive_breaks(ordered, measure, most)
    italian = settings.map_preset == "italian" and measure.kind == "frequency"
    start, stop = _part_of_ramp(measure, ordered, len(breaks)) if adapted else (0.0, 1.0)
    colours = ramp_colours(ITALIAN_RAMP if italian else measure.ramp, len(breaks) + 1, start, stop)
    return Classes(measure, tuple(breaks), colours, _labels(breaks, ordered))


def own_breaks(measure: Quantity, settings: StyleSettings) -> tuple[float, ...]:
    """Those that the user has given or prescribed, if any."""
    italian = ITALIAN_BREAKS.get(measure.kind, ()) if settings.map_preset == "italian" else ()
    return getattr(settings, f"{measure.kind}_breaks", ()) or italian


def merged(classes: Classes, margins: Sequence[tuple[float, float]]) -> Classes:
    """Without the breaks that would make a class narrower than half the 90% interval of the values in it.

    `margins` are such half-widths at some values. The main breaks are kept first, then the roundest. A merged
    class has the colour of the middle one of its parts, so a colour still means about the same value.

    >>> merged(classify("amplification", []), [(6, 2.7)]).labels
    ('< 2', '2 – 4', '4 – 8', '8 – 16', '≥ 16')
    """
    if not margins or not classes.breaks or classes.quantity.categories:
        return classes

    def margin(value: float) -> float:
        at = bisect_left(margins, (value, 0))
        if 0 < at < len(margins):
            (left, low), (right, high) = margins[at - 1], margins[at]
            return low + (high - low) * (value - left) / (right - left)
        # Beyond the mapped values, the relative uncertainty is taken to stay the same.
        nearest, half = margins[min(at, len(margins) - 1)]
        return half * value / nearest if nearest > 0 and value > 0 else half

    def rank(limit: float) -> tuple[int, int, bool]:
        main, digits = (
            classes.quantity.main_breaks,
            f"{abs(limit):e}".split("e")[0].replace(".", "").rstrip("0"),
        )
        return main.index(limit) if limit in main else len(main), len(digits), digits not in ("1", "2", "5")

    kept: list[float] = []
    for limit in sorted(classes.breaks, key=rank):
        if all(abs(limit - other) >= margin((limit + other) / 2) for other in kept):
            insort(kept, limit)
    starts = [0, *(classes.breaks.index(limit) + 1 for limit in kept), len(classes.colours)]
    colours = tuple(classes.colours[(first + stop - 1) // 2] for first, stop in zip(starts, starts[1:]))
    return replace(classes, breaks=tuple(kept), colours=colours, labels=_labels(kept, ()))


def _part_of_ramp(measure: Quantity, ordered: Sequence[float], breaks: int) -> tuple[float, float]:
    """Few classes stay near their standard colour, so that a slight difference does not look extreme."""
    width = min(0.2 * breaks, 1.0)
    centre = 0.5
    if measure.breaks and ordered:
        centre = bisect_right(measure.breaks, ordered[len(ordered) // 2]) / len(measure.breaks)
    start = min(max(centre - width / 2, 0.0), 1 - width)
    return start, start + width


def adaptive_breaks(ordered: Sequence[float], measure: Quantity, most: int) -> tuple[float, ...]:
    """Round breaks for sorted values: of all even steps and 1-2-5 ladders, the one that fills classes best.

    "Best" is the maximum entropy, −Σ p·ln p, of the shares p of the values in each class.
    """
    if not ordered:
        return ()
    tail = int(_TAIL * len(ordered))
    low, high = ordered[tail], ordered[-1 - tail]
    if _alike(low, high):
        low, high = ordered[0], ordered[-1]
    if _alike(low, high) or high - low < measure.least_step:
        return ()
    # A legend with more classes than the survey has stations suggests detail that is not there.
    most = min(most, max(len(ordered), 5))
    logarithmic = measure.logarithmic and high > 2 * low
    candidates = [(breaks, not logarithmic) for breaks in _even_steps(low, high, most)]
    if low >= 0:
        candidates += [(breaks, logarithmic) for breaks in _ladders(low, high, most, logarithmic)]
    scored = [
        (_entropy(ordered, breaks) + _PREFERENCE * natural - 0.01 * len(breaks), breaks)
        for breaks, natural in candidates
        if 0 < len(breaks) < most and all(b - a >= measure.least_step for a, b in zip(breaks, breaks[1:]))
    ]
    return max(scored)[1] if scored else ()


def _alike(low: float, high: float) -> bool:
    return math.isclose(low, high, rel_tol=1e-5, abs_tol=1e-9)


def _tidy(value: float) -> float:
    return float(f"{value:.10g}")


def _even_steps(low: float, high: float, most: int) -> Iterator[tuple[float, ...]]:
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    for factor in (1, 2, 2.5, 5, 10, 20, 50):
        step = factor * decade
        multiples = range(math.floor(low / step), math.ceil(high / step) + 1)
        yield tuple(limit for limit in (_tidy(count * step) for count in multiples) if low < limit < high)


def _ladders(low: float, high: float, most: int, logarithmic: bool) -> Iterator[tuple[float, ...]]:
    decades = range(math.floor(math.log10(low or high / 1000)), math.ceil(math.log10(high)) + 1)
    for ladder in _LADDERS:
        rungs = [_tidy(rung * 10.0**decade) for decade in decades for rung in ladder]
        inside = tuple(rung for rung in rungs if low < rung < high)
        # Of too many rungs, a few at either end may merge into the open classes; towards zero, any number.
        spare = max(len(inside) - (most - 1), 0)
        for below in range(max(spare - _MAX_MERGED, 0), spare + 1):
            if below <= _MAX_MERGED or not logarithmic:
                yield inside[below : below + most - 1]


def _entropy(ordered: Sequence[float], breaks: Sequence[float]) -> float:
    edges = [0, *(bisect_left(ordered, limit) for limit in breaks), len(ordered)]
    shares = [(stop - start) / len(ordered) for start, stop in zip(edges, edges[1:])]
    return -sum(share * math.log(share) for share in shares if share)


def format_number(value: float) -> str:
    """A number as a legend writes it.

    >>> format_number(-1500.0), format_number(0.25)
    ('−1500', '0.25')
    """
    return f"{value + 0.0:.10g}".replace("-", "−")


def _labels(breaks: Sequence[float], ordered: Sequence[float]) -> tuple[str, ...]:
    if not breaks:
        ends = dict.fromkeys(format_number(float(f"{value:.3g}")) for value in (*ordered[:1], *ordered[-1:]))
        return (" to ".join(ends) or "No data",)
    texts = [format_number(limit) for limit in breaks]
    dash = " to " if breaks[0] < 0 else " – "
    return (f"< {texts[0]}", *(low + dash + high for low, high in zip(texts, texts[1:])), f"≥ {texts[-1]}")


def _spread(count: int) -> list[float]:
    return [index / (count - 1) for index in range(count)] if count > 1 else [0.5] * count


def ramp_colours(ramp: Sequence[str], count: int, start: float = 0.0, stop: float = 1.0) -> tuple[str, ...]:
    """Evenly spaced colours along a ramp, or along a part of it.

    >>> ramp_colours(("#000000", "#ff0000"), 3)
    ('#000000', '#800000', '#ff0000')
    """
    colours = []
    for share in _spread(count):
        position = (start + share * (stop - start)) * (len(ramp) - 1)
        index = min(int(position), len(ramp) - 2)
        below, above = (bytes.fromhex(colour[1:]) for colour in ramp[index : index + 2])
        mixed = (round(first + (second - first) * (position - index)) for first, second in zip(below, above))
        colours.append("#" + bytes(mixed).hex())
    return tuple(colours)


def symbol_scale(points: int) -> float:
    """How much to shrink the symbols of a map with this many points, so that they hide each other less.

    >>> symbol_scale(50), symbol_scale(10_000)
    (1.0, 0.3)
    """
    return round(min(max((120 / max(points, 1)) ** 0.28, 0.3), 1.0), 2)


def category_colours(count: int) -> tuple[str, ...]:
    """Colours for things with no order, such as zones. They repeat after twelve."""
    return tuple(CATEGORY_COLOURS[index % len(CATEGORY_COLOURS)] for index in range(count))
