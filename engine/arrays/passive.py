"""Dispersion curves from an array's noise, by conventional f-k, Capon's f-k and ESAC."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from .beams import pick_density, strongest_wavenumbers
from .coherency import Coherency, Sensor, measure_coherency
from .curve import DispersionCurve
from .decisions import ALL_CUT, PickDecision, Picks, report_decisions
from .esac import bessel_misfit, pair_coherency
from .image import Image, ImagePeak, Limits, local_maxima, nearest_maximum
from .response import ArrayResponse, array_response
from .ridges import Ridge, fundamental_mode, link_ridges, trim_ends
from .settings import ARRAY_METHODS, ArraySettings

_COLUMNS = 600
_BLOCKS = 10
_MIN_DENSITY = 0.25
_MIN_EXPLAINED = 0.4
_WORST_SCATTER = 0.25
# The bias, alike in every window, for each aperture of wavelength.
_RESOLUTION_ERROR = 0.03
_DISAGREEMENT = 0.1


@dataclass(frozen=True, eq=False)
class ArrayResult:
    """`curve` is that of the chosen method; `methods` contains every one that the layout allows."""

    methods: dict[str, Picks]
    response: ArrayResponse
    coherency: Coherency
    settings: ArraySettings

    @property
    def curve(self) -> DispersionCurve:
        return self.methods[self.settings.method].curve

    @property
    def images(self) -> dict[str, Picks]:
        return {f"Noise array, {self.settings.method}": self.methods[self.settings.method]}

    def decide(self, decisions: Sequence[PickDecision], progress: Progress) -> ArrayResult:
        """The result with these decisions in place of its own. They apply to every method."""
        methods = {name: replace(picks, decisions=tuple(decisions)) for name, picks in self.methods.items()}
        result = replace(self, methods=methods)
        report_decisions(list(result.images.values()), progress)
        if not len(result.curve):
            raise InputError(ALL_CUT)
        return result


def analyse_array(sensors: Sequence[Sensor], settings: ArraySettings, progress: Progress) -> ArrayResult:
    coherency = measure_coherency(sensors, settings, progress.part(0, 0.5))
    response = array_response(coherency.positions)
    if response.is_line and settings.method != "esac":
        raise InputError(
            "The sensors lie nearly on a line, along which f-k measures only an apparent velocity. "
            "Choose the method esac, or add sensors off the line."
        )
    methods = {"esac": _esac(coherency, response, settings)}
    if response.is_line:
        progress.warn(
            "The sensors lie nearly on a line. The velocities are right only if the noise came evenly from "
            "all directions; noise from the side makes them too high."
        )
    else:
        for method, start in zip(ARRAY_METHODS[1:], (0.5, 0.75)):
            methods[method] = _beams(
                coherency, response, method, settings, progress.part(start, start + 0.25)
            )
    curve = methods[settings.method].curve
    if not len(curve):
        others = [name for name, result in methods.items() if len(result.curve)]
        raise InputError(
            f"The method {settings.method} found no coherent wave within the array's limits. "
            + (
                f"Try {' or '.join(others)}, which did."
                if others
                else "Check the sensors' positions and clocks, or widen the wavelength limits."
            )
        )
    _warn_of_disagreement(curve, methods, progress)
    one_sided = np.median(coherency.one_sidedness()[np.isin(coherency.frequency, curve.frequency)])
    if settings.method == "esac" and one_sided > 0.5 and not _confirmed(curve, methods):
        progress.warn(
            "The noise came mostly from one side, which can bias esac, and no f-k curve confirms it. "
            "Prefer capon if it gives a curve; else record again with sensors on a circle."
        )
    progress.update(1.0)
    return ArrayResult(methods, response, coherency, settings)


def method_limits(response: ArrayResponse, method: str, settings: ArraySettings) -> Limits:
    """ESAC reaches from 1.5 times the minimum distance to 2.5 apertures; f-k from k_max to k_min / 2."""
    if method == "esac":
        shortest, longest = 1.5 * response.shortest_distance, 2.5 * response.aperture
    else:
        # Beyond half way to an alias, the alias is the faster wave and looks as likely.
        largest = min(response.k_max, response.k_alias / 2)
        shortest, longest = 2 * np.pi / largest, 2 * np.pi / (response.k_min / 2)
    return Limits(
        settings.min_wavelength or shortest,
        settings.max_wavelength or longest,
        settings.min_velocity,
        settings.max_velocity,
    )


def _axis(limits: Limits, resolution: float) -> np.ndarray:
    largest = 2 * np.pi / limits.min_wavelength + resolution / 2
    return np.linspace(0, largest, int(np.clip(12 * largest / resolution, _COLUMNS, 5 * _COLUMNS)))


def _follow_mode(image: Image, threshold: float, coherency: Coherency) -> Ridge | None:
    peaks = []
    for row in np.flatnonzero(coherency.is_coherent()):
        power = image.power[row]
        wavenumbers, heights = local_maxima(image.wavenumber, power)
        keep = image.limits.contain(image.frequency[row], wavenumbers) & (
            heights > max(threshold, 0.6 * power.max())
        )
        peaks += [
            ImagePeak(int(row), wavenumbers[rank], heights[rank], rank == 0) for rank in np.flatnonzero(keep)
        ]
    return fundamental_mode(link_ridges(image, peaks))


def _curve(
    points: list[tuple[float, float, float]], method: str, aperture: float, settings: ArraySettings
) -> DispersionCurve:
    """A curve from (frequency, wavenumber, relative scatter)."""
    frequency, wavenumber, scatter = np.reshape([p for p in points if p[2] <= _WORST_SCATTER], (-1, 3)).T
    velocity = 2 * np.pi * frequency / wavenumber
    unresolved = _RESOLUTION_ERROR * velocity / frequency / aperture
    std = velocity * np.sqrt(scatter**2 + unresolved**2 + (settings.base_uncertainty / 100) ** 2)
    return DispersionCurve.of(frequency, velocity, std, method=method)


def _scatter(found: np.ndarray, centre: float) -> float:
    """The relative standard deviation, from the median deviation so that outlying picks do not count."""
    return float(1.4826 * np.median(np.abs(np.log(np.maximum(found, 1e-12) / centre))))


def _beams(
    coherency: Coherency, response: ArrayResponse, method: str, settings: ArraySettings, progress: Progress
) -> Picks:
    limits = method_limits(response, method, settings)
    found = strongest_wavenumbers(coherency, method, response.k_min, limits, progress)
    axis = _axis(limits, response.k_min)
    image = Image(
        coherency.frequency, axis, pick_density(found, axis, response.k_min), response.k_min, limits
    )
    ridge = _follow_mode(image, _MIN_DENSITY, coherency)
    points = []
    for peak in ridge.peaks if ridge else ():
        # Windows dominated by another mode or by an alias say nothing of this one.
        own = found[peak.row][np.abs(np.log(np.maximum(found[peak.row], 1e-12) / peak.wavenumber)) < 0.4]
        if len(own) >= 3:
            points.append((image.frequency[peak.row], peak.wavenumber, _scatter(own, peak.wavenumber)))
    return Picks(image, trim_ends(_curve(points, method, response.aperture, settings), limits))


def _esac(coherency: Coherency, response: ArrayResponse, settings: ArraySettings) -> Picks:
    limits = method_limits(response, "esac", settings)
    resolution = 2 * np.pi / response.aperture
    axis = _axis(limits, resolution)
    distance, observed = pair_coherency(coherency)
    mean = observed.mean(axis=1)
    misfit = bessel_misfit(distance, mean, axis)
    lowest = misfit.min(axis=1, keepdims=True)
    explained = np.clip(1 - lowest / np.mean(mean**2, axis=1, keepdims=True), 0, 1)
    image = Image(
        coherency.frequency, axis, explained * (lowest + 1e-6) / (misfit + 1e-6), resolution, limits
    )
    ridge = _follow_mode(image, _MIN_EXPLAINED, coherency)
    one_sided = coherency.one_sidedness()
    points = []
    for peak in ridge.peaks if ridge else ():
        blocks = np.array_split(observed[peak.row], min(_BLOCKS, observed.shape[1]))
        misfits = bessel_misfit(distance, np.array([block.mean(axis=0) for block in blocks]), axis)
        found = np.array(
            [nearest_maximum(axis, -row, peak.wavenumber, 0.4 * peak.wavenumber) for row in misfits]
        )
        if np.isfinite(found).mean() > 0.5:
            scatter = _scatter(found[np.isfinite(found)], peak.wavenumber)
            # Noise from few directions, on a layout that does not average them, leaves a poor fit and a bias.
            bias = one_sided[peak.row] * np.sqrt((1 - explained[peak.row, 0]) / len(coherency.names))
            points.append((image.frequency[peak.row], peak.wavenumber, float(np.hypot(scatter, bias))))
    return Picks(image, trim_ends(_curve(points, "esac", response.aperture, settings), limits))


def _difference(curve: DispersionCurve, other: DispersionCurve) -> float:
    """The median relative difference at shared frequencies; NaN if there are hardly any."""
    _, here, there = np.intersect1d(curve.frequency, other.frequency, return_indices=True)
    return (
        float(np.median(np.abs(other.velocity[there] / curve.velocity[here] - 1)))
        if len(here) >= 3
        else np.nan
    )


def _confirmed(curve: DispersionCurve, methods: dict[str, Picks]) -> bool:
    return "capon" in methods and _difference(curve, methods["capon"].curve) < _DISAGREEMENT / 2


def _warn_of_disagreement(curve: DispersionCurve, methods: dict[str, Picks], progress: Progress) -> None:
    for name, result in methods.items():
        difference = _difference(curve, result.curve)
        if difference > _DISAGREEMENT:
            progress.warn(
                f"The method {name} differs from {curve.method[0]} by {difference:.0%} in the median. "
                "Directional noise biases esac, and noise from many directions biases fk: see the report."
            )
