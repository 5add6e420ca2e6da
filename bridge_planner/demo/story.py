"""Watch the nodes from outside, tell what happens, and kill one hub."""

import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from bridge_planner.demo.processes import DemoFailed, Processes
from bridge_planner.geometry import Point
from bridge_planner.msg import BridgePlan, BridgeStatus, NetworkStatus
from bridge_planner.nodes.runtime.qos import LATCHED_BY_SEVERAL
from bridge_planner.nodes.runtime.runner import STOP_SIGNALS
from bridge_planner.topology import TARGET


class Packets(NamedTuple):
    """How many have reached the target, and over how many links they come now; 0 if none do."""

    arrived: int
    hops: int


@dataclass(frozen=True)
class Frame:
    """The robots' true positions, in the scenario's order, and what the nodes said then."""

    seconds: float
    positions: list[Point]
    plan: BridgePlan
    status: BridgeStatus
    dead: str
    packets: Packets | None


class Audience(Node):
    """A subclass owns the robots: it starts them, records where they are, and kills one."""

    patience = 90.0
    """Real seconds that any one step of the story may take."""

    def __init__(self, processes: Processes) -> None:
        super().__init__("demo")
        self.processes = processes
        self.frames: list[Frame] = []
        self.plan, self.status, self.dead = BridgePlan(), BridgeStatus(), ""
        self.seconds = 0.0
        self._network = NetworkStatus()
        self.create_subscription(
            NetworkStatus, "bridge/network_status", self._on_network, LATCHED_BY_SEVERAL
        )
        self.create_subscription(BridgePlan, "bridge/plan", self._on_plan, LATCHED_BY_SEVERAL)
        self.create_subscription(BridgeStatus, "bridge/status", self._on_status, LATCHED_BY_SEVERAL)

    def start_time(self) -> None:
        """Begin once the nodes have met, or the story would lose its beginning."""
        raise NotImplementedError

    def kill(self, robot: str) -> None:
        raise NotImplementedError

    def stands(self) -> bool:
        """The monitor sees a connection, and every hub has reached its place."""
        standing = {robot.name for robot in self.status.robots if robot.state == "standing"}
        hubs = {hub.robot for hub in self.plan.hubs}
        return self.status.state == BridgeStatus.CONNECTED and bool(hubs) and hubs <= standing

    def is_broken(self) -> bool:
        return bool(self.status.state == BridgeStatus.BROKEN)

    def finish(self) -> None:
        seen = len(self.frames)
        self.wait("the last poses come", lambda: len(self.frames) > seen)

    def kill_a_hub(self) -> None:
        """The middle one of a chain. In a tree, one that the fewest targets depend on."""
        self.dead = self.plan.hubs[len(self.plan.hubs) // 2].robot
        if len(self._network.targets) > 1:
            cuts = [hub for target in self._network.targets for hub in target.single_points]
            self.dead = min(cuts, key=cuts.count, default=self.dead)
        self.say("demo", f"{self.dead} dies")
        self.kill(self.dead)

    def wait(self, what: str, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + self.patience
        while not condition():
            self.processes.check()
            if time.monotonic() > deadline:
                raise DemoFailed(f"gave up waiting until {what}")
            self._spin_once()

    def record(self, positions: list[Point], packets: Packets | None = None) -> None:
        frame = Frame(self.seconds, positions, self.plan, self.status, self.dead, packets)
        self.frames.append(frame)

    def say(self, who: str, what: str) -> None:
        print(f"{self.seconds:6.1f} s  {who:<8} {what}", flush=True)

    def _spin_once(self) -> None:
        """Signals wait meanwhile: rclpy can turn a KeyboardInterrupt into another error."""
        received: list[int] = []
        handlers = {n: signal.signal(n, lambda n, _: received.append(n)) for n in STOP_SIGNALS}
        try:
            rclpy.spin_once(self, timeout_sec=0.1)
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            if received:
                raise KeyboardInterrupt

    def _on_plan(self, plan: BridgePlan) -> None:
        self.plan = plan
        hubs = ", ".join(f"{hub.robot} ({hub.travel:.1f} m)" for hub in plan.hubs)
        self.say("planner", f"{plan.cause}: {plan.reason or 'the hubs are ' + hubs}")

    def _on_status(self, status: BridgeStatus) -> None:
        if status.state != self.status.state:
            names = ["source", *(link.to_name for link in status.links)]
            whole = " - ".join(names) if names[-1] == TARGET else "every target"
            self.say("monitor", f"{status.state}: {status.cause or whole}")
        self.status = status

    def _on_network(self, network: NetworkStatus) -> None:
        before = {target.name: target.state for target in self._network.targets}
        for target in network.targets if len(network.targets) > 1 else ():
            if target.state == BridgeStatus.CONNECTED != before.get(target.name):
                self.say("monitor", " - ".join(["source", *target.path, target.name]))
        self._network = network


def tell_story(make_audience: Callable[[], Audience]) -> list[Frame]:
    """Returns only once the audience has seen the bridge stand, break and stand again."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    audience = make_audience()
    try:
        audience.start_time()
        audience.wait("the bridge stands", audience.stands)
        audience.kill_a_hub()
        audience.wait("the bridge breaks", audience.is_broken)
        audience.wait("the bridge stands again", audience.stands)
        audience.finish()
        return audience.frames
    finally:
        audience.destroy_node()
        rclpy.shutdown()
