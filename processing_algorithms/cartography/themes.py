"""A study's layers in a project, and the sheets that show them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Callable

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from ...engine.catalogue.classes import MAX_SIZE_CLASSES, classify
from ...engine.catalogue.products import INTERVAL_NOTE, product, quantity
from ...engine.core.wording import count
from ...engine.reports.map_content import method_note, relation_note
from .look import Look
from .sheet import Panel, Sheet
from .station_styles import peak_values
from .study import StudyFolder, estimate_of
from .styles import apply_look, style_raster
from .symbols import numbers
from .workspace import Workspace, only_warn, open_vector

Layers = Sequence[QgsMapLayer]

#: Layers of survey.gpkg that lie over the maps; each has the style of its name.
OVERLAYS = {
    "boreholes": "Boreholes",
    "sections": "Cross-sections",
    "faults": "Faults",
    "study_area": "Study area",
}
#: The title and note of the sheet of a layer in each style.
VECTOR_SHEETS = {
    "frequency": ("Resonance frequency at the stations", quantity("f0").note),
    "second_peak": ("Second H/V peak at the stations", quantity("f1").note),
    "stations": ("H/V stations", ""),
    "depth_points": ("Depth to bedrock at the stations", quantity("depth").note),
    "vs30_points": ("Vs30 at the sites", quantity("vs30").note),
    "amplification_points": ("Modelled SH amplification at the sites", quantity("amplification").note),
    "boreholes": ("Boreholes", "Numbers are borehole depths in metres."),
    "pairs": ("Errors of the depth relation", quantity("residual").note),
    "next_stations": ("Proposed stations", "Where further stations would most reduce the map's uncertainty."),
    "microzones": (
        "Proposed microzones",
        "Contiguous areas of similar response, proposed from interpolated maps. "
        "Check their boundaries against the geology before adopting them.",
    ),
    "zones": ("Zones", "Each zone is coloured by the stations that lie in it."),
    "buildings": (
        "Resonance of buildings and ground",
        "How close each building's estimated frequency is to the ground's. "
        "This is a screening, not a structural assessment.",
    ),
}


class Themes:
    """Adds the layers as it is made. Main thread only."""

    def __init__(
        self, space: Workspace, study: StudyFolder, shapes: Path, look: Look, warn: Callable[[str], None]
    ) -> None:
        self.space, self.study, self.shapes, self.look, self.warn = space, study, shapes, look, warn
        self.sheets: list[Sheet] = []
        self.rasters: dict[str, QgsRasterLayer] = {}
        self._survey = space.root.addGroup("Survey")
        self._maps = space.root.addGroup("Maps")
        self._overlays: dict[str, QgsMapLayer] = {}
        self._shown = next((name for name in ("depth", "f0") if name in study.rasters), None)

        for name, title in OVERLAYS.items():
            with only_warn(warn, f"The layer {title}"):
                layer = open_vector(study.survey, name, title)
                if layer.isValid() and layer.featureCount():
                    self._overlays[name] = self._add(layer, name, self._survey, True, look)
        if "boreholes" in self._overlays:
            # On a map of anything but depth, drilled depths would be read as its values.
            places = open_vector(study.survey, "boreholes", "Boreholes, without depths")
            self._overlays["borehole_places"] = self._add(places, "boreholes", self._survey, False, look)
            places.setLabelsEnabled(False)
        with only_warn(warn, "The frequency map"):
            self._add_stations()
        for name in study.rasters:
            with only_warn(warn, f"The map of {name}.tif"):
                self._add_raster(name)
        if self._shown is None and not self.rasters:
            space.root.removeChildNode(self._maps)
        else:
            self._maps.setIsMutuallyExclusive(True)

    def _add(
        self, layer: QgsVectorLayer, style: str, group: QgsLayerTreeGroup, visible: bool, look: Look
    ) -> QgsMapLayer:
        apply_look(layer, style, look)
        self.space.add(layer, group, visible)
        # Only colour scales are unfolded, so that they are in view when the project opens.
        group.findLayer(layer).setExpanded(visible and style == "frequency")
        return layer

    def _stations(
        self, title: str, style: str, visible: bool = False, look: Look | None = None
    ) -> QgsMapLayer:
        layer = open_vector(self.study.survey, "stations", title)
        return self._add(layer, style, self._survey, visible, look or self.look)

    def _over(self, *names: str) -> list[QgsMapLayer]:
        return [self._overlays[name] for name in (*names, "faults", "study_area") if name in self._overlays]

    def _sheet(self, name: str, title: str, panels: list[Panel], *notes: str, legend: Layers = ()) -> None:
        outside = self.study.stations_outside()
        stray = f"Too far away to be shown: {count(outside, 'station')}." if outside else ""
        raster = self.study.rasters.get(name.removesuffix("_interval"))
        has_data = raster.has_data if raster else self.study.has_stations
        note = " ".join(filter(None, (*notes, stray)))
        self.sheets.append(Sheet(name, title, panels, note, legend, self.study.extent_of(raster), has_data))

    def _add_stations(self) -> None:
        on_depth = self._shown == "depth"
        stations = self._overlays["stations"] = self._stations("Stations", "stations", on_depth)
        title, note = VECTOR_SHEETS["frequency"]
        frequency = self._stations(title, "frequency", not on_depth)
        sized = "Symbol size shows the H/V peak amplitude, which is not ground-motion amplification."
        notes = note, sized if peak_values(stations, "a0") else ""
        self._sheet("frequency", title, [Panel([frequency, *self._over()])], *notes)
        if peak_values(stations, "f1"):
            self._add_peak_pair(stations)
        if numbers(stations, "depth"):
            title, note = VECTOR_SHEETS["depth_points"]
            depths = self._stations(title, "depth_points")
            if "depth" not in self.study.rasters:
                panel = Panel([depths, *self._over("boreholes")])
                self._sheet("depth", title, [panel], note, relation_note(self.study.relation))

    def _add_peak_pair(self, stations: QgsVectorLayer) -> None:
        """Low and high peaks side by side, as in Adly et al. (2017, Figs. 8 and 10), with the same sizes."""
        settings = replace(self.look.settings, quality_letters=False)
        amplitudes = peak_values(stations, "a0") + peak_values(stations, "a1")
        sizes = classify("a0", amplitudes, settings, MAX_SIZE_CLASSES)
        sizes = replace(sizes, quantity=replace(sizes.quantity, label="H/V peak amplitude"))
        look = Look(settings, self.look.scale * 0.85, {"a0": sizes, "a1": sizes}, self.look.pages)
        peaks = {"Fundamental peak f₀": "frequency", "Second peak f₁": "second_peak"}
        panels = [
            Panel([self._stations(caption, style, look=look), *self._over()], caption)
            for caption, style in peaks.items()
        ]
        legend = [panels[1].layers[0], *panels[0].layers]
        self._sheet("peaks", "Low- and high-frequency peaks", panels, quantity("f1").note, legend=legend)

    def _shape_names(self, name: str) -> list[str]:
        wanted = [f"{name}_contours", "depth_extrapolated" if name == "depth" else ""]
        if rests_on := product(name).rests_on:
            by_interval = rests_on == "depth" and "depth_uncertainty" in self.study.rasters
            wanted.append("depth_uncertain" if by_interval else "far_from_stations")
        return [shape for shape in wanted if shape in self.study.shapes]

    def _add_raster(self, name: str) -> None:
        raster = self.study.rasters[name]
        measure = raster.classes.quantity
        layer = QgsRasterLayer(str(raster.path), measure.caption, "gdal", QgsRasterLayer.LayerOptions(False))
        style_raster(layer, raster.coarse, raster.classes)
        group = self._maps.addGroup(measure.label)
        group.setItemVisibilityChecked(name == self._shown)
        group.setExpanded(name == self._shown)
        layers = []
        for shape_name in self._shape_names(name):
            shapes = self.study.shapes[shape_name]
            drawn = open_vector(self.shapes, shape_name, shapes.label)
            layers.append(self._add(drawn, shapes.style, group, True, self.look))
        self.rasters[name] = self.space.add(layer, group)

        central, lower = estimate_of(name), f"{estimate_of(name)}_p05"
        if name == central and product(name).sheet:
            drilled = product(name).drilled and "boreholes" in self._overlays
            holes = (
                "boreholes" if drilled else "" if product(name).rests_on == "stations" else "borehole_places"
            )
            over = self._over(holes, "stations", "sections" if name == "depth" else "")
            notes = (
                method_note(raster.coarse),
                "Red numbers are borehole depths in metres." if drilled else "",
            )
            self._sheet(name, measure.label, [Panel([*over, *layers, layer])], *notes)
        elif name.endswith("_p95") and lower in self.rasters and central in self.rasters:
            estimate = self.study.rasters[central].classes.quantity
            panels = [
                Panel([*self._over(), self.rasters[lower]], "Low estimate: 5th percentile"),
                Panel([*self._over(), layer], "High estimate: 95th percentile"),
            ]
            title, note = f"{estimate.label}, 90%\u00a0interval", INTERVAL_NOTE
            method = method_note(self.study.rasters[central].coarse)
            legend = [*self._over(), self.rasters[central]]
            self._sheet(f"{central}_interval", title, panels, note, method, legend=legend)
