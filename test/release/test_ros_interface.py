"""What is released over ROS: messages, the service, parameters and topics.

samples/ holds what the release offered and sent. Do not make it again to mend a test.
"""

import json
from pathlib import Path

import pytest
import yaml

pytest.importorskip("rclpy")

from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from rclpy.serialization import deserialize_message

from bridge_planner import msg
from bridge_planner.srv import PlanBridge

SAMPLES = Path(__file__).parent / "samples"

# No more than is required, so that every other parameter shows its default.
LEAST = {
    "planner": {"robots": ["ada"], "comm_radius": 10.0},
    "monitor": {"robots": ["ada"], "comm_radius": 10.0},
    "driver": {"robots": ["ada"]},
    "sim": {"scenario": "every_key.yaml"},
}


def stored(name):
    return json.loads((SAMPLES / "expected" / f"{name}.json").read_text())


def plain(value):
    """A message or a parameter as strict JSON."""
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if isinstance(value, float):
        return value if abs(value) < float("inf") else {"float": str(value)}
    if value is None or isinstance(value, str | int):
        return value
    return [plain(item) for item in value]


def definition(kind):
    defaults = plain(kind())
    names = (name for name in vars(type(kind)) if name.isupper() and not name.startswith("_"))
    return {
        "fields": [
            [*field, defaults[field[0]]] for field in kind.get_fields_and_field_types().items()
        ],
        "constants": {name: getattr(kind, name) for name in names if "__" not in name},
    }


@pytest.mark.parametrize("name", stored("messages"))
def test_a_message_is_the_same_field_for_field(name):
    now, then = definition(getattr(msg, name)), stored("messages")[name]
    assert now["fields"] == then["fields"]
    assert then["constants"].items() <= now["constants"].items()


@pytest.mark.parametrize("half", stored("service"))
def test_the_service_gains_fields_only_at_the_end(half):
    now, then = definition(getattr(PlanBridge, half)), stored("service")[half]
    assert now["fields"][: len(then["fields"])] == then["fields"]
    assert then["constants"].items() <= now["constants"].items()


@pytest.mark.parametrize("name", stored("recorded"))
def test_a_recorded_message_reads_to_the_same_values(name):
    serialized = (SAMPLES / "cdr" / f"{name}.cdr").read_bytes()
    assert plain(deserialize_message(serialized, getattr(msg, name))) == stored("recorded")[name]


def parameters(outside, node):
    """The values of a running node's parameters, and the names of those that can be set."""
    names = outside.call(ListParameters, f"/{node}/list_parameters").result.names
    names = [name for name in names if not name.startswith(("qos_overrides", "start_type_"))]
    asked = GetParameters.Request(names=names)
    values = outside.call(GetParameters, f"/{node}/get_parameters", asked).values
    asked = DescribeParameters.Request(names=names)
    rules = outside.call(DescribeParameters, f"/{node}/describe_parameters", asked).descriptors
    return {
        "values": {
            name: plain(parameter_value_to_python(value))
            for name, value in zip(names, values, strict=True)
        },
        "settable": [name for name, rule in zip(names, rules, strict=True) if not rule.read_only],
    }


def assert_same_parameters(now, then):
    assert {name: now["values"].get(name) for name in then["values"]} == then["values"]
    assert set(then["settable"]) <= set(now["settable"])


def endpoints(outside, node):
    asks = {
        "publishes": outside.node.get_publisher_names_and_types_by_node,
        "subscribes": outside.node.get_subscriber_names_and_types_by_node,
        "serves": outside.node.get_service_names_and_types_by_node,
        "calls": outside.node.get_client_names_and_types_by_node,
    }
    outside.until(lambda: node in outside.node.get_node_names(), f"{node} is seen")
    return {
        f"{verb} {name} {kind}"
        for verb, ask in asks.items()
        for name, kinds in ask(node, "/")
        for kind in kinds
    }


@pytest.mark.parametrize("node", LEAST)
def test_a_node_keeps_its_defaults_topics_and_services(outside, monkeypatch, node):
    monkeypatch.chdir(SAMPLES)
    outside.start(f"{node}_node", LEAST[node])
    assert_same_parameters(parameters(outside, node), stored("defaults")[node])

    wanted = set(stored("endpoints")[node])
    try:
        outside.until(lambda: wanted <= endpoints(outside, node))
    except AssertionError:
        pytest.fail(f"{node} no longer {', '.join(sorted(wanted - endpoints(outside, node)))}")


def parameters_from_file(outside, name, nodes):
    """The working directory is to be the file's folder, since its map_file is relative."""
    for node in nodes:
        outside.run(f"{node}_node", "--ros-args", "--params-file", str(SAMPLES / name))
    given = yaml.safe_load((SAMPLES / name).read_text())["/**"]["ros__parameters"]
    found = {node: parameters(outside, node)["values"] for node in nodes}
    return {
        node: {key: value for key, value in values.items() if {key, key.split(".")[0]} & {*given}}
        for node, values in found.items()
    }


@pytest.mark.parametrize("name", stored("parameter_files"))
def test_a_parameter_file_reads_to_the_same_values(outside, monkeypatch, name):
    monkeypatch.chdir((SAMPLES / name).parent)
    then = stored("parameter_files")[name]
    now = parameters_from_file(outside, name, then)
    for node, values in then.items():
        assert {key: now[node].get(key) for key in values} == values, node
