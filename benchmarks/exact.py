"""The exact solvers beside HiGHS, SCIP and the paper's methods. Prints Markdown tables.

    ./run python benchmarks/exact.py [max_dist] [scaling] [sum_dist] [gaps]

Times are CPU seconds of the whole `solve`, with its check, as a mean over the seeds. A peer that
is stopped by its time limit counts with the time that it had, and is shown as "at least".
SCIP is optional: pip install pyscipopt.
"""

import dataclasses
import importlib.util
import math
import multiprocessing
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean

import numpy as np
from exact_peers import highs_bisected, highs_bracketed, scip_sum_dist
from tables import Row, print_tables

from bridge_planner import BadInput, Plan, Problem, Robot, solve

RADIUS = 10.0


def fleet(kind: str, robots: int, hubs: int, seed: int, objective: str = "max_dist") -> Problem:
    """Robots in a strip 30 m wide along the segment, or parked at the source, 2.25 m² each."""
    random = np.random.default_rng(seed)
    length = RADIUS * (hubs + random.uniform(0.2, 0.8))
    if kind == "depot":
        side = 1.5 * math.sqrt(robots)
        positions, limit = random.uniform(-side / 2, side / 2, (robots, 2)), length + side
    else:
        positions = random.uniform((0, -15), (length, 15), (robots, 2))
        limit = 30 if kind == "scattered" else 60
    return Problem(
        source=(0, 0),
        target=(length, 0),
        comm_radius=RADIUS,
        objective=objective,
        max_travel=limit if objective == "max_dist" else None,
        time_limit=600,
        robots=[Robot(f"robot{index}", (x, y)) for index, (x, y) in enumerate(positions.tolist())],
    )


def timed(problem: Problem, repeats: int = 3, **changes: str) -> tuple[float, Plan]:
    """The best of a few solves, each of a fresh copy so that none finds arrays ready."""
    seconds = []
    for _ in range(repeats):
        fresh = dataclasses.replace(problem, **changes)
        started = time.process_time()
        plan = solve(fresh)
        seconds.append(time.process_time() - started)
    return min(seconds), plan


def travel(problem: Problem, plan: Plan) -> float:
    return plan.longest_travel if problem.objective == "max_dist" else plan.total_travel


def shown(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def beside(
    problems: list[Problem], peers: list[Callable[[Problem, float], float | None]], cap: float
) -> Row:
    """Our time, each peer's, and the paper's. A peer that finishes must agree with our answer."""
    times, plans = zip(*map(timed, problems), strict=True)
    ours, row = mean(times), [shown(mean(times))]
    for peer in peers:
        started = time.process_time()
        try:
            values = [peer(problem, cap) for problem in problems]
        except MemoryError:
            row.append("model too large")
            continue
        seconds = (time.process_time() - started) / len(problems)
        for problem, plan, value in zip(problems, plans, values, strict=True):
            if value and not math.isclose(value, travel(problem, plan), rel_tol=3e-4, abs_tol=2e-3):
                raise AssertionError(f"{peer.__name__} finds {value}, not {travel(problem, plan)}")
        row.append(f"{'at least ' * (None in values)}{shown(seconds)}, {seconds / ours:,.0f}x")
    try:
        times, papers = zip(*(timed(each, 1, method="paper") for each in problems), strict=True)
    except BadInput:
        return [*row, "table too large"]
    excess = mean(
        travel(problem, paper) / travel(problem, plan) - 1
        for problem, paper, plan in zip(problems, papers, plans, strict=True)
    )
    return [*row, f"{shown(mean(times))}, {excess:+.1%}"]


def max_dist() -> Iterator[Row]:
    yield ["fleet", "robots", "hubs", "exact", "HiGHS", "HiGHS, bracketed", "paper, longest trip"]
    for kind, robots, hubs in (
        ("scattered", 20, 5),
        ("scattered", 1000, 100),
        ("scattered", 10_000, 1000),
        ("depot", 1000, 100),
        ("depot", 10_000, 1000),
        ("few spares", 150, 100),
        ("few spares", 1500, 1000),
    ):
        problems = [fleet(kind, robots, hubs, seed) for seed in range(3)]
        cells = beside(problems, [highs_bisected, highs_bracketed], 3 if hubs <= 100 else 12)
        yield [kind, f"{robots:,}", f"{hubs:,}", *cells]


def scaling() -> Iterator[Row]:
    yield ["fleet", "100 hubs", "1,000 hubs", "10,000 hubs", "peak memory"]
    for kind, each in (("scattered", 10), ("depot", 10), ("few spares", 1.5)):
        # The sizes take turns, so that a busy spell of the machine slows them all alike.
        by_seed = [
            [timed(fleet(kind, int(each * hubs), hubs, seed))[0] for hubs in (100, 1000, 10_000)]
            for seed in range(10)
        ]
        times = np.mean(by_seed, axis=0)
        steps = [f"{shown(times[i])}, {times[i] / times[i - 1]:.1f}x" for i in (1, 2)]
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            peak = pool.apply(peak_megabytes, (kind, int(each * 10_000)))
        yield [f"{kind}, {each} robots a hub", shown(times[0]), *steps, f"{peak:.0f} MB"]


def peak_megabytes(kind: str, robots: int) -> float:
    """Of a process that makes a fleet for 10,000 hubs and solves both objectives."""
    for objective in ("max_dist", "sum_dist"):
        solve(dataclasses.replace(fleet(kind, robots, 10_000, 0, objective), time_limit=8))
    # getrusage would count the peak of the parent process too.
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def sum_dist() -> Iterator[Row]:
    peers = [scip_sum_dist] if importlib.util.find_spec("pyscipopt") else []
    yield ["fleet", "robots", "hubs", "exact", *["SCIP"] * len(peers), "paper, total"]
    for kind, robots, hubs in (
        ("scattered", 20, 5),
        ("scattered", 20, 8),
        ("depot", 20, 8),
        ("few spares", 20, 14),
        ("scattered", 200, 40),
    ):
        seeds = range(8 if robots == 20 else 1)
        problems = [fleet(kind, robots, hubs, seed, "sum_dist") for seed in seeds]
        yield [kind, str(robots), str(hubs), *beside(problems, peers, 20)]


def gaps() -> Iterator[Row]:
    yield ["fleet", "robots", "hubs", "mean time", "worst time", "worst gap", "proved optimal"]
    for kind, robots, hubs in (
        ("few spares", 12, 10),
        ("scattered", 200, 40),
        ("scattered", 1000, 100),
        ("few spares", 150, 100),
        ("depot", 1000, 100),
        ("scattered", 10_000, 1000),
        ("few spares", 300, 285),
    ):
        seeds = range(20 if hubs <= 100 else 3)
        problems = (fleet(kind, robots, hubs, seed, "sum_dist") for seed in seeds)
        times, plans = zip(*(timed(problem, 1) for problem in problems), strict=True)
        worst = max(plan.total_travel / plan.lower_bound - 1 for plan in plans)
        proved = f"{sum(plan.optimal for plan in plans)} of {len(plans)}"
        spent = shown(mean(times)), shown(max(times))
        yield [kind, f"{robots:,}", f"{hubs:,}", *spent, f"{worst:.3%}", proved]


if __name__ == "__main__":
    print_tables(__doc__, max_dist, scaling, sum_dist, gaps)
