"""Files that are open. Windows refuses to rename, replace or delete them."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Callable

from ..core.errors import InputError
from ..core.wording import listing

#: Calls the action at a moment when this program has closed the files, and opens them again afterwards.
Releaser = Callable[[Sequence[Path], Callable[[], None]], None]

_releaser: ContextVar[Releaser | None] = ContextVar("releaser", default=None)
# Virus scanners, indexers and synchronised folders hold a new file for a moment. In seconds.
_PAUSES = (0.05, 0.1, 0.25, 0.6, 1.0)


@contextmanager
def releasing_with(releaser: Releaser) -> Iterator[None]:
    """In this block and thread, files are replaced through `releaser`. QGIS closes its layers with it."""
    token = _releaser.set(releaser)
    try:
        yield
    finally:
        _releaser.reset(token)


def while_released(paths: Iterable[Path], action: Callable[[], None]) -> None:
    present, releaser = [path for path in paths if path.is_file()], _releaser.get()
    if present and releaser:
        releaser(present, action)
    else:
        action()


def move(source: Path, target: Path) -> None:
    """Rename, over any file of that name, waiting briefly for a file that is in use."""
    for pause in _PAUSES:
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def require_unused(paths: Iterable[Path]) -> None:
    """Refuse files that could not be replaced now. It changes none."""
    held = [path for path in paths if path.is_file()]
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        if not (held := [path for path in held if _is_held(path)]):
            return
    raise in_use_error(held)


def require_replaceable(paths: Iterable[Path]) -> None:
    """As `require_unused`, but files that this program can close do not count. Call it before computing."""
    files = list(paths)
    if any(path.is_file() and _is_held(path) for path in files):
        while_released(files, lambda: require_unused(files))


def _is_held(path: Path) -> bool:
    try:
        path.replace(path)
    except PermissionError:
        return True
    except OSError:  # any other fault is reported when the file is written
        pass
    return False


def in_use_error(paths: Sequence[Path]) -> InputError:
    names = listing(path.name for path in paths)
    verb, them = ("is", "it") if len(paths) == 1 else ("are", "them")
    return InputError(
        f"{names} in {paths[0].parent} {verb} open or protected, and cannot be replaced. Close {them} in any "
        "other program, such as a PDF viewer, a spreadsheet or a second QGIS, and end any editing of "
        f"{them} in this one. Or write somewhere else."
    )
