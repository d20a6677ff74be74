"""Synthetic towns whose ground is known everywhere. Nothing here comes from the product."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

CRS = "EPSG:32633"
ORIGIN, SIZE = np.array([450_000.0, 5_000_000.0]), np.array([3000.0, 2400.0])
KINDS = ("clay", "gravel", "gradient", "lateral", "crust", "fault")
_LAYERS = 40


def _waves(random, length):
    """A smooth random field of unit variance."""
    numbers, phases = random.normal(0, 1 / length, (2, 60)), random.uniform(0, 2 * np.pi, 60)
    return lambda xy: np.sqrt(2 / 60) * np.cos(xy @ numbers + phases).sum(axis=-1)


@dataclass
class Columns:
    """Layers of equal thickness over rock."""

    depth: np.ndarray
    vs: np.ndarray
    rock: np.ndarray
    q: float
    densities: tuple

    def amplitudes(self, frequency):
        """Surface over outcrop, by carrying displacement and stress down through each layer."""
        omega, motion, stress = 2 * np.pi * frequency, 1.0 + 0j, 0j
        for vs in self.vs.T:
            velocity = vs[:, None] * np.sqrt(1 + 1j / self.q)
            angle, stiffness = (
                omega * self.depth[:, None] / _LAYERS / velocity,
                self.densities[0] * velocity * omega,
            )
            cos, sin = np.cos(angle), np.sin(angle)
            motion, stress = motion * cos + stress / stiffness * sin, stress * cos - motion * stiffness * sin
        return 1 / np.abs(
            motion + stress / (1j * self.densities[1] * self.rock[:, None] * (1 + 0.005j) * omega)
        )

    def resonance(self):
        frequency = (
            np.geomspace(0.6, 1.9, 48) / (4 * np.sum(self.depth[:, None] / _LAYERS / self.vs, 1))[:, None]
        )
        rows = np.arange(len(frequency))
        for _ in range(2):
            best = self.amplitudes(frequency).argmax(axis=1)
            frequency = frequency[rows, best][:, None] * np.geomspace(0.975, 1.025, 21)
        amplitudes = self.amplitudes(frequency)
        return frequency[rows, amplitudes.argmax(axis=1)], amplitudes.max(axis=1)

    def time_to(self, level):
        step = self.depth[:, None] / _LAYERS
        crossed = np.clip(np.reshape(level, (-1, 1)) - step * np.arange(_LAYERS), 0, step)
        return np.sum(crossed / self.vs, axis=1) + np.maximum(level - self.depth, 0) / self.rock

    def truth(self):
        vs30, cover = 30 / self.time_to(30.0), self.depth / self.time_to(self.depth)
        thin = (self.depth >= 5) & (self.depth <= 20) & (cover < 360) & (self.rock >= 800)
        eurocode = np.select([thin, vs30 > 800, vs30 >= 360, vs30 >= 180], [5, 1, 2, 3], 4)
        f0, amplification = self.resonance()
        return {
            "depth": self.depth,
            "f0": f0,
            "amplification": amplification,
            "vs30": vs30,
            "site_class": eurocode,
        }


class Town:
    def __init__(self, kind, seed):
        self.kind, self.random = kind, np.random.default_rng([KINDS.index(kind), seed])
        random = self.random
        self.rock = random.uniform(1100 if kind == "gravel" else 850, 2400)
        self.q, self.densities = (
            random.uniform(12, 40),
            (random.uniform(1750, 2050), random.uniform(2200, 2500)),
        )
        self.level, self.deepest = np.exp(random.normal(0, 0.1)), random.uniform(55, 120)
        self.fields = [_waves(random, length) for length in (700, 700, 120, 900, 600, 600, 600)]
        self.turn, self.crust = random.uniform(0, 2 * np.pi), random.uniform(4, 8)

    def columns(self, xy):
        relief, broad, local, rock, *beds = (field(xy) for field in self.fields)
        scaled = xy / SIZE * 2 - 1
        depth = (8 + self.deepest * np.exp(-1.6 * np.sum(scaled**2, axis=1))) * np.exp(0.15 * relief)
        z, across = (
            depth[:, None] * (np.arange(_LAYERS) + 0.5) / _LAYERS,
            (scaled @ (np.cos(self.turn), np.sin(self.turn)))[:, None],
        )
        vs = {
            "clay": 135 + 0.5 * z,
            "gravel": 330 * (1 + z) ** 0.08,
            "gradient": 110 * (1 + z) ** 0.33,
            "lateral": 170 * (1 + z) ** 0.14 * np.exp(0.33 * across),
            "crust": np.where(z < self.crust, 380, 170 + 1.2 * z),
            "fault": 150 * (1 + z) ** 0.18 * np.where(across > 0.1, 1.45, 1),
        }[self.kind]
        # Softer and stiffer beds come and go across the town.
        bedding = sum(
            bed[:, None] * np.cos(number * np.log(2 + z) + number) for number, bed in zip((1.5, 3, 5), beds)
        )
        vs = self.level * vs * np.exp((0.05 * broad + 0.025 * local)[:, None] + 0.04 * bedding)
        return Columns(depth, vs, self.rock * np.exp(0.05 * rock), self.q, self.densities)

    def write(self, folder):
        """The files of 60 stations, 12 boreholes beside some, and 8 profiles, of which half stop at 15 m."""
        random = np.random.default_rng(self.random.integers(2**32))
        cells = np.mgrid[0:10, 0:6].reshape(2, -1).T
        self.stations = xy = ((cells + random.uniform(0.15, 0.85, cells.shape)) / (10, 6) * SIZE).round()
        f0 = self.columns(xy).resonance()[0] * np.exp(random.normal(0, 0.03, len(xy)))
        order = random.permutation(len(xy))
        holes, logs = xy[order[:12]] + 5, xy[order[12:20]] + (8, 0)
        layers = []
        for number, place in enumerate(logs):
            column = self.columns(place[None])
            step, error = column.depth[0] / _LAYERS, np.exp(random.normal(0, 0.02, _LAYERS + 1))
            rows = [[step, vs] for vs in column.vs[0]] + [[0, column.rock[0]]]
            if number % 2 and column.depth[0] > 15:
                whole = int(15 / step)
                rows = [*rows[:whole], [15 - whole * step + 1e-3, rows[whole][1]], [0, rows[whole][1]]]
            layers += [
                (f"P{number}", *(place + ORIGIN), h, vs * own)
                for (h, vs), own in zip(rows, np.resize(error, 50))
            ]
        tables = {
            "stations": pd.DataFrame(
                {"id": [f"S{n}" for n in range(len(xy))], **_axes(xy), "f0": f0, "f0_std": 0.06 * f0}
            ),
            "boreholes": pd.DataFrame(
                {
                    "id": [f"B{n}" for n in range(12)],
                    **_axes(holes),
                    "depth": self.columns(holes).depth.round(1),
                }
            ),
            "profiles": pd.DataFrame(layers, columns=["model", "x", "y", "thickness", "vs"]),
        }
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            table.to_csv(folder / f"{name}.csv", index=False)
        return {name: folder / f"{name}.csv" for name in tables}


def _axes(xy):
    return dict(zip("xy", (xy + ORIGIN).T))
