"""Start what runs on each host: babeld on all, the planner at the source, hub_node on a robot."""

import os
import sys
from pathlib import Path

from ament_index_python.packages import get_package_share_path

from bridge_planner.demo.isolation import installed_middleware
from bridge_planner.demo.mesh.network import RADIO, MeshNetwork
from bridge_planner.demo.mesh.robots import SimulatedRobots
from bridge_planner.demo.processes import DemoFailed, Processes
from bridge_planner.problem import Problem
from bridge_planner.sim.parameters import write_parameters
from bridge_planner.topology import SOURCE

_PARAMETERS = {
    "control_channel": "bridge",
    "repair": "quickest",
    "target": "none",  # It is published once every robot is heard.
    "link_source": "babeld",
}


def configure_middleware(network: MeshNetwork, folder: Path) -> None:
    """As docs/mesh.md has it. The subnet is the mesh, since a host has no other interface."""
    if "rmw_fastrtps_cpp" not in installed_middleware():
        raise DemoFailed(
            "it needs Fast DDS: run `sudo apt install ros-$ROS_DISTRO-rmw-fastrtps-cpp`"
        )
    if os.environ.get("ROS_DISTRO") == "humble":
        raise DemoFailed("Humble has no ROS_STATIC_PEERS: run it in a shell without ROS sourced")
    profile = str(_config("fastdds.xml"))
    os.environ.update(
        RMW_IMPLEMENTATION="rmw_fastrtps_cpp",
        FASTRTPS_DEFAULT_PROFILES_FILE=profile,
        FASTDDS_DEFAULT_PROFILES_FILE=profile,
        ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET",
        ROS_STATIC_PEERS=network.hosts[SOURCE].address,
        ROS_LOG_DIR=str(folder),
    )


def start_hosts(
    problem: Problem, network: MeshNetwork, robots: SimulatedRobots, processes: Processes
) -> None:
    """Each process is named `HOST: PROGRAM`."""

    def start(host: str, program: str, *command: object, descriptors: tuple[int, ...] = ()) -> None:
        with network.hosts[host].namespace.entered():
            # With setpriv it ends even if the demo is killed.
            guarded = ("setpriv", "--pdeathsig", "KILL", *command)
            processes.start(f"{host}: {program}", *guarded, descriptors=descriptors)

    folder = processes.folder
    addresses = {f"addresses.{name}": host.address for name, host in network.hosts.items()}
    shared = (
        "--ros-args",
        "--params-file",
        write_parameters(problem, folder, _PARAMETERS | addresses),
    )
    for name, host in network.hosts.items():
        files = ("-c", _config("babeld.conf"), "-I", "", "-S", folder / f"{host.port}.state")
        start(name, "babeld", "babeld", "-r", *files, RADIO)
    for node in ("planner_node", "monitor_node"):
        start(SOURCE, node, node, *shared)
    base = Path(__file__).with_name("base.py")
    for name in robots.simulator.bodies:
        start(name, "hub_node", "hub_node", *shared, "-r", f"__ns:=/{name}")
        with robots.connect(name) as pipe:
            end = pipe.fileno()
            start(name, "base", sys.executable, base, name, end, descriptors=(end,))


def _config(name: str) -> Path:
    return get_package_share_path("bridge_planner") / "config" / "mesh" / name
