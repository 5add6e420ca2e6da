"""Which robots go where once the spots are fixed, and the descent that alternates the two."""

from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.fleet import (
    CLASH,
    Floats,
    Indices,
    SegmentChain,
    SegmentFleet,
    clamp,
)
from bridge_planner.solvers.exact.placement import clashes, least_total

_BLOCK = 64
"""Longer chains are assigned a block at a time, which keeps the time linear and the steps short."""

_SHORTLIST = 8
"""This many blocks share one look at the whole fleet."""

_WORTH_A_ROUND = 1e-3
_ROUNDS = 8
_REPAIRS = 6


def descend(fleet: SegmentFleet, chain: SegmentChain, deadline: Deadline) -> SegmentChain:
    """Assign and place in turn, while the total falls."""
    for turn in range(_ROUNDS):
        held = fleet.find(chain.team.ids)
        robots = _reassign(fleet, chain.along, held, deadline, shifted=turn % 2 == 0)
        if (robots == held).all():
            break
        moved = least_total(fleet.take(robots))
        if moved is None or moved.total >= chain.total:
            break
        chain, gain = moved, 1 - moved.total / chain.total
        if gain < _WORTH_A_ROUND:
            break
    return chain


def realise(
    fleet: SegmentFleet,
    spots: Floats,
    wanted: Indices,
    known: SegmentChain | None,
    deadline: Deadline,
) -> SegmentChain | None:
    """A chain near a relaxed one, whose robots may be used twice or be just out of reach.

    Where the spots cannot be manned, they are moved to those of a known chain of that length.
    """
    count = len(spots)
    marks = fleet.marks(count)
    known = known if known is not None and len(known) == count else None
    held = None if known is None else fleet.find(known.team.ids)
    robots = wanted if is_crew(fleet, wanted) else _settle(fleet, spots, wanted, held, deadline)
    lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
    for repair in range(_REPAIRS):
        if deadline.expired:
            break
        team = fleet.take(robots)
        stuck = clashes(team)
        if not len(stuck):
            return least_total(team)
        if known is None and repair:
            break
        if known is not None and (repair or robots is not wanted):
            stuck = stuck[_missed(team, spots)[stuck]]
            lower[stuck] = upper[stuck] = (marks - known.along)[stuck]
            rising = np.maximum.accumulate(lower), np.minimum.accumulate(upper[::-1])[::-1]
            spots = marks - clamp(marks - spots, *rising)
        robots = _reassign(fleet, spots, held, deadline)
    return None


def is_crew(fleet: SegmentFleet, robots: Indices) -> bool:
    """Whether these are robots of the fleet, each of them once."""
    uses = np.bincount(robots, minlength=len(fleet))
    return len(uses) == len(fleet) and uses.max() <= 1


def _missed(team: SegmentFleet, spots: Floats) -> np.ndarray:
    """For each robot, whether its spot is out of its reach."""
    first, last = team.reach
    return (spots < first - CLASH) | (spots > last + CLASH)


def _reassign(
    fleet: SegmentFleet,
    spots: Floats,
    held: Indices | None,
    deadline: Deadline,
    shifted: bool = False,
) -> Indices:
    """A robot for each spot. Along a long chain, most spots can simply have their nearest."""
    if len(spots) > 4 * _BLOCK:
        nearest = fleet.nearest(spots)
        nearest[_missed(fleet.take(nearest), spots)] = len(fleet)
        return _settle(fleet, spots, nearest, held, deadline, shifted)
    return _assign(fleet, spots, held, deadline, shifted)


def _settle(
    fleet: SegmentFleet,
    spots: Floats,
    wanted: Indices,
    held: Indices | None,
    deadline: Deadline,
    shifted: bool = False,
) -> Indices:
    """Assign only the spots near one whose robot is wanted twice, or is none of the fleet.

    If that is most of them, all are assigned.
    """
    uses = np.bincount(wanted, minlength=len(fleet) + 1)
    uses[-1] = 2
    disputed = np.convolve(uses[wanted] > 1, np.ones(5))[2:-2] > 0
    if not disputed.any():
        return wanted
    if held is not None:
        _free_held(disputed, wanted, held, len(fleet))
    if disputed.mean() > 0.5:
        return _assign(fleet, spots, held, deadline, shifted)
    robots, free = wanted.copy(), np.ones(len(fleet), bool)
    free[wanted[~disputed]] = False
    others = free.nonzero()[0]
    own = None if held is None else others.searchsorted(held[disputed])
    robots[disputed] = others[_assign(fleet.take(others), spots[disputed], own, deadline)]
    return robots


