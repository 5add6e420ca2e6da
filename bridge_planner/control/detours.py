"""The shortest way round standing robots on open ground, where there is no map to search."""

import math

import numpy as np
from scipy.sparse.csgraph import dijkstra

from bridge_planner.control.steering import Array
from bridge_planner.geometry import Point

_SIDES = 16
_ANGLES = np.arange(_SIDES) * math.tau / _SIDES
_CORNERS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) / math.cos(math.pi / _SIDES) * 1.001

_MOST_DISCS = 30
"""The search is cubic in the discs that it heeds. Any further ones are met on a later search."""


def distances_to_legs(points: Array, starts: Array, ends: Array) -> Array:
    """The distance from each leg (rows) to each point (columns)."""
    legs = ends - starts
    dx, dy = (points[None, :, axis] - starts[:, None, axis] for axis in (0, 1))
    lengths = np.maximum((legs**2).sum(axis=1), 1e-18)[:, None]
    share = np.clip((dx * legs[:, :1] + dy * legs[:, 1:]) / lengths, 0, 1)
    return np.hypot(dx - share * legs[:, :1], dy - share * legs[:, 1:])


def distances_to_route(points: Array, route: Array) -> Array:
    return distances_to_legs(points, route[:-1], route[1:]).min(axis=0)


def find_detour(
    start: Point, goal: Point, centres: Array, radius: float
) -> tuple[Point, ...] | None:
    """A route from start to goal that keeps `radius` from the centres; None if there is none.

    Only discs that have been found in the way enter the visibility graph. A disc that holds the
    start or the goal shrinks until it does not.
    """
    route = np.array([start, goal], float)
    nearest_end = np.linalg.norm(centres[:, None] - route, axis=2).min(axis=1)
    radii = np.minimum(radius, nearest_end - 1e-6)
    heeded = np.zeros(len(centres), bool)
    while True:
        met = np.flatnonzero((distances_to_route(centres, route) < radii) & ~heeded)
        room = _MOST_DISCS - int(heeded.sum())
        if not len(met) or not room:
            return tuple((x, y) for x, y in route.tolist())
        heeded[met[np.argsort(np.hypot(*(centres[met] - start).T))][:room]] = True
        found = _search(route[[0, -1]], centres[heeded], radii[heeded], radius)
        if found is None:
            return None
        route = found


def _search(ends: Array, centres: Array, radii: Array, radius: float) -> Array | None:
    corners = (centres[:, None] + radius * _CORNERS).reshape(-1, 2)
    outside = (np.linalg.norm(corners[:, None] - centres, axis=2) >= radii).all(axis=1)
    normals = np.vstack([np.zeros((2, 2)), np.tile(_CORNERS, (len(centres), 1))[outside]])
    nodes = np.vstack([ends, corners[outside]])
    first, second = np.triu_indices(len(nodes), 1)
    legs = nodes[second] - nodes[first]
    lengths = np.hypot(*legs.T) + 1e-9
    # A shortest route only grazes a corner, which rules out most legs between two of them.
    steepest = np.maximum(*(np.abs((legs * normals[end]).sum(axis=1)) for end in (first, second)))
    kept = np.flatnonzero((first < 2) | (steepest <= 0.21 * lengths))
    kept = kept[
        (distances_to_legs(centres, nodes[first[kept]], nodes[second[kept]]) >= radii).all(1)
    ]
    graph = np.zeros((len(nodes), len(nodes)))
    graph[first[kept], second[kept]] = lengths[kept]
    travel, towards_goal = dijkstra(graph, directed=False, indices=1, return_predecessors=True)
    if math.isinf(travel[0]):
        return None
    path = [0]
    while path[-1] != 1:
        path.append(towards_goal[path[-1]])
    return nodes[path]
