"""Seeded missions with several targets or redundancy, judged by true positions and true links."""

import cmath
import math
import random
from dataclasses import dataclass

from channel_world import ChannelWorld
from mission_world import STEP, World
from network_reference import joined

from bridge_planner.mission.states import BridgeState

_QUIET = 5.0


def depot(count):
    return {f"r{n}": (-1.2 * (1 + n // 3), 1.2 * (n % 3 - 1)) for n in range(count)}


def served(world, without=None):
    """The targets that the working robots truly join to the source."""

    def linked(a, b):
        in_range = math.dist(a, b) <= world.settings.comm_radius
        return in_range and (world.site is None or world.site.sees(a, b))

    targets = world.mission.terminals.positions()
    source = targets.pop("source")
    live = [r.position for n, r in world.rovers.items() if r.fault != "dead" and n != without]
    return joined(source, targets, live, linked)


def is_redundant(world):
    return all(served(world, hub) == set(world.mission.terminals.targets) for hub in world.rovers)


def run_until_quiet(world, seconds=400):
    """Until nobody has driven for a while. Returns each target's seconds without a link."""
    outages, quiet = dict.fromkeys(world.mission.terminals.targets, 0.0), 0.0
    for _ in range(round(seconds / STEP)):
        world.step()
        for name in outages.keys() - served(world):
            outages[name] += STEP
        driving = any(r.order and r.fault != "dead" for r in world.rovers.values())
        quiet = 0.0 if driving or "planning" in world.mission.activity else quiet + STEP
        if quiet > _QUIET + world.settings.over_bridge * world.settings.reconnect_time:
            return outages
    raise AssertionError(f"the robots do not come to rest: {world.mission.activity}")


@dataclass
class Loss:
    """One hub's loss. `bystanders` is the longest outage of a target that it did not cut off."""

    hubs: int
    outage: float
    bystanders: float
    mended: bool
    redundant: bool
    monitor_agrees: bool


def lose_a_hub(seed, targets, spares=3, **settings):
    """Targets are 20 to 40 m from a depot at the source, within a right angle of each other."""
    draw = random.Random(seed)
    places = [cmath.rect(draw.uniform(20, 40), draw.uniform(-0.8, 0.8)) for _ in range(targets)]
    named = {f"t{number}": (at.real, at.imag) for number, at in enumerate(places)}
    robots = (2 + 2 * min(targets, 2)) * (1 + settings.get("redundancy", 0)) + spares
    kind = ChannelWorld if settings.get("control_channel") == "bridge" else World
    world = kind(
        depot(robots), source=(0, 0), targets=named, placement="plane", seed=seed, **settings
    )
    run_until_quiet(world)
    hubs = world.mission.current.plan.topology.hubs
    world.rovers[draw.choice(hubs)].fault = "dead"
    spared = served(world)
    outages = run_until_quiet(world)
    mended, redundant = served(world) == named.keys(), is_redundant(world)
    agrees = (world.verdict.state is BridgeState.CONNECTED) == mended
    agrees &= not mended or any(world.monitor.single_points().values()) != redundant
    bystanders = max((outages[name] for name in spared), default=0.0)
    return Loss(len(hubs), max(outages.values()), bystanders, mended, redundant, agrees)
