"""The settings that the planner and the monitor share."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bridge_planner.declare import declarations, refusal, setting
from bridge_planner.geometry import Point
from bridge_planner.problem import check_targets
from bridge_planner.settings import Settings
from bridge_planner.topology import SOURCE, TARGET

_SOLVER = declarations(Settings)


def _seconds(default: float, description: str, **rules: Any) -> Any:
    return setting("number", default, description, unit="s", **rules)


def _metres(default: float, description: str) -> Any:
    return setting("number", default, description, unit="m", above=0)


@dataclass(frozen=True, kw_only=True)
class MissionSettings(Settings):
    """How a bridge is planned, watched and mended.

    `travel_limits` gives single robots a limit of their own, which holds as well as max_travel.
    `targets` holds named targets; one that is None is left out, whatever its topic says.
    Unless `placement_is_set`, several targets or redundancy imply placement plane.
    """

    link_margin: float = field(
        default=0.6,
        metadata={"declaration": dataclasses.replace(_SOLVER["link_margin"], default=0.6)},
    )
    robots: tuple[str, ...] = setting("names", (), "The names of the robots.")
    source: Point | None = setting(
        "point", None, "One end of the bridge. bridge/source overrides it.", unit="m"
    )
    target: Point | None = setting(
        "point", None, "The other end. bridge/target overrides it.", unit="m"
    )
    pose_timeout: float = _seconds(3.0, "A robot is lost after this long without a pose.", above=0)
    link_timeout: float = _seconds(
        4.0, "A robot's link report counts for this long; after that the model judges.", above=0
    )
    stall_timeout: float = _seconds(
        30.0, "A driving robot is replaced after this long without progress.", above=0
    )
    goal_tolerance: float = _metres(0.3, "A robot that stops this close to its goal has arrived.")
    push_distance: float = _metres(1.0, "A hub this far from its place has been pushed away.")
    end_jump: float = _metres(
        2.0, "An end that jumps this far starts a new request; one that moves on is followed."
    )
    follow_interval: float = _seconds(
        3.0, "The least time between two plans for an end that keeps moving.", at_least=0
    )
    gather_time: float = _seconds(
        1.0,
        "How long to wait for more robots before the first plan; tripled while one is absent.",
        at_least=0,
    )
    retry_after: float = _seconds(
        30.0, "A faulty robot may drive again after this long; each fault doubles it.", above=0
    )
    reaction_time: float = _seconds(
        0.5, "Time allowed for a robot to stop before its travel limit.", at_least=0
    )
    repair_time_limit: float = _seconds(
        0.3, "After this long, a solve for a repair returns the best plan so far.", above=0
    )
    repair: str = setting(
        "choice",
        "fewest_moves",
        "What a repair makes least: the number of hubs that move, or the longest trip, and so the "
        "outage.",
        choices=("fewest_moves", "quickest"),
    )
    control_channel: str = setting(
        "choice",
        "separate",
        "How the planner reaches robots: over a network of its own, or from the source over the "
        "robots' radios alone.",
        choices=("separate", "bridge"),
        read_only=True,
    )
    reconnect_time: float = _seconds(
        15.0,
        "With control_channel bridge: an unreachable robot is lost once it has had a link for this "
        "long and is still silent.",
        above=0,
    )
    battery_low: float = setting(
        "number",
        0.25,
        "Below this share of a full battery a robot is not chosen, and a hub is relieved. With 0, "
        "batteries are ignored.",
        at_least=0,
        at_most=1,
    )
    battery_charged: float = setting(
        "number",
        0.8,
        "A robot that is off duty is a spare again from this share.",
        above=0,
        at_most=1,
    )
    handover_time: float = _seconds(
        5.0, "A relieved hub stays this long after the bridge could do without it.", at_least=0
    )
    travel_limits: Mapping[str, float] = field(default_factory=dict)
    homes: Mapping[str, Point] = field(default_factory=dict)
    targets: Mapping[str, Point | None] = field(default_factory=dict)
    placement_is_set: bool = field(default=True, metadata={"is_set": "placement"})

    def __post_init__(self) -> None:
        super().__post_init__()
        limits = {
            name: _SOLVER["max_travel"].check(f"travel_limits.{name}", limit)
            for name, limit in self.travel_limits.items()
        }
        object.__setattr__(self, "travel_limits", limits)
        if self.battery_charged <= self.battery_low:
            raise refusal("battery_charged", self.battery_charged, "above battery_low")
        named = {name: at for name, at in self.targets.items() if at is not None}
        object.__setattr__(self, "targets", {**self.targets, **check_targets(named)})
        for name in self.targets:
            self.check_target_name(name)
        if self.placement_is_set or self.method == "paper":
            self.check_serves(len(self.terminals.keys() - {SOURCE}))

    def check_target_name(self, name: str) -> None:
        if name in (SOURCE, TARGET, *self.robots):
            raise refusal("a target's name", name, "neither source, target nor a robot's name")

    def for_targets(self, count: int) -> "MissionSettings":
        """These settings as they apply to so many targets."""
        implied = not self.placement_is_set and self.method != "paper"
        if implied and (count > 1 or self.redundancy):
            return dataclasses.replace(self, placement="plane")
        return self

    @property
    def terminals(self) -> dict[str, Point]:
        """Those that are set, by name."""
        targets = sorted({TARGET: self.target, **self.targets}.items())
        return {name: at for name, at in ((SOURCE, self.source), *targets) if at}

    @property
    def over_bridge(self) -> bool:
        return self.control_channel == "bridge"

    @property
    def is_limited(self) -> bool:
        return self.total_travel is not None or any(self.limit(r) < math.inf for r in self.robots)

    def limit(self, robot: str) -> float:
        """The most that this robot may drive for one request."""
        limits = (self.max_travel, self.travel_limits.get(robot))
        return min((limit for limit in limits if limit is not None), default=math.inf)
