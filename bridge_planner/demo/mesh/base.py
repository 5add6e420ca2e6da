"""A simulated robot's base, as a ROS node on that robot's own host.

All robots move in one simulator, in the demo's process. Each base reaches it through a pipe, so
that the mesh is the only network there is.
"""

import sys
from multiprocessing.connection import Connection

from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from bridge_planner.geometry import Point
from bridge_planner.names import fill
from bridge_planner.nodes.conversions.standard_messages import pose_to_msg
from bridge_planner.nodes.params.driver_settings import RobotTopics
from bridge_planner.nodes.robot_side.goal_server import GoalServer
from bridge_planner.nodes.runtime.qos import PLAIN
from bridge_planner.nodes.runtime.runner import BaseNode, run

_PERIOD = 0.1


class RobotBase(BaseNode):
    """Sends its new goals, with None for a stop, and gets back its pose and how its goal ended."""

    def __init__(self, robot: str, simulator: Connection) -> None:
        super().__init__(f"{robot}_base")
        self._simulator = simulator
        self._names = RobotTopics()
        self._goals: list[Point | None] = []
        self._server = GoalServer(self, robot, self._names, self)
        self._odometry = self.create_publisher(Odometry, fill(self._names.odom_topic, robot), PLAIN)
        self._simulator.send([])
        self.create_timer(_PERIOD, self._tick)

    def go(self, robot: str, goal: Point) -> None:
        self._goals.append(goal)

    def stop(self, robot: str) -> None:
        self._goals.append(None)

    def _tick(self) -> None:
        if not self._simulator.poll():
            return
        pose, ending = self._simulator.recv()
        if ending and not self._goals:
            self._server.end(ending)
        self._simulator.send(self._goals)
        self._goals = []
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._names.global_frame)
        odometry = Odometry(header=header, child_frame_id=self._names.base_frame)
        odometry.pose.pose = pose_to_msg(pose)
        self._odometry.publish(odometry)


if __name__ == "__main__":
    raise SystemExit(run(lambda: RobotBase(sys.argv[1], Connection(int(sys.argv[2])))))
