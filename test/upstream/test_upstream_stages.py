"""control_channel: bridge on the real Nav2 stack, where each stage's goal replaces the last."""

import math
from pathlib import Path

import pytest

pytest.importorskip("nav2_loopback_sim", reason="Nav2 is not on PyPI; source an installation")

from nav2_fleet import start_fleet
from nodes_site import Site

MAP = Path(__file__).parents[2] / "examples/indoor_map.yaml"
SOURCE, TARGET, RADIUS = (1.5, 2.0), (10.0, 2.0), 3.5
SPAWNS = {"a": (1.2, 1.4, 3), "b": (3.0, 2.4, 0)}


@pytest.mark.timeout(900)
@pytest.mark.parametrize("navigator", ["topic", "nav2"])
def test_robots_drive_in_stages_and_stay_in_range(outside, navigator):
    robots, longest = start_fleet(outside, MAP, SPAWNS), []

    def measure():
        near, far = sorted(robot.position for robot in robots.values())
        longest.append(max(math.dist(SOURCE, near), math.dist(near, far)))

    outside.every(0.2, measure)
    site = Site(outside, {}).start(
        robots=list(SPAWNS),
        source=list(SOURCE),
        target=list(TARGET),
        comm_radius=RADIUS,
        wait_for_map=True,
        use_sim_time=False,
        navigator=navigator,
        control_channel="bridge",
    )
    site.stands(["a", "b"])
    assert max(longest) <= RADIUS
    assert len(site.plans) == 1
