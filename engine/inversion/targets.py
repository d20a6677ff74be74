"""What a model must explain, and how far it is from doing so."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arrays.curve import EFFECTIVE
from ..ground import surface_waves
from ..ground.model import ModelBatch
from .space import ParameterSpace

# Standard deviations charged for a point that a model cannot produce. A higher mode may be picked just
# beyond a good model's cut-off, but nothing excuses a missing fundamental.
_NO_HIGHER_MODE = 2.0
_NO_VALUE = 10.0
#: A model's peak is sought within this factor of the measured one, so that a site's other peaks stay out.
PEAK_BAND = 2.0
_PEAK_SAMPLES = 10
_PEAK_HALVINGS = 3
# A wave senses the ground from about a third of the shortest wavelength to half the longest.
SHALLOWEST_SHARE, DEEPEST_SHARE = 1 / 3, 1 / 2
_RESOLVED_ROCK = 5.0
_AROUND = np.array([-1, 0, 1])


@dataclass(frozen=True, eq=False)
class Target:
    """Measured values with one standard deviation each. Its misfit is the RMS of `residuals`."""

    name: str
    weight: float
    frequency: np.ndarray
    observed: np.ndarray
    std: np.ndarray

    def predict(self, models: ModelBatch, frequency: np.ndarray) -> np.ndarray:
        """What each model gives at these frequencies, shape (models, frequencies); NaN where nothing."""
        raise NotImplementedError

    def residuals(self, models: ModelBatch) -> np.ndarray:
        """Predicted minus observed in standard deviations, shape (models, points); always finite."""
        raise NotImplementedError

    @property
    def cost(self) -> float:
        """Roughly how many roots one model takes."""
        return len(self.frequency)


@dataclass(frozen=True, eq=False)
class DispersionTarget(Target):
    """Phase velocities of one mode: M = √(Σ (c_obs − c)² / (σ²·N)) (Panzera et al. 2013, eq. 1)."""

    wave: str = "rayleigh"
    mode: int = 0
    #: How many modes make up an effective curve.
    modes: int = 1

    def predict(self, models: ModelBatch, frequency: np.ndarray) -> np.ndarray:
        if self.mode == EFFECTIVE:
            return surface_waves.effective_velocity(models, frequency, modes=self.modes)
        return surface_waves.phase_velocity(models, frequency, wave=self.wave, modes=self.mode + 1)[:, -1]

    def residuals(self, models: ModelBatch) -> np.ndarray:
        residuals = (self.predict(models, self.frequency) - self.observed) / self.std
        missing = np.isnan(residuals)
        if missing.any():
            # At its cut-off a mode has the half-space's Vs, so this slopes towards models that have it.
            beyond = np.abs(models.vs[:, -1:] - self.observed) / self.std
            return np.where(missing, beyond + (_NO_HIGHER_MODE if self.mode > 0 else _NO_VALUE), residuals)
        return residuals

    @property
    def cost(self) -> float:
        return len(self.frequency) * (3 * self.modes if self.mode == EFFECTIVE else self.mode + 1)


@dataclass(frozen=True, eq=False)
class PeakTarget(Target):
    """The ellipticity's peak: M = |f0_obs − f0| / σ (Panzera et al. 2013 and Adly et al. 2017, eq. 2)."""

    least_ellipticity: float = 0.0

    @property
    def f0(self) -> float:
        return float(self.observed[0])

    def _peaks(self, models: ModelBatch) -> tuple[np.ndarray, np.ndarray]:
        """The highest peak in the band, to about 0.2%, and its amplitude; NaN where there is none.

        A search cannot afford `ellipticity_peak`, which follows every peak to five digits. 1/χ² is close
        to a parabola at a pole and at a finite peak alike, so a few points place either.
        """
        rows = np.arange(len(models))[:, None]
        step = 2 * np.log(PEAK_BAND) / (_PEAK_SAMPLES - 1)
        position = np.log(self.f0 / PEAK_BAND) + step * np.arange(_PEAK_SAMPLES) + 0.0 * rows
        dip = _inverse_square(models, position)
        is_dip = (dip[:, 1:-1] < dip[:, :-2] * (1 - 1e-9)) & (dip[:, 1:-1] <= dip[:, 2:])
        lowest = np.argmin(np.where(is_dip, dip[:, 1:-1], np.inf), axis=1)[:, None] + 1
        centre, dip = position[rows, lowest], dip[rows, lowest + _AROUND]
        for _ in range(_PEAK_HALVINGS):
            step /= 2
            dip = np.insert(dip, [1, 2], _inverse_square(models, centre + step * _AROUND[::2]), axis=1)
            lowest = np.argmin(dip[:, 1:-1], axis=1)[:, None] + 1
            centre, dip = centre + step * (lowest - 2), dip[rows, lowest + _AROUND]
        slope, bend = (dip[:, 2] - dip[:, 0]) / 2, np.maximum(dip[:, 2] - 2 * dip[:, 1] + dip[:, 0], 1e-300)
        shift = np.where(is_dip.any(axis=1), np.clip(-slope, -bend, bend) / bend, np.nan)
        return np.exp(centre[:, 0] + step * shift), np.maximum(dip[:, 1] + slope * shift / 2, 1e-12) ** -0.5

    def predict(self, models: ModelBatch, frequency: np.ndarray) -> np.ndarray:
        return self._peaks(models)[0][:, None]

    def residuals(self, models: ModelBatch) -> np.ndarray:
        frequency, amplitude = self._peaks(models)
        offset = (frequency - self.f0) / self.std[0]
        too_low = _NO_VALUE * np.maximum(self.least_ellipticity - amplitude, 0)
        # With no peak in the band, the quarter-wave frequency shows the way to models that have one.
        detuning = np.abs(np.log(4 * self.f0 * np.sum(models.thickness / models.vs, axis=1)))
        no_peak = max(self.f0 / self.std[0], _NO_VALUE) * (1 + detuning)
        return np.where(np.isnan(frequency), no_peak, offset + np.copysign(too_low, offset))[:, None]

    @property
    def cost(self) -> float:
        return 2 * (_PEAK_SAMPLES + 2 * _PEAK_HALVINGS)


