"""gazebo.launch.py with a real Gazebo server, judged by the poses that Gazebo itself holds."""

import itertools
import math
import re
import shutil
import uuid
from functools import partial
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not on PyPI; source a ROS 2 installation")

from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from bridge_planner.msg import BridgePlan, BridgeStatus
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST
from bridge_planner.scenario import load_scenario
from bridge_planner.sim.gazebo.sdf import BODY_SHARE, RELEASES, WORLD_NAME

if not {"ros_gz_sim", "ros_gz_bridge"} <= get_packages_with_prefixes().keys():
    pytest.skip("needs Gazebo and ros_gz", allow_module_level=True)

EXAMPLES = Path(__file__).parents[2] / "examples"
PATIENCE = 900

# A depot beside the line, so that robots pass each other and none is of use where it stands.
DEPOT = """
source: [0, 0]
target: [14, 0]
comm_radius: 4.5
robots:
  - {name: ada, position: [6, 3]}
  - {name: bo, position: [7, 3]}
  - {name: cy, position: [8, 3]}
  - {name: dot, position: [6, 3.6]}
  - {name: eve, position: [7, 3.6]}
  - {name: fin, position: [8, 3.6]}
"""

TWO_CREWS = DEPOT.replace("target: [14, 0]", "targets: {north: [10.5, 4], south: [10.5, -2]}")

OVER_THE_RADIO = """
/**/planner: {ros__parameters: {odom_topic: "/{robot}/radio", pose_timeout: 10}}
/**/monitor: {ros__parameters: {odom_topic: "/{robot}/radio", pose_timeout: 10}}
"""


def installed_release():
    launcher = get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"
    return (
        "fortress"
        if re.search(r"'gz_version', default_value='6'", launcher.read_text())
        else "harmonic"
    )


class Radio:
    """It carries odometry to planner and monitor, but for the robots in `dead`."""

    def __init__(self, outside, robots):
        self.dead = set()
        for robot in robots:
            relay = partial(self._relay, robot, outside.publisher(Odometry, f"/{robot}/radio"))
            outside.node.create_subscription(Odometry, f"/{robot}/odom", relay, NEWEST, raw=True)

    def _relay(self, robot, publisher, serialized):
        if robot not in self.dead:
            publisher.publish(serialized)


class Truth:
    """The poses of Gazebo's scene, which owe nothing to the robots' odometry."""

    def __init__(self, outside, release):
        topic, kind = (
            f"/world/{WORLD_NAME}/dynamic_pose/info",
            f"{RELEASES[release].messages}.Pose_V",
        )
        outside.run(
            "ros2",
            "run",
            "ros_gz_bridge",
            "parameter_bridge",
            f"{topic}@geometry_msgs/msg/PoseArray[{kind}",
        )
        self.scenes = []
        outside.node.create_subscription(PoseArray, topic, self.scenes.append, NEWEST, raw=True)

    def robots(self, scene=-1):
        """The scene also lists each robot's links, relative to it and so near the origin."""
        poses = deserialize_message(self.scenes[scene], PoseArray).poses
        points = [(pose.position.x, pose.position.y) for pose in poses]
        return [point for point in points if math.hypot(*point) > 0.3]


def is_bridged(problem, positions):
    def linked(here, there):
        in_sight = problem.map is None or problem.map.sees(here, there)
        return in_sight and math.dist(here, there) <= problem.comm_radius

    source, *targets = problem.terminals.values()
    reached = [source]
    for here in reached:
        reached += [there for there in positions if there not in reached and linked(here, there)]
    return all(any(linked(here, target) for here in reached) for target in targets)


def apart_from(hub, positions):
    place = (hub.position.x, hub.position.y)
    nearest, *others = sorted(positions, key=partial(math.dist, place))
    assert math.dist(nearest, place) < 0.35
    return others


@pytest.mark.timeout(3 * PATIENCE)
@pytest.mark.parametrize("example", ["depot.yaml", "indoor.yaml", "two_crews.yaml"])
def test_a_bridge_forms_loses_a_hub_and_is_mended(outside, monkeypatch, example):
    for prefix in ("GZ", "IGN"):
        monkeypatch.setenv(f"{prefix}_PARTITION", uuid.uuid4().hex)
        monkeypatch.setenv(f"{prefix}_IP", "127.0.0.1")
    folder = shutil.copytree(EXAMPLES, outside.folder / "my site's files")
    (folder / "depot.yaml").write_text(DEPOT)
    (folder / "two_crews.yaml").write_text(TWO_CREWS)
    (folder / "radio.yaml").write_text(OVER_THE_RADIO)
    monkeypatch.setenv("TMPDIR", str(folder))
    problem, release = load_scenario(folder / example), installed_release()
    assert not is_bridged(problem, [robot.position for robot in problem.robots])

    radio = Radio(outside, [robot.name for robot in problem.robots])
    truth = Truth(outside, release)
    plans = outside.record(BridgePlan, "/bridge/plan", LATCHED)
    status = outside.record(BridgeStatus, "/bridge/status", LATCHED)
    run = outside.run(
        *("ros2", "launch", "bridge_planner", "gazebo.launch.py", f"scenario:={folder / example}"),
        *("headless:=true", f"gazebo:={release}", f"params_file:={folder / 'radio.yaml'}"),
    )

    def standing():
        assert run.returncode is None
        hubs = {hub.robot for hub in plans[-1].hubs} if plans else set()
        if not hubs or hubs & radio.dead or not status or status[-1].state != "connected":
            return False
        return hubs == {robot.name for robot in status[-1].robots if robot.state == "standing"}

    def positions_once_standing():
        outside.until(standing, "the bridge stands", PATIENCE)
        seen = len(truth.scenes)
        outside.until(lambda: len(truth.scenes) > seen + 10, "Gazebo tells its poses")
        return truth.robots()

    before = positions_once_standing()
    assert len(before) == len(problem.robots) >= 5
    assert is_bridged(problem, before)
    lost = next(hub for hub in plans[-1].hubs if not is_bridged(problem, apart_from(hub, before)))
    radio.dead.add(lost.robot)
    outside.until(lambda: any(heard.state == "broken" for heard in status), "it breaks", PATIENCE)
    assert is_bridged(problem, apart_from(lost, positions_once_standing()))

    for scene in range(0, len(truth.scenes), 5):
        robots = truth.robots(scene)
        closest = min(itertools.starmap(math.dist, itertools.combinations(robots, 2)))
        assert closest > 2 * BODY_SHARE * problem.robot_radius
    assert outside.stop(run) == 0
    assert not list(folder.glob("bridge_planner_*"))
