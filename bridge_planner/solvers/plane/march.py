"""Grow bridges from the source, hub by hub, keeping the most promising few at each step.

A partial bridge is judged by its travel so far plus a price on the way that is left. Several
prices are kept side by side, because the right one depends on the limits and on the spare length.
"""

import numpy as np
from numpy.typing import NDArray

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.plane.chain import Points
from bridge_planner.solvers.plane.graphs import Outlook
from bridge_planner.solvers.plane.interior import Array
from bridge_planner.solvers.plane.lens import nearest_in_lens
from bridge_planner.solvers.plane.task import Bridge, Orders, PlaneTask
from bridge_planner.solvers.segment import SLACK

_PRICES = np.array([0.3, 1, 2, 4, 10, 30, 1000])[:, None]
_KEPT_PER_PRICE = 8
_ROBOTS_SEEN = 400
_ROBOTS_TRIED = 8
_TURNS = np.array([1, 0.6, 0.3, 0.1, 0])[:, None]
"""How far a hub's bearing is turned from straight on towards its robot's home."""
_PATIENCE = 12
"""A march ends after this many hubs that bring it no nearer to the target."""


def march(
    task: PlaneTask, most_hubs: int, deadline: Deadline, guide: Outlook | None = None
) -> Bridge | None:
    """A bridge of as few hubs as can be found. Without a guide, head straight for the target."""
    count = len(task.homes)
    aims = guide.aim if guide else np.full(count, complex(task.target))
    beyond = guide.beyond if guide else np.zeros(count)
    places, aim, spent = np.zeros(1, complex), np.array([complex(task.target)]), np.zeros(1)
    unused = np.ones((1, count), bool)
    levels: list[tuple[Orders, Orders, Points]] = []
    nearest, stalled = np.inf, 0
    for hub in range(1, most_hubs + 1):
        if deadline.expired or stalled > _PATIENCE:
            break
        left = (most_hubs + 1 - hub) * task.link
        parents, robots = _next_robots(task, places, aim, unused)
        homes, last = task.homes[robots], places[parents]
        spots = _spots(task, last, robots, aims[robots], left)
        trips, to_target = np.abs(spots - homes), np.abs(spots - task.target)
        cost, way = spent[parents] + trips, np.abs(spots - aims[robots]) + beyond[robots]
        excess = np.maximum(trips - task.limits[robots], np.abs(spots - last) - task.link)
        excess = np.maximum(excess, np.maximum(cost - task.total, to_target - left))
        usable = (excess <= SLACK / 2) & np.isfinite(way)
        kinds, pairs = np.nonzero(usable)
        if not len(pairs):
            break
        cost, way, spots = cost[usable], way[usable], spots[usable]
        arrived = np.flatnonzero(to_target[usable] <= task.link + SLACK / 2)
        if len(arrived):
            kept = arrived[[cost[arrived].argmin()]]
        else:
            kept = _promising(cost, way, kinds * count + robots[pairs])
        parents, robots = parents[pairs[kept]], robots[pairs[kept]]
        places, aim, spent = spots[kept], aims[robots], cost[kept]
        levels.append((parents, robots, places))
        if len(arrived):
            return task.bridge(*_trace(levels))
        unused = unused[parents]
        unused[np.arange(len(robots)), robots] = False
        nearest, stalled = (way.min(), 0) if way.min() < nearest else (nearest, stalled + 1)
    return None


def _next_robots(
    task: PlaneTask, places: Points, aim: Points, unused: NDArray[np.bool_]
) -> tuple[Orders, Orders]:
    """Pairs of a partial bridge and a robot that could carry it well onward."""
    middle = places.mean()
    spread = np.abs(places - middle).max() + task.link + SLACK
    near = np.flatnonzero(np.abs(task.homes - middle) <= spread + task.limits)
    ideal = places + task.link * np.exp(1j * np.angle(aim - places))
    if len(near) > _ROBOTS_SEEN:
        distance = np.where(unused.any(axis=0), np.abs(task.homes - ideal.mean()), np.inf)[near]
        near = near[np.argpartition(distance, _ROBOTS_SEEN)[:_ROBOTS_SEEN]]
    homes, limits = task.homes[near], task.limits[near]
    drive = np.abs(homes - ideal[:, None])
    able = unused[:, near] & (np.abs(homes - places[:, None]) <= task.link + limits + SLACK)
    rank = np.where(able, drive + 3 * np.maximum(0, drive - limits), np.inf)
    if len(near) > _ROBOTS_TRIED:
        chosen = np.argpartition(rank, _ROBOTS_TRIED, axis=1)[:, :_ROBOTS_TRIED]
        parents, columns = np.nonzero(np.take_along_axis(able, chosen, axis=1))
        return parents, near[chosen[parents, columns]]
    parents, columns = np.nonzero(able)
    return parents, near[columns]


def _spots(task: PlaneTask, last: Points, robots: Orders, aim: Points, left: float) -> Points:
    """Places for each robot, one kind in each row, from the boldest to the laziest."""
    homes = task.homes[robots]
    ahead = np.exp(1j * np.angle(aim - last))
    taut = last + task.link * ahead * np.exp(1j * _TURNS * np.angle((homes - last) / ahead))
    bold = nearest_in_lens(np.vstack((taut, aim)), last, task.link, homes, task.limits[robots])
    return np.vstack((bold, nearest_in_lens(homes, last, task.link, task.target, left)))


def _promising(cost: Array, way: Array, labels: Orders) -> Orders:
    """The best few at each price, with only one of each label so that they differ."""
    kept = []
    for ranked in np.argsort(cost + _PRICES * way, axis=1, kind="stable"):
        ranked = ranked[: 20 * _KEPT_PER_PRICE]
        firsts = np.sort(np.unique(labels[ranked], return_index=True)[1])
        kept.append(ranked[firsts[:_KEPT_PER_PRICE]])
    return np.unique(np.concatenate(kept))


def _trace(levels: list[tuple[Orders, Orders, Points]]) -> tuple[Orders, Points]:
    order, places, state = [], [], 0
    for parents, robots, spots in reversed(levels):
        order.append(robots[state])
        places.append(spots[state])
        state = parents[state]
    return np.array(order[::-1]), np.array(places[::-1])
