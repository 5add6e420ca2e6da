"""Brute force for trees on open ground, for a handful of hubs. It shares nothing with a solver.

Every tree over the robots is listed, one target's branch after another, unless two of its members
are plainly too far apart. SLSQP places the rest. Answers are good to about a millimetre.
"""

import math

import numpy as np
from scipy.optimize import minimize

from bridge_planner import Problem, Robot

_ROUNDING = 1e-4
"""A length is rounded off at zero by this much, to give SLSQP a gradient there."""


def exists(problem, hubs):
    """Whether some tree of at most so many hubs keeps every limit."""
    return any(place(problem, tree) < math.inf for tree in _trees(problem, hubs, [math.inf]))


def least_travel(problem, hubs, least=math.inf):
    """The objective's least travel with at most so many hubs, if that is below `least`."""
    best = [least]
    for tree in _trees(problem, hubs, best):
        best[0] = min(best[0], place(problem, tree))
    return best[0]


def _trees(problem, hubs, best):
    """Each is a dict from a name to its parent's. No trip can be longer than best[0]."""
    at = problem.terminals | {robot.name: robot.position for robot in problem.robots}
    limits = dict(zip((robot.name for robot in problem.robots), problem.limits, strict=True))
    targets = sorted(problem.targets, key=lambda name: -math.dist(at[name], problem.source))
    link, total = (
        problem.link_length,
        math.inf if problem.total_travel is None else problem.total_travel,
    )

    def reach(name):
        return min(limits[name], best[0], total) if name in limits else 0.0

    def fits(name, hops):
        return all(
            math.dist(at[name], at[other]) - count * link
            <= min(reach(name) + reach(other), total) + 1e-6
            for other, count in hops.items()
        )

    def grow(tree, hops, tip, waiting, left):
        """Lead a branch on from `tip`. hops[a][b] counts the links between two members."""
        target = waiting[0]
        if math.dist(at[tip], at[target]) > (left + 1) * link + reach(tip) + 1e-6:
            return
        onward = {other: count + 1 for other, count in hops[tip].items()}
        alike = set()
        for name in (target, *(limits if left else ())):
            if name in tree or not fits(name, onward) or (at[name], reach(name)) in alike:
                continue
            alike.add((at[name], reach(name)))
            longer = tree | {name: tip}
            more = {other: row | {name: onward[other]} for other, row in hops.items()}
            more[name] = onward | {name: 0}
            if name != target:
                yield from grow(longer, more, name, waiting, left - 1)
            elif len(waiting) == 1:
                yield longer
            elif longer.keys() <= problem.targets.keys() or place(problem, longer) < best[0]:
                for fork in (other for other in more if other not in problem.targets):
                    yield from grow(longer, more, fork, waiting[1:], left)

    return grow({}, {"source": {"source": 0}}, "source", targets, hubs)


def place(problem, tree):
    """The objective's least travel for one tree; infinite if it cannot keep the limits."""
    rows = [row for row, robot in enumerate(problem.robots) if robot.name in tree]
    names, k = [problem.robots[row].name for row in rows], len(rows)
    homes = problem.positions[rows]
    # Links and then trips are the rows of `mix` @ places + `fixed`.
    mix, fixed = np.zeros((len(tree) + k, k)), np.zeros((len(tree) + k, 2))
    for row, pair in enumerate(tree.items()):
        for sign, name in zip((1, -1), pair, strict=True):
            if name in names:
                mix[row, names.index(name)] = sign
            else:
                fixed[row] += sign * np.array(problem.terminals[name])
    mix[len(tree) :], fixed[len(tree) :] = np.eye(k), -homes
    shares = np.eye(k) if problem.objective == "max_dist" else np.ones((1, k))
    of_trips = np.vstack((shares, np.eye(k), np.ones(k)))
    sums = np.vstack((np.eye(len(tree), len(mix)), np.pad(of_trips, ((0, 0), (len(tree), 0)))))
    total = 1e4 if problem.total_travel is None else problem.total_travel
    limits = np.append(problem.limits[rows].clip(0, 1e4), total + 2 * k * _ROUNDING) + 2 * _ROUNDING
    room = np.concatenate((np.full(len(tree), problem.link_length), np.zeros(len(shares)), limits))
    is_objective = np.repeat([0, 1, 0], [len(tree), len(shares), k + 1])

    def lengths(x):
        vectors = mix @ x[:-1].reshape(k, 2) + fixed
        sizes = np.sqrt((vectors**2).sum(axis=1) + _ROUNDING**2)
        return sizes, vectors / sizes[:, None]

    def slack(x):
        return room + is_objective * x[-1] - sums @ lengths(x)[0]

    def slopes(x):
        each = (mix[:, :, None] * lengths(x)[1][:, None]).reshape(len(mix), -1)
        return np.column_stack((-sums @ each, is_objective))

    result = minimize(
        lambda x: (x[-1], np.eye(2 * k + 1)[-1]),
        np.append(homes + 0.01, 10.0),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack, "jac": slopes},
        options={"maxiter": 80, "ftol": 1e-8},
    )
    return result.x[-1] if slack(result.x).min() > -_ROUNDING else math.inf


def scattered_network(seed, targets, robots, side, limits=(None,), **settings):
    """Ends and robots anywhere in a square, with a radius of 10. Each robot gets a limit."""
    rng = np.random.default_rng(seed)
    source, *ends = rng.uniform(0, side, (targets + 1, 2)).tolist()
    homes = rng.uniform(0, side, (robots, 2)).tolist()
    fleet = [Robot(f"r{i}", at, limits[rng.integers(len(limits))]) for i, at in enumerate(homes)]
    settings = {"comm_radius": 10, "placement": "plane", "time_limit": 86400, **settings}
    named = {f"t{i}": at for i, at in enumerate(ends)}
    return Problem(source=source, targets=named, robots=fleet, **settings)


def joined(source, targets, hubs, linked):
    """The names of the targets that the hubs' positions join to the source, by a flood."""
    reached, waiting = [source], list(hubs)
    for at in reached:
        near = [other for other in waiting if linked(at, other)]
        reached += near
        waiting = [other for other in waiting if other not in near]
    return {name for name, end in targets.items() if any(linked(at, end) for at in reached)}
