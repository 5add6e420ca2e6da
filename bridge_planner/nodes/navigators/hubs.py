"""Send a robot's orders through its hub_node where it runs one, and straight to it where not."""

import secrets
import time
from collections.abc import Iterable
from functools import partial

from rclpy.node import Node
from rclpy.publisher import Publisher

from bridge_planner import msg
from bridge_planner.failsafe.planner import HubSender
from bridge_planner.failsafe.protocol import ORDER_TOPIC, STATE_TOPIC
from bridge_planner.mission.coordinator import Coordinator
from bridge_planner.mission.orders import Delivery, Go, Halt, Order, Report
from bridge_planner.mission.phases import Phase
from bridge_planner.names import fill
from bridge_planner.nodes.conversions.hub_messages import order_to_msg, state_from_msg
from bridge_planner.nodes.inputs.topics import Topics, decoded
from bridge_planner.nodes.navigators import Navigator
from bridge_planner.nodes.runtime.qos import NEWEST
from bridge_planner.nodes.runtime.warning_list import WarningList

_JUST_HEARD = 1.0


class HubNavigator:
    """Stands in for the Navigator `direct`. A fleet without any hub_node costs nothing more."""

    def __init__(
        self,
        node: Node,
        direct: Navigator,
        mission: Coordinator,
        topics: Topics,
        warnings: WarningList,
    ) -> None:
        self._node, self._direct, self._mission = node, direct, mission
        self._topics, self._warnings = topics, warnings
        self._planner = secrets.randbits(63) + 1
        self._watched: set[str] = set()
        self._hubs: dict[str, tuple[HubSender, Publisher]] = {}
        self._halted_by: dict[str, HubSender] = {}
        self._exiting = False

    @property
    def settled(self) -> bool:
        deliveries = [sender.halt_delivery for sender in self._halted_by.values()]
        return self._direct.settled and Delivery.WAITING not in deliveries

    def halt_delivery(self, robot: str) -> Delivery:
        if sender := self._halted_by.get(robot):
            return sender.halt_delivery
        return self._direct.halt_delivery(robot)

    def addresses(self, robots: Iterable[str]) -> Iterable[str]:
        return self._direct.addresses(robots)

    def watch(self, robots: Iterable[str]) -> None:
        for robot in robots:
            self._direct.watch([robot])
            if robot not in self._watched:
                self._watched.add(robot)
                topic = fill(STATE_TOPIC, robot)
                readers = decoded(partial(self._on_state, robot), msg.HubState)
                self._topics.listen(topic, readers, NEWEST, owner=topic, optional=True)

    def order(self, order: Order) -> None:
        self._halted_by.pop(order.robot, None)
        sender, _ = self._hubs.get(order.robot, (None, None))
        if sender and sender.in_charge:
            self._direct.withdraw(order.robot)
            sender.give(order)
            if isinstance(order, Halt):
                self._halted_by[order.robot] = sender
        else:
            self._direct.order(order)

    def prepare_exit(self) -> None:
        """A planner that is ended on purpose leaves its robots stopped, so that none retreats."""
        self._exiting = True

    def poll(self, patience: float) -> list[Report]:
        reports = [report for robot in self._hubs if (report := self._serve(robot))]
        return reports + self._direct.poll(patience)

    def _serve(self, robot: str) -> Report | None:
        mission, (sender, publisher) = self._mission, self._hubs[robot]
        if mission.phase is Phase.STANDBY or not (robot in mission.fleet.robots or sender.order):
            return None
        cut_off = mission.settings.over_bridge and mission.fleet.is_cut_off(robot)
        if cut_off and isinstance(sender.order, Go):
            sender.give(None)  # The mission gives a new order when the robot is heard again.
        heard = mission.fleet.silence(robot) < _JUST_HEARD
        report = sender.poll(time.monotonic(), robot_is_heard=heard)
        self._hand_over(robot, sender)
        stopped = mission.stopped or self._exiting
        if answer := sender.answer(mission.travel_left(robot), stopped=stopped):
            publisher.publish(order_to_msg(answer, self._node.get_clock().now().to_msg()))
        warning = f"{robot} is driven without its hub_node: {sender.trouble}"
        self._warnings.note(f"hub_node of {robot}", sender.trouble and warning)
        return report

    def _hand_over(self, robot: str, sender: HubSender) -> None:
        """Move an order that has not ended to whichever way is in use now."""
        if sender.in_charge:
            order = self._direct.withdraw(robot)
        elif order := sender.order:
            sender.give(None)
        if isinstance(order, Halt):
            order = Halt(robot, inherited=True, last_seen=order.last_seen)
        if order:
            self.order(order)

    def _on_state(self, robot: str, message: msg.HubState) -> None:
        if robot not in self._hubs:
            publisher = self._node.create_publisher(msg.HubOrder, fill(ORDER_TOPIC, robot), NEWEST)
            self._hubs[robot] = HubSender(self._planner, self._mission.frame or ""), publisher
        with self._warnings.watching(f"state of {robot}", f"a state of {robot} is ignored"):
            if detour := self._hubs[robot][0].hear(state_from_msg(message)):
                self._mission.charge(robot, detour)
