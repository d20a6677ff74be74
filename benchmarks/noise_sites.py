"""Seeded synthetic recordings of hard sites, whose resonance is known.

The ground is a layered column, not a bell drawn at f0, and nothing here is shared with the picker. The
sources, the sensor and each disturbance are drawn independently of the ground, so wind may bury a resonance
whole, and a machine may run at f0.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import fft

from microzone.engine.noise.recording import Recording

RATE = 100.0
#: The share of each kind of site, and the chance of each disturbance at any of them.
GROUNDS = {"one layer": 0.5, "two interfaces": 0.2, "broad": 0.15, "flat": 0.15}
DISTURBANCES = {"wind": 0.4, "tilt": 0.25, "machines": 0.35, "sway": 0.08, "footsteps": 0.4, "coupling": 0.15}
_F = np.geomspace(0.02, RATE / 2, 900)
_X = np.log(_F)


@dataclass(frozen=True)
class Site:
    ground: str
    disturbances: tuple[str, ...]
    #: The lowest peak of the site's H/V without disturbances; NaN at a flat site.
    f0: float
    a0: float


def _between(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _bell(centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((_X - np.log(centre)) / width) ** 2)


def _ripple(random: np.random.Generator, size: float, width: float) -> np.ndarray:
    """A smooth random factor with this standard deviation in logarithms, and this width in ln f."""
    centres = np.arange(_X[0], _X[-1], width)
    bells = np.exp(-0.5 * ((_X[:, None] - centres) / width) ** 2)
    return np.exp(size * bells @ random.standard_normal(len(centres)) / np.pi**0.25)


def _sh(layers: list[tuple[float, float]], damping: float, stretch: float = 1.0) -> np.ndarray:
    """Surface over outcrop, for layers of (quarter-wave frequency, impedance over the rock's), top first."""
    motion, stress = np.ones(len(_F), complex), np.zeros(len(_F), complex)
    for frequency, impedance in layers:
        phase = np.pi / 2 * _F / (frequency * stretch) * (1 - 1j * damping)
        cos, sin = np.cos(phase), np.sin(phase)
        motion, stress = motion * cos + stress / impedance * sin, stress * cos - motion * impedance * sin
    return 1 / np.abs(motion - 1j * stress)


def _ground(random: np.random.Generator, kind: str) -> tuple[np.ndarray, np.ndarray, float, float]:
    """What the ground does to the horizontals and to the vertical, and its f0 and A0."""
    if kind == "flat":
        level = random.uniform(0.8, 1.3) * (1 + random.uniform(0, 0.25) * _bell(_between(random, 1, 20), 0.4))
        return level, np.ones(len(_F)), np.nan, np.nan
    while True:
        if kind == "two interfaces":
            deep, impedance = _between(random, 0.3, 3), 1 / _between(random, 2, 5)
            shallow = min(deep * _between(random, 3.5, 15), 20)
            layers = [(shallow, impedance / _between(random, 2, 5)), (deep, impedance)]
        else:
            layers = [(_between(random, 0.3, 16), 1 / _between(random, 2.2, 14))]
        # Over sloping bedrock the sensor feels a range of thicknesses.
        spread = random.uniform(0.2, 0.4) if kind == "broad" else random.uniform(0, 0.1)
        places, damping = np.linspace(-2, 2, 21), random.uniform(0.01, 0.04)
        weights = np.exp(-(places**2) / 2)
        ratio = np.average([_sh(layers, damping, np.exp(spread * at)) for at in places], 0, weights)
        first = int(np.flatnonzero(np.diff(ratio) < 0)[0])
        # Surface waves carry little of the overtones, and damping must not take the ratio to zero.
        fade = 1 / (1 + (_F / (2.2 * layers[0][0])) ** 4)
        ratio = ratio ** (fade + (1 - fade) * random.uniform(0, 0.6) / (1 + _F / (10 * layers[0][0])))
        # Rayleigh waves lose their vertical motion at f0, and their horizontal motion near twice that.
        vertical = ratio ** -random.uniform(0, 0.6)
        depth = max(random.uniform(-0.6, 1.5), 0)
        trough = 1 + depth * _bell(_F[first] * random.uniform(1.9, 2.5), 0.22 + spread / 2)
        horizontal, vertical = ratio * vertical, vertical * trough
        ratio = horizontal / vertical
        first = int(np.flatnonzero((np.diff(ratio) < 0) & (ratio[:-1] > 1.2))[0])
        if ratio[first] >= 2.3:
            return horizontal, vertical, float(_F[first]), float(ratio[first])


def draw(seed: int) -> tuple[Site, Callable[[], Recording]]:
    """A site, and a function to be called once for its recording: ten to thirty minutes at 100 Hz."""
    random = np.random.default_rng([seed, 14])
    kind = str(random.choice(list(GROUNDS), p=list(GROUNDS.values())))
    present = tuple(name for name, chance in DISTURBANCES.items() if random.random() < chance)
    horizontal, vertical, f0, a0 = _ground(random, kind)
    count = round(RATE * 60 * random.choice([10, 15, 20, 20, 30, 30]))
    # The ocean's microseism and the town. The microseism's share of Love waves moves H/V on any ground.
    microseism = _bell(random.uniform(0.15, 0.3), random.uniform(0.2, 0.4))
    town = _between(random, 1, 10) / (1 + (_between(random, 1, 4) / _F) ** 3) / (1 + (_F / 25) ** 2)
    source = (1 + _between(random, 1, 15) * microseism + town) * _ripple(random, 0.25, 0.25)
    horizontal = horizontal * _ripple(random, random.uniform(0.03, 0.1), 0.2)
    horizontal = horizontal * _between(random, 0.75, 1.8) ** microseism
    if kind != "flat":
        # The truth is the top that an endless, undisturbed recording would show.
        undisturbed = np.where(np.abs(_X - np.log(f0)) < 0.3, horizontal / vertical, 0)
        f0, a0 = float(_F[undisturbed.argmax()]), float(undisturbed.max())
    site = Site(kind, present, f0, a0)
    return site, lambda: _record(random, site, count, source, horizontal, vertical)


def _record(
    random: np.random.Generator,
    site: Site,
    count: int,
    source: np.ndarray,
    horizontal: np.ndarray,
    vertical: np.ndarray,
) -> Recording:
    present = site.disturbances
    time, axis = np.arange(count) / RATE, np.log(np.maximum(fft.rfftfreq(count, 1 / RATE), _F[0]))

    def noise(*shapes: np.ndarray) -> np.ndarray:
        white = random.standard_normal((len(shapes), 2 * len(axis)), np.float32).view(np.complex64)
        gains = np.array([np.interp(axis, _X, shape) for shape in shapes], np.float32)
        return fft.irfft(white * gains, count) * np.float32(np.sqrt(count / 2))

    def varying(size: float, seconds: float) -> np.ndarray:
        knots = np.arange(0, time[-1] + seconds, seconds)
        return np.exp(np.interp(time, knots, size * random.standard_normal(len(knots))))

    def turned(along: np.ndarray, across: np.ndarray) -> np.ndarray:
        cos, sin = np.cos(angle := random.uniform(0, np.pi)), np.sin(angle)
        return np.array([along * cos - across * sin, along * sin + across * cos])

    if "coupling" in present:
        horizontal = horizontal * (1 + random.uniform(1, 5) * _bell(random.uniform(28, 60), 0.2))
    # A broadband sensor, or a geophone whose own noise takes over far below its natural frequency.
    corner = random.choice([0.03, 0.2, 1.0, 2.0], p=[0.3, 0.3, 0.25, 0.15])
    sensor = 1 / np.sqrt(1 + (corner / _F) ** 4)
    h, v = source * horizontal * sensor, source * vertical * sensor
    # Sources are not evenly spread, and at one site in five a valley or fault polarises the resonance.
    polarity = _between(random, 1, 1.15) * _ripple(random, 0.07, 0.4)
    if site.ground != "flat" and random.random() < 0.2:
        polarity = polarity * _between(random, 1.1, 1.6) ** _bell(site.f0, 0.5)
    along, across, up = noise(h * polarity, h / polarity, v) * varying(0.2, 60)
    samples = np.vstack([turned(along, across) * varying(random.uniform(0.03, 0.15), 60), up])
    own = _between(random, 0.002, 0.03) * np.sqrt(1 + 0.3 / _F)
    samples += noise(*(own * _between(random, 0.8, 1.25) for _ in range(3)))

    def ambient(frequency: float) -> float:
        return float(np.interp(frequency, _F, source * sensor))

    if "wind" in present:
        # At its knee the wind is from once to eight times the ambient noise. It shakes the vertical less.
        knee = _between(random, 0.2, 0.8)
        shape = 2 / (1 + (_F / knee) ** random.uniform(2, 3.5)) * _ripple(random, 0.15, 0.25) * sensor
        shape *= _between(random, 1, 8) * np.interp(knee, _F, source)
        gusts = noise(shape, shape / _between(random, 1, 2.5), shape * _between(random, 0.03, 0.2))
        gusts *= varying(random.uniform(0.3, 0.9), _between(random, 20, 120))
        samples += np.vstack([turned(*gusts[:2]), gusts[2]])
    if "tilt" in present:
        reach = _between(random, 0.1, 0.5)
        shape = np.interp(reach, _F, source) * (reach / np.maximum(_F, 0.05)) ** random.uniform(1.5, 2.5)
        settling = 1 + random.uniform(0, 4) * np.exp(-time / _between(random, 60, 600))
        samples[:2] += turned(*noise(shape * sensor, shape * sensor / _between(random, 1, 3)) * settling)
    if "machines" in present:
        for _ in range(random.integers(1, 4)):
            line = _between(random, 0.8, 30)
            phase = 2 * np.pi * np.cumsum(line * varying(_between(random, 0.001, 0.02), 100)) / RATE
            running = varying(1, 200) > random.choice([0, 0, 0.8])
            size = _between(random, 1, 20) * ambient(line) * np.sqrt(0.2 * line / RATE) * running
            shares = random.uniform([0.3, 0.3, 0.1], 1)
            samples += [share * size * np.sin(phase + random.uniform(0, 7)) for share in shares]
    if "sway" in present:
        # A building or tree: a damped oscillator that moves the ground mostly along one line.
        own_frequency, damping = _between(random, 0.8, 8), random.uniform(0.01, 0.04)
        step = _F / own_frequency
        shape = 2 * damping * step**2 / np.hypot(1 - step**2, 2 * damping * step) / (1 + step**4) * 2
        shape *= _between(random, 4, 15) * ambient(own_frequency)
        swaying = noise(shape, shape * random.uniform(0.05, 0.4), shape * random.uniform(0.02, 0.2))
        swaying *= varying(0.4, 60)
        samples += np.vstack([turned(*swaying[:2]), swaying[2]])
    if "footsteps" in present:
        level = samples[2].std()
        for start in random.integers(0, count - 400, random.integers(2, 12)):
            shock = random.standard_normal((3, 400)) * np.hanning(400) * _between(random, 3, 40) * level
            samples[:, start : start + 400] += shock * [[1], [1], [random.uniform(0.3, 1.5)]]
    return Recording.from_arrays(*(1000 * samples), RATE)
