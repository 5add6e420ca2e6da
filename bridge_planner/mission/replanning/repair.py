"""Look for the chain that disturbs least; `_attempts` lists what a repair tries, in order."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra

from bridge_planner.geometry import TOLERANCE, Point, off_segment
from bridge_planner.mission.causes import Intent
from bridge_planner.mission.replanning.gaps import GapSearch
from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.mission.replanning.room import cramped
from bridge_planner.plan import Hub, Plan
from bridge_planner.radio.graph import distances, fewest_links
from bridge_planner.topology import SOURCE, TARGET, Topology, label

Line = tuple[Point, Point]

_MOST_RELAYS = 3
_MOST_SPARES = 30


class RepairSearch(GapSearch):
    """Most attempts keep some robots as anchors, and solve the gaps between them."""

    def __init__(self, request: PlanRequest, members: Sequence[Candidate]) -> None:
        super().__init__(request, members)
        self._whole = request.source, request.target
        self._fresh: Plan | None = None
        self._tried: set[tuple[str, ...]] = set()

    def run(self) -> Plan:
        """The first attempt that works with room for robots to stop short; else a cramped one."""
        for plan in self._attempts():
            if plan is not None and self._has_room(plan):
                return self._leaner(plan) or plan
            if plan is not None and self._works(plan) and not self._cramped:
                self._cramped = plan
                if not self._has_room(self._afresh()):
                    break  # no smaller change would find room either
        if tight := self._cramped:
            warnings = tight.warnings or tuple(cramped(self._request, tight))
            return dataclasses.replace(tight, warnings=warnings)
        if cut := self._request.kept_cut(self._afresh()):
            link = f"The link from {label(cut[0])} to {label(cut[1])}"
            return Plan(status="infeasible", reason=f"{link} is cut, and no other way was found.")
        return self._afresh()

    def between_hubs(self) -> Plan | None:
        plan = self._fill(self._hubs) if self._hubs else self._afresh()
        return plan if plan and self._works(plan) else None

    def _works(self, plan: Plan) -> bool:
        return plan.planned and not self._request.kept_cut(plan)

    def _has_room(self, plan: Plan) -> bool:
        return self._works(plan) and not cramped(self._request, plan)

    def _leaner(self, plan: Plan) -> Plan | None:
        """A repair with fewer hubs than one that would make the bridge grow, if there is any."""
        grows = 0 < len(self._request.topology.hubs) < len(plan.hubs) and plan.total_travel > 0
        if self._request.intent is not Intent.REPAIR or not grows:
            return None
        fresh = self._afresh()
        if not self._has_room(fresh) or len(fresh.hubs) >= len(plan.hubs):
            return None
        nearby = filter(self._has_room, filter(None, map(self._fill, self._widening())))
        return next((other for other in nearby if len(other.hubs) <= len(fresh.hubs)), fresh)

    def _attempts(self) -> Iterator[Plan | None]:
        intent, relays = self._request.intent, [m for m in self._members if m.relay and not m.hub]
        if intent is not Intent.FRESH:
            yield self._unchanged()
        if intent is not Intent.REPAIR:
            yield self._afresh()
            yield self._unchanged()
        else:
            yield self._fill(self._hubs)
            if len(self._gaps(self._hubs)) > 1:
                yield self._pinned()
            if relays:
                yield self._fill(self._best_anchors([*self._hubs, *relays]))
            yield from map(self._fill, self._widening())
            yield self._afresh()
        stuck = [m for m in self._members if m.relay and (m.fixed or not m.hub)]
        if intent is Intent.REPAIR:
            stuck += [m for m in self._members if self._out_of_reach(m)]
        if stuck:
            yield self._fill(self._best_anchors([*self._hubs, *(m for m in stuck if not m.hub)]))
            yield self._fill(self._best_anchors(stuck))
            # A radio that saves no hub may still bring a gap within somebody's reach.
            stuck.sort(key=lambda m: off_segment(m.position, *self._whole))
            for count in range(1, _MOST_RELAYS + 1):
                for some in combinations(stuck[:_MOST_RELAYS], count):
                    yield self._fill(sorted(some, key=self._along))
        if intent is Intent.REPAIR:
            spares = [m for m in self._members if not m.hub and (m.relay or not m.fixed)]
            spares.sort(key=lambda m: off_segment(m.position, *self._whole))
            yield self._fill(self._best_anchors([*self._hubs, *spares[:_MOST_SPARES]]))

    def _out_of_reach(self, member: Candidate) -> bool:
        """Whether a sound spare has too little battery to get to the segment at all."""
        spare = not (member.hub or member.relay or member.fixed)
        return spare and member.left < off_segment(member.position, *self._whole)

    def _along(self, member: Candidate) -> float:
        source, target = self._whole
        return math.dist(member.position, source) - math.dist(member.position, target)

    def _chain(self, hubs: Sequence[Hub]) -> Plan:
        (target,) = self._request.targets
        named = Topology.chain((hub.robot for hub in hubs), target) if target != TARGET else None
        return Plan(status="planned", hubs=tuple(hubs), network=named)

    def _between_ends(self, anchors: Sequence[Candidate]) -> list[Candidate]:
        return [self._ends[0], *anchors, self._ends[1]]

    def _gaps(self, anchors: Sequence[Candidate]) -> list[int]:
        """The numbers of the missing links; link n leads to anchor n."""
        links = pairwise(self._between_ends(anchors))
        return [number for number, link in enumerate(links) if not self._linked(*link)]

    def _unchanged(self) -> Plan | None:
        nodes = self._between_ends(self._hubs)
        lengths = distances([node.kept.position for node in nodes])
        near = lengths <= self._model.range + 2 * self._settings.push_distance
        paths = fewest_links(near, lengths, lambda i, j: self._linked(nodes[i], nodes[j]))
        if not paths or not self._hubs:
            return None
        return self._chain([nodes[index].kept for index in paths[0][1:-1]])

    def _widening(self) -> Iterator[list[Candidate]]:
        """The hubs that stay as ever more neighbours of each gap are set free."""
        gaps, width = self._gaps(self._hubs), 1
        while width < 2 * len(self._hubs):
            sides = [(1, 0), (0, 1), (1, 1)] if width == 1 else [(width, width)]
            for before, after in sides:
                yield [
                    hub
                    for index, hub in enumerate(self._hubs)
                    if hub.fixed or not any(gap - before <= index < gap + after for gap in gaps)
                ]
            width *= 2

    def _best_anchors(self, anchors: Sequence[Candidate]) -> list[Candidate]:
        """Those anchors, in order, that leave the fewest hubs to be sent."""
        nodes = self._between_ends(anchors)
        lengths = distances([node.kept.position for node in nodes])
        missing = np.maximum(np.ceil(lengths / self._settings.link_length - 1e-9) - 1, 1)
        near = np.triu(lengths <= self._model.range + 2 * self._settings.push_distance)
        for i, j in np.argwhere(near).tolist():
            if self._linked(nodes[i], nodes[j]):
                missing[i, j] = missing[j, i] = 0
        costs = missing * len(nodes) + 1 + lengths / (lengths.max() + 1) / len(nodes)
        _, parents = dijkstra(costs, indices=len(nodes) - 1, return_predecessors=True)
        path = [parents[0]]
        while path[-1] != len(nodes) - 1:
            path.append(parents[path[-1]])
        return [nodes[index] for index in path[:-1]]

    def _fill(self, anchors: Sequence[Candidate]) -> Plan | None:
        """Keep the anchors, and bridge each gap between them with the other robots."""
        names = tuple(anchor.name for anchor in anchors)
        if not anchors or names in self._tried:
            return None
        self._tried.add(names)
        gaps = self._gaps(anchors)
        plan = self._fill_in_turn(anchors, gaps)
        # The first gap may have taken the only robot that can reach the last.
        return plan or (self._fill_in_turn(anchors, gaps[::-1]) if len(gaps) > 1 else None)

    def _fill_in_turn(self, anchors: Sequence[Candidate], gaps: Sequence[int]) -> Plan | None:
        chain = [member.kept for member in self._between_ends(anchors)]
        sides = [self._place(member) for member in self._between_ends(anchors)]
        placed, parts = chain[1:-1], {}
        for gap in gaps:
            used = {hub.robot for hub in placed}
            free = [member for member in self._members if member.name not in used]
            part = self._close((sides[gap], sides[gap + 1]), free, placed)
            if part is None:
                return None
            parts[gap] = part.hubs
            placed += part.hubs
        hubs = [hub for gap, side in enumerate(chain[1:]) for hub in (*parts.get(gap, ()), side)]
        return self._chain(hubs[:-1])

    def _close(self, gap: Line, free: Sequence[Candidate], placed: Sequence[Hub]) -> Plan | None:
        """Hubs for one gap: on the segment if they can be, and else straight across the gap."""
        for line in dict.fromkeys([self._on_segment(gap), gap]):
            part = self._solve(free, placed, _named(line), _named(gap))
            chain = (gap[0], *(hub.position for hub in part.hubs), gap[1])
            whole = line == gap or all(self._spans(a, b) for a, b in pairwise(chain))
            if part.planned and whole and all(map(self._near_segment, part.hubs)):
                return part
        return None

    def _on_segment(self, gap: Line) -> Line:
        """Two points of the segment that reach as far along it as the two sides of a gap do."""
        start, length = complex(*self._request.source), self._settings.link_length
        line = complex(*self._request.target) - start
        if self._settings.placement == "plane" or abs(line) < TOLERANCE:
            return gap
        unit = line / abs(line)
        a, b = ((complex(*side) - start) / unit for side in gap)
        if not TOLERANCE < max(abs(a.imag), abs(b.imag)) < length:
            return gap
        a = start + unit * (a.real + math.sqrt(length**2 - a.imag**2) - length)
        b = start + unit * (b.real - math.sqrt(length**2 - b.imag**2) + length)
        return (a.real, a.imag), (b.real, b.imag)

    def _near_segment(self, hub: Hub) -> bool:
        off = off_segment(hub.position, self._request.source, self._request.target)
        return self._settings.placement == "plane" or off <= self._settings.push_distance

    def _pinned(self) -> Plan:
        """All gaps at once, for when the first took a robot that only it could spare."""
        members = [
            dataclasses.replace(m, left=0.0) if m.hub and not m.driving else m
            for m in self._members
        ]
        plan = self._solve(members, (), self._request.terminals)
        return dataclasses.replace(plan, optimal=False, lower_bound=None)

    def _afresh(self) -> Plan:
        """The whole problem. Its reason is the one to give if nothing works."""
        self._fresh = self._fresh or self._solve(self._members, (), self._request.terminals)
        return self._fresh


def _named(line: Line) -> dict[str, Point]:
    return {SOURCE: line[0], TARGET: line[1]}
