"""What no network can beat. These ignore walls, so they hold on maps too."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network.task import NetworkTask, links_over
from bridge_planner.solvers.plane.branch import least_largest, least_sum
from bridge_planner.solvers.plane.exchange import MAX_CELLS
from bridge_planner.solvers.plane.interior import Array
from bridge_planner.solvers.segment import SLACK

MAX_HUBS = 300
"""A network that is proved to need more is not searched for."""

_STEINER_RATIO = 0.824
"""No tree is shorter than this share of the spanning tree (Chung and Graham, 1985)."""


def fewest_in_a_tree(task: NetworkTask) -> int:
    """A number of hubs that no tree can undercut."""
    distances = np.abs(task.terminals[:, None] - task.terminals)
    # To the graph, a length of 0 would mean no link.
    spanning = (minimum_spanning_tree(distances + 1).data - 1).sum()
    by_length = links_over(spanning * _STEINER_RATIO, task.link) - (task.first_hub - 1)
    return int(max(0, by_length, links_over(distances[0], task.link).max() - 1))


def fewest_hubs(task: NetworkTask) -> int:
    """With redundancy, each target needs two chains that share no hub, by Menger's theorem."""
    if not task.redundant:
        return fewest_in_a_tree(task)
    spans = np.abs(task.terminals[1:] - task.terminals[0]).tolist()
    return max(fewest_in_a_tree(task), *(_two_chains(task, span) for span in spans))


def _two_chains(task: NetworkTask, span: float) -> int:
    """Two chains of the fewest hubs need room for their first hubs to stand apart."""
    link, hubs = task.link, int(links_over(np.array(span), task.link)) - 1
    if hubs <= 0:
        return 0
    room = (hubs + 1) * link - span
    if not task.on_segment:
        along = (span + (link - hubs * link) * (link + hubs * link) / span) / 2
        room = max(room, 2 * math.sqrt(max(0.0, link**2 - max(along, 0.0) ** 2)))
    return 2 * hubs + (room < 0.99 * task.gap)


def is_hopeless(task: NetworkTask) -> bool:
    """Whether it is proved that the limits allow no network."""
    totals = (least_sum(trips) for trips in _ring_trips(task))
    return any(total == math.inf or total > task.total + 1000 * SLACK for total in totals)


def least_travel(task: NetworkTask, deadline: Deadline) -> float:
    """A bound on the objective's travel, for a task that has a network."""
    each = (
        least_largest(it, deadline) if task.longest else least_sum(it) for it in _ring_trips(task)
    )
    return max(each, default=0.0)


def _ring_trips(task: NetworkTask) -> Iterator[Array]:
    """[robot, ring] round each terminal. With redundancy, each ring holds two hubs."""
    rings = (links_over(np.abs(task.terminals - task.terminals[0]), task.link) - 1).astype(int)
    rings[0] = rings.max()
    for end, count in zip(task.terminals.tolist(), rings.tolist(), strict=True):
        if 0 < count * len(task.homes) * task.first_hub <= 4 * MAX_CELLS:
            yield task.ring_trips(count, end).repeat(1 + task.redundant, axis=1)
