"""Bridges anywhere in the plane: against brute force, against the segment, and what they claim."""

import dataclasses
import math

import numpy as np
import plane_reference
import pytest
from fleets import awkward_problem, moved, problem_of, scattered_problem
from small_fleets import Countdown, random_fleets

from bridge_planner import solve
from bridge_planner.checks.plan import check_plan
from bridge_planner.solvers import plane
from bridge_planner.solvers.plane import search

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LIMIT = {"max_dist": "max_travel", "sum_dist": "total_travel"}
both = pytest.mark.parametrize("objective", list(LIMIT))

ARCH = [(4, 8), (12, 12), (21, 12), (27, 7)]
"""A bridge over 30 m as it stands, far from the segment."""


def in_plane(length, positions, limits=None, **settings):
    return problem_of(length, positions, limits, placement="plane", **settings)


def travel(problem, plan):
    return plan.longest_travel if problem.objective == "max_dist" else plan.total_travel


def scattered(count, length, seed=0):
    return np.random.default_rng(seed).uniform((0, -15), (length, 15), (count, 2)).tolist()


def winding(count):
    """Robots along a road that doubles back, a little too far apart here and there."""
    rng = np.random.default_rng(1)
    angles = np.linspace(-0.5, math.pi + 0.5, count) + rng.normal(0, 0.015, count)
    return np.column_stack((44 - 50 * np.cos(angles), 24 + 50 * np.sin(angles))).tolist()


def assert_matches_brute_force(problem):
    plan, best = solve(problem), plane_reference.best(problem)
    if best is None:
        assert plan.status == "infeasible"
        assert plan.needed == pytest.approx(plane_reference.needed(problem), abs=3e-3)
        return
    assert plan.optimal and len(plan.hubs) == best[0]
    assert travel(problem, plan) == pytest.approx(best[1], rel=1e-3, abs=2e-3)
    assert plan.lower_bound <= best[1] + 2e-3


@both
@pytest.mark.parametrize(
    "limits",
    [{}, {"max_travel": 4}, {"total_travel": 6}, {"own": (0, 3, None), "total_travel": 12}],
    ids=["free", "max_travel", "total_travel", "own"],
)
def test_small_fleets_match_brute_force(objective, limits):
    for problem, _ in random_fleets(1, 6, size=4, placement="plane", objective=objective, **limits):
        assert_matches_brute_force(problem)


@both
def test_eight_robots_match_brute_force(objective):
    for seed, length in enumerate((27, 36, 44)):
        homes = scattered(8, length, seed)
        assert_matches_brute_force(in_plane(length, homes, objective=objective))


@both
def test_it_is_never_worse_than_the_segment_and_needed_works(objective):
    compared = raised = 0
    for seed in range(24):
        limits = {LIMIT[objective]: (None, 1, 4)[seed % 3]}
        problem = awkward_problem(seed, 6, seed % 4 == 0, objective=objective, **limits)
        problem = moved(problem, seed, 5e5, 5e6)
        straight = solve(problem)
        problem = dataclasses.replace(problem, placement="plane")
        plan = solve(problem)
        if straight.planned:
            compared += 1
            assert plan.planned
            worst = (len(straight.hubs), travel(problem, straight) + 1e-6)
            assert (len(plan.hubs), travel(problem, plan)) <= worst
        elif plan.needed:
            raised += 1
            assert plan.needed <= (straight.needed or math.inf)
            assert solve(dataclasses.replace(problem, **{LIMIT[objective]: plan.needed})).planned
    assert compared > 5 and raised > 2


def test_a_known_answer():
    homes = [(12, 8), (22, 4), (-2, 5), (13, 8), (3, -7)]
    plan = solve(in_plane(21, homes, objective="sum_dist"))
    assert plan.optimal and plan.total_travel == pytest.approx(5.736, abs=1e-3)


@both
def test_robots_that_form_a_bridge_of_the_fewest_hubs_do_not_move(objective):
    homes = [(8, 4), (16, 1), (17, 4), (25, -3), (26, 3)]
    problem = moved(in_plane(33, homes, objective=objective), 2, 5e5, 5e6)
    plan = solve(problem)
    assert plan.optimal and len(plan.hubs) == 3 and plan.total_travel == 0
    assert {hub.position for hub in plan.hubs} <= {robot.position for robot in problem.robots}


@both
@pytest.mark.parametrize("limit", ["max_travel", "total_travel"])
def test_a_limit_of_zero_finds_the_bridge_that_stands(objective, limit):
    assert not solve(problem_of(30, ARCH, objective=objective, **{limit: 0})).planned
    plan = solve(in_plane(30, ARCH, objective=objective, **{limit: 0}))
    assert plan.optimal and [hub.position for hub in plan.hubs] == ARCH


@both
def test_a_free_robot_mends_a_gap_between_pinned_ones(objective):
    homes = [ARCH[0], (12, 40), *ARCH[2:]]
    plan = solve(in_plane(30, homes, [0, None, 0, 0], objective=objective))
    assert [hub.travel > 0 for hub in plan.hubs] == [False, True, False, False]
    assert plan.optimal


@both
def test_links_and_trips_of_exactly_the_limit_count(objective):
    # Only (6, 8) is within 10 of the source and within 5 of the first robot.
    plan = solve(in_plane(12, [(9, 12)], max_travel=5, objective=objective))
    assert plan.hubs[0].position == pytest.approx((6, 8), abs=1e-3)
    assert solve(in_plane(12, [(9, 12)], max_travel=4.999, objective=objective)).status == (
        "infeasible"
    )


