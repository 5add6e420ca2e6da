"""The fewest hubs that bridge the segment when each robot stays within its reach.

With the last hub at p, an exchange argument leaves two moves:

- *stop short*: the unused robot whose reach ends last before p + r, placed at that end;
- *full step*: of the unused robots that reach p + r, the one whose reach ends first, placed there.

Always stopping short decides whether any bridge exists, as in barrier coverage. Neither move alone
gives the fewest hubs, so both are searched, one hub count at a time, and dominated states are
dropped. No polynomial bound on the states is known, hence MAX_STATES.
"""

import math
from bisect import bisect_left
from operator import itemgetter

import numpy as np

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.fleet import (
    EDGE,
    Indices,
    Result,
    SegmentChain,
    SegmentFleet,
    clamp,
)

MAX_STATES = 48
"""The work limit: more states than this for one hub count are cut, and the proof is lost."""

_SCAN = 24
"""After passing over this many robots one by one, look at all the rest at once."""

_LONG_MASK = 1 << 64

# (lag, base, used, trail). Robots are sorted by where their reach ends. Those before `base` are of
# no more use, and bit i of `used` stands for robot base + i. The trail is the length of the log
# just after this state's step (robot, lag, trail before) was added to it. The log is one flat list,
# because a tuple for each step keeps the garbage collector busy on long chains.
_State = tuple[float, int, int, int]


def fewest_chain(fleet: SegmentFleet, deadline: Deadline) -> Result:
    """A chain with the fewest hubs. The bound is on their count; infinite if there is no chain."""
    quick = chain_of_at_most(fleet, fleet.fewest, deadline)
    if quick.chain is not None:
        return quick
    greedy = any_chain(fleet, deadline)
    if greedy.chain is None:
        return greedy
    if len(greedy.chain) <= quick.bound:
        return Result(greedy.chain, len(greedy.chain))
    fewer = chain_of_at_most(fleet, len(greedy.chain) - 1, deadline)
    return Result(fewer.chain or greedy.chain, max(quick.bound, fewer.bound))


def chain_of_at_most(fleet: SegmentFleet, count: int, deadline: Deadline) -> Result:
    """The shortest chain, if it has at most `count` hubs. The bound is on the hub count."""
    if len(fleet) < fleet.fewest:
        return Result(None, math.inf)
    return _FewestSearch(fleet, count).run(count, deadline, greedy=False)


def any_chain(fleet: SegmentFleet, deadline: Deadline) -> Result:
    """Some chain. The bound is infinite if there is none."""
    if len(fleet) < fleet.fewest:
        return Result(None, math.inf)
    result = _FewestSearch(fleet, fleet.most).run(len(fleet), deadline, greedy=True)
    if result.chain is None:
        return Result(None, math.inf if result.bound > len(fleet) else fleet.fewest)
    return Result(_without_idle_hubs(result.chain), fleet.fewest)


