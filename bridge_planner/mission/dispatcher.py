"""The robots under orders: who drives, who stands, who has failed, and what each is told."""

import dataclasses
import math
from collections.abc import Iterable
from typing import NamedTuple

from bridge_planner.geometry import Point, Pose
from bridge_planner.mission.assignment import Assignment, ProgressChecker
from bridge_planner.mission.orders import Go, Halt, Order
from bridge_planner.mission.replanning.clearance import STILL, clearance
from bridge_planner.mission.replanning.request import Candidate
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.tracking.budget import Budget
from bridge_planner.mission.tracking.fleet import FleetTracker, RobotState
from bridge_planner.plan import Hub
from bridge_planner.radio.graph import off_segment

OVERDUE = 0.75
"""A robot that is silent for this share of pose_timeout gets no new goal."""

_EXHAUSTED = "was stopped at a travel limit"


class Failure(NamedTuple):
    detail: str
    until: float
    strikes: int


class Dispatcher:
    """Carries plans out. It decides nothing about bridges.

    Attributes:
        assignments: The hubs, from source to target.
        strength: How many there were when they were last assigned.
        inherited: The robots that an earlier planner left driving.
    """

    def __init__(self, fleet: FleetTracker) -> None:
        self.assignments: dict[str, Assignment] = {}
        self.strength = 0
        self.inherited: set[str] = set()
        self.faults: dict[str, Failure] = {}
        self.budget = Budget(fleet)
        self._fleet = fleet
        self._orders: dict[str, Order] = {}
        self._sent: set[str] = set()
        self._serial = 0

    def goals(self) -> dict[str, Point]:
        return {
            name: assignment.place
            for name, assignment in self.assignments.items()
            if assignment.trip
        }

    def restless(self) -> list[str]:
        """The robots that may be moving, or still work on a goal, or have an order waiting."""
        busy = [name for name, assignment in self.assignments.items() if assignment.busy]
        names = dict.fromkeys([*self.budget.rolling, *busy, *self._orders, *sorted(self.inherited)])
        return [name for name in names if name in self._fleet.robots]

    def take_orders(self) -> list[Order]:
        orders, self._orders = self._orders, {}
        return list(orders.values())

    def assign(self, hubs: Iterable[Hub], settings: MissionSettings, near: float = 0.0) -> None:
        """Make these the hubs. Only a changed goal is sent; whoever leaves is halted.

        A standing hub that is as `near` to its new place as that gets no goal either.
        """
        self.assignments = {hub.robot: self._assignment(hub, settings, near) for hub in hubs}
        self.strength = len(self.assignments)
        self._halt_the_rest()

    def take_over(self, hubs: Iterable[Hub]) -> None:
        """Take on hubs that an earlier planner sent, without an order."""
        self.assignments = {hub.robot: Assignment(hub) for hub in hubs}
        self._sent.update(self.assignments)

    def halt_drivers(self) -> None:
        self.assignments = {
            name: assignment for name, assignment in self.assignments.items() if not assignment.trip
        }
        self._halt_the_rest()

    def halt(self, name: str, last_seen: Pose | None = None) -> None:
        self._sent.discard(name)
        waiting = self._orders.get(name)
        if not isinstance(waiting, Halt):
            self._orders[name] = Halt(name, name in self.inherited, last_seen)
        self.inherited.discard(name)
        if name in self.assignments:
            self.assignments[name].busy = False

    def review(self, settings: MissionSettings) -> list[str]:
        """Catch up with the poses. Returns what has newly happened that calls for a repair."""
        self.budget.update(self.goals(), settings)
        events = []
        for name, assignment in list(self.assignments.items()):
            if event := self._review(name, assignment, settings):
                events.append(f"{name} {event}")
        for name in self.budget.must_stop(self.goals(), settings):
            self.budget.exhausted.add(name)
            if not self._end_drive(name, settings):
                events.append(f"{name} {_EXHAUSTED}")
        return events

    def blame(self, name: str, detail: str, settings: MissionSettings) -> None:
        strikes = self.faults[name].strikes + 1 if name in self.faults else 1
        rest = settings.retry_after * 2 ** min(strikes - 1, 5)
        self.faults[name] = Failure(detail, self._fleet.time + rest, strikes)

    def is_fixed(self, name: str) -> bool:
        """Whether a robot must not be sent anywhere just now."""
        return name in self.budget.exhausted or self._is_faulty(name)

    def members(
        self, settings: MissionSettings, ends: tuple[Point, Point]
    ) -> tuple[Candidate, ...]:
        """The live robots for a job, hubs first."""
        live, wrecks = self._fleet.live(), self._fleet.wrecks()
        members = []
        for name in {**self.assignments, **live}:
            if name not in live:
                continue
            track, hub = self._fleet.track(name), self._kept(name, wrecks, settings)
            left = max(0.0, self.budget.left(name, settings) - 2 * track.noise)
            spent = self.budget.spent(name)
            overdue = self._fleet.silence(name) > OVERDUE * settings.pose_timeout
            way_back = off_segment(live[name], *ends) + settings.goal_tolerance
            stranded = spent > 0 and left < way_back
            fixed = self.is_fixed(name)
            members.append(
                Candidate(
                    name,
                    live[name],
                    track.blur,
                    left,
                    hub,
                    fixed=fixed or overdue,
                    relay=not overdue and (fixed or stranded or name in self.faults),
                    doubtful=name in self.faults and not fixed and hub is None,
                    spent=spent and spent + 2 * track.noise,
                )
            )
        return tuple(members)

    def recharged(self, member: Candidate, settings: MissionSettings) -> Candidate:
        """A member as it would be for a new request."""
        faulty = self._is_faulty(member.name)
        fixed = faulty if member.name in self.budget.exhausted else member.fixed
        left = settings.limit(member.name)
        return dataclasses.replace(member, left=left, fixed=fixed, relay=faulty, spent=0.0)

    def state(self, name: str) -> RobotState:
        assignment = self.assignments.get(name)
        if not self._fleet.is_live(name):
            return self._fleet.state(name)
        if assignment and assignment.trip:
            return RobotState(
                name, "driving", "drives to ({:.2f}, {:.2f})".format(*assignment.place)
            )
        serves = "; its radio serves where it stands" if assignment else ""
        if self._is_faulty(name):
            return RobotState(name, "faulty", self.faults[name].detail + serves)
        if assignment:
            return RobotState(name, "standing", "stands as a hub")
        if name in self.budget.exhausted:
            return RobotState(name, "spent", _EXHAUSTED)
        past = f"; it {self.faults[name].detail} before" if name in self.faults else ""
        return RobotState(name, "spare", "is not needed" + past)

    def _is_faulty(self, name: str) -> bool:
        return name in self.faults and self._fleet.time < self.faults[name].until

    def _assignment(self, hub: Hub, settings: MissionSettings, near: float) -> Assignment:
        name, old = hub.robot, self.assignments.get(hub.robot)
        same = old is not None and math.dist(old.place, hub.position) <= STILL
        if old and same and (old.trip or self._in_place(name, settings)):
            return old
        trip = old.trip if old else None
        if not trip and (hub.travel <= STILL or hub.travel <= self._fleet.track(name).blur):
            return Assignment(hub)
        start = self._fleet.track(name).position
        if old and not trip and math.dist(start, hub.position) < near:
            return Assignment(hub)
        progress = ProgressChecker(hub, self._fleet.track(name), self._fleet.time)
        if trip:  # or a robot that is stuck would be excused by each new goal
            progress.made_at = trip.made_at
        x, y = hub.position
        behind = hub.route[-2] if len(hub.route) > 1 else start
        self._serial += 1
        heading = math.atan2(y - behind[1], x - behind[0])  # as it arrives, so it need not turn
        self._orders[name] = Go(name, Pose(x, y, heading), self._serial)
        self._sent.add(name)
        self.budget.start(name, start, hub.position)
        return Assignment(hub, progress, self._serial)

    def _in_place(self, name: str, settings: MissionSettings) -> bool:
        if not self._fleet.is_live(name):
            return True
        track = self._fleet.track(name)
        off = math.dist(track.position, self.assignments[name].place)
        return off <= settings.goal_tolerance + track.blur

    def _halt_the_rest(self) -> None:
        for name in sorted(self._sent - self.assignments.keys()):
            self.halt(name)

    def _review(self, name: str, assignment: Assignment, settings: MissionSettings) -> str:
        if not self._fleet.is_live(name):
            if assignment.trip:
                del self.assignments[name]
                self.halt(name)
                self.budget.lose(name, assignment.place, settings)
            news, assignment.missed = not assignment.missed, True
            return self._fleet.state(name).detail if news else ""
        assignment.missed = False
        track = self._fleet.track(name)
        if not assignment.trip:
            off = math.dist(track.position, assignment.place) - track.blur
            if off <= settings.push_distance:
                return ""
            del self.assignments[name]
            return "was pushed away from its place"
        heard_at = self._fleet.time - self._fleet.silence(name)
        failure = assignment.drive(track, heard_at, self.budget.rolling[name].moved_at, settings)
        if failure:
            self.blame(name, failure, settings)
            self._end_drive(name, settings)
        elif not assignment.trip:
            self.budget.rolling[name].arrived = True
            self.inherited.discard(name)
            if not assignment.balked:
                self.faults.pop(name, None)
        return failure

    def _end_drive(self, name: str, settings: MissionSettings) -> bool:
        """Halt a hub. Close to its goal it stays a hub. True if it has as good as arrived."""
        self.halt(name)
        at, assignment = self._fleet.track(name).position, self.assignments[name]
        off = math.dist(at, assignment.place)
        if off > settings.push_distance:
            del self.assignments[name]
        else:
            assignment.stand(None if off <= settings.goal_tolerance else at)
        return off <= settings.goal_tolerance

    def _kept(self, name: str, wrecks: list[Point], settings: MissionSettings) -> Hub | None:
        """The task that a robot would keep, with the travel that is still ahead of it."""
        if name not in self.assignments:
            return None
        assignment, track = self.assignments[name], self._fleet.track(name)
        off = math.dist(track.position, assignment.place)
        if not assignment.trip:
            return Hub(
                name, assignment.place if self._in_place(name, settings) else track.position, 0.0
            )
        if any(
            math.dist(assignment.place, wreck) < clearance(settings) - STILL for wreck in wrecks
        ):
            return None
        return dataclasses.replace(
            assignment.hub, travel=max(off, assignment.ahead(track.position), STILL)
        )
