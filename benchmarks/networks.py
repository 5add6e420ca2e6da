"""Several targets and redundancy. Prints Markdown.

    ./run python benchmarks/networks.py [hubs] [limits] [speed] [outage]

The radius is 10 m. Ends and robots are anywhere in a square, and times are CPU seconds.
"""

import dataclasses
import math
import time
from collections.abc import Iterator
from statistics import mean, median

import network_reference as reference
import numpy as np
from network_missions import lose_a_hub
from network_reference import scattered_network
from tables import Row, print_tables

from bridge_planner import Problem, solve
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network import open_ground
from bridge_planner.solvers.network.junctions import least_trees
from bridge_planner.solvers.network.task import NetworkTask


def hubs_between(a: complex, b: complex) -> int:
    return max(0, math.ceil(abs(a - b) / 10) - 1)


def spanning_tree(source: complex, targets: list[complex]) -> int:
    """Prim's tree. A target relays for nobody, so one with a branch beyond it gets a hub too."""
    joined, waiting, forks, count = [source], list(targets), {source}, 0
    while waiting:
        a, b = min(((a, b) for a in joined for b in waiting), key=lambda it: abs(it[0] - it[1]))
        count += hubs_between(a, b) + (a not in forks)
        forks.add(a)
        joined.append(b)
        waiting.remove(b)
    return count


def hubs() -> Iterator[Row]:
    """With no limit, so that the count is a matter of geometry alone."""
    yield [
        "Targets",
        "Square",
        "Separate chains",
        "Spanning tree",
        "Planned",
        "Proved least",
        "Most above the bound",
    ]
    for targets, side, count in (
        (2, 80, 30),
        (3, 80, 30),
        (5, 80, 30),
        (5, 400, 8),
        (8, 80, 15),
        (20, 200, 3),
    ):
        rows = []
        for seed in range(count):
            task = NetworkTask.on_open_ground(scattered_network(seed, targets, 1, side))
            source, *ends = task.terminals.tolist()
            trees, bound = least_trees(task, Deadline(86400))
            chains = sum(hubs_between(source, end) for end in ends)
            rows.append((chains, spanning_tree(source, ends), trees[0].hubs, trees[0].hubs - bound))
        *means, gaps = np.transpose(rows)
        proved = f"{(gaps == 0).sum()} of {count}"
        yield [
            str(targets),
            f"{side} m",
            *(f"{it.mean():.1f}" for it in means),
            proved,
            str(gaps.max()),
        ]


def limits() -> Iterator[Row]:
    """Three targets and nine robots in a square of 30 m, against brute force over every tree."""
    yield [
        "Limits",
        "Have a tree",
        "Limit costs a hub",
        "Fewest found",
        "One more",
        "Worse or none",
    ]
    kinds = {
        "`max_travel` 3 m": {"max_travel": 3},
        "own limits of 0, 2 or 6 m": {"limits": (0, 0, 2, 6)},
        "`total_travel` 3 m": {"total_travel": 3, "objective": "sum_dist"},
    }
    for name, kind in kinds.items():
        extra, binding = [], 0
        for seed in range(20):
            problem = scattered_network(seed, 3, 9, 30, **kind)
            outcome = open_ground.search(problem, Deadline(86400))
            found = len(outcome.hubs) if outcome.found else math.inf
            counts = () if outcome.hopeless else range(outcome.bound, int(min(found, 6)))
            least = next((n for n in counts if reference.exists(problem, n)), found)
            if least < math.inf:
                extra.append(found - least)
                binding += least > outcome.bound
        counted = (extra.count(0), extra.count(1), sum(more > 1 for more in extra))
        yield [name, f"{len(extra)} of 20", str(binding), *map(str, counted)]


def timed(problem: Problem) -> float:
    started = time.process_time()
    assert solve(problem).planned
    return time.process_time() - started


def speed() -> Iterator[Row]:
    yield ["Targets", "Robots", "Redundancy", "Seconds", "Slowest", "Times one chain in the plane"]
    for targets, robots, side, redundancy, count in (
        (5, 30, 80, 0, 10),
        (20, 200, 200, 0, 2),
        (1, 30, 80, 1, 5),
    ):
        seconds, ratios = [], []
        for seed in range(count):
            problem = scattered_network(seed, targets, robots, side, redundancy=redundancy)
            furthest = max(problem.targets.values(), key=lambda at: math.dist(at, problem.source))
            chain = dataclasses.replace(problem, target=furthest, targets={}, redundancy=0)
            seconds.append(timed(problem))
            ratios.append(seconds[-1] / timed(chain))
        figures = (f"{median(seconds):.1f}", f"{max(seconds):.1f}", f"{median(ratios):.0f}")
        yield [str(targets), str(robots), str(redundancy), *figures]


def outage() -> Iterator[Row]:
    """A random hub of a standing bridge dies. Robots drive at 1 m/s from the source."""
    yield [
        "Targets",
        "Redundancy",
        "Hubs",
        "Losses with an outage",
        "Mean outage",
        "Longest",
        "Others cut",
        "Whole again",
    ]
    count = 10
    for targets, redundancy in ((1, 0), (1, 1), (3, 0), (3, 1)):
        losses = [
            lose_a_hub(seed, targets, redundancy=redundancy, repair="quickest")
            for seed in range(count)
        ]
        assert all(loss.monitor_agrees for loss in losses)
        outages = [loss.outage for loss in losses]
        yield [
            str(targets),
            str(redundancy),
            f"{mean(loss.hubs for loss in losses):.1f}",
            f"{np.count_nonzero(outages)} of {count}",
            f"{mean(outages):.0f} s",
            f"{max(outages):.0f} s",
            str(sum(loss.bystanders > 0 for loss in losses)),
            f"{sum(loss.mended and loss.redundant >= redundancy for loss in losses)} of {count}",
        ]


if __name__ == "__main__":
    print_tables(__doc__, hubs, limits, speed, outage)