class _FewestSearch:
    def __init__(self, fleet: SegmentFleet, count: int) -> None:
        robots, (first, last) = _worth_trying(fleet, count), fleet.reach
        self._fleet = fleet
        self._robots = robots[last[robots].argsort(kind="stable")]
        self._starts = first[self._robots] - EDGE
        self._ends = last[self._robots] + EDGE
        self._widest = float((self._ends - self._starts).max())

    def run(self, count: int, deadline: Deadline, greedy: bool) -> Result:
        link, goal = self._fleet.link, self._fleet.length - EDGE
        starts, ends, size = self._starts.tolist(), self._ends.tolist(), len(self._robots)
        spare = (count + 1) * link - goal
        states: list[_State] = [(-EDGE, bisect_left(ends, link - spare), 0, 0)]
        log: list[float] = []
        proved, floor, poll = count + 1, 0, 0
        for level in range(1, count + 1):
            mark = level * link
            # A reach that ends before the floor would leave the next hub too far behind.
            floor = bisect_left(ends, mark + link - spare, floor)
            children: list[_State] = []
            for lag, base, used, trail in states:
                spot = mark - lag
                split = bisect_left(ends, spot, base)
                ahead = used >> (split - base)
                free = ~used & ((1 << (split - base)) - 1)
                if not (greedy and free):
                    robot = split + (~ahead & (ahead + 1)).bit_length() - 1 if ahead else split
                    if robot < size and starts[robot] > spot:
                        robot = self._first_reaching(starts, spot, robot, split, ahead)
                    if robot < size:
                        log += robot, lag, trail
                        taken, step = ahead | 1 << (robot - split), len(log)
                        if split >= floor:
                            children.append((lag, split, taken, step))
                        else:
                            children.append((lag, floor, taken >> (floor - split), step))
                            if robot < floor:
                                continue
                if free:
                    robot = base + free.bit_length() - 1
                    lag, start = mark - ends[robot], robot + 1 if robot >= floor else floor
                    log += robot, lag, trail
                    children.append((lag, start, used >> (start - base), len(log)))
            if not children:
                break
            states = _undominated(children) if len(children) > 1 else children
            if len(states) == 1 and states[0][2] > _LONG_MASK:
                states = [_rebased(*states[0])]
            if mark + link - states[0][0] >= goal:
                return Result(self._follow(log, states[0][3]), min(proved, level))
            poll += len(states)
            if len(states) > MAX_STATES:
                del states[MAX_STATES:]
                proved = min(proved, max(level + 1, self._fleet.fewest))
            if poll > 500:
                if deadline.expired:
                    return Result(None, min(proved, max(level + 1, self._fleet.fewest), count))
                poll = 0
        return Result(None, proved)

    def _first_reaching(
        self, starts: list[float], spot: float, robot: int, base: int, used: int
    ) -> int:
        """The next unused robot that reaches the spot; past the last if none does."""
        stop = min(robot + _SCAN, len(starts))
        for later in range(robot + 1, stop):
            if starts[later] <= spot and not used >> (later - base) & 1:
                return later
        reaching = self._starts[stop : self._ends.searchsorted(spot + self._widest) + 1] <= spot
        bits = int.from_bytes(np.packbits(reaching, bitorder="little").tobytes(), "little")
        bits &= ~(used >> (stop - base))
        return stop + (bits & -bits).bit_length() - 1 if bits else len(starts)

    def _follow(self, log: list, trail: int) -> SegmentChain:
        robots, lags = [], []
        while trail:
            robot, lag, trail = log[trail - 3 : trail]
            robots.append(robot)
            lags.append(lag)
        return _chain(self._fleet, self._robots[robots[::-1]], lags[::-1])


def _chain(fleet: SegmentFleet, robots: Indices, lags: list[float]) -> SegmentChain:
    team = fleet.take(robots)
    return SegmentChain(team, clamp(team.marks(len(team)) - lags, *team.reach))


def _rebased(lag: float, base: int, used: int, trail: int) -> _State:
    """Forget a leading run of used robots. No other state may be left that could still use them."""
    run = (~used & (used + 1)).bit_length() - 1
    return lag, base + run, used >> run, trail


def _undominated(states: list[_State]) -> list[_State]:
    """Furthest first, without those for which a state that is as far has as much left."""
    states.sort(key=itemgetter(0))
    kept: list[_State] = []
    for state in states:
        _, base, used, _ = state
        for _, other_base, other_used, _ in kept:
            # A state with the same lag may have its base further back, among equal reaches.
            if other_base >= base and _has_more_left(other_used, used >> (other_base - base)):
                break
        else:
            kept.append(state)
    return kept


def _has_more_left(used: int, other: int) -> bool:
    """Whether above every point `used` holds no more robots than `other`."""
    mine, theirs = used & ~other, other & ~used
    while mine:
        top, other_top = mine.bit_length(), theirs.bit_length()
        if top > other_top:
            return False
        mine ^= 1 << (top - 1)
        theirs ^= 1 << (other_top - 1)
    return True


def _worth_trying(fleet: SegmentFleet, count: int) -> Indices:
    """Of robots that share a point, as at a depot, `count` in each direction are enough."""
    first, last = fleet.reach
    point = (first.sum() + last.sum()) / (2 * len(fleet))
    sharing = ((first <= point) & (point <= last)).nonzero()[0]
    keep = np.ones(len(fleet), bool)
    if len(sharing) > 2 * count:
        keep[sharing] = False
        keep[sharing[first[sharing].argpartition(count)[:count]]] = True
        keep[sharing[(-last[sharing]).argpartition(count)[:count]]] = True
    return keep.nonzero()[0]


def _without_idle_hubs(chain: SegmentChain) -> SegmentChain:
    spots = [*chain.along.tolist(), chain.team.length]
    kept, last = [], 0.0
    for hub in range(len(chain)):
        if spots[hub + 1] - last > chain.team.link:
            kept.append(hub)
            last = spots[hub]
    return SegmentChain(chain.team.take(np.array(kept)), chain.along[kept])
