"""Travel to spare, since a navigator's path is often longer than the planned trip."""

import dataclasses
import math
from collections.abc import Callable, Sequence

from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.mission.replanning.room import cramped
from bridge_planner.mission.tracking.budget import DETOUR, is_tight
from bridge_planner.plan import Plan

Search = Callable[[PlanRequest, Sequence[Candidate]], Plan]


def with_slack(request: PlanRequest, members: Sequence[Candidate], search: Search) -> Plan:
    """The plan that `search` finds, or on a map one about as good that has no tight trip."""
    plan = _with_known_detours(request, members, search)
    if request.map is None or not tight_trips(request, plan):
        return plan
    frugal = [m if m.driving else dataclasses.replace(m, left=m.left / DETOUR) for m in members]
    less = dataclasses.replace(request, total_left=request.total_left / DETOUR)
    other = _with_known_detours(less, frugal, search)
    as_good = (
        other.planned
        and request.lack(other) in ("", request.lack(plan))
        and len(other.hubs) <= len(plan.hubs)
        and len(request.sent(other)) <= len(request.sent(plan))
        and other.longest_travel <= DETOUR**2 * plan.longest_travel
        and len(cramped(request, other)) <= len(cramped(request, plan))
    )
    return dataclasses.replace(other, optimal=False, lower_bound=None) if as_good else plan


def tight_trips(request: PlanRequest, plan: Plan) -> list[str]:
    """A warning for each limit that the plan's new trips nearly use up."""
    members, trips = {member.name: member for member in request.members}, []
    for hub in request.sent(plan):
        left, detour = members[hub.robot].left, members[hub.robot].detour
        trips.append((f"The trip of {hub.robot} takes", hub.travel + detour, left + detour))
    if trips:
        total = plan.total_travel + known_detours(request, plan)
        trips.append(("All trips together take", total, request.total_left))
    return [
        f"{what} {travel:.2f} m of the {most:.2f} m that may be driven; a detour may end short."
        for what, travel, most in trips
        if is_tight(travel, most)
    ]


def known_detours(request: PlanRequest, plan: Plan) -> float:
    """How much longer than planned the navigators are known to make a plan's new trips."""
    sent = {hub.robot for hub in request.sent(plan)}
    return math.fsum(member.detour for member in request.members if member.name in sent)


def _with_known_detours(request: PlanRequest, members: Sequence[Candidate], search: Search) -> Plan:
    """A robot's own detour is off its `left` already; here they count against the total too."""

    def fits(plan: Plan) -> bool:
        detours = known_detours(request, plan)
        return not detours or plan.total_travel + detours <= request.total_left

    if fits(plan := search(request, members)):
        return plan
    direct = [dataclasses.replace(m, fixed=True) if m.detour else m for m in members]
    if (plan := search(request, direct)).planned:
        return plan
    left = max(0.0, request.total_left - math.fsum(member.detour for member in members))
    return search(dataclasses.replace(request, total_left=left), members)
