"""repair: quickest, judged by how long the ends are truly apart."""

import dataclasses
import itertools
import math
import random

import pytest
from mission_cases import formed, hall, hubs, sent
from seeded_missions import stands

from bridge_planner.mission.causes import Intent
from bridge_planner.mission.replanning.quickest import reassigned
from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.plan import Hub, Plan
from bridge_planner.topology import Topology

LINE = {"a": (9, 0), "b": (18, 0), "c": (27, 0), "d": (36, 0), "spare": (0, 1)}


def outage(world, victim):
    world.rovers[victim].fault, start = "dead", world.now
    world.run(90, until=lambda: stands(world))
    assert stands(world)
    return world.now - start


def test_every_hub_before_the_gap_moves_up_one_place():
    slow = formed(LINE, target=(45, 0), monitor=False)
    quick = formed(LINE, target=(45, 0), monitor=False, repair="quickest")
    assert outage(slow, "d") > 35
    assert outage(quick, "d") < 12
    assert (sent(slow), hubs(quick)) == (["spare"], ["spare", "a", "b", "c"])


def test_on_a_map_the_longest_route_is_about_one_link():
    fleet = {name: LINE[name] for name in ("a", "b", "spare")}
    site = hall((13, 1.5, 14, 10))
    world = formed(fleet, target=(27, 0), site=site, monitor=False, repair="quickest")
    assert outage(world, "b") < 12
    assert all(hub.route for hub in world.mission.current.plan.hubs)


def test_a_spare_beside_the_gap_moves_alone():
    world = formed(LINE | {"spare": (27, 6)}, target=(45, 0), repair="quickest")
    outage(world, "c")
    assert sent(world) == ["spare"]


def test_a_second_spare_is_used_where_it_shortens_the_trip_much():
    fleet = {"a": (9, 0), "near": (1, 1), "far": (17, 1)}
    world = formed(fleet, target=(18, 0), repair="quickest")
    assert outage(world, "a") < 7
    assert hubs(world) == ["near", "far"]


def test_a_hub_with_no_travel_left_stays():
    world = formed(LINE, target=(45, 0), repair="quickest", travel_limits={"b": 0.1})
    outage(world, "d")
    assert world.rovers["b"].driven == 0
    assert world.mission.current.plan.longest_travel < 20


@pytest.mark.parametrize("seed", range(10))
def test_on_a_tree_the_robots_are_those_of_brute_force(seed):
    draw = random.Random(seed)
    points = [(draw.uniform(0, 30), draw.uniform(0, 30)) for _ in range(10)]
    starts, places = dict(zip("abcdef", points, strict=False)), points[6:]
    members = tuple(Candidate(name, at, fixed=name == "f") for name, at in starts.items())
    links = (("source", "a"), ("a", "b"), ("b", "c"), ("c", "x"), ("b", "d"), ("d", "y"))
    tree = Topology(links, ("x", "y"))
    given = (Hub(n, at, math.dist(starts[n], at)) for n, at in zip("abcd", places, strict=True))
    plan = Plan(status="planned", hubs=tuple(given), network=tree)
    request = PlanRequest(
        intent=Intent.REPAIR,
        settings=MissionSettings(comm_radius=10),
        terminals={},
        topology=tree,
        map=None,
        members=members,
        parked=(),
        total_left=math.inf,
    )
    best = reassigned(request, members, plan)
    orders = itertools.permutations(points[:5], 4)
    assert best.longest_travel == pytest.approx(min(max(map(math.dist, o, places)) for o in orders))
    ends = {"source": (0, 0), "x": (1, 1), "y": (2, 2)}
    assert best.lines(ends) == plan.lines(ends)
    assert reassigned(dataclasses.replace(request, total_left=0.1), members, plan) is None
