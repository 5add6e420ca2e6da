"""Fit the fleet to shapes on open ground: place the robots, try other robots and links, repeat.

Effort is counted in rounds, so the same problem gives the same plan unless the deadline cuts in.
"""

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from bridge_planner.geometry import TOLERANCE
from bridge_planner.maps.lines import Flags
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network import shapes
from bridge_planner.solvers.network.placement import PENALTY, Placed, place
from bridge_planner.solvers.network.task import Indices, Layout, NetworkTask, Shape
from bridge_planner.solvers.plane.exchange import better_orders
from bridge_planner.solvers.segment import SLACK

Trial = tuple[Shape, Indices]

_ROUNDING = 2 * SLACK
_HUBS_AT_ONCE = 200
"""In all the trials of one round."""
_SHARE_OF_MEAN = 0.05
"""The longest trip is set by one branch. A little of the mean keeps the others improving too."""


class Fitting:
    """`best` is the best network met so far."""

    def __init__(self, task: NetworkTask, deadline: Deadline) -> None:
        self.task, self._deadline = task, deadline
        self.best: Layout | None = None
        self._tried: set[bytes] = set()

    def offer(self, layout: Layout) -> None:
        """Keep the layout if it is a better network, once it is rid of rounding errors."""
        task, homes = self.task, self.task.homes[layout.robots]
        for negligible in (1e-4 * task.link, 100 * SLACK, SLACK / 2, 0):
            places = np.where(np.abs(layout.places - homes) <= negligible, homes, layout.places)
            settled = Layout(layout.links, places, layout.robots, np.abs(places - homes))
            if task.lengths(settled).max() <= task.link + _ROUNDING and task.allows(settled):
                self.best = task.best(self.best, settled)
                return

    def fit(self, starts: Iterable[Shape], rounds: int, *, settle: bool = True) -> Placed | None:
        """The least strained, and then cheapest, layout met on the way down from these shapes.

        They all have as many hubs. With `settle`, the first network ends the search.
        """
        trials = [self._staffed(shape) for shape in starts if shape.hubs <= len(self.task.homes)]
        trials.sort(key=self._guess)
        waiting: list[Placed] = []
        best, stalled = None, 0
        for _ in range(rounds + 1):
            waiting = sorted(waiting + self._place(trials), key=self._merit)
            if not waiting:
                break
            gained = not best or self._merit(waiting[0]) < self._merit(best) * 0.998
            best, stalled = (
                min(best or waiting[0], waiting[0], key=self._merit),
                (stalled + 1) * (not gained),
            )
            done = (
                self.best and self.best.hubs <= best.hubs and (settle or not self.best.trips.any())
            )
            if done or stalled > 1:
                break
            first, *others = waiting[:4]
            trials = list(self._neighbors(first))
            trials[6:6] = [trial for other in others for trial in self._exchanges(other)[:2]]
            del waiting[:4]
        return best

    def forget(self) -> None:
        """Let the next search try again what earlier ones tried."""
        self._tried.clear()

    def grow(self, strained: Placed, most: int) -> Placed:
        """Add hubs where the strain is, up to `most`, until there is a network."""
        stalled = 0
        while strained.hubs < most and stalled < 3:
            larger = self.fit(self._with_a_hub_more(strained), rounds=2)
            if not larger or (self.best and self.best.hubs <= larger.hubs):
                break
            stalled += larger.excess > 0.9 * strained.excess
            strained = larger
        return strained

    def shrink(self, fewest: int) -> None:
        """Take hubs away while there is still a network."""
        while (best := self.best) and best.hubs > fewest and not self._deadline.expired:
            self.fit(self._with_a_hub_less(best, 12), rounds=3)
            if self.best is best:
                return

    def finish(self) -> None:
        """Make the objective least to full precision, and after a longest trip, the total."""
        if not (best := self.best) or not best.trips.any():
            return
        task = self.task
        costs = (1.0, 0.0) if task.longest else (0.0, 1.0)
        self.offer(
            place(task, [(best, best.robots)], self._deadline, precision=1e-8, costs=costs)[0]
        )
        if task.longest and (best := self.best):
            # The hubs that set the longest trip have no room; a hair more keeps the solve sound.
            capped = task.capped(task.travel(best) + TOLERANCE)
            frugal = Fitting(dataclasses.replace(capped, longest=False), self._deadline)
            frugal.best = best
            frugal.fit([best], rounds=2, settle=False)
            frugal.finish()
            self.best = frugal.best

    def _costs(self, hubs: int) -> tuple[float, float]:
        return (1.0, _SHARE_OF_MEAN / hubs) if self.task.longest else (0.0, 1.0)

    def _merit(self, placed: Placed) -> float:
        longest, total = self._costs(placed.hubs)
        strain = PENALTY * placed.excess * (placed.excess > _ROUNDING)
        return float(longest * placed.trips.max() + total * placed.trips.sum() + strain)

    def _guess(self, trial: Trial) -> float:
        """The cost of a trial as it stands, to choose those that are worth placing."""
        task, (shape, robots) = self.task, trial
        trips = np.abs(task.homes[robots] - shape.places)
        passed = (trips - task.limits[robots]).clip(0).sum()
        passed += (task.lengths(shape) - task.link).clip(0).sum()
        return float(np.linalg.norm(trips, 4 if task.longest else 1) + 3 * passed)

    def _place(self, trials: list[Trial]) -> list[Placed]:
        fresh: list[Trial] = []
        for shape, robots in trials:
            names = np.append(-1 - np.arange(self.task.first_hub), robots)
            key = np.unique(np.sort(names[shape.links], axis=1), axis=0).tobytes()
            if self.task.gap:  # Which way hubs are kept apart depends on where they start.
                key += (shape.places / self.task.gap * 4).round().tobytes()
            if key not in self._tried and len(fresh) < max(2, _HUBS_AT_ONCE // shape.hubs):
                self._tried.add(key)
                fresh.append((shape, robots))
        if not fresh or self._deadline.expired:
            return []
        costs = self._costs(fresh[0][0].hubs)
        placed = place(self.task, fresh, self._deadline, precision=1e-3, costs=costs)
        for layout in placed:
            if layout.excess <= _ROUNDING:
                self.offer(layout)
        return placed

    def _staffed(self, shape: Shape) -> Trial:
        if isinstance(shape, Layout):
            return shape, shape.robots
        task = self.task
        trips = np.abs(task.homes - shape.places[:, None])
        scale = trips.min(axis=1).max() + task.link / 10
        costs = (trips / scale) ** 4 if task.longest else trips / scale
        costs = np.minimum(costs, 10 + trips / scale) + 100 * (trips - task.limits).clip(0) / scale
        return shape, linear_sum_assignment(costs)[1]

    def _exchanges(self, placed: Placed) -> list[Trial]:
        orders = better_orders(self.task, placed.robots, placed.places, placed.pull, self._deadline)
        return [(placed, robots) for robots in orders]

    def _neighbors(self, placed: Placed) -> Iterator[Trial]:
        task, exchanges = self.task, self._exchanges(placed)
        yield from exchanges[:3]
        if task.redundant:
            yield placed, placed.robots
        else:
            ways = task.homes[placed.robots] - placed.places
            for pulled in (0.1, 0.4, 1):
                yield self._staffed(shapes.spanning(task, placed.places + pulled * ways))
        tight = placed.links[placed.tension.argmax()]
        middle = task.nodes(placed)[tight].mean()
        for fewer in self._with_a_hub_less(placed, 2):
            away = np.abs(task.nodes(fewer)[fewer.links].mean(axis=1) - middle)
            link = np.where(self._may_split(fewer), away, np.inf).argmin()
            yield self._staffed(shapes.with_hub(task, fewer, int(link)))
        yield from exchanges[3:]

    def _with_a_hub_more(self, placed: Placed) -> list[Shape]:
        strain = placed.tension / PENALTY + self.task.lengths(placed) / self.task.link
        links = np.argsort(-strain)
        links = links[self._may_split(placed)[links]]
        return [shapes.with_hub(self.task, placed, link) for link in links[:8]]

    def _may_split(self, shape: Shape) -> Flags:
        """A hub in a target's direct link to the source would be a single point of failure."""
        return (shape.links.max(axis=1) >= self.task.first_hub) | (not self.task.redundant)

    def _with_a_hub_less(self, shape: Shape, count: int) -> list[Shape]:
        """Those hubs go first whose links are shortest."""
        task = self.task
        lengths = np.bincount(shape.links.ravel(), task.lengths(shape).repeat(2))
        order = np.argsort((lengths / np.bincount(shape.links.ravel()))[task.first_hub :])
        fewer = (
            shapes.without_hub(task, shape, hub) for hub in order[: count * (1 + task.redundant)]
        )
        return [shape for shape in fewer if shape and shape.hubs]
