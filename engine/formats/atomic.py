"""Writing a file so that it is either whole or absent."""

from __future__ import annotations

import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import InputError
from .in_use import move, require_unused, while_released

PARTIAL_PREFIX = ".partial-"
#: Logs, statistics, overviews and masks that programs keep beside a file, and would apply to its successor.
SIDECARS = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr", ".msk")
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def partial_name() -> str:
    return PARTIAL_PREFIX + secrets.token_hex(5)


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A new folder in `parent` or the temporary folder. It is no error if it cannot be removed afterwards."""
    if parent is None:
        folder = Path(tempfile.mkdtemp(prefix="microzone-"))
    else:
        # On Windows, mkdtemp admits only its owner, and a file that is moved out keeps that restriction.
        folder = parent / partial_name()
        folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path of the same name, which replaces `path` only if the block succeeds.

    Files that a writer puts beside the scratch path, such as a shapefile's parts, move with it.
    """
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(target.parent) as scratch:
            yield scratch / target.name
            _move_out(sorted(scratch.iterdir(), key=lambda file: file.name == target.name), target.parent)
    except OSError as error:
        raise write_error(target, error) from error


def _move_out(written: list[Path], folder: Path) -> None:
    targets = [folder / file.name for file in written]

    def replace() -> None:
        require_unused(targets)
        for stale in (sidecar for target in targets for sidecar in sidecars_of(target)):
            stale.unlink()
        for file, target in zip(written, targets):
            move(file, target)

    for file in written:
        flush_to_disk(file)
    while_released(targets, replace)


def sidecars_of(path: Path) -> list[Path]:
    # A name that is too long with its ending is no file.
    return [Path(f"{path}{ending}") for ending in SIDECARS if os.path.isfile(f"{path}{ending}")]  # noqa: PTH113


def flush_to_disk(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def write_error(path: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(
        f"{path} could not be written: {cause}. Check that the disk has room, that the folder is writable, "
        "and that no other program has the file open."
    )


def write_text(path: str | Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(text.encode("utf-8"))


def safe_file_name(text: str, taken: set[str] | None = None) -> str:
    """A user's text as one harmless file name. It differs from all in `taken`, and joins them.

    >>> safe_file_name("../A 1")
    'A_1'
    """
    stem = re.sub(r"[^\w.-]+", "_", text).strip("._-")[:60] or "unnamed"
    if _RESERVED_ON_WINDOWS.fullmatch(stem):
        stem = "_" + stem
    name, copy = stem, 1
    if taken is not None:
        while name.casefold() in taken:
            copy += 1
            name = f"{stem}_{copy}"
        taken.add(name.casefold())
    return name
