"""bridge.launch.py with four robots on the real Nav2 stack, judged by their own tf."""

import math
from itertools import pairwise
from pathlib import Path

import pytest

pytest.importorskip("nav2_loopback_sim", reason="Nav2 is not on PyPI; source an installation")

from action_msgs.msg import GoalStatus
from nav2_fleet import start_fleet
from nodes_site import Site
from std_srvs.srv import Trigger

from bridge_planner import load_map

MAP = Path(__file__).parents[2] / "examples/indoor_map.yaml"
SOURCE, TARGET, RADIUS = (1.5, 2.0), (14.5, 10.8), 6
SPAWNS = {"a": (3.8, 5.8, -1), "b": (10, 1, 3), "c": (16, 8.5, 2), "d": (15.5, 1.2, 1)}


def bridged(robots, hubs):
    chain = [SOURCE, *(robots[hub].position for hub in hubs), TARGET]
    print("links:", [round(math.dist(a, b), 2) for a, b in pairwise(chain)])
    return all(math.dist(a, b) <= RADIUS and load_map(MAP).sees(a, b) for a, b in pairwise(chain))


@pytest.mark.timeout(900)
@pytest.mark.parametrize("navigator", ["topic", "nav2"])
def test_a_bridge_forms_is_stopped_is_mended_and_is_halted_by_ctrl_c(outside, navigator):
    robots = start_fleet(outside, MAP, SPAWNS)
    site = Site(outside, {})
    parameters = {
        "robots": list(SPAWNS),
        "source": list(SOURCE),
        "target": list(TARGET),
        "comm_radius": RADIUS,
        "placement": "plane",
        "wait_for_map": True,
        "navigator": navigator,
    }
    file = outside.parameter_file(parameters)
    launch = outside.run(
        "ros2", "launch", "bridge_planner", "bridge.launch.py", f"params_file:={file}"
    )

    def becomes(name, status):
        outside.until(lambda: robots[name].status == status, f"{name}'s goal has status {status}")

    def stands():
        site.stands(site.hubs)
        for hub in site.hubs:
            outside.until(lambda hub=hub: robots[hub].status != GoalStatus.STATUS_EXECUTING)
        return bridged(robots, site.hubs)

    becomes("a", GoalStatus.STATUS_EXECUTING)
    outside.call(Trigger, "/bridge/stop")
    becomes("a", GoalStatus.STATUS_CANCELED)

    plans = len(site.plans)
    outside.call(Trigger, "/bridge/replan")
    outside.until(lambda: len(site.plans) > plans, "there is a new plan")
    assert len(site.hubs) == 3
    assert stands()

    dead = site.hubs[1]
    robots[dead].simulator.kill()
    site.status(lambda status: status.state == "broken" and dead in status.cause)
    outside.until(lambda: site.hubs and dead not in site.hubs, "there is a repair")
    assert stands()

    first = site.hubs[0]
    site.put("source", (2, 8.7))
    site.put("target", (9, 2))
    becomes(first, GoalStatus.STATUS_EXECUTING)
    assert outside.stop(launch) == 0
    becomes(first, GoalStatus.STATUS_CANCELED)
    assert launch.output.count("process has finished cleanly") == 2