def test_no_robot_drives_needlessly_below_the_longest_trip():
    for problem, _ in random_fleets(2, 8, placement="plane"):
        plan = solve(problem)
        capped = dataclasses.replace(problem, objective="sum_dist", max_travel=plan.longest_travel)
        # Under the reference's own rounding of the cap, a chain may swing by a few centimetres.
        assert plan.total_travel <= plane_reference.least_travel(capped, len(plan.hubs)) + 0.2
    plan = solve(in_plane(20.5, [(8, 4), (11, 20)]))
    assert plan.hubs[0].travel == 0 and plan.longest_travel > 12


@both
def test_a_large_fleet_saves_travel_and_claims_no_proof(objective):
    problem = problem_of(205, scattered(150, 205), objective=objective)
    straight, plan = solve(problem), solve(dataclasses.replace(problem, placement="plane"))
    assert len(plan.hubs) == len(straight.hubs)
    assert plan.lower_bound < travel(problem, plan) < 0.9 * travel(problem, straight)
    assert not plan.optimal


def test_a_large_fleet_follows_a_road_that_leads_away_from_the_target():
    homes = winding(45)
    problem = in_plane(88, homes, max_travel=0.5, objective="sum_dist")
    plan = solve(problem)
    assert plan.planned and plan.total_travel > 0
    assert len(plan.hubs) < len(solve(dataclasses.replace(problem, max_travel=0)).hubs)


def test_a_gap_that_no_robot_can_close_is_a_proof_in_a_large_fleet():
    homes = [(x, y) for x, y in scattered(80, 105) if not 40 < x < 60]
    plan = solve(in_plane(105, homes, max_travel=3))
    assert plan.status == "infeasible" and "max_travel 3 m" in plan.reason
    assert solve(in_plane(105, homes, max_travel=plan.needed)).planned


def test_a_tight_total_costs_no_hubs_under_max_dist():
    depots = [(x, y) for y in (2, 3, 4, 5) for x in range(-2, 3)]
    depots += [(x, y) for y in (308, 309, 310) for x in (1571, 1572, 1573)]
    assert len(solve(in_plane(3142.4, depots, comm_radius=500, total_travel=3147.573)).hubs) == 6
    rows = [(11.71 + 23.42 * column, y) for column in range(5) for y in (0, 5, 10)][:13]
    assert len(solve(in_plane(117.1, rows, total_travel=66.813)).hubs) == 11


def test_mixed_limits_that_leave_little_room_are_met():
    fleet = """
    135.75,-8.34,inf 242.39,-32.51,36.8 8.45,-10.37,49.0 341.11,24.25,63.7 333.08,-7.78,49.0
    17.28,16.14,49.0 312.94,7.37,49.0 72.07,-38.11,24.5 271.29,20.69,12.3 60.45,15.66,0.0
    269.73,27.17,12.3 373.87,-31.6,24.5 384.14,42.7,24.5 258.69,33.09,inf 63.8,36.28,49.0
    154.02,41.58,36.8 108.42,10.91,49.0 372.71,-11.59,63.7 116.74,-39.78,0.0 218.82,17.87,inf
    """
    x, y, limits = np.array([robot.split(",") for robot in fleet.split()], float).T.tolist()
    settings = {"comm_radius": 30, "max_travel": 46.9, "total_travel": 178.7}
    plan = solve(in_plane(390, list(zip(x, y, strict=True)), limits, **settings))
    assert len(plan.hubs) == 14 and plan.longest_travel < 25.167


def test_a_max_travel_just_above_the_least_costs_no_hubs_under_sum_dist():
    problem = scattered_problem(9, 35, 14, limits=(None, 0, 4, 8, 12, 16), placement="plane")
    plan = solve(problem)
    tight = dataclasses.replace(
        problem, objective="sum_dist", max_travel=plan.longest_travel * 1.01
    )
    assert len(solve(tight).hubs) == len(plan.hubs)


@pytest.mark.parametrize("count", [6, 26, 2000])
def test_a_fleet_on_one_spot_that_cannot_pay_for_a_bridge_is_infeasible(count):
    assert solve(in_plane(27.9, [(0, 0)] * count, total_travel=19.3)).status == "infeasible"


def test_a_search_that_gives_up_does_not_say_that_there_is_no_bridge(monkeypatch):
    # Each link could be made, but not all at once: only branch and bound can show that.
    problem = in_plane(40.5, [(9, 0), (10, 9), (19, 0), (31, 0)], [1, 0, 1, 1])
    monkeypatch.setattr(search, "MAX_CELLS", 0)
    plan = solve(problem)
    assert plan.status == "timeout" and "may still exist" in plan.reason
    monkeypatch.undo()
    assert solve(problem).status == "infeasible"


@both
def test_whenever_the_time_runs_out_the_answer_is_sound(objective):
    problem = in_plane(30, [(4, 9), *ARCH[1:3], (28, 9)], max_travel=2, objective=objective)
    best = solve(problem)
    statuses = set()
    for polls in (*range(12), *range(12, 150, 9), math.inf):
        plan = check_plan(problem, plane.solve(problem, Countdown(polls)))
        statuses.add(plan.status)
        if plan.optimal or len(plan.hubs) == len(best.hubs):
            assert plan.lower_bound <= travel(problem, best) + 1e-6
        if plan.optimal:
            assert travel(problem, plan) == pytest.approx(travel(problem, best), rel=2e-4)
    assert statuses == {"timeout", "planned"}
