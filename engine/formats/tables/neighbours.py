"""What the rest of a sheet says of a column's numbers: columns of units and of signs, and its notes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...core.errors import InputError
from . import vocabulary as known
from .cells import is_blank, text_of
from .headers import AXES, DIMENSIONS, SYNONYMS, parse_header, scan
from .units import Unit, fold, parse_unit

if TYPE_CHECKING:
    from .table import Table

_UNIT_WORDS = known.words("unit units uom um unita unidad unidades unite unites einheit satuan")
_SIGNS = {">", "<", ">=", "<=", "≥", "≤"}
_IMPERIAL = re.compile(r"\b(imperial|english units|us customary)\b")
# "Depths in feet", "units: ft" and "(ft)", but not "5 km from the town".
_FEET = re.compile(r"(?<![\d.,])(?<![\d.,][ -])\b(feet|ft|fbgs|piedi|pieds)\b")
_SEA_LEVEL = re.compile(r"\b(sea level|m?aod|m?am?sl|above datum)\b")
_STATED = re.compile(r"(?:\b(?:in|en|dalam|units?)\b[ :=]*|[(\[])([^\s()\[\],;]+(?: [^\s()\[\],;]+){0,2})")


def joined_cells(table: Table, column: str, role: str) -> tuple[list[object], list[str]]:
    """The cells, each with the sign and the unit that other columns give it, and those columns."""
    cells, used = table.frame[column].tolist(), []
    names = list(table.frame.columns)
    for other in table.free_columns() if DIMENSIONS.get(role) else ():
        step = names.index(other) - names.index(column)
        if other == column or table.frame[other].dtype.kind in "fiubM":
            continue
        if _gives_units(table, other, column, role, step):
            pattern = "{cell} {other}"
        elif _gives_signs(table, other, column, role, step):
            pattern = "{other}{cell}"
        else:
            continue
        used.append(other)
        cells = [
            cell if is_blank(cell) or is_blank(own) or own == "=" else pattern.format(cell=cell, other=own)
            for cell, own in zip(cells, table.column_texts(other))
        ]
    return cells, used


def _gives_signs(table: Table, other: str, column: str, role: str, step: int) -> bool:
    if role not in ("depth", "f0", "period"):
        return False
    texts = {text for text in set(table.column_texts(other)) if not is_blank(text)} - {"="}
    about_it = abs(step) == 1 or parse_header(column).name in parse_header(other).words
    if texts and texts <= _SIGNS and not about_it:
        raise InputError(
            f"{table.source}: the signs in column {other!r} may belong to {column!r}. Write them in its "
            f"cells, as in >50, or {table.how_to_name(('ignore', other))}."
        )
    return bool(texts) and texts <= _SIGNS


def _gives_units(table: Table, other: str, column: str, role: str, step: int) -> bool:
    heading = parse_header(other)
    words = {*heading.words, *heading.remarks}
    if not words & _UNIT_WORDS and not (step == 1 and re.fullmatch(r"column \d+", other)):
        return False
    texts = sorted(text for text in set(table.column_texts(other)) if not is_blank(text))
    # Km and Ms are geological units.
    units = [None if re.fullmatch("[A-Z][ms]", text) else parse_unit(text) for text in texts]
    # A period among frequencies is joined too, so that it is not taken for one.
    dimensions = ("frequency", "time") if role in ("f0", "period") else DIMENSIONS[role]
    fitting = [unit for unit in units if unit and unit.dimension in dimensions]
    subject = words - _UNIT_WORDS - known.FILLERS - {"measure", "measurement", "misura", "medida"}
    own = bool(subject & {*parse_header(column).words, *SYNONYMS.get(role, "").split()})
    imperial = any(_IMPERIAL.search(text.lower()) for text in texts) or any(u and u.imperial for u in units)
    if not own and not imperial and 2 * sum(map(bool, units)) < max(len(units), 1):
        return False
    if not own and any(subject & set(parse_header(name).words) for name in table.frame if name != other):
        return False
    if own or (step == 1 and fitting):
        if odd := [text for text, unit in zip(texts, units) if not unit]:
            raise InputError(
                f"{table.source}: {odd[0][:40]!r} in column {other!r} is not a known unit of {role}. "
                "Write a unit such as m or ft there."
            )
        return bool(fitting)
    concerned = any(unit.scale != 1 for unit in fitting) or (imperial and _may_be_imperial(role))
    if concerned and role not in AXES and not table.meaning(column, role).unit:
        raise table.unit_unknown(column, role, f"the units in column {other!r} may apply to it")
    return False


def _may_be_imperial(role: str) -> bool:
    return DIMENSIONS[role][0] in ("length", "velocity")


def unit_in_notes(notes: Sequence[str], column: str, role: str) -> str:
    """The title, caption or remark that states a unit other than SI for this kind of quantity, if any."""
    if not DIMENSIONS.get(role) or role in AXES:
        return ""
    for note in notes:
        text = fold(note[:500])
        # A legend such as "Gain: in dB" speaks of one column.
        subject = re.match(r"\W*([^:]{1,30}):", text)
        mine = {*parse_header(column).words, *SYNONYMS.get(role, "").split(), *_UNIT_WORDS, "note", "nb"}
        if subject and not any(word.rstrip("s") in mine for word in re.findall(r"\w+", subject[1])):
            continue
        units = [part for found in _STATED.findall(text) for part in scan(found) if isinstance(part, Unit)]
        if any(unit.dimension == DIMENSIONS[role][0] and unit.scale != 1 for unit in units):
            return text_of(note)[:80]
        if (_IMPERIAL.search(text) or _FEET.search(text)) and _may_be_imperial(role):
            return text_of(note)[:80]
        if (
            role == "depth"
            and re.search(r"depth|rock", text)
            and _SEA_LEVEL.search(text)
            and not re.search(r"below|bg[ls]", text)
        ):
            return text_of(note)[:80]
    return ""
