"""Poses that cannot be true: outliers, jumps, odometry that restarts, and ends with no fix."""

import dataclasses

import pytest
from mission_cases import HUBS, SPARES, field, formed, halted, hubs, sent, settle, spent, state
from mission_world import STEP

from bridge_planner import BadInput
from bridge_planner.geometry import Pose
from bridge_planner.mission.tracking.fleet import FleetTracker


def verdicts(world, seconds):
    seen = []
    world.run(seconds, until=lambda: seen.append(world.verdict))
    return seen


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("outlier", [25j, -2.5])
def test_outliers_of_a_driver_cost_no_travel(noise, outlier):
    world = field(HUBS | {"bo": (18, -9)}, total_travel=18, noise=noise)
    world.run(5)
    for _ in range(3):
        world.rovers["bo"].outlier = outlier
        world.run(1)
        assert "bo" in world.mission.outliers
    world.run(12)
    assert world.verdict.state == "connected" and len(world.jobs) == 1
    assert spent(world, "bo") == pytest.approx(world.rovers["bo"].driven, abs=0.1 + 5 * noise)
    assert not world.mission.outliers


def test_one_outlier_of_a_hub_neither_breaks_nor_moves_the_bridge():
    world = formed()
    world.rovers["bo"].outlier = 25j
    assert {verdict.state for verdict in verdicts(world, 5)} == {"connected"} and not world.jobs


@pytest.mark.parametrize("jump", [1.5, 6j, -18])
def test_a_short_jump_shows_as_doubt_and_replaces_nobody(jump):
    world = formed()
    world.rovers["bo"].error = jump
    for verdict in verdicts(world, 2)[1:]:
        assert verdict.state == "broken" and verdict.cause.startswith("bo jumped")
    assert state(world, "bo").state == "doubted"
    world.rovers["bo"].error = 0
    world.run(5)
    assert world.verdict.state == "connected" and not world.jobs and not world.orders


def test_a_spare_that_jumps_into_a_gap_connects_nothing_and_is_not_sent():
    world = formed(HUBS | {"dee": (18, 30)}, max_travel=10)
    world.rovers["bo"].fault = "dead"
    world.run(2)
    world.rovers["dee"].error = -29j
    assert {verdict.state for verdict in verdicts(world, 2.6)} == {"broken"} and not sent(world)


def test_a_limit_is_kept_while_the_pose_is_in_doubt():
    world = field(HUBS | {"bo": (18, -5)}, max_travel=6)
    world.run(5)
    world.rovers["bo"].error = -20j
    world.run(15)
    assert world.rovers["bo"].driven <= 6


def test_poses_that_stay_wild_count_as_silence():
    world = formed()
    for step in range(15):
        world.rovers["bo"].outlier = 30 * 1j**step
        world.step()
    assert state(world, "bo").state == "doubted" and sent(world) == ["dee"]


def test_a_jump_onto_the_goal_is_believed_at_once():
    world = field()
    world.run(3.2)
    for name in HUBS:
        world.rovers[name].at = complex(*world.rovers[name].order.goal.position)
    world.step()
    assert world.verdict.state == "connected"


def test_a_fast_robot_is_not_doubted():
    world = formed()
    for _ in range(10):
        world.rovers["dee"].at += 20 * STEP
        world.step()
        assert state(world, "dee").state == "spare"
    assert world.mission.fleet.track("dee").position == world.rovers["dee"].position


@pytest.mark.parametrize("times", [(2, 2.1), (1.1, 2.1)], ids=["late pose", "late clock"])
def test_a_delay_is_no_jump(times):
    fleet = FleetTracker(["ada"], pose_timeout=3)
    for step in range(-20, 11):
        fleet.hear("ada", Pose(step / 5, 0), step / 10)
    places = (2.2, 4.2) if times[0] == 2 else (4, 4.2)
    for x, now in zip(places, times, strict=True):
        fleet.hear("ada", Pose(x, 0), now)
    assert fleet.is_trusted("ada") and fleet.track("ada").position == (4.2, 0)


