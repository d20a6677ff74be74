"""The command line: the main job, which needs no QGIS, and every algorithm of the toolbox, which do."""

from __future__ import annotations

import argparse
import pkgutil
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from . import __version__
from .engine.core import dependencies
from .engine.core.errors import Cancelled, InputError
from .engine.core.progress import Progress
from .engine.core.tasks import WorkerSettings, open_executor
from .engine.depth.settings import RelationSettings
from .engine.formats.lock import locked
from .engine.formats.settings import TableSettings
from .engine.inversion.settings import InversionSettings
from .engine.study.settings import StudySettings, parse_assignment, read_settings
from .examples.catalogue import EXAMPLES, prepare

BAD_INPUT, CANCELLED = 2, 130

#: Each algorithm has a module of its name, so the names are known without QGIS.
ALGORITHMS = tuple(
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).with_name("processing_algorithms"))])
    if not module.ispkg and module.name != "provider"
)

_INPUTS = {
    "stations": ("FILE", "station table or layer; it needs a column f0 unless there are recordings"),
    "recordings": ("DIR", "folder of noise recordings, or of Geopsy or Grilla results"),
    "boreholes": ("FILE", "table or layer of depths to bedrock"),
    "profiles": ("FILE", "table or layer of Vs profiles with positions, or a result of the inversion"),
    "dispersion": ("FILE", "table of dispersion curves with positions, which are inverted in the run"),
    "motions": ("PATH", "accelerograms, or a rock spectrum, for maps of amplification factors"),
    "calibration": ("FILE", "a stored calibration.json, in place of a fit to the boreholes"),
    "zones": ("FILE", "polygons of geological zones, each with its own relation"),
    "dem": ("FILE", "terrain model, for bedrock elevation and as drift"),
    "barriers": ("FILE", "fault lines, which interpolation does not cross"),
    "area": ("FILE", "polygon to which the maps are clipped"),
    "sections": ("FILE", "lines along which to draw cross-sections"),
    "basemap": (
        "FILE",
        "raster or vector layers to draw under the maps; may be repeated, top one first",
    ),
    "logo": ("FILE", "PNG, JPEG or SVG picture for the sheets and the report"),
    "buildings": ("FILE", "footprints or points with storeys or height, which are screened for resonance"),
}


def parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(
        prog="microzone",
        description="Seismic microzonation from ambient noise.",
        epilog=f"Where QGIS is installed, each algorithm is a command too: {', '.join(ALGORITHMS)}. "
        "`microzone COMMAND --help` lists a command's flags.",
    )
    root.add_argument("--version", action="version", version=f"microzone {__version__}")
    commands = root.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Any, summary: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a later release adds a flag.
        added = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        added.set_defaults(action=action)
        return added

    run = command("run", _run, "make frequency, depth and amplification maps of a survey")
    check = command("check", _check, "show how `run` would read its inputs, and compute nothing")
    relations = next(setting.choices for setting in RelationSettings.describe() if setting.name == "relation")
    for job in (run, check):
        for name, (kind, text) in _INPUTS.items():
            job.add_argument(
                f"--{name}", action="append" if name == "basemap" else "store", metavar=kind, help=text
            )
        job.add_argument(
            "--relation", metavar="NAME", help=f"relation of f0 to depth: {', '.join(relations)}"
        )
        job.add_argument(
            "--rock-pga", metavar="G", help="peak acceleration on rock; scales the motions, if any"
        )
        job.add_argument("--cell-size", metavar="METRES", help="side of a raster cell (default: automatic)")
        job.add_argument(
            "--column",
            action="append",
            default=[],
            metavar="ROLE=NAME",
            help=(
                "a column that is not recognised by name; roles: id x y elevation file f0 period f0_std a0 "
                'depth reached zone outcrop hv ignore. "depth (ft)=NAME" also states its unit'
            ),
        )
    invert = command("invert", _invert, "find the Vs profile of one site or, with --sites, of many")
    invert.add_argument(
        "--sites", required=True, metavar="FILE", help="table with id, dispersion and other columns"
    )
    example = command("example", _example, "run the main job on a bundled example")
    example.add_argument("name", choices=EXAMPLES, help="rhine is a published survey; basin is synthetic")
    for added in (run, check, invert):
        added.add_argument("--crs", help="CRS of tables without one, such as EPSG:4326")
    for added in (run, check, invert, example):
        added.add_argument("--settings", metavar="FILE", help="JSON file, as `microzone settings` prints it")
        added.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="one setting, such as window_length=40",
        )
        added.add_argument("--workers", metavar="N", help="parallel tasks (default: one per core)")
        added.add_argument("--scheduler", metavar="ADDRESS", help="run the tasks on this Dask scheduler")
        added.add_argument("--quiet", action="store_true", help="print only warnings and errors")
        added.add_argument("--out", required=added is not check, metavar="DIR", help="folder for the results")
    for added in (run, check, example):
        added.add_argument(
            "--no-maps", action="store_true", help="leave out project.qgz, the PDFs and styles"
        )
    command("settings", _print_settings, "print a settings file with every default")
    command("algorithms", _list_algorithms, "list the algorithms, each of which is a command")
    for name in ALGORITHMS:
        if name not in commands.choices:
            commands.add_parser(name)  # so that a misspelt command is answered with every name
    return root


def _algorithms() -> dict[str, Any]:
    try:
        from .processing_algorithms.provider import algorithm_classes
    except ImportError as error:
        raise InputError(
            f"The algorithms need QGIS, which this Python cannot load ({error}). Use the Python that comes "
            "with QGIS. `microzone run`, `microzone invert --sites` and microzone.api work without it."
        ) from None
    return {kind.NAME: kind for kind in algorithm_classes()}


