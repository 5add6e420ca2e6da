"""Networks on open ground.

The trees with the fewest hubs come first, and the fleet is fitted to them. Where limits forbid
that, networks over spots that the robots can reach are fitted instead, and then thinned.
"""

import contextlib
import math
from itertools import groupby

import numpy as np

from bridge_planner.plan import Hub
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline, OutOfTime
from bridge_planner.solvers.network import shapes
from bridge_planner.solvers.network.bounds import MAX_HUBS, fewest_hubs, is_hopeless
from bridge_planner.solvers.network.fitting import Fitting
from bridge_planner.solvers.network.junctions import least_trees
from bridge_planner.solvers.network.outcome import NetworkResult
from bridge_planner.solvers.network.placement import Placed
from bridge_planner.solvers.network.shortlist import shortlist
from bridge_planner.solvers.network.spot_search import SpotSearch
from bridge_planner.solvers.network.task import (
    Layout,
    NetworkTask,
    Shape,
    pairs_within,
)
from bridge_planner.solvers.plane.chain import Points
from bridge_planner.solvers.plane.lens import nearest_in_disc
from bridge_planner.solvers.segment import SLACK

_MAX_ROBOTS = 400
_MAX_SPOTS = 1200
_MAX_TRIPS = 6_000_000
_STRETCHES = (1.0, 1.06, 1.15)
"""Spots miss the best places. So longer links are tried too, for the cone programme to mend."""


def search(problem: Problem, deadline: Deadline, thorough: bool = True) -> NetworkResult:
    """The best network found. Unless `thorough`, any network will do."""
    origin = complex(*problem.source)
    task = NetworkTask.on_open_ground(problem)
    if (bound := fewest_hubs(task)) > MAX_HUBS:
        return NetworkResult(bound=bound)
    trees, in_a_tree = least_trees(task, deadline.share(0.5))
    bound = max(bound, in_a_tree + (task.redundant and in_a_tree > 0))
    if not trees[0].hubs:
        return NetworkResult((), trees[0].links)
    if bound > len(task.homes):
        return NetworkResult(bound=bound, would_do=trees[0].hubs * (1 + task.redundant))
    if is_hopeless(task):
        return NetworkResult(bound=bound, hopeless=True)
    robots = shortlist(task, trees[0], _MAX_ROBOTS)
    fitting = Fitting(task.of_robots(robots), deadline)
    starts = [shapes.doubled(task, tree) for tree in trees] if task.redundant else trees
    with contextlib.suppress(OutOfTime):
        _fit(fitting, starts, bound, deadline, thorough)
    if not (best := fitting.best):
        return NetworkResult(bound=bound, would_do=starts[0].hubs)
    chosen = (problem.robots[robot] for robot in robots[best.robots])
    hubs = tuple(
        Hub(robot.name, (at.real, at.imag) if trip else robot.position, trip)
        for robot, at, trip in zip(
            chosen, (best.places + origin).tolist(), best.trips.tolist(), strict=True
        )
    )
    direct = 1 + np.flatnonzero(np.abs(task.terminals[1:]) <= task.link + SLACK)
    return NetworkResult(hubs, shapes.with_direct_links(best.links, direct), bound)


