"""H/V for a survey: from a folder of recordings to stations with their resonance frequency."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import logging
from collections import Counter
from collections.abc import Mapping, MutableMapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path

from geopandas import GeoDataFrame

from ...core.errors import InputError, MissingDependency
from ...core.progress import Progress
from ...core.tasks import map_tasks
from ...core.wording import count, listing
from ...formats.recordings.settings import ReadingSettings
from ...formats.recordings.source import RecordingSource
from ...layers.hvsr_stations import station_decisions, with_results
from ...layers.matching import match_recordings, note_shared_content
from ...layers.pick_support import with_survey_support
from ...noise.decision import Decision
from ...noise.encoding import decode, encode
from ...noise.processing import Processing, measure
from ...noise.result import StationResult
from ...noise.settings import HvsrSettings, complete

#: Part of every key in a store. Raise it whenever reading or processing would give other numbers.
METHOD_VERSION = 2
_NO_RECORDING = "No recording was found for it."


@dataclass(frozen=True, eq=False)
class HvsrSurvey:
    stations: GeoDataFrame
    #: By id, for the stations that have a curve.
    results: dict[str, StationResult]
    settings: HvsrSettings
    #: SHA-256 of each input file.
    checksums: dict[str, str] = field(default_factory=dict)
    #: How many stations were measured in this run, and how many came whole from the store.
    measured: int = 0
    reused: int = 0

    @property
    def keys(self) -> set[str]:
        """The keys of the store that are in use."""
        return {key for result in self.results.values() for key in result.keys}


@dataclass(frozen=True)
class _Task:
    id: str
    sources: tuple[RecordingSource, ...]
    keys: tuple[str, ...]
    stored: tuple[bytes | None, ...]
    checksums: dict[str, str]
    note: str
    settings: HvsrSettings
    decision: Decision


@dataclass(frozen=True)
class _Outcome:
    result: StationResult | None
    #: The keys that were measured now, and why any recording failed.
    fresh: tuple[str, ...]
    problems: tuple[str, ...]


def hvsr(
    recordings: str | Path | None,
    stations: GeoDataFrame | None = None,
    settings: HvsrSettings | None = None,
    *,
    reading: ReadingSettings | None = None,
    decisions: Mapping[str, Decision] | None = None,
    store: MutableMapping[str, bytes] | None = None,
    barriers: GeoDataFrame | None = None,
    compare: bool = True,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> HvsrSurvey:
    """Measure and interpret every station. One that cannot be read becomes `failed` alone.

    Without `stations`, they are made from the recordings' headers and names. Without `recordings`, only the
    decisions are applied, to the table's own f0. `store` maps a key of file content and processing settings
    to a measurement: what it contains is not measured again, and what is measured is added to it.
    With `compare`, each pick is checked against its neighbours on its own side of the `barriers`.
    """
    settings, progress = complete(settings), progress or Progress()
    if recordings is None:
        if stations is None:
            raise InputError("H/V needs a folder of recordings, or stations that already have f0.")
        decided = station_decisions(stations, decisions, progress)
        return HvsrSurvey(with_results(stations, {}, {}, decided, progress), {}, settings)
    matching = match_recordings(recordings, stations, reading, progress=progress.part(0, 0.05))
    stations = matching.stations
    decided = station_decisions(stations, decisions, progress)
    rows = [row for row in zip(stations["id"], matching.sources, matching.notes) if row[1]]
    identities = list(map_tasks(_identify, [row[1] for row in rows], executor, progress.part(0.05, 0.1)))
    processing = json.dumps([METHOD_VERSION, dataclasses.asdict(Processing.of(settings))])
    shared = note_shared_content({row[0]: own[0] for row, own in zip(rows, identities)}, progress)
    tasks = []
    for (name, sources, matched), (fingerprints, checksums) in zip(rows, identities):
        note = f"{matched} {shared.get(name, '')}".strip()
        keys = tuple(
            hashlib.sha256((fingerprint + processing).encode()).hexdigest() for fingerprint in fingerprints
        )
        stored = tuple(None if store is None else store.get(key) for key in keys)
        tasks.append(
            _Task(name, sources, keys, stored, checksums, note, settings, decided.get(name, Decision()))
        )

    results, failures, measured = {}, {}, 0
    for outcome, task in zip(map_tasks(_run, tasks, executor, progress.part(0.1, 1)), tasks):
        for problem in outcome.problems:
            progress.warn(f"Station {task.id}: {problem}")
        if outcome.result is None:
            failures[task.id] = " ".join(filter(None, [*outcome.problems, task.note]))
            continue
        results[task.id] = outcome.result
        measured += bool(outcome.fresh)
        for key, part in zip(outcome.result.keys, outcome.result.parts):
            if store is not None and key in outcome.fresh:
                store[key] = part
    # A station without a recording keeps what the table knows of it.
    known = stations["f0"].notna() | stations["status"].isin(["flat", "unclear"]) | stations["outcrop"]
    for name, sources, note, is_known in zip(stations["id"], matching.sources, matching.notes, known):
        if not sources and not is_known:
            failures[name] = note or _NO_RECORDING
    stations = with_results(stations, results, failures, decided, progress)
    if compare:
        stations = with_survey_support(stations, results, progress, barriers=barriers)
    reused = len(results) - measured
    progress.info(f"H/V: {count(measured, 'station')} measured, {reused:,} reused from an earlier run.")
    _summarise(stations, results, progress)
    checksums = {name: digest for task in tasks for name, digest in task.checksums.items()}
    return HvsrSurvey(stations, results, settings, checksums, measured, reused)


def _identify(sources: Sequence[RecordingSource]) -> tuple[list[str], dict[str, str]]:
    sums = [source.checksums() for source in sources]
    fingerprints = [source.fingerprint(own) for source, own in zip(sources, sums)]
    return fingerprints, {name: digest for own in sums for name, digest in own.items()}


def _run(task: _Task) -> _Outcome:
    parts, fresh, problems = {}, [], []
    # The same file under two names is one measurement, and so has one key.
    for source, key, stored in zip(task.sources, task.keys, task.stored):
        try:
            if stored is not None and _is_whole(stored):
                parts[key] = bytes(stored)
            elif key not in parts:
                parts[key] = _measured(source, task.settings)
                fresh.append(key)
        except MissingDependency:
            raise
        except InputError as error:
            problems.append(str(error))
    result = None
    try:
        if parts:
            result = StationResult.from_parts(
                task.id,
                list(parts.values()),
                task.settings,
                task.decision,
                keys=list(parts),
                checksums=task.checksums,
                notes=list(
                    filter(None, [task.note, *(f"A recording was left out: {text}" for text in problems)])
                ),
            )
    except InputError as error:
        problems.append(str(error))
    except Exception as error:
        problems.append(_unforeseen(task.id, error))
    return _Outcome(result, tuple(fresh), tuple(problems))


def _measured(source: RecordingSource, settings: HvsrSettings) -> bytes:
    recording = source.load()
    try:
        return encode(measure(recording, settings))
    except InputError as error:
        raise InputError(f"{source.title}: {error}") from error
    except Exception as error:
        raise InputError(_unforeseen(source.title, error)) from error


def _unforeseen(name: str, error: Exception) -> str:
    """Even a fault of ours in one station must not cost the user the survey."""
    logging.getLogger("microzone").exception("H/V failed for %s", name)
    return (
        f"{name} could not be processed ({type(error).__name__}: {error}). Please report this with the file."
    )


def _is_whole(stored: bytes) -> bool:
    try:
        decode(stored)
    except InputError:
        return False
    return True


def _summarise(stations: GeoDataFrame, results: Mapping[str, StationResult], progress: Progress) -> None:
    outcomes = Counter(stations["status"].dropna())
    progress.info(
        "Outcomes: " + ", ".join(f"{number:,} {status}" for status, number in outcomes.most_common()) + "."
    )
    if flagged := [name for name, result in results.items() if result.needs_attention]:
        progress.warn(f"Review the curves of {listing(flagged, 'station')}; each one's note says why.")
