"""Move a chain's hubs off the lattice, by a pattern search that moves all of them at once.

Each round lays a pattern of places round every hub, and a dynamic programme along the chain takes
the best combination: first the least fault, then the most room, then the objective, and then the
least total. The pattern shrinks when a round gains little.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from bridge_planner.maps.floor import ROOM
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.solvers.on_map.chain import MapChain, excess, missing_room, room_past
from bridge_planner.solvers.on_map.seeds import cheapest_path
from bridge_planner.solvers.segment import SLACK

FIRST_STEP, ROUGH_STEP, LAST_STEP = 0.5, 0.1, 0.002

_SHRINK = 0.5
_MAX_ROUNDS = 80
_GOLDEN_TURN = np.exp(1j * math.pi * (3 - math.sqrt(5)))
_DISC = np.append(0, np.linspace(0.12, 1, 30) ** 0.6 * _GOLDEN_TURN ** np.arange(30))
_LINE = np.append(0, np.outer([1, -1], np.linspace(0.1, 1, 10) ** 1.5))
_FAULT_WEIGHT = 1e6
"""Against missing room: a micrometre of fault outweighs all the room of a link."""
_TURNS_TRIED = 3
_CORNERS_EACH_SIDE = 8
_STAY_WITHIN = 0.75
_HAIR = 1e-3
"""No link is moved closer to a corner than this."""


@dataclass(frozen=True)
class _Options:
    """One hub's places. The way to each leaves the present one after its `turn`-th point."""

    points: Points
    travel: Floats
    turn: Indices
    moves: Flags
    penalty: Floats


def refine(chain: MapChain, step: float, last_step: float, pinned: Flags | None = None) -> MapChain:
    """A chain with the same robots that is no worse. Pinned hubs stay where they are."""
    scene = chain.task.scene
    for number in range(_MAX_ROUNDS):
        if scene.deadline.expired or (chain.valid and not chain.total):
            break
        # A fault that small steps could still mend is worth more rounds than a little travel is.
        if step < last_step and not (step > SLACK and 0 < chain.fault + chain.overspent < 8 * step):
            break
        moved = _round(chain, step, number, pinned)
        gain = _gain(chain, moved)
        if gain >= 0:
            chain = moved
        if gain < step / 3:
            step *= _SHRINK
    return chain


def tightened(chain: MapChain) -> MapChain:
    """Rounds only ever change the end of a way, which may leave it slack."""
    scene = chain.task.scene
    ways = []
    for robot, way in zip(chain.robots, chain.ways, strict=True):
        first = int(scene.exits[robot] != scene.starts[robot])
        ways.append(np.append(way[:first], scene.roads.tighten(way[first:])))
    return MapChain(chain.task, chain.robots, ways)


def _gain(old: MapChain, new: MapChain) -> float:
    """The fall in the first measure that matters and has changed."""
    for before, after in (
        (old.fault, new.fault),
        (old.overspent, new.overspent),
        (old.cramped, new.cramped),
    ):
        if before != after:
            return before - after
    if new.value > old.value + 1e-9:
        return -1.0
    return max(old.value - new.value, old.total - new.total, 0.0)


def _round(chain: MapChain, step: float, number: int, pinned: Flags | None) -> MapChain:
    scene = chain.task.scene
    options = _options(chain, step, number, pinned)
    ends = [_fixed(scene.source), *options, _fixed(scene.target)]
    links = [_link_penalties(chain, link, *ends[link : link + 2]) for link in range(len(chain) + 1)]
    penalties = [option.penalty for option in options]
    penalties[0] = penalties[0] + links[0][0]
    penalties[-1] = penalties[-1] + links[-1][:, 0]
    travel = [option.travel for option in options]
    path = _least_travel(chain, travel, *_least_penalised(penalties, links[1:-1]))
    ways = []
    for robot, way, option, choice in zip(chain.robots, chain.ways, options, path, strict=True):
        if not option.moves[choice]:
            way = way[:1]
        elif choice:
            way = np.append(
                _turns(chain, robot, way)[: option.turn[choice] + 1], option.points[choice]
            )
        ways.append(way)
    return MapChain(chain.task, chain.robots, ways)


