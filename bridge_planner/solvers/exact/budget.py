"""A limit on the total travel.

One more hub can raise the least total or lower it, so each count must be ruled out: by a bound on
all counts at once, or by a search of its own.
"""

import math

import numpy as np

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.assignment import descend, is_crew, realise
from bridge_planner.solvers.exact.fleet import Result, SegmentChain, SegmentFleet
from bridge_planner.solvers.exact.pricing import Pricing
from bridge_planner.solvers.exact.record import Record, is_optimal
from bridge_planner.solvers.exact.total import GRIDS, SMALL, minimise_total

_EACH_COUNT = 50
"""Up to this many robots, what a survey leaves open is searched one count at a time."""

_CLOSE = 1.02
"""A survey that ends within this factor of its bound leaves a further search little to gain."""


class Frontier:
    """For each hub count, the best chain that is known and a lower bound on the total.

    Args:
        start: A chain within the fleet's limits.
        least: Proved: no chain has fewer hubs.
    """

    def __init__(
        self, fleet: SegmentFleet, start: SegmentChain, least: int, deadline: Deadline
    ) -> None:
        self._fleet, self._deadline = fleet, deadline
        self._chains = {len(start): start}
        self._bounds = np.concatenate(([0.0], np.sort(fleet.gaps)[: fleet.most].cumsum()))
        self._bounds[:least] = math.inf
        self._pricing = Pricing(fleet, None)
        self._large = len(fleet) > 2 * SMALL
        self._surveyed = False

    def fewest_within(self, budget: float) -> Result:
        """The chain with the fewest hubs in the budget. The bound is on the hub count."""
        # Mostly the least count will do, and then nothing need be known of the others.
        tried = self._open(budget)[:1]
        for count in tried:
            self._search(count, budget, first=True, share=0.5 if self._large else 1.0)
        if self._large and self._open(budget):
            self._survey()
            self._raise_toll(budget)
        for persist in (False, True):
            for count in self._open(budget):
                if self._deadline.expired or (persist and self._within(budget)):
                    break
                if (persist or count not in tried) and count in self._open(budget):
                    self._search(count, budget, first=True, persist=persist)
        chain = self._within(budget)
        return Result(chain, min(self._open(budget), default=len(chain) if chain else math.inf))

    def any_within(self, budget: float) -> tuple[SegmentChain | None, bool]:
        """Some chain in the budget, or None and whether it is proved that there is none."""
        if self._large and self._open(budget):
            self._survey()
        if len(self._fleet) <= _EACH_COUNT:
            for count in self._open(budget):
                if self._within(budget) is None:
                    self._search(count, budget, first=True)
        return self._within(budget), not self._open(budget)

    def least_total(self) -> tuple[SegmentChain, float]:
        """The chain with the least total at any count, and a lower bound on that total."""
        if self._large:
            self._survey()
            best, bound = self._cheapest(0.0), float(self._bounds.min())
            if is_optimal(best.total, bound):
                return best, bound
            # With few spares, a survey's chains can want more hubs than there are robots.
            if best.total > _CLOSE * bound:
                self._search(len(best), best.total)
        if len(self._fleet) <= _EACH_COUNT:
            for count in range(len(self._bounds)):
                ceiling = Record(self._cheapest(0.0)).level
                if self._bounds[count] <= ceiling:
                    self._search(count, ceiling)
        return self._cheapest(0.0), float(self._bounds.min())

    def bound(self, count: int) -> float:
        """A lower bound on the total with this many hubs."""
        return float(self._bounds[count]) if count < len(self._bounds) else 0.0

    def _within(self, budget: float) -> SegmentChain | None:
        chains = (chain for chain in self._chains.values() if chain.total <= budget)
        return min(chains, key=len, default=None)

    def _open(self, budget: float) -> list[int]:
        """The counts that may be in the budget, below the least that is known to be."""
        chain = self._within(budget)
        return (self._bounds[: chain and len(chain)] <= budget).nonzero()[0].tolist()

    def _cheapest(self, toll: float) -> SegmentChain:
        return min(self._chains.values(), key=lambda chain: chain.total + toll * len(chain))

    def _offer(self, chain: SegmentChain | None) -> None:
        if chain is not None and chain.total <= self._chains.get(len(chain), chain).total:
            self._chains[len(chain)] = chain

    def _search(
        self,
        count: int,
        ceiling: float,
        first: bool = False,
        persist: bool = False,
        share: float = 1.0,
    ) -> None:
        if self._deadline.expired:
            return
        record = Record(self._chains.get(count), ceiling, first)
        deadline = self._deadline if share == 1 else self._deadline.share(share)
        minimise_total(self._fleet, count, record, deadline, persist)
        self._offer(record.chain)
        self._bounds[count] = max(self._bounds[count], record.bound)

    def _survey(self) -> None:
        """Look for the least total with any count. No budget steers this, so it can be repeated."""
        for side, rounds in () if self._surveyed else GRIDS:
            if not is_optimal(self._cheapest(0.0).total, float(self._bounds.min())):
                self._price(side, rounds, 0.0)
        self._surveyed = True

    def _raise_toll(self, budget: float) -> None:
        """Charge for each hub, as much as keeps the cheapest chain in the budget."""
        chain = self._within(budget)
        low, high, toll = 0.0, math.inf, 0.0 if chain is None else chain.total / len(chain)
        for _ in range(12):
            if chain is None or len(self._open(budget)) <= 1 or self._deadline.expired:
                return
            self._price(10, 50, toll)
            low, high = (toll, high) if self._cheapest(toll).total <= budget else (low, toll)
            toll = min(4 * toll, (low + high) / 2)

    def _price(self, side: int, rounds: int, toll: float) -> None:
        fleet, deadline, best = self._fleet, self._deadline, -math.inf
        for step, relaxed in enumerate(self._pricing.steps(side, rounds, deadline, toll)):
            best = max(best, relaxed.bound)
            clean = is_crew(fleet, relaxed.robots)
            if (
                (step % 20 == 0 or clean)
                and 0 < len(relaxed.spots) <= len(fleet)
                and not deadline.expired
            ):
                known = self._chains.get(len(relaxed.spots))
                chain = realise(fleet, relaxed.spots, relaxed.robots, known, deadline)
                self._offer(chain and descend(fleet, chain, deadline))
            cheapest = self._cheapest(toll)
            self._pricing.target = cheapest.total + toll * len(cheapest)
            if is_optimal(self._pricing.target, best):
                break
        self._bounds = np.maximum(self._bounds, best - toll * np.arange(len(self._bounds)))
