"""The project's own messages and service, to and from its types."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from geometry_msgs import msg as geometry
from std_msgs.msg import Header

from bridge_planner import msg
from bridge_planner.declare import check_distinct, declarations
from bridge_planner.geometry import Point
from bridge_planner.mission.identity import FleetIdentity
from bridge_planner.mission.states import ROBOT_STATES, RobotState
from bridge_planner.names import END_NAMES
from bridge_planner.nodes.conversions.standard_messages import point_from_msg, point_to_msg
from bridge_planner.plan import Plan
from bridge_planner.radio.model import Link
from bridge_planner.settings import Settings
from bridge_planner.srv import PlanBridge
from bridge_planner.topology import SOURCE, TARGET

_NO_TARGET = geometry.Point(x=math.nan, y=math.nan, z=math.nan)


def plan_to_msg(header: Header, plan: Plan, terminals: Mapping[str, Point]) -> msg.BridgePlan:
    """With named targets, `target` is NaN."""
    named = terminals.keys() != {SOURCE, TARGET}
    return msg.BridgePlan(
        header=header,
        status=plan.status,
        reason=plan.reason,
        source=point_to_msg(terminals[SOURCE]),
        target=_NO_TARGET if named else point_to_msg(terminals[TARGET]),
        hubs=[
            msg.Hub(
                robot=hub.robot,
                position=point_to_msg(hub.position),
                travel=float(hub.travel),
                route=[point_to_msg(point) for point in hub.route],
            )
            for hub in plan.hubs
        ],
        longest_travel=float(plan.longest_travel),
        total_travel=float(plan.total_travel),
        optimal=bool(plan.optimal),
        lower_bound=math.nan if plan.lower_bound is None else float(plan.lower_bound),
        needed=math.nan if plan.needed is None else float(plan.needed),
        warnings=list(plan.warnings),
        solve_seconds=float(plan.solve_seconds),
    )


def has_named_targets(plan: msg.BridgePlan) -> bool:
    return all(map(math.isnan, (plan.target.x, plan.target.y, plan.target.z)))


def describe_plan(plan: Plan) -> str:
    """One sentence, for a log or a service's response."""
    if not plan.planned:
        return f"no bridge: {plan.reason}"
    hubs = ", ".join(hub.robot for hub in plan.hubs)
    travel = f"longest trip {plan.longest_travel:.2f} m, total {plan.total_travel:.2f} m"
    summary = f"hubs {hubs}; {travel}" if hubs else "the ends are in range, and need no hubs"
    return "; ".join([summary, *plan.warnings])


def states_to_msg(states: Iterable[RobotState]) -> list[msg.RobotState]:
    return list(map(_state_to_msg, states))


@lru_cache(maxsize=4096)
def _state_to_msg(state: RobotState) -> msg.RobotState:
    """Most robots' states stay the same, and a message is slow to make. It must not be changed."""
    return msg.RobotState(name=state.name, state=state.state.value, detail=state.detail)


def states_from_msg(states: Iterable[msg.RobotState]) -> list[RobotState]:
    """Those whose state is one that this version knows."""
    known = (state for state in states if state.state in ROBOT_STATES)
    return [RobotState(state.name, ROBOT_STATES[state.state], state.detail) for state in known]


def link_to_msg(link: Link) -> msg.Link:
    return msg.Link(
        from_name=link.from_name,
        to_name=link.to_name,
        length=float(link.length),
        # A link that holds within the noise of its poses must not read as out of range.
        slack=float(max(link.slack, 0.0) if link.holds else link.slack),
        blocked=bool(link.blocked),
    )


def link_holds(link: msg.Link) -> bool:
    """The monitor's verdict, as its message carries it."""
    return link.slack >= 0 and not link.blocked


def identity_of(
    message: msg.BridgePlan | msg.BridgeStatus | msg.PlannerState,
) -> FleetIdentity:
    return FleetIdentity(tuple(robot.name for robot in message.robots), message.header.frame_id)


def overrides_from_request(request: PlanBridge.Request) -> dict[str, Any]:
    """The settings and ends that a request changes, still unchecked."""
    overrides: dict[str, Any] = {
        end: list(point) for end in END_NAMES if (point := getattr(request, end))
    }
    if request.targets:
        check_distinct("targets", (target.name for target in request.targets))
        overrides["targets"] = {t.name: point_from_msg(t.position) for t in request.targets}
    for name, rule in declarations(Settings).items():
        value = getattr(request, name)
        if value not in ("", PlanBridge.Request.KEEP):
            overrides[name] = bool(value) if rule.kind == "flag" and value in (0, 1) else value
    return overrides
