"""As many zones as the data can tell apart, and no more."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ..core.progress import Progress
from ..mapping.grid import Grid
from ..mapping.polygons import cells_in
from .clusters import are_distinct, clusters
from .merging import Zone, contiguous_zones
from .settings import MicrozoneSettings

#: However well it is known, a smaller ratio between two zones would change no decision.
LEAST_RATIO = 1.25
_SAMPLE = 3000


def distinct_zones(
    features: np.ndarray,
    mapped: np.ndarray,
    grid: Grid,
    least_area: float,
    geology: Mapping[str, Any],
    settings: MicrozoneSettings,
    progress: Progress,
) -> tuple[np.ndarray, list[Zone]]:
    """Each cell's class, and the zones, for the most clusters that leave all neighbours distinct.

    `features` has a row for each `mapped` cell, in units of the difference that counts.
    """
    rows, classes, zones = np.full(grid.shape, -1), np.zeros(grid.shape, dtype=np.uint8), []
    rows[mapped] = np.arange(len(features))
    step = 1 + len(features) // (10 * _SAMPLE)
    for count in range(settings.classes, 0, -1):
        progress.update(1 - count / settings.classes)
        part = progress.part(*[1 - count / settings.classes] * 2)
        found = clusters(features, count, part, _SAMPLE)
        groups = [features[::step][found[::step] == number] for number in np.unique(found[::step])]
        if all(are_distinct(*pair) for pair in combinations(groups, 2)):
            classes[mapped] = found + 1
            zones = contiguous_zones(classes, features, grid, least_area, geology, settings.smooth, part)
            if _neighbours_differ(zones, features, rows, grid):
                break
    # A class whose patches were all absorbed leaves no gap in the numbers.
    numbers = np.full(settings.classes + 1, settings.classes + 1, dtype=np.uint8)
    kept = sorted({zone.category for zone in zones})
    numbers[[0, *kept]] = np.arange(len(kept) + 1)
    return numbers[classes], [replace(zone, category=int(numbers[zone.category])) for zone in zones]


def _neighbours_differ(zones: Sequence[Zone], features: np.ndarray, rows: np.ndarray, grid: Grid) -> bool:
    own = [rows[cells_in(grid, zone.polygon)] for zone in zones]
    cells = [features[each[each >= 0]] for each in own]
    return all(
        are_distinct(one, other)
        for (first, one), (second, other) in combinations(zip(zones, cells), 2)
        if len(one)
        and len(other)
        and first.geology == second.geology
        and first.polygon.intersection(second.polygon).length > 0
    )
