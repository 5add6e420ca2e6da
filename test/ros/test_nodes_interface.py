"""The nodes' parameters, their service and their start, from outside."""

import math
import os
import signal
from pathlib import Path

import pytest
import yaml
from nodes_site import SOURCE, TARGET, Site
from rcl_interfaces.srv import DescribeParameters
from std_msgs.msg import String
from std_srvs.srv import Trigger

from bridge_planner.declare import declarations
from bridge_planner.msg import BridgePlan
from bridge_planner.nodes.conversions.bridge_messages import overrides_from_request
from bridge_planner.nodes.params.arguments import mend_arguments
from bridge_planner.nodes.params.node_settings import NodeSettings
from bridge_planner.nodes.runtime.qos import LATCHED
from bridge_planner.settings import Settings
from bridge_planner.srv import PlanBridge

CONFIG = Path(__file__).parents[2] / "config"


def children(process):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, parent = stat.read_text().rpartition(")")[2].split()[:2]
        except OSError:
            continue
        if int(parent) == process.pid and state != "Z":
            found.append(int(stat.parent.name))
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_the_request_has_a_typed_field_for_every_solver_setting():
    types = {"number": "double", "choice": "string", "flag": "int8", "integer": "int8"}
    expected = {name: types[rule.kind] for name, rule in declarations(Settings).items()}
    ends = dict.fromkeys(("source", "target"), "sequence<double>")
    assert PlanBridge.Request.get_fields_and_field_types() == {
        "execute": "boolean",
        **ends,
        "targets": "sequence<bridge_planner/Target>",
        **expected,
    }
    assert overrides_from_request(PlanBridge.Request()) == {}
    request = PlanBridge.Request(max_travel=0.0, line_of_sight=0, source=[0, 0])
    overrides = overrides_from_request(request)
    assert overrides == {"max_travel": 0, "line_of_sight": False, "source": [0, 0]}
    assert overrides["line_of_sight"] is False


def test_the_service_answers_dry_runs_errors_and_orders(outside):
    site = Site(outside).start(["planner"], max_travel=1).heard()
    assert "source" in site.ask().message
    early = outside.call(Trigger, "bridge/replan")
    assert (early.success, early.message) == (False, "waiting for the source and the target")
    ends = {"source": SOURCE, "target": TARGET}
    refusals = {
        "comm_radius": -5.0,
        "max_travel": math.nan,
        "objective": "fastest",
        "line_of_sight": 7,
        "link_margin": 10.0,
        "target": [1, 2, 3],
    }
    for name, value in refusals.items():
        response = site.ask(execute=True, **{**ends, name: value})
        assert not response.success
        assert name in response.message

    tight = site.ask(**ends)
    assert (tight.success, tight.plan.status) == (False, "infeasible")
    assert tight.plan.needed == pytest.approx(2, abs=0.01)
    wide = site.ask(**ends, comm_radius=15.0, max_travel=math.inf, objective="SumDist")
    assert len(wide.plan.hubs) == 1
    assert "the monitor still judges by the parameter comm_radius" in wide.message
    assert site.ask(**ends, method="paper", max_travel=3.0).success
    assert site.get("planner", "max_travel") == 1

    done = site.ask(execute=True, **ends, max_travel=3.0)
    assert done.success
    outside.until(lambda: site.goals["a"] and site.goals["b"] and site.plans, "the order is out")
    # Anything that the dry runs had sent would have come first.
    assert site.plans[0].hubs == done.plan.hubs
    for hub in done.plan.hubs:
        assert site.goals[hub.robot][0] == (hub.position.x, hub.position.y)


def test_a_stuck_dry_run_delays_no_repair_and_solvers_end_with_the_node(outside):
    site = Site(outside).start().form()
    (repairs,) = children(site.planner)
    assert site.ask().success
    (dry_runs,) = set(children(site.planner)) - {repairs}
    os.kill(dry_runs, signal.SIGSTOP)
    try:
        client = outside.node.create_client(PlanBridge, "bridge/plan_bridge")
        outside.until(client.service_is_ready, "the service is there")
        os.kill(repairs, signal.SIGKILL)
        site.silent.add("a")
        slow = client.call_async(PlanBridge.Request())
        site.stands("cb")
        assert outside.call(Trigger, "bridge/stop").success
        assert not slow.done()
    finally:
        os.kill(dry_runs, signal.SIGCONT)
    assert site.ask().success

    solvers = children(site.planner)
    assert len(solvers) == 2
    site.planner.signal(signal.SIGKILL)
    outside.until(lambda: not any(map(is_running, solvers)), "the solvers have ended")


def test_parameters_are_described_checked_and_shared(outside):
    site = Site(outside).start(max_trvel=3).form()
    site.logged(site.planner, "max_trvel; did you mean max_travel?")
    rules = declarations(NodeSettings)
    request = DescribeParameters.Request(names=list(rules))
    for told in outside.call(
        DescribeParameters, "monitor/describe_parameters", request
    ).descriptors:
        assert rules[told.name].description in told.description
        assert told.read_only == rules[told.name].read_only
    assert site.get("planner", "max_travel") == math.inf

    for name, value, word in [
        ("comm_radius", -1, "at least"),
        ("comm_radius", "far", "a number"),
        ("comm_radius", None, "deleted"),
        ("comm_radius", 0.5, "link_margin"),
        ("comm_radios", 5, "did you mean comm_radius"),
        ("global_frame", "moon", "read-only"),
        ("robots", ["a", "b c"], "ROS can use"),
        ("source", [1.0, math.nan], "finite"),
        ("odom_origins.a", [1, 2], "three numbers"),
        ("travel_limits.a", -1, "at least 0"),
    ]:
        result = site.set("planner", name, value)
        assert not result.successful
        assert word in result.reason
    for name, value in [("max_travel", "1e3"), ("max_travel", "none"), ("travel_limits.c", 50)]:
        assert site.set("planner", name, value).successful

    assert site.set("monitor", "comm_radius", 16).successful
    outside.until(lambda: site.reports[-1].comm_radius == 16, "the planner follows")
    assert site.set("planner", "robots", ["a", "b"]).successful
    site.status(lambda status: len(status.robots) == 2, "the monitor follows")
    assert site.set("planner", "robots", ["a", "b", "c"]).successful
    site.status(lambda _: site.robot("c").state in ("spare", "standing"), "c is heard again")

    site.monitor.kill()
    site.launch("monitor")
    site.logged(site.monitor, "following /planner")
    assert site.get("monitor", "comm_radius") == 16


