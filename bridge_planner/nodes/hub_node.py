"""hub_node: on each robot, the failsafe for when the planner is not heard, and link reports."""

import time

from rclpy.clock import Clock, ClockType

from bridge_planner import msg
from bridge_planner.errors import BadInput
from bridge_planner.failsafe.protocol import HEARTBEAT, ORDER_TOPIC, STATE_TOPIC
from bridge_planner.failsafe.robot import Failsafe
from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Delivery
from bridge_planner.names import check_robot_names, fill
from bridge_planner.nodes.conversions.hub_messages import order_from_msg, state_to_msg
from bridge_planner.nodes.inputs.locator import Frames
from bridge_planner.nodes.inputs.poses import PoseInputs
from bridge_planner.nodes.inputs.topics import Topics, decoded
from bridge_planner.nodes.navigators.sender import GoalSender
from bridge_planner.nodes.params.driver_settings import DriverSettings
from bridge_planner.nodes.params.hub_settings import HubSettings
from bridge_planner.nodes.params.node_settings import NodeSettings
from bridge_planner.nodes.params.parameters import Parameters, parameter_names
from bridge_planner.nodes.robot_side.commander import CommanderChannel
from bridge_planner.nodes.robot_side.link_reporter import LinkReporter
from bridge_planner.nodes.runtime.qos import NEWEST
from bridge_planner.nodes.runtime.runner import BaseNode, run
from bridge_planner.nodes.runtime.warning_list import WarningList

_TICK = HEARTBEAT / 4

_PATIENCE = 15.0
"""Seconds for which a goal waits for the robot's navigation to take it."""


class HubNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("hub")
        others = parameter_names(NodeSettings, DriverSettings)
        self._settings = Parameters(self, HubSettings, self._on_change, others=others)
        settings = self._settings.values
        robot = self._robot = settings.robot or self.get_namespace().strip("/")
        if not robot:
            raise BadInput("robot must be set, or the node be started in its robot's namespace")
        check_robot_names([robot])
        self._warnings = WarningList(lambda warning: self.get_logger().warning(warning))
        self._failsafe = Failsafe(robot, settings.global_frame, settings)
        self._pose: Pose | None = None
        self._ticks = 0
        self._logged = ""

        self._topics = Topics(self, self._warnings)
        self._poses = PoseInputs(
            self._topics, self._frames(), settings.odom_topic, settings.tf_topic, self._warnings
        )
        self._topics.listen(fill(ORDER_TOPIC, robot), decoded(self._on_order, msg.HubOrder), NEWEST)
        self._states = self.create_publisher(msg.HubState, fill(STATE_TOPIC, robot), NEWEST)
        goal_topic, action = fill(settings.goal_topic, robot), fill(settings.action_name, robot)
        self._channel = CommanderChannel(self, goal_topic, action, settings.global_frame)
        self._sender = GoalSender(self._channel, lambda: self._pose)
        self._links = LinkReporter(self, robot, self._warnings) if settings.link_source else None
        # On the steady clock, so that a robot is stopped even when /clock is what has failed.
        self.create_timer(_TICK, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def begin_stop(self) -> None:
        self._failsafe.shut_down()
        self._drive(time.monotonic())

    def stopped(self) -> bool:
        return not self._sender.halting

    def end_stop(self) -> None:
        if self._sender.halting:
            self.get_logger().error(f"exiting, but no halt is confirmed for {self._robot}")
        self._channel.close()

    def _frames(self) -> Frames:
        settings = self._settings.values
        return Frames(
            robots=[self._robot],
            global_frame=settings.global_frame,
            base_frame=settings.base_frame,
            origins=settings.odom_origins,
            current_for=1.0,
            datum=settings.datum,
        )

    def _on_change(self, _: HubSettings) -> None:
        self._failsafe.settings = self._settings.values
        self._poses.configure(self._frames())

    def _on_order(self, message: msg.HubOrder) -> None:
        with self._warnings.watching("order", "an order is ignored"):
            self._failsafe.hear(order_from_msg(message), time.monotonic())

    def _tick(self) -> None:
        try:
            self._sense()
        finally:  # Whatever is wrong with an input, the failsafe acts.
            self._drive(now := time.monotonic())
        self._ticks += 1
        if self._ticks % round(HEARTBEAT / _TICK) == 0:
            self._tell(now)
        if self._links:
            self._links.step(self._settings.values, now)

    def _sense(self) -> None:
        self._topics.poll()
        now = time.monotonic()
        for _, sighting in self._poses.locator.sightings(now):
            unplaced = isinstance(sighting, BadInput)
            self._warnings.note("pose", f"its pose is not known: {sighting}" if unplaced else "")
            if isinstance(sighting, Pose):
                self._pose = sighting
                self._failsafe.see(sighting.position, now)

    def _drive(self, now: float) -> None:
        if order := self._failsafe.step(now):
            self._sender.order(order, now)
        self._channel.tend()
        if report := self._sender.poll(now, _PATIENCE):
            self._failsafe.report(report)

    def _tell(self, now: float) -> None:
        at_rest = self._sender.halt_delivery is Delivery.ACKNOWLEDGED
        state = self._failsafe.state(now, at_rest=at_rest)
        self._states.publish(state_to_msg(state, self.get_clock().now().to_msg()))
        contact = "hears the planner" if state.in_contact else "does not hear the planner"
        parts = [f"{self._robot} {contact}", state.mode.value.replace("_", " "), state.detail]
        if (sentence := "; ".join(filter(None, parts))) != self._logged:
            self._logged = sentence
            self.get_logger().info(sentence)


def main() -> int:
    return run(HubNode)
