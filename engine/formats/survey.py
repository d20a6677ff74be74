"""survey.gpkg: a study's layers, curves, settings, checksums and the user's decisions, in one GeoPackage."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ... import __version__
from ..core.errors import InputError, check_version
from ..core.progress import Progress
from ..noise.result import StationResult
from .atomic import write_error
from .curves import curve_rows, read_results
from .tables import Table
from .tables.writing import write_layer

FORMAT_VERSION = 1
FILE_NAME = "survey.gpkg"

# The spectra and windows are in the measurements; the table contains what people plot.
_CURVE_COLUMNS = {
    "id": "TEXT",
    **dict.fromkeys(("frequency", "hv", "hv_low", "hv_high", "ln_std", "f0", "f0_std"), "DOUBLE"),
    "horizontals": "TEXT",
}
#: Tables that any GIS lists. Values in `metadata`, `settings` and `decisions` are JSON.
_OPEN_TABLES = {
    "metadata": "name TEXT UNIQUE, value TEXT",
    "settings": "section TEXT, name TEXT, value TEXT",
    "inputs": "role TEXT, file TEXT, sha256 TEXT",
    "decisions": "id TEXT UNIQUE, decision TEXT",
    "curves": ", ".join(f"{name} {kind}" for name, kind in _CURVE_COLUMNS.items()),
}
MEASUREMENTS = "CREATE TABLE IF NOT EXISTS microzone_measurements (key TEXT PRIMARY KEY, data BLOB)"
_RESULTS = "CREATE TABLE microzone_results (id TEXT PRIMARY KEY, result TEXT)"


@contextmanager
def connect(path: Path) -> Iterator[sqlite3.Connection]:
    """One transaction, waiting for QGIS or another program to finish its own."""
    with closing(sqlite3.connect(path, timeout=30)) as connection, connection:
        yield connection


def is_survey(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            if file.read(15) != b"SQLite format 3":
                return False
        with connect(path) as connection:
            return bool(
                connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'microzone_results'").fetchone()
            )
    except (OSError, sqlite3.Error):
        return False


class Survey:
    """A stored study. No connection stays open, so it may be used from any thread and beside QGIS."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        if not is_survey(self.path):
            raise InputError(
                f"{self.path} is not a survey made by Microzone, or is damaged. "
                "Move it away, or choose another folder."
            )
        version = self.metadata().get("format_version")
        if not isinstance(version, int):
            raise InputError(
                f"{self.path} has no valid format version. Restore it, or choose another folder."
            )
        check_version(self.path, version, FORMAT_VERSION)

    def _query(self, statement: str, *values: object) -> list[Any]:
        try:
            with connect(self.path) as connection:
                return connection.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise InputError(
                f"{self.path} cannot be read ({error}). Restore it, or run into a new folder."
            ) from error

    def metadata(self) -> dict[str, Any]:
        return {name: json.loads(value) for name, value in self._query("SELECT name, value FROM metadata")}

    def settings(self) -> dict[str, dict[str, Any]]:
        sections: dict[str, dict[str, Any]] = {}
        for section, name, value in self._query("SELECT section, name, value FROM settings"):
            sections.setdefault(section, {})[name] = json.loads(value)
        return sections

    def inputs(self) -> dict[str, str | None]:
        """The last run's inputs by role, such as stations; None for a selection or a temporary layer."""
        stored = self.metadata().get("inputs", {})
        return {
            role: path and str((self.path.resolve().parent / path).resolve()) for role, path in stored.items()
        }

    def layers(self) -> list[str]:
        return [name for (name,) in self._query("SELECT table_name FROM gpkg_contents")]

    def decisions(self) -> dict[str, dict[str, Any]]:
        return {
            station: json.loads(text) for station, text in self._query("SELECT id, decision FROM decisions")
        }

    def save_decision(self, station: str, decision: Mapping[str, Any] | None) -> None:
        """Store the user's decision on a station, or with None withdraw it."""
        self.save_decisions({station: decision})

    def save_decisions(self, decisions: Mapping[str, Mapping[str, Any] | None]) -> None:
        try:
            with connect(self.path) as connection:
                for station, decision in decisions.items():
                    connection.execute("DELETE FROM decisions WHERE id = ?", (station,))
                    if decision:
                        connection.execute(
                            "INSERT INTO decisions (id, decision) VALUES (?, ?)",
                            (station, json.dumps(decision)),
                        )
        except sqlite3.Error as error:
            raise write_error(self.path, error) from error

    def measurement(self, key: str) -> bytes | None:
        found = self._query("SELECT data FROM microzone_measurements WHERE key = ?", key)
        return found[0][0] if found else None

    def result(self, station: str) -> StationResult | None:
        """All that was measured at a station, with the decision in force at the last run."""
        found = self._query("SELECT result FROM microzone_results WHERE id = ?", station)
        return StationResult.from_json(found[0][0], _Measurements(self)) if found else None

    def result_ids(self) -> list[str]:
        return [station for (station,) in self._query("SELECT id FROM microzone_results ORDER BY rowid")]


