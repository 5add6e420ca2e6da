"""The robot's side: follow the planner while it is heard, and act safely when it is not."""

import math
import secrets
from dataclasses import dataclass, field
from typing import NamedTuple

from bridge_planner.failsafe.protocol import Action, HubOrder, HubState, Mode
from bridge_planner.failsafe.settings import FailsafeSettings
from bridge_planner.failsafe.trail import Trail
from bridge_planner.geometry import MAX_COORDINATE, Point, Pose
from bridge_planner.mission.orders import Go, Halt, Order, Outcome, Report

BACK_UP_MARGIN = 1.0
"""The last contact was at the edge of range, so a robot backs up this many metres further."""

SAME_SPOT = 3.0
"""A robot that has backed up twice from places this close gives up an order that leads there."""

BLIND_TIME = 3.0
"""Seconds for which a robot may drive without knowing its position."""

_BRAKING_TIME = 0.3
_COASTING_TIME = 1.0
_TRAVEL_ERROR = 0.1  # between the planner's count and the robot's
_NEAR = 0.5


class Mark(NamedTuple):
    """When and where a token was sent, and what the robot had driven by then."""

    time: float
    position: Point | None
    driven: float


@dataclass
class Task:
    """The planner's newest order, and what has come of it."""

    order: HubOrder = field(default_factory=HubOrder)
    outcome: Outcome | None = None
    detail: str = ""

    @property
    def unfinished(self) -> bool:
        return self.order.action is Action.GO and self.outcome in (None, Outcome.ACCEPTED)


@dataclass
class Outage:
    """One spell out of contact.

    Attributes:
        strayed: The robot drove out of contact, and has not yet begun to back up.
        way: The corners that it has yet to pass on its way back.
    """

    since: float
    strayed: bool
    retreated: bool = False
    way: list[Point] = field(default_factory=list)


