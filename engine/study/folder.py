"""The main job's output folder. A run builds its files out of sight, and shows them once all are whole."""

from __future__ import annotations

import hashlib
import json
import shutil
import sqlite3
from collections.abc import Iterator, MutableMapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..formats import survey as surveys
from ..formats.atomic import SIDECARS, flush_to_disk, sidecars_of, write_error
from ..formats.in_use import in_use_error, move, require_replaceable, require_unused, while_released
from ..formats.lock import WORK_FOLDER, locked
from ..formats.survey import Survey

UNFINISHED = "UNFINISHED.txt"
LAYERS = ("stations", "boreholes", "profiles", "fitted_profiles", "sections", "faults", "study_area")
_PROJECT = "project.qgz"
_LOCK_PATIENCE = 5.0  # seconds


def checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


class MeasurementStore(MutableMapping[str, bytes]):
    """Measurements by content key: the last survey's, and those made since, which outlive a cancel."""

    def __init__(self, path: Path, earlier: Survey | None) -> None:
        self._path, self._earlier = path, earlier
        try:
            self._connection = self._open()
        except sqlite3.DatabaseError:  # cut short by a power failure; it is only a cache
            path.unlink(missing_ok=True)
            self._connection = self._open()

    def _open(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self._path, isolation_level=None)
        try:
            connection.execute("PRAGMA synchronous = OFF")
            connection.execute(surveys.MEASUREMENTS)
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def __getitem__(self, key: str) -> bytes:
        row = self._connection.execute(
            "SELECT data FROM microzone_measurements WHERE key = ?", (key,)
        ).fetchone()
        data = row[0] if row else self._earlier.measurement(key) if self._earlier else None
        if data is None:
            raise KeyError(key)
        return data

    def __setitem__(self, key: str, data: bytes) -> None:
        self._connection.execute("INSERT OR REPLACE INTO microzone_measurements VALUES (?, ?)", (key, data))

    def __delitem__(self, key: str) -> None:
        self._connection.execute("DELETE FROM microzone_measurements WHERE key = ?", (key,))

    def __iter__(self) -> Iterator[str]:
        return (
            key for (key,) in self._connection.execute("SELECT key FROM microzone_measurements").fetchall()
        )

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def close(self) -> None:
        self._connection.close()


