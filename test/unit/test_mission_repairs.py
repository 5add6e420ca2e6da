"""Robots that fail, and what a repair may and may not move."""

import math

import pytest
from mission_cases import HUBS, SPARES, field, formed, hall, halted, hubs, sent, settle, state
from seeded_missions import fly, mendable, stands

from bridge_planner.mission.orders import Go, Outcome, Report


@pytest.mark.parametrize("monitor", [True, False])
@pytest.mark.parametrize("placement", ["segment", "plane"])
def test_a_lost_hub_is_replaced_in_the_same_tick_and_the_others_stay(monitor, placement):
    world = formed(monitor=monitor, placement=placement)
    world.rovers["bo"].fault = "dead"
    world.run(5, until=lambda: not world.mission.fleet.is_live("bo"))
    world.tick()
    assert sent(world) == ["dee"] and halted(world) == ["bo"]
    assert "bo is lost" in world.mission.current.cause
    world.run(30)
    assert stands(world) and len(world.orders) == 2


@pytest.mark.parametrize(
    ("limits", "mended", "moved"),
    [
        ({}, ["ada", "dee", "cy"], {"dee", "cy"}),
        ({"cy": 2.05}, ["ada", "dee", "eli", "cy"], {"dee", "eli"}),
    ],
)
def test_a_neighbour_moves_if_that_saves_a_hub(limits, mended, moved):
    robots = {"ada": (9, 2), "bo": (18.3, 2), "cy": (27.7, 2), "dee": (16.9, 3), "eli": (22, 4)}
    world = formed(robots, target=(36.2, 0), travel_limits={"dee": 3.2, "eli": 4.3} | limits)
    world.rovers["bo"].fault = "dead"
    world.run(30)
    assert stands(world) and hubs(world) == mended and set(sent(world)) == moved


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("dead", "is lost"),
        ("mute", "is lost"),
        ("nan", "NaN"),
        ("rejects", "rejected"),
        ("aborts", "aborted"),
        ("deaf", "did not answer"),
        ("stuck", "no progress"),
        ("circles", "no progress"),
        ("lies", "reported success"),
    ],
)
def test_a_driver_that_fails_is_halted_named_and_replaced(fault, words):
    world = field(HUBS | SPARES | {"bo": (18, -7)}, stall_timeout=4)
    world.run(2, until=lambda: world.orders)
    world.rovers["bo"].fault = fault
    world.run(30, until=lambda: "dee" in sent(world))
    assert halted(world) == ["bo"] and words in state(world, "bo").detail
    assert sent(world) == ["ada", "bo", "cy", "dee"]
    assert hubs(settle(world)) == ["ada", "dee", "cy"]


def test_one_nan_among_good_poses_changes_nothing():
    world = formed()
    world.rovers["bo"].fault = "nan"
    world.step()
    world.rovers["bo"].fault = ""
    world.run(5)
    assert not world.jobs


def test_a_report_on_a_replaced_goal_is_ignored():
    world = field()
    world.run(2)
    old = world.rovers["bo"].order
    world.set_end("target", (36, 6))
    world.step()
    world.mission.report(Report("bo", old.serial, Outcome.ABORTED), world.now)
    assert "bo" in hubs(settle(world))


def test_a_success_that_overtakes_the_poses_is_not_false():
    world = field()
    world.run(2)
    serial = world.rovers["bo"].order.serial
    world.mission.report(Report("bo", serial, Outcome.SUCCEEDED), world.now)
    world.run(30)
    assert len(world.jobs) == 1 and state(world, "bo").state == "standing"


def test_a_detour_is_progress():
    world = field(stall_timeout=2)
    world.run(1.6)
    world.rovers["bo"].way[:0] = [18 - 15j, 25 - 15j, 18 - 15j, 10 - 15j, 10 - 1j]
    world.run(90)
    assert len(world.jobs) == 1 and stands(world)