def test_different_radii_and_garbage_between_the_nodes_are_named(outside):
    site = Site(outside).start(["planner"])
    site.launch("monitor", comm_radius=12)
    site.warned("comm_radius is 10.0 in the planner, but 12.0 in the monitor")
    assert site.set("monitor", "comm_radius", 10).successful
    site.status(lambda status: not status.warnings)

    memory = outside.publisher(String, "bridge/memory", LATCHED)
    outside.every(0.2, lambda: memory.publish(String(data='{"hubs": [')))
    site.logged(site.planner, "what the monitor remembers is ignored")
    plan = BridgePlan(status="planned")
    plan.header.frame_id, plan.source.x = "map", math.nan
    outside.publisher(BridgePlan, "bridge/plan", LATCHED).publish(plan)
    site.warned("bridge/plan is ignored")
    site.form()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "/planner:\n  ros__parameters:\n    comm_radius: 10\n    robots: [a]",
            ["comm_radius and robots must be set", "for /planner", "node is /base/planner", "/**"],
        ),
        ("/**:\n  ros__parameters:\n    com_radius: 9\n    robots: [a]", ["mean comm_radius?"]),
        ("/**:\n  ros__parameters:\n    comm_radius: 9\n    robots: [r-1]", ["'r-1'", "ROS can"]),
        ("/**:\n  ros__parameters:\n    comm_radius: [9\n", ["parse"]),
        (
            "/**:\n  ros__parameters:\n    comm_radius: 9\n    robots: [a]\n    map_file: no.yaml",
            ["no.yaml"],
        ),
    ],
)
def test_bad_parameters_at_the_start_get_one_message_and_exit_2(outside, tmp_path, text, words):
    path = tmp_path / "mine.yaml"
    path.write_text(text)
    node = outside.run("planner_node", "--ros-args", "--params-file", path, "-r", "__ns:=/base")
    assert outside.exit_status(node) == 2
    (message,) = [line for line in node.output.splitlines() if line.startswith("planner_node: ")]
    assert all(word in message for word in words)
    assert "Traceback" not in node.output


def test_ctrl_c_during_the_start_exits_0(outside):
    node = outside.run("planner_node", "--ros-args", "--params-file", CONFIG / "bridge.yaml")

    def past_the_first_line():
        lines = Path(f"/proc/{node.pid}/status").read_text().splitlines()
        masks = [int(line.split()[1], 16) for line in lines if line[:6] in ("SigBlk", "SigCgt")]
        loading = "numpy" in Path(f"/proc/{node.pid}/maps").read_text()
        return loading and any(mask >> (signal.SIGTERM - 1) & 1 for mask in masks)

    outside.until(past_the_first_line, "the node is importing")
    node.signal()
    assert outside.stop(node, signal.SIGTERM) == 0
    assert "Traceback" not in node.output
    assert "no parameter" not in node.output


def test_the_shipped_parameter_file_shows_the_defaults_but_for_quick_repairs():
    given = yaml.safe_load((CONFIG / "bridge.yaml").read_text())["/**"]["ros__parameters"]
    expected = NodeSettings(robots=given["robots"], comm_radius=10, repair="quickest")
    assert NodeSettings(**given) == expected


def test_the_rviz_view_uses_the_nodes_topics():
    view = yaml.safe_load((CONFIG / "bridge.rviz").read_text())["Visualization Manager"]
    parts = [*view["Displays"], *view["Tools"]]
    topics = {part["Topic"]["Value"] for part in parts if "Topic" in part}
    assert topics == {"map", "bridge/markers", "bridge/source", "bridge/target"}


@pytest.mark.parametrize(
    ("given", "mended"),
    [
        ("[1, 2.5]", "[1.0, 2.5]"),
        ("[-1, 1e3, +2]", "[-1.0, 1e3, +2.0]"),
        ("[1, 2]", "[1, 2]"),
        ("['1', 2.5]", "['1', 2.5]"),
        ("[a, 1, 2.5]", "[a, 1, 2.5]"),
        ("[1, 2.5", "[1, 2.5"),
    ],
)
def test_whole_numbers_in_a_list_of_reals_get_a_point(tmp_path, given, mended):
    assert mend_arguments(["node", "-p", f"at:={given}"], tmp_path)[-1] == f"at:={mended}"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_parameter_file_is_mended_in_a_copy(tmp_path, encoding):
    text = "# größe\r\nn: 3\r\nat:\r\n  - 1\r\n  - 2.5 # m\r\n"
    path = tmp_path / "mine.yaml"
    path.write_bytes(text.encode(encoding))
    copy = Path(mend_arguments(["node", "--params-file", str(path)], tmp_path)[-1])
    assert copy.read_bytes().decode() == text.replace("- 1", "- 1.0")
    assert path.read_bytes() == text.encode(encoding)
