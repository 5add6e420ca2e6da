"""The only module that imports tf2, which the PyPI wheels of ROS lack."""

from geometry_msgs.msg import TransformStamped
from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from tf2_py import BufferCore

from bridge_planner.nodes.conversions.cdr import Edge, Transform

__all__ = ["TFMessage", "Tf2Buffer"]

_NEWEST = Time()


class Tf2Buffer:
    """A frames.Buffer."""

    def __init__(self) -> None:
        self._core = BufferCore()
        self._message = TransformStamped()

    def put(self, edge: Edge) -> None:
        message = self._message
        message.header.frame_id, message.child_frame_id = edge.parent, edge.child
        shift, turn = message.transform.translation, message.transform.rotation
        shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w = edge.transform
        self._core.set_transform_static(message, "bridge_planner")

    def lookup(self, target: str, source: str) -> Transform:
        found = self._core.lookup_transform_core(target, source, _NEWEST).transform
        shift, turn = found.translation, found.rotation
        return (shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w)
