"""Starting, staying quiet, stopping, the service and ends that move."""

import dataclasses
import math
import pickle
import random
from itertools import pairwise

import pytest
from mission_cases import HUBS, SPARES, field, formed, halted, hubs, sent, settle, state
from mission_world import STEP

from bridge_planner import BadInput, Plan
from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Outcome, Report
from bridge_planner.mission.settings import MissionSettings


def first_job(world):
    """Run up to the next job, and leave it unanswered."""
    for _ in range(500):
        world.now += STEP
        world.move()
        if job := world.tick():
            return job
    raise AssertionError("no job came")


def execute(world, **overrides):
    job = world.mission.ask(overrides, True, world.now)
    return world.mission.solved(job, job.run(), world.now)


def test_one_solve_and_one_goal_each_form_the_bridge():
    world = field()
    world.run(1.4)
    assert sent(world) == ["ada", "bo", "cy"]
    assert world.verdict.state == "forming"
    world.run(60)
    assert (len(world.jobs), len(world.orders)) == (1, 3)
    assert world.verdict.state == "connected"
    assert world.mission.activity == "3 of 3 hubs stand"
    assert [s.state for s in world.mission.states()] == ["standing"] * 3 + ["spare"] * 2


def test_it_waits_for_both_ends():
    world = field(target=None)
    world.run(10)
    assert not world.jobs
    assert world.mission.activity == world.verdict.cause == "waiting for the target"
    world.set_end("target", (36, 0))
    world.step()
    assert sent(world) == ["ada", "bo", "cy"]


def test_the_first_robots_heard_do_not_get_a_poor_plan():
    world = field(HUBS | SPARES | {"fay": (5, -9)})
    for name in HUBS:
        world.rovers[name].fault = "mute"
    for name in HUBS:
        world.run(2)
        world.rovers[name].fault = ""
    world.run(30)
    assert sent(world) == ["ada", "bo", "cy"]


def test_an_absent_robot_blocks_nobody_and_changes_nothing_when_it_comes():
    world = field()
    world.rovers["bo"].fault = "mute"
    world.run(3.6)
    assert hubs(world) == ["ada", "dee", "cy"]
    assert state(world, "bo").state == "absent"
    settle(world).rovers["bo"].fault = ""
    world.run(20)
    assert not world.jobs and not world.orders


def test_too_few_robots_are_named_and_a_late_one_completes_the_bridge():
    world = field(HUBS)
    world.rovers["bo"].fault = "mute"
    world.run(60)
    assert len(world.jobs) == 1 and not world.orders
    assert "bo has not been heard" in world.mission.current.plan.reason
    world.rovers["bo"].fault = ""
    assert hubs(settle(world)) == ["ada", "bo", "cy"]


def test_ends_in_range_need_no_robot():
    world = field(target=(5, 0))
    for rover in world.rovers.values():
        rover.fault = "mute"
    world.step()
    assert world.mission.current.plan.planned and hubs(world) == []


