"""The paper's programmes: its theorems against brute force, and what their plans report."""

import dataclasses
import itertools
import math
import random
import re

import pytest
import reference
from fleets import problem_of
from small_fleets import Countdown, random_fleets

from bridge_planner import BadInput, solve
from bridge_planner.solvers import paper
from bridge_planner.solvers.paper import sum_dist
from bridge_planner.solvers.segment import fewest_hubs

SQRT2 = math.sqrt(2)
FUZZ = 1e-6


def test_theorem_1():
    solvable = passed = 0
    for problem, rng in random_fleets(1, 200, method="paper"):
        limit = rng.uniform(3, 12)
        problem = dataclasses.replace(problem, max_travel=limit)
        plan, best = solve(problem), reference.best(problem)
        if best:
            solvable += 1
            assert plan.planned and len(plan.hubs) <= best[0]
        assert plan.longest_travel <= SQRT2 * limit + FUZZ
        assert bool(plan.warnings) == (plan.longest_travel > limit + FUZZ)
        passed += bool(plan.warnings)
    assert solvable > 50 and passed > 20


@pytest.mark.parametrize("epsilon", [0.05, 0.7, 50])
def test_theorem_2(epsilon):
    for problem, rng in random_fleets(2, 25, method="paper", objective="sum_dist", epsilon=epsilon):
        # A budget that only just buys some hub count is the hardest to honour.
        hubs = min(fewest_hubs(problem) + int(rng.integers(2)), len(problem.robots))
        budget = reference.least_total(problem, hubs)
        plan = solve(dataclasses.replace(problem, total_travel=budget))
        assert plan.planned and len(plan.hubs) <= hubs
        assert plan.total_travel <= SQRT2 * budget + len(plan.hubs) * epsilon + FUZZ
        assert bool(plan.warnings) == (plan.total_travel > budget + FUZZ)
        assert plan.lower_bound <= reference.least_total(problem, len(plan.hubs)) + FUZZ


def test_sum_dist_is_optimal_where_l1_is_the_true_distance():
    for problem, _ in random_fleets(3, 40, width=0, method="paper", objective="sum_dist"):
        plan, (hubs, total) = solve(problem), reference.best(problem)
        assert len(plan.hubs) == hubs
        assert plan.total_travel <= total + hubs * problem.epsilon + FUZZ


@pytest.mark.parametrize("objective", ["max_dist", "sum_dist"])
def test_without_a_limit_the_plan_is_within_sqrt_2_of_its_bound(objective):
    for problem, _ in random_fleets(4, 30, method="paper", objective=objective):
        plan, (hubs, least) = solve(problem), reference.best(problem)
        travel = plan.longest_travel if objective == "max_dist" else plan.total_travel
        assert len(plan.hubs) == hubs and not plan.warnings and not plan.optimal
        assert plan.lower_bound <= least + FUZZ
        rounding = 2e-4 if objective == "max_dist" else hubs * problem.epsilon
        assert travel <= SQRT2 * plan.lower_bound + rounding + FUZZ


@pytest.mark.parametrize("limit", ["max_travel", "total_travel"])
def test_lemma_4(limit):
    rng, ratios = random.Random(5), set()
    for _ in range(40):
        along = list(itertools.accumulate(rng.uniform(3, 10) for _ in range(5)))
        homes = [(x, rng.uniform(-0.1, 0.1)) for x in along[:-1]]
        problem = problem_of(along[-1], homes, **{limit: 0.5})
        ratios.add(reference.best(problem)[0] / fewest_hubs(problem))
    assert min(ratios) == 1 and 1 < max(ratios) <= 2


@pytest.mark.parametrize("m", [2, 3, 4])
def test_lemma_4_is_tight(m):
    link, limit = 10, 3
    shift = link / (m + 1)
    along = [j * shift + (j - back) * link for j in range(1, m) for back in (1, 0)]
    problem = problem_of(m * link, [(x, limit) for x in along], max_travel=limit)
    assert reference.best(problem)[0] == 2 * fewest_hubs(problem) == 2 * (m - 1)
    plan = solve(dataclasses.replace(problem, method="paper"))
    assert plan.planned and len(plan.hubs) <= 2 * (m - 1)
    # With d = 0 nothing is relaxed, so the programme must take them all.
    on_line = problem_of(m * link, [(x, 0) for x in along], max_travel=0, method="paper")
    assert len(solve(on_line).hubs) == 2 * (m - 1)


def test_equation_2_carries_on_past_a_robot_that_cannot_connect():
    plan = solve(problem_of(18, [(0, 7), (19, 7), (15, -2)], max_travel=7, method="paper"))
    assert [hub.robot for hub in plan.hubs] == ["r2"]


