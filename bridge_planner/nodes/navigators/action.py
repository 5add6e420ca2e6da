"""navigator: nav2. Goals go through an asynchronous client of the NavigateToPose action.

nav2_simple_commander wraps this same client, but waits for it without a deadline, spins inside
its methods and can reset a robot's localisation, so the client is used directly.
"""

import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.action import ActionClient
from rclpy.node import Node
from unique_identifier_msgs.msg import UUID

from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Outcome
from bridge_planner.nodes.navigators.channel import ActionWatch, outcome_of


class ActionChannel(ActionWatch):
    answers = True

    def __init__(
        self, node: Node, action: str, action_type: Any, make_goal: Callable[[Pose], Any]
    ) -> None:
        super().__init__(node, action)
        self.name = action
        self._open_client = partial(ActionClient, node, action_type, action)
        self._client = self._open_client()
        self._make_goal = make_goal
        self._ours = b""
        self._word: tuple[Outcome, str] | None = None

    @property
    def listening(self) -> bool:
        return bool(self._client.server_is_ready())

    def send(self, goal: Pose) -> None:
        goal_id = uuid.uuid4().bytes
        self._ours, self._word = goal_id, None
        self.in_flight += 1
        future = self._client.send_goal_async(
            self._make_goal(goal), goal_uuid=UUID(uuid=list(goal_id))
        )
        future.add_done_callback(lambda done: self._on_answer(goal_id, done.result()))

    def outcome(self) -> tuple[Outcome, str] | None:
        return self._word

    def discard_goals(self) -> None:
        if self._ours and self._word is None:
            self._client.destroy()
            self._client, self._ours, self.in_flight = self._open_client(), b"", 0

    def _on_answer(self, goal_id: bytes, handle: Any) -> None:
        self.in_flight = max(0, self.in_flight - 1)
        if goal_id != self._ours:
            return
        self._word = (Outcome.ACCEPTED if handle.accepted else Outcome.REJECTED, "")
        if handle.accepted:
            result = handle.get_result_async()
            result.add_done_callback(lambda done: self._on_result(goal_id, done.result()))

    def _on_result(self, goal_id: bytes, response: Any) -> None:
        # A goal that a newer one replaced ends as ABORTED, which is no fault of the robot's.
        if goal_id != self._ours:
            return
        # Humble's result has neither field.
        code = getattr(response.result, "error_code", 0)
        text = getattr(response.result, "error_msg", "")
        detail = f"Nav2 error {code} {text}".strip() if code else text
        self._word = (outcome_of(response.status), detail)
