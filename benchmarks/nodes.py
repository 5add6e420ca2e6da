"""Measure planner_node and monitor_node as real processes, fed by a fleet in this one.

    ./run python benchmarks/nodes.py         CPU beside plain subscriptions, and the repair delay
    ./run python benchmarks/nodes.py --tf    the same with a tf tree for each robot (needs tf2)
    ./run python benchmarks/nodes.py --soak 600 --robots 50
    ./run python benchmarks/nodes.py --against DIR    CPU beside the nodes of another checkout

CPU is the process's own user and system time, with its children's, over wall time. On a busy
machine the plain subscriptions get less than they would take, and delays grow.
"""

import argparse
import contextlib
import os
import random
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import rclpy
import yaml
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from visualization_msgs.msg import MarkerArray

from bridge_planner.demo.isolation import isolate
from bridge_planner.msg import BridgeStatus
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST, PLAIN
from bridge_planner.nodes.runtime.runner import Executor
from bridge_planner.srv import PlanBridge

RATE = 20
NOISE = 0.01
POSE_TIMEOUT = 3.0
SPAN = 100.0
_MARK = 123456.0


class Template:
    """A serialized message whose stamp and position are filled in, which is cheap."""

    def __init__(self, message: Any, stamp_at: int) -> None:
        self._data = bytearray(serialize_message(message))
        self._stamp_at = stamp_at
        self._position_at = self._data.index(struct.pack("<d", _MARK))

    def filled(self, x: float, y: float) -> bytes:
        struct.pack_into("<iI", self._data, self._stamp_at, *divmod(time.time_ns(), 10**9))
        struct.pack_into("<2d", self._data, self._position_at, x, y)
        return bytes(self._data)


class Fleet:
    """Robots with noisy poses that jump to their goals. With tf, each sends two transforms."""

    def __init__(self, count: int, tf: bool) -> None:
        self.node = rclpy.create_node("fleet")
        self.random = random.Random(1)
        self.positions = {
            f"r{k}": (self.random.uniform(0, SPAN), self.random.uniform(-15, 15))
            for k in range(count)
        }
        self.silent: set[str] = set()
        self.spoke_at = dict.fromkeys(self.positions, 0.0)
        self.goal_times: list[float] = []
        self.status = BridgeStatus()
        self.rounds = 0
        odometry = Odometry(child_frame_id="base_link")
        odometry.header.frame_id, odometry.pose.pose.position.x = "odom" if tf else "map", _MARK
        self._odometry = Template(odometry, 4)
        self._publishers = {
            name: [self.node.create_publisher(Odometry, f"/{name}/odom", NEWEST)]
            for name in self.positions
        }
        self._edges = self._add_tf() if tf else None
        for name in self.positions:
            self.node.create_subscription(
                PoseStamped, f"/{name}/goal_pose", partial(self._go, name), PLAIN
            )
        self.node.create_subscription(BridgeStatus, "bridge/status", self._on_status, LATCHED)
        self.node.create_subscription(MarkerArray, "bridge/markers", len, PLAIN, raw=True)
        self.planning = self.node.create_client(PlanBridge, "bridge/plan_bridge")
        self.node.create_timer(1 / RATE, self._speak)
        self._executor = Executor()
        self._executor.add_node(self.node)

    def until(self, condition: Callable[[], object], what: str) -> None:
        end = time.monotonic() + 180
        while not condition():
            if time.monotonic() > end:
                states = dict(Counter(robot.state for robot in self.status.robots))
                raise SystemExit(f"gave up waiting until {what}: {self.status.activity}; {states}")
            self._executor.spin_once(timeout_sec=0.05)

    def run_for(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end, "the time is up")

    def is_standing(self) -> bool:
        states = {r.state for r in self.status.robots if r.name not in self.silent}
        lost = {r.name for r in self.status.robots if r.state == "lost"}
        whole = self.status.state == "connected" and lost == self.silent
        settled = self.status.activity.endswith("hubs stand") and not self.status.suspects
        return whole and settled and "standing" in states and states <= {"standing", "spare"}

    def stands(self) -> None:
        self.until(self.is_standing, "the bridge stands")

    def lose_a_hub(self) -> float | None:
        """Seconds from the end of a hub's pose_timeout to the first new goal, if one is needed."""
        self.stands()
        hub = self.random.choice([r.name for r in self.status.robots if r.state == "standing"])
        self.silent.add(hub)
        self.goal_times.clear()
        self.stands()
        known_at = self.spoke_at[hub] + POSE_TIMEOUT
        self.positions[hub] = (self.random.uniform(0, SPAN), self.random.uniform(5, 15))
        self.silent.clear()
        return self.goal_times[0] - known_at if self.goal_times else None

    def _add_tf(self) -> list[Template]:
        from tf2_msgs.msg import TFMessage

        for name, publishers in self._publishers.items():
            publishers.append(self.node.create_publisher(TFMessage, f"/{name}/tf", PLAIN))
        edges = []
        for parent, child in (("map", "odom"), ("odom", "base_link")):
            edge = TransformStamped(child_frame_id=child)
            edge.header.frame_id, edge.transform.translation.x = parent, _MARK
            edges.append(Template(TFMessage(transforms=[edge]), 8))
        return edges

    def _speak(self) -> None:
        self.rounds += 1
        for name, (x, y) in self.positions.items():
            if name not in self.silent:
                at = x + self.random.gauss(0, NOISE), y + self.random.gauss(0, NOISE)
                self._publishers[name][0].publish(self._odometry.filled(*at))
                self.spoke_at[name] = time.monotonic()
                if self._edges:
                    self._publishers[name][1].publish(self._edges[1].filled(*at))
                    if self.rounds % 4 == 0:  # Localisation runs at the rate of a lidar.
                        self._publishers[name][1].publish(self._edges[0].filled(0, 0))

    def _go(self, name: str, goal: PoseStamped) -> None:
        if name not in self.silent:
            self.goal_times.append(time.monotonic())
            self.positions[name] = (goal.pose.position.x, goal.pose.position.y)

    def _on_status(self, status: BridgeStatus) -> None:
        self.status = status


