"""Seeded halls of walls, racks and pillars, with sight and paths worked out from the boxes alone.

It shares no code with the product's maps or solvers. Points are complex numbers.
"""

import random
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import shortest_path

from bridge_planner.geometry import Pose
from bridge_planner.maps.grid import SiteMap

RESOLUTION = 0.1
AISLE = 1.6
"""The least gap between two obstacles, so that one dead robot blocks no way."""

BERTH = 0.4
"""Paths turn this far from a corner along each axis, so they are longer than the planner's."""


class ClutteredSite:
    """`boxes` has a row of (x0, y0, x1, y1) for each obstacle."""

    def __init__(self, seed: int, width: float = 24.0, height: float = 14.0) -> None:
        self.width, self.height = width, height
        draw, boxes = random.Random(seed), []
        for kind in ["wall"] * 4 + ["rack"] * 12 + ["pillar"] * 20:
            box = np.round(self._draw_box(kind, draw), 1)
            if all(max(*(box[:2] - old[2:]), *(old[:2] - box[2:])) >= AISLE for old in boxes):
                boxes.append(box)
        self.boxes = np.array(boxes)

    @cached_property
    def map(self) -> SiteMap:
        cells = np.zeros((round(self.height / RESOLUTION), round(self.width / RESOLUTION)), np.int8)
        for x0, y0, x1, y1 in np.round(self.boxes / RESOLUTION).astype(int):
            cells[y0:y1, x0:x1] = 100
        return SiteMap(cells, RESOLUTION, Pose(0, 0))

    def sees(self, a, b, room: float = 0.0):
        """Whether each line from a to b misses every box, grown by `room`. They broadcast."""
        a, b = np.broadcast_arrays(np.asarray(a, complex), np.asarray(b, complex))
        middle, half = ((a + b) / 2)[..., None], ((b - a) / 2)[..., None]
        (x, y), (w, h) = (self.boxes[:, :2] + self.boxes[:, 2:]).T / 2, self._halves + room
        dx, dy, run, rise = middle.real - x, middle.imag - y, abs(half.real), abs(half.imag)
        beside = abs(half.real * dy - half.imag * dx) > w * rise + h * run
        return (beside | (abs(dx) > w + run) | (abs(dy) > h + rise)).all(axis=-1)

    def is_free(self, at, room: float):
        x, y = np.real(at), np.imag(at)
        inside = (np.minimum(x, self.width - x) > room) & (np.minimum(y, self.height - y) > room)
        return inside & self.sees(at, at, room)

    def free_spot(self, draw: random.Random, xs=None, ys=None, room: float = 0.6) -> complex:
        """A random one within these bounds on x and y."""
        xs, ys = xs or (0, self.width), ys or (0, self.height)
        while not self.is_free(at := complex(draw.uniform(*xs), draw.uniform(*ys)), room):
            pass
        return at

    def way(self, start: complex, goal: complex) -> list[complex]:
        """The corners of a shortest path, and the goal. From inside an obstacle it is straight."""
        corners, between, before = self._roads
        total = self._legs(start, corners)[:, None] + between + self._legs(corners, goal)
        if self._legs(start, goal) <= total.min():
            return [goal]
        first, last = np.unravel_index(total.argmin(), total.shape)
        path = [last]
        while path[-1] != first:
            path.append(before[first, path[-1]])
        return [*corners[path[::-1]].tolist(), goal]

    def trips(self, start: complex, goals):
        """The length of `way` to each goal."""
        corners, between, _ = self._roads
        reached = (self._legs(start, corners)[:, None] + between).min(axis=0)
        onwards = (reached[:, None] + self._legs(corners[:, None], goals)).min(axis=0)
        return np.minimum(self._legs(start, goals), onwards)

    @cached_property
    def _halves(self):
        return (self.boxes[:, 2:] - self.boxes[:, :2]).T / 2

    @cached_property
    def _roads(self):
        x0, y0, x1, y1 = (self.boxes + BERTH * np.array([-1, -1, 1, 1])).T
        corners = np.concatenate([x + 1j * y for x in (x0, x1) for y in (y0, y1)])
        corners = corners[self.is_free(corners, BERTH / 2)]
        legs = self._legs(corners[:, None], corners, 0.9 * BERTH)
        return corners, *shortest_path(legs, return_predecessors=True)

    def _legs(self, a, b, room: float = 0.15):
        return np.where(self.sees(a, b, room), np.abs(np.subtract(a, b)), np.inf)

    def _draw_box(self, kind: str, draw: random.Random):
        """A wall starts at the hall's edge, and all else keeps an aisle from it."""
        if kind == "wall":
            x, length = draw.uniform(5, self.width - 5), draw.uniform(0.3, 0.7) * self.height
            y = draw.choice([0, self.height - length])
            return x, y, x + 0.2, y + length
        sides = [draw.uniform(0.4, 0.9), draw.uniform(*((2, 5) if kind == "rack" else (0.4, 0.9)))]
        w, h = draw.sample(sides, 2)
        x = draw.uniform(AISLE, self.width - AISLE - w)
        y = draw.uniform(AISLE, self.height - AISLE - h)
        return x, y, x + w, y + h
