"""What a hub's long silence, or its return, means for the plan."""

import math

from bridge_planner.mission.causes import Cause, CauseKind
from bridge_planner.mission.dispatcher import Dispatcher
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.situation import Situation


class SilentHubs:
    def __init__(self, situation: Situation, dispatcher: Dispatcher) -> None:
        self._fleet, self._contacts = situation.fleet, situation.contacts
        self._dispatcher = dispatcher
        self._lost: set[str] = set()

    def watch(self) -> None:
        """Note the hubs that are lost. Call it before the dispatcher's review drops them."""
        silent = (name for name in self._dispatcher.assignments if not self._fleet.is_live(name))
        self._lost.update(name for name in silent if name not in self._fleet.unreachable)

    def is_expected(self, name: str) -> bool:
        """Whether a hub that can take no order now may soon do so, without anybody's help."""
        if self._fleet.is_live(name):
            return not self._fleet.is_prompt(name) or self._fleet.in_doubt(name)
        return self._contacts.is_awaited(name)

    def returned(self) -> Cause | None:
        """For a hub that was taken for lost, or a robot that the plan was only to reach."""
        fleet, dispatcher, plan = self._fleet, self._dispatcher, self._dispatcher.topology
        back = [name for name in sorted(self._lost) if fleet.is_trusted(name)]
        self._lost.difference_update(back)
        if back and dispatcher.goals():
            # The link to it may have failed, and then its replacement would vanish there too.
            for name in dispatcher.goals():
                dispatcher.release(name)
            return Cause(CauseKind.CONTACT, f"{back[0]} is heard again")
        last = [name for name in plan.hubs if len(plan.neighbors(name)) == 1]
        found = next(filter(fleet.is_trusted, last), None)
        return Cause(CauseKind.CONTACT, f"{found} is heard again") if found else None

    def look_for(self, name: str, waited: float, settings: MissionSettings) -> Cause | None:
        """For an unreachable hub with no link, when nothing has moved for `waited` seconds."""
        task, at = self._dispatcher.assignments.get(name), self._contacts.whereabouts(name)
        if task and (task.trip or math.dist(task.place, at) > settings.goal_tolerance):
            self._dispatcher.halt(name)
            self._dispatcher.settle(name, at)
            return Cause(CauseKind.CONTACT, f"{name} is out of contact")
        if task and waited >= settings.reconnect_time:
            self._contacts.presume_lost(name)
        return None
