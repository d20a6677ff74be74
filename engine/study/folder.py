"""The main job's output folder. A run builds its files out of sight, and shows them once all are whole."""

from __future__ import annotations

import hashlib
import json
import shutil
import sqlite3
from collections.abc import Iterator, MutableMapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ..core.progress import Progress
from ..core.wording import listing
from ..formats import survey as surveys
from ..formats.atomic import flush_to_disk, write_error
from ..formats.lock import WORK_FOLDER, locked
from ..formats.survey import Survey

UNFINISHED = "UNFINISHED.txt"
LAYERS = ("stations", "boreholes", "sections", "faults", "study_area")
_PROJECT = "project.qgz"
_SIDECARS = ("-wal", "-shm", "-journal", ".aux.xml")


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
        self.staging = path / WORK_FOLDER / "staging"
        stored = path / surveys.FILE_NAME
        self.earlier = Survey(stored) if stored.exists() else None
        shutil.rmtree(self.staging, ignore_errors=True)
        self.staging.mkdir()
        self._cache = path / WORK_FOLDER / "measurements.sqlite"
        self.store = MeasurementStore(self._cache, self.earlier)

    def staged_files(self) -> list[str]:
        files = (
            file for file in self.staging.rglob("*") if file.is_file() and not file.name.endswith(_SIDECARS)
        )
        return sorted(file.relative_to(self.staging).as_posix() for file in files)

    def earlier_files(self) -> list[str]:
        return list(self._earlier_outputs())

    def _earlier_outputs(self) -> dict[str, str | None]:
        """The last run's files; the project has its checksum, to tell whether it was edited."""
        return self.earlier.metadata().get("outputs", {}) if self.earlier else {}

    def publish(self, progress: Progress) -> list[Path]:
        """Replace the last run's files with the staged ones, and remove those that it alone made."""
        files, before = self.staged_files(), self._earlier_outputs()
        self._seal(files)
        for name in files:
            flush_to_disk(self.staging / name)
            if name != surveys.FILE_NAME and (self.path / name).exists():
                (self.path / name).replace(self.path / name)  # fails, on Windows, if a program has it open
        progress.check()
        self._keep_users_work(before, progress)
        marker = self.path / UNFINISHED
        was_unfinished = marker.exists()
        marker.write_text(
            "A run stopped while replacing these files, so they may be of two runs. Run it again.\n"
        )
        try:
            self._replace_survey()
        except (OSError, sqlite3.Error):
            if not was_unfinished:
                marker.unlink()
            raise
        for name in sorted({*files, *before} - {surveys.FILE_NAME}):
            self._replace(name, wanted=name in files)
        marker.unlink()
        self.store.close()
        self._cache.unlink()
        return [self.path / name for name in files]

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
        staged.replace(target)

    def _replace(self, name: str, wanted: bool) -> None:
        target = self.path / name
        if ".." in Path(name).parts or Path(name).is_absolute():  # a name read from the old survey
            return
        for suffix in _SIDECARS:
            Path(f"{target}{suffix}").unlink(missing_ok=True)
        if wanted:
            target.parent.mkdir(exist_ok=True)
            (self.staging / name).replace(target)
        else:
            target.unlink(missing_ok=True)
            if target.parent != self.path:
                with suppress(OSError):
                    target.parent.rmdir()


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
                folder.store.close()
                shutil.rmtree(folder.staging, ignore_errors=True)
    except (OSError, sqlite3.OperationalError) as error:
        raise write_error(path, error) from error
