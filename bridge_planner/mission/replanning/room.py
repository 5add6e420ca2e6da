"""Whether a plan on a map still works when its robots stop short of their goals."""

import math

import numpy as np

from bridge_planner.geometry import Point
from bridge_planner.mission.replanning.clearance import STILL
from bridge_planner.mission.replanning.request import PlanRequest
from bridge_planner.plan import Plan
from bridge_planner.radio.model import LinkModel
from bridge_planner.topology import label

_USUAL_SHORTFALL = 0.8
"""Of goal_tolerance. Nav2 stops 0.24 m short, where the default allows 0.3 m."""

_SIDES = np.array([(a, b) for a in (0, 1, -1) for b in (0, 1, -1)] + [(0.5, 0.5), (-0.5, -0.5)])


def shortfall(goal_tolerance: float) -> float:
    return _USUAL_SHORTFALL * goal_tolerance


def cramped(request: PlanRequest, plan: Plan) -> list[str]:
    """A warning for each link and each goal of a newly sent hub that lacks this room."""
    if request.map is None:
        return []
    settings, room = request.settings, shortfall(request.settings.goal_tolerance)
    sent = {hub.robot: hub.position for hub in request.sent(plan)}
    loose = {hub.robot for hub in plan.hubs if hub.travel > STILL}
    places = {m.name: m.radio.position for m in request.members} | {**request.terminals, **sent}
    model = LinkModel(settings, request.map)
    warnings = [
        f"The link from {label(a)} to {label(b)} may be lost if a robot stops {room:.2f} m short."
        for a, b in plan.links
        if (a in sent or b in sent)
        and not has_room(model, places[a], places[b], room * (a in loose), room * (b in loose))
    ]
    least = 2 * settings.robot_radius + room
    return warnings + [
        f"{name} may touch a parked robot if it stops {room:.2f} m short."
        for name, goal in sent.items()
        if settings.robot_radius and any(math.dist(goal, at) < least for at in request.parked)
    ]


def has_room(model: LinkModel, a: Point, b: Point, room_a: float, room_b: float) -> bool:
    """Whether a link holds with each end that far off its place."""
    x, y = np.subtract(b, a) / max(math.dist(a, b), STILL)
    starts = a + np.outer(_SIDES[:, 0] * room_a, (-y, x))
    ends = b + np.outer(_SIDES[:, 1] * room_b, (-y, x))
    return model.spans(a, b, -room_a - room_b) and bool(model.holds(starts, ends).all())
