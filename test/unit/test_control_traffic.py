"""The shared controller, judged by the simulator's true poses."""

import math
import random
import runpy
from pathlib import Path

import numpy as np
import pytest

from bridge_planner import Problem, Robot
from bridge_planner.control.detours import distances_to_route, find_detour
from bridge_planner.control.pilot import PATIENCE
from bridge_planner.geometry import Pose
from bridge_planner.maps.floor import Floor
from bridge_planner.maps.grid import SiteMap
from bridge_planner.sim.simulator import Habits, Simulator

DEPOT = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "depot.py"))
RADIUS = 0.22


def site(*walls, origin=(0, 0, 0)):
    """10 by 6 m, with walls given as (left, right, bottom, top)."""
    cells = np.zeros((120, 200), np.int8)
    for left, right, bottom, top in (np.round(np.array(wall) * 20).astype(int) for wall in walls):
        cells[bottom:top, left:right] = 100
    return SiteMap(cells, 0.05, Pose(*origin))


def drive(starts, goals, site=None, commands=(), **habits):
    """Robot i starts at starts[i] and, if goals has an entry i, goes there. Nothing may touch."""
    robots = [Robot(f"r{index}", start) for index, start in enumerate(starts)]
    problem = Problem(source=(0, 0), target=(1, 0), comm_radius=1, robots=robots, map=site)
    sim = Simulator(problem, Habits(**habits))
    for index, goal in enumerate(goals):
        sim.go(f"r{index}", goal)
    for command in commands:
        sim.command(command)
    endings, tracks = {}, [starts]
    while len(endings) < len(goals) and len(tracks) < 3000:
        endings |= sim.step(0.1)
        tracks.append([body.pose.position for body in sim.bodies.values()])
    tracks = np.array(tracks, float)
    first, second = np.triu_indices(len(starts), 1)
    gaps = np.linalg.norm(tracks[:, first] - tracks[:, second], axis=2)
    assert (gaps >= np.minimum(gaps[0], 2 * RADIUS)).all()
    if site is not None:
        assert Floor(site, RADIUS).clearance(site.to_local(tracks)).min() > 0.85 * RADIUS
    return [endings[f"r{index}"] for index in range(len(goals))], tracks


def all_arrive(starts, goals, *more, **habits):
    endings, tracks = drive(starts, goals, *more, **habits)
    assert all(ending.arrived for ending in endings)
    assert np.linalg.norm(tracks[-1, : len(goals)] - goals, axis=1).max() <= 0.05
    return tracks


def travel(tracks):
    return np.linalg.norm(np.diff(tracks, axis=0), axis=2).sum(axis=0)


@pytest.mark.parametrize(
    ("layout", "seed"), [("line", 1), ("scatter", 2), ("scatter", 3), ("swap", 4)]
)
def test_twenty_robots_leave_a_depot(layout, seed):
    run = DEPOT["drive"](*DEPOT["depot"](layout, seed))
    assert run.arrived == 20
    assert run.least_gap > 0


@pytest.mark.parametrize("shift", [(0, 0), (512_000, 5_400_000)])
def test_a_free_trip_is_straight_and_within_the_limits(shift):
    goal = np.add(shift, (-3, 4)).tolist()
    tracks = all_arrive([shift], [tuple(goal)], max_speed=0.3)
    assert travel(tracks)[0] <= 5
    assert np.linalg.norm(np.diff(tracks, axis=0), axis=2).max() <= 0.03 + 1e-6


@pytest.mark.parametrize("count", [2, 4, 8])
def test_robots_that_meet_in_the_middle_get_past(count):
    ring = [(3 * math.cos(a), 3 * math.sin(a)) for a in np.arange(count) * math.tau / count]
    all_arrive(ring, [(-x, -y) for x, y in ring])


def test_a_dead_robot_is_driven_round():
    tracks = all_arrive([(0, 0), (2, 0)], [(4, 0)], None, ["die r1"])
    assert travel(tracks)[0] < 4.3


def test_a_robot_finds_its_way_out_of_a_cup_of_parked_ones():
    cup = [(1, y) for y in (-1.2, -0.6, 0, 0.6, 1.2)]
    cup += [(x, y) for x in (0.4, -0.2, -0.8) for y in (-1.2, 1.2)]
    all_arrive([(0, 0), *cup], [(4, 0)])


def test_a_robot_passes_between_others_parked_a_metre_apart():
    block = [(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y]
    all_arrive([(0, 0), *block], [(4, 0.2)])


def test_a_robot_that_is_shut_in_gives_up():
    ring = [(0.8 * math.cos(a), 0.8 * math.sin(a)) for a in np.arange(8) * math.tau / 8]
    (ending,), tracks = drive([(0, 0), *ring], [(4, 0)])
    assert (ending.arrived, ending.reason) == (False, "there is no way there")
    assert len(tracks) * 0.1 == pytest.approx(PATIENCE, abs=1)


def test_a_robot_stops_beside_one_that_stands_on_its_goal():
    (ending,), tracks = drive([(0, 0), (3, 0)], [(3, 0)])
    assert ending.arrived
    assert math.dist(tracks[-1, 0], (3, 0)) < 0.56


def test_robots_that_start_on_one_spot_part():
    all_arrive([(0, 0)] * 4, [(2, 0), (3, 1), (3, -1), (-2, 0)])


@pytest.mark.parametrize("origin", [(0, 0, 0), (40, -7, 2.0)])
def test_a_route_leads_round_walls(origin):
    maze = site((3, 3.2, 0, 4.5), (6, 6.2, 1.5, 6), origin=origin)
    tracks = all_arrive([maze.to_world(1 + 1j)], [maze.to_world(9 + 5j)], maze)
    assert 13 < travel(tracks)[0] < 14.5


def test_one_robot_backs_out_of_a_passage_for_another():
    passage = site((3, 7, 0, 2.65), (3, 7, 3.35, 6))
    all_arrive([(1, 3), (9, 3)], [(9, 4), (1, 2)], passage)


def test_a_door_that_a_parked_robot_narrows_is_left_for_another():
    doors = site((5, 5.2, 0, 1), (5, 5.2, 1.92, 4.5))
    all_arrive([(3, 1.5), (5.1, 1.23)], [(7, 1.5)], doors)


def test_a_goal_in_a_wall_is_given_up():
    (ending,), _ = drive([(1, 1)], [(5, 3)], site((4, 6, 2, 4)))
    assert not ending.arrived


@pytest.mark.parametrize("seed", range(20))
def test_a_detour_keeps_its_distance(seed):
    rng = random.Random(seed)
    centres = np.array([(rng.uniform(1, 7), rng.uniform(-2, 2)) for _ in range(15)])
    route = find_detour((0, 0), (8, 0), centres, 0.5)
    assert (route[0], route[-1]) == ((0, 0), (8, 0))
    assert distances_to_route(centres, np.array(route)).min() >= 0.5


def test_a_detour_round_one_disc_is_nearly_the_shortest():
    route = find_detour((-2, 0), (2, 0), np.zeros((1, 2)), 1)
    shortest = 2 * math.sqrt(3) + math.pi / 3
    assert shortest <= sum(map(math.dist, route, route[1:])) < 1.01 * shortest
