"""Breadth-first search by rays: the places that 1, 2, 3, ... links reach from one end.

Testing every pair of places costs the square of their number, and a lattice misses the thin lines
of sight through two doors. So the spots of one level cast rays instead. Wherever a ray crosses a
square of the roadmap that has no spot yet, a point of the ray becomes that square's spot, one level
further on. Most rays aim just beyond the rim of what is covered, from near where the spot beside
that place was seen, so each round follows up the lines that the round before found.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bridge_planner.maps.floor import pairs, tree_of
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.rays import Rays
from bridge_planner.solvers.on_map.spots import ANYONE, Survey, Sweep

_ROUNDS = 5
_WORTHWHILE = 0.25
"""A round that adds less than this share to its level, and no headway, is the last."""
_FEWEST_RAYS, _RAYS_AT_RIM = 600, 1500
_FAVOUR = 2
_FAN = (512, 4000)
_FAN_GAP = 0.4
"""In squares, between the tips of two rays of an end's fan."""
_PAIRS_TRIED = 800
"""The links tried for the points that the nearest spot does not reach."""
_PAIRS_AT_ONCE = 100_000
_END = -2
_TURNS = np.exp(2j * np.pi * np.arange(997) / 997)


class Coverage:
    """The spots that one sweep has reached from the scene's first end, which is spot 0.

    Attributes:
        level: The number of links from the end to each spot.
        parent: The spot one level back that each is linked to.
        owner: The robot that stands on each spot, if one does.
        joined: Whether each spot is linked to the other end.
    """

    def __init__(self, survey: Survey, sweep: Sweep) -> None:
        self.survey, self.sweep, self.tolerance = survey, sweep, survey.tolerance(sweep)
        self._scene = scene = survey.scene
        self._roadmap = scene.roads.roadmap
        self.random = np.random.default_rng(sweep.effort + 2 * sweep.lenient + 5 * bool(sweep.room))
        self.points: Points = scene.ends[:1]
        self.level, self.parent = np.zeros(1, np.intp), np.full(1, -1)
        self.owner, self.joined = np.full(1, _END), np.zeros(1, bool)
        self._listed, self._listed_owners = survey.listed(sweep)
        self._uncovered = survey.squares(sweep)
        self._spot_in, self._spot_beside = np.full((2, len(self._uncovered)), -1)
        self._view = self._view_of(scene.ends[1])
        self._unjoined = np.zeros_like(self._uncovered)
        self._unjoined[self._roadmap.squares_of(self._view)] = True
        if sweep.room:
            loose = np.ones(len(self._view), bool)
            self._view = self._view[self.excess_to(scene.ends[1], self._view, loose) < np.inf]
        self._depth = 0
        self._rounds: Iterator[None] = iter(())
        self.exhausted = False

    def joins(self, count: int) -> bool:
        """Whether so many hubs join the ends. It searches no further than it needs to."""
        while self._depth < count and not self.exhausted:
            for _ in self._rounds:
                pass
            viewers = np.flatnonzero(self.level == self._depth)
            self.exhausted = not len(viewers)
            if not self.exhausted:
                self._depth += 1
                self._rounds = self._advance(viewers)
                found = 0
                for _ in self._rounds:
                    found += bool(self.joined.any())
                    if found > 1:
                        break
        return bool((self.joined & (self.level <= count)).any())

    def excess(self, points: Points, loose: Flags, spots: Indices) -> Floats:
        """As Links.excess, from some points to as many spots."""
        self._scene.poll()
        ends = self.points[spots], loose, self.owner[spots] == ANYONE
        return self._scene.links.excess(points, *ends, self.tolerance)

    def excess_to(self, end: complex, points: Points, loose: Flags) -> Floats:
        ends, fixed = np.full(len(points), end), np.zeros(len(points), bool)
        return self._scene.links.excess(points, ends, loose, fixed, self.tolerance)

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
        distances, nearest = tree_of(self.points[spots]).query(
            pairs(points), distance_upper_bound=self.longest_link
        )
        left = np.flatnonzero(distances < np.inf)

        def unlinked(seekers: Indices, tried: Indices) -> Indices:
            seekers, tried = (part.ravel() for part in np.broadcast_arrays(seekers, tried))
            linked = self.excess(points[seekers], loose[seekers], tried) < np.inf
            found[seekers[linked]] = tried[linked]
            return left[found[left] < 0]

        left = unlinked(left, spots[nearest[left]])
        if not len(left) or len(spots) == 1 or self._scene.links.walls is None:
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
                tried = np.vstack([tried, hints[tree_of(hinted).query(pairs(points[left]))[1]]])
            if not len(left := unlinked(left, tried)):
                break
        return found

    def _advance(self, viewers: Indices) -> Iterator[None]:
        """Find the next level, and pause after each round."""
        if self._uncovered.any() or self._unjoined.any():
            if self._depth == 1:
                aims = self._view[np.abs(self._view - self.points[0]) <= self.longest_link]
                aims = np.append(self._fan(self.points[0]), self._some(aims, _RAYS_AT_RIM))
                self._cast(np.zeros(len(aims), np.intp), aims)
            else:
                self._cast(*self._aims(viewers, first=True))
        patience = self.sweep.effort
        self._link_listed(viewers)
        yield
        for _ in range(_ROUNDS * self.sweep.effort - 1 if self._depth > 1 else 0):
            if not (patience and (self._uncovered.any() or self._unjoined.any())):
                break
            before = len(self.points)
            self._cast(*self._aims(viewers, first=False))
            patience -= not self._gained_since(before)
            yield

    def _link_listed(self, viewers: Indices) -> None:
        """Add the listed places that the viewers reach."""
        squares = self._roadmap.squares_of(self._listed)
        # In a square that rays could have reached but did not come near, there is little hope.
        tried = np.flatnonzero(~self._uncovered[squares] | (self._spot_beside[squares] >= 0))
        points, owners = self._listed[tried], self._listed_owners[tried]
        new = np.flatnonzero(self.level == self._depth)
        found = self.partners(points, owners == ANYONE, viewers, (new, self.parent[new]))
        if (reached := found >= 0).any():
            self._add(points[reached], found[reached], owners[reached])
            self._listed = np.delete(self._listed, tried[reached])
            self._listed_owners = np.delete(self._listed_owners, tried[reached])

    def _gained_since(self, spot: int) -> bool:
        """Whether the spots from this one on are many, or reach nearer to the other end."""
        to_go = self._scene.to_go[self._roadmap.squares_of(self.points)]
        many = len(to_go) - spot > _WORTHWHILE * np.count_nonzero(self.level == self._depth)
        return many or to_go[spot:].min(initial=np.inf) < to_go[:spot].min() - self._roadmap.spacing

    @cached_property
    def longest_link(self) -> float:
        longest = self._scene.links.length + self.tolerance.stretch
        return min(longest + 1e-9, abs(complex(*self._scene.site.size)))

    def _fan(self, end: complex) -> Points:
        """Aims all round an end, beyond its range."""
        count = math.tau * self.longest_link / (_FAN_GAP * self._roadmap.spacing)
        count = int(np.clip(count, *_FAN)) * min(self.sweep.effort, 3)
        return end + 2 * self.longest_link * np.exp(2j * np.pi * (np.arange(count) + 0.3) / count)

    def _view_of(self, end: complex) -> Points:
        """A point in each square that an end would be linked to if no room were asked for."""
        if not self._uncovered.any():
            return self.points[:0]
        aims = self._fan(end)
        fixed = np.zeros(len(aims), bool)
        return self._trace(np.full(len(aims), end), aims, fixed, self._uncovered)[0]

    def _aims(self, viewers: Indices, first: bool) -> tuple[Indices, Points]:
        """The rays of one round, each from a spot towards a point."""
        rim = np.flatnonzero((self._uncovered | self._unjoined) & (self._spot_beside >= 0))
        rim = rim[self.level[self._spot_beside[rim]] >= self._depth - 1]
        count = min(_RAYS_AT_RIM, max(_FEWEST_RAYS, 3 * len(rim))) * self.sweep.effort
        near, far = self._aims_at_rim(rim, count), self._aims_beyond(viewers, count // 2, first)
        return np.append(near[0], far[0]), np.append(near[1], far[1])

    def _aims_at_rim(self, rim: Indices, count: int) -> tuple[Indices, Points]:
        """From the spot beside each square, or from near where that one was seen."""
        random, roadmap, roads = self.random, self._roadmap, self._scene.roads
        rim = self._promising(rim, rim, count)
        beside = self._spot_beside[rim]
        viewers = np.where(self.level[beside] < self._depth, beside, self.parent[beside])
        shifts = roadmap.spacing * 12 ** random.random(len(rim)) * turns(random, len(rim))
        others = self._spot_in[roadmap.squares_of(self.points[viewers] + shifts)]
        viewers = np.where((others >= 0) & (self.level[others] == self._depth - 1), others, viewers)
        blur = roadmap.spacing * np.maximum(random.random(len(rim)) - 0.3, 0)
        return viewers, roads.nodes[roads.node_in[rim]] + blur * turns(random, len(rim))

    def _aims_beyond(self, viewers: Indices, count: int, first: bool) -> tuple[Indices, Points]:
        """Anywhere in range, and where the other end is seen: from the nearest spot, then any."""
        roadmap, roads, to_go = self._roadmap, self._scene.roads, self._scene.to_go
        squares = roadmap.squares_of(self.points[viewers])
        lead = to_go[squares].min()
        ahead = self._uncovered & (np.abs(to_go - lead) < 2 * self.longest_link)
        ahead = self._some(np.flatnonzero(ahead), 2 * count)
        sought = self._view[self._unjoined[roadmap.squares_of(self._view)]]
        aims = roads.nodes[roads.node_in[self._promising(ahead, ahead, min(count, 3 * len(ahead)))]]
        aims = np.append(aims, self._some(sought, count))
        if first:
            distances, nearest = tree_of(self.points[viewers]).query(
                pairs(aims), eps=0.3, distance_upper_bound=1.3 * self.longest_link
            )
            return viewers[nearest[distances < np.inf]], aims[distances < np.inf]
        viewers = self._promising(viewers, squares, len(aims))
        near = np.abs(self.points[viewers] - aims) <= 1.5 * self.longest_link
        return viewers[near], aims[near]

    def _promising(self, items: Indices, squares: Indices, count: int) -> Indices:
        """A random choice that favours those whose squares are nearer to the other end."""
        if not len(items):
            return items
        ranks = self.random.random(count) ** _FAVOUR * len(items)
        return items[np.argsort(self._scene.to_go[squares])[ranks.astype(np.intp)]]

    def _some(self, items: np.ndarray, most: int) -> np.ndarray:
        return items if len(items) <= most else items[self.random.integers(len(items), size=most)]

    def _cast(self, viewers: Indices, aims: Points) -> None:
        if not len(viewers):
            return
        loose = self.owner[viewers] == ANYONE
        wanted = self._uncovered | self._unjoined
        points, rays = self._trace(self.points[viewers], aims, loose, wanted)
        parents = viewers[rays]
        if self.sweep.room:
            unsure = np.flatnonzero(~loose[rays] | self._scene.links.passes_walls)
            excess = self.excess(points[unsure], np.ones(len(unsure), bool), parents[unsure])
            cramped = unsure[excess == np.inf]
            points, parents = np.delete(points, cramped), np.delete(parents, cramped)

        squares = self._roadmap.squares_of(points)
        joined = self._unjoined[squares]
        joined[joined] = (
            self.excess_to(self._scene.ends[1], points[joined], joined[joined]) < np.inf
        )
        self._unjoined[squares[joined]] = False
        new = self._uncovered[squares] | joined
        squares, spots = squares[new], len(self.points) + np.arange(new.sum())
        self._add(points[new], parents[new], np.full(len(spots), ANYONE), joined[new])
        self._uncovered[squares], self._spot_in[squares] = False, spots

    def _trace(
        self, starts: Points, aims: Points, loose: Flags, wanted: Flags
    ) -> tuple[Points, Indices]:
        """Cast rays through their aims. Return a point in each wanted square that one crosses."""
        scene, floor = self._scene, self._scene.floor
        scene.poll()
        _, headings, to_aims = Rays.between(starts, aims)
        runs = scene.links.cast(starts, headings, loose, self.tolerance)
        stride = self._roadmap.spacing
        # Samples run back from each ray's tip, and stop short of the robot that casts it.
        tips = runs - stride * self.random.random(len(runs))
        counts = np.maximum((tips - scene.gap * loose) / stride + 1, 0).astype(np.intp)
        along = np.repeat(tips + stride * (counts.cumsum() - counts), counts)
        along -= stride * np.arange(len(along))
        crossed = self._roadmap.squares_along(starts, headings, counts, along)
        inside = np.flatnonzero(wanted.take(crossed, mode="clip"))
        # The last point in a square wins it: an aim, else a ray's tip, else any.
        long = np.flatnonzero(counts)
        arrived = np.flatnonzero((to_aims <= runs) & (to_aims >= scene.gap * loose))
        rays = np.concatenate([np.repeat(np.arange(len(runs)), counts)[inside], long, arrived])
        along = np.concatenate([along[inside], runs[long], to_aims[arrived]])
        points = starts[rays] + along * headings[rays]
        squares = self._roadmap.squares_of(points)
        kept = np.flatnonzero(wanted[squares] & ~floor.tight[floor.cells_of(points)])
        winner = np.empty(len(wanted), np.intp)
        winner[squares[kept]] = kept
        kept = kept[winner[squares[kept]] == kept]
        kept = kept[self.survey.admits(points[kept], self.sweep)]
        return points[kept], rays[kept]

    def _add(
        self, points: Points, parents: Indices, owners: Indices, joined: Flags | None = None
    ) -> None:
        if joined is None:
            joined = self.excess_to(self._scene.ends[1], points, owners == ANYONE) < np.inf
        width = self._roadmap.shape[1]
        round_about = np.array([-width - 1, -width + 1, width - 1, width + 1, -width, width, -1, 1])
        beside = self._roadmap.squares_of(points) + round_about[:, None]
        self._spot_beside[beside] = len(self.points) + np.arange(len(points))
        self.points = np.concatenate([self.points, points])
        self.level = np.concatenate([self.level, np.full(len(points), self._depth)])
        self.parent = np.concatenate([self.parent, parents])
        self.owner = np.concatenate([self.owner, owners])
        self.joined = np.concatenate([self.joined, joined])


def turns(random: np.random.Generator, count: int) -> Points:
    return _TURNS[random.integers(len(_TURNS), size=count)]
