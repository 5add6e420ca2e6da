"""Seeded missions with the bridge as the only network: contact, time to deploy, and outages.

./run python benchmarks/control_channel.py [--missions 1000] [--first 0]

Exits 1 if a target of docs/control-channel.md is missed, or a robot passed a travel limit.
"""

import argparse
import math
import sys
import time
from collections.abc import Callable, Sequence

import numpy as np
from channel_missions import Result, fly

MOST_CUT_OFF, MOST_RATIO = 0.005, 1.25

Results = Sequence[Result]


def share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def deploying_cut_off(results: Results) -> float:
    return share(sum(r.cut_off for r in results), sum(r.exposure for r in results))


def following_cut_off(results: Results) -> float:
    return share(
        sum(r.following_cut_off for r in results), sum(r.following_exposure for r in results)
    )


def deploying_times(results: Results) -> list[tuple[float, float]]:
    return [(r.deployed, r.deployed_separately) for r in results if r.deployed_separately]


def deploying_ratio(results: Results) -> float:
    times = deploying_times(results)
    return share(sum(own for own, _ in times), sum(other for _, other in times))


def outage_ratios(results: Results) -> list[float]:
    return [r.outage / r.least_outage for r in results if r.outage]


def spread(values: Sequence[float]) -> str:
    if not values:
        return "none"
    median, high = np.percentile(values, [50, 90])
    return f"{median:.2f}, {high:.2f} of {len(values)}"


ROWS: dict[str, Callable[[Results], object]] = {
    "missions": len,
    "stands at the end": lambda rs: sum(r.stands for r in rs),
    "broken, and cannot be mended": lambda rs: sum(not r.mendable for r in rs),
    "broken, but could be mended": lambda rs: sum(r.mendable and not r.stands for r in rs),
    "out of contact while deploying": lambda rs: f"{deploying_cut_off(rs):.2%}",
    "out of contact while following": lambda rs: f"{following_cut_off(rs):.2%}",
    "time to deploy / separate: in all": lambda rs: f"{deploying_ratio(rs):.2f}",
    "  median, 90th percentile": lambda rs: spread([a / b for a, b in deploying_times(rs)]),
    "outage / least: median, 90th": lambda rs: spread(outage_ratios(rs)),
    "  at equal speeds": lambda rs: spread(outage_ratios([r for r in rs if r.equal_speeds])),
    "outage in s: median, 90th": lambda rs: spread([r.outage for r in rs if r.outage]),
}


def report(results: Results) -> bool:
    groups = {
        "all": results,
        "open ground": [r for r in results if not r.on_map],
        "maps": [r for r in results if r.on_map],
        "from a depot": [r for r in results if r.at_depot],
        "scattered": [r for r in results if not r.at_depot],
    }
    print(" " * 34 + "".join(f"{name:>21}" for name in groups))
    for title, figure in ROWS.items():
        print(f"{title:<34}" + "".join(f"{figure(group):>21}" for group in groups.values()))
    missed = [r.seed for r in results if r.mendable and not r.stands]
    spoilt = [r.seed for r in results if r.was_mendable and not r.mendable]
    passed = [r.seed for r in results if r.overrun > 0]
    print(f"broken, but could be mended: {missed}")
    print(f"could be mended only just after the loss, with hindsight: {spoilt}")
    print(f"a limit passed: {passed}")
    return not (
        missed
        or passed
        or deploying_cut_off(results) >= MOST_CUT_OFF
        or deploying_ratio(results) > MOST_RATIO
        or np.median(outage_ratios(results) or 1) > MOST_RATIO
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--missions", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    met = report([fly(seed) for seed in range(options.first, options.first + options.missions)])
    print(f"CPU time for a mission: {time.process_time() / options.missions:.2f} s")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
