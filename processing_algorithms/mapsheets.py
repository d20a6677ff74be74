"""Print layouts of a study or of any layers, and their PDF or PNG."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from ..engine.catalogue.map_settings import SheetSettings
from ..engine.core.errors import InputError
from ..engine.formats.atomic import scratch_folder
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job
from .framework.layer_lists import layer_copies, layer_list

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class MapSheets(Algorithm):
    NAME = "mapsheets"
    TITLE = "Map sheets"
    GROUP = Group.MAPS
    TAGS = "map, sheet, layout, print, pdf, png, atlas, legend, title block, cartography"
    HELP = """Makes map sheets from A4 to A0, as a PDF or PNG files and as print layouts that you can edit.
    Each has a title block, a legend with units, a scale bar, a north arrow, a coordinate grid, its CRS and a
    note on the method.

    Give the folder of a study for a sheet of each of its themes, or any layers for a sheet of each. Overlays
    are drawn over every map and base layers under it. With zones, or a tile scale, each sheet becomes an
    atlas.

    Your layers and the study's folder are not changed. PNG pages after the first are numbered: sheets_2.png,
    sheets_3.png."""
    REFERENCE = "Del Cos Duthoit (2016), Fig. 37; Adly et al. (2017), Figs. 8-10."
    SETTINGS = (SheetSettings,)

    FOLDER = "FOLDER"
    LAYERS = "LAYERS"
    OVERLAYS = "OVERLAYS"
    BASE_LAYERS = "BASE_LAYERS"
    LOGO = "LOGO"
    ZONES = "ZONES"
    ZONE_FIELD = "ZONE_FIELD"
    OUTPUT = "OUTPUT"
    PROJECT = "PROJECT"
    PAGES = "PAGES"

    def inputs(self) -> list[p.Parameter]:
        return [
            p.folder(
                self.FOLDER, "Folder of a study", "The output folder of a microzonation run.", optional=True
            ),
            layer_list(self.LAYERS, "Layers, a sheet of each", "Microzone's results, or any others."),
            layer_list(self.OVERLAYS, "Overlays", "Drawn over every map, and listed in its legend."),
            layer_list(
                self.BASE_LAYERS, "Base layers", "Drawn under every map, whose colours let them show."
            ),
            p.file(self.LOGO, "Logo", "A PNG, JPEG or SVG picture for the title block.", optional=True),
            p.polygons(self.ZONES, "Atlas of zones", "Each sheet gets a page for each zone.", optional=True),
            p.field(
                self.ZONE_FIELD,
                "Name of the zone",
                "Polygons of the same name share a page. If empty, a field called zone or name is used.",
                self.ZONES,
                optional=True,
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.file_output(self.OUTPUT, "Map sheets", "One PDF, or a PNG for each page.", ("pdf", "png")),
            p.file_output(
                self.PROJECT,
                "Project with the layouts",
                "Open it to edit the sheets. Keep the file <name>_layers.gpkg beside it.",
                "qgz",
                optional=True,
                by_default=False,
            ),
            p.number_output(self.PAGES, "Pages"),
        ]

    def execute(self, job: Job) -> None:
        from .cartography.production import Order, print_sheets

        settings = job.settings(SheetSettings)
        open_project = job.in_qgis(job.context.project) if settings.add_to_project else None
        if settings.add_to_project and open_project is None:
            job.progress.warn("No project is open, so the layouts are not added to one.")
        output = job.output_path(self.OUTPUT)
        if output is None:
            raise InputError("Name the PDF or PNG file that the sheets are to be written to.")
        with scratch_folder() as scratch:
            copies = partial(layer_copies, job, scratch)
            order = Order(
                settings,
                job.path(self.FOLDER),
                copies(self.LAYERS),
                copies(self.OVERLAYS),
                copies(self.BASE_LAYERS),
                job.path(self.LOGO),
                partial(self._zones, job) if job.given(self.ZONES) else None,
            )
            pages = print_sheets(order, output, job.output_path(self.PROJECT), open_project, job.progress)
        job.set(self.PAGES, pages)

    def _zones(self, job: Job, crs: str) -> GeoDataFrame:
        from ..engine.formats.tables.cells import text_of

        zones = job.layer(self.ZONES, crs)
        field = job.text(self.ZONE_FIELD)
        if field and field not in zones:
            raise InputError(f"The atlas zones have no field {field!r}. Choose one of theirs.")
        field = field or next((name for name in zones if str(name).lower() in ("zone", "name")), None)
        names = [text_of(cell) for cell in zones[field]] if field else [""] * len(zones)
        named = [name or str(row) for row, name in enumerate(names, start=1)]
        return zones.assign(name=[f"Zone {name}" if name.isdigit() else name for name in named])
