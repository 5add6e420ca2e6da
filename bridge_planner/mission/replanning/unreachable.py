"""Plans for a fleet that is partly unreachable: a robot takes no order until a hub reaches it."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from itertools import compress, pairwise
from typing import TypeVar

import numpy as np

from bridge_planner.mission.causes import Intent
from bridge_planner.mission.replanning.clearance import STILL
from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.mission.staging.coverage import in_reach
from bridge_planner.plan import Hub, Plan
from bridge_planner.radio.model import LinkModel
from bridge_planner.topology import SOURCE, TARGET, Topology

Request = TypeVar("Request", bound=PlanRequest)

_MOST_FETCHED = 3


def plan_with_unreachable(request: Request, search: Callable[[Request], Plan]) -> Plan:
    """The first of these that can be carried out.

    1. Unreachable robots keep their places or their goals. Only a repair tries this first.
    2. They may be sent elsewhere, once the hubs before them have reached them.
    3. The robots in contact only build towards one of them, and the rest is planned after that.
    """
    if not any(member.unreachable for member in request.members):
        return search(request)
    pinned, free = _with_unreachable(request, fixed=True), _with_unreachable(request, fixed=False)
    plans = {}
    for attempt in (pinned, free) if request.intent is Intent.REPAIR else (free, pinned):
        plan = plans[attempt] = search(attempt)
        if plan.planned and _reaches_its_hubs(request, plan):
            return plan
    if not plans[free].planned:
        return plans[free]
    reason = "The robots in contact cannot reach those that are cut off, and a bridge needs them."
    return next(_fetches(request, search), Plan(status="infeasible", reason=reason))


def _with_unreachable(request: Request, *, fixed: bool) -> Request:
    def changed(member: Candidate) -> Candidate:
        stays = fixed or not member.left
        return dataclasses.replace(member, fixed=stays, relay=stays)

    members = tuple(changed(m) if m.unreachable else m for m in request.members)
    return dataclasses.replace(request, members=members)


def _reaches_its_hubs(request: PlanRequest, plan: Plan) -> bool:
    """Whether each hub that must drive is in contact by the time that its parent stands."""
    model, margin = LinkModel(request.settings, request.map), request.settings.link_margin / 2
    cut_off = {m.name: complex(*m.position) for m in request.members if m.unreachable}
    waiting = {hub.robot: hub for hub in plan.hubs}
    radios = [complex(*request.source)]
    while radios:
        places = np.array(list(cut_off.values()), complex)
        found = in_reach(model, np.array(radios), places, margin)
        radios = [cut_off.pop(name) for name in list(compress(cut_off, found))]
        for name, hub in list(waiting.items()):
            ready = waiting.keys().isdisjoint(plan.topology.upstream(name))
            if ready and (name not in cut_off or hub.travel <= STILL):
                radios.append(complex(*waiting.pop(name).position))
    return not waiting


def _fetches(request: Request, search: Callable[[Request], Plan]) -> Iterator[Plan]:
    """Chains that end at an unreachable robot, those nearest to the source first."""
    heard = tuple(member for member in request.members if not member.unreachable)
    cut_off = [member for member in request.members if member.unreachable]
    cut_off.sort(key=lambda member: math.dist(member.position, request.source))
    for robot in cut_off[:_MOST_FETCHED]:
        towards = dataclasses.replace(
            request,
            terminals={SOURCE: request.source, TARGET: robot.position},
            topology=Topology(),
            members=tuple(dataclasses.replace(member, hub=None) for member in heard),
            parked=(*request.parked, *(member.position for member in cut_off)),
            intent=Intent.FRESH,
            first=False,
        )
        if (plan := search(towards)).planned:
            hubs = (*plan.hubs, Hub(robot.name, robot.position, 0.0))
            links = tuple(pairwise([SOURCE, *(hub.robot for hub in hubs)]))
            note = f"These hubs only reach {robot.name}; the rest is planned once it is heard."
            network = Topology(links, request.targets)
            yield Plan(status="planned", hubs=hubs, network=network, warnings=(note,))