class Failsafe:
    """Stands between the planner and a robot's navigation. Time is passed in, from a steady clock.

    It ends only goals of its own, unless the planner orders a halt.
    """

    def __init__(self, robot: str, frame: str, settings: FailsafeSettings) -> None:
        self.settings = settings
        self._robot, self._frame = robot, frame
        self._trail = Trail()
        self._tokens: dict[int, Mark] = {}
        self._contact: Mark | None = None
        self._outage: Outage | None = None
        self._turned_back_at: Point | None = None
        self._dead_spot: Point | None = None
        self._task = Task()
        self._complaint = ""
        self._stopped_by: int | None = None
        self._exiting = False
        self._may_drive_to = math.inf
        self._detour = 0.0
        self._goal: Go | None = None
        self._serial = 0
        self._set_off = Mark(0.0, None, 0.0)
        self._driving_at = -math.inf
        self._due: Order | None = None

    @property
    def mode(self) -> Mode:
        if self._goal is not None:
            return Mode.BACKING_UP if self._outage else Mode.DRIVING
        if self._stopped_by is not None:
            return Mode.STOPPED
        return Mode.WAITING if self._outage and self._task.unfinished else Mode.STANDING

    def in_contact(self, now: float) -> bool:
        return self._contact is not None and self._is_recent(self._contact, now)

    def see(self, position: Point, now: float) -> None:
        if all(abs(value) <= MAX_COORDINATE for value in position):
            self._trail.add(position, now, driving=now - self._driving_at <= _COASTING_TIME)

    def state(self, now: float, *, at_rest: bool) -> HubState:
        """The next heartbeat. `at_rest`: the navigation has confirmed the last halt."""
        token, task = secrets.randbits(64), self._task
        self._tokens = {t: mark for t, mark in self._tokens.items() if self._is_recent(mark, now)}
        self._tokens[token] = self._mark(now)
        return HubState(
            token=token,
            mode=self.mode,
            in_contact=self.in_contact(now),
            planner=task.order.planner,
            number=task.order.number,
            outcome=task.outcome,
            halted=task.order.action is Action.HALT and at_rest and not (self._due or self._goal),
            detail=self._complaint or task.detail,
            detour=self._detour + (self._unseen() if self._outage else 0.0),
        )

    def hear(self, order: HubOrder, now: float) -> None:
        """Take the planner's answer, unless it is late, overtaken, or from a second planner."""
        mark, held = self._tokens.get(order.token), self._task.order
        if self._exiting or mark is None or not self._is_recent(mark, now):
            return
        if order.planner != held.planner and self.in_contact(now):
            return
        if order.planner == held.planner and order.number < held.number:
            return
        if order.frame != self._frame:
            self._complaint = f"its global_frame is '{self._frame}', not '{order.frame}'"
            return
        self._complaint = ""
        if self._outage:
            self._detour += self._unseen()
            self._outage = None
            self._halt()
        self._contact = mark
        self._may_drive_to = mark.driven + order.travel_left
        if order.stopped:
            self._stopped_by = order.planner
        elif order.action is Action.GO or order.planner == self._stopped_by:
            self._stopped_by = None
        if (order.planner, order.number) != (held.planner, held.number):
            self._begin(order, now)
        if self._dead_spot and self._task.unfinished:
            self._refuse_the_way_to(self._dead_spot)

    def report(self, report: Report) -> None:
        """Take the navigation's word on a goal from `step`."""
        if self._goal is None or report.serial != self._goal.serial:
            return
        if report.outcome is not Outcome.ACCEPTED:
            self._goal = None
        if self._outage is None:
            self._task.outcome, self._task.detail = report.outcome, report.detail
        elif report.outcome is Outcome.SUCCEEDED:
            del self._outage.way[:1]
        elif report.outcome is not Outcome.ACCEPTED:
            # The way is blocked, or somebody has taken the robot over.
            self._outage.way.clear()

    def step(self, now: float) -> Order | None:
        """The order for the robot's navigation, if there is a new one."""
        if self._contact is not None and self._outage is None and not self.in_contact(now):
            self._lose_contact(now)
        if self._stopped_by is not None:
            self._halt()
        elif self._outage:
            self._act_alone(self._outage, now)
        elif self._task.unfinished and self._goal is None:
            self._drive(self._task.order.goal, now)
        if self._goal is not None:
            self._driving_at = now
            if reason := self._must_stop(self._goal.goal.position, now):
                self._give_up(reason)
        due, self._due = self._due, None
        return due

    def shut_down(self) -> None:
        """Stop for good. The next `step` gives the halt, if one is needed."""
        self._stopped_by, self._exiting = self._task.order.planner, True

    def _begin(self, order: HubOrder, now: float) -> None:
        self._task = Task(order)
        if order.action is Action.GO and self._stopped_by is None:
            self._drive(order.goal, now)
        else:
            self._halt(always=order.action is Action.HALT)

    def _lose_contact(self, now: float) -> None:
        assert self._contact is not None
        here, task = self._trail.position, self._task
        # Some robots never report an arrival, so their position must tell.
        near = here is not None and math.dist(here, task.order.goal.position) < _NEAR
        arrived = task.outcome is Outcome.SUCCEEDED or (self._goal is not None and near)
        moved_unheard = self._trail.driven - self._contact.driven > _NEAR
        self._outage = Outage(now, strayed=moved_unheard if arrived else self._goal is not None)
        self._halt()

    def _refuse_the_way_to(self, spot: Point) -> None:
        """Only the first goal after backing up is judged, since a relay may yet cover the spot."""
        self._dead_spot = None
        goal, here = self._task.order.goal.position, self._trail.position or spot
        if math.dist(goal, spot) < math.dist(goal, here):
            self._give_up("it loses contact on the way there, and has backed up")

    def _act_alone(self, outage: Outage, now: float) -> None:
        def has_waited(seconds: float | None) -> bool:
            return seconds is not None and now - outage.since >= seconds

        if not outage.retreated and has_waited(self.settings.retreat_after):
            outage.retreated = True
            self._turn_back(outage, self._trail.way_back())
        elif outage.strayed and has_waited(self.settings.back_up_after):
            self._turn_back(outage, self._way_to_contact())
        here = self._trail.position
        while here and len(outage.way) > 1 and math.dist(here, outage.way[0]) < _NEAR:
            del outage.way[0]
        if here and outage.way and not (self._goal and self._goal.goal.position == outage.way[0]):
            x, y = outage.way[0]
            self._drive(Pose(x, y, math.atan2(y - here[1], x - here[0])), now)

    def _turn_back(self, outage: Outage, way: list[Point]) -> None:
        outage.strayed = False
        here = self._trail.position
        if here and any(math.dist(here, corner) > _NEAR for corner in way):
            outage.way = way
            if self._turned_back_at and math.dist(here, self._turned_back_at) < SAME_SPOT:
                self._dead_spot = here
            self._turned_back_at = here
            if self._task.outcome is Outcome.SUCCEEDED:
                self._task.outcome = Outcome.ACCEPTED

    def _way_to_contact(self) -> list[Point]:
        """It ends no further back than where the robot set off, since it had contact there."""
        assert self._contact is not None
        heard_at, start = self._contact.position or self._set_off.position, self._set_off.position
        if heard_at is None:
            return []
        room = self._trail.between(start, heard_at) if start else math.inf
        return self._trail.way_back(heard_at, min(BACK_UP_MARGIN, room))

    def _must_stop(self, goal: Point, now: float) -> str:
        trail = self._trail
        if now - max(trail.seen_at, self._set_off.time) > BLIND_TIME:
            return "hub_node does not get its position"
        left = self._may_drive_to - trail.driven
        arrives = trail.position and math.dist(trail.position, goal) <= left + _TRAVEL_ERROR
        if not (arrives or left > trail.speed * _BRAKING_TIME):
            return "it has reached its travel limit"
        return ""

    def _give_up(self, reason: str) -> None:
        self._halt()
        if self._outage:
            self._outage.way.clear()
        else:
            self._task.outcome, self._task.detail = Outcome.ABORTED, reason

    def _drive(self, goal: Pose, now: float) -> None:
        if self._goal is None:
            self._set_off = self._mark(now)
        self._serial += 1
        self._due = self._goal = Go(self._robot, goal, self._serial)

    def _halt(self, *, always: bool = False) -> None:
        if self._goal is not None or always:
            self._due, self._goal = Halt(self._robot, inherited=True), None

    def _unseen(self) -> float:
        """What the robot has driven since the last contact, beyond the straight line from there."""
        assert self._contact is not None
        then, here = self._contact.position, self._trail.position
        straight = math.dist(then, here) if then and here else 0.0
        return max(0.0, self._trail.driven - self._contact.driven - straight)

    def _mark(self, now: float) -> Mark:
        return Mark(now, self._trail.position, self._trail.driven)

    def _is_recent(self, mark: Mark, now: float) -> bool:
        return now - mark.time <= self.settings.contact_timeout
