"""microzone:depth"""

from __future__ import annotations

from typing import Any

from ..engine.depth.settings import RelationSettings
from ..engine.formats.settings import TableSettings
from ..engine.layers.settings import SelectionSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.ground_inputs import ground_model_input, read_town
from .framework.job import Job


class Depth(Algorithm):
    NAME = "depth"
    TITLE = "Bedrock depth at stations"
    GROUP = Group.DEPTH
    TAGS = "depth, thickness, bedrock, resonance, relation, uncertainty"
    HELP = """
        Turns each station's f0 into a depth to bedrock with a 90% interval. The interval includes the error
        of f0, the scatter of sites about the relation, and the error of the relation itself.

        Give either a calibration made from your boreholes or a relation. A relation from another basin can be
        wrong by a factor of two, and its interval is assumed, not measured. The values of your own relation
        are under Advanced.

        Depths outside the relation's valid range are flagged as extrapolated. Outcrops have depth 0. Flat,
        unclear, failed and excluded stations have none.
    """
    REFERENCE = (
        "Ibs-von Seht & Wohlenberg (1999), Microtremor measurements used to map thickness of soft sediments."
    )
    SETTINGS = (RelationSettings, SelectionSettings, TableSettings)

    STATIONS, CALIBRATION, ZONES, ZONE_FIELD = "STATIONS", "CALIBRATION", "ZONES", "ZONE_FIELD"
    OUTPUT = "OUTPUT"

    def inputs(self) -> list[Any]:
        return [
            p.table(self.STATIONS, "Stations", "With f0."),
            p.file(self.CALIBRATION, "Calibration", "From the calibration step.", "json", optional=True),
            ground_model_input("In place of a calibration: it also follows lateral changes of velocity."),
            p.advanced(
                p.polygons(self.ZONES, "Geological zones", "Those of the calibration.", optional=True)
            ),
            p.advanced(
                p.field(self.ZONE_FIELD, "Zone name field", "If empty: zone, or name.", self.ZONES, True)
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(
                self.OUTPUT, "Stations with depth", "With depth, depth_p05 and depth_p95 in metres."
            )
        ]

    def execute(self, job: Job) -> None:
        from ..engine.steps.depth.depth import choose_calibration, station_depths

        source = read_town(job, self.CALIBRATION, self.ZONES) or choose_calibration(
            job.path(self.CALIBRATION), job.settings(RelationSettings), job.progress
        )
        stations = job.stations(self.STATIONS, placed=job.given(self.ZONES) or job.given("GROUND_MODEL"))
        zones, zone_field = job.layer(self.ZONES, stations.crs), job.text(self.ZONE_FIELD)
        depths = station_depths(stations, source, zones=zones, zone_field=zone_field, progress=job.progress)
        job.write_layer(self.OUTPUT, depths, style="depth_points")
