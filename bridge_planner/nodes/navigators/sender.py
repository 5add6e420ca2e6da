"""Get one robot's newest order through to it: hold, send, send again, give up.

This is the protocol alone, with time passed in. A Channel does the talking.
"""

import math
from collections.abc import Callable
from typing import Protocol

from bridge_planner.geometry import Pose, wrap_angle
from bridge_planner.mission.orders import Delivery, Go, Halt, Order, Outcome, Report

ANSWER_TIME = 2.0
"""Seconds after which a goal or a cancel that should have been answered counts as lost."""

START_TIME = 5.0
"""Seconds after which a robot that never answers should be seen to move."""

BLIND_SENDS = 3
"""How often a goal is sent to a robot that never answers and does not move."""

# Less than this is not a start: a move, a turn, and a goal so near that Nav2 stays where it is.
_MOVED, _TURNED, _NEAR = 0.1, 0.2, 0.3


class Channel(Protocol):
    """One robot's means of taking goals. Nothing here blocks."""

    name: str
    addresses: tuple[str, ...]
    """The resolved names by which the robot is commanded. Two planners must share none."""

    in_flight: int
    """Goals that were sent and have not been answered yet."""

    @property
    def listening(self) -> bool:
        """A goal sent now has somebody to go to."""

    @property
    def answers(self) -> bool:
        """The robot says when it has a goal, so silence means a lost one."""

    @property
    def busy(self) -> bool:
        """The robot says that it is working on some goal."""

    @property
    def can_cancel(self) -> bool: ...

    def send(self, goal: Pose) -> None: ...

    def outcome(self) -> tuple[Outcome, str] | None:
        """The latest word on the goal that was sent last, with its detail."""

    def cancel(self) -> None:
        """Ask the robot to drop all of its goals."""

    def cancelled(self) -> bool | None:
        """Whether the last cancel was obeyed; None until it is answered."""

    def discard_goals(self) -> None:
        """See that no goal which the middleware still holds is ever delivered."""

    def discard_cancel(self) -> None:
        """The same for a cancel that has not been answered."""


class GoalSender:
    """`cut_off` is given where the bridge is the only network, and tells when the robot is silent.

    Reliable DDS keeps what it cannot deliver, and delivers it when a cut ends. So a silent robot's
    goal is discarded, and the mission sends a new one when it is heard. A cancel stays, as it may
    yet stop the robot, but only until the next goal.
    """

    def __init__(
        self,
        channel: Channel,
        pose: Callable[[], Pose | None],
        cut_off: Callable[[], bool] | None = None,
    ) -> None:
        self._channel = channel
        self._cut_off = cut_off
        self._pose = pose
        self._order: Order | None = None
        self._ordered_at = 0.0
        self._sends = 0
        self._sent_at = -math.inf
        self._sent_from: Pose | None = None
        self._reported: Outcome | None = None
        self._may_be_driving = False
        self._cancels = 0
        self._cancelled_at = -math.inf
        self._in_flight_at_cancel = 0
        self._acknowledged = False

    @property
    def addresses(self) -> tuple[str, ...]:
        return self._channel.addresses

    @property
    def halt_delivery(self) -> Delivery:
        if self.halting:
            return Delivery.WAITING
        return Delivery.ACKNOWLEDGED if self._acknowledged else Delivery.SENT

    @property
    def active(self) -> bool:
        return self._order is not None

    @property
    def halting(self) -> bool:
        return isinstance(self._order, Halt)

    def order(self, order: Order, now: float) -> None:
        self._order, self._ordered_at = order, now
        self._sends, self._cancels, self._reported, self._acknowledged = 0, 0, None, False
        self._may_be_driving |= isinstance(order, Halt) and order.inherited

    def withdraw(self) -> Order | None:
        order, self._order = self._order, None
        return order

    def poll(self, now: float, patience: float) -> Report | None:
        """Do what is due. A goal that nobody takes for `patience` seconds is given up."""
        if now - self._sent_at > max(patience, ANSWER_TIME):
            self._channel.in_flight = 0
        if self._is_cut_off():
            self._channel.discard_goals()
            if isinstance(self._order, Go):
                self._order = None
        if isinstance(self._order, Go):
            return self._go(self._order, now, patience)
        if isinstance(self._order, Halt) and self._halt(self._order, now, patience):
            self._order, self._may_be_driving = None, False
        return None

    def _is_cut_off(self) -> bool:
        return self._cut_off is not None and self._cut_off()

    def _go(self, go: Go, now: float, patience: float) -> Report | None:
        channel = self._channel
        word = channel.outcome() if self._sends else None
        if word is not None:
            return self._report(go, *word)
        if self._sends and not channel.answers:
            if self._sends < BLIND_SENDS and channel.listening and self._never_started(go, now):
                self._send(go.goal, now)
            return None
        if channel.listening and self._is_due(now):
            self._send(go.goal, now)
        elif now - self._ordered_at > patience:
            problem = "no answer on" if channel.listening else "nobody listens on"
            return self._report(go, Outcome.UNANSWERED, f"{problem} {channel.name}")
        return None

    def _is_due(self, now: float) -> bool:
        channel = self._channel
        if self._sends:
            return now - self._sent_at >= ANSWER_TIME * self._sends
        # An earlier goal's answer would pass for this one's, and a cancel that is still on its
        # way, or still being carried out, would take this goal with it.
        if channel.in_flight and channel.answers and now - self._sent_at < ANSWER_TIME:
            return False
        return now - self._cancelled_at >= ANSWER_TIME or (
            channel.cancelled() is not None and not channel.busy
        )

    def _never_started(self, go: Go, now: float) -> bool:
        here, then = self._pose(), self._sent_from
        if here is None or then is None:
            return False
        if (
            math.dist(here.position, then.position) > _MOVED
            or abs(wrap_angle(here.yaw - then.yaw)) > _TURNED
            or math.dist(here.position, go.goal.position) < _NEAR
        ):
            self._sent_from = None
            return False
        return now - self._sent_at >= START_TIME

    def _report(self, go: Go, outcome: Outcome, detail: str) -> Report | None:
        if outcome is self._reported:
            return None
        self._reported = outcome
        if outcome is not Outcome.ACCEPTED:
            self._order = None
        return Report(go.robot, go.serial, outcome, detail)

    def _halt(self, halt: Halt, now: float, patience: float) -> bool:
        """Work on a halt, and say whether it is over."""
        channel = self._channel
        obeyed = channel.cancelled() if self._cancels else None
        if channel.can_cancel and obeyed is not False:
            # A goal that was accepted after the cancel has survived it.
            overtaken = channel.in_flight < self._in_flight_at_cancel
            lost = obeyed is None and now - self._cancelled_at >= ANSWER_TIME
            if not self._cancels or overtaken or lost:
                channel.cancel()
                self._cancels += 1
                self._cancelled_at, self._in_flight_at_cancel = now, channel.in_flight
                return False
            self._acknowledged = obeyed is True and not (channel.in_flight and channel.answers)
            return self._acknowledged
        if not (self._may_be_driving or channel.busy):
            # It had no goal from here, but may have one from before a restart.
            return now - self._ordered_at > patience
        here = self._pose() or halt.last_seen
        if here is None or not channel.listening or self._is_cut_off():
            return False
        # Where a cancel is not to be had, a goal on the spot takes the old goal's place.
        self._send(here, now)
        return True

    def _send(self, goal: Pose, now: float) -> None:
        if self._cut_off:
            self._channel.discard_cancel()
        self._channel.send(goal)
        self._sends += 1
        self._sent_at, self._sent_from, self._may_be_driving = now, self._pose(), True
