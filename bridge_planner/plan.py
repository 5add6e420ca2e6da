"""What is answered."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from bridge_planner.geometry import Point
from bridge_planner.topology import Pair, Topology

Status = Literal["planned", "infeasible", "timeout", "cancelled", "internal_error"]


@dataclass(frozen=True, slots=True)
class Hub:
    """A robot, where it is to stand, and how far it drives to get there.

    On a map, `route` runs from the robot to `position` and is `travel` long. Without one it is
    empty, and the way is straight.
    """

    robot: str
    position: Point
    travel: float
    route: tuple[Point, ...] = ()


@dataclass(frozen=True, slots=True)
class PredictedSignal:
    """A link's median signal in dBm, its margin over min_signal in dB, and the walls it passes."""

    from_name: str
    to_name: str
    signal: float
    margin: float
    walls: int


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A bridge, or the reason why there is none.

    Attributes:
        status: "timeout" means that no plan was found in time; one may still exist. Only the
            nodes give "cancelled", for a solve that a stop or a newer request overtook, and
            "internal_error", for a solver that crashed.
        hubs: From source to target, one branch after another, in the problem's own frame.
        reason: Why there is no plan, in a sentence.
        optimal: True only when the hub count and the objective's travel are proved least.
        lower_bound: Proved, on the objective's travel with this many hubs.
        needed: When infeasible, the objective's smallest limit that works; None if none does.
        warnings: What a user should know about a plan, such as a limit that the paper's method
            passes.
        solve_seconds: The whole solve, with its check.
        network: The links, where they are not just the chain through `hubs`.
        signals: With radio path_loss, one for each of `links`.
        hubs_lower_bound: With several targets or redundancy: proved, on the number of hubs.
        partial: When only some of several targets can be served, the plan for those.
    """

    status: Status
    hubs: tuple[Hub, ...] = ()
    reason: str = ""
    optimal: bool = False
    lower_bound: float | None = None
    needed: float | None = None
    warnings: tuple[str, ...] = ()
    solve_seconds: float = 0.0
    network: Topology | None = None
    signals: tuple[PredictedSignal, ...] = ()
    hubs_lower_bound: int | None = None
    partial: "Plan | None" = None

    @property
    def topology(self) -> Topology:
        if self.network or not self.planned:
            return self.network or Topology()
        return Topology.chain(hub.robot for hub in self.hubs)

    @property
    def links(self) -> tuple[Pair, ...]:
        """Pairs of names: of hubs, "source", and "target" or a named target."""
        return self.topology.links

    def lines(self, terminals: Mapping[str, Point]) -> list[tuple[Point, Point]]:
        """Where each of `links` begins and ends, given the terminals with the source first."""
        if self.network or not self.planned:
            places = {hub.robot: hub.position for hub in self.hubs} | dict(terminals)
            return [(places[a], places[b]) for a, b in self.links]
        # A chain goes by its order, since a scenario may call one of its robots "source".
        source, target = terminals.values()
        return list(pairwise([source, *(hub.position for hub in self.hubs), target]))

    @property
    def planned(self) -> bool:
        return self.status == "planned"

    @property
    def longest_travel(self) -> float:
        return max((hub.travel for hub in self.hubs), default=0.0)

    @property
    def total_travel(self) -> float:
        return math.fsum(hub.travel for hub in self.hubs)
