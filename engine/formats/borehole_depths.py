"""The depth of bedrock in a table of boreholes, and whether each hole reached it.

Such a table also gives the holes' lengths and the height of rockhead, and says in many ways that a hole
ended in soil. Whatever could make a number something else than the depth of bedrock is understood or refused.
"""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from .hole_remarks import ENDED, NOT, REACH, ROCK, STONE, verdicts_of
from .tables import Table
from .tables import vocabulary as known
from .tables.cells import text_of
from .tables.flags import is_yes_or_no
from .tables.headers import SYNONYMS, VAGUE, known_names, parse_header, words_of
from .tables.neighbours import unit_in_notes

#: Lengths and yes-or-no columns that say nothing of bedrock.
_UNRELATED = known.WATER | known.EQUIPMENT | known.SPREAD
_UNRELATED |= known.words(
    "piezometer cased spt cpt sampled samples cored core log logged logs verified checked surveyed gps "
    "public private confidential active used use valid selected downhole vs vs30 lab photo photos outlier "
    "tested predicted published residual distance separation offset radius accuracy precision level"
)
_ABOUT_UNITS = re.compile(r"(?i)depth|unit|value|prof|tiefe|^\W*(in )?(feet|ft)\W*$")
_NO_LENGTH = known.words("class type code quality rqd category group velocity density strength age")
_PROVENANCE = known.words("source owner driller company contractor location address site name project")
_TILT = known.words("inclination dip plunge inclinazione inclinacion inclinaison neigung")
_DEPTH_WORDS = {*SYNONYMS["depth"].split(), "top", "base", "tetto", "techo", "toit", "oberkante"}


