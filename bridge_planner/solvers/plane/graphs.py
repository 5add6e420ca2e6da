"""Who can link with whom: as the robots stand, and if each drove as far as it may."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.plane.chain import Points
from bridge_planner.solvers.plane.interior import Array
from bridge_planner.solvers.plane.task import Bridge, PlaneTask
from bridge_planner.solvers.segment import SLACK

_MAX_PAIRS = 600_000
_MAX_ROBOTS = 20_000


def standing_bridge(task: PlaneTask, most_hubs: int, deadline: Deadline) -> Bridge | None:
    """The bridge of fewest hubs that the robots form without moving, by breadth-first search."""
    homes, robots = np.unique(task.homes, return_index=True)
    reach = task.link + SLACK / 2
    parent = np.full(len(homes), -1)
    front = np.flatnonzero(np.abs(homes) <= reach)
    unseen = np.abs(homes) > reach
    xs, xy = homes.real.copy(), _coordinates(homes)
    to_target = np.abs(homes - task.target)
    for links_left in range(most_hubs, 0, -1):
        front = front[to_target[front] <= links_left * reach]
        if not len(front):
            break
        if to_target[front].min() <= reach:
            chain = [front[to_target[front].argmin()]]
            while parent[chain[-1]] >= 0:
                chain.append(parent[chain[-1]])
            return task.bridge(robots[chain[::-1]], homes[chain[::-1]])
        if deadline.expired:
            break
        first, last = np.searchsorted(xs, (xs[front[0]] - 2 * reach, xs[front[-1]] + 2 * reach))
        near = first + np.flatnonzero(unseen[first:last])
        distance, nearest = cKDTree(xy[front]).query(xy[near], distance_upper_bound=reach)
        linked = np.isfinite(distance)
        parent[near[linked]] = front[nearest[linked]]
        front = near[linked]
        unseen[front] = False
    return None


@dataclass(frozen=True)
class Outlook:
    """What follows if any two robots link whenever their limits would let them meet.

    Attributes:
        fewest_hubs: No bridge has fewer. Infinite if it is proved that there is none.
        aim: For each robot, the next stop on its way to the target, round gaps in the fleet.
        beyond: How far it is from that stop to the target.
    """

    fewest_hubs: float
    aim: Points
    beyond: Array


def outlook(task: PlaneTask, deadline: Deadline) -> Outlook | None:
    """None where the fleet has too many pairs to list, or there is no time to list them."""
    count = len(task.homes)
    if count > _MAX_ROBOTS or deadline.expired:
        return None
    points = np.append(task.homes, (0, task.target))
    limits = np.append(task.limits, (0, 0))
    source, target = count, count + 1
    tree, radius = cKDTree(_coordinates(points)), task.link + 2 * limits.max() + 4 * SLACK
    if tree.count_neighbors(tree, radius) > 2 * _MAX_PAIRS:
        return None
    a, b = tree.query_pairs(radius, output_type="ndarray").T
    length = np.abs(points[a] - points[b])
    gap = np.maximum(0, length - task.link - 3 * SLACK)
    kept = gap <= limits[a] + limits[b]
    a, b, length, gap = a[kept], b[kept], length[kept], gap[kept]

    def from_target(weights: Array) -> tuple[Array, Array]:
        graph = coo_matrix((weights, (a, b)), shape=(count + 2, count + 2)).tocsr()
        return dijkstra(graph, directed=False, indices=target, return_predecessors=True)

    hubs = from_target(np.ones(len(a)))[0][source] - 1
    # A trip can narrow two gaps at once. To the graph, a weight of 0 would mean no link.
    if from_target(gap + 1e-300)[0][source] / 2 > task.total + SLACK:
        hubs = np.inf
    way, onward = from_target(length + gap + task.link / 10)
    onward = np.where(onward < 0, np.arange(count + 2), onward)[:count]
    return Outlook(hubs, points[onward], way[onward])


def _coordinates(points: Points) -> Array:
    return np.column_stack((points.real, points.imag))
