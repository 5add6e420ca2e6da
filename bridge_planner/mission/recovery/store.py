"""The monitor's part in a restart: keep the planner's snapshot, and agree with it on the ends."""

import dataclasses
import math

from bridge_planner.geometry import Point
from bridge_planner.mission.recovery.snapshot import CREEP, Snapshot
from bridge_planner.mission.situation import Situation


class SnapshotStore:
    def __init__(self, monitor: Situation) -> None:
        self._monitor = monitor
        self._kept: Snapshot | None = None
        self._text = ""
        self._obeyed: dict[str, tuple[Point | None, Point]] = {}
        self._dismissed: set[str] = set()

    def take(self, text: str) -> None:
        """Take the planner's newest snapshot. Raises BadInput if it is unreadable or foreign."""
        if text in ("", self._text):
            return
        new = Snapshot.decode(text)
        self._monitor.identity.check(new.fleet)
        # A planner that has not yet been told of a stop must not erase it.
        if self._kept is None or new.informed or new.author == self._kept.author:
            self._kept, self._text = new, text
            self._obeyed = {n: last for n, last in self._obeyed.items() if n in new.overruled}

    def follow_commands(self) -> None:
        """Move an end that a request has moved, unless a newer message has come since."""
        if self._kept is None:
            return
        for name, message in self._kept.overruled.items():
            command, own = (
                (message, self._kept.ends[name]),
                self._monitor.terminals.messages.get(name),
            )
            if message in (own, None) and self._obeyed.get(name) != command:
                self._obeyed[name] = command
                if own is not None:  # else the plan gives this end
                    self._monitor.command_end(name, command[1])
        self._follow_dismissals(self._kept)

    def _follow_dismissals(self, kept: Snapshot) -> None:
        """Drop a target that the planner has dropped, for as long as its snapshot says so."""
        monitor = self._monitor
        for name, last in kept.dismissed.items():
            if name in monitor.terminals and monitor.terminals.messages.get(name, last) == last:
                monitor.dismiss(name)
                self._dismissed.add(name)
        for name in self._dismissed - kept.dismissed.keys():
            self._dismissed.remove(name)
            if name in kept.ends and name not in monitor.terminals:
                monitor.command_end(name, kept.ends[name])

    @property
    def has_other_datum(self) -> bool:
        """Whether the planner's datum is not the monitor's."""
        return self._kept is not None and self._kept.has_other_datum(self._monitor.datum)

    @property
    def memory(self) -> str:
        """The snapshot, with the ends that were published while its planner did not listen."""
        if self._kept is None:
            return ""
        if self.has_other_datum:
            return self._text
        known, slack = self._kept.ends, CREEP * self._monitor.settings.end_jump
        missed = {
            name: at
            for name, at in self._monitor.terminals.heard().items()
            if name not in known or math.dist(at, known[name]) > slack
        }
        return dataclasses.replace(self._kept, missed=missed).encode() if missed else self._text
