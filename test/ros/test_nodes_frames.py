"""Poses from odometry and tf. Each test runs on real tf2 too, where that is installed."""

import math
import struct

import pytest
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message

from bridge_planner.errors import BadInput
from bridge_planner.geometry import Pose
from bridge_planner.names import check_robot_names, check_topic_template, fill
from bridge_planner.nodes.conversions.cdr import (
    Edge,
    newest_transforms,
    read_odometry,
    read_transforms,
)
from bridge_planner.nodes.conversions.standard_messages import pose_to_msg, transform_from_msg
from bridge_planner.nodes.inputs.frames import flatten, place
from bridge_planner.nodes.inputs.locator import Frames, Locator

QUARTER = math.pi / 2


def transform(*pose):
    return transform_from_msg(pose_to_msg(Pose(*pose)))


class FlatBuffer:
    """A frames.Buffer for trees that lie flat."""

    def __init__(self):
        self.edges = {}

    def put(self, edge):
        self.edges[edge.child] = edge

    def in_root(self, frame):
        edge = self.edges.get(frame)
        return self.in_root(edge.parent).compose(flatten(edge.transform)) if edge else Pose(0, 0)

    def lookup(self, target, source):
        return transform(*self.in_root(target).inverse().compose(self.in_root(source)))


def buffers():
    try:
        from bridge_planner.nodes.inputs.tf2_buffer import Tf2Buffer
    except ImportError:
        return [FlatBuffer]
    return [FlatBuffer, Tf2Buffer]


class Scene:
    def __init__(self, buffer, robots="ab", origins=None, base="base_link"):
        self.locator = Locator(Frames(robots, "map", base, origins or {}, 1.0), buffer)
        self.now = 0

    def odometry(self, robot, frame, *pose, child="base_link"):
        message = Odometry(child_frame_id=child)
        message.header.frame_id, message.pose.pose = frame, pose_to_msg(Pose(*pose))
        self.locator.hear_odometry(robot, serialize_message(message))

    def tf(self, robot, parent, child, *pose, static=False, stamp=None):
        edge = Edge(parent, child, (self.now if stamp is None else stamp, 0), transform(*pose))
        self.locator.hear_transforms(robot, [edge], static=static)

    def tick(self, seconds=2):
        self.now += seconds
        return dict(self.locator.sightings(self.now))


@pytest.fixture(params=buffers())
def buffer(request):
    return request.param


@pytest.mark.parametrize("parent", ["", "m", "odom", "/robot/odom", "größe"])
@pytest.mark.parametrize("child", ["", "b", "bas", "base", "base_link"])
def test_the_wire_reader_agrees_with_rclpy(parent, child):
    odometry = Odometry(child_frame_id=child)
    odometry.header.frame_id, odometry.header.stamp.sec = parent, 7
    odometry.pose.pose = pose_to_msg(Pose(1.5, -2, 3))
    expected = Edge(parent.lstrip("/"), child, (7, 0), transform(1.5, -2, 3))
    assert read_odometry(serialize_message(odometry)) == expected
    stamped = TransformStamped(header=odometry.header, child_frame_id=child)
    stamped.transform.translation.x, stamped.transform.translation.y = 1.5, -2.0
    stamped.transform.rotation = odometry.pose.pose.orientation
    assert read_odometry(serialize_message(stamped)) == expected


@pytest.mark.parametrize(("flag", "order"), [(0, ">"), (1, "<")])
def test_a_list_of_transforms_is_read_in_either_byte_order(flag, order):
    body = struct.pack(f"{order}I", 2)
    for child in (b"a\0", b"base_link\0"):
        body += struct.pack(f"{order}iII4sI", 7, 8, 4, b"map\0", len(child)) + child
        body += bytes(-len(body) % 8) + struct.pack(f"{order}7d", *range(7))
    data = bytes([0, flag, 0, 0]) + body
    assert read_transforms(data) == [
        Edge("map", child, (7, 8), tuple(range(7))) for child in ("a", "base_link")
    ]
    for size in range(len(data)):
        with pytest.raises(BadInput, match="cut short"):
            read_transforms(data[:size])


