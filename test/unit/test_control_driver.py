"""The driver's rules of safety, with time passed in."""

import math
import random
from collections import deque

import numpy as np
import pytest

from bridge_planner.control.driver import ZEROS, Driver
from bridge_planner.control.steering import Drive, Velocity, advance
from bridge_planner.control.terrain import Terrain
from bridge_planner.geometry import Pose
from bridge_planner.maps.grid import SiteMap

TICK, TIMEOUT = 0.05, 0.5
STAND = Velocity()


class Bench:
    """Robots that, like Gazebo's, drive on until they are told otherwise."""

    def __init__(self, lag=0, noise=0.0, **poses):
        self.poses = poses or {"ada": Pose(0, 0)}
        self.driver = Driver(self.poses, Terrain(0.22))
        self.wheels = dict.fromkeys(self.poses, STAND)
        self.endings = {}
        self.closest = math.inf
        self._past = deque(maxlen=lag + 1)
        self._noise, self._rng = noise, random.Random(1)
        self._wall = self._clock = self._stamp = 0

    def run(self, ticks, *, odometry=True, stamps=1, clock=1, listening=True):
        """What ada was sent."""
        sent = []
        for _ in range(ticks):
            self._wall, self._clock = self._wall + TICK, self._clock + clock * TICK
            self._stamp += stamps
            self._past.append(self.poses)
            for robot, (x, y, yaw) in self._past[0].items() if odometry else ():
                heard = Pose(self._rng.gauss(x, self._noise), self._rng.gauss(y, self._noise), yaw)
                self.driver.hear(robot, heard, (self._stamp, 0), self._wall)
            heard = self.poses if listening else ()
            step = self.driver.step(self._clock, self._wall, Drive(), TIMEOUT, heard)
            self.wheels |= step.velocities
            self.endings |= step.endings
            sent += [step.velocities["ada"]] if "ada" in step.velocities else []
            self.poses = {r: advance(at, self.wheels[r], TICK) for r, at in self.poses.items()}
            if "bo" in self.poses:
                apart = math.dist(self.poses["ada"].position, self.poses["bo"].position)
                self.closest = min(self.closest, apart)
        return sent


@pytest.fixture
def moving():
    bench = Bench()
    bench.driver.traffic.go("ada", (3, 0))
    assert bench.run(20)[-1].forward == 0.5
    return bench


def test_wheels_are_stopped_at_the_start_once_they_listen():
    bench = Bench()
    bench.run(50, listening=False)
    assert bench.run(50) == [STAND] * ZEROS


def test_an_arrival_ends_in_zeros_and_then_silence(moving):
    assert moving.run(200)[-ZEROS:] == [STAND] * ZEROS
    assert moving.endings["ada"].arrived
    assert moving.driver.at_rest
    assert moving.run(50) == []


def test_a_cancelled_robot_stands_at_once(moving):
    moving.driver.traffic.stop("ada")
    assert not moving.driver.at_rest
    assert moving.run(50) == [STAND] * ZEROS


@pytest.mark.parametrize("trouble", [{"odometry": False}, {"stamps": 0}, {"clock": 0}])
def test_stale_input_stops_a_robot_until_it_is_fresh(moving, trouble):
    assert set(moving.run(1000, **trouble)[round(TIMEOUT / TICK) + 1 :]) == {STAND}
    assert not moving.endings
    moving.run(200)
    assert moving.endings["ada"].arrived


def test_a_robot_that_cannot_be_placed_stands_at_once(moving):
    moving.driver.lose("ada")
    assert moving.run(1, odometry=False) == [STAND]


def test_a_robot_that_was_never_heard_does_not_move():
    bench = Bench()
    bench.driver.traffic.go("ada", (3, 0))
    assert set(bench.run(100, odometry=False)) == {STAND}


def test_odometry_without_stamps_is_used():
    bench = Bench()
    bench.driver.traffic.go("ada", (2, 0))
    bench.run(200, stamps=0)
    assert bench.endings["ada"].arrived


@pytest.mark.parametrize("jump", [-1e5, 1e5])
def test_a_jump_of_the_clock_does_not_end_a_goal(moving, jump):
    moving.run(1, clock=jump)
    moving.run(200)
    assert moving.endings["ada"].arrived


@pytest.mark.parametrize(("lag", "noise"), [(4, 0), (2, 0.01)])
def test_late_or_noisy_odometry_causes_no_touch(lag, noise):
    bench = Bench(lag, noise, ada=Pose(0, 0), bo=Pose(4, 0, math.pi))
    bench.driver.traffic.go("ada", (4, 0))
    bench.driver.traffic.go("bo", (0, 0))
    bench.run(600)
    assert [ending.arrived for ending in bench.endings.values()] == [True, True]
    assert bench.closest > 0.44


def test_a_new_map_changes_the_route(moving):
    cells = np.zeros((80, 100), np.int8)
    cells[:60, 50:54] = 100
    moving.driver.traffic.change_terrain(Terrain(0.22, SiteMap(cells, 0.05, Pose(-1, -2))))
    track = []
    for _ in range(400):
        moving.run(1)
        track.append(moving.poses["ada"].y)
    assert max(track) > 1.2
    assert moving.endings["ada"].arrived
