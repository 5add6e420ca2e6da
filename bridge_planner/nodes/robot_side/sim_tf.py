"""A simulated robot's own tf tree, as Nav2's multi-robot launch lays it out."""

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from bridge_planner.errors import BadInput
from bridge_planner.geometry import Pose
from bridge_planner.nodes.conversions.standard_messages import pose_to_msg
from bridge_planner.nodes.runtime.qos import PLAIN

ODOM_FRAME = "odom"


class TfSender:
    def __init__(self, node: Node, topic: str, global_frame: str, base_frame: str) -> None:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            raise BadInput("publish_tf needs tf2_msgs; source a ROS 2 installation") from None
        self._message = TFMessage(transforms=[TransformStamped(), TransformStamped()])
        frames = ((global_frame, ODOM_FRAME), (ODOM_FRAME, base_frame))
        for edge, names in zip(self._message.transforms, frames, strict=True):
            edge.header.frame_id, edge.child_frame_id = names
        self._publisher = node.create_publisher(TFMessage, topic, PLAIN)

    def send(self, stamp: Time, origin: Pose, odometry: Pose) -> None:
        for edge, pose in zip(self._message.transforms, (origin, odometry), strict=True):
            edge.header.stamp = stamp
            edge.transform.translation.x, edge.transform.translation.y = map(float, pose.position)
            edge.transform.rotation = pose_to_msg(pose).orientation
        self._publisher.publish(self._message)
