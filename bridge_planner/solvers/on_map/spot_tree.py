"""The spots that a sweep has linked to one end, and the ways to link further points to them."""

import math
from dataclasses import replace

import numpy as np

from bridge_planner.maps.floor import pairs, tree_of
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.rays import Rays
from bridge_planner.solvers.on_map.spots import ANYONE, SearchPass, Survey

_FAN = (512, 4000)
_FAN_GAP = 0.4
"""In squares, between the tips of two rays of an end's fan."""
_PAIRS_TRIED = 500
"""The links tried for the points that the nearest spot does not reach."""
_PAIRS_AT_ONCE = 100_000
_FEW_POINTS = 16
_END = -2
_TURNS = np.exp(2j * np.pi * np.arange(997) / 997)


class SpotTree:
    """Spot 0 is the scene's first end. The random numbers depend on the sweep alone.

    Attributes:
        level: The number of links from the end to each spot.
        parent: The spot one level back that each is linked to.
        owner: The robot that stands on each spot, if one does.
        joined: Whether each spot is linked to the other end.
    """

    def __init__(self, survey: Survey, sweep: SearchPass) -> None:
        self.survey, self.scene, self.sweep = survey, survey.scene, sweep
        self.tolerance = survey.tolerance(sweep)
        longest = self.scene.links.length + self.tolerance.stretch
        self.longest_link = min(longest + 1e-9, abs(complex(*self.scene.site.size)))
        self.random = np.random.default_rng(sweep.effort + 2 * sweep.lenient + 5 * bool(sweep.room))
        self.points: Points = self.scene.ends[:1]
        self.level, self.parent = np.zeros(1, np.intp), np.full(1, -1)
        self.owner, self.joined = np.full(1, _END), np.zeros(1, bool)

    def add(self, points: Points, parents: Indices, owners: Indices, joined: Flags) -> Indices:
        spots = len(self.points) + np.arange(len(points))
        self.points = np.concatenate([self.points, points])
        self.level = np.concatenate([self.level, self.level[parents] + 1])
        self.parent = np.concatenate([self.parent, parents])
        self.owner = np.concatenate([self.owner, owners])
        self.joined = np.concatenate([self.joined, joined])
        return spots

    def excess(self, points: Points, loose: Flags, spots: Indices) -> Floats:
        """As Links.excess, from some points to as many spots."""
        self.scene.poll()
        ends = self.points[spots], loose, self.owner[spots] == ANYONE
        return self.scene.links.excess(points, *ends, self.tolerance)

    def reaches_far_end(self, points: Points, loose: Flags) -> Flags:
        ends, fixed = np.full(len(points), self.scene.ends[1]), np.zeros(len(points), bool)
        return self.scene.links.excess(points, ends, loose, fixed, self.tolerance) < np.inf

    def partners(
        self,
        points: Points,
        loose: Flags,
        spots: Indices,
        known: tuple[Indices, Indices],
        tries: int = 1,
    ) -> Indices:
        """For each point, one of the spots that it is linked to, or -1.

        `known` are pairs of any spot and one of these that it is linked to. Only a sweep of
        standing robots tries every pair.
        """
        found = np.full(len(points), -1)
        if not len(points):
            return found
        distances, nearest = _nearest(points, self.points[spots], self.longest_link)
        left = np.flatnonzero(distances <= self.longest_link)

        def unlinked(seekers: Indices, tried: Indices) -> Indices:
            seekers, tried = (part.ravel() for part in np.broadcast_arrays(seekers, tried))
            linked = self.excess(points[seekers], loose[seekers], tried) < np.inf
            found[seekers[linked]] = tried[linked]
            return left[found[left] < 0]

        left = unlinked(left, spots[nearest[left]])
        if not len(left) or len(spots) == 1 or self.scene.links.walls is None:
            return found
        if (
            not self.sweep.effort
            or len(left) * len(spots) <= _PAIRS_TRIED * self.sweep.effort * tries
        ):
            size = max(1, _PAIRS_AT_ONCE // len(left))
            for first in range(0, len(spots), size):
                left = unlinked(left, spots[first : first + size, None])
            return found
        # Where the nearest is hidden, try the one that a neighbour is linked to, and some others.
        for _ in range(tries):
            hinted = np.append(points[found >= 0], self.points[known[0]])
            hints = np.append(found[found >= 0], known[1])
            shape = _PAIRS_TRIED * self.sweep.effort // len(left), len(left)
            tried = spots[self.random.integers(len(spots), size=shape)]
            if len(hints):
                tried = np.vstack([tried, hints[_nearest(points[left], hinted)[1]]])
            if not len(left := unlinked(left, tried)):
                break
        return found

    def view_from(self, end: complex) -> Points:
        """A point in each square that an end would be linked to, if links needed no room."""
        key = end, self.tolerance.stop, replace(self.sweep, room=0.0)
        if key not in (views := self.survey.views):
            views[key] = self.points[:0]
            if (wanted := self.survey.squares(self.sweep)).any():
                count = math.tau * self.longest_link / (_FAN_GAP * self.scene.roads.roadmap.spacing)
                count = int(np.clip(count, *_FAN)) * min(self.sweep.effort, 3)
                aims = end + 2 * self.longest_link * np.exp(
                    2j * np.pi * (np.arange(count) + 0.3) / count
                )
                views[key] = self.trace(np.full(count, end), aims, np.zeros(count, bool), wanted)[0]
        return views[key]

    def trace(
        self, starts: Points, aims: Points, loose: Flags, wanted: Flags
    ) -> tuple[Points, Indices]:
        """Cast rays through their aims. Return a point in each wanted square that one crosses."""
        scene, floor, roadmap = self.scene, self.scene.floor, self.scene.roads.roadmap
        scene.poll()
        _, headings, to_aims = Rays.between(starts, aims)
        runs = scene.links.cast(starts, headings, loose, self.tolerance)
        stride = roadmap.spacing
        # Samples run back from each ray's tip, and stop short of the robot that casts it.
        tips = runs - stride * self.random.random(len(runs))
        counts = np.maximum((tips - scene.gap * loose) / stride + 1, 0).astype(np.intp)
        along = np.repeat(tips + stride * (counts.cumsum() - counts), counts)
        along -= stride * np.arange(len(along))
        crossed = roadmap.squares_along(starts, headings, counts, along)
        inside = np.flatnonzero(wanted.take(crossed, mode="clip"))
        # The last point in a square wins it: an aim, else a ray's tip, else any.
        long = np.flatnonzero(counts)
        arrived = np.flatnonzero((to_aims <= runs) & (to_aims >= scene.gap * loose))
        rays = np.concatenate([np.repeat(np.arange(len(runs)), counts)[inside], long, arrived])
        along = np.concatenate([along[inside], runs[long], to_aims[arrived]])
        points = starts[rays] + along * headings[rays]
        squares = roadmap.squares_of(points)
        kept = np.flatnonzero(wanted[squares] & ~floor.tight[floor.cells_of(points)])
        winner = np.empty(len(wanted), np.intp)
        winner[squares[kept]] = kept
        kept = kept[winner[squares[kept]] == kept]
        kept = kept[self.survey.admits(points[kept], self.sweep)]
        return points[kept], rays[kept]

    def turns(self, count: int) -> Points:
        """Random unit vectors."""
        return _TURNS[self.random.integers(len(_TURNS), size=count)]


def _nearest(points: Points, others: Points, within: float = math.inf) -> tuple[Floats, Indices]:
    """How far the nearest other is from each point, and which it is. For few, no tree pays."""
    if len(points) > _FEW_POINTS:
        return tree_of(others).query(pairs(points), distance_upper_bound=within)
    distances = np.abs(points[:, None] - others)
    return distances.min(axis=1), distances.argmin(axis=1)
