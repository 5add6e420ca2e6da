"""Networks on a graph of spots, with a robot for each hub.

A spot costs one hub, and a little for the trip of the robot that gets there most cheaply. That
overlooks that a robot can take only one spot. So where two spots want the same robot, its price
rises, least at the one that gets it, and the search is made again.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network.shapes import shape_of
from bridge_planner.solvers.network.spot_graph import SpotGraph
from bridge_planner.solvers.network.task import Indices, Layout, NetworkTask, pairs_within
from bridge_planner.solvers.plane.branch import least_largest, least_sum
from bridge_planner.solvers.plane.chain import Points
from bridge_planner.solvers.plane.interior import Array
from bridge_planner.solvers.segment import SLACK

_FIRST_WEIGHT = 0.02
"""What the longest trip to any spot costs, in hubs, until the limit on the total asks for more."""
_FIRST_PRICE = 0.3
_ROUNDS_AFTER_A_FIND = 2


def assign(task: NetworkTask, trips: Array, deadline: Deadline) -> Indices:
    """A robot for each place, from trips[robot, place]. As few trips as can be are infinite."""
    if task.longest and least_sum(trips) < np.inf:
        capped = np.where(trips <= least_largest(trips, deadline), trips, np.inf)
        if np.isfinite(total := least_sum(capped)) and total <= task.total:
            trips = capped
    finite = np.isfinite(trips)
    barred = (trips[finite].max(initial=0) + 1) * trips.shape[1]
    return linear_sum_assignment(np.where(finite, trips, barred).T)[1]


class SpotSearch:
    """`travel[robot, spot]` is infinite where the robot cannot go. `tolls` are as in SpotGraph.

    Attributes:
        fewest: The hubs of the smallest network met, whether or not it could be staffed.
    """

    def __init__(
        self,
        task: NetworkTask,
        spots: Points,
        links: Indices,
        travel: Array,
        deadline: Deadline,
        tolls: Array | None = None,
    ) -> None:
        self._spots, self._travel, self._deadline = spots, travel, deadline
        # Two spots that only the same robot can take are never both hubs.
        able = travel <= task.limits[:, None] + SLACK
        sole = np.where(able.sum(axis=0) == 1, np.arange(len(able)) @ able, -1)
        a, b = np.append(np.full(task.first_hub, -1), sole)[links.T]
        kept = (a < 0) | (a != b)
        tolls = np.zeros(len(links)) if tolls is None else tolls
        self._graph = SpotGraph(task, len(spots), links[kept], tolls[kept], deadline)
        self.fewest: int | None = None

    def layouts(self, task: NetworkTask, rounds: int) -> Iterator[Layout]:
        """What each round finds. It may pass a limit; an impossible trip is infinite."""
        travel = np.where(self._travel <= task.limits[:, None] + SLACK, self._travel, np.inf)
        nearest = travel.min(axis=0, initial=np.inf)
        scale = max(nearest[np.isfinite(nearest)].max(initial=0), task.link / 10)
        detours, prices = np.zeros((2, *travel.shape))
        weight, too_light, heavy_enough = _FIRST_WEIGHT, 0.0, np.inf
        price, finds = _FIRST_PRICE, 0
        for _ in range(rounds):
            power = 3 if task.longest and not too_light else 1
            costs = ((travel + detours) / scale) ** power * weight + prices
            if (links := self._graph.cheapest(1 + costs.min(axis=0, initial=np.inf))) is None:
                return
            shape, spots = shape_of(task, links, self._spots)
            self.fewest = min(shape.hubs, self.fewest or shape.hubs)
            if not 0 < shape.hubs <= len(travel):
                return
            robots = assign(task, travel[:, spots], self._deadline)
            layout = Layout(shape.links, shape.places, robots, travel[robots, spots])
            yield layout
            staffed = np.isfinite(layout.trips)
            finds += task.allows(layout) and not too_light
            if finds > _ROUNDS_AFTER_A_FIND or (finds and not layout.trips.any()):
                return
            self._raise_prices(layout, travel[:, spots], detours, prices, price)
            for pair in pairs_within(shape.places, task.gap - SLACK) if task.gap else ():
                crowded, kept = shape.places[pair[np.argsort(-layout.trips[pair])]]
                apart = np.abs(self._spots - kept)
                prices[:, ((apart > 0) | (kept == crowded)) & (apart < task.gap)] += price
            if not staffed.all():
                price *= 1.6
            elif too_light or layout.trips.sum() > task.total + SLACK:
                if layout.trips.sum() > task.total + SLACK:
                    too_light = weight
                else:
                    heavy_enough = weight
                between = too_light < heavy_enough / 1.2 < np.inf
                weight = np.sqrt(too_light * heavy_enough) if between else too_light * 6

    def _raise_prices(
        self, layout: Layout, trips: Array, detours: Array, prices: Array, price: float
    ) -> None:
        """A robot that would have served another hub better costs more away from its own."""
        gains = np.where(trips[layout.robots] < layout.trips, layout.trips, 0.0)
        gains -= np.where(gains > 0, trips[layout.robots], 0.0)
        for hub in np.flatnonzero(gains.any(axis=1) & np.isfinite(layout.trips)):
            robot, rival = layout.robots[hub], gains[hub].argmax()
            apart = abs(layout.places[hub] - layout.places[rival])
            away = np.abs(self._spots - layout.places[hub]) > apart / 2
            if np.isfinite(gains[hub, rival]):
                detours[robot, away] += gains[hub, rival]
            else:
                prices[robot] += np.where(away, price, price / 2)