def test_of_each_transform_only_the_newest_is_decoded():
    def message(child, stamp):
        names = struct.pack("<IiII4sI4s4x", 1, stamp, 0, 4, b"map", 2, child)
        return b"\0\1\0\0" + names + struct.pack("<7d", *[stamp] * 7)

    edges = newest_transforms([message(b"a", 1), message(b"b", 2), message(b"a", 3)])
    assert edges == [Edge("map", "a", (3, 0), (3,) * 7), Edge("map", "b", (2, 0), (2,) * 7)]


def test_without_tf2_only_the_global_frame_and_origins_resolve():
    scene = Scene(None, "abcd", {"b": Pose(10, 0, QUARTER)})
    for robot, frame in {"a": "/map", "b": "odom", "c": "odom", "d": ""}.items():
        scene.odometry(robot, frame, 1, 2)
    seen = scene.tick()
    assert seen["a"] == (1, 2, 0)
    assert seen["b"] == pytest.approx((8, 1, QUARTER))
    assert "tf2 is not installed; odom_origins.c" in str(seen["c"])
    assert isinstance(seen["d"], BadInput)
    assert scene.tick() == {}


def test_each_robot_has_its_own_tree(buffer):
    scene = Scene(buffer, "abc")
    scene.tf("a", "map", "odom", 10, 0, QUARTER)
    scene.tf("b", "map", "odom", 20, 0, static=True)
    for robot in "abc":
        scene.odometry(robot, "odom", 1, 2)
    seen = scene.tick()
    assert seen["a"] == pytest.approx((8, 1, QUARTER))
    assert seen["b"] == pytest.approx((21, 2, 0))
    assert "tf does not join 'odom' to 'map'" in str(seen["c"])

    scene.tf("a", "map", "odom", 30, 0)
    scene.odometry("a", "odom", 1, 2)
    assert scene.tick() == {"a": pytest.approx((31, 2, 0))}


def test_a_shared_tree_with_prefixes(buffer):
    scene = Scene(buffer)
    scene.tf(None, "earth", "map", 100, 0, static=True)
    scene.tf(None, "earth", "a/odom", 110, 0)
    scene.tf(None, "map", "b/odom", 20, 0)
    scene.odometry("a", "a/odom", 1, 2, child="a/base_link")
    scene.odometry("b", "odom", 1, 2)
    assert scene.tick() == {"a": pytest.approx((11, 2, 0)), "b": pytest.approx((21, 2, 0))}


def test_a_shared_tree_without_prefixes_is_not_believed(buffer):
    scene = Scene(buffer)
    for _ in range(3):
        scene.tf(None, "map", "odom", 10, 0)
        scene.tf(None, "odom", "base_link", 1, 2)
        scene.odometry("a", "odom", 1, 2)
        seen = scene.tick()
        assert list(seen) == ["a"]
        assert "prefix" in str(seen["a"])


@pytest.mark.parametrize(("tree", "prefix"), [("a", ""), (None, "a/")])
def test_a_parked_robot_lives_by_its_own_fresh_tf_alone(buffer, tree, prefix):
    scene = Scene(buffer)
    odom, footprint, base = (prefix + name for name in ("odom", "base_footprint", "base_link"))
    scene.tf(tree, footprint, base, 0, 0, static=True)
    scene.tf("a", "base_link", "lidar", 0, 0, static=True)

    def tick(own_stamp=None):
        scene.tf(tree, "map", odom, 10, 0)
        scene.tf(tree, odom, footprint, 1, 2, stamp=own_stamp)
        return scene.tick()

    assert tick() == {}
    assert tick() == tick(own_stamp=50) == {"a": pytest.approx((11, 2, 0))}
    assert tick(own_stamp=50) == {}, "map -> odom and a repeated stamp are no sign of life"
    assert scene.tick() == {}
    scene.now = -100
    assert tick() == {"a": pytest.approx((11, 2, 0))}, "the clock has jumped back"


