"""First plans on maps, against another checkout: CPU time, hubs and travel.

    ./run python benchmarks/first_plans.py FOLDER BASELINE [--repeats N]

Every scenario.yaml below FOLDER is solved by each checkout in turn, in a new process, so nothing is
kept from an earlier solve. Reading the files is not timed. Travel is the objective's.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

SOLVE = """
import json, sys, time
from bridge_planner import load_scenario, solve

problem = load_scenario(sys.argv[1], time_limit=600)
started = time.process_time()
plan = solve(problem)
seconds = time.process_time() - started
travel = plan.longest_travel if problem.objective == "max_dist" else plan.total_travel
print(json.dumps([seconds, len(plan.hubs) if plan.planned else plan.status, travel]))
"""


def first_plan(checkout: Path, scenario: Path) -> tuple[float, int | str, float]:
    """CPU seconds, the hub count or else the status, and the travel."""
    settings = {
        "PYTHONPATH": str(checkout),
        "PYTHONDONTWRITEBYTECODE": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [sys.executable, "-c", SOLVE, str(scenario)]
    return tuple(
        json.loads(subprocess.check_output(command, cwd=checkout, env=os.environ | settings))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("folder", type=Path, help="holds a scenario.yaml in each folder below it")
    parser.add_argument("baseline", type=Path, help="the root of the checkout to compare with")
    parser.add_argument("--repeats", type=int, default=1, help="the least time of so many counts")
    parser.add_argument("--skip", nargs="*", default=[], help="folders to leave out")
    options = parser.parse_args()
    scenarios = sorted(options.folder.resolve().rglob("scenario.yaml"))
    scenarios = [path for path in scenarios if path.parent.name not in options.skip]
    if not scenarios:
        parser.error(f"there is no scenario.yaml below {options.folder}")
    if not (options.baseline / "bridge_planner").is_dir():
        parser.error(f"{options.baseline} is not a checkout of bridge_planner")

    checkouts = options.baseline.resolve(), Path(__file__).resolve().parents[1]
    print("| Map | Baseline | Now | Times as fast | Hubs | Travel |\n|---|---|---|---|---|---|")
    ratios = []
    for path in scenarios:
        runs = [[first_plan(root, path) for root in checkouts] for _ in range(options.repeats)]
        then, now = (min(side) for side in zip(*runs, strict=True))
        ratios.append(then[0] / now[0])
        print(
            f"| {path.parent.name} | {then[0]:.2f} s | {now[0]:.2f} s | {ratios[-1]:.1f} "
            f"| {then[1]} → {now[1]} | {then[2]:.2f} → {now[2]:.2f} m |",
            flush=True,
        )
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):.1f} times as fast")


if __name__ == "__main__":
    main()
