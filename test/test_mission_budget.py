"""Travel limits as batteries, and restarts of either node."""

import dataclasses
import json

import pytest
from mission_cases import HUBS, SPARES, field, formed, halted, hubs, sent, settle, state

from benchmarks.missions import stands
from bridge_planner import BadInput
from bridge_planner.mission.planner import Mission


def spent(world, name):
    return json.loads(world.mission.snapshot())["spent"].get(name, 0.0)


def drained():
    """bo has driven 2.8 m of its 5 m, and has then been carried 4 m from the segment."""
    world = formed(HUBS, max_travel=5, target=(37, 0))
    world.rovers["bo"].at -= 3.8j
    return world


def test_a_repair_spends_only_what_is_left():
    world = drained()
    world.run(20)
    assert not sent(world) and "taken off the limits" in world.mission.current.plan.reason
    world.mission.replan(world.now)
    world.run(20)
    assert not sent(world)


def test_an_execute_and_a_new_end_start_a_new_request():
    world = drained()
    world.run(5)
    job = world.mission.ask({}, True, world.now)
    assert world.mission.solved(job, job.run(), world.now).planned
    settle(world)
    world = drained()
    world.set_end("target", (34.5, 0))
    world.step()
    assert "bo" in sent(world)


def test_an_end_that_creeps_or_repeats_recharges_nothing():
    world = formed(max_travel=20)
    before = spent(world, "ada")
    for step in range(50):
        world.set_end("source", (0, 0))
        world.set_end("target", (36 - step / 10, 0))
        world.step()
    assert spent(world, "ada") >= before > 2


def test_the_total_is_shared_by_the_plan_and_its_repairs():
    world = formed(total_travel=15)
    world.rovers["bo"].fault = "dead"
    world.run(20)
    assert not sent(world) and not world.mission.current.plan.planned
    world.mission.configure(dataclasses.replace(world.settings, total_travel=20), world.now)
    settle(world)


def test_noise_and_jumps_do_not_drain_a_parked_robot():
    world = formed(noise=0.3)
    before = world.mission.snapshot()
    for jump in (0.5, -0.5) * 5:
        world.rovers["dee"].at += 10 * jump
        world.rovers["bo"].at += jump / 2
        world.run(10)
    assert world.mission.snapshot() == before and spent(world, "dee") == 0


@pytest.mark.parametrize(("jump", "charged"), [(4, 0), (4j, 4)], ids=["sideways", "onwards"])
def test_a_jump_on_the_way_counts_only_as_far_as_it_does_the_trip(jump, charged):
    world = field(HUBS | {"bo": (18, -9)})
    world.run(4)
    world.rovers["bo"].at += jump
    settle(world)
    assert spent(world, "bo") == pytest.approx(world.rovers["bo"].driven + charged, abs=0.25)


def test_a_robot_that_drives_on_in_silence_is_charged_for_it():
    world = field(HUBS | {"bo": (18, -9)})
    world.run(4)
    world.rovers["bo"].fault = "mute"
    world.run(10)
    assert 0 <= spent(world, "bo") - world.rovers["bo"].driven < 1
    world.rovers["bo"].fault = ""
    settle(world)
    assert spent(world, "bo") == pytest.approx(world.rovers["bo"].driven, abs=0.05)


def test_curves_and_coasting_count():
    world = field()
    world.rovers["bo"].fault = "circles"
    world.run(7)
    world.mission.stop(world.now)
    at_halt = world.rovers["bo"].driven
    world.run(10)
    assert world.rovers["bo"].driven > at_halt + 0.1
    assert spent(world, "bo") == pytest.approx(world.rovers["bo"].driven, abs=0.03)


@pytest.mark.parametrize("limit", [{"max_travel": 10}, {"total_travel": 16}])
def test_a_robot_about_to_pass_a_limit_is_stopped(limit):
    world = field(**limit)
    world.run(1.4)
    world.rovers["bo"].way[:0] = [18 - 40j]
    world.run(40)
    driven = [rover.driven for rover in world.rovers.values()]
    used = max(driven) if "max_travel" in limit else sum(driven)
    assert 0 <= sum(limit.values()) - used < 1
    assert "bo" in halted(world) and state(world, "bo").state == "spent"


@pytest.mark.parametrize("stops_short", [0, 0.24])
def test_a_trip_of_exactly_the_limit_is_finished(stops_short):
    world = field({"ada": (9, -5)}, target=(18, 0), max_travel=5)
    world.rovers["ada"].heading, world.rovers["ada"].stops_short = 1.5707963, stops_short
    world.run(20)
    assert world.rovers["ada"].driven == pytest.approx(5 - stops_short, abs=0.01)
    assert len(world.jobs) == 1 and state(world, "ada").state == "standing"


def test_a_plan_of_the_papers_method_does_not_flatten_a_battery():
    world = field(method="paper", max_travel=3.2, target=(30, 0))
    world.rovers["ada"].at = 6.2 + 3j
    world.run(60)
    assert world.jobs[0].run().longest_travel > 3.2
    assert max(rover.driven for rover in world.rovers.values()) <= 3.2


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
    world.mission = Mission(world.settings)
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
