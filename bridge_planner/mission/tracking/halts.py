"""Whether a robot that was told to halt has done so."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from bridge_planner.geometry import Point
from bridge_planner.mission.orders import Delivery
from bridge_planner.mission.tracking.fleet import FleetTracker
from bridge_planner.mission.tracking.track import rest_time

GRACE = 3.0
"""Seconds in which a robot should have stopped, besides the time that noise takes to show it."""

_MOTION = 0.05


@dataclass
class _PendingHalt:
    ordered_at: float
    repeated_at: float
    moved_at: float
    mark: Point | None = None
    rested: bool = False
    delivery: Delivery = Delivery.SENT


class HaltTracker:
    """A halt is confirmed once it has been sent and the robot's poses show it at rest.

    A navigator's acknowledgement counts too, until the robot is seen to drive on all the same.
    """

    def __init__(self, fleet: FleetTracker) -> None:
        self._fleet = fleet
        self._pending: dict[str, _PendingHalt] = {}

    def begin(self, name: str) -> None:
        time = self._fleet.time
        self._pending.setdefault(name, _PendingHalt(time, time, time))

    def drop(self, name: str) -> None:
        self._pending.pop(name, None)

    def drop_all(self) -> None:
        self._pending.clear()

    def hear(self, delivery_of: Callable[[str], Delivery]) -> None:
        """Ask the navigator how far each halt has come."""
        for name, halt in self._pending.items():
            halt.delivery = delivery_of(name)

    def update(self) -> list[str]:
        """Catch up with the poses. Returns the robots to tell again, since they drive on."""
        again = []
        for name, halt in list(self._pending.items()):
            if self._fleet.is_live(name):
                self._follow(name, halt)
            unlisted = name not in self._fleet.robots  # so its poses are no longer read
            if (halt.rested or unlisted) and halt.delivery is not Delivery.WAITING:
                del self._pending[name]
            elif halt.delivery is Delivery.SENT and halt.moved_at > halt.repeated_at + GRACE:
                halt.repeated_at = self._fleet.time
                again.append(name)
        return again

    def unconfirmed(self) -> list[str]:
        return [
            name
            for name, halt in self._pending.items()
            if halt.delivery is not Delivery.ACKNOWLEDGED or halt.moved_at > halt.ordered_at + GRACE
        ]

    def overdue(self) -> list[str]:
        """Those that should have been confirmed by now."""
        return [name for name in self.unconfirmed() if self._fleet.time > self._due(name)]

    def is_pending(self, name: str) -> bool:
        """Whether a robot has been told to halt, and not yet been seen at rest."""
        return name in self._pending

    def is_overdue(self, name: str) -> bool:
        return name in self._pending and name in self.overdue()

    def _due(self, name: str) -> float:
        noise = self._fleet.track(name).noise if self._fleet.is_live(name) else 0.0
        return self._pending[name].ordered_at + GRACE + rest_time(noise) - rest_time(0.0)

    def _follow(self, name: str, halt: _PendingHalt) -> None:
        track, heard_at = self._fleet.track(name), self._fleet.heard_at(name)
        if halt.mark is None or math.dist(track.position, halt.mark) > _MOTION + 4 * track.noise:
            halt.mark, halt.moved_at = track.position, max(heard_at, halt.moved_at)
        halt.rested = heard_at - halt.moved_at >= rest_time(track.noise)


def describe_unconfirmed(names: list[str]) -> str:
    """A warning; empty if there are no names."""
    return f"no halt is confirmed for {', '.join(names)}, which may drive on" if names else ""
