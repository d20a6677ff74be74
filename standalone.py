"""The main job on files, for the command line and Python. It uses QGIS only if QGIS is there."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .engine.catalogue.map_settings import MapSettings
from .engine.core.dependencies import is_installed
from .engine.core.progress import Progress
from .engine.formats.settings import TableSettings
from .engine.study.inputs import StudyInputs
from .engine.study.settings import StudySettings
from .engine.workflow import run_study


def run_files(
    files: Mapping[str, Any],
    out: str | Path,
    settings: StudySettings,
    progress: Progress,
    scheduler: str | None = None,
    maps: bool = True,
) -> list[Path]:
    """`files` holds a path for each role of `StudyInputs` that is given."""

    def cartographer(folder: Path, part: Progress) -> None:
        try:
            from .processing_algorithms.cartography.application import headless_qgis
            from .processing_algorithms.cartography.project import write_project
        except ImportError as error:
            part.warn(f"QGIS cannot be loaded ({error}), so there is no project.qgz or map.pdf.")
            return
        with headless_qgis():
            write_project(folder, settings[MapSettings], part, inputs.basemap, inputs.logo)

    def printer(folder: Path, part: Progress) -> None:
        try:
            from .processing_algorithms.cartography.application import headless_qgis
            from .processing_algorithms.cartography.report_pdf import print_report
        except ImportError as error:
            part.warn(f"QGIS cannot be loaded ({error}), so there is no report.pdf.")
            return
        with headless_qgis():
            print_report(folder, part)

    inputs = StudyInputs.from_files(settings[TableSettings], progress, **files)
    if maps and not is_installed("qgis"):
        progress.info(
            "This Python has no QGIS, so there will be no project.qgz, map.pdf, report.pdf or styles."
        )
        maps = False
    return run_study(
        inputs,
        out,
        settings,
        progress=progress,
        scheduler=scheduler,
        cartographer=cartographer if maps else None,
        printer=printer if maps else None,
    )
