"""What there is to map in a folder of the main job. It is read on any thread, and keeps no QGIS layer."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsGeometry, QgsRectangle
from scipy.spatial import cKDTree

from ...engine.catalogue.map_settings import MapSettings
from ...engine.catalogue.products import estimate_of, in_order, product
from ...engine.core.errors import InputError
from ...engine.core.progress import Progress
from ...engine.formats.calibration import read_calibration
from ...engine.formats.survey import Survey, is_survey
from ...engine.mapping.contours import areas_above
from ...engine.reports import map_content
from .atlas import Pages
from .derived import MappedRaster, Shapes, contours_of, hatching_of
from .main_thread import on_main_thread
from .map_frame import MARGIN
from .page import Page, round_scale
from .station_styles import peak_values, station_state
from .symbols import field_or
from .workspace import only_warn, open_vector

SURVEY_FILE = "survey.gpkg"

Points = NDArray[np.float64]


@dataclass
class StudyFolder:
    folder: Path
    crs: QgsCoordinateReferenceSystem
    stations: Points
    extent: QgsRectangle = field(default_factory=QgsRectangle)
    rasters: dict[str, MappedRaster] = field(default_factory=dict)
    #: By the name of their layer in the GeoPackage that they are written to.
    shapes: dict[str, Shapes] = field(default_factory=dict)
    #: The depth relation, in words.
    relation: str = ""
    #: Boxes of one size around clusters that lie too far apart for one map.
    parts: list[QgsRectangle] = field(default_factory=list)
    #: The run's warnings, by the layer that they are about.
    subjects: dict[str, list[str]] = field(default_factory=dict)

    @property
    def survey(self) -> Path:
        return self.folder / SURVEY_FILE

    def pages(self, page: Page) -> tuple[Pages, float]:
        """If its clusters lie far apart: a page for each, and the scale of them all."""
        pages = [
            (f"Area {number}", QgsGeometry.fromRect(box)) for number, box in enumerate(self.parts, start=1)
        ]
        box = self.parts[0] if pages else None
        return pages, round_scale(MARGIN * page.exact_scale(box.width(), box.height())) if box else 0.0

    def spacing(self, scale: float) -> float:
        """The usual distance between neighbouring stations on paper, in millimetres."""
        places = np.unique(self.stations, axis=0)
        if len(places) < 2:
            return np.inf
        return float(np.median(cKDTree(places).query(places, 2)[0][:, 1]) * 1000 / scale)

    def stations_outside(self) -> int:
        return int((~_within(self.stations, self.extent, 0.001)).sum())

    def has_stations(self, box: QgsRectangle) -> bool:
        return bool(_within(self.stations, box, 0).any())

    def has_data(self, box: QgsRectangle) -> bool:
        return self.has_stations(box) or any(raster.has_data(box) for raster in self.rasters.values())


def read_study(folder: Path, settings: MapSettings, progress: Progress) -> StudyFolder:
    survey = folder / SURVEY_FILE
    if not survey.is_file():
        raise InputError(f"{folder} has no {SURVEY_FILE}. Choose the output folder of a microzonation run.")
    crs, stations, peaks, boreholes = on_main_thread(partial(_read_sites, survey))
    study = StudyFolder(folder, crs, stations)
    names = in_order([path.stem for path in folder.glob("*.tif")])
    for index, name in enumerate(names):
        progress.update(index / len(names))
        with only_warn(progress.warn, f"The map of {name}.tif"):
            measured = on_main_thread(partial(_measured, survey, name)) if name in ("f0", "f1") else ()
            raster = MappedRaster.read(folder / f"{name}.tif", settings, measured)
            if estimate := study.rasters.get(estimate_of(name)):
                # Bounds are classed as their estimate is, so that the three can be compared by colour.
                raster = replace(raster, classes=replace(estimate.classes, quantity=raster.classes.quantity))
            study.rasters[name] = raster
    _frame(study, boreholes)
    if is_survey(survey):
        with only_warn(progress.warn, "The warnings on the sheets"):
            study.subjects = Survey(survey).metadata().get("subjects", {})
    with only_warn(progress.warn, "Contours and hatching"):
        study.shapes = _shapes(study.rasters, peaks, settings)
    if (folder / "calibration.json").is_file():
        with only_warn(progress.warn, "The note on the depth relation"):
            study.relation = read_calibration(folder / "calibration.json").description
    return study


def _read_sites(survey: Path) -> tuple[QgsCoordinateReferenceSystem, Points, Points, Points]:
    """The CRS, and the places of all stations, of the sites whose peak is used, and of the boreholes."""
    stations, boreholes = open_vector(survey, "stations"), open_vector(survey, "boreholes")
    if not stations.isValid():
        raise InputError(f"{survey} has no stations that QGIS can read. Run the microzonation again.")
    places = []
    for layer, where in (
        (stations, "TRUE"),
        (stations, f"{station_state(stations)} = 'peak'"),
        (boreholes, "TRUE"),
        (boreholes, f"{field_or(boreholes, 'f0')} > 0"),
    ):
        features = (
            layer.getFeatures(QgsFeatureRequest().setFilterExpression(where)) if layer.isValid() else ()
        )
        points = [each.geometry().vertexAt(0) for each in features if not each.geometry().isEmpty()]
        places.append(np.array([(point.x(), point.y()) for point in points]).reshape(-1, 2))
    return stations.crs(), places[0], np.vstack([places[1], places[3]]), places[2]


def _measured(survey: Path, name: str) -> list[float]:
    return peak_values(open_vector(survey, "stations"), name)


def _within(points: Points, box: QgsRectangle, margin: float) -> NDArray[np.bool_]:
    reach = np.array([box.width(), box.height()]) / 2 + margin * max(box.width(), box.height())
    return np.asarray((abs(points - (box.center().x(), box.center().y())) <= reach).all(axis=1))


def _frame(study: StudyFolder, boreholes: Points) -> None:
    """Sets the ground that all sheets show."""
    corners = [map_content.data_corners(raster.coarse) for raster in study.rasters.values()]
    core = np.vstack([np.empty((0, 2)), *corners])
    if not len(core) and not len(study.stations):
        raise InputError(f"No station in {study.survey} has a position, so there is nothing to map.")
    whole = map_content.without_strays([study.stations, boreholes], core if len(core) else study.stations)
    main = study.rasters.get("depth") or study.rasters.get("f0")
    parts = map_content.separate_parts(
        whole, np.vstack([study.stations, boreholes]), main.coarse if main else None
    )
    study.extent, study.parts = QgsRectangle(*whole), [QgsRectangle(*part) for part in parts]


def _shapes(rasters: dict[str, MappedRaster], peaks: Points, settings: MapSettings) -> dict[str, Shapes]:
    shapes = {
        f"{name}_contours": contours_of(rasters[name], settings) for name in rasters if product(name).contours
    }
    if raster := rasters.get("f0") or rasters.get("depth"):
        shapes["far_from_stations"] = hatching_of(
            raster, map_content.remote_areas(raster.coarse, peaks, settings)
        )
    if raster := rasters.get("depth_uncertainty"):
        shapes["depth_uncertain"] = hatching_of(raster, map_content.uncertain_areas(raster.coarse, settings))
    if raster := rasters.get("depth_extrapolation"):
        areas = map_content.extrapolated_areas(raster.coarse)
        shapes["depth_extrapolated"] = hatching_of(raster, areas, "extrapolated")
    if raster := rasters.get("response_warning"):
        shapes["response_flagged"] = hatching_of(raster, map_content.flagged_areas(raster.coarse), "flagged")
    if raster := rasters.get("depth") or rasters.get("f0"):
        outline = areas_above(raster.coarse.with_values(np.isfinite(raster.coarse.values), "value"), 0.5)
        shapes["mapped_area"] = Shapes("mapped_area", "Mapped area", raster.coarse.crs, areas=outline)
    return {name: found for name, found in shapes.items() if found}
