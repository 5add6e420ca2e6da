"""Fleets too large for brute force: each part against another method, gaps, and cut-short runs."""

import dataclasses
import math

import numpy as np
import pytest
import reference
from fleets import (
    NO_HURRY,
    awkward_problem,
    moved,
    problem_of,
    scattered_problem,
    travel,
    with_own_limit,
)
from pytest import approx
from small_fleets import Countdown

from bridge_planner import solve
from bridge_planner.checks.plan import check_plan
from bridge_planner.solvers import exact
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact import budget, fewest, longest
from bridge_planner.solvers.exact.fleet import SegmentFleet
from bridge_planner.solvers.exact.pricing import Pricing
from bridge_planner.solvers.segment import Segment

MIXED = (None, 0, 3, 6, 9, 14)


def fewest_by_subsets(problem):
    """For each set of robots, how far a chain of them all can get."""
    reaches = [
        (x - math.sqrt(limit**2 - y * y), x + math.sqrt(limit**2 - y * y))
        for (x, y), limit in zip(problem.positions.tolist(), problem.limits.tolist(), strict=True)
        if abs(y) <= limit
    ]
    level, count = {0: 0.0}, 0
    while level and max(level.values()) + 10 < problem.span - 1e-9:
        following = {}
        for used, last in level.items():
            for robot, (low, high) in enumerate(reaches):
                spot, more = min(high, last + 10), used | 1 << robot
                if more != used and spot >= max(low, last) and spot > following.get(more, -1):
                    following[more] = spot
        level, count = following, count + 1
    return count if level else None


def crowded_problems():
    for seed in range(100):
        yield scattered_problem(seed, 13, 7, 2, (2, 3, 4, 6, 9, 14))


def test_the_hub_count_is_that_of_a_search_over_subsets():
    counts = set()
    for problem in crowded_problems():
        plan, count = solve(problem), fewest_by_subsets(problem)
        assert (len(plan.hubs) if plan.optimal else None) == count
        counts.add(count)
    assert counts >= {None, 7, 8}


def test_the_work_limit_costs_the_proof_but_never_the_bridge(monkeypatch):
    truths = [(problem, solve(problem)) for problem in crowded_problems()]
    monkeypatch.setattr(fewest, "MAX_STATES", 1)
    unproved = 0
    for problem, truth in truths:
        plan = solve(problem)
        assert plan.status == truth.status
        unproved += plan.planned and not plan.optimal
        if len(plan.hubs) > len(truth.hubs):
            assert not plan.optimal and "fewer hubs may exist" in plan.warnings[0]
        elif plan.planned:
            assert plan.lower_bound <= truth.longest_travel + 1e-6
            assert not plan.optimal or plan.longest_travel <= truth.longest_travel + 1e-3
    assert unproved


def test_a_free_robot_is_found_behind_many_that_cannot_reach():
    crowd = [(29 + step / 100, 0) for step in range(100)]
    plan = solve(problem_of(30, [*crowd, (0, 1), (0, 2)], [0.5] * 100 + [None, None]))
    assert plan.optimal and [hub.robot for hub in plan.hubs] == ["r101", "r100"]


@pytest.mark.parametrize("max_travel", [None, 1])
def test_the_bound_that_lets_robots_repeat_changes_no_answer(monkeypatch, max_travel):
    problems = [
        scattered_problem(seed, 90, 12, 8, MIXED if seed % 2 else (None,), max_travel=max_travel)
        for seed in range(25)
    ]
    quick = [solve(problem) for problem in problems]
    monkeypatch.setattr(longest, "_FEW", math.inf)
    for problem, plan in zip(problems, quick, strict=True):
        plain = solve(problem)
        assert len(plan.hubs) == len(plain.hubs) and plan.optimal == plain.optimal
        assert (plan.needed or plan.longest_travel) == approx(
            plain.needed or plain.longest_travel, abs=1e-3
        )


@pytest.mark.parametrize("side", [2, 6])
def test_a_priced_bound_is_never_above_brute_force(side):
    tight = 0
    for seed in range(24):
        problem = awkward_problem(seed, 6 if seed % 4 else 5, seed % 3 == 0)
        fleet = SegmentFleet.of(Segment(problem))
        counts = range(fleet.fewest, min(fleet.most, 4) + 1)
        totals = {count: reference.least_total(problem, count) for count in counts}
        if min(totals.values(), default=math.inf) == math.inf:
            continue
        tolled = min(total + 0.5 * count for count, total in totals.items())
        for count, toll, truth in [(None, 0.5, tolled), *((k, 0, totals[k]) for k in counts)]:
            pricing = Pricing(fleet, count)
            pricing.target = truth
            bound = max(step.bound for step in pricing.steps(side, 20, Deadline(NO_HURRY), toll))
            assert bound <= truth + 1e-6
            tight += bound > 0.9 * truth
    assert tight >= 10


