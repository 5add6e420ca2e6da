"""A replan on a warehouse-sized map against one full-resolution Dijkstra for each robot, the
travel that placement: plane saves against the segment, large fleets, and how often the search falls
short on small sites. Times are CPU seconds.

    ./run python benchmarks/maps.py [--map site.yaml]
"""

import argparse
import dataclasses
import math
import statistics
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from sites import lattice_hubs, random_problem, random_site

from bridge_planner import Plan, Problem, Robot, SiteMap, load_map, solve
from bridge_planner.geometry import Point, Pose

ROBOTS, CROWD, RADIUS = 20, 1000, 0.22
Result = TypeVar("Result")


def warehouse() -> SiteMap:
    """30 by 51 m: racks, cross walls, pillars and pallets, with the ragged edges of a scan."""
    random = np.random.default_rng(1)
    walls = np.ones((1700, 1000), bool)
    walls[5:-5, 5:-5] = False
    for left in range(130, 900, 170):
        walls[100:380, left : left + 50] = walls[460:740, left : left + 50] = True
    walls[1080:1130, 280:900] = walls[1380:1430, 140:760] = walls[1000:1430, 130:150] = True
    for row, column in random.integers((780, 20), (1660, 960), (40, 2)):
        walls[row : row + random.integers(8, 36), column : column + random.integers(8, 36)] = True
    walls |= ndimage.binary_dilation(walls) & (random.random(walls.shape) < 0.3)
    return SiteMap(walls * np.int8(100), 0.03, Pose(0, 0))


class FullGrid:
    """The baseline: the inflated map as a graph of every cell and its eight neighbours."""

    def __init__(self, site: SiteMap) -> None:
        self.site = site
        clearance = ndimage.distance_transform_edt(~site.blocked) * site.resolution
        regions = ndimage.label(np.pad(clearance[1:-1, 1:-1] >= RADIUS, 1))[0]
        drivable = regions == np.bincount(regions[regions > 0]).argmax()
        self.cells = np.flatnonzero(drivable)
        self.roomy = np.flatnonzero(clearance.ravel()[self.cells] >= 2 * RADIUS)
        tails, heads, lengths = [], [], []
        for rows, columns in ((0, 1), (1, -1), (1, 0), (1, 1)):
            others = self.cells + rows * drivable.shape[1] + columns
            tails.append(np.flatnonzero(drivable.ravel()[others]))
            heads.append(np.searchsorted(self.cells, others[tails[-1]]))
            lengths.append(np.full(len(tails[-1]), math.hypot(rows, columns) * site.resolution))
        graph = csr_matrix(
            (np.concatenate(lengths), (np.concatenate(tails), np.concatenate(heads))),
            shape=(len(self.cells),) * 2,
        )
        self.graph = graph + graph.T

    def point(self, node: int) -> Point:
        row, column = divmod(self.cells[node], self.site.cells.shape[1])
        return self.site.to_world(complex(column + 0.5, row + 0.5) * self.site.resolution)

    def scenario(
        self, random: np.random.Generator, robots: int = ROBOTS, **settings: object
    ) -> Problem:
        """Ends at least half the map's length apart, and robots scattered over the floor."""
        longest = math.dist(self.point(0), self.point(-1))
        while True:
            source, target, *homes = map(self.point, random.choice(self.roomy, robots + 2))
            if math.dist(source, target) >= longest / 2:
                return Problem(
                    map=self.site,
                    source=source,
                    target=target,
                    robots=[Robot(f"r{number}", home) for number, home in enumerate(homes)],
                    comm_radius=longest / 6,
                    link_margin=min(0.6, longest / 60),
                    placement="plane",
                    time_limit=600,
                    **settings,  # type: ignore[arg-type]
                )


def timed(work: Callable[..., Result], *arguments: object) -> tuple[float, Result]:
    started = time.process_time()
    result = work(*arguments)
    return time.process_time() - started, result


