"""microzone:buildingresonance"""

from __future__ import annotations

from typing import Any

from ..engine.formats.settings import TableSettings
from ..engine.zones.buildings_settings import BuildingSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job


class BuildingResonance(Algorithm):
    NAME = "buildingresonance"
    TITLE = "Building and ground resonance"
    GROUP = Group.MAPS
    TAGS = "buildings, resonance, period, height, storeys, eurocode, footprints"
    HELP = """
        Compares each building's fundamental frequency with the resonance of the ground beneath it. The period
        comes from a field, or from height or storeys by the chosen law.

        This screens a town for buildings to inspect; it does not assess any of them. A real building's period
        can differ from the law's by half or more, and lengthens as the building is damaged.
    """
    REFERENCE = "Eurocode 8, part 1 (2004), for T = Ct·H^0.75."
    SETTINGS = (BuildingSettings, TableSettings)

    BUILDINGS, FREQUENCY, LOWER, UPPER, OUTPUT = "BUILDINGS", "FREQUENCY", "LOWER", "UPPER", "OUTPUT"
    HEIGHT_FIELD, STOREYS_FIELD = "HEIGHT_FIELD", "STOREYS_FIELD"
    PERIOD_FIELD, STRUCTURE_FIELD = "PERIOD_FIELD", "STRUCTURE_FIELD"

    def inputs(self) -> list[Any]:
        def field(name: str, label: str, help: str) -> Any:
            return p.field(name, label, help, self.BUILDINGS, optional=True)

        return [
            p.table(self.BUILDINGS, "Buildings", "Footprints or points, with height, storeys or period."),
            p.raster(self.FREQUENCY, "Resonance frequency of the ground (Hz)", "The f0 map."),
            field(self.HEIGHT_FIELD, "Height (m)", "If empty, a field called height or the like."),
            field(
                self.STOREYS_FIELD, "Storeys", "If empty, a field called storeys, floors, levels or the like."
            ),
            field(self.PERIOD_FIELD, "Period (s)", "Measured or computed. If empty, a field called period."),
            field(self.STRUCTURE_FIELD, "Structure", "With words such as concrete, steel or masonry."),
            p.advanced(
                p.raster(self.LOWER, "Lower bound of f0 (Hz)", "For the field resonance_worst.", True)
            ),
            p.advanced(
                p.raster(self.UPPER, "Upper bound of f0 (Hz)", "For the field resonance_worst.", True)
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(self.OUTPUT, "Building resonance", "The buildings, classified.", geometry="any")
        ]

    def execute(self, job: Job) -> None:
        from ..engine.formats.buildings import BuildingFields
        from ..engine.formats.rasters import read_raster
        from ..engine.steps.maps.buildingresonance import building_resonance

        height, storeys, period, structure = map(
            job.text, (self.HEIGHT_FIELD, self.STOREYS_FIELD, self.PERIOD_FIELD, self.STRUCTURE_FIELD)
        )
        lower, upper = job.raster_path(self.LOWER), job.raster_path(self.UPPER)
        buildings = building_resonance(
            job.layer(self.BUILDINGS),
            read_raster(job.raster_path(self.FREQUENCY) or ""),
            job.settings(BuildingSettings),
            fields=BuildingFields(height, storeys, period, structure),
            lower=read_raster(lower) if lower else None,
            upper=read_raster(upper) if upper else None,
            progress=job.progress,
        )
        job.write_layer(self.OUTPUT, buildings, style="buildings")
