"""Headers of two rows, where a merged cell names a group of columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest

from .cells import looks_numeric, text_of
from .headers import DIMENSIONS, SYNONYMS, key, known_names, parse_header, split_header

_MEASURES = {
    name
    for role, kinds in DIMENSIONS.items()
    if kinds and "share" not in kinds
    for name in SYNONYMS.get(role, "").split()
    if len(name) > 1
}
_ANGLES = {*SYNONYMS["longitude"].split(), *SYNONYMS["latitude"].split()}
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
    (whole, unit), (own, own_unit) = split_header(group), split_header(part)
    is_unit = parse_header(f"({part})").units and not own_unit and own not in known_names()
    if not own or is_unit or whole in _ANGLES:
        return f"{group} ({part.strip('()[]')})"
    stem = re.sub(r"\s*[(\[].*?[)\]]", "", group)
    # The group's brackets go with each of its columns, understood or not.
    brackets = "".join(re.findall(r"\s*[(\[].*?[)\]]", group)) or (f" ({unit})" if unit else "")
    ending = "" if own_unit else brackets
    if whole + own in known_names():
        return f"{stem} {part}{ending}"
    if key(part) in _ITSELF:
        return group
    if own in known_names() or own in ("f1", "a1") or whole not in known_names():
        return part + ending
    return f"{stem} {part}{ending}"
