"""Keep the air in step with the robots, and watch nodes and packets from the source's host."""

import contextlib
import signal
import time
from functools import partial

from geometry_msgs.msg import PoseStamped

from bridge_planner.demo.mesh.hosts import configure_middleware, start_hosts
from bridge_planner.demo.mesh.network import MeshNetwork
from bridge_planner.demo.mesh.robots import SimulatedRobots
from bridge_planner.demo.mesh.stream import PacketStream
from bridge_planner.demo.processes import Processes, supervised
from bridge_planner.demo.story import Audience, Frame, Packets, tell_story
from bridge_planner.failsafe.protocol import STATE_TOPIC
from bridge_planner.geometry import Pose
from bridge_planner.msg import HubState, LinkReport
from bridge_planner.names import fill
from bridge_planner.nodes.conversions.standard_messages import pose_to_msg
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST
from bridge_planner.problem import Problem
from bridge_planner.radio.model import LinkModel
from bridge_planner.sim.medium import Medium
from bridge_planner.topology import SOURCE, TARGET

_STEP = 0.1


class MeshAudience(Audience):
    """The bridge stands only while packets cross it, and is broken only once they have stopped."""

    patience = 180.0

    def __init__(
        self,
        problem: Problem,
        network: MeshNetwork,
        robots: SimulatedRobots,
        stream: PacketStream,
        processes: Processes,
    ) -> None:
        super().__init__(processes)
        self._mesh, self._robots, self._stream = network, robots, stream
        ends = {SOURCE: problem.source, TARGET: problem.target}
        self._medium = Medium(LinkModel(problem, problem.map), ends)
        self._started: float | None = None
        self._states: dict[str, HubState] = {}
        self._reports: dict[str, LinkReport] = {}
        self._target = self.create_publisher(PoseStamped, "bridge/target", LATCHED)
        for name in robots.simulator.bodies:
            heard = partial(self._states.__setitem__, name)
            self.create_subscription(HubState, fill(STATE_TOPIC, name), heard, NEWEST)
            heard = partial(self._reports.__setitem__, name)
            self.create_subscription(LinkReport, f"/{name}/links", heard, NEWEST)
        self.create_timer(_STEP, self._step)

    def start_time(self) -> None:
        self.wait("planner and robots hear each other", self._all_have_met)
        self._started = time.monotonic()
        self._target.publish(PoseStamped(pose=pose_to_msg(Pose(*self._medium.ends[TARGET]))))

    def stands(self) -> bool:
        return super().stands() and self._stream.flowing

    def is_broken(self) -> bool:
        return super().is_broken() and not self._stream.flowing

    def kill(self, robot: str) -> None:
        self._robots.simulator.command(f"die {robot}")
        for program in ("babeld", "hub_node", "base"):
            self.processes.kill(f"{robot}: {program}")

    def finish(self) -> None:
        self.wait("each hub reports its true links", self._reports_are_true)
        super().finish()
        for hub in self.plan.hubs:
            heard = (f"{n.name} ({n.delivery:.0%})" for n in self._reports[hub.robot].neighbors)
            self.say("babeld", f"{hub.robot} hears {', '.join(heard)}")
        self.say("packets", f"{len(self._stream.hops)} of {self._stream.sent} have arrived")

    def _all_have_met(self) -> bool:
        spares = {robot.name for robot in self.status.robots if robot.state == "spare"}
        return all(
            name in spares and name in self._states and self._states[name].in_contact
            for name in self._robots.simulator.bodies
        )

    def _reports_are_true(self) -> bool:
        links = self._medium.links()
        return all(
            hub.robot in self._reports
            and {neighbor.name for neighbor in self._reports[hub.robot].neighbors}
            == {a if b == hub.robot else b for a, b in links if hub.robot in (a, b)}
            for hub in self.plan.hubs
        )

    def _step(self) -> None:
        """One fixed step, however late: on a starved machine the robots slow down."""
        simulator, stream = self._robots.simulator, self._stream
        self._robots.step(_STEP)
        self._medium.update(simulator.radios(), _STEP)
        self._mesh.set_links(self._medium.links())
        if self._started is None:
            return
        self.seconds, flowed = time.monotonic() - self._started, stream.flowing
        stream.step()
        hops = stream.hops[max(stream.hops)] if stream.flowing else 0
        if stream.flowing != flowed:
            self.say("packets", f"reach the target over {hops} links" if hops else "have stopped")
        positions = [body.pose.position for body in simulator.bodies.values()]
        self.record(positions, Packets(len(stream.hops), hops))


def tell_mesh_story(problem: Problem) -> list[Frame]:
    """The caller must have left the machine's network."""
    robots = SimulatedRobots(problem)
    network = MeshNetwork([SOURCE, *robots.simulator.bodies, TARGET])
    stream = PacketStream(network.hosts[SOURCE], network.hosts[TARGET])
    with contextlib.closing(stream), supervised(signal.SIGKILL) as processes:
        configure_middleware(network, processes.folder)
        start_hosts(problem, network, robots, processes)
        print(f"Started {len(network.hosts)} hosts, each with babeld in a network namespace.")
        return tell_story(lambda: MeshAudience(problem, network, robots, stream, processes))
