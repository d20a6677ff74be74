"""What there is to map in a folder of the main job. It is read on any thread, and keeps no QGIS layer."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsRectangle

from ...engine.catalogue.map_settings import MapSettings
from ...engine.catalogue.products import in_order, product
from ...engine.core.errors import InputError
from ...engine.core.progress import Progress
from ...engine.formats.calibration import read_calibration
from ...engine.reports import map_content
from .derived import MappedRaster, Shapes, contours_of, hatching_of
from .main_thread import on_main_thread
from .station_styles import peak_values, station_state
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

    @property
    def survey(self) -> Path:
        return self.folder / SURVEY_FILE

    def extent_of(self, raster: MappedRaster | None) -> QgsRectangle:
        """Around the stations and this raster. Boreholes may make the whole study much larger."""
        box = raster.data_extent() if raster else None
        corners = [] if box is None else [_corners(box)]
        points = np.vstack([*corners, self.stations[_within(self.stations, self.extent, 0.001)]])
        return _around(points) if len(points) else self.extent

    def stations_outside(self) -> int:
        return int((~_within(self.stations, self.extent, 0.001)).sum())

    def has_stations(self, box: QgsRectangle) -> bool:
        return bool(_within(self.stations, box, 0).any())

    def has_data(self, box: QgsRectangle) -> bool:
        return self.has_stations(box) or any(raster.has_data(box) for raster in self.rasters.values())


def estimate_of(name: str) -> str:
    """The raster of which this one is a bound, or else itself."""
    return name.removesuffix("_p05").removesuffix("_p95")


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
    study.extent = _extent(study, boreholes)
    with only_warn(progress.warn, "Contours and hatching"):
        study.shapes = _shapes(study.rasters, peaks, settings)
    if (folder / "calibration.json").is_file():
        with only_warn(progress.warn, "The note on the depth relation"):
            study.relation = read_calibration(folder / "calibration.json").description
    return study


def _read_sites(survey: Path) -> tuple[QgsCoordinateReferenceSystem, Points, Points, Points]:
    """The CRS, and the places of all stations, of those whose peak is used, and of the boreholes."""
    stations, boreholes = open_vector(survey, "stations"), open_vector(survey, "boreholes")
    if not stations.isValid():
        raise InputError(f"{survey} has no stations that QGIS can read. Run the microzonation again.")
    places = []
    for layer, where in (
        (stations, "TRUE"),
        (stations, f"{station_state(stations)} = 'peak'"),
        (boreholes, "TRUE"),
    ):
        features = (
            layer.getFeatures(QgsFeatureRequest().setFilterExpression(where)) if layer.isValid() else ()
        )
        points = [each.geometry().vertexAt(0) for each in features if not each.geometry().isEmpty()]
        places.append(np.array([(point.x(), point.y()) for point in points]).reshape(-1, 2))
    return stations.crs(), places[0], places[1], places[2]


def _measured(survey: Path, name: str) -> list[float]:
    return peak_values(open_vector(survey, "stations"), name)


def _corners(box: QgsRectangle) -> Points:
    return np.array([(box.xMinimum(), box.yMinimum()), (box.xMaximum(), box.yMaximum())])


def _around(points: Points) -> QgsRectangle:
    return QgsRectangle(*points.min(axis=0), *points.max(axis=0))


def _within(points: Points, box: QgsRectangle, margin: float) -> NDArray[np.bool_]:
    reach = np.array([box.width(), box.height()]) / 2 + margin * max(box.width(), box.height())
    return np.asarray((abs(points - (box.center().x(), box.center().y())) <= reach).all(axis=1))


def _extent(study: StudyFolder, boreholes: Points) -> QgsRectangle:
    """Around the rasters and the sites, but for strays, which would shrink the survey to a dot."""
    boxes = [box for raster in study.rasters.values() if (box := raster.data_extent()) is not None]
    points = np.vstack([_corners(box) for box in boxes]) if boxes else study.stations
    if not len(points):
        raise InputError(f"No station in {study.survey} has a position, so there is nothing to map.")
    for sites, margin in ((study.stations, 1.0), (boreholes, 0.15)):
        points = np.vstack([points, sites[_within(sites, _around(points), margin)]])
    return _around(points)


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
    return {name: found for name, found in shapes.items() if found}