@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_robot_that_circles_through_its_goal_has_not_arrived(noise):
    world = field(noise=noise)
    world.run(5, until=lambda: world.orders)
    rover = world.rovers["bo"]
    rover.at, rover.fault = complex(*rover.order.goal.position), "circles"
    world.run(60, until=lambda: halted(world))
    assert "no progress" in state(world, "bo").detail


def test_driving_off_for_ever_is_not_progress():
    world = field()
    world.run(1.6)
    world.rovers["bo"].way[:0] = [18 - 1e4j]
    assert "bo" not in hubs(settle(world, 120))


def test_new_goals_do_not_excuse_a_stuck_robot():
    world = field(HUBS | {"cy": (27, -3)}, stall_timeout=10)
    world.rovers["cy"].fault = "stuck"
    for step in range(58):
        world.set_end("target", (36, 0.2 * step))
        world.step()
    assert sent(world).count("cy") >= 3 and state(world, "cy").state == "faulty"


def test_a_hub_that_stops_beside_a_pillar_serves_where_it_stands():
    world = field()
    world.rovers["bo"].stops_short = 0.55
    world.run(20)
    assert stands(world) and sent(world) == ["ada", "bo", "cy"]
    assert "reported success" in state(world, "bo").detail and "bo" in hubs(world)


def test_a_pushed_hub_is_named_and_sent_back():
    world = formed()
    world.rovers["bo"].at -= 6j
    world.run(4, until=lambda: world.orders)
    assert world.verdict.state == "broken" and world.verdict.cause.startswith("bo ")
    assert sent(world) == ["bo"]
    assert hubs(settle(world)) == ["ada", "bo", "cy"]


def test_a_small_push_that_cuts_a_link_is_mended_without_another_robot():
    world = formed(target=(37.6, 0))
    world.rovers["bo"].at += 0.8
    world.step()
    assert sent(world) == ["bo"]
    settle(world)


def test_a_failed_repair_leaves_the_hubs_says_why_and_waits_for_a_change():
    world = formed(HUBS)
    world.rovers["bo"].fault = "mute"
    world.run(100)
    assert len(world.jobs) == 1 and not sent(world) and set(halted(world)) <= {"bo"}
    assert "bo is lost" in world.mission.current.plan.reason
    assert world.mission.activity.startswith("no plan")
    world.rovers["bo"].fault = ""
    world.step()
    assert hubs(world) == ["ada", "bo", "cy"] and not sent(world)


def test_a_failed_repair_is_tried_again_when_a_spare_is_brought_nearer():
    world = formed(max_travel=5)
    world.rovers["bo"].fault = "dead"
    world.run(20)
    assert not world.mission.current.plan.planned
    world.rovers["dee"].at -= 5j
    assert "dee" in hubs(settle(world))


def test_a_blackout_of_the_whole_fleet_moves_nothing():
    world = formed()
    for fault in ("mute", ""):
        for name in ("bo", "dee", "eli", "ada", "cy")[:: 1 if fault else -1]:
            world.rovers[name].fault = fault
            if name == "bo" or not fault:
                world.step()
        world.run(10)
    assert not sent(world) and hubs(world) == ["ada", "bo", "cy"]


def test_a_faulty_robot_gets_another_chance_ever_more_seldom():
    world = field(HUBS | {"bo": (18, -8)}, retry_after=10)
    world.rovers["bo"].fault = "rejects"
    world.run(60)
    assert sent(world).count("bo") == 3
    world.rovers["bo"].fault = ""
    assert "bo" in hubs(settle(world))


def test_a_robot_that_has_failed_is_not_preferred_to_a_sound_one():
    world = field(HUBS | SPARES | {"bo": (18, -6)}, retry_after=5)
    world.rovers["bo"].fault = "stuck"
    settle(world).rovers["dee"].fault = "dead"
    world.run(3)
    assert sent(world) == ["eli"]


def test_the_radio_of_a_stuck_robot_serves_well_off_the_segment():
    world = field({"ada": (9, 3), "bo": (18, -3.5), "cy": (27, 3)}, target=(35, 0))
    world.rovers["bo"].fault = "stuck"
    world.rovers["ada"].at, world.rovers["cy"].at = 5 + 3j, 31 + 3j
    assert hubs(settle(world)) == ["ada", "bo", "cy"]
    ada, _, cy = world.mission.current.plan.hubs
    assert abs(ada.position[1]) < 1e-6 and abs(cy.position[1]) < 1e-6


