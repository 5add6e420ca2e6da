"""hub_node between a real planner_node and a simulated robot, judged by the robot's true pose."""

import math
import os

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseArray
from std_srvs.srv import Trigger

from bridge_planner.errors import BadInput
from bridge_planner.msg import HubState, LinkReport
from bridge_planner.nodes.params.hub_settings import HubSettings
from bridge_planner.nodes.robot_side.link_reporter import ask
from bridge_planner.nodes.runtime.qos import NEWEST

SITE = {"source": [0, 0], "target": [1500, 0], "comm_radius": 1000}
SCENARIO = (
    "{source: [0, 0], target: [9, 0], comm_radius: 5, robots: [{name: ada, position: [0, 0]}]}"
)
STATION = r"Station 02:00:5e:00:53:01 (on mesh0)\n\tsignal avg:\t-61 [-62, -66] dBm\n"


def tool(folder, name, script):
    """Returns a PATH on which this script is the tool."""
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{os.environ['PATH']}"


def test_a_robot_obeys_through_its_hub_node_and_backs_up_when_the_planner_dies(outside):
    scenario = outside.folder / "one robot.yaml"
    scenario.write_text(SCENARIO)
    outside.start("sim_node", {"scenario": str(scenario), "max_speed": 1, "publish_clock": False})
    shared = SITE | {"robots": ["ada"], "pose_timeout": 60, "stall_timeout": 600}
    shared |= {"contact_timeout": 4, "back_up_after": 0}
    shared |= {"link_source": "iw", "link_interface": "mesh0"}
    file = outside.parameter_file(shared | {"addresses": {"source": "02:00:5E:00:53:01"}})
    path = tool(outside.folder, "iw", f"[ $2 = mesh0 ] && printf '{STATION}'")
    arguments = ("--ros-args", "--params-file", file)
    hub = outside.run("hub_node", *arguments, "-r", "__ns:=/ada", env={"PATH": path})
    planner = outside.run("planner_node", *arguments)
    truth = outside.record(PoseArray, "sim/true_poses")
    states = outside.record(HubState, "/ada/hub/state", NEWEST)
    reports = outside.record(LinkReport, "/ada/links", NEWEST)

    def xs():
        return [poses.poses[0].position.x for poses in truth]

    def drives_on():
        start = outside.until(xs)[-1]
        outside.until(lambda: states and states[-1].mode == "driving" and xs()[-1] > start + 1.5)

    def stands():
        seen = len(truth)
        outside.until(lambda: len(truth) > seen + 10 and len(set(xs()[-10:])) == 1, "it stands")

    drives_on()
    outside.call(Trigger, "/bridge/stop")
    outside.until(lambda: states[-1].mode == "stopped", "the hub keeps the stop")
    stands()
    outside.call(Trigger, "/bridge/replan")
    drives_on()

    planner.kill()
    outside.until(lambda: xs()[-1] < max(xs()) - 0.7, "it has come back")
    outside.until(lambda: states[-1].mode == "waiting")
    stands()
    assert not states[-1].in_contact and states[-1].detour > 0

    [neighbor] = outside.until(lambda: reports)[-1].neighbors
    assert (neighbor.name, neighbor.signal) == ("source", -61) and math.isnan(neighbor.delivery)
    assert outside.stop(hub) == 0
    assert "There is no parameter" not in hub.output + planner.output


def test_a_tool_that_fails_is_named_with_its_own_words(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", tool(tmp_path, "batctl", "echo not permitted >&2; exit 1"))
    with pytest.raises(BadInput, match="meshif bat0 neighbors_json` failed: not permitted"):
        ask(HubSettings(link_source="batman_adv"))
    with pytest.raises(BadInput, match=r"babeld does not answer .* start it with -g"):
        ask(HubSettings(link_source="babeld", babeld_path=str(tmp_path / "socket")))


@pytest.mark.parametrize(
    "wrong",
    [
        {"link_interface": "--help"},
        {"robot": "source"},
        {"addresses": {"ada": ("10.77.0.2",), "bo": ("10.77.0.2",)}},
    ],
)
def test_bad_settings_are_refused(wrong):
    with pytest.raises(BadInput):
        HubSettings(**wrong)
