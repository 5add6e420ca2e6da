"""Start the three nodes as processes, and see that they end."""

import contextlib
import signal
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import yaml

from bridge_planner.problem import Problem
from bridge_planner.sim.parameters import write_parameters

SPEED = 4
"""Simulated seconds in a real one."""


class DemoFailed(Exception):
    pass


@contextlib.contextmanager
def running_nodes(scenario: Path, problem: Problem, folder: Path) -> Iterator[Callable[[], None]]:
    """Gives a function that raises DemoFailed if a node has ended. A failure carries the logs."""
    shared = write_parameters(problem, folder, {"use_sim_time": True, "repair": "quickest"})
    simulator = folder / "sim.yaml"
    values = {"scenario": str(scenario), "real_time_factor": SPEED, "paused": True}
    simulator.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    files = {"sim_node": simulator, "planner_node": shared, "monitor_node": shared}
    nodes: dict[str, subprocess.Popen[bytes]] = {}

    def check() -> None:
        for name, process in nodes.items():
            if process.poll() is not None:
                raise DemoFailed(f"{name} ended with status {process.returncode}")

    path = folder / "nodes.log"
    with path.open("ab") as log:
        try:
            for name, file in files.items():
                command = [name, "--ros-args", "--params-file", str(file)]
                nodes[name] = subprocess.Popen(command, stdout=log, stderr=log)
            yield check
        except DemoFailed as error:
            raise DemoFailed(f"{error}\n{path.read_text(errors='replace')}") from None
        finally:
            for process in nodes.values():
                process.send_signal(signal.SIGINT)
            for process in nodes.values():
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(10)
                process.kill()
