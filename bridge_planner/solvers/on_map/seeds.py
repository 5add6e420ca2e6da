"""Choose spots from the layers, and a different robot for each: the starts for refining.

With each hub free to take its nearest robot, the best spots are a shortest path through the
layers. Where that path uses a robot twice, the search branches on which hub keeps it. Every path
on the way is also given its best assignment of robots, and then the best spots for those.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from bridge_planner.maps.floor import pairs, tree_of
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.solvers.on_map.layers import Layers, Network
from bridge_planner.solvers.on_map.spots import ANYONE, Survey, one_per_square

_SPOTS_IN_LAYER = 90
_CREW = 24
"""So many robots are considered at least, and three for each hub."""
_BRANCHES, _BRANCHES_FOR_FIRST = 10, 100
_RIVALS = 4
_LEFT_OUT = 3
_POWER = 8
"""A sum of such powers of the trips stands for the longest trip, yet spares the other robots."""
_OVERSTATED = 0.3
"""Metres that refining may take off a trip to a spot."""
_BARRED = 1e9
_STRAIN = 3.0
"""Metres of travel that a metre of excess is taken to cost, once a lenient seed is mended."""


@dataclass(frozen=True)
class Seed:
    """`value` is the objective on these spots; `strain` is the metres by which they break rules."""

    robots: Indices
    points: Points
    value: float = 0.0
    strain: float = 0.0

    @property
    def cost(self) -> float:
        return self.value + _STRAIN * self.strain


def find_seeds(survey: Survey, network: Network, layers: Layers) -> list[Seed]:
    """The best spots found for each choice of robots, best first."""
    team, farthest = _team(survey, network, layers)
    if len(team) < len(layers.members):
        return []
    # Most of a large map is of no interest to a robot that has a place close by. The horizon is
    # a power of two so that later sweeps can use the same journeys.
    horizon = 2.0 ** math.ceil(math.log2(1.5 * farthest + survey.scene.link))
    near = _seeds(survey, network, layers, team, horizon)
    return near or _seeds(survey, network, layers, team, math.inf)


def _seeds(
    survey: Survey, network: Network, layers: Layers, team: Indices, horizon: float
) -> list[Seed]:
    task, spots = survey.task, network.spots
    members: list[Indices] = []
    travel: list[Floats] = []
    for layer in reversed(layers.members):
        trips = survey.travel(team, spots[layer], network.sweep, horizon)
        kept = _thinned(spots.points[layer], trips)
        if members:
            later = members[0]
            kept |= np.isin(layer, layers.parent[later])
        members.insert(0, layer[kept])
        travel.insert(0, trips[:, kept])
    total = network.sweep.allowed(np.array(task.total)) + _OVERSTATED * len(members)
    nearest = np.minimum([trips.min(axis=1, initial=np.inf) for trips in travel], _BARRED)
    if not nearest[linear_sum_assignment(nearest)].sum() < min(total, _BARRED):
        return []
    table = _Table(survey, network, team, members, travel, float(total))
    for strain in (_STRAIN, 10 * _STRAIN) if network.sweep.lattice == "fine" else (_STRAIN,):
        if task.minimax:
            table.search(_POWER, strain)
        if not task.minimax or math.isfinite(task.total):
            table.search(1, strain)
    return sorted(table.seeds.values(), key=lambda seed: seed.cost)


def _team(survey: Survey, network: Network, layers: Layers) -> tuple[Indices, float]:
    """The robots worth a search of the roadmap: by turns, the nearest to each layer.

    Also how far, as the crow flies, a layer may have to look for its robot.
    """
    scene, task = survey.scene, survey.task
    size = max(_CREW, 3 * len(layers.members))
    queues: list[list[int]] = []
    farthest = 0.0
    for layer in layers.members:
        scene.poll()
        spots = network.spots[layer]
        distances = tree_of(spots.points).query(pairs(scene.starts))[0]
        able = task.may_move & (distances <= network.sweep.allowed(task.reach))
        if able.any():
            able &= np.isin(scene.robot_regions, scene.regions[spots.nodes[spots.legs < np.inf]])
        able[spots.owner[spots.own]] = True
        distances[spots.owner[spots.owner != ANYONE]] = 0.0
        robots = np.flatnonzero(able)
        queues.append(robots[np.argsort(distances[robots], kind="stable")][:size].tolist())
        farthest = max(farthest, distances[queues[-1][:_RIVALS]].max(initial=0.0))
    turns = (queue[turn] for turn in range(size) for queue in queues if turn < len(queue))
    return np.array(list(dict.fromkeys(turns))[:size], np.intp), farthest


def _thinned(points: Points, trips: Floats) -> Flags:
    """Each robot's nearest spot, and the cheapest in each square of as fine a grid as will fit."""
    cheapest = trips.min(axis=0)
    order = np.argsort(cheapest, kind="stable")[: np.isfinite(cheapest).sum()]
    chosen, side = order, 0.05
    while len(chosen) > _SPOTS_IN_LAYER:
        side *= 1.3
        chosen = order[one_per_square(points[order], side)]
    kept = np.zeros(len(points), bool)
    kept[chosen] = kept[trips.argmin(axis=1)] = True
    return kept


