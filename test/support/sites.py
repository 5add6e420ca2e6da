"""Maps for the tests, and plain, slow geometry to hold the real code against."""

import math
from itertools import pairwise

import numpy as np

from bridge_planner import Problem, Robot, SiteMap
from bridge_planner.geometry import Pose


def site_with(width, height, boxes=(), resolution=0.05, origin=(0, 0, 0), value=100):
    """A room with a wall of one cell round it, and boxes (left, bottom, right, top) in metres."""
    cells = np.full((round(height / resolution), round(width / resolution)), 100, np.int8)
    cells[1:-1, 1:-1] = 0
    for box in boxes:
        left, bottom, right, top = (max(0, round(side / resolution)) for side in box)
        cells[bottom:top, left:right] = value
    return SiteMap(cells, resolution, Pose(*origin))


def fleet(*positions):
    """Robots r0, r1, ... from (x, y) or (x, y, limit)."""
    return [Robot(f"r{number}", at[:2], *at[2:]) for number, at in enumerate(positions)]


def problem_on(site, source, target, radius, robots, **settings):
    settings = {"placement": "plane", "time_limit": 86400} | settings
    return Problem(
        map=site, source=source, target=target, comm_radius=radius, robots=robots, **settings
    )


def random_site(random, width=12, height=9, resolution=0.1):
    """Walls with doors, and furniture."""
    boxes = []
    for x in random.uniform(2, width - 2, random.integers(0, 3)):
        door = random.uniform(0.3, height - 2)
        boxes += [(x, 0, x + 0.2, door), (x, door + random.uniform(0.8, 1.8), x + 0.2, height)]
    for _ in range(random.integers(2, 7)):
        x, y = random.uniform(0, width), random.uniform(0, height)
        boxes.append((x, y, x + random.uniform(0.2, 2), y + random.uniform(0.2, 2)))
    return site_with(width, height, boxes, resolution)


def random_problem(random, site, robots=7, **settings):
    width, height = site.size
    taken = []

    def free_point(left=0.0, right=1.0):
        while True:
            point = (random.uniform(left, right) * width, random.uniform(0, height))
            if clearance(site, point) > 0.3 and all(math.dist(point, at) > 0.5 for at in taken):
                taken.append(point)
                return point

    source, target = free_point(right=0.25), free_point(left=0.75)
    radius = random.uniform(0.25, 0.6) * width
    crew = fleet(*(free_point() for _ in range(robots)))
    return problem_on(site, source, target, radius, crew, **settings)


def clearance(site, point):
    """To the nearest blocked square of a map whose origin is (0, 0, 0)."""
    rows, columns = np.nonzero(site.cells)
    dx = np.abs(columns + 0.5 - point[0] / site.resolution) - 0.5
    dy = np.abs(rows + 0.5 - point[1] / site.resolution) - 0.5
    return float(np.hypot(dx.clip(0), dy.clip(0)).min()) * site.resolution


def in_sight(site, start, ends):
    """Whether the lines from one point to each of many miss every blocked square (slab method)."""
    ends = np.reshape(ends, (-1, 2)) / site.resolution
    start = np.asarray(start) / site.resolution
    blocked = site.cells != 0
    free = np.pad(~blocked, 1)
    exposed = free[:-2, 1:-1] | free[2:, 1:-1] | free[1:-1, :-2] | free[1:-1, 2:]
    rows, columns = np.nonzero(blocked & exposed)
    enter, leave = 0.0, 1.0
    for axis, low in enumerate((columns, rows)):
        span = (ends[:, axis] - start[axis])[:, None] + 1e-300
        first, second = (low - 1e-5 - start[axis]) / span, (low + 1 + 1e-5 - start[axis]) / span
        enter = np.maximum(enter, np.minimum(first, second))
        leave = np.minimum(leave, np.maximum(first, second))
    return ~(enter <= leave).any(axis=1)


def holds_wherever_robots_stop(problem, plan, off, longest=None):
    """Whether links stay in sight and in range with the robots that move this far off."""
    turns = np.linspace(0, math.tau, 16, endpoint=False)
    ring = (off - 1e-4) * np.column_stack([np.cos(turns), np.sin(turns)])
    stops = [hub.position + ring * bool(hub.travel) for hub in plan.hubs]
    posts = [np.array([problem.source]), *stops, np.array([problem.target])]
    return all(
        in_sight(problem.map, a, ends).all()
        and np.hypot(*(ends - a).T).max() <= (longest or problem.comm_radius + 1e-6)
        for starts, ends in pairwise(posts)
        for a in starts
    )


def lattice_hubs(problem, offset=0.0):
    """The hubs that a breadth-first search over a 0.6 m lattice needs, or None."""
    site = problem.map
    first = site.resolution / 2 + offset
    xs, ys = (np.arange(first, side, 0.6) for side in site.size)
    left = np.array([(x, y) for x in xs for y in ys if clearance(site, (x, y)) >= 0.22])
    frontier, hubs = [problem.source], 0
    while len(frontier):
        reached = np.zeros(len(left), bool)
        for point in frontier:
            near = math.dist(point, problem.target) <= problem.link_length
            if near and in_sight(site, point, problem.target)[0]:
                return hubs
            near = ~reached & (np.hypot(*(left - point).T) <= problem.link_length)
            reached[near] = in_sight(site, point, left[near])
        frontier, left, hubs = left[reached], left[~reached], hubs + 1
    return None
