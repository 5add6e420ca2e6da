"""Seeded missions with random faults: is every bridge that can be mended mended, within limits?

./run python benchmarks/missions.py [--missions 1000] [--first 0]

Exits 1 if a mendable bridge was left broken or a robot passed a limit.
"""

import argparse
import statistics
import sys
from collections import Counter

from seeded_missions import fly


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--missions", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    results = [fly(seed) for seed in range(options.first, options.first + options.missions)]
    missed = [result.seed for result in results if result.mendable and not result.stands]
    spoilt = [result.seed for result in results if result.was_mendable and not result.mendable]
    passed = [result.seed for result in results if result.overrun > 0]
    delays = [delay for result in results for delay in result.delays] or [0.0]
    events = Counter(event for result in results for event in result.events)
    print(f"missions: {len(results)}, with {events.total()} events: {dict(events.most_common())}")
    print(f"standing at the end: {sum(result.stands for result in results)}")
    print(f"cannot be mended: {sum(not result.mendable for result in results)}")
    print(f"  of those, mendable after the last fault, with hindsight: {len(spoilt)} {spoilt}")
    print(f"mendable but broken: {len(missed)} {missed}")
    print(f"a limit passed: {len(passed)} {passed}")
    print(f"least travel left of any limit: {-max(result.overrun for result in results):.3f} m")
    print(
        f"loss known to new goals, CPU: median {1e3 * statistics.median(delays):.0f} ms, "
        f"worst {1e3 * max(delays):.0f} ms, of {len(delays)}"
    )
    return 1 if missed or passed else 0


if __name__ == "__main__":
    sys.exit(main())
