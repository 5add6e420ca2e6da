"""The monitor's verdict."""

import itertools
import math
import random

import pytest
from mission_cases import field, formed, hall, sent

from bridge_planner.geometry import Pose
from bridge_planner.mission.monitor import Monitor
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.states import RobotState, Role
from bridge_planner.radio.model import LinkModel


def watching(robots, site=None, **settings):
    settings = {"comm_radius": 10, "source": (0, 0), "target": (20, 0)} | settings
    monitor = Monitor(MissionSettings(robots=tuple(robots), **settings))
    monitor.set_map(site)
    return monitor


def see(monitor, robots, now=0.0):
    for name, at in [*robots.items()] * 2:
        monitor.fleet.hear(name, Pose(*at), now)
    return monitor.tick(now)


def test_it_judges_at_the_radios_radius_and_gives_each_link():
    verdict = see(watching(["ada"], target=(18, 0)), {"ada": (10, 0)})
    assert (verdict.state, verdict.cause) == ("connected", "")
    assert [link[:5] for link in verdict.links] == [
        ("source", "ada", 10, 0, False),
        ("ada", "target", 8, 2, False),
    ]


def test_it_judges_by_poses_and_never_by_the_plan_or_the_planners_word():
    monitor = watching(["ada", "bo"])
    monitor.set_plan([("ada", (10, 0))], {"source": (0, 0), "target": (20, 0)}, 0)
    monitor.set_states([RobotState("ada", Role.STANDING)])
    verdict = see(monitor, {"ada": (10, 5), "bo": (3, 9)})
    assert verdict.state == "forming" and verdict.links[0].slack < 0 and not verdict.suspects
    verdict = see(monitor, {"bo": (10, 0)})
    assert verdict.state == "connected" and verdict.links[0].to_name == "bo"


def test_a_break_names_the_lost_hub_until_it_is_mended():
    world = formed()
    world.rovers["bo"].fault = "dead"
    world.run(1.4)
    causes = set()
    world.run(30, until=lambda: causes.add((world.verdict.state, world.verdict.cause)))
    assert causes == {("broken", "bo is lost: silent for 1 s"), ("connected", "")}


def test_a_break_is_named_without_a_planner_too():
    monitor = watching(["ada"])
    see(monitor, {"ada": (10, 0)})
    verdict = see(monitor, {"ada": (10, 0.5)})
    assert verdict.state == "broken" and "to ada is out of range" in verdict.cause


def test_a_chain_that_held_by_chance_blames_no_hub_that_is_on_its_way():
    monitor = watching(["ada"], target=(18, 0))
    monitor.set_plan([("ada", (9, 0))], {"source": (0, 0), "target": (18, 0)}, 0)
    assert see(monitor, {"ada": (9, 4)}).state == "connected"
    assert see(monitor, {"ada": (9.5, 4)}).cause == "ada is still on its way"


def test_a_new_end_means_forming_and_not_broken():
    world = formed()
    world.set_end("target", (45, 0))
    world.step()
    assert world.verdict.state == "forming"


def test_only_a_hub_that_had_arrived_can_be_pushed_away():
    monitor = watching(["ada"])
    monitor.set_plan([("ada", (10, 0))], {"source": (0, 0), "target": (20, 0)}, 0)
    suspects = [see(monitor, {"ada": (10, y)}).suspects for y in (5, 0.2, 0.8, 3)]
    assert suspects == [(), (), (), ("ada",)]


def test_the_monitors_word_brings_the_repair_forward():
    world = formed(pose_timeout=10, monitor=False)
    world.rovers["bo"].fault = "dead"
    world.run(9)
    assert not sent(world)
    world.mission.alert(["bo", "stranger"], world.now)
    world.step()
    assert sent(world) == ["dee"]


def test_a_monitor_that_has_just_started_suspects_nobody():
    monitor = watching(["ada"])
    monitor.set_plan([("ada", (10, 0))], {"source": (0, 0), "target": (20, 0)}, 0)
    assert [monitor.tick(now).suspects for now in range(5)] == [()] * 4 + [("ada",)]


def test_an_old_plan_does_not_take_back_an_end_that_has_moved_on():
    monitor = watching([])
    for step in range(10):
        monitor.set_end("target", (20 + step, 0), step)
    monitor.set_plan([], {"source": (0, 0), "target": (22, 0)}, 10)
    assert monitor.target == (29, 0)


@pytest.mark.parametrize(("sight", "expected"), [(True, "broken"), (False, "connected")])
def test_a_wall_cuts_a_link(sight, expected):
    monitor = watching(["ada"], hall(), line_of_sight=sight)
    see(monitor, {"ada": (10, 0)})
    monitor.set_map(hall((5, -1, 5.4, 1)))
    verdict = monitor.tick(0)
    assert verdict.state == expected
    assert [link.blocked for link in verdict.links] == [sight, False]


def test_a_parked_fleet_is_not_looked_at_again(monkeypatch):
    draw = random.Random(0)
    robots = {f"r{n}": (draw.uniform(0, 20), draw.uniform(-9, 9)) for n in range(60)}
    monitor = watching(robots, hall((10, -10, 10.4, 10)))
    assert see(monitor, robots).state == "forming"
    monkeypatch.setattr(LinkModel, "reach", lambda *_: pytest.fail("looked again"))
    assert see(monitor, robots, 0.1).state == "forming"


@pytest.mark.parametrize("seed", range(40))
def test_the_chain_has_the_fewest_hubs_by_brute_force(seed):
    draw = random.Random(seed)
    robots = {f"r{n}": (draw.uniform(0, 24), draw.uniform(-5, 5)) for n in range(6)}
    counts = [
        count
        for count in range(7)
        for chain in itertools.permutations(robots.values(), count)
        if all(math.dist(a, b) <= 10 for a, b in itertools.pairwise([(0, 0), *chain, (24, 0)]))
    ]
    verdict = see(watching(robots, target=(24, 0)), robots)
    assert (verdict.state == "connected") == bool(counts)
    assert not counts or len(verdict.links) == min(counts) + 1


def test_a_forming_bridge_names_the_robots_that_are_left_out():
    world = field()
    world.rovers["eli"].fault = "nan"
    world.step()
    assert "eli sends a position that is NaN" in world.verdict.cause
