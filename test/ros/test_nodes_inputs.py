"""The messages that robots and tools really send, on the topics where they really send them."""

import math

import pytest
from action_msgs.msg import GoalStatusArray
from earth import apart
from geometry_msgs.msg import Point, PointStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from nodes_site import FLEET, SOURCE, TARGET, Site, stamped
from rclpy.serialization import serialize_message
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus
from std_msgs.msg import Header, String

from bridge_planner import BadInput, SiteMap
from bridge_planner.geodesy import Datum
from bridge_planner.geometry import Pose
from bridge_planner.nodes.conversions.cdr import read_fix, read_pose
from bridge_planner.nodes.conversions.standard_messages import map_to_msg
from bridge_planner.nodes.inputs.duty import level_of
from bridge_planner.nodes.inputs.locator import Frames, Locator
from bridge_planner.nodes.params.arguments import mend_arguments
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST, PLAIN
from bridge_planner.srv import Release

DATUM = Datum(-16.8, 179.9999, 0.3)


def fix(point, status=NavSatStatus.STATUS_FIX):
    place = DATUM.to_degrees(point)
    return NavSatFix(status=NavSatStatus(status=status), latitude=place.lat, longitude=place.lon)


def with_covariance(point, frame="map"):
    message = PoseWithCovarianceStamped(header=Header(frame_id=frame))
    message.pose.pose = stamped(point).pose
    return message


@pytest.mark.parametrize("frame", ["f" * size for size in range(9)])
def test_the_wire_readers_agree_with_rclpy(frame):
    for message in (stamped((1.5, -2), frame), with_covariance((1.5, -2), frame)):
        edge = read_pose(serialize_message(message))
        assert (edge.parent, edge.transform) == (frame, (1.5, -2, 0, 0, 0, 0, 1))
    message = NavSatFix(header=Header(frame_id=frame), latitude=47.3, longitude=-8.5)
    message.status.status, message.status.service = -1, 15
    assert read_fix(serialize_message(message)) == (-1, 47.3, -8.5)


@pytest.mark.parametrize(
    "datum, message, cause",
    [
        (None, fix((1, 2)), "parameter datum"),
        (DATUM, fix((1, 2), NavSatStatus.STATUS_NO_FIX), "no fix"),
        (DATUM, NavSatFix(status=NavSatStatus(status=0)), "no fix"),
        (DATUM, NavSatFix(latitude=math.nan, longitude=8.0), "no fix"),
        (DATUM, NavSatFix(latitude=179.9, longitude=-16.8), "swapped"),
    ],
)
def test_what_is_no_position(datum, message, cause):
    locator = Locator(Frames(["a"], "map", "base_link", {}, 1.0, datum), None)
    locator.hear_odometry("a", serialize_message(message), locator.read_fix)
    ((_, error),) = locator.sightings(0)
    assert isinstance(error, BadInput) and cause in str(error)


def test_an_origin_moves_a_nested_robots_frame_but_not_its_fix():
    locator = Locator(Frames(["g", "g/a"], "map", "b", {"g/a": Pose(10, 0)}, 1.0, DATUM), None)
    locator.hear_odometry("g/a", serialize_message(fix((1, 2))), locator.read_fix)
    assert dict(locator.sightings(0))["g/a"] == pytest.approx((1, 2, 0), abs=1e-6)
    assert locator.to_global("g/a/odom") == (10, 0, 0)


