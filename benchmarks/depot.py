"""Seeded runs of 20 robots that leave one depot: do any touch, and do all arrive?

./run python benchmarks/depot.py [--seeds N]
"""

import argparse
import math
import random
import statistics
import time
from dataclasses import dataclass

from scipy.spatial.distance import pdist

from bridge_planner import Problem, Robot
from bridge_planner.geometry import Point
from bridge_planner.sim.simulator import Habits, Simulator

ROBOTS = 20
STEP = 0.1
LONGEST = 600.0
LAYOUTS = ("line", "scatter", "swap")


@dataclass(frozen=True)
class Run:
    arrived: int
    least_gap: float
    detour: float
    seconds: float


def depot(layout: str, seed: int) -> tuple[Problem, dict[str, Point], float]:
    """A block of robots 0.55 to 1 m apart, a goal for each in random order, and their heading.

    line: along a bridge that passes the depot. scatter: anywhere near it.
    swap: in a second block, from which half of the robots come the other way.
    """
    rng = random.Random(seed)
    pitch, columns = rng.uniform(0.55, 1.0), rng.choice([2, 4, 5, 10])
    starts = [(pitch * (i % columns), pitch * (i // columns)) for i in range(ROBOTS)]
    goals: list[Point] = []
    if layout == "line":
        turn, step = rng.uniform(0, math.tau), rng.uniform(1, 3)
        x, y, first = rng.uniform(-6, 6), rng.uniform(-6, 6), rng.randint(-ROBOTS, 0)
        along = [step * (first + i) for i in range(ROBOTS)]
        goals = [(x + at * math.cos(turn), y + at * math.sin(turn)) for at in along]
    elif layout == "scatter":
        while len(goals) < ROBOTS:
            spot = (rng.uniform(-10, 10), rng.uniform(-10, 10))
            if all(math.dist(spot, other) > 1 for other in goals):
                goals.append(spot)
    else:
        blocks = [(side + 1.2 * (i % 3), 1.2 * (i // 3)) for side in (0, 10) for i in range(10)]
        starts, goals = blocks, rng.sample(blocks[10:], 10) + rng.sample(blocks[:10], 10)
    if layout != "swap":
        rng.shuffle(goals)
    robots = [Robot(f"r{i}", start) for i, start in enumerate(starts)]
    problem = Problem(source=(0, 0), target=(1, 0), comm_radius=1, robots=robots)
    return problem, {f"r{i}": goal for i, goal in enumerate(goals)}, rng.uniform(0, math.tau)


def drive(problem: Problem, goals: dict[str, Point], yaw: float = 0.0) -> Run:
    """Send the robots off at once, and judge by their true poses."""
    sim = Simulator(problem, Habits(spawn_yaw=yaw))
    for robot, goal in goals.items():
        sim.go(robot, goal)
    ended, closest, driven, seconds = 0, math.inf, 0.0, 0.0
    while ended < len(goals) and seconds < LONGEST:
        ended += len(sim.step(STEP))
        seconds += STEP
        closest = min(closest, pdist([body.pose.position for body in sim.bodies.values()]).min())
        driven += STEP * sum(body.velocity.forward for body in sim.bodies.values())
    bodies = [(sim.bodies[robot], goal) for robot, goal in goals.items()]
    return Run(
        arrived=sum(math.dist(body.pose.position, goal) < 0.1 for body, goal in bodies),
        least_gap=closest - 2 * problem.robot_radius,
        detour=driven / sum(math.dist(body.spawn.position, goal) for body, goal in bodies) - 1,
        seconds=seconds,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50, help="Runs of each layout.")
    seeds = range(parser.parse_args().seeds)
    print("| goals | arrived | runs with a touch | least gap | mean detour | slowest run | CPU |")
    print("|---|---|---|---|---|---|---|")
    failed = False
    for layout in LAYOUTS:
        began = time.process_time()
        runs = [drive(*depot(layout, seed)) for seed in seeds]
        share = (time.process_time() - began) / sum(run.seconds for run in runs)
        arrived, touched = sum(r.arrived for r in runs), sum(r.least_gap <= 0 for r in runs)
        failed = failed or touched > 0 or arrived < ROBOTS * len(runs)
        print(
            f"| {layout} | {arrived} of {ROBOTS * len(runs)} | {touched} "
            f"| {100 * min(run.least_gap for run in runs):.1f} cm "
            f"| {statistics.mean(run.detour for run in runs):.1%} "
            f"| {max(run.seconds for run in runs):.0f} s | {share:.1%} |"
        )
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