def _parse(words: list[str]) -> argparse.Namespace:
    """An algorithm's flags are made only when it is asked for, since that loads QGIS."""
    name, flags = (words or [""])[0], {word.partition("=")[0] for word in words[1:]}
    only_help = flags <= {"-h", "--help"}
    many_sites = name == "invert" and (
        flags & {"--sites", "--out"} or (only_help and not dependencies.is_installed("qgis"))
    )
    if name not in ALGORITHMS or many_sites:
        return parser().parse_args(words)
    kind = _algorithms()[name]
    from .processing_algorithms.framework.commands import command_parser, run_command

    own = command_parser(kind)
    own.set_defaults(action=partial(run_command, kind))
    if name == "invert":
        own.usage = f"{own.usage}\n       %(prog)s --sites FILE --out DIR [options]"
        own.epilog = "For the flags that go with a table of sites: microzone invert --sites FILE --help"
    return own.parse_args(words[1:])


def _settings(arguments: argparse.Namespace, *beneath: Any) -> StudySettings:
    """Defaults, then the settings file, then the flags."""
    layers = [*beneath, read_settings(arguments.settings) if arguments.settings else {}]
    layers += map(parse_assignment, arguments.set)
    for section, name in (
        ("tables", "crs"),
        ("relation", "relation"),
        ("interpolation", "cell_size"),
        ("response", "rock_pga"),
        ("computing", "workers"),
    ):
        if (value := getattr(arguments, name, None)) is not None:
            layers.append({section: {name: value}})
    if columns := getattr(arguments, "column", []):
        stored = StudySettings(*layers)[TableSettings].columns
        layers.append({"tables": {"columns": "; ".join(filter(None, [*columns, stored]))}})
    return StudySettings(*layers)


def _study(
    files: dict[str, Any], settings: StudySettings, arguments: argparse.Namespace, progress: Progress
) -> None:
    from .standalone import run_files

    written = run_files(
        files, arguments.out, settings, progress, arguments.scheduler, maps=not arguments.no_maps
    )
    report = "report.pdf" if any(path.name == "report.pdf" for path in written) else "report.html"
    progress.info(f"Wrote {len(written)} files into {arguments.out}. Start with {report}.")


def _run(arguments: argparse.Namespace, progress: Progress) -> None:
    _study({name: getattr(arguments, name) for name in _INPUTS}, _settings(arguments), arguments, progress)


def _check(arguments: argparse.Namespace, progress: Progress) -> None:
    from .engine.study.check import check_files

    check_files({name: getattr(arguments, name) for name in _INPUTS}, _settings(arguments), progress)
    progress.info("The inputs can be read. Nothing was computed.")


def _example(arguments: argparse.Namespace, progress: Progress) -> None:
    parameters = prepare(arguments.name, Path(arguments.out) / "input", progress)
    files = {name: parameters.pop(name.upper(), None) for name in _INPUTS}
    assignments = [parse_assignment(f"{name}={value}") for name, value in parameters.items()]
    _study(files, _settings(arguments, *assignments), arguments, progress)


def _invert(arguments: argparse.Namespace, progress: Progress) -> None:
    dependencies.require("numba")
    from .engine.formats.in_use import require_unused
    from .engine.study.invert_sites import invert_sites

    settings = _settings(arguments)
    require_unused(Path(arguments.out, name) for name in ("summary.csv", "models.csv", "models.gpkg"))
    with (
        locked(Path(arguments.out)),
        open_executor(settings[WorkerSettings].workers, arguments.scheduler) as executor,
    ):
        summary = invert_sites(
            Path(arguments.sites),
            Path(arguments.out),
            settings[InversionSettings],
            table_settings=settings[TableSettings],
            progress=progress,
            executor=executor,
        )
    progress.info(
        f"Inverted {(summary['status'] == 'ok').sum()} of {len(summary)} sites into {arguments.out}."
    )


def _print_settings(arguments: argparse.Namespace, progress: Progress) -> None:
    print(StudySettings().to_json(), end="")


def _list_algorithms(arguments: argparse.Namespace, progress: Progress) -> None:
    kinds = _algorithms().values()
    from .processing_algorithms.framework.algorithm import Group

    for group in Group:
        print(
            group.value, *(f"  {kind.NAME:20}{kind.TITLE}" for kind in kinds if kind.GROUP is group), sep="\n"
        )


@contextmanager
def _terminal(quiet: bool) -> Iterator[Progress]:
    """Progress on the terminal. Ctrl-C asks the work to stop; a second one stops it at once."""
    stop = threading.Event()
    live = not quiet and sys.stderr is not None and sys.stderr.isatty()

    def say(text: str, stream: Any) -> None:
        if live:
            print("\r    \r", end="", file=sys.stderr)
        print(text, file=stream, flush=True)

    def interrupt(number: int, frame: object) -> None:
        if stop.is_set():
            raise Cancelled
        stop.set()

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield Progress(
            on_fraction=lambda done: (
                print(f"\r{done:4.0%}", end="", file=sys.stderr, flush=True) if live else None
            ),
            on_info=lambda message: None if quiet else say(message, sys.stdout),
            on_warning=lambda message: say(f"Warning: {message}", sys.stderr),
            is_cancelled=stop.is_set,
        )
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status 0 when results were written, 2 for input that the user must correct, 130 when cancelled."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a Windows console may lack the symbols of units
    try:
        arguments = _parse(list(sys.argv[1:] if argv is None else argv))
        dependencies.require(
            *(dependency.name for dependency in dependencies.DEPENDENCIES if dependency.core)
        )
        with _terminal(getattr(arguments, "quiet", True)) as progress:
            arguments.action(arguments, progress)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return BAD_INPUT
    except Cancelled:
        print("Cancelled. Earlier results are unchanged.", file=sys.stderr)
        return CANCELLED
    return 0
