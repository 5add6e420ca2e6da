"""A network as the searches see it.

Points are complex numbers. Nodes are numbered: 0 is the source, the targets follow, then the hubs.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from bridge_planner.problem import Problem
from bridge_planner.solvers.plane.chain import Points
from bridge_planner.solvers.plane.interior import Array
from bridge_planner.solvers.plane.task import TravelTask
from bridge_planner.solvers.segment import SLACK

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Shape:
    """Places for hubs, and the links that should join them, as rows of two nodes."""

    links: Indices
    places: Points

    @property
    def hubs(self) -> int:
        return len(self.places)


@dataclass(frozen=True, eq=False)
class Layout(Shape):
    """A shape with a robot for each place, and how far each one drives."""

    robots: Indices
    trips: Array


@dataclass(frozen=True)
class NetworkTask(TravelTask):
    """The fleet's task, with the terminals that it must join.

    Attributes:
        terminals: The source, then the targets.
        gap: The least distance between two hubs; 0 if they may share a place.
    """

    terminals: Points
    redundant: bool
    on_segment: bool
    gap: float

    @classmethod
    def of(cls, problem: Problem, terminals: Points, homes: Points, gap: float) -> "NetworkTask":
        total = math.inf if problem.total_travel is None else problem.total_travel
        return cls(
            homes=homes,
            link=problem.link_length,
            limits=np.minimum(problem.limits, total),
            total=total,
            longest=problem.objective == "max_dist",
            terminals=terminals,
            redundant=bool(problem.redundancy),
            on_segment=problem.placement == "segment",
            gap=gap,
        )

    @classmethod
    def on_open_ground(cls, problem: Problem) -> "NetworkTask":
        """With the source at 0."""
        terminals, homes = (
            as_complex(np.array(points) - problem.source)
            for points in (list(problem.terminals.values()), problem.positions)
        )
        return cls.of(problem, terminals, homes, problem.twin_gap * problem.redundancy)

    @property
    def first_hub(self) -> int:
        return len(self.terminals)

    def of_robots(self, robots: Indices) -> "NetworkTask":
        return dataclasses.replace(self, homes=self.homes[robots], limits=self.limits[robots])

    def onto_segment(self, points: Points) -> Points:
        """The nearest points between the source and the first target."""
        source, line = self.terminals[0], self.terminals[1] - self.terminals[0]
        return source + line * ((points - source) / line).real.clip(0, 1)

    def nodes(self, shape: Shape) -> Points:
        return np.concatenate((self.terminals, shape.places))

    def lengths(self, shape: Shape) -> Array:
        starts, ends = self.nodes(shape)[shape.links.T]
        return np.abs(starts - ends)

    def travel(self, layout: Layout) -> float:
        return float(layout.trips.max(initial=0) if self.longest else layout.trips.sum())

    def best(self, *layouts: Layout | None) -> Layout | None:
        """The one with the fewest hubs, then the least travel, then the least total travel."""
        found = [layout for layout in layouts if layout]
        return min(found, key=lambda it: (it.hubs, self.travel(it), it.trips.sum()), default=None)

    def allows(self, layout: Layout) -> bool:
        """Whether a layout keeps every travel limit, and its hubs apart."""
        return bool(
            (layout.trips <= self.limits[layout.robots] + SLACK).all()
            and layout.trips.sum() <= self.total + SLACK
            and not (self.gap and len(pairs_within(layout.places, self.gap - SLACK)))
        )


def as_complex(rows: Array) -> Points:
    return np.asarray(rows[..., 0] + 1j * rows[..., 1], complex)


def coordinates(points: Points) -> Array:
    return np.column_stack((points.real, points.imag))


def pairs_within(points: Points, distance: float) -> Indices:
    """Rows of two points that are at most so far apart."""
    return cKDTree(coordinates(points)).query_pairs(distance, output_type="ndarray")


def links_over(distance: Array, link: float) -> Array:
    """How many links it takes to cover each distance."""
    return np.ceil((distance - SLACK) / link).clip(0)
