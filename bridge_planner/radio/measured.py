"""What the radios report about their links, smoothed and judged."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bridge_planner.geometry import Point
from bridge_planner.topology import Pair

WEAK = 3.0
"""A link with less margin than this, in dB, is weak. A failed link holds again from this on."""
MIN_DELIVERY = 0.5
SMOOTHING = 2.0
"""The time constant of a level, in seconds."""

_LOSSY = 0.8
"""Better delivery than this says nothing that the signal does not."""
_DB_PER_DELIVERY = 20.0
_STEADY = 10.0
"""A failed link also holds again after this many seconds with any margin at all."""
_GONE = 0.9
"""A neighbour is gone once it has been left out of the reports of this many seconds."""
_STEP = 0.3
"""When a radio moves this many metres between reports, bad news is believed at once."""


class Neighbor(NamedTuple):
    """One radio that a robot hears: its dBm, and the share of packets that arrive. NaN: unknown."""

    name: str
    signal: float = math.nan
    delivery: float = math.nan


class Reading(NamedTuple):
    """A link as measured.

    Attributes:
        margin: The dB above min_signal; minus infinity if not heard. Poor delivery counts too,
            with MIN_DELIVERY as 0 dB.
    """

    signal: float
    delivery: float
    margin: float
    holds: bool

    @property
    def weak(self) -> bool:
        return self.holds and self.margin < WEAK

    @property
    def saturated(self) -> bool:
        """Whether it only says that packets arrive, so that the true margin may be far higher."""
        return math.isnan(self.signal) and self.delivery >= _LOSSY

    def __str__(self) -> str:
        if self.margin == -math.inf:
            return "is not heard"
        figures = [f"{self.signal:.0f} dBm", f"{self.delivery:.0%} delivery"]
        return "measures " + " and ".join(text for text in figures if "nan" not in text)


NOT_HEARD = Reading(math.nan, 0.0, -math.inf, False)


@dataclass(frozen=True)
class Readings:
    """The fresh reports at one moment.

    Attributes:
        heard: For each robot that reports, all that it hears; None where it gives no figure.
    """

    heard: Mapping[str, Mapping[str, Reading | None]] = field(default_factory=dict)

    def between(self, a: str, b: str) -> Reading | None:
        """The worse of a link's two directions; None if the radios say nothing about it."""
        there, back = self._one_way(a, b), self._one_way(b, a)
        if there is None or back is None:
            return there or back
        if NOT_HEARD in (there, back):
            return NOT_HEARD
        return Reading(
            _least(there.signal, back.signal),
            _least(there.delivery, back.delivery),
            min(there.margin, back.margin),
            there.holds and back.holds,
        )

    def pairs(self) -> list[Pair]:
        """Each robot with each radio that it hears."""
        return [(robot, other) for robot, others in self.heard.items() for other in others]

    def _one_way(self, robot: str, other: str) -> Reading | None:
        return self.heard[robot].get(other, NOT_HEARD) if robot in self.heard else None


def _least(a: float, b: float) -> float:
    return b if math.isnan(a) or b < a else a


def usable(neighbors: Iterable[Neighbor], known: Collection[str]) -> dict[str, Neighbor]:
    """The known neighbours by name, with NaN for a figure that cannot be true.

    Drivers give 0 dBm for unknown. Of two entries for one radio, the better one counts.
    """
    found: dict[str, Neighbor] = {}
    for name, signal, delivery in neighbors:
        if name in known:
            old = found.get(name, Neighbor(name))
            signal = signal if -200 <= signal <= 30 and signal != 0 else math.nan
            delivery = delivery if 0 <= delivery <= 1 else math.nan
            found[name] = Neighbor(
                name, -_least(-signal, -old.signal), -_least(-delivery, -old.delivery)
            )
    return found


class _Level:
    """A mean over time and not over reports, so that a burst of them weighs no more than one."""

    def __init__(self) -> None:
        self.value, self._time = math.nan, -math.inf

    def add(self, sample: float, time: float, timeout: float, moved: bool) -> None:
        age = time - self._time
        if math.isnan(sample):
            self.value = math.nan if age > timeout else self.value
            return
        weight = -math.expm1(-age / SMOOTHING)
        fresh = age > timeout or math.isnan(self.value) or (moved and sample < self.value)
        self.value = sample if fresh else self.value + weight * (sample - self.value)
        self._time = time


class _Direction:
    """One radio as one robot hears it."""

    def __init__(self, holds: bool, time: float) -> None:
        self.missed_since = math.inf
        self._ends: tuple[Point | None, ...] = ()
        self._signal, self._delivery = _Level(), _Level()
        self._holds, self._failed_at = holds, time

    def move(self, *ends: Point | None) -> bool:
        """Take its radios' positions. True if one has moved since the last report."""
        before, self._ends = self._ends, ends
        return any(a and b and math.dist(a, b) > _STEP for a, b in zip(before, ends, strict=False))

    def add(
        self, sample: Neighbor, time: float, min_signal: float, timeout: float, moved: bool
    ) -> Reading | None:
        self.missed_since = math.inf
        self._signal.add(sample.signal, time, timeout, moved)
        self._delivery.add(sample.delivery, time, timeout, moved)
        signal, delivery = self._signal.value, self._delivery.value
        margin = signal - min_signal
        if math.isnan(margin) or delivery < _LOSSY:
            margin = _least(margin, (delivery - MIN_DELIVERY) * _DB_PER_DELIVERY)
        if math.isnan(margin):
            return None
        if margin < 0:
            self._holds, self._failed_at = False, time
        elif margin >= WEAK or time - self._failed_at >= _STEADY:
            self._holds = True
        return Reading(signal, delivery, margin, self._holds)


class LinkTracker:
    """Follows each robot's link reports. Times are in seconds, and never run backwards."""

    def __init__(self, locate: Callable[[str], Point | None]) -> None:
        self._locate = locate
        self._reported_at: dict[str, float] = {}
        self._directions: dict[str, dict[str, _Direction]] = {}
        self._heard: dict[str, dict[str, Reading | None]] = {}

    def hear(
        self,
        robot: str,
        neighbors: Mapping[str, Neighbor],
        time: float,
        min_signal: float,
        timeout: float,
    ) -> None:
        """Take one report, as `usable` gives it."""
        first = time - self._reported_at.get(robot, -math.inf) > timeout
        old = {} if first else self._directions[robot]
        here, directions, heard = self._locate(robot), {}, {}
        for name, sample in neighbors.items():
            # A radio that was not heard before must prove itself like any link that has failed.
            directions[name] = old.get(name) or _Direction(first, time)
            moved = directions[name].move(here, self._locate(name))
            heard[name] = directions[name].add(sample, time, min_signal, timeout, moved)
        for name in old.keys() - neighbors.keys():
            old[name].missed_since = min(old[name].missed_since, time)
            moved = old[name].move(here, self._locate(name))
            if time - old[name].missed_since < _GONE and not moved:
                directions[name], heard[name] = old[name], self._heard[robot][name]
        self._reported_at[robot] = time
        self._directions[robot], self._heard[robot] = directions, heard

    def readings(self, time: float, timeout: float) -> Readings:
        fresh = (robot for robot, at in self._reported_at.items() if time - at <= timeout)
        return Readings({robot: self._heard[robot] for robot in fresh})

    def stale(self, time: float, timeout: float) -> list[str]:
        """The robots whose reports have stopped."""
        return [robot for robot, at in self._reported_at.items() if time - at > timeout]
