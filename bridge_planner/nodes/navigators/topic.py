"""navigator: topic. Goals go out on goal_pose, and are told apart on the action's status topic."""

import time

from action_msgs.msg import GoalStatusArray
from geometry_msgs.msg import PoseStamped
from rclpy.duration import Duration
from rclpy.node import Node

from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Outcome
from bridge_planner.nodes.navigators.channel import ActionWatch
from bridge_planner.nodes.navigators.goal import goal_message
from bridge_planner.nodes.runtime.qos import PLAIN

_RECOUNT_PERIOD = 1.0


class TopicChannel(ActionWatch):
    def __init__(self, node: Node, topic: str, action: str, frame: str) -> None:
        self.name = topic
        self._frame = frame
        self._answers, self._recount_at = False, 0.0
        self._ours: bytes | None = None
        self._heard = False
        super().__init__(node, action)
        self._publisher = node.create_publisher(PoseStamped, topic, PLAIN)
        self.addresses += (self._publisher.topic_name,)

    @property
    def listening(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    @property
    def answers(self) -> bool:
        # Counting searches the whole graph, and a standing hub is asked at every tick.
        if time.monotonic() >= self._recount_at:
            self._answers = bool(self._node.count_publishers(self._status.topic_name))
            self._recount_at = time.monotonic() + _RECOUNT_PERIOD
        return self._answers

    def send(self, goal: Pose) -> None:
        self._expect_goal()
        self._recount_at = 0.0
        self._publisher.publish(goal_message(goal, self._frame))

    def outcome(self) -> tuple[Outcome, str] | None:
        return (self._goals[self._ours], "") if self._ours in self._goals else None

    def discard_goals(self) -> None:
        if not self._publisher.wait_for_all_acked(Duration()):
            self._node.destroy_publisher(self._publisher)
            self._publisher = self._node.create_publisher(PoseStamped, self.name, PLAIN)
            self.in_flight = 0

    def _expect_goal(self) -> None:
        self._ours = None
        self.in_flight += 1

    def _on_status(self, message: GoalStatusArray) -> None:
        known = self._goals
        super()._on_status(message)
        # The first message is latched history: goals that have ended in it are not ours.
        new = [
            goal_id
            for goal_id, outcome in self._goals.items()
            if goal_id not in known and (self._heard or outcome is Outcome.ACCEPTED)
        ]
        self._heard = True
        # A new goal makes Nav2 abort the one before it, so only the newest one speaks for us.
        if new:
            self._ours = new[-1]
            self.in_flight = max(0, self.in_flight - len(new))
