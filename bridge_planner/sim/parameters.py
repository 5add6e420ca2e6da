"""A Problem as the parameter file of the nodes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from bridge_planner.errors import BadInput
from bridge_planner.maps.grid import SiteMap
from bridge_planner.names import check_robot_names
from bridge_planner.problem import Problem

MAX_SIMULATED = 500

PARAMETER_FILE = "params.yaml"


class _Quoting(yaml.SafeDumper):
    """ROS would read a bare y, n or inf as a flag or a number, which PyYAML does not foresee."""


class _Text(str):
    pass


_Quoting.add_representer(
    _Text, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)


def check_fleet(problem: Problem) -> None:
    """Refuse a fleet that cannot be run as ROS robots."""
    if not 1 <= len(problem.robots) <= MAX_SIMULATED:
        count = len(problem.robots)
        raise BadInput(f"there are {count:,} robots, but a simulation takes 1 to {MAX_SIMULATED}")
    check_robot_names(robot.name for robot in problem.robots)
    check_robot_names(problem.targets, "a target's name")


def parameter_files(
    problem: Problem, folder: Path, extra: Mapping[str, Any] | None = None
) -> dict[str, bytes]:
    """The files for `folder`, by name: PARAMETER_FILE, with `extra` in it, and any map and mask.

    A link_margin of zero is raised, because robots never stop exactly on their goals.
    """
    check_fleet(problem)
    values = {name: value for name, value in problem.solver_settings().items() if value is not None}
    if not problem.link_margin:
        values["link_margin"] = min(0.6, problem.radio_range / 5)
    values |= {
        "robots": [robot.name for robot in problem.robots],
        "source": list(problem.source),
    }
    if problem.targets:
        values |= {f"targets.{name}": list(at) for name, at in problem.targets.items()}
    else:
        values["target"] = list(problem.target)
    if problem.datum:
        values["datum"] = list(problem.datum)
    for robot in problem.robots:
        values[f"homes.{robot.name}"] = list(robot.position)
        if robot.max_travel is not None:
            values[f"travel_limits.{robot.name}"] = robot.max_travel
    files: dict[str, bytes] = {}
    for name, grid in (("map", problem.map), ("keepout", problem.keepout)):
        if grid is not None:
            files |= _map_files(name, grid)
            values[f"{name}_file"] = str(folder.absolute() / f"{name}.yaml")
    quoted = {name: _quoted(value) for name, value in {**values, **(extra or {})}.items()}
    return {PARAMETER_FILE: _dump({"/**": {"ros__parameters": quoted}}), **files}


def write_parameters(
    problem: Problem, folder: Path, extra: Mapping[str, Any] | None = None
) -> Path:
    """Write `parameter_files` into a folder of the caller's own, and return the main one."""
    write_files(folder, parameter_files(problem, folder, extra))
    return folder / PARAMETER_FILE


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise BadInput(f"{error.filename or folder} cannot be written: {error.strerror}") from None


def _quoted(value: Any) -> Any:
    if isinstance(value, list):
        return [_quoted(item) for item in value]
    return _Text(value) if isinstance(value, str) else value


def _map_files(name: str, site: SiteMap) -> dict[str, bytes]:
    """In Nav2's raw mode, which keeps every cell's value."""
    height, width = site.cells.shape
    description = {
        "image": f"{name}.pgm",
        "mode": "raw",
        "resolution": site.resolution,
        "origin": list(site.origin),
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.25,
    }
    image = f"P5\n{width} {height}\n255\n".encode() + site.cells[::-1].astype(np.uint8).tobytes()
    return {f"{name}.yaml": _dump(description), f"{name}.pgm": image}


def _dump(content: Any) -> bytes:
    text = yaml.dump(
        content, Dumper=_Quoting, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    return str(text).encode()
