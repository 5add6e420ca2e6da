"""Restarts of either node."""

import dataclasses

import pytest
from mission_cases import HUBS, SPARES, field, formed, halted, hubs, sent, settle, spent
from seeded_missions import stands

from bridge_planner import BadInput
from bridge_planner.mission.coordinator import Coordinator
from bridge_planner.mission.orders import Halt


def mended():
    """A bridge with a hub beside the segment, and a fleet from which a fresh solve differs."""
    world = formed(HUBS | SPARES, target=(37.6, 0), objective="sum_dist")
    world.rovers["bo"].fault = "mute"
    settle(world).rovers["bo"].fault = ""
    return settle(world, 5)


def test_a_restarted_planner_moves_nothing_and_remembers_the_travel():
    world = mended()
    before = hubs(world), spent(world, "dee")
    world.restart_planner()
    world.step()
    world.restart_planner()
    world.run(30)
    assert not world.orders and (hubs(world), spent(world, "dee")) == before
    world.rovers["dee"].fault = "dead"
    world.run(30)
    assert stands(world) and not {"ada", "cy"} & set(sent(world))


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_planner_with_no_snapshot_leaves_a_bridge_standing(noise):
    world = formed(noise=noise, monitor=False)
    before = hubs(world)
    world.restart_planner()
    world.run(30)
    assert not world.orders and hubs(world) == before


@pytest.mark.parametrize("placement", ["segment", "plane"])
@pytest.mark.parametrize(("limit", "count"), [(None, 3), (0.1, 4)])
def test_robots_that_happen_to_connect_the_ends_give_way_to_fewer(placement, limit, count):
    row = {f"r{n}": (7 * n, 0.2) for n in range(1, 5)}
    world = formed(row, target=(35, 0), placement=placement, max_travel=limit)
    assert len(hubs(world)) == count


def test_a_restarted_monitor_moves_nothing_and_learns_the_ends_from_the_plan():
    world = field(source=None, target=None)
    world.set_end("source", (0, 0))
    world.set_end("target", (36, 0))
    settle(world).restart_monitor()
    world.mission.alert(HUBS, world.now)
    world.run(10)
    assert not world.jobs and world.verdict.state == "connected"


def test_the_ends_from_a_topic_outlive_a_restart_but_not_a_changed_parameter():
    world = formed()
    world.set_end("target", (30, 5))
    world.run(30)
    world.orders.clear()
    world.restart_planner()
    world.run(10)
    assert world.mission.target == (30, 5) and not world.orders
    world.settings = dataclasses.replace(world.settings, target=(20, 0))
    world.restart_planner()
    assert len(hubs(settle(world))) == 2


@pytest.mark.parametrize("limit", [None, 20])
def test_a_restart_sends_drivers_on_and_counts_what_they_drove_meanwhile(limit):
    world = field({"ada": (9, 8), "bo": (18, -8), "cy": (27, 8)}, max_travel=limit)
    world.run(2)
    goals = [order.goal.position for order in world.orders]
    world.orders.clear()
    world.restart_planner()
    world.run(30)
    assert [order.goal.position for order in world.orders[-3:]] == goals
    assert len(sent(world)) == 3 and len(halted(world)) == (3 if limit else 0)
    assert spent(world, "bo") == pytest.approx(world.rovers["bo"].driven, abs=0.1)


@pytest.mark.parametrize("target", [(36, 0), (25, 5)])
def test_a_stop_outlives_a_restart(target):
    world = field()
    world.run(2)
    world.mission.stop(world.now)
    world.run(5)
    world.orders.clear()
    world.settings = dataclasses.replace(world.settings, target=target)
    world.restart_planner()
    world.set_end("target", target)
    world.run(20)
    assert not sent(world) and world.mission.stopped


def test_the_first_plan_waits_for_a_monitor_but_not_for_ever():
    world = field()
    world.run(4, until=lambda: world.mission.expect_snapshot(world.now))
    assert not world.jobs
    world.run(2, until=lambda: world.mission.expect_snapshot(world.now))
    assert world.jobs


