"""Seeded missions on cluttered maps, with poses that cannot be true among their faults."""

import cmath
import contextlib
import math
import random
from itertools import pairwise

import numpy as np
from cluttered_site import ClutteredSite
from mission_world import SILENT, STEP, Rover, World
from seeded_missions import EVENTS, RESERVE, OpenGround, any_chain, ends

from bridge_planner.errors import BadInput
from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Go, Order, Outcome, Report

POSE_EVENTS = ("outliers", "pose jumps", "odometry restarts", "end has no fix")

SPACING = 0.6
ROOM = 0.35
"""The oracle plans no link that passes nearer than this to an obstacle."""


class ClutteredWorld(World):
    """Robots find their own paths, and fail at the goals in `traps`.

    Attributes:
        checks_paths: A trip is refused if its path is too long, as with Nav2's ComputePathToPose.
        misled: The longest time for which the monitor said `connected` and the ends were not.
    """

    def __init__(self, ground: ClutteredSite, robots, checks_paths=False, **settings) -> None:
        self.ground, self.checks_paths = ground, checks_paths
        self.origins = {name: Pose(*at) for name, at in robots.items()}
        self.traps: list[complex] = []
        self.misled = self._honest_at = 0.0
        super().__init__(robots, site=ground.map, **settings)

    def step(self) -> None:
        for observer in self.observers():
            observer.fleet.set_origins(self.origins)
        for rover in self.rovers.values():
            if rover.order and self.is_trapped(rover.way[-1]) and self.is_trapped(rover.at):
                self._refuse(rover.order, Outcome.ABORTED)
        super().step()
        if self.verdict.state != "connected":
            self._honest_at = self.now
        elif round(self.now / STEP) % 5 == 0:
            if self.joins([r for r in self.rovers.values() if r.fault != "dead"]):
                self._honest_at = self.now
            self.misled = max(self.misled, self.now - self._honest_at)

    def deliver(self, order: Order) -> None:
        super().deliver(order)
        if isinstance(order, Go) and self.checks_paths:
            rover = self.rovers[order.robot]
            path = sum(abs(b - a) for a, b in pairwise([rover.at + rover.error, *rover.way]))
            if path > order.longest_path:
                self._refuse(order, Outcome.TOO_FAR, path)

    def way(self, go: Go) -> list[complex]:
        rover = self.rovers[go.robot]
        return self.ground.way(rover.at + rover.error, complex(*go.goal.position))

    def is_trapped(self, at, room: float = 0.0):
        return (np.abs(np.subtract.outer(at, self.traps)) < 1 + room).any(axis=-1)

    def joins(self, rovers: list[Rover]) -> bool:
        """Whether these robots connect the ends. A link may be off by the noise of one pose."""
        source, target = ends(self)
        radios = np.array([source, *(rover.at for rover in rovers), target])
        linked = np.abs(radios[:, None] - radios) <= self.settings.comm_radius + self.noise
        linked &= self.ground.sees(radios[:, None], radios, -self.noise - 1e-3)
        return bool(np.linalg.matrix_power(linked, len(radios))[0, -1])

    def _refuse(self, go: Go, outcome: Outcome, path: float = 0.0) -> None:
        self.rovers[go.robot].order = None
        self.mission.report(Report(go.robot, go.serial, outcome, path=path), self.now)


