"""When a robot acts by itself."""

from dataclasses import dataclass

from bridge_planner.declare import Declared, setting


@dataclass(frozen=True, kw_only=True)
class FailsafeSettings(Declared):
    """Times are real seconds on the robot's own steady clock, also in a simulation."""

    contact_timeout: float = setting(
        "number",
        2.0,
        "A driving robot stops once the planner has not answered for this long. An older order "
        "is ignored.",
        unit="s",
        at_least=0.5,
    )
    back_up_after: float | None = setting(
        "number",
        4.0,
        "A robot that has stopped for lack of contact waits this long, and then backs up to where "
        "it had contact; never if unset.",
        unit="s",
        at_least=0,
    )
    retreat_after: float | None = setting(
        "number",
        None,
        "After this long out of contact, any robot, a standing hub too, drives back along its "
        "whole trail until it hears the planner; never if unset.",
        unit="s",
        at_least=0,
    )