def after_loss(problem: Problem, plan: Plan) -> Problem:
    """The bridge stands, and its middle hub has died."""
    lost = plan.hubs[len(plan.hubs) // 2]
    moved = {hub.robot: hub.position for hub in plan.hubs}
    robots = [
        Robot(robot.name, moved.get(robot.name, robot.position))
        for robot in problem.robots
        if robot.name != lost.robot
    ]
    return dataclasses.replace(problem, robots=robots, parked=[lost.position])


def unseen(problem: Problem, number: int) -> Problem:
    """The problem on a map that the planner has kept nothing of: a millimetre to the side."""
    assert problem.map is not None
    origin = problem.map.origin.compose(Pose(0.001 * (number + 1), 0))
    return dataclasses.replace(problem, map=dataclasses.replace(problem.map, origin=origin))


def replans(grid: FullGrid, trials: int) -> None:
    random = np.random.default_rng(2)
    starts = random.choice(grid.roomy, ROBOTS)
    baseline = sum(timed(dijkstra, grid.graph, True, start)[0] for start in starts)
    print(f"{ROBOTS} runs of Dijkstra over {len(grid.cells):,} cells: {baseline:.2f} s\n")
    times: dict[str, list[float]] = {"first plan": [], "replan, cold": [], "replan, warm": []}
    counts = []
    solve(grid.scenario(random))
    for trial in range(trials):
        problem = grid.scenario(random, objective=("max_dist", "sum_dist")[trial % 2])
        seconds, plan = timed(solve, problem)
        times["first plan"].append(seconds)
        if plan.hubs:
            counts.append(len(plan.hubs))
            repair = after_loss(problem, plan)
            times["replan, warm"].append(timed(solve, repair)[0])
            times["replan, cold"].append(timed(solve, unseen(repair, trial))[0])
    print(
        "| solve | median | worst | median / Dijkstra | worst / Dijkstra |\n|---|---|---|---|---|"
    )
    for name, seconds_each in times.items():
        median, worst = statistics.median(seconds_each), max(seconds_each)
        shares = f"{median / baseline:.2f} | {worst / baseline:.2f}"
        print(f"| {name} | {median:.2f} s | {worst:.2f} s | {shares} |")
    print(f"\n{len(counts)} of {trials} planned, with {min(counts)} to {max(counts)} hubs\n")


def savings(grid: FullGrid, trials: int) -> None:
    """Without line of sight, since few straight lines of this length miss every wall."""
    print("| objective | segment fails | fewer hubs | same hubs | travel saved, median | least |")
    print("|---|---|---|---|---|---|")
    for objective in ("max_dist", "sum_dist"):
        random = np.random.default_rng(3)
        saved, failed, fewer = [], 0, 0
        for _ in range(trials):
            problem = grid.scenario(random, objective=objective, line_of_sight=False)
            plans = solve(problem), solve(dataclasses.replace(problem, placement="segment"))
            plane, segment = (
                plan.longest_travel if objective == "max_dist" else plan.total_travel
                for plan in plans
            )
            if not plans[1].planned:
                failed += 1
            elif len(plans[0].hubs) < len(plans[1].hubs):
                fewer += 1
            else:
                saved.append(1 - plane / segment)
        shares = f"{statistics.median(saved):.0%} | {min(saved):.0%}" if saved else "- | -"
        print(f"| {objective} | {failed} | {fewer} | {len(saved)} | {shares} |")


def crowds(grid: FullGrid) -> None:
    """Short links, since so many robots would form a bridge of long ones where they stand."""
    random = np.random.default_rng(4)
    print("\n| robots | objective | hubs | solve |\n|---|---|---|---|")
    for objective in ("max_dist", "sum_dist"):
        problem = grid.scenario(random, CROWD, objective=objective)
        problem = dataclasses.replace(problem, comm_radius=problem.comm_radius / 3)
        seconds, plan = timed(solve, problem)
        hubs = len(plan.hubs) if plan.planned else plan.status
        print(f"| {CROWD:,} | {objective} | {hubs} | {seconds:.2f} s |")


def shortfalls(sites: int) -> None:
    """A heuristic can lose to a plain search, or to itself on a harder problem."""
    lost = {"more hubs than a 0.6 m lattice": 0, "fewer hubs than it": 0}
    lost |= {"more hubs from a 50% longer range": 0, "as many, no more room and 5% more travel": 0}
    seconds = []
    for seed in range(sites):
        random = np.random.default_rng(seed)
        problem = random_problem(random, random_site(random))
        taken, plan = timed(solve, problem)
        seconds.append(taken)
        longer = solve(dataclasses.replace(problem, comm_radius=1.5 * problem.comm_radius))
        hubs, more = (len(each.hubs) if each.planned else math.inf for each in (plan, longer))
        lattice = lattice_hubs(problem) or math.inf
        dearer = longer.longest_travel > 1.05 * plan.longest_travel + 0.01
        dearer &= more == hubs and len(longer.warnings) >= len(plan.warnings)
        for name, happened in zip(
            lost, (hubs > lattice, hubs < lattice, more > hubs, dearer), strict=True
        ):
            lost[name] += happened
    print(
        f"\n{sites} sites of 12 by 9 m, solved in a median of {statistics.median(seconds):.2f} s:"
    )
    print("\n".join(f"- {name}: {count}" for name, count in lost.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split(". ")[0])
    parser.add_argument("--map", help="a Nav2 map's YAML file, in place of the generated warehouse")
    parser.add_argument("--trials", type=int, default=6)
    parser.add_argument("--sites", type=int, default=100)
    options = parser.parse_args()
    grid = FullGrid(load_map(options.map) if options.map else warehouse())
    replans(grid, options.trials)
    savings(grid, options.trials)
    crowds(grid)
    shortfalls(options.sites)


if __name__ == "__main__":
    main()
