"""The cone solver for robots in a fixed order, and the geometry beside it."""

import numpy as np
import plane_reference
import pytest
from fleets import NO_HURRY, problem_of
from small_fleets import Countdown

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.plane.chain import place_chains
from bridge_planner.solvers.plane.lens import nearest_in_lens

PATIENT = Deadline(NO_HURRY)


def loose_chains(count, hubs):
    noise = np.random.default_rng(0).normal(0, 3, (count, hubs, 2)) @ (1, 1j)
    return 9 * np.arange(1, hubs + 1) + noise, 9 * (hubs + 1)


@pytest.mark.parametrize("objective", ["max_dist", "sum_dist"])
def test_a_batch_agrees_with_slsqp(objective):
    homes, target = loose_chains(25, 4)
    limits = [9, 0, 9, 3]
    placed = place_chains(
        homes, target, 10, limits, 6, longest=objective == "max_dist", deadline=PATIENT
    )
    for row, chain in enumerate(homes):
        points = [(home.real, home.imag) for home in chain]
        problem = problem_of(target, points, limits, objective=objective, total_travel=6)
        expected = plane_reference.place(problem, problem.robots)
        if expected == np.inf:
            assert placed.excess[row] > 1e-4 and placed.bound[row] > 6
        else:
            assert placed.excess[row] < 1e-7
            assert placed.travel[row] == pytest.approx(expected, abs=3e-3)
            assert placed.bound[row] == pytest.approx(placed.travel[row], abs=1e-5)
    assert 5 < (placed.excess < 1e-7).sum() < 20


@pytest.mark.parametrize("longest", [False, True])
def test_a_long_chain_is_solved_and_its_bound_holds_at_every_step(longest):
    homes, target = loose_chains(1, 300)
    final = place_chains(homes, target, 10, longest=longest, deadline=PATIENT)
    assert final.excess < 1e-7 and final.bound == pytest.approx(final.travel, rel=1e-5)
    for steps in (0, 4, 8, 12, 16):
        early = place_chains(homes, target, 10, longest=longest, deadline=Countdown(steps))
        assert early.bound <= final.travel


def test_the_nearest_point_of_a_lens():
    points = np.array([6 + 1j, 6 + 20j, 6 - 20j, 30, -30])
    nearest = nearest_in_lens(points, 0, 10, 12, 10)
    assert nearest == pytest.approx([6 + 1j, 6 + 8j, 6 - 8j, 10, 2])
    assert nearest_in_lens(points, 0, 10, 3 + 4j, 0) == pytest.approx([3 + 4j] * 5)
