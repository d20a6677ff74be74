"""What a ground model takes for the unknowns, in words."""

from __future__ import annotations

import numpy as np

from ..depth.relation import Z90
from .field import Locations
from .model import GroundModel

UNKNOWN_NAMES = {
    "rock_vs": "Vs of the bedrock",
    "velocity": "Vs of the sediments",
    "depth": "Depth to bedrock",
    "q": "Q of the sediments",
    "density": "Density",
}


def assumptions(model: GroundModel) -> dict[str, tuple[str, str]]:
    """`rock_vs`, `q` and `density`, each with its 90% range; and whether it is assumed, given or measured."""
    materials, nowhere = model.materials, Locations(np.full((1, 2), np.nan), np.zeros(1, dtype=int))
    rock, spread = (
        np.exp(model.mean(nowhere)[0, -1]),
        np.sqrt(max(model.velocities.covariance(nowhere)[0, -1, -1], 0)),
    )

    def ranged(value: float, spread: float, unit: str = "") -> str:
        middle, low, high = (f"{float(f'{value * np.exp(z * spread):.2g}'):,.0f}" for z in (0, -Z90, Z90))
        return f"{middle}{unit}" + (f" ({low} to {high})" if low != high else "")

    upper = model.lattice.tops < 30
    values = {
        "rock_vs": ranged(rock, spread, " m/s"),
        "q": ranged(float(np.median(materials.q[:-1][upper])), materials.q_spread),
        "density": f"{np.median(materials.density[:-1][upper]):,.0f} kg/m³ over "
        f"{materials.density[-1]:,.0f} kg/m³",
    }
    return {name: (text, materials.origins[name]) for name, text in values.items()}


def model_note(model: GroundModel, unknowns: tuple[str, ...] = ("rock_vs", "q", "density")) -> str:
    """Where the velocities come from, and which of these unknowns no profile has measured."""
    note = f"Velocities are {'inferred' if model.is_inferred else 'taken'} from {model.basis}."
    names = {"rock_vs": "bedrock Vs", "q": "Q", "density": "density"}
    stated = {name: own for name, own in assumptions(model).items() if name in unknowns}
    for origin in ("given", "assumed"):
        if listed := [f"{names[name]} {text}" for name, (text, own) in stated.items() if own == origin]:
            note += f" {origin.capitalize()}: {'; '.join(listed)}."
    return note
