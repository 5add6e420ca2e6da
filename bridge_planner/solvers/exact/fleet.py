"""Robots as arrays in the segment's frame, and chains of them.

With k hubs, hub j stands at j * r - z_j, and z_j is its *lag*. The links hold exactly when
0 <= z_1 <= ... <= z_k <= (k + 1) * r - L, and that last number is the chain's *spare* length.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bridge_planner.geometry import MAX_COORDINATE
from bridge_planner.solvers.segment import SLACK, Segment, fewest_hubs

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

EDGE = SLACK / 2
"""The search for a chain lets each reach, and each end, stretch by this much."""

CLASH = 2 * SLACK
"""A link may be this much too long when hubs are placed: two edges, and room for rounding."""

_PASSES = 60
"""Enough for any but a contrived fleet, which then gets near robots instead of the nearest."""


@dataclass(frozen=True, eq=False)
class SegmentFleet:
    """Robots, and the segment that they are to bridge.

    Attributes:
        fewest: The paper's n*.
        ids: Each robot's index in the problem.
        y: The distance from the line through source and target.
        gaps: The distance from the segment: the least that the robot can drive as a hub.
    """

    length: float
    link: float
    fewest: int
    ids: Indices
    x: Floats
    y: Floats
    gaps: Floats
    limits: Floats

    @staticmethod
    def of(segment: Segment) -> "SegmentFleet":
        """The robots that reach the segment within their own limits."""
        problem, x, y = segment.problem, segment.x, np.abs(segment.y)
        gaps = np.hypot(x - x.clip(0, segment.length), y)
        robots = np.arange(len(x)), x, y, gaps, problem.own_limits
        return SegmentFleet(segment.length, segment.link, fewest_hubs(problem), *robots).within(
            math.inf
        )

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def most(self) -> int:
        """A chain with more hubs than this has one that it can do without."""
        return min(len(self), 2 * self.fewest)

    def spare(self, count: int) -> float:
        return max(0.0, (count + 1) * self.link - self.length)

    def marks(self, count: int) -> Floats:
        """Where the hubs stand when they have no lag."""
        return np.arange(1, count + 1, dtype=np.float64) * self.link

    def take(self, robots: Indices, cap: float = math.inf) -> "SegmentFleet":
        """These robots, in this order, with `cap` as a further limit."""
        arrays = self.ids[robots], self.x[robots], self.y[robots], self.gaps[robots]
        limits = np.minimum(self.limits[robots], cap)
        return SegmentFleet(self.length, self.link, self.fewest, *arrays, limits)

    def within(self, cap: float) -> "SegmentFleet":
        """The robots that still reach the segment with `cap` as a further limit."""
        return self.take((self.gaps <= np.minimum(self.limits, cap) + EDGE).nonzero()[0], cap)

    def find(self, ids: Indices) -> Indices:
        """Where robots are in this fleet, which must be in the problem's order."""
        return self.ids.searchsorted(ids)

    @cached_property
    def reach(self) -> tuple[Floats, Floats]:
        """The first and the last point of the segment that each robot can drive to."""
        half = half_chord(self.limits, self.y)
        first, last = self.x - half, self.x + half
        return clamp(first, 0.0, self.length), clamp(last, 0.0, self.length)

    def nearest(self, spots: Floats) -> Indices:
        """The robot that is nearest to each of these points of the line."""
        robots, cuts = self._stretches
        return robots[cuts.searchsorted(spots)]

    @cached_property
    def _stretches(self) -> tuple[Indices, Floats]:
        """Cut the line where neighbours are equally near; drop robots whose stretch is empty."""
        robots = self.x.argsort()
        for _ in range(_PASSES):
            kept, x, y = robots, self.x[robots], self.y[robots]
            cuts = (x[1:] + x[:-1]) / 2 + np.diff(y * y) / (2 * np.diff(x) + 1e-12)
            empty = (cuts[1:] <= cuts[:-1]).nonzero()[0] + 1
            if not len(empty):
                break
            robots = np.delete(robots, empty)
        return kept, np.maximum.accumulate(cuts)


@dataclass(frozen=True, eq=False)
class SegmentChain:
    """A bridge: its robots from source to target, and each one's distance from the source."""

    team: SegmentFleet
    along: Floats

    def __len__(self) -> int:
        return len(self.along)

    @cached_property
    def travel(self) -> Floats:
        return np.hypot(self.along - self.team.x, self.team.y)

    @cached_property
    def total(self) -> float:
        return float(self.travel.sum())

    @cached_property
    def longest(self) -> float:
        return float(self.travel.max())


@dataclass(frozen=True)
class Result:
    """The best chain that a search found, and a proved lower bound on what it made least."""

    chain: SegmentChain | None
    bound: float


def half_chord(limit: Floats | float, y: Floats) -> Floats:
    """How far along the line a robot at distance y from it can get.

    The limit is raised by its own rounding error, which the root would magnify when the robot
    only just reaches the line.
    """
    limit = np.minimum(limit, 100 * MAX_COORDINATE)  # beyond any trip, and its square is finite
    return np.sqrt(np.maximum((limit * (1 + 1e-15) - y) * (limit + y), 0.0))


def clamp(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """np.clip, at a third of its cost on small arrays."""
    return np.minimum(np.maximum(values, low), high)
