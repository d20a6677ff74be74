"""The review of one run's picks: edits with undo, and saving them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...engine.arrays.decisions import PickDecision, Picks
from ...engine.core.errors import InputError
from ...engine.core.progress import Progress
from ...engine.formats.atomic import write_text
from ...engine.formats.pick_decisions import read_decisions, write_decisions
from ...processing_algorithms.framework import picking
from ...processing_algorithms.framework.parameters import tr
from ...processing_algorithms.framework.picking import DECISIONS, PickingRun
from .table import add_table, rewrite_table

Decisions = tuple[PickDecision, ...]


class UnwritableDecisions(InputError):
    pass


class PickSession:
    def __init__(self, run: PickingRun) -> None:
        self.run = run
        self.decisions = self.saved
        self.undone: list[Decisions] = []
        self.earlier: list[Decisions] = []

    @property
    def saved(self) -> Decisions:
        return next(iter(self.run.result.images.values())).decisions

    @property
    def is_changed(self) -> bool:
        return self.decisions != self.saved

    @property
    def images(self) -> list[Picks]:
        return [replace(picks, decisions=self.decisions) for picks in self.run.result.images.values()]

    def relabel(self, image: int, chosen: np.ndarray, label: int | None) -> None:
        self._take(self.images[image].relabel(chosen, label))

    def reset(self) -> None:
        self._take(())

    def _take(self, decisions: Decisions) -> None:
        if decisions != self.decisions:
            self.earlier.append(self.decisions)
            self.decisions, self.undone = decisions, []

    def undo(self) -> None:
        if self.earlier:
            self.undone.append(self.decisions)
            self.decisions = self.earlier.pop()

    def redo(self) -> None:
        if self.undone:
            self.earlier.append(self.decisions)
            self.decisions = self.undone.pop()

    def save(self, elsewhere: Path | None = None) -> str:
        """Store the decisions, and bring the run's table and report up to date. Returns what was done."""
        run, before, after = self.run, Progress(on_warning=_ignore), Progress(on_warning=_ignore)
        result = run.result.decide(self.decisions, after)
        if run.decisions.exists() and read_decisions(run.decisions) not in (self.saved, self.decisions):
            raise InputError(
                tr("{} has changed since this run. Run it again to review the newer decisions.").format(
                    run.decisions
                )
            )
        try:
            write_decisions(elsewhere or run.decisions, self.decisions)
        except InputError as error:
            raise UnwritableDecisions(str(error)) from error
        if elsewhere:
            run.decisions, run.parameters[DECISIONS] = elsewhere, str(elsewhere)
        # The warnings that followed from the earlier decisions give way to those that follow from these.
        run.result.decide(self.saved, before)
        warnings = [each for each in run.warnings if each not in before.warnings] + after.warnings
        if rewrite_table(run.algorithm, run.table, run.result.curve, result.curve):
            done = tr("Saved, and the table was rewritten.")
        else:
            run.table, run.report = add_table(result.curve), None
            done = tr(
                "Saved. The run's table was changed or removed since, or cannot be replaced, so the curve "
                "was added to the project as a new one. Run again for a report."
            )
        run.result, run.warnings = result, warnings
        latest = picking.latest or run
        superseded = latest is not run and latest.report == run.report
        if run.report and run.report.exists() and not superseded:
            write_text(run.report, run.write_report(result, warnings))
        return done


def _ignore(message: str) -> None:
    pass
