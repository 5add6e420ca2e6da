"""Bridges on maps. `solve` passes every plan through the check, which has its own tests below."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sites import (
    clearance,
    fleet,
    holds_wherever_robots_stop,
    lattice_hubs,
    problem_on,
    random_problem,
    random_site,
    site_with,
)
from small_fleets import Countdown

from bridge_planner import Hub, Plan, Robot, SiteMap, load_scenario, solve
from bridge_planner.checks.plan import InvalidPlan, check_plan
from bridge_planner.geometry import Pose
from bridge_planner.solvers import on_map

OBJECTIVES = ("max_dist", "sum_dist")
CORNER = site_with(10, 10, [(0, 3, 7, 10)])
HALL = site_with(14, 6)
CUPBOARD = [(1, 3.5, 3, 3.6), (1, 3.5, 1.1, 6), (2.9, 3.5, 3, 6)]


def round_the_corner(*robots, **settings):
    return problem_on(CORNER, (1, 1.5), (8.5, 9), 8, fleet(*robots), **settings)


def down_the_hall(*robots, site=HALL, radius=4.5, **settings):
    return problem_on(site, (1, 2), (13, 2), radius, fleet(*robots), **settings)


def value(problem, plan):
    return plan.longest_travel if problem.objective == "max_dist" else plan.total_travel


def carried_out(problem, plan, lost=None):
    at = {hub.robot: hub.position for hub in plan.hubs}
    robots = [
        Robot(robot.name, at.get(robot.name, robot.position))
        for robot in problem.robots
        if robot.name != lost
    ]
    return replace(problem, robots=robots, parked=[at[lost]] if lost else [])


def survives_stopping_short(problem, plan):
    return holds_wherever_robots_stop(problem, plan, 0.25, longest=math.inf)


@pytest.mark.parametrize("seed", range(14))
def test_seeded_sites_need_no_more_hubs_than_the_lattice_and_say_when_room_is_short(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, random_site(random), objective=OBJECTIVES[seed % 2])
    plan, lattice = solve(problem), lattice_hubs(problem)
    assert plan.planned or lattice is None
    assert len(plan.hubs) <= (lattice or math.inf)
    assert all(clearance(problem.map, hub.position) >= 0.22 - 1e-6 for hub in plan.hubs)
    if plan.planned and not any("room" in warning for warning in plan.warnings):
        assert survives_stopping_short(problem, plan)
    again = solve(carried_out(problem, plan))
    assert again.total_travel == 0 and len(again.hubs) == len(plan.hubs)


@pytest.mark.parametrize("seed", range(6))
def test_plane_is_never_worse_than_segment(seed):
    random = np.random.default_rng(seed)
    site = site_with(12, 7, [(x, y, x + 0.5, y + 0.5) for x, y in random.uniform(1, 6, (3, 2))])
    problem = random_problem(random, site, 5, objective=OBJECTIVES[seed % 2])
    problem = replace(problem, line_of_sight=site.sees(problem.source, problem.target))
    plane, segment = solve(problem), solve(replace(problem, placement="segment"))
    assert plane.planned and segment.planned
    assert (len(plane.hubs), value(problem, plane)) <= (len(segment.hubs), value(problem, segment))


@pytest.mark.parametrize("placement", ["segment", "plane"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_an_empty_hall_gives_what_no_map_gives(placement, objective):
    robots = (3, 4.5), (6, 5), (7, 0.8), (11.5, 4)
    problem = down_the_hall(*robots, placement=placement, objective=objective)
    plan, free = solve(problem), solve(replace(problem, map=None))
    assert len(plan.hubs) == len(free.hubs)
    assert value(problem, plan) == pytest.approx(value(problem, free), rel=0.01)
    assert plan.lower_bound <= value(problem, free) + 1e-6
    assert not plan.optimal or value(problem, plan) <= value(problem, free) + 1e-3


@pytest.mark.parametrize("seed", [2, 23, 88, 94])
def test_a_hub_goes_far_to_spare_another_a_little(seed):
    random = np.random.default_rng(seed)
    count = random.integers(4, 9)
    radius = random.uniform(24 / count, 10)
    robots = fleet(*random.uniform((1, 1), (29, 19), (count, 2)))
    site, objective = site_with(30, 20, resolution=0.1), OBJECTIVES[seed % 2]
    problem = problem_on(site, (3, 10), (27, 10), radius, robots, objective=objective)
    plan, free = solve(problem), solve(replace(problem, map=None))
    assert free.optimal and value(problem, plan) == pytest.approx(value(problem, free), rel=0.01)


def test_a_bridge_round_a_corner_has_room():
    problem = round_the_corner((2, 1))
    plan = solve(problem)
    assert len(plan.hubs) == 1 and not plan.warnings and survives_stopping_short(problem, plan)


def test_a_slit_gives_a_bridge_with_a_warning():
    site = site_with(14, 6, [(7, 0, 7.1, 1.9), (7, 2.1, 7.1, 6)])
    plan = solve(down_the_hall((4, 4), (10, 4), site=site))
    assert len(plan.hubs) == 2 and "link from r0 to r1 passes close" in plan.warnings[0]


def test_travel_is_the_way_round_and_limits_apply_to_it():
    site = site_with(14, 6, [(3, 3, 11, 3.1)])
    problem = down_the_hall((7, 3.5), site=site, radius=6.2, placement="segment")
    (hub,) = solve(problem).hubs
    assert 8.4 < hub.travel < 9.2 and (hub.route[0], hub.route[-1]) == ((7, 3.5), hub.position)
    far = fleet((7, 3.5), (1, 5))
    assert [hub.robot for hub in solve(replace(problem, robots=far)).hubs] == ["r1"]


@pytest.mark.parametrize(
    ("objective", "limit"), [("max_dist", "max_travel"), ("sum_dist", "total_travel")]
)
def test_needed_works_and_a_little_less_does_not(objective, limit):
    problem = round_the_corner((2, 1), objective=objective, **{limit: 1})
    plan = solve(problem)
    assert plan.status == "infeasible" and limit in plan.reason and "was found" in plan.reason
    assert solve(replace(problem, **{limit: plan.needed})).planned
    assert not solve(replace(problem, **{limit: plan.needed - 0.05})).planned


def test_a_limit_buys_an_extra_hub():
    robots = (4, 1), (9, 4)
    assert len(solve(round_the_corner(*robots)).hubs) == 1
    plan = solve(round_the_corner(*robots, max_travel=0))
    assert len(plan.hubs) == 2 and plan.total_travel == 0 and not plan.optimal


def test_own_limits_hold_and_zero_pins():
    plan = solve(down_the_hall((4.8, 2.5, 0), (9, 3.9, 0.1), (12, 5)))
    assert [(hub.robot, hub.travel > 0) for hub in plan.hubs] == [("r0", False), ("r1", False)]
    plan = solve(down_the_hall((4.8, 2.5, 0), (9, 5.5, 0.1), (12, 5)))
    assert [(hub.robot, hub.travel > 0) for hub in plan.hubs] == [("r0", False), ("r2", True)]


def test_the_total_limit_holds_under_max_dist():
    problem = down_the_hall((5.2, 2), (12.5, 5))
    least = solve(replace(problem, objective="sum_dist")).total_travel
    free = solve(problem)
    held = solve(replace(problem, total_travel=least + 0.02))
    assert held.planned and held.total_travel <= least + 0.02 + 1e-6 < free.total_travel


def test_links_of_exactly_the_radius():
    for placement in ("segment", "plane"):
        plan = solve(down_the_hall((5, 4), (9, 4), radius=4, placement=placement))
        assert [hub.position for hub in plan.hubs] == [
            pytest.approx((x, 2), abs=2e-3) for x in (5, 9)
        ]


def test_hubs_keep_clear_of_parked_and_unused_robots():
    problem = down_the_hall((7, 5), (7, 1.9, 0), radius=6.6, placement="segment", parked=[(7.3, 2)])
    (hub,) = solve(problem).hubs
    assert hub.robot == "r0" and 6.4 <= hub.position[0] <= 6.58


def test_a_fleet_parked_shoulder_to_shoulder_sets_out():
    plan = solve(down_the_hall(*((0.3 + 0.4 * n, 5.85) for n in range(5)), radius=3.2))
    assert len(plan.hubs) == 3


def test_a_standing_bridge_needs_no_room_and_is_optimal():
    plan = solve(round_the_corner((7.3, 2.9)))
    assert plan.hubs == (Hub("r0", (7.3, 2.9), 0.0),) and plan.optimal and not plan.warnings


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_hubs_that_have_nothing_to_gain_stay_after_a_loss(objective):
    robots = (4.5, 2.1), (7, 2), (10.5, 5.8)
    plan = solve(down_the_hall(*robots, radius=3.95, objective=objective, parked=[(10, 2)]))
    # Under max_dist the neighbour moves too, since that shortens the spare's trip.
    assert [hub.travel > 0 for hub in plan.hubs] == [False, objective == "max_dist", True]


def test_the_segment_avoids_a_short_obstacle_and_names_a_long_one():
    robots = (5, 4), (9, 4), (7, 5)
    settings = {"placement": "segment", "line_of_sight": False}
    plan = solve(down_the_hall(*robots, site=site_with(14, 6, [(4.8, 1, 6, 3)]), **settings))
    assert len(plan.hubs) == 2 and plan.hubs[0].position[0] <= 4.58
    site = site_with(14, 6, [(4, 1, 10, 3)])
    reason = solve(down_the_hall(*robots, site=site, **settings)).reason
    assert "blocked by obstacles from (3.7" in reason and "to (10.2" in reason and "plane" in reason
    reason = solve(down_the_hall(*robots, site=site, placement="segment")).reason
    assert "a wall at (4.0" in reason and "plane" in reason


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"source": (-1, 1)}, "source (-1.00, 1.00) is off the map"),
        ({"target": (3, 3.2)}, "target (3.00, 3.20) is inside a wall"),
        ({"comm_radius": 100, "robots": []}, "Too few robots"),
        ({"comm_radius": 5.5}, "needs 2 hubs, and the fleet has 1"),
        ({"robots": fleet((3, 6))}, "Inside an obstacle or unknown space: r0"),
        ({"robots": fleet((30, 6))}, "Off the map: r0"),
        ({"robot_radius": 3, "comm_radius": 5, "robots": fleet((2, 1), (5, 1))}, "too short"),
        ({"robot_radius": 3}, "no chain of places"),
    ],
)
def test_a_refusal_names_its_cause(changes, cause):
    plan = solve(replace(round_the_corner((2, 1)), **changes))
    assert plan.status == "infeasible" and cause in plan.reason and plan.needed is None


def test_a_walled_in_robot_is_named():
    site = site_with(14, 6, CUPBOARD)
    plan = solve(down_the_hall((2, 5), (9, 4), site=site))
    assert not plan.planned and "Walled in, with no way to the bridge: r0 at (2.00" in plan.reason
    plan = solve(down_the_hall((2, 5), (9, 4), (12, 5), site=site))
    assert plan.planned and plan.warnings == (
        "Walled in, with no way to the bridge: r0 at (2.00, 5.00).",
    )


def test_ends_on_a_wall_or_without_sight_in_one():
    assert solve(replace(round_the_corner((6, 1)), source=(2, 3))).planned
    assert solve(replace(round_the_corner((6, 1)), source=(1, 4), line_of_sight=False)).planned
    assert solve(replace(round_the_corner(), target=(6, 1))).optimal


def test_a_turned_map_far_from_the_origin_gives_the_same_bridge():
    problem = round_the_corner((2, 1), (3, 2))
    origin = Pose(500_000.0, 9_000_000.0, 2.1)

    def moved(point):
        return origin.compose(Pose(*point)).position

    turned = replace(
        problem,
        map=SiteMap(CORNER.cells, CORNER.resolution, origin),
        source=moved(problem.source),
        target=moved(problem.target),
        robots=fleet(*(moved(robot.position) for robot in problem.robots)),
    )
    assert solve(turned).total_travel == pytest.approx(solve(problem).total_travel, abs=0.02)


def test_a_deadline_gives_a_timeout_or_the_best_so_far():
    problem = replace(round_the_corner((2, 1), (3, 2), (9, 8)), comm_radius=5.5)
    plans = [on_map.solve(problem, Countdown(polls)) for polls in (0, 3, 8, 24, 40, 48, 56, 64, 80)]
    assert plans[0].status == "timeout" and "may still exist" in plans[0].reason
    assert all(check_plan(problem, plan).status != "infeasible" for plan in plans)
    assert any(plan.planned and "time limit" in " ".join(plan.warnings) for plan in plans)


def test_the_indoor_example_bends_and_survives_any_one_loss():
    example = Path(__file__).parents[2] / "examples" / "indoor.yaml"
    problem = load_scenario(example, time_limit=86400)
    plan = solve(problem)
    assert len(plan.hubs) == 3 and not problem.map.sees(problem.source, problem.target)
    assert not plan.warnings and any(len(hub.route) > 2 for hub in plan.hubs)
    for hub in plan.hubs:
        mended = solve(carried_out(problem, plan, lost=hub.robot))
        assert len(mended.hubs) == 3 and not mended.warnings


@pytest.mark.parametrize(
    ("way", "parked", "fault"),
    [
        ([(2, 1), (8, 2)], [], None),
        ([(2, 1), (6.9, 3.1)], [], "stands in an obstacle"),
        ([(2, 1), (7.1, 2.9)], [], "closer than 0.22 m"),
        ([(2, 1), (8, 5), (8, 2)], [], "runs through an obstacle"),
        ([(2, 1), (4, 2.9), (8, 2)], [], "too close to an obstacle"),
        ([(2, 1), (8, 2)], [(5, 1.6)], "runs into a parked robot"),
        ([(2, 1), (8.5, 1.2)], [], "from another robot"),
        ([(2, 1), (6, 2)], [], "cuts link 2"),
    ],
)
def test_the_check_catches_what_breaks_the_map(way, parked, fault):
    problem = replace(round_the_corner((2, 1), (8.8, 1)), comm_radius=9, parked=parked)
    hub = Hub("r0", way[-1], sum(map(math.dist, way, way[1:])), tuple(way))
    plan = Plan(status="planned", hubs=(hub,))
    if fault is None:
        assert check_plan(problem, plan) == plan
    else:
        with pytest.raises(InvalidPlan, match=fault):
            check_plan(problem, plan)
