"""Robots that stop short, tight limits, bad places and joysticks."""

import dataclasses
import math
import re

import pytest
from cluttered_missions import ClutteredGround
from cluttered_site import ClutteredSite
from mission_cases import HUBS, SPARES, field, formed, hall, halted, hubs, sent, settle, state
from mission_world import STEP, World
from seeded_missions import fly, stands

from bridge_planner.mission.orders import Go, Outcome, Report

SLIT = ((9.8, -10, 10.2, -0.2), (9.8, 0.2, 10.2, 10))
"""A wall that links can cross only on the x axis, and robots not at all."""


def goals(world):
    return [order.goal.position for order in world.orders if isinstance(order, Go)]


def in_sight(world):
    chain = [world.mission.source, *(world.rovers[n].position for n in hubs(world))]
    return all(map(world.site.sees, chain, [*chain[1:], world.mission.target]))


def test_a_goal_leaves_room_to_stop_short_of_sight():
    site = hall((6, -10, 7, 1))
    world = field({"ada": (3, -3)}, target=(11, 0), site=site, placement="plane")
    world.run(20)
    assert in_sight(world) and len(world.jobs) == len(world.orders) == 1


def test_a_hub_that_stops_short_of_a_thin_sight_line_is_nudged_onto_it():
    world = field({"ada": (9, 4)}, target=(18.6, 0), site=hall(*SLIT), placement="plane")
    world.run(25)
    assert in_sight(world) and world.verdict.state == "connected"
    assert len(world.jobs) == 1 and sent(world) == ["ada", "ada"]
    assert state(world, "ada").state == "standing"


def test_a_nudge_stays_out_of_a_keepout_zone():
    world = field({"ada": (9, 4)}, target=(18.6, 0), site=hall(*SLIT), placement="plane")
    world.mission.set_keepout(hall((8, -2, 11, -0.2)))
    world.run(25)
    assert min(y for _, y in goals(world)) >= -0.2 + world.settings.robot_radius - 0.02


def test_a_repair_takes_a_hub_more_for_links_that_robots_can_make():
    walls = hall((9.8, -6, 10.2, -0.2), (9.8, 0.2, 10.2, 6))
    robots = {"ada": (9.3, 0), "bo": (5, 5), "cy": (13, 8), "dee": (9, 9), "eli": (16, 6)}
    world = formed(robots, target=(18.6, 0), site=walls, placement="plane")
    for name in hubs(world)[:1]:
        world.rovers[name].fault = "dead"
    world.run(30)
    assert in_sight(world) and world.verdict.state == "connected" and len(world.jobs) == 1
    assert len(sent(world)) == len(set(sent(world)))


@pytest.mark.parametrize("site", [None, hall()], ids=["no map", "map"])
@pytest.mark.parametrize("spare", [(18, 8), (26, -1)])
def test_a_replacement_that_stops_short_does_not_touch_the_dead_hub(site, spare):
    world = field(HUBS | {"dee": spare}, site=site, placement="plane" if site else "segment")
    settle(world, 8)
    dead = world.rovers[hubs(world)[1]]
    dead.fault = "dead"
    world.run(15)
    assert stands(world)
    assert min(math.dist(goal, dead.position) for goal in goals(world)) >= 0.44 + 0.25


@pytest.mark.parametrize("on_map", [True, False])
def test_a_link_that_is_conceded_to_the_monitor_is_really_mended(on_map):
    site = hall((4, -10, 5, 0)) if on_map else None
    at, margin = ((9, 0.01), 0.6) if on_map else ((9.99, 0), 0)
    ends = {"source": (0, 0.01 * on_map), "target": (17, 0), "link_margin": margin}
    world = formed({"ada": at}, site=site, placement="plane", monitor=False, **ends)
    assert world.rovers["ada"].driven == 0

    def report():
        x, y = world.rovers["ada"].position
        thin = y < 0.05 if on_map else x > 9.95
        world.mission.alert([], world.now, [("source", "ada")] * thin)
        return not thin

    world.run(20, until=report)
    world.run(10)
    assert report() and world.mission.activity == "1 of 1 hubs stand" and len(sent(world)) <= 2


def test_a_robot_with_travel_to_spare_goes_before_one_without():
    robots, ends = {"ada": (9, 5), "bo": (9, -5.5)}, {"target": (18, 0), "site": hall()}
    assert hubs(settle(field(robots, **ends), 8)) == ["ada"]
    world = settle(field(robots, travel_limits={"ada": 5.5}, **ends), 8)
    assert hubs(world) == ["bo"] and not world.mission.current.plan.warnings


def tight(**settings):
    world = field({"ada": (9, 5)} | settings.pop("spares", {}), target=(18, 0), **settings)
    world.run(2, until=lambda: world.orders)
    return world


@pytest.mark.parametrize("limit", ["max_travel", "total_travel"])
def test_a_tight_trip_is_warned_of_and_marked_for_a_check(limit):
    world = tight(**{limit: 5.5})
    assert "5.00 m of the 5.50 m" in world.mission.current.plan.warnings[0]
    assert "ada" in world.mission.tight_trips
    assert world.orders[0].longest_path == pytest.approx(5.5, abs=0.2)
    assert tight(**{limit: 20}).orders[0].longest_path == math.inf


def refuse(world, path):
    world.rovers["ada"].order = None
    report = Report("ada", world.orders[0].serial, Outcome.TOO_FAR, path=path)
    world.mission.report(report, world.now)
    world.step()


