"""Brute force on the segment, for fleets of up to about seven. It shares nothing with a solver.

Every ordered choice of robots is tried. `max_travel`, `total_travel` and each robot's own limit
all hold. A travel of math.inf means that there is no such bridge.
"""

import dataclasses
import math
from functools import cache
from itertools import pairwise, permutations, product

FUZZ = 1e-8


def best(problem):
    """(fewest hubs, the objective's least travel with that many), or None if there is no bridge."""
    for count in range(len(problem.robots) + 1):
        travel = least_travel(problem, count)
        if travel < math.inf:
            return count, travel
    return None


def needed(problem):
    """The objective's smallest limit that works while the other limits hold, or None."""
    limit = "max_travel" if problem.objective == "max_dist" else "total_travel"
    freed = dataclasses.replace(problem, **{limit: None})
    travel = min(least_travel(freed, count) for count in range(len(problem.robots) + 1))
    return travel if travel < math.inf else None


def least_travel(problem, count):
    """The objective's least travel with exactly `count` hubs."""
    if problem.objective == "max_dist":
        return least_longest(problem, count)
    return least_total(problem, count)


def least_longest(problem, count):
    """The shortest longest trip with exactly `count` hubs."""
    budget = _or_infinite(problem.total_travel) + FUZZ

    def works(order, cap):
        if not _connects(problem, order, cap):
            return False
        return budget == math.inf or _total(problem, order, cap) <= budget

    shortest = math.inf
    for order in permutations(_robots(problem), count):
        high = min(shortest - 1e-7, max((_farthest(problem, robot) for robot in order), default=0))
        if high < 0 or not works(order, high):
            continue
        low = 0.0
        while high - low > 1e-7:
            middle = (low + high) / 2
            low, high = (low, middle) if works(order, middle) else (middle, high)
        shortest = high
    return shortest


def least_total(problem, count, cap=math.inf):
    """The least total travel with exactly `count` hubs, none of which drives more than `cap`."""
    least = math.inf
    for order in permutations(_robots(problem), count):
        if sum(y for _, y, _ in order) < least and _connects(problem, order, cap):
            least = min(least, _total(problem, order, cap))
    return least if least <= _or_infinite(problem.total_travel) + FUZZ else math.inf


def _or_infinite(limit):
    return math.inf if limit is None else limit


def _robots(problem):
    """(distance along the line, distance from it, limit) for each robot."""
    (sx, sy), (tx, ty) = problem.source, problem.target
    angle = math.atan2(ty - sy, tx - sx)
    cos, sin = math.cos(angle), math.sin(angle)
    robots = []
    for robot in problem.robots:
        dx, dy = robot.position[0] - sx, robot.position[1] - sy
        limit = min(_or_infinite(robot.max_travel), _or_infinite(problem.max_travel))
        robots.append((dx * cos + dy * sin, abs(dy * cos - dx * sin), limit))
    return robots


def _farthest(problem, robot):
    return abs(robot[0]) + robot[1] + problem.span


def _reach(span, robot, cap):
    x, y, limit = robot
    limit = min(limit, cap)
    if y > limit + FUZZ:
        return math.inf, -math.inf
    half = math.sqrt(max(0.0, limit * limit - y * y))
    return max(0.0, x - half) - FUZZ, min(span, x + half) + FUZZ


def _connects(problem, order, cap):
    span, link, last = problem.span, problem.link_length, 0.0
    for robot in order:
        low, high = _reach(span, robot, cap)
        last = min(high, last + link)
        if last < low:
            return False
    return last + link + FUZZ >= span


def _total(problem, order, cap):
    """Try every choice of which links are taut. Hubs joined by taut links move as one."""
    if not order:
        return 0.0
    span, link, least = problem.span, problem.link_length, math.inf
    for loose in product((False, True), repeat=len(order) - 1):
        cuts = [0, *(index for index, cut in enumerate(loose, 1) if cut), len(order)]
        last, total = 0.0, 0.0
        for start, end in pairwise(cuts):
            first, travel = _rigid(span, link, order[start:end], cap, start == 0, end == len(order))
            if first > last + link + FUZZ:
                break
            last, total = first + (end - start - 1) * link, total + travel
        else:
            least = min(least, total)
    return least


@cache
def _rigid(span, link, group, cap, at_source, at_target):
    """(the first hub's position, the travel) where hubs exactly one link apart drive least."""
    reaches = [_reach(span, robot, cap) for robot in group]
    low = max(reach[0] - j * link for j, reach in enumerate(reaches))
    high = min(reach[1] - j * link for j, reach in enumerate(reaches))
    if at_source:
        high = min(high, link)
    if at_target:
        low = max(low, span - len(group) * link - FUZZ)
    if low > high:
        return math.inf, math.inf

    def offsets(first):
        return [(first + j * link - x, y) for j, (x, y, _) in enumerate(group)]

    for _ in range(45):
        middle = (low + high) / 2
        slope = sum(dx / (math.hypot(dx, y) or 1.0) for dx, y in offsets(middle))
        low, high = (low, middle) if slope > 1e-12 else (middle, high)
    return low, sum(math.hypot(dx, y) for dx, y in offsets(low))