def bedrock_depths(
    table: Table, elevation: np.ndarray, unit: str, ours: bool, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Depth in metres, whether it is that of bedrock and not a minimum, and the elevations that can be used.

    `ours` says that the table is a result, whose other columns have been considered already.
    """
    column, named = _depth_column(table), bool(table.mapped("depth"))
    meaning = table.meaning(column, "depth")
    if not ours:
        _refuse_inclined(table)
        _refuse_datum_column(table, column)
    if unit != "m" and not meaning.unit and not meaning.fault:
        table = replace(table, roles=[(f"depth ({unit})", column), *table.roles])
        meaning = table.meaning(column, "depth")
    remarks = [] if ours or meaning.unit else sorted(filter(_ABOUT_UNITS.search, {*table.texts("comment")}))
    if note := unit_in_notes(remarks, column, "depth"):
        raise table.unit_unknown(column, "depth", f"the remark {note!r} may apply to it")
    if meaning.unit and meaning.unit.imperial and table.has("elevation") and not table.unit("elevation"):
        elevation = _without_elevation(table, column, progress)
    cells = table.cells(column, "depth", heights=True)
    texts = [text_of(cell) for cell in cells]
    # A hole that stops above bedrock gives a minimum depth, or a maximum height.
    signs = ("<", "≤") if meaning.height else (">", "≥")
    bounded = np.array([text.startswith(signs) or text.endswith("+") for text in texts], dtype=bool)
    bare = [
        text.lstrip("<>≤≥= ").rstrip("+ ") if bound else cell
        for cell, text, bound in zip(cells, texts, bounded)
    ]
    depth = table.numbers_of(bare, column, "depth", progress)
    if meaning.height:
        depth = _from_heights(table, column, depth, elevation, progress)
    elif (depth < 0).sum() > (depth > 0).sum() and len(set(depth[depth < 0]) - {-999, -9999, -99, -1}):
        raise InputError(
            f"{table.source}: the depths in column {column!r} are negative. Give them positive downwards."
        )
    if not named:
        _refuse_rivals(table, column, depth, elevation)
        _refuse_heights(table, column, depth, elevation)
    depth = table.plausible("depth", depth, progress, column)
    reached = table.flags("reached", True) if ours else _reached(table, column, np.isfinite(depth), progress)
    return depth, reached & ~bounded, elevation


def _depth_column(table: Table) -> str:
    if not table.has("depth"):
        for column in table.free_columns():  # Bedrock elevation
            if words_of(column) & known.ROCK and table.meaning(column, "depth").height:
                return column
    return table.require("depth")


def _without_elevation(table: Table, column: str, progress: Progress) -> np.ndarray:
    name, elevation = table.require("elevation"), np.full(len(table), math.nan)
    progress.warn(
        f"{table.source}: {column!r} is not in metres and {name!r} states no unit, so it is not used. To use "
        f"it, {table.how_to_name(('elevation (ft)', name), ('elevation (m)', name))}."
    )
    table.note(name, "elevation", elevation, unit="not stated")
    return elevation


def _refuse_datum_column(table: Table, column: str) -> None:
    """Refuse a column that says, row by row, that the depths count from sea level."""
    for other in table.free_columns():
        words = words_of(other)
        if not words & {"datum", "reference", "ref"} or table.states_unit(column):
            continue
        about_depth = words & (_DEPTH_WORDS | known.ROCK) or not table.has("elevation")
        said = [text for text in set(table.column_texts(other)) if words_of(f"({text})") & known.HEIGHT]
        if about_depth and said:
            raise InputError(
                f"{table.source}: by {min(said)!r} in column {other!r}, {column!r} may contain heights. For "
                f"heights above sea level or for depths below the ground, "
                f"{_height_or_depth(table, column)}."
            )


def _from_heights(
    table: Table, column: str, heights: np.ndarray, elevation: np.ndarray, progress: Progress
) -> np.ndarray:
    if not table.has("elevation") or not np.isfinite(elevation).any():
        raise InputError(
            f"{table.source}: by its header, {column!r} is a height above sea level. Add the ground's height "
            "in a column called elevation (or name it, as in elevation=NAME), with its unit, or give the "
            "depth below the ground in a column called depth."
        )
    ground = table.require("elevation")
    progress.warn(f"{table.source}: {column!r} is a height, so the depth is {ground!r} less {column!r}.")
    if unknown := [table.rows[row] for row in np.flatnonzero(np.isfinite(heights) & np.isnan(elevation))]:
        progress.warn(f"{table.source}: no {ground!r}, and so no depth, in {listing(unknown, 'row')}.")
    scaled = table.readings[column].conversion
    table.note(column, "depth", conversion=f"{scaled}, then " * bool(scaled) + f"subtracted from {ground}")
    return elevation - heights


def _lengths(table: Table, column: str) -> np.ndarray:
    """Another column's numbers, without recording it or warning of it."""
    cells = [text.lstrip("<>≤≥= ") for text in table.column_texts(column)]
    view = replace(table, roles=[("other", column)], readings={}).with_cells({column: cells})
    try:
        return view.numbers("other", Progress(on_warning=lambda message: None))
    except InputError:
        return np.zeros(len(table))


def _refuse_rivals(table: Table, column: str, depth: np.ndarray, elevation: np.ndarray) -> None:
    """A plain Depth may be the hole's length. It is, if another column gives a level inside the hole."""
    if parse_header(column).name not in VAGUE or words_of(column) & known.ROCK:
        return
    taken = {column, *(name for role in ("x", "y", "elevation", "id") for name in table.matches(role))}
    for rival in table.free_columns():
        words, heading = words_of(rival), parse_header(rival)
        rock = words & (known.ROCK | known.COVER) or re.search(f"{STONE}|^rh$", heading.name)
        length = (
            words & _DEPTH_WORDS - {"h"}
            or heading.name == "h"
            or any(unit.dimension == "length" for unit in heading.units)
        )
        unrelated = words & (_UNRELATED - {"level"} if rock else _UNRELATED | known.LIMIT | known.HEIGHT)
        if (
            rival in taken
            or not (rock or length)
            or unrelated
            or words & _NO_LENGTH
            or not table.has_numbers(rival)
        ):
            continue
        values = _lengths(table, rival)
        both = np.isfinite(values + depth)
        if not both.any() or set(values[both]) <= {0, 1} or np.allclose(values[both], depth[both], rtol=0.01):
            continue
        if np.mean(np.abs(elevation - values - depth)[both] < 1) > 0.8:  # the same level, as a height
            continue
        if rock or (np.mean(values[both] <= depth[both]) > 0.8 and not words & known.WHOLE_HOLE):
            raise table.rivalry("depth", column, rival)


def _refuse_heights(table: Table, column: str, depth: np.ndarray, elevation: np.ndarray) -> None:
    """A plain Rockhead a little under the ground's elevation in every row is probably a height."""
    both = np.isfinite(depth + elevation)
    if words_of(column) == {"rockhead"} and both.any():
        below = (elevation - depth)[both]
        if (below >= 0).all() and np.median(below) < np.median(depth[both]):
            raise InputError(
                f"{table.source}: {column!r} is close under the ground's elevation, so it may contain "
                "heights. For heights above sea level or for depths below the ground, "
                f"{_height_or_depth(table, column)}."
            )


def _height_or_depth(table: Table, column: str) -> str:
    unit = table.unit("depth") or "m"
    return table.how_to_name((f"depth ({unit} asl)", column), (f"depth ({unit} bgl)", column))


def _refuse_inclined(table: Table) -> None:
    for column in table.free_columns():
        if words_of(column) & _TILT and table.has_numbers(column):
            angles = np.abs(_lengths(table, column))
            if len(rows := np.flatnonzero((angles > 10) & (np.abs(angles - 90) > 10))):
                raise InputError(
                    f"{table.where(rows[0])}: by column {column!r} the hole is inclined, so a length along "
                    f"it is no depth. Give vertical depths, and {table.how_to_name(('ignore', column))}."
                )


def _reached(table: Table, depth_column: str, has_depth: np.ndarray, progress: Progress) -> np.ndarray:
    table = _with_flag_columns(table, depth_column)
    stated, minimum = table.answers("reached"), table.flags("minimum")
    reached = np.array([answer is not False for answer in stated], dtype=bool) & ~minimum
    blank = np.array([answer is None for answer in stated], dtype=bool)
    # Where some holes are marked as reaching bedrock, the unmarked ones are not known to.
    if True in stated and (blank & has_depth).any():
        rows = listing([table.rows[row] for row in np.flatnonzero(blank & has_depth)], "row")
        progress.warn(
            f"{table.source}: {table.find('reached')!r} is blank in {rows}, so their depths count as "
            "minimums. Write yes where bedrock was reached."
        )
        reached &= ~blank
    elif column := table.find("reached"):
        # n/a and a dash say that the question has no yes.
        reached &= ~(blank & np.array([bool(text) for text in table.column_texts(column)], dtype=bool))
    skipped = {depth_column, *(table.find(role) for role in ("id", "file", "reached", "minimum", "exclude"))}
    for column in (column for column in table.free_columns() if column not in skipped):
        if words_of(column) <= _PROVENANCE:
            continue
        texts = table.column_texts(column)
        verdicts = verdicts_of(texts, column)
        short = []
        for row in np.flatnonzero(has_depth & reached):
            verdict = verdicts[texts[row]]
            if (verdict == "no" and stated[row]) or (verdict == "unclear" and blank[row]):
                raise InputError(
                    f"{table.where(row)}: by {texts[row][:80]!r} in column {column!r}, the hole may not have "
                    "reached bedrock. Say so with yes or no in a column called reached, and if the remark "
                    f"is wrong, {table.how_to_name(('ignore', column))}."
                )
            short += [row] * (verdict == "no")
        if short:
            reached[short] = False
            rows = listing([table.rows[row] for row in short], "row")
            table.readings.pop(column, None)
            table.note(column, "reached", content=f"no in {rows}")
            progress.warn(
                f"{table.source}: by column {column!r}, bedrock was not reached in {rows}. Their depths "
                "count as minimums."
            )
    return reached


def _with_flag_columns(table: Table, depth_column: str) -> Table:
    """Name the yes-or-no column that says under another name whether bedrock was reached."""
    if table.has("reached") or table.has("minimum"):
        return table
    unknown = []
    for column in table.free_columns():
        name = " ".join(parse_header(column).words)
        if column == depth_column or parse_header(column).name in known_names() - {"well", "comment"}:
            continue
        if words_of(column) & _UNRELATED or not is_yes_or_no(
            table, column, bool(re.search(f"{ROCK}|{REACH}|bound|min", name))
        ):
            continue
        rest = re.sub(
            rf"\b({ROCK}|{REACH}|{NOT}|{ENDED}|is|was|has|to|in|on|at|the|of|hole|flag|y|n)\b", "", name
        )
        if not rest.strip() and re.search(rf"\b({ROCK}|{REACH})\b", name):
            return table.naming(("minimum" if re.search(rf"\b({NOT})\b", name) else "reached", column))
        unknown.append(column)
    if unknown:
        choices = (("reached", unknown[0]), ("minimum", unknown[0]), ("ignore", unknown[0]))
        raise InputError(
            f"{table.source}: the column {unknown[0]!r} contains yes and no, and may say whether bedrock was "
            "reached. For a yes that means reached, not reached, or neither, "
            f"{table.how_to_name(*choices)}."
        )
    return table
