"""One run of an algorithm: its inputs as the engine takes them, and its outputs as QGIS does."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, TypeVar

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameters,
    QgsProperty,
)
from qgis.PyQt.QtCore import QVariant

from ...engine.core.errors import InputError
from ...engine.core.progress import Progress
from ...engine.core.settings import Description, S
from ...engine.formats import atomic
from ...engine.formats.settings import TableSettings
from ...engine.layers.settings import SelectionSettings
from . import parameters as p
from .features import crs_text, read_features
from .sinks import Outputs
from .sources import Origin, origin_of
from .threads import Bridge

if TYPE_CHECKING:
    import pandas as pd
    from geopandas import GeoDataFrame

    from ...engine.formats.tables import Table
    from ...engine.mapping.grid import Raster
    from .algorithm import Algorithm

Result = TypeVar("Result")
_RESULTS = "results"


class Job:
    """Used from the engine's thread. An optional input that was left empty gives None."""

    def __init__(
        self,
        algorithm: Algorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.results: dict[str, Any] = {}
        self.bridge = Bridge()
        self.progress = Progress(
            on_fraction=lambda done: self._tell(feedback.setProgress, 100 * done),
            on_info=lambda message: self._tell(feedback.pushInfo, message),
            on_warning=lambda message: self._tell(feedback.pushWarning, message),
            is_cancelled=feedback.isCanceled,
            subject=_RESULTS,
        )
        # How a table was read is no warning about the results.
        self._reading = self.progress.about("")
        self.outputs = Outputs(algorithm, parameters, context, self.progress.warn)

    def _tell(self, function: Callable[[Any], None], news: Any) -> None:
        self.bridge.post(function, news)

    def in_qgis(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Call this in the thread that may use the context and its layers."""
        return self.bridge.call(function, *arguments)

    def _evaluate(self, reader: str, name: str, *more: Any) -> Any:
        definition = self.algorithm.parameterDefinition(name)
        read = getattr(QgsProcessingParameters, reader)
        return self.in_qgis(read, definition, self.parameters, self.context, *more)

    def given(self, name: str) -> bool:
        """Whether the caller passed a value. Dialogs pass every value, defaults included."""
        value = self.parameters.get(name)
        return not (
            value is None
            or (isinstance(value, str) and not value)
            or (isinstance(value, QVariant) and value.isNull())
        )

    def given_settings(self, kind: type[S]) -> dict[str, Any]:
        """The settings that were passed, by field name."""
        values = {}
        for name, (owner, setting) in self.algorithm.setting_parameters().items():
            emptied = (
                self.parameters.get(name) == ""
                and setting.kind in ("text", "numbers")
                and not setting.choices
            )
            if issubclass(owner, kind) and hasattr(kind, setting.name) and (emptied or self.given(name)):
                values[setting.name] = "" if emptied else self._setting(name, setting)
        return values

    def settings(self, kind: type[S]) -> S:
        return kind(**self.given_settings(kind))

    def _setting(self, name: str, setting: Description) -> Any:
        if p.is_crs(setting):
            return self.crs(name) or ""
        value = self.parameters[name]
        if isinstance(value, QgsProperty):
            value = self.in_qgis(lambda: value.value(self.context.expressionContext(), setting.default)[0])
        # QGIS would quietly turn a wrong value into the default, so the setting itself judges it.
        return None if setting.optional and isinstance(value, float) and math.isnan(value) else value

    @cached_property
    def table_settings(self) -> TableSettings:
        return self.settings(TableSettings)

    def flag(self, name: str) -> bool:
        return self._evaluate("parameterAsBoolean", name)

    def text(self, name: str) -> str | None:
        return self._evaluate("parameterAsString", name) or None

    def path(self, name: str) -> Path | None:
        text = self._evaluate("parameterAsFile", name)
        return Path(text) if text else None

    def crs(self, name: str) -> str | None:
        if not self.given(name):
            return None
        text = self.in_qgis(lambda: crs_text(self._evaluate("parameterAsCrs", name)))
        if text is None and isinstance(self.parameters[name], str):
            raise InputError(f"The CRS {self.parameters[name]!r} is unknown. Give a code such as EPSG:32633.")
        return text

    def extent(self, name: str, crs: Any) -> tuple[float, float, float, float] | None:
        """West, south, east and north in this CRS."""
        if not self.given(name):
            return None
        box = self._evaluate("parameterAsExtent", name, self.in_qgis(self.outputs.qgis_crs, _wkt(crs)))
        return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()

    def point(self, name: str, crs: Any) -> tuple[float, float] | None:
        if not self.given(name):
            return None
        point = self._evaluate("parameterAsPoint", name, self.in_qgis(self.outputs.qgis_crs, _wkt(crs)))
        return point.x(), point.y()

    def raster_path(self, name: str) -> Path | None:
        if not self.given(name):
            return None
        source = self.in_qgis(
            lambda: (layer := self._evaluate("parameterAsRasterLayer", name)) and layer.source()
        )
        if not source or not Path(source).exists():
            raise InputError(f"{self._label(name)} is not a raster on this computer. Export it as a GeoTIFF.")
        from ...engine.formats.rasters import stored_warnings

        self.progress.subjects[name] = stored_warnings(Path(source))
        return Path(source)

    def _label(self, name: str) -> str:
        return f"The input {self.algorithm.parameterDefinition(name).description()!r}"

    def table(self, name: str) -> Table | None:
        """The layer's features, or the selected ones. The engine reads text files and workbooks itself."""
        from .frames import to_table

        if not self.given(name):
            return None
        settings = self.table_settings
        origin = self.in_qgis(origin_of, self.parameters[name], self.context, name.lower())
        if origin.for_engine and (table := self._read_file(origin, name.lower())) is not None:
            return table

        def read() -> Any:
            source = self._evaluate("parameterAsSource", name)
            if source is None:
                raise InputError(
                    f"{self._label(name)} cannot be opened: {self.parameters[name]}. Check the path."
                )
            return read_features(source), source.sourceName()

        features, title = self.in_qgis(read)
        return to_table(
            features,
            title or name.lower(),
            roles=settings.roles(),
            path=origin.path,
            address=origin.address,
            progress=self._reading,
        )

    def _read_file(self, origin: Origin, role: str) -> Table | None:
        """None where QGIS understands a delimited-text layer and the engine does not."""
        from ...engine.formats.tables import read_table

        try:
            table = read_table(str(origin.address), self.table_settings, layer=role, progress=self._reading)
        except InputError:
            if origin.axes:
                return None
            raise
        if not all(table.column_called(column) for _, column in origin.axes):
            return None
        if not origin.crs:
            return replace(table, roles=[*table.roles, *origin.axes])
        # What only the layer knows would be lost on reading the file again.
        return replace(table, roles=[*table.roles, *origin.axes], crs=origin.crs, address=None)

    def stations(self, name: str, crs: Any = None, placed: bool = True) -> GeoDataFrame:
        """The stations, with `used` decided."""
        from ...engine.formats.sites import stations_from
        from ...engine.layers.selection import select_stations

        stations = self._sites(partial(stations_from, placed=placed), name, crs)
        if stations is None:
            return None
        return select_stations(stations, self.settings(SelectionSettings), self.progress)

    def boreholes(self, name: str, crs: Any = None, placed: bool = True) -> GeoDataFrame:
        from ...engine.formats.sites import boreholes_from

        return self._sites(partial(boreholes_from, placed=placed), name, crs)

    def layer(self, name: str, crs: Any = None) -> GeoDataFrame:
        """Any points, lines or polygons, in this CRS or a metric one of their own."""
        from ...engine.formats.sites import layer_from

        return self._sites(layer_from, name, crs)

    def _sites(self, convert: Callable[..., GeoDataFrame], name: str, crs: Any) -> GeoDataFrame:
        table = self.table(name)
        return None if table is None else convert(table, self.table_settings, crs=crs, progress=self._reading)

    def wants(self, name: str) -> bool:
        """False for an optional output that was skipped, which batch mode passes as an empty destination."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            return bool(self.in_qgis(self.outputs.stated, name))
        return self.given(name)

    def output_path(self, name: str) -> Path | None:
        """Where a file, raster or folder output goes; it is also recorded as the result."""
        if not self.wants(name):
            return None
        if name not in self.results:
            self.results[name] = self.in_qgis(self.outputs.destination, name)
        return Path(self.results[name])

    def required_output(self, name: str) -> Path:
        path = self.output_path(name)
        if path is None:
            raise InputError(f"The output {name} is needed. Give a path for it.")
        return path

    def write_layer(
        self, name: str, frame: pd.DataFrame | None, style: str = "table", settings: Any = None
    ) -> None:
        from .frames import to_features

        if frame is None or not self.wants(name):
            return
        self.progress.check()
        features = to_features(frame, self.in_qgis(self.outputs.is_spreadsheet, name))
        self.results[name] = self.in_qgis(self.outputs.write_features, name, features)
        self.in_qgis(self.outputs.style, self.results[name], style, settings, False)
        if warnings := self._warnings():
            from ..cartography.styles import keep_warnings

            self.in_qgis(keep_warnings, self.results[name], self.context, warnings)

    def _warnings(self) -> list[str]:
        """Those of this run and of its input rasters, which its layers carry."""
        return [text for texts in self.progress.subjects.values() for text in texts]

    def write_raster(self, name: str, raster: Raster | None, settings: Any = None) -> None:
        from ...engine.formats.rasters import write_raster
        from ...engine.layers.notes import with_warnings

        if raster is None or (path := self.output_path(name)) is None:
            return
        self.progress.check()
        write_raster(path, with_warnings(raster, self._warnings()))
        self.in_qgis(self.outputs.style, self.results[name], raster.quantity, settings, True)

    def write_rasters(self, name: str, rasters: Mapping[str, Raster]) -> None:
        """Each raster with its style, into a folder output, under its key."""
        from ...engine.formats.rasters import write_raster
        from ...engine.layers.notes import with_warnings

        if rasters and (folder := self.output_path(name)):
            for stem, raster in rasters.items():
                self.progress.check()
                self.in_qgis(
                    self.outputs.style,
                    str(write_raster(folder / f"{stem}.tif", with_warnings(raster, self._warnings()))),
                    raster.quantity,
                    None,
                    True,
                )

    def write_text(self, name: str, text: str) -> None:
        if path := self.output_path(name):
            atomic.write_text(path, text)

    def set(self, name: str, value: Any) -> None:
        """Record a number or text output; NaN becomes NULL."""
        value = value.item() if hasattr(value, "item") else value
        self.results[name] = None if isinstance(value, float) and math.isnan(value) else value


def _wkt(crs: Any) -> str:
    return crs if isinstance(crs, str) else f"WKT:{crs.to_wkt()}"
