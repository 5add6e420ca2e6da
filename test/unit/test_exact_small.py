"""The exact solvers against brute force, and on fleets whose answer can be seen by eye."""

import dataclasses
import math
import random
import re

import pytest
import reference
from fleets import awkward_problem, moved, problem_of, travel, with_own_limit
from pytest import approx
from small_fleets import Countdown

from bridge_planner import solve
from bridge_planner.solvers import exact

OBJECTIVES = pytest.mark.parametrize("objective", ["max_dist", "sum_dist"])


def assert_as_brute_force(problem, posed=None):
    """`posed` is the same problem in another frame. Returns the plan."""
    posed = posed or problem
    plan, best = solve(posed), reference.best(problem)
    assert not plan.warnings
    if best is not None:
        assert plan.optimal and len(plan.hubs) == best[0]
        assert travel(problem, plan) == approx(best[1], rel=1e-4, abs=1e-4)
        assert plan.lower_bound <= best[1] + 1e-6
        return plan
    needed = reference.needed(problem)
    assert plan.status == "infeasible" and not plan.optimal
    assert plan.needed == (needed and approx(needed, rel=1e-4, abs=1e-4))
    if needed is not None:
        printed = float(re.search(r"of ([\d.]+) m would do", plan.reason)[1])
        assert printed == approx(needed, rel=1e-4, abs=1.1e-3)
        assert solve(with_own_limit(posed, plan.needed)).planned
        assert solve(with_own_limit(posed, printed)).planned
    return plan


@OBJECTIVES
@pytest.mark.parametrize("own_limits", [False, True])
def test_any_mix_of_limits(objective, own_limits):
    statuses = set()
    for seed in range(60):
        rng = random.Random(-seed)
        limits = {
            "max_travel": rng.choice([None, rng.randint(0, 10), rng.uniform(2, 10)]),
            "total_travel": rng.choice([None, rng.randint(0, 20), rng.uniform(2, 20)]),
        }
        problem = awkward_problem(seed, 5, own_limits, objective=objective, **limits)
        posed = moved(problem, rng.uniform(0, 7), 5e5, 9e6) if seed % 3 == 0 else problem
        statuses.add(assert_as_brute_force(problem, posed).status)
    assert statuses == {"planned", "infeasible"}


def rival_answers():
    """Problems whose two objectives pull apart, with the plan of each."""
    for seed in range(150):
        problem = awkward_problem(seed)
        short, thrifty = solve(problem), solve(dataclasses.replace(problem, objective="sum_dist"))
        if short.total_travel > thrifty.total_travel + 0.1:
            yield problem, short, thrifty


def test_max_dist_with_a_binding_total():
    rivals = list(rival_answers())
    assert len(rivals) >= 6
    for problem, short, thrifty in rivals:
        budget = (short.total_travel + thrifty.total_travel) / 2
        plan = assert_as_brute_force(dataclasses.replace(problem, total_travel=budget))
        assert plan.longest_travel > short.longest_travel


def test_sum_dist_with_a_binding_limit_on_one_robot():
    for problem, short, thrifty in rival_answers():
        busiest = max(thrifty.hubs, key=lambda hub: hub.travel)
        limit = (busiest.travel + short.longest_travel) / 2
        robots = [
            dataclasses.replace(robot, max_travel=limit if robot.name == busiest.robot else None)
            for robot in problem.robots
        ]
        plan = assert_as_brute_force(
            dataclasses.replace(problem, robots=robots, objective="sum_dist")
        )
        assert plan.total_travel >= thrifty.total_travel - 1e-3


def test_no_needless_driving_under_the_cap():
    for seed in range(60):
        problem = awkward_problem(seed, own_limits=seed % 4 == 0)
        plan = solve(problem)
        if plan.planned:
            least = reference.least_total(problem, len(plan.hubs), plan.longest_travel)
            assert plan.total_travel <= least * 1.0001 + 1e-3


