"""The three real nodes with the bridge as the only network."""

import math
from itertools import pairwise

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseArray
from nodes_site import Site
from std_msgs.msg import String

SCENARIO = """
source: [0, 0]
target: [12, 0]
comm_radius: 5
robots: [{name: a, position: [1, 0]}, {name: b, position: [0, 1]}, {name: c, position: [0, -1]}]
"""


def test_a_bridge_forms_loses_its_first_hub_and_is_mended(outside):
    scenario = outside.folder / "depot.yaml"
    scenario.write_text(SCENARIO)
    channel = {"control_channel": "bridge"}
    outside.start("sim_node", {"scenario": str(scenario), "real_time_factor": 4} | channel)
    truth = outside.record(PoseArray, "sim/true_poses")
    commands = outside.publisher(String, "sim/command")
    site = Site(outside, fleet={}).start(
        robots=["a", "b", "c"], comm_radius=5, repair="quickest", pose_timeout=6, **channel
    )
    site.heard("abc").put("source", (0, 0))
    site.put("target", (12, 0))
    first, second = outside.until(lambda: site.hubs, "there is a plan")
    site.stands([first, second])

    outside.until(commands.get_subscription_count, "the simulator listens")
    commands.publish(String(data=f"die {first}"))
    site.becomes(first, "lost")
    site.becomes(second, "unreachable")
    (spare,) = set("abc") - {first, second}
    site.stands([spare, second])

    at = {n: (p.position.x, p.position.y) for n, p in zip("abc", truth[-1].poses, strict=True)}
    chain = [(0, 0), at[spare], at[second], (12, 0)]
    assert max(math.dist(*link) for link in pairwise(chain)) <= 5
    assert [plan.cause for plan in site.plans[1:]] == [f"{first} is lost: silent for 6 s"]
