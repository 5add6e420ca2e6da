"""Scenario files: the keys of a Problem, in YAML or JSON."""

import os
import reprlib
from pathlib import Path
from typing import Any

from bridge_planner.declare import declarations, missing_settings, refusal
from bridge_planner.errors import BadInput
from bridge_planner.formats.documents import is_json, parse_mapping
from bridge_planner.formats.files import FilePath, naming, read_text
from bridge_planner.formats.fleet_table import load_robots
from bridge_planner.formats.values import (
    is_nothing,
    located,
    match_keys,
    read_number,
    read_point,
    read_setting,
)
from bridge_planner.maps.files import load_map
from bridge_planner.maps.grid import SiteMap
from bridge_planner.problem import Problem, Robot, check_fleet_size

_DECLARED = declarations(Problem)
_KEYS = (*_DECLARED, "robots", "map")
_ROBOT_KEYS = ("name", "position", "max_travel")


def load_scenario(path: FilePath, **overrides: Any) -> Problem:
    """Read a scenario file, or raise BadInput with a message that names the file and the cause.

    Each keyword replaces the file's key, and None lifts a limit or drops the map. Paths in the
    file are relative to the file; paths among the keywords, to the working directory.
    """
    overrides = match_keys(overrides, _KEYS)
    with naming(os.fspath(path)):
        text = read_text(path)
        if Path(path).suffix.lower() in (".csv", ".tsv"):
            raise BadInput("a table is not a scenario; give its path as the scenario's robots")
        # Parsing a million robots takes many seconds; counting them takes none.
        check_fleet_size(text.count("position"))
        values = match_keys(parse_mapping(text, strict_json=is_json(path)), _KEYS)
        for key in ("robots", "map"):
            if isinstance(values.get(key), str) and not is_nothing(values[key]):
                values[key] = Path(path).parent / os.path.expanduser(values[key].strip())
        return _problem(values | overrides)


def _problem(values: dict[str, Any]) -> Problem:
    if missing := missing_settings(_DECLARED, values) + ["robots"] * ("robots" not in values):
        raise BadInput(f"{', '.join(missing)} must be given")
    settings = {
        name: read_setting(name, values[name], declaration)
        for name, declaration in _DECLARED.items()
        if name in values
    }
    return Problem(**settings, robots=_robots(values["robots"]), map=_map(values.get("map")))


def _robots(value: Any) -> list[Robot]:
    if isinstance(value, str | os.PathLike) and not is_nothing(value):
        return load_robots(value)
    if not isinstance(value, list | tuple):
        rule = "a list of {name: ..., position: [x, y]}, or the path of a CSV file"
        raise located(refusal("robots", value, rule), value)
    check_fleet_size(len(value))
    robots: dict[str, Robot] = {}
    for number, entry in enumerate(value, start=1):
        robot = entry if isinstance(entry, Robot) else _robot(number, entry)
        if robots.setdefault(robot.name, robot) is not robot:
            repeated = f"the name {reprlib.repr(robot.name)} is repeated, by robot {number}"
            raise located(BadInput(repeated), _first_key(entry))
    return list(robots.values())


def _robot(number: int, entry: Any) -> Robot:
    if not isinstance(entry, dict):
        raise located(refusal(f"robot {number}", entry, "{name: ..., position: [x, y]}"), entry)
    values = match_keys(entry, _ROBOT_KEYS)
    try:
        for key in ("name", "position"):
            if key not in values:
                raise BadInput(f"robot {number} has no {key}")
        name, limit = values["name"], values.get("max_travel")
        name = name.strip() if isinstance(name, str) else name
        try:
            position = read_point("position", values["position"])
            limit = None if is_nothing(limit) else read_number("max_travel", limit)
        except BadInput as error:
            raise BadInput(f"robot {reprlib.repr(name)}: {error}") from None
        return Robot(name, position, limit)
    except BadInput as error:
        raise located(error, _first_key(entry)) from None


def _first_key(entry: Any) -> Any:
    return next(iter(entry), None) if isinstance(entry, dict) else None


def _map(value: Any) -> SiteMap | None:
    if is_nothing(value):
        return None
    if isinstance(value, SiteMap):
        return value
    if not isinstance(value, str | os.PathLike):
        raise refusal("map", value, "the path of a Nav2 map's YAML file")
    return load_map(value)
