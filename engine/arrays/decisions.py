"""What the user decided about the picks on a dispersion image, and the curve that follows from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.progress import Progress
from ..core.wording import count
from .curve import EFFECTIVE, DispersionCurve, concatenate
from .image import POINTS_PER_OCTAVE, Image

#: In place of a mode number: the point is left out of the curve.
CUT = -2
ALL_CUT = "Every pick is cut, which leaves no curve. Keep some points, or move the file of decisions away."
# How far a pick of the same wave may move when the transform or the shots change.
_DRIFT = 0.05

#: A spread's length and geophone spacing, in metres.
SpreadSize = tuple[float, float]


def same_spread(one: SpreadSize, other: SpreadSize) -> bool:
    return bool(np.all(np.abs(np.log(np.divide(one, other))) < np.log(1.4)))


@dataclass(frozen=True)
class PickDecision:
    """The label of every pick in one part of the image, whichever frequencies a run samples there."""

    frequency: tuple[float, float]
    velocity: tuple[float, float]
    #: A mode number, `EFFECTIVE` or `CUT`.
    label: int
    #: None applies to every image.
    spread: SpreadSize | None = None


@dataclass(frozen=True, eq=False)
class Picks:
    """An image, its automatic picks, and the site's decisions. Of two about one pick, the later applies."""

    image: Image
    automatic: DispersionCurve
    spread: SpreadSize | None = None
    decisions: tuple[PickDecision, ...] = ()

    def covered_by(self, decision: PickDecision) -> np.ndarray:
        frequency, velocity = self.automatic.frequency, self.automatic.velocity
        return (
            (not (self.spread and decision.spread) or same_spread(self.spread, decision.spread))
            & (frequency >= decision.frequency[0])
            & (frequency <= decision.frequency[1])
            & (velocity >= decision.velocity[0])
            & (velocity <= decision.velocity[1])
        )

    @cached_property
    def decided(self) -> np.ndarray:
        return np.any([np.zeros(len(self.automatic), bool), *map(self.covered_by, self.decisions)], axis=0)

    @cached_property
    def flagged(self) -> np.ndarray:
        """The picks with a flag that the user has not answered."""
        return (self.automatic.flag != "") & ~self.decided

    @cached_property
    def labels(self) -> np.ndarray:
        """Each pick's mode, or `CUT`. A flagged pick is effective; for Love waves, which have no such
        curve to fit, it is cut."""
        unsure = np.where(self.automatic.wave == "love", CUT, EFFECTIVE)
        labels = np.where(self.flagged, unsure, self.automatic.mode)
        for decision in self.decisions:
            labels[self.covered_by(decision)] = decision.label
        return labels

    @cached_property
    def curve(self) -> DispersionCurve:
        labelled = replace(
            self.automatic, mode=self.labels, flag=np.where(self.flagged, self.automatic.flag, "")
        )
        return concatenate([labelled.select(self.labels != CUT)])

    def relabel(self, chosen: np.ndarray, label: int | None) -> tuple[PickDecision, ...]:
        """The site's decisions once the `chosen` picks have this label, or with None their automatic one."""
        kept, freed = [], np.zeros(len(chosen), dtype=bool)
        for decision in self.decisions:
            covered = self.covered_by(decision)
            if np.any(covered & chosen):
                freed |= covered & ~chosen
            else:
                kept.append(decision)
        kept += [self._around(pick, int(self.labels[pick])) for pick in np.flatnonzero(freed)]
        if label is not None:
            kept += [self._around(pick, label) for pick in np.flatnonzero(chosen)]
        return tuple(kept)

    def _around(self, pick: int, label: int) -> PickDecision:
        """The part of the image that a pick stands for. It stops half way to any other pick."""
        curve = self.automatic
        frequency, velocity = float(curve.frequency[pick]), float(curve.velocity[pick])
        steps = np.abs(np.log2(curve.frequency / frequency)) * POINTS_PER_OCTAVE
        change = np.log(curve.velocity / velocity)
        beside = np.abs(change[(np.abs(steps - 1) < 0.5) & (curve.mode == curve.mode[pick])])
        reach = _DRIFT + (beside.min() / 2 if len(beside) else 0)
        below, above = (
            min(reach, np.abs(change[(steps < 0.5) & (side * change > 0)]).min(initial=np.inf) / 2)
            for side in (-1, 1)
        )
        half = 2 ** (0.5 / POINTS_PER_OCTAVE)
        return PickDecision(
            (round(frequency / half, 4), round(frequency * half, 4)),
            (round(float(velocity * np.exp(-below)), 2), round(float(velocity * np.exp(above)), 2)),
            label,
            self.spread,
        )


def bands(frequency: np.ndarray) -> str:
    """
    >>> bands(np.array([10, 10.6, 11.2, 40]))
    '10 to 11.2 Hz and 40 Hz'
    """
    frequency = np.unique(frequency)
    runs = np.split(frequency, np.flatnonzero(np.diff(np.log2(frequency)) > 2.5 / POINTS_PER_OCTAVE) + 1)
    return " and ".join(
        " to ".join(dict.fromkeys(f"{end:.3g}" for end in run[[0, -1]])) + " Hz" for run in runs
    )


def describe_decisions(images: Sequence[Picks]) -> str:
    """What the decisions did to these picks; empty if nothing."""
    frequency = np.concatenate([picks.automatic.frequency[picks.decided] for picks in images])
    labels = np.concatenate([picks.labels[picks.decided] for picks in images])
    names = {CUT: "cut", EFFECTIVE: "labelled effective", 0: "labelled fundamental"}
    return "; ".join(
        f"{count(int(np.sum(labels == label)), 'point')} {names.get(label, f'labelled higher mode {label}')} "
        f"({bands(frequency[labels == label])})"
        for label in np.unique(labels).tolist()
    )


def unmatched_decisions(images: Sequence[Picks]) -> list[PickDecision]:
    return [each for each in images[0].decisions if not any(picks.covered_by(each).any() for picks in images)]


def report_decisions(images: Sequence[Picks], progress: Progress) -> None:
    if done := describe_decisions(images):
        progress.info(f"Your decisions were applied: {done}.")
    if lost := unmatched_decisions(images):
        where = bands(np.array([np.sqrt(np.prod(each.frequency)) for each in lost]))
        progress.warn(
            f"No pick matches {count(len(lost), 'stored decision')}, at {where}: the picks have moved or "
            "gone since. Review the curve there."
        )
