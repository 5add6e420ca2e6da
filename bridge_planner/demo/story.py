"""Watch the nodes from outside, tell what happens, and kill one hub."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import rclpy
from geometry_msgs.msg import PoseArray
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from bridge_planner.demo.processes import DemoFailed
from bridge_planner.geometry import Point
from bridge_planner.msg import BridgePlan, BridgeStatus
from bridge_planner.nodes.runtime.qos import LATCHED_BY_SEVERAL, PLAIN

PATIENCE = 90.0
"""Real seconds that any one step of the story may take."""


@dataclass(frozen=True)
class Frame:
    """The robots' true positions, in the scenario's order, and what the nodes said then."""

    seconds: float
    positions: list[Point]
    plan: BridgePlan
    status: BridgeStatus
    dead: str


class Audience(Node):
    def __init__(self, check_nodes: Callable[[], None]) -> None:
        super().__init__("demo")
        self.frames: list[Frame] = []
        self.plan, self.status, self.dead = BridgePlan(), BridgeStatus(), ""
        self._check_nodes = check_nodes
        self._seconds = 0.0
        self._commands = self.create_publisher(String, "sim/command", PLAIN)
        self.create_subscription(PoseArray, "sim/true_poses", self._on_poses, PLAIN)
        self.create_subscription(BridgePlan, "bridge/plan", self._on_plan, LATCHED_BY_SEVERAL)
        self.create_subscription(BridgeStatus, "bridge/status", self._on_status, LATCHED_BY_SEVERAL)

    def stands(self) -> bool:
        """The monitor sees a connection, and every hub has reached its place."""
        standing = {robot.name for robot in self.status.robots if robot.state == "standing"}
        hubs = {hub.robot for hub in self.plan.hubs}
        return self.status.state == BridgeStatus.CONNECTED and bool(hubs) and hubs <= standing

    def start_time(self) -> None:
        """The simulator waits until the nodes have met, or the story would lose its beginning."""
        self.wait("the monitor hears the planner", lambda: self.status.activity)
        again = self.create_timer(0.2, lambda: self._commands.publish(String(data="resume")))
        self.wait("the simulator runs", lambda: self.frames)
        again.cancel()

    def kill_a_hub(self) -> None:
        self.dead = self.plan.hubs[len(self.plan.hubs) // 2].robot
        self._say("demo", f"{self.dead} dies")
        self._commands.publish(String(data=f"die {self.dead}"))

    def wait(self, what: str, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self._check_nodes()
            if time.monotonic() > deadline:
                raise DemoFailed(f"gave up waiting until {what}")
            rclpy.spin_once(self, timeout_sec=0.1)

    def _on_poses(self, poses: PoseArray) -> None:
        self._seconds = poses.header.stamp.sec + poses.header.stamp.nanosec * 1e-9
        positions = [(pose.position.x, pose.position.y) for pose in poses.poses]
        self.frames.append(Frame(self._seconds, positions, self.plan, self.status, self.dead))

    def _on_plan(self, plan: BridgePlan) -> None:
        self.plan = plan
        hubs = ", ".join(f"{hub.robot} ({hub.travel:.1f} m)" for hub in plan.hubs)
        self._say("planner", f"{plan.cause}: {plan.reason or 'the hubs are ' + hubs}")

    def _on_status(self, status: BridgeStatus) -> None:
        if status.state != self.status.state:
            chain = " - ".join(["source", *(link.to_name for link in status.links)])
            self._say("monitor", f"{status.state}: {status.cause or chain}")
        self.status = status

    def _say(self, who: str, what: str) -> None:
        print(f"{self._seconds:6.1f} s  {who:<8} {what}", flush=True)


def tell_story(check_nodes: Callable[[], None]) -> list[Frame]:
    """Returns only once the monitor has seen the bridge stand, break and stand again."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    audience = Audience(check_nodes)
    try:
        audience.start_time()
        audience.wait("the bridge stands", audience.stands)
        audience.kill_a_hub()
        audience.wait("the bridge breaks", lambda: audience.status.state == BridgeStatus.BROKEN)
        audience.wait("the bridge stands again", audience.stands)
        seen = len(audience.frames)
        audience.wait("the last poses come", lambda: len(audience.frames) > seen)
        return audience.frames
    finally:
        audience.destroy_node()
        rclpy.shutdown()
