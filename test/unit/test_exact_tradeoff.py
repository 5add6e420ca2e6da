import dataclasses
import math

import pytest
import reference
from fleets import awkward_problem, problem_of, travel, with_own_limit
from pytest import approx

from bridge_planner.solvers import tradeoff as module
from bridge_planner.solvers.tradeoff import tradeoff

TWO_ROWS = problem_of(20, [(7, 1), (14, 1), (10, 3)])


@pytest.mark.parametrize("objective", ["max_dist", "sum_dist"])
def test_every_count_that_buys_something_is_listed(objective):
    longest_list = 0
    for seed in range(30):
        problem = awkward_problem(seed, objective=objective)
        expected, least = {}, math.inf
        for count in range(6):
            if (value := reference.least_travel(problem, count)) < least - 2e-3:
                expected[count] = least = value
        plans = tradeoff(problem)
        assert all(plan.optimal and not plan.warnings for plan in plans)
        assert [len(plan.hubs) for plan in plans] == list(expected)
        assert [travel(problem, plan) for plan in plans] == approx(
            list(expected.values()), abs=2e-3
        )
        longest_list = max(longest_list, len(plans))
    assert longest_list > 1


def test_the_objectives_limit_is_lifted_and_marked():
    one, two = tradeoff(with_own_limit(TWO_ROWS, 2))
    assert one.warnings == ("r2 drives 3.000 m, past its limit of 2 m.",)
    assert two.longest_travel == approx(1) and not two.warnings


def test_the_other_limit_holds():
    (plan,) = tradeoff(dataclasses.replace(TWO_ROWS, total_travel=2.5))
    assert len(plan.hubs) == 2


def test_the_papers_method_gives_way_to_the_exact_one():
    plans = tradeoff(dataclasses.replace(TWO_ROWS, method="paper"))
    assert [plan.longest_travel for plan in plans] == approx([3, 1])


def test_hubs_off_the_segment():
    plans = tradeoff(dataclasses.replace(TWO_ROWS, placement="plane"))
    assert [plan.longest_travel for plan in plans] == approx([3, 0], abs=0.01)


def test_no_bridge_gives_one_entry_with_the_reason():
    (plan,) = tradeoff(problem_of(50, [(1, 1)]))
    assert plan.status == "infeasible" and "Too few robots" in plan.reason


def test_ends_in_range():
    (plan,) = tradeoff(problem_of(5, [(1, 1)]))
    assert plan.planned and not plan.hubs and not plan.warnings


def test_a_list_that_is_cut_short_says_so(monkeypatch):
    class Spent(module.Deadline):
        expired = True

    monkeypatch.setattr(module, "Deadline", Spent)
    (plan,) = tradeoff(TWO_ROWS)
    assert "time_limit" in plan.warnings[0]
