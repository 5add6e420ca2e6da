"""Whose state a message holds. Nodes take state only from nodes of the same fleet."""

from dataclasses import dataclass

from bridge_planner.errors import BadInput


@dataclass(frozen=True)
class FleetIdentity:
    """None stands for what a message does not say.

    Attributes:
        sim_time: Whether use_sim_time is set. A simulation often has the real robots' names.
    """

    robots: tuple[str, ...]
    frame: str | None = None
    sim_time: bool | None = None

    def check(self, theirs: "FleetIdentity") -> None:
        """Raise BadInput if they are another fleet. Robots may have joined or left this one."""
        shared = len(set(self.robots) & set(theirs.robots))
        if theirs.robots and 2 * shared <= min(len(self.robots), len(theirs.robots)):
            some = ", ".join(theirs.robots[:3]) + (", ..." if len(theirs.robots) > 3 else "")
            raise BadInput(f"it is for other robots ({some})")
        if None not in (self.frame, theirs.frame) and self.frame != theirs.frame:
            raise BadInput(f"its frame is '{theirs.frame}', but global_frame is '{self.frame}'")
        if None not in (self.sim_time, theirs.sim_time) and self.sim_time != theirs.sim_time:
            where = "there but not here" if theirs.sim_time else "here but not there"
            raise BadInput(f"use_sim_time is set {where}")
