"""The files of a field folder, whether they lie in sub-folders or inside archives."""

from __future__ import annotations

import gzip
import lzma
import os
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

from ...core.errors import InputError
from ...core.progress import Progress

MAX_FILE_BYTES = 4 * 2**30
MAX_ARCHIVE_BYTES = 200 * 2**30
MAX_FILES = 500_000
MAX_ARCHIVE_DEPTH = 2
# Noise packs by a factor of about ten. A large member that packs far better contains no measurement.
MAX_PACKING_RATIO = 500
_SMALL_BYTES = 64 * 2**20
HEAD_BYTES = 32 * 2**10

#: Documents and layers that happen to be zip or gzip files.
_PACKED_DOCUMENTS = {".xlsx", ".xlsm", ".docx", ".pptx", ".ods", ".odt", ".kmz", ".qgz", ".gpy", ".target"}
_SYSTEM_FOLDERS = {"__MACOSX", "$RECYCLE.BIN", "System Volume Information"}
_READ_ERRORS = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, NotImplementedError)


@dataclass(frozen=True)
class Member:
    """Where a file lies in a zip. Keeping this saves reading the zip's index again for each station."""

    offset: int
    method: int
    packed_size: int
    size: int
    checksum: int

    def open(self, archive: BinaryIO) -> Any:
        archive.seek(self.offset)
        header = archive.read(30)
        if len(header) < 30 or header[:4] != b"PK\x03\x04":
            raise zipfile.BadZipFile("the archive is damaged or has changed")
        archive.seek(self.offset + 30 + sum(struct.unpack("<HH", header[26:])))
        info = zipfile.ZipInfo("the file")
        info.compress_type, info.compress_size = self.method, self.packed_size
        info.file_size, info.CRC = self.size, self.checksum
        return zipfile.ZipExtFile(archive, "r", info)  # type: ignore[call-overload]


@dataclass(frozen=True)
class File:
    """One file. Archives are read in place: nothing is ever unpacked to disk."""

    path: str
    #: The path below the folder that the user chose, with forward slashes, through any archives.
    name: str
    size: int
    #: The wrappers to open in turn: a zip's member, or None for gzip.
    layers: tuple[Member | None, ...] = ()
    #: Why the file cannot be opened, if that is known already.
    problem: str = ""

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        if self.problem:
            raise InputError(self.problem)
        try:
            with ExitStack() as stack:
                stream: Any = stack.enter_context(Path(self.path).open("rb"))
                for layer in self.layers:
                    stream = layer.open(stream) if layer else gzip.GzipFile(fileobj=stream, mode="rb")
                    stack.enter_context(stream)
                yield stream
        except _READ_ERRORS as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"it cannot be read ({cause}). Copy it again from its source.") from error

    def chunks(self, size: int = 2**20) -> Iterator[bytes]:
        """The content, piece by piece, and never more of it than the stated size."""
        with self.open() as stream:
            for done in range(0, self.size, size):
                yield stream.read(min(size, self.size - done))

    def read(self, limit: int = MAX_FILE_BYTES) -> bytes:
        with self.open() as stream:
            return stream.read(min(limit, self.size))


def find_files(location: str | Path, progress: Progress) -> Iterator[tuple[File, bytes]]:
    """Every file at or under `location`, in a fixed order, with its first bytes."""
    root = Path(location).absolute()
    if not str(location) or not root.exists():
        raise InputError(f"{location} does not exist. Give the folder that contains the recordings.")
    found = []
    for file in _walk(root, progress) if root.is_dir() else [_on_disk(root, root.name)]:
        found.append(file)
        _check_count(len(found), root)
    count = 0
    for done, file in enumerate(found):
        for unpacked in _unpack(file):
            progress.update(done / len(found))
            count += 1
            _check_count(count, root)
            yield unpacked


def _check_count(count: int, root: Path) -> None:
    if count > MAX_FILES:
        raise InputError(f"{root} contains more than {MAX_FILES:,} files. Give the folder of one survey.")