class _Measurements(Mapping[str, bytes]):
    def __init__(self, survey: Survey) -> None:
        self._survey = survey

    def __getitem__(self, key: str) -> bytes:
        data = self._survey.measurement(key)
        if data is None:
            raise KeyError(key)
        return data

    def __iter__(self) -> Iterator[str]:
        return (key for (key,) in self._survey._query("SELECT key FROM microzone_measurements"))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def write_survey(
    path: Path,
    layers: Mapping[str, pd.DataFrame],
    *,
    results: Collection[StationResult],
    settings: Mapping[str, Mapping[str, Any]],
    checksums: Sequence[tuple[str, str, str]],
    metadata: Mapping[str, Any],
    progress: Progress,
    inversions: Mapping[str, bytes] | None = None,
) -> Survey:
    """Write a new file in place; the caller publishes it. `checksums` are (role, file, SHA-256)."""
    for name, frame in layers.items():
        write_layer(path, frame, name)
    facts = {"format_version": FORMAT_VERSION, "microzone_version": __version__, **metadata}
    try:
        with connect(path) as connection:
            for name, columns in _OPEN_TABLES.items():
                connection.execute(
                    f"CREATE TABLE {name} (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {columns})"
                )
                connection.execute(
                    "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', "
                    "?)",
                    (name, name),
                )
            connection.execute(MEASUREMENTS)
            connection.executemany(
                "INSERT INTO microzone_measurements VALUES (?, ?)", (inversions or {}).items()
            )
            connection.execute(_RESULTS)
            _insert(connection, "metadata", ((name, json.dumps(value)) for name, value in facts.items()))
            _insert(
                connection,
                "settings",
                (
                    (section, name, json.dumps(value))
                    for section, values in settings.items()
                    for name, value in values.items()
                ),
            )
            _insert(connection, "inputs", checksums)
            for done, result in enumerate(results):
                progress.update(done / len(results))
                connection.executemany(
                    "INSERT OR REPLACE INTO microzone_measurements VALUES (?, ?)",
                    zip(result.keys, result.parts),
                )
                connection.execute(
                    "INSERT INTO microzone_results VALUES (?, ?)", (result.id, result.to_json())
                )
                _insert(
                    connection,
                    "curves",
                    ([row[name] for name in _CURVE_COLUMNS] for row in curve_rows([result], archive=False)),
                )
    except sqlite3.Error as error:
        raise write_error(Path(path.name), error) from error
    return Survey(path)


def _insert(connection: sqlite3.Connection, table: str, rows: Iterable[Sequence[Any]]) -> None:
    places = ", ".join("?" for _ in _OPEN_TABLES[table].split(","))
    connection.executemany(f"INSERT INTO {table} VALUES (NULL, {places})", rows)  # nosec B608: our own names


def stored_results(
    table: Table, progress: Progress, ids: Container[str] | None = None
) -> dict[str, StationResult]:
    """The results in a table of curves. Those of a survey's own table come whole, with every window."""
    if table.path is None or table.has("archive") or not is_survey(table.path):
        return read_results(table, progress, ids)
    survey, results = Survey(table.path), {}
    for station in dict.fromkeys(table.texts("id")):
        progress.check()
        if (ids is None or station in ids) and (result := survey.result(station)):
            results[station] = result
    return results


def foreign_layers(survey: Survey, own: Iterable[str]) -> list[str]:
    """Layers that someone added to the file. Release 1.0 did not list its own, which were among `own`."""
    own = survey.metadata().get("layers", own)
    return sorted(set(survey.layers()) - {*own, *_OPEN_TABLES, "layer_styles"})
