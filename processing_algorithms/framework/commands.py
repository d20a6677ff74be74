"""An algorithm as a command: a flag for each parameter, and a run that reports to the terminal."""

from __future__ import annotations

import argparse
import re
import textwrap
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback, QgsProject

from ...engine.core.errors import InputError
from ...engine.core.progress import Progress
from ...engine.core.settings import Description
from ..cartography.application import headless_qgis
from .algorithm import Algorithm
from .parameters import Parameter, is_advanced, is_crs, is_folder, is_optional

_READ = ("source", "raster", "file", "multilayer")
_PLACEHOLDERS = {
    "field": "COLUMN",
    "string": "TEXT",
    "point": '"X,Y [CRS]"',
    "extent": '"XMIN,XMAX,YMIN,YMAX [CRS]"',
    "crs": "CRS",
    "number": "NUMBER",
    "enum": "CHOICE",
}


def flag_of(name: str) -> str:
    return "--" + name.lower().replace("_", "-")


def command_parser(kind: type[Algorithm]) -> argparse.ArgumentParser:
    algorithm = kind()
    algorithm.initAlgorithm()
    settings = {name: setting for name, (_, setting) in kind.setting_parameters().items()}
    needed = [
        each
        for each in algorithm.parameterDefinitions()
        if not is_optional(each) and each.name() not in settings and each.defaultValue() is None
    ]
    parser = argparse.ArgumentParser(
        prog=f"microzone {kind.NAME}",
        usage=" ".join(
            ["%(prog)s", *(f"{flag_of(each.name())} {_placeholder(each)}" for each in needed), "[options]"]
        ),
        description="\n\n".join(map(textwrap.fill, [kind.TITLE, *algorithm.paragraphs()])).replace(
            "%(", "% ("
        ),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    inputs, outputs, usual, advanced = map(
        parser.add_argument_group, ("inputs", "outputs", "settings", "advanced settings")
    )
    for parameter in algorithm.parameterDefinitions():
        name, options = parameter.name(), dict[str, Any]()
        if name in settings:
            group = advanced if is_advanced(parameter) else usual
        else:
            group = outputs if parameter.isDestination() else inputs
        if parameter.type() == "boolean":
            options["action"] = argparse.BooleanOptionalAction
        else:
            options["action"] = "append" if parameter.type() == "multilayer" else "store"
            options["metavar"] = _placeholder(parameter)
        group.add_argument(
            flag_of(name),
            dest=name,
            required=any(each.name() == name for each in needed),
            help=_help(parameter, settings.get(name)).replace("%", "%%"),
            **options,
        )
    return parser


def _placeholder(parameter: Parameter) -> str:
    return "DIR" if is_folder(parameter) else _PLACEHOLDERS.get(parameter.type(), "FILE")


def _help(parameter: Parameter, setting: Description | None) -> str:
    parts, default = [f"{parameter.description()}.", parameter.help()], parameter.defaultValue()
    if setting and setting.kind != "flag" and setting.allowed != "text":
        parts.append(f"Takes {setting.allowed}.")
    if parameter.type() == "multilayer":
        parts.append("May be repeated.")
    if default not in (None, ""):
        shown = {True: "on", False: "off"}[default] if isinstance(default, bool) else default
        parts.append(f"Default: {shown:g}." if isinstance(shown, float) else f"Default: {shown}.")
    return " ".join(filter(None, parts))


def parameters_from(algorithm: Algorithm, arguments: argparse.Namespace) -> dict[str, Any]:
    """What was given, with absolute paths: QGIS looks for relative ones beside its project."""
    parameters, settings = {}, algorithm.setting_parameters()
    for parameter in algorithm.parameterDefinitions():
        name = parameter.name()
        if (value := getattr(arguments, name)) is None:
            continue
        if name in settings and not is_crs(setting := settings[name][1]):
            try:
                parsed = setting.parse(value)
            except InputError:
                raise InputError(f"{flag_of(name)} is {value!r}. Give {setting.allowed}.") from None
            value = value if setting.kind == "numbers" else parsed
        elif parameter.isDestination():
            value = str(Path(value).absolute()) if value else value
        elif parameter.type() in _READ:
            value = (
                [_existing(name, each) for each in value]
                if isinstance(value, list)
                else _existing(name, value)
            )
        parameters[name] = value
    outputs = [each.name() for each in algorithm.destinationParameterDefinitions()]
    if not any(map(parameters.get, outputs)):
        raise InputError(f"Nothing would be written. Give one or more of {', '.join(map(flag_of, outputs))}.")
    return parameters


def _existing(name: str, address: str) -> str:
    file, bar, layer = address.partition("|")
    if not file or not Path(file).exists():
        raise InputError(f"{file}, given for {flag_of(name)}, does not exist. Check the path.")
    return f"{Path(file).absolute()}{bar}{layer}"


class _Terminal(QgsProcessingFeedback):
    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self._progress = progress

    def setProgress(self, percent: float) -> None:
        self._progress.on_fraction(percent / 100)

    def pushInfo(self, info: str) -> None:
        self._progress.info(info)

    def pushWarning(self, warning: str) -> None:
        self._progress.warn(warning)

    def isCanceled(self) -> bool:
        return self._progress.is_cancelled()


def run_command(kind: type[Algorithm], arguments: argparse.Namespace, progress: Progress) -> None:
    """Run the algorithm, and tell each of its results."""
    with headless_qgis():
        algorithm, context = kind(), QgsProcessingContext()
        algorithm.initAlgorithm()
        context.setProject(QgsProject.instance())
        parameters = parameters_from(algorithm, arguments)
        accepted, refusal = algorithm.checkParameterValues(parameters, context)
        if not accepted:
            raise InputError(re.sub(r"^\w+", lambda name: flag_of(name[0]), refusal))
        try:
            # Not `run`, after which a fault of the program could not be told from bad input.
            results = algorithm.processAlgorithm(parameters, context, _Terminal(progress))
        except QgsProcessingException as error:
            progress.check()
            raise InputError(str(error)) from None
        for output in algorithm.outputDefinitions():
            name, value = output.name(), results.get(output.name())
            if value not in (None, ""):
                shown = f"{value:.6g}" if isinstance(value, float) else value
                progress.info(f"{output.description()}: {shown}")
            elif parameters.get(name) and algorithm.parameterDefinition(name).isDestination():
                progress.warn(f"{flag_of(name)} was not written: these inputs give no such result.")
