"""Batteries and relief. A bridge is judged by true positions at every step."""

import json
import math

import numpy as np
import pytest
from channel_world import ChannelWorld
from cluttered_site import ClutteredSite
from endurance import keep_watch
from mission_cases import HUBS, SPARES, field, hall, halted, hubs, sent, settle, state
from mission_world import World
from network_missions import is_redundant, served
from seeded_missions import stands

from bridge_planner import BadInput, Problem, Robot
from bridge_planner.mission.orders import Outcome, Report
from bridge_planner.mission.relief.batteries import Battery
from bridge_planner.sim.simulator import Habits

HOME = (12, -8)


def formed(robots=None, monitor=False, **settings):
    """Quick robots and, unless a restart needs it, no monitor, which keeps these tests short."""
    world = field(robots, monitor=monitor, handover_time=1, **settings)
    for rover in world.rovers.values():
        rover.top_speed = 3
    return settle(world, 12)


def unbroken(world, seconds, until=lambda: False):
    def check():
        assert stands(world), world.mission.activity
        return until()

    world.run(seconds, check)


def charge(world, **levels):
    for name, level in levels.items():
        world.mission.roster.hear_battery(name, level)


def at_home(world, name="bo"):
    return math.dist(world.rovers[name].position, HOME) < 0.3


def test_a_low_robot_is_not_chosen_even_where_it_stands():
    world = field(HUBS | SPARES | {"bo": (18, 0)}, placement="plane")
    charge(world, bo=0.02, ada=0.5)
    settle(world, 15)
    assert "bo" not in hubs(world) and "ada" in hubs(world)
    assert state(world, "bo").state == "low_battery"
    assert world.rovers["bo"].driven == 0


def test_the_first_plan_waits_a_little_for_a_battery_that_has_a_publisher():
    world = field()
    world.mission.roster.expect_battery("bo")
    world.run(2.6)
    charge(world, bo=0.1)
    world.run(2)
    assert "bo" not in sent(world) and len(hubs(world)) == 3


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_low_hub_is_relieved_goes_home_and_is_a_spare_once_charged(noise):
    world = formed(homes={"bo": HOME}, noise=noise)
    charge(world, bo=0.1)
    unbroken(world, 60, lambda: "bo" in sent(world))
    assert sent(world) == ["dee", "bo"]
    assert state(world, "dee").state == "standing"
    assert math.dist(world.rovers["dee"].position, world.rovers["bo"].position) > 0.39
    unbroken(world, 20)
    assert at_home(world) and "at home" in state(world, "bo").detail
    charge(world, bo=0.6)
    world.rovers["bo"].at += 2  # a docking routine takes it further
    unbroken(world, 5)
    assert (state(world, "bo").state, sent(world)) == ("low_battery", ["dee", "bo"])
    charge(world, bo=0.95)
    unbroken(world, 1)
    assert state(world, "bo").state == "spare"


def test_all_hubs_at_once_and_a_replacement_that_dies():
    spares = {"dee": (17, 9), "eli": (30, -9), "fay": (5, -9), "gus": (20, 14)}
    world = formed(HUBS | spares, homes={name: (x, 20) for name, (x, _) in HUBS.items()})
    charge(world, ada=0.1, bo=0.1, cy=0.1)
    unbroken(world, 2)
    world.rovers["dee"].fault = "dead"
    unbroken(world, 35)
    assert set(hubs(world)) == {"eli", "fay", "gus"}
    assert all(world.rovers[name].position[1] > 19 for name in HUBS)


def test_without_a_spare_the_hub_serves_on_and_says_so():
    world = formed(homes={"bo": HOME})
    charge(world, bo=0.1, dee=0.1, eli=0.1)
    unbroken(world, 20)
    assert (sent(world), len(world.jobs)) == ([], 1)
    assert (
        "bo has a low battery, and cannot be relieved: no robot is" in world.mission.roster.warning
    )
    charge(world, eli=1.0)
    unbroken(world, 20)
    assert at_home(world) and "eli" in hubs(world) and not world.mission.roster.warning


