"""A lower bound on the total for large fleets, and chains that come close to it.

Each robot gets a price, a Lagrange multiplier on "used at most once". The cheapest chain on a grid,
less the sum of the prices, is a lower bound whatever they are. Subgradient steps raise the price
of a robot that is used twice and lower that of one that is left out. The cheapest chains also
show where good real ones lie.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.fleet import Floats, Indices, SegmentFleet
from bridge_planner.solvers.exact.grid import Grid

_MAX_TABLE = 6_000_000
"""The most numbers in one table, which bounds the memory and the time of one step."""

_PATIENCE = 12
"""Steps without a better bound, after which the steps are halved."""


class PricedBound(NamedTuple):
    """A chain that may use robots twice, and the lower bound that came with it."""

    bound: float
    spots: Floats
    robots: Indices


class Pricing:
    """Prices for chains of `count` hubs, or of any number, kept from one grid to the next.

    Attributes:
        target: The cost of the best real chain, which sizes the steps. The caller keeps it fresh.
    """

    def __init__(self, fleet: SegmentFleet, count: int | None) -> None:
        self._fleet, self._count = fleet, count
        self._nearest = 4
        self.prices = np.zeros(len(fleet) + 1)
        self.target = math.inf

    def steps(
        self, side: int, rounds: int, deadline: Deadline, toll: float = 0.0
    ) -> Iterator[PricedBound]:
        """The relaxed chain of each step on one grid, until the bound stops rising."""
        grid = self._grid(side, deadline)
        prices, heading = self.prices, np.zeros(len(self.prices))
        best, scale, idle = -math.inf, 1.0, 0
        for left in range(rounds - 1, -1, -1):
            if grid is None or deadline.expired:
                return
            cost, along, robots = grid.cheapest(prices, toll)
            bound = cost - float(prices.sum())
            yield PricedBound(bound, along, robots)
            idle += 1
            if bound > best:
                if bound - best > 0.01 * (min(self.target, 2 * abs(bound)) - bound):
                    idle = 0
                best, self.prices = bound, prices
            if idle > _PATIENCE:
                scale, idle = scale / 2, 0
            if not left:
                return
            excess = np.bincount(robots, minlength=len(prices)) - 1.0
            if excess[-1] >= 0 and self._fits(side, 2 * self._nearest):
                self._nearest *= 2
                grid = self._grid(side, deadline)
                continue
            excess[-1] = 0.0
            excess[(excess < 0) & (prices == 0)] = 0.0
            if scale < 0.02 or not excess.any() or bound == math.inf:
                return
            heading = 0.7 * heading + 0.3 * excess
            heading[(heading < 0) & (prices == 0)] = 0.0
            aim = min(self.target, best + 0.2 * abs(best) + self._fleet.link)
            step = scale * 0.3 * max(aim - bound, 0.0) / max(float(heading @ heading), 0.09)
            prices = np.maximum(prices + step * heading, 0.0)

    def _fits(self, side: int, nearest: int) -> bool:
        fleet, count = self._fleet, self._count or 0
        paths = count * (count - fleet.fewest + 1)
        return max((fleet.fewest + 2) * min(nearest, len(fleet)), paths) * side**2 <= _MAX_TABLE

    def _grid(self, side: int, deadline: Deadline) -> Grid | None:
        while not self._fits(side, self._nearest):
            side -= 1
        if side < 2 or deadline.expired:
            return None
        grid = Grid(self._fleet, self._count, side, self._nearest)
        return grid if grid.fill(deadline) else None
