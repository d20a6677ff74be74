"""microzone:nextstations"""

from __future__ import annotations

from typing import Any

from ..engine.formats.settings import TableSettings
from ..engine.layers.settings import SelectionSettings
from ..engine.mapping.settings import NextStationsSettings, VariogramSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job
from .interpolate import AREA, BARRIERS, barriers_input


class NextStations(Algorithm):
    NAME = "nextstations"
    TITLE = "Where to measure next"
    GROUP = Group.DEPTH
    TAGS = "survey design, planning, sampling, kriging, uncertainty, stations"
    HELP = """
        Proposes the places where new measurements would reduce a map's uncertainty most. They are chosen one
        at a time, each lowering the mean kriging variance as far as it can, given those before it.

        Each has its rank, its gain, and the reduction that it and those before it make together, in per
        cent of the variance that more stations can remove. When the gains become small, further stations
        add little.

        Access is not considered. To keep to ground that you can reach, give it as the study area.
    """
    REFERENCE = "Matheron (1963), Principles of geostatistics, Economic Geology 58."
    SETTINGS = (NextStationsSettings, VariogramSettings, SelectionSettings, TableSettings)

    STATIONS, FIELD, BOREHOLES = "STATIONS", "FIELD", "BOREHOLES"
    OUTPUT, VARIANCE_REDUCTION = "OUTPUT", "VARIANCE_REDUCTION"

    def inputs(self) -> list[Any]:
        return [
            p.table(
                self.STATIONS, "Stations", "The measurements so far: points, or a table with coordinates."
            ),
            p.field(
                self.FIELD,
                "Field of the map to improve",
                "Empty: depth if the stations have it, otherwise f0.",
                self.STATIONS,
                optional=True,
            ),
            p.table(
                self.BOREHOLES,
                "Boreholes",
                "Places where bedrock is already known, so that no station is needed.",
                optional=True,
            ),
            p.polygons(
                AREA,
                "Study area",
                "Where the map is wanted, and where stations may go. Empty: the outline of the stations.",
                optional=True,
            ),
            barriers_input(),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(self.OUTPUT, "Proposed stations", "Points, ranked from the most useful."),
            p.number_output(self.VARIANCE_REDUCTION, "Reduction of the mean variance by all of them (%)"),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.steps.maps.nextstations import next_stations

        stations = job.stations(self.STATIONS)
        proposed = next_stations(
            stations,
            job.text(self.FIELD),
            job.settings(NextStationsSettings),
            job.settings(VariogramSettings),
            boreholes=job.boreholes(self.BOREHOLES, stations.crs),
            barriers=job.layer(BARRIERS, stations.crs),
            area=job.layer(AREA, stations.crs),
            progress=job.progress,
        )
        job.write_layer(self.OUTPUT, proposed, style="next_stations")
        job.set(self.VARIANCE_REDUCTION, proposed["variance_reduction"].iloc[-1])
