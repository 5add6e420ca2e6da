"""Carry on where an earlier planner left off."""

import dataclasses
import math
import uuid

from bridge_planner.geometry import Point
from bridge_planner.mission.dispatcher import Dispatcher
from bridge_planner.mission.recovery.snapshot import Snapshot
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.tracking.fleet import FleetTracker
from bridge_planner.plan import Hub

_SNAPSHOT_WAIT = 5.0


class Recovery:
    """Waits for the snapshot that the monitor has kept, and gives its hubs to the dispatcher.

    Attributes:
        author: What this planner signs its own snapshots with.
        past: The earlier planner's snapshot, once it has come.
        informed: The monitor has said what it keeps, if only that it keeps nothing.
    """

    def __init__(self, fleet: FleetTracker, dispatcher: Dispatcher) -> None:
        self.author = uuid.uuid4().hex
        self.past: Snapshot | None = None
        self.informed = False
        self._fleet, self._dispatcher = fleet, dispatcher
        self._held: set[str] = set()
        self._due: float | None = None

    @property
    def awaited(self) -> bool:
        return self._due is not None and self._fleet.time < self._due

    def expect(self) -> None:
        if self._due is None:
            self._due = self._fleet.time + _SNAPSHOT_WAIT

    def read(self, text: str) -> Snapshot | None:
        """The snapshot in this text, unless there is none, or it is an echo or a second one."""
        self._due, self.informed = -math.inf, True
        if not text or self.past or self.author in text:
            return None
        self.past = Snapshot.decode(text)
        self._dispatcher.inherited.update(self.past.driving)
        return self.past

    def outdate(self) -> None:
        """The ends are new, so the snapshot is of another request. Only its hubs still count."""
        if self.past:
            self.past = dataclasses.replace(self.past, fresh=True, rolling={})

    def misses_a_hub(self) -> bool:
        hubs = self.past.hubs if self.past else {}
        return any(name in self._fleet.robots and not self._fleet.is_live(name) for name in hubs)

    def hold_drivers(self, settings: MissionSettings) -> None:
        """Nobody guards the limits while a restarted planner gathers, so its drivers must wait."""
        if self.past is None or not settings.is_limited:
            return
        for name, place in self.past.hubs.items():
            if name not in self.past.driving or name in self._held:
                continue
            if settings.goal_tolerance < self._trip(name, place) < math.inf:
                self._held.add(name)
                self._dispatcher.halt(name)

    def take_over(self, settings: MissionSettings, stopped: bool) -> bool:
        """Take over the old hubs. True if their plan goes on, and needs a repair at most."""
        past, dispatcher = self.past, self._dispatcher
        assert past is not None
        for name, at in past.rolling.items():
            if self._fleet.is_live(name):
                dispatcher.budget.charge(name, self._trip(name, at))
        dispatcher.take_over(Hub(name, at, 0.0) for name, at in past.hubs.items())
        hubs = []
        for name, place in past.hubs.items():
            trip = self._trip(name, place)
            if name not in past.driving or trip <= settings.goal_tolerance:
                hubs.append(Hub(name, place, 0.0))
                dispatcher.inherited.discard(name)
                continue
            del dispatcher.assignments[name]
            if trip < math.inf and trip <= dispatcher.budget.left(name, settings):
                hubs.append(Hub(name, place, trip))
        if stopped:
            dispatcher.halt_drivers()
        elif not past.fresh:
            dispatcher.assign(hubs, settings)
        return not (stopped or past.fresh)

    def _trip(self, name: str, place: Point) -> float:
        pose = self._fleet.pose(name)
        return math.dist(pose.position, place) if pose else math.inf
