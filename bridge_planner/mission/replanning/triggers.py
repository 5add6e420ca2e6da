"""Whether terminals or robots have moved far enough to be worth another plan."""

import math
from collections.abc import Iterator, Mapping, Sequence

from bridge_planner.geometry import Point
from bridge_planner.mission.causes import Cause, CauseKind
from bridge_planner.mission.dispatcher import Dispatcher
from bridge_planner.mission.replanning.clearance import STILL
from bridge_planner.mission.replanning.request import Candidate
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.situation import Situation
from bridge_planner.radio.model import LinkModel
from bridge_planner.topology import label


def moved_terminals(
    situation: Situation,
    dispatcher: Dispatcher,
    settings: MissionSettings,
    planned: Mapping[str, Point],
    failed: bool,
) -> Iterator[Cause]:
    """Each terminal that is well away from where it was planned, or has lost a link by moving."""
    terminals = situation.terminals
    for name in (name for name in planned if name in terminals):
        radio = terminals.radio(name)
        moved = math.dist(radio.position, planned[name]) - radio.blur
        if moved <= STILL:
            continue
        if moved > 2 * settings.goal_tolerance or not (
            failed or _keeps_its_links(name, situation, dispatcher, settings)
        ):
            yield Cause(CauseKind.TERMINAL_MOVED, f"{label(name)} moved")


def _keeps_its_links(
    name: str, situation: Situation, dispatcher: Dispatcher, settings: MissionSettings
) -> bool:
    terminals, model = situation.terminals, LinkModel(settings, situation.map)
    silent = [hub for hub in dispatcher.assignments if not situation.fleet.is_live(hub)]
    others = [
        dispatcher.radio(other) if other in dispatcher.assignments else terminals.radio(other)
        for other in dispatcher.topology.without(silent).neighbors(name)
        if other in dispatcher.assignments or other in terminals  # a target may just have gone
    ]
    return all(model.linked(terminals.radio(name), other) for other in others)


def robots_have_moved(
    then: Sequence[Candidate], now: Sequence[Candidate], settings: MissionSettings
) -> bool:
    """For the same robots at two times."""
    before = {robot.name: robot for robot in then}
    return any(
        math.dist(robot.position, before[robot.name].position)
        > 2 * settings.goal_tolerance + robot.blur + before[robot.name].blur
        for robot in now
    )
