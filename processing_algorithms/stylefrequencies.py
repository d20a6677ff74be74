"""The frequency map of any station table."""

from __future__ import annotations

from typing import Any

from ..engine.catalogue.map_settings import FrequencyMapSettings
from ..engine.core.errors import InputError
from ..engine.formats.settings import TableSettings
from ..engine.layers.settings import SelectionSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job


class StyleFrequencies(Algorithm):
    NAME = "stylefrequencies"
    TITLE = "Frequency map"
    GROUP = Group.MAPS
    TAGS = "style, symbols, frequency, f0, amplitude, hvsr, map, legend, MzS"
    HELP = """Draws stations coloured by resonance frequency and sized by H/V peak amplitude. A letter
    gives the quality class. A white triangle is a flat curve, and a cross an unclear peak.

    The stations may be the result of the H/V algorithm or a table of your own, with cells such as "flat" or
    "0.9/2.0". Columns are recognised by name; set Column names for others. The result is a copy that
    carries its style, so that it opens styled anywhere."""
    REFERENCE = "Del Cos Duthoit (2016), Fig. 37; García-Jerez et al. (2006), Fig. 5."
    SETTINGS = (FrequencyMapSettings, TableSettings, SelectionSettings)

    STATIONS = "STATIONS"
    OUTPUT = "OUTPUT"

    def inputs(self) -> list[p.Parameter]:
        return [p.table(self.STATIONS, "Stations", "With f0 and, if known, a0, status and quality.")]

    def outputs(self) -> list[Any]:
        return [p.layer_output(self.OUTPUT, "Frequency map", "The stations, with the style stored.")]

    def execute(self, job: Job) -> None:
        from ..engine.formats.sites import why_no_f0

        settings, stations = job.settings(FrequencyMapSettings), job.stations(self.STATIONS)
        if settings.peak == "f1" and stations["f1"].isna().all():
            raise InputError(
                "No station has a second peak. Map f0, or name the column in Column names, as f1=NAME."
            )
        if stations["f0"].isna().all() and stations["status"].isna().all():
            raise InputError(f"No station has a frequency. {why_no_f0(stations)}")
        job.write_layer(
            self.OUTPUT, stations, "frequency" if settings.peak == "f0" else "second_peak", settings
        )
