"""One robot's goals, taken and reported as Nav2 does it, for the driver and the simulator."""

import uuid
from collections import deque
from collections.abc import Callable
from typing import Protocol

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from rclpy.time import Time

from bridge_planner.control.pilot import Ending
from bridge_planner.declare import refusal
from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point
from bridge_planner.names import fill
from bridge_planner.nodes.conversions.standard_messages import pose_from_msg
from bridge_planner.nodes.params.driver_settings import RobotTopics
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST
from bridge_planner.nodes.runtime.runner import BaseNode

_REMEMBERED = 10


class GoalTaker(Protocol):
    def go(self, robot: str, goal: Point) -> None: ...

    def stop(self, robot: str) -> None: ...


class Network(Protocol):
    """Decides whether and when a message passes between a robot and the planner."""

    def send(self, robot: str, deliver: Callable[[], None], *, latched: bool = False) -> None: ...


class GoalServer:
    """A goal that `accepts` turns down leaves no trace, like one that Nav2 rejects.

    Goals, cancels and the status pass through `network`, if there is one.
    """

    def __init__(
        self,
        node: BaseNode,
        robot: str,
        names: RobotTopics,
        fleet: GoalTaker,
        accepts: Callable[[str], bool] = lambda robot: True,
        network: Network | None = None,
    ) -> None:
        self._node = node
        self._robot = robot
        self._frame = names.global_frame
        self._fleet = fleet
        self._accepts = accepts
        self._network = network
        self._goals: deque[GoalStatus] = deque(maxlen=_REMEMBERED)
        action = fill(names.action_name, robot)
        self._status = node.create_publisher(GoalStatusArray, f"{action}/_action/status", LATCHED)
        node.create_deferred_service(CancelGoal, f"{action}/_action/cancel_goal", self._on_cancel)
        node.create_subscription(PoseStamped, fill(names.goal_topic, robot), self._on_goal, NEWEST)

    @property
    def active(self) -> bool:
        return bool(self._goals) and self._goals[-1].status == GoalStatus.STATUS_EXECUTING

    def end(self, ending: Ending) -> None:
        """Stop the robot, and report how its goal ended if it has one."""
        if self.active and not ending.arrived:
            self._node.get_logger().warning(f"{self._robot} aborts its goal: {ending.reason}")
        self._close(GoalStatus.STATUS_SUCCEEDED if ending.arrived else GoalStatus.STATUS_ABORTED)

    def _close(self, status: int) -> None:
        self._fleet.stop(self._robot)
        if self.active:
            self._goals[-1].status = status
            self._publish()

    def _carry(self, deliver: Callable[[], None], *, latched: bool = False) -> None:
        if self._network is None:
            deliver()
        else:
            self._network.send(self._robot, deliver, latched=latched)

    def _publish(self) -> None:
        status = GoalStatusArray(status_list=list(self._goals))
        self._carry(lambda: self._status.publish(status), latched=True)

    def _on_goal(self, message: PoseStamped) -> None:
        self._carry(lambda: self._take(message))

    def _on_cancel(
        self, request: CancelGoal.Request, reply: Callable[[CancelGoal.Response], None]
    ) -> None:
        self._carry(lambda: reply(self._cancel(request)))

    def _take(self, message: PoseStamped) -> None:
        if not self._accepts(self._robot):
            return
        if self.active:
            self._goals[-1].status = GoalStatus.STATUS_ABORTED
        goal = GoalStatus(status=GoalStatus.STATUS_EXECUTING)
        goal.goal_info.goal_id.uuid = list(uuid.uuid4().bytes)
        goal.goal_info.stamp = self._node.get_clock().now().to_msg()
        self._goals.append(goal)
        self._publish()
        try:
            if message.header.frame_id != self._frame:
                raise refusal("the goal's frame", message.header.frame_id, self._frame)
            self._fleet.go(self._robot, pose_from_msg(message.pose, "the goal").position)
        except BadInput as error:
            self.end(Ending(False, str(error)))

    def _cancel(self, request: CancelGoal.Request) -> CancelGoal.Response:
        """By action_msgs/CancelGoal: the goal with this id, those up to this stamp, or else all."""
        response = CancelGoal.Response()
        asked = bytes(request.goal_info.goal_id.uuid)
        until = Time.from_msg(request.goal_info.stamp).nanoseconds
        known = [bytes(goal.goal_info.goal_id.uuid) for goal in self._goals]
        if self.active and (
            asked == known[-1]
            or (not any(asked) and not until)
            or (until and Time.from_msg(self._goals[-1].goal_info.stamp).nanoseconds <= until)
        ):
            response.goals_canceling = [self._goals[-1].goal_info]
            self._close(GoalStatus.STATUS_CANCELED)
        elif asked in known:
            response.return_code = CancelGoal.Response.ERROR_GOAL_TERMINATED
        elif any(asked):
            response.return_code = CancelGoal.Response.ERROR_UNKNOWN_GOAL_ID
        return response
