"""The base of every algorithm: a declaration, and one method that calls the engine."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from functools import cache
from html import escape
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ...engine.core import dependencies
from ...engine.core.errors import Cancelled, InputError
from ...engine.core.settings import Description, Settings
from ...engine.formats.in_use import releasing_with, require_replaceable
from . import parameters as p
from .job import Job
from .open_layers import LayerReleaser
from .sources import is_json_file, is_table_file, source_file

ICONS = Path(__file__).resolve().parents[2] / "icons"
# Table settings that mean nothing without one of these inputs.
_ONLY_WITH = {
    "BOREHOLE_CRS": {"BOREHOLES"},
    "DEPTH_UNIT": {"BOREHOLES"},
    "FREQUENCY_UNIT": {"STATIONS", "BOREHOLES"},
}


@contextmanager
def _own_crs_cache() -> Iterator[None]:
    """Take no CRS from another thread, and leave none behind.

    When a thread ends, QGIS empties the definitions that it cached but still calls them valid. Files written
    with one have no CRS, and layers that contain one cannot be reprojected.
    """
    QgsCoordinateReferenceSystem.invalidateCache()
    try:
        yield
    finally:
        QgsCoordinateReferenceSystem.invalidateCache()


class Group(Enum):
    """The toolbox's groups, numbered in the order of the work. A member's name is the group's id."""

    MAIN = "Whole study"
    NOISE = "1. Ambient noise (H/V)"
    DEPTH = "2. Bedrock depth"
    SURFACE_WAVES = "3. Surface waves"
    GROUND = "4. Ground response"
    MAPS = "5. Zones and maps"


class Algorithm(QgsProcessingAlgorithm):
    NAME: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[Group]
    #: Search words, separated by commas.
    TAGS: ClassVar[str]
    #: Plain text; blank lines part the paragraphs.
    HELP: ClassVar[str]
    REFERENCE: ClassVar[str] = ""
    #: Each field of these becomes a parameter.
    SETTINGS: ClassVar[tuple[type[Settings], ...]] = ()
    #: Packages needed beyond the core ones.
    REQUIRES: ClassVar[tuple[str, ...]] = ()

    def inputs(self) -> list[QgsProcessingParameterDefinition]:
        raise NotImplementedError

    def outputs(self) -> list[Any]:
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        """Do the work. This runs in a thread of its own, and reaches QGIS only through `job`."""
        raise NotImplementedError

    @classmethod
    def parameter_name(cls, owner: type[Settings], setting: Description) -> str:
        return setting.name.upper()

    @classmethod
    def is_essential(cls, name: str, setting: Description) -> bool:
        """Whether the setting stands on top of the dialog rather than under Advanced."""
        return not setting.advanced

    @classmethod
    @cache
    def setting_parameters(cls) -> dict[str, tuple[type[Settings], Description]]:
        """Each setting and its class, under its parameter's name."""
        inputs = {parameter.name() for parameter in cls().inputs()}
        found: dict[str, tuple[type[Settings], Description]] = {}
        for owner in cls.SETTINGS:
            for setting in owner.describe():
                name = cls.parameter_name(owner, setting)
                if name in found:
                    raise TypeError(f"{cls.NAME}: two settings are both called {name}")
                if name not in _ONLY_WITH or _ONLY_WITH[name] & inputs:
                    found[name] = owner, setting
        return found

    def initAlgorithm(self, config: Any = None) -> None:
        settings = []
        for name, (_, setting) in self.setting_parameters().items():
            parameter = p.from_setting(name, setting)
            settings.append(parameter if self.is_essential(name, setting) else p.advanced(parameter))
        for item in (*self.inputs(), *settings, *self.outputs()):
            is_result = isinstance(item, QgsProcessingOutputDefinition)
            name = item.name()
            if not (self.addOutput(item) if is_result else self.addParameter(item)):
                raise TypeError(f"{self.NAME}: two parameters are both called {name}")

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """As QGIS checks, but with the remedy, and admitting table files that QGIS cannot open."""
        settings = self.setting_parameters()
        for definition in self.parameterDefinitions():
            name, value = definition.name(), parameters.get(definition.name())
            if (definition.type() == "source" and is_table_file(value)) or (
                name in settings and value is None
            ):
                continue
            if definition.checkValueIsAcceptable(value, context) or (name == "MODEL" and is_json_file(value)):
                continue
            if name in settings and not p.is_crs(settings[name][1]):
                return (
                    False,
                    f"{name} ({definition.description()}) is {value!r}. Give {settings[name][1].allowed}.",
                )
            problem = "is needed" if value in (None, "") else f"cannot be opened or used: {value}"
            return False, f"{name} ({definition.description()}) {problem}. {definition.help()}"
        return True, ""

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        feedback = feedback or QgsProcessingFeedback()
        job = Job(self, parameters, context, feedback)
        try:
            core = [dependency.name for dependency in dependencies.DEPENDENCIES if dependency.core]
            dependencies.require(*core, *self.REQUIRES)
            with _own_crs_cache(), releasing_with(LayerReleaser(context.project())):
                self._refuse_overwriting_inputs(job)
                require_replaceable(self._output_files(job))
                job.bridge.run(lambda: self.execute(job))
        except Cancelled:
            raise QgsProcessingException(p.tr("Cancelled. No unfinished result was kept.")) from None
        except InputError as error:
            raise QgsProcessingException(str(error)) from None
        return job.results

    def _refuse_overwriting_inputs(self, job: Job) -> None:
        read = set()
        for definition in self.parameterDefinitions():
            value = job.parameters.get(definition.name())
            if definition.type() in ("source", "raster", "file") and job.given(definition.name()):
                read.add(source_file(value, job.context))
        for definition in self.destinationParameterDefinitions():
            stated = job.outputs.stated(definition.name())
            if stated and Path(stated[:4000]).resolve() in read and definition.type() != "folderDestination":
                raise InputError(
                    f"{stated} is also an input, and inputs are never altered. Choose another file."
                )

    def _output_files(self, job: Job) -> list[Path]:
        stated = (job.outputs.stated(output.name()) for output in self.destinationParameterDefinitions())
        return [Path(name) for name in stated if os.path.isfile(name)]  # noqa: PTH113 (it may be a long URI)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return p.tr(self.TITLE)

    def group(self) -> str:
        return p.tr(self.GROUP.value)

    def groupId(self) -> str:
        return self.GROUP.name.lower()

    def tags(self) -> list[str]:
        return [p.tr(tag) for tag in self.TAGS.split(", ")]

    def paragraphs(self) -> list[str]:
        return [" ".join(paragraph.split()) for paragraph in p.tr(self.HELP).strip().split("\n\n")]

    def shortDescription(self) -> str:
        return self.paragraphs()[0].split(". ")[0].rstrip(".") + "."

    def shortHelpString(self) -> str:
        reference = [p.tr("Reference: ") + " ".join(self.REFERENCE.split())] if self.REFERENCE else []
        return "\n".join(escape(paragraph, quote=False) for paragraph in self.paragraphs() + reference)

    def svgIconPath(self) -> str:
        own = ICONS / f"{self.NAME}.svg"
        return str(own if own.exists() else ICONS / "microzone.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())
