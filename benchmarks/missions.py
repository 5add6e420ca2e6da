"""Seeded missions with random faults: is every bridge that can be mended mended, within limits?

./run python benchmarks/missions.py [--ground open|cluttered] [--missions 1000] [--first 0]

Without --ground it flies both kinds. It exits 1 if a mendable bridge was left broken, a robot
passed a limit, or the monitor said `connected` wrongly for long. A seed replays exactly.
"""

import argparse
import math
import statistics
import sys
import time
from collections import Counter

from cluttered_missions import ClutteredGround
from seeded_missions import OpenGround, Result, fly

GROUNDS = {"open": OpenGround, "cluttered": ClutteredGround}

LASTING = 5.0
"""Seconds. A jump of a pose or a death cannot be known at once."""


def faults(result: Result) -> dict[str, bool]:
    return {
        "mendable but broken": result.mendable and not result.stands,
        "a limit passed": result.overrun > 0,
        f"falsely connected for over {LASTING:g} s": result.misled > LASTING,
    }


def report(results: list[Result]) -> None:
    spoilt = [result.seed for result in results if result.was_mendable and not result.mendable]
    delays = [delay for result in results for delay in result.delays] or [0.0]
    events = Counter(event for result in results for event in result.events)
    print(f"missions: {len(results)}, with {events.total()} events: {dict(events.most_common())}")
    print(f"standing at the end: {sum(result.stands for result in results)}")
    print(f"cannot be mended: {sum(not result.mendable for result in results)}")
    print(f"  of those, mendable after the last fault, with hindsight: {len(spoilt)} {spoilt}")
    watched = not math.isnan(results[0].misled)
    for fault in list(faults(results[0]))[: 2 + watched]:
        seeds = [result.seed for result in results if faults(result)[fault]]
        print(f"{fault}: {len(seeds)} {seeds}")
    if watched:
        print(f"longest false connected: {max(result.misled for result in results):.1f} s")
    print(f"least travel left of any limit: {-max(result.overrun for result in results):.3f} m")
    print(
        f"loss known to new goals, CPU: median {1e3 * statistics.median(delays):.0f} ms, "
        f"worst {1e3 * max(delays):.0f} ms, of {len(delays)}"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ground", choices=GROUNDS)
    parser.add_argument("--missions", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options, failed = parser.parse_args(), False
    for ground in [options.ground] if options.ground else GROUNDS:
        started, results = time.process_time(), []
        for seed in range(options.first, options.first + options.missions):
            results.append(fly(seed, GROUNDS[ground]))
            if found := [fault for fault, holds in faults(results[-1]).items() if holds]:
                failed = True
                print(f"seed {seed}: {', '.join(found)}, after {results[-1].events}", flush=True)
            elif len(results) % 100 == 0:
                print(f"{len(results)} flown", file=sys.stderr, flush=True)
        print(f"== {ground} ground, in {time.process_time() - started:.0f} s of CPU")
        report(results)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
