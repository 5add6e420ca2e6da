"""What a restarted planner needs to know, as text that the monitor can keep for it."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

from bridge_planner.declare import check_finite, check_point, declarations
from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point
from bridge_planner.settings import Settings


@dataclass(frozen=True)
class Snapshot:
    """One request as far as it has come.

    Attributes:
        author: Tells a planner's own snapshots from those of the one before it.
        ends: The source and the target.
        configured: The ends in the parameters, to notice when a restart has changed them.
        hubs: The places, from source to target.
        driving: The hubs that have not arrived.
        rolling: Where each robot that may still move was when `spent` was read.
        fresh: The hubs belong to an earlier request, and this one has no plan yet.
    """

    author: str
    ends: dict[str, Point]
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
            return cls(
                author=str(raw.author),
                ends={name: check_point(name, raw.ends[name]) for name in ("source", "target")},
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


def _points(points: dict[str, Any]) -> dict[str, Point]:
    return {name: check_point(name, at) for name, at in points.items()}
