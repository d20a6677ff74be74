"""All the settings of a study, and the file that contains them. Standard library only."""

from __future__ import annotations

import difflib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..catalogue.map_settings import MapSettings
from ..core.errors import InputError, check_version
from ..core.settings import S, Settings
from ..core.tasks import WorkerSettings
from ..depth.settings import CalibrationSettings, RelationSettings
from ..formats.recordings.settings import ReadingSettings
from ..formats.settings import TableSettings
from ..ground.response.settings import ResponseSettings
from ..ground.settings import AmplificationSettings, ColumnSettings, HalfSpaceSettings, SiteClassSettings
from ..inversion.settings import CurveFitSettings, InversionSettings
from ..layers.settings import SelectionSettings
from ..mapping.sections_settings import SectionSettings
from ..mapping.settings import InterpolationSettings, ProbabilitySettings
from ..noise.settings import HvsrSettings
from ..zones.buildings_settings import BuildingSettings
from ..zones.settings import ZoningSettings
from .report.settings import ReportSettings

FORMAT_VERSION = 1

#: The main job's stages, in the order of the work.
STAGES: tuple[type[Settings], ...] = (
    TableSettings,
    ReadingSettings,
    HvsrSettings,
    SelectionSettings,
    CalibrationSettings,
    RelationSettings,
    InterpolationSettings,
    ProbabilitySettings,
    HalfSpaceSettings,
    CurveFitSettings,
    ColumnSettings,
    AmplificationSettings,
    SiteClassSettings,
    ResponseSettings,
    SectionSettings,
    ZoningSettings,
    BuildingSettings,
    MapSettings,
    ReportSettings,
    WorkerSettings,
)
SECTIONS: dict[str, type[Settings]] = {kind.SECTION: kind for kind in STAGES}
SECTIONS[InversionSettings.SECTION] = InversionSettings

Sections = Mapping[str, Mapping[str, Any]]


class StudySettings:
    """Each stage's settings, under its class.

    >>> StudySettings({"interpolation": {"cell_size": 50}})[InterpolationSettings].cell_size
    50.0
    """

    def __init__(self, *layers: Sections) -> None:
        """From mappings of section to name to value; later ones override earlier ones."""
        merged: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
        for layer in layers:
            for section, values in layer.items():
                if section not in SECTIONS or not isinstance(values, Mapping):
                    raise InputError(
                        f"{section!r} is not a section of settings. They are: {', '.join(SECTIONS)}."
                    )
                merged[section].update(values)
        self._stages: dict[Any, Any] = {
            SECTIONS[name]: SECTIONS[name].from_dict(merged[name]) for name in SECTIONS
        }

    def __getitem__(self, kind: type[S]) -> S:
        return self._stages[kind]

    def to_dict(self) -> dict[str, dict[str, Any]]:
        return {kind.SECTION: self[kind].to_dict() for kind in STAGES}

    def to_json(self) -> str:
        """The text of a settings file. A section that is no stage is left out while it has its defaults."""
        changed = {name: self[kind].to_dict() for name, kind in SECTIONS.items() if self[kind] != kind()}
        sections = {"format_version": FORMAT_VERSION, **self.to_dict(), **changed}
        return json.dumps(sections, indent=2, ensure_ascii=False) + "\n"


def read_settings(path: str | Path) -> dict[str, dict[str, Any]]:
    """The sections of a JSON settings file, checked. One with no format version is of version 1."""
    try:
        data = Path(path).read_bytes()
        sections = json.loads(
            data if data.isascii() or _is_unicode(data) else data.decode("cp1252", "replace")
        )
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not JSON: {error}. `microzone settings` prints a file to start from."
        ) from error
    version = sections.pop("format_version", 1) if isinstance(sections, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path} is not a settings file. `microzone settings` prints one to start from.")
    check_version(path, version, FORMAT_VERSION)
    try:
        for section, values in sections.items():
            if section not in SECTIONS or not isinstance(values, dict):
                StudySettings({section: values})
            SECTIONS[section].check_names(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return sections


def _is_unicode(data: bytes) -> bool:
    try:
        data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        return False
    return True


def section_of(name: str) -> str:
    """The one section that has a setting of this name."""
    owners = [
        title for title, kind in SECTIONS.items() if name in (setting.name for setting in kind.describe())
    ]
    if len(owners) > 1:
        raise InputError(
            f"Several sections have a setting {name}. "
            f"Write {' or '.join(f'{owner}.{name}' for owner in owners)}."
        )
    if not owners:
        names = [setting.name for kind in SECTIONS.values() for setting in kind.describe()]
        close = difflib.get_close_matches(name, names, n=1)
        hint = f"Did you mean {close[0]}?" if close else "`microzone settings` lists them."
        raise InputError(f"There is no setting {name!r}. {hint}")
    return owners[0]


def parse_assignment(text: str) -> dict[str, dict[str, str]]:
    """One setting from `section.name=value`, or from `name=value` where only one section has the name.

    >>> parse_assignment("window_length=40")
    {'hvsr': {'window_length': '40'}}
    """
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text} gives no value. Write NAME=VALUE.")
    section, _, name = key.strip().lower().rpartition(".")
    return {section or section_of(name): {name: value.strip()}}
