"""What both navigators share: the status topic and cancel service of a robot's action.

They need only action_msgs, and Nav2 serves them for goals that were sent on goal_pose too.
"""

from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from rclpy.node import Node

from bridge_planner.mission.orders import Outcome
from bridge_planner.nodes.runtime.qos import LATCHED

_ENDINGS = {
    GoalStatus.STATUS_SUCCEEDED: Outcome.SUCCEEDED,
    GoalStatus.STATUS_ABORTED: Outcome.ABORTED,
    GoalStatus.STATUS_CANCELED: Outcome.CANCELED,
}


def outcome_of(status: int) -> Outcome:
    return _ENDINGS.get(status, Outcome.ACCEPTED)


class ActionWatch:
    """The half of a Channel that does not depend on how goals are sent."""

    def __init__(self, node: Node, action: str) -> None:
        self.in_flight = 0
        self._node = node
        self._goals: dict[bytes, Outcome] = {}
        self._cancel: Any = None
        self._open_cancel = partial(node.create_client, CancelGoal, f"{action}/_action/cancel_goal")
        self._cancel_client = self._open_cancel()
        self._status = node.create_subscription(
            GoalStatusArray, f"{action}/_action/status", self._on_status, LATCHED
        )
        self.addresses: tuple[str, ...] = (self._status.topic_name,)

    @property
    def busy(self) -> bool:
        return Outcome.ACCEPTED in self._goals.values()

    @property
    def can_cancel(self) -> bool:
        return bool(self._cancel_client.service_is_ready())

    def cancel(self) -> None:
        if self._cancel is not None and not self._cancel.done():
            self._cancel_client.remove_pending_request(self._cancel)
        self._cancel = self._cancel_client.call_async(CancelGoal.Request())

    def cancelled(self) -> bool | None:
        if self._cancel is None or not self._cancel.done():
            return None
        # Some servers also say "rejected" when there was nothing to cancel.
        rejected = self._cancel.result().return_code == CancelGoal.Response.ERROR_REJECTED
        return not (rejected and self.busy)

    def discard_cancel(self) -> None:
        """ROS cannot take a message back, but it goes with the writer that holds it."""
        if self._cancel is not None and not self._cancel.done():
            self._node.destroy_client(self._cancel_client)
            self._cancel_client, self._cancel = self._open_cancel(), None

    def _on_status(self, message: GoalStatusArray) -> None:
        """Keep the robot's goals, oldest first."""
        entries = sorted(
            message.status_list, key=lambda e: (e.goal_info.stamp.sec, e.goal_info.stamp.nanosec)
        )
        self._goals = {bytes(e.goal_info.goal_id.uuid): outcome_of(e.status) for e in entries}