def test_relief_round_a_corner():
    site = hall((-2, 2, 16, 10))
    robots = {"ada": (8, 0), "bo": (17, 0), "dee": (14, -5)}
    world = formed(robots, site=site, source=(1, 0), target=(18, 8), placement="plane")
    assert hubs(world) == ["ada", "bo"]
    world.mission.roster.release("bo")
    world.run(20)
    assert hubs(world) == ["ada", "dee"] and sent(world) == ["dee"]
    at = world.rovers["dee"].position
    assert site.sees(at, (18, 8)) and site.sees(at, world.rovers["ada"].position)
    assert state(world, "bo").detail == "was released; it is free"


def test_a_release_outlasts_a_restart_and_ends_with_a_recall():
    world = formed(homes={"bo": HOME}, monitor=True)
    charge(world, bo=1.0)
    world.mission.roster.release("bo")
    unbroken(world, 3)
    world.restart_planner()
    charge(world, bo=1.0)
    unbroken(world, 20)
    assert at_home(world) and state(world, "bo").state == "released"
    world.mission.roster.recall("bo")
    assert state(world, "bo").state == "spare"
    charge(world, eli=0.1)
    for name, cause in (("eli", "below battery_low"), ("nobody", "one of the parameter robots")):
        with pytest.raises(BadInput, match=cause):
            world.mission.roster.recall(name)


def homing(**settings):
    world = formed(homes={"bo": HOME}, **settings)
    charge(world, bo=0.1)
    unbroken(world, 60, lambda: "bo" in sent(world))
    unbroken(world, 1)
    return world


@pytest.mark.parametrize("restart", [False, True])
def test_a_stop_halts_a_robot_on_its_way_home(restart):
    world = homing(monitor=restart)
    if restart:
        world.restart_planner()
    assert "bo" in world.mission.stop(world.now)
    unbroken(world, 20)
    assert not at_home(world) and "bo" in halted(world)
    world.mission.replan(world.now)
    world.run(20)
    assert at_home(world)


def test_a_trip_home_that_a_person_cancels_is_not_sent_again():
    world = homing()
    order, world.rovers["bo"].order = world.rovers["bo"].order, None
    world.mission.report(Report("bo", order.serial, Outcome.CANCELED), world.now)
    unbroken(world, 35)
    assert sent(world).count("bo") == 1


def test_the_trip_home_keeps_the_travel_limit_and_a_charge_renews_it():
    world = formed(homes={"bo": HOME}, travel_limits={"bo": 8})
    charge(world, bo=0.1)
    unbroken(world, 20)
    assert world.rovers["bo"].driven < 8 and "beyond its travel limit" in state(world, "bo").detail
    charge(world, bo=1.0)
    unbroken(world, 1)
    assert json.loads(world.mission.snapshot())["spent"]["bo"] == 0


def test_a_sag_is_not_a_low_battery_and_per_cent_is_understood():
    battery = Battery()
    for time, (level, low) in enumerate(
        [
            (60, False),
            (10, False),
            (55, False),
            (20, False),
            (math.nan, False),
            (-1, False),
            (1, True),
        ]
    ):
        battery.hear(level, False, 0.25, time)
        assert battery.is_low(0.25, time) == low
    assert battery.level == 0.01


def test_a_simulated_bridge_outlasts_ten_batteries():
    robots = [Robot("ada", (7, -2)), Robot("bo", (9, -2))]
    problem = Problem(source=(0, 0), target=(18, 0), comm_radius=10, robots=robots)
    habits = Habits(endurance=80, charge_time=10)
    watch = keep_watch(problem, habits, 800, battery_low=0.55, handover_time=1)
    assert watch.stood >= 800 and (watch.outage, watch.dead, watch.most_hubs) == (0, 0, 1)
    assert watch.reliefs >= 10 and watch.closest > 2 * problem.robot_radius


def test_a_recall_on_the_way_home_does_not_spoil_the_next_relief():
    world = formed(homes={"bo": HOME})
    world.mission.roster.release("bo")
    unbroken(world, 60, lambda: "bo" in sent(world))
    world.mission.roster.recall("bo")
    unbroken(world, 20)
    for name in ("eli", "dee", "bo"):
        world.mission.roster.release(name)
        unbroken(world, 20)
    assert "bo" in hubs(world)
    world.mission.roster.recall("dee")
    unbroken(world, 20)
    assert at_home(world)


