"""Check a plan against its map, by plain geometry on the cells' squares.

Nothing here is shared with the solver, or with the sight lines and routes that it uses.
"""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bridge_planner.checks.signal import signal_lacking
from bridge_planner.geometry import TOLERANCE, Point, Pose
from bridge_planner.maps.grid import SiteMap
from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem

_PIECE = 48
"""A line is looked at in pieces of so many cells, which keeps the windows small."""

_END = 2e-3
"""Cells at each end of a line that may lie in a wall, since an end may stand on its face."""


def map_faults(problem: Problem, site: SiteMap, plan: Plan) -> Iterator[str]:
    """Faults of clearance, routes, spacing and sight."""
    walls, radius = _Walls(site), problem.robot_radius
    starts = {robot.name: robot.position for robot in problem.robots}
    for hub in plan.hubs:
        if walls.meets(hub.position, hub.position):
            yield f"{hub.robot} stands in an obstacle"
        elif walls.nearer_than(radius - TOLERANCE, hub.position, hub.position):
            yield f"{hub.robot} stands closer than {radius:g} m to an obstacle"
        yield from _route_faults(problem, walls, starts.pop(hub.robot), hub)
    others = np.array([*(hub.position for hub in plan.hubs), *starts.values(), *problem.parked])
    for number, hub in enumerate(plan.hubs):
        gaps = np.hypot(*(others[number + 1 :] - hub.position).reshape(-1, 2).T)
        if gaps.min(initial=math.inf) < 2 * radius - TOLERANCE:
            yield f"{hub.robot} stands {gaps.min():.3f} m from another robot"
    for number, (a, b) in enumerate(plan.lines(problem.terminals), start=1):
        if not (problem.line_of_sight and walls.meets(a, b, edge=False)):
            continue
        if problem.radio == "disk":
            yield f"a wall cuts link {number}"
        elif lack := signal_lacking(problem, math.dist(a, b), walls.count(a, b)):
            yield f"walls leave link {number} too weak by {lack:.3g} dB"


def _route_faults(problem: Problem, walls: "_Walls", start: Point, hub: Hub) -> Iterator[str]:
    way = (start, *hub.route, hub.position)
    legs = [(a, b) for a, b in pairwise(way) if a != b]
    if any(walls.meets(a, b) for a, b in legs):
        yield f"the route of {hub.robot} runs through an obstacle"
    # Routes are found cell by cell, and a robot that starts squeezed in has one leg to get out.
    radius = problem.robot_radius
    slack = walls.site.resolution * math.sqrt(0.5) + TOLERANCE
    parked = np.array(problem.parked, float).reshape(-1, 2) @ [1, 1j]
    for number, (a, b) in enumerate(legs):
        squeezed = number == 0 and (
            walls.nearer_than(radius + slack, a, a)
            or (np.abs(parked - complex(*a)) < 2 * radius).any()
        )
        if squeezed and math.dist(a, b) <= 2 * radius + 5 * slack:
            continue
        if walls.nearer_than(radius - slack, a, b):
            yield f"the route of {hub.robot} passes too close to an obstacle"
        if (_to_line(parked, complex(*a), complex(*b)) < 2 * radius - TOLERANCE).any():
            yield f"the route of {hub.robot} runs into a parked robot"


class _Walls:
    """The blocked squares of a map, and those that would lie round its edge."""

    def __init__(self, site: SiteMap) -> None:
        self.site = site

    def meets(self, a: Point, b: Point, edge: bool = True) -> bool:
        return any(map(len, self._touched(a, b, edge)))

    def count(self, a: Point, b: Point) -> int:
        """The walls on a line. Each takes in the squares for a metre, or two cells, behind it."""
        turn = cmath.rect(1, -cmath.phase(self._in_cells(b) - self._in_cells(a)))
        depth = max(1 / self.site.resolution, 2) + 1e-3
        count, behind = 0, -math.inf
        for along in sorted(x for part in self._touched(a, b, False) for x in (part * turn).real):
            if along > behind:
                count, behind = count + 1, along + depth
        return count

    def _touched(self, a: Point, b: Point, edge: bool) -> Iterator[NDArray[np.complex128]]:
        """The centres of the squares that a line touches: no axis separates the two."""
        start, end = self._in_cells(a), self._in_cells(b)
        if abs(end - start) > 2 * _END:
            trim = (end - start) / abs(end - start) * _END
            start, end = start + trim, end - trim
        elif not edge:
            return
        for p, q, centres in self._pieces(start, end, 0.0, edge):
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
        for p, q, centres in self._pieces(self._in_cells(a), self._in_cells(b), reach, True):
            corners = centres[:, None] + np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2
            offsets = centres[:, None] - np.array([p, q])
            x, y = (np.maximum(np.abs(part) - 0.5, 0) for part in (offsets.real, offsets.imag))
            if (_to_line(corners, p, q) < reach).any() or (np.hypot(x, y) < reach).any():
                return True
        return False

    def _in_cells(self, point: Point) -> complex:
        x, y, yaw = self.site.origin
        local = Pose(0.0, 0.0, -yaw).compose(Pose(point[0] - x, point[1] - y))
        return complex(local.x, local.y) / self.site.resolution

    def _pieces(
        self, start: complex, end: complex, reach: float, edge: bool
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
            window = self.site.blocked[np.ix_(rows % height, columns % width)]
            row, column = np.nonzero(np.where(inside, window, edge))
            yield p, q, columns[column] + 0.5 + 1j * (rows[row] + 0.5)


def _to_line(points: NDArray[np.complex128], a: complex, b: complex) -> NDArray[np.float64]:
    along = ((points - a) / (b - a)).real.clip(0, 1) if a != b else 0.0
    return np.abs(points - a - along * (b - a))
