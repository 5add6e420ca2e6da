"""Search a few places for each hub, and a few robots, for the best chains among them.

With each hub free to take its nearest robot, the best spots are a shortest path through the
layers. Where that path uses a robot twice, the search branches on which hub keeps it. Every path
on the way is also given its best assignment of robots, and then the best spots for those.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.roadmap import SPACING
from bridge_planner.solvers.on_map.layers import Layer
from bridge_planner.solvers.on_map.links import Tolerance
from bridge_planner.solvers.on_map.scene import Scene
from bridge_planner.solvers.on_map.task import MapTask

_BRANCHES, _BRANCHES_FOR_FIRST = 10, 100
_LEFT_OUT = 3
STRAIN = 3.0
"""Metres of travel that a metre of excess is taken to cost, once a lenient seed is mended."""


@dataclass(frozen=True)
class Seed:
    """`value` is the objective on these spots; `strain` is the metres by which they break rules."""

    robots: Indices
    points: Points
    value: float = 0.0
    strain: float = 0.0
    longest: float = 0.0
    total: float = 0.0

    @property
    def cost(self) -> float:
        return self.value + STRAIN * self.strain


class TravelTable:
    """Travel as [robot, spot] for each hub, and links as [spot, spot] between hubs."""

    def __init__(
        self,
        task: MapTask,
        tolerance: Tolerance,
        team: Indices,
        layers: list[Layer],
        travel: list[Floats],
        total: float,
    ) -> None:
        self.task, self.team, self.travel, self.total = task, team, travel, total
        self.seeds: dict[bytes, Seed] = {}
        self.points = [layer.points for layer in layers]
        first, *self.strain, last = _link_strains(task.scene, tolerance, layers)
        self.burden = [
            self._burden(tolerance, *layer) for layer in zip(layers, travel, strict=True)
        ]
        self.burden[0] += first[0]
        self.burden[-1] += last[:, 0]
        self.in_reach = np.array([np.isfinite(trips).any(axis=1) for trips in travel])
        self.costs: list[Floats] = []
        self.link_costs: list[Floats] = []

    def ranked(self) -> list[Seed]:
        return sorted(self.seeds.values(), key=lambda seed: seed.cost)

    def _burden(self, tolerance: Tolerance, layer: Layer, trips: Floats) -> Floats:
        """[robot, spot]: the metres by which it would pass its limit, or crowd another robot."""
        scene = self.task.scene
        over = np.where(trips < np.inf, trips, 0) - self.task.reach[self.team, None]
        distances, robots = scene.nearest_robots(layer.points, 2)
        nearest = np.where(robots[:, 0] == self.team[:, None], distances[:, 1], distances[:, 0])
        crowding = scene.gap + tolerance.stop * layer.loose - nearest
        return np.maximum(over, 0) + np.maximum(crowding, 0)

    def search(self, power: int, strain: float, cap: float = math.inf) -> None:
        """Add seeds with the least sum of such powers of their trips, each within the cap."""
        hubs = len(self.travel)
        scale = max(1.0, *(trips.min() for trips in self.travel))
        self.costs = [
            np.where(
                trips <= cap,
                (trips / scale) ** power + (trips * 1e-3 + burden * strain * power) / scale,
                np.inf,
            )
            for trips, burden in zip(self.travel, self.burden, strict=True)
        ]
        self.link_costs = [links * (strain * power / scale) for links in self.strain]
        best = math.inf
        tried: set[bytes] = set()
        branches = [np.ones((hubs, len(self.team)), bool)]
        for visited in range(_BRANCHES_FOR_FIRST):
            if not branches or (visited >= _BRANCHES and best < math.inf):
                break
            self.task.scene.poll()
            allowed = branches.pop()
            costs, bound, path = self._relaxed(allowed)
            if bound >= best * 1.02:
                continue
            best = min(best, self._alternate(path, tried, np.ones(len(self.team), bool)))
            wanted = np.array([costs[hub][:, spot].argmin() for hub, spot in enumerate(path)])
            robot = np.bincount(wanted).argmax()
            rivals = np.flatnonzero(wanted == robot)
            if len(rivals) == 1:
                continue
            # The hub that would lose most without the robot is tried first, so it goes on last.
            losses = [np.partition(costs[hub][:, path[hub]], 1)[1] for hub in rivals]
            for keeper in rivals[np.argsort(losses)]:
                branch = allowed.copy()
                branch[rivals[rivals != keeper], robot] = False
                branches.append(branch)
        # So few spots misjudge close contests, so seeds without the busiest robots are added.
        if self.seeds and cap == math.inf:
            first = self.ranked()[0]
            moves = np.abs(first.points - self.task.scene.starts[first.robots])
            for robot in first.robots[np.argsort(-moves)[:_LEFT_OUT]]:
                others = self.team != robot
                _, bound, path = self._relaxed(np.tile(others, (hubs, 1)))
                if bound < math.inf:
                    self._alternate(path, tried, others)

    def _relaxed(self, allowed: Flags) -> tuple[list[Floats], float, Indices]:
        """The cheapest path if each hub may take any robot that it is allowed, used or not."""
        costs = [
            np.where(robots[:, None], cost, np.inf)
            for robots, cost in zip(allowed, self.costs, strict=True)
        ]
        return costs, *self._path([cost.min(axis=0) for cost in costs])

    def _alternate(self, path: Indices, tried: set[bytes], usable: Flags) -> float:
        """The best robots for the spots, and the best spots for the robots, until they repeat."""
        best = math.inf
        while True:
            costs = np.array([cost[:, spot] for cost, spot in zip(self.costs, path, strict=True)])
            # Robots that cannot reach this path's spots may still reach others of their layers.
            barred = 1e3 * costs[np.isfinite(costs)].max(initial=0.0) + 1
            stand_in = np.where(self.in_reach & usable, barred, barred * (len(path) + 1))
            costs = np.where(np.isfinite(costs) & usable, costs, stand_in)
            robots = linear_sum_assignment(costs)[1]
            if robots.tobytes() in tried:
                return best
            tried.add(robots.tobytes())
            cost, path = self._path([c[robot] for c, robot in zip(self.costs, robots, strict=True)])
            if cost == math.inf:
                return best
            best = min(best, cost)
            self._keep(robots, path)

    def _keep(self, robots: Indices, path: Indices) -> None:
        places = list(enumerate(zip(robots, path, strict=True)))
        trips = np.array([self.travel[hub][at] for hub, at in places])
        if trips.sum() >= self.total:
            return
        strain = sum(self.burden[hub][at] for hub, at in places)
        strain += sum(links[path[hub], path[hub + 1]] for hub, links in enumerate(self.strain))
        strain += max(0.0, trips.sum() - self.task.total)
        value = trips.max() + 0.01 * trips.sum() if self.task.minimax else trips.sum()
        points = np.array([self.points[hub][spot] for hub, spot in enumerate(path)])
        seed = Seed(self.team[robots], points, value, strain, trips.max(), trips.sum())
        if seed.cost < self.seeds.setdefault(robots.tobytes(), seed).cost:
            self.seeds[robots.tobytes()] = seed

    def _path(self, costs: list[Floats]) -> tuple[float, Indices]:
        return cheapest_path(costs, self.link_costs)


def _link_strains(scene: Scene, tolerance: Tolerance, layers: list[Layer]) -> list[Floats]:
    """[spot, spot] for each link from end to end: how much too long it is, or infinity."""
    fixed = np.zeros(1, np.intp)
    first, last = (Layer(scene.ends[[end]], fixed, fixed, fixed - 2) for end in (0, 1))
    sides = list(pairwise([first, *layers, last]))
    columns = [
        [
            part.ravel()
            for part in np.broadcast_arrays(a.points[:, None], b.points, a.loose[:, None], b.loose)
        ]
        for a, b in sides
    ]
    scene.poll()
    starts, ends, loose_a, loose_b = map(np.concatenate, zip(*columns, strict=True))
    excess = scene.links.excess(starts, ends, loose_a, loose_b, tolerance)
    parts = np.split(np.maximum(excess, 0), np.cumsum([len(column[0]) for column in columns[:-1]]))
    strains = []
    for part, (a, b) in zip(parts, sides, strict=True):
        strain = part.reshape(len(a.points), len(b.points))
        # The ray that found a spot may have judged its room more kindly.
        strain[(a.spot[:, None] == b.parent) & (strain == np.inf)] = 2 * SPACING
        if a is not first and b is not last:
            strain[np.abs(a.points[:, None] - b.points) < scene.gap] = np.inf
        strains.append(strain)
    return strains


def cheapest_path(costs: list[Floats], link_costs: list[Floats]) -> tuple[float, Indices]:
    """The least sum over one spot of each layer and the links between them, and those spots."""
    sums = [costs[0]]
    for cost, links in zip(costs[1:], link_costs, strict=True):
        sums.append((sums[-1][:, None] + links).min(axis=0) + cost)
    path = [sums[-1].argmin()]
    for before, links in zip(sums[-2::-1], link_costs[::-1], strict=True):
        path.append((before + links[:, path[-1]]).argmin())
    return float(sums[-1][path[0]]), np.array(path[::-1])
