"""Breadth-first search by rays: the places that 1, 2, 3, ... links reach from one end.

Testing every pair of places costs the square of their number, and a lattice misses the thin lines
of sight through two doors. So the spots of one level cast rays instead. Wherever a ray crosses a
square of the roadmap that has no spot yet, a point of the ray becomes that square's spot, one level
further on. Most rays aim just beyond the rim of what is covered, from near where the spot beside
that place was seen, so each round follows up the lines that the round before found.
"""

from collections.abc import Iterator

import numpy as np

from bridge_planner.maps.floor import pairs, tree_of
from bridge_planner.maps.lines import Flags, Indices, Points
from bridge_planner.solvers.on_map.spot_tree import SpotTree
from bridge_planner.solvers.on_map.spots import ANYONE, SearchPass, Survey

_ROUNDS = 5
_WORTHWHILE = 0.25
"""A round that adds less than this share to its level, and no headway, is the last."""
_FEWEST_RAYS, _RAYS_AT_RIM = 600, 1500
_FAVOUR = 2
"""The power of a random number that picks by rank: 2 gives half the rays to the best quarter."""


class CoverageTree(SpotTree):
    """A tree that grows level by level, as far as it is asked to.

    Attributes:
        exhausted: No further level would add anything.
    """

    def __init__(self, survey: Survey, sweep: SearchPass) -> None:
        super().__init__(survey, sweep)
        scene, self._roadmap = self.scene, self.scene.roads.roadmap
        self._listed, self._listed_owners = survey.listed(sweep)
        self._uncovered = survey.squares(sweep)
        self._spot_in, self._spot_beside = np.full((2, len(self._uncovered)), -1)
        self._view = self.view_from(scene.ends[1])
        self._unjoined = np.zeros_like(self._uncovered)
        self._unjoined[self._roadmap.squares_of(self._view)] = True
        if sweep.room:
            loose = np.ones(len(self._view), bool)
            self._view = self._view[self.reaches_far_end(self._view, loose)]
        self._in_passing = np.zeros_like(self._uncovered)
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
            if self.exhausted or not self._may_join(viewers, count - self._depth):
                break
            self._depth += 1
            self._rounds = self._advance(viewers)
            found = 0
            for _ in self._rounds:
                found += bool(self.joined.any())
                if found > 1:
                    break
        return bool((self.joined & (self.level <= count)).any())

    def _may_join(self, viewers: Indices, links: int) -> bool:
        """Whether so many links are long enough to get to a place that the other end reaches."""
        if self.joined.any():
            return True
        near = np.abs(self._listed - self.scene.ends[1]) <= self.longest_link
        goals = np.append(self._roadmap.centres(np.flatnonzero(self._unjoined)), self._listed[near])
        if not len(goals):
            self.exhausted = True
            return False
        furthest = links * self.longest_link + self._roadmap.spacing
        points = self.points[viewers]
        points = points[np.abs(points - self.scene.ends[1]) <= furthest + self.longest_link]
        if (np.abs(points[::16, None] - goals[::16]) <= furthest).any():
            return True
        distances = tree_of(goals).query(pairs(points), distance_upper_bound=furthest)[0]
        return bool((distances < np.inf).any())

    @property
    def _wanted(self) -> Flags:
        return self._uncovered | self._unjoined | self._in_passing

    def _advance(self, viewers: Indices) -> Iterator[None]:
        """Find the next level, and pause after each round."""
        casting = self._depth > 1 and self._wanted.any()
        if casting and self.sweep.effort > 1:
            # A thorough sweep also follows up lines across floor where no hub can be had.
            self._in_passing = (self.scene.roads.node_in >= 0) & ~self.survey.squares(self.sweep)
        if casting:
            self._cast(*self._aims(viewers, first=True))
        elif self._depth == 1:
            points = self.view_from(self.points[0])
            self._settle(points, np.zeros(len(points), np.intp))
            aims = self._view[np.abs(self._view - self.points[0]) <= self.longest_link]
            aims = self._some(aims, _RAYS_AT_RIM)
            self._cast(np.zeros(len(aims), np.intp), aims)
        self._link_listed(viewers)
        yield
        patience = self.sweep.effort
        for _ in range((_ROUNDS * self.sweep.effort - 1) * casting):
            if not patience:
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
            points, owners = points[reached], owners[reached]
            joined = self.reaches_far_end(points, owners == ANYONE)
            self._mark_beside(
                squares[tried[reached]], self.add(points, found[reached], owners, joined)
            )
            self._listed = np.delete(self._listed, tried[reached])
            self._listed_owners = np.delete(self._listed_owners, tried[reached])

    def _gained_since(self, spot: int) -> bool:
        """Whether the spots from this one on are many, or reach nearer to the other end."""
        to_go = self.scene.to_go[self._roadmap.squares_of(self.points)]
        many = len(to_go) - spot > _WORTHWHILE * np.count_nonzero(self.level == self._depth)
        headway = to_go[:spot].min() - self._roadmap.spacing > to_go[spot:].min(initial=np.inf)
        return bool(many or headway)

    def _aims(self, viewers: Indices, first: bool) -> tuple[Indices, Points]:
        """The rays of one round, each from a spot towards a point."""
        rim = np.flatnonzero(self._wanted & (self._spot_beside >= 0))
        rim = rim[self.level[self._spot_beside[rim]] >= self._depth - 1]
        count = min(_RAYS_AT_RIM, max(_FEWEST_RAYS, 3 * len(rim))) * self.sweep.effort
        near, far = self._aims_at_rim(rim, count), self._aims_beyond(viewers, count // 2, first)
        return np.append(near[0], far[0]), np.append(near[1], far[1])

    def _aims_at_rim(self, rim: Indices, count: int) -> tuple[Indices, Points]:
        """From the spot beside each square, or from near where that one was seen."""
        random, roadmap, roads = self.random, self._roadmap, self.scene.roads
        rim = self._promising(rim, rim, count)
        beside = self._spot_beside[rim]
        viewers = np.where(self.level[beside] < self._depth, beside, self.parent[beside])
        shifts = roadmap.spacing * 12 ** random.random(len(rim)) * self.turns(len(rim))
        others = self._spot_in[roadmap.squares_of(self.points[viewers] + shifts)]
        viewers = np.where((others >= 0) & (self.level[others] == self._depth - 1), others, viewers)
        blur = roadmap.spacing * np.maximum(random.random(len(rim)) - 0.3, 0)
        return viewers, roads.nodes[roads.node_in[rim]] + blur * self.turns(len(rim))

    def _aims_beyond(self, viewers: Indices, count: int, first: bool) -> tuple[Indices, Points]:
        """Anywhere in range, and where the other end is seen: from the nearest spot, then any."""
        roadmap, roads, to_go = self._roadmap, self.scene.roads, self.scene.to_go
        squares = roadmap.squares_of(self.points[viewers])
        lead = to_go[squares].min()
        ahead = (self._uncovered | self._in_passing) & (
            np.abs(to_go - lead) < 2 * self.longest_link
        )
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
        return items[np.argsort(self.scene.to_go[squares])[ranks.astype(np.intp)]]

    def _some(self, items: np.ndarray, most: int) -> np.ndarray:
        return items if len(items) <= most else items[self.random.integers(len(items), size=most)]

    def _cast(self, viewers: Indices, aims: Points) -> None:
        if not len(viewers):
            return
        loose = self.owner[viewers] == ANYONE
        points, rays = self.trace(self.points[viewers], aims, loose, self._wanted)
        self._settle(points, viewers[rays])

    def _settle(self, points: Points, parents: Indices) -> None:
        """Make spots of the points that rays from these parents have found."""
        unsure = np.flatnonzero((self.owner[parents] != ANYONE) | self.scene.links.passes_walls)
        if self.sweep.room and len(unsure):
            excess = self.excess(points[unsure], np.ones(len(unsure), bool), parents[unsure])
            cramped = unsure[excess == np.inf]
            points, parents = np.delete(points, cramped), np.delete(parents, cramped)

        squares = self._roadmap.squares_of(points)
        if (passed := self._in_passing[squares]).any():
            self._mark_beside(squares[passed], parents[passed])
            self._in_passing[squares] = False
        joined = self._unjoined[squares]
        joined[joined] = self.reaches_far_end(points[joined], joined[joined])
        self._unjoined[squares[joined]] = False
        new = self._uncovered[squares] | joined
        spots = self.add(points[new], parents[new], np.full(new.sum(), ANYONE), joined[new])
        self._uncovered[squares[new]], self._spot_in[squares[new]] = False, spots
        self._mark_beside(squares[new], spots)

    def _mark_beside(self, squares: Indices, spots: Indices) -> None:
        width = self._roadmap.shape[1]
        around = np.array([-width - 1, -width + 1, width - 1, width + 1, -width, width, -1, 1])
        self._spot_beside[squares + around[:, None]] = spots
