"""Seeded missions with random faults, and an oracle that judges them by true positions."""

import copy
import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from mission_world import FAULTS, SILENT, Rover, World

from bridge_planner.mission.orders import Go

EVENTS = (*FAULTS, "pushed", "planner restarts", "monitor restarts")
RESERVE = 0.5
"""Metres of each battery that the oracle does not count on, besides three times the noise."""

SPACING = 0.1


@dataclass(frozen=True)
class Result:
    seed: int
    events: tuple[str, ...]
    stands: bool
    mendable: bool
    was_mendable: bool
    overrun: float
    delays: tuple[float, ...]
    misled: float = math.nan


def make_world(seed: int) -> World:
    draw = random.Random(seed)
    span = draw.uniform(15, 48)
    count = min(9, math.ceil(span / 9.4) - 1 + draw.randint(1, 5))
    robots = {f"r{n}": (draw.uniform(0, span), draw.uniform(-7, 7)) for n in range(count)}
    world = World(
        robots,
        seed=seed,
        noise=draw.choice([0, 0, 0.02, 0.1, 0.3]),
        monitor=draw.random() < 0.8,
        source=(0, 0),
        target=(span, 0),
        objective=draw.choice(["max_dist", "sum_dist"]),
        placement=draw.choice(["segment", "segment", "segment", "plane"]),
        max_travel=draw.choice([None, draw.uniform(6, 12), draw.uniform(10, 25)]),
        total_travel=draw.choice([None, None, draw.uniform(0.6, 1.5) * span]),
        travel_limits={name: draw.uniform(2, 12) for name in robots if draw.random() < 0.15},
        pose_timeout=1,
        stall_timeout=5,
        retry_after=10,
    )
    for rover in world.rovers.values():
        rover.heading, rover.top_speed = draw.uniform(-math.pi, math.pi), draw.uniform(0.5, 1.0)
        rover.reports, rover.stops_short = draw.random() < 0.8, draw.choice([0.02, 0.24])
    return world


class OpenGround:
    """A kind of mission: its worlds, its events and its judges. Other kinds override these."""

    events: tuple[str, ...] = EVENTS

    def __init__(self) -> None:
        self.delays: list[float] = []

    def make_world(self, seed: int) -> World:
        return make_world(seed)

    def strike(self, world: World, name: str, event: str, draw: random.Random) -> None:
        rover = world.rovers[name]
        if event == "pushed":
            rover.at += complex(draw.uniform(-4, 4), draw.uniform(-4, 4))
        elif event == "monitor restarts":
            world.restart_monitor()
        elif event == "planner restarts":
            # With no monitor to hand it back, the spent travel would be forgotten.
            if world.monitor:
                world.restart_planner()
        else:
            rover.fault = event
            if event in SILENT and name in planned_hubs(world):
                self.delays += time_repair(world, name)
            if event != "dead" and draw.random() < 0.4:
                world.run(draw.uniform(0.5, 20))
                rover.fault = ""

    def stands(self, world: World) -> bool:
        return stands(world)

    def mendable(self, rovers: dict[str, Rover], world: World) -> bool:
        return mendable(rovers, world)

    def misled(self, world: World) -> float:
        """The longest time for which the monitor was wrongly `connected`; NaN if not watched."""
        return math.nan


def fly(seed: int, kind: type[OpenGround] = OpenGround) -> Result:
    ground, draw, events = kind(), random.Random(-1 - seed), []
    world = ground.make_world(seed)
    for _ in range(draw.randint(1, 4)):
        world.run(draw.choice([0, draw.uniform(1, 8), draw.uniform(8, 25)]))
        hubs = planned_hubs(world) if world.mission.current and draw.random() < 0.8 else []
        name, event = draw.choice(hubs or list(world.rovers)), draw.choice(ground.events)
        events.append(event)
        ground.strike(world, name, event, draw)
    after_faults = copy.deepcopy(world.rovers)
    for _ in range(2):  # the planner tries again when halted robots have come to rest
        world.run(15)
        # Time enough for a robot that has failed many times to get its next chance.
        world.run(400, until=lambda: is_over(world, ground.stands))
        if standing := ground.stands(world):
            break
    return Result(
        seed,
        tuple(events),
        standing,
        standing or ground.mendable(world.rovers, world),
        standing or ground.mendable(after_faults, world),
        overrun(world),
        tuple(ground.delays),
        ground.misled(world),
    )


def planned_hubs(world: World) -> list[str]:
    return [hub.robot for hub in world.mission.current.plan.hubs] if world.mission.current else []


