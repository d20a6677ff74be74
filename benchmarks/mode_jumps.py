"""How often MASW takes another wave for the fundamental mode, and how often it says so.

    python -m benchmarks.mode_jumps [FIRST_SEED [SITES]]

The synthetic shots are whole wavefields, integrated over wavenumber, so no mode is put in by hand. The true
modes come from the modal solver, which shares no code with them.
"""

from __future__ import annotations

import sys
from collections import Counter

import numpy as np
import pandas as pd
from scipy.special import j0

from microzone.engine.arrays.gather import Gather, prepare_shot
from microzone.engine.arrays.masw import analyse_shots
from microzone.engine.arrays.settings import MaswSettings
from microzone.engine.core.progress import Progress
from microzone.engine.ground.model import LayeredModel, vp_from_poisson
from microzone.engine.ground.surface_waves import effective_velocity, phase_velocity

GROUNDS = ("normal", "contrast", "crust", "buried")
_SAMPLES, _INTERVAL, _HIGHEST = 512, 0.0025, 115.0
_TOLERANCE = 0.05


def random_ground(kind: str, random: np.random.Generator) -> LayeredModel:
    """Vs that rises gently, or onto shallow rock; a stiff crust; or a soft layer under a stiff one."""
    soft, between = random.uniform(110, 260), random.uniform
    if kind == "normal":
        thickness, steps = between([1, 2, 4], [4, 7, 12]), np.cumprod([1, *between(1.1, 1.6, 3)])
    elif kind == "contrast":
        thickness, steps = between([1, 2], [4, 8]), [1, between(1, 1.4), between(3, 6)]
    elif kind == "crust":
        thickness, steps = between([1, 3, 4], [5, 10, 10]), between([1.2, 1, 1.3, 2.3], [2.2, 1, 2, 3.5])
    else:
        thickness, steps = between([1, 2, 2], [3, 5, 8]), between([0.9, 1.4, 1, 2.3], [1.4, 2.2, 1, 3.5])
    vs = soft * np.array(steps)
    vp = vp_from_poisson(vs, between(0.28, 0.47, len(vs)))
    return LayeredModel([*thickness, 0], vp=vp, vs=vs, density=1900, q=between(12, 35))


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[:, :1] * b[:1] + a[:, 1:] * b[1:]


def _inverse(a: np.ndarray) -> np.ndarray:
    return np.array([[a[1, 1], -a[0, 1]], [-a[1, 0], a[0, 0]]]) / (a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0])


def _compliance(model: LayeredModel, omega: np.ndarray, k: np.ndarray) -> np.ndarray:
    """Vertical surface motion for a unit vertical load, by carrying the P-SV impedance up from the base."""
    impedance = None
    for thickness, vp, vs, density, q in reversed(
        list(zip(model.thickness, model.vp, model.vs, model.density, model.q))
    ):
        vp2, vs2 = vp**2 * (1 + 1j / q), vs**2 * (1 + 1j / q)
        a, b = np.sqrt(k**2 - omega**2 / vp2), np.sqrt(k**2 - omega**2 / vs2)
        down, up = (np.array([[k, way * b], [way * a, k]]) for way in (1, -1))
        stress_down, stress_up = (
            density * vs2 * np.array([[2 * way * k * a, k**2 + b**2], [k**2 + b**2, 2 * way * k * b]])
            for way in (1, -1)
        )
        if impedance is not None:
            decay = np.exp(-thickness * np.array([a, b]))
            reflection = _product(
                _inverse(_product(impedance, up) - stress_up), stress_down - _product(impedance, down)
            ) * (decay[:, None] * decay)
            down, stress_down = down + _product(up, reflection), stress_down + _product(stress_up, reflection)
        impedance = _product(stress_down, _inverse(down))
    assert impedance is not None
    return _inverse(impedance)[1, 1]