def _fixed(point: complex) -> _Options:
    zero = np.zeros(1)
    return _Options(np.array([point]), zero, zero.astype(np.intp), zero.astype(bool), zero)


def _turns(chain: MapChain, robot: int, way: Points) -> Points:
    """A way's points, with the way out for a robot that has not moved yet."""
    way_out = chain.task.scene.exits[robot]
    return way if len(way) > 1 or way_out == way[0] else np.append(way, way_out)


def _patterns(chain: MapChain, step: float, number: int) -> Points:
    """[hub, place]: the present place, then the pattern round it, and last the robot's start."""
    task, scene = chain.task, chain.task.scene
    starts = scene.starts[chain.robots]
    if not task.on_segment:
        places = chain.points[:, None] + step * _DISC * _GOLDEN_TURN ** (number / 7)
    else:
        line = scene.target - scene.source
        along = ((chain.points - scene.source) / line).real[:, None] + step * _LINE / abs(line)
        places = scene.source + np.clip(along, 0, 1) * line
        places[:, 0] = chain.points
    return np.column_stack([places, starts])


def _options(chain: MapChain, step: float, number: int, pinned: Flags | None) -> list[_Options]:
    task, scene, robots = chain.task, chain.task.scene, chain.robots
    places = _patterns(chain, step, number)
    hubs, count = places.shape
    free = task.may_move[robots] if pinned is None else task.may_move[robots] & ~pinned
    usable = scene.standable(places.ravel()).reshape(hubs, count) & free[:, None]
    usable[:, [0, -1]] = False

    # A new way follows the present one to one of its last turns, and goes straight from there.
    turn = np.zeros((hubs, _TURNS_TRIED), np.intp)
    corner, so_far = np.zeros(turn.shape, complex), np.zeros(turn.shape)
    for hub in np.flatnonzero(free):
        turns = _turns(chain, robots[hub], chain.ways[hub])
        first = int(scene.exits[robots[hub]] != turns[0])
        turn[hub] = np.maximum(len(turns) - np.arange(_TURNS_TRIED, 0, -1), first)
        corner[hub] = turns[turn[hub]]
        so_far[hub] = np.append(0, np.abs(np.diff(turns)).cumsum())[turn[hub]]
    trips = np.full((hubs, count, _TURNS_TRIED), np.inf)
    of, to, via = np.nonzero(usable[:, :, None] & (np.diff(turn, prepend=-1) > 0)[:, None, :])
    a, b = corner[of, via], places[of, to]
    trips[of, to, via] = np.where(scene.roads.drivable(a, b), so_far[of, via] + abs(b - a), np.inf)
    travel = trips.min(axis=2)
    travel[:, 0] = chain.travel
    travel[task.may_stay[robots] & chain.moves & (chain.travel < _STAY_WITHIN), -1] = 0.0
    moves = np.ones((hubs, count), bool)
    moves[:, 0], moves[:, -1] = chain.moves, False

    fault = scene.crowding(places.ravel(), robots).reshape(hubs, count)
    fault += excess(np.where(travel < np.inf, travel, 0), task.reach[robots, None])
    distant = np.abs(np.arange(hubs)[:, None] - np.arange(hubs)) > 1
    for hub, other in np.argwhere(
        distant & (abs(chain.points[:, None] - chain.points) < 2 + scene.gap)
    ):
        fault[hub] += np.maximum(scene.gap - SLACK - np.abs(places[hub] - chain.points[other]), 0)
    penalty = _FAULT_WEIGHT * fault
    if task.wants_room and not chain.overspent:
        penalty += moves * missing_room(scene.floor.clearance(places.ravel())).reshape(hubs, count)
    chosen = np.take_along_axis(turn, trips.argmin(axis=2), axis=1)
    return [
        _Options(
            *(
                table[hub][np.isfinite(travel[hub])]
                for table in (places, travel, chosen, moves, penalty)
            )
        )
        for hub in range(hubs)
    ]


