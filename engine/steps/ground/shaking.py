"""The input motions that a user's options stand for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count, listing
from ...formats.motions import is_spectrum_table, read_accelerograms, read_spectrum
from ...formats.tables import Table, read_table
from ...ground.response.codes import RockSpectrum, rock_spectrum
from ...ground.response.motions import Accelerogram, Motion, RandomMotion
from ...ground.response.settings import ResponseSettings
from ...ground.response.solver import STANDARD_PERIODS, log_mean

#: The periods over which the motions are compared with the target, and the ratios that need no warning.
COMPARED_PERIODS, ACCEPTED_RATIOS = (0.1, 1.1), (0.9, 1.3)
_LARGEST_SCALING = 5.0


@dataclass(frozen=True, eq=False)
class Shaking:
    """Input motions, and how they compare with the rock spectrum."""

    motions: Sequence[Motion]
    target: RockSpectrum
    #: False if the user stated no level, so that the target is anchored at the motions' own mean peak.
    stated: bool
    periods: np.ndarray
    #: (motions, periods), in g.
    spectra: np.ndarray

    @property
    def recorded(self) -> bool:
        return isinstance(self.motions[0], Accelerogram)

    @property
    def mean(self) -> np.ndarray:
        return log_mean(self.spectra, axis=0)

    @property
    def match(self) -> tuple[float, float]:
        """The minimum and maximum of the mean spectrum over the target, within `COMPARED_PERIODS`."""
        inside = (self.periods >= COMPARED_PERIODS[0]) & (self.periods <= COMPARED_PERIODS[1])
        ratios = (self.mean / self.target(self.periods))[inside]
        return float(ratios.min()), float(ratios.max())

    @property
    def description(self) -> str:
        """A phrase for a report or a map sheet."""
        if not self.recorded:
            return (
                f"the rock spectrum {self.target.name} at {self.target.pga:.3g} g, by random vibration theory"
            )
        pga = log_mean(np.array([motion.pga for motion in self.motions]), axis=0)
        return f"{count(len(self.motions), 'accelerogram')} with a peak of {pga:.3g} g" + (
            " (log-mean)" if len(self.motions) > 1 else ""
        )


def input_motions(
    motions: str | Path | None,
    settings: ResponseSettings,
    *,
    target: Table | None = None,
    progress: Progress | None = None,
) -> Shaking:
    """The accelerograms at `motions`; with none, the rock spectrum by random vibration theory.

    The rock spectrum is the user's table, as `target` or as the file `motions`, or else that of the settings.
    """
    progress = progress or Progress()
    if motions is not None and is_spectrum_table(motions):
        if target is not None:
            raise InputError(
                f"{Path(motions).name} is a spectrum, and so is {target.source}. Give one of them."
            )
        target, motions = read_table(motions, progress=progress), None
    stated = target is not None or settings.states_shaking
    if motions is None and not stated:
        raise InputError(
            "No shaking is given. Give accelerograms, a peak acceleration on rock, or a rock spectrum."
        )
    if target is not None and settings.rock_spectrum != ResponseSettings.rock_spectrum:
        raise InputError(
            f"Both {target.source} and {settings.rock_spectrum} are given as the rock spectrum. Give one."
        )
    records = (
        []
        if motions is None
        else _scaled(read_accelerograms(motions, settings, progress), settings, progress)
    )
    spectrum: RockSpectrum
    if target is not None:
        spectrum = read_spectrum(target)
        spectrum = spectrum.scaled(settings.rock_pga or spectrum.pga)
    elif stated:
        spectrum = rock_spectrum(settings, settings.rock_pga)
    else:
        spectrum = rock_spectrum(settings, float(log_mean(np.array([own.pga for own in records]), axis=0)))
    chosen: Sequence[Motion] = records or [RandomMotion.matching("rvt", spectrum, settings.shaking_duration)]
    periods = np.unique([*STANDARD_PERIODS, *settings.spectrum_periods])
    shaking = Shaking(chosen, spectrum, stated, periods, np.array([own.spectrum(periods) for own in chosen]))
    low, high = shaking.match
    if stated and not ACCEPTED_RATIOS[0] <= low <= high <= ACCEPTED_RATIOS[1]:
        progress.warn(
            f"From {COMPARED_PERIODS[0]:g} to {COMPARED_PERIODS[1]:g} s the input's mean spectrum is "
            f"{low:.2f} to {high:.2f} times the rock spectrum {spectrum.name}. For design, choose motions "
            f"that keep it from {ACCEPTED_RATIOS[0]:g} to {ACCEPTED_RATIOS[1]:g}."
        )
    progress.info(f"The input is {shaking.description}.")
    return shaking


def _scaled(
    records: list[Accelerogram], settings: ResponseSettings, progress: Progress
) -> list[Accelerogram]:
    if settings.rock_pga is None or not settings.scale_motions:
        return records
    records = [record.scaled(settings.rock_pga) for record in records]
    if far := [f"{own.name} by {own.scale:.3g}" for own in records if own.scale > _LARGEST_SCALING]:
        progress.warn(
            f"Scaled up more than {_LARGEST_SCALING:g} times: {listing(far)}. A weak record lacks the "
            "duration and the long periods of a strong one."
        )
    return records
