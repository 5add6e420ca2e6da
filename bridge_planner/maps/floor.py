"""Distances to a map's obstacles, and many straight lines tested against them at once.

Points are complex numbers, in metres in the map's own frame (SiteMap.to_local).
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from bridge_planner.errors import BadInput
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Flags, Floats, Indices, Points, counted, touches

ROOM = 0.25
"""How far from its goal a robot may stop: Nav2's default tolerance."""

_COARSEST = 0.1001
"""Larger cells are divided, as far as _DIVIDED_CELLS allows, so that doorways stay open."""
_DIVIDED_CELLS = 4_000_000
_MAX_RADIUS_CELLS = 250
_LOOK_AHEAD_CELLS = 24
_HALF_DIAGONAL = math.sqrt(0.5)
_RAYS_AT_ONCE = 30_000
_FEW_SAMPLES = 12_000


class Floor:
    """The free part of a map, for robots of one radius. The map's edge counts as a wall.

    Attributes:
        cell: The side of a cell here, which divides the map's resolution.
        walls: The blocked cells, cropped to the free ones and a rim of one cell.
        corner: Where cell (0, 0) of `walls` has its corner.
        distance: From each cell's centre to the nearest wall, exact up to a cap.
        tight: The cells whose centre is nearer to a wall than the radius. Routes keep out of them.
    """

    def __init__(self, site: SiteMap, radius: float) -> None:
        rows = np.flatnonzero(~site.blocked.all(axis=1))
        columns = np.flatnonzero(~site.blocked.all(axis=0))
        if not len(rows):
            rows = columns = np.zeros(1, np.intp)
        walls = site.blocked[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        # An odd number of parts keeps the centre of every cell of the map a centre.
        parts = 1
        while site.resolution / parts > _COARSEST and (
            walls.size * (parts + 2) ** 2 <= _DIVIDED_CELLS
        ):
            parts += 2
        self.radius = radius
        self.cell = site.resolution / parts
        if radius > _MAX_RADIUS_CELLS * self.cell:
            raise BadInput(
                f"robot_radius is {radius:g} m, more than {_MAX_RADIUS_CELLS} cells of the map; "
                "check its unit, or use a coarser map"
            )
        if parts > 1:
            walls = walls.repeat(parts, axis=0).repeat(parts, axis=1)
        self.walls: Flags = np.pad(walls, 1, constant_values=True)
        self.corner = complex(columns[0], rows[0]) * site.resolution - (1 + 1j) * self.cell
        self._exact_cells = math.ceil(max(radius, ROOM) / self.cell) + 1
        cap = self._exact_cells + _LOOK_AHEAD_CELLS
        self.distance = _distances(self.walls, cap) * np.float32(self.cell)
        self._least = np.float32(max(radius * (1 - 1e-6), self.cell / 4))
        self.tight: Flags = self.distance < self._least
        self._corners = self.corner + _outer_corners(self.walls) * self.cell
        self._corner_tree = tree_of(self._corners)

    def cells_of(self, points: Points) -> tuple[Indices, Indices]:
        """Rows and columns. A point beyond the rim is given the rim's nearest cell."""
        at = (points - self.corner) / self.cell
        height, width = self.walls.shape
        return (
            np.clip(at.imag, 0, height - 1).astype(np.intp),
            np.clip(at.real, 0, width - 1).astype(np.intp),
        )

    def centres(self, rows: Indices, columns: Indices) -> Points:
        return np.asarray(self.corner + (columns + 0.5 + 1j * (rows + 0.5)) * self.cell, complex)

    def clearance(self, points: Points) -> Floats:
        """The exact distance to the nearest wall, up to the larger of the radius and ROOM."""
        cap = max(self.radius, ROOM)
        clearance = np.full(len(points), cap)
        rows, columns = self.cells_of(points)
        near = np.flatnonzero(self.distance[rows, columns] < cap + self.cell)
        at, rows, columns = points[near], rows[near, None], columns[near, None]
        # The nearest bit of wall is an outer corner, or lies straight along a row or a column.
        nearest = self._corner_tree.query(pairs(at), distance_upper_bound=cap)[0]
        offset = (at - self.centres(rows[:, 0], columns[:, 0])) / self.cell
        steps = np.arange(-self._exact_cells, self._exact_cells + 1)
        height, width = self.walls.shape
        for walls, shift in (
            (self.walls[rows, np.clip(columns + steps, 0, width - 1)], offset.real),
            (self.walls[np.clip(rows + steps, 0, height - 1), columns], offset.imag),
        ):
            gaps = np.where(walls, np.abs(steps - shift[:, None]) - 0.5, np.inf)
            nearest = np.minimum(nearest, gaps.min(axis=1) * self.cell)
        clearance[near] = np.where(self.walls[rows, columns][:, 0], 0, np.clip(nearest, 0, cap))
        return clearance

    def corners_near(self, a: complex, b: complex, reach: float) -> Points:
        """The outer corners of walls that are within `reach` of the line from a to b."""
        middle = (a + b) / 2
        found = self._corner_tree.query_ball_point(
            (middle.real, middle.imag), abs(b - a) / 2 + reach
        )
        corners = self._corners[found]
        return corners[distance_to_lines(corners, a, b) <= reach]

    def drivable(self, starts: Points, ends: Points) -> Flags:
        """Whether each line keeps out of the tight cells."""
        least = np.full(len(starts), self._least)
        return self._trace(starts, ends, least, least, self.tight, self._least)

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
        first, last = (
            np.broadcast_to(room - self.cell / 2, len(starts)).astype(np.float32)
            for room in (start_room, end_room)
        )
        return self._trace(starts, ends, first, last, self.walls, np.float32(self.cell / 4))

    def _trace(
        self,
        starts: Points,
        ends: Points,
        first: NDArray[np.float32],
        last: NDArray[np.float32],
        mask: Flags,
        least: np.float32,
    ) -> Flags:
        """March along the lines, and test exactly those that came close to the mask's cells."""
        a, b = (starts - self.corner) / self.cell, (ends - self.corner) / self.cell
        clear, close = np.empty((2, len(a)), bool)
        for start in range(0, len(a), _RAYS_AT_ONCE):
            part = slice(start, start + _RAYS_AT_ONCE)
            clear[part], close[part] = self._march(a[part], b[part], first[part], last[part], least)
        doubtful = np.flatnonzero(clear & close)
        clear[doubtful] = ~touches(mask, a[doubtful], b[doubtful])
        return clear

    def _march(
        self,
        a: Points,
        b: Points,
        first: NDArray[np.float32],
        last: NDArray[np.float32],
        least: np.float32,
    ) -> tuple[Flags, Flags]:
        """Sphere tracing: each step is as long as the nearest wall allows, and a cell at least."""
        height, width = self.walls.shape
        distances, per_metre = self.distance.ravel(), np.float32(1 / self.cell)
        length = np.abs(b - a)
        heading = (b - a) / np.maximum(length, 1e-9)
        taper = (last - first) / np.maximum(length, 1.0)
        clear = np.ones(len(a), bool)
        for end in (a, b):
            clear &= (end.real > 0.5) & (end.real < width - 0.5)
            clear &= (end.imag > 0.5) & (end.imag < height - 0.5)
        close = np.zeros(len(a), bool)

        def sample(rays: NDArray[np.float32], ids: Indices) -> tuple[Flags, NDArray[np.float32]]:
            x, y, dx, dy, room, widening, _, gone = rays
            rows, columns = (y + gone * dy).astype(np.int32), (x + gone * dx).astype(np.int32)
            distance = distances.take(rows * np.int32(width) + columns)
            spare = (distance - np.maximum(room + gone * widening, least)) * per_metre
            close[ids[distance < least + np.float32(2.5 * self.cell)]] = True
            cut = spare < 0
            clear[ids[cut]] = False
            return cut, spare

        # The first sample is a little way in, because an end may stand on the face of a wall.
        gone = np.minimum(length / 2, 0.25)
        columns = (a.real, a.imag, heading.real, heading.imag, first, taper, length - gone, gone)
        ids = np.flatnonzero(clear)
        rays = np.array(columns, np.float32).take(ids, axis=1)
        while (rays[6] - rays[7]).sum() > _FEW_SAMPLES:
            cut, spare = sample(rays, ids)
            rays[7] += np.maximum(spare - np.float32(2 * _HALF_DIAGONAL), np.float32(1))
            going = np.flatnonzero(~cut & (rays[7] <= rays[6]))
            rays, ids = rays.take(going, axis=1), ids.take(going)
        # A few long lines along walls would take hundreds of rounds, so they are done in one.
        for ray, step in counted((rays[6] - rays[7]).astype(np.intp) + 1):
            samples = rays.take(ray, axis=1)
            samples[7] += step
            sample(samples, ids[ray])
        close |= self.distance[self.cells_of(self.corner + b * self.cell)] < least + 3 * self.cell
        return clear, close


def pairs(points: Points) -> Floats:
    """Complex numbers as rows of (x, y)."""
    return np.column_stack([points.real, points.imag])


def tree_of(points: Points) -> cKDTree:
    return cKDTree(pairs(points), balanced_tree=False, compact_nodes=False)


def distance_to_lines(
    points: Points | complex, starts: Points | complex, ends: Points | complex
) -> Floats:
    """From points to line segments; the arguments broadcast."""
    span, offset = np.asarray(ends - starts), np.asarray(points - starts)
    along = (offset * span.conj()).real / np.maximum(np.abs(span) ** 2, 1e-18)
    return np.abs(offset - np.clip(along, 0, 1) * span)


def _distances(walls: Flags, cap: int) -> NDArray[np.float32]:
    """From each centre to the nearest marked square, in cells, up to `cap`.

    scipy's transform measures to centres, which overstates clearance by up to 0.7 cells.
    """
    columns = np.arange(walls.shape[1], dtype=np.int32)
    before = np.maximum.accumulate(np.where(walls, columns, np.int32(0)), axis=1)
    after = np.minimum.accumulate(np.where(walls, columns, columns[-1])[:, ::-1], axis=1)[:, ::-1]
    along = np.minimum(np.minimum(columns - before, after - columns), cap)
    # In half cells the squares are whole numbers, and small ones make the passes quick.
    whole = np.uint16 if 8 * cap**2 < 2**16 else np.uint32
    across = (np.maximum(2 * along - 1, 0) ** 2).astype(whole)
    squares = across.copy()
    for rows in range(1, min(cap, len(walls))):
        shifted = across + whole((2 * rows - 1) ** 2)
        np.minimum(squares[rows:], shifted[:-rows], out=squares[rows:])
        np.minimum(squares[:-rows], shifted[rows:], out=squares[:-rows])
    return np.sqrt(squares, dtype=np.float32) / np.float32(2)


def _outer_corners(walls: Flags) -> Points:
    """The grid points where one wall cell ends alone, or where two meet corner to corner."""
    a, b, c, d = walls[:-1, :-1], walls[:-1, 1:], walls[1:, :-1], walls[1:, 1:]
    rows, columns = np.nonzero(((a | d) & ~(b | c)) | ((b | c) & ~(a | d)))
    return columns + 1.0 + 1j * (rows + 1.0)
