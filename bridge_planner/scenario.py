"""Scenario files: the keys of a Problem, in YAML or JSON."""

import os
import reprlib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bridge_planner.declare import declarations, missing_settings, refusal
from bridge_planner.errors import BadInput, DoubtfulInput
from bridge_planner.formats.degrees import Places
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
    repeated_key,
)
from bridge_planner.geodesy import looks_like_degrees
from bridge_planner.geometry import Point
from bridge_planner.maps.files import load_map
from bridge_planner.maps.grid import SiteMap
from bridge_planner.problem import (
    Problem,
    Robot,
    check_fleet_size,
    check_target_count,
    check_targets,
)

_DECLARED = declarations(Problem)
_KEYS = (*_DECLARED, "targets", "robots", "map", "keepout")
_TARGET_KEYS = {"target", "targets"}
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
        for key in ("robots", "map", "keepout"):
            if isinstance(values.get(key), str) and not is_nothing(values[key]):
                values[key] = Path(path).parent / os.path.expanduser(values[key].strip())
        if overrides.keys() & _TARGET_KEYS:
            values = {key: value for key, value in values.items() if key not in _TARGET_KEYS}
        problem = _problem(values | overrides)
    _warn_of_degrees(path, problem)
    return problem


def _warn_of_degrees(path: FilePath, problem: Problem) -> None:
    """Latitude and longitude typed as [x, y] would give a confident plan with no hubs."""
    ends = list(problem.terminals.values())
    fleet = [robot.position for robot in problem.robots[:100]]
    for subject, points in (("ends", ends), ("robots", fleet)):
        if problem.radio_range > 1 and looks_like_degrees(points):
            message = (
                f"{os.fspath(path)}: the {subject} are read as metres, and are less than 0.5 m "
                "apart. If these are degrees, write {lat: ..., lon: ...} in place of [x, y], "
                "lat=... lon=... after a flag, or lat and lon as the titles of a table"
            )
            warnings.warn(message, DoubtfulInput, stacklevel=3)
            return


def _problem(values: dict[str, Any]) -> Problem:
    missing = missing_settings(_DECLARED, values) + ["target"] * _TARGET_KEYS.isdisjoint(values)
    if missing := missing + ["robots"] * ("robots" not in values):
        raise BadInput(f"{', '.join(missing)} must be given")
    settings = {
        name: read_setting(name, values[name], declaration)
        for name, declaration in _DECLARED.items()
        if name in values
    }
    places = Places(settings.pop("datum", None))
    for name, value in settings.items():
        if _DECLARED[name].kind == "point" and value is not None:
            settings[name] = places.to_metres(name, value)
    settings["targets"] = _targets(values.get("targets"), places)
    is_network = len(settings["targets"]) > 1 or settings.get("redundancy")
    if is_network and settings.get("method") != "paper":
        settings.setdefault("placement", "plane")
    robots = _robots(values["robots"], places)
    for key in ("map", "keepout"):
        settings[key] = _map(key, values.get(key))
        if settings[key] is not None:
            places.expect_metres(f"the {key}")
    return Problem(**settings, datum=places.datum, robots=robots)


def _targets(value: Any, places: Places) -> dict[str, Point]:
    if is_nothing(value):
        return {}
    if not isinstance(value, Mapping):
        raise located(refusal("targets", value, "names with positions, as {name: [x, y]}"), value)
    check_target_count(len(value))
    targets: dict[str, Point] = {}
    for key, place in value.items():
        name = key.strip() if isinstance(key, str) else key
        if name in targets:
            raise repeated_key(key)
        try:
            at = places.to_metres(f"targets.{name}", read_point(f"targets.{name}", place))
            targets |= check_targets({name: at})
        except BadInput as error:
            raise located(error, key) from None
    return targets


def _robots(value: Any, places: Places) -> list[Robot]:
    if isinstance(value, str | os.PathLike) and not is_nothing(value):
        return load_robots(value, places)
    if not isinstance(value, list | tuple):
        rule = "a list of {name: ..., position: [x, y]}, or the path of a CSV file"
        raise located(refusal("robots", value, rule), value)
    check_fleet_size(len(value))
    robots: dict[str, Robot] = {}
    for number, entry in enumerate(value, start=1):
        if isinstance(entry, Robot):
            places.expect_metres(f"robot {number}")
        robot = entry if isinstance(entry, Robot) else _robot(number, entry, places)
        if robots.setdefault(robot.name, robot) is not robot:
            repeated = f"the name {reprlib.repr(robot.name)} is repeated, by robot {number}"
            raise located(BadInput(repeated), _first_key(entry))
    return list(robots.values())


def _robot(number: int, entry: Any, places: Places) -> Robot:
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
            position = places.to_metres("its position", read_point("position", values["position"]))
            limit = None if is_nothing(limit) else read_number("max_travel", limit)
        except BadInput as error:
            raise BadInput(f"robot {reprlib.repr(name)}: {error}") from None
        return Robot(name, position, limit)
    except BadInput as error:
        raise located(error, _first_key(entry)) from None


def _first_key(entry: Any) -> Any:
    return next(iter(entry), None) if isinstance(entry, dict) else None


def _map(key: str, value: Any) -> SiteMap | None:
    if is_nothing(value):
        return None
    if isinstance(value, SiteMap):
        return value
    if not isinstance(value, str | os.PathLike):
        raise refusal(key, value, "the path of a Nav2 map's YAML file")
    return load_map(value)