def test_a_plan_reports_real_distances_and_the_limit_that_it_passes():
    plan = solve(
        problem_of(33, [(15, -3), (-3, 0), (24, 5), (16, -2)], max_travel=5, method="paper")
    )
    assert len(plan.hubs) == 3
    assert plan.longest_travel == pytest.approx(5 * SQRT2)
    assert "r2 drives 7.071 m, past its limit of 5 m." in plan.warnings


def test_sum_dist_takes_the_l1_optimum():
    homes = [(12, 8), (22, 4), (-2, 5), (13, 8), (3, -7)]
    plan = solve(problem_of(21, homes, objective="sum_dist", method="paper", epsilon=0.01))
    assert plan.total_travel == pytest.approx(15.0, abs=0.2)


@pytest.mark.parametrize("objective", ["max_dist", "sum_dist"])
def test_robots_that_stand_in_a_bridge_stay(objective):
    plan = solve(problem_of(25, [(9, 0), (12, 5), (17, 0)], objective=objective, method="paper"))
    assert [hub.position for hub in plan.hubs] == [(9, 0), (17, 0)]


@pytest.mark.parametrize(
    ("objective", "limit"), [("max_dist", "max_travel"), ("sum_dist", "total_travel")]
)
def test_infeasible_is_a_proof_and_needed_works(objective, limit):
    refused = 0
    for problem, _ in random_fleets(
        6, 20, size=4, method="paper", objective=objective, **{limit: 2}
    ):
        plan = solve(problem)
        if not plan.planned:
            refused += 1
            assert plan.status == "infeasible" and f"{limit} 2 m" in plan.reason
            assert 2 < plan.needed <= reference.needed(problem) + 0.5
            assert solve(dataclasses.replace(problem, **{limit: plan.needed})).planned
    assert refused > 10


@pytest.mark.parametrize("objective", ["max_dist", "sum_dist"])
def test_own_limits_are_relaxed_like_d(objective):
    for problem, _ in random_fleets(
        7, 60, own=(0, 4, 9, None), method="paper", objective=objective
    ):
        plan = solve(problem)
        assert plan.planned or reference.best(problem) is None
        limits = dict(zip((robot.name for robot in problem.robots), problem.limits, strict=True))
        assert all(hub.travel <= SQRT2 * limits[hub.robot] + FUZZ for hub in plan.hubs)


def test_robots_that_must_cross_are_left_to_the_exact_method():
    plan = solve(problem_of(30, [(0, 0), (10, 0)], [None, 0], method="paper"))
    assert [hub.robot for hub in plan.hubs] == ["r1", "r0"]
    assert "method exact" in plan.warnings[0]


def test_the_other_objectives_limit():
    homes = [(2, 0), (12, 3)]
    relaxed = solve(problem_of(20, homes, objective="sum_dist", max_travel=3, method="paper"))
    assert [hub.robot for hub in relaxed.hubs] == ["r1"] and "past its limit" in relaxed.warnings[0]
    assert not solve(
        problem_of(20, homes, objective="sum_dist", max_travel=1, method="paper")
    ).planned
    assert "in all" in solve(problem_of(20, homes, total_travel=1, method="paper")).warnings[0]


@pytest.mark.parametrize("epsilon", [1e-4, 5e-324])
@pytest.mark.parametrize("budget", [None, 12, 1e300])
def test_too_fine_an_epsilon_is_refused_with_one_that_works(monkeypatch, epsilon, budget):
    monkeypatch.setattr(sum_dist, "MAX_CELLS", 100_000)
    homes = [(3 * i, 1 + i % 3) for i in range(20)]
    problem = problem_of(55, homes, objective="sum_dist", method="paper", total_travel=budget)
    with pytest.raises(BadInput, match="too large a table") as refusal:
        solve(dataclasses.replace(problem, epsilon=epsilon))
    offered = float(re.search(r"epsilon (\S+) would do", str(refusal.value))[1])
    assert offered < 0.1
    assert solve(dataclasses.replace(problem, epsilon=offered)).planned


def test_a_coarse_epsilon_does_not_send_distant_robots():
    homes = [(0, 30), (1, 30), (9, 1), (17, 1)]
    plan = solve(problem_of(25, homes, objective="sum_dist", method="paper", epsilon=100))
    assert [hub.robot for hub in plan.hubs] == ["r2", "r3"]


def test_a_fleet_too_large_for_any_epsilon_is_refused():
    problem = problem_of(60_000, [(5 * i, 1) for i in range(12_000)], method="paper")
    with pytest.raises(BadInput, match="use method exact"):
        solve(dataclasses.replace(problem, objective="sum_dist"))


@pytest.mark.parametrize("objective", ["max_dist", "sum_dist"])
def test_running_out_of_time_is_never_called_infeasible(objective):
    problem = problem_of(38, [(8, 3), (22, -4), (27, 1)], objective=objective, method="paper")
    statuses = [paper.solve(problem, Countdown(polls)).status for polls in range(40)]
    assert statuses[0] == "timeout" and statuses[-1] == "planned"
    assert "infeasible" not in statuses
