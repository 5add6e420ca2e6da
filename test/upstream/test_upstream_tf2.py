"""The nodes with real tf2 broadcasters."""

import math

import pytest

tf2_ros = pytest.importorskip("tf2_ros", reason="tf2 is not on PyPI; source a ROS 2 installation")

import rclpy
from geometry_msgs.msg import TransformStamped
from nodes_site import FLEET, SOURCE, Site
from rclpy.serialization import serialize_message
from tf2_msgs.msg import TFMessage

from bridge_planner.geometry import Pose
from bridge_planner.nodes.conversions.cdr import read_transforms
from bridge_planner.nodes.conversions.standard_messages import pose_to_msg


def edge(parent, child, pose, stamp=None):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    message.header.stamp = stamp or message.header.stamp
    message.transform.translation.x, message.transform.translation.y = map(float, pose.position)
    message.transform.rotation = pose_to_msg(pose).orientation
    return message


def test_the_wire_reader_agrees_with_tf2_msgs():
    names = [("m" * a, "c" * b) for a in range(9) for b in range(9)]
    message = TFMessage(transforms=[edge(*pair, Pose(k, -k)) for k, pair in enumerate(names)])
    read = read_transforms(serialize_message(message))
    assert [(e.parent, e.child) for e in read] == names
    assert [e.transform for e in read] == [(k, -k, 0, 0, 0, 0, 1) for k in range(len(names))]


@pytest.mark.parametrize("shared", [False, True], ids=["own trees", "shared tree"])
def test_parked_robots_are_located_by_tf_and_lost_when_their_own_tf_ends(outside, request, shared):
    site = Site(outside, {**FLEET, "stray": (8.6, 0)})
    powered = set(FLEET)
    site.frames["stray"] = "stray/odom"
    for number, (name, spawn) in enumerate(FLEET.items()):
        prefix = f"{name}/" if shared else ""
        own = ["--ros-args", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]
        node = rclpy.create_node(
            "robot", namespace=name, context=outside.context, cli_args=[] if shared else own
        )
        request.addfinalizer(node.destroy_node)
        odom, footprint = f"{prefix}odom", f"{prefix}base_footprint"
        site.frames[name], site.origins[name] = odom, Pose(*spawn, number + 1)
        static = tf2_ros.StaticTransformBroadcaster(node)
        static.sendTransform(edge(footprint, f"{prefix}base_link", Pose(0, 0)))
        moving = tf2_ros.TransformBroadcaster(node)

        def broadcast(name=name, frames=(odom, footprint), moving=moving):
            origin = site.origins[name]
            # Localisation runs at the base station, and outlives the robot.
            moving.sendTransform(edge("map", frames[0], origin, site.stamp))
            if name in powered:
                pose = origin.inverse().compose(Pose(*site.positions[name]))
                moving.sendTransform(edge(*frames, pose, site.stamp))

        site.each_step.append(broadcast)
    mast = tf2_ros.StaticTransformBroadcaster(outside.node)
    mast.sendTransform(edge("map", "mast", Pose(26, -4, math.pi / 2)))

    site.silent.add("c")
    site.start().heard("abc")
    site.put("source", SOURCE)
    site.put("target", (4, 0), "mast")
    site.stands("ab")
    assert site.near("a", (8, 0))
    assert "'stray/odom'" in site.becomes("stray", "unresolved").detail

    site.silent = set(FLEET)
    seen = len(site.statuses)
    site.run_for(5)
    site.time = 1.0
    site.status(lambda status: 6 < status.header.stamp.sec < 100, "time goes on from the start")
    assert {status.state for status in site.statuses[seen:]} == {"connected"}

    powered.remove("a")
    site.becomes("a", "lost")
    outside.until(lambda: site.goals["c"], "the spare gets a goal")
    site.positions["c"] = site.goals["c"][-1]
    site.stands("cb")
