"""Styling any of the product's layers, and storing the style with the data."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Callable

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...engine.catalogue.classes import Classes
from ...engine.catalogue.field_labels import field_label
from ...engine.catalogue.map_settings import StyleSettings
from ...engine.catalogue.products import QUANTITIES
from ...engine.core.errors import InputError
from ...engine.formats.atomic import atomic_path
from . import area_styles, point_styles, station_styles
from .layer_warnings import set_warnings
from .look import Look
from .raster_styles import set_raster_classes

if TYPE_CHECKING:
    from ...engine.mapping.grid import Raster

#: Custom properties, saved with a style, that tell a sheet what a layer shows.
STYLE_PROPERTY = "microzone/style"
CAPTION_PROPERTY = "microzone/caption"
#: The first and the last of a raster's classes that are on the map, and how many it has.
LISTED_PROPERTY = "microzone/listed"
_STORED_NAME = "Microzone"

VECTOR_STYLES: dict[str, Callable[[QgsVectorLayer, Look], None]] = {
    "frequency": station_styles.style_frequency,
    "second_peak": station_styles.style_second_peak,
    "stations": station_styles.style_stations,
    "depth_points": partial(point_styles.style_values, name="depth"),
    "vs30_points": partial(point_styles.style_values, name="vs30"),
    "amplification_points": partial(point_styles.style_values, name="amplification"),
    "boreholes": point_styles.style_boreholes,
    "profiles": point_styles.style_profiles,
    "pairs": point_styles.style_pairs,
    "next_stations": point_styles.style_next_stations,
    "microzones": area_styles.style_microzones,
    "zones": area_styles.style_zones,
    "buildings": area_styles.style_buildings,
    "contours": area_styles.style_contours,
    "hatching": area_styles.style_hatching,
    "extrapolated": area_styles.style_extrapolated,
    "mapped_area": area_styles.style_mapped_area,
    "flagged": area_styles.style_flagged,
    "sections": area_styles.style_sections,
    "faults": area_styles.style_faults,
    "study_area": area_styles.style_study_area,
}


class StyleError(RuntimeError):
    """QGIS could not open, style, store or draw something."""


def apply_style(layer: QgsMapLayer, style: str, settings: StyleSettings | None = None) -> None:
    """Give a layer its renderer, labels and field aliases.

    A raster's style is its quantity; with any other name, the one in its tags is used. A vector layer with
    no geometry, or with a name that is not in `VECTOR_STYLES`, gets the aliases alone.
    """
    apply_look(layer, style, Look(settings or StyleSettings()))


def apply_look(layer: QgsMapLayer, style: str, look: Look) -> None:
    if not layer.isValid():
        raise StyleError(f"QGIS cannot open {layer.source()}")
    if isinstance(layer, QgsRasterLayer):
        from ...engine.formats.rasters import read_raster
        from ...engine.reports.map_content import raster_classes

        # Reading uses pyproj, which must not run in a thread of Qt's pool.
        with ThreadPoolExecutor(1) as fresh:
            raster = fresh.submit(read_raster, layer_path(layer)).result()
        if style in QUANTITIES and style != "value":
            raster = replace(raster, quantity=style)
        style_raster(layer, raster, raster_classes(raster, look.settings))
        return
    for index, field in enumerate(layer.fields()):
        label = field_label(field.name(), style)
        if label != field.name():
            layer.setFieldAlias(index, label)
    if style in VECTOR_STYLES and layer.isSpatial():
        layer.setLabelsEnabled(False)
        VECTOR_STYLES[style](layer, look)
        layer.setCustomProperty(STYLE_PROPERTY, style)
    layer.triggerRepaint()


def style_raster(layer: QgsRasterLayer, raster: Raster, classes: Classes, *beside: Raster) -> None:
    """Its legend also covers the rasters `beside` it."""
    from ...engine.layers.notes import raster_warnings
    from ...engine.reports.map_content import classes_present

    present = [index for each in (raster, *beside) for index in classes_present(each, classes)] or [0]
    if classes.quantity.categories:
        set_raster_classes(layer, classes, sorted(set(present)))
    else:
        set_raster_classes(layer, classes, list(range(len(classes.labels))))
        layer.setCustomProperty(LISTED_PROPERTY, f"{min(present)} {max(present)} {len(classes.labels)}")
    set_warnings(layer, raster_warnings(raster))
    layer.setCustomProperty(STYLE_PROPERTY, classes.quantity.name)
    layer.setCustomProperty(CAPTION_PROPERTY, classes.quantity.caption)
    layer.triggerRepaint()


def layer_path(layer: QgsMapLayer) -> Path:
    """The layer's file; for a layer that has none, a path that is no file."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts.get("path") or "")


def store_style(layer: QgsMapLayer) -> None:
    """Save the layer's style where QGIS finds it by itself: in its GeoPackage, or in a .qml beside its file.

    A layer with no file, such as a temporary one, is left as it is.
    """
    path = layer_path(layer)
    if not path.is_file():
        return
    if isinstance(layer, QgsVectorLayer) and path.suffix.lower() == ".gpkg":
        # Saving over a style of the same name would open a question box.
        related, identifiers, names, *_ = layer.listStylesInDatabase()
        for identifier, name in zip(identifiers[: max(related, 0)], names):
            if name == _STORED_NAME:
                layer.deleteStyleFromDatabase(identifier)
        layer.saveStyleToDatabase(_STORED_NAME, "", True, "")
        related, _, names, *_ = layer.listStylesInDatabase()
        if _STORED_NAME not in names[: max(related, 0)]:
            raise StyleError(f"the style could not be saved in {path}")
        return
    with atomic_path(path.with_suffix(".qml")) as scratch:
        message, saved = layer.saveNamedStyle(str(scratch))
        if not saved:
            raise StyleError(message)


def keep_warnings(identifier: str, context: QgsProcessingContext, warnings: Sequence[str]) -> None:
    """Add them to an algorithm's vector output that has one of our styles, and store that again."""
    is_file = bool(Path(identifier[:250]).suffix) and Path(identifier).is_file()
    layer = (
        QgsVectorLayer(identifier, "", "ogr")
        if is_file
        else QgsProcessingUtils.mapLayerFromString(identifier, context, False)
    )
    if layer and layer.customProperty(STYLE_PROPERTY):
        set_warnings(layer, warnings)
        with suppress(StyleError, InputError):  # the style's own storing has warned of the cause
            if is_file:
                store_style(layer)


def style_safely(
    layer: QgsMapLayer,
    style: str,
    settings: StyleSettings | None,
    warn: Callable[[str], None],
    store: bool = True,
) -> bool:
    """Apply and store a style. A fault only warns: the data matter more than their colours."""
    try:
        apply_style(layer, style, settings)
        if store:
            store_style(layer)
    except Exception as error:
        warn(f"{layer.name()} could not be styled ({error}). Its data are complete.")
        return False
    return True
