"""Why a robot is silent, when the bridge is the only network: it is lost, or unreachable.

The least that explains the silence is assumed. A silent robot within reach of a radio that is
heard is lost. Any other is unreachable, until such a radio has been within its reach for
reconnect_time.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bridge_planner.geometry import Point
from bridge_planner.mission.staging.coverage import in_reach
from bridge_planner.mission.tracking.fleet import FleetTracker
from bridge_planner.radio.model import LinkModel


class _Way(NamedTuple):
    points: Sequence[Point]
    arrival: float


class ContactTracker:
    """Keeps FleetTracker.unreachable. With a separate channel it is never updated."""

    def __init__(self, fleet: FleetTracker) -> None:
        self._fleet = fleet
        self._judged: set[str] = set()
        self._cuts: dict[str, float] = {}  # since when each has had a link again; else infinite
        self._ways: dict[str, _Way] = {}

    def expect(self, name: str, way: Sequence[Point], arrival: float) -> None:
        """Note where a silent driver may be, and when it should have stopped.

        It is looked for at the last point of its way, and then at the first.
        """
        self._ways[name] = _Way(way, arrival)

    def remember(self, name: str, at: Point) -> None:
        """Take an earlier planner's word on where a robot is that has not been heard."""
        if name in self._fleet.robots and not self._fleet.has_position(name):
            self._fleet.place(name, at)
            self._judged.add(name)
            self._cut_off(name)

    def whereabouts(self, name: str) -> Point:
        """Where a robot is, or will come to rest if it is not heard again."""
        return self._way(name).points[-1]

    def is_awaited(self, name: str) -> bool:
        """Whether an unreachable robot still drives, or has a link again, so may soon be heard."""
        if name not in self._cuts:
            return False
        return self._cuts[name] < math.inf or self._fleet.time < self._way(name).arrival

    def presume_lost(self, name: str) -> None:
        del self._cuts[name]
        self._fleet.unreachable.discard(name)

    def update(self, model: LinkModel, source: Point, reconnect_time: float) -> None:
        fleet = self._fleet
        silent = [n for n in fleet.robots if fleet.has_position(n) and fleet.is_overdue(n)]
        new, self._judged = [name for name in silent if name not in self._judged], set(silent)
        self._cuts = {name: at for name, at in self._cuts.items() if name in self._judged}
        self._ways = {name: way for name, way in self._ways.items() if not fleet.is_prompt(name)}
        fleet.unreachable = set(self._cuts)
        if not (new or self._cuts):
            return
        # A hub and those beyond it fall silent together, so a radio must have been heard since.
        heard = [at for name, at in fleet.live().items() if fleet.is_prompt(name)]
        radios = np.array([complex(*at) for at in (source, *heard)])

        def linked(points: Sequence[Point]) -> list[bool]:
            return list(in_reach(model, radios, np.array([complex(*at) for at in points])))

        for name in new:
            if not all(linked(self._way(name).points)):
                self._cut_off(name)
        names = list(self._cuts)
        for name, has_link in zip(names, linked(list(map(self.whereabouts, names))), strict=True):
            points, arrival = self._way(name)
            if not fleet.is_live(name) and fleet.track(name).position != points[-1]:
                fleet.place(name, points[-1])
            due = has_link and fleet.time >= arrival
            self._cuts[name] = min(self._cuts[name], fleet.time) if due else math.inf
            timed_out = fleet.time - self._cuts[name] >= reconnect_time
            if fleet.is_garbled(name) or (timed_out and all(linked(points[:1]))):
                self.presume_lost(name)
            elif timed_out:
                self._ways[name], self._cuts[name] = _Way(points[:1], arrival), math.inf

    def _way(self, name: str) -> _Way:
        return self._ways.get(name) or _Way([self._fleet.track(name).position], -math.inf)

    def _cut_off(self, name: str) -> None:
        self._cuts[name] = math.inf
        self._fleet.unreachable.add(name)
