"""The files of a Gazebo run: the world, the ros_gz_bridge configuration and the parameters."""

import math
from pathlib import Path

import numpy as np
import yaml
from scipy.spatial import cKDTree

from bridge_planner.errors import BadInput
from bridge_planner.maps.floor import Floor
from bridge_planner.problem import Problem
from bridge_planner.sim.gazebo.sdf import BODY_SHARE, Release, world
from bridge_planner.sim.parameters import parameter_files

WORLD_FILE = "world.sdf"
BRIDGE_FILE = "ros_gz_bridge.yaml"

_RADII = (0.1, 2.0)
"""The sizes at which the generated robot drives well."""


def gazebo_files(problem: Problem, folder: Path, release: Release) -> dict[str, bytes]:
    """The files for `folder`, by name. Raises BadInput for a fleet that Gazebo cannot hold."""
    files = parameter_files(problem, folder, {"use_sim_time": True})
    _check_spawns(problem)
    return {WORLD_FILE: world(problem, release), BRIDGE_FILE: _bridge(problem, release), **files}


def _check_spawns(problem: Problem) -> None:
    robots, radius = problem.robots, problem.robot_radius
    if not _RADII[0] <= radius <= _RADII[1]:
        raise BadInput(
            f"robot_radius is {radius:g}, but in Gazebo must be from {_RADII[0]} to {_RADII[1]} m"
        )
    if any(robot.name == "world" for robot in robots):
        raise BadInput("a robot's name is 'world', which Gazebo keeps for itself")
    if pairs := cKDTree(problem.positions).query_pairs(2 * radius - 1e-9):
        one, other = (robots[index] for index in min(pairs))
        raise BadInput(
            f"robots {one.name} and {other.name} would spawn inside each other: they are "
            f"{math.dist(one.position, other.position):.3g} m apart, and need twice robot_radius, "
            f"{2 * radius:g} m"
        )
    if problem.map is not None:
        clearances = Floor(problem.map, radius).clearance(problem.map.to_local(problem.positions))
        for index in np.flatnonzero(clearances < BODY_SHARE * radius)[:1]:
            name, (x, y) = robots[index].name, robots[index].position
            place = (
                "in a wall or on unknown ground" if problem.map.contains((x, y)) else "off the map"
            )
            raise BadInput(f"robot {name} would spawn {place}, at ({x:.10g}, {y:.10g})")


def _bridge(problem: Problem, release: Release) -> bytes:
    topics = [("/clock", "rosgraph_msgs/msg/Clock", "GZ_TO_ROS")]
    for robot in problem.robots:
        topics.append((f"/{robot.name}/odom", "nav_msgs/msg/Odometry", "GZ_TO_ROS"))
        topics.append((f"/{robot.name}/cmd_vel", "geometry_msgs/msg/Twist", "ROS_TO_GZ"))
    entries = [
        {
            "ros_topic_name": topic,
            "gz_topic_name": topic,
            "ros_type_name": kind,
            "gz_type_name": f"{release.messages}.{kind.rpartition('/')[2]}",
            "direction": direction,
        }
        for topic, kind, direction in topics
    ]
    return yaml.safe_dump(entries, sort_keys=False).encode()