def time_repair(world: World, name: str) -> list[float]:
    """The CPU time of the step in which a loss became known, if new goals came of it."""
    while world.mission.fleet.is_live(name):
        before, started = len(world.orders), time.process_time()
        world.step()
        if not world.mission.fleet.is_live(name):
            sent = any(isinstance(order, Go) for order in world.orders[before:])
            return [time.process_time() - started] if sent else []
    return []


def stands(world: World) -> bool:
    """Whether the true positions of the robots that are heard connect the ends.

    A link may be too long by a third of the noise, which no measurement could tell.
    """
    radius = world.settings.comm_radius + world.noise / 3
    source, target = ends(world)
    radios = [rover.at for rover in world.rovers.values() if rover.fault not in SILENT]
    reached, unreached = [source], [*radios, target]
    for at in reached:
        reached += [other for other in unreached if abs(other - at) <= radius]
        unreached = [other for other in unreached if other not in reached]
    return target in reached


def is_over(world: World, stands: Callable[[World], bool] = stands) -> bool:
    states = {state.state for state in world.mission.states()}
    if "driving" in states or any(rover.speed for rover in world.rovers.values()):
        return False
    resting = [
        state.name for state in world.mission.states() if state.state in ("faulty", "manual")
    ]
    if any(not world.rovers[name].fault for name in resting):
        return stands(world)
    return stands(world) or world.mission.activity.startswith("no plan")


def mendable(rovers: dict[str, Rover], world: World) -> bool:
    """The oracle: try every order of every subset of the robots. It uses none of the solvers.

    A sound robot may drive to any spot of a lattice on the segment that is within its true
    battery and clear of broken robots. Any robot that is heard may serve where it is, but a first
    plan with placement segment can use only those on the segment.
    """
    settings, reserve = world.settings, RESERVE + 3 * world.noise
    source, target = ends(world)
    lattice = np.linspace(source, target, math.ceil(abs(target - source) / SPACING) + 1)
    for rover in rovers.values():
        if rover.fault:
            lattice = lattice[np.abs(lattice - rover.at) >= 2 * settings.robot_radius + 0.2]
    heard = {name: rover for name, rover in rovers.items() if rover.fault not in SILENT}
    spots = np.append(lattice, [rover.at for rover in heard.values()])
    costs = np.full((len(heard), len(spots)), np.inf)
    for row, (name, rover) in enumerate(heard.items()):
        if not rover.fault:
            trips = np.abs(lattice - rover.at)
            left = settings.limit(name) - rover.driven - reserve
            costs[row, : len(lattice)] = np.where(trips <= left, trips + reserve, np.inf)
        if world.orders or abs(rover.at.imag) <= 0.3 or settings.placement == "plane":
            costs[row, len(lattice) + row] = 0.0
    radios = np.append(spots, [source, target])
    return any_chain(costs, np.abs(radios[:, None] - radios) <= settings.link_length, rovers, world)


def any_chain(
    costs: np.ndarray, linked: np.ndarray, rovers: dict[str, Rover], world: World
) -> bool:
    """`costs` is each robot's travel to each spot. `linked` is for the spots and then the ends."""
    settings, spent = world.settings, sum(rover.driven for rover in rovers.values())
    total = 1e9 if settings.total_travel is None else max(0.0, settings.total_travel - spent)
    first, last, linked = linked[-2, :-2], linked[-1, :-2], linked[:-2, :-2]
    # For each set of robots: the least travel with which their chain reaches each spot.
    level = {0: np.where(first, 0.0, np.inf)}
    while level:
        ending: dict[int, np.ndarray] = {}
        for used, reach in level.items():
            for row in (row for row in range(len(costs)) if not used >> row & 1):
                more = used | 1 << row
                ending[more] = np.minimum(ending.get(more, np.inf), reach + costs[row])
        level = {}
        for used, travel in ending.items():
            within = travel <= total
            if (within & last).any():
                return True
            if within.any():
                level[used] = np.where(linked[within], travel[within, None], np.inf).min(axis=0)
    return False


def overrun(world: World) -> float:
    """By how many metres a true path has passed a limit; negative if none has."""
    settings, rovers = world.settings, world.rovers
    over = [rover.driven - settings.limit(name) for name, rover in rovers.items()]
    if settings.total_travel is not None:
        over.append(sum(rover.driven for rover in rovers.values()) - settings.total_travel)
    return max(over)


def ends(world: World) -> tuple[complex, complex]:
    source, target = world.mission.source, world.mission.target
    assert source and target
    return complex(*source), complex(*target)
