"""Breadth-first search over spots: for each hub count, the spots that each hub may take."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bridge_planner.maps.floor import pairs, tree_of
from bridge_planner.maps.lines import Flags, Indices
from bridge_planner.maps.roadmap import SPACING
from bridge_planner.solvers.on_map.scene import Scene
from bridge_planner.solvers.on_map.spots import Spots, Sweep

_PAIRS_AT_ONCE = 200_000
_PARTNERS_BACK = 24


@dataclass(frozen=True)
class Layers:
    """For each hub in turn, its possible spots. `parent` links a spot one step to the source."""

    members: list[Indices]
    parent: Indices


class Network:
    """A sweep's spots and the links between them, which are tested only when they matter."""

    def __init__(self, scene: Scene, spots: Spots, sweep: Sweep) -> None:
        self.scene, self.spots, self.sweep = scene, spots, sweep
        self.link = scene.link + (SPACING * 0.8 if sweep.lenient else 0.0)

    def layers(self, fewest: int, most: int) -> Iterator[Layers]:
        """The layers for each hub count in the range at which the ends are joined."""
        points = self.spots.points
        level = np.full(len(points), most + 1)
        parent = np.full(len(points), -1)
        frontier, last = self._linked_to(self.scene.source), self._linked_to(self.scene.target)
        if not len(frontier) or not len(last):
            return
        to_last = tree_of(points[last]).query(pairs(points))[0]

        def advance(candidates: Indices, count: int) -> Indices:
            found = self._partners(candidates, frontier, self.sweep.partners)
            reached = candidates[found >= 0]
            level[reached], parent[reached] = count, found[found >= 0]
            return reached

        level[frontier] = 1
        for count in range(1, most + 1):
            # The spots that see the target come first, as the rest may never be needed.
            if count > 1:
                advance(last[level[last] > most], count)
            joined = last[level[last] <= count]
            if len(joined) and count >= fewest:
                yield Layers(self._back_from(joined, count, level, parent), parent)
            hopeful = to_last <= (most - count) * self.link
            if count > 1:
                advance(np.flatnonzero(hopeful & (level > most) & (to_last > 0)), count)
            frontier = np.flatnonzero(hopeful & (level == count))
            if not len(frontier) and not len(joined):
                return

    def links(self, first: Indices, second: Indices) -> Flags:
        """[first, second]: whether hubs at the two spots are linked."""
        points, room = self.spots.points, self.spots.room
        linked = np.abs(points[first, None] - points[second]) <= self.link
        rows, columns = np.nonzero(linked)
        a, b = first[rows], second[columns]
        self.scene.poll()
        linked[rows, columns] = self.scene.in_sight(points[a], points[b], room[a], room[b])
        return linked

    def _linked_to(self, end: complex) -> Indices:
        points = self.spots.points
        near = np.flatnonzero(np.abs(points - end) <= self.link)
        ends = np.full(len(near), end)
        return near[self.scene.in_sight(points[near], ends, self.spots.room[near])]

    def _back_from(
        self, joined: Indices, count: int, level: Indices, parent: Indices
    ) -> list[Indices]:
        members = [joined]
        for hub in range(count - 1, 0, -1):
            later, earlier = members[0], np.flatnonzero(level <= hub)
            linked = earlier[self._partners(earlier, later, _PARTNERS_BACK) >= 0]
            members.insert(0, np.union1d(linked, parent[later][parent[later] >= 0]))
        return members

    def _partners(self, seekers: Indices, others: Indices, most: int | None) -> Indices:
        """For each seeker one of the others that it is linked to, or -1."""
        points, room = self.spots.points, self.spots.room
        found = np.full(len(seekers), -1)
        if not len(seekers) or not len(others):
            return found
        self.scene.poll()
        distances, nearest = tree_of(points[others]).query(
            pairs(points[seekers]), distance_upper_bound=self.link + 1e-12
        )
        left = np.flatnonzero(np.isfinite(distances))
        a, b = seekers[left], others[nearest[left]]
        linked = self.scene.in_sight(points[a], points[b], room[a], room[b])
        found[left[linked]] = b[linked]
        left = left[~linked]
        if not len(left):
            return found
        # What is left is in some shadow. Those nearest to it look furthest round the corner,
        # and a random share of the rest sees in from other sides. Standing robots always count.
        to_shadow = tree_of(points[seekers[left]]).query(pairs(points[others]))[0]
        others, to_shadow = others[to_shadow <= self.link], to_shadow[to_shadow <= self.link]
        luck = np.random.default_rng(0).random(len(others))
        others = others[np.argsort((to_shadow + SPACING) * luck * ~self.spots.own[others])][:most]
        done = 0
        while len(left) and done < len(others):
            size = min(max(8, 2 * done), max(1, _PAIRS_AT_ONCE // len(left)))
            batch = others[done : done + size]
            links = self.links(seekers[left], batch)
            linked = np.asarray(links.any(axis=1))
            found[left[linked]] = batch[links.argmax(axis=1)[linked]]
            left, done = left[~linked], done + size
        return found
