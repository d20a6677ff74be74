"""What the main job and the ground model algorithm share: their inputs, and their settings."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...engine.core.settings import Description, Settings
from ...engine.formats.settings import TableSettings
from ...engine.study.settings import StudySettings, read_settings
from . import parameters as p
from .algorithm import Algorithm
from .job import Job

if TYPE_CHECKING:
    from ...engine.study.inputs import StudyInputs


class StudyAlgorithm(Algorithm):
    @classmethod
    def parameter_name(cls, owner: type[Settings], setting: Description) -> str:
        return (f"{owner.SECTION}_method" if setting.name == "method" else setting.name).upper()

    def read_study(self, job: Job) -> tuple[StudyInputs, StudySettings]:
        """A dialog passes every default, so only values that differ from it override the settings file."""
        from ...engine.study.inputs import PATH_ROLES, TABLE_ROLES, StudyInputs

        file, changed = job.path("SETTINGS"), {}
        for kind in self.SETTINGS:
            described = {setting.name: setting for setting in kind.describe()}
            given = job.given_settings(kind).items()
            changed[kind.SECTION] = {
                name: value
                for name, value in given
                if described[name].parse(value) != described[name].default
            }
        settings = StudySettings(read_settings(file) if file else {}, changed)
        job.table_settings = settings[TableSettings]
        readers: dict[str, Any] = {
            **dict.fromkeys(TABLE_ROLES, job.table),
            **dict.fromkeys(PATH_ROLES, job.path),
            "dem": job.raster_path,
        }
        return StudyInputs(
            **{role: read(role.upper()) for role, read in readers.items() if job.given(role.upper())}
        ), settings


def measurement_inputs() -> list[Any]:
    return [
        p.table("BOREHOLES", "Boreholes", "Positions and depths to bedrock.", True),
        p.table(
            "PROFILES",
            "Vs profiles",
            "A row for each layer, with model, x, y, thickness and vs; or the best model or ensemble of "
            "an inversion.",
            True,
        ),
    ]


def further_inputs() -> list[Any]:
    return [
        p.table(
            "DISPERSION",
            "Dispersion curves",
            "With positions. Each is inverted, with the nearest station's f0.",
            True,
        ),
        p.file(
            "CALIBRATION",
            "Stored calibration",
            "A calibration.json, in place of a fit to the boreholes.",
            "json",
            True,
        ),
        p.polygons(
            "ZONES",
            "Geological zones",
            "Named by a field zone or name. Each may get its own velocities.",
            True,
        ),
        p.raster(
            "DEM", "Terrain model", "Gives bedrock elevation, and guides the depth map if it helps.", True
        ),
        p.lines("BARRIERS", "Faults", "Lines that interpolation does not cross.", True),
        p.polygons("AREA", "Study area", "The maps are clipped to it.", True),
        p.file(
            "SETTINGS",
            "Settings file",
            "JSON, as for the command line. A value changed here overrides it.",
            "json",
            True,
        ),
    ]