def test_a_spare_that_cannot_reach_the_segment_is_the_last_resort():
    world = formed(HUBS | {"mast": (16.5, 5)}, target=(33, 0), travel_limits={"mast": 0})
    assert "mast" not in hubs(world)
    world.rovers["bo"].fault = "dead"
    world.run(30)
    assert hubs(world) == ["ada", "mast", "cy"] and stands(world) and "mast" not in sent(world)


def test_hubs_with_no_budget_left_stay_and_serve():
    world = formed(travel_limits={"ada": 3.1, "cy": 3.1})
    world.rovers["bo"].fault = "dead"
    world.run(30)
    assert sent(world) == ["dee"] and stands(world)


def test_two_gaps_are_closed_without_moving_the_hub_between():
    world = formed()
    world.rovers["ada"].fault = world.rovers["cy"].fault = "dead"
    world.run(40)
    assert sent(world) == ["dee", "eli"] and stands(world)


def test_a_neighbour_moves_over_when_the_spare_cannot_reach_the_gap():
    world = formed(HUBS | {"dee": (8, -6)}, travel_limits={"dee": 7})
    world.rovers["bo"].fault = "dead"
    world.run(40)
    assert hubs(world) == ["dee", "ada", "cy"] and "cy" not in sent(world) and stands(world)


@pytest.mark.parametrize("site", [None, hall()], ids=["no map", "map"])
def test_a_new_hub_is_not_sent_onto_the_dead_one(site):
    world = field(
        target=(37.5 if site else 37.6, 0), site=site, placement="plane" if site else "segment"
    )
    world.rovers["bo"].stops_short = 0
    settle(world).rovers["bo"].fault = "dead"
    world.run(40)
    goals = [order.goal.position for order in world.orders if isinstance(order, Go)]
    assert min(math.dist(goal, world.rovers["bo"].position) for goal in goals) >= 0.44
    assert stands(world) and (site or sent(world) == ["dee"])


def test_a_changed_map_that_cuts_a_link_causes_a_repair():
    world = formed(site=hall(), placement="plane")
    world.set_map(hall((0, 8, 2, 9)))
    world.run(5)
    assert not world.jobs
    (ax, ay), (bx, by) = (world.rovers[name].position for name in hubs(world)[:2])
    x, y = (ax + bx) / 2, (ay + by) / 2
    world.set_map(hall((x - 0.3, y - 1.5, x + 0.3, y + 1.5)))
    world.step()
    assert "a wall cuts" in world.verdict.cause and "a wall cuts" in world.mission.current.cause
    world.run(60)
    assert world.verdict.state == "connected"


def test_a_goal_that_a_new_map_covers_is_given_up():
    world = field(site=hall(), line_of_sight=False, placement="plane", target=(37, 0))
    world.run(1.6)
    x, y = world.rovers["bo"].order.goal.position
    site = hall((x - 0.4, y - 0.4, x + 0.4, y + 0.4))
    world.set_map(site)
    world.step()
    assert all(site.sees(hub.position, hub.position) for hub in world.mission.current.plan.hubs)
    settle(world)


def test_a_map_that_the_method_cannot_use_is_a_reason_and_no_crash():
    world = field(site=hall(), method="paper")
    world.run(10)
    assert len(world.jobs) == 1 and "method paper" in world.mission.current.plan.reason


@pytest.mark.parametrize("seed", range(30))
def test_a_seeded_mission_is_mended_within_its_limits(seed):
    result = fly(seed)
    assert result.stands or not result.mendable
    assert result.overrun <= 0


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({}, True), ({"max_travel": 8}, False), ({"total_travel": 14}, False)],
)
def test_the_oracle_knows_what_can_be_mended(settings, expected):
    world = field(**settings)
    world.rovers["bo"].fault = "dead"
    assert mendable(world.rovers, world) is expected
