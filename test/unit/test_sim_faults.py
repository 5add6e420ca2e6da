"""The simulator's faults and habits."""

import math
import statistics

import pytest

from bridge_planner import BadInput, Problem, Robot
from bridge_planner.sim.simulator import Habits, Simulator

START, GOAL = (1, 2), (4, 2)


def simulator(*commands, **habits):
    problem = Problem(source=(0, 0), target=(1, 0), comm_radius=1, robots=[Robot("ada", START)])
    sim = Simulator(problem, Habits(**habits))
    for command in commands:
        sim.command(command)
    return sim


def trip(sim):
    """How the goal ended within a minute, and how far from it the robot is."""
    sim.go("ada", GOAL)
    endings = [ending.arrived for _ in range(600) for ending in sim.step(0.1).values()]
    return endings, math.dist(sim.bodies["ada"].pose.position, GOAL)


@pytest.mark.parametrize(
    ("fault", "endings", "moves", "speaks"),
    [
        ("die", [], False, False),
        ("silence", [True], True, False),
        ("stick", [], False, True),
        ("abort", [False], False, True),
        ("lie", [True], False, True),
    ],
)
def test_a_fault_lasts_until_the_robot_is_revived(fault, endings, moves, speaks):
    sim = simulator(f"{fault} ada")
    assert trip(sim) == (endings, pytest.approx(0, abs=0.05) if moves else 3)
    assert ("ada" in sim.odometry()) == speaks
    sim.command("revive ada")
    assert trip(sim) == ([True], pytest.approx(0, abs=0.05))
    assert sim.odometry() == {"ada": sim.bodies["ada"].pose}


def test_nan_is_only_in_the_report():
    sim = simulator("nan ada")
    assert math.isnan(sim.odometry()["ada"].x)
    assert sim.bodies["ada"].pose.position == START


def test_a_robot_can_stop_short():
    assert trip(simulator(stop_within=0.25)) == ([True], pytest.approx(0.225, abs=0.025))


def test_a_near_goal_succeeds_without_motion():
    assert trip(simulator("push ada 2.8 0", stop_within=0.25)) == ([True], pytest.approx(0.2))


def test_noise_is_seeded_and_leaves_the_truth_alone():
    first, second = (simulator(noise=0.1, seed=7) for _ in range(2))
    heard = [first.odometry()["ada"].x for _ in range(500)]
    assert heard[0] == second.odometry()["ada"].x
    assert statistics.stdev(heard) == pytest.approx(0.1, rel=0.15)
    assert first.bodies["ada"].pose.position == START


def test_odometry_can_be_silent_while_idle():
    sim = simulator(silent_while_idle=True, odom_from_spawn=True)
    assert not sim.odometry()
    assert sim.origin("ada").compose(sim.poses()["ada"]).position == START
    sim.go("ada", GOAL)
    assert sim.odometry()
    trip(sim)
    assert not sim.odometry()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "one of die, silence"),
        ("explode ada", "one of die, silence"),
        ("die", "die ROBOT"),
        ("die bo", "the robot is 'bo'"),
        ("push ada 1", "push ROBOT DX DY"),
        ("push ada 1 north", "two numbers"),
        ("push ada nan 0", "finite"),
        ("push ada 1e30 0", "within"),
    ],
)
def test_a_bad_command_is_refused_and_changes_nothing(line, cause):
    sim = simulator()
    with pytest.raises(BadInput, match=cause):
        sim.command(line)
    assert sim.bodies == simulator().bodies
