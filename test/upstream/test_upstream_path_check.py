"""A tight trip is checked against the real Nav2's own path before the robot sets out."""

import math
import re

import numpy as np
import pytest
import yaml
from PIL import Image

pytest.importorskip("nav2_loopback_sim", reason="Nav2 is not on PyPI; source an installation")

from nav2_fleet import start_fleet
from nodes_site import Site

START, PLACE = (4.0, 1.0), (4.0, 5.0)


def walled_map(folder):
    """Nav2 knows of a wall between the robot and its place, and the planner has no map."""
    pixels = np.full((70, 80), 254, np.uint8)
    pixels[39:41, 20:60] = 0
    Image.fromarray(pixels).save(folder / "map.pgm")
    described = {"image": "map.pgm", "resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
    thresholds = {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "map.yaml").write_text(yaml.safe_dump(described | thresholds))
    return folder / "map.yaml"


@pytest.mark.timeout(600)
def test_a_robot_stays_until_its_limit_allows_for_nav2s_path(outside, tmp_path):
    robot = start_fleet(outside, walled_map(tmp_path), {"a": (*START, 0)})["a"]
    site = Site(outside, {})
    parameters = {
        "robots": ["a"],
        "source": [0.5, PLACE[1]],
        "target": [7.5, PLACE[1]],
        "comm_radius": 4.2,
        "max_travel": 4.4,
        "pose_timeout": 30,
    }
    site.parameters = parameters
    outside.start("planner_node", parameters, "-r", "map:=no_map")
    outside.start("monitor_node", parameters, "-r", "map:=no_map")

    outside.until(lambda: site.plans and site.plans[-1].status == "infeasible", "it is refused")
    refusal = site.plans[-1]
    print(refusal.cause, refusal.reason)
    assert float(re.search("the path of a is (.*) m by", refusal.cause)[1]) > 6
    assert robot.status is None and math.dist(robot.position, START) < 0.01

    assert site.set("planner", "max_travel", refusal.needed).successful
    site.stands("a")
    assert math.dist(robot.position, PLACE) < 0.4
