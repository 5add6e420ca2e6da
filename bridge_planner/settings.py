"""The solver's settings, shared by scenario files, the command line and the nodes."""

import math
from dataclasses import MISSING, dataclass
from typing import Any

from bridge_planner.declare import Declared, declarations, refusal, setting
from bridge_planner.errors import BadInput
from bridge_planner.geometry import MAX_COORDINATE

MIN_LINK = 1e-3
"""Shorter links than this would be lost in the tolerance on distances."""


@dataclass(frozen=True, kw_only=True)
class Settings(Declared):
    """How a bridge is to be planned. An infinite limit is stored as None: no limit."""

    comm_radius: float = setting(
        "number", MISSING, "The radio's range.", unit="m", at_least=MIN_LINK, at_most=MAX_COORDINATE
    )
    objective: str = setting(
        "choice",
        "max_dist",
        "What is least once the hub count is least: the longest trip, or the total travel.",
        choices=("max_dist", "sum_dist"),
    )
    max_travel: float | None = setting(
        "number", None, "The most that any one robot may drive.", unit="m", at_least=0
    )
    total_travel: float | None = setting(
        "number", None, "The most that all robots together may drive.", unit="m", at_least=0
    )
    method: str = setting(
        "choice",
        "exact",
        "exact keeps every limit; paper runs the programmes of Tekdas et al., which may pass one.",
        choices=("exact", "paper"),
    )
    epsilon: float = setting(
        "number", 0.1, "The budget step of the paper's SumDist programme.", unit="m", above=0
    )
    link_margin: float = setting(
        "number",
        0.0,
        "Links are planned at most comm_radius less this margin long.",
        unit="m",
        at_least=0,
    )
    placement: str = setting(
        "choice",
        "segment",
        "Where hubs may stand: on the line from source to target, or anywhere.",
        choices=("segment", "plane"),
    )
    robot_radius: float = setting(
        "number",
        0.22,
        "The clearance that a robot needs from obstacles on a map.",
        unit="m",
        at_least=0,
        at_most=100,
    )
    line_of_sight: bool = setting("flag", True, "On a map, a wall cuts a link.")
    time_limit: float = setting(
        "number",
        10.0,
        "After this long a solve returns the best plan so far, with its bound.",
        unit="s",
        above=0,
        at_most=86400,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for limit in ("max_travel", "total_travel"):
            if getattr(self, limit) == math.inf:
                object.__setattr__(self, limit, None)
        if self.link_length < MIN_LINK:
            rule = f"at least {MIN_LINK:g} m below comm_radius, which is {self.comm_radius:g}"
            raise refusal("link_margin", self.link_margin, rule)
        if self.method == "paper" and self.placement != "segment":
            raise BadInput("method paper places hubs on the segment; use exact for placement plane")

    @property
    def radio_range(self) -> float:
        """The longest link that holds on open ground."""
        return self.comm_radius

    @property
    def link_length(self) -> float:
        """The longest link that may be planned."""
        return self.radio_range - self.link_margin

    @property
    def objective_limit(self) -> str:
        """The name of the limit on the travel that the objective makes least."""
        return "max_travel" if self.objective == "max_dist" else "total_travel"

    def solver_settings(self) -> dict[str, Any]:
        """The values of this class's own settings, as keywords for a Problem."""
        return {name: getattr(self, name) for name in declarations(Settings)}
