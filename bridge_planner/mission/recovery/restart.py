"""The one owner of recovery: what a snapshot holds, and what a restart restores from it."""

import dataclasses
import math
import uuid
from collections.abc import Mapping
from typing import Any

from bridge_planner.geometry import Point
from bridge_planner.mission.causes import Cause, CauseKind
from bridge_planner.mission.dispatcher import Dispatcher
from bridge_planner.mission.identity import FleetIdentity
from bridge_planner.mission.overrides import Overrides
from bridge_planner.mission.phases import Phase
from bridge_planner.mission.recovery.snapshot import CREEP, Snapshot
from bridge_planner.mission.relief.roster import Roster
from bridge_planner.mission.situation import Situation
from bridge_planner.plan import Hub
from bridge_planner.topology import SOURCE, TARGET, label

_SNAPSHOT_WAIT = 5.0


class Recovery:
    """Writes the planner's snapshots, and restores the one that the monitor has kept.

    Attributes:
        past: The earlier planner's snapshot, once it has come.
        commanded: An operator has told this planner to go, which outranks an earlier stop.
    """

    def __init__(
        self, situation: Situation, overrides: Overrides, dispatcher: Dispatcher, roster: Roster
    ) -> None:
        self.past: Snapshot | None = None
        self.commanded = False
        self._situation, self._overrides, self._dispatcher = situation, overrides, dispatcher
        self._fleet, self._terminals = situation.fleet, situation.terminals
        self._roster = roster
        self._author = uuid.uuid4().hex
        self._informed = False  # the monitor has said what it keeps, if only that it keeps nothing
        self._held: set[str] = set()
        self._due: float | None = None

    @property
    def awaited(self) -> bool:
        return self._due is not None and self._fleet.time < self._due

    def start_over(self) -> None:
        """Be ready for another planner's snapshot. The monitor goes on taking this one's."""
        self.past, self.commanded = None, False
        self._held.clear()

    def expect(self) -> None:
        if self._due is None:
            self._due = self._fleet.time + _SNAPSHOT_WAIT

    def snapshot(
        self, phase: Phase, planned: Mapping[str, Point], fresh: bool, whereabouts: dict[str, Point]
    ) -> Snapshot | None:
        """`planned` holds the terminals of the last plan. None while there is nothing to keep."""
        if not phase.started and self.past:
            # A second restart must find what the first one did.
            return dataclasses.replace(self.past, stopped=phase.stopped, missed={})
        if not (phase.started or phase.stopped or self.commanded):
            return None
        dispatcher, ends = self._dispatcher, self._terminals.positions()
        # The plan's terminals are free of noise, and will do until one has crept away.
        slack = CREEP * self._situation.settings.end_jump
        for name, at in self._terminals.heard().items():
            if name in planned and math.dist(at, planned[name]) < slack:
                ends[name] = planned[name]
        unhalted = [n for n in dispatcher.halts.unconfirmed() if n not in dispatcher.assignments]
        return Snapshot(
            author=self._author,
            fleet=self._situation.identity,
            informed=self._informed,
            ends=ends,
            overruled=self._terminals.overruled,
            dismissed=self._terminals.dismissed,
            missed={},
            configured=self._situation.settings.terminals,
            overrides=dict(self._overrides.values),
            hubs={name: task.place for name, task in dispatcher.assignments.items()},
            links=dispatcher.topology.links,
            driving=[*dispatcher.goals(), *dispatcher.errands, *unhalted],
            spent={name: round(metres, 3) for name, metres in dispatcher.budget.account().items()},
            rolling={
                name: whereabouts.get(name, odometer.at) if odometer.unseen else odometer.at
                for name, odometer in dispatcher.budget.rolling.items()
            },
            whereabouts=whereabouts,
            stopped=phase.stopped,
            fresh=fresh,
            off_duty=self._roster.saved(),
            datum=self._situation.datum,
        )

    def read(self, text: str) -> Snapshot | None:
        """The snapshot in this text, unless there is none, or it is an echo or a second one.

        Raises BadInput if it cannot be read, or is another fleet's.
        """
        self._due, self._informed = -math.inf, True
        if not text or self.past or self._author in text:
            return None
        self.past = _of_this_fleet(Snapshot.decode(text), self._situation.identity)
        if self.past.has_other_datum(self._situation.datum):
            self.past = dataclasses.replace(_without_places(self.past), datum=self._situation.datum)
        return self.past

    def restore(self, past: Snapshot, started: bool) -> list[Cause]:
        """Bring back the terminals, the travel spent and the overrides. Returns any news in it."""
        self._dispatcher.inherit(past.driving)
        self._roster.restore(past.off_duty)
        for name in past.driving:
            if name not in past.hubs:  # A trip home starts again once it can be watched.
                self._dispatcher.halt(name)
        moved = [name for name in past.ends if self._restore_terminal(past, name)]
        for name in past.dismissed:
            self._restore_dismissal(past, name)
        jump, terminals = self._situation.settings.end_jump, self._terminals
        if all(
            terminals[n].has_been_near(at, jump) for n, at in past.ends.items() if n in terminals
        ):
            for name, metres in past.spent.items():
                self._dispatcher.budget.charge(name, metres)
            if not started:
                self._overrides.set(past.overrides)
        else:
            self.outdate()
        for name, at in past.missed.items():
            if self._may_serve(name) and name not in terminals.heard():
                terminals.hear(name, at, self._fleet.time, jump)
        return [Cause(CauseKind.NEW_TERMINAL, f"{label(n)} was restored") for n in moved if started]

    def outdate(self) -> None:
        """A terminal is new, so the snapshot is of another request. Only its hubs still count."""
        if self.past:
            self.past = dataclasses.replace(self.past, fresh=True, rolling={})

    def misses_a_hub(self) -> bool:
        hubs = self.past.hubs if self.past else {}
        return any(name in self._fleet.robots and not self._fleet.is_live(name) for name in hubs)

    def hold_drivers(self) -> None:
        """Nobody guards the limits while a restarted planner waits, so its drivers wait too."""
        settings = self._overrides.in_force
        if self.past is None or not settings.is_limited:
            return
        for name, place in self.past.hubs.items():
            if name not in self.past.driving or name in self._held:
                continue
            if settings.goal_tolerance < self._trip(name, place) < math.inf:
                self._held.add(name)
                self._dispatcher.halt(name)

    def take_over(self, stopped: bool) -> bool:
        """Take over the old hubs. True if their plan goes on, and needs a repair at most."""
        past, dispatcher, settings = self.past, self._dispatcher, self._overrides.in_force
        if past is None:
            return False
        for name, at in past.whereabouts.items() if settings.over_bridge else ():
            self._situation.contacts.remember(name, at)
        for name, at in past.rolling.items():
            if self._fleet.is_live(name) or name in self._fleet.unreachable:
                dispatcher.budget.charge(name, math.dist(self._fleet.track(name).position, at))
        hubs = []
        for name, place in past.hubs.items():
            trip = self._trip(name, place)
            if name not in past.driving or trip <= settings.goal_tolerance:
                hubs.append(Hub(name, place, 0.0))
            elif trip < math.inf and trip <= dispatcher.budget.left(name, settings):
                hubs.append(Hub(name, place, trip))
        dispatcher.take_over(past.hubs, past.topology, [h.robot for h in hubs if not h.travel])
        if stopped:
            dispatcher.halt_drivers()
        elif not past.fresh:
            dispatcher.assign(hubs, past.topology, settings)
        return not (stopped or past.fresh)

    def _restore_terminal(self, past: Snapshot, name: str) -> bool:
        """Take the old position, unless a parameter, a request or a message is newer.

        True if that moves the terminal.
        """
        terminals = self._terminals
        unchanged = self._situation.settings.terminals.get(name) == past.configured.get(name)
        replayed = name in past.overruled and terminals.messages.get(name) == past.overruled[name]
        newer = (name in terminals.heard() and not replayed) or (
            self.commanded and name in terminals.overruled
        )
        if (name in terminals and (newer or not unchanged)) or not self._may_serve(name):
            return False
        # A target has gone if its parameter has, unless it is the only one.
        alone = name == SOURCE or (name == TARGET and terminals.targets == (TARGET,))
        if name in terminals.dismissed or not (unchanged or alone):
            return False
        moved = terminals.positions().get(name) != past.ends[name]
        terminals.place(name, past.ends[name])
        if name in past.overruled:
            terminals.overruled[name] = past.overruled[name]
        return moved

    def _restore_dismissal(self, past: Snapshot, name: str) -> None:
        """A target stays away, unless a parameter, a request or a message is newer."""
        terminals, last = self._terminals, past.dismissed[name]
        unchanged = self._situation.settings.terminals.get(name) == past.configured.get(name)
        if (
            unchanged
            and terminals.messages.get(name, last) == last
            and name not in terminals.overruled
        ):
            self._situation.dismiss(name)
            terminals.dismissed[name] = last

    def _may_serve(self, name: str) -> bool:
        return not self._situation.is_left_out(name) and name not in self._fleet.robots

    def _trip(self, name: str, place: Point) -> float:
        pose = self._fleet.pose(name)
        return math.dist(pose.position, place) if pose else math.inf


def _of_this_fleet(snapshot: Snapshot, ours: FleetIdentity) -> Snapshot:
    ours.check(snapshot.fleet)
    if snapshot.fleet.robots:
        return snapshot
    # Version 1 before its first plan may be anybody's. A stop is safe to take, and no more.
    return dataclasses.replace(snapshot, ends={}, overruled={}, missed={}, overrides={}, fresh=True)


def _without_places(snapshot: Snapshot) -> Snapshot:
    """A stop, the travel spent and who is off duty hold wherever the frame's origin is."""
    places: dict[str, Any] = {
        name: {} for name in ("ends", "overruled", "missed", "hubs", "rolling", "whereabouts")
    }
    return dataclasses.replace(snapshot, **places, links=(), fresh=True)
