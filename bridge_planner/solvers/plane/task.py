"""A problem as the searches see it: complex numbers, with the source at 0 and a real target."""

import dataclasses
import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.plane.chain import Placement, Points, place_chains
from bridge_planner.solvers.plane.interior import Array
from bridge_planner.solvers.plane.lens import nearest_in_disc, nearest_in_lens
from bridge_planner.solvers.segment import SLACK, Segment, fewest_hubs

Orders = NDArray[np.intp]
"""Robots' indices from source to target: one chain, or one chain in each row."""

_Task = TypeVar("_Task", bound="TravelTask")


@dataclass(frozen=True)
class Bridge:
    """A chain that keeps every link and every limit."""

    order: Orders
    places: Points
    trips: Array

    @property
    def hubs(self) -> int:
        return len(self.order)


@dataclass(frozen=True)
class TravelTask:
    """The limits that must hold, and whether the longest trip or the total is to be least."""

    homes: Points
    link: float
    limits: Array
    total: float
    longest: bool

    def capped(self: _Task, cap: float) -> _Task:
        return dataclasses.replace(self, limits=np.minimum(self.limits, cap))

    def ring_trips(self, rings: int, end: complex) -> Array:
        """[robot, ring]: the least trip into each ring of one link's width round an end.

        A bridge cannot skip a ring, so each holds a hub of its own, however many hubs there are.
        """
        outer = np.arange(1, rings + 1) * self.link
        distance = np.abs(self.homes - end)[:, None]
        trips = np.maximum(distance - outer, outer - self.link - distance).clip(0)
        return np.where(trips <= self.limits[:, None] + SLACK, trips, np.inf)


@dataclass(frozen=True)
class PlaneTask(TravelTask):
    """A chain's task: `target` is how far along the real axis it must reach."""

    target: float

    @classmethod
    def of(cls, segment: Segment, limits: Array, total: float | None) -> "PlaneTask":
        problem, homes = segment.problem, segment.x + 1j * segment.y
        # fewest_hubs forgives a rounding error in the span, so the links must forgive it too.
        link = max(segment.link, segment.length / (fewest_hubs(problem) + 1))
        total = math.inf if total is None else total
        # No hub can stand further than this from its home; finite limits keep the geometry simple.
        limits = np.minimum(np.minimum(limits, total), np.abs(homes) + len(homes) * link)
        return cls(homes, link, limits, total, problem.objective == "max_dist", segment.length)

    def travel(self, bridge: Bridge) -> float:
        return float(bridge.trips.max() if self.longest else bridge.trips.sum())

    def best(self, *bridges: Bridge | None) -> Bridge | None:
        """The one with the fewest hubs, and then the least travel."""
        found = [bridge for bridge in bridges if bridge]
        return min(found, key=lambda bridge: (bridge.hubs, self.travel(bridge)), default=None)

    def place(self, orders: Orders, deadline: Deadline, cutoff: float = math.inf) -> Placement:
        # Where the total is the objective, its limit would only hide how far off a chain is.
        return place_chains(
            self.homes[orders],
            self.target,
            self.link,
            self.limits[orders],
            self.total if self.longest else math.inf,
            longest=self.longest,
            deadline=deadline,
            cutoff=cutoff,
        )

    def bridge(self, order: Orders, places: Points) -> Bridge | None:
        """The bridge at these places, rid of rounding errors; None if it is not a bridge."""
        homes = self.homes[order]
        places = nearest_in_disc(places, homes, self.limits[order])
        for negligible in (100 * SLACK, SLACK / 2, 0):
            settled = np.where(np.abs(places - homes) <= negligible, homes, places)
            trips = np.abs(settled - homes)
            links = np.abs(np.diff(settled, prepend=0, append=self.target))
            if links.max() <= self.link + SLACK and trips.sum() <= self.total + SLACK:
                return Bridge(order, settled, trips)
        return None

    def least_trips(self, hubs: int) -> Array:
        """[robot, slot]: how far it drives at least, to be within so many links of both ends.

        Infinite where that is past the robot's limit.
        """
        reach = np.arange(1, hubs + 1) * self.link
        homes = self.homes[:, None]
        trips = np.abs(nearest_in_lens(homes, 0, reach, self.target, reach[::-1]) - homes)
        return np.where(trips <= self.limits[:, None] + SLACK, trips, np.inf)
