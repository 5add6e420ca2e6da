"""Problems that are small enough for brute force, and a deadline that needs no clock."""

import cmath

import numpy as np
from fleets import NO_HURRY

from bridge_planner import Problem, Robot
from bridge_planner.solvers.deadline import Deadline


class Countdown(Deadline):
    """Expires after it has been asked this many times."""

    def __init__(self, polls):
        super().__init__(1e6)
        self.polls = polls

    @property
    def expired(self):
        self.polls -= 1
        return self.polls < 0

    def share(self, fraction):
        return self


def random_fleets(seed, count, size=5, width=8, own=(None,), **settings):
    """Yield (problem, generator). The ends lie anywhere, at UTM-sized coordinates half the time."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        length = rng.uniform(11, 8 * size)
        origin = complex(*rng.uniform(-50, 50, 2)) + rng.choice([0, 5e5 + 5e6j])
        heading = cmath.rect(1, rng.uniform(0, 7))
        local = rng.uniform(-5, length + 5, size) + 1j * rng.uniform(-width, width, size)
        source, target, *homes = (
            (at.real, at.imag) for at in origin + heading * np.array([0, length, *local])
        )
        robots = [Robot(f"r{i}", at, own[rng.integers(len(own))]) for i, at in enumerate(homes)]
        common = {"comm_radius": 10, "time_limit": NO_HURRY, **settings}
        yield Problem(source=source, target=target, robots=robots, **common), rng