def _is_hidden(name: str) -> bool:
    # Recorders name files after codes that may be empty, as in ".STA..HHZ", so not every dot hides one.
    return name in _SYSTEM_FOLDERS or name.startswith(("._", ".partial-", ".git", ".Trash", ".DS_Store"))


def _walk(root: Path, progress: Progress) -> Iterator[File]:
    def report(error: OSError) -> None:
        progress.warn(f"The folder {error.filename} was skipped: {error.strerror}.")

    visited = set()
    for folder, folders, names in os.walk(root, onerror=report, followlinks=True):
        progress.check()
        real = os.path.realpath(folder)
        if real in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        prefix = "".join(f"{part}/" for part in Path(folder).relative_to(root).parts)
        for name in sorted(names):
            if not _is_hidden(name):
                yield _on_disk(Path(folder, name), prefix + name)


def _on_disk(path: Path, name: str) -> File:
    # Bytes that are not valid in the system's encoding could not be stored in a layer or a report.
    name = name.encode("utf-8", "replace").decode()
    try:
        if path.is_file():
            return File(str(path), name, path.stat().st_size)
        return File(str(path), name, 0, problem="it is a broken link or not an ordinary file.")
    except OSError as error:
        return File(str(path), name, 0, problem=f"it cannot be read ({error.strerror}).")


def _unpack(file: File) -> Iterator[tuple[File, bytes]]:
    try:
        head = file.read(HEAD_BYTES)
        is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
        if not (is_zip or head.startswith(b"\x1f\x8b\x08")) or file.suffix in _PACKED_DOCUMENTS:
            _check_size(file.size, file.size)
            inner = None
        elif len(file.layers) >= MAX_ARCHIVE_DEPTH:
            raise InputError(f"archives are opened only {MAX_ARCHIVE_DEPTH} deep. Unpack it.")
        else:
            inner = _zip_members(file) if is_zip else [_gzip_content(file)]
    except InputError as error:
        yield replace(file, problem=str(error)), b""
        return
    if inner is None:
        yield file, head
    for member in inner or ():
        yield from _unpack(member)


def _check_size(size: int, packed_size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_FILE_BYTES / 2**30:g} GB. Split it.")
    if size > max(_SMALL_BYTES, MAX_PACKING_RATIO * packed_size):
        raise InputError(f"it unpacks to over {MAX_PACKING_RATIO} times its size, which no recording does.")


def _zip_members(file: File) -> list[File]:
    try:
        with file.open() as stream, zipfile.ZipFile(stream) as archive:
            entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
    except (ValueError, struct.error) as error:
        raise InputError("the archive is damaged or truncated. Copy it again from its source.") from error
    if len(entries) > MAX_FILES or sum(entry.file_size for entry in entries) > MAX_ARCHIVE_BYTES:
        raise InputError(
            f"an archive may contain {MAX_FILES:,} files and {MAX_ARCHIVE_BYTES / 2**30:g} GB. Unpack it."
        )
    members = []
    for entry in entries:
        parts = [part for part in entry.filename.replace("\\", "/").split("/") if part not in ("", ".", "..")]
        if not parts or entry.is_dir() or any(_is_hidden(part) for part in parts):
            continue
        problem = "it is protected by a password. Unpack the archive first." if entry.flag_bits & 1 else ""
        try:
            _check_size(entry.file_size, entry.compress_size)
        except InputError as error:
            problem = str(error)
        member = Member(
            entry.header_offset, entry.compress_type, entry.compress_size, entry.file_size, entry.CRC
        )
        name = "/".join([file.name, *parts])
        members.append(File(file.path, name, entry.file_size, (*file.layers, member), problem))
    return members


def _gzip_content(file: File) -> File:
    name = file.name[:-3] if file.suffix == ".gz" else file.name
    content = File(file.path, name, 0, (*file.layers, None))
    size = 0
    # The size in a gzip trailer covers only its last part, so the content is counted.
    with content.open() as stream:
        while chunk := stream.read(2**22):
            size += len(chunk)
            _check_size(size, file.size)
    return replace(content, size=size)
