"""The travel limit that would allow a bridge, counting what robots have driven already."""

import dataclasses
import math

from bridge_planner.geometry import up_to_millimetre
from bridge_planner.mission.causes import Intent
from bridge_planner.mission.replanning.repair import RepairSearch
from bridge_planner.mission.replanning.request import PlanRequest
from bridge_planner.plan import Plan


def with_travel_so_far(request: PlanRequest, failure: Plan) -> Plan:
    """The failure with `needed` as a value to set. The solvers see only what is left of it."""
    settings, members = request.settings, request.members
    name = settings.objective_limit
    limit = getattr(settings, name)
    if failure.status != "infeasible" or limit is None:
        return failure
    needed = None
    if name == "total_travel":
        if failure.needed is not None and request.total_left < limit:
            needed = failure.needed + limit - request.total_left
    elif any(member.spent for member in members):
        needed = _longest_without_limit(request)
    if needed is None or needed <= limit:
        return failure
    needed = up_to_millimetre(needed)
    reason = f"No bridge keeps within {name} {limit:g} m; a {name} of {needed:g} m would do."
    return dataclasses.replace(failure, needed=needed, reason=reason)


def _longest_without_limit(request: PlanRequest) -> float | None:
    settings = dataclasses.replace(request.settings, max_travel=None)
    members = [
        dataclasses.replace(member, left=max(0.0, settings.limit(member.name) - member.spent))
        for member in request.members
    ]
    # Setting the limit plans afresh, so a repair's figure might not do.
    lifted = dataclasses.replace(request, settings=settings, intent=Intent.FRESH)
    plan = RepairSearch(lifted, members).run()
    # A hub that stands counts as being on its place, which may be goal_tolerance away.
    used = {m.name: m.spent + math.dist(m.position, m.kept.position) for m in members}
    return max((used[hub.robot] + hub.travel for hub in plan.hubs if hub.travel), default=None)
