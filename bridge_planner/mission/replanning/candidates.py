"""The live robots as a plan request sees them."""

import dataclasses
import math
from collections.abc import Mapping

from bridge_planner.geometry import Point, off_segment
from bridge_planner.mission.dispatcher import Dispatcher
from bridge_planner.mission.replanning.clearance import STILL, clearance
from bridge_planner.mission.replanning.request import Candidate
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.situation import Situation
from bridge_planner.mission.states import Health
from bridge_planner.mission.tracking.fleet import FleetTracker
from bridge_planner.plan import Hub
from bridge_planner.topology import SOURCE


def candidates(
    situation: Situation,
    dispatcher: Dispatcher,
    settings: MissionSettings,
    terminals: Mapping[str, Point],
) -> tuple[Candidate, ...]:
    """The hubs come first, in the plan's order."""
    fleet, whereabouts = situation.fleet, situation.contacts.whereabouts
    live, wrecks, found = fleet.live(), fleet.wrecks(), []
    live |= {name: whereabouts(name) for name in fleet.robots if name in fleet.unreachable}
    spans = [(terminals[SOURCE], at) for name, at in terminals.items() if name != SOURCE]
    for name in {**dispatcher.assignments, **live}:
        if name not in live or name in dispatcher.health.benched:
            continue
        if dispatcher.health.is_driven_by_hand(name):
            continue
        track, hub = fleet.track(name), _kept(name, fleet, dispatcher, wrecks, settings)
        detour = dispatcher.budget.detours.get(name, 0.0)
        left = max(0.0, dispatcher.budget.left(name, settings) - 2 * track.noise - detour)
        spent = dispatcher.budget.spent(name)
        overdue = fleet.is_overdue(name) or fleet.in_doubt(name)
        way_back = min(off_segment(live[name], *span) for span in spans) + settings.goal_tolerance
        stranded = spent > 0 and left < way_back
        fixed = dispatcher.health.of(name) is not Health.FIT
        unreachable = name in fleet.unreachable
        has_failed = dispatcher.health.has_failed(name)
        found.append(
            Candidate(
                name,
                live[name],
                track.blur,
                0.0 if fixed and unreachable else left,
                hub,
                fixed=fixed or overdue,
                relay=not overdue and (fixed or stranded or has_failed),
                doubtful=has_failed and not fixed and hub is None,
                spent=spent + 2 * track.noise + detour,
                detour=detour,
                unreachable=unreachable,
                exhausted=dispatcher.health.of(name) is Health.SPENT,
            )
        )
    return tuple(found)


def recharged(candidate: Candidate, health: Health, settings: MissionSettings) -> Candidate:
    """A candidate as it would be for a new request, which has full travel limits."""
    return dataclasses.replace(
        candidate,
        left=settings.limit(candidate.name),
        fixed=candidate.fixed and health is not Health.SPENT,
        relay=health is Health.FAULTY,
        spent=0.0,
        detour=0.0,
    )


def _kept(
    name: str,
    fleet: FleetTracker,
    dispatcher: Dispatcher,
    wrecks: list[Point],
    settings: MissionSettings,
) -> Hub | None:
    """The task that a robot would keep, with the travel that is still ahead of it."""
    if (task := dispatcher.assignments.get(name)) is None:
        return None
    at = fleet.track(name).position
    if not task.trip:
        return Hub(name, task.place if dispatcher.in_place(name, settings) else at, 0.0)
    if any(math.dist(task.place, wreck) < clearance(settings) - STILL for wreck in wrecks):
        return None
    travel = max(math.dist(at, task.place), task.ahead(at), STILL)
    return dataclasses.replace(task.hub, travel=travel)
