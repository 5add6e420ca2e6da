"""Choose spots from the layers, and a different robot for each: the starts for refining.

With each hub free to take its nearest robot, the best spots are a shortest path through the
layers. Where that path uses a robot twice, the search branches on which hub keeps it. Every path
on the way is also given its best assignment of robots, and then the best spots for those.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from bridge_planner.maps.floor import pairs, tree_of
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.roadmap import SPACING, one_per_square
from bridge_planner.solvers.on_map.coverage import Coverage
from bridge_planner.solvers.on_map.layers import Layer, trace_layers
from bridge_planner.solvers.on_map.links import Tolerance
from bridge_planner.solvers.on_map.scene import Scene
from bridge_planner.solvers.on_map.spots import ANYONE, stretched
from bridge_planner.solvers.on_map.task import MapTask

_SPOTS_IN_LAYER = 64
_SMALL_ROADMAP = 6000
"""With so few nodes, a horizon saves nothing."""
_TEAM = 24
"""So many robots are considered at least, and three for each hub."""
_BRANCHES, _BRANCHES_FOR_FIRST = 10, 100
_LEFT_OUT = 3
_POWER = 8
"""A sum of such powers of the trips stands for the longest trip, yet spares the other robots."""
_OVERSTATED = 0.3
"""Metres that refining may take off a trip to a spot."""
_BARRED = 1e12
_STRAIN = 3.0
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
        return self.value + _STRAIN * self.strain


def find_seeds(coverage: Coverage, count: int, tolerance: Tolerance) -> list[Seed]:
    """The best spots found for each choice of so many robots, best first."""
    task = coverage.survey.task
    if not (layers := trace_layers(coverage, count)):
        return []
    team, beelines = _team(task, layers)
    if (trips := _assigned(beelines)) is None:
        return []
    # Most of a large map is of no interest to a robot that has a place close by.
    small = len(task.scene.roads.nodes) <= _SMALL_ROADMAP
    horizon = math.inf if small else 1.6 * trips.max() + 3
    furthest = stretched(task.reach[team].max()) + 2 * SPACING
    while True:
        horizon = min(horizon, furthest)
        near = team[beelines.min(axis=0) <= horizon]
        travel = _travel(task, near, layers, horizon)
        trips = _assigned(np.array([each.min(axis=1, initial=np.inf) for each in travel]))
        wanted = math.inf if trips is None else 1.15 * trips.max() + 1
        seeds: list[Seed] = []
        if trips is not None and (wanted <= horizon or horizon == furthest):
            seeds = _seeds(task, tolerance, near, layers, travel, trips)
            if seeds and task.minimax:
                wanted = 1.1 * seeds[0].longest
            else:
                # A lower total may yet hide a longer trip.
                wanted = seeds[0].value - trips.sum() + 1.1 * trips.max() if seeds else math.inf
        if wanted <= horizon or horizon == furthest:
            return seeds
        far = horizon > abs(complex(*task.scene.site.size)) / 2
        horizon = 1.2 * wanted if wanted < math.inf or far else 2.5 * horizon


def _assigned(trips: Floats) -> Floats | None:
    """Of [hub, robot], a short trip for each hub with no robot used twice, if there is any."""
    if trips.shape[1] < len(trips):
        return None
    chosen = trips[linear_sum_assignment(np.minimum(trips**2, _BARRED))]
    return chosen if np.isfinite(chosen).all() else None


def _travel(task: MapTask, team: Indices, layers: list[Layer], horizon: float) -> list[Floats]:
    """[robot, spot] for each layer; infinite where the robot may not take the spot."""
    points = np.concatenate([layer.points for layer in layers])
    owners = np.concatenate([layer.owner for layer in layers])
    travel = np.full((len(team), len(points)), np.inf)
    drives = task.may_drive[team]
    travel[drives] = task.scene.travel(team[drives], points, horizon)
    travel[(travel > stretched(task.reach[team, None])) | (owners != ANYONE)] = np.inf
    robot, spot = np.nonzero(team[:, None] == owners)
    travel[robot, spot] = np.abs(points[spot] - task.scene.starts[team[robot]])
    return np.split(travel, np.cumsum([len(layer.points) for layer in layers[:-1]]), axis=1)


def _seeds(
    task: MapTask,
    tolerance: Tolerance,
    team: Indices,
    layers: list[Layer],
    travel: list[Floats],
    least: Floats,
) -> list[Seed]:
    total = float(stretched(np.array(task.total))) + _OVERSTATED * len(layers)
    if math.sqrt((least**2).sum()) >= total:
        return []
    layers, travel = list(layers), list(travel)
    for hub in reversed(range(len(layers))):
        kept = _thinned(layers[hub].points, travel[hub])
        if hub + 1 < len(layers):
            kept |= np.isin(layers[hub].spot, layers[hub + 1].parent)
        layers[hub], travel[hub] = layers[hub][kept], travel[hub][:, kept]
    table = _Table(task, tolerance, team, layers, travel, total)
    for strain in (_STRAIN, 10 * _STRAIN):
        if task.minimax:
            table.search(_POWER, strain)
        if not task.minimax or math.isfinite(task.total):
            table.search(1, strain)
        if task.minimax and (seeds := table.ranked()) and len(layers) > 1:
            table.search(1, 10 * strain, cap=seeds[0].longest + _OVERSTATED)
        if not (seeds := table.ranked()) or not seeds[0].strain:
            break
    return seeds


def _team(task: MapTask, layers: list[Layer]) -> tuple[Indices, Floats]:
    """The robots worth a search of the roadmap: by turns, the nearest to each layer.

    Also [layer, robot]: the distance as the crow flies, or infinity if the robot cannot go there.
    """
    scene = task.scene
    size = max(_TEAM, 3 * len(layers))
    trees = [tree_of(layer.points) for layer in layers]

    def beelines(hub: int, robots: Indices) -> Floats:
        points, owners = layers[hub].points, layers[hub].owner
        distances = trees[hub].query(pairs(scene.starts[robots]))[0]
        able = task.may_drive[robots] & (distances <= stretched(task.reach[robots]))
        if able.any():
            served = np.zeros(len(scene.regions) + 1, bool)
            served[scene.regions[scene.roads.nodes_near(points)]] = True
            able &= served[scene.robot_regions[robots]]
        return np.where(
            np.isin(robots, owners[owners >= 0]), 0.0, np.where(able, distances, np.inf)
        )

    team = np.arange(len(scene.starts))
    if len(team) > size:
        queues: list[list[int]] = []
        for hub in range(len(layers)):
            scene.poll()
            distances = beelines(hub, team)
            nearest = np.argsort(distances, kind="stable")[:size]
            queues.append(nearest[distances[nearest] < np.inf].tolist())
        turns = (queue[turn] for turn in range(size) for queue in queues if turn < len(queue))
        team = np.array(list(dict.fromkeys(turns))[:size], np.intp)
    return team, np.array([beelines(hub, team) for hub in range(len(layers))])


def _thinned(points: Points, trips: Floats) -> Flags:
    """Each robot's nearest spot, and the cheapest in each square of as fine a grid as will fit."""
    cheapest = trips.min(axis=0)
    chosen, side = np.argsort(cheapest, kind="stable")[: np.isfinite(cheapest).sum()], 0.0
    order = chosen
    while len(chosen) > _SPOTS_IN_LAYER:
        side = side * max(1.15, math.sqrt(len(chosen) / _SPOTS_IN_LAYER)) or 0.1
        chosen = order[one_per_square(points[order], side)]
    kept = np.zeros(len(points), bool)
    kept[chosen] = kept[trips.argmin(axis=1)] = True
    return kept


class _Table:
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
        # The lattice misjudges close contests, so seeds without the busiest robots are added.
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
    excess = scene.links.excess(*map(np.concatenate, zip(*columns, strict=True)), tolerance)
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