class OutputFolder:
    """Write into `staging`, then `publish`. Made by `open_folder`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        stored = path / surveys.FILE_NAME
        if stored.exists():
            _require_writable(stored)
        self.earlier = Survey(stored) if stored.exists() else None
        # The survey is rewritten in place, so it may stay open.
        require_replaceable(path / name for name in self.earlier_files() if name != surveys.FILE_NAME)
        self.staging = _empty_folder(path / WORK_FOLDER / "staging")
        self._staging_is_kept = False
        self._cache = path / WORK_FOLDER / "measurements.sqlite"
        self.store = MeasurementStore(self._cache, self.earlier)

    def staged_files(self) -> list[str]:
        files = (
            file for file in self.staging.rglob("*") if file.is_file() and not file.name.endswith(SIDECARS)
        )
        return sorted(file.relative_to(self.staging).as_posix() for file in files)

    def earlier_files(self) -> list[str]:
        """The last run's. A name that leads out of the folder is not trusted."""
        return [
            name for name in self._earlier_outputs() if ".." not in Path(name).parts and not Path(name).anchor
        ]

    def _earlier_outputs(self) -> dict[str, str | None]:
        """The last run's files; the project has its checksum, to tell whether it was edited."""
        return self.earlier.metadata().get("outputs", {}) if self.earlier else {}

    def publish(self, progress: Progress) -> list[Path]:
        """Replace the last run's files with the staged ones, and remove those that it alone made.

        If that fails, the last run's files stay, and the new ones are kept in a folder beside them.
        """
        files = self.staged_files()
        self._seal(files)
        for name in files:
            flush_to_disk(self.staging / name)
        progress.check()
        names = sorted({*files, *self.earlier_files()} - {surveys.FILE_NAME})
        try:
            self._keep_users_work(self._earlier_outputs(), progress)
            while_released(
                [self.path / name for name in (*names, surveys.FILE_NAME)], lambda: self._swap(names)
            )
        except (InputError, OSError, sqlite3.Error) as error:
            cause = error if isinstance(error, InputError) else write_error(self.path, error)
            raise InputError(f"{cause} The new results are kept in {self._keep_staged()}.") from error
        self.store.close()
        with suppress(OSError):
            self._cache.unlink()
        return [self.path / name for name in files]

    def _swap(self, names: list[str]) -> None:
        """Move the old files aside and the new ones in, the survey last. A fault moves them all back."""
        require_unused(self.path / name for name in names)
        aside, marker = _empty_folder(self.path / WORK_FOLDER / "replaced"), self.path / UNFINISHED
        old = [file for name in names for file in (self.path / name, *sidecars_of(self.path / name))]
        moves = [(file, aside / str(number)) for number, file in enumerate(old) if file.is_file()]
        moves += [(self.staging / name, self.path / name) for name in names if (self.staging / name).exists()]
        was_unfinished, done = marker.exists(), []
        marker.write_text(
            "A run stopped while replacing these files, so some may be missing or of another run. "
            "Run it again.\n"
        )
        try:
            for source, target in moves:
                target.parent.mkdir(exist_ok=True)
                move(source, target)
                done.append((source, target))
            self._replace_survey()
        except BaseException:
            for source, target in reversed(done):
                move(target, source)
            if not was_unfinished:
                marker.unlink()
            raise
        with suppress(OSError):
            marker.unlink()
        shutil.rmtree(aside, ignore_errors=True)
        for folder in {file.parent for file in old} - {self.path}:
            with suppress(OSError):  # unless it is empty
                folder.rmdir()

    def _keep_staged(self) -> Path:
        staged, kept = self.staging, self._spare_name(self.path / "results")
        try:
            move(staged, kept)
        except OSError:  # one of its files is open
            try:
                shutil.copytree(staged, kept)
            except OSError:
                shutil.rmtree(kept, ignore_errors=True)
                self._staging_is_kept = True
                return staged
        return kept

    def _seal(self, files: list[str]) -> None:
        """Record the run's files in the survey, with the decisions as they stand now."""
        survey = Survey(self.staging / surveys.FILE_NAME)
        if self.earlier:
            survey.save_decisions(self.earlier.decisions())
        outputs = {name: checksum(self.staging / name) if name == _PROJECT else None for name in files}
        with surveys.connect(survey.path) as connection:
            connection.execute(
                "INSERT INTO metadata (name, value) VALUES ('outputs', ?)", (json.dumps(outputs),)
            )

    def _keep_users_work(self, before: dict[str, str | None], progress: Progress) -> None:
        project = self.path / _PROJECT
        if project.exists() and checksum(project) != before.get(_PROJECT):
            replaced = _PROJECT in before or (self.staging / _PROJECT).exists()
            if replaced:
                copy = shutil.copy2(project, self._spare_name(project))
                progress.warn(f"{_PROJECT} had been edited, and is kept as {Path(copy).name}.")
        if self.earlier and (added := surveys.foreign_layers(self.earlier, LAYERS)):
            spare = self._spare_name(self.earlier.path)
            _copy_database(self.earlier.path, spare)
            progress.warn(
                f"{surveys.FILE_NAME} contained other layers ({listing(added)}), and is kept as {spare.name}."
            )

    @staticmethod
    def _spare_name(path: Path) -> Path:
        number = 1
        while (spare := path.with_name(f"{path.stem}-kept-{number}{path.suffix}")).exists():
            number += 1
        return spare

    def _replace_survey(self) -> None:
        staged, target = self.staging / surveys.FILE_NAME, self.path / surveys.FILE_NAME
        if self.earlier:
            # QGIS may have the file open. Renaming over it would pair the new file with the old one's log.
            _copy_database(staged, target)
            return
        if Path(f"{staged}-wal").exists():
            _copy_database(staged, staged := staged.with_name("checkpointed.gpkg"))
        move(staged, target)

    def close(self) -> None:
        self.store.close()
        if not self._staging_is_kept:
            shutil.rmtree(self.staging, ignore_errors=True)


def _empty_folder(path: Path) -> Path:
    """This folder, emptied; or one of a like name, if a file that a stopped run left in it is still open."""
    for leftover in path.parent.glob(f"{path.name}*"):
        shutil.rmtree(leftover, ignore_errors=True)
    while path.exists():
        path = path.with_name(f"{path.name}_")
    path.mkdir()
    return path


def _require_writable(database: Path) -> None:
    try:
        with closing(sqlite3.connect(database, timeout=_LOCK_PATIENCE)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            connection.rollback()
    except sqlite3.OperationalError as error:
        if any(cause in str(error) for cause in ("locked", "unable to open", "readonly")):
            raise in_use_error([database]) from error
        raise
    except sqlite3.DatabaseError:  # `Survey` says what is wrong with it
        pass


def _copy_database(source: Path, target: Path) -> None:
    """Copy in one transaction: the target ends up wholly old or wholly new."""
    with closing(sqlite3.connect(source)) as origin, closing(sqlite3.connect(target, timeout=30)) as copy:
        copy.execute("BEGIN IMMEDIATE")  # the backup itself would wait for a lock for ever
        copy.rollback()
        origin.backup(copy)


@contextmanager
def open_folder(path: Path) -> Iterator[OutputFolder]:
    """The folder, locked for one run. Whatever is not published is removed."""
    try:
        with locked(path):
            folder = OutputFolder(path)
            try:
                yield folder
            finally:
                folder.close()
    except (OSError, sqlite3.OperationalError) as error:
        raise write_error(path, error) from error
