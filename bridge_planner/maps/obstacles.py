"""Distances to a grid's marked cells, and many straight lines tested against them at once.

Points are complex numbers, in metres in the map's own frame (SiteMap.to_local).
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.rays import Barrier, Rays, Singles

MAX_EXACT_CELLS = 250

_COARSEST = 0.1001
"""Larger cells are divided, as far as _DIVIDED_CELLS allows, so that doorways stay open."""
_DIVIDED_CELLS = 4_000_000
_LOOK_AHEAD_CELLS = 14


class Obstacles:
    """The marked cells of a map. The map's edge counts as one too.

    Attributes:
        cell: The side of a cell here, which divides the map's resolution.
        walls: The marked cells, cropped to the free ones and a rim of one cell.
        corner: Where cell (0, 0) of `walls` has its corner.
        exact: Clearances are exact up to so many metres.
        distance: From each cell's centre to the nearest wall, in cells, up to a cap.
    """

    def __init__(self, marked: Flags, resolution: float, exact: float) -> None:
        rows, columns = (np.flatnonzero(~marked.all(axis=axis)) for axis in (1, 0))
        if not len(rows):
            rows = columns = np.zeros(1, np.intp)
        walls = marked[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        # An odd number of parts keeps the centre of every cell of the map a centre.
        parts = 1
        while resolution / parts > _COARSEST and walls.size * (parts + 2) ** 2 <= _DIVIDED_CELLS:
            parts += 2
        if parts > 1:
            walls = walls.repeat(parts, axis=1).repeat(parts, axis=0)
        self.cell = resolution / parts
        self.walls: Flags = np.pad(walls, 1, constant_values=True)
        self.corner = complex(columns[0], rows[0]) * resolution - (1 + 1j) * self.cell
        self.exact = min(exact, MAX_EXACT_CELLS * self.cell)
        self._exact_cells = math.ceil(self.exact / self.cell) + 1
        cap = self._exact_cells + _LOOK_AHEAD_CELLS
        self._left, self._right = _gaps_in_rows(self.walls, cap)
        self.distance = _distances(np.minimum(self._left, self._right), cap)
        self._sight = Barrier(self.distance, 0.25, 0.0)

    def in_cells(self, points: Points) -> Points:
        return (points - self.corner) * (1 / self.cell)

    def cells_of(self, points: Points) -> tuple[Indices, Indices]:
        """Rows and columns. A point beyond the rim is given the rim's nearest cell."""
        at = self.in_cells(points)
        height, width = self.walls.shape
        return (
            np.minimum(np.maximum(at.imag, 0), height - 1).astype(np.intp),
            np.minimum(np.maximum(at.real, 0), width - 1).astype(np.intp),
        )

    def centres(self, rows: Indices, columns: Indices) -> Points:
        return np.asarray(self.corner + (columns + 0.5 + 1j * (rows + 0.5)) * self.cell, complex)

    def clearance(self, points: Points) -> Floats:
        """The distance to the nearest wall, up to `exact`."""
        clearance = np.full(len(points), self.exact)
        rows, columns = self.cells_of(points)
        near = np.flatnonzero(self.distance[rows, columns] < self.exact / self.cell + 1)
        if not len(near):
            return clearance
        at, rows, columns = self.in_cells(points[near]), rows[near], columns[near]
        # In each row nearby, the nearest wall is the next on the left or the next on the right.
        rows = rows + np.arange(-self._exact_cells, self._exact_cells + 1)[:, None]
        cells = rows * self.walls.shape[1] + columns
        x = at.real - columns
        across = np.minimum(
            self._left.take(cells, mode="clip") + (x - 1), self._right.take(cells, mode="clip") - x
        )
        squares = np.maximum(across, 0) ** 2 + np.maximum(abs(rows + 0.5 - at.imag) - 0.5, 0) ** 2
        clearance[near] = np.minimum(np.sqrt(squares.min(axis=0)) * self.cell, self.exact)
        return clearance

    def corners_near(self, a: complex, b: complex, reach: float) -> Points:
        """The outer corners of walls that are within `reach` of the line from a to b."""
        corners, xs, ys = self._corners
        first, last = ys.searchsorted([min(a.imag, b.imag) - reach, max(a.imag, b.imag) + reach])
        beside = np.abs(xs[first:last] - (a.real + b.real) / 2) <= abs(a.real - b.real) / 2 + reach
        corners = corners[first:last][beside]
        return corners[distance_to_lines(corners, a, b) <= reach]

    @cached_property
    def _corners(self) -> tuple[Points, Floats, Floats]:
        """The grid points where one wall cell ends alone, or where two meet corner to corner."""
        walls = self.walls
        a, b, c, d = walls[:-1, :-1], walls[:-1, 1:], walls[1:, :-1], walls[1:, 1:]
        rows, columns = np.divmod(np.flatnonzero((a | d) != (b | c)), walls.shape[1] - 1)
        corners = self.corner + (columns + 1 + 1j * (rows + 1)) * self.cell
        return corners, corners.real.copy(), corners.imag.copy()

    def visible(
        self,
        starts: Points,
        ends: Points,
        start_room: Floats | float = 0.0,
        end_room: Floats | float = 0.0,
    ) -> Flags:
        """Whether each line touches no wall (exactly) and has room (to within a cell).

        The room that is asked for runs evenly from one end's to the other's.
        """
        return self._clear(self._sight, starts, ends, start_room, end_room)

    def free_run(self, starts: Points, headings: Points, lengths: Floats, room: Floats) -> Floats:
        """How far each ray from a free point stays `visible`, up to its length."""
        rays = Rays(self.in_cells(starts), headings, lengths / self.cell)
        runs = self._sight.free_run(rays, room / self.cell)
        return np.clip((runs - 2) * self.cell, 0, lengths)

    def _clear(
        self,
        barrier: Barrier,
        starts: Points,
        ends: Points,
        start_room: Floats | float = 0.0,
        end_room: Floats | float = 0.0,
    ) -> Flags:
        if not len(starts):
            return np.zeros(0, bool)
        a, b = self.in_cells(starts), self.in_cells(ends)
        rays = Rays.between(a, b)
        room, widening = np.zeros(len(a)) + start_room / self.cell, None
        if np.any(start_room != end_room):
            widening = (end_room - start_room) / self.cell / np.maximum(rays.lengths, 1.0)
        # A line that leaves the grid meets the rim, unless it starts out there.
        height, width = self.walls.shape
        inside = (abs(a.real - width / 2) < width / 2) & (abs(a.imag - height / 2) < height / 2)
        if not inside.all():
            rays = rays._replace(
                starts=np.where(inside, a, 0.5 + 0.5j), lengths=rays.lengths * inside
            )
        return barrier.free_run(rays, room, widening) == np.inf


