"""A halt counts once it is confirmed, and a second planner does not fight the first."""

import pytest
from mission_cases import HUBS, field, halted, sent, settle, state

from bridge_planner.mission.coordinator import Coordinator
from bridge_planner.mission.orders import Delivery


def stopped_on_the_way(**settings):
    world = field({name: (x, 3 * y) for name, (x, y) in HUBS.items()}, **settings)
    world.run(5, until=lambda: world.orders)
    world.run(1)
    goal = world.rovers["bo"].order
    assert world.mission.stop(world.now) == list(HUBS)
    world.step()
    return world, goal


def drive_on(world, goal, seconds):
    world.run(seconds, until=lambda: setattr(world.rovers["bo"], "order", goal))


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_halt_is_confirmed_when_the_robot_rests(noise):
    world, _ = stopped_on_the_way(noise=noise)
    assert world.mission.halts.unconfirmed() == list(HUBS)
    warned = []
    world.run(8, until=lambda: warned.extend(world.mission.halts.overdue()))
    assert not world.mission.halts.unconfirmed() and not warned


def test_a_robot_that_drives_on_is_named_and_told_again():
    world, goal = stopped_on_the_way()
    drive_on(world, goal, 5)
    assert world.mission.halts.overdue() == ["bo"] and halted(world).count("bo") == 2
    assert "may still be driving" in state(world, "bo").detail


def test_a_silent_robot_is_not_confirmed_until_it_is_seen_at_rest():
    world, _ = stopped_on_the_way()
    world.rovers["bo"].fault = "mute"
    world.run(20)
    assert world.mission.halts.overdue() == ["bo"]
    world.rovers["bo"].fault = ""
    world.run(2)
    assert not world.mission.halts.unconfirmed()


def test_rest_does_not_confirm_a_halt_that_has_not_got_through():
    world, _ = stopped_on_the_way()
    world.mission.halts.hear(lambda name: Delivery.WAITING if name == "bo" else Delivery.SENT)
    world.run(10)
    assert world.mission.halts.overdue() == ["bo"]


def test_an_acknowledgement_counts_until_the_robot_is_seen_to_drive_on():
    world, goal = stopped_on_the_way()
    world.mission.halts.hear(lambda _: Delivery.ACKNOWLEDGED)
    assert not world.mission.halts.unconfirmed()
    drive_on(world, goal, 5)
    assert world.mission.halts.overdue() == ["bo"]


def test_a_planner_that_stands_by_takes_back_its_goals_and_sends_no_more():
    world = field()
    world.run(2)
    world.mission.stand_by(world.now)
    world.set_end("target", (30, 5))
    world.run(20)
    assert halted(world) == sent(world) == list(HUBS) and world.mission.snapshot() is None
    assert world.mission.shutdown(world.now) == []
    world.mission.replan(world.now)
    settle(world)


def test_a_planner_that_stood_by_stops_the_robots_of_one_that_has_crashed():
    world = field()
    world.run(2)
    world.mission = Coordinator(world.settings)
    world.mission.stand_by(world.now)
    world.run(0.4)
    assert world.rovers["bo"].order
    assert set(world.mission.stop(world.now)) >= set(HUBS)
    world.run(5)
    assert world.mission.stopped and not any(rover.order for rover in world.rovers.values())
    world.mission.replan(world.now)
    settle(world)


def test_halts_that_are_due_go_out_once_when_a_planner_begins_to_stand_by():
    world = field()
    world.run(2)
    goal = world.rovers["bo"].order
    world.mission.stop(world.now)
    world.mission.stand_by(world.now)
    world.step()
    world.rovers["bo"].way, world.rovers["bo"].top_speed = [18 - 30j], 0.5
    drive_on(world, goal, 8)  # to the other planner's goal
    assert halted(world) == list(HUBS)


def test_a_stop_outlasts_a_restart_of_a_planner_that_once_stood_by():
    world = field()
    world.mission.resume("", 0)
    world.run(2)
    world.mission.stand_by(world.now)
    world.mission.replan(world.now)
    world.run(2)
    world.mission.stop(world.now)
    world.restart_planner()
    assert world.mission.stopped


@pytest.mark.parametrize("stopped", [True, False])
def test_a_restarted_planner_repeats_a_halt_that_was_not_confirmed(stopped):
    world = field({name: (x, 3 * y) for name, (x, y) in HUBS.items()})
    world.run(3)
    goal = world.rovers["bo"].order
    world.mission.stop(world.now) if stopped else world.set_end("target", (18, 0))
    drive_on(world, goal, 1)
    world.orders.clear()
    world.restart_planner()
    world.run(4)
    assert "bo" in halted(world) and world.rovers["bo"].order is None
