"""The demo on sim_node, where every robot is always heard."""

import signal
from pathlib import Path

import yaml
from geometry_msgs.msg import PoseArray
from std_msgs.msg import String

from bridge_planner.demo.processes import Processes, supervised
from bridge_planner.demo.story import Audience, Frame, tell_story
from bridge_planner.nodes.runtime.qos import PLAIN
from bridge_planner.problem import Problem
from bridge_planner.sim.parameters import write_parameters

SPEED = 4
"""Simulated seconds in a real one."""


class SimAudience(Audience):
    def __init__(self, processes: Processes) -> None:
        super().__init__(processes)
        self._commands = self.create_publisher(String, "sim/command", PLAIN)
        self.create_subscription(PoseArray, "sim/true_poses", self._on_poses, PLAIN)

    def start_time(self) -> None:
        self.wait("the monitor hears the planner", lambda: self.status.activity)
        again = self.create_timer(0.2, lambda: self._commands.publish(String(data="resume")))
        self.wait("the simulator runs", lambda: self.frames)
        again.cancel()

    def kill(self, robot: str) -> None:
        self._commands.publish(String(data=f"die {robot}"))

    def _on_poses(self, poses: PoseArray) -> None:
        self.seconds = poses.header.stamp.sec + poses.header.stamp.nanosec * 1e-9
        self.record([(pose.position.x, pose.position.y) for pose in poses.poses])


def tell_simulated_story(scenario: Path, problem: Problem) -> list[Frame]:
    # A node that is killed outright leaves its shared memory behind.
    with supervised(signal.SIGINT) as processes:
        folder = processes.folder
        shared = write_parameters(problem, folder, {"use_sim_time": True, "repair": "quickest"})
        simulator = folder / "sim.yaml"
        values = {"scenario": str(scenario), "real_time_factor": SPEED, "paused": True}
        simulator.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
        files = {"sim_node": simulator, "planner_node": shared, "monitor_node": shared}
        for name, file in files.items():
            processes.start(name, name, "--ros-args", "--params-file", file)
        print(f"Started sim_node, planner_node and monitor_node: {len(problem.robots)} robots.")
        return tell_story(lambda: SimAudience(processes))
