"""What is released and needs no ROS: names, the command line, launch arguments and files.

samples/ holds what the release offered, read and wrote. Do not make it again to mend a test: a
later release may add to it, and may make a required argument optional, but takes nothing away.
"""

import argparse
import dataclasses
import hashlib
import importlib
import inspect
import json
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import pytest
import yaml

from bridge_planner import BadInput, load_map, load_scenario
from bridge_planner.cli.main import main

ROOT = Path(__file__).parents[2]
SAMPLES = Path(__file__).parent / "samples"
REQUIRED = "<required>"


def stored(name):
    return json.loads((SAMPLES / "expected" / f"{name}.json").read_text())


def assert_holds(now, then, where=""):
    """Mappings may have gained keys; all else is as it was."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}/{key} is gone"
            assert_holds(now[key], value, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, value in enumerate(then):
            assert_holds(now[index], value, f"{where}/{index}")
    elif then != REQUIRED:
        assert now == then, where


def find(path):
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD],
        "keywords": {
            p.name: REQUIRED if p.default is p.empty else repr(p.default)
            for p in parameters
            if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
        },
        "any_keyword": any(p.kind == p.VAR_KEYWORD for p in parameters),
    }


def assert_still_callable(function, then):
    now = signature(function)
    assert now["positional"][: len(then["positional"])] == then["positional"]
    assert_holds(now["keywords"], then["keywords"])
    assert now["any_keyword"] or not then["any_keyword"]
    required = {name for name, default in now["keywords"].items() if default == REQUIRED}
    assert required <= then["keywords"].keys()


@pytest.mark.parametrize("path", stored("python"))
def test_a_public_name_is_still_offered(path):
    then, thing = stored("python")[path], find(path)
    if then["exported"]:
        name = path.partition(":")[2]
        assert find(f"bridge_planner:{name}") is thing
        assert name in find("bridge_planner:__all__")
    if "signature" in then:
        assert_still_callable(thing, then["signature"])
    if "fields" in then:
        assert set(then["fields"]) <= {field.name for field in dataclasses.fields(thing)}
        assert thing.__dataclass_params__.frozen == then["frozen"]
    for name in then.get("properties", ()):
        assert hasattr(thing, name), name
    for name, method in then.get("methods", {}).items():
        assert_still_callable(getattr(thing, name), method)


def test_bad_input_is_a_value_error():
    assert issubclass(BadInput, ValueError)


def commands():
    """The arguments of each command, from the parser that main() builds."""
    with mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=KeyboardInterrupt
    ) as parse:
        main([])
    top = parse.call_args.args[0]
    (below,) = (action for action in top._actions if isinstance(action.choices, dict))
    found = {}
    for command, parser in {"bridge-planner": top, **below.choices}.items():
        positional = [action for action in parser._actions if not action.option_strings]
        found[command] = {
            name: {
                "nargs": action.nargs,
                "default": REQUIRED if action.required else str(action.default),
                "const": str(action.const),
            }
            for action in parser._actions
            for name in action.option_strings or [f"positional {positional.index(action)}"]
        }
    return found


def test_commands_and_flags_are_still_offered():
    now, then = commands(), stored("commands")
    assert_holds(now, then)
    for command, arguments in then.items():
        required = {name for name, rule in now[command].items() if rule["default"] == REQUIRED}
        assert required <= arguments.keys()


def command_line(line):
    command = [sys.executable, ROOT / "scripts" / "bridge-planner", *line.split()]
    return subprocess.run(command, cwd=SAMPLES, text=True, timeout=120, capture_output=True)


def shape(value):
    """The keys and types of a JSON value. Words, and which of two equal plans wins, may change."""
    if isinstance(value, dict):
        kept = ("file", "status", "hub_count")
        return {key: item if key in kept else shape(item) for key, item in value.items()}
    if isinstance(value, list):
        return {"of": shape(value[0])} if value else {}
    return "number" if type(value) in (int, float) else type(value).__name__


def answer(line):
    done = command_line(line)
    lines = done.stdout.splitlines() if "--json" in line else []
    return {"exit": done.returncode, "lines": [shape(json.loads(text)) for text in lines]}


@pytest.mark.parametrize("line", stored("answers"))
def test_exit_status_and_json_keys(line):
    assert_holds(answer(line), stored("answers")[line])


def status_after(error):
    with mock.patch.object(argparse.ArgumentParser, "parse_args", side_effect=error):
        return main([])


@pytest.mark.parametrize("error", stored("failures"))
def test_exit_status_of_a_failure(error):
    assert status_after(find(f"builtins:{error}")) == stored("failures")[error]


def map_values(site):
    return {
        "shape": list(site.cells.shape),
        "cells": hashlib.sha256(site.cells.astype("int8").tobytes()).hexdigest(),
        "resolution": site.resolution,
        "origin": list(site.origin),
    }


def scenario_values(name, keys):
    problem = load_scenario(SAMPLES / name)
    return {
        **{key: getattr(problem, key) for key in keys if key not in ("robots", "map")},
        "source": list(problem.source),
        "target": list(problem.target),
        "robots": [[r.name, list(r.position), r.max_travel] for r in problem.robots],
        "map": problem.map and map_values(problem.map),
    }


@pytest.mark.parametrize("name", stored("scenarios"))
def test_a_scenario_reads_to_the_same_values(name):
    then = stored("scenarios")[name]
    assert_holds(scenario_values(name, then), then)


@pytest.mark.parametrize("name", stored("maps"))
def test_a_map_reads_to_the_same_values(name):
    assert map_values(load_map(SAMPLES / name)) == stored("maps")[name]


def world_values(folder):
    parameters = yaml.safe_load((folder / "params.yaml").read_text())["/**"]["ros__parameters"]
    bridge = yaml.safe_load((folder / "ros_gz_bridge.yaml").read_text())
    models = ElementTree.parse(folder / "world.sdf").iterfind("world/model")
    return {
        "files": dict.fromkeys(path.name for path in folder.iterdir()),
        "parameters": parameters,
        "bridge": {entry["ros_topic_name"]: entry for entry in bridge},
        "models": {model.get("name"): model.findtext("pose") for model in models},
        "map": map_values(load_map(folder / "map.yaml")),
    }


def test_world_still_writes_what_it_wrote(tmp_path):
    assert main(["world", str(SAMPLES / "every_key.yaml"), "--out", str(tmp_path)]) == 0
    then = world_values(SAMPLES / "world")
    # The command writes an absolute path, which the stored file cannot hold.
    then["parameters"]["map_file"] = str(tmp_path / "map.yaml")
    assert_holds(world_values(tmp_path), then)


@pytest.mark.parametrize("name", stored("executables"))
def test_an_executable_is_still_there(name):
    assert os.access(ROOT / "scripts" / name, os.X_OK)


# launch_ros is not on PyPI, so stand-ins record what a launch file declares.
DECLARED_ARGUMENTS = """
import json, pathlib, runpy, sys
from unittest import mock

