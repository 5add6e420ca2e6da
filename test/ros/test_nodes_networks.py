"""Named targets and redundancy through the real planner and monitor."""

import math

from nodes_site import SOURCE, Site
from visualization_msgs.msg import MarkerArray

from bridge_planner.msg import NetworkPlan, NetworkStatus, Target
from bridge_planner.nodes.conversions.standard_messages import point_to_msg
from bridge_planner.nodes.runtime.qos import LATCHED

FLEET = {"a": (8, 1), "b": (-2, 7), "c": (-3, 0), "d": (-3, -2)}


def test_targets_come_and_go_and_redundancy_is_shown(outside):
    site = Site(outside, FLEET).start(source=list(SOURCE), targets={"east": [16, 0]})
    statuses = outside.record(NetworkStatus, "bridge/network_status", LATCHED)
    plans = outside.record(NetworkPlan, "bridge/network_plan", LATCHED)
    markers = outside.record(MarkerArray, "bridge/markers", LATCHED)

    def serves(*names, redundant=False):
        def done():
            states = {t.name: t.state for t in statuses[-1].targets} if statuses else {}
            planned = [target.name for target in plans[-1].targets] if plans else []
            whole = states == dict.fromkeys(names, "connected") and planned == list(names)
            return whole and statuses[-1].redundant == redundant and statuses[-1]

        return outside.until(done, f"{names} are served")

    assert serves("east").single_points == ["a"]
    assert math.isnan(outside.until(lambda: site.plans)[-1].target.x)
    site.put("targets/north", (0, 16))
    assert [target.path for target in serves("east", "north").targets] == [["a"], ["b"]]
    site.put("targets/a", (5, 5))
    site.warned("bridge/targets", "a target's name")
    assert not site.set("planner", "placement", "wide").successful
    assert site.set("monitor", "targets.north", "none").successful
    serves("east")

    far = Target(name="far", position=point_to_msg((0, -90)))
    refused = site.ask(targets=[far, Target(name="west", position=point_to_msg((-15, 0)))])
    assert (refused.success, refused.unserved) == (False, ["far"])
    answer = site.ask(execute=True, targets=[Target(name="west", position=point_to_msg((-15, 0)))])
    assert [link.to_name for link in answer.links] == [answer.plan.hubs[0].robot, "west"]
    serves("west")

    assert site.set("planner", "redundancy", 1).successful
    serves("west", redundant=True)
    outside.until(lambda: len(site.hubs) == 2)
    survivor = site.hubs[0]
    site.silent |= FLEET.keys() - {survivor}
    assert serves("west").single_points == [survivor]
    site.status(lambda status: "plain bridge" in status.activity and status.state == "connected")
    outside.until(lambda: any(marker.ns == "single_points" for marker in markers[-1].markers))
