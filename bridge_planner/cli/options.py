"""The flags that override a scenario's keys. They follow from the declared settings."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

from bridge_planner.declare import Declaration, check_distinct, declarations
from bridge_planner.formats.degrees import degrees_in_text
from bridge_planner.formats.files import naming
from bridge_planner.formats.values import read_setting
from bridge_planner.problem import Problem

_DECLARED = declarations(Problem)
_FILES = {
    "map": "A Nav2 map's YAML file; none drops the scenario's map.",
    "keepout": "A Nav2 keepout mask's YAML file; none drops the scenario's mask.",
    "robots": "A CSV file with the columns name, x and y or lat and lon, and perhaps max_travel.",
}


def add_overrides(parser: argparse.ArgumentParser) -> None:
    """Give a command one flag for each scenario key."""
    # argparse would take -1e3 and -0,5 for flags, and has no public way to say otherwise.
    parser._negative_number_matcher = re.compile(r"-[.,]?\d")
    group = parser.add_argument_group("scenario keys", "A flag overrides the file's key.")
    for name, declaration in _DECLARED.items():
        group.add_argument(
            *_spellings(name), dest=name, help=_help(declaration), **_values(declaration)
        )
        if declaration.kind == "flag":
            group.add_argument(flag(f"no_{name}"), dest=name, action="store_const", const="false")
    group.add_argument(
        "--targets",
        nargs=3,
        action="append",
        metavar=("NAME", "X", "Y"),
        help="A named target; give the flag once for each. They replace the file's targets.",
    )
    for name, description in _FILES.items():
        group.add_argument(flag(name), metavar="FILE", help=description)


def overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, checked, as keywords for load_scenario."""
    given = {name: getattr(arguments, name) for name in (*_DECLARED, *_FILES)}
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() & _DECLARED.keys():
        with naming(flag(name)):
            given[name] = read_setting(name, given[name], _DECLARED[name])
    if arguments.targets:
        check_distinct("--targets", (name for name, *_ in arguments.targets))
        given["targets"] = {name: place for name, *place in arguments.targets}
    return given


def split_degrees(argv: Sequence[str]) -> list[str]:
    """`--source "{lat: 47.3, lon: 8.5}"`, as a scenario has it, becomes the flag's two values."""
    words = []
    for word in argv:
        keys = degrees_in_text(word)
        words += [f"{key}={value}" for key, value in keys.items()] if keys else [word]
    return words


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _spellings(name: str) -> list[str]:
    """People copy the key from their file, underscores and all."""
    return list(dict.fromkeys((flag(name), f"--{name}")))


def _values(declaration: Declaration) -> dict[str, Any]:
    if declaration.kind == "point":
        return {"nargs": 2, "metavar": ("X", "Y")}
    if declaration.kind == "datum":
        return {"nargs": 3, "metavar": ("LAT", "LON", "YAW")}
    if declaration.kind == "flag":
        return {"nargs": "?", "const": "true", "metavar": "true|false"}
    return {"metavar": "|".join(declaration.choices) or declaration.unit.upper() or "N"}


def _help(declaration: Declaration) -> str:
    if declaration.kind == "point":
        return f"{declaration.description} In degrees: lat=47.3 lon=8.5."
    if declaration.required or declaration.required_unless or declaration.kind == "datum":
        return declaration.description
    if declaration.optional:
        return f"{declaration.description} none lifts the limit."
    return f"{declaration.description} Default: {str(declaration.default).lower()}."