def _link_penalties(chain: MapChain, link: int, first: _Options, second: _Options) -> Floats:
    scene = chain.task.scene
    lengths = np.abs(first.points[:, None] - second.points)
    fault = excess(lengths, scene.link)
    if 0 < link < len(chain):
        fault += np.maximum(scene.gap - SLACK - lengths, 0)
    penalty = _FAULT_WEIGHT * fault
    if not scene.problem.line_of_sight:
        return penalty
    a, b = first.points[0], second.points[0]
    spread = max(np.abs(first.points - a).max(), np.abs(second.points - b).max())
    corners, sides = _telling(scene.floor.corners_near(a, b, spread + ROOM), a, b)
    if not len(corners):
        return penalty
    rows, columns = np.nonzero(fault <= chain.fault)
    starts, ends = first.points[rows], second.points[columns]
    # The present link is clear, so another is too if it has every corner on the same side.
    seen = (corners - starts[:, None]) * (ends - starts).conj()[:, None]
    abreast = (seen.real > 0) & (seen.real < lengths[rows, columns, None] ** 2)
    cut = (abreast & (seen.imag * sides < _HAIR * lengths[rows, columns, None])).any(axis=1)
    cut &= rows + columns > 0
    penalty[rows[cut], columns[cut]] = np.inf
    if chain.task.wants_room and not chain.overspent:
        room = room_past(corners, starts, ends, first.moves[rows], second.moves[columns])
        penalty[rows, columns] += missing_room(room.min(axis=1))
    return penalty


def _telling(corners: Points, a: complex, b: complex) -> tuple[Points, Floats]:
    """Of the corners along a link, the nearest on each side of each stretch; and their sides."""
    offset = (corners - a) / ((b - a) or 1.0)
    sides = np.sign(offset.imag)
    stretch = np.clip(np.floor(offset.real * _CORNERS_EACH_SIDE), -1, _CORNERS_EACH_SIDE)
    order = np.argsort(np.abs(offset.imag))
    if len(order) > _CORNERS_EACH_SIDE:
        order = order[np.unique((4 * stretch + sides)[order], return_index=True)[1]]
    return corners[order], sides[order]


def _least_penalised(
    penalties: list[Floats], links: list[Floats]
) -> tuple[list[Floats], list[Floats]]:
    """0 for the places and links that lie on a path of the least penalty, and inf for the rest."""
    ahead, behind = [penalties[0]], [penalties[-1]]
    for hub, link in enumerate(links):
        ahead.append((ahead[-1][:, None] + link).min(axis=0) + penalties[hub + 1])
        behind.insert(0, (links[-1 - hub] + behind[0]).min(axis=1) + penalties[-2 - hub])
    least = ahead[-1].min() * (1 + 1e-12) + 1e-12
    places = [np.zeros(len(penalty)) for penalty in penalties]
    places[-1][ahead[-1] > least] = np.inf
    return places, [
        np.where(ahead[hub][:, None] + link + behind[hub + 1] <= least, 0.0, np.inf)
        for hub, link in enumerate(links)
    ]


def _least_travel(
    chain: MapChain, travel: list[Floats], places: list[Floats], links: list[Floats]
) -> Indices:
    travel = [trips + barred for trips, barred in zip(travel, places, strict=True)]
    if not chain.task.minimax:
        return cheapest_path(travel, links)[1]

    def within(cap: float) -> tuple[float, Indices]:
        return cheapest_path([np.where(trips <= cap, trips, np.inf) for trips in travel], links)

    longest = travel[0]
    for trips, link in zip(travel[1:], links, strict=True):
        longest = np.maximum((longest[:, None] + link).min(axis=0), trips)
    total, path = within(longest.min())
    if total <= chain.task.total:
        return path
    caps = np.unique(np.concatenate(travel))
    enough = bisect_left(caps, True, key=lambda cap: within(cap)[0] <= chain.task.total)
    return within(caps[min(enough, len(caps) - 1)])[1]
