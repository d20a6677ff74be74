"""Keeping two runs out of one folder."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..core.errors import InputError
from .atomic import write_error

#: The hidden folder, within an output folder, that contains the lock and unfinished work.
WORK_FOLDER = ".microzone"


def _try_lock(file: IO[bytes]) -> bool:
    """A lock that the system releases however the process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Take the folder for one run. A second run at the same time is refused."""
    try:
        (folder / WORK_FOLDER).mkdir(parents=True, exist_ok=True)
        file = (folder / WORK_FOLDER / "lock").open("ab")
    except OSError as error:
        raise write_error(folder, error) from error
    with file:
        if not _try_lock(file):
            raise InputError(
                f"Another run is writing into {folder}. Wait for it to end, or choose another folder."
            )
        yield
