"""Writes the reference pages and the list of public names. With --check, fails if they are stale."""

from __future__ import annotations

import inspect
import json
import sys
from pathlib import Path
from typing import Any

from microzone.engine.core.settings import Description
from microzone.engine.study.settings import SECTIONS
from microzone.processing_algorithms.cartography.application import headless_qgis

DOCS = Path(__file__).resolve().parents[1] / "docs"
INTERFACE = DOCS.parent / "tests" / "released" / "interface.json"
_GENERATED = "`make reference` writes this page from the code."
_TYPES = {
    "source": "layer or table",
    "sink": "layer or table",
    "rasterDestination": "raster",
    "fileDestination": "file",
    "folderDestination": "folder",
    "string": "text",
    "boolean": "true or false",
    "outputVector": "layer",
    "outputString": "text",
    "outputHtml": "file",
}


def _row(*cells: str) -> str:
    return "| " + " | ".join(" ".join(cell.replace("|", "\\|").split()) for cell in cells) + " |"


def _table(header: tuple[str, ...], rows: list[str]) -> list[str]:
    return [_row(*header), _row(*["---"] * len(header)), *rows, ""]


def _default(setting: Description) -> str:
    value = setting.default
    if value in (None, "", ()):
        return "empty"
    if isinstance(value, tuple):
        return "`" + ", ".join(f"{item:g}" for item in value) + "`"
    return (
        f"`{value:g}`"
        if isinstance(value, float)
        else f"`{str(value).lower() if isinstance(value, bool) else value}`"
    )


def _setting_row(name: str, setting: Description) -> str:
    return _row(f"`{name}`", setting.allowed, _default(setting), f"{setting.caption}. {setting.help}")


def _kind(item: Any) -> str:
    if item.type() == "file" and item.behavior() == type(item).Behavior.Folder:
        return "folder"
    return _TYPES.get(item.type(), item.type().removeprefix("output").lower())


def _section_of(owner: type, setting: Description) -> str | None:
    """The section of the settings page that describes this setting."""
    for section, kind in SECTIONS.items():
        if issubclass(kind, owner) and setting in kind.describe():
            return section
    return None


def _algorithm(algorithm: Any) -> list[str]:
    algorithm.initAlgorithm()
    settings = algorithm.setting_parameters()
    inputs, outputs, shared = [], [], {}
    for parameter in algorithm.parameterDefinitions():
        name = parameter.name()
        if name not in settings:
            optional = (
                parameter.flags() & type(parameter).Flag.FlagOptional or parameter.defaultValue() is not None
            )
            need = "optional" if optional else "needed"
            row = _row(f"`{name}`", _kind(parameter), need, f"{parameter.description()}. {parameter.help()}")
            (outputs if parameter.isDestination() else inputs).append(row)
        elif section := _section_of(*settings[name]):
            shared.setdefault(section, []).append(f"`{name}`")
        else:
            inputs.append(_setting_row(name, settings[name][1]))
    results = [
        output for output in algorithm.outputDefinitions() if not algorithm.parameterDefinition(output.name())
    ]
    outputs += [
        _row(f"`{output.name()}`", _kind(output), "returned", output.description()) for output in results
    ]
    lines = [f"## {algorithm.name()}", "", f"**{algorithm.displayName()}**", ""]
    lines += [line for paragraph in algorithm.paragraphs() for line in (paragraph, "")]
    lines += _table(("Parameter", "Takes", "Default", "Meaning"), inputs)
    if shared:
        lines += [
            f"- [{section}](settings.md#{section}): {' '.join(names)}" for section, names in shared.items()
        ] + [""]
    return lines + _table(("Output", "Kind", "", "Meaning"), outputs)


