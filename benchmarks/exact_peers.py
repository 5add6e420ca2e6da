"""What a user would otherwise write: MaxDist for HiGHS, and SumDist for SCIP.

All take a problem along the x axis that n* hubs can bridge, and are told so. They return the
objective's value, or None if the time runs out first.
"""

import time

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_matrix

from bridge_planner import Problem
from bridge_planner.solvers.segment import fewest_hubs

MAX_BINARIES = 2_000_000


def highs_bisected(problem: Problem, seconds: float) -> float | None:
    """Bisect the cap to 1 mm, from 0 to max_travel, over a MILP that assigns robots to slots."""
    return _bisect(problem, 0.0, np.inf, time.process_time() + seconds)


def highs_bracketed(problem: Problem, seconds: float) -> float | None:
    """The same, helped as the exact solver helps itself: the cap climbs from a lower bound.

    The bound is the worst slot's nearest robot. Where that is the answer, one MILP settles it.
    """
    end = time.process_time() + seconds
    x, y = problem.positions.T
    windows = zip(*_slot_windows(problem), strict=True)
    low = max(float(np.hypot(x - x.clip(first, last), y).min()) for first, last in windows)
    return _bisect(problem, low, problem.link_length / 8, end)


def _bisect(problem: Problem, low: float, stride: float, end: float) -> float | None:
    high = problem.max_travel
    cap = low or high / 2
    while high - low > 1e-3:
        longest = _highs_within(problem, cap, end - time.process_time())
        if longest is None:
            return None
        if longest == np.inf:
            low, stride = cap, 2 * stride
        high = min(high, longest)
        cap = min(low + stride, (low + high) / 2)
    return high


def _slot_windows(problem: Problem) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Where each hub can stand, given the links that come before it and after it."""
    slots = np.arange(1.0, fewest_hubs(problem) + 1)
    return problem.span - slots[::-1] * problem.link_length, slots * problem.link_length


def _highs_within(problem: Problem, cap: float, seconds: float) -> float | None:
    """The longest trip of some plan within the cap; infinite if there is none.

    There is a binary only for each robot and slot whose reach and window overlap, and no big M.
    """
    if seconds <= 0:
        return None
    first, last = _slot_windows(problem)
    x, y = problem.positions[np.abs(problem.positions[:, 1]) <= cap].T
    half = np.sqrt(cap * cap - y * y) + 1e-9
    start, stop = last.searchsorted(x - half), first.searchsorted(x + half, side="right")
    counts = np.maximum(stop - start, 0)
    if counts.sum() > MAX_BINARIES:
        raise MemoryError(f"the model would have {counts.sum():,} binaries")
    robot = np.repeat(np.arange(len(x)), counts)
    slot = np.arange(len(robot)) - np.repeat(counts.cumsum() - counts - start, counts)
    hubs, pairs = len(first), len(robot)
    # Positions count from the start of their window, which keeps the coefficients small.
    width = last[0] - first[0]
    low = np.maximum((x - half)[robot] - first[slot], 0)
    high = np.minimum((x + half)[robot] - first[slot], width)
    pair, hub, one = np.arange(pairs), np.arange(hubs), np.ones(pairs)

    def rows(count: int, least: float, most: float, *terms: tuple) -> LinearConstraint:
        row, column, value = map(np.concatenate, zip(*terms, strict=True))
        matrix = coo_matrix((value, (row, column)), (count, pairs + hubs))
        return LinearConstraint(matrix, least, most)

    position = (hub, pairs + hub, np.ones(hubs))
    following = (hub[:-1], pairs + hub[1:], -np.ones(hubs - 1))
    constraints = [
        rows(hubs, 1, 1, (slot, pair, one)),
        rows(len(x), 0, 1, (robot, pair, one)),
        rows(hubs, 0, np.inf, position, (slot, pair, -low)),
        rows(hubs, -np.inf, 0, position, (slot, pair, -high)),
        rows(hubs, 0, np.inf, position, following),
    ]
    result = milp(
        np.zeros(pairs + hubs),
        constraints=constraints,
        integrality=np.r_[one, np.zeros(hubs)],
        bounds=Bounds(0, np.r_[one, np.full(hubs, width)]),
        # HiGHS reads the wall clock, which runs ahead of CPU time on a busy machine.
        options={"time_limit": 4 * seconds},
    )
    if result.x is None:
        return np.inf if result.status == 2 else None
    used = result.x[:pairs] > 0.5
    along = (first + result.x[pairs:])[slot[used]]
    return min(cap, float(np.hypot(along - x[robot[used]], y[robot[used]]).max()))


def scip_sum_dist(problem: Problem, seconds: float) -> float | None:
    """One second-order cone for each slot, on the position of the robot that is assigned to it.

    A linear cut for each slot, its robot's distance from the window, tightens the relaxation.
    """
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": 1e-4, "timing/clocktype": 1})
    x, y = problem.positions[:, 0], np.abs(problem.positions[:, 1])
    slots, spots = [], []
    for first, last in zip(*_slot_windows(problem), strict=True):
        uses = [model.addVar(vtype="B") for _ in x]
        spot, trip = model.addVar(lb=first, ub=last), model.addVar(obj=1)
        along, across = model.addVar(lb=None), model.addVar()
        near = np.hypot(x - x.clip(first, last), y)
        mean_x, mean_y, mean_near = (
            quicksum(use * value for use, value in zip(uses, values.tolist(), strict=True))
            for values in (x, y, near)
        )
        model.addCons(quicksum(uses) == 1)
        model.addCons(along == spot - mean_x)
        model.addCons(across == mean_y)
        model.addCons(along * along + across * across <= trip * trip)
        model.addCons(trip >= mean_near)
        if spots:
            model.addCons(spot - spots[-1] <= problem.link_length)
        slots.append(uses)
        spots.append(spot)
    for uses in zip(*slots, strict=True):
        model.addCons(quicksum(uses) <= 1)
    model.optimize()
    return model.getObjVal() if model.getStatus() in ("optimal", "gaplimit") else None