def reset(silence=8, robots=HUBS | SPARES):
    """bo reboots where it stands, and its odometry starts again."""
    world = formed(robots)
    rover = world.rovers["bo"]
    rover.fault = "mute"
    world.run(silence)
    rover.fault, rover.error = "", complex(*HUBS["bo"]) - rover.at
    world.run(4)
    return world


@pytest.mark.parametrize("silence", [0, 8, 100])
def test_a_hub_whose_odometry_restarts_is_replaced_and_never_sent(silence):
    world = reset(silence)
    world.run(20)
    assert hubs(world) == ["ada", "dee", "cy"] and "bo" not in sent(world)
    assert state(world, "bo").state == "reset" and "odom_origins.bo" in state(world, "bo").detail
    assert "bo" not in {link.to_name for link in world.verdict.links}


@pytest.mark.parametrize("restart", ["restart_planner", "restart_monitor"])
def test_a_reset_outlasts_a_replan_and_a_restart_of_either_node(restart):
    world = reset(robots=HUBS)
    getattr(world, restart)()
    world.mission.replan(world.now)
    assert "connected" not in {verdict.state for verdict in verdicts(world, 15)}
    assert not sent(world)
    assert {node.fleet.state("bo").state for node in world.observers()} == {"reset"}


@pytest.mark.parametrize("cure", ["localised", "origin", "listed"])
def test_a_reset_robot_can_be_trusted_again(cure):
    world = reset(robots=HUBS)
    if cure == "localised":
        world.rovers["bo"].error = 0
    else:
        world.rovers["bo"].at, world.rovers["bo"].error = complex(*HUBS["bo"]), 0
    for node in world.observers():
        if cure == "origin":
            node.fleet.set_origins({"bo": Pose(*HUBS["bo"])})
        elif cure == "listed":
            node.configure(dataclasses.replace(world.settings, robots=("ada", "cy")), world.now)
            node.configure(world.settings, world.now)
    assert settle(world, 15).verdict.state == "connected"


def test_a_driver_whose_pose_goes_to_zero_is_halted_in_its_own_terms():
    world = field(HUBS | SPARES | {"bo": (18, -8)})
    world.run(5)
    rover = world.rovers["bo"]
    rover.error = -rover.at
    world.run(4)
    assert halted(world) == ["bo"] and state(world, "bo").state == "reset"
    assert complex(*world.mission.fleet.own_pose("bo").position) == rover.at + rover.error


def test_a_spare_whose_long_jump_ends_is_not_taken_for_reset():
    world = formed()
    for error in (5, 0):
        world.rovers["dee"].error = error
        world.run(5)
        assert state(world, "dee").state == "spare"


def test_an_end_at_exactly_zero_is_refused_and_refills_nothing():
    world = formed(max_travel=20)
    before = spent(world, "ada")
    for node in world.observers():
        with pytest.raises(BadInput, match="no fix"):
            node.set_end("target", (0, 0), world.now)
    world.set_end("target", (36, 0))
    world.run(2)
    assert spent(world, "ada") == before > 2 and not world.jobs


def test_only_a_first_message_may_put_an_end_at_zero():
    mission = field(source=(50, 50)).mission
    for at in ((0, 0), (9, 9)):
        mission.set_end("source", at, 0)
        assert mission.source == at
    with pytest.raises(BadInput, match="no fix"):
        mission.set_end("source", (0, 0), 0)


@pytest.mark.parametrize(("seconds", "believed"), [(STEP, False), (2, False), (4, True)])
def test_a_jump_of_a_tracked_end_must_last(seconds, believed):
    world = formed(max_travel=20)

    def track(at, seconds):
        world.run(seconds, until=lambda: world.set_end("target", at))

    track((36, 0), 3)
    track((9, 1), seconds)
    assert (world.verdict.state == "connected") == (seconds != 2)
    if not believed:
        assert "the target" in world.monitor.outliers
        track((36, 0), 5)
    assert bool(world.jobs) == (spent(world, "ada") < 2) == believed
