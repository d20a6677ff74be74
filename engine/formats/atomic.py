"""Writing a file so that it is either whole or absent."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import InputError

PARTIAL_PREFIX = ".partial-"
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path of the same name, which replaces `path` only if the block succeeds.

    Files that a writer puts beside the scratch path, such as a shapefile's parts, move with it.
    """
    target = Path(path)
    scratch = None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=PARTIAL_PREFIX, dir=target.parent))
        yield scratch / target.name
        for written in sorted(scratch.iterdir(), key=lambda file: file.name == target.name):
            flush_to_disk(written)
            written.replace(target.parent / written.name)
    except OSError as error:
        raise write_error(target, error) from error
    finally:
        if scratch is not None:
            shutil.rmtree(scratch, ignore_errors=True)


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
