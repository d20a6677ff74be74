"""microzone:zonestatistics"""

from __future__ import annotations

from typing import Any

from ..engine.formats.settings import TableSettings
from ..engine.layers.settings import SelectionSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job
from .framework.raster_lists import raster_paths, rasters


class ZoneStatistics(Algorithm):
    NAME = "zonestatistics"
    TITLE = "Statistics by zone"
    GROUP = Group.MAPS
    TAGS = "zones, lithotype, geology, statistics, curves, family, vs30"
    HELP = """
        Summarises f0, H/V amplitude, depth and Vs30 for each lithotype or polygon, and draws its family of
        H/V curves. Each has a count, a median, the 16th and 84th percentiles, and the minimum and maximum
        value.

        Zones are polygons, those of one name taken together, or else the values of a field of the stations.
        With polygons, rasters are summarised too, in fields that begin with map_.
    """
    REFERENCE = "Panzera et al. (2013), on Malta, Fig. 6; Del Cos Duthoit (2016), on Rapolano Terme."
    SETTINGS = (SelectionSettings, TableSettings)

    STATIONS, STATION_FIELD, ZONES, ZONE_FIELD = "STATIONS", "STATION_FIELD", "ZONES", "ZONE_FIELD"
    CURVES, RASTERS = "CURVES", "RASTERS"
    OUTPUT, ZONE_CURVES, REPORT = "OUTPUT", "ZONE_CURVES", "REPORT"

    def inputs(self) -> list[Any]:
        return [
            p.table(self.STATIONS, "Stations", "With any of f0, a0, depth and vs30."),
            p.polygons(self.ZONES, "Zones", "Lithotypes, sub-areas or microzones.", optional=True),
            p.field(self.ZONE_FIELD, "Zone name field", "If empty: zone, or name.", self.ZONES, True),
            p.field(
                self.STATION_FIELD,
                "Or group the stations by",
                "With no polygons. If empty: zone.",
                self.STATIONS,
                True,
            ),
            p.table(self.CURVES, "H/V curves", "From the H/V step.", optional=True),
            rasters(
                self.RASTERS, "Rasters", "Maps to summarise in each polygon, such as f0, depth and Vs30."
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(self.OUTPUT, "Zone statistics", "A row for each zone.", geometry="any"),
            p.table_output(
                self.ZONE_CURVES, "Mean curves", "Each zone's geometric mean and spread.", optional=True
            ),
            p.html_output(self.REPORT, "Zone report", "Tables, spreads and the families of curves."),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.formats.curves import read_curves
        from ..engine.layers.sampling import read_named_rasters
        from ..engine.reports.zones import zones_chapter
        from ..engine.steps.maps.zonestatistics import zone_statistics

        stations, curves = job.stations(self.STATIONS), job.table(self.CURVES)
        statistics = zone_statistics(
            stations,
            job.layer(self.ZONES, stations.crs),
            zone_field=job.text(self.ZONE_FIELD),
            station_field=job.text(self.STATION_FIELD),
            curves=None if curves is None else read_curves(curves, job.progress),
            rasters=read_named_rasters(raster_paths(job, self.RASTERS)),
            progress=job.progress,
        )
        job.write_layer(self.OUTPUT, statistics.table, style="zones" if job.given(self.ZONES) else "table")
        job.write_layer(self.ZONE_CURVES, statistics.curves if statistics.families else None)
        if job.wants(self.REPORT):
            job.write_text(self.REPORT, zones_chapter(statistics).page(job.progress.warnings))
