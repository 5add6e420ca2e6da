"""Planner and monitor at their main job, driven from outside."""

import math
import signal

import numpy as np
import pytest
from action_msgs.srv import CancelGoal
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from nodes_site import FLEET, SOURCE, TARGET, Site, stamped
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from bridge_planner.geometry import Pose
from bridge_planner.maps.grid import SiteMap
from bridge_planner.nodes.conversions.standard_messages import map_to_msg
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST, PLAIN


def test_a_bridge_forms_breaks_and_is_mended(outside):
    diagnostics = outside.record(DiagnosticArray, "/diagnostics")
    pictures = outside.record(MarkerArray, "/base/bridge/markers")

    def diagnosed(name, level):
        def newest():
            return [s for array in diagnostics for s in array.status if s.name == name][-1:]

        outside.until(lambda: [s.level for s in newest()] == [level], f"{name} has its level")
        return newest()[0]

    def labels():
        return {marker.text for marker in pictures[-1].markers if marker.text} if pictures else None

    site = Site(outside, namespace="/base").start().form()
    links = site.statuses[-1].links
    assert [link.from_name for link in links] == ["source", "a", "b"]
    assert sum(link.length for link in links) == pytest.approx(26, abs=0.01)
    assert all(link.slack == pytest.approx(10 - link.length) for link in links)
    assert min(link.slack for link in links) > 0.59
    assert site.plans[-1].longest_travel == pytest.approx(2, abs=0.01)
    diagnosed("base/monitor: bridge", DiagnosticStatus.OK)
    diagnosed("base/planner: plan", DiagnosticStatus.OK)
    outside.until(lambda: labels() == {"source", "target", "a", "b", "c"}, "all are drawn")

    site.obedient = False
    site.silent.add("a")
    broken = site.status(lambda status: status.state == "broken")
    assert "a is lost" in broken.cause
    assert "a is lost" in diagnosed("base/monitor: bridge", DiagnosticStatus.ERROR).message
    outside.until(lambda: site.goals["c"], "the spare gets a goal")
    site.positions["c"] = site.goals["c"][-1]
    site.obedient = True
    site.stands("cb")
    assert site.robot("a").state == "lost"
    assert [v.key for v in diagnosed("base/monitor: fleet", DiagnosticStatus.WARN).values] == ["a"]
    outside.until(lambda: labels() == {"source", "target", "b", "c"}, "a is no longer drawn")
    assert pictures[-1].markers[0].action == Marker.DELETEALL
    assert site.monitor.output.count("the bridge is broken: a is lost") == 1

    place = site.positions["b"]
    site.positions["b"] = (place[0], 6)
    outside.until(lambda: abs(site.positions["b"][1]) < 0.5, "the pushed hub is sent back")
    assert any(s.state == "broken" and "b jumped" in s.cause for s in site.statuses)
    site.stands("cb")
    assert outside.stop(site.planner) == outside.stop(site.monitor, signal.SIGTERM) == 0
    assert "Traceback" not in site.planner.output + site.monitor.output


def test_ends_come_from_any_publisher_and_bad_ones_are_refused(outside):
    site = Site(outside).start(source=[50, 50]).heard()
    site.status(lambda status: status.cause == "waiting for the target")
    plain = outside.publisher(PoseStamped, "bridge/source", PLAIN)
    best_effort = outside.publisher(PoseStamped, "bridge/target", NEWEST)
    outside.every(0.2, lambda: plain.publish(stamped(SOURCE, "")))
    timer = outside.every(0.2, lambda: best_effort.publish(stamped(TARGET)))
    site.stands("ab")
    timer.cancel()

    def keep_putting(*end):
        # A best-effort message that is still on its way would take the warning back.
        return outside.every(0.2, lambda: site.put("target", *end))

    timer = keep_putting((math.nan, 0))
    site.warned("bridge/target", "NaN")
    timer.cancel()
    timer = keep_putting((5, 0), "moon")
    site.warned("target", "'moon'")
    timer.cancel()
    assert site.ask().plan.target.x == TARGET[0]

    site.put("target", (17, 0))
    site.status(lambda s: s.state == "connected" and len(s.links) == 2 and not s.warnings)
    outside.until(lambda: len(site.hubs) == 1, "one hub is enough")


def test_one_absent_robot_does_not_block_the_fleet_and_may_join_late(outside):
    site = Site(outside, {"a": (8, 2), "b": (17, -2), "ghost": (12, 5)})
    site.silent = {"b", "ghost"}
    site.start(source=list(SOURCE), target=list(TARGET)).heard("a")
    outside.until(lambda: site.plans, "the planner answers")
    assert site.plans[-1].status == "infeasible"
    assert "2" in site.plans[-1].reason
    site.silent.remove("b")
    site.stands("ab")
    assert site.robot("ghost").state == "absent"


def test_frames_without_tf(outside):
    site = Site(outside, {**FLEET, "stray": (8.6, 0), "mad": (math.nan, 0)}, odom="ekf", goal="go")
    site.frames = dict.fromkeys(site.frames, "odom") | {"c": "/site", "mad": "site"}
    site.origins |= {"a": Pose(8, 2, 1.5), "b": Pose(17, -2, 0)}
    site.start(
        global_frame="site",
        odom_topic="/{robot}/ekf",
        goal_topic="/{robot}/go",
        odom_origins={"a": [8, 2, 1.5], "b": [17, -2, 0], "nobody": [0, 0, 0]},
    ).heard("abc")
    site.put("source", SOURCE, "site")
    site.put("target", (9, 2), "b/odom")
    site.stands("ab")
    assert site.plans[-1].target.x == TARGET[0]
    assert site.near("a", (8, 0))
    assert "odom_origins.stray" in site.becomes("stray", "unresolved").detail
    assert "NaN" in site.becomes("mad", "invalid").detail
    site.warned("odom_origins.nobody")

    assert site.set("planner", "odom_origins.stray", [0, 0, 0]).successful
    site.becomes("stray", "spare")


