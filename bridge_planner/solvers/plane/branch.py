"""Branch and bound over which robot takes which slot, for one hub count.

A node fills some slots. Its bound is the cone programme of those robots, with a slot that is still
open counted as one more link, plus an assignment of the open slots at their least trips. Nodes are
taken a level at a time, so that they share one cone solve. Where a level is too wide, only its
best nodes go on, and the bounds of the others become the bound of the answer.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.plane.chain import place_chains
from bridge_planner.solvers.plane.interior import Array
from bridge_planner.solvers.plane.task import Bridge, Orders, PlaneTask
from bridge_planner.solvers.segment import SLACK

_FEW = 12
"""So few nodes are not worth a cone solve of their own."""


class BranchResult(NamedTuple):
    """The best bridge found, and a bound on all others below the cutoff: infinite if none is."""

    bridge: Bridge | None
    bound: float


class _Nodes(NamedTuple):
    """One row each: the filled slots' robots, and bounds on their travel and on the rest's."""

    robots: Orders
    filled: Array
    rest: Array
    allowed: NDArray[np.bool_]

    def take(self, rows: Orders | NDArray[np.bool_]) -> "_Nodes":
        return _Nodes(self.robots[rows], self.filled[rows], self.rest[rows], self.allowed[rows])


def branch(
    task: PlaneTask, hubs: int, cutoff: float, width: int, deadline: Deadline
) -> BranchResult:
    """Look for a bridge of exactly `hubs` hubs that travels less than `cutoff`.

    At most `width` nodes go on from each level. A width of 0 gives the root's bound alone.
    """
    most = task.limits.max() if task.longest else min(task.total, task.limits.sum())
    cutoff = min(cutoff, most + 2 * SLACK)
    task = task.capped(cutoff)
    least = task.least_trips(hubs)
    total = least_sum(least)
    if total > task.total + SLACK:
        return BranchResult(None, math.inf)
    root = least_largest(least, deadline) if task.longest and total < math.inf else total
    if root >= cutoff:
        return BranchResult(None, math.inf)
    if width == 0:
        return BranchResult(None, root)
    bridge, bound = _Tree(task, least, cutoff, deadline).search(width)
    return BranchResult(bridge, max(root, bound))


def is_hopeless(task: PlaneTask, fewest: int) -> bool:
    """Whether the rings round an end prove that no number of hubs makes a bridge."""
    totals = (least_sum(task.ring_trips(fewest, end)) for end in (0.0, task.target))
    return any(total == math.inf or total > task.total + fewest * SLACK for total in totals)


class _Tree:
    def __init__(self, task: PlaneTask, least: Array, cutoff: float, deadline: Deadline) -> None:
        self.task, self.cutoff, self.deadline = task, cutoff, deadline
        self.robots = np.flatnonzero(np.isfinite(least).any(axis=1))
        self.homes, self.limits = task.homes[self.robots], task.limits[self.robots]
        self.least = least[self.robots]
        self.hubs = least.shape[1]
        self.join = np.maximum if task.longest else np.add
        # Robots that are alike in every way are only ever taken in one order.
        self.twin = np.full(len(self.robots), -1)
        seen: dict[tuple[complex, float], int] = {}
        for robot, key in enumerate(zip(self.homes, self.limits, strict=True)):
            self.twin[robot], seen[key] = seen.get(key, -1), robot

    def search(self, width: int) -> BranchResult:
        allowed = np.isfinite(self.least)[None]
        nodes = _Nodes(np.zeros((1, 0), np.intp), np.zeros(1), np.zeros(1), allowed)
        slots: list[int] = []
        dropped = math.inf
        while len(slots) < self.hubs:
            if self.deadline.expired:
                return BranchResult(None, 0.0)
            slots.append(self._next_slot(nodes, slots))
            nodes, guess = self._children(nodes, slots)
            nodes, dropped = self._trim(nodes, guess, 2 * width, dropped)
            nodes = self._assign_rest(nodes, slots)
            if len(nodes.robots) > _FEW and len(slots) < self.hubs:
                nodes = self._tighten(nodes, slots)
                nodes, dropped = self._trim(nodes, self._bounds(nodes), width, dropped)
            if not len(nodes.robots):
                return BranchResult(None, dropped)
        orders = self.robots[nodes.robots[:, np.argsort(slots)]]
        placed = self.task.place(orders, self.deadline, self.cutoff)
        row = np.where(placed.excess <= SLACK, placed.travel, placed.merit).argmin()
        bound = placed.bound[placed.bound < self.cutoff].min(initial=dropped)
        return BranchResult(self.task.bridge(orders[row], placed.places[row]), float(bound))

    def _bounds(self, nodes: _Nodes) -> Array:
        return self.join(nodes.filled, nodes.rest)

    def _trim(self, nodes: _Nodes, rank: Array, width: int, dropped: float) -> tuple[_Nodes, float]:
        ranked = np.argsort(rank, kind="stable")
        return nodes.take(ranked[:width]), self._bounds(nodes)[ranked[width:]].min(initial=dropped)

    def _next_slot(self, nodes: _Nodes, slots: list[int]) -> int:
        """The open slot whose best few candidates drive furthest: it raises the bounds soonest."""
        trips = np.where(nodes.allowed, self.least, self.cutoff)
        strain = np.sort(trips, axis=1)[:, :4].mean(axis=(0, 1))
        strain[slots] = -1
        return int(strain.argmax())

    def _children(self, nodes: _Nodes, slots: list[int]) -> tuple[_Nodes, Array]:
        """Fill the last of `slots` in every way. Also guess each child's travel."""
        link, slot = self.task.link, slots[-1]
        parents, robots = np.nonzero(nodes.allowed[:, :, slot])
        twins = self.twin[robots]
        in_turn = (twins < 0) | (nodes.robots[parents] == twins[:, None]).any(axis=1)
        parents, robots = parents[in_turn], robots[in_turn]
        earlier, own = nodes.robots[parents], self.least[robots, slot]

        links = np.abs(np.arange(self.hubs) - slot) * link
        gaps = np.abs(self.homes[earlier] - self.homes[robots, None]) - links[slots[:-1]]
        gap = gaps.max(axis=1, initial=0)
        filled = self.join(nodes.filled[parents], own)
        filled = np.maximum(filled, gap / 2 if self.task.longest else gap)

        apart = np.abs(self.homes - self.homes[robots, None]) - self.limits
        apart -= self.limits[robots, None] + 3 * SLACK
        apart[np.arange(len(robots)), robots] = np.inf
        allowed = nodes.allowed[parents] & (apart[:, :, None] <= links)
        allowed[:, :, slot] = False
        cheapest = np.where(allowed, self.least, np.inf).min(axis=1)
        cheapest[:, slots] = 0
        rest = self.join.reduce(cheapest, axis=1)

        children = _Nodes(np.column_stack((earlier, robots)), filled, rest, allowed)
        guess = self._bounds(children) + np.maximum(gap - own, 0) / 2
        hopeful = self._bounds(children) < self.cutoff
        return children.take(hopeful), guess[hopeful]

    def _assign_rest(self, nodes: _Nodes, slots: list[int]) -> _Nodes:
        """No robot can fill two of the open slots."""
        costs = np.delete(np.where(nodes.allowed, self.least, np.inf), slots, axis=2)
        rest = np.array([least_sum(cost) for cost in costs])
        if not self.task.longest:
            return nodes._replace(rest=rest).take(nodes.filled + rest < self.cutoff)
        total = rest + self.least[nodes.robots, slots].sum(axis=1)
        return nodes.take(np.isfinite(total) & (total <= self.task.total + SLACK))

    def _tighten(self, nodes: _Nodes, slots: list[int]) -> _Nodes:
        task, robots = self.task, nodes.robots[:, np.argsort(slots)]
        placed = place_chains(
            self.homes[robots],
            task.target,
            np.diff(sorted(slots), prepend=-1, append=self.hubs) * task.link,
            self.limits[robots],
            task.total if task.longest else math.inf,
            longest=task.longest,
            deadline=self.deadline,
            precision=1e-3,
            cutoff=self.cutoff if task.longest else self.cutoff - nodes.rest,
        )
        nodes = nodes._replace(filled=np.maximum(nodes.filled, placed.bound))
        return nodes.take(self._bounds(nodes) < self.cutoff)


def least_sum(costs: Array) -> float:
    """The least cost of a different robot (row) in each slot (column); infinite if none fits."""
    try:
        return float(costs[linear_sum_assignment(costs)].sum())
    except ValueError:
        return math.inf


def least_largest(costs: Array, deadline: Deadline) -> float:
    """A bound on the largest cost in any assignment; the least such cost, given the time."""
    levels = np.unique(costs[np.isfinite(costs) & (costs >= costs.min(axis=0).max())])
    low, high, middle = 0, len(levels) - 1, 0
    while low < high and not deadline.expired:
        if least_sum(np.where(costs <= levels[middle], 0, np.inf)) == 0:
            high = middle
        else:
            low = middle + 1
        middle = (low + high) // 2
    return float(levels[low])
