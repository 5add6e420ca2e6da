"""Seeded missions with the bridge as the only network, judged by true positions and true links."""

import cmath
import functools
import math
import random
from dataclasses import dataclass

import numpy as np
from channel_oracle import Oracle
from channel_world import OPEN, ChannelWorld
from cluttered_site import ClutteredSite
from mission_world import STEP

MAPS = 40
EVENTS = ("one loss", "one loss", "two neighbours", "two apart", "early loss", "restart", "follow")
QUIET = 3.0


@dataclass
class Result:
    """Times are in seconds. `cut_off` and `exposure` add up all robots."""

    seed: int
    on_map: bool
    at_depot: bool
    equal_speeds: bool
    event: str
    deployed: float | None = None
    deployed_separately: float | None = None
    cut_off: float = 0.0
    exposure: float = 0.0
    following_cut_off: float = 0.0
    following_exposure: float = 0.0
    outage: float | None = None
    least_outage: float | None = None
    stands: bool = False
    mendable: bool = True
    was_mendable: bool = False
    overrun: float = 0.0


site_for = functools.cache(ClutteredSite)


def make_world(seed, **changes):
    """Robots start at a depot by the source, or scattered; each of them is in contact."""
    draw = random.Random(seed)
    ground = site_for(draw.randrange(MAPS)) if draw.random() < 0.4 else OPEN
    at_depot, equal_speeds = draw.random() < 0.7, draw.random() < 0.5
    if ground.map:
        source, target = (ground.free_spot(draw, xs) for xs in ((1, 4), (18, 23)))
        count = draw.randint(4, 6)
    else:
        source, target = 0j, complex(draw.uniform(15, 48))
        count = math.ceil(abs(target) / 9.4) - 1 + draw.randint(1, 3)
    radios = [source]
    while len(radios) <= count:
        peer = source if at_depot else draw.choice(radios)
        at = peer + cmath.rect(draw.uniform(0.7, 2.5 if at_depot else 9), draw.uniform(0, math.tau))
        apart = min(abs(at - other) for other in radios) > 0.7
        if apart and ground.is_free(at, 0.4) and ground.sees(peer, at, 0.1):
            radios.append(at)
    settings = {
        "seed": seed,
        "ground": ground,
        "source": (source.real, source.imag),
        "target": (target.real, target.imag),
        "noise": draw.choice([0, 0, 0.02, 0.1]),
        "monitor": draw.random() < 0.3 or EVENTS[seed % len(EVENTS)] == "restart",
        "placement": "plane" if draw.random() < 0.25 or ground.map else "segment",
        "max_travel": draw.choice([None, None, draw.uniform(1.1, 1.6) * abs(target - source)]),
        "repair": "quickest",
    }
    robots = {f"r{n}": (at.real, at.imag) for n, at in enumerate(radios[1:])}
    world = ChannelWorld(robots, **settings | changes)
    for rover in world.rovers.values():
        rover.heading, speed = draw.uniform(-math.pi, math.pi), draw.uniform(0.3, 1.0)
        rover.top_speed = 1.0 if equal_speeds else speed
        rover.reports, rover.stops_short = draw.random() < 0.8, draw.choice([0.02, 0.24])
    event = EVENTS[seed % len(EVENTS)]
    return world, Result(seed, bool(ground.map), at_depot, equal_speeds, event)


def fly(seed):
    (world, result), draw = make_world(seed), random.Random(-1 - seed)
    if result.event == "early loss":
        world.run(draw.uniform(8, 25))
    else:
        deploy(world, result)
    world.delay = 0.0 if result.event in ("one loss", "follow") else draw.uniform(0, 10)
    hubs = [hub.robot for hub in world.mission.current.plan.hubs]
    if result.event == "follow" and hubs:
        follow(world, result, draw)
    elif hubs:
        lose(world, result, hubs, draw)
    result.stands = world.stands
    result.mendable = world.stands or Oracle(world, careful=True).mends_within(1e6)
    limit = world.settings.limit
    result.overrun = max(rover.driven - limit(name) for name, rover in world.rovers.items())
    return result


def deploy(world, result):
    world.run(30, until=lambda: world.mission.current)
    start, joined = world.now, settle(world)
    if joined is None:
        return
    result.deployed, result.cut_off = joined - start, world.cut_off
    result.exposure = (world.now - QUIET - start) * len(world.rovers)
    if result.equal_speeds:
        other, _ = make_world(result.seed, control_channel="separate", monitor=False)
        other.run(30, until=lambda: other.mission.current)
        start, joined = other.now, settle(other)
        result.deployed_separately = joined and joined - start


def lose(world, result, hubs, draw):
    first = draw.randrange(len(hubs))
    victims = {"two neighbours": hubs[max(first - 1, 0) :][:2], "two apart": hubs[first::2][:2]}
    for name in victims.get(result.event, [hubs[first]]):
        world.rovers[name].fault = "dead"
    start = world.now
    world.step()
    after_loss = Oracle(world, careful=True)
    if result.event == "restart":
        world.run(draw.uniform(0, 12))
        world.restart_planner()
    elif result.event == "one loss" and result.deployed and not world.stands:
        oracle, joined = Oracle(world, careful=False), settle(world)
        if joined:
            result.outage = joined - start
            result.least_outage = world.settings.pose_timeout + oracle.least_seconds(joined - start)
            return
    if not settle(world):
        result.was_mendable = after_loss.mends_within(1e6)


def follow(world, result, draw):
    """The target walks a straight line of up to 12 m at 0.3 m/s."""
    start, way, ground = world.ends["target"], None, world.ground
    while way is None or not (
        ground.sees(start, start + way, 0.5) and ground.is_free(start + way, 0.5)
    ):
        way = cmath.rect(draw.uniform(0, 12), draw.uniform(0, math.tau))
        way = way.real if world.settings.placement == "segment" else way
    since, before = world.now, world.cut_off
    for share in np.linspace(0, 1, round(abs(way) / 0.3 / STEP) + 1):
        at = start + share * way
        world.set_end("target", (at.real, at.imag))
        world.step()
    settle(world)
    result.following_cut_off = world.cut_off - before
    result.following_exposure = (world.now - QUIET - since) * len(world.rovers)


def settle(world, most=500.0):
    """Run until nothing more will happen. Returns since when the bridge stands, if it does."""
    end, busy_at, joined = world.now + most, world.now, None
    while world.now < end:
        world.step()
        joined = (joined or world.now) if world.stands else None
        if any(rover.order or rover.speed for rover in world.rovers.values()):
            busy_at = world.now
        if world.now - busy_at >= (QUIET if joined else 40):
            break
    return joined
