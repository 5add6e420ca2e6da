"""Fleets and questions that the tests of the mission logic share."""

import json

import numpy as np
from mission_world import World
from seeded_missions import stands

from bridge_planner.geometry import Pose
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.orders import Go, Halt

HUBS = {"ada": (9, 3), "bo": (18, -3), "cy": (27, 3)}
SPARES = {"dee": (17, 9), "eli": (30, -9)}


def field(robots=None, **settings):
    """Ends that need three hubs, of which ada, bo and cy are the nearest."""
    defaults = {"source": (0, 0), "target": (36, 0), "pose_timeout": 1, "stall_timeout": 5}
    return World(robots or HUBS | SPARES, **defaults | settings)


def formed(robots=None, **settings):
    return settle(field(robots, **settings))


def settle(world, seconds=60):
    """Run until the bridge stands, and forget the orders and jobs so far."""
    world.run(seconds)
    assert stands(world), world.mission.activity
    world.orders.clear()
    world.jobs.clear()
    return world


def hubs(world):
    return [hub.robot for hub in world.mission.current.plan.hubs]


def sent(world):
    return [order.robot for order in world.orders if isinstance(order, Go)]


def halted(world):
    return [order.robot for order in world.orders if isinstance(order, Halt)]


def spent(world, name):
    return json.loads(world.mission.snapshot())["spent"].get(name, 0.0)


def state(world, name):
    return next(state for state in world.mission.states() if state.name == name)


def hall(*walls):
    """A free map from (-2, -10) to (40, 10), with walls given as (x0, y0, x1, y1)."""
    cells = np.zeros((100, 210), np.int8)
    for x0, y0, x1, y1 in walls:
        rows = slice(round((y0 + 10) * 5), round((y1 + 10) * 5))
        cells[rows, round((x0 + 2) * 5) : round((x1 + 2) * 5)] = 100
    return SiteMap(cells, 0.2, Pose(-2, -10))
