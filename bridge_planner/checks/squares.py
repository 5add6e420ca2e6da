"""Plain geometry on the squares of a grid, for the checks alone."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bridge_planner.geometry import Point, Pose
from bridge_planner.maps.grid import SiteMap

_PIECE = 48
"""A line is looked at in pieces of so many cells, which keeps the windows small."""

_END = 2e-3
"""Cells at each end of a line that may lie in a wall, since an end may stand on its face."""


class Squares:
    """The marked squares of a grid. `edge` says whether those beyond its edge count as marked."""

    def __init__(self, site: SiteMap, marked: NDArray[np.bool_], edge: bool) -> None:
        self.site, self._marked, self._edge = site, marked, edge

    def meets(self, a: Point, b: Point) -> bool:
        return any(map(len, self._touched(a, b)))

    def count(self, a: Point, b: Point) -> int:
        """The walls on a line. Each takes in the squares for a metre, or two cells, behind it."""
        turn = cmath.rect(1, -cmath.phase(self._in_cells(b) - self._in_cells(a)))
        depth = max(1 / self.site.resolution, 2) + 1e-3
        count, behind = 0, -math.inf
        for along in sorted(x for part in self._touched(a, b) for x in (part * turn).real):
            if along > behind:
                count, behind = count + 1, along + depth
        return count

    def _touched(self, a: Point, b: Point) -> Iterator[NDArray[np.complex128]]:
        """The centres of the squares that a line touches: no axis separates the two."""
        start, end = self._in_cells(a), self._in_cells(b)
        if abs(end - start) > 2 * _END:
            trim = (end - start) / abs(end - start) * _END
            start, end = start + trim, end - trim
        for p, q, centres in self._pieces(start, end, 0.0):
            half, offset = (q - p) / 2, centres - (p + q) / 2
            across = np.abs((offset * half.conjugate()).imag)
            yield centres[
                (np.abs(offset.real) <= 0.5 + abs(half.real))
                & (np.abs(offset.imag) <= 0.5 + abs(half.imag))
                & (across <= (abs(half.real) + abs(half.imag)) / 2)
            ]

    def nearer_than(self, metres: float, a: Point, b: Point) -> bool:
        """For a line that meets no square: whether one is nearer to it than this."""
        reach = metres / self.site.resolution
        if reach <= 0:
            return False
        for p, q, centres in self._pieces(self._in_cells(a), self._in_cells(b), reach):
            corners = centres[:, None] + np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2
            offsets = centres[:, None] - np.array([p, q])
            x, y = (np.maximum(np.abs(part) - 0.5, 0) for part in (offsets.real, offsets.imag))
            if (to_line(corners, p, q) < reach).any() or (np.hypot(x, y) < reach).any():
                return True
        return False

    def _in_cells(self, point: Point) -> complex:
        x, y, yaw = self.site.origin
        local = Pose(0.0, 0.0, -yaw).compose(Pose(point[0] - x, point[1] - y))
        return complex(local.x, local.y) / self.site.resolution

    def _pieces(
        self, start: complex, end: complex, reach: float
    ) -> Iterator[tuple[complex, complex, NDArray[np.complex128]]]:
        """Each piece of a line, with the centres of the squares that may be within reach."""
        height, width = self.site.cells.shape
        count, margin = int(abs(end - start) / _PIECE) + 1, math.ceil(reach) + 1
        for p, q in pairwise(start + (end - start) * part / count for part in range(count + 1)):
            columns, rows = (
                np.arange(math.floor(min(u, v)) - margin, math.floor(max(u, v)) + margin + 1)
                for u, v in ((p.real, q.real), (p.imag, q.imag))
            )
            inside = np.outer((rows >= 0) & (rows < height), (columns >= 0) & (columns < width))
            window = self._marked[np.ix_(rows % height, columns % width)]
            row, column = np.nonzero(np.where(inside, window, self._edge))
            yield p, q, columns[column] + 0.5 + 1j * (rows[row] + 0.5)


def to_line(points: NDArray[np.complex128], a: complex, b: complex) -> NDArray[np.float64]:
    along = ((points - a) / (b - a)).real.clip(0, 1) if a != b else 0.0
    return np.abs(points - a - along * (b - a))
