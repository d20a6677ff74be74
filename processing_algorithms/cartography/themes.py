"""A study's layers in a project, and the sheets that show them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from ...engine.catalogue.classes import MAX_SIZE_CLASSES, classify
from ...engine.catalogue.products import INTERVAL_NOTE, estimate_of, product, quantity
from ...engine.core.wording import count
from ...engine.layers.notes import warnings_about
from ...engine.reports.map_content import method_note, relation_note
from .blocks import Shares
from .layer_warnings import set_warnings
from .look import Look
from .sheet import Panel, Sheet
from .station_styles import peak_values
from .study import StudyFolder
from .styles import apply_look, style_raster
from .symbols import field_or, numbers
from .workspace import Workspace, only_warn, open_vector
from .zone_table import resonance_shares, zone_table

Layers = Sequence[QgsMapLayer]

#: Layers of survey.gpkg that lie over the maps; each has the style of its name.
OVERLAYS = {
    "boreholes": "Boreholes",
    "profiles": "Vs profiles",
    "sections": "Cross-sections",
    "faults": "Faults",
    "study_area": "Study area",
}
#: The styles of vector layers that carry a study's warnings, and what about.
WARNED = {"microzones": "microzones", "buildings": "buildings", "depth_points": "depth"}
_MOST_NAMED = 120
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
        "Contiguous areas in which the ground is expected to respond alike, proposed from interpolated maps. "
        "The ground changes gradually across most boundaries. "
        "Check them against the geology before adopting them.",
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
        self._under: Layers = ()
        self._drilled_peaks = False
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
            self._drilled_peaks = bool(numbers(places, "f0", f"{field_or(places, 'f0')} > 0"))
        on_depth = self._shown == "depth"
        with only_warn(warn, "The stations"):
            self._overlays["stations"] = self._stations("Stations", "stations", on_depth)
        with only_warn(warn, "The index of sheets"):
            self._add_index()
        for name in ("microzones", "buildings"):
            with only_warn(warn, f"The map of the {name}"):
                self._add_areas(name)
        with only_warn(warn, "The frequency map"):
            self._add_stations(not on_depth)
        for name in study.rasters:
            with only_warn(warn, f"The map of {name}.tif"):
                self._add_raster(name)
        if not self._maps.children():
            space.root.removeChildNode(self._maps)
        else:
            self._maps.setIsMutuallyExclusive(True)

    def _add(
        self, layer: QgsVectorLayer, style: str, group: QgsLayerTreeGroup, visible: bool, look: Look
    ) -> QgsMapLayer:
        apply_look(layer, style, look)
        if style in WARNED:
            set_warnings(layer, warnings_about(WARNED[style], self.study.subjects))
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

    def _sheet(self, name: str, title: str, panels: list[Panel], *notes: str, **more: Any) -> None:
        outside = self.study.stations_outside()
        stray = f"Too far away to be shown: {count(outside, 'station')}." if outside else ""
        raster = self.study.rasters.get(name.removesuffix("_interval"))
        has_data = raster.has_data if raster else self.study.has_stations
        note = " ".join(filter(None, (*notes, stray)))
        self.sheets.append(Sheet(name, title, panels, note, has_data=has_data, **more))

    def _add_index(self) -> None:
        named = len(self.study.stations) <= _MOST_NAMED and not self.study.parts
        look = replace(self.look, settings=replace(self.look.settings, station_names=True))
        stations = [self._stations("Stations, named", "stations", look=look)] if named else []
        layers = [
            *stations,
            *self._over("borehole_places", "profiles", "" if named else "stations", "sections"),
        ]
        if "mapped_area" in self.study.shapes:
            area = open_vector(self.shapes, "mapped_area", "Mapped area")
            self._under = [self._add(area, "mapped_area", self._survey, False, self.look)]
        sizes = [
            count(self._overlays[name].featureCount(), noun)
            for name, noun in (("stations", "station"), ("boreholes", "borehole"), ("profiles", "Vs profile"))
            if name in self._overlays
        ]
        note = f"The survey has {' and '.join(filter(None, [', '.join(sizes[:-1]), sizes[-1]]))}."
        if not self.study.parts:
            note += " The maps of all sheets have the same extent and scale, so that they overlay."
        self._sheet("index", "Index and survey", [Panel([*layers, *self._under])], note, is_index=True)

    def _add_areas(self, name: str) -> None:
        title, note = VECTOR_SHEETS[name]
        layer = open_vector(self.study.survey, name, title)
        if not layer.isValid() or not layer.featureCount():
            return
        group = self._maps.addGroup(title)
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)
        self._add(layer, name, group, True, self.look)
        if name == "microzones":
            panel = Panel([*self._over("borehole_places", "profiles", "stations"), layer])
            self._sheet(name, title, [panel], note, table=zone_table(layer))
        else:
            panel = Panel([*self._over("stations"), layer])
            self._sheet(name, title, [panel], note, shares=resonance_shares(layer))

    def _peak_shares(self, name: str) -> Shares:
        values = peak_values(self._overlays["stations"], name)
        classes = classify(name, values, self.look.settings)
        found = [classes.index(value) for value in values]
        listed = range(min(found), max(found) + 1) if found else ()
        bars = [(classes.labels[at], classes.colours[at], found.count(at) / len(found)) for at in listed]
        return Shares(f"Share of the {count(len(found), 'peak')}", bars if len(found) >= 5 else ())

    def _add_stations(self, shown: bool) -> None:
        stations = self._overlays["stations"]
        title, note = VECTOR_SHEETS["frequency"]
        panel = Panel([self._stations(title, "frequency", shown), *self._over(), *self._under])
        sized = "Symbol size shows the H/V peak amplitude, which is not ground-motion amplification."
        notes = note, sized if peak_values(stations, "a0") else ""
        self._sheet("frequency", title, [panel], *notes, shares=self._peak_shares("f0"))
        if peak_values(stations, "f1"):
            title, note = VECTOR_SHEETS["second_peak"]
            panel = Panel([self._stations(title, "second_peak"), *self._over(), *self._under])
            self._sheet("second_peak", title, [panel], note, sized, shares=self._peak_shares("f1"))
            if "peaks" in getattr(self.look.settings, "sheets", "").lower():
                self._add_peak_pair(stations)
        if numbers(stations, "depth"):
            title, note = VECTOR_SHEETS["depth_points"]
            depths = self._stations(title, "depth_points")
            if "depth" not in self.study.rasters:
                panel = Panel([depths, *self._over("boreholes", "profiles")])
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
        title = "Low- and high-frequency peaks"
        self._sheet("peaks", title, panels, quantity("f1").note, legend=legend, on_request=True)

    def _shape_names(self, name: str) -> list[str]:
        wanted = [f"{name}_contours", "depth_extrapolated" if name == "depth" else ""]
        if product(name).rests_on == "response":
            wanted.append("response_flagged")
        elif rests_on := product(name).rests_on:
            by_interval = rests_on == "depth" and "depth_uncertainty" in self.study.rasters
            wanted.append("depth_uncertain" if by_interval else "far_from_stations")
        return [shape for shape in wanted if shape in self.study.shapes]

    def _add_raster(self, name: str) -> None:
        raster = self.study.rasters[name]
        measure = raster.classes.quantity
        central = estimate_of(name)
        # The layer panel cuts long names short, so what tells them apart comes first.
        ends = {"_p05": "Low (5%): ", "_p95": "High (95%): "}.get(name[len(central) :], "")
        named = (
            self.study.rasters[central].classes.quantity
            if ends and central in self.study.rasters
            else measure
        )
        layer = QgsRasterLayer(
            str(raster.path), ends + named.caption, "gdal", QgsRasterLayer.LayerOptions(False)
        )
        bounds = [self.study.rasters.get(name + ending) for ending in ("_p05", "_p95")]
        style_raster(layer, raster.coarse, raster.classes, *(each.coarse for each in bounds if each))
        group = self._maps.addGroup(ends + named.label)
        group.setItemVisibilityChecked(name == self._shown)
        group.setExpanded(name == self._shown)
        layers = []
        for shape_name in self._shape_names(name):
            shapes = self.study.shapes[shape_name]
            drawn = open_vector(self.shapes, shape_name, shapes.label)
            layers.append(self._add(drawn, shapes.style, group, True, self.look))
        self.rasters[name] = self.space.add(layer, group)

        lower, entry = f"{central}_p05", product(name)
        if name == central and entry.sheet:
            drilled, measured = entry.drilled and "boreholes" in self._overlays, entry.rests_on == "stations"
            placed = not measured or (self._drilled_peaks and name in ("f0", "a0", "kg"))
            holes = "boreholes" if drilled else "borehole_places" if placed else ""
            over = self._over(
                holes, "" if measured else "profiles", "stations", "sections" if name == "depth" else ""
            )
            notes = (
                method_note(raster.coarse, raster.classes),
                "Red numbers are borehole depths in metres." if drilled else "",
            )
            self._sheet(name, measure.label, [Panel([*over, *layers, layer])], *notes, shares=raster.shares())
        elif name.endswith("_p95") and lower in self.rasters and central in self.rasters:
            self.sheets = [
                replace(sheet, bounds=[self.rasters[lower], layer]) if sheet.name == central else sheet
                for sheet in self.sheets
            ]
            estimate = self.study.rasters[central].classes.quantity
            panels = [
                Panel([*self._over(), self.rasters[lower]], "Low estimate: 5th percentile"),
                Panel([*self._over(), layer], "High estimate: 95th percentile"),
            ]
            title, note = f"{estimate.label}, 90%\u00a0interval", INTERVAL_NOTE
            method = method_note(self.study.rasters[central].coarse)
            legend = [*self._over(), self.rasters[central]]
            self._sheet(f"{central}_interval", title, panels, note, method, legend=legend, on_request=True)
