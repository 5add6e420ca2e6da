"""What a call of bridge/plan_bridge asks for, and what executing it does to the terminals."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from bridge_planner.declare import declarations
from bridge_planner.errors import BadInput
from bridge_planner.mission.replanning.request import PlanRequest
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.situation import Situation
from bridge_planner.mission.terminals import Terminals
from bridge_planner.settings import Settings
from bridge_planner.topology import SOURCE, TARGET

_TARGETS = "targets"


def settings_for(situation: Situation, overrides: Mapping[str, Any]) -> MissionSettings:
    """The parameters and the present terminals, with a call's changes. Raises BadInput."""
    if unknown := sorted(overrides.keys() - {*declarations(Settings), SOURCE, TARGET, _TARGETS}):
        raise BadInput(f"{unknown[0]!r} is not a setting of the solver")
    named = situation.terminals.positions()
    ends: dict[str, Any] = {end: named.pop(end, None) for end in (SOURCE, TARGET)}
    ends |= {TARGET: None} if _TARGETS in overrides else {_TARGETS: named}
    if barred := next(filter(situation.is_left_out, overrides.get(_TARGETS, ())), None):
        raise BadInput(f"the parameter targets.{barred} is none, which leaves that target out")
    is_set = situation.settings.placement_is_set or "placement" in overrides
    rules = dataclasses.replace(
        situation.settings, **{**ends, **overrides}, placement_is_set=is_set
    )
    if SOURCE not in rules.terminals:
        raise BadInput("the source is not known yet")
    if len(rules.terminals) == 1:
        raise BadInput("the target is not known yet")
    return rules


def move_terminals(terminals: Terminals, job: PlanRequest) -> dict[str, Any]:
    """Put the terminals where an executed call has them. Returns its other overrides."""
    overrides = dict(job.overrides or {})
    named = overrides.pop(_TARGETS, {})
    for name in {*named, *overrides.keys() & {SOURCE, TARGET}}:
        terminals.overrule(name, job.terminals[name])
        overrides.pop(name, None)
    for name in terminals.keys() - job.terminals.keys():
        terminals.dismiss(name)
    return overrides
