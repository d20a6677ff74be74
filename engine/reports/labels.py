"""Keeping users' names legible on a figure."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def shortened(text: object, most: int) -> str:
    """
    >>> shortened("Blue Clay formation", 10)
    'Blue Clay…'
    """
    line = " ".join(str(text).split())
    return line if len(line) <= most else line[: most - 1] + "…"


def with_room(positions: Sequence[complex] | np.ndarray, gap: float) -> list[int]:
    """The indices of the labels to draw so that none is within `gap` of another. Earlier ones go first.

    Positions in a plane are complex numbers.

    >>> with_room([5, 0, 5.5, 9], 1)
    [0, 1, 3]
    """
    kept: list[int] = []
    for index, position in enumerate(positions):
        if all(abs(position - positions[other]) >= gap for other in kept):
            kept.append(index)
    return kept
