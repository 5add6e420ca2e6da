"""Move a chain's hubs to better places nearby, by a pattern search that moves all of them at once.

Each round lays a pattern of places round every hub, and a dynamic programme along the chain takes
the best combination: first the least fault, then the most room, then the objective, and then the
least total. The pattern shrinks when a round gains little.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.solvers.on_map.chain import MapChain, excess, missing_room, standing_room
from bridge_planner.solvers.on_map.link_penalties import FAULT_WEIGHT, link_penalties
from bridge_planner.solvers.on_map.table import cheapest_path
from bridge_planner.solvers.on_map.task import STILL
from bridge_planner.solvers.segment import SLACK

FIRST_STEP, ROUGH_STEP, LAST_STEP = 0.6, 0.1, 0.002

_SHRINK = 0.4
_MAX_ROUNDS = 80
_GOLDEN_TURN = np.exp(1j * math.pi * (3 - math.sqrt(5)))
_DISC = np.append(0, np.linspace(0.08, 1, 24) ** 0.6 * _GOLDEN_TURN ** np.arange(24))
_LINE = np.append(0, np.outer([1, -1], np.linspace(0.1, 1, 10) ** 1.5))
_ONWARD, _FURTHEST = np.array([0.3, 1.0, 2.5]), 1.5
_TURNS_TRIED = 3
_STAY_WITHIN = 0.75


@dataclass(frozen=True)
class _Options:
    """[hub, place]: the present place, then the pattern round it, and last the robot's start.

    The way to a place leaves the present way after its `turn`-th point. Where there is none, the
    travel and the penalty are infinite.
    """

    points: Points
    travel: Floats
    turn: Indices
    penalty: Floats


def refine(chain: MapChain, step: float, last_step: float, pinned: Flags | None = None) -> MapChain:
    """A chain with the same robots that is no worse. Pinned hubs stay where they are."""
    scene = chain.task.scene
    anchor = chain.points
    for number in range(_MAX_ROUNDS):
        if scene.deadline.expired or (chain.valid and not chain.total):
            break
        # A fault that small steps could still mend is worth more rounds than a little travel is.
        lack = chain.fault + chain.overspent or chain.cramped * (not chain.valid)
        if step < last_step and not (step > SLACK and 0 < lack < 8 * step):
            break
        moved = _round(chain, _patterns(chain, step, number, chain.points - anchor), step, pinned)
        gain = _gain(chain, moved)
        if gain < step / 3:
            anchor = chain.points
        if gain >= 0:
            chain = moved
        if gain < step / 3:
            step *= _SHRINK
    return chain


def tightened(chain: MapChain) -> MapChain:
    """Rounds only ever change the end of a way, which may leave it slack."""
    scene = chain.task.scene
    heads = [
        way[: min(len(way), len(scene.way_out(robot))) - 1]
        for robot, way in zip(chain.robots, chain.ways, strict=True)
    ]
    tails = [way[len(head) :] for head, way in zip(heads, chain.ways, strict=True)]
    ways = list(map(np.append, heads, scene.roads.tighten(tails)))
    return MapChain(chain.task, chain.robots, ways)


def _gain(old: MapChain, new: MapChain) -> float:
    """The fall in the first measure that matters and has changed."""
    if old.fault != new.fault:
        return old.fault - new.fault
    if old.overspent != new.overspent:
        return old.overspent - new.overspent
    if old.valid > new.valid:
        return -1.0
    if abs(old.cramped - new.cramped) > 1e-9:
        return old.cramped - new.cramped
    if new.value > old.value + 1e-9:
        return -1.0
    return max(old.value - new.value, (old.total - new.total) / math.sqrt(len(old)), 0.0)


def _round(chain: MapChain, places: Points, step: float, pinned: Flags | None) -> MapChain:
    options = _options(chain, places, pinned)
    links = link_penalties(chain, options.points, options.travel > STILL, options.penalty < np.inf)
    penalties = options.penalty.copy()
    penalties[0] += links[0, 0]
    penalties[-1] += links[-1, :, 0]
    path = _least_travel(chain, options.travel, *_least_penalised(penalties, links[1:-1]))
    if not path.any():
        return chain
    ways = list(chain.ways)
    for hub in np.flatnonzero(path):
        if (choice := path[hub]) == options.points.shape[1] - 1:
            ways[hub] = ways[hub][:1]
        else:
            kept = _turns(chain, hub)[: options.turn[hub, choice] + 1]
            ways[hub] = np.append(kept, options.points[hub, choice])
    return MapChain(chain.task, chain.robots, ways, step)


def _turns(chain: MapChain, hub: int | np.intp) -> Points:
    """A way's points, or the way out for a robot that has not moved yet."""
    return chain.ways[hub] if chain.moves[hub] else chain.task.scene.way_out(chain.robots[hub])


