"""The messages between the planner and hub_node, to and from the failsafe's own types."""

from builtin_interfaces.msg import Time
from std_msgs.msg import Header

from bridge_planner import msg
from bridge_planner.errors import BadInput
from bridge_planner.failsafe.protocol import Action, HubOrder, HubState, Mode
from bridge_planner.mission.orders import Outcome
from bridge_planner.nodes.conversions.standard_messages import pose_from_msg, pose_to_msg

_HALTED = "halted"
_OUTCOMES = {outcome.name.lower(): outcome for outcome in Outcome}


def order_to_msg(order: HubOrder, stamp: Time) -> msg.HubOrder:
    return msg.HubOrder(
        header=Header(stamp=stamp, frame_id=order.frame),
        planner=order.planner,
        token=order.token,
        number=order.number,
        action=order.action.value,
        goal=pose_to_msg(order.goal),
        travel_left=float(order.travel_left),
        stopped=order.stopped,
    )


def order_from_msg(message: msg.HubOrder) -> HubOrder:
    """Raises BadInput."""
    try:
        action = Action(message.action)
    except ValueError as error:
        raise BadInput(str(error)) from None
    return HubOrder(
        planner=message.planner,
        token=message.token,
        number=message.number,
        action=action,
        frame=message.header.frame_id,
        goal=pose_from_msg(message.goal, "the goal"),
        travel_left=message.travel_left,
        stopped=message.stopped,
    )


def state_to_msg(state: HubState, stamp: Time) -> msg.HubState:
    outcome = state.outcome.name.lower() if state.outcome else ""
    return msg.HubState(
        header=Header(stamp=stamp),
        token=state.token,
        mode=state.mode.value,
        in_contact=state.in_contact,
        planner=state.planner,
        number=state.number,
        outcome=_HALTED if state.halted else outcome,
        detail=state.detail,
        detour=state.detour,
    )


def state_from_msg(message: msg.HubState) -> HubState:
    """Raises BadInput."""
    try:
        mode = Mode(message.mode)
    except ValueError as error:
        raise BadInput(str(error)) from None
    return HubState(
        token=message.token,
        mode=mode,
        in_contact=message.in_contact,
        planner=message.planner,
        number=message.number,
        outcome=_OUTCOMES.get(message.outcome),
        halted=message.outcome == _HALTED,
        detail=message.detail,
        detour=message.detour,
    )
