"""Keep a bridge up in the simulator for ten times one robot's endurance.

    ./run python benchmarks/relief.py

Outages are counted at every step of 0.2 s, from true positions. The last row is the control: the
same fleet, with relief switched off.
"""

import argparse
import dataclasses
from pathlib import Path

from endurance import keep_watch

from bridge_planner import load_scenario
from bridge_planner.sim.simulator import Habits

EXAMPLES = Path(__file__).parents[1] / "examples"
BATTERY_LOW = 0.35
"""As in config/batteries.yaml."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--endurance", type=float, default=600, help="seconds")
    endurance = parser.parse_args().endurance
    habits = Habits(endurance=endurance, charge_time=endurance / 4)
    field = load_scenario(EXAMPLES / "relief.yaml")
    indoor = load_scenario(EXAMPLES / "indoor.yaml", max_travel=None)
    noisy = dataclasses.replace(habits, noise=0.05, stop_within=0.24)
    runs = {
        "relief.yaml": (field, habits, BATTERY_LOW),
        "relief.yaml, with 5 cm of noise and stops 0.24 m short": (field, noisy, BATTERY_LOW),
        "indoor.yaml, without max_travel": (indoor, habits, BATTERY_LOW),
        "relief.yaml, without relief": (field, habits, 0),
    }
    print(
        "| run | robots | most hubs | watched (s) | outage (s) | reliefs | lowest battery | dead |"
    )
    print("|---" * 8 + "|")
    for name, (problem, habits, low) in runs.items():
        watch = keep_watch(problem, habits, 10 * endurance, battery_low=low)
        print(
            f"| {name} | {len(problem.robots)} | {watch.most_hubs} | {watch.stood:.0f} "
            f"| {watch.outage:.1f} | {watch.reliefs} | {watch.lowest:.0%} | {watch.dead} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
