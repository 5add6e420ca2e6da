"""What a search for the least total with one hub count knows, and when it may stop."""

import math

from bridge_planner.solvers.exact.fleet import SegmentChain
from bridge_planner.solvers.segment import SLACK

GAP = 1e-4
"""A total within this fraction of its lower bound is optimal."""


class Record:
    """The best chain so far, and the best lower bound.

    Args:
        ceiling: Totals above this are of no interest.
        first: Any chain under the ceiling ends the search.
    """

    def __init__(
        self, chain: SegmentChain | None, ceiling: float = math.inf, first: bool = False
    ) -> None:
        self.chain = chain
        self.bound = 0.0
        self._ceiling = ceiling
        self._first = first

    @property
    def total(self) -> float:
        return math.inf if self.chain is None else self.chain.total

    @property
    def level(self) -> float:
        """Whatever has a lower bound above this need not be searched."""
        if self.chain is None or self.total > self._ceiling:
            return min(self._ceiling, 1e300)
        return -math.inf if self._first else self.total * (1 - GAP / 2) - SLACK

    @property
    def settled(self) -> bool:
        return self.bound > self.level

    def offer(self, chain: SegmentChain | None) -> None:
        if chain is not None and chain.total < self.total:
            self.chain = chain

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self.total))


def is_optimal(total: float, bound: float) -> bool:
    return total - bound <= GAP * total + 2 * SLACK