def test_pricing_all_counts_at_once_agrees_with_searching_each(monkeypatch):
    for seed in range(6):
        problem = scattered_problem(seed, 30, 6, 6, objective="sum_dist", total_travel=0)
        lowest, highest = solve(problem).needed, solve(with_own_limit(problem, None)).total_travel
        between = with_own_limit(problem, 0.7 * lowest + 0.3 * highest)
        plan = solve(between)
        with monkeypatch.context() as patch:
            patch.setattr(budget, "SMALL", 1000)
            assert solve(problem).needed == approx(lowest, rel=2e-4)
            each = solve(between)
        assert plan.optimal and len(plan.hubs) == len(each.hubs)
        assert plan.total_travel == approx(each.total_travel, rel=2e-4)


@pytest.mark.parametrize(
    ("robots", "hubs", "gap"), [(12, 9, 1e-4), (200, 40, 2e-3), (1000, 100, 1e-3), (150, 100, 2e-2)]
)
def test_sum_dist_gaps(robots, hubs, gap):
    for seed in range(3):
        plan = solve(scattered_problem(seed, robots, hubs, objective="sum_dist"))
        assert len(plan.hubs) == hubs and plan.total_travel <= plan.lower_bound * (1 + gap)
        assert plan.optimal == (plan.total_travel - plan.lower_bound <= 1e-4 * plan.total_travel)


@pytest.mark.parametrize(
    ("seed", "robots", "hubs"),
    # In the long chains, a spot's only robot is the nearest to another spot some way off.
    [*((seed, 300, 40) for seed in range(4)), (15, 2500, 300), (34, 2500, 300)],
)
def test_a_large_fleet_drives_little_more_than_it_must_under_the_cap(seed, robots, hubs):
    problem = scattered_problem(seed, robots, hubs)
    plan = solve(problem)
    capped = dataclasses.replace(problem, objective="sum_dist", max_travel=plan.longest_travel)
    assert plan.optimal and plan.total_travel <= 1.04 * solve(capped).total_travel


@pytest.mark.parametrize(
    "limits",
    [{"objective": "sum_dist", "total_travel": 1}, {"max_travel": 1, "total_travel": 15}],
)
def test_single_counts_settle_needed_where_pricing_all_counts_does_not(monkeypatch, limits):
    problem = scattered_problem(1, 40, 8, 6, **limits)
    needed = solve(problem).needed
    monkeypatch.setattr(budget, "GRIDS", ())
    plan = solve(problem)
    assert plan.needed == approx(needed, abs=2e-3) and not plan.warnings


def test_needed_is_a_good_total_even_if_pricing_all_counts_builds_no_chain(monkeypatch):
    problem = scattered_problem(0, 40, 38, 4, objective="sum_dist")
    monkeypatch.setattr(budget, "GRIDS", ())
    monkeypatch.setattr(budget, "_EACH_COUNT", 0)
    plan = solve(with_own_limit(problem, 1))
    assert plan.needed == approx(solve(problem).total_travel, rel=2e-4)
    assert "A smaller total_travel may work too" in plan.warnings[0]


@pytest.mark.parametrize("objective", ["max_dist", "sum_dist"])
def test_needed_is_just_enough_for_a_large_fleet(objective):
    problem = with_own_limit(scattered_problem(1, 200, 30, limits=MIXED, objective=objective), 1)
    needed = solve(problem).needed
    assert solve(with_own_limit(problem, needed)).planned
    assert solve(with_own_limit(problem, 0.998 * needed)).status == "infeasible"


def test_a_long_chain_from_a_depot_at_utm_coordinates():
    positions = np.random.default_rng(0).uniform(-30, 0, (3000, 2)).tolist()
    plan = solve(moved(problem_of(70.7, positions, comm_radius=0.1), 1.0, 4e5, 8e6))
    assert plan.optimal and len(plan.hubs) == 706


CUT_SHORT = {
    "max_dist": scattered_problem(0, 1500, 600, 4),
    "sum_dist": scattered_problem(0, 100, 20, objective="sum_dist"),
    "a budget": scattered_problem(1, 40, 8, 6, objective="sum_dist", total_travel=15),
    "a budget and a cap": scattered_problem(1, 12, 5, 6, total_travel=17),
    "out of reach": scattered_problem(0, 1500, 600, 4, max_travel=3),
    "over budget": scattered_problem(1, 40, 8, 6, objective="sum_dist", total_travel=9),
}


@pytest.mark.parametrize("case", CUT_SHORT)
def test_a_run_that_is_cut_short_claims_only_what_is_true(case):
    problem, outcomes = CUT_SHORT[case], set()
    truth = solve(problem)
    assert truth.optimal or truth.needed
    for polls in (0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 10**6):
        plan = check_plan(problem, exact.solve(problem, Countdown(polls)))
        outcomes.add((plan.status, plan.optimal, bool(plan.warnings)))
        assert plan.status in (truth.status, "timeout")
        if plan.optimal:
            assert len(plan.hubs) == len(truth.hubs)
            assert travel(problem, plan) == approx(travel(problem, truth), rel=2e-4, abs=1e-3)
        if plan.planned and len(plan.hubs) == len(truth.hubs):
            assert plan.lower_bound <= travel(problem, truth) + 1e-6
        if plan.status == "infeasible":
            assert plan.needed is None or plan.needed >= truth.needed * 0.9998
            assert plan.warnings or plan.needed == approx(truth.needed, rel=2e-4)
    assert len(outcomes) > 1
