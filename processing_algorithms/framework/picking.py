"""What `masw` and `array` share: the input of decisions, and the latest run, which the editor shows."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from . import parameters as p
from .job import Job

if TYPE_CHECKING:
    from ...engine.arrays.masw import MaswResult
    from ...engine.arrays.passive import ArrayResult

DECISIONS = "DECISIONS"


@dataclass(eq=False)
class PickingRun:
    algorithm: str
    #: Those that are plain values, to fill in the dialog again.
    parameters: dict[str, Any]
    result: MaswResult | ArrayResult
    warnings: list[str]
    decisions: Path
    #: The dispersion table's path or layer id.
    table: str
    report: Path | None
    write_report: Callable[[Any, list[str]], str]


latest: PickingRun | None = None


def decisions_input(algorithm: str) -> Any:
    help = (
        "The points that you cut or relabelled in Plugins > Microzone > Review dispersion curve. If empty, "
        f"decisions/{algorithm}.json in the input folder is used, where the editor saves it."
    )
    return p.advanced(p.file(DECISIONS, "Decisions about the picks", help, "json", optional=True))


def publish(
    job: Job, source: Path, result: MaswResult | ArrayResult, report: Callable[[Any, list[str]], str]
) -> None:
    """Write `OUTPUT` and `REPORT`, and offer the run to the editor."""
    from ...engine.formats.pick_decisions import decisions_path, picks_frame

    global latest
    job.write_layer("OUTPUT", picks_frame(result.curve))
    if job.wants("REPORT"):
        job.write_text("REPORT", report(result, job.progress.warnings))
    latest = PickingRun(
        job.algorithm.NAME,
        {name: value for name, value in job.parameters.items() if isinstance(value, (str, int, float))},
        result,
        list(job.progress.warnings),
        (job.path(DECISIONS) or decisions_path(source, job.algorithm.NAME)).absolute(),
        job.results.get("OUTPUT", ""),
        job.output_path("REPORT"),
        report,
    )
