"""Namespaced robots on the real Nav2 stack and its loopback simulator."""

from pathlib import Path

from action_msgs.msg import GoalStatusArray
from ament_index_python.packages import get_package_prefix
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from tf2_py import BufferCore

from bridge_planner.geometry import Pose
from bridge_planner.nodes.conversions.standard_messages import pose_to_msg
from bridge_planner.nodes.runtime.qos import LATCHED

SERVERS = {
    "controller_server": "nav2_controller",
    "planner_server": "nav2_planner",
    "behavior_server": "nav2_behaviors",
    "bt_navigator": "nav2_bt_navigator",
}


def start(outside, package, executable, *arguments):
    path = Path(get_package_prefix(package), "lib", package, executable)
    shared = ("--params-file", Path(__file__).with_name("nav2_robot.yaml"), "--log-level", "warn")
    return outside.run(path, "--ros-args", *shared, *arguments)


def activate(outside, node):
    for step in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
        request = ChangeState.Request(transition=Transition(id=step))
        outside.call(ChangeState, f"{node}/change_state", request)
    state = outside.call(GetState, f"{node}/get_state").current_state
    assert state.id == State.PRIMARY_STATE_ACTIVE, f"{node} is {state.label}"


class Nav2Robot:
    def __init__(self, outside, name, spawn):
        self._outside, self._name = outside, name
        remaps = ("-r", f"__ns:=/{name}", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static")
        self.simulator = start(outside, "nav2_loopback_sim", "loopback_simulator", *remaps)
        for server, package in SERVERS.items():
            start(outside, package, server, *remaps)
        self._tf = BufferCore()
        outside.node.create_subscription(TFMessage, f"/{name}/tf", self._on_tf, 10)
        self._goals = outside.record(
            GoalStatusArray, f"/{name}/navigate_to_pose/_action/status", LATCHED
        )
        self._spawn = PoseWithCovarianceStamped()
        self._spawn.header.frame_id, self._spawn.pose.pose = "map", pose_to_msg(Pose(*spawn))

    def bring_up(self):
        outside = self._outside
        publisher = outside.publisher(PoseWithCovarianceStamped, f"/{self._name}/initialpose")
        again = outside.every(0.5, lambda: publisher.publish(self._spawn))
        outside.until(lambda: self._tf.can_transform_core("map", "base_link", Time())[0])
        again.cancel()
        for server in SERVERS:
            activate(outside, f"/{self._name}/{server}")

    @property
    def position(self):
        """By the simulator's own tf, not by anything that bridge_planner says."""
        at = self._tf.lookup_transform_core("map", "base_link", Time()).transform.translation
        return (at.x, at.y)

    @property
    def status(self):
        """Of the newest goal."""
        goals = self._goals[-1].status_list if self._goals else []
        newest = max(goals, key=lambda goal: Time.from_msg(goal.goal_info.stamp), default=None)
        return newest and newest.status

    def _on_tf(self, message):
        for transform in message.transforms:
            self._tf.set_transform_static(transform, "simulator")


def start_fleet(outside, map_file, spawns):
    start(outside, "nav2_map_server", "map_server", "-p", f"yaml_filename:={map_file}")
    robots = {name: Nav2Robot(outside, name, spawn) for name, spawn in spawns.items()}
    activate(outside, "/map_server")
    for robot in robots.values():
        robot.bring_up()
    return robots