class _Table:
    """Travel as [robot, spot] for each hub, and links as [spot, spot] between hubs."""

    def __init__(
        self,
        survey: Survey,
        network: Network,
        team: Indices,
        members: list[Indices],
        travel: list[Floats],
        total: float,
    ) -> None:
        self.task, self.team, self.travel = survey.task, team, travel
        self.seeds: dict[bytes, Seed] = {}
        scene = survey.scene
        self.points = [network.spots.points[layer] for layer in members]
        self.total = total
        self.strain = []
        for hub in range(len(members) - 1):
            lengths = np.abs(self.points[hub][:, None] - self.points[hub + 1])
            linked = network.links(members[hub], members[hub + 1]) & (lengths >= scene.gap)
            self.strain.append(np.where(linked, np.maximum(lengths - scene.link, 0), np.inf))
        reach = self.task.reach[team, None]
        self.burden = [np.maximum(np.nan_to_num(trips, posinf=0) - reach, 0) for trips in travel]
        for hub, end in ((0, scene.source), (-1, scene.target)):
            self.burden[hub] += np.maximum(np.abs(self.points[hub] - end) - scene.link, 0)
        self.in_reach = np.array([np.isfinite(trips).any(axis=1) for trips in travel])
        self.costs: list[Floats] = []
        self.link_costs: list[Floats] = []

    def search(self, power: int, strain: float) -> None:
        hubs = len(self.travel)
        scale = max(1.0, *(trips.min() for trips in self.travel))
        self.costs = [
            (trips / scale) ** power + (trips * 1e-3 + burden * strain * power) / scale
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
        if first := min(self.seeds.values(), key=lambda seed: seed.cost, default=None):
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
            barred = 1e3 * costs[np.isfinite(costs)].max() + 1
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
        seed = Seed(self.team[robots], points, value, strain)
        if seed.cost < self.seeds.setdefault(robots.tobytes(), seed).cost:
            self.seeds[robots.tobytes()] = seed

    def _path(self, costs: list[Floats]) -> tuple[float, Indices]:
        return cheapest_path(costs, self.link_costs)


def cheapest_path(costs: list[Floats], link_costs: list[Floats]) -> tuple[float, Indices]:
    """The least sum over one spot of each layer and the links between them, and those spots."""
    sums = [costs[0]]
    for cost, links in zip(costs[1:], link_costs, strict=True):
        sums.append((sums[-1][:, None] + links).min(axis=0) + cost)
    path = [sums[-1].argmin()]
    for before, links in zip(sums[-2::-1], link_costs[::-1], strict=True):
        path.append((before + links[:, path[-1]]).argmin())
    return float(sums[-1][path[0]]), np.array(path[::-1])
