"""The least total with k hubs, exactly: branch and bound on the lags.

A node gives each lag a window. Its bound is an assignment in which each robot takes the lag in the
window that suits it best. Where two lags then fall out of order, the window is split between them.

That alone would split until the windows are as narrow as the precision asked. So each order of
robots that turns up is also placed, and the tensions in its taut links serve as Lagrange
multipliers on z_j <= z_j+1. With them the bound is exact wherever that order is the best.
"""

import heapq
import math
from itertools import count as counter
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.fleet import (
    CLASH,
    Floats,
    Indices,
    SegmentChain,
    SegmentFleet,
    clamp,
)
from bridge_planner.solvers.exact.placement import least_total
from bridge_planner.solvers.exact.record import Record

MAX_PAIRS = 200_000
"""With more pairs of a hub and a robot, one node takes too long to honour a deadline."""

_MAX_NUMBERS = 4_000_000
"""Open nodes hold at most this many windows, which bounds the memory."""

_TEMPTATION = 8.0
"""How much more a cut that frees the pulls counts than one that orders the lags; by trial."""

_STRAY = 0.49 * CLASH
"""How far a reach may miss a window. Under half a clash, or no cut could part two that clash."""

_TAUT = 1e-7


class _Cut(NamedTuple):
    """Where to split a hub's window, and about how much of the bound's shortfall is at stake."""

    stake: float
    hub: int
    lag: float


class Branching:
    """A search that can be continued."""

    def __init__(self, fleet: SegmentFleet, count: int, record: Record) -> None:
        self._fleet, self._record = fleet, record
        marks, (first, last) = fleet.marks(count)[:, None], fleet.reach
        spare, least, most = fleet.spare(count), marks - last, marks - first
        self._wish = marks - fleet.x
        self._least = np.where(least <= spare + CLASH, np.minimum(least, spare), least)
        self._most = np.where(most >= -CLASH, np.maximum(most, 0.0), most)
        self._pulls: dict[bytes, Floats | None] = {}
        self._serial = counter()
        self._closed = math.inf
        root = np.zeros(count), np.full(count, spare)
        self._open = [(0.0, next(self._serial), *root)]
        self._room = _MAX_NUMBERS // (count + 20)

    def run(self, nodes: float, deadline: Deadline) -> None:
        """Search until the record is settled, or this many more nodes have been seen."""
        record = self._record
        while self._open and nodes > 0 and not record.settled and not deadline.expired:
            if len(self._open) + len(self._pulls) > self._room:
                return
            bound, _, lower, upper = heapq.heappop(self._open)
            self._expand(bound, lower, upper)
            record.prove(min(self._closed, self._open[0][0] if self._open else math.inf))
            nodes -= 1

    def _expand(self, bound: float, lower: Floats, upper: Floats) -> None:
        low, high = lower[:, None], upper[:, None]
        least, most = clamp(self._least, low, high), clamp(self._most, low, high)
        barred = np.where((self._least > high + _STRAY) | (self._most < low - _STRAY), np.inf, 0.0)
        lags = clamp(self._wish, least, most)
        value, robots = _assign(self._travel(lags) + barred)
        bound = max(bound, value)
        cut = None
        if bound <= self._record.level:
            hubs = np.arange(len(robots))
            chosen = lags[hubs, robots]
            cut = _disorder(chosen, chosen, CLASH / 2)
            pulls = self._place(robots)
            if pulls is None:
                # A cut between two reaches that clash rules this order out on both sides.
                reaches = self._least[hubs, robots], self._most[hubs, robots]
                cut = _disorder(*reaches, CLASH) or cut
            elif cut is not None and bound <= self._record.level:
                lags = self._pulled(pulls[:, None], least, most)
                value, rivals = _assign(self._travel(lags) + pulls[:, None] * lags + barred)
                bound = max(bound, value)
                # A pull can tempt another robot to the far end of a window. Cut that end off.
                tempted = lags[hubs, rivals]
                gains = (rivals != robots) * pulls * (chosen - tempted) * _TEMPTATION
                hub = int(gains.argmax())
                cut = max(cut, _Cut(gains[hub], hub, (chosen[hub] + tempted[hub]) / 2))
        if cut is None or bound > self._record.level:
            self._closed = min(self._closed, bound)
            return
        _, hub, split = cut
        below, above = upper.copy(), lower.copy()
        below[: hub + 1] = np.minimum(below[: hub + 1], split)
        above[hub:] = np.maximum(above[hub:], split)
        heapq.heappush(self._open, (bound, next(self._serial), lower, below))
        heapq.heappush(self._open, (bound, next(self._serial), above, upper))

    def _place(self, robots: Indices) -> Floats | None:
        """Offer this order to the record, and return the pull of its links on each hub."""
        key = robots.tobytes()
        if key not in self._pulls:
            chain = least_total(self._fleet.take(robots))
            self._record.offer(chain)
            self._pulls[key] = None if chain is None else _pulls(chain)
        return self._pulls[key]

    def _travel(self, lags: Floats) -> Floats:
        return np.hypot(lags - self._wish, self._fleet.y)

    def _pulled(self, pulls: Floats, least: Floats, most: Floats) -> Floats:
        """The lags at which travel + pull * z is least. Over a chain, pull * z sums to <= 0."""
        lean = pulls / np.sqrt(np.maximum(1 - pulls * pulls, 1e-40))
        return clamp(self._wish - lean * (self._fleet.y + 1e-10), least, most)


