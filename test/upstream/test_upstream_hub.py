"""hub.launch.py with one robot on the real Nav2 stack, judged by the robot's own tf."""

import math
import os
import re
import signal
from pathlib import Path

import pytest

for package in ("nav2_loopback_sim", "nav2_simple_commander"):
    pytest.importorskip(package, reason="Nav2 is not on PyPI; source an installation")

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from nav2_fleet import start_fleet

from bridge_planner.msg import HubState
from bridge_planner.nodes.runtime.qos import NEWEST

MAP = Path(__file__).parents[2] / "examples/indoor_map.yaml"
SPAWN, GOAL = (2.0, 2.0), (13.0, 2.0)


@pytest.mark.timeout(900)
def test_through_the_commander_a_robot_is_stopped_and_brought_back(outside):
    ada = start_fleet(outside, MAP, {"ada": (*SPAWN, 0)})["ada"]
    file = outside.parameter_file({"robots": ["ada"], "comm_radius": 100, "pose_timeout": 10})
    launch = ("ros2", "launch", "bridge_planner", "hub.launch.py")
    hub = outside.run(*launch, "robot:=ada", f"params_file:={file}")
    states = outside.record(HubState, "/ada/hub/state", NEWEST)
    on_the_topic = outside.record(PoseStamped, "/ada/goal_pose")
    outside.until(lambda: "through nav2_simple_commander" in hub.output, "the commander is up")
    # The one hub's place is halfway between the ends.
    ends = {"source": [GOAL[0] - 0.9, GOAL[1]], "target": [GOAL[0] + 0.9, GOAL[1]]}
    ends |= {"robots": ["ada"], "comm_radius": 1.6, "pose_timeout": 10, "gather_time": 5}
    planner = outside.start("planner_node", ends)

    outside.until(lambda: math.dist(ada.position, SPAWN) > 2.5, "it is under way")
    planner.kill()
    last_contact = ada.position
    outside.until(lambda: ada.status == GoalStatus.STATUS_CANCELED, "it is stopped")
    stopped_at = ada.position
    outside.until(lambda: states[-1].mode == "backing_up", "it backs up")
    outside.until(lambda: states[-1].mode == "waiting", "it is back")
    print("last contact", last_contact, "stopped at", stopped_at, "back at", ada.position)

    assert ada.status == GoalStatus.STATUS_SUCCEEDED
    assert math.dist(stopped_at, last_contact) < 1.6
    assert 0.3 < math.dist(last_contact, SPAWN) - math.dist(ada.position, SPAWN) < 1.6
    assert on_the_topic == []

    outside.start("planner_node", ends)
    outside.until(lambda: ada.status == GoalStatus.STATUS_EXECUTING, "a new planner sends it on")
    os.kill(int(re.search(r"started with pid \[(\d+)", hub.output)[1]), signal.SIGKILL)
    outside.until(lambda: ada.status == GoalStatus.STATUS_CANCELED, "the commander stops it")
    outside.until(lambda: on_the_topic, "the planner does without the hub_node")
    assert "There is no parameter" not in hub.output
