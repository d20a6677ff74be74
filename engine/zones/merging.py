"""Contiguous zones from classed cells: none too small, and none across a geological boundary."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from rasterio.features import sieve
from shapely.ops import unary_union

from ..core.progress import Progress
from ..mapping.grid import Grid
from ..mapping.polygons import zones_at
from .outlines import face_numbers, faces, shared_borders

# Specks below this share of the minimum area are removed cell-wise, which is far cheaper than as polygons.
_SPECK = 0.05


@dataclass(frozen=True)
class Zone:
    polygon: Any
    #: From 1.
    category: int
    geology: str | None


@dataclass
class _Region:
    faces: list[int]
    category: int
    geology: str | None
    area: float
    #: The sum of the features over its cells, and their number.
    total: np.ndarray
    cells: int
    borders: dict[int, float]


def contiguous_zones(
    classes: np.ndarray,
    features: np.ndarray,
    grid: Grid,
    least_area: float,
    geology: Mapping[str, Any],
    smooth: bool,
    progress: Progress,
) -> list[Zone]:
    """Polygons of one class and one geological unit.

    `classes` counts from 1, with 0 for no data; `features` has a row for each cell that has a class. Smallest
    first, a region under `least_area` (m²) joins the neighbour in its own unit whose mean features are
    nearest.
    """
    mapped = classes > 0
    speck = min(int(_SPECK * least_area / grid.cell_size**2), classes.size - 1)
    if speck > 1:
        classes = sieve(classes, speck, mask=mapped)
    polygons = faces(
        classes, grid, [unit.boundary for unit in geology.values()], smooth, progress.part(0, 0.6)
    )
    regions = _regions(polygons, classes, features, grid, geology, progress)
    progress.update(0.8)
    for number in list(regions):
        if number in regions:
            _absorb_own_class(regions, number)
    queue = [(region.area, number) for number, region in regions.items()]
    heapq.heapify(queue)
    while queue:
        progress.check()
        area, number = heapq.heappop(queue)
        small = regions.get(number)
        if small and small.area == area and small.borders and (area < least_area or not small.cells):
            host = _most_similar(regions, small)
            _absorb(regions, host, number)
            _absorb_own_class(regions, host)
            heapq.heappush(queue, (regions[host].area, host))
    return [
        Zone(unary_union([polygons[face] for face in region.faces]), region.category, region.geology)
        for region in regions.values()
        if region.cells
    ]


def _regions(
    polygons: list[Any],
    classes: np.ndarray,
    features: np.ndarray,
    grid: Grid,
    geology: Mapping[str, Any],
    progress: Progress,
) -> dict[int, _Region]:
    """A region for each face that lies on data, with the class of most of its cells."""
    if not polygons:
        return {}
    face_of_cell = face_numbers(polygons, grid) + 1
    kinds, count = int(classes.max()) + 1, len(polygons) + 1
    votes = np.bincount((face_of_cell * kinds + classes).ravel(), minlength=count * kinds).reshape(-1, kinds)[
        1:
    ]
    totals = np.column_stack([np.bincount(face_of_cell[classes > 0], one, count) for one in features.T])[1:]
    inner = [polygon.representative_point() for polygon in polygons]
    # Overlapping units are separated by their own boundaries here, so there is nothing to warn of.
    units = zones_at(inner, geology, Progress(on_warning=lambda _: None, is_cancelled=progress.is_cancelled))
    regions = {}
    for number, (polygon, point) in enumerate(zip(polygons, inner)):
        row, column = (grid.north - point.y) // grid.cell_size, (point.x - grid.west) // grid.cell_size
        category = int(votes[number].argmax())
        if not votes[number].any() and 0 <= row < grid.rows and 0 <= column < grid.columns:
            category = int(classes[int(row), int(column)])
        if category:
            cells = int(votes[number, 1:].sum())
            regions[number] = _Region(
                [number], category, units[number], polygon.area, totals[number], cells, {}
            )
    for number, borders in enumerate(shared_borders(polygons)):
        if number in regions:
            regions[number].borders = {
                other: length
                for other, length in borders.items()
                if other in regions and units[other] == units[number]
            }
    return regions


def _most_similar(regions: dict[int, _Region], small: _Region) -> int:
    def unlikeness(number: int) -> tuple[float, float]:
        other = regions[number]
        if not (small.cells and other.cells):
            return np.inf, -small.borders[number]
        return float(np.linalg.norm(other.total / other.cells - small.total / small.cells)), -small.borders[
            number
        ]

    return min(small.borders, key=unlikeness)


def _absorb(regions: dict[int, _Region], host: int, guest: int) -> None:
    into, gone = regions[host], regions.pop(guest)
    into.faces += gone.faces
    into.area, into.total, into.cells = (
        into.area + gone.area,
        into.total + gone.total,
        into.cells + gone.cells,
    )
    for number, length in gone.borders.items():
        del regions[number].borders[guest]
        if number != host:
            into.borders[number] = regions[number].borders[host] = into.borders.get(number, 0.0) + length


def _absorb_own_class(regions: dict[int, _Region], host: int) -> None:
    region = regions[host]
    while alike := [number for number in region.borders if regions[number].category == region.category]:
        for number in alike:
            _absorb(regions, host, number)
