"""Synthetic inversion problems from the papers, shared by tests and benchmarks."""

import numpy as np

from microzone.engine.arrays.curve import DispersionCurve
from microzone.engine.ground import sh, surface_waves
from microzone.engine.ground.model import LayeredModel, vp_from_poisson
from microzone.engine.inversion.bounds import Bounds, LayerBounds
from microzone.engine.noise.curve import Curve

# Adly et al. (2017), Tables 1 and 2 and section 6.2.
CAIRO = LayeredModel(
    [2, 10, 25, 50, 100, 0],
    vp=[350, 630, 680, 720, 760, 3900],
    vs=[200, 400, 460, 500, 550, 2400],
    density=[1900] * 5 + [2500],
)
CAIRO_BOUNDS = Bounds(
    (
        LayerBounds(depth=(1, 50), vp=(100, 700), vs=(50, 400), density=(1900, 2600)),
        LayerBounds(
            depth=(50, 300),
            vp=(150, 1000),
            vs=(100, 500),
            vp_bottom=(300, 4000),
            vs_bottom=(200, 2500),
            sublayers=4,
            density=(1900, 2600),
        ),
        LayerBounds(vp=(2500, 5000), vs=(1000, 3500), density=(1900, 2600)),
    )
)
CAIRO_SETTINGS = {"f0": 0.698, "f0_std": 0.12, "hv_min_frequency": 0.7, "hv_max_frequency": 1.2}

# Panzera et al. (2013), Table 2: Vp, Vs and thickness of site M7.
M7_BOUNDS = Bounds(
    tuple(
        LayerBounds(vs, thickness, vp=vp, poisson=(0.2, 0.4), density=(1900, 1900))
        for vp, vs, thickness in (
            ((890, 1600), (550, 650), (1, 4)),
            ((2100, 3700), (1300, 1500), (5, 8)),
            ((650, 1200), (400, 500), (12, 15)),
            ((1100, 2200), (700, 900), (15, 20)),
            ((2400, 4000), (1500, 1700), None),
        )
    )
)


def layers(thickness, vs, poisson=0.3, density=1900):
    return LayeredModel([*thickness, 0], vp_from_poisson(np.array(vs, float), poisson), vs, density)


# Near a corner of the bounds: their middle has a Vs30 over 12% lower, so only the data can find it.
M7 = layers([1.3, 7.8, 12.3, 16], [640, 1470, 495, 880, 1600])


def curve_of(model, low, high, count=30, error=0.02, wave="rayleigh", mode=0):
    frequency = np.geomspace(low, high, count)
    velocity = surface_waves.phase_velocity(model, frequency, wave, mode + 1)[mode]
    exists = np.isfinite(velocity)
    return DispersionCurve.of(frequency[exists], velocity[exists], error * velocity[exists], wave, mode)


def random_site(random, shallow, gradient):
    """Ground with rock above or below 30 m, its MASW curve with 2% of noise, and its first SH peak."""
    depth = np.exp(random.uniform(*np.log((5, 28) if shallow else (35, 200))))
    count = random.integers(1, 5) if shallow else random.integers(2, 6)
    bases = np.append(np.sort(np.exp(random.uniform(np.log(1.5), np.log(depth * 0.8), count - 1))), depth)
    vs = random.uniform(110, 280) * np.cumprod([1, *random.uniform(1.05, 1.5, count - 1)])
    rock = max(np.exp(random.uniform(np.log(850), np.log(2200))), 1.6 * vs[-1])
    if gradient:
        bases = depth * np.geomspace(1.5 / depth, 1, 8)
        vs = vs[0] * (1 + bases * 0.8) ** random.uniform(0.1, 0.3) * 0.8
    vs = np.append(vs, max(rock, 1.6 * vs[-1]))
    poisson = np.where(vs < 600, random.choice([0.3, 0.4, 0.48]), 0.27)
    truth = layers(np.diff(bases, prepend=0), vs, poisson, np.where(vs < 600, 1850, 2300))
    curve = curve_of(truth, 3, 60, 40, 0.05)
    curve = curve.select(curve.wavelength < random.uniform(20, 70))
    curve.velocity[:] *= random.normal(1, 0.02, len(curve))
    return truth, curve, float(sh.first_peak(truth).frequency)


def cairo_data():
    """Dispersion from 12 to 50 Hz to 5%, and the ellipticity from 0.7 to 1.2 Hz within a factor of 1.2."""
    frequency = np.geomspace(0.7, 1.2, 10)
    flank = Curve(frequency, np.abs(surface_waves.ellipticity(CAIRO, frequency)), np.full(10, np.log(1.2)))
    return curve_of(CAIRO, 12, 50, 20, error=0.05), flank
