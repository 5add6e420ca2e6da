"""A map's blocked cells as shapes: an outline to steer by, and boxes for Gazebo."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bridge_planner.geometry import Pose
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Floats


class Box(NamedTuple):
    """`length` runs along the centre's heading."""

    centre: Pose
    length: float
    width: float


def outline(site: SiteMap, spacing: float) -> Floats:
    """Points along every edge between free floor and a wall or the map's rim."""
    walls = np.pad(site.blocked, 1, constant_values=True)
    shares = np.linspace(0, 1, min(math.ceil(site.resolution / spacing), 20) + 1)
    parts = []
    for axis, direction in ((0, 1), (1, 1j)):
        rows, columns = np.nonzero(np.diff(walls, axis=axis))
        parts.append(((columns + 1j * rows)[:, None] + direction * (shares - 1)).ravel())
    local = np.unique(np.concatenate(parts)) * site.resolution
    points = local * np.exp(1j * site.origin.yaw) + complex(*site.origin.position)
    return np.column_stack([points.real, points.imag])


def boxes(site: SiteMap) -> Iterator[Box]:
    """Boxes that cover exactly the blocked cells. Each is grown as far as it goes."""
    walls, uncovered, cell = site.blocked, site.blocked.copy(), site.resolution
    for row in range(len(walls)):
        edges = np.flatnonzero(np.diff(uncovered[row], prepend=False, append=False))
        for left, right in edges.reshape(-1, 2).tolist():
            if not uncovered[row, left:right].any():
                continue
            top = row + 1
            while top < len(walls) and walls[top, left:right].all():
                top += 1
            while right < walls.shape[1] and walls[row:top, right].all():
                right += 1
            uncovered[row:top, left:right] = False
            centre = site.origin.compose(Pose((left + right) * cell / 2, (row + top) * cell / 2))
            yield Box(centre, (right - left) * cell, (top - row) * cell)
