"""A grid of spots on the segment, with an underestimate of each robot's travel to each.

The grid repeats every r. Round every hub of a chain up or down to a grid spot, all by one random
threshold: links stay within r, and each robot's expected travel is the linear interpolation of
its travel to the two spots. Taking off the worst error of that interpolation makes the best chain
on the grid a lower bound on the best chain anywhere, with an error of second order in the spacing.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import cKDTree

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.fleet import CLASH, Fleet, Floats, Indices

_CHUNK = 50_000
"""The table is filled this many entries at a time, in the cache and between looks at the clock."""


class Grid:
    """Row m holds the spots in ((m - 1) * r, m * r], and the robots that are nearest to them.

    The last column of `robots` stands for all the others. It has the index len(fleet), and a cost
    that none of them can beat.

    Args:
        count: The number of hubs; None for any.
        spots: About how many spots a row has.
        nearest: How many robots a row knows by name.
    """

    def __init__(self, fleet: Fleet, count: int | None, spots: int, nearest: int) -> None:
        self._fleet, self._count = fleet, count
        link, spare = fleet.link, fleet.spare(fleet.fewest)
        if count == fleet.fewest:
            lags = np.linspace(spare, 0.0, spots if spare > CLASH else 1)
            marks, beside = fleet.marks(count), (spare, 0.0)
            self._window = len(lags)
        else:
            lags = np.union1d(np.arange(spots) * (link / spots), spare)[::-1]
            marks, beside = np.arange(fleet.fewest + 2) * link, (link, lags[0] - link)
            extra = (count or 0) - fleet.fewest
            self._window = extra * len(lags) + int((lags <= spare).sum())
        self._padded = marks[:, None] - np.concatenate(([beside[0]], lags, [beside[1]]))
        self.spots = self._padded[:, 1:-1]
        self._nearest = min(nearest, len(fleet))
        self.robots = np.full((len(marks), self._nearest + 1), len(fleet))
        self.costs = np.empty((len(marks), self._nearest + 1, len(lags)))

    def fill(self, deadline: Deadline) -> bool:
        """Work out the costs. False if time ran out."""
        fleet, nearest = self._fleet, self._nearest
        tree = cKDTree(np.column_stack((fleet.x, fleet.y)), balanced_tree=False)
        rows = max(1, _CHUNK // self.costs[0].size)
        for start in range(0, len(self.costs), rows):
            if deadline.expired:
                return False
            part = slice(start, start + rows)
            padded = self._padded[part]
            centres = (padded[:, :1] + padded[:, -1:]) / 2
            distances, robots = tree.query(np.hstack((centres, 0 * centres)), nearest + 1)
            self.robots[part, :-1] = robots[:, :-1]
            self.costs[part, :-1] = _underestimates(fleet, robots[:, :-1], padded)
            self.costs[part, -1] = _beyond(distances[:, -1:], padded - centres)
        outside = (self.spots < -CLASH) | (self.spots > fleet.length + CLASH)
        self.costs.transpose(0, 2, 1)[outside] = np.inf
        return True

    def cheapest(self, prices: Floats, toll: float) -> tuple[float, Floats, Indices]:
        """The cheapest chain if robots may be used again: its cost, spots and robots.

        Each use of a robot costs its price, and each hub the toll. The cost is infinite, and the
        chain empty, if there is none.
        """
        offers = self.costs + prices[self.robots][:, :, None]
        least = offers.min(axis=1) + toll
        cost, path = self._any_length(least) if self._count is None else self._fixed_length(least)
        rows, columns = np.divmod(np.array(path, np.intp), least.shape[1])
        robots = self.robots[rows, offers[rows, :, columns].argmin(axis=1)]
        return cost, self.spots[rows, columns], robots

    def _fixed_length(self, least: Floats) -> tuple[float, list[int]]:
        count, width, window = self._count or 0, least.shape[1], self._window
        # Hub j chooses among the `window` spots that end at j * r; `first` is hub 1's first one.
        first = 0 if count == self._fleet.fewest else 2 * width - window
        border = np.full(window, np.inf)
        line = np.concatenate((border, least.ravel(), border))[window + first :]
        table = sliding_window_view(line, window)[::width][:count, ::-1].copy()
        previous = table[0]
        for row in table[1:]:
            row += np.minimum.accumulate(previous)
            previous = row
        cost, path, lag = float(previous.min()), [], window - 1
        if cost < np.inf:
            for hub in range(count - 1, -1, -1):
                lag = int(table[hub, : lag + 1].argmin())
                path.append(first + hub * width + window - 1 - lag)
        return cost, path[::-1]

    def _any_length(self, least: Floats) -> tuple[float, list[int]]:
        """A chain without idle hubs has one or two in each row."""
        rows, width = least.shape
        entered, left = np.full((2, rows, width), np.inf)
        left[0, -1] = 0.0
        for row in range(1, rows):
            entered[row] = least[row] + np.minimum.accumulate(left[row - 1, ::-1])[::-1]
            left[row] = np.minimum(entered[row], least[row] + np.minimum.accumulate(entered[row]))
        row = rows - 2
        column = int(self.spots[row].searchsorted(self._fleet.length - self._fleet.link - CLASH))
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


def _underestimates(fleet: Fleet, robots: Indices, padded: Floats) -> Floats:
    """Costs by row, robot and spot. `padded` has one more spot on each side of a row."""
    spots, (first, last) = padded[:, None, :], fleet.reach
    costs = _below_chords(spots - fleet.x[robots][:, :, None], fleet.y[robots][:, :, None])
    # A hub may be rounded to the spot just past the end of its reach.
    costs[spots[:, :, 2:] < first[robots][:, :, None] - CLASH] = np.inf
    costs[spots[:, :, :-2] > last[robots][:, :, None] + CLASH] = np.inf
    return costs


def _beyond(distance: Floats, offset: Floats) -> Floats:
    """A concave floor under the travel of robots that are at least this far from a row's centre."""
    return distance - np.abs(offset[:, 1:-1])


def _below_chords(offset: Floats, y: Floats) -> Floats:
    """hypot(offset, y) at the inner offsets, less the most by which a chord beside it lies above."""
    travel = np.sqrt(offset * offset + y * y)
    slope = (offset[..., 1:] + offset[..., :-1]) / (travel[..., 1:] + travel[..., :-1] + 1e-300)
    error = travel[..., 1:] - slope * offset[..., 1:]
    error -= y * np.sqrt(np.maximum(1 - slope * slope, 0.0))
    return travel[..., 1:-1] - np.maximum(error[..., 1:], error[..., :-1])
