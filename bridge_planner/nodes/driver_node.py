"""driver_node: from goal_pose to cmd_vel, for robots without Nav2."""

import time
from functools import partial

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration

from bridge_planner.control.driver import Driver
from bridge_planner.control.pilot import Ending
from bridge_planner.control.steering import Velocity
from bridge_planner.control.terrain import Terrain
from bridge_planner.errors import BadInput
from bridge_planner.geometry import Pose
from bridge_planner.maps.files import load_map
from bridge_planner.names import fill
from bridge_planner.nodes.conversions.cdr import read_odometry
from bridge_planner.nodes.conversions.standard_messages import map_from_msg
from bridge_planner.nodes.inputs.frames import check_transform, flatten
from bridge_planner.nodes.params.driver_settings import DriverSettings
from bridge_planner.nodes.params.node_settings import PARAMETER_NAMES
from bridge_planner.nodes.params.parameters import Parameters
from bridge_planner.nodes.robot_side.goal_server import GoalServer
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST, PLAIN
from bridge_planner.nodes.runtime.runner import BaseNode, run

_PERIOD = 0.05


class DriverNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("driver")
        self._settings = Parameters(self, DriverSettings, others=PARAMETER_NAMES)
        settings = self._settings.values
        site = load_map(settings.map_file) if settings.map_file else None
        self._keepout = load_map(settings.keepout_file) if settings.keepout_file else None
        driven = settings.driven
        self._driver = Driver(driven, Terrain(settings.robot_radius, site, self._keepout))
        self._stopping = False
        self._complaints: dict[str, str] = {}
        kind = TwistStamped if settings.stamped_cmd_vel else Twist
        self._wheels = {
            robot: self.create_publisher(kind, fill(settings.cmd_vel_topic, robot), PLAIN)
            for robot in driven
        }
        self._servers = {
            robot: GoalServer(
                self, robot, settings, self._driver.traffic, lambda _: not self._stopping
            )
            for robot in driven
        }
        for robot in settings.robots:
            topic, heard = fill(settings.odom_topic, robot), partial(self._on_odometry, robot)
            self.create_subscription(Odometry, topic, heard, NEWEST, raw=True)
        self.create_subscription(OccupancyGrid, "map", self._on_map, LATCHED)
        # On the steady clock, so that it goes on, and stops the robots, when /clock does not.
        self.create_timer(_PERIOD, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info(f"driving {', '.join(driven)}")

    def _on_odometry(self, robot: str, serialized: bytes) -> None:
        try:
            odometry = read_odometry(serialized)
            check_transform("its odometry", odometry.transform)
            pose = self._in_global_frame(robot, odometry.parent, flatten(odometry.transform))
        except BadInput as error:
            self._driver.lose(robot)
            self._complain(robot, f"{robot} cannot be placed: {error}")
        else:
            self._driver.hear(robot, pose, odometry.stamp, time.monotonic())

    def _in_global_frame(self, robot: str, frame: str, pose: Pose) -> Pose:
        settings = self._settings.values
        if robot in settings.odom_origins:
            return settings.odom_origins[robot].compose(pose)
        if frame != settings.global_frame:
            raise BadInput(
                f"its odometry is in the frame '{frame}', not '{settings.global_frame}'; "
                f"set odom_origins.{robot}"
            )
        return pose

    def _on_map(self, grid: OccupancyGrid) -> None:
        settings = self._settings.values
        try:
            if grid.header.frame_id not in ("", settings.global_frame):
                raise BadInput(f"its frame is '{grid.header.frame_id}'")
            site = map_from_msg(grid)
            if site != self._driver.traffic.terrain.site:
                # Taking in a large map holds up the control loop.
                self._send(self._driver.moving_to_rest())
                self._driver.traffic.change_terrain(
                    Terrain(settings.robot_radius, site, self._keepout)
                )
                self.get_logger().info("the driver has a new map")
        except BadInput as error:
            self._complain("/map", f"the map is ignored: {error}")

    def _complain(self, subject: str, message: str) -> None:
        if self._complaints.get(subject) != message:
            self._complaints[subject] = message
            self.get_logger().warning(message)

    def _tick(self) -> None:
        settings = self._settings.values
        heard = {robot for robot, wheels in self._wheels.items() if wheels.get_subscription_count()}
        try:
            step = self._driver.step(
                self.seconds(), time.monotonic(), settings, settings.odom_timeout, heard
            )
        except Exception:
            self._send(self._driver.moving_to_rest())
            raise
        self._send(step.velocities)
        for robot, ending in step.endings.items():
            self._servers[robot].end(ending)
        for robot in step.newly_stale:
            self.get_logger().warning(
                f"{robot} stands until its odometry is fresh and the clock runs"
            )

    def _send(self, velocities: dict[str, Velocity]) -> None:
        settings = self._settings.values
        for robot, velocity in velocities.items():
            message = twist = Twist()
            twist.linear.x, twist.angular.z = map(float, velocity)
            if settings.stamped_cmd_vel:
                message = TwistStamped(twist=twist)
                message.header.stamp = self.get_clock().now().to_msg()
                message.header.frame_id = fill(settings.base_frame, robot)
            self._wheels[robot].publish(message)

    def begin_stop(self) -> None:
        self._stopping = True
        self._send(dict.fromkeys(self._wheels, Velocity()))
        for server in self._servers.values():
            server.end(Ending(False, "the driver exits"))

    def stopped(self) -> bool:
        """Once the zeros have been repeated, for best-effort subscribers, and acknowledged."""
        patience = Duration(seconds=0.01)
        return self._driver.at_rest and all(
            wheels.wait_for_all_acked(patience) for wheels in self._wheels.values()
        )


def main() -> int:
    return run(DriverNode)
