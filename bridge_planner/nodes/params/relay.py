"""Keep planner and monitor on the same parameters when one of them is changed while it runs."""

import dataclasses
import time

from rcl_interfaces.msg import Parameter as ParameterMessage
from rcl_interfaces.msg import ParameterEvent
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.time import Time

from bridge_planner.errors import BadInput
from bridge_planner.mission.identity import FleetIdentity
from bridge_planner.nodes.params.parameters import Parameters
from bridge_planner.nodes.runtime.qos import LATCHED, LATCHED_BY_SEVERAL
from bridge_planner.nodes.runtime.warning_list import WarningList

TOPIC = "bridge/changed_parameters"


class ParameterRelay:
    """Each node latches all changes since start-up, so a node that restarts catches up too.

    Where two messages differ, the one with the later stamp wins. `caught_up` turns true once
    the other node has been heard. A node that was started for another fleet is ignored.
    """

    def __init__(
        self, node: Node, parameters: Parameters, warnings: WarningList, fleet: FleetIdentity
    ) -> None:
        self._node = node
        self._fleet = fleet
        self._parameters = parameters
        self._warnings = warnings
        self._agreed: dict[str, ParameterMessage] = {}
        self._stamp = 0
        self.caught_up = False
        self._publisher = node.create_publisher(ParameterEvent, TOPIC, LATCHED)
        node.create_subscription(ParameterEvent, TOPIC, self._on_changes, LATCHED_BY_SEVERAL)
        self._publish()

    def tick(self) -> None:
        if self._parameters.changed != self._agreed:
            self._stamp = max(self._stamp + 1, time.time_ns())
            self._publish()

    def _publish(self) -> None:
        self._agreed = dict(self._parameters.changed)
        event = ParameterEvent(
            stamp=Time(nanoseconds=self._stamp).to_msg(),
            node=self._node.get_fully_qualified_name(),
            new_parameters=[
                Parameter(name, value=value).to_parameter_msg()
                for name, value in dataclasses.asdict(self._fleet).items()
                if value not in (None, ())
            ],
            changed_parameters=list(self._agreed.values()),
        )
        self._publisher.publish(event)

    def _is_ours(self, event: ParameterEvent) -> bool:
        told = {p.name: Parameter.from_parameter_msg(p).value for p in event.new_parameters}
        theirs = FleetIdentity(
            tuple(told.get("robots", ())), told.get("frame"), told.get("sim_time")
        )
        try:
            self._fleet.check(theirs)
        except BadInput as error:
            self._warnings.note("stranger", f"the node {event.node} is ignored: {error}")
            return False
        self._warnings.note("stranger", "")
        return True

    def _on_changes(self, event: ParameterEvent) -> None:
        if event.node == self._node.get_fully_qualified_name() or not self._is_ours(event):
            return
        self.caught_up = True
        self.tick()
        stamp = event.stamp.sec * 10**9 + event.stamp.nanosec
        news = [
            Parameter.from_parameter_msg(change)
            for change in event.changed_parameters
            if change != self._agreed.get(change.name)
            and (stamp > self._stamp or change.name not in self._agreed)
        ]
        if not news:
            return
        told = ", ".join(f"{change.name} = {change.value}" for change in news)
        result = self._node.set_parameters_atomically(news)
        refused = f"cannot follow {event.node} in setting {told}: {result.reason}"
        self._warnings.note("relay", "" if result.successful else refused)
        if result.successful:
            self._node.get_logger().info(f"following {event.node}: {told}")
            self._stamp = max(self._stamp, stamp)
            self._publish()