def test_static_tf_keeps_no_robot_alive(buffer):
    scene = Scene(buffer)
    for _ in range(3):
        scene.tf("a", "map", "base_link", 1, 2, static=True)
        assert scene.tick() == {}


def test_tf_goes_before_wheel_odometry_that_has_drifted(buffer):
    scene = Scene(buffer, base="{robot}_body")
    for _ in range(2):
        scene.tf("a", "map", "odom", 10, 0)
        scene.tf("a", "odom", "a_body", 1, 2)
        scene.odometry("a", "odom", 4, 4, child="")
        seen = scene.tick()
    assert seen == {"a": pytest.approx((11, 2, 0))}
    scene.odometry("a", "odom", math.nan, 4, child="")
    assert math.isnan(scene.tick()["a"].x)


def test_an_origin_goes_before_tf_and_serves_a_parked_robot(buffer):
    scene = Scene(buffer, origins={"a": Pose(50, 0)})
    for _ in range(2):
        scene.tf("a", "map", "odom", 10, 0)
        scene.tf("a", "odom", "base_link", 1, 2)
        seen = scene.tick()
    scene.odometry("a", "odom", 1, 2)
    assert seen == scene.tick() == {"a": pytest.approx((51, 2, 0))}


@pytest.mark.parametrize(
    ("edges", "word"),
    [
        ([Edge("map", "odom", (1, 0), transform(math.nan, 0))], "NaN"),
        ([Edge("map", "odom", (1, 0), (0.0,) * 7)], "all zeros"),
        ([Edge(a, b, (1, 0), transform(0, 0)) for a, b in [("x", "odom"), ("odom", "x")]], "loop"),
    ],
)
def test_bad_transforms_are_named(buffer, edges, word):
    scene = Scene(buffer)
    scene.tf("a", "map", "odom", 10, 0)
    scene.odometry("a", "odom", 1, 2)
    assert scene.tick()["a"].x == 11
    scene.locator.hear_transforms("a", edges, static=False)
    scene.odometry("a", "odom", 1, 2)
    assert word in str(scene.tick()["a"])


def test_ends_in_any_frame(buffer):
    scene = Scene(buffer, origins={"b": Pose(50, 0)})
    scene.tf(None, "map", "mast", 10, 0, QUARTER, static=True)
    scene.tf("a", "map", "odom", 20, 0)
    expected = {"": (1, 0), "/map": (1, 0), "mast": (10, 1), "a/odom": (21, 0), "b/odom": (51, 0)}
    for frame, point in expected.items():
        assert scene.locator.to_global(frame, transform(1, 0)).position == pytest.approx(point)
    with pytest.raises(BadInput, match="'odom'"):
        scene.locator.to_global("odom", transform(1, 0))


def test_a_frame_whose_z_points_down_is_seen_from_above():
    north_east_down = (5, 0, 0, math.sqrt(0.5), math.sqrt(0.5), 0, 0)
    assert place(north_east_down, transform(1, 2, 0)) == pytest.approx((7, 1, QUARTER))


@pytest.mark.parametrize(
    "name", ["r-1", "1r", "/a", "a/", "a//b", "a/1", "a b", "ä", "a__b", "a\n", "source", "r" * 65]
)
def test_a_name_that_ros_cannot_use_is_refused(name):
    with pytest.raises(BadInput, match="a robot's name"):
        check_robot_names(["fine_1", "ugv/r1", name])


@pytest.mark.parametrize("template", ["", "/odom", "/{name}/odom", "/{robot}//odom", "/{robot}/"])
def test_a_template_must_give_each_robot_a_topic(template):
    with pytest.raises(BadInput, match="odom_topic"):
        check_topic_template("odom_topic", template)


def test_templates_are_filled():
    check_topic_template("odom_topic", "fleet/{robot}_base/odom")
    assert fill("fleet/{robot}_base/odom", "ada") == "fleet/ada_base/odom"
