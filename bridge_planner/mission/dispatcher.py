"""The robots under orders: who drives, who stands, who has failed, and what each is told."""

import dataclasses
import math
from collections.abc import Iterable
from typing import NamedTuple

from bridge_planner.geometry import Point, Pose
from bridge_planner.mission.assignment import Duty, Progress
from bridge_planner.mission.orders import Go, Halt, Order
from bridge_planner.mission.replanning.clearance import STILL, clearance
from bridge_planner.mission.replanning.request import Member
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.tracking.budget import Budget
from bridge_planner.mission.tracking.fleet import Fleet, RobotState
from bridge_planner.plan import Hub
from bridge_planner.radio.graph import off_segment

OVERDUE = 0.75
"""A robot that is silent for this share of pose_timeout gets no new goal."""

_EXHAUSTED = "was stopped at a travel limit"


class Fault(NamedTuple):
    detail: str
    until: float
    strikes: int


class Crew:
    """Carries plans out. It decides nothing about bridges.

    Attributes:
        duties: The hubs, from source to target.
        strength: How many there were when they were last assigned.
        inherited: The robots that an earlier planner left driving.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.duties: dict[str, Duty] = {}
        self.strength = 0
        self.inherited: set[str] = set()
        self.faults: dict[str, Fault] = {}
        self.budget = Budget(fleet)
        self._fleet = fleet
        self._orders: dict[str, Order] = {}
        self._sent: set[str] = set()
        self._serial = 0

    def goals(self) -> dict[str, Point]:
        return {name: duty.place for name, duty in self.duties.items() if duty.trip}

    def restless(self) -> list[str]:
        """The robots that may be moving, or still work on a goal, or have an order waiting."""
        busy = [name for name, duty in self.duties.items() if duty.busy]
        names = dict.fromkeys([*self.budget.rolling, *busy, *self._orders, *sorted(self.inherited)])
        return [name for name in names if name in self._fleet.robots]

    def take_orders(self) -> list[Order]:
        orders, self._orders = self._orders, {}
        return list(orders.values())

    def assign(self, hubs: Iterable[Hub], settings: MissionSettings, near: float = 0.0) -> None:
        """Make these the hubs. Only a changed goal is sent; whoever leaves is halted.

        A standing hub that is as `near` to its new place as that gets no goal either.
        """
        self.duties = {hub.robot: self._duty(hub, settings, near) for hub in hubs}
        self.strength = len(self.duties)
        self._halt_the_rest()

    def take_over(self, hubs: Iterable[Hub]) -> None:
        """Take on hubs that an earlier planner sent, without an order."""
        self.duties = {hub.robot: Duty(hub) for hub in hubs}
        self._sent.update(self.duties)

    def halt_drivers(self) -> None:
        self.duties = {name: duty for name, duty in self.duties.items() if not duty.trip}
        self._halt_the_rest()

    def halt(self, name: str, last_seen: Pose | None = None) -> None:
        self._sent.discard(name)
        waiting = self._orders.get(name)
        if not isinstance(waiting, Halt):
            self._orders[name] = Halt(name, name in self.inherited, last_seen)
        self.inherited.discard(name)
        if name in self.duties:
            self.duties[name].busy = False

    def review(self, settings: MissionSettings) -> list[str]:
        """Catch up with the poses. Returns what has newly happened that calls for a repair."""
        self.budget.update(self.goals(), settings)
        events = []
        for name, duty in list(self.duties.items()):
            if event := self._review(name, duty, settings):
                events.append(f"{name} {event}")
        for name in self.budget.must_stop(self.goals(), settings):
            self.budget.exhausted.add(name)
            if not self._end_drive(name, settings):
                events.append(f"{name} {_EXHAUSTED}")
        return events

    def blame(self, name: str, detail: str, settings: MissionSettings) -> None:
        strikes = self.faults[name].strikes + 1 if name in self.faults else 1
        rest = settings.retry_after * 2 ** min(strikes - 1, 5)
        self.faults[name] = Fault(detail, self._fleet.time + rest, strikes)

    def is_fixed(self, name: str) -> bool:
        """Whether a robot must not be sent anywhere just now."""
        return name in self.budget.exhausted or self._is_faulty(name)

    def members(self, settings: MissionSettings, ends: tuple[Point, Point]) -> tuple[Member, ...]:
        """The live robots for a job, hubs first."""
        live, wrecks = self._fleet.live(), self._fleet.wrecks()
        members = []
        for name in {**self.duties, **live}:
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
                Member(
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

    def recharged(self, member: Member, settings: MissionSettings) -> Member:
        """A member as it would be for a new request."""
        faulty = self._is_faulty(member.name)
        fixed = faulty if member.name in self.budget.exhausted else member.fixed
        left = settings.limit(member.name)
        return dataclasses.replace(member, left=left, fixed=fixed, relay=faulty, spent=0.0)

    def state(self, name: str) -> RobotState:
        duty = self.duties.get(name)
        if not self._fleet.is_live(name):
            return self._fleet.state(name)
        if duty and duty.trip:
            return RobotState(name, "driving", "drives to ({:.2f}, {:.2f})".format(*duty.place))
        serves = "; its radio serves where it stands" if duty else ""
        if self._is_faulty(name):
            return RobotState(name, "faulty", self.faults[name].detail + serves)
        if duty:
            return RobotState(name, "standing", "stands as a hub")
        if name in self.budget.exhausted:
            return RobotState(name, "spent", _EXHAUSTED)
        past = f"; it {self.faults[name].detail} before" if name in self.faults else ""
        return RobotState(name, "spare", "is not needed" + past)

    def _is_faulty(self, name: str) -> bool:
        return name in self.faults and self._fleet.time < self.faults[name].until

    def _duty(self, hub: Hub, settings: MissionSettings, near: float) -> Duty:
        name, old = hub.robot, self.duties.get(hub.robot)
        same = old is not None and math.dist(old.place, hub.position) <= STILL
        if old and same and (old.trip or self._in_place(name, settings)):
            return old
        trip = old.trip if old else None
        if not trip and (hub.travel <= STILL or hub.travel <= self._fleet.track(name).blur):
            return Duty(hub)
        start = self._fleet.track(name).position
        if old and not trip and math.dist(start, hub.position) < near:
            return Duty(hub)
        progress = Progress(hub, self._fleet.track(name), self._fleet.time)
        if trip:  # or a robot that is stuck would be excused by each new goal
            progress.made_at = trip.made_at
        x, y = hub.position
        behind = hub.route[-2] if len(hub.route) > 1 else start
        self._serial += 1
        heading = math.atan2(y - behind[1], x - behind[0])  # as it arrives, so it need not turn
        self._orders[name] = Go(name, Pose(x, y, heading), self._serial)
        self._sent.add(name)
        self.budget.start(name, start, hub.position)
        return Duty(hub, progress, self._serial)

    def _in_place(self, name: str, settings: MissionSettings) -> bool:
        if not self._fleet.is_live(name):
            return True
        track = self._fleet.track(name)
        off = math.dist(track.position, self.duties[name].place)
        return off <= settings.goal_tolerance + track.blur

    def _halt_the_rest(self) -> None:
        for name in sorted(self._sent - self.duties.keys()):
            self.halt(name)

    def _review(self, name: str, duty: Duty, settings: MissionSettings) -> str:
        if not self._fleet.is_live(name):
            if duty.trip:
                del self.duties[name]
                self.halt(name)
                self.budget.lose(name, duty.place, settings)
            news, duty.missed = not duty.missed, True
            return self._fleet.state(name).detail if news else ""
        duty.missed = False
        track = self._fleet.track(name)
        if not duty.trip:
            off = math.dist(track.position, duty.place) - track.blur
            if off <= settings.push_distance:
                return ""
            del self.duties[name]
            return "was pushed away from its place"
        heard_at = self._fleet.time - self._fleet.silence(name)
        failure = duty.drive(track, heard_at, self.budget.rolling[name].moved_at, settings)
        if failure:
            self.blame(name, failure, settings)
            self._end_drive(name, settings)
        elif not duty.trip:
            self.budget.rolling[name].arrived = True
            self.inherited.discard(name)
            if not duty.balked:
                self.faults.pop(name, None)
        return failure

    def _end_drive(self, name: str, settings: MissionSettings) -> bool:
        """Halt a hub. Close to its goal it stays a hub. True if it has as good as arrived."""
        self.halt(name)
        at, duty = self._fleet.track(name).position, self.duties[name]
        off = math.dist(at, duty.place)
        if off > settings.push_distance:
            del self.duties[name]
        else:
            duty.stand(None if off <= settings.goal_tolerance else at)
        return off <= settings.goal_tolerance

    def _kept(self, name: str, wrecks: list[Point], settings: MissionSettings) -> Hub | None:
        """The task that a robot would keep, with the travel that is still ahead of it."""
        if name not in self.duties:
            return None
        duty, track = self.duties[name], self._fleet.track(name)
        off = math.dist(track.position, duty.place)
        if not duty.trip:
            return Hub(name, duty.place if self._in_place(name, settings) else track.position, 0.0)
        if any(math.dist(duty.place, wreck) < clearance(settings) - STILL for wreck in wrecks):
            return None
        return dataclasses.replace(duty.hub, travel=max(off, duty.ahead(track.position), STILL))
