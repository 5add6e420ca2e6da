"""The air between simulated radios: who hears whom, and what passes to and from the source."""

from collections import deque
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from bridge_planner.geometry import Point
from bridge_planner.maps.lines import Flags, Floats
from bridge_planner.radio.measured import Neighbor
from bridge_planner.radio.model import LinkModel
from bridge_planner.sim.propagation import Propagation
from bridge_planner.topology import SOURCE, Pair

MOST_HELD = 10
"""Messages held for one robot, as in a default ROS publisher's history. Older ones are dropped."""

AUDIBLE = 6.0
"""A radio is still reported when it is this many dB too weak to carry data."""
REPORT_NOISE = 1.0
"""The standard deviation of a reported signal, in dB."""

Indices = NDArray[np.intp]


class Medium:
    """The planner is at the source. Every robot whose radio is on relays, and no target does.

    Args:
        ends: The true position of the source and of each target, by name.
        hold: Seconds for which a message that cannot pass is kept, to be delivered late.
    """

    def __init__(self, model: LinkModel, ends: Mapping[str, Point], hold: float = 0.0) -> None:
        self.ends = dict(ends)
        self._propagation = Propagation(model)
        self._hold = hold
        self._time = 0.0
        self._radios: dict[str, Point] = {}
        self._names: list[str] = []
        self._positions = np.empty((0, 2))
        self._in_contact: frozenset[str] | None = None
        self._held: dict[str, deque[tuple[float, Callable[[], None]]]] = {}
        self._latched: dict[str, Callable[[], None]] = {}
        self.update({}, 0.0)

    def set_propagation(self, propagation: Propagation) -> None:
        """Change the shadowing or the groves."""
        self._propagation, self._in_contact = propagation, None

    def update(self, robots: Mapping[str, Point], seconds: float) -> None:
        """Let `seconds` pass, and take the true position of each robot whose radio is on."""
        self._time += seconds
        radios = {**self.ends, **robots}
        if radios != self._radios:
            self._radios, self._names, self._in_contact = radios, list(radios), None
            self._positions = np.array(list(radios.values()), float)

    @property
    def in_contact(self) -> frozenset[str]:
        """The robots and targets that a path of links joins to the source."""
        if self._in_contact is None:
            self._in_contact = self._search()
        return self._in_contact

    def links(self) -> list[Pair]:
        """Each pair of radios that hear each other, once."""
        first, second = np.triu_indices(len(self._names), 1)
        holds = self._holds(first, second)
        pairs = zip(first[holds], second[holds], strict=True)
        return [(self._names[a], self._names[b]) for a, b in pairs]

    def reports(self, random: np.random.Generator) -> dict[str, list[Neighbor]]:
        """What each robot hears. Half of the packets arrive at min_signal."""
        first, second = np.triu_indices(len(self._names), 1)
        margins = np.full((len(self._names),) * 2, -np.inf)
        margins[first, second] = margins[second, first] = self._margins(first, second)
        margins += random.normal(0, REPORT_NOISE, margins.shape)
        signals = (margins + self._propagation.model.settings.min_signal).tolist()
        deliveries = expit(margins / 1.5).tolist()
        return {
            robot: [
                Neighbor(self._names[other], signals[row][other], deliveries[row][other])
                for other in np.flatnonzero(margins[row] >= -AUDIBLE).tolist()
            ]
            for row, robot in enumerate(self._names)
            if robot not in self.ends
        }

    def send(self, robot: str, deliver: Callable[[], None], *, latched: bool = False) -> None:
        """Carry a message between a robot and the source: `deliver` is called when it arrives.

        Of the latched messages that cannot pass, the newest is kept for as long as it takes.
        """
        if latched:
            self._latched[robot] = deliver
        else:
            held = self._held.setdefault(robot, deque(maxlen=MOST_HELD))
            held.append((self._time, deliver))
        if robot in self.in_contact:
            self._deliver_to(robot)

    def deliver(self) -> None:
        """Hand over what was held for robots that are back in contact. Call it after `update`."""
        for robot in {**self._held, **self._latched}:
            if robot in self.in_contact:
                self._deliver_to(robot)

    def _deliver_to(self, robot: str) -> None:
        if latched := self._latched.pop(robot, None):
            latched()
        for sent_at, deliver in self._held.pop(robot, ()):
            if self._time - sent_at <= self._hold:
                deliver()

    def _holds(self, first: Indices, second: Indices) -> Flags:
        """Whether each link truly holds. Its radios are given as indices of `_names`."""
        return self._margins(first, second) >= 0

    def _margins(self, first: Indices, second: Indices) -> Floats:
        return self._propagation.margins(self._positions[first], self._positions[second])

    def _search(self) -> frozenset[str]:
        relays = np.array([name not in self.ends for name in self._names])
        reached = np.array([name == SOURCE for name in self._names])
        frontier = np.flatnonzero(reached)
        while len(frontier) and not reached.all():
            first, second = (
                axis.ravel() for axis in np.meshgrid(frontier, np.flatnonzero(~reached))
            )
            heard = np.unique(second[self._holds(first, second)])
            reached[heard] = True
            frontier = heard[relays[heard]]
        return frozenset(self._names[index] for index in np.flatnonzero(reached)) - {SOURCE}
