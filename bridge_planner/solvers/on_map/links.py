"""The link model's answers for many pairs of places at once.

What a wall costs is the model's business. Here its reach through each number of walls is applied to
a quick count of the walls on each line. A finished chain is put to the model itself (`reach`).
"""

import cmath
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bridge_planner.maps.floor import Floor
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.obstacles import Obstacles
from bridge_planner.maps.rays import Rays, pierce
from bridge_planner.problem import Problem
from bridge_planner.radio.model import LinkModel
from bridge_planner.radio.walls import WALL_DEPTH
from bridge_planner.solvers.segment import SLACK

_MOST_WALLS = 256
_FEW_LINKS = 32
"""For so few links the model's own count is as quick as the estimate."""


@dataclass(frozen=True)
class Tolerance:
    """What is asked of a link with *loose* ends: robots that may stop off their goals.

    Attributes:
        room: The link is to clear walls with a loose end so far to one side.
        stop: It is to stay in range with a loose end so much further away.
        stretch: It may be this much too long.
    """

    room: float = 0.0
    stop: float = 0.0
    stretch: float = 0.0


class Links:
    """Points are as in Obstacles.

    Attributes:
        length: The longest link that may be planned on open ground.
        walls: None if no wall matters to a link.
    """

    def __init__(self, problem: Problem, site: SiteMap, floor: Floor, room: float) -> None:
        self.model = LinkModel(problem, site)
        self.margin, self.length = problem.link_margin, problem.link_length + SLACK
        self._site = site
        self._reach = self.model.reach_through(np.arange(_MOST_WALLS)) + SLACK
        self.walls: Obstacles | None = None
        if self.model.site is not None:
            same = site.walls is site.blocked and not problem.keepout and room <= floor.exact
            self.walls = floor if same else _walls_of(site, room)
        self.passes_walls = self.model.passes_walls and self.walls is not None

    def reach(self, a: Points, b: Points) -> Floats:
        """The model's reach for each link, with no margin taken off."""
        return self.model.reach(self._in_world(a), self._in_world(b)) + SLACK

    def holds(self, a: Points, b: Points, room_a: float = 0.0, room_b: float = 0.0) -> Flags:
        """Whether each link may be planned, and clears walls by the room of its ends."""
        rooms = np.full(len(a), room_a), np.full(len(a), room_b)
        longest = np.abs(b - a) + self.margin
        holds = longest <= self._estimate(a, b, longest, *rooms)
        if self.passes_walls:
            holds[holds] = longest[holds] <= self.reach(a[holds], b[holds])
        return holds

    def excess(
        self, a: Points, b: Points, loose_a: Flags, loose_b: Flags, tolerance: Tolerance
    ) -> Floats:
        """How much too long each link is; infinite if by more than the tolerance's stretch."""
        longest = np.abs(b - a) + self.kept_back(loose_a, loose_b, tolerance.stop)
        rooms = np.where(loose_a, tolerance.room, 0.0), np.where(loose_b, tolerance.room, 0.0)
        excess = longest - self._estimate(a, b, longest - tolerance.stretch, *rooms)
        if (
            self.passes_walls
            and (fixed := ~(loose_a | loose_b) & (longest <= self._reach[0])).any()
        ):
            excess[fixed] = longest[fixed] - self.reach(a[fixed], b[fixed])
        return np.where(excess <= tolerance.stretch, excess, np.inf)

    def kept_back(self, loose_a: Flags, loose_b: Flags, stop: float) -> Floats:
        """How much of its reach a link must leave unused."""
        return np.maximum(self.margin, stop * loose_a + stop * loose_b)

    def cast(self, starts: Points, headings: Points, loose: Flags, tolerance: Tolerance) -> Floats:
        """How far from each start, along its heading, a robot that moves could be linked.

        Room is allowed for only from a loose start, and only where walls cut links.
        """
        less = self.kept_back(loose, np.ones_like(loose), tolerance.stop) - tolerance.stretch
        lengths = np.minimum(self._reach[0] - less, abs(complex(*self._site.size)))
        if self.walls is None:
            return lengths
        if not self.passes_walls:
            return self.walls.free_run(
                starts, headings, lengths, np.where(loose, tolerance.room, 0.0)
            )
        cell = self.walls.cell
        rays = Rays(self.walls.in_cells(starts), headings, lengths / cell)
        return self._pierce(rays, float(less.max()))[0].clip(0) * cell

    def _estimate(
        self, a: Points, b: Points, needed: Floats, room_a: Floats, room_b: Floats
    ) -> Floats:
        """The reach of each link, or anything below `needed` if it is below that."""
        reach = np.full(len(a), self._reach[0])
        near = np.flatnonzero(needed <= reach)
        if self.walls is None or not len(near):
            return reach
        a, b, room_a, room_b = a[near], b[near], room_a[near], room_b[near]
        if not self.passes_walls:
            reach[near[~self.walls.visible(a, b, room_a, room_b)]] = self._reach[1]
            return reach
        reach[near] = self._reach_through_walls(a, b)
        # The same again with the loose ends to the left, and to the right.
        again = (needed[near] <= reach[near]) & (room_a + room_b > 0)
        left = 1j * Rays.between(a, b).headings
        sides = np.array([[1], [-1]])
        a, b = (
            (end + sides * room * left)[:, again].ravel()
            for end, room in ((a, room_a), (b, room_b))
        )
        aside = self._reach_through_walls(a, b).reshape(2, -1).min(axis=0)
        reach[near[again]] = np.minimum(reach[near[again]], aside)
        return reach

    def _reach_through_walls(self, a: Points, b: Points) -> Floats:
        assert self.walls is not None
        if len(a) <= _FEW_LINKS:
            return self.reach(a, b)
        rays = Rays.between(self.walls.in_cells(a), self.walls.in_cells(b))
        return self._reach.take(self._pierce(rays, 0.0)[1], mode="clip")

    def _pierce(self, rays: Rays, less: float) -> tuple[Floats, Indices]:
        """The depth errs on the small side, so the count seldom falls below the model's."""
        assert self.walls is not None
        cell, resolution = self.walls.cell, self._site.resolution
        depth = (max(WALL_DEPTH, 2 * resolution) + resolution) / cell - 2
        return pierce(self.walls.distance, rays, depth, (self._reach - less) / cell)

    def _in_world(self, points: Points) -> Floats:
        x, y, yaw = self._site.origin
        return (points * cmath.rect(1, yaw) + complex(x, y)).view(float).reshape(-1, 2)


@lru_cache(maxsize=2)
def _walls_of(site: SiteMap, room: float) -> Obstacles:
    return Obstacles(site.walls, site.resolution, room)
