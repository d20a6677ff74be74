"""microzone:section"""

from __future__ import annotations

from typing import Any

from ..engine.core.errors import InputError
from ..engine.depth.settings import RelationSettings
from ..engine.formats.settings import TableSettings
from ..engine.layers.settings import SelectionSettings
from ..engine.mapping.sections_settings import SectionSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.ground_inputs import ground_model_input, read_town
from .framework.job import Job


class CrossSection(Algorithm):
    NAME = "section"
    TITLE = "Cross-sections"
    GROUP = Group.DEPTH
    TAGS = "section, profile, transect, bedrock, depth, boreholes"
    HELP = """
        Draws the ground, the bedrock and its 90% interval along lines, with the boreholes and stations near
        each line projected on it. Without an elevation model or station elevations, the section is drawn
        against depth.

        With a ground model, a calibration or a relation the sediments are shaded by their Vs. With the
        stations' curves too, it is shaded by H/V migrated from frequency to depth.
    """
    REFERENCE = "Ibs-von Seht & Wohlenberg (1999), Fig. 11; García-Jerez et al. (2006), Fig. 11."
    SETTINGS = (SectionSettings, RelationSettings, SelectionSettings, TableSettings)

    LINES, NAME_FIELD, DEPTH, LOWER, UPPER, DEM = "LINES", "NAME_FIELD", "DEPTH", "LOWER", "UPPER", "DEM"
    STATIONS, BOREHOLES, CURVES, CALIBRATION = "STATIONS", "BOREHOLES", "CURVES", "CALIBRATION"
    OUTPUT, FIGURE, OUTPUT_FOLDER = "OUTPUT", "FIGURE", "OUTPUT_FOLDER"

    def inputs(self) -> list[Any]:
        return [
            p.lines(self.LINES, "Section lines", "Each is drawn from its first vertex, at the left."),
            p.raster(self.DEPTH, "Depth to bedrock (m)", "From the depth map step.", optional=True),
            ground_model_input("It gives the depths, their bounds and the velocities."),
            p.raster(self.LOWER, "Lower bound of depth (m)", "The 5th percentile.", optional=True),
            p.raster(self.UPPER, "Upper bound of depth (m)", "The 95th percentile.", optional=True),
            p.raster(self.DEM, "Ground elevation (m)", "An elevation model in any CRS.", optional=True),
            p.table(
                self.STATIONS, "Stations", "With depth, or with f0 if a relation is given.", optional=True
            ),
            p.table(self.BOREHOLES, "Boreholes", "With the depth to bedrock.", optional=True),
            p.advanced(p.table(self.CURVES, "H/V curves", "From the H/V step, for shading.", optional=True)),
            p.file(self.CALIBRATION, "Calibration", "From the calibration step, for shading.", "json", True),
            p.advanced(
                p.field(self.NAME_FIELD, "Line name field", "If empty: name, or id.", self.LINES, True)
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(
                self.OUTPUT, "Section table", "Points along each line, with distance, ground and bedrock."
            ),
            p.file_output(
                self.FIGURE, "Figure", "The sections, one above another.", ("png", "pdf", "svg"), True
            ),
            p.folder_output(
                self.OUTPUT_FOLDER,
                "Folder of single sections",
                "A PNG and a CSV for each.",
                True,
                by_default=False,
            ),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.formats.curves import read_curves
        from ..engine.formats.rasters import read_raster
        from ..engine.reports.section import MAX_DRAWN, save_sections, write_sections
        from ..engine.steps.depth.depth import choose_calibration
        from ..engine.steps.depth.section import section_table, sections

        relation, file = job.settings(RelationSettings), job.path(self.CALIBRATION)
        calibration = (
            choose_calibration(file, relation, job.progress) if file or relation.relation != "none" else None
        )
        lines, curves = job.layer(self.LINES), job.table(self.CURVES)
        town = read_town(job, self.CALIBRATION)
        paths = {"depth": self.DEPTH, "depth_p05": self.LOWER, "depth_p95": self.UPPER}
        depths = {stem: read_raster(path) for stem, name in paths.items() if (path := job.raster_path(name))}
        depths = depths if "depth" in depths or not town else {**town.maps, **depths}
        if "depth" not in depths:
            raise InputError("A section needs a raster of depth to bedrock, or a ground model. Give one.")
        made = sections(
            lines,
            depths["depth"],
            lower=depths.get("depth_p05"),
            upper=depths.get("depth_p95"),
            dem=job.raster_path(self.DEM),
            stations=job.stations(self.STATIONS, lines.crs),
            boreholes=job.boreholes(self.BOREHOLES, lines.crs),
            calibration=town.calibration if town else calibration,
            model=town,
            curves=None if curves is None else read_curves(curves, job.progress),
            name_field=job.text(self.NAME_FIELD),
            settings=job.settings(SectionSettings),
            progress=job.progress.part(0, 0.4),
        )
        job.write_layer(self.OUTPUT, section_table(made))
        if figure := job.output_path(self.FIGURE):
            if len(made) > MAX_DRAWN:
                job.progress.warn(
                    f"The figure shows the first {MAX_DRAWN} sections. The folder output has all."
                )
            save_sections(figure, made[:MAX_DRAWN])
        if folder := job.output_path(self.OUTPUT_FOLDER):
            write_sections(folder, made, job.progress.part(0.5, 1))
