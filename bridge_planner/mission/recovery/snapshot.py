"""What a restarted planner needs to know, as text that the monitor can keep for it."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

from bridge_planner.declare import check_finite, check_point, declarations
from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point
from bridge_planner.mission.situation import ENDS
from bridge_planner.settings import Settings

CREEP = 0.5
"""An end may be this share of end_jump from where a snapshot has it."""


@dataclass(frozen=True)
class Snapshot:
    """One request as far as it has come.

    Attributes:
        author: Tells a planner's own snapshots from those of the one before it.
        informed: Its author has heard what the monitor keeps.
        ends: The source and the target, as far as they are known.
        overruled: For each end that a request or a parameter has moved, the last message before.
        missed: Newer ends that only the monitor has heard. The monitor fills this in.
        configured: The ends in the parameters, to notice when a restart has changed them.
        hubs: The places, from source to target.
        driving: The hubs that have not arrived.
        rolling: Where each robot that may still move was when `spent` was read.
        fresh: The hubs belong to an earlier request, and this one has no plan yet.
    """

    author: str
    informed: bool
    ends: dict[str, Point]
    overruled: dict[str, Point | None]
    missed: dict[str, Point]
    configured: dict[str, Point]
    overrides: dict[str, Any]
    hubs: dict[str, Point]
    driving: list[str]
    spent: dict[str, float]
    rolling: dict[str, Point]
    stopped: bool
    fresh: bool

    def encode(self) -> str:
        return json.dumps(dataclasses.asdict(self), separators=(",", ":"))

    @classmethod
    def decode(cls, text: str) -> "Snapshot":
        try:
            raw, solver = cls(**json.loads(text)), declarations(Settings)
            ends = _ends(raw.ends)
            return cls(
                author=str(raw.author),
                informed=bool(raw.informed),
                ends=ends,
                overruled={
                    name: None if at is None else check_point(name, at)
                    for name, at in raw.overruled.items()
                    if name in ends
                },
                missed=_ends(raw.missed),
                configured=_points(raw.configured),
                overrides={k: solver[k].check(k, value) for k, value in raw.overrides.items()},
                hubs=_points(raw.hubs),
                driving=[str(name) for name in raw.driving],
                spent={name: max(0.0, check_finite(name, m)) for name, m in raw.spent.items()},
                rolling=_points(raw.rolling),
                stopped=bool(raw.stopped),
                fresh=bool(raw.fresh),
            )
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            raise BadInput(f"the planner's snapshot cannot be read: {error!r}") from None


def _ends(points: dict[str, Any]) -> dict[str, Point]:
    return _points({name: points[name] for name in ENDS if name in points})


def _points(points: dict[str, Any]) -> dict[str, Point]:
    return {name: check_point(name, at) for name, at in points.items()}