def _free_held(disputed: np.ndarray, wanted: Indices, held: Indices, size: int) -> None:
    """Dispute each spot that wants the robot of a disputed one, as no other may reach that."""
    wanted_at = np.full(size + 1, -1)
    wanted_at[wanted] = np.arange(len(wanted))
    fresh = disputed.nonzero()[0]
    while len(fresh):
        rivals = wanted_at[held[fresh]]
        fresh = rivals[(rivals >= 0) & ~disputed[rivals]]
        disputed[fresh] = True


def _assign(
    fleet: SegmentFleet,
    spots: Floats,
    held: Indices | None,
    deadline: Deadline,
    shifted: bool = False,
) -> Indices:
    """A robot for each spot. Each block chooses among those that it holds and those nobody does."""
    count = len(spots)
    robots = np.zeros(count, np.intp) if held is None else held.copy()
    free = np.ones(len(fleet), bool)
    if held is not None:
        free[held] = False
    cuts = [0, *range(_BLOCK // 2 if shifted and count > _BLOCK else _BLOCK, count, _BLOCK)]
    for number, (start, stop) in enumerate(pairwise([*cuts, count])):
        if deadline.expired:
            return held if held is not None else _filled(robots, start, free)
        if number % _SHORTLIST == 0:
            stretch = slice(start, start + _SHORTLIST * _BLOCK)
            shortlist = _nearest(fleet, spots[stretch], free.nonzero()[0], 4)
            if held is not None:
                shortlist = np.concatenate((shortlist, held[stretch]))
        block = spots[start:stop]
        own = robots[start:stop] if held is not None else robots[:0]
        pool = np.concatenate((own, _nearest(fleet, block, shortlist[free[shortlist]], 2)))
        free[own] = True
        chosen = pool[linear_sum_assignment(_costs(fleet.take(pool), block))[1]]
        robots[start:stop] = chosen
        free[chosen] = False
    return robots


def _filled(robots: Indices, start: int, free: np.ndarray) -> Indices:
    robots[start:] = free.nonzero()[0][: len(robots) - start]
    return robots


def _nearest(fleet: SegmentFleet, spots: Floats, pool: Indices, each: int) -> Indices:
    """The robots of the pool that are nearest to the spots: about `each` for a spot."""
    most = each * (len(spots) + 25)
    if len(pool) <= most:
        return pool
    ordered, x = np.sort(spots), fleet.x[pool]
    if len(pool) > 4 * most:
        # Of the robots beyond the ends of this stretch, all but the nearest can go at once.
        beyond = x - clamp(x, ordered[0], ordered[-1])
        squares = (beyond * beyond + fleet.y[pool] ** 2) * (beyond != 0)
        keep = squares <= np.partition(squares, 2 * most)[2 * most]
        pool, x = pool[keep], x[keep]
    spot = ((ordered[1:] + ordered[:-1]) / 2).searchsorted(x)
    distance = np.sqrt((x - ordered[spot]) ** 2 + fleet.y[pool] ** 2)
    # Count from each spot's best, or a spot with only far robots would be left without any.
    best = np.full(len(spots), np.inf)
    np.minimum.at(best, spot, distance)
    distance -= best[spot]
    return pool[distance.argpartition(most)[:most]]


def _costs(pool: SegmentFleet, spots: Floats) -> Floats:
    """Travel from each robot (a column) to each spot, at a steep price if out of reach."""
    offset = spots[:, None] - pool.x
    costs = np.sqrt(offset * offset + pool.y * pool.y)
    if np.isfinite(pool.limits).any():
        first, last = pool.reach
        beyond = np.maximum(first - spots[:, None], spots[:, None] - last)
        outside = beyond > CLASH
        costs += outside * (10 * beyond + 10 * float(costs.min(axis=1).max() + pool.link))
    return costs
