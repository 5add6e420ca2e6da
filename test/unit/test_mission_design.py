"""What planner and monitor share: phases, the topology, the rule for a link, and snapshots."""

import json
import re
from pathlib import Path

import pytest
from mission_cases import HUBS, SPARES, field, formed, hall, hubs, sent, settle, spent

from bridge_planner import BadInput, Plan
from bridge_planner.mission.coordinator import Coordinator
from bridge_planner.mission.phases import TRANSITIONS, Event, Phase
from bridge_planner.mission.recovery.snapshot import VERSION, Snapshot
from bridge_planner.radio.graph import connect
from bridge_planner.radio.model import LinkModel, Radio
from bridge_planner.settings import Settings
from bridge_planner.topology import Topology

VERSION_1 = (Path(__file__).parents[1] / "release/samples/snapshot_v1.json").read_text()


def test_a_mission_passes_through_its_phases():
    world, phases = field(HUBS), [Phase.WAITING]

    def run(seconds):
        world.run(seconds, until=lambda: phases.append(world.mission.phase))

    run(20)
    world.rovers["bo"].fault = "dead"
    run(3)
    world.mission.stop(world.now)
    run(1)
    world.rovers["bo"].fault = ""
    world.mission.replan(world.now)
    assert world.mission.phase is Phase.PLANNING
    assert list(dict.fromkeys(phases)) == [Phase.WAITING, Phase.ACTIVE, Phase.FAILED, Phase.STOPPED]


@pytest.mark.parametrize("phase", [Phase.STOPPED, Phase.STOPPED_WAITING, Phase.STANDBY])
def test_only_an_operator_lets_a_held_planner_run(phase):
    assert TRANSITIONS.keys() == set(Event)
    for event in set(Event) - {Event.REPLAN, Event.EXECUTED}:
        assert not phase.after(event).running and phase.after(event) is not Phase.WAITING


def test_a_crash_of_the_solver_keeps_its_name_and_is_tried_again():
    world = field(retry_after=5)
    while not (job := world.tick()):
        world.now += 0.2
        world.move()
    world.mission.solved(job, Plan(status="internal_error", reason="It crashed."), world.now)
    assert world.mission.current.plan.status == "internal_error"
    settle(world)


def test_a_request_that_a_stop_overtakes_is_cancelled():
    world = formed()
    job = world.mission.ask({"target": (20, 5)}, True, world.now)
    world.mission.stop(world.now)
    assert world.mission.solved(job, job.run(), world.now).status == "cancelled"


def test_a_topology_closes_up_round_a_hub_that_leaves():
    assert Topology.chain("abc").without("b") == Topology.chain("ac")
    tree = Topology.of_paths([("source", "a", "b", "x"), ("source", "a", "y")], "xy")
    assert tree.hubs == ("a", "b") and tree.neighbors("a") == ["source", "b", "y"]
    assert tree.without("a").links == (("source", "b"), ("b", "x"), ("source", "y"))


def test_a_target_relays_for_nobody():
    radios = {name: Radio(name, (9 * n, 0)) for n, name in enumerate(["source", "a", "x", "y"])}
    found = connect(LinkModel(Settings(comm_radius=10), None), radios, ("x", "y"))
    assert found == Topology.chain("a", "x")


def test_a_connected_bridge_shows_no_cut_link_however_noisy_its_poses():
    world = formed({"ada": (10, 0)}, target=(19.8, 0), link_margin=0, noise=0.1)
    world.rovers["ada"].at = 9.999 + 0j
    verdicts = []
    world.run(100, until=lambda: verdicts.append(world.verdict))
    connected = [verdict for verdict in verdicts if verdict.state == "connected"]
    assert any(link.slack < 0 for verdict in connected for link in verdict.links)
    assert not any(verdict.cut for verdict in connected)


def test_blur_lets_a_link_graze_a_wall_but_not_firmly():
    model = LinkModel(Settings(comm_radius=10), hall((4, -2, 5, 0)))

    def link(y, blur):
        return Radio("a", (0, y), blur), Radio("b", (9, y), blur)

    assert not model.linked(*link(-0.01, 0)) and model.linked(*link(-0.01, 0.02))
    assert not model.linked(*link(-0.5, 1.0))
    assert not model.firmly_linked(*link(0.01, 0)) and model.firmly_linked(*link(0.2, 0.02))


def reported_cut(world, link):
    world.run(5, until=lambda: world.mission.alert([], world.now, [link]))


def test_the_monitor_decides_a_link_that_only_just_holds():
    world = formed(HUBS | SPARES, monitor=False, target=(37.6, 0))
    world.rovers["bo"].at = world.rovers["ada"].at + 9.99
    reported_cut(world, ("ada", "bo"))
    assert sent(world) and "ada to bo" in world.mission.current.cause


def test_the_planner_says_why_it_leaves_a_sound_link_alone():
    world = formed(monitor=False)
    reported_cut(world, ("ada", "bo"))
    assert not world.jobs and "the monitor finds the link from ada to bo" in world.mission.activity


def test_a_released_snapshot_is_carried_on():
    past = json.loads(VERSION_1)
    world = field({"ada": (8.7, 3), "bo": (19, -4), "cy": (9, 1)}, target=(27, 0))
    world.mission.resume(VERSION_1, 0)
    assert hubs(settle(world)) == ["ada", "bo"]
    assert spent(world, "bo") == pytest.approx(
        past["spent"]["bo"] + world.rovers["bo"].driven, 0.05
    )
    assert json.loads(world.mission.snapshot())["version"] == VERSION


def test_a_snapshot_of_a_later_version_is_refused_by_name():
    text = formed().mission.snapshot()
    assert Snapshot.decode(text).encode() == text
    with pytest.raises(BadInput, match="its version is 99"):
        Snapshot.decode(re.sub(r'"version":\d+', '"version":99', text))


@pytest.mark.parametrize(
    ("robots", "frame", "sim_time", "words"),
    [
        ({"r1": (100, 60), "r2": (102, 60), "ada": (0, 1)}, "map", True, "other robots"),
        (HUBS, "site", True, "its frame is 'map'"),
        (HUBS, "map", False, "use_sim_time"),
    ],
)
def test_the_snapshot_of_another_fleet_moves_nothing(robots, frame, sim_time, words):
    simulation, real = formed(), field(robots, source=None, target=None)
    simulation.mission.frame, simulation.mission.sim_time = "map", True
    for node in (real.mission, real.monitor):
        node.frame, node.sim_time = frame, sim_time
    with pytest.raises(BadInput, match=words):
        real.mission.resume(simulation.mission.snapshot(), 0)
    with pytest.raises(BadInput, match=words):
        real.monitor.snapshots.take(simulation.mission.snapshot())
    real.run(10)
    assert not real.orders and real.mission.source is None


def test_a_snapshot_outlives_robots_joining_the_fleet():
    world = formed(HUBS)
    larger = field(HUBS | SPARES | {f"r{n}": (n, 20) for n in range(9)}, target=None)
    mission = Coordinator(larger.settings)
    mission.resume(world.mission.snapshot(), 0)
    assert mission.target == (36, 0)
