"""Seeded small problems on the segment, with the ties and edges that break solvers."""

import dataclasses
import math
import random

from bridge_planner import Problem, Robot

NO_HURRY = 86400


def problem_of(length, positions, limits=None, **settings):
    """A problem along the x axis, with a radius of 10 unless one is given."""
    limits = limits or [None] * len(positions)
    robots = [Robot(f"r{i}", at, limits[i]) for i, at in enumerate(positions)]
    settings = {"comm_radius": 10, "time_limit": NO_HURRY, **settings}
    return Problem(source=(0, 0), target=(length, 0), robots=robots, **settings)


def awkward_problem(seed, size=5, own_limits=False, **settings):
    """Half have whole-number coordinates: robots on the line, on each other and beyond the ends."""
    rng = random.Random(seed)
    draw = rng.randint if seed % 2 else rng.uniform
    length, spread = draw(11, 10 * max(2, size * 3 // 4)), rng.choice([0, 2, 4, 8])
    positions = [(draw(-4, int(length) + 4), draw(-spread, spread)) for _ in range(size)]
    if rng.random() < 0.3:
        positions[1] = positions[0]
    limits = [rng.choice([None, 0, draw(0, 6), draw(3, 12)]) for _ in positions]
    return problem_of(length, positions, limits if own_limits else None, **settings)


def moved(problem, angle, east, north):
    """The same problem, turned about the origin and then shifted."""

    def move(point):
        x, y = point
        cos, sin = math.cos(angle), math.sin(angle)
        return (east + cos * x - sin * y, north + sin * x + cos * y)

    robots = [dataclasses.replace(robot, position=move(robot.position)) for robot in problem.robots]
    ends = {"source": move(problem.source), "target": move(problem.target)}
    return dataclasses.replace(problem, robots=robots, **ends)


def scattered_problem(seed, robots, hubs, width=15, limits=(None,), **settings):
    """Robots in a strip along a segment that needs `hubs` hubs, each with one of the limits."""
    rng = random.Random(seed)
    length = 10 * (hubs + rng.uniform(0.1, 1))
    positions = [(rng.uniform(0, length), rng.uniform(-width, width)) for _ in range(robots)]
    return problem_of(length, positions, [rng.choice(limits) for _ in positions], **settings)


def travel(problem, plan):
    """What the problem's objective makes least."""
    return plan.longest_travel if problem.objective == "max_dist" else plan.total_travel


def with_own_limit(problem, value):
    """The problem with a new value for the limit on its objective."""
    limit = "max_travel" if problem.objective == "max_dist" else "total_travel"
    return dataclasses.replace(problem, **{limit: value})