@pytest.mark.parametrize("noise", [0.02, 0.1, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_noise_causes_no_replan_and_no_flicker(noise, seed):
    world = field(noise=noise, seed=seed, target=(37.6, 0), max_travel=12)
    states = []
    world.run(200, until=lambda: states.append(world.verdict.state))
    assert (len(world.jobs), len(world.orders)) == (1, 3)
    assert "broken" not in states and states[-1] == "connected"


def test_a_pose_that_wanders_slowly_causes_no_replan():
    world = formed()
    rover = world.rovers["bo"]
    home = rover.at
    for step in range(500):
        rover.at = home + 0.3 * math.sin(step / 10)
        world.step()
    assert not world.jobs and not world.orders


def test_robots_that_never_report_work_by_poses_alone():
    world = field()
    for rover in world.rovers.values():
        rover.reports = False
    world.run(60)
    assert world.mission.activity == "3 of 3 hubs stand" and len(world.orders) == 3


def test_with_no_margin_robots_that_stop_short_still_connect():
    world = formed({"ada": (14, 0), "bo": (15, 0), "cy": (20, 8)}, target=(28, 0), link_margin=0)
    world.run(60)
    assert not world.jobs and world.verdict.state == "connected"


def test_stop_halts_the_drivers_and_stays_stopped():
    world = field()
    world.run(3)
    world.mission.stop(world.now)
    world.rovers["dee"].fault = "dead"
    for step in range(100):
        world.set_end("source", (0, 0))
        world.set_end("target", (36 + step / 20, 0))
        world.step()
    assert sorted(halted(world)) == ["ada", "bo", "cy"] and len(sent(world)) == 3
    assert len(world.jobs) == 1
    assert world.mission.activity == "stopped, until a replan or an executed request"


@pytest.mark.parametrize(
    "resume", [lambda w: w.mission.replan(w.now), execute], ids=["replan", "execute"]
)
def test_only_a_command_ends_a_stop(resume):
    world = field()
    world.run(2)
    world.mission.stop(world.now)
    world.set_end("target", (30, 4))
    world.run(5)
    assert len(sent(world)) == 3
    resume(world)
    world.run(30)
    assert world.verdict.state == "connected" and not world.mission.stopped


def test_a_stop_takes_back_goals_that_have_not_gone_out():
    world = field()
    job = first_job(world)
    world.mission.solved(job, job.run(), world.now)
    world.mission.stop(world.now)
    world.run(5)
    assert not sent(world)


def test_shutdown_halts_only_the_robots_that_may_move():
    world = formed()
    assert world.mission.shutdown(world.now) == []
    world.rovers["bo"].fault = "dead"
    world.run(3)
    assert [halt.robot for halt in world.mission.shutdown(world.now)] == ["dee"]


def test_stop_halts_a_hub_that_has_arrived_but_still_works_on_its_goal():
    world = field()
    world.rovers["bo"].reports = False
    world.run(2)
    accepted = Report("bo", world.rovers["bo"].order.serial, Outcome.ACCEPTED)
    world.mission.report(accepted, world.now)
    settle(world).mission.stop(world.now)
    world.step()
    assert halted(world) == ["bo"]


def test_a_replan_of_a_standing_bridge_sends_nothing():
    world = formed()
    world.mission.replan(world.now)
    world.run(5)
    assert len(world.jobs) == 1 and not world.orders


@pytest.mark.parametrize(
    "change",
    [
        lambda w: w.mission.stop(w.now),
        lambda w: w.set_end("target", (20, 0)),
        lambda w: w.mission.configure(dataclasses.replace(w.settings, comm_radius=20), w.now),
    ],
    ids=["stop", "new end", "setting"],
)
def test_a_stale_answer_is_dropped(change):
    world = field()
    job = first_job(world)
    assert world.mission.wants(job) and world.tick() is None
    change(world)
    assert not world.mission.wants(job)
    world.mission.solved(job, job.run(), world.now)
    world.tick()
    assert not world.orders and world.mission.current is None


def test_an_answer_that_uses_a_robot_lost_meanwhile_is_not_carried_out():
    world = field()
    job = first_job(world)
    world.rovers["bo"].fault = "dead"
    world.run(2)
    world.mission.solved(job, job.run(), world.now)
    world.step()
    assert sent(world) == ["ada", "dee", "cy"]


def test_a_solve_that_timed_out_is_tried_again():
    world = field()
    world.mission.solved(first_job(world), Plan(status="timeout", reason="None found."), world.now)
    world.run(25)
    assert not world.orders
    settle(world)


def test_a_job_crosses_to_another_process():
    job = first_job(field())
    assert pickle.loads(pickle.dumps(job)).run().hubs == job.run().hubs


def test_a_dry_run_changes_nothing():
    world = formed()
    current = world.mission.current
    job = world.mission.ask({"comm_radius": 20}, False, world.now)
    assert len(world.mission.solved(job, job.run(), world.now).hubs) == 1
    world.run(5)
    assert world.mission.current is current and not world.orders


def test_an_execute_keeps_its_settings_for_repairs_until_a_new_end():
    world = formed()
    assert len(execute(world, link_margin=2).hubs) == 4
    settle(world).rovers[hubs(world)[1]].fault = "dead"
    world.run(3)
    assert world.jobs[-1].settings.link_margin == 2
    world.set_end("target", (30, 0))
    world.step()
    assert world.jobs[-1].settings.link_margin == 0.6


def test_an_execute_that_fails_leaves_the_mission_as_it_was():
    world = formed()
    assert execute(world, comm_radius=2).status == "infeasible"
    world.run(5)
    assert not world.orders and world.mission.current.plan.planned


def test_a_stop_overrules_an_execute_that_is_being_solved():
    world = formed()
    job = world.mission.ask({"target": (20, 5)}, True, world.now)
    world.mission.stop(world.now)
    assert not world.mission.wants(job)
    assert "A stop" in world.mission.solved(job, job.run(), world.now).reason
    world.run(5)
    assert not world.orders and world.mission.stopped


@pytest.mark.parametrize(
    ("overrides", "words"),
    [({"speed": 1}, "speed"), ({"comm_radius": -1}, "comm_radius"), ({}, "target is not known")],
)
def test_a_bad_request_names_its_cause(overrides, words):
    with pytest.raises(BadInput, match=words):
        field(target=None).mission.ask(overrides, True, 0)


def test_bad_ends_and_limits_are_refused():
    with pytest.raises(BadInput, match="target"):
        field().mission.set_end("target", (math.nan, 0), 0)
    with pytest.raises(BadInput, match=r"travel_limits\.ada"):
        MissionSettings(comm_radius=10, travel_limits={"ada": -1})


def test_a_new_end_stops_the_robots_that_leave_the_plan():
    world = field()
    world.run(2)
    world.set_end("target", (18, 0))
    world.step()
    assert hubs(world) == ["ada"] and sorted(halted(world)) == ["bo", "cy"]


def test_a_robot_taken_off_the_list_is_replaced():
    world = formed()
    settings = dataclasses.replace(world.settings, robots=("ada", "cy", "dee", "eli"))
    world.mission.configure(settings, world.now)
    world.step()
    assert sent(world) == ["dee"] and halted(world) == ["bo"]


def test_a_driver_taken_off_the_list_is_halted_where_it_was_last_seen():
    world = field()
    world.run(3)
    at = world.rovers["bo"].position
    world.mission.configure(dataclasses.replace(world.settings, robots=("ada", "cy")), world.now)
    world.step()
    (halt,) = (order for order in world.orders[3:] if order.robot == "bo")
    assert halt.last_seen.position == at


def test_the_last_of_many_small_adjustments_of_an_end_counts():
    world = formed()
    for step in range(10):
        last = (36 + step % 2 + step / 20, step % 3 - 1)
        world.set_end("target", last)
        world.run(2)
    world.run(20)
    assert world.mission.target == world.monitor.target == last
    assert world.verdict.state == "connected"


def test_following_sends_no_standing_hub_a_few_centimetres():
    world, draw = formed(target=(30, 0)), random.Random(0)
    for step in range(300):
        if step % 5 == 0:
            world.set_end("target", (30 + step / 40, draw.gauss(0, 0.1)))
        before = len(world.orders)
        world.step()
        for order in world.orders[before:]:
            assert math.dist(world.rovers[order.robot].position, order.goal.position) > 0.2
    assert settle(world).verdict.state == "connected"


def test_a_moving_target_is_followed_without_thrashing():
    world = formed()
    times = []
    for step in range(200):
        world.set_end("target", (36 + 0.04 * step, 0.03 * step))
        before = len(sent(world))
        world.step()
        times += [world.now] if len(sent(world)) > before else []
    assert times and all(b - a > 2.9 for a, b in pairwise(times))
    assert len(set(sent(world))) <= 4 and not halted(world)
    world.run(40)
    assert world.verdict.state == "connected"
    assert world.verdict.links[-1].end == pytest.approx((43.96, 5.97))


def test_a_noisy_end_causes_no_replan():
    world, draw = formed(), random.Random(1)
    for _ in range(500):
        world.set_end("target", (36 + draw.uniform(-0.3, 0.3), draw.uniform(-0.3, 0.3)))
        world.step()
    assert not world.jobs


@pytest.mark.parametrize("jump", [0, -1000, 1000], ids=["pause", "back", "forward"])
def test_the_clock_loses_no_robot(jump):
    world = field()
    world.run(2)
    world.now += jump
    for _ in range(100):
        world.tick()
    world.run(30)
    assert len(world.jobs) == 1 and world.verdict.state == "connected"
    world.rovers["bo"].fault = "dead"
    world.run(1.4)
    assert "dee" in hubs(world)


def test_a_robot_whose_frame_is_unresolved_is_left_out_and_named():
    world = field()
    world.rovers["bo"].fault = "mute"
    world.mission.fleet.hear("stranger", Pose(18, 0), world.now)
    world.run(5, until=lambda: world.mission.fleet.unresolved("bo", "no bo/odom", world.now))
    assert hubs(world) == ["ada", "dee", "cy"]
    assert state(world, "bo").state == "unresolved" and "no bo/odom" in state(world, "bo").detail