def algorithms_page() -> str:
    from microzone.processing_algorithms.framework.algorithm import Group
    from microzone.processing_algorithms.provider import algorithm_classes

    algorithms = sorted(
        (kind() for kind in algorithm_classes()),
        key=lambda found: (list(Group).index(found.GROUP), found.NAME),
    )
    index = [
        _row(found.group(), f"[`{found.NAME}`](#{found.NAME})", found.displayName()) for found in algorithms
    ]
    lines = [
        "# Algorithms",
        "",
        "Each id takes the prefix `microzone:`, as in `tools/qgis-process run microzone:depth -- "
        "STATIONS=...`. Settings",
        "that several algorithms share are listed under each parameter table, and described in "
        "[Settings](settings.md).",
        _GENERATED,
        "",
        *_table(("Group", "Id", "In the toolbox"), index),
    ]
    return "\n".join(lines + [line for algorithm in algorithms for line in _algorithm(algorithm)])


def settings_page() -> str:
    lines = [
        "# Settings",
        "",
        "A setting has one name everywhere: "
        "`window_length` in a settings file, in `--set` and in Python, and",
        "`WINDOW_LENGTH` in Processing. "
        "In `microzonation`, `method` is `CALIBRATION_METHOD` or `INTERPOLATION_METHOD`.",
        "A settings file is JSON, and may contain any part of what `microzone settings` prints:",
        "",
        "```json",
        '{"format_version": 1, "hvsr": {"window_length": 40}, "interpolation": {"cell_size": 25}}',
        "```",
        "",
        _GENERATED,
        "",
    ]
    for section, kind in SECTIONS.items():
        rows = [_setting_row(setting.name, setting) for setting in kind.describe()]
        lines += [f"## {section}", "", *_table(("Setting", "Takes", "Default", "Meaning"), rows)]
    return "\n".join(lines)


def interface() -> dict[str, list[str]]:
    """Every name that a user's script or model may contain, under its owner."""
    from microzone import api, cli
    from microzone.processing_algorithms.provider import algorithm_classes

    names: dict[str, list[str]] = {"api": list(api.__all__)}
    for name, member in vars(api).items():
        if name in api.__all__ and inspect.isfunction(member):
            names[f"api.{name}"] = list(inspect.signature(member).parameters)
    for command, parser in cli.parser()._subparsers._group_actions[0].choices.items():
        names[f"microzone {command}"] = list(parser._option_string_actions)
    for section, kind in SECTIONS.items():
        names[f"settings.{section}"] = [setting.name for setting in kind.describe()]
    for kind in algorithm_classes():
        algorithm = kind()
        algorithm.initAlgorithm()
        items = [item.name() for item in (*algorithm.parameterDefinitions(), *algorithm.outputDefinitions())]
        choices = [
            f"{name}={choice}"
            for name, (_, own) in kind.setting_parameters().items()
            for choice in own.choices
        ]
        names[f"microzone:{kind.NAME}"] = items + choices
    return names


def interface_file() -> str:
    """The stored names and the present ones. A name that has gone is an error: users may rely on it."""
    stored = json.loads(INTERFACE.read_text("utf-8")) if INTERFACE.exists() else {}
    present = interface()
    gone = [
        f"{owner} {name}" for owner in stored for name in stored[owner] if name not in present.get(owner, ())
    ]
    if gone:
        raise SystemExit(f"These released names are gone: {', '.join(gone)}")
    lines = (f"{json.dumps(owner)}: {json.dumps(sorted(set(present[owner])))}" for owner in sorted(present))
    return "{\n" + ",\n".join(lines) + "\n}\n"


def main(check: bool) -> int:
    with headless_qgis():
        pages = {
            DOCS / "algorithms.md": algorithms_page(),
            DOCS / "settings.md": settings_page(),
            INTERFACE: interface_file(),
        }
    stale = [path for path, text in pages.items() if not path.exists() or path.read_text("utf-8") != text]
    for path in stale:
        if check:
            print(f"{path.name} is out of date: run `make reference`.", file=sys.stderr)
        else:
            path.write_text(pages[path], "utf-8")
    return int(check and bool(stale))


if __name__ == "__main__":
    sys.exit(main("--check" in sys.argv))
