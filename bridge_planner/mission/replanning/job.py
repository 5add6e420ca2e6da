"""The slow part of planning, which a node runs beside its other work."""

import dataclasses
import math
import time
from collections.abc import Sequence

from bridge_planner.geometry import off_segment
from bridge_planner.mission.causes import Intent
from bridge_planner.mission.replanning.covered_routes import keep_in_contact
from bridge_planner.mission.replanning.needed_limit import with_advice
from bridge_planner.mission.replanning.network_repair import search_for
from bridge_planner.mission.replanning.quickest import quickest
from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.mission.replanning.slack import tight_trips, with_slack
from bridge_planner.mission.replanning.strengthen import strengthen
from bridge_planner.mission.replanning.unreachable import plan_with_unreachable
from bridge_planner.plan import Hub, Plan
from bridge_planner.radio.graph import connect
from bridge_planner.radio.model import LinkModel, Radio
from bridge_planner.radio.signals import with_signals


class Job(PlanRequest):
    """A request that can be run. Two jobs are never equal."""

    def run(self) -> Plan:
        started = time.perf_counter()
        wary = dataclasses.replace(self, parked=self.parked + self.avoided)
        plan = strengthen(wary, wary._as_planned() or plan_with_unreachable(wary, Job._search))
        if self.avoided and self.unserved(plan):
            plan = strengthen(self, plan_with_unreachable(self, Job._search))
        plan = with_advice(self, plan, _search_among)
        if self.settings.over_bridge:
            plan = keep_in_contact(self, plan)
        plan = dataclasses.replace(plan, warnings=(*plan.warnings, *tight_trips(self, plan)))
        plan = with_signals(plan, LinkModel(self.settings, self.map), self.terminals)
        return dataclasses.replace(plan, solve_seconds=time.perf_counter() - started)

    def _as_planned(self) -> Plan | None:
        """The present plan, if a weak link is all that is wrong with it."""
        if self.intent is not Intent.STRENGTHEN:
            return None
        hubs = {member.name: member.kept for member in self.members}
        if any(name not in hubs for name in self.topology.hubs):
            return dataclasses.replace(self, intent=Intent.REPAIR)._search()
        kept = tuple(hubs[name] for name in self.topology.hubs)
        return Plan(status="planned", hubs=kept, network=self.topology)

    def _search(self) -> Plan:
        """The first plan that works, from the least disturbance to the most."""
        plan = None
        if self.intent is not Intent.FRESH and any(m.doubtful for m in self.members):
            trusted = [
                dataclasses.replace(m, fixed=True) if m.doubtful else m for m in self.members
            ]
            plan = with_slack(self, trusted, _search_among)
        if plan is None or self.lack(plan):
            plan = with_slack(self, self.members, _search_among)
        if self.unserved(plan) and self.intent is Intent.REPAIR:
            plan = self._as_they_stand(self.members) or plan
        if self.first and not self.settings.redundancy:
            plan = self._left_standing(plan) or plan
        return plan

    def _left_standing(self, fresh: Plan) -> Plan | None:
        """A bridge that may be a forgotten planner's. It stays unless fewer hubs would do."""
        reach = math.inf if self.settings.placement == "plane" else self.settings.push_distance
        ends = self.source, self.target
        found = self._as_they_stand(
            [m for m in self.members if off_segment(m.position, *ends) <= reach]
        )
        most = math.inf if self.unserved(fresh) else len(fresh.hubs)
        return found if found and 0 < len(found.hubs) <= most else None

    def _as_they_stand(self, members: Sequence[Candidate]) -> Plan | None:
        """The bridge that these robots form where they are now, margin or no margin."""
        radios = {name: Radio(name, at) for name, at in self.terminals.items()}
        radios |= {m.name: Radio(m.name, m.position, m.blur) for m in members}
        found = connect(
            LinkModel(self.settings, self.map, self.links.readings), radios, self.targets
        )
        if found.targets != self.targets or self.cut.intersection(found.links):
            return None
        hubs = tuple(Hub(name, radios[name].position, 0.0) for name in found.hubs)
        note = "The robots form this bridge where they stand; a fresh plan may differ."
        return Plan(status="planned", hubs=hubs, warnings=(note,), network=found)


def _search_among(request: PlanRequest, members: Sequence[Candidate]) -> Plan:
    plan = search_for(request, members).run()
    if plan.planned and request.intent is Intent.REPAIR and request.settings.repair == "quickest":
        return quickest(request, members, plan)
    return plan
