"""The solver's settings, shared by scenario files, the command line and the nodes."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from bridge_planner.declare import Declared, declarations, refusal, setting
from bridge_planner.errors import BadInput
from bridge_planner.geometry import MAX_COORDINATE

MIN_LINK = 1e-3
"""Shorter links than this would be lost in the tolerance on distances."""

NEAREST = 0.1
"""Nearer than this many metres, a signal gets no stronger."""

LINK_SETTINGS = (
    *("comm_radius", "line_of_sight", "radio", "signal_at_1m", "path_loss_exponent"),
    *("wall_loss", "shadowing", "min_signal", "link_confidence"),
)
"""The settings that decide whether a link holds."""


def _level(default: float, description: str) -> Any:
    return setting("number", default, description, unit="dBm", at_least=-200, at_most=200)


def _loss(default: float, description: str) -> Any:
    return setting("number", default, description, unit="dB", at_least=0, at_most=200)


@dataclass(frozen=True, kw_only=True)
class Settings(Declared):
    """How a bridge is to be planned. An infinite limit is stored as None: no limit."""

    comm_radius: float | None = setting(
        "number",
        None,
        "The radio's range; with radio path_loss, an optional cap on it.",
        unit="m",
        at_least=MIN_LINK,
        required_unless=("radio", "path_loss"),
    )
    objective: str = setting(
        "choice",
        "max_dist",
        "The cost to minimise among plans with the fewest hubs: the longest trip, or total travel.",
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
        "Links are planned this much shorter than the radio's range.",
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
    line_of_sight: bool = setting(
        "flag", True, "On a map, a wall cuts a link; with radio path_loss, it weakens it."
    )
    time_limit: float = setting(
        "number",
        10.0,
        "After this long a solve returns the best plan so far, with its bound.",
        unit="s",
        above=0,
        at_most=86400,
    )
    radio: str = setting(
        "choice",
        "disk",
        "The link model: a range of comm_radius, or a signal that fades with distance and walls.",
        choices=("disk", "path_loss"),
    )
    signal_at_1m: float = _level(-40.0, "For path_loss: the median signal at one metre.")
    path_loss_exponent: float = setting(
        "number",
        2.5,
        "For path_loss: ten times the distance costs ten times this many dB. Free space has 2.",
        at_least=0.1,
        at_most=10,
    )
    wall_loss: float = _loss(6.0, "For path_loss: what each wall of the map costs.")
    shadowing: float = _loss(
        6.0, "For path_loss: the standard deviation of real signals about the predicted one."
    )
    min_signal: float = _level(
        -85.0, "The weakest signal that counts as a link, predicted or measured."
    )
    link_confidence: float = setting(
        "number",
        0.95,
        "For path_loss: the chance that a planned link holds. It sets the fade margin.",
        at_least=0.01,
        at_most=0.9999,
    )
    redundancy: int = setting(
        "integer",
        0,
        "With 1, the ends stay joined after the loss of any one hub.",
        at_least=0,
        at_most=1,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.radio == "disk" and self.comm_radius in (None, math.inf):
            rule = "a finite number, unless radio is path_loss"
            raise refusal("comm_radius", self.comm_radius, rule)
        for limit in ("comm_radius", "max_travel", "total_travel"):
            if getattr(self, limit) == math.inf:
                object.__setattr__(self, limit, None)
        if (self.comm_radius or 0.0) > MAX_COORDINATE:
            raise refusal("comm_radius", self.comm_radius, f"at most {MAX_COORDINATE:g}")
        if self.radio == "path_loss" and self.link_budget < self.loss_over(NEAREST):
            raise BadInput(
                f"no link can hold: signal_at_1m is {self.signal_at_1m:g} dBm, but a link needs "
                f"min_signal, {self.min_signal:g} dBm, plus {self.fade_margin:.1f} dB of margin"
            )
        if self.link_length < MIN_LINK:
            what = "comm_radius" if self.radio == "disk" else "the radio's range"
            rule = f"at least {MIN_LINK:g} m below {what}, which is {self.radio_range:g}"
            raise refusal("link_margin", self.link_margin, rule)
        if self.method == "paper" and self.placement != "segment":
            raise BadInput("method paper places hubs on the segment; use exact for placement plane")
        if self.method == "paper" and self.redundancy:
            raise BadInput("method paper plans a single chain; use method exact for redundancy")

    def check_serves(self, targets: int) -> None:
        """Refuse settings that cannot serve so many targets."""
        if targets > 1 and self.method == "paper":
            raise BadInput("method paper serves one target; use method exact and placement plane")
        if targets > 1 and self.placement == "segment":
            raise BadInput("placement segment serves one target; use placement plane")

    @property
    def fade_margin(self) -> float:
        """How many dB above min_signal a link must be predicted, to hold with link_confidence."""
        return NormalDist().inv_cdf(self.link_confidence) * self.shadowing

    @property
    def link_budget(self) -> float:
        """The dB that a planned link may lose to walls, and to distance beyond one metre."""
        return self.signal_at_1m - self.min_signal - self.fade_margin

    def loss_over(self, metres: float) -> float:
        """The dB that this distance costs beyond one metre."""
        return 10 * self.path_loss_exponent * math.log10(max(metres, NEAREST))

    @property
    def radio_range(self) -> float:
        """The longest link that holds on open ground."""
        cap = self.comm_radius or MAX_COORDINATE
        if self.radio == "disk" or self.loss_over(cap) <= self.link_budget:
            return cap
        return math.pow(10, self.link_budget / (10 * self.path_loss_exponent))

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
