"""The monitor's logic: does a bridge stand, by measured poses, and if not, why not."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from bridge_planner.declare import check_point
from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.recovery.store import SnapshotStore
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.situation import ENDS, Situation
from bridge_planner.mission.tracking.fleet import TROUBLE, RobotState
from bridge_planner.mission.tracking.track import MAX_NOISE, Track
from bridge_planner.radio.graph import Radio, Reach, describe_cut

_SIGHT_STEP = 0.02
"""A radio must move this many metres, beyond its blur, before its sight is worked out again."""


class Link(NamedTuple):
    """A measured link. `slack` is comm_radius less `length`; `blocked` means cut by a wall."""

    from_name: str
    to_name: str
    length: float
    slack: float
    blocked: bool
    start: Point
    end: Point


class Verdict(NamedTuple):
    """`suspects` are the hubs that are lost or pushed away, for the planner to replace."""

    state: str
    cause: str
    links: tuple[Link, ...]
    robots: tuple[RobotState, ...]
    suspects: tuple[str, ...]


class _RememberedReach(Reach):
    """Looks along a line only when one of its radios has moved: most of a fleet is parked."""

    def __init__(self, settings: MissionSettings, site: SiteMap | None) -> None:
        super().__init__(settings, site)
        self._spots: dict[Point, Point] = {}
        self._held: dict[str, Point] = {}
        self._seen: dict[Point, dict[Point, bool]] = {}

    def update(self, tracks: dict[str, Track]) -> None:
        if self._site is None:
            return
        earlier, before, self._spots, self._held = self._spots, self._held, {}, {}
        for name, track in tracks.items():
            position, held = track.position, before.get(name)
            at_rest = position in earlier and not track.noise
            if held is None or at_rest or math.dist(held, position) > _SIGHT_STEP + track.blur:
                held = position
            self._spots[position] = self._held[name] = held
        spots = set(self._held.values())
        self._seen = {
            spot: known
            for spot, known in self._seen.items()
            if spot in spots and len(known) <= 4 * len(spots)
        }

    def sees(self, a: Point, b: Point) -> bool:
        if self._site is None:
            return True
        a, b = self._spots[a], self._spots[b]
        known = self._seen.setdefault(a, {})
        if b not in known:
            known[b] = super().sees(a, b)
        return known[b]


class Monitor(Situation):
    """Judges the bridge over every live robot. The plan only helps to name a cause."""

    def __init__(self, settings: MissionSettings) -> None:
        super().__init__(settings)
        self.snapshots = SnapshotStore(self)
        self._reach = _RememberedReach(settings, None)
        self._places: dict[str, Point] = {}
        self._arrived: set[str] = set()
        self._stood: set[str] = set()  # arrived since the last break, though maybe for an old plan
        self._told: dict[str, RobotState] = {}
        self._state = "forming"
        self._cause = ""
        self._chain: dict[str, Point] = {}  # the last chain that held, and where each hub stood

    def configure(self, settings: MissionSettings, now: float) -> None:
        super().configure(settings, now)
        self._reach = _RememberedReach(settings, self.map)

    def set_plan(
        self, hubs: Sequence[tuple[str, Point]], source: Point, target: Point, now: float
    ) -> None:
        """Take the planner's hubs, from source to target, and its ends if they are news."""
        self.fleet.advance(now)
        places = {name: check_point(f"the place of {name}", at) for name, at in hubs}
        ends = {"source": check_point("source", source), "target": check_point("target", target)}
        self._arrived = {name for name in self._arrived if places.get(name) == self._places[name]}
        self._places = places
        for name, at in ends.items():
            # A plan lags behind an end that moves, so it must not overrule that end's own topic.
            if name in self._ends and self._ends[name].has_been_near(at, self.settings.end_jump):
                continue
            self._place_end(name, at)
            self._on_new_end(name)

    def set_states(self, states: Iterable[RobotState]) -> None:
        """Take the planner's words on each robot. They are shown, and never judged by."""
        self._told = {state.name: state for state in states}

    def tick(self, now: float) -> Verdict:
        self._advance(now)
        self.snapshots.follow_commands()
        robots = tuple(self._robot_state(name) for name in self.fleet.robots)
        if waiting := self._missing_ends():
            return Verdict("waiting", waiting, (), robots, ())
        source, target = (self._radio(f"the {name}", self._ends[name].track) for name in ENDS)
        tracks = {name: self.fleet.track(name) for name in self.fleet.live()}
        live = {name: self._radio(name, track) for name, track in tracks.items()}
        self._reach.update(tracks | {f"the {name}": end.track for name, end in self._ends.items()})
        suspects = self._suspects(live)

        def through(names: Iterable[str]) -> list[Radio]:
            return [source, *(live[name] for name in names if name in live), target]

        # A chain that is known spares the search, and keeps the status from flitting.
        known = (through(names) for names in (self._places, self._chain))
        chain = next((c for c in known if not self._first_cut(c)), None)
        chain = chain or self._reach.find_chain(through(live))
        if chain:
            self._state, self._cause = "connected", ""
            self._chain = {r.name: self._chain.get(r.name, r.position) for r in chain[1:-1]}
        else:
            chain = through(self._places or self._chain)
            self._explain(suspects, through(self._chain), chain, robots)
        links = tuple(self._link(a, b) for a, b in pairwise(chain))
        return Verdict(self._state, self._cause, links, robots, tuple(suspects))

    def _radio(self, name: str, track: Track) -> Radio:
        """Only a bridge that stands gets the benefit of the doubt, so noise cannot flicker it."""
        if self._state != "connected":
            return Radio(name, track.position)
        unsure = not track.steady and name in self.fleet.robots
        return Radio(name, track.position, 2 * MAX_NOISE if unsure else track.blur)

    def _robot_state(self, name: str) -> RobotState:
        own, told = self.fleet.state(name), self._told.get(name)
        return told if own.state == "live" and told else own

    def _suspects(self, live: dict[str, Radio]) -> dict[str, str]:
        suspects = {}
        for name, place in self._places.items():
            if name not in live:
                if self.fleet.time > self.settings.pose_timeout:
                    suspects[name] = f"{name} {self.fleet.state(name).detail}"
                continue
            off, blur = math.dist(live[name].position, place), self.fleet.track(name).blur
            if off <= self.settings.goal_tolerance:
                self._arrived.add(name)
                self._stood.add(name)
                if name in self._chain:
                    self._chain[name] = place
            elif name in self._arrived and off > self.settings.push_distance + 2 * blur:
                suspects[name] = f"{name} was pushed away from its place"
        return suspects

    def _first_cut(self, chain: Sequence[Radio]) -> str:
        cuts = (pair for pair in pairwise(chain) if not self._reach.holds(*pair))
        return next((describe_cut(a, b, self._reach) for a, b in cuts), "")

    def _explain(
        self,
        suspects: dict[str, str],
        stood: Sequence[Radio],
        planned: Sequence[Radio],
        robots: Sequence[RobotState],
    ) -> None:
        if self._state == "forming":
            trouble = [f"{r.name} {r.detail}" for r in robots if r.state in TROUBLE]
            more = [f"{len(trouble) - 3} more robots are left out"] if len(trouble) > 3 else []
            self._cause = "; ".join([self._first_cut(planned), *trouble[:3], *more])
            return
        # The cause of a break outlives the plan that mends it.
        gone = [name for name in self._chain if not self.fleet.is_live(name)]
        causes = {name: f"{name} {self.fleet.state(name).detail}" for name in gone} | suspects
        if not causes and self._state == "connected":
            cut = {r.name for link in pairwise(stood) if not self._reach.holds(*link) for r in link}
            causes = {
                radio.name: f"{radio.name} {self._why_moved(radio.name)}"
                for radio in stood[1:-1]
                if math.dist(radio.position, self._chain[radio.name]) > self.settings.push_distance
                or (radio.name in cut and radio.name in self._places.keys() - self._stood)
            }
        self._cause = "; ".join(causes.values()) or self._cause or self._first_cut(stood)
        self._state = "broken"
        self._stood = set(self._arrived)

    def _why_moved(self, name: str) -> str:
        """A chain can hold by chance for a moment while its hubs drive to their places."""
        if name in self._places and name not in self._stood:
            return "is still on its way"
        return "has moved away from its place"

    def _link(self, a: Radio, b: Radio) -> Link:
        length = math.dist(a.position, b.position)
        blocked = not self._reach.sees(a.position, b.position)
        names = (a.name.removeprefix("the "), b.name.removeprefix("the "))
        return Link(*names, length, self._reach.radius - length, blocked, a.position, b.position)

    def _on_new_end(self, name: str) -> None:
        self._state, self._chain = "forming", {}
        self._stood.clear()

    def _on_new_map(self, old: SiteMap | None) -> None:
        self._reach = _RememberedReach(self.settings, self.map)
