"""Do bridges carry data, on seeded sites with shadowing that the planner cannot see?

Usage: radios.py [SITES [FIRST_SEED]]. It prints the table of docs/radios.md. Every verdict is by
the true links between true positions.
"""

import math
import statistics
import sys
from typing import NamedTuple

import numpy as np
from radio_world import RADIO, RadioWorld

from bridge_planner.settings import Settings

SPEED = 2.0
TRUTH = Settings(**RADIO, link_margin=0.6)
MEDIAN_RANGE = Settings(**RADIO, link_confidence=0.5).radio_range
POLICIES = {
    "a disk at the median range": {"comm_radius": MEDIAN_RANGE, "reports": False},
    "the 95% margin alone": RADIO | {"reports": False},
    "measuring and adapting, from 70%": RADIO | {"link_confidence": 0.7},
}


class Outcome(NamedTuple):
    works: bool
    rests: bool
    hubs: int
    seconds: float | None
    travel: float
    steps: int
    false_steps: int


def site(seed: int) -> dict:
    """Ends 30 to 80 m apart, and just the robots that the 95% margin needs, or 1 or 2 more.

    They start beside the source, where a spare is of no use as a chance relay.
    """
    random = np.random.default_rng(seed)
    span = random.uniform(30, 80)
    count = math.ceil(span / TRUTH.link_length) - 1 + seed % 3
    starts = [(-1 - number % 3, number // 3 - 1) for number in range(count)]
    robots = {f"r{number}": start for number, start in enumerate(starts)}
    return {"robots": robots, "source": (0, 0), "target": (span, 0), "seed": seed, "truth": TRUTH}


def run(seed: int, policy: dict) -> Outcome:
    world = RadioWorld(**site(seed), **policy)
    # No planner restarts here, and its snapshots would take a quarter of the time.
    world.mission.snapshot = lambda: None
    for rover in world.rovers.values():
        rover.top_speed = SPEED
    rests = world.settle(quiet=15 if world.edit else 3)
    return Outcome(
        world.carries_data,
        rests,
        len(world.mission.current.plan.hubs),
        world.works_since,
        sum(rover.driven for rover in world.rovers.values()),
        world.steps,
        world.false_steps,
    )


def main(sites: int = 500, first: int = 0) -> None:
    print("| planning by | carries data | hubs | time to work: median, 95th percentile | ", end="")
    print("travel | falsely `connected` | came to rest |\n" + "|---" * 7 + "|")
    for name, policy in POLICIES.items():
        runs = [run(seed, policy) for seed in range(first, first + sites)]
        median, late = np.percentile([one.seconds for one in runs if one.works], [50, 95])
        cells = [
            name,
            f"{statistics.mean(one.works for one in runs):.1%}",
            f"{statistics.mean(one.hubs for one in runs):.2f}",
            f"{median:.0f} s, {late:.0f} s",
            f"{statistics.mean(one.travel for one in runs):.0f} m",
            f"{sum(one.false_steps for one in runs) / sum(one.steps for one in runs):.2%}",
            f"{sum(one.rests for one in runs)} of {sites}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