def test_a_budget_can_need_more_hubs():
    positions = [(7, 0), (14, 0), (10, 3)]
    plan = solve(problem_of(20, positions, objective="sum_dist", total_travel=1))
    assert [hub.position for hub in plan.hubs] == [(7, 0), (14, 0)] and plan.optimal


@OBJECTIVES
@pytest.mark.parametrize("shift", [0, 9e6, 7e7])
def test_pinned_robots_at_links_of_exactly_r_stay_where_they_are(objective, shift):
    positions = [(0.3 * step, 0) for step in range(1, 300)]
    problem = problem_of(90, positions, [0] * 299, comm_radius=0.3, objective=objective)
    problem = moved(dataclasses.replace(problem, total_travel=0), 0.7, shift, -shift)
    plan = solve(problem)
    assert plan.optimal and plan.total_travel == 0
    assert [hub.position for hub in plan.hubs] == [robot.position for robot in problem.robots]


@OBJECTIVES
def test_a_hair_more_than_a_link_needs_another_hub(objective):
    robots = [(10, 1), (10, 2)]
    assert len(solve(problem_of(20, robots, objective=objective)).hubs) == 1
    assert len(solve(problem_of(20.00001, robots, objective=objective)).hubs) == 2


@pytest.mark.parametrize("hair", [4.1e-7, 5e-7, 7e-7, 1e-6])
def test_an_order_that_fails_by_a_hair_is_ruled_out_in_a_few_steps(hair):
    positions = [(5, 0), (16 + hair, 0), (14, 3), (24, 0)]
    problem = problem_of(33, positions, [0, 1, None, 0], objective="sum_dist")
    plan = exact.solve(problem, Countdown(20))
    assert plan.optimal and plan.total_travel == approx(3)


@OBJECTIVES
def test_robots_all_in_one_place(objective):
    plan = solve(problem_of(100, [(-3, 4)] * 12, objective=objective))
    assert plan.optimal
    assert [hub.position for hub in plan.hubs] == [(10 * j, 0) for j in range(1, 10)]


def test_the_margin_shortens_links():
    plan = solve(problem_of(20, [(10, 1), (10, 2)], link_margin=0.5))
    assert len(plan.hubs) == 2


@pytest.mark.filterwarnings("error")
@OBJECTIVES
def test_huge_limits_are_no_limits(objective):
    problem = awkward_problem(4, objective=objective)
    plan = solve(dataclasses.replace(problem, max_travel=1.7e308, total_travel=1.7e308))
    assert plan.hubs == solve(problem).hubs


def test_ends_in_range_need_no_hubs():
    for length in (0, 10):
        plan = solve(problem_of(length, []))
        assert plan.optimal and plan.hubs == () and plan.lower_bound == 0


def test_too_few_robots_says_how_many_are_needed():
    plan = solve(problem_of(1e8, [(1, 1)], comm_radius=0.001))
    assert plan.status == "infeasible" and plan.needed is None
    assert "at least 99999999999, and the fleet has 1" in plan.reason


def test_the_other_limit_is_named_when_it_is_the_one_in_the_way():
    plan = solve(problem_of(20, [(10, 3)], objective="sum_dist", max_travel=2, total_travel=9))
    assert plan.needed is None and "a max_travel of 3.000 m would do" in plan.reason
    plan = solve(problem_of(20, [(10, 3)], total_travel=2))
    assert plan.needed is None and "a total_travel of 3.000 m would do" in plan.reason


def test_no_shared_limit_lifts_a_robots_own():
    plan = solve(problem_of(20, [(10, 3)], [2], max_travel=1))
    assert plan.status == "infeasible" and plan.needed is None
    assert "the robots' own limits; no max_travel would do" in plan.reason


def test_needed_works_when_a_far_robot_only_just_reaches():
    problem = problem_of(20, [(10.00001, 5000)], max_travel=1)
    needed = solve(problem).needed
    assert needed == approx(math.hypot(1e-5, 5000))
    assert solve(with_own_limit(problem, needed)).planned