def test_either_node_restarts_without_moving_a_standing_bridge(outside):
    site = Site(outside, {**FLEET, "d": (12, -4)}).start().heard()
    memory = outside.record(String, "bridge/memory", LATCHED)
    assert site.set("planner", "source", [-40, 0]).successful
    site.logged(site.monitor, "following /planner: source")
    # The ends come in a call, so no topic can tell them to a node that starts again.
    assert site.ask(execute=True, source=SOURCE, target=TARGET).success
    site.stands("ab")
    places = dict(site.positions)

    def remembered():
        return memory and memory[-1].data and memory[-1].data == site.reports[-1].snapshot

    outside.until(remembered, "the monitor holds the planner's state")
    site.planner.kill()
    site.plans.clear()
    site.launch("planner")
    site.stands("ab")
    site.monitor.kill()
    site.launch("monitor")
    site.logged(site.monitor, "the bridge is connected")
    site.stands("ab")
    assert all(site.near(name, place) for name, place in places.items())

    site.silent.add("a")
    site.stands("db")


def test_sim_time_pauses_and_jumps_back(outside):
    site = Site(outside).start().form()
    site.step = 0
    seen = len(site.statuses)
    # Statuses go on by the wall clock, and these take longer than pose_timeout.
    outside.until(lambda: len(site.statuses) > seen + 8, "statuses come during the pause")
    assert site.ask().success
    site.time, site.step = 1.0, 0.1
    site.status(lambda status: 6 < status.header.stamp.sec < 100, "time goes on from the start")
    assert {status.state for status in site.statuses[seen:]} == {"connected"}
    site.silent.add("b")
    site.stands("ac")


@pytest.mark.parametrize("how", ["stop", "ctrl-c twice", "SIGTERM", "SIGHUP"])
def test_driving_robots_are_halted(outside, request, how):
    # Under nohup, the planner would inherit an ignored SIGHUP.
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    request.addfinalizer(lambda: signal.signal(signal.SIGHUP, before))
    cancelled = set()

    def cancel(name, response):
        cancelled.add(name)
        return response

    site = Site(outside)
    site.obedient = False
    for name in "ab":
        service = f"/{name}/navigate_to_pose/_action/cancel_goal"
        outside.node.create_service(CancelGoal, service, lambda _, r, n=name: cancel(n, r))
    wall_clock = {"use_sim_time": False, "pose_timeout": 1e4}
    site.start(["planner"], **wall_clock).heard()
    site.put("source", SOURCE)
    site.put("target", TARGET)
    outside.until(lambda: site.goals["a"] and site.goals["b"], "both hubs have goals")
    if how == "stop":
        assert outside.call(Trigger, "bridge/stop").success
    elif how.startswith("SIG"):
        site.planner.signal(signal.Signals[how])
    else:
        site.planner.signal()
        site.planner.signal()

    def halted(name):
        return name in cancelled or site.near(name, site.goals[name][-1])

    outside.until(lambda: halted("a") and halted("b"), "both hubs are halted")
    if how == "stop":
        site.obedient = True
        assert outside.call(Trigger, "bridge/replan").success
        outside.until(lambda: site.near("a", (8, 0)), "a drives on")
    else:
        assert outside.exit_status(site.planner) == 0


def floor(wall=None, left=-2):
    cells = np.zeros((64, 120), np.int8)
    if wall:
        cells[wall] = 100
    return SiteMap(cells, 0.25, Pose(left, -8))


def test_the_map_is_waited_for_and_a_new_wall_causes_a_repair(outside):
    site = Site(outside, {**FLEET, "d": (12, -5)})
    site.frames["d"], site.origins["d"] = "odom", Pose(20, 0)
    site.start(wait_for_map=True, placement="plane", odom_origins={"d": [20, 0, 0]}).heard()
    maps = outside.publisher(OccupancyGrid, "map", LATCHED)
    site.put("source", SOURCE)
    site.put("target", TARGET)
    site.status(lambda status: status.activity == "waiting for the map")
    assert "no map" in site.ask().message

    short = map_to_msg(floor(), "map")
    short.info.width += 1
    maps.publish(short)
    site.warned("map", "121 by 64")
    maps.publish(map_to_msg(floor(), "mars"))
    site.warned("map", "'mars'")
    assert not site.plans

    maps.publish(map_to_msg(floor(), "map"))
    site.stands("ab")
    wall = np.s_[20:44, 58:60]
    walled = floor(wall)
    assert not walled.sees(site.positions["a"], site.positions["b"])
    maps.publish(map_to_msg(floor(wall, left=-22), "d/odom"))

    def clear(status):
        chain = [SOURCE, *(site.positions[k.to_name] for k in status.links[:-1]), TARGET]
        return status.state == "connected" and all(map(walled.sees, chain, chain[1:]))

    site.status(clear, "the bridge goes round the wall")
    outside.until(lambda: len(site.plans) > 1 and site.plans[-1].hubs, "the planner has answered")
