"""A grid of spots on the segment, with an underestimate of each robot's travel to each.

The grid repeats every r. Round every hub of a chain up or down to a grid spot, all by one random
threshold: links stay within r, and each robot's expected travel is the linear interpolation of
its travel to the two spots. Taking off the worst error of that interpolation makes the best chain
on the grid a lower bound on the best chain anywhere, with an error of second order in the spacing.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import cKDTree

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.fleet import CLASH, Floats, Indices, SegmentFleet

_CHUNK = 10_000
"""The table is filled this many entries at a time, in the cache and between looks at the clock."""


class Grid:
    """Row m has side * side spots in ((m - 1) * r, m * r], in `side` pieces.

    A piece knows its `nearest` robots by name. One more entry, with the index len(fleet), stands
    for all the others, at a cost that none of them can beat.

    Args:
        count: The number of hubs; None for any.
    """

    def __init__(self, fleet: SegmentFleet, count: int | None, side: int, nearest: int) -> None:
        self._fleet, self._count, self._side = fleet, count, side
        link, spare, width = fleet.link, fleet.spare(fleet.fewest), side * side
        if count == fleet.fewest:
            lags = np.linspace(spare, 0.0, width)
            marks, beside = fleet.marks(count), (spare, 0.0)
            self._window = width
        else:
            # The last hub's greatest lag must be a spot.
            inner = min(max(round(width * spare / link), 1), width - 1)
            lags = np.interp(np.arange(width)[::-1], (0, inner, width), (0.0, spare, link))
            marks, beside = fleet.marks(fleet.fewest + 2) - link, (link, lags[0] - link)
            self._window = ((count or 0) - fleet.fewest) * width + inner + 1
        padded = marks[:, None] - np.concatenate(([beside[0]], lags, [beside[1]]))
        self._spots = padded[:, 1:-1]
        # Arrays run (robot, spot in the piece, piece): numpy is fastest along a long last axis.
        columns = np.arange(side + 2)[:, None] + side * np.arange(side)
        self._pieces = padded[:, columns].transpose(1, 0, 2).reshape(side + 2, -1)
        named, pieces = min(nearest, len(fleet)), self._pieces.shape[1]
        self._robots = np.full((named + 1, pieces), len(fleet))
        self._costs = np.empty((named + 1, side, pieces))

    def fill(self, deadline: Deadline) -> bool:
        """Work out the costs. False if time ran out."""
        fleet, (entries, side, pieces) = self._fleet, self._costs.shape
        tree = cKDTree(np.column_stack((fleet.x, fleet.y)), balanced_tree=False)
        stride = max(1, _CHUNK // (entries * side))
        for start in range(0, pieces, stride):
            if deadline.expired:
                return False
            part = slice(start, start + stride)
            padded = self._pieces[:, part]
            spots, centres = padded[1:-1], (padded[0] + padded[-1]) / 2
            distances, robots = tree.query(np.column_stack((centres, 0 * centres)), entries)
            self._robots[:-1, part] = robots.T[:-1]
            self._costs[:-1, :, part] = _underestimates(fleet, self._robots[:-1, part], padded)
            self._costs[-1, :, part] = distances[:, -1] - np.abs(spots - centres)
        spots = self._pieces[1:-1]
        self._costs[:, (spots < -CLASH) | (spots > fleet.length + CLASH)] = np.inf
        return True

    def cheapest(self, prices: Floats, toll: float) -> tuple[float, Floats, Indices]:
        """The cheapest chain if robots may be used again: its cost, spots and robots.

        Each use of a robot costs its price, and each hub the toll. The cost is infinite, and the
        chain empty, if there is none.
        """
        charges = prices[self._robots] + toll
        least = self._costs[0] + charges[0]
        for costs, charge in zip(self._costs[1:], charges[1:], strict=True):
            np.minimum(least, costs + charge, out=least)
        rows = least.T.reshape(self._spots.shape)
        cost, path = self._any_length(rows) if self._count is None else self._fixed_length(rows)
        chosen = np.array(path, np.intp)
        pieces, places = np.divmod(chosen, self._side)
        entries = (self._costs[:, places, pieces] + charges[:, pieces]).argmin(axis=0)
        return cost, self._pieces[places + 1, pieces], self._robots[entries, pieces]

    def _fixed_length(self, least: Floats) -> tuple[float, list[int]]:
        count, width, window = self._count or 0, least.shape[1], self._window
        # Hub j chooses among the `window` spots that end at j * r; `first` is hub 1's first one.
        first = 0 if count == self._fleet.fewest else 2 * width - window
        border = np.full(window, np.inf)
        line = np.concatenate((border, least.ravel(), border))[window + first :]
        table = sliding_window_view(line, window)[::width][:count, ::-1].copy()
        cost, lags = cheapest_rising(table)
        return cost, [first + hub * width + window - 1 - lag for hub, lag in enumerate(lags)]

    def _any_length(self, least: Floats) -> tuple[float, list[int]]:
        """A chain without idle hubs has one or two in each row."""
        rows, width = least.shape
        entered, left = np.full((2, rows, width), np.inf)
        left[0, -1] = 0.0
        for row in range(1, rows):
            entered[row] = least[row] + np.minimum.accumulate(left[row - 1, ::-1])[::-1]
            left[row] = np.minimum(entered[row], least[row] + np.minimum.accumulate(entered[row]))
        row = rows - 2
        column = int(self._spots[row].searchsorted(self._fleet.length - self._fleet.link - CLASH))
        ends = left[row:].ravel()[column:]
        cost, path = float(ends.min()), []
        row, column = divmod(row * width + column + int(ends.argmin()), width)
        while row > 0 and cost < np.inf:
            path.append(row * width + column)
            if left[row, column] < entered[row, column]:
                column = int(entered[row, : column + 1].argmin())
                path.append(row * width + column)
            row, column = row - 1, column + int(left[row - 1, column:].argmin())
        return cost, path[::-1]


def cheapest_rising(table: Floats) -> tuple[float, list[int]]:
    """The least sum of one entry from each row, in columns that never fall, and those columns.

    The table is overwritten.
    """
    rows, least = list(table), np.minimum.accumulate
    for previous, row in pairwise(rows):
        row += least(previous)
    cost, columns, column = float(rows[-1].min()), [], len(rows[-1])
    if cost < np.inf:
        for row in reversed(rows):
            column = int(row[: column + 1].argmin())
            columns.append(column)
    return cost, columns[::-1]


def _underestimates(fleet: SegmentFleet, robots: Indices, padded: Floats) -> Floats:
    """Travel to each spot, less the worst error of a chord on either side of it.

    `padded` has one more spot at each end of a piece.
    """
    x, y, first, last = (values[robots][:, None] for values in (fleet.x, fleet.y, *fleet.reach))
    offset = padded - x
    travel = np.sqrt(offset * offset + y * y)
    slope = (offset[:, 1:] + offset[:, :-1]) / (travel[:, 1:] + travel[:, :-1] + 1e-300)
    error = travel[:, 1:] - slope * offset[:, 1:] - y * np.sqrt(np.abs(1 - slope * slope))
    costs = travel[:, 1:-1] - np.maximum(error[:, 1:], error[:, :-1])
    # A hub may be rounded to the spot just past the end of its reach.
    costs[(padded[2:] < first - CLASH) | (padded[:-2] > last + CLASH)] = np.inf
    return costs
