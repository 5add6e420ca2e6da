"""The simulated robots' link reports, and the groves as markers."""

from collections.abc import Callable, Sequence

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Vector3
from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from bridge_planner import msg
from bridge_planner.geometry import Pose
from bridge_planner.nodes.conversions.standard_messages import pose_to_msg
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST
from bridge_planner.sim.medium import Medium
from bridge_planner.sim.propagation import Grove


class SimRadios:
    def __init__(self, node: Node, frame: str) -> None:
        self._node, self._frame = node, frame
        self._random = np.random.default_rng(0)
        self._publishers: dict[str, Publisher] = {}
        self._groves = node.create_publisher(MarkerArray, "sim/groves", LATCHED)

    def report(self, stamp: Time, medium: Medium, is_heard: Callable[[str], bool]) -> None:
        for robot, neighbors in medium.reports(self._random).items():
            if robot not in self._publishers:
                topic = f"/{robot}/links"
                self._publishers[robot] = self._node.create_publisher(msg.LinkReport, topic, NEWEST)
            if is_heard(robot):
                entries = [msg.Neighbor(**neighbor._asdict()) for neighbor in neighbors]
                report = msg.LinkReport(header=Header(stamp=stamp), neighbors=entries)
                self._publishers[robot].publish(report)

    def show(self, groves: Sequence[Grove]) -> None:
        discs = [
            Marker(
                header=Header(frame_id=self._frame),
                id=number,
                type=Marker.CYLINDER,
                pose=pose_to_msg(Pose(grove.x, grove.y)),
                scale=Vector3(x=2 * grove.radius, y=2 * grove.radius, z=0.05),
                color=ColorRGBA(r=0.2, g=0.45, b=0.1, a=0.4),
            )
            for number, grove in enumerate(groves, start=1)
        ]
        self._groves.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL), *discs]))