class ClutteredGround(OpenGround):
    events = (*EVENTS, *POSE_EVENTS * 2, "joystick", "bad place")

    def make_world(self, seed: int) -> ClutteredWorld:
        draw, ground = random.Random(seed), ClutteredSite(seed, 18, 11)
        source, target = (ground.free_spot(draw, xs) for xs in ((0, 3), (15, 18)))
        spots: list[complex] = []
        for _ in range(draw.randint(4, 6)):
            at = ground.free_spot(draw)
            while any(abs(at - other) < 1 for other in spots):
                at = ground.free_spot(draw)
            spots.append(at)
        robots = {f"r{n}": (at.real, at.imag) for n, at in enumerate(spots)}
        world = ClutteredWorld(
            ground,
            robots,
            checks_paths=draw.random() < 0.5,
            seed=seed,
            noise=draw.choice([0, 0.02, 0.05]),
            source=(source.real, source.imag),
            target=(target.real, target.imag),
            comm_radius=draw.uniform(7, 12),
            objective=draw.choice(["max_dist", "sum_dist"]),
            placement="plane",
            repair=draw.choice(["fewest_moves", "fewest_moves", "quickest"]),
            max_travel=draw.choice([None, draw.uniform(6, 12), draw.uniform(10, 20)]),
            total_travel=draw.choice([None, None, draw.uniform(15, 40)]),
            travel_limits={name: draw.uniform(2, 12) for name in robots if draw.random() < 0.15},
            pose_timeout=1,
            stall_timeout=5,
            retry_after=10,
        )
        for rover in world.rovers.values():
            rover.heading, rover.top_speed = draw.uniform(-math.pi, math.pi), draw.uniform(0.5, 1)
            rover.reports, rover.stops_short = draw.random() < 0.8, draw.choice([0.02, 0.24, 0.24])
        return world

    def strike(self, world: ClutteredWorld, name: str, event: str, draw: random.Random) -> None:
        rover = world.rovers[name]
        leap = cmath.rect(draw.choice([1.5, draw.uniform(2, 25)]), draw.uniform(0, math.tau))
        if event == "outliers":
            for _ in range(draw.randint(1, 3)):
                rover.outlier = leap
                world.run(draw.uniform(0.2, 2))
        elif event == "pose jumps":
            error, rover.error = rover.error, rover.error + leap
            world.run(draw.uniform(0.4, 2.4))
            rover.error = error
        elif event == "odometry restarts":
            self._reboot(world, name, draw.choice([0, draw.uniform(2, 10)]))
        elif event == "end has no fix":
            for observer in world.observers():
                observer.set_end("target", world.settings.target, world.now)
                with contextlib.suppress(BadInput):
                    observer.set_end("target", (0, 0), world.now)
        elif event == "bad place":
            world.traps.append(rover.way[-1] if rover.order else world.ground.free_spot(draw))
        elif event in ("pushed", "joystick"):
            # A robot that is lost and then carried off would pass for one that was localised anew.
            if not rover.error:
                self._carry(world, rover, draw, slowly=event == "joystick" and not rover.order)
        else:
            super().strike(world, name, event, draw)

    def stands(self, world: ClutteredWorld) -> bool:
        """It must truly hold, over robots that are heard, and the monitor must say so."""
        heard = [rover for rover in world.rovers.values() if rover.fault not in SILENT]
        return world.verdict.state == "connected" and world.joins(heard)

    def mendable(self, rovers: dict[str, Rover], world: ClutteredWorld) -> bool:
        """The oracle: every order of the robots, on a lattice of free spots or where they stand."""
        ground, settings, reserve = world.ground, world.settings, RESERVE + 3 * world.noise
        xs, ys = (np.arange(SPACING / 2, size, SPACING) for size in (ground.width, ground.height))
        lattice = np.add.outer(xs, 1j * ys).ravel()
        taken = np.abs(np.subtract.outer(lattice, [rover.at for rover in rovers.values()])) < 0.75
        free = ground.is_free(lattice, 0.55) & ~taken.any(axis=1) & ~world.is_trapped(lattice, 0.3)
        lattice = lattice[free]
        known = {n: r for n, r in rovers.items() if r.fault not in SILENT and not r.error}
        spots = np.append(lattice, [rover.at for rover in known.values()])
        costs = np.full((len(known), len(spots)), np.inf)
        for row, (name, rover) in enumerate(known.items()):
            costs[row, len(lattice) + row] = 0.0
            if not rover.fault:
                trips = ground.trips(rover.at, lattice) + reserve
                left = settings.limit(name) - rover.driven
                costs[row, : len(lattice)] = np.where(trips <= left, trips, np.inf)
        useful = np.isfinite(costs).any(axis=0)
        radios = np.append(spots[useful], ends(world))
        linked = np.abs(radios[:, None] - radios) <= settings.link_length
        a, b = np.nonzero(np.triu(linked))
        linked[a, b] = linked[b, a] = ground.sees(radios[a], radios[b], ROOM)
        return any_chain(costs[:, useful], linked, rovers, world)

    def misled(self, world: ClutteredWorld) -> float:
        return world.misled

    def _reboot(self, world: ClutteredWorld, name: str, silence: float) -> None:
        rover = world.rovers[name]
        if silence:
            fault, rover.fault, rover.order = rover.fault, "dead", None
            world.run(silence)
            rover.fault = fault
        rover.error = complex(*world.origins[name].position) - rover.at

    def _carry(self, world: ClutteredWorld, rover: Rover, draw: random.Random, slowly: bool):
        x, y = rover.position
        to = world.ground.free_spot(draw, (x - 4, x + 4), (y - 4, y + 4))
        speed, fault = draw.uniform(0.3, 1.0), rover.fault
        if fault not in SILENT:
            rover.fault = "stuck"  # the stick outranks any goal that comes meanwhile
        for corner in world.ground.way(rover.at, to) if slowly else ():
            start = rover.at
            for at in np.linspace(start, corner, math.ceil(abs(corner - start) / speed / STEP) + 1):
                rover.at = complex(at)
                world.step()
        rover.at, rover.fault = to, fault
        if rover.order:
            rover.way = world.way(rover.order)
