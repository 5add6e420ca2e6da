"""Bridges that exist are found, whichever way they are asked for, and refusals give true advice."""

import re
from dataclasses import replace

import numpy as np
import pytest
from sites import clearance, fleet, problem_on, random_problem, random_site, site_with

from bridge_planner import Robot, solve
from bridge_planner.radio.model import LinkModel

CORNER = site_with(10, 10, [(0, 3, 7, 10)])


def seeded(seed, **settings):
    random = np.random.default_rng(200 + seed)
    objective = ("max_dist", "sum_dist")[seed % 2]
    return random_problem(random, random_site(random), objective=objective, **settings)


@pytest.mark.parametrize("seed", range(4))
def test_swapped_ends_and_limits_that_do_not_bind_change_nothing(seed):
    problem = seeded(seed)
    plan = solve(problem)
    swapped = replace(problem, source=problem.target, target=problem.source)
    assert plan.hubs and solve(swapped).hubs == plan.hubs[::-1]
    trips = {hub.robot: hub.travel for hub in plan.hubs}
    robots = [Robot(r.name, r.position, trips.get(r.name, 0) + 0.01) for r in problem.robots]
    limits = {"max_travel": plan.longest_travel + 1e-6, "total_travel": plan.total_travel + 1e-6}
    assert solve(replace(problem, robots=robots, **limits)).hubs == plan.hubs


@pytest.mark.parametrize("seed", range(4))
def test_a_longer_range_takes_no_more_hubs(seed):
    problem = seeded(seed)
    counts = [len(solve(replace(problem, comm_radius=radius)).hubs) for radius in (4, 8, 1000)]
    assert counts[0] and counts == sorted(counts, reverse=True)


@pytest.mark.parametrize("radius", [20, 500])
def test_a_thin_line_through_three_slits_is_found_for_the_only_two_robots(radius):
    walls = [(0, 4, 3, 4.1), (17, 4, 20, 4.1)]
    for x, y in ((5, 1.5), (10, 2.0), (15, 2.5)):
        walls += [(x, 0, x + 0.1, y), (x, y + 0.15, x + 0.1, 8)]
    robots = fleet((1, 3), (19, 3))
    plan = solve(problem_on(site_with(20, 8, walls), (4, 7), (16, 7), radius, robots))
    assert [hub.robot for hub in plan.hubs] == ["r0", "r1"]


@pytest.mark.parametrize(
    ("objective", "limits", "own", "named"),
    [
        ("max_dist", {"max_travel": 1}, None, {"max_travel"}),
        ("max_dist", {"total_travel": 1}, None, {"total_travel"}),
        ("sum_dist", {"max_travel": 1, "total_travel": 50}, None, {"max_travel"}),
        ("sum_dist", {}, 1, set()),
    ],
)
def test_advice_names_only_the_limit_in_the_way_and_a_value_that_works(
    objective, limits, own, named
):
    problem = problem_on(CORNER, (1, 1.5), (8.5, 9), 8, fleet((2, 1, own)), objective=objective)
    reason = solve(replace(problem, **limits)).reason
    assert set(re.findall(r"\w+_travel", reason)) == named
    enough = float(re.findall(r"([\d.]+) m\b", reason)[-1])
    eased = limits | dict.fromkeys(named, enough)
    assert solve(replace(problem, robots=fleet((2, 1, own and enough)), **eased)).planned


def test_a_robot_that_may_not_move_is_not_blamed_on_a_limit():
    reason = solve(problem_on(CORNER, (1, 1.5), (8.5, 9), 8, fleet((2, 1, 0)))).reason
    assert "1 may not move" in reason and "limit" not in reason


def fading(problem, wall_loss, **settings):
    """The range is 12 m on open ground."""
    radio = {"radio": "path_loss", "signal_at_1m": -58, "shadowing": 0, "comm_radius": None}
    return replace(problem, wall_loss=wall_loss, **radio, **settings)


@pytest.mark.parametrize("placement", ["segment", "plane"])
def test_a_link_passes_through_the_walls_that_it_can_afford(placement):
    site = site_with(20, 6, [(6, 0, 6.2, 6), (14, 0, 14.2, 6)])
    robots = fleet((3, 4), (9, 4), (12, 4), (17, 4))
    problem = problem_on(site, (2, 2), (18, 2), 12, robots, placement=placement)
    assert not solve(problem).planned
    counts = [len(solve(fading(problem, loss)).hubs) for loss in (3, 8, 25)]
    assert counts == [1, 2, 4]


def test_an_end_inside_a_wall_is_reached_if_the_signal_gets_through():
    problem = problem_on(CORNER, (2, 3.3), (9, 9), 12, fleet((8, 1)))
    assert not solve(problem).planned and len(solve(fading(problem, 4)).hubs) == 1


@pytest.mark.parametrize("seed", range(3))
def test_through_walls_no_more_hubs_are_used_than_a_lattice_needs(seed):
    problem = replace(fading(seeded(seed), 8), signal_at_1m=-64)
    model = LinkModel(problem, problem.map)
    left = np.mgrid[0.45:12:0.8, 0.45:9:0.8].reshape(2, -1).T
    left = left[[clearance(problem.map, point) >= 0.22 for point in left]]
    frontier, hubs = np.array([problem.source]), 0
    while not model.holds(frontier, np.broadcast_to(problem.target, frontier.shape)).any():
        links = model.holds(np.repeat(frontier, len(left), 0), np.tile(left, (len(frontier), 1)))
        reached = links.reshape(len(frontier), -1).any(axis=0)
        frontier, left, hubs = left[reached], left[~reached], hubs + 1
        assert len(frontier)
    plan = solve(problem)
    assert plan.planned and len(plan.hubs) <= hubs
