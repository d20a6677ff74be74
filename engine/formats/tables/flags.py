"""Columns of yes and no. What a cross means depends on the marks in the other rows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.errors import InputError
from .cells import CROSSES, MARKS, is_blank, mark_of, parse_flag
from .meaning import flag_fault

if TYPE_CHECKING:
    from .table import Table


def read_flags(table: Table, column: str, role: str) -> list[bool | None]:
    if fault := flag_fault(column, role):
        raise InputError(
            f"{table.source}: the column {column!r} cannot be read as {role}, because in its header {fault}. "
            f"Head it {role!r} and fill it with yes and no, or {table.how_to_name(('ignore', column))}."
        )
    marks = [mark_of(cell) for cell in table.frame[column].tolist()]
    answers: dict[str, bool | None] = {}
    for mark in dict.fromkeys(marks):
        try:
            answers[mark] = parse_flag(mark)
        except ValueError:
            table.complain([marks.index(mark)], column, "yes or no (1 or 0)", None)
    yes = {mark for mark, answer in answers.items() if answer}
    given = {mark for mark, answer in answers.items() if answer is not None}
    unclear: set[str] = set()
    if yes & MARKS and any(not mark.isascii() for mark in yes - MARKS):
        answers.update(dict.fromkeys(yes & MARKS, False))
    elif yes & MARKS and yes - MARKS and given == yes and role == "reached":
        unclear = yes & MARKS
    elif given <= CROSSES and role != "reached":
        # Where a blank is no, nobody marks no.
        unclear = given
    if unclear:
        row = min(map(marks.index, unclear))
        raise InputError(
            f"{table.where(row)}: {marks[row]!r} in column {column!r} may mean yes or no. Write yes or no."
        )
    found = [answers[mark] for mark in marks]
    tally = {"yes": found.count(True), "no": found.count(False), "blank": found.count(None)}
    table.readings.pop(column, None)
    table.note(column, role, content=", ".join(f"{times:,} {word}" for word, times in tally.items() if times))
    return found


def is_yes_or_no(table: Table, column: str, expected: bool) -> bool:
    """Whether a column with no role contains only such answers. `expected` says that its name suggests so."""
    texts = {text.lower() for text in table.column_texts(column) if not is_blank(text)}
    try:
        answers = {parse_flag(text) for text in texts}
    except ValueError:
        return False
    # One letter or digit throughout is as likely a code or a hemisphere.
    coded = all(len(text) == 1 and text.isalnum() and text != "x" for text in texts)
    return bool(texts) and (expected or not coded or (len(answers) == 2 and texts != {"n", "s"}))