def _patterns(chain: MapChain, step: float, number: int, drift: Points) -> Points:
    """`drift` is how the hubs have moved of late. Carrying on that way follows a narrow valley."""
    task, scene = chain.task, chain.task.scene
    if not task.on_segment:
        # Each link through walls takes a ray to judge, so fewer are tried.
        disc = _DISC[::2] if scene.links.passes_walls else _DISC
        places = chain.points[:, None] + step * disc * _GOLDEN_TURN ** (number / 7)
    else:
        first, line = scene.ends[0], scene.ends[1] - scene.ends[0]
        along = ((chain.points - first) / line).real[:, None] + step * _LINE / abs(line)
        places = first + np.clip(along, 0, 1) * line
        places[:, 0] = chain.points
    drift = drift / max(1.0, np.abs(drift).max() * _ONWARD[-1] / _FURTHEST)
    onward = chain.points[:, None] + drift[:, None] * _ONWARD
    if task.on_segment:
        onward = first + np.clip(((onward - first) / line).real, 0, 1) * line
    return np.column_stack([places, onward, scene.starts[chain.robots]])


def _options(chain: MapChain, places: Points, pinned: Flags | None) -> _Options:
    task, scene, robots = chain.task, chain.task.scene, chain.robots
    hubs, count = places.shape
    free = task.may_move[robots] if pinned is None else task.may_move[robots] & ~pinned
    usable = scene.standable(places.ravel()).reshape(hubs, count) & free[:, None]
    usable &= (places != places[:, :1]) & (places != places[:, -1:])

    # A new way follows the present one to one of its last turns, and goes straight from there.
    turn = np.zeros((hubs, _TURNS_TRIED), np.intp)
    corner, so_far = np.zeros(turn.shape, complex), np.zeros(turn.shape)
    for hub in np.flatnonzero(free):
        turns, first = _turns(chain, hub), len(scene.way_out(robots[hub])) - 1
        turn[hub] = np.maximum(len(turns) - np.arange(_TURNS_TRIED, 0, -1), first)
        corner[hub] = turns[turn[hub]]
        so_far[hub] = np.abs(turns - np.concatenate([turns[:1], turns[:-1]])).cumsum()[turn[hub]]
    trips = np.full((hubs, count, _TURNS_TRIED), np.inf)
    of, to, via = np.nonzero(usable[:, :, None] & (np.diff(turn, prepend=-1) > 0)[:, None, :])
    a, b = corner[of, via], places[of, to]
    trips[of, to, via] = np.where(scene.roads.drivable(a, b), so_far[of, via] + abs(b - a), np.inf)
    travel = trips.min(axis=2)
    travel[:, 0] = chain.travel
    travel[task.may_stay[robots] & chain.moves & (chain.travel < _STAY_WITHIN), -1] = 0.0

    berths = scene.berth(places.ravel(), robots)
    fault = np.maximum(-SLACK - berths, 0).reshape(hubs, count)
    fault += excess(np.where(travel < np.inf, travel, 0), task.reach[robots, None])
    near = abs(chain.points[:, None] - chain.points) < 2 * _STAY_WITHIN + scene.gap
    for hub, other in np.argwhere(near):
        if abs(hub - other) > 1:
            fault[hub] += np.maximum(scene.gap - SLACK - abs(places[hub] - chain.points[other]), 0)
    penalty = np.where(travel < np.inf, FAULT_WEIGHT * fault, np.inf)
    if task.wants_room and not chain.overspent:
        room = standing_room(task, places.ravel(), berths).reshape(hubs, count)
        penalty += (travel > STILL) * missing_room(room, scene.room)
    return _Options(places, travel, turn[np.arange(hubs)[:, None], trips.argmin(axis=2)], penalty)


def _least_penalised(penalties: Floats, links: Floats) -> tuple[Floats, Floats]:
    """0 for the places and links that lie on a path of the least penalty, and inf for the rest."""
    ahead, behind = penalties.copy(), penalties.copy()
    for hub in range(len(links)):
        ahead[hub + 1] += (ahead[hub][:, None] + links[hub]).min(axis=0)
        behind[-2 - hub] += (links[-1 - hub] + behind[-1 - hub]).min(axis=1)
    least = ahead[-1].min() * (1 + 1e-12) + 1e-12
    through = ahead[:-1, :, None] + links + behind[1:, None, :]
    return np.where(ahead <= least, 0.0, np.inf), np.where(through <= least, 0.0, np.inf)


def _least_travel(chain: MapChain, travel: Floats, places: Floats, links: Floats) -> Indices:
    travel = travel + places

    def within(cap: float) -> tuple[float, Indices]:
        return cheapest_path(list(np.where(travel <= cap, travel, np.inf)), list(links))

    if not chain.task.minimax:
        return within(math.inf)[1]
    longest = travel[0]
    for trips, link in zip(travel[1:], links, strict=True):
        longest = np.maximum((longest[:, None] + link).min(axis=0), trips)
    total, path = within(longest.min())
    if total <= chain.task.total:
        return path
    caps = np.unique(travel)
    enough = bisect_left(caps, True, key=lambda cap: within(cap)[0] <= chain.task.total)
    return within(caps[min(enough, len(caps) - 1)])[1]
