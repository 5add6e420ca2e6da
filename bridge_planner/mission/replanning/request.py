"""What a plan is wanted for, frozen, so that it can cross to another process."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.keepout import clear_of_keepout, floor_round
from bridge_planner.maps.lines import Flags, Floats
from bridge_planner.maps.routes import Roads, find_route
from bridge_planner.mission.causes import Intent
from bridge_planner.mission.replanning.clearance import LEAST_MOVE, STILL
from bridge_planner.mission.replanning.link_evidence import LinkEvidence
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.plan import Hub, Plan
from bridge_planner.radio.model import Radio
from bridge_planner.topology import SOURCE, Pair, Topology


@dataclass(frozen=True)
class Candidate:
    """A live or unreachable robot; or a terminal, which has no name here.

    Attributes:
        left: How far it may still drive.
        hub: Its present task, with the travel that is still ahead.
        fixed: It must not be sent anywhere.
        relay: It drove or failed for this request, so its radio may serve where it stands.
        doubtful: It has failed before, so a repair tries to do without it.
        spent: What counts against its limit already.
        unreachable: It takes no order now, and `position` is where it is believed to stop.
        detour: How much longer than planned its navigator would make a trip. It is in `spent`.
        exhausted: It is fixed only because it was stopped at a travel limit.
    """

    name: str
    position: Point
    blur: float = 0.0
    left: float = math.inf
    hub: Hub | None = None
    fixed: bool = False
    relay: bool = False
    doubtful: bool = False
    spent: float = 0.0
    detour: float = 0.0
    exhausted: bool = False
    unreachable: bool = False

    @property
    def driving(self) -> bool:
        return self.hub is not None and self.hub.travel > 0

    @property
    def kept(self) -> Hub:
        """This robot in a plan that gives it no new order."""
        return self.hub or Hub(self.name, self.position, 0.0)

    @property
    def radio(self) -> Radio:
        """Where its radio will be if it gets no new order."""
        return Radio(self.name, self.kept.position if self.driving else self.position, self.blur)


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanRequest:
    """The fleet and the site at one moment.

    Attributes:
        topology: That of the last plan that was carried out. Some of its hubs may have left it.
        members: The present hubs come first, in that plan's order.
        avoided: Bad places. A plan treats them as `parked`, unless that leaves no bridge.
        cut: Links that do not hold where their radios stand now, whatever the link model says.
        overrides: The settings that a service call changes; None if the planner itself asks.
        execute: That call is no dry run.
        first: The planner has made no plan yet, and knows of no earlier planner's.
    """

    intent: Intent
    settings: MissionSettings
    terminals: Mapping[str, Point]
    topology: Topology
    map: SiteMap | None
    members: tuple[Candidate, ...]
    parked: tuple[Point, ...]
    total_left: float
    avoided: tuple[Point, ...] = ()
    cut: frozenset[Pair] = frozenset()
    overrides: Mapping[str, Any] | None = None
    execute: bool = False
    first: bool = False
    keepout: SiteMap | None = None
    links: LinkEvidence = field(default_factory=LinkEvidence)

    @property
    def asked(self) -> bool:
        return self.overrides is not None

    @property
    def source(self) -> Point:
        return self.terminals[SOURCE]

    @property
    def targets(self) -> tuple[str, ...]:
        return tuple(name for name in self.terminals if name != SOURCE)

    @property
    def target(self) -> Point:
        """The far end of a chain."""
        return self.terminals[self.targets[0]]

    @cached_property
    def ground(self) -> SiteMap | None:
        """What robots drive on; None if nothing but other robots is in their way."""
        if self.map or self.keepout is None:
            return self.map
        points = [*self.terminals.values(), *(member.position for member in self.members)]
        return floor_round(self.keepout, points, self.settings.robot_radius)

    def roads(self) -> Roads:
        assert self.ground
        parked = self.ground.to_local(self.parked)
        return Roads(self.ground, self.settings.robot_radius, parked, self.keepout)

    def has_room(self, points: Floats) -> Flags:
        """Whether a robot fits at each row of (x, y), as far as walls and keepout zones go."""
        radius = self.settings.robot_radius
        if self.map is None:
            return clear_of_keepout(self.keepout, points, radius)
        roads = Roads(self.map, radius, self.map.to_local([]), self.keepout)
        local = self.map.to_local(points)
        return roads.open(local) & (roads.floor.clearance(local) >= radius)

    def route(
        self, start: Point, goal: Point, parked: Sequence[Point] | None = None
    ) -> tuple[Point, ...] | None:
        """As for Hub.route: empty on open ground. None if there is no way."""
        if self.ground is None:
            return ()
        avoid = self.parked if parked is None else parked
        return find_route(self.ground, start, goal, self.settings.robot_radius, avoid, self.keepout)

    def sent(self, plan: Plan) -> list[Hub]:
        """The hubs to which a plan gives a new trip."""
        kept = {member.hub for member in self.members}
        return [hub for hub in plan.hubs if hub.travel > STILL and hub not in kept]

    def lack(self, plan: Plan) -> str:
        """What a plan gives less of than is asked for, in words; empty if nothing."""
        lacks = []
        if unserved := self.unserved(plan):
            lacks.append(f"Not served: {', '.join(unserved)}.")
        if self.settings.redundancy and any(plan.topology.single_points().values()):
            hubs = plan.topology.hubs
            spare = any(not m.fixed and m.name not in hubs for m in self.members)
            why = "no second way was found for the spare robots" if spare else "no robot is spare"
            lacks.append(f"This is a plain bridge, without redundancy: {why}.")
        return " ".join(lacks)

    def unserved(self, plan: Plan) -> list[str]:
        served = plan.topology.targets if plan.planned else ()
        return [name for name in self.targets if name not in served]

    def kept_cut(self, plan: Plan) -> Pair | None:
        """A link of `cut` that a plan relies on without moving either of its radios."""
        moving = {hub.robot for hub in plan.hubs if hub.travel > LEAST_MOVE}
        cut = (k for k in plan.links if k in self.cut or k[::-1] in self.cut)
        return next((link for link in cut if moving.isdisjoint(link)), None)
