"""Processing parameters and outputs, with their help."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.core import QgsProcessingParameterDefinition as Parameter
from qgis.PyQt.QtCore import QCoreApplication

from ...engine.core.settings import Description

_SOURCE = core.QgsProcessing.SourceType
_CRS_SETTINGS = ("crs", "borehole_crs")


def tr(text: str) -> str:
    return QCoreApplication.translate("Microzone", text)


def _with_help(parameter: Parameter, help: str) -> Parameter:
    parameter.setHelp(tr(help))
    return parameter


def advanced(parameter: Parameter) -> Parameter:
    parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return parameter


def is_advanced(parameter: Parameter) -> bool:
    return bool(parameter.flags() & Parameter.Flag.FlagAdvanced)


def is_optional(parameter: Parameter) -> bool:
    return bool(parameter.flags() & Parameter.Flag.FlagOptional)


def is_folder(parameter: Parameter) -> bool:
    if parameter.type() == "file":
        return parameter.behavior() == core.QgsProcessingParameterFile.Behavior.Folder
    return parameter.type() == "folderDestination"


def _source(name: str, label: str, help: str, kind: Any, optional: bool) -> Parameter:
    return _with_help(
        core.QgsProcessingParameterFeatureSource(name, tr(label), [kind], optional=optional), help
    )


def table(name: str, label: str, help: str, optional: bool = False) -> Parameter:
    """A layer, or a table with or without coordinates in any format that the engine reads."""
    return _source(name, label, help, _SOURCE.TypeVector, optional)


def lines(name: str, label: str, help: str, optional: bool = False) -> Parameter:
    return _source(name, label, help, _SOURCE.TypeVectorLine, optional)


def polygons(name: str, label: str, help: str, optional: bool = False) -> Parameter:
    return _source(name, label, help, _SOURCE.TypeVectorPolygon, optional)


def raster(name: str, label: str, help: str, optional: bool = False) -> Parameter:
    return _with_help(core.QgsProcessingParameterRasterLayer(name, tr(label), optional=optional), help)


def field(
    name: str, label: str, help: str, parent: str, optional: bool = False, default: str | None = None
) -> Parameter:
    """A column of any type: numbers often arrive as text."""
    return _with_help(
        core.QgsProcessingParameterField(name, tr(label), default, parent, optional=optional), help
    )


def file(name: str, label: str, help: str, extension: str = "", optional: bool = False) -> Parameter:
    filters = f"{extension.upper()} (*.{extension});;" if extension else ""
    return _with_help(
        core.QgsProcessingParameterFile(
            name, tr(label), optional=optional, fileFilter=filters + tr("All files (*.*)")
        ),
        help,
    )


def folder(name: str, label: str, help: str, optional: bool = False) -> Parameter:
    behaviour = core.QgsProcessingParameterFile.Behavior.Folder
    return _with_help(core.QgsProcessingParameterFile(name, tr(label), behaviour, optional=optional), help)


def text(name: str, label: str, help: str, optional: bool = False, default: str | None = None) -> Parameter:
    return _with_help(core.QgsProcessingParameterString(name, tr(label), default, optional=optional), help)


def flag(name: str, label: str, help: str, default: bool) -> Parameter:
    return _with_help(core.QgsProcessingParameterBoolean(name, tr(label), default), help)


def extent(name: str, label: str, help: str, optional: bool = True) -> Parameter:
    return _with_help(core.QgsProcessingParameterExtent(name, tr(label), optional=optional), help)


def point(name: str, label: str, help: str, optional: bool = True) -> Parameter:
    return _with_help(core.QgsProcessingParameterPoint(name, tr(label), optional=optional), help)


def crs(name: str, label: str, help: str, optional: bool = True) -> Parameter:
    return _with_help(core.QgsProcessingParameterCrs(name, tr(label), optional=optional), help)


def _destination(parameter: Parameter, help: str, by_default: bool) -> Parameter:
    parameter.setCreateByDefault(by_default)
    return _with_help(parameter, help)


def layer_output(
    name: str, label: str, help: str, optional: bool = False, by_default: bool = True, geometry: str = "point"
) -> Parameter:
    """A vector layer of points, lines or polygons."""
    kind = {
        "point": _SOURCE.TypeVectorPoint,
        "line": _SOURCE.TypeVectorLine,
        "polygon": _SOURCE.TypeVectorPolygon,
    }
    sink = core.QgsProcessingParameterFeatureSink(
        name, tr(label), kind.get(geometry, _SOURCE.TypeVectorAnyGeometry), optional=optional
    )
    return _destination(sink, help, by_default)


def table_output(
    name: str, label: str, help: str, optional: bool = False, by_default: bool = True
) -> Parameter:
    sink = core.QgsProcessingParameterFeatureSink(name, tr(label), _SOURCE.TypeVector, optional=optional)
    return _destination(sink, help, by_default)


def raster_output(
    name: str, label: str, help: str, optional: bool = False, by_default: bool = True
) -> Parameter:
    return _destination(
        core.QgsProcessingParameterRasterDestination(name, tr(label), optional=optional), help, by_default
    )


def file_output(
    name: str,
    label: str,
    help: str,
    extension: str | tuple[str, ...] = "json",
    optional: bool = False,
    by_default: bool = True,
) -> Parameter:
    """A file with one of these extensions; the first is the default."""
    extensions = (extension,) if isinstance(extension, str) else extension
    filters = ";;".join(f"{suffix.upper()} files (*.{suffix})" for suffix in extensions)
    return _destination(
        core.QgsProcessingParameterFileDestination(name, tr(label), filters, optional=optional),
        help,
        by_default,
    )


def html_output(
    name: str, label: str, help: str, optional: bool = True, by_default: bool = True
) -> Parameter:
    return file_output(name, label, help, "html", optional, by_default)


def folder_output(
    name: str, label: str, help: str, optional: bool = False, by_default: bool = True
) -> Parameter:
    return _destination(
        core.QgsProcessingParameterFolderDestination(name, tr(label), optional=optional), help, by_default
    )


def number_output(name: str, label: str) -> core.QgsProcessingOutputDefinition:
    return core.QgsProcessingOutputNumber(name, tr(label))


def text_output(name: str, label: str) -> core.QgsProcessingOutputDefinition:
    return core.QgsProcessingOutputString(name, tr(label))


def is_crs(setting: Description) -> bool:
    return setting.name in _CRS_SETTINGS


def from_setting(name: str, setting: Description) -> Parameter:
    """The parameter that stands for an engine setting."""
    label, default = tr(setting.caption), setting.default
    if is_crs(setting):
        parameter = core.QgsProcessingParameterCrs(name, label, optional=True)
    elif setting.choices:
        parameter = core.QgsProcessingParameterEnum(
            name,
            label,
            list(setting.choices),
            defaultValue=default,
            optional=setting.optional,
            usesStaticStrings=True,
        )
    elif setting.kind == "flag":
        parameter = core.QgsProcessingParameterBoolean(name, label, default, optional=setting.optional)
    elif setting.kind in ("number", "integer"):
        kinds = core.QgsProcessingParameterNumber.Type
        kind = kinds.Integer if setting.kind == "integer" else kinds.Double
        parameter = core.QgsProcessingParameterNumber(name, label, kind, default, optional=setting.optional)
        if setting.unit:  # the dialog would show 2000.000000
            parameter.setMetadata({"widget_wrapper": {"decimals": 1 if (default or 0) >= 100 else 3}})
        if setting.minimum is not None:
            parameter.setMinimum(setting.minimum)
        if setting.maximum is not None:
            parameter.setMaximum(setting.maximum)
    else:
        shown = ", ".join(f"{value:g}" for value in default or ()) if setting.kind == "numbers" else default
        parameter = core.QgsProcessingParameterString(name, label, shown or None, optional=True)
    return _with_help(parameter, setting.help)
