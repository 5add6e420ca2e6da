"""Ask Nav2 for its own path before a robot sets out on a trip that nearly uses up its limit."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.action import ActionClient
from rclpy.node import Node

from bridge_planner.geometry import path_length
from bridge_planner.mission.orders import Go, Order, Outcome, Report
from bridge_planner.nodes.navigators.goal import goal_message

ACTION = "compute_path_to_pose"

ANSWER_TIME = 3.0
"""Seconds after which a goal goes out unchecked."""


@dataclass
class _Question:
    go: Go
    due: float
    asked: bool = False
    length: float | None = None  # NaN if Nav2 gives no path


class PathChecker:
    """Holds a goal until ComputePathToPose has answered. Where nobody serves that, it holds none.

    The action is looked for beside the robot's NavigateToPose, which `action_name` gives.
    """

    def __init__(
        self, node: Node, action_name: str, frame: str, send: Callable[[Order], None]
    ) -> None:
        self._node, self._frame, self._send = node, frame, send
        self._template = "".join([*action_name.rpartition("/")[:2], ACTION])
        self._clients: dict[str, Any] = {}
        self._questions: dict[str, _Question] = {}
        try:
            from nav2_msgs.action import ComputePathToPose
        except ImportError:
            ComputePathToPose = None
        self._action = ComputePathToPose

    def order(self, order: Order) -> None:
        """Send a robot's newest order on, or hold it for `poll`."""
        self._questions.pop(order.robot, None)
        if isinstance(order, Go) and order.longest_path < math.inf and self._client(order.robot):
            self._questions[order.robot] = _Question(order, time.monotonic() + ANSWER_TIME)
        else:
            self._send(order)

    def poll(self) -> list[Report]:
        """Send the goals that may go out now, and report each whose path is too long."""
        reports = []
        for robot, question in list(self._questions.items()):
            go, length = question.go, question.length
            if length is None and time.monotonic() < question.due:
                self._ask(question)
                continue
            del self._questions[robot]
            if length is not None and length > go.longest_path:
                reports.append(Report(robot, go.serial, Outcome.TOO_FAR, path=length))
            else:
                self._send(go)
        return reports

    def _client(self, robot: str) -> Any:
        if self._action and robot not in self._clients:
            name = self._template.replace("{robot}", robot)
            if self._node.count_publishers(f"{name}/_action/status"):
                self._clients[robot] = ActionClient(self._node, self._action, name)
        return self._clients.get(robot)

    def _ask(self, question: _Question) -> None:
        client = self._clients[question.go.robot]
        if question.asked or not client.server_is_ready():
            return

        def on_answer(done: Any) -> None:
            if done.result().accepted:
                done.result().get_result_async().add_done_callback(on_result)
            else:
                question.length = math.nan

        def on_result(done: Any) -> None:
            points = [
                (p.pose.position.x, p.pose.position.y) for p in done.result().result.path.poses
            ]
            question.length = path_length(points) if points else math.nan

        question.asked = True
        goal = self._action.Goal(goal=goal_message(question.go.goal, self._frame))
        client.send_goal_async(goal).add_done_callback(on_answer)