def test_a_late_snapshot_still_brings_the_spent_travel_once():
    world = formed()
    text, before = world.mission.snapshot(), spent(world, "bo")
    world.mission = Coordinator(world.settings)
    world.run(10)
    for echo in (world.mission.snapshot(), text, text):
        world.mission.resume(echo, world.now)
    world.run(10)
    assert spent(world, "bo") == before and not world.orders


@pytest.mark.parametrize("text", ["{", "[]", "{}", "null", "[" * 100_000], ids=range(5))
def test_a_garbled_snapshot_is_refused_and_harms_nothing(text):
    world = field()
    with pytest.raises(BadInput, match="snapshot"):
        world.mission.resume(text, 0)
    settle(world)


def test_a_stop_before_the_ends_are_known_outlives_a_restart():
    world = field(target=None)
    world.run(2)
    world.mission.stop(world.now)
    world.restart_planner()
    world.set_end("target", (36, 0))
    world.run(20)
    assert not sent(world)
    world.mission.replan(world.now)
    settle(world)


@pytest.mark.parametrize("replanned", [False, True])
def test_a_stop_holds_although_the_monitor_is_found_late(replanned):
    world = field()
    world.run(2)
    world.mission.stop(world.now)
    world.run(2)
    world.mission = Coordinator(world.settings)
    if replanned:
        world.mission.replan(world.now)
    world.orders.clear()
    world.run(5, until=lambda: sent(world))
    world.run(0.5)
    world.mission.resume(world.monitor.snapshots.memory, world.now)
    world.run(5)
    assert world.mission.stopped != replanned
    assert sorted(halted(world)) == ([] if replanned else sorted(HUBS))


@pytest.mark.parametrize("how", ["stop", "shutdown"])
def test_the_earlier_planners_drivers_are_halted_before_the_first_plan(how):
    world = field()
    world.run(2)
    world.restart_planner()
    if how == "stop":
        world.mission.stop(world.now)
    halts = world.mission.tick(world.now).orders if how == "stop" else world.mission.shutdown(2)
    assert halts == [Halt(name, inherited=True) for name in HUBS]


def moved_by_a_request(target):
    world = field(target=None)
    world.set_end("target", (36, 0))
    job = settle(world).mission.ask({"target": target}, True, world.now)
    world.mission.solved(job, job.run(), world.now)
    return settle(world)


def test_the_monitor_follows_a_request_that_moves_a_published_end_a_little():
    world = moved_by_a_request((37.5, 0))
    assert world.monitor.target == (37.5, 0)
    world.set_end("target", (36, 0))
    world.run(10)
    assert world.monitor.target == world.mission.target == (36, 0)


@pytest.mark.parametrize("replay_first", [False, True])
def test_a_latched_end_that_a_request_overruled_is_not_news_after_a_restart(replay_first):
    world = moved_by_a_request((35, 6))
    world.restart_monitor()
    world.run(0 if replay_first else 1)
    world.monitor.set_end("target", (36, 0), world.now)
    world.run(5)
    world.mission = mission = Coordinator(world.settings)
    if replay_first:
        mission.set_end("target", (36, 0), world.now)
    mission.resume(world.monitor.snapshots.memory, world.now)
    if not replay_first:
        mission.set_end("target", (36, 0), world.now)
    world.run(30)
    assert not world.orders and world.monitor.target == mission.target == (35, 6)


def test_an_end_that_only_the_monitor_heard_is_handed_back():
    world = formed()
    world.monitor.set_end("target", (27, 0), world.now)
    world.restart_planner()
    assert len(hubs(settle(world))) == 2
    assert world.monitor.target == world.mission.target == (27, 0)


def test_under_another_datum_a_stop_and_the_travel_are_restored_but_no_place():
    world = formed()
    world.mission.datum, world.monitor.datum = (47.3, 8.5, 0.0), (47.301, 8.5, 0.0)
    world.mission.stop(world.now)
    world.step()
    assert world.monitor.snapshots.has_other_datum
    for datum, target in [(world.mission.datum, (36, 0)), (world.monitor.datum, None)]:
        later = field(target=None)
        later.mission.datum = datum
        later.mission.resume(world.monitor.snapshots.memory, 0)
        assert later.mission.target == target and later.mission.stopped
        assert spent(later, "bo") == spent(world, "bo") > 0
