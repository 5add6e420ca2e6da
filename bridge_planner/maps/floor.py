"""The part of a map where robots of one size can drive. Points are as in Obstacles."""

import numpy as np
from scipy.spatial import cKDTree

from bridge_planner.errors import BadInput
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Flags, Floats, Points
from bridge_planner.maps.obstacles import MAX_EXACT_CELLS, Obstacles
from bridge_planner.maps.rays import HALF_DIAGONAL, Barrier

ROOM = 0.25
"""How far from its goal a robot may stop: Nav2's default tolerance."""


class Floor(Obstacles):
    """A map's blocked cells, as robots of one radius meet them.

    Attributes:
        tight: The cells whose centre is nearer to a wall than the radius. Routes keep out of them.
    """

    def __init__(self, site: SiteMap, radius: float) -> None:
        super().__init__(site.blocked, site.resolution, max(radius, ROOM))
        if radius > MAX_EXACT_CELLS * self.cell:
            raise BadInput(
                f"robot_radius is {radius:g} m, more than {MAX_EXACT_CELLS} cells of the map; "
                "check its unit, or use a coarser map"
            )
        self.radius = radius
        least = max(radius * (1 - 1e-6) / self.cell, 0.25)
        self.tight: Flags = self.distance < np.float32(least)
        self._driving = Barrier(self.distance, least, least + HALF_DIAGONAL)

    def safe_drive(self, points: Points) -> Floats:
        """A line is drivable if it is shorter than the sum of these for its two ends."""
        distance = self.distance[self.cells_of(points)] - HALF_DIAGONAL
        squares = np.maximum(distance, 0) ** 2 - self._driving.spread**2
        return np.where(squares > 0, np.sqrt(np.abs(squares)) * self.cell, -np.inf)

    def drivable(self, starts: Points, ends: Points) -> Flags:
        """Whether each line keeps out of the tight cells."""
        return self._clear(self._driving, starts, ends)


def pairs(points: Points) -> Floats:
    """Complex numbers as rows of (x, y)."""
    return np.ascontiguousarray(points, complex).view(float).reshape(-1, 2)


def tree_of(points: Points) -> cKDTree:
    return cKDTree(pairs(points), balanced_tree=False, compact_nodes=False)
