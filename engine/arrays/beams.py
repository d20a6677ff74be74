"""Conventional and high-resolution f-k: the wavenumber of the strongest plane wave in each window."""

from __future__ import annotations

import numpy as np

from ..core.progress import Progress
from .coherency import Coherency
from .image import Limits, vertex

_CELLS_PER_LOBE = 8
_MAX_CELLS = 70
_LOADING = 0.03
# Each refinement looks at the eight neighbours of the best point, this many grid cells away.
_REFINEMENTS = (0.5, 0.25, 0.12)
_NEIGHBOURS = np.array([(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)], dtype=float)


def strongest_wavenumbers(
    coherency: Coherency, method: str, k_min: float, limits: Limits, progress: Progress
) -> np.ndarray:
    """|k| in rad/m of the highest beam, as [frequency, group].

    With e_j = exp(−i k·x_j), the conventional beam (`fk`) is e^H·C·e, and Capon's is 1/(e^H·(C + εI)⁻¹·e).
    """
    positions = coherency.positions - coherency.positions.mean(axis=0)
    radius = 2 * np.pi / limits.min_wavelength + k_min / 4
    cell = min(max(k_min / _CELLS_PER_LOBE, radius / _MAX_CELLS), k_min / 3)
    cell = max(cell, radius / (2 * _MAX_CELLS))
    axis = cell * np.arange(-np.ceil(radius / cell), np.ceil(radius / cell) + 1)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    grid = grid[np.argsort(np.hypot(*grid.T), kind="stable")]
    distance = np.hypot(*grid.T)
    grid, distance = grid[distance <= radius], distance[distance <= radius]
    first, second = np.triu_indices(len(positions), 1)
    phase = ((positions[first] - positions[second]) @ grid.T).astype(np.float32)
    cosine, sine = np.cos(phase), np.sin(phase)

    found = np.empty(coherency.matrices.shape[:2])
    for row, matrices in enumerate(coherency.matrices):
        progress.update(row / len(found))
        # Both methods then maximise one quadratic form.
        form = matrices if method == "fk" else -np.linalg.inv(matrices + _LOADING * np.eye(len(positions)))
        slowest = 2 * np.pi * coherency.frequency[row] / limits.min_velocity
        count = np.searchsorted(distance, slowest + k_min / 2)
        pairs = form[:, first, second]
        beam = (
            pairs.real.astype(np.float32) @ cosine[:, :count]
            - pairs.imag.astype(np.float32) @ sine[:, :count]
        )
        found[row] = np.hypot(*_refine(form, positions, grid[beam.argmax(axis=1)], cell).T)
    return found


def _refine(form: np.ndarray, positions: np.ndarray, best: np.ndarray, cell: float) -> np.ndarray:
    """Climb from each group's best grid point to the top of its beam."""

    def around(centre: np.ndarray, step: float) -> np.ndarray:
        steer = np.exp(-1j * (centre[:, None] + step * _NEIGHBOURS) @ positions.T)
        return np.sum((steer.conj() @ form) * steer, axis=2).real

    for share in _REFINEMENTS:
        best = best + share * cell * _NEIGHBOURS[around(best, share * cell).argmax(axis=1)]
    step = _REFINEMENTS[-1] * cell
    beam = around(best, step).T
    return best + step * np.column_stack(
        [vertex(beam[1], beam[4], beam[7]), vertex(beam[3], beam[4], beam[5])]
    )


def pick_density(found: np.ndarray, wavenumber: np.ndarray, k_min: float) -> np.ndarray:
    """The share of windows whose strongest wave lies about each wavenumber, as [frequency, wavenumber]."""
    width = np.hypot(0.06 * wavenumber, 0.08 * k_min)
    return np.array([np.exp(-0.5 * ((row[:, None] - wavenumber) / width) ** 2).mean(axis=0) for row in found])