def _fit(
    fitting: Fitting, starts: list[Shape], bound: int, deadline: Deadline, thorough: bool
) -> None:
    task = fitting.task
    found = _over_spots(fitting, task.homes, (1.0, 1.15, 1.4), deadline, rounds=1)
    if fitting.best and (not thorough or fitting.best.hubs <= bound):
        return
    strained = fitting.fit(starts, rounds=3)
    if fitting.best and not thorough:
        return
    shares_hubs = task.redundant and task.first_hub > 2
    if (
        strained
        and task.redundant
        and not (fitting.best and fitting.best.hubs <= strained.hubs + 1)
    ):
        strained = fitting.grow(strained, strained.hubs + 1)
    least = bound if task.redundant else starts[0].hubs
    if shares_hubs or not fitting.best or fitting.best.hubs > least:
        found += _over_spots(fitting, _spots(task, starts), _STRETCHES, deadline, rounds=8)
        found.sort(key=lambda layout: layout.hubs)
        for hubs, alike in groupby(found, key=lambda layout: layout.hubs):
            if not fitting.best or (thorough and hubs < fitting.best.hubs):
                strained = _less_strained(strained, fitting.fit(alike, rounds=2))
        if strained and not fitting.best:
            fitting.grow(strained, len(task.homes))
    if thorough:
        fitting.shrink(bound)
    if thorough and (best := fitting.best):
        if best.trips.any():
            shorter = task.capped(0.9 * best.trips.max())
            found += _over_spots(
                fitting, _spots(shorter, starts), _STRETCHES[1:], deadline, 3, shorter
            )
        rivals = [shape for shape in (*found, *starts) if shape.hubs == best.hubs]
        fitting.forget()
        fitting.fit([best, *rivals], rounds=8, settle=False)
        fitting.finish()


def _less_strained(*layouts: Placed | None) -> Placed | None:
    return min(filter(None, layouts), key=lambda layout: layout.excess, default=None)


def _over_spots(
    fitting: Fitting,
    spots: Points,
    stretches: tuple[float, ...],
    deadline: Deadline,
    rounds: int,
    task: NetworkTask | None = None,
) -> list[Layout]:
    """Layouts on these spots. Those that are networks as they stand are offered to the fitting."""
    task, found = task or fitting.task, []
    if task.on_segment:
        spots = spots[np.abs(spots - task.onto_segment(spots)) <= SLACK]
    spots = np.unique(spots)
    travel = np.abs(task.homes[:, None] - spots)
    reached = (travel <= task.limits[:, None] + SLACK).any(axis=0)
    spots, travel = spots[reached], travel[:, reached]
    for stretch in stretches:
        links = pairs_within(np.append(task.terminals, spots), task.link * stretch + SLACK)
        for layout in SpotSearch(task, spots, links, travel, deadline).layouts(task, rounds):
            fitting.offer(layout)
            found.append(layout)
    return found


def _spots(task: NetworkTask, starts: list[Shape]) -> Points:
    """The robots' homes, the rims of short reaches, the shapes' places, and a lattice round all."""
    places = np.concatenate([shape.places for shape in starts[:3]])
    if task.on_segment:
        end = task.terminals[1]
        steps = np.linspace(0, end, min(_MAX_SPOTS, math.ceil(20 * abs(end) / task.link)))
        return np.concatenate((steps, places, task.onto_segment(task.homes)))
    short = (task.limits > 0) & (task.limits < task.link)
    count = int(np.clip(_MAX_SPOTS // max(1, short.sum()), 4 * (short.sum() < _MAX_SPOTS / 2), 12))
    rims = task.limits[short, None] * np.exp(2j * np.pi * np.arange(count) / count)
    nearest = places[np.abs(task.homes[:, None] - places).argmin(axis=1)]
    centres = np.concatenate((places, nearest_in_disc(nearest, task.homes, task.limits)))
    for parts in (6, 5, 4, 3, 2):
        step = task.link / parts
        columns, rows = np.mgrid[-parts : parts + 1, -parts : parts + 1]
        near = np.unique((centres / step).round())[:, None] + (columns + 1j * rows).ravel()
        lattice = np.unique(near) * step
        if len(lattice) * len(task.homes) > _MAX_TRIPS:
            lattice = places
            continue
        lattice = lattice[
            (np.abs(task.homes[:, None] - lattice) <= task.limits[:, None]).any(axis=0)
        ]
        if len(lattice) <= _MAX_SPOTS * 4 / parts:
            break
    return np.concatenate((task.homes, (task.homes[short, None] + rims).ravel(), places, lattice))
