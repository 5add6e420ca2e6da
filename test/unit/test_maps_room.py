"""Plans for robots that stop short of their goals."""

import math
from dataclasses import replace

import numpy as np
import pytest
from sites import (
    fleet,
    holds_wherever_robots_stop,
    problem_on,
    random_problem,
    random_site,
    site_with,
)

from bridge_planner import solve

SLIT_AND_DOOR = site_with(14, 8, [(7, 0, 7.1, 1.9), (7, 2.1, 7.1, 6)])


def through_the_wall(*robots, **settings):
    return problem_on(SLIT_AND_DOOR, (1, 2), (13, 2), 7, fleet(*robots), **settings)


def test_room_outranks_a_hub_saved_only_when_asked():
    problem = through_the_wall((5, 4), (10, 4), (11, 6))
    cramped, roomy = solve(problem), solve(replace(problem, stop_within=0.25))
    assert len(cramped.hubs) == 1 and "passes close" in cramped.warnings[0]
    assert len(roomy.hubs) == 2 and not roomy.warnings
    assert holds_wherever_robots_stop(problem, roomy, 0.25)


@pytest.mark.parametrize(
    ("robots", "limit"), [([(5, 4)], None), ([(6, 2.8), (12, 1)], 2)], ids=["fleet", "limit"]
)
def test_without_a_roomy_bridge_a_cramped_one_comes_with_a_warning(robots, limit):
    plan = solve(through_the_wall(*robots, stop_within=0.25, max_travel=limit))
    assert len(plan.hubs) == 1 and "stops 0.25 m short may lose it" in plan.warnings[0]


def test_room_counts_in_the_range_too():
    problem = problem_on(site_with(14, 6), (1, 2), (13, 2), 6.1, fleet((7, 4), (10, 4)))
    roomy = solve(replace(problem, stop_within=0.3))
    assert len(solve(problem).hubs) == 1 and len(roomy.hubs) == 2
    assert holds_wherever_robots_stop(problem, roomy, 0.3)
    alone = solve(replace(problem, stop_within=0.3, robots=problem.robots[:1]))
    assert "end of its range" in alone.warnings[0]


@pytest.mark.parametrize("placement", ["segment", "plane"])
def test_a_replacement_keeps_clear_of_a_dead_hub_wherever_it_stops(placement):
    settings = {"parked": [(6.1, 2)], "stop_within": 0.25, "placement": placement}
    plan = solve(problem_on(site_with(14, 6), (1, 2), (13, 2), 7.5, fleet((3, 2.5)), **settings))
    assert math.dist(plan.hubs[0].position, (6.1, 2)) >= 0.44 + 0.25 - 1e-6 and not plan.warnings


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_without_warnings_holds_wherever_robots_stop(seed):
    random = np.random.default_rng(100 + seed)
    problem = random_problem(random, random_site(random), stop_within=0.3)
    plan = solve(problem)
    assert plan.planned and not plan.warnings and holds_wherever_robots_stop(problem, plan, 0.3)
