"""Travel limits as batteries."""

import dataclasses

import pytest
from mission_cases import HUBS, field, formed, halted, hubs, sent, settle, spent, state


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
    world.run(5)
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


@pytest.mark.parametrize(
    ("objective", "limit"), [("max_dist", "max_travel"), ("sum_dist", "total_travel")]
)
def test_needed_counts_the_travel_so_far_and_can_be_set(objective, limit):
    world = formed({"ada": (9, 3)}, target=(18.5, 0), objective=objective, **{limit: 5})
    world.rovers["ada"].at += 4j
    world.run(10)
    plan = world.mission.current.plan
    assert plan.needed == pytest.approx(7, abs=0.3) and f"{plan.needed:g} m would" in plan.reason
    raised = dataclasses.replace(world.settings, **{limit: plan.needed})
    world.mission.configure(raised, world.now)
    assert hubs(settle(world)) == ["ada"]
