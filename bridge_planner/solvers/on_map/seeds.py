"""Choose spots from the layers, and a different robot for each: the starts for refining."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from bridge_planner.maps.floor import pairs, tree_of
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.roadmap import SPACING, one_per_square
from bridge_planner.solvers.on_map.coverage import CoverageTree
from bridge_planner.solvers.on_map.layers import Layer, trace_layers
from bridge_planner.solvers.on_map.links import Tolerance
from bridge_planner.solvers.on_map.spots import ANYONE, stretched
from bridge_planner.solvers.on_map.table import STRAIN, Seed, TravelTable
from bridge_planner.solvers.on_map.task import MapTask

_SPOTS_IN_LAYER = 64
_SMALL_ROADMAP = 6000
"""With so few nodes, a horizon saves nothing."""
_TEAM = 24
"""So many robots are considered at least, and three for each hub."""
_POWER = 8
"""A sum of such powers of the trips stands for the longest trip, yet spares the other robots."""
_OVERSTATED = 0.3
"""Metres that refining may take off a trip to a spot."""
_BARRED = 1e12


def find_seeds(coverage: CoverageTree, count: int, tolerance: Tolerance) -> list[Seed]:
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
    furthest = float(stretched(task.reach[team].max())) + 2 * SPACING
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
    table = TravelTable(task, tolerance, team, layers, travel, total)
    for strain in (STRAIN, 10 * STRAIN):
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