@pytest.mark.parametrize(
    "settings, whole",
    [
        ({"targets": {"a": (16, 6), "b": (16, -6)}}, {"a", "b"}),
        ({"targets": {"a": (16, 0), "far": (0, 500)}}, {"a"}),
        ({"target": (16, 0), "redundancy": 1}, {"target"}),
    ],
    ids=["tree", "one target out of reach", "redundancy"],
)
def test_relief_keeps_what_a_network_serves(settings, whole):
    robots = {f"r{n}": (3 + 2 * n, -5) for n in range(4)}
    world = World(robots, source=(0, 0), placement="plane", homes=robots, monitor=False, **settings)
    world.run(25)
    leaver = hubs(world)[0]
    world.mission.roster.release(leaver)

    def check():
        assert whole <= set(served(world))
        assert is_redundant(world) or "redundancy" not in settings

    world.run(45, check)
    assert state(world, leaver).detail == "was released; it is at home"


def test_relief_with_the_bridge_as_the_only_network():
    robots = {f"r{n}": (1 + n, -3) for n in range(3)}
    world = ChannelWorld(robots, source=(0, 0), target=(26, 0), homes=robots, monitor=False)
    world.run(40)
    leaver, world.cut_off = hubs(world)[-1], 0.0
    world.mission.roster.release(leaver)
    world.run(70, lambda: not world.stands)
    assert world.stands and not world.cut_off
    assert state(world, leaver).detail == "was released; it is at home"


def test_a_low_hub_is_relieved_while_the_target_walks():
    world = formed(homes={"bo": HOME}, target=(32, 0))
    charge(world, bo=0.1)
    for step in range(100):
        world.set_end("target", (32 + 0.02 * step, 0))
        unbroken(world, 0.2)
    assert at_home(world)


def test_a_spare_that_is_released_during_a_solve_is_not_sent():
    world = formed()
    world.rovers["bo"].fault = "dead"
    while not (job := world.tick()):
        world.now += 0.2
        world.move()
    plan = job.run()
    (spare,) = (hub.robot for hub in plan.hubs if hub.robot in SPARES)
    world.mission.roster.release(spare)
    world.mission.solved(job, plan, world.now)
    world.run(15)
    assert stands(world) and spare not in sent(world)


def test_a_level_that_recovers_at_rest_does_not_end_a_release():
    world = formed()
    world.mission.roster.release("dee")
    for level, expected in [(0.78, "released"), (0.82, "released"), (0.95, "spare")]:
        charge(world, dee=level)
        world.step()
        assert state(world, "dee").state == expected


@pytest.mark.parametrize("name", ["bo", "dee"])
def test_a_released_robot_that_is_driven_by_hand_is_not_sent_home(name):
    world = formed(homes={name: HOME}, retry_after=3)
    world.mission.roster.release(name)
    for _ in range(40):
        world.rovers[name].at += 0.06j
        world.step()
    world.run(10)
    assert name not in sent(world)
    assert state(world, name).detail == "was released; something else has driven it away"


def test_a_robot_is_not_sent_home_while_its_pose_is_in_doubt():
    world = formed(homes={"dee": HOME})
    world.rovers["dee"].error = 25
    world.mission.roster.release("dee")
    world.run(2.4)
    assert world.mission.fleet.in_doubt("dee") and not sent(world)
    world.rovers["dee"].error = 0
    world.run(12)
    assert at_home(world, "dee")


@pytest.mark.parametrize(("limit", "goes"), [(15, False), (40, True)])
def test_a_way_home_that_leads_out_of_contact_must_fit_the_limit(limit, goes):
    site = ClutteredSite(0)
    site.boxes = np.array([[8, 0, 8.4, 11]])
    settings = {"source": (2, 2), "target": (4, 2), "max_travel": limit, "handover_time": 1}
    world = ChannelWorld({"ada": (6, 2)}, ground=site, homes={"ada": (11, 2)}, **settings)
    world.mission.roster.release("ada")
    world.run(35)
    assert world.rovers["ada"].driven <= limit
    assert (math.dist(world.rovers["ada"].position, (11, 2)) < 0.3) == goes
