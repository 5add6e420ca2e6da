"""Keepout zones stop robots, and not radio links."""

import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image
from sites import fleet, problem_on, site_with

from bridge_planner import BadInput, Hub, Plan, SiteMap, solve
from bridge_planner.checks.plan import InvalidPlan, check_plan
from bridge_planner.cli.main import main
from bridge_planner.geometry import Pose
from bridge_planner.maps.keepout import in_keepout
from bridge_planner.maps.routes import find_route

HALL = site_with(14, 8)


def zone(left, bottom, width, height, resolution=0.1, yaw=0.0, value=100):
    cells = np.full((round(height / resolution), round(width / resolution)), value)
    return SiteMap(cells, resolution, Pose(left, bottom, yaw))


def across(mask, *robots, site=HALL, radius=7.5, **settings):
    return problem_on(site, (1, 3), (13, 3), radius, fleet(*robots), keepout=mask, **settings)


def inside(mask, route):
    steps = [np.linspace(a, b, 100) for a, b in pairwise(route)]
    return [in_keepout(mask, point) for point in np.vstack(steps)]


@pytest.mark.parametrize("site", [HALL, None], ids=["map", "open"])
@pytest.mark.parametrize("placement", ["segment", "plane"])
@pytest.mark.parametrize(
    "mask", [zone(6.2, 1, 3, 4), zone(6.33, 1.07, 3, 4, 0.5), zone(6.8, 1, 2.7, 4, 0.03, 0.2)]
)
def test_a_link_crosses_a_zone_that_hubs_and_routes_keep_out_of(site, placement, mask):
    (hub,) = solve(across(mask, (10, 4), site=site, placement=placement)).hubs
    assert not any(inside(mask, hub.route)) and hub.travel > 1


def test_a_zone_that_is_not_in_the_way_leaves_the_exact_plan():
    problem = across(zone(0, 6, 2, 2), (7, 6), site=None, placement="segment")
    plan = solve(problem)
    assert plan.optimal and plan.hubs == solve(replace(problem, keepout=None)).hubs


@pytest.mark.parametrize("value", [-1, 99])
def test_only_cells_of_100_are_closed(value):
    assert solve(across(zone(5, 1, 4, 4, value=value), (7, 3))).total_travel == 0


def test_a_robot_in_a_zone_drives_out_round_the_walls():
    site, mask = site_with(14, 8, [(0, 6, 4, 6.1)]), zone(0, 5, 5, 3)
    (hub,) = solve(across(mask, (1, 7), site=site)).hubs
    flags = inside(mask, hub.route)
    assert flags[0] and flags == sorted(flags, reverse=True) and not flags[-1]
    assert find_route(site, (1, 7), (7, 3), 0.22, keepout=mask) is not None
    assert find_route(site, (7, 3), (1, 7), 0.22, keepout=mask) is None


def test_a_refusal_names_the_zone():
    plan = solve(across(zone(3, 0, 8, 5), (7, 7), (9, 7), placement="segment"))
    assert plan.status == "infeasible" and "blocked by a keepout zone from (2.7" in plan.reason
    with pytest.raises(BadInput, match="paper"):
        across(zone(3, 0, 8, 5), site=None, placement="segment", method="paper")


@pytest.mark.parametrize("site", [HALL, None], ids=["map", "open"])
@pytest.mark.parametrize(
    ("way", "fault"),
    [
        ([(7, 6), (5.7, 6), (5.7, 3)], None),
        ([(7, 3), (5.7, 3)], None),
        ([(7, 6), (5.7, 3)], "enters a keepout zone"),
        ([(5, 3), (5.9, 3)], "stands in a keepout zone, or closer"),
        ([(7, 3)], "stands in a keepout zone"),
    ],
)
def test_the_check_covers_zones(site, way, fault):
    problem = across(zone(6, 1, 2, 4), way[0], site=site)
    hub = Hub("r0", way[-1], sum(map(math.dist, way, way[1:])), tuple(way))
    plan = Plan(status="planned", hubs=(hub,))
    if fault is None:
        assert check_plan(problem, plan) == plan
    else:
        with pytest.raises(InvalidPlan, match=fault):
            check_plan(problem, plan)


def test_a_mask_is_a_scenario_key_and_a_flag(tmp_path, capsys):
    Image.new("L", (20, 40), 0).save(tmp_path / "mask.pgm")
    mask = {"image": "mask.pgm", "resolution": 0.1, "origin": [6, 1, 0], "negate": 0}
    mask |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    scenario = {"source": [1, 3], "target": [13, 3], "comm_radius": 7.5, "keepout": "mask.yaml"}
    scenario["robots"] = [{"name": "a", "position": [7, 6]}]
    (tmp_path / "mask.yaml").write_text(json.dumps(mask))
    (tmp_path / "site.yaml").write_text(json.dumps(scenario))
    offsets = []
    for flags in ([], ["--keepout", "none"], ["--keepout", str(tmp_path / "mask.yaml")]):
        assert main(["solve", str(tmp_path / "site.yaml"), "--json", *flags]) == 0
        offsets.append(abs(json.loads(capsys.readouterr().out)["hubs"][0]["position"][0] - 7))
    assert offsets == pytest.approx([1.25, 0, 1.25], abs=0.1)
