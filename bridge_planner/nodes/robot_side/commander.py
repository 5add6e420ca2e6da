"""hub_node's way to its robot: nav2_simple_commander where Nav2 runs, and else the goal topic."""

import importlib.util
import math
import subprocess
import sys
import time
from multiprocessing import Pipe
from pathlib import Path

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Outcome
from bridge_planner.nodes.navigators.goal import goal_message
from bridge_planner.nodes.navigators.topic import TopicChannel

FIRST_START = 10.0
"""Seconds for which goals wait for the commander, before they go on the topic instead."""

RESTART_AFTER = 10.0

CANCEL_TIME = 0.3
"""Seconds that the commander gets for a cancel, before the cancel service is called anyway."""


class Commander:
    """commander_process.py from outside. Nothing here blocks.

    Attributes:
        idle: It has found Nav2, and has answered every request.
    """

    def __init__(self, namespace: str) -> None:
        self.idle = self.started = False
        self._pipe, theirs = Pipe()
        script = Path(__file__).with_name("commander_process.py")
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, str(script), str(theirs.fileno()), namespace],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the node, which first stops its robot.
            )

    def ask(self, goal: PoseStamped | None) -> None:
        """Raises OSError if the process has ended."""
        self.idle = False
        self._pipe.send(goal)

    def answer(self) -> bool | None:
        """None until there is one. Raises EOFError or OSError if the process has ended."""
        if not self._pipe.poll():
            return None
        agreed = bool(self._pipe.recv())
        self.idle = self.started = True
        return agreed

    def close(self) -> None:
        self._pipe.close()
        self._process.poll()


class CommanderChannel(TopicChannel):
    """Whichever way a goal goes, its fate is read on the action's status topic.

    The commander can cancel only its own last goal, and does not say whether that worked. So the
    action's cancel service is called after it, which drops every goal and confirms the halt.
    """

    def __init__(self, node: Node, topic: str, action: str, frame: str) -> None:
        super().__init__(node, topic, action, frame)
        self._action = self._status.topic_name.removesuffix("/_action/status")
        self._namespace, _, name = self._action.rpartition("/")
        # BasicNavigator knows the action by this name alone.
        usable = name == "navigate_to_pose" and importlib.util.find_spec("nav2_simple_commander")
        self._start_at = 0.0 if usable else math.inf
        self._wait_until = math.inf if usable else 0.0
        self._commander: Commander | None = None
        self._rejected = False
        self._cancel_at: float | None = None

    @property
    def listening(self) -> bool:
        commander = self._commander
        if commander and (commander.started or time.monotonic() < self._wait_until):
            return commander.idle
        return super().listening

    def tend(self) -> None:
        """Call this before each poll of the channel's sender."""
        now = time.monotonic()
        if self._commander:
            self._hear(self._commander, now)
        elif now >= self._start_at and self._node.count_publishers(
            f"{self._action}/_action/feedback"
        ):
            self._commander = Commander(self._namespace or "/")
            self._wait_until = min(self._wait_until, now + FIRST_START)
        asking = self._commander is not None and not self._commander.idle
        if self._cancel_at is not None and (now >= self._cancel_at or not asking):
            self._cancel_at = None
            super().cancel()

    def send(self, goal: Pose) -> None:
        self._rejected = False
        if self._ask(goal_message(goal, self._frame)):
            self._expect_goal()
        else:
            super().send(goal)

    def outcome(self) -> tuple[Outcome, str] | None:
        return (Outcome.REJECTED, "") if self._rejected else super().outcome()

    def cancel(self) -> None:
        if self._ask(None):
            self._cancel_at = time.monotonic() + CANCEL_TIME
        else:
            super().cancel()

    def cancelled(self) -> bool | None:
        return super().cancelled() if self._cancel_at is None else None

    def close(self) -> None:
        if self._commander:
            self._commander.close()

    def _ask(self, goal: PoseStamped | None) -> bool:
        if self._commander is None or not self._commander.idle:
            return False
        try:
            self._commander.ask(goal)
        except OSError:
            return False
        return True

    def _hear(self, commander: Commander, now: float) -> None:
        started, log = commander.started, self._node.get_logger()
        try:
            agreed = commander.answer()
        except (EOFError, OSError):
            commander.close()
            self._commander, self._start_at, self._wait_until = None, now + RESTART_AFTER, 0.0
            log.warning(
                f"nav2_simple_commander has ended; until it is back, goals go on {self.name}"
            )
            return
        if agreed is False:
            self._rejected, self.in_flight = True, max(0, self.in_flight - 1)
        elif agreed and not started:
            log.info(f"driving {self._action} through nav2_simple_commander")