def test_a_parameter_file_may_have_comments_in_a_legacy_code_page(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_bytes("# Süd\n/**: {ros__parameters: {source: [1, 2]}}".encode("cp1252"))
    with open(mend_arguments(["node", "--params-file", str(path)], tmp_path)[-1], "rb") as copy:
        assert copy.read().decode().endswith("{source: [1, 2]}}")
    path.write_bytes("/**: {ros__parameters: {map_file: Süd}}".encode("cp1252"))
    with pytest.raises(BadInput, match="line 1: byte 0xfc"):
        mend_arguments(["node", "--params-file", str(path)], tmp_path)


def test_a_mixed_outdoor_fleet(outside):
    """Two groups, three kinds of pose, one robot with its own names, and ends in degrees."""
    fleet = {"ugv/a": (8, 2), "legged/a": (17, -2), "c": (12, 5)}
    site = Site(outside, fleet, odom="unused")
    kinds = {"/ugv/a/odom": fix, "/legged/a/odom": with_covariance, "/mocap/c": stamped}
    for name, (topic, make) in zip(fleet, kinds.items(), strict=True):
        publisher = outside.publisher(type(make((0, 0))), topic, NEWEST)
        site.each_step.append(lambda p=publisher, m=make, n=name: p.publish(m(site.positions[n])))
    outside.publisher(String, "/d/odom")
    outside.publisher(GoalStatusArray, "/nav/_action/status", PLAIN)
    grids = outside.publisher(OccupancyGrid, "/ugv/a/map", NEWEST)
    source = DATUM.to_degrees((0, 0))
    site.parameters = {
        "robots": [*fleet, "d"],
        "comm_radius": 10,
        "use_sim_time": True,
        "pose_timeout": 30,
        "stall_timeout": 1e5,
        "time_limit": 1000,
        "wait_for_map": True,
        "datum": list(DATUM),
        "source": {"lat": source.lat, "lon": source.lon},
    }
    rules = ("/c/odom:=/mocap/c", "/d/navigate_to_pose:=/nav", "map:=/ugv/a/map")
    for node in ("planner_node", "monitor_node"):
        outside.start(node, site.parameters, *(word for rule in rules for word in ("-r", rule)))
    site.warned("/d/odom: std_msgs/msg/String cannot be read; publish", Odometry.__name__)
    site.warned("/nav/_action/status", "QoS", "transient local")
    site.warned("/ugv/a/map", "not latched")
    floor = map_to_msg(SiteMap([[0] * 64] * 32, 0.5, Pose(-3, -8)), "map")
    site.each_step.append(lambda: grids.publish(floor))

    targets = outside.publisher(NavSatFix, "/bridge/target")
    target = [fix((26, 0), NavSatStatus.STATUS_NO_FIX)]
    site.each_step.append(lambda: targets and targets.publish(target[0]))
    site.warned("bridge/target", "no fix")
    site.heard(fleet)
    assert not site.plans
    target[0] = fix((26, 0))
    site.stands(["ugv/a", "legged/a"])
    chain = [fix(at) for at in ((0, 0), site.positions["ugv/a"], site.positions["legged/a"])]
    places = [(at.latitude, at.longitude) for at in (*chain, target[0])]
    assert max(map(apart, places, places[1:])) < 10
    assert not any("map" in warning for warning in site.statuses[-1].warnings)

    # The tracker goes, and a click takes over the topic.
    outside.node.destroy_publisher(targets)
    targets = None
    clicks = outside.publisher(PointStamped, "/bridge/target")
    site.each_step.append(lambda: clicks.publish(PointStamped(point=Point(x=18.0))))
    outside.until(lambda: site.plans[-1].target.x == 18, "the click is planned for")
    place = DATUM.to_degrees((1, 3))
    assert site.set("planner", "source", f"{{lat: {place.lat}, lon: {place.lon}}}").successful
    outside.until(lambda: abs(site.plans[-1].source.y - 3) < 1e-6, "the new source is planned for")


@pytest.mark.parametrize(
    "fields, level",
    [
        ({"percentage": 0.5}, 0.5),
        ({"percentage": math.nan, "charge": 1.0, "capacity": 4.0}, 0.25),
        ({"present": True}, 0.0),
        ({"voltage": 12.0}, math.nan),
        ({"percentage": math.nan, "present": True}, math.nan),
    ],
)
def test_the_level_of_a_battery(fields, level):
    assert level_of(BatteryState(**fields)) == pytest.approx(level, nan_ok=True)


def test_a_low_robot_is_passed_over_and_a_released_hub_is_relieved(outside):
    site = Site(outside, FLEET | {"low": (8.5, 0.5)})
    gauge = outside.publisher(BatteryState, "/low/battery_state", LATCHED)
    gauge.publish(BatteryState(percentage=0.02))
    site.start(homes={"a": [8, -6]}, handover_time=1).becomes("low", "low_battery")
    site.heard(FLEET)
    site.put("source", SOURCE)
    site.put("target", TARGET)
    site.stands("ab")
    assert not outside.call(Release, "/bridge/release", Release.Request(robot="z")).success
    assert outside.call(Release, "/bridge/release", Release.Request(robot="a")).success
    outside.until(lambda: site.near("a", (8, -6)), "a is at home")
    site.stands("cb")
    assert site.robot("a").state == "released" and not site.goals["low"]
    assert "broken" not in {status.state for status in site.statuses}