for name in (
    "ament_index_python", "ament_index_python.packages", "launch", "launch.actions",
    "launch.conditions", "launch.event_handlers", "launch.events", "launch.launch_context",
    "launch.launch_description_sources", "launch.substitutions", "launch_ros", "launch_ros.actions",
):
    sys.modules[name] = mock.MagicMock()
sys.modules["ament_index_python.packages"].get_package_share_path = pathlib.Path
sys.modules["launch"].LaunchDescription = list
sys.modules["launch.actions"].DeclareLaunchArgument = lambda name, **rules: {
    name: {"default": rules.get("default_value"), "choices": rules.get("choices")}
}
entries = runpy.run_path(sys.argv[1])["generate_launch_description"]()
print(json.dumps({k: v for entry in entries if isinstance(entry, dict) for k, v in entry.items()}))
"""


def launch_arguments(name):
    command = [sys.executable, "-c", DECLARED_ARGUMENTS, ROOT / "launch" / name]
    return json.loads(subprocess.check_output(command, env={**os.environ, "ROS_DISTRO": "jazzy"}))


@pytest.mark.parametrize("name", stored("launch"))
def test_a_launch_file_takes_the_same_arguments(name):
    now = launch_arguments(name)
    assert all(rules["default"] is not None for rules in now.values())
    for argument, then in stored("launch")[name].items():
        assert now[argument]["default"] == then["default"], argument
        if choices := now[argument]["choices"]:
            assert then["choices"] and set(then["choices"]) <= set(choices), argument
