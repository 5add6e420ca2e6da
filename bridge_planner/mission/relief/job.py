"""The plan that replaces one hub while every other hub, and the leaving one, stays where it is."""

import dataclasses
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bridge_planner.geometry import Point, off_segment
from bridge_planner.mission.replanning.clearance import STILL, clearance
from bridge_planner.mission.replanning.covered_routes import keep_in_contact
from bridge_planner.mission.replanning.job import Job
from bridge_planner.mission.replanning.request import Candidate
from bridge_planner.plan import Hub, Plan
from bridge_planner.radio.model import LinkModel
from bridge_planner.radio.signals import with_signals
from bridge_planner.topology import Topology

_RINGS = np.array([1.01, 1.25, 1.5, 2, 3])
_BEARINGS = np.exp(2j * np.pi * np.arange(24) / 24)
_LEAST_RING = 0.3
_MOST_SPOTS = 3
_MOST_SPARES = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class ReliefJob(Job):
    """A spare takes over the links of `leaver` from a spot beside it.

    That suits any topology, and favours the spot with the shortest links, so that the bridge does
    not creep towards the spares over many reliefs. Where there is no such spot, as in a doorway, a
    repair is tried in which no hub may move.

    Attributes:
        weak: Spares that would soon need relief themselves, and so are chosen last.
    """

    leaver: str
    weak: frozenset[str] = frozenset()

    def run(self) -> Plan:
        started = time.perf_counter()
        spares = [m for m in self.members if not (m.hub or m.fixed)]
        plan = self._stand_in(spares) or self._repair()
        if plan is None:
            reason = (
                "no spare can reach a place that keeps its links" if spares else "no robot is spare"
            )
            return Plan(status="infeasible", reason=reason)
        if self.settings.over_bridge:
            plan = keep_in_contact(self, plan)
        plan = with_signals(plan, LinkModel(self.settings, self.map), self.terminals)
        return dataclasses.replace(plan, solve_seconds=time.perf_counter() - started)

    @property
    def _hubs(self) -> dict[str, Candidate]:
        return {member.name: member for member in self.members if member.hub}

    @property
    def _links(self) -> Topology:
        return self.topology.without(set(self.topology.hubs) - self._hubs.keys())

    def _stand_in(self, spares: Sequence[Candidate]) -> Plan | None:
        for spot in self._spots()[:_MOST_SPOTS] if spares else ():
            if trips := list(self._trips(spares, spot)):
                new = min(trips)[-1]
                hubs = tuple(new if n == self.leaver else m.kept for n, m in self._hubs.items())
                rename = {self.leaver: new.robot}
                links = tuple((rename.get(a, a), rename.get(b, b)) for a, b in self._links.links)
                plan = Plan(status="planned", hubs=hubs)
                if plan.links == links:
                    return plan
                return dataclasses.replace(plan, network=Topology(links, self.topology.targets))
        return None

    def _spots(self) -> list[Point]:
        """Where a robot that stops a little off still has all of the leaver's links, best first."""
        settings, hubs = self.settings, self._hubs
        room, model = clearance(settings), LinkModel(settings, self.map)
        centre = complex(*hubs[self.leaver].radio.position)
        spots = (centre + max(room, _LEAST_RING) * _RINGS[:, None] * _BEARINGS).ravel()
        for at in (
            *self.parked,
            *self.avoided,
            *(member.radio.position for member in self.members),
        ):
            spots = spots[abs(spots - complex(*at)) >= room]
        names = self._links.neighbors(self.leaver)
        peers = np.array(
            [complex(*(self.terminals.get(n) or hubs[n].radio.position)) for n in names]
        )
        drives = np.array([name in hubs and hubs[name].driving for name in names])
        spots = spots[self.has_room(_rows(spots))]
        for error in (settings.link_margin / 2, settings.link_margin / 4):
            starts, ends, allowance = np.broadcast_arrays(
                spots[:, None, None] + error * _BEARINGS[::3, None], peers, -error * drives
            )
            holds = model.holds(_rows(starts), _rows(ends), allowance.ravel())
            good = spots[holds.reshape(starts.shape).all(axis=(1, 2))]
            if points := [(spot.real, spot.imag) for spot in good.tolist()]:
                return sorted(points, key=lambda point: self._cost(point, peers))
        return []

    def _cost(self, spot: Point, peers: np.ndarray) -> float:
        longest = float(abs(peers - complex(*spot)).max())
        on_line = self.settings.placement == "segment" and len(self.targets) == 1
        return longest + (off_segment(spot, self.source, self.target) if on_line else 0.0)

    def _trips(self, spares: Sequence[Candidate], spot: Point) -> Iterator[tuple[tuple, Hub]]:
        """The best few spares that can get to a spot, each behind its rank."""

        def rank(spare: Candidate, travel: float) -> tuple:
            return (spare.doubtful, spare.name in self.weak, travel, spare.name)

        left = self.total_left - math.fsum(hub.kept.travel for hub in self._hubs.values())
        near = [m for m in spares if math.dist(m.position, spot) <= min(m.left, left)]
        near.sort(key=lambda m: rank(m, math.dist(m.position, spot)))
        for spare in near[:_MOST_SPARES]:
            if (route := self.route(spare.position, spot)) is not None:
                way = route or (spare.position, spot)
                travel = math.fsum(map(math.dist, way, way[1:]))
                if travel <= min(spare.left, left):
                    yield rank(spare, travel), Hub(spare.name, spot, travel, route)

    def _repair(self) -> Plan | None:
        """Any number of spares, or none, close the leaver's gap."""
        hubs = self._hubs
        leaver = hubs.pop(self.leaver)
        # Other robots that are off duty must not come back as relays.
        members = tuple(
            dataclasses.replace(m, fixed=True) if m.hub else m
            for m in self.members
            if m is not leaver and (m.hub or not m.fixed)
        )
        others = [m.position for m in self.members if m is leaver or (m.fixed and not m.hub)]
        plan = Job.run(dataclasses.replace(self, members=members, parked=(*self.parked, *others)))
        places = {hub.robot: hub.position for hub in plan.hubs}
        stay = all(
            math.dist(places[name], hubs[name].kept.position) <= STILL
            for name in places.keys() & hubs.keys()
        )
        before = Plan(status="planned", network=self._links)
        as_good = not self.lack(plan) or (
            bool(self.lack(before)) and {*self._links.targets} <= {*plan.topology.targets}
        )
        if not (plan.planned and stay and as_good):
            return None
        return Plan(status="planned", hubs=plan.hubs, network=plan.network, warnings=plan.warnings)


def _rows(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points.real.ravel(), points.imag.ravel()])