def _disorder(least: Floats, most: Floats, forgiven: float) -> _Cut | None:
    """A cut where one hub's least lag is furthest above a later hub's most, if any is."""
    highest = np.maximum.accumulate(least)
    late = int((highest - most).argmax())
    if highest[late] - most[late] <= forgiven:
        return None
    early = int(highest.searchsorted(highest[late]))
    return _Cut(highest[late] - most[late], (early + late) // 2, (highest[late] + most[late]) / 2)


def _assign(costs: Floats) -> tuple[float, Indices]:
    try:
        hubs, robots = linear_sum_assignment(costs)
    except ValueError:  # scipy's answer when every assignment has an infinite cost
        return math.inf, np.zeros(0, np.intp)
    return float(costs[hubs, robots].sum()), robots


def _pulls(chain: SegmentChain) -> Floats:
    """For each hub, the tension in the link after it less that in the link before.

    Tensions are never negative, which is all that a valid bound needs. For a tight one, each hub
    is in balance; one on the line, or at the end of its reach, can balance a range of pulls.
    """
    team, along, (first, last) = chain.team, chain.along.tolist(), chain.team.reach
    count, link = len(chain), team.link
    ranges, tension = [], [(0.0, 0.0)]
    for hub, (spot, x, y, start, end) in enumerate(
        zip(along, team.x.tolist(), team.y.tolist(), first.tolist(), last.tolist(), strict=True)
    ):
        behind, ahead = spot - x - 1e-8, spot - x + 1e-8
        low = behind / (math.hypot(behind, y) or 1.0)
        high = ahead / (math.hypot(ahead, y) or 1.0)
        if spot <= start + _TAUT or (hub == count - 1 and spot <= team.length - link + _TAUT):
            low = -math.inf
        if spot >= end - _TAUT or (hub == 0 and spot >= link - _TAUT):
            high = math.inf
        ranges.append((low, high))
        taut = hub + 1 < count and along[hub + 1] - spot >= link - _TAUT
        least, most = tension[-1]
        tension.append((max(0.0, least + low), max(0.0, most + high)) if taut else (0.0, 0.0))
    pulls, after = [], 0.0
    for (_, high), (least, most) in zip(ranges[::-1], tension[-2::-1], strict=True):
        before = min(max(after - high, least), most)
        pulls.append(after - before)
        after = before
    return np.array(pulls[::-1])
