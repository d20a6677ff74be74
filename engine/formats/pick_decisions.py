"""The user's decisions about a dispersion curve, kept as JSON with the recordings that they refer to."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..arrays.curve import EFFECTIVE, DispersionCurve
from ..arrays.decisions import CUT, PickDecision
from ..core.errors import InputError, check_version
from ..core.progress import Progress
from .atomic import write_text
from .dispersion import dispersion_frame

FORMAT_VERSION = 1
MAX_BYTES = 10_000_000

_WORDS = {"cut": CUT, "effective": EFFECTIVE}
_REMEDY = "Correct it, or move it away to return to the automatic picks."


def decisions_path(source: Path, algorithm: str) -> Path:
    """Inside the folder of recordings, so that it travels with them, but apart from the field files."""
    if source.is_file():
        return source.parent / "decisions" / f"{source.name}.{algorithm}.json"
    return source / "decisions" / f"{algorithm}.json"


def picks_frame(curve: DispersionCurve) -> pd.DataFrame:
    """The dispersion table of picks, with each one's flag."""
    return dispersion_frame(curve).assign(flag=curve.flag.astype(object))


def find_decisions(
    source: Path, algorithm: str, given: str | Path | None, progress: Progress
) -> tuple[PickDecision, ...]:
    """Those in the `given` file, or else those kept with the recordings, if any."""
    own = decisions_path(source, algorithm)
    path = Path(given) if given else own
    if not given and not own.exists():
        return ()
    decisions = read_decisions(path)
    progress.info(f"Decisions about the picks were read from {path}.")
    if own.exists() and not own.samefile(path):
        progress.warn(f"{own} exists, but the given {path.name} was used instead.")
    return decisions


def read_decisions(path: Path) -> tuple[PickDecision, ...]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is too large to be a file of decisions. Give the one that was saved.")
        values = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be opened ({error.strerror}). Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). {_REMEDY}") from error
    version = values.get("format_version") if isinstance(values, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path} has no format_version, so it is not a file of decisions. {_REMEDY}")
    check_version(str(path), version, FORMAT_VERSION)
    if not isinstance(values.get("decisions"), list):
        raise InputError(f"{path} has no list of decisions. {_REMEDY}")
    decisions = []
    for number, entry in enumerate(values["decisions"], 1):
        try:
            decisions.append(_decision(entry))
        except ValueError as error:
            raise InputError(f"{path}, decision {number}: {error}. {_REMEDY}") from None
    return tuple(decisions)


def _decision(entry: Any) -> PickDecision:
    if not isinstance(entry, dict) or set(entry) - {"frequency", "velocity", "label", "spread"}:
        raise ValueError("it may contain only frequency, velocity, label and spread")
    label: Any = entry.get("label")
    if not (label in tuple(_WORDS) or (type(label) is int and 0 <= label < 1000)):
        raise ValueError('the label must be "cut", "effective" or a mode number from 0')
    frequency = _pair(entry, "frequency")
    velocity = _pair(entry, "velocity") if "velocity" in entry else (0.01, 1e6)
    if frequency[0] > frequency[1] or velocity[0] > velocity[1]:
        raise ValueError("a range must give its lower end first")
    spread = _pair(entry, "spread") if "spread" in entry else None
    return PickDecision(frequency, velocity, _WORDS[label] if isinstance(label, str) else label, spread)


def _pair(entry: dict[str, Any], name: str) -> tuple[float, float]:
    pair = entry.get(name)
    if not (
        isinstance(pair, list)
        and len(pair) == 2
        and all(type(value) in (int, float) and 0 < value < 1e9 for value in pair)
    ):
        raise ValueError(f"{name} must be two numbers above 0, as in [20, 45]")
    return float(pair[0]), float(pair[1])


def write_decisions(path: Path, decisions: Sequence[PickDecision]) -> None:
    """One decision to a line."""
    words = {label: word for word, label in _WORDS.items()}
    lines = ",".join(
        "\n  "
        + json.dumps(
            {
                "frequency": each.frequency,
                "velocity": each.velocity,
                "label": words.get(each.label, each.label),
            }
            | ({"spread": each.spread} if each.spread else {})
        )
        for each in decisions
    )
    write_text(path, f'{{"format_version": {FORMAT_VERSION}, "decisions": [{lines}\n]}}\n')
