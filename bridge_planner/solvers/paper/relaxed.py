"""The relaxation of section 2.1: a robot that may drive d may stand anywhere in [x - d, x + d]."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge_planner.geometry import up_to_millimetre
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline, OutOfTime
from bridge_planner.solvers.segment import SLACK, Segment, fewest_hubs

OUT_OF_REACH = "No bridge on the segment keeps every robot within its limit."


class RelaxedChain(NamedTuple):
    """Hubs from source to target: the robots' indices in the problem, and where they stand."""

    robots: NDArray[np.intp]
    along: NDArray[np.float64]


class Relaxed:
    """The pruned robots, the paper's P', from left to right.

    Attributes:
        robots: Their indices in the problem.
        low, high: The part of the segment on which each may stand.
        most_hubs: No bridge needs more (Lemma 4).
    """

    def __init__(self, segment: Segment, limits: NDArray[np.float64]) -> None:
        self.segment = segment
        x, length = segment.x, segment.length
        distance = np.maximum(np.abs(segment.y), np.maximum(-x, x - length))
        kept = np.flatnonzero(distance <= limits + SLACK)
        self.robots = kept[np.argsort(x[kept], kind="stable")]
        x, limits = x[self.robots], limits[self.robots]
        self.low = np.clip(x - limits, 0, length)
        self.high = np.clip(x + limits, 0, length)
        self.most_hubs = min(len(kept), 2 * fewest_hubs(segment.problem))


def limits_differ(problem: Problem) -> bool:
    """Whether the ordering property, and with it both theorems, may fail."""
    limits = problem.limits
    return bool(limits.min() < limits.max())


def limit_too_small(problem: Problem, limit: str, needed: float | None) -> Plan:
    reason = f"No bridge on the segment keeps within {limit} {getattr(problem, limit):.10g} m"
    if needed is not None:
        reason += f"; with {up_to_millimetre(needed):.3f} m the paper's method gives a plan"
    return Plan(status="infeasible", reason=f"{reason}.", needed=needed)


def poll(deadline: Deadline) -> None:
    if deadline.expired:
        raise OutOfTime


def fewest_relaxed(
    fleet: Relaxed, deadline: Deadline, most: float = math.inf
) -> RelaxedChain | None:
    """Equations 1 to 4: the bridge of fewest hubs, each as far right as it can go.

    Row k of OPT(k, i) never falls as i grows, so it is kept as its steps: the robots at which it
    rises, and where each of them stands. A place is stored less k * r, which keeps a long run of
    taut links free of rounding.
    """
    link, length = fleet.segment.link, fleet.segment.length
    lowest_onward = np.minimum.accumulate(fleet.low[::-1])[::-1]
    furthest_so_far = fleet.high >= np.maximum.accumulate(fleet.high)
    steps, places = np.array([-1]), np.array([0.0])
    rows = []
    for k in range(1, int(min(most, fleet.most_hubs)) + 1):
        poll(deadline)
        end = np.searchsorted(lowest_onward, places[-1] + k * link + SLACK, "right")
        robots = np.arange(steps[0] + 1, end)
        reach = places[np.searchsorted(steps, robots) - 1]
        high = fleet.high[robots] - k * link
        connects = (fleet.low[robots] - k * link <= reach + SLACK) & (high > reach - link)
        row = np.maximum.accumulate(np.where(connects, np.minimum(high, reach), -np.inf))
        rises = np.flatnonzero(row > np.concatenate(([-np.inf], row[:-1])))
        if not len(rises):
            return None
        # No robot up to one that stands at its own right end can pass it: drop their columns.
        settled = np.flatnonzero((row[rises] == high[rises]) & furthest_so_far[robots[rises]])
        rises = rises[settled[-1] if len(settled) else 0 :]
        steps, places = robots[rises], row[rises]
        rows.append((steps, places))
        if places[-1] + (k + 1) * link + SLACK >= length:
            return _trace(fleet, rows)
    return None


def _trace(
    fleet: Relaxed, rows: list[tuple[NDArray[np.intp], NDArray[np.float64]]]
) -> RelaxedChain:
    robots, along = np.zeros(len(rows), np.intp), np.zeros(len(rows))
    after = len(fleet.robots)
    for k, (steps, places) in reversed(list(enumerate(rows))):
        step = np.searchsorted(steps, after) - 1
        robots[k] = after = steps[step]
        along[k] = places[step] + (k + 1) * fleet.segment.link
    return RelaxedChain(fleet.robots[robots], along)
