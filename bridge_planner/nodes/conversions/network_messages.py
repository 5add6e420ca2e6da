"""The messages for several targets and redundancy."""

import math
from collections.abc import Mapping, Sequence

from std_msgs.msg import Header

from bridge_planner import msg
from bridge_planner.geometry import Point
from bridge_planner.mission.replanning.request import PlanRequest
from bridge_planner.mission.states import BridgeState
from bridge_planner.mission.target_watch import TargetState
from bridge_planner.nodes.conversions.standard_messages import point_from_msg, point_to_msg
from bridge_planner.plan import Plan
from bridge_planner.topology import SOURCE, TARGET, Topology


def network_to_msg(message: msg.BridgePlan, plan: Plan, request: PlanRequest) -> msg.NetworkPlan:
    """`message` is the plan as a BridgePlan."""
    lengths = (math.dist(*line) for line in plan.lines(request.terminals))
    reach = request.settings.radio_range
    return msg.NetworkPlan(
        plan=message,
        targets=[
            msg.Target(name=name, position=point_to_msg(request.terminals[name]))
            for name in request.targets
        ],
        links=[
            msg.Link(from_name=a, to_name=b, length=length, slack=reach - length)
            for (a, b), length in zip(plan.links, lengths, strict=True)
        ],
        unserved=request.unserved(plan.partial or plan),
    )


def network_from_msg(message: msg.NetworkPlan) -> tuple[dict[str, Point], Topology]:
    """The terminals and the topology."""
    targets = {target.name: point_from_msg(target.position) for target in message.targets}
    links = tuple((link.from_name, link.to_name) for link in message.links)
    served = tuple(name for name in targets if name not in message.unserved)
    return {**targets, SOURCE: point_from_msg(message.plan.source)}, Topology(links, served)


def as_chain(plan: msg.BridgePlan) -> msg.NetworkPlan:
    """A plan that came without its shape."""
    links = Topology.chain(hub.robot for hub in plan.hubs).links
    return msg.NetworkPlan(
        plan=plan,
        targets=[msg.Target(name=TARGET, position=plan.target)],
        links=[msg.Link(from_name=a, to_name=b) for a, b in links],
    )


def network_status(
    header: Header, targets: Sequence[TargetState], single_points: Mapping[str, Sequence[str]]
) -> msg.NetworkStatus:
    statuses = [
        msg.TargetStatus(
            name=name,
            state=state.value,
            cause=cause,
            path=list(path),
            single_points=list(
                single_points.get(name, ()) if state is BridgeState.CONNECTED else ()
            ),
        )
        for name, state, cause, path in targets
    ]
    exposed = list(dict.fromkeys(hub for status in statuses for hub in status.single_points))
    connected = all(target.state is BridgeState.CONNECTED for target in targets)
    return msg.NetworkStatus(
        header=header, targets=statuses, redundant=connected and not exposed, single_points=exposed
    )


def describe_redundancy(status: msg.NetworkStatus) -> str:
    if status.redundant:
        return "the bridge would outlive the loss of any one hub"
    if not status.single_points:
        return "no redundancy, since not every target is connected"
    return f"no redundancy; single points of failure: {', '.join(status.single_points)}"
