"""Look for the tree, or the redundant bridge, that disturbs least.

Hubs that still join a target to the source stay where they are, so the other targets notice
nothing. Gaps are closed first between all hubs that are left, and then with the idle ones set free.
Only a target that can be served in no other way has the whole network planned afresh.
"""

import dataclasses
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import product

from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point
from bridge_planner.mission.causes import Intent
from bridge_planner.mission.replanning.draft import Draft
from bridge_planner.mission.replanning.gaps import GapSearch
from bridge_planner.mission.replanning.repair import RepairSearch
from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.mission.replanning.room import cramped, has_room, shortfall
from bridge_planner.plan import Hub, Plan
from bridge_planner.solvers.network.shortfall import CAN_SERVE
from bridge_planner.topology import SOURCE, Pair, Topology, label

Gap = tuple[str, tuple[str, ...]]
"""A radio that is joined to the source, and those that it is to be joined to."""

_PAIRS_TRIED = 3


def search_for(request: PlanRequest, members: Sequence[Candidate]) -> GapSearch:
    is_chain = len(request.targets) == 1 and not request.settings.redundancy
    return RepairSearch(request, members) if is_chain else NetworkRepair(request, members)


class NetworkRepair(GapSearch):
    """A plan that lacks a target or its redundancy is still a plan. Its `reason` says what."""

    def __init__(self, request: PlanRequest, members: Sequence[Candidate]) -> None:
        super().__init__(request, members)
        self._redundant = bool(self._settings.redundancy)
        self._planned = {frozenset(link) for link in request.topology.links}
        self._parts: dict[tuple[object, ...], Plan] = {}
        terminals = Draft({}, (), request.targets)
        self._present = self._with(terminals, [*self._ends, *self._hubs])

    def run(self) -> Plan:
        try:
            self._settings.check_serves(len(self._request.targets))
        except BadInput as error:
            return Plan(status="infeasible", reason=f"No plan can be made: {error}.")
        if self._request.intent is Intent.FRESH or not self._hubs:
            return self._from_scratch()
        best = self._mended()
        if self._is_whole(best):
            return best
        served = set(best.topology.targets)
        if served >= set(self._request.topology.targets) and self._request.sent(best):
            return self._short(best)  # A long search for the rest must not hold these robots up.
        unserved = len(served) < len(self._request.targets)
        # Moving every hub would cut the targets that are connected, if only for a while.
        if unserved or not self._present.standing().cuts:
            fresh = self._from_scratch()
            if fresh.planned and self._rank(fresh)[:2] < self._rank(best)[:2]:
                return self._with_warning_of_outage(fresh)
            if not best.topology.targets:
                return fresh
        return self._short(best, self._afresh(0).reason if unserved else "")

    def between_hubs(self) -> Plan | None:
        plan = self._completed(self._present)
        return plan if self._is_whole(plan) else None

    def serving(self) -> Collection[str]:
        return [hub.robot for hub in self._present.standing().pruned(False).hubs]

    def _from_scratch(self) -> Plan:
        """All that is asked for; or else, unless a request insists, as much as can be had."""
        request = self._request
        plan = self._afresh(self._settings.redundancy)
        if plan.planned or "redundancy" in (request.overrides or {}):
            return plan
        plan = self._afresh(0)
        why = plan.reason
        if plan.partial and not request.asked:
            served = {name: request.terminals[name] for name in plan.partial.topology.terminals}
            partial = self._part(self._members, (), served)
            plan = partial if partial.planned else plan
        return self._short(plan, why) if plan.planned else plan

    def _afresh(self, redundancy: int) -> Plan:
        return self._part(self._members, (), self._request.terminals, redundancy)

    def _part(
        self,
        free: Sequence[Candidate],
        placed: Sequence[Hub],
        ends: Mapping[str, Point],
        redundancy: int = 0,
    ) -> Plan:
        key = (tuple(placed), tuple(ends.items()), redundancy)
        if key not in self._parts:
            self._parts[key] = self._solve(free, placed, ends, redundancy=redundancy)
        return self._parts[key]

    def _mended(self) -> Plan:
        """With all hubs kept; then only those that serve; then only those of a plain tree."""
        request, present, plans = self._request, self._present, []
        drafts = [present, present.pruned(self._redundant)]
        drafts += [drafts[1].pruned(False)] * self._redundant
        for draft in {tuple(draft.radios): draft for draft in drafts}.values():
            plans.append(plan := self._completed(draft))
            grows = len(plan.hubs) > len(request.topology.hubs)
            settled = not request.sent(plan) or (request.intent is Intent.REPAIR and not grows)
            if settled and self._is_whole(plan) and not cramped(request, plan):
                return plan
        return min(plans, key=self._rank)

    def _completed(self, draft: Draft) -> Plan:
        draft = self._joined(draft)
        if self._redundant:
            options = (self._doubled(draft, at_once) for at_once in (True, False))
            plans = [option.pruned(True).plan() for option in options if option]
            if plans:
                return min(plans, key=self._rank)
        return draft.pruned(self._redundant).plan()

    def _rank(self, plan: Plan) -> tuple[float, ...]:
        """Targets come first, then redundancy, room to stop short, hubs and travel."""
        cuts = plan.topology.single_points().values() if self._redundant else ()
        sent = self._request.sent(plan)
        return (
            -len(plan.topology.targets),
            any(cuts),
            len(cramped(self._request, plan)),
            len(sent) if any(cuts) else len(plan.hubs),
            sum(map(len, cuts)),
            math.fsum(hub.travel for hub in sent),
        )

    def _is_whole(self, plan: Plan) -> bool:
        return self._rank(plan)[:2] == (-len(self._request.targets), False)

    def _joined(self, draft: Draft) -> Draft:
        """Each target that is cut off, the nearest first, is joined to what reaches the source."""
        given_up: set[str] = set()
        while waiting := [t for t in draft.targets if t not in draft.cuts and t not in given_up]:
            inside = draft.joined_to(SOURCE)
            pairs = {t: self._nearest(draft, inside, draft.joined_to(t)) for t in waiting}
            target = min(waiting, key=lambda t: self._distance(draft, pairs[t][0]))
            for gaps in self._gaps_to(draft, inside, pairs, target):
                if closed := self._closed_best(draft, gaps):
                    draft = closed
                    break
            else:
                given_up.add(target)
        return draft

    def _gaps_to(
        self, draft: Draft, inside: list[str], pairs: Mapping[str, list[Pair]], target: str
    ) -> Iterator[list[Gap]]:
        """Lists of rival gaps. One that a lost hub has left comes first."""
        old = self._request.topology
        links = old.without(hub for hub in old.hubs if hub not in draft.radios).links
        behind = {name for waiting in pairs for name in draft.joined_to(waiting)}
        for root in dict.fromkeys(a for a, b in links if b in draft.joined_to(target)):
            ends = tuple(b for a, b in links if a == root and b in behind)
            if root in inside and (len(ends) > 1 or self._request.intent is Intent.REPAIR):
                yield [(root, ends)]
        yield from self._likely_gaps(pairs, target)

    def _likely_gaps(self, pairs: Mapping[str, list[Pair]], target: str) -> Iterator[list[Gap]]:
        """One gap for all targets that are nearest to the same radio; then the target's own."""
        root = pairs[target][0][0]
        ends = tuple(dict.fromkeys(near[0][1] for near in pairs.values() if near[0][0] == root))
        if len(ends) > 1:
            yield [(root, ends)]
        yield [(a, (b,)) for a, b in pairs[target]]

    def _doubled(self, draft: Draft, at_once: bool) -> Draft | None:
        """With a way round each single point of failure: round all of a target's, or one by one."""
        while exposed := [target for target, hubs in draft.cuts.items() if hubs]:
            target = max(exposed, key=lambda name: len(draft.cuts[name]))
            barred = draft.cuts[target] if at_once else draft.cuts[target][:1]
            inside = draft.joined_to(SOURCE, barred)
            pairs = {
                name: self._nearest(draft, inside, draft.joined_to(name, barred))
                for name in exposed
                if set(barred) <= set(draft.cuts[name])
            }
            rivals = self._likely_gaps(pairs, target)
            closed = next(filter(None, (self._closed_best(draft, gaps) for gaps in rivals)), None)
            if closed is None:
                return None
            draft = closed
        return draft

    def _nearest(self, draft: Draft, inside: list[str], outside: list[str]) -> list[Pair]:
        return sorted(product(inside, outside), key=lambda pair: self._distance(draft, pair))[
            :_PAIRS_TRIED
        ]

    def _distance(self, draft: Draft, pair: Pair) -> float:
        return math.dist(*(draft.radios[name].kept.position for name in pair))

    def _closed_best(self, draft: Draft, gaps: Iterable[Gap]) -> Draft | None:
        def cost(closed: Draft) -> tuple[int, float]:
            return len(closed.radios), math.fsum(hub.travel for hub in closed.hubs)

        closed = (self._closed(draft, gap) for gap in gaps)
        return min(filter(None, closed), key=cost, default=None)

    def _closed(self, draft: Draft, gap: Gap) -> Draft | None:
        """The draft with new hubs across a gap; None if the free robots cannot close it."""
        root, ends = gap
        places = {SOURCE: self._place(draft.radios[root])}
        places |= {name: self._place(draft.radios[name]) for name in ends}
        free = {m.name: m for m in self._members if m.name not in draft.radios}
        part = self._part(list(free.values()), draft.hubs, places)
        links = [(root if a == SOURCE else a, b) for a, b in part.links]
        named = dataclasses.replace(part, network=Topology(tuple(links), ends))
        if not part.planned or self._request.kept_cut(named):
            return None
        hubs = [dataclasses.replace(free[hub.robot], hub=hub) for hub in part.hubs]
        return self._with(draft, hubs, links)

    def _with(self, draft: Draft, radios: Sequence[Candidate], links: Sequence[Pair] = ()) -> Draft:
        """With these radios and links, and every other link that they happen to make."""
        known, meant = dict(draft.radios), self._planned | set(map(frozenset, links))
        found = {frozenset(link): link for link in (*draft.links, *links)}
        for radio in radios:
            for other in known.values():
                pair = frozenset((other.name, radio.name))
                if (
                    pair not in found
                    and not pair <= set(draft.targets)
                    and self._holds(other, radio)
                ):
                    found[pair] = (other.name, radio.name)
            known[radio.name] = radio
        meant |= {frozenset(link) for link in draft.links}
        return Draft(
            known,
            tuple(sorted(found.values(), key=lambda link: frozenset(link) not in meant)),
            draft.targets,
        )

    def _holds(self, a: Candidate, b: Candidate) -> bool:
        request = self._request
        if math.dist(a.kept.position, b.kept.position) > 2 * self._model.range:
            return False
        if (b.name, a.name) in request.topology.links or (b.name, a.name) in request.cut:
            a, b = b, a
        if (a.name, b.name) in request.topology.links and all(map(self._keeps_its_place, (a, b))):
            return self._linked(a, b)
        # A link that no solver has planned must have room for robots that stop short.
        rooms = (shortfall(self._settings.goal_tolerance) * m.driving for m in (a, b))
        return self._linked(a, b) and has_room(
            self._model, a.radio.position, b.radio.position, *rooms
        )

    def _keeps_its_place(self, radio: Candidate) -> bool:
        return radio in self._hubs or radio in self._ends

    def _short(self, plan: Plan, failure: str = "") -> Plan:
        """The plan, with a reason that says what it lacks. `failure` is why not all are served."""
        if not (lack := self._request.lack(plan)):
            return plan
        causes = (s for s in re.split(r"(?<=\.) ", failure) if s and not s.startswith(CAN_SERVE))
        reason = " ".join([lack, *causes])
        return dataclasses.replace(
            plan, reason=reason, warnings=(reason, *plan.warnings), optimal=False
        )

    def _with_warning_of_outage(self, plan: Plan) -> Plan:
        connected = ", ".join(map(label, self._present.standing().cuts))
        warning = f"Hubs that serve {connected} must move too, which may cut the link for a while."
        return dataclasses.replace(plan, warnings=(*plan.warnings, *[warning] * bool(connected)))
