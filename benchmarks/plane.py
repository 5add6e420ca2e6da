"""Placement plane beside the segment, and the paper's method beside its limit. Prints Markdown.

    ./run python benchmarks/plane.py [saved] [limits] [paper]

Robots are scattered over a strip 30 m wide, and the radius is 10 m. Times are CPU seconds of the
whole `solve`; for placement plane that includes solving the segment.
"""

import dataclasses
import time
from collections.abc import Iterator
from statistics import median

import numpy as np
from exact import fleet
from tables import Row, print_tables

from bridge_planner import Plan, Problem, solve

OBJECTIVES = {"max_dist": "max_travel", "sum_dist": "total_travel"}


def fleets(count: int, robots: int, hubs: int, objective: str) -> Iterator[Problem]:
    for seed in range(count):
        yield dataclasses.replace(
            fleet("scattered", robots, hubs, seed, objective), max_travel=None
        )


def travel(problem: Problem, plan: Plan) -> float:
    return plan.longest_travel if problem.objective == "max_dist" else plan.total_travel


def timed(problem: Problem) -> tuple[Plan, float]:
    started = time.process_time()
    plan = solve(dataclasses.replace(problem, placement="plane"))
    return plan, time.process_time() - started


def saved() -> Iterator[Row]:
    """With no limit, both placements use the same number of hubs."""
    yield ["Robots", "Hubs", "Objective", "Saved, median", "Saved, range", "Proved", "Seconds"]
    for robots, hubs, count in (
        (8, 4, 20),
        (20, 5, 20),
        (20, 10, 10),
        (100, 20, 5),
        (1000, 100, 3),
    ):
        for objective in OBJECTIVES:
            savings, seconds, proved = [], [], 0
            for problem in fleets(count, robots, hubs, objective):
                straight, (plan, spent) = solve(problem), timed(problem)
                savings.append(1 - travel(problem, plan) / travel(problem, straight))
                seconds.append(spent)
                proved += plan.optimal
            yield [
                f"{robots:,}",
                str(hubs),
                objective,
                f"{median(savings):.0%}",
                f"{min(savings):.0%} to {max(savings):.0%}",
                f"{proved} of {count}",
                f"{median(seconds):.2f}",
            ]


def limits() -> Iterator[Row]:
    """With max_travel at half of what the segment needs."""
    yield ["Robots", "Fewest hubs", "Planned", "Infeasible", "Undecided", "Seconds", "Slowest"]
    for robots, hubs, count in ((8, 4, 20), (20, 5, 20), (20, 10, 10), (1000, 100, 3)):
        statuses, seconds = [], []
        for problem in fleets(count, robots, hubs, "max_dist"):
            needed = solve(dataclasses.replace(problem, max_travel=0)).needed or 0
            plan, spent = timed(dataclasses.replace(problem, max_travel=needed / 2))
            statuses.append(plan.status)
            seconds.append(spent)
        counts = (str(statuses.count(status)) for status in ("planned", "infeasible", "timeout"))
        yield [f"{robots:,}", str(hubs), *counts, f"{median(seconds):.2f}", f"{max(seconds):.2f}"]


def paper() -> Iterator[Row]:
    """With the objective's limit between 1 and 1.5 times what the fewest hubs need."""
    yield ["Robots", "Hubs", "Objective", "Past the limit", "By, median", "By, at most"]
    for robots, hubs, count in ((8, 4, 200), (40, 10, 100)):
        for objective, name in OBJECTIVES.items():
            spares, excesses = np.random.default_rng(0).uniform(1, 1.5, count), []
            for problem, spare in zip(fleets(count, robots, hubs, objective), spares, strict=True):
                limit = spare * travel(problem, solve(problem))
                plan = solve(dataclasses.replace(problem, method="paper", **{name: limit}))
                if plan.warnings:
                    excesses.append(travel(problem, plan) / limit - 1)
            yield [
                str(robots),
                str(hubs),
                objective,
                f"{len(excesses)} of {count}",
                f"{median(excesses or [0]):.0%}",
                f"{max(excesses, default=0):.0%}",
            ]


if __name__ == "__main__":
    # The first solve imports the solvers, which is not to be timed.
    timed(next(fleets(1, 8, 4, "max_dist")))
    print_tables(__doc__, saved, limits, paper)
