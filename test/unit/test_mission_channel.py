"""control_channel: bridge, judged by true positions and true links."""

import json
import math

import numpy as np
import pytest
from channel_missions import fly, settle
from channel_world import ChannelWorld
from cluttered_site import ClutteredSite
from mission_cases import hubs, sent, spent, state

from bridge_planner.mission.orders import Go

DEPOT = {"a": (1, 0), "b": (0, 1), "c": (0, -1), "d": (-1, 0)}
LINE = {"a": (9, 0), "b": (18, 0), "c": (27, 0), "s": (0, 1), "t": (0, -1)}


def field(robots, **settings):
    defaults = {"source": (0, 0), "target": (36, 0), "monitor": False, "repair": "quickest"}
    return ChannelWorld(robots, **defaults | settings)


def standing(robots=LINE, **settings):
    world = field(robots, **settings)
    world.run(5)
    assert world.stands
    return world


def site_with(*boxes):
    ground = ClutteredSite(0)
    ground.boxes = np.array(boxes)
    return ground


def kill(world, *names):
    for name in names:
        world.rovers[name].fault = "dead"
    world.run(3.4)


def words(states):
    return {robot.name: robot.state for robot in states if robot.in_trouble}


@pytest.mark.parametrize("repair", ["fewest_moves", "quickest"])
def test_hubs_beyond_a_break_are_unreachable_and_the_repair_builds_towards_them(repair):
    world = standing(repair=repair, monitor=True)
    kill(world, "a")
    expected = {"a": "lost", "b": "unreachable", "c": "unreachable"}
    assert words(world.mission.states()) == words(world.verdict.robots) == expected
    assert world.verdict.suspects == ()
    assert world.verdict.cause == "a is lost: silent for 3 s"
    assert settle(world)
    assert hubs(world)[1:] == ["b", "c"]
    assert not {"b", "c"} & {order.robot for order in world.orders}


def test_the_monitor_explains_silence_without_the_planner():
    world = standing(monitor=True)
    world.show_planner = lambda: world.monitor.set_states([])
    kill(world, "b")
    assert words(world.verdict.robots) == {"b": "lost", "c": "unreachable"}
    assert world.verdict.suspects == ("b",)


def test_a_hub_that_is_heard_late_after_a_repair_is_not_replaced():
    world = standing(delay=12)
    kill(world, "b")
    assert settle(world)
    world.run(20)
    assert words(world.mission.states()) == {"b": "lost"}
    assert len(world.jobs) == 2


def test_it_works_outwards_when_the_next_hub_stays_silent():
    world = standing()
    kill(world, "a", "b")
    world.run(20)
    assert state(world, "b").state == "unreachable"
    assert settle(world)
    assert words(world.mission.states()) == {"a": "lost", "b": "lost"}


def test_a_fast_robot_waits_for_a_slow_one_and_has_not_stalled():
    world = field(DEPOT, stall_timeout=5)
    world.run(5, until=lambda: world.mission.current)
    for name in hubs(world)[:-1]:
        world.rovers[name].top_speed = 0.3
    assert settle(world)
    assert (world.cut_off, len(world.jobs)) == (0, 1)
    world.orders.clear()
    world.run(5)
    assert world.orders == []


def test_robots_stay_in_contact_round_a_wall():
    ground = site_with((7, 0, 7.4, 10), (13, 4, 13.4, 14))
    depot = {name: (x + 2, y + 7) for name, (x, y) in DEPOT.items()}
    world = field(depot, source=(2, 7), target=(18, 7), ground=ground, placement="plane")
    for rover, speed in zip(world.rovers.values(), (1.0, 0.5, 0.7, 1.0), strict=True):
        rover.top_speed = speed
    assert settle(world)
    assert world.cut_off == 0


def test_a_shadow_that_no_route_avoids_is_crossed_in_one_stage():
    ground = site_with((6, 0, 6.4, 6.8), (6, 7.2, 6.4, 12))
    ends = {"source": (1, 7), "target": (18, 7)}
    world = field({"a": (2, 8)}, ground=ground, placement="plane", **ends)
    assert settle(world)
    assert 0 < world.cut_off < 8
    assert len(world.jobs) == 1


def test_a_route_that_a_new_map_blocks_is_found_anew():
    ground = site_with((1, 12, 2, 13))
    world = field({"a": (1, 7)}, source=(5, 1), target=(22, 1), ground=ground, placement="plane")
    world.run(2)
    ground = world.ground = site_with((6.5, 3.5, 8.5, 5.5))
    world.set_map(ground.map)
    assert settle(world)
    goals = [complex(*order.goal.position) for order in world.orders if isinstance(order, Go)]
    assert ground.is_free(np.array(goals[1:]), 0.1).all()
    assert "the route of a is blocked" in world.mission.current.cause


