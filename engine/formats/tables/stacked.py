"""Headers of two rows, where a merged cell names a group of columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest

from .cells import looks_numeric, text_of
from .headers import DIMENSIONS, SYNONYMS, UNITS, key, known_names, split_header, unit_key

_MEASURES = {name for role in DIMENSIONS for name in SYNONYMS.get(role, "").split() if len(name) > 1}
_ITSELF = {"mean", "average", "value", "media", "valore", "valor", "moyenne", "valeur", "wert", "nilai"}


def join_headers(upper: Sequence[object], lower: Sequence[object], data: Sequence[object]) -> list[str]:
    """One name for each column, or none if these rows are not a header of two rows above `data`.

    >>> join_headers(["Layer", "Vs (km/s)", None], [None, "min", "max"], [1, 0.1, 0.3])
    ['Layer', 'Vs min (km/s)', 'Vs max (km/s)']
    """
    columns = [tuple(map(text_of, cells)) for cells in zip_longest(upper, lower, data)]
    groups, parts = ([column[level] for column in columns if column[level]] for level in (0, 1))
    merged = any(
        left[0] and left[1] and not group and part and looks_numeric(cell)
        for left, (group, part, cell) in zip(columns, columns[1:])
    )
    # A line such as "Site, Rapolano" above a whole header has none of these signs.
    belongs = (
        any(group and not part and cell for group, part, cell in columns)
        or len(set(parts)) < len(parts)
        or any(split_header(group)[0] in _MEASURES and not group.endswith(":") for group in groups)
    )
    if not (merged and belongs and (len(groups) > 1 or not columns[0][0])):
        return []
    names, spanning = [], ""
    for group, part, _ in columns:
        spanning = group or (spanning if part else "")
        names.append(_name(spanning, part) if spanning and part else spanning or part)
        spanning = spanning if part else ""
    return names


def _name(group: str, part: str) -> str:
    if unit_key(part) in UNITS:
        return f"{group} ({part.strip('()[]')})"
    stem = re.sub(r"\s*[(\[].*?[)\]]", "", group)
    (whole, unit), (own, own_unit) = split_header(group), split_header(part)
    ending = f" ({unit})" if unit and not own_unit else ""
    if whole + own in known_names():
        return f"{stem} {part}{ending}"
    if key(part) in _ITSELF:
        return group
    if own in known_names() or own in ("f1", "a1") or whole not in known_names():
        return part + ending
    return f"{stem} {part}{ending}"
