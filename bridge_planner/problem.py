"""What is asked. A Problem is checked when it is made, so solvers never check it again."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from bridge_planner.declare import check_distinct, check_point, declarations, refusal, setting
from bridge_planner.errors import BadInput
from bridge_planner.geodesy import MAX_DISTANCE, Datum
from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.settings import Settings
from bridge_planner.topology import SOURCE, TARGET

MAX_ROBOTS = 1_000_000
MAX_TARGETS = 32

_LIMIT = declarations(Settings)["max_travel"]


@dataclass(frozen=True, slots=True)
class Robot:
    """A robot that may become a hub. Its own limit holds as well as the problem's."""

    name: str
    position: Point
    max_travel: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise refusal("a robot's name", self.name, "text that is not empty")
        try:
            position = check_point("position", self.position)
            limit = _LIMIT.check("max_travel", self.max_travel)
        except BadInput as error:
            raise BadInput(f"robot {reprlib.repr(self.name)}: {error}") from None
        object.__setattr__(self, "position", position)
        object.__setattr__(self, "max_travel", None if limit == math.inf else limit)


@dataclass(frozen=True, kw_only=True)
class Problem(Settings):
    """A source, one target or several, a fleet and the settings.

    `targets` gives positions by name, in place of `target`. That is then None, which no solver of
    a single chain ever sees.

    `parked` holds the positions of robots that cannot be used but are in the way, such as dead
    ones. On a map, hubs keep clear of them.

    `keepout` is a Nav2 keepout mask. Hubs and routes stay out of its zones, but links cross them.
    """

    source: Point = setting("point", MISSING, "One end of the bridge.", unit="m")
    target: Point = setting("point", None, "The other end of the bridge.", unit="m")
    targets: Mapping[str, Point] = field(default_factory=dict, hash=False)
    datum: Datum | None = setting(
        "datum",
        None,
        "Where the frame's origin is on the Earth, and the heading of its x axis (0 is east).",
    )
    robots: Sequence[Robot] = field(repr=False)
    map: SiteMap | None = field(default=None, repr=False)
    parked: Sequence[Point] = field(default=(), repr=False)
    keepout: SiteMap | None = field(default=None, repr=False)
    stop_within: float = setting(
        "number",
        0.0,
        "On a map, add hubs if need be so that links hold with robots this far from their goals.",
        unit="m",
        at_least=0,
        at_most=10,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        robots = tuple(self.robots) if isinstance(self.robots, Iterable) else (self.robots,)
        check_fleet_size(len(robots))
        for robot in robots:
            if not isinstance(robot, Robot):
                raise refusal("an entry of robots", robot, "a Robot(name, position)")
        check_distinct("robots", (robot.name for robot in robots))
        for name, grid in (("map", self.map), ("keepout", self.keepout)):
            if not isinstance(grid, SiteMap | None):
                raise refusal(name, grid, "a SiteMap, such as load_map returns")
            if grid is not None and self.method == "paper":
                raise BadInput(f"method paper knows no obstacles; use method exact with a {name}")
        if self.datum and math.hypot(*self.source) > MAX_DISTANCE:
            raise refusal("source", self.source, f"within {MAX_DISTANCE / 1000:,.0f} km of datum")
        object.__setattr__(self, "robots", robots)
        object.__setattr__(self, "parked", tuple(check_point("parked", at) for at in self.parked))
        object.__setattr__(self, "targets", check_targets(self.targets))
        self._check_terminals()

    def _check_terminals(self) -> None:
        if self.target and self.targets:
            raise BadInput("target and targets are both given; keep one")
        if not (self.target or self.targets):
            raise BadInput("target must be given, or else targets")
        self.check_serves(len(self.targets))
        if self.targets or self.redundancy:
            terminals = self.terminals
            for robot in self.robots:
                if robot.name in terminals:
                    raise refusal("a robot's name", robot.name, "other than the name of an end")

    @property
    def terminals(self) -> dict[str, Point]:
        """The source and then the targets, by the names that a plan's links use."""
        return {SOURCE: self.source, **(self.targets or {TARGET: self.target})}

    @property
    def twin_gap(self) -> float:
        """With redundancy on open ground, the least distance between two hubs."""
        return min(max(2 * self.robot_radius, self.link_length / 1000), self.link_length / 2)

    @property
    def span(self) -> float:
        """The distance between the ends: the paper's L."""
        return math.dist(self.source, self.target)

    @cached_property
    def positions(self) -> NDArray[np.float64]:
        """The robots' positions, one row each. Read-only."""
        coordinates = chain.from_iterable([robot.position for robot in self.robots])
        positions = np.fromiter(coordinates, float, 2 * len(self.robots)).reshape(-1, 2)
        positions.flags.writeable = False
        return positions

    @cached_property
    def own_limits(self) -> NDArray[np.float64]:
        """Each robot's own limit, infinite where it has none. Read-only."""
        limits = np.array(
            [math.inf if robot.max_travel is None else robot.max_travel for robot in self.robots]
        )
        limits.flags.writeable = False
        return limits

    @property
    def limits(self) -> NDArray[np.float64]:
        """The most that each robot may drive, under its own limit and max_travel."""
        return np.minimum(self.own_limits, math.inf if self.max_travel is None else self.max_travel)


def check_fleet_size(count: int) -> None:
    if count > MAX_ROBOTS:
        raise BadInput(f"there are more than {MAX_ROBOTS:,} robots, which is the limit")


def check_target_count(count: int) -> None:
    if count > MAX_TARGETS:
        raise BadInput(f"there are {count:,} targets, but the limit is {MAX_TARGETS}")


def check_targets(targets: object) -> dict[str, Point]:
    """Named targets in their canonical type, or BadInput."""
    if not isinstance(targets, Mapping):
        raise refusal("targets", targets, "names with positions, as {name: [x, y]}")
    check_target_count(len(targets))
    for name in targets:
        if not isinstance(name, str) or not name.strip() or name == SOURCE:
            raise refusal("a target's name", name, "text that is not empty, and not source")
    return {str(name): check_point(f"targets.{name}", at) for name, at in targets.items()}
