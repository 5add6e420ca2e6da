"""The table T(k, i, B) of section 2.2, with travel measured in L1.

T holds the reach of k hubs, chosen among the first i robots, for each budget in steps of epsilon.
"Among the first i" is a running maximum, which stands in for the paper's search over j. Each trip
is charged its whole steps only, so no bridge within the budget is missed, and a bridge of k hubs
costs at most k steps more than it is charged.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.paper.relaxed import Relaxed, RelaxedChain, poll
from bridge_planner.solvers.segment import SLACK, Segment

_BLOCK = 30_000
"""This many cells are worked on at once: few enough to stay in the processor's cache."""


class _Row(NamedTuple):
    """T(k, ., .), kept only for the robots that improve it: reach[robot's line, budget]."""

    robots: NDArray[np.intp]
    reach: NDArray[np.float64]

    def before(self, robots: NDArray[np.intp]) -> NDArray[np.float64]:
        return self.reach[np.searchsorted(self.robots, robots) - 1]


def taxicab_travel(
    segment: Segment, robots: NDArray[np.intp], along: NDArray[np.float64] | float
) -> NDArray[np.float64]:
    return np.abs(segment.y[robots]) + np.abs(segment.x[robots] - along)


class BudgetTable:
    """Bridges of up to `most_hubs` hubs within an L1 budget."""

    def __init__(self, fleet: Relaxed, budget: float, most_hubs: int) -> None:
        self._segment = segment = fleet.segment
        self.budget = budget
        foot = np.clip(segment.x[fleet.robots], 0, segment.length)
        approach = taxicab_travel(segment, fleet.robots, foot)
        kept = approach <= budget
        self._robots, self._foot, self._approach = fleet.robots[kept], foot[kept], approach[kept]
        self._low, self._high = fleet.low[kept], fleet.high[kept]
        self._most_hubs = min(most_hubs, len(self._robots))

    @property
    def lines(self) -> int:
        """The table has this many cells for each budget step."""
        return self._most_hubs * len(self._robots)

    def bridges(self, epsilon: float, deadline: Deadline) -> Iterator[tuple[int, RelaxedChain]]:
        """For each hub count that has a bridge, rising: the steps that the cheapest is charged."""
        width = int(self.budget / epsilon) + 1
        rows = [_Row(np.array([-1]), np.full((1, width), self._segment.link))]
        for _ in range(self._most_hubs):
            rows.append(self._next_row(rows[-1], epsilon, deadline))
            if not len(rows[-1].robots):
                return
            enough = np.flatnonzero(rows[-1].reach[-1] + SLACK >= self._segment.length)
            if len(enough):
                yield int(enough[0]), self._trace(rows, int(enough[0]), epsilon)

    def _next_row(self, row: _Row, epsilon: float, deadline: Deadline) -> _Row:
        width = row.reach.shape[1]
        candidates = np.flatnonzero(self._low <= row.reach[-1, -1] + SLACK)
        candidates = candidates[candidates > row.robots[0]]
        best = np.full((1, width), -np.inf)
        improving, lines = [candidates[:0]], [best[:0]]
        count = max(1, _BLOCK // width)
        for start in range(0, len(candidates), count):
            poll(deadline)
            robots = candidates[start : start + count]
            places, _ = self._extend(row.before(robots), robots, epsilon)
            best = np.maximum.accumulate(np.vstack((best[-1:], places + self._segment.link)))
            improves = (best[1:] > best[:-1]).any(axis=1)
            improving.append(robots[improves])
            lines.append(best[1:][improves])
        return _Row(np.concatenate(improving), np.concatenate(lines))

    def _extend(
        self, reach: NDArray[np.float64], robots: NDArray[np.intp], epsilon: float
    ) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """Equations 8 to 11: each robot's best place at each budget, and the earlier hubs' share.

        The more the earlier hubs get, the further they reach. So the best split is either the last
        at which this robot can afford to stand at their reach, or the next, where it stops short.
        """
        count, width = reach.shape
        steps, lines = np.arange(width), np.arange(count)[:, None]
        foot, approach = self._foot[robots, None], self._approach[robots, None]
        connects = reach + SLACK >= self._low[robots, None]
        furthest = np.where(connects, np.minimum(reach, self._high[robots, None]), -np.inf)
        charge = np.minimum((approach + np.abs(furthest - foot)) / epsilon, width).astype(np.intp)
        price = np.minimum.accumulate(np.minimum(steps + charge, width)[:, ::-1], axis=1)
        tally = np.bincount((price + lines * (width + 1)).ravel(), minlength=count * (width + 1))
        affordable = tally.reshape(count, -1)[:, :-1].cumsum(axis=1)
        at_reach = np.where(affordable > 0, furthest[lines, affordable - 1], -np.inf)

        share = np.maximum(affordable, (furthest <= foot).sum(axis=1, keepdims=True))
        left = steps - share
        short = foot + (left + 1) * epsilon - approach
        short = np.minimum(short, furthest[lines, np.minimum(share, width - 1)])
        stops_short = (left >= np.floor(approach / epsilon)) & (short > at_reach)
        return np.where(stops_short, short, at_reach), np.where(stops_short, share, affordable - 1)

    def _trace(self, rows: list[_Row], steps: int, epsilon: float) -> RelaxedChain:
        robots, along = np.zeros(len(rows) - 1, np.intp), np.zeros(len(rows) - 1)
        after = len(self._robots)
        for k in reversed(range(len(robots))):
            row = rows[k + 1]
            line = row.reach[: np.searchsorted(row.robots, after), steps].argmax()
            robot = row.robots[line : line + 1]
            places, shares = self._extend(rows[k].before(robot)[:, : steps + 1], robot, epsilon)
            robots[k] = after = robot[0]
            along[k], steps = places[0, steps], shares[0, steps]
        return RelaxedChain(self._robots[robots], along)
