"""Where robots stand best once their order is fixed. Both objectives are convex in the lags."""

import math

import numpy as np

from bridge_planner.solvers.exact.fleet import (
    CLASH,
    Floats,
    Indices,
    SegmentChain,
    SegmentFleet,
    clamp,
    half_chord,
)

_PRECISION = 1e-9


def least_longest(team: SegmentFleet) -> SegmentChain:
    """Place a team that can form a chain so that its longest trip is shortest.

    A cap works unless one hub must lag more than a later one may. The worst such pair raises the
    cap to where the two just meet, until there is none.
    """
    marks, y = team.marks(len(team)), team.y
    wish = marks - team.x
    lower, upper = _shared_out(*_lag_bounds(team))
    cap = float(np.hypot(clamp(wish, lower, upper) - wish, y).max())
    while True:
        half = half_chord(cap, y)
        least = np.maximum.accumulate(wish - half)
        excess = least - wish - half
        late = int(excess.argmax())
        if excess[late] <= _PRECISION:
            break
        early = int(least.searchsorted(least[late]))
        apart = wish[early] - wish[late]
        share = apart / 2 + (y[late] - y[early]) * (y[late] + y[early]) / (2 * apart)
        met = math.hypot(share, y[early])
        if met <= cap:
            break
        cap = met
    return SegmentChain(team, clamp(marks - clamp(least, lower, upper), *team.reach))


def least_total(team: SegmentFleet) -> SegmentChain | None:
    """Place a team so that it drives least in all; None if it cannot form a chain in this order."""
    lower, upper = _lag_bounds(team)
    if (lower > upper + CLASH).any():
        return None
    marks = team.marks(len(team))
    lags = _isotonic(marks - team.x, team.y, *_shared_out(lower, upper))
    return SegmentChain(team, clamp(marks - lags, *team.reach))


def clashes(team: SegmentFleet) -> Indices:
    """The hubs that earlier and later ones leave no room for. Empty if the team forms a chain."""
    lower, upper = _lag_bounds(team)
    return (lower > upper + CLASH).nonzero()[0]


def _lag_bounds(team: SegmentFleet) -> tuple[Floats, Floats]:
    """The least and the most that each hub can lag, given the reaches of all."""
    marks, (first, last) = team.marks(len(team)), team.reach
    lower = np.maximum.accumulate(np.maximum(marks - last, 0.0))
    upper = np.minimum(marks - first, (len(team) + 1) * team.link - team.length)
    return lower, np.minimum.accumulate(upper[::-1])[::-1]


def _shared_out(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Where the bounds cross by rounding alone, both move to the middle."""
    middle = (lower + upper) / 2
    return np.minimum(lower, middle), np.maximum(upper, middle)


def _isotonic(wish: Floats, y: Floats, lower: Floats, upper: Floats) -> Floats:
    """Rising z between the bounds, with the least sum of hypot(z - wish, y).

    The hubs with z above a threshold are the suffix whose slopes there have the least sum. Each
    round tests several thresholds in every hub's bracket at once; hubs that share a bracket are
    a group. Pooling adjacent violators would be quadratic here, as pools span most of a chain.
    """
    count = len(wish)
    alone = clamp(wish, lower, upper)
    if count == 1 or (alone[1:] >= alone[:-1]).all():
        return alone
    parts = max(2, min(64, 1024 // count))
    steps = np.arange(1.0, parts)[:, None]
    hubs = np.arange(count)
    low, width = np.full(count, alone.min()), float(alone.max() - alone.min())
    # No sum of real slopes outweighs a bound.
    wall, squares = float(count), y * y + 1e-30
    fresh = np.ones(count, bool)
    while width > _PRECISION:
        width /= parts
        tried = low + width * steps
        offset = tried - wish
        slope = offset / np.sqrt(offset * offset + squares)
        slope[tried < lower] = -wall
        slope[tried >= upper] = wall
        np.not_equal(low[1:], low[:-1], out=fresh[1:])
        starts = fresh.nonzero()[0]
        group = fresh.cumsum() - 1
        through = slope.cumsum(axis=1)
        before = through - slope
        peak = np.maximum.reduceat(np.maximum(before, through), starts, axis=1) - 1e-11
        peaks = np.where(before >= peak.take(group, axis=1), hubs, count)
        cut = np.minimum.reduceat(peaks, starts, axis=1)
        low = low + width * (hubs >= cut.take(group, axis=1)).sum(axis=0)
    # Land exactly on a bound, or on the robot itself, where that is what the bracket closed on.
    near = 2 * _PRECISION
    for exact in (alone, lower, upper):
        low = np.where(np.abs(low - exact) <= near, exact, low)
    return clamp(low, lower, upper)
