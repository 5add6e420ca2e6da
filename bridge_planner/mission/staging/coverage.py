"""Which robots stay joined to the source, wherever on their sweeps they are.

A *sweep* holds the points where a robot may be until it gets another order: its position, and
its way to the goal that it has. A point is *covered* if it is linked to every point of the sweep
of one relay, whose own points are all covered. So nothing is assumed about anybody's speed.
"""

from collections.abc import Container, Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np

from bridge_planner.geometry import Point
from bridge_planner.maps.floor import pairs
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.radio.model import LinkModel
from bridge_planner.topology import SOURCE


class Sweep(NamedTuple):
    """A link to one of `points` must be within reach by that point's margin, in metres."""

    points: Points
    margins: Floats

    @classmethod
    def at(cls, position: Point) -> "Sweep":
        return cls(np.array([complex(*position)]), np.zeros(1))

    def then(self, other: "Sweep") -> "Sweep":
        return Sweep(np.append(self.points, other.points), np.append(self.margins, other.margins))


class Coverage:
    """Answers for many choices among the same points, and judges each link once.

    Attributes:
        points: The source, and then each robot's points in turn.
        rows: Where each robot's are.
    """

    def __init__(
        self, model: LinkModel, source: Point, sweeps: Mapping[str, Sweep], relays: Container[str]
    ) -> None:
        sweeps = {SOURCE: Sweep.at(source), **sweeps}
        sizes = [len(sweep.points) for sweep in sweeps.values()]
        self.points = np.concatenate([sweep.points for sweep in sweeps.values()])
        self.rows = dict(
            zip(sweeps, np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1]), strict=True)
        )
        self._model = model
        self._margins = np.concatenate([sweep.margins for sweep in sweeps.values()])
        self._owners = np.repeat(np.arange(len(sizes)), sizes)
        self._relays = np.array([name in relays for name in sweeps])
        self._judged, self._linked = np.zeros((2, sum(sizes), sum(sizes)), bool)

    def covered(self, chosen: Flags | None = None) -> Flags:
        """Which points are covered, if the sweeps consist of the chosen ones; by default, all."""
        chosen = np.ones(len(self.points), bool) if chosen is None else chosen
        owners, count = self._owners, len(self._relays)
        unused, frontier = self._relays.copy(), np.arange(count) == 0
        left = chosen & (owners > 0)
        while left.any() and (senders := np.flatnonzero(chosen & frontier[owners])).size:
            listeners = np.flatnonzero(left)
            firsts = np.unique(owners[senders], return_index=True)[1]
            whole = np.logical_and.reduceat(self._links(senders, listeners), firsts)
            left[listeners[whole.any(axis=0)]] = False
            frontier = unused & (np.bincount(owners[left], minlength=count) == 0)
            unused &= ~frontier
        return chosen & ~left

    def _links(self, senders: Indices, listeners: Indices) -> Flags:
        block = senders[:, None], listeners
        row, column = np.nonzero(~self._judged[block])
        if len(row):
            a, b = senders[row], listeners[column]
            margins = np.maximum(self._margins[a], self._margins[b])
            ends = pairs(self.points[a]), pairs(self.points[b])
            self._linked[a, b] = self._linked[b, a] = self._model.holds(*ends, -margins)
            self._judged[a, b] = self._judged[b, a] = True
        return self._linked[block]


def in_reach(model: LinkModel, radios: Points, points: Points, margin: float = 0.0) -> Flags:
    """Whether each point is linked to any of these radios, with a margin in metres."""
    reached = np.zeros(len(points), bool)
    for radio in radios:
        near = np.flatnonzero(~reached & (np.abs(points - radio) <= model.range))
        if len(near):
            reached[near] = model.holds(
                pairs(np.full(len(near), radio)), pairs(points[near]), -margin
            )
    return reached


def joined(model: LinkModel, source: Point, positions: Mapping[str, Point]) -> list[str]:
    """The robots that a path of links joins to the source, if all stand still and relay."""
    sweeps = {name: Sweep.at(at) for name, at in positions.items()}
    return list(compress(positions, Coverage(model, source, sweeps, positions).covered()[1:]))
