"""The velocity law whose theoretical H/V peaks best fit measured ones (García-Jerez et al. 2006, eq. 10)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from ..core.errors import InputError
from ..core.progress import Progress
from ..ground.model import ModelBatch, vp_from_poisson
from ..ground.surface_waves import hv_peak
from .laws import travel_time_frequency

_LAYER = 5.0
# Below 100 m, layers thicken with depth: a twentieth of it changes Vs by 2% at most.
_GROWTH = 0.05
_MODES = 3
# The H/V peak lies about this far above the frequency by travel time, and is sought within these multiples.
_USUAL_RATIO, _BAND = 1.25, (0.7, 2.6)
_LIMITS = ((20.0, 0.0), (3000.0, 0.7))


@dataclass(frozen=True)
class SurfaceWaveFit:
    """The law Vs = beta0·(1+z)^x, and the relation between f0 and depth that it gives."""

    beta0: float
    x: float
    #: Of (beta0, x).
    covariance: np.ndarray
    #: The root mean square error in Hz, and the theoretical peak at each borehole.
    rms: float
    fitted_f0: np.ndarray
    #: Rising depths and their falling frequencies, so that using the fit needs no wave computation.
    curve_depth: np.ndarray
    curve_f0: np.ndarray


@dataclass(frozen=True)
class SurfaceWaveScheme:
    """The paper's columns: 5 m layers with the law's Vs at their middle, over a uniform bedrock."""

    bedrock_vs: float = 2000.0
    #: Of the sediments and of the bedrock.
    densities: tuple[float, float] = (2100.0, 2500.0)
    poisson: float = 0.25
    load_ratio: float = 1.0

    def columns(self, depths: np.ndarray, beta0: float, x: float) -> ModelBatch:
        edges = [0.0]
        while edges[-1] < depths.max():
            edges.append(edges[-1] + max(_LAYER, _GROWTH * edges[-1]))
        cut = np.minimum(edges, depths[:, None])
        vs = beta0 * (1 + (cut[:, 1:] + cut[:, :-1]) / 2) ** x
        vs = np.minimum(np.pad(vs, ((0, 0), (0, 1)), constant_values=np.inf), self.bedrock_vs)
        density = np.repeat(self.densities, (vs.shape[1] - 1, 1))
        return ModelBatch(np.diff(cut, append=cut[:, -1:]), vp_from_poisson(vs, self.poisson), vs, density)

    def frequencies(self, depths: ArrayLike, beta0: float, x: float) -> np.ndarray:
        """The main peak of the surface-wave H/V at each depth; NaN where there is none."""
        unique, inverse = np.unique(np.asarray(depths, dtype=float), return_inverse=True)
        # Shallow columns are solved apart from deep ones, whose layers they would have to carry as padding.
        parts = np.array_split(unique, max(len(unique) // 16, 1))
        return np.concatenate([self._peaks(part, beta0, x) for part in parts])[inverse]

    def _peaks(self, depths: np.ndarray, beta0: float, x: float) -> np.ndarray:
        batch = self.columns(depths, beta0, x)
        quarter_wave = 0.25 / batch.travel_time(depths)
        return hv_peak(
            batch, _BAND[0] * quarter_wave, _BAND[1] * quarter_wave, _MODES, self.load_ratio
        ).frequency


def fit_surface_wave(
    f0: ArrayLike,
    depth: ArrayLike,
    *,
    bedrock_vs: float = 2000.0,
    sediment_density: float = 2100.0,
    bedrock_density: float = 2500.0,
    poisson: float = 0.25,
    load_ratio: float = 1.0,
    misfit: str = "log",
    progress: Progress | None = None,
) -> SurfaceWaveFit:
    """Least squares in frequency. The assumed values default to the paper's.

    `misfit` is `log`, in ln f0, or `hertz`, as in the paper. In hertz, the few shallowest boreholes
    outweigh all the others wherever depths span more than a factor of ten.
    """
    progress = progress or Progress()
    measured, depths = np.asarray(f0, dtype=float), np.asarray(depth, dtype=float)
    if len(depths) < 3 or not (np.all(measured > 0) and np.all(depths > 0) and np.ptp(depths) > 0):
        raise InputError(
            "The surface-wave fit needs three boreholes or more, of different depths, each with an f0."
        )
    scheme = SurfaceWaveScheme(bedrock_vs, (sediment_density, bedrock_density), poisson, load_ratio)
    calls = 0

    def residuals_of(peaks: np.ndarray) -> np.ndarray:
        return peaks - measured if misfit == "hertz" else np.log(peaks / measured)

    def rough(law: np.ndarray) -> np.ndarray:
        return residuals_of(_USUAL_RATIO * travel_time_frequency(depths, law[0], law[1]))

    def exact(law: np.ndarray) -> np.ndarray:
        nonlocal calls
        calls += 1
        progress.update(0.9 * calls / (calls + 10))
        residuals = residuals_of(scheme.frequencies(depths, *law))
        # A trial law may leave a column without a peak; the search must be able to pass through it.
        return np.where(np.isnan(residuals), rough(law), residuals)

    def slopes(law: np.ndarray) -> np.ndarray:
        # Wide steps reach across the small jumps that a peak makes where a higher mode sets in.
        steps = np.diag([0.01 * law[0], 0.003])
        return np.column_stack([(exact(law + step) - exact(law - step)) / (2 * step.sum()) for step in steps])

    start = least_squares(rough, (200.0, 0.25), bounds=_LIMITS, x_scale=(100, 0.1)).x
    start[1] = max(start[1], 0.01)
    found = least_squares(
        exact, start, slopes, _LIMITS, x_scale=(100, 0.1), xtol=1e-5, ftol=1e-6, max_nfev=25
    )
    beta0, x = found.x.tolist()
    fitted = scheme.frequencies(depths, beta0, x)
    if np.isnan(fitted).any() or beta0 * (1 + depths.max()) ** x >= bedrock_vs:
        raise InputError(
            f"The boreholes need a cover of about {beta0 * (1 + depths.max()) ** x:.0f} m/s at "
            f"{depths.max():g} m, which gives no resonance over bedrock of {bedrock_vs:g} m/s. Raise the Vs "
            "of the bedrock, or choose another method."
        )
    if not _LIMITS[0][1] + 1e-3 < x < _LIMITS[1][1] - 1e-3:
        progress.warn(
            f"The exponent of the velocity law stopped at its limit, {x:.2f}. "
            "One smooth law may not describe these boreholes: compare another method, or calibrate by zone."
        )
    squares = float(np.sum(residuals_of(fitted) ** 2))
    covariance = squares / (len(depths) - 2) * np.linalg.pinv(found.jac.T @ found.jac)
    curve = _tabulate(scheme, depths, beta0, x)
    progress.update(1.0)
    return SurfaceWaveFit(
        beta0, x, covariance, float(np.sqrt(np.mean((fitted - measured) ** 2))), fitted, *curve
    )


def _tabulate(
    scheme: SurfaceWaveScheme, depths: np.ndarray, beta0: float, x: float
) -> tuple[np.ndarray, np.ndarray]:
    """Depth and f0 beyond the boreholes on both sides, as far as f0 keeps falling steadily with depth."""
    low, high = depths.min() / 4, depths.max() * 4
    nodes = np.geomspace(low, high, int(np.log(high / low) / 0.06))
    f0 = scheme.frequencies(nodes, beta0, x)
    middle = int(np.argmin(np.where(np.isnan(f0), np.inf, np.abs(np.log(nodes / np.median(depths))))))
    kept = [middle]
    for side in (range(middle - 1, -1, -1), range(middle + 1, len(nodes))):
        last = middle
        for node in side:
            slope = np.log(f0[node] / f0[last]) / np.log(nodes[node] / nodes[last])
            outside = not depths.min() <= nodes[last] <= depths.max()
            if outside and not -1.2 < slope < -0.2:
                break
            if slope < -0.1:
                kept.append(last := node)
    return nodes[sorted(kept)], f0[sorted(kept)]
