"""Missions with several targets or redundancy, judged by where the robots truly are."""

import dataclasses
import math

import numpy as np
import pytest
from mission_world import World
from network_missions import depot, is_redundant, lose_a_hub, run_until_quiet, served
from network_reference import joined

from bridge_planner import BadInput
from bridge_planner.mission.states import BridgeState
from bridge_planner.radio.graph import backbone
from bridge_planner.radio.model import LinkModel, Radio
from bridge_planner.settings import Settings

CREWS = {"a": (22, 7), "b": (22, -7)}


def settle(world, keeping=()):
    """Run until nobody has driven for a while. The targets in `keeping` are never cut off."""
    outages = run_until_quiet(world)
    assert not any(outages[name] for name in keeping)
    return world


def formed(robots=6, **settings):
    ends = {} if "target" in settings else {"targets": CREWS}
    settings = {"source": (0, 0), "placement": "plane", **ends, **settings}
    return settle(World(depot(robots), **settings))


def hubs(world):
    return world.mission.current.plan.topology.hubs


def states(world):
    return {target.name: target.state for target in world.verdict.targets}


def configure(world, **changes):
    world.settings = dataclasses.replace(world.settings, **changes)
    for observer in world.observers():
        observer.configure(world.settings, world.now)


@pytest.mark.parametrize("repair", ["fewest_moves", "quickest"])
def test_a_lost_branch_is_mended_while_the_other_target_stays_connected(repair):
    world = formed(targets={"a": (17, 2), "b": (12, -23)}, repair=repair)
    assert world.verdict.state is BridgeState.CONNECTED
    last = world.mission.current.plan.topology.upstream("b")[0]
    world.rovers[last].fault = "dead"
    world.run(4)
    assert states(world) == {"a": BridgeState.CONNECTED, "b": BridgeState.BROKEN}
    assert world.verdict.state is BridgeState.BROKEN and last in world.verdict.targets[1].cause
    assert served(settle(world, keeping="a")) == {"a", "b"}
    assert world.verdict.state is BridgeState.CONNECTED


def test_a_lost_junction_is_replaced():
    world = formed()
    assert len(hubs(world)) == 2 and world.monitor.single_points()["a"] == hubs(world)
    world.rovers[hubs(world)[1]].fault = "dead"
    assert served(settle(world)) == {"a", "b"} and len(hubs(world)) == 2


def test_a_target_comes_walks_jumps_and_goes_while_the_others_stay_connected():
    world = formed(8)
    world.set_end("c", (4, 24))
    world.step()
    assert states(world)["c"] is world.verdict.state is BridgeState.FORMING
    assert served(settle(world, keeping="ab")) == {"a", "b", "c"}
    for step in range(15):
        world.set_end("c", (4 + 0.2 * step, 24 + 0.2 * step))
        world.run(0.4)
        assert served(world) >= {"a", "b"}
    assert "c" in served(settle(world, keeping="ab"))
    world.run(6)
    world.set_end("c", (2, -17))
    assert "c" in served(settle(world, keeping="ab"))
    configure(world, targets={**CREWS, "c": None})
    world.set_end("c", (2, -17))
    assert len(hubs(settle(world, keeping="ab"))) == 2
    assert states(world) == dict.fromkeys("ab", BridgeState.CONNECTED)
    configure(world, targets={"a": CREWS["a"]})
    assert states(settle(world, keeping="a")) == {"a": BridgeState.CONNECTED}
    configure(world, targets={})
    assert settle(world).mission.activity == "waiting for the target"


def test_short_of_robots_some_targets_are_served_until_another_robot_comes():
    world = World(depot(3), source=(0, 0), targets={"a": (15, 0), "b": (-3, 25)}, placement="plane")
    world.rovers["r1"].fault = world.rovers["r2"].fault = "dead"
    assert served(settle(world)) == {"a"} and "Not served: b. Too few" in world.mission.activity
    jobs = len(world.jobs)
    world.run(40)
    assert len(world.jobs) == jobs
    world.rovers["r1"].fault = world.rovers["r2"].fault = ""
    assert served(settle(world, keeping="a")) == {"a", "b"}
    assert "Not served" not in world.mission.activity


