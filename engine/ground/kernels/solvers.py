"""The kernels that Python calls. Each spreads its (model, frequency) points over the lanes.

`layers` is thickness, Vp, Vs and density, (4, models, layers); `omega` is (models, frequencies).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .compiling import Kernel, inlined
from .lanes import WIDTH, Lanes, load, magnitude, store, where
from .search import DONE, SEARCH, advance, begin
from .secular import PROPERTIES, TRAIL, condense_love, condense_rayleigh, fill_lane
from .stiffness import Matrix, nonzero

# The rows of the `points` scratch array.
OMEGA, VELOCITY, FIRST, SECOND, THIRD = range(5)
_POINT_ROWS = 5


@inlined
def _next_frequency(search: Any, omega: np.ndarray, roots: np.ndarray) -> None:
    """Step back through the lane's run: downwards in frequency, if frequencies come in ascending order.

    Beyond the wavenumber of a root at a higher frequency, every mode lies above that frequency. A lower one
    thus has no root below c·ω/ω_higher, and its climb can start there.
    """
    search.left, search.column = search.left - 1, search.column - 1
    own, clear = omega[search.model, search.column], 0.0
    if search.solved >= 0 and own <= omega[search.model, search.solved]:
        known = roots[search.model, 0, search.solved]
        clear = (known if known > 0 else search.ceiling) * own / omega[search.model, search.solved]
    search.omega = own
    if 0 < own < np.inf and search.slowest > 0:
        begin(search, clear)


@inlined
def _share_run(searches: np.ndarray, idle: int) -> int:
    """Give an idle lane the far half of the longest run that waits. Returns its model, or -1 if none does."""
    busiest = searches[idle]
    for lane in range(WIDTH):
        if searches[lane].left > busiest.left:
            busiest = searches[lane]
    if busiest.left < 1:
        return -1
    searches[idle].left = (busiest.left + 1) // 2
    busiest.left -= searches[idle].left
    searches[idle].column = busiest.column - busiest.left
    searches[idle].solved = busiest.solved
    return busiest.model


@Kernel
def find_roots(layers: np.ndarray, omega: np.ndarray, love: bool, roots: np.ndarray) -> None:
    """Phase velocities into `roots` (models, modes, frequencies); NaN where there is no such mode.

    Each lane takes a run of one model's frequencies, and a new run as soon as that is done. At the end they
    share the runs that are left, and so finish together.
    """
    pool, points = np.ones((layers.shape[2] * PROPERTIES, WIDTH)), np.ones((_POINT_ROWS, WIDTH))
    searches, no_trail = np.zeros(WIDTH, SEARCH), np.empty((0, WIDTH))
    columns, longest, taken, unstarted = omega.shape[1], -(-omega.size // WIDTH), 0, True
    roots[:] = np.nan
    for lane in range(WIDTH):
        search = searches[lane]
        search.stage, search.model, search.left, search.love = DONE, -1, 0, love
    while True:
        busy = False
        for lane in range(WIDTH):
            search = searches[lane]
            while search.stage == DONE and (search.left or unstarted):
                search.solved = search.column
                if not search.left:
                    if taken < omega.size:
                        model, column = divmod(taken, columns)
                        search.left = min(columns - column, longest)
                        # A short run falls to the lowest frequencies, where the climb is longest.
                        search.column, taken = columns - column, taken + search.left
                        search.solved = -1
                    else:
                        model = _share_run(searches, lane)
                        if model < 0:
                            unstarted = False
                            break
                    if search.model != model:
                        search.slowest = fill_lane(pool, lane, layers, model)
                        search.ceiling = layers[2, model, -1] * (1 - 1e-14)
                    search.model = model
                _next_frequency(search, omega, roots)
                points[OMEGA, lane] = search.omega
            if search.stage != DONE:
                busy = True
                points[VELOCITY, lane] = search.trial
        if not busy:
            return
        if love:
            determinant, product, count = condense_love(pool, load(points, OMEGA), load(points, VELOCITY))
        else:
            (xx, xz, zz), product, count = condense_rayleigh(
                pool, load(points, OMEGA), load(points, VELOCITY), no_trail
            )
            determinant = xx * zz - xz * xz
        size = magnitude(determinant * product)
        store(points, FIRST, where(size > 1e-200, where(size < 1e200, size, 1e200), 1e-200))
        store(points, SECOND, where(count > -1, count, 0.0))
        for lane in range(WIDTH):
            if searches[lane].stage != DONE:
                advance(searches[lane], points[FIRST, lane], int(points[SECOND, lane]), roots)


@inlined
def _surface_ellipticity(surface: Matrix, trail: np.ndarray) -> Lanes:
    """Horizontal over vertical surface motion of the mode at whose root `trail` was made.

    A mode trapped in a buried slow layer is so faint at the surface that no floating-point velocity makes
    the surface stiffness singular. So the ground is shaken at the interface j where it responds most, the
    largest Green's function G_jj, and the surface motion is read from G_j0. With T the map across a layer
    and P its pivot, G_jj ← P⁻¹ + T·G_jj·Tᵀ and G_j0 ← T·G_j0.
    """
    inverse = 1 / nonzero(surface[0] * surface[2] - surface[1] * surface[1])
    gxx, gxz, gzz = surface[2] * inverse, 0 - surface[1] * inverse, surface[0] * inverse
    xx, xz, zx, zz = gxx, gxz, gxz, gzz
    strongest = magnitude(gxx + gzz)
    by_x = magnitude(gxx) > magnitude(gzz)
    horizontal, vertical = where(by_x, xx, zx), where(by_x, xz, zz)
    for row in range(0, trail.shape[0], TRAIL):
        txx, txz, tzx, tzz = (
            load(trail, row + 3),
            load(trail, row + 4),
            load(trail, row + 5),
            load(trail, row + 6),
        )
        axx, axz = txx * gxx + txz * gxz, txx * gxz + txz * gzz
        azx, azz = tzx * gxx + tzz * gxz, tzx * gxz + tzz * gzz
        gxx = load(trail, row) + axx * txx + axz * txz
        gxz = load(trail, row + 1) + axx * tzx + axz * tzz
        gzz = load(trail, row + 2) + azx * tzx + azz * tzz
        # Only the direction of G_j0 matters, and its size would underflow.
        scale = 1 / (magnitude(xx) + magnitude(xz) + magnitude(zx) + magnitude(zz))
        xx, zx = (txx * xx + txz * zx) * scale, (tzx * xx + tzz * zx) * scale
        xz, zz = (txx * xz + txz * zz) * scale, (tzx * xz + tzz * zz) * scale
        stronger = magnitude(gxx + gzz) > strongest
        strongest = where(stronger, magnitude(gxx + gzz), strongest)
        by_x = magnitude(gxx) > magnitude(gzz)
        horizontal = where(stronger, where(by_x, xx, zx), horizontal)
        vertical = where(stronger, where(by_x, xz, zz), vertical)
    return horizontal / vertical


@Kernel
def evaluate(
    layers: np.ndarray,
    omega: np.ndarray,
    velocity: np.ndarray,
    love: bool,
    shape: bool,
    results: np.ndarray,
) -> None:
    """Three numbers for each point of `omega` and `velocity`, into `results` (3, models, points).

    They are the secular function F, then F times the surface's vertical and horizontal compliance. With
    `shape`, the first is instead the ellipticity, and the velocities must be Rayleigh roots.
    """
    pool, points = np.ones((layers.shape[2] * PROPERTIES, WIDTH)), np.ones((_POINT_ROWS, WIDTH))
    trail = np.empty(((layers.shape[2] - 1) * TRAIL if shape else 0, WIDTH))
    columns, total = omega.shape[1], omega.size
    for start in range(0, total, WIDTH):
        for lane in range(WIDTH):
            point = min(start + lane, total - 1)
            model = point // columns
            if start == 0 or model != (start + lane - WIDTH) // columns:
                fill_lane(pool, lane, layers, model)
            points[OMEGA, lane] = omega[model, point - model * columns]
            points[VELOCITY, lane] = velocity[model, point - model * columns]
        if love:
            stiffness, product, _ = condense_love(pool, load(points, OMEGA), load(points, VELOCITY))
            first, vertical, horizontal = stiffness * product, 0 * product, product
        else:
            surface, product, _ = condense_rayleigh(pool, load(points, OMEGA), load(points, VELOCITY), trail)
            first = (surface[0] * surface[2] - surface[1] * surface[1]) * product
            vertical, horizontal = surface[0] * product, surface[2] * product
            if shape:
                first = _surface_ellipticity(surface, trail)
        store(points, FIRST, first)
        store(points, SECOND, vertical)
        store(points, THIRD, horizontal)
        for lane in range(min(WIDTH, total - start)):
            model = (start + lane) // columns
            for row in range(3):
                results[row, model, start + lane - model * columns] = points[FIRST + row, lane]