@pytest.mark.parametrize("limit", ["max_travel", "total_travel"])
def test_a_path_that_is_too_long_sends_another_robot_or_names_the_limit(limit):
    world = tight(spares={"bo": (9, -5.3)}, **{limit: 5.5})
    refuse(world, 7)
    assert hubs(world) == ["bo"] and state(world, "ada").state == "spare"
    world = tight(**{limit: 5.5})
    refuse(world, 7)
    needed = re.search(f"a {limit} of (.*) m would do", world.mission.current.plan.reason)[1]
    assert 7 <= float(needed) < 7.5 and sent(world) == ["ada"]
    world.mission.configure(
        dataclasses.replace(world.settings, **{limit: float(needed)}), world.now
    )
    world.step()
    assert world.orders[-1].longest_path >= 7


@pytest.mark.parametrize("placement", ["segment", "plane"])
@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ({}, set()),
        ({"max_travel": 5}, {"max_travel"}),
        ({"total_travel": 12}, {"total_travel"}),
        ({"travel_limits": {"bo": 5}}, {"travel_limits"}),
    ],
)
def test_advice_names_only_limits_that_are_set(limits, named, placement):
    world = field(HUBS, target=(37, 0), noise=0.02, placement=placement, **limits)
    settle(world, 15).rovers["bo"].at -= 9j
    world.rovers["bo"].fault = "" if limits else "rejects"
    world.run(8)
    reason = world.mission.current.plan.reason
    assert set(re.findall("max_travel|total_travel|travel_limits", reason)) == named
    assert ("would do" in reason, "limit" in reason) == (bool(limits), bool(limits))


def test_a_needed_limit_is_never_rounded_down():
    world = formed({"ada": (9, 3)}, target=(18, 0), max_travel=5)
    world.rovers["ada"].at += 123456.001j
    world.run(5)
    plan = world.mission.current.plan
    assert float(re.search("of (.*) m would", plan.reason)[1]) == plan.needed > 123459


def test_advice_counts_on_a_robot_that_was_stopped_at_its_limit():
    world = tight(max_travel=5.5)
    world.rovers["ada"].way[:0] = [14 + 5j]
    world.run(20)
    assert state(world, "ada").state == "spent"
    raised = dataclasses.replace(world.settings, max_travel=world.mission.current.plan.needed)
    world.mission.configure(raised, world.now)
    assert hubs(settle(world)) == ["ada"]


class Mud(World):
    """Goals within 1.5 m of (18, 0) are aborted: at once, or when the robot gets there."""

    at_once = False

    def move(self):
        for name, rover in self.rovers.items():
            there = self.at_once or abs(rover.at - 18) < 1.5
            if rover.order and abs(rover.way[-1] - 18) < 1.5 and there:
                self.mission.report(Report(name, rover.order.serial, Outcome.ABORTED), self.now)
                rover.order = None
        super().move()


@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize("site", [None, hall()], ids=["no map", "map"])
def test_goals_that_fail_at_one_place_move_the_place_and_use_up_nobody(site, at_once):
    robots = {"ada": (9, 3), "bo": (18, -7), "cy": (27, 3), "dee": (18, 9), "eli": (24, -9)}
    placement = "plane" if site else "segment"
    world = Mud(robots, source=(0, 0), target=(37, 0), site=site, placement=placement)
    world.at_once = at_once
    world.run(28)
    assert world.verdict.state == "connected"
    assert "faulty" not in {robot.state for robot in world.mission.states()}


def test_robots_that_fail_everywhere_are_not_excused_for_ever():
    world = field(HUBS | SPARES | {"bo": (18, -7)}, retry_after=1000)
    for name in ("bo", *SPARES):
        world.rovers[name].fault = "aborts"
    world.run(20)
    assert {state(world, name).state for name in ("bo", *SPARES)} == {"faulty"}


def drive_by_hand(world, name, speed, seconds):
    for _ in range(round(seconds / STEP)):
        world.rovers[name].at += speed * STEP
        world.step()


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("speed", [-1j, 0.2])
def test_a_hub_taken_by_joystick_is_replaced_and_left_alone(speed, noise):
    world = formed(noise=noise, target=(37.4, 0))
    drive_by_hand(world, "bo", speed, 12)
    assert state(world, "bo").state == "manual"
    world.run(15)
    assert "bo" not in sent(world) + halted(world) and world.verdict.state == "connected"


def test_with_no_spare_it_is_sent_back_once_it_has_rested():
    world = formed(HUBS, retry_after=10)
    drive_by_hand(world, "bo", -1j, 8)
    world.run(9)
    assert not sent(world)
    assert hubs(settle(world, 15)) == ["ada", "bo", "cy"]


@pytest.mark.parametrize("seed", range(3))
def test_a_cluttered_mission_is_mended_within_its_limits(seed):
    result = fly(seed, ClutteredGround)
    assert result.stands or not result.mendable
    assert result.overrun <= 0 and result.misled <= 5


def test_the_cluttered_oracle_sees_walls_and_limits():
    site, ground = ClutteredSite(0), ClutteredGround()
    x0, y0, x1, y1 = site.boxes[0]
    left, right = complex(x0 - 0.5, (y0 + y1) / 2), complex(x1 + 0.5, (y0 + y1) / 2)
    assert not site.sees(left, right) and site.trips(left, [right])[0] > y1 - y0
    worlds = map(ground.make_world, range(20))
    world = next(w for w in worlds if not w.joins(list(w.rovers.values())))
    for limit, expected in ((None, True), (0.5, False)):
        limits = {"max_travel": limit, "total_travel": None, "travel_limits": {}}
        world.settings = dataclasses.replace(world.settings, **limits)
        assert ground.mendable(world.rovers, world) is expected
