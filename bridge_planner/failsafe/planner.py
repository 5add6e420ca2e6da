"""The planner's side: get the newest order through to one robot's hub_node."""

import dataclasses
import math

from bridge_planner.failsafe.protocol import Action, HubOrder, HubState
from bridge_planner.mission.orders import Delivery, Go, Halt, Order, Outcome, Report

PATIENCE = 3.0
"""Seconds for which a robot's poses may come while its hub_node does not answer."""


class HubSender:
    """Time is passed in, from a steady clock.

    Attributes:
        in_charge: Orders go through the hub_node. That begins when it is first in contact. It
            outlasts a cut, and ends only if the robot is heard while its hub_node is not.
        order: The order that has not ended yet.
    """

    def __init__(self, planner: int, frame: str) -> None:
        self.in_charge = False
        self.order: Order | None = None
        self.halt_delivery = Delivery.WAITING
        self._message = HubOrder(planner=planner, frame=frame)
        self._state: HubState | None = None
        self._due = False
        self._reported: Outcome | None = None
        self._missed = 0.0
        self._polled_at = math.inf

    @property
    def trouble(self) -> str:
        """Why a hub_node that has been heard is not used; empty if it is, or is just starting."""
        if self._state is None or self._missed <= PATIENCE:
            return ""
        if self._state.in_contact:
            ours = self._state.planner == self._message.planner
            return "it has fallen silent" if ours else "it follows another planner"
        return self._state.detail or "it does not hear the planner"

    def hear(self, state: HubState) -> float:
        """Returns the metres that the robot has newly driven and that no pose has shown."""
        earlier, self._state, self._due = self._state, state, True
        if state.in_contact and state.planner == self._message.planner:
            self.in_charge, self._missed = True, 0.0
        detour = state.detour - earlier.detour if earlier else 0.0
        return detour if 0 < detour < math.inf else 0.0

    def give(self, order: Order | None) -> None:
        """Replace the order."""
        self.order, self._reported, self._due = order, None, True
        changes: dict = {"number": self._message.number + 1, "action": Action.NONE}
        if isinstance(order, Go):
            changes |= {"action": Action.GO, "goal": order.goal}
        elif isinstance(order, Halt):
            changes["action"], self.halt_delivery = Action.HALT, Delivery.WAITING
        self._message = dataclasses.replace(self._message, **changes)

    def poll(self, now: float, *, robot_is_heard: bool) -> Report | None:
        """The robot's newest word on a Go. `robot_is_heard`: its poses are coming in."""
        if robot_is_heard and self._state is not None:
            # One long step is the planner's own delay, and no sign of the robot's.
            self._missed += min(max(now - self._polled_at, 0.0), PATIENCE / 10)
            self.in_charge &= self._missed <= PATIENCE
        self._polled_at = now
        order, state, message = self.order, self._state, self._message
        if state is None or (state.planner, state.number) != (message.planner, message.number):
            return None
        if isinstance(order, Halt):
            self.halt_delivery = Delivery.ACKNOWLEDGED if state.halted else Delivery.SENT
            if state.halted:
                self.give(None)
        elif isinstance(order, Go) and state.outcome not in (None, self._reported):
            assert state.outcome is not None
            self._reported = state.outcome
            if state.outcome is not Outcome.ACCEPTED:
                self.give(None)
            return Report(order.robot, order.serial, state.outcome, state.detail)
        return None

    def answer(self, travel_left: float, *, stopped: bool) -> HubOrder | None:
        """The message to send, if the robot has spoken or there is news for it."""
        if self._state is None or not (self._due or stopped != self._message.stopped):
            return None
        self._due = False
        self._message = dataclasses.replace(
            self._message, token=self._state.token, travel_left=travel_left, stopped=stopped
        )
        return self._message