def test_a_spare_that_would_be_left_behind_follows():
    world = field({"a": (0, 8), "b": (3, 1), "far": (-2, 17)}, target=(24, 0))
    assert settle(world)
    assert "far" not in hubs(world)
    assert world.cut_off == 0


def test_a_moving_target_is_followed_in_contact():
    world = standing()
    world.rovers["a"].top_speed = 0.3
    for step in range(150):
        world.set_end("target", (36 + 0.06 * step, 0))
        world.step()
    assert settle(world)
    assert (len(hubs(world)), world.cut_off) == (4, 0)


def cut_while_deploying(**settings):
    """The first hub dies, and leaves the other two on their way."""
    world = field(DEPOT, **settings)
    world.run(16)
    first, *others = hubs(world)
    kill(world, first)
    assert [state(world, name).state for name in others] == ["unreachable"] * 2
    return world, others


def test_robots_that_are_cut_off_on_their_way_stop_soon_and_go_on_once_reached():
    world, others = cut_while_deploying(max_travel=40)
    for rover, name in ((world.rovers[name], name) for name in others):
        ahead = abs(rover.way[-1] - rover.at)
        assert ahead < 5
        assert spent(world, name) == pytest.approx(rover.driven + ahead, abs=0.1)
    assert settle(world)
    assert all(abs(spent(world, name) - world.rovers[name].driven) < 0.3 for name in others)


def test_no_goal_goes_to_a_robot_that_is_cut_off():
    world, others = cut_while_deploying()
    world.orders.clear()
    world.set_end("target", (0, 25))
    world.run(60, until=lambda: world.in_contact & set(others))
    assert not set(sent(world)[: -len(others)]) & set(others)
    assert settle(world)


def test_a_stop_holds_for_robots_that_are_reached_later():
    world, others = cut_while_deploying()
    world.run(3)
    world.mission.stop(world.now)
    world.run(5)
    assert set(others) <= set(world.mission.halts.unconfirmed())
    driven = [world.rovers[name].driven for name in others]
    next(rover for rover in world.rovers.values() if rover.fault).fault = ""
    world.run(10)
    assert [world.rovers[name].driven for name in others] == driven
    assert world.mission.halts.unconfirmed() == []


def test_robots_that_are_cut_off_are_fetched_when_a_new_bridge_needs_them():
    world = standing({name: LINE[name] for name in "abcs"})
    world.rovers["a"].fault = "dead"
    world.set_end("target", (0, 35))
    assert settle(world)
    assert set(hubs(world)) == {"b", "c", "s"}


def test_no_stage_is_longer_than_the_travel_that_is_left():
    world = field({"a": (1, 0)}, target=(18, 0), max_travel=8.2)
    world.rovers["a"].heading, world.rovers["a"].stops_short = math.pi / 2, 0.0
    for _ in range(100):
        count = len(world.orders)
        world.step()
        for go in (order for order in world.orders[count:] if isinstance(order, Go)):
            rover = world.rovers["a"]
            assert rover.driven + math.dist(rover.position, go.goal.position) <= 8.25
    assert len(sent(world)) > 1


def test_a_restarted_planner_knows_of_the_hubs_that_it_cannot_hear():
    world = standing({name: LINE[name] for name in "abcs"}, monitor=True)
    kill(world, "a")
    assert set(json.loads(world.mission.snapshot())["whereabouts"]) == {"s", "b", "c"}
    world.restart_planner()
    world.restart_monitor()
    world.run(4)
    assert state(world, "c").state == "unreachable"
    assert words(world.verdict.robots)["c"] == "unreachable"
    assert settle(world)


def test_a_link_that_fails_within_range_does_not_swallow_the_spares():
    world = standing()
    world.true_range = lambda a, b: 7 if "a" in (a, b) and "b" not in (a, b) else 10
    world.rovers["s"].at += 0.01
    world.run(4)
    assert state(world, "a").state == "lost"
    assert settle(world)
    assert words(world.mission.states()) == {}


@pytest.mark.parametrize("seed", [0, 2])
def test_seeded_missions(seed):
    result = fly(seed)
    assert result.stands or not result.mendable
    assert result.cut_off == 0
    assert result.overrun < 0
