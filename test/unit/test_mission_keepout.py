"""Keepout zones in a mission: no goal and no route enters one, and links cross them."""

import numpy as np
import pytest
from mission_cases import field, hall, hubs, sent, settle

from bridge_planner import Problem, Robot, SiteMap
from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Go
from bridge_planner.sim.parameters import parameter_files
from bridge_planner.sim.simulator import Habits, Simulator


def mask(x0, y0, x1, y1):
    cells = np.full((round((y1 - y0) * 5), round((x1 - x0) * 5)), 100, np.int8)
    return SiteMap(cells, 0.2, Pose(x0, y0))


def inside(box, point, room=0.0):
    x0, y0, x1, y1 = box
    return x0 - room < point[0] < x1 + room and y0 - room < point[1] < y1 + room


def goals(world):
    return [order.goal.position for order in world.orders if isinstance(order, Go)]


@pytest.mark.parametrize("site", [None, hall()], ids=["open ground", "map"])
def test_forming_repair_and_relief_keep_out(site):
    box = (8.4, -1.6, 12, 1.6)
    robots = {"ada": (10, 4), "bo": (18, -3), "dee": (11, -5), "eli": (13, 5)}
    world = field(robots, site=site, target=(24, 0), repair="quickest", monitor=False)
    world.mission.set_keepout(mask(*box))
    world.run(20)
    assert hubs(world) == ["ada", "bo"]
    world.mission.roster.release("ada")
    world.run(20)
    world.rovers[hubs(world)[0]].fault = "dead"

    def trespasses():
        return any(inside(box, rover.position) for rover in world.rovers.values())

    world.run(30, trespasses)
    assert not trespasses() and {"dee", "eli"} <= set(sent(world))
    assert not any(inside(box, goal, 0.15) for goal in goals(world))
    settle(world, 1)


def test_a_new_zone_calls_for_a_repair_only_if_it_covers_a_hub():
    world = settle(field(target=(32, 0), monitor=False), 12)
    world.mission.set_keepout(mask(3, 3, 5, 5))
    world.run(5)
    assert not world.jobs
    x = world.rovers["bo"].position[0]
    box = (x - 0.4, -1, x + 0.4, 1)
    world.mission.set_keepout(mask(*box))
    world.run(1)
    assert "keepout zone" in world.mission.current.cause
    settle(world, 15)
    assert not any(inside(box, world.rovers[name].position) for name in hubs(world))


def test_the_simulator_drives_round_a_zone_and_passes_the_mask_on(tmp_path):
    box = (2, -1, 4, 1)
    problem = Problem(
        source=(0, 0), target=(9, 0), comm_radius=5, robots=[Robot("a", (0, 0))], keepout=mask(*box)
    )
    sim = Simulator(problem, Habits())
    sim.go("a", (6, 0))
    for _ in range(200):
        sim.step(0.1)
        assert not inside(box, sim.bodies["a"].pose.position)
    assert sim.bodies["a"].pose.position == pytest.approx((6, 0), abs=0.06)
    files = parameter_files(problem, tmp_path)
    assert b"keepout_file" in files["params.yaml"] and "keepout.pgm" in files
