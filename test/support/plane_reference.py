"""Brute force in the plane, for up to about eight robots. It shares nothing with a solver.

Every ordered choice of robots is placed by SLSQP, unless two of its members are plainly too far
apart for it to win. Answers are good to about a millimetre.
"""

import dataclasses
import math
from itertools import combinations, permutations

import numpy as np
from reference import _or_infinite
from scipy.optimize import minimize

_ROUNDING = 1e-4
"""A trip's length is rounded off at zero by this much, to give SLSQP a gradient there."""


def best(problem):
    """(fewest hubs, the objective's least travel with that many), or None if there is no bridge."""
    for count in range(1, len(problem.robots) + 1):
        travel = least_travel(problem, count)
        if travel < math.inf:
            return count, travel
    return None


def needed(problem):
    """The objective's smallest limit that works while the other limits hold, or None."""
    limit = "max_travel" if problem.objective == "max_dist" else "total_travel"
    freed, least = dataclasses.replace(problem, **{limit: None}), math.inf
    for count in range(1, len(problem.robots) + 1):
        least = least_travel(freed, count, least)
    return least if least < math.inf else None


def least_travel(problem, count, least=math.inf):
    """The objective's least travel with exactly `count` hubs, if that is below `least`."""
    floors = [(_floor(problem, order), order) for order in permutations(problem.robots, count)]
    for floor, order in sorted(floors, key=lambda entry: entry[0]):
        if floor >= least - 1e-3:
            break
        least = min(least, place(problem, order))
    return least


def place(problem, order):
    """The objective's least travel with these robots in this order; infinite if they cannot."""
    k, link = len(order), problem.link_length
    homes = np.array([robot.position for robot in order]) - problem.source
    target = np.subtract(problem.target, problem.source)
    limits = np.array([min(_limit(problem, robot), 1e4) for robot in order]) + 2 * _ROUNDING
    total = min(_or_infinite(problem.total_travel), 1e4) + 2 * k * _ROUNDING
    steps = np.eye(k + 1, k) - np.eye(k + 1, k, -1)
    # Each row of `shares` sums trips that the last variable, the objective, must cover.
    shares = np.eye(k) if problem.objective == "max_dist" else np.ones((1, k))
    sums = np.vstack((shares, np.eye(k), np.ones(k)))
    is_objective = np.arange(k + 1 + len(sums)) - (k + 1)
    is_objective = (is_objective >= 0) & (is_objective < len(shares))
    room = np.concatenate((np.full(k + 1, link), np.zeros(len(shares)), limits, [total]))

    def lengths(x):
        places = x[:-1].reshape(k, 2)
        vectors = np.vstack((np.diff(np.vstack(([0, 0], places, target)), axis=0), places - homes))
        sizes = np.sqrt((vectors**2).sum(axis=1) + _ROUNDING**2)
        return sizes, vectors / sizes[:, None]

    def slack(x):
        sizes = lengths(x)[0]
        return room + is_objective * x[-1] - np.append(sizes[: k + 1], sums @ sizes[k + 1 :])

    def slopes(x):
        units = lengths(x)[1]
        rows = (steps[:, :, None] * units[: k + 1, None], sums[:, :, None] * units[k + 1 :])
        return np.column_stack((-np.vstack(rows).reshape(-1, 2 * k), is_objective))

    even = np.outer(np.arange(1, k + 1) / (k + 1), target)
    result = minimize(
        lambda x: (x[-1], np.eye(2 * k + 1)[-1]),
        np.append(even, np.abs(even - homes).sum()),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack, "jac": slopes},
        options={"maxiter": 150, "ftol": 1e-8},
    )
    return result.x[-1] if slack(result.x).min() > -_ROUNDING else math.inf


def _floor(problem, order):
    """Two members that are m links apart must between them drive their distance beyond that."""
    points = [problem.source, *(robot.position for robot in order), problem.target]
    limits = [0, *(_limit(problem, robot) for robot in order), 0]
    floor = 0.0
    for a, b in combinations(range(len(points)), 2):
        gap = math.dist(points[a], points[b]) - (b - a) * problem.link_length
        if gap > min(limits[a] + limits[b], _or_infinite(problem.total_travel)) + 1e-6:
            return math.inf
        shared = problem.objective == "max_dist" and limits[a] and limits[b]
        floor = max(floor, gap / 2 if shared else gap)
    return floor


def _limit(problem, robot):
    return min(_or_infinite(robot.max_travel), _or_infinite(problem.max_travel))
