"""Small scenarios with known answers, each of which shows one trap."""

import dataclasses

import pytest
from fleets import moved, problem_of
from pytest import approx

from bridge_planner import solve

EQUATION_2 = problem_of(18, [(0, 7), (19, 7), (15, -2)], max_travel=7)
L1_IS_NOT_L2 = problem_of(21, [(12, 8), (22, 4), (-2, 5), (13, 8), (3, -7)], objective="sum_dist")
OUT_OF_REACH = problem_of(38, [(-2, -3), (14, 2), (26, 5), (5, -2)], max_travel=5)
PAPER_BREAKS_THE_LIMIT = problem_of(33, [(15, -3), (-3, 0), (24, 5), (16, -2)], max_travel=5)
ROBOTS_MUST_CROSS = problem_of(36, [(31, 6), (17, 9), (18, -2)], max_travel=10)
TWICE_THE_HUBS = problem_of(
    40,
    [
        (x, 3)
        for x in (1.111111111, 11.11111111, 12.22222222, 22.22222222, 23.33333333, 33.33333333)
    ],
    max_travel=3,
)


@pytest.fixture(params=[(0, 0, 0), (2.1, 712_345.6, 9_876_543.2)], ids=["plain", "utm"])
def answer(request):
    """Solves a case as it stands, and turned and moved to UTM-sized coordinates."""
    return lambda case, **changes: solve(
        moved(dataclasses.replace(case, **changes), *request.param)
    )


@pytest.mark.parametrize(
    ("case", "hubs", "longest"),
    [
        (EQUATION_2, 1, 5.385),
        (PAPER_BREAKS_THE_LIMIT, 4, 5.0),
        (ROBOTS_MUST_CROSS, 3, 9.0),
        (TWICE_THE_HUBS, 6, 3.0),
    ],
)
def test_exact_max_dist(answer, case, hubs, longest):
    plan = answer(case)
    assert plan.optimal and len(plan.hubs) == hubs
    assert (plan.longest_travel, plan.lower_bound) == approx((longest, longest), abs=1e-3)


def test_robots_cross(answer):
    assert [hub.robot for hub in answer(ROBOTS_MUST_CROSS).hubs] == ["r2", "r1", "r0"]


def test_the_mended_equation_2_finds_the_one_hub(answer):
    assert len(answer(EQUATION_2, method="paper").hubs) == 1


def test_the_paper_saves_a_hub_by_breaking_the_limit(answer):
    plan = answer(PAPER_BREAKS_THE_LIMIT, method="paper")
    assert len(plan.hubs) == 3 and plan.longest_travel == approx(7.071, abs=1e-3)
    assert plan.warnings and not plan.optimal


def test_out_of_reach(answer):
    plan = answer(OUT_OF_REACH)
    assert plan.status == "infeasible" and plan.needed == approx(5.385, abs=1e-3)
    assert "a max_travel of 5.386 m would do" in plan.reason
    paper = answer(OUT_OF_REACH, method="paper")
    assert paper.planned and paper.longest_travel > 5.001 and paper.warnings


@pytest.mark.parametrize(
    ("changes", "total"),
    [
        ({}, approx(12.718, abs=1e-3)),
        ({"method": "paper"}, approx(15.0, abs=0.2)),
        ({"placement": "plane"}, approx(5.736, abs=1e-3)),
    ],
)
def test_l1_is_not_l2(answer, changes, total):
    plan = answer(L1_IS_NOT_L2, **changes)
    assert len(plan.hubs) == 2 and plan.total_travel == total
