"""sim.launch.py under the real ros2 launch."""

import shutil
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not on PyPI; source a ROS 2 installation")

from bridge_planner.msg import BridgeStatus
from bridge_planner.nodes.runtime.qos import LATCHED

EXAMPLES = Path(__file__).parents[2] / "examples"


def launch(outside, *arguments):
    return outside.run("ros2", "launch", "bridge_planner", "sim.launch.py", *arguments)


def standing_bridge(outside, topic):
    heard = outside.record(BridgeStatus, topic, LATCHED)

    def stands():
        states = {robot.state for robot in heard[-1].robots} if heard else set()
        return "standing" in states and "driving" not in states and heard[-1].state == "connected"

    outside.until(stands, "the hubs stand and the ends are connected")
    return heard[-1]


def test_the_default_scenario_forms_a_bridge(outside):
    run = launch(outside, "real_time_factor:=3")
    status = standing_bridge(outside, "/bridge/status")
    assert len(status.links) == 5
    assert outside.stop(run) == 0
    assert run.output.count("process has finished cleanly") == 3
    assert "There is no parameter" not in run.output


def test_a_map_a_namespace_and_overrides_from_a_path_with_spaces(outside):
    folder = shutil.copytree(EXAMPLES, outside.folder / "my site's files")
    (folder / "more.yaml").write_text(
        "/**: {ros__parameters: {comm_radius: 7, pose_timeout: 1000}}\n"
        "/**/sim: {ros__parameters: {real_time_factor: 3}}\n"
    )
    files = (f"scenario:={folder / 'indoor.yaml'}", f"params_file:={folder / 'more.yaml'}")
    launch(outside, "namespace:=base", *files)
    status = standing_bridge(outside, "/base/bridge/status")
    assert status.links[0].length + status.links[0].slack == pytest.approx(7)


def test_robots_with_the_habits_of_nav2_form_a_bridge(outside):
    habits = {
        "odom_from_spawn": True,
        "spawn_yaw": 1,
        "silent_while_idle": True,
        "publish_tf": True,
    }
    habits |= {"stop_within": 0.25, "noise": 0.01, "best_effort_odometry": True}
    launch(outside, "real_time_factor:=3", f"params_file:={outside.parameter_file(habits)}")
    status = standing_bridge(outside, "/bridge/status")
    assert len(status.links) == 5


def test_a_bad_scenario_starts_nothing(outside):
    run = launch(outside, "scenario:=/no/such/site.yaml")
    assert outside.exit_status(run) != 0
    assert "/no/such/site.yaml" in run.output
    assert "process started" not in run.output