@pytest.mark.parametrize("ends", [{"target": (26, 0), "placement": "segment"}, {}])
def test_redundancy_outlives_each_loss_and_is_restored_while_robots_last(ends):
    world = formed(5, redundancy=1, **ends)
    targets = world.mission.terminals.targets
    assert len(hubs(world)) == 4 and is_redundant(world)
    assert not any(world.monitor.single_points().values())
    world.rovers[hubs(world)[1]].fault = "dead"
    assert is_redundant(settle(world, keeping=targets))
    world.rovers[hubs(world)[0]].fault = "dead"
    settle(world, keeping=targets)
    assert "plain bridge, without redundancy" in world.mission.activity
    assert world.verdict.state is BridgeState.CONNECTED
    exposed = {name for name in world.rovers if served(world, name) != set(targets)}
    assert exposed and set().union(*world.monitor.single_points().values()) == exposed


def test_a_request_replaces_the_targets_and_restarts_keep_that():
    world = formed(placement_is_set=False, placement="segment")
    job = world.mission.ask({"targets": {"a": CREWS["a"], "c": (3, 16)}}, True, world.now)
    assert world.mission.solved(job, job.run(), world.now).planned
    assert served(settle(world)) == {"a", "c"}
    orders = len(world.orders)
    for restart in (world.restart_planner, world.restart_monitor):
        restart()
        assert states(settle(world)) == dict.fromkeys("ac", BridgeState.CONNECTED)
    assert len(world.orders) == orders and world.mission.terminals.targets == ("a", "c")


def test_a_tree_forms_and_is_mended_with_the_bridge_as_the_only_channel():
    loss = lose_a_hub(1, 2, 0, control_channel="bridge", repair="quickest")
    assert loss.mended and loss.monitor_agrees and loss.outage > 0 and not loss.bystanders


def test_settings_and_names_that_cannot_serve_are_refused():
    with pytest.raises(BadInput, match="placement segment serves one target"):
        World(depot(2), source=(0, 0), targets=CREWS)
    world = formed(2, target=(15, 0), placement="segment")
    with pytest.raises(BadInput, match="a target's name"):
        world.set_end("r0", (1, 1))
    world.set_end("b", (0, 15))
    assert "serves one target" in settle(world, keeping=["target"]).mission.activity


def test_the_backbone_has_the_single_points_of_all_links():
    model, exposed = LinkModel(Settings(comm_radius=10), None), 0
    for seed in range(60):
        points = np.random.default_rng(seed).uniform(0, 28, (16, 2)).tolist()
        names = ["source", "a", "b", *map(str, range(13))]
        radios = {name: Radio(name, tuple(at)) for name, at in zip(names, points, strict=True)}
        targets, robots = dict(zip("ab", points[1:], strict=False)), points[3:]

        def reached(hubs, source=points[0], targets=targets):
            return joined(source, targets, hubs, lambda a, b: math.dist(a, b) <= 10)

        cuts = backbone(model, radios, "ab").single_points()
        assert cuts.keys() == reached(robots)
        for n in range(13):
            lost = cuts.keys() - reached(robots[:n] + robots[n + 1 :])
            assert lost == {target for target, hubs in cuts.items() if str(n) in hubs}
            exposed += bool(lost)
    assert exposed > 20


def test_the_source_moves_just_as_a_target_beside_it_goes():
    world = World(
        {"ada": (9, 9)}, source=(0, 0), targets={"a": (5, 0), "b": (0, 5)}, placement="plane"
    )
    world.run(6)
    world.mission.dismiss("a")
    world.set_end("source", (0.3, 0))
    world.run(1)
    assert list(world.mission.current.terminals) == ["source", "b"]
