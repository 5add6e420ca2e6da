"""Why there is no plan, in terms of the limits that the user has set.

The solvers see only what is left of each limit, and a robot that must not move as one with a limit
of zero. So their own advice is right only while the fleet is fresh.
"""

import dataclasses
import math
from collections.abc import Collection

from bridge_planner.geometry import up_to_millimetre
from bridge_planner.mission.causes import Intent
from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.mission.replanning.slack import Search, known_detours
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.tracking.budget import DETOUR
from bridge_planner.plan import Plan

_OWN = "travel_limits"

_COASTING = 1.0
"""Metres allowed for a robot that is being halted: it rolls on, and may have to come back."""


def with_advice(request: PlanRequest, failure: Plan, search: Search) -> Plan:
    """The failure with a reason that names only limits that are set, and values that can be set."""
    settings, limits = request.settings, _limits(request.settings)
    if failure.status != "infeasible" or request.cut or _is_fresh(request):
        return failure
    if not limits and not any(member.fixed for member in request.members):
        return failure
    free = _without(request, limits, search)
    if not free.planned or not limits:
        return dataclasses.replace(failure, reason=free.reason or failure.reason, needed=None)
    within = f"No bridge keeps within {' and '.join(limits.values())}"
    for name in limits:
        plan = free if len(limits) == 1 else _without(request, [name], search)
        needs = _needs(request, name, plan, failure) if plan.planned else {}
        if needs:
            advice = " and ".join(f"a {key} of {value:.10g} m" for key, value in needs.items())
            more = f", and {DETOUR - 1:.0%} more allows for a longer path" if request.map else ""
            reason = f"{within}; {advice} would do{more}."
            needed = needs.get(settings.objective_limit)
            return dataclasses.replace(failure, reason=reason, needed=needed, warnings=())
    cure = "raising one of them was not enough" if len(limits) > 1 else "bridge/replan may find one"
    return dataclasses.replace(failure, reason=f"{within}; {cure}.", needed=None, warnings=())


def _is_fresh(request: PlanRequest) -> bool:
    settings = request.settings
    return request.total_left == (settings.total_travel or math.inf) and all(
        member.left == settings.limit(member.name)
        and not (member.fixed or member.hub or member.detour)
        for member in request.members
    )


def _limits(settings: MissionSettings) -> dict[str, str]:
    """Those that are set, in words, and the objective's first."""
    names = dict.fromkeys([settings.objective_limit, "max_travel", "total_travel"])
    limits = {n: f"{n} {v:.10g} m" for n in names if (v := getattr(settings, n)) is not None}
    own = (settings.travel_limits.get(name) for name in settings.robots)
    return limits | ({_OWN: _OWN} if any(v not in (None, math.inf) for v in own) else {})


def _without(request: PlanRequest, names: Collection[str], search: Search) -> Plan:
    """The plan that would be made with these limits lifted. Setting one plans afresh."""
    values: dict[str, object] = {name: {} if name == _OWN else None for name in names}
    settings = dataclasses.replace(request.settings, **values)  # type: ignore[arg-type]
    members = [_lifted(member, settings) for member in request.members]
    lifted = dataclasses.replace(
        request,
        settings=settings,
        intent=Intent.FRESH,
        members=tuple(members),
        total_left=math.inf if settings.total_travel is None else request.total_left,
    )
    plan = search(lifted, members)
    fixed = tuple(member.position for member in members if member.fixed)
    if plan.planned or not fixed or _limits(settings):
        return plan
    lifted = dataclasses.replace(lifted, parked=lifted.parked + fixed)
    return search(lifted, [member for member in members if not member.fixed])


def _lifted(member: Candidate, settings: MissionSettings) -> Candidate:
    left = max(0.0, settings.limit(member.name) - member.spent)
    return dataclasses.replace(member, left=left, fixed=member.fixed and not member.exhausted)


def _needs(request: PlanRequest, name: str, plan: Plan, failure: Plan) -> dict[str, float]:
    """The values of one kind of limit that this plan needs, where they are more than is set."""
    settings, members = request.settings, {member.name: member for member in request.members}
    if name == "total_travel":
        assert settings.total_travel is not None
        least = failure.needed if name == settings.objective_limit else None
        trips = plan.total_travel if least is None or _any_exhausted(request) else least
        total = settings.total_travel - request.total_left + trips + known_detours(request, plan)
        total += math.fsum(map(_coasting, request.members))
        return {name: up_to_millimetre(total)} if total > settings.total_travel else {}
    used = {}
    for hub in (hub for hub in plan.hubs if hub.travel):
        member = members[hub.robot]
        # A hub that stands counts as being on its place, which may be goal_tolerance away.
        off = 0.0 if member.driving else math.dist(member.position, member.kept.position)
        used[hub.robot] = up_to_millimetre(member.spent + off + hub.travel + _coasting(member))
    if name == _OWN:
        own = {robot: settings.travel_limits.get(robot) for robot in used}
        return {f"{_OWN}.{r}": used[r] for r, v in own.items() if v is not None and used[r] > v}
    longest = max(used.values(), default=0.0)
    return {name: longest} if longest > (settings.max_travel or 0.0) else {}


def _coasting(member: Candidate) -> float:
    return _COASTING if member.exhausted or member.driving else 0.0


def _any_exhausted(request: PlanRequest) -> bool:
    return any(member.exhausted for member in request.members)
