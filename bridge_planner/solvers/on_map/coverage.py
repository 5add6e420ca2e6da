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

_ROUNDS = 4
_RAYS_IN_ROUND, _RAYS_FOR_RIM_SQUARE = 2000, 3
_FAN = (256, 4000)
_FAN_GAP = 0.4
"""In squares, between the tips of two rays of an end's fan."""
_PAIRS_TRIED = 1500
"""The links tried for places that the nearest spot does not reach."""
_PAIRS_AT_ONCE = 100_000
_SPOTS_TRACED_BACK = 2500
_END = -2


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
        self._random = np.random.default_rng(
            sweep.effort + 2 * sweep.lenient + 5 * bool(sweep.room)
        )
        self.points: Points = scene.ends[:1]
        self.level, self.parent = np.zeros(1, np.intp), np.full(1, -1)
        self.owner, self.joined = np.full(1, _END), np.zeros(1, bool)
        self._listed, self._listed_owners = survey.listed(sweep)
        self._uncovered = survey.squares(sweep)
        self._spot_in, self._spot_beside = np.full((2, len(self._uncovered)), -1)
        self._view = self._view_of(scene.ends[1])
        self._unjoined = np.zeros_like(self._uncovered)
        self._unjoined[self._roadmap.squares_of(self._view)] = True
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

    def layers(self, count: int) -> list[Indices]:
        """For each of so many hubs, the spots that it may take."""
        layers = [np.flatnonzero(self.joined & (self.level <= count))]
        for hub in range(count - 1, 0, -1):
            later, earlier = layers[0], np.flatnonzero((self.level <= hub) & (self.level > 0))
            parents = self.parent[later]
            known = later[self.level[parents] > 0]
            found = self._partners(
                self.points[earlier],
                self.owner[earlier] == ANYONE,
                later,
                (self.parent[known], known),
                _SPOTS_TRACED_BACK,
            )
            layers.insert(0, np.union1d(earlier[found >= 0], self.parent[known]))
            if not len(layers[0]):
                return []
        return layers

    def excess(self, points: Points, loose: Flags, spots: Indices) -> Floats:
        """As Links.excess, from some points to as many spots."""
        self._scene.poll()
        ends = self.points[spots], loose, self.owner[spots] == ANYONE
        return self._scene.links.excess(points, *ends, self.tolerance)

    def excess_to(self, end: complex, points: Points, loose: Flags) -> Floats:
        ends, fixed = np.full(len(points), end), np.zeros(len(points), bool)
        return self._scene.links.excess(points, ends, loose, fixed, self.tolerance)

    def _advance(self, viewers: Indices) -> Iterator[None]:
        """Find the next level, and pause after each round."""
        if self._uncovered.any() or self._unjoined.any():
            if self._depth == 1:
                aims = self._view[np.abs(self._view - self.points[0]) <= self._range]
                aims = np.append(self._fan(self.points[0]), self._some(aims, _RAYS_IN_ROUND))
                self._cast(np.zeros(len(aims), np.intp), aims)
            else:
                self._cast(*self._aims(viewers, first=True))
        new = np.flatnonzero(self.level == self._depth)
        loose = self._listed_owners == ANYONE
        found = self._partners(self._listed, loose, viewers, (new, self.parent[new]))
        reached = found >= 0
        self._add(self._listed[reached], found[reached], self._listed_owners[reached])
        self._listed, self._listed_owners = self._listed[~reached], self._listed_owners[~reached]
        yield
        for _ in range(_ROUNDS - 1 + self.sweep.effort // 2 if self._depth > 1 else 0):
            if self._uncovered.any() or self._unjoined.any():
                self._cast(*self._aims(viewers, first=False))
                yield

    @cached_property
    def _range(self) -> float:
        longest = self._scene.links.length + self.tolerance.stretch
        return min(longest + 1e-9, abs(complex(*self._scene.site.size)))

    def _fan(self, end: complex) -> Points:
        """Aims all round an end, beyond its range."""
        count = math.tau * self._range / (_FAN_GAP * self._roadmap.spacing)
        count = int(np.clip(count, *_FAN)) * min(self.sweep.effort, 3)
        return end + 2 * self._range * np.exp(2j * np.pi * (np.arange(count) + 0.3) / count)

    def _view_of(self, end: complex) -> Points:
        """A point in each square that an end is linked to."""
        if not self._uncovered.any():
            return self.points[:0]
        aims = self._fan(end)
        points = self._trace(
            np.full(len(aims), end), aims, np.zeros(len(aims), bool), self._uncovered
        )[0]
        if self.sweep.room:
            points = points[self.excess_to(end, points, np.ones(len(points), bool)) < np.inf]
        return points

    def _aims(self, viewers: Indices, first: bool) -> tuple[Indices, Points]:
        """The rays of one round, each from a spot towards a point."""
        random, roadmap, spacing = self._random, self._roadmap, self._roadmap.spacing
        nodes, node_in = self._scene.roads.nodes, self._scene.roads.node_in
        most = _RAYS_IN_ROUND * self.sweep.effort

        # Just beyond the rim: from the spot beside it, or from near where that one was seen.
        rim = np.flatnonzero((self._uncovered | self._unjoined) & (self._spot_beside >= 0))
        rim = rim[self.level[self._spot_beside[rim]] >= self._depth - 1]
        again = len(rim)
        rim = self._some(np.tile(rim, _RAYS_FOR_RIM_SQUARE * self.sweep.effort), most)
        beside = self._spot_beside[rim]
        seers = np.where(self.level[beside] < self._depth, beside, self.parent[beside])
        shifts = spacing * 12 ** random.random(len(rim)) * _turns(random, len(rim))
        others = self._spot_in[roadmap.squares_of(self.points[seers] + shifts)]
        seers = np.where((others >= 0) & (self.level[others] == self._depth - 1), others, seers)
        blur = 0.6 * spacing * random.random(len(rim)) * (random.random(len(rim)) < 0.7)
        at_rim = nodes[node_in[rim]] + blur * _turns(random, len(rim))

        # Anywhere else in range, and where the other end can be seen: from the nearest, or any.
        count = min(most // 2, max(150, again) * self.sweep.effort)
        sought = self._view[self._unjoined[roadmap.squares_of(self._view)]]
        aims = np.append(
            nodes[node_in[self._some(np.flatnonzero(self._uncovered), count)]],
            self._some(sought, count),
        )
        distances, nearest = tree_of(self.points[viewers]).query(
            pairs(aims), distance_upper_bound=self._range
        )
        aims, nearest = aims[distances < np.inf], nearest[distances < np.inf]
        if not first:
            others = random.integers(len(viewers), size=len(aims))
            near = np.abs(self.points[viewers[others]] - aims) <= self._range
            nearest = np.where(near, others, nearest)
        return np.append(seers, viewers[nearest]), np.append(at_rim, aims)

    def _some(self, items: np.ndarray, most: int) -> np.ndarray:
        return items if len(items) <= most else items[self._random.integers(len(items), size=most)]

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
        excess = self.excess_to(self._scene.ends[1], points[joined], joined[joined])
        joined[joined] = excess < np.inf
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
        tips = runs - stride * self._random.random(len(runs))
        counts = np.maximum(tips / stride, 0).astype(np.intp)
        rays = np.repeat(np.arange(len(runs)), counts)
        along = (tips + stride * (counts.cumsum() - counts))[rays] - stride * np.arange(len(rays))
        # The last point in a square wins it: an aim, else a ray's tip, else any.
        arrived = np.flatnonzero(to_aims <= runs)
        rays = np.concatenate([rays, np.arange(len(runs)), arrived])
        along = np.concatenate([along, runs, to_aims[arrived]])
        points = starts[rays] + along * headings[rays]
        squares = self._roadmap.squares_of(points)
        kept = np.flatnonzero(wanted[squares])
        kept = kept[
            ~floor.tight[floor.cells_of(points[kept])]
            & (along[kept] >= scene.gap * loose[rays[kept]])
        ]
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

    def _partners(
        self,
        points: Points,
        loose: Flags,
        spots: Indices,
        known: tuple[Indices, Indices],
        most: int | None = None,
    ) -> Indices:
        """For each point, one of the spots that it is linked to, or -1.

        `known` are pairs of any spot and one of these that it is linked to. Beyond `most`
        points in range, only a sample is tried. Only a sweep of standing robots tries every pair.
        """
        found = np.full(len(points), -1)
        if not len(points):
            return found
        distances, nearest = tree_of(self.points[spots]).query(
            pairs(points), distance_upper_bound=self._range
        )
        left = np.flatnonzero(distances < np.inf)
        if most is not None and len(left) > most:
            left = left[~loose[left] | (self._random.random(len(left)) * len(left) < most)]

        def unlinked(seekers: Indices, tried: Indices) -> Indices:
            seekers, tried = (part.ravel() for part in np.broadcast_arrays(seekers, tried))
            linked = self.excess(points[seekers], loose[seekers], tried) < np.inf
            found[seekers[linked]] = tried[linked]
            return left[found[left] < 0]

        left = unlinked(left, spots[nearest[left]])
        if not len(left) or len(spots) == 1 or self._scene.links.walls is None:
            return found
        if not self.sweep.effort:
            size = max(1, _PAIRS_AT_ONCE // len(left))
            for first in range(0, len(spots), size):
                left = unlinked(left, spots[first : first + size, None])
            return found
        # Where the nearest is hidden, try those that the neighbours are linked to, and any.
        for _ in range(1 if most is None else 2):
            hinted, hints = points[found >= 0], found[found >= 0]
            hinted, hints = np.append(hinted, self.points[known[0]]), np.append(hints, known[1])
            count = _PAIRS_TRIED * self.sweep.effort // len(left)
            if count >= len(spots):
                unlinked(left, spots[:, None])
                break
            tried = spots[self._random.integers(len(spots), size=(count, len(left)))]
            if len(hints):
                tried = np.vstack([tried, hints[tree_of(hinted).query(pairs(points[left]))[1]]])
            if not len(left := unlinked(left, tried)):
                break
        return found


def _turns(random: np.random.Generator, count: int) -> Points:
    return np.exp(2j * np.pi * random.random(count))