def distance_to_lines(
    points: Points | complex, starts: Points | complex, ends: Points | complex
) -> Floats:
    """From points to line segments; the arguments broadcast."""
    span, offset = np.asarray(ends - starts), np.asarray(points - starts)
    along = (offset * span.conj()).real / np.maximum(np.abs(span) ** 2, 1e-18)
    return np.abs(offset - np.minimum(np.maximum(along, 0), 1) * span)


def _gaps_in_rows(walls: Flags, cap: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """How many columns to the left the next wall is, and how many to the right, up to `cap`."""
    whole: Any = np.uint8 if 2 * cap < 256 else np.uint16
    # The rim ends every row, so the rows can be treated as one.
    left = (~walls).ravel().astype(whole) * whole(cap)
    right, shift = left.copy(), 1
    while shift < cap:
        np.minimum(left[shift:], left[:-shift] + whole(shift), out=left[shift:])
        np.minimum(right[:-shift], right[shift:] + whole(shift), out=right[:-shift])
        shift *= 2
    return left.reshape(walls.shape), right.reshape(walls.shape)


def _distances(gaps: NDArray[Any], cap: int) -> Singles:
    """From each centre to the nearest marked square, given the gaps to those in its own row.

    scipy's transform measures to centres, which overstates clearance by up to 0.7 cells.
    """
    # In half cells the squares are whole numbers, and small ones make the passes quick.
    whole: Any = np.uint16 if 8 * cap**2 < 2**16 else np.uint32
    across = gaps.astype(whole) * whole(2) - (gaps > 0)
    across *= across
    distance = np.empty(gaps.shape, np.float32)
    band = max(4 * cap, 200_000 // gaps.shape[1])
    for first in range(0, len(gaps), band):
        low = max(0, first - cap)
        part = across[low : first + band + cap]
        squares = part.copy()
        for rows in range(1, min(cap, len(part))):
            shifted = part + whole((2 * rows - 1) ** 2)
            np.minimum(squares[rows:], shifted[:-rows], out=squares[rows:])
            np.minimum(squares[:-rows], shifted[rows:], out=squares[:-rows])
        np.sqrt(squares[first - low :][:band], out=distance[first : first + band], dtype=np.float32)
    distance *= np.float32(0.5)
    return distance