def synthetic_shots(model: LayeredModel, offsets: np.ndarray, noise: float, seed: int) -> list[Gather]:
    """Three blows: w(r) = ∫ C(k)·J0(kr)·k dk, with a complex frequency against wrapping round in time."""
    time, frequency = _INTERVAL * np.arange(_SAMPLES), np.fft.rfftfreq(_SAMPLES, _INTERVAL)
    frequency, fading = frequency[frequency < _HIGHEST], 3 / time[-1]
    omega = 2 * np.pi * frequency - 1j * fading
    k = np.arange(0.004, 1.8 * 2 * np.pi * _HIGHEST / model.vs.min(), 0.008)
    taper = np.sin(np.pi / 2 * np.minimum(1, 3 * (1 - k / k[-1]))) ** 2
    motion = (_compliance(model, *np.broadcast_arrays(omega[:, None], k)) * k * taper) @ j0(
        np.outer(k, offsets)
    )
    hammer = omega**2 * np.exp(-((omega / 300) ** 2) - 0.03j * omega) / (1 + 1j * omega / 100)
    traces = np.fft.irfft(motion.T * hammer, _SAMPLES) * np.exp(fading * time)
    traces /= traces[len(offsets) // 2].std()
    random, receivers = np.random.default_rng(seed), np.column_stack([offsets, 0 * offsets])
    gains = np.exp(random.normal(0, 0.15, (len(offsets), 1)))
    return [
        Gather(
            f"blow {blow}",
            gains * traces + random.normal(0, noise, traces.shape),
            _INTERVAL,
            0.0,
            receivers,
            np.zeros(2),
        )
        for blow in (1, 2, 3)
    ]


def synthetic_site(seed: int) -> tuple[LayeredModel, list[Gather]]:
    """The kinds of ground take turns. Spreads have 24 or 48 channels, and are 23 to 94 m long."""
    random = np.random.default_rng(seed)
    model = random_ground(GROUNDS[seed % len(GROUNDS)], random)
    channels, spacing = ((24, 1.0), (24, 2.0), (24, 2.0), (24, 3.0), (48, 1.0), (48, 2.0))[random.integers(6)]
    offsets = random.uniform(4, 15) + spacing * np.arange(channels)
    return model, synthetic_shots(model, offsets, random.uniform(0.03, 0.4), seed)


def score_site(seed: int) -> Counter[str]:
    """Counts of the points that were picked as the fundamental mode.

    A point is right within 5% of that mode, and wrong if it is farther off and nearer to a higher one.
    """
    model, gathers = synthetic_site(seed)
    settings, progress = MaswSettings(), Progress(on_warning=lambda message: None)
    result = analyse_shots([prepare_shot(each, settings, progress) for each in gathers], settings, progress)
    picked = result.spreads[0].picks.automatic.branch()
    errors = np.abs(picked.velocity / phase_velocity(model, picked.frequency, modes=5) - 1)
    errors = np.nan_to_num(errors, nan=np.inf)
    right, flagged = errors[0] <= _TOLERANCE, picked.flag != ""
    wrong = ~right & (errors.argmin(axis=0) > 0)
    effective = np.abs(picked.velocity / effective_velocity(model, picked.frequency) - 1) <= _TOLERANCE
    kinds = {
        "points": np.ones(len(picked)),
        "right": right,
        "right, flagged": right & flagged,
        "wrong": wrong,
        "wrong, unflagged": wrong & ~flagged,
        "wrong by 20%": wrong & (errors[0] > 0.2),
        "wrong by 20%, unflagged": wrong & (errors[0] > 0.2) & ~flagged,
        "flagged": flagged,
        "flagged, within 5% of the effective curve": flagged & effective,
    }
    return Counter({name: int(points.sum()) for name, points in kinds.items()})


def main(first: int = 1000, sites: int = 400) -> None:
    """The constants were chosen on seeds 0 to 399."""
    totals: dict[str, Counter[str]] = {kind: Counter() for kind in (*GROUNDS, "all")}
    for seed in range(first, first + sites):
        counts = score_site(seed)
        for kind in (GROUNDS[seed % len(GROUNDS)], "all"):
            totals[kind].update(counts)
    print(pd.DataFrame(totals).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
