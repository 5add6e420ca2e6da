"""bridge.launch.py and the services under the real ros2 command."""

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not on PyPI; source a ROS 2 installation")

from nodes_site import Site

LAUNCH = ("ros2", "launch", "bridge_planner", "bridge.launch.py")


def ros2(outside, *arguments):
    command = outside.run("ros2", *arguments)
    assert outside.exit_status(command) == 0
    return command.output


def test_a_namespaced_launch_forms_a_bridge_and_answers_the_command_line(outside):
    site = Site(outside, namespace="/base").start(nodes=())
    file = outside.parameter_file(site.parameters)
    launch = outside.run(*LAUNCH, f"params_file:={file}", "namespace:=base")
    site.form()

    call = ("service", "call", "/base/bridge/plan_bridge", "bridge_planner/srv/PlanBridge")
    answer = ros2(outside, *call, "{comm_radius: 15, objective: sum_dist, target: [20, 0]}")
    assert "success=True" in answer
    assert answer.count("msg.Hub(") == 1
    assert "comm_radius is -3" in ros2(outside, *call, "{comm_radius: -3}")
    assert site.hubs == ["a", "b"]

    change = ("param", "set", "--no-daemon", "--spin-time", "5", "/base/planner", "comm_radius")
    assert "successful" in ros2(outside, *change, "12")
    site.status(lambda status: status.links[0].length + status.links[0].slack > 11)

    assert outside.stop(launch) == 0
    assert launch.output.count("process has finished cleanly") == 2


def test_the_packaged_parameter_file_is_understood(outside):
    site = Site(outside, {})
    launch = outside.run(*LAUNCH)
    site.becomes("robot1", "absent")
    site.status(lambda status: status.activity)
    assert "There is no parameter" not in launch.output


def test_a_missing_parameter_file_starts_nothing(outside):
    launch = outside.run(*LAUNCH, "params_file:=/no/such.yaml")
    assert outside.exit_status(launch) != 0
    assert "/no/such.yaml is not a file" in launch.output
    assert "process started" not in launch.output
