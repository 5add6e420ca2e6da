"""The searches in their order: first the fewest hubs, then the least travel.

Effort is counted in nodes and rounds, not in seconds, so the same problem gives the same plan
unless the deadline cuts in.
"""

import dataclasses
import math

import numpy as np

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.plane.branch import BranchResult, branch, is_hopeless
from bridge_planner.solvers.plane.exchange import MAX_CELLS, improve
from bridge_planner.solvers.plane.graphs import outlook, standing_bridge
from bridge_planner.solvers.plane.march import march
from bridge_planner.solvers.plane.task import Bridge, PlaneTask

_SMALL_FLEET = 8
_SMALL_FLEET_WIDTH = 400
"""In a small fleet this many nodes a level are nearly always all there are."""
_QUICK_FLEET = 30
"""Up to here branch and bound does most of the work, and the other searches just start it."""
_MAX_MARCH_CELLS = 25_000_000
"""Above this many robots times hubs, marching is too slow to be spent on travel alone."""
_MAX_HUB_COUNTS = 20
"""Branch and bound is tried on no more hub counts than this."""
_MAX_ROOT_FLEET = 200
"""Up to here, the other hub counts are still ruled out where the root's bound is enough."""


def is_proved(travel: float, bound: float) -> bool:
    return bound >= travel * (1 - 1e-4) - 1e-5