def usage(pid: int) -> tuple[float, float]:
    """CPU seconds and resident megabytes of a process and its children."""
    seconds = megabytes = 0.0
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            fields = stat.read_text().rpartition(")")[2].split()
            if pid in (int(stat.parent.name), int(fields[1])):
                seconds += (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
                megabytes += int(fields[21]) * os.sysconf("SC_PAGESIZE") / 1e6
    return seconds, megabytes


@contextlib.contextmanager
def running(commands: dict[str, list[str]]) -> Iterator[dict[str, int]]:
    processes = {
        name: subprocess.Popen(command, stderr=subprocess.DEVNULL)
        for name, command in commands.items()
    }
    try:
        yield {name: process.pid for name, process in processes.items()}
    finally:
        for process in processes.values():
            process.terminate()
            process.wait()


def report_cpu(fleet: Fleet, pids: dict[str, int], seconds: float) -> None:
    before = {name: usage(pid)[0] for name, pid in pids.items()}
    started, rounds = time.monotonic(), fleet.rounds
    fleet.run_for(seconds)
    wall = time.monotonic() - started
    rate = (fleet.rounds - rounds) / wall
    for name, pid in pids.items():
        share = (usage(pid)[0] - before[name]) / wall
        print(f"{name:20} {share:6.1%} of a core, with poses sent at {rate:.1f} Hz", flush=True)


def compare(
    fleet: Fleet, pids: dict[str, int], checkout: Path, arguments: list[str], seconds: float
) -> None:
    """Both pairs of nodes watch the same standing bridge at the same time."""
    statuses: list[BridgeStatus] = []
    fleet.node.create_subscription(BridgeStatus, "other/bridge/status", statuses.append, LATCHED)
    fleet.node.create_subscription(MarkerArray, "other/bridge/markers", len, PLAIN, raw=True)
    for name in fleet.positions:  # a publisher that is matched costs DDS more than one that is not
        fleet.node.create_subscription(PoseStamped, f"/{name}/unheard", len, PLAIN, raw=True)
    apart = ["-r", "__ns:=/other", "-p", "goal_topic:=/{robot}/unheard"]
    apart += ["-p", "action_name:=/{robot}/unserved"]
    commands = {
        f"other {name}": ["env", "-C", str(checkout), "./run", f"{name}_node", *arguments, *apart]
        for name in pids
    }
    with running(commands) as others:
        fleet.until(
            lambda: statuses and statuses[-1].activity.endswith("hubs stand"), "the others watch"
        )
        fleet.run_for(10)
        report_cpu(fleet, pids | others, seconds)
        print(f"here: {fleet.status.activity}; other: {statuses[-1].activity}")


def soak(fleet: Fleet, pids: dict[str, int], seconds: float) -> None:
    """Lose and mend hubs, with a dry run for each, and print the memory ten times."""
    started, repairs = time.monotonic(), 0
    print("seconds  repairs  " + "  ".join(f"{name} MB" for name in pids))
    for tenth in range(1, 11):
        while time.monotonic() < started + seconds * tenth / 10:
            dry_run = fleet.planning.call_async(PlanBridge.Request())
            fleet.lose_a_hub()
            fleet.until(dry_run.done, "the dry run is answered")
            repairs += 1
        sizes = "  ".join(f"{usage(pid)[1]:10.1f}" for pid in pids.values())
        print(f"{time.monotonic() - started:7.0f}  {repairs:7}  {sizes}", flush=True)


def plain_subscriptions(count: int) -> None:
    """What a node would do by default: typed subscriptions, and rclpy.spin."""
    rclpy.init(args=[])
    node = rclpy.create_node("plain")
    newest: dict[int, Odometry] = {}
    for k in range(count):
        node.create_subscription(Odometry, f"/r{k}/odom", partial(newest.__setitem__, k), NEWEST)
    rclpy.spin(node)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--robots", type=int, default=200)
    parser.add_argument("--tf", action="store_true")
    parser.add_argument("--seconds", type=float, default=20, help="of each CPU measurement")
    parser.add_argument("--losses", type=int, default=10)
    parser.add_argument("--soak", type=float, metavar="SECONDS")
    parser.add_argument("--against", type=Path, metavar="DIR")
    parser.add_argument("--plain", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.plain:
        return plain_subscriptions(options.robots)
    isolate()
    rclpy.init(args=[])
    fleet = Fleet(options.robots, options.tf)
    parameters = {
        "robots": list(fleet.positions),
        "source": [0, 0],
        "target": [SPAN, 0],
        "comm_radius": 10,
        "pose_timeout": POSE_TIMEOUT,
    }
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump({"/**": {"ros__parameters": parameters}}, file)
        file.flush()
        arguments = ["--ros-args", "--params-file", file.name]
        with running({n: [f"{n}_node", *arguments] for n in ("planner", "monitor")}) as pids:
            fleet.stands()
            print(f"{options.robots} robots, {len(fleet.status.links) - 1} hubs")
            if options.soak:
                return soak(fleet, pids, options.soak)
            if options.against:
                return compare(fleet, pids, options.against, arguments, options.seconds)
            fleet.run_for(5)
            report_cpu(fleet, pids, options.seconds)
            losses = (fleet.lose_a_hub() for _ in range(options.losses))
            delays = [delay for delay in losses if delay is not None]
            if delays:
                print(
                    f"from the end of pose_timeout to a new goal, over {len(delays)} losses: "
                    f"median {statistics.median(delays):.2f} s, worst {max(delays):.2f} s"
                )
    plain = [sys.executable, __file__, "--plain", "--robots", str(options.robots)]
    with running({"plain subscriptions": plain}) as pids:
        fleet.run_for(10)
        report_cpu(fleet, pids, options.seconds)
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
