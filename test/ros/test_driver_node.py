"""driver_node from outside, in closed loop with robots that the test plays."""

import math
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sim_remote import ABORTED, CANCELED, EXECUTING, SUCCEEDED, Remote

from bridge_planner import Problem, Robot
from bridge_planner.control.steering import Velocity, advance
from bridge_planner.geometry import Pose
from bridge_planner.maps.grid import SiteMap
from bridge_planner.nodes.conversions.standard_messages import map_to_msg, pose_to_msg
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST
from bridge_planner.sim.parameters import write_parameters

FAR = 1e6
STAND = Velocity()


class Plant:
    """ada, and a clock that advances a step for each command: a slow machine changes nothing."""

    def __init__(self, outside, kind=Twist, origin=None):
        self.track = [origin or Pose(0, 0)]
        self.commands = outside.record(kind, "/ada/cmd_vel")
        self.speaks = self.ticks = True
        self._origin = origin
        self._obeyed, self._nanoseconds = 0, 10**9
        self._clock = outside.publisher(Clock, "/clock")
        self._odometry = outside.publisher(Odometry, "/ada/odom", NEWEST)
        self._stamps = 0
        outside.every(0.02, self._step)

    @property
    def velocity(self):
        """The last command; None before the first."""
        if not self.commands:
            return None
        twist = getattr(self.commands[-1], "twist", self.commands[-1])
        return Velocity(twist.linear.x, twist.angular.z)

    def is_moving(self):
        return self.velocity not in (None, STAND)

    def is_standing(self):
        return self.velocity == STAND

    def _step(self):
        commanded = len(self.commands) > self._obeyed and self.is_moving()
        self._obeyed = len(self.commands)
        if commanded:
            self.track.append(advance(self.track[-1], self.velocity, 0.05))
        if self.ticks:
            self._nanoseconds += 50_000_000 if commanded else 10_000
            self._clock.publish(Clock(clock=Time(nanoseconds=self._nanoseconds).to_msg()))
        if self.speaks:
            self._stamps += 1
            pose = (
                self._origin.inverse().compose(self.track[-1]) if self._origin else self.track[-1]
            )
            self._odometry.publish(odometry(pose, "odom" if self._origin else "map", self._stamps))


def odometry(pose, frame, seconds=0):
    message = Odometry()
    message.header.frame_id, message.header.stamp.sec = frame, seconds
    message.pose.pose = pose_to_msg(pose)
    return message


def start(outside, **parameters):
    usual = {"robots": ["ada"], "use_sim_time": True, "odom_timeout": 1000}
    return outside.start("driver_node", usual | parameters)


def test_a_robot_is_driven_round_a_parked_one(outside):
    origin = Pose(1, 1, 2.0)
    driver = start(
        outside,
        robots=["ada", "bo"],
        drive=["ada"],
        stamped_cmd_vel=True,
        **{"odom_origins.ada": list(origin)},
    )
    plant = Plant(outside, TwistStamped, origin)
    bo = outside.publisher(Odometry, "/bo/odom")
    # The complaint about the first message shows that the driver hears this topic.
    timer = outside.every(0.1, lambda: bo.publish(odometry(Pose(0, 0), "elsewhere")))
    outside.until(lambda: "set odom_origins.bo" in driver.output, "bo's frame is refused")
    timer.cancel()
    outside.every(0.02, lambda: bo.publish(odometry(Pose(2, 1), "map")))

    Remote(outside, "ada").connect().send(3, 1, until=SUCCEEDED)
    outside.until(plant.is_standing)
    assert math.dist(plant.track[-1].position, (3, 1)) < 0.15
    assert min(math.dist(pose.position, (2, 1)) for pose in plant.track) > 0.4
    assert plant.commands[-1].header.frame_id == "base_link"


def test_a_robot_is_driven_round_the_walls_of_the_map_topic(outside):
    cells = np.zeros((50, 80), np.int8)
    cells[:28, 38:42] = 100
    site = SiteMap(cells, 0.05, Pose(-1, -1))
    driver = start(outside)
    plant = Plant(outside)
    outside.publisher(OccupancyGrid, "map", LATCHED).publish(map_to_msg(site, "map"))
    outside.until(lambda: "has a new map" in driver.output, "the map is taken")
    Remote(outside, "ada").connect().send(2, 0, until=SUCCEEDED)
    assert max(pose.y for pose in plant.track) > 0.55


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_cancel_a_bad_goal_and_an_exit_all_stop_the_robot(outside, number):
    driver = start(outside)
    plant = Plant(outside)
    ada = Remote(outside, "ada").connect()

    def cancel():
        ada.cancel()
        ada.wait_for(CANCELED)

    def exit_cleanly():
        assert outside.stop(driver, number) == 0

    for interrupt in (
        cancel,
        lambda: ada.send(1, 0, until=ABORTED, frame="odom"),
        lambda: ada.send(math.nan, 0, until=ABORTED),
        exit_cleanly,
    ):
        ada.send(FAR, 0, until=EXECUTING)
        outside.until(plant.is_moving)
        interrupt()
        outside.until(plant.is_standing)


def test_stale_odometry_and_a_paused_clock_stop_the_robot(outside):
    start(outside, odom_timeout=1)
    plant = Plant(outside)
    Remote(outside, "ada").connect().send(FAR, 0, until=EXECUTING)
    for source in ("speaks", "ticks"):
        outside.until(plant.is_moving)
        setattr(plant, source, False)
        outside.until(plant.is_standing)
        setattr(plant, source, True)
    outside.until(plant.is_moving)


def test_ros_reads_generated_names_as_text(outside):
    names = ["y", "n", "inf", "on", "true"]
    robots = [Robot(name, (index, 0), 5) for index, name in enumerate(names)]
    problem = Problem(source=(0, 0), target=(1e-7, 1e7), comm_radius=5, robots=robots)
    file = write_parameters(problem, outside.folder / "a b")
    driver = outside.run("driver_node", "--ros-args", "--params-file", str(file))
    outside.until(lambda: "driving" in driver.output or driver.returncode is not None)
    assert "driving y, n, inf, on, true" in driver.output
    assert "no parameter" not in driver.output
