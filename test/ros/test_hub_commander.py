"""The deadlines round BasicNavigator. A stand-in that can hang takes its place, as Nav2 is not on
PyPI; test/upstream has the real one."""

import os

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Empty

from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Outcome
from bridge_planner.nodes.robot_side.commander import CommanderChannel

STAND_IN = """
import os, time, types

class BasicNavigator:
    nav_to_pose_client = types.SimpleNamespace(wait_for_server=lambda timeout_sec: True)

    def goToPose(self, goal):
        self.note(f"go {goal.pose.position.x:g}")
        if goal.pose.position.x == 99:
            time.sleep(600)
        return goal.pose.position.x > 0

    def cancelTask(self):
        self.note("cancel")

    def destroy_node(self):
        pass

    def note(self, call):
        with open(os.environ["CALLS"], "a") as calls:
            print(call, file=calls)
"""


@pytest.fixture
def nav2(outside, tmp_path, monkeypatch):
    """A channel whose commander is up, a wait that tends it, and the calls that were made."""
    (package := tmp_path / "nav2_simple_commander").mkdir()
    (package / "__init__.py").touch()
    (package / "robot_navigator.py").write_text(STAND_IN)
    (calls := tmp_path / "calls").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("CALLS", str(calls))
    outside.publisher(Empty, "/ada/navigate_to_pose/_action/feedback")
    channel = CommanderChannel(outside.node, "/ada/goal_pose", "/ada/navigate_to_pose", "map")

    def until(condition):
        outside.until(lambda: channel.tend() or condition())

    until(lambda: channel.listening)
    yield channel, until, lambda: calls.read_text().splitlines()
    channel.close()


def test_goals_and_cancels_go_through_it_and_it_cancels_when_left_alone(outside, nav2):
    channel, until, calls = nav2
    channel.send(Pose(-1, 0))
    until(lambda: channel.outcome() == (Outcome.REJECTED, ""))
    channel.cancel()
    until(lambda: channel.listening)
    channel.send(Pose(2, 0))
    until(lambda: channel.listening)
    assert channel.outcome() is None
    channel.close()
    outside.until(lambda: calls() == ["go -1", "cancel", "go 2", "cancel"])


def test_a_commander_that_hangs_is_ended_and_goals_go_on_the_topic(outside, nav2):
    channel, until, calls = nav2
    on_the_topic = outside.record(PoseStamped, "/ada/goal_pose")
    channel.send(Pose(99, 0))
    assert not channel.listening
    until(lambda: channel.listening)
    channel.send(Pose(3, 0))
    until(lambda: on_the_topic)
    assert calls() == ["go 99"]
