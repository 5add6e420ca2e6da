"""What a restarted planner needs to know, as versioned text that the monitor keeps for it."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

from bridge_planner.declare import check_finite, check_point, declarations
from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point
from bridge_planner.mission.identity import FleetIdentity
from bridge_planner.settings import Settings
from bridge_planner.topology import SOURCE, TARGET, Pair, Topology

VERSION = 2

CREEP = 0.5
"""A terminal may be this share of end_jump from where a snapshot has it."""


@dataclass(frozen=True)
class Snapshot:
    """One request as far as it has come.

    Attributes:
        author: Tells a planner's own snapshots from those of the one before it.
        informed: Its author has heard what the monitor keeps.
        ends: The terminals, as far as they are known.
        overruled: For each that a request or a parameter has moved, the last message before.
        missed: Newer positions that only the monitor has heard. The monitor fills this in.
        configured: The terminals in the parameters, to notice when a restart has changed them.
        hubs: The places, in the plan's order.
        driving: Hubs that have not arrived, robots on their way home, and unconfirmed halts.
        rolling: Where each robot that may still move was when `spent` was read.
        fresh: The hubs belong to an earlier request, and this one has no plan yet.
        off_duty: Why each such robot is, and whether it is to get no more goals.
        dismissed: For each target that has gone, the last message before that.
        whereabouts: Over the bridge: where each hub and unreachable robot is, or will stop.
    """

    author: str
    fleet: FleetIdentity
    informed: bool
    ends: dict[str, Point]
    overruled: dict[str, Point | None]
    missed: dict[str, Point]
    configured: dict[str, Point]
    overrides: dict[str, Any]
    hubs: dict[str, Point]
    links: tuple[Pair, ...]
    driving: list[str]
    spent: dict[str, float]
    rolling: dict[str, Point]
    stopped: bool
    fresh: bool
    off_duty: dict[str, tuple[str, bool]] = dataclasses.field(default_factory=dict)
    whereabouts: dict[str, Point] = dataclasses.field(default_factory=dict)
    dismissed: dict[str, Point | None] = dataclasses.field(default_factory=dict)
    datum: tuple[float, ...] | None = None

    def has_other_datum(self, datum: tuple[float, ...] | None) -> bool:
        """Whether its positions mean other places on the Earth than they do under this datum."""
        return None not in (self.datum, datum) and self.datum != datum

    @property
    def topology(self) -> Topology:
        """Its targets are those that the links reach."""
        reached = {name for _, name in self.links}
        return Topology(self.links, tuple(n for n in self.ends if n in reached) or (TARGET,))

    def encode(self) -> str:
        return json.dumps({"version": VERSION, **vars(self)}, separators=(",", ":"), default=vars)

    @classmethod
    def decode(cls, text: str) -> "Snapshot":
        """Read a snapshot of this version or an earlier one. Raises BadInput for anything else."""
        try:
            return cls._checked(_migrated(json.loads(text)))
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            cause = error if isinstance(error, BadInput) else repr(error)
            raise BadInput(f"the planner's snapshot cannot be read: {cause}") from None

    @classmethod
    def _checked(cls, raw: dict[str, Any]) -> "Snapshot":
        ends, hubs, solver = _points(raw["ends"]), _points(raw["hubs"]), declarations(Settings)
        links = tuple((str(a), str(b)) for a, b in raw["links"])
        fleet = raw["fleet"]
        return cls(
            author=str(raw["author"]),
            fleet=FleetIdentity(
                tuple(map(str, fleet["robots"])), fleet["frame"], fleet["sim_time"]
            ),
            informed=bool(raw["informed"]),
            ends=ends,
            overruled={
                name: None if at is None else check_point(name, at)
                for name, at in raw["overruled"].items()
                if name in ends
            },
            missed=_points(raw["missed"]),
            configured=_points(raw["configured"]),
            overrides={k: solver[k].check(k, value) for k, value in raw["overrides"].items()},
            hubs=hubs,
            links=tuple(link for link in links if all(n in hubs or n in ends for n in link)),
            driving=[str(name) for name in raw["driving"]],
            spent={name: max(0.0, check_finite(name, m)) for name, m in raw["spent"].items()},
            rolling=_points(raw["rolling"]),
            stopped=bool(raw["stopped"]),
            fresh=bool(raw["fresh"]),
            dismissed={
                name: None if at is None else check_point(name, at)
                for name, at in raw.get("dismissed", {}).items()
                if name != SOURCE
            },
            datum=tuple(check_finite("datum", part) for part in raw.get("datum") or ()) or None,
            whereabouts=_points(raw.get("whereabouts", {})),
            off_duty={n: (str(a), bool(b)) for n, (a, b) in raw.get("off_duty", {}).items()},
        )


def _migrated(raw: dict[str, Any]) -> dict[str, Any]:
    version = raw.get("version", 1)
    if version == 1:
        # It holds a chain, and names no fleet but for the robots that it mentions.
        fleet = {"robots": [*{**raw["hubs"], **raw["spent"]}], "frame": None, "sim_time": None}
        return {**raw, "fleet": fleet, "links": Topology.chain(raw["hubs"]).links}
    if version != VERSION:
        raise BadInput(f"its version is {version!r}, and this node reads up to {VERSION}")
    return raw


def _points(points: dict[str, Any]) -> dict[str, Point]:
    return {name: check_point(name, at) for name, at in points.items()}