def _inverse_square(models: ModelBatch, ln_frequency: np.ndarray) -> np.ndarray:
    return np.fmax(surface_waves.ellipticity(models, np.exp(ln_frequency)) ** 2, 1e-12) ** -1


@dataclass(frozen=True, eq=False)
class RatioTarget(Target):
    """Part of an H/V curve, for a mean horizontal component. `std` is that of the logarithm.

    M = √(Σ (ln r_obs − ln r)² / (σ²·N)). This is eq. 1 of Adly et al. (2017) in logarithms, because the
    spread of H/V is a factor and the ellipticity has poles.
    """

    _SPAN: ClassVar[tuple[float, float]] = (1e-2, 1e3)

    def residuals(self, models: ModelBatch) -> np.ndarray:
        predicted = np.clip(self.predict(models, self.frequency), *self._SPAN)
        residuals = np.log(predicted / self.observed) / self.std
        return np.where(np.isnan(residuals), _NO_VALUE, residuals)


@dataclass(frozen=True, eq=False)
class FlankTarget(RatioTarget):
    """The right flank of the peak, as the ellipticity of the fundamental Rayleigh mode.

    If Love and Rayleigh waves share the horizontal energy equally, the ellipticity is the vector sum of
    the horizontals over √2 (Fäh et al. 2001), and that is what a mean of the two already gives.
    """

    def predict(self, models: ModelBatch, frequency: np.ndarray) -> np.ndarray:
        return np.abs(surface_waves.ellipticity(models, frequency))


@dataclass(frozen=True, eq=False)
class CurveTarget(RatioTarget):
    """The whole curve, from Rayleigh and Love modes (García-Jerez et al. 2006, eqs. 7-9)."""

    modes: int = 1

    def predict(self, models: ModelBatch, frequency: np.ndarray) -> np.ndarray:
        return surface_waves.surface_wave_hv(models, frequency, modes=self.modes) / np.sqrt(2)

    @property
    def cost(self) -> float:
        return 5 * self.modes * len(self.frequency)


@dataclass(frozen=True, eq=False)
class DiffuseTarget(RatioTarget):
    """The whole curve, as that of a diffuse field: all modes and body waves (García-Jerez et al. 2016)."""

    def predict(self, models: ModelBatch, frequency: np.ndarray) -> np.ndarray:
        return surface_waves.diffuse_hv(models, frequency) / np.sqrt(2)

    @property
    def cost(self) -> float:
        return 15 * len(self.frequency)


@dataclass(frozen=True, eq=False)
class Problem:
    """A parameter space and the targets that judge its points."""

    space: ParameterSpace
    targets: tuple[Target, ...]

    @cached_property
    def weights(self) -> np.ndarray:
        weights = np.array([target.weight for target in self.targets])
        return weights / weights.sum()

    @property
    def cost(self) -> float:
        return sum(target.cost for target in self.targets) * len(self.space.layer_of)

    @cached_property
    def dispersion_depth(self) -> float:
        """Half the longest wavelength: the dispersion curve's depth of investigation. 0 with no curve."""
        curves = [target for target in self.targets if isinstance(target, DispersionTarget)]
        return DEEPEST_SHARE * max((float(np.max(c.observed / c.frequency)) for c in curves), default=0.0)

    def prior(self, points: np.ndarray) -> np.ndarray:
        """How densely the ensemble samples around each acceptable point, in proportion.

        Many more profiles stiffen by steps than lie on one sharp contrast, though such ground is as common.
        So possible rock counts for more where the dispersion curve could have ruled it out.
        """
        if self.space.rock_axis is None:
            return np.ones(len(points))
        return np.where(np.exp(points[:, self.space.rock_axis]) <= self.dispersion_depth, _RESOLVED_ROCK, 1.0)

    def residuals(self, points: np.ndarray) -> list[np.ndarray]:
        models = self.space.models(points)
        return [target.residuals(models) for target in self.targets]

    def misfits(self, points: np.ndarray) -> np.ndarray:
        """Each target's misfit, shape (points, targets)."""
        return np.sqrt([(part * part).sum(axis=1) / part.shape[1] for part in self.residuals(points)]).T

    def total(self, misfits: np.ndarray) -> np.ndarray:
        """The weighted mean of the targets' misfits (Panzera et al. 2013, eq. 3)."""
        return (misfits * self.weights).sum(axis=-1)