class PlaneSearch:
    """One task's searches. `fewest` is a number of hubs that no bridge can undercut."""

    def __init__(self, task: PlaneTask, fewest: int, deadline: Deadline) -> None:
        self._task, self._fewest, self._deadline = task, fewest, deadline
        self._fleet = len(task.homes)

    def fewest_hubs(self, best: Bridge | None) -> tuple[Bridge | None, bool]:
        """A bridge with as few hubs as can be found, and whether it is proved that none has fewer.

        No bridge, with a proof, means that none exists.
        """
        task, deadline = self._task, self._deadline
        if self._fewer_than(best) < self._fewest:
            return best, True
        best = standing_bridge(task, self._fewer_than(best), deadline.share(0.5)) or best
        if not best and self._fleet * self._fewest <= MAX_CELLS and is_hopeless(task, self._fewest):
            return None, True
        guide = outlook(task, deadline)
        if guide and guide.fewest_hubs > self._fewer_than(best):
            return best, True
        fewest = max(self._fewest, int(guide.fewest_hubs) if guide else 0)
        for route in (None, guide) if guide else (None,):
            if self._fewer_than(best) >= fewest:
                best = march(task, self._fewer_than(best), deadline, route) or best
        while best and best.hubs > fewest and (shorter := self._drop_a_hub(best)):
            best = shorter
        counts = range(fewest, self._fewer_than(best) + 1)
        proved = True
        for hubs in counts[:_MAX_HUB_COUNTS]:
            bridge, bound = self._branch(task, hubs, math.inf, effort=1 / math.sqrt(len(counts)))
            if bridge:
                return bridge, proved
            proved &= bound == math.inf
        return best, proved and all(
            self._fleet <= _MAX_ROOT_FLEET
            and self._branch(task, hubs, math.inf, effort=0).bound == math.inf
            for hubs in counts[_MAX_HUB_COUNTS:]
        )

    def least_travel(self, start: Bridge) -> tuple[Bridge, float]:
        """The best bridge found with no more hubs than `start`, and a bound for its hub count."""
        return self._descend(self._task, start, effort=1)

    def least_total(self, start: Bridge, cap: float) -> Bridge:
        """The least total travel that can be found with no trip above `cap`."""
        task = dataclasses.replace(self._task.capped(cap), longest=False)
        return self._descend(task, start, effort=0.3)[0]

    def least_limit(self, start: Bridge) -> tuple[Bridge, bool]:
        """The bridge of least travel found with any number of hubs, and whether it is proved."""
        task = self._task
        best = self._refine(task, self._squeeze(task, start, self._fleet))
        best = min(start, best, key=task.travel)
        counts = range(self._fewest, self._fleet + 1)
        bound = math.inf if len(counts) <= _MAX_HUB_COUNTS else 0.0
        for hubs in counts if bound else ():
            cutoff = _cutoff(task.travel(best))
            bridge, others = self._branch(task, hubs, cutoff, effort=1 / len(counts))
            best, bound = min(best, bridge or best, key=task.travel), min(bound, cutoff, others)
        return best, is_proved(task.travel(best), bound)

    def _fewer_than(self, best: Bridge | None) -> int:
        return best.hubs - 1 if best else self._fleet

    def _drop_a_hub(self, bridge: Bridge) -> Bridge | None:
        chain = np.concatenate(([0], bridge.places, [self._task.target]))
        spare = np.argsort(np.abs(chain[2:] - chain[:-2]), kind="stable")[:6]
        orders = np.array([np.delete(bridge.order, hub) for hub in spare])
        return improve(self._task, orders, self._deadline, rounds=2)

    def _descend(self, task: PlaneTask, best: Bridge, effort: float) -> tuple[Bridge, float]:
        hubs, root = best.hubs, 0.0
        if self._fleet > _QUICK_FLEET:
            # The rest may take all the time there is, so secure a first gain and a bound.
            best = task.best(best, improve(task, best.order[None], self._deadline, 0)) or best
            root = self._branch(task, hubs, math.inf, effort=0).bound
        if is_proved(task.travel(best), root):
            return best, min(root, task.travel(best))
        marched = self._squeeze(task, best, hubs)
        if marched.hubs < hubs:
            return self._descend(task, marched, effort)
        best = self._refine(task, best, marched)
        cutoff = _cutoff(task.travel(best))
        bridge, bound = self._branch(task, hubs, cutoff, effort)
        best = task.best(best, bridge) or best
        return best, min(max(root, bound), cutoff, task.travel(best))

    def _refine(self, task: PlaneTask, *starts: Bridge) -> Bridge:
        orders = np.array([start.order for start in starts])
        rounds = 2 if self._fleet <= _QUICK_FLEET else 25
        return task.best(*starts, improve(task, orders, self._deadline, rounds)) or starts[0]

    def _squeeze(self, task: PlaneTask, best: Bridge, most_hubs: int) -> Bridge:
        """Bisect the objective's limit, marching under each value."""
        if self._fleet * best.hubs > _MAX_MARCH_CELLS:
            return best
        any_count = most_hubs > best.hubs
        if not task.longest and not any_count:
            # A march already ranks by total travel; a limit would only hem it in.
            return march(task, most_hubs, self._deadline) or best
        fails = 0.0
        for _ in range(3 if self._fleet <= _QUICK_FLEET else 7):
            limit = (fails + task.travel(best)) / 2
            tighter = task.capped(limit)
            if not task.longest:
                tighter = dataclasses.replace(tighter, total=limit)
            bridge = march(tighter, most_hubs, self._deadline)
            if not bridge and any_count and (guide := outlook(tighter, self._deadline)):
                bridge = march(tighter, most_hubs, self._deadline, guide)
            best, fails = (bridge, fails) if bridge else (best, limit)
        return best

    def _branch(self, task: PlaneTask, hubs: int, cutoff: float, effort: float) -> BranchResult:
        cells = self._fleet * hubs
        if cells > MAX_CELLS or self._deadline.expired:
            return BranchResult(None, 0.0)
        # Each of `hubs` levels solves chains of up to `hubs` robots, and lists each child's cells.
        width = min(int(effort * 4000 / hubs**2), 4_000_000 // (cells * self._fleet))
        if self._fleet <= _SMALL_FLEET:
            width = _SMALL_FLEET_WIDTH
        return branch(task, hubs, cutoff, width, self._deadline)


def _cutoff(travel: float) -> float:
    """Only a bridge below this is worth finding."""
    return max(0.0, travel * (1 - 1e-5) - 1e-6)
