"""The monitor's logic: does a bridge stand, by measured poses, and if not, why not."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from bridge_planner.declare import check_point
from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.assignment import is_pushed
from bridge_planner.mission.recovery.store import SnapshotStore
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.situation import Situation
from bridge_planner.mission.states import BridgeState, Contact, RobotState
from bridge_planner.mission.target_watch import TargetState, TargetWatch
from bridge_planner.mission.tracking.track import MAX_NOISE, Track
from bridge_planner.radio.cache import CachedLinkModel
from bridge_planner.radio.graph import backbone, connect
from bridge_planner.radio.model import Link, Radio
from bridge_planner.topology import SOURCE, Pair, Topology, label

_SILENT = (Contact.ABSENT, Contact.LOST, Contact.UNREACHABLE)


class Verdict(NamedTuple):
    """`suspects` are the hubs that are lost or pushed away, for the planner to replace."""

    state: BridgeState
    cause: str
    links: tuple[Link, ...] = ()
    robots: tuple[RobotState, ...] = ()
    suspects: tuple[str, ...] = ()
    targets: tuple[TargetState, ...] = ()

    @property
    def cut(self) -> list[Pair]:
        return [(link.from_name, link.to_name) for link in self.links if not link.holds]


class Monitor(Situation):
    """Judges the bridge over every live robot. The plan only helps to name a cause."""

    def __init__(self, settings: MissionSettings) -> None:
        super().__init__(settings)
        self.snapshots = SnapshotStore(self)
        self.model = CachedLinkModel(settings, None)
        self._planned = Topology()
        self._places: dict[str, Point] = {}
        self._arrived: set[str] = set()
        self._stood: set[str] = set()  # arrived since the last break, though maybe for an old plan
        self._told: dict[str, RobotState] = {}
        self._state = BridgeState.FORMING
        self._cause = ""
        self._held = Topology()  # the last bridge that held
        self._held_at: dict[str, Point] = {}  # and where each of its hubs stood
        self._targets = TargetWatch()
        self._radios: dict[str, Radio] = {}

    def configure(self, settings: MissionSettings, now: float) -> None:
        super().configure(settings, now)
        self.model = CachedLinkModel(settings, self.map)

    def set_plan(
        self,
        hubs: Sequence[tuple[str, Point]],
        terminals: Mapping[str, Point],
        now: float,
        topology: Topology | None = None,
    ) -> None:
        """Take the planner's hubs, and its terminals if they are news. The default is a chain."""
        self.fleet.advance(now)
        places = {name: check_point(f"the place of {name}", at) for name, at in hubs}
        terminals = {name: check_point(name, at) for name, at in terminals.items()}
        self._arrived = {name for name in self._arrived if places.get(name) == self._places[name]}
        self._places, self._planned = places, topology or Topology.chain(places)
        self.fleet.expect(places, self.settings.goal_tolerance)
        for name, at in terminals.items():
            # A plan lags behind an end that moves, so it must not overrule that end's own topic.
            known = self.terminals.get(name)
            if self.is_left_out(name):
                continue
            if not (known and known.has_been_near(at, self.settings.end_jump)):
                self.terminals.place(name, at)
                self._on_new_end(name)

    def set_states(self, states: Iterable[RobotState]) -> None:
        """Take the planner's words on each robot. Only that of a reset is judged by."""
        self._told = {state.name: state for state in states}

    def states(self) -> tuple[RobotState, ...]:
        own = (self.fleet.state(name) for name in self.fleet.robots)
        return tuple(map(self._shown, own))

    def _shown(self, own: RobotState) -> RobotState:
        """The planner knows a robot's role, and where a silent one was going."""
        told = self._told.get(own.name, own)
        silent = own.state in _SILENT and told.state in _SILENT and told.state is not Contact.ABSENT
        return told if own.state is Contact.LIVE or (silent and self.settings.over_bridge) else own

    def _lost(self, names: Iterable[str]) -> dict[str, str]:
        """A sentence for each of these robots that is silent, and not just cut off."""
        states = (self._shown(self.fleet.state(n)) for n in names if not self.fleet.is_trusted(n))
        return {
            s.name: f"{s.name} {s.detail}" for s in states if s.state is not Contact.UNREACHABLE
        }

    def tick(self, now: float) -> Verdict:
        self._advance(now)
        self.snapshots.follow_commands()
        self.fleet.hear_resets(self._told.values())
        robots = self.states()
        if waiting := self.terminals.missing:
            return self.waiting(waiting)
        tracks = {name: terminal.track for name, terminal in self.terminals.items()}
        tracks |= {n: self.fleet.track(n) for n in self.fleet.robots if self.fleet.is_trusted(n)}
        stands = self._targets.any_connected
        radios = self._radios = {n: self._radio(n, track, stands) for n, track in tracks.items()}
        self.model.update(
            [Radio(name, track.position, track.blur) for name, track in tracks.items()],
            exact={*self._places, *self._held_at, *self.terminals},
        )
        self.model.readings = self.readings()
        suspects = self._suspects()
        bridge = Topology((), ()) if self.terminals.doubt else self._find_bridge(radios)
        if bridge.targets == self.terminals.targets:
            self._state, self._cause, self._held = BridgeState.CONNECTED, "", bridge
            self._held_at = {n: self._held_at.get(n, radios[n].position) for n in bridge.hubs}
            shown, links = bridge, self._judge(bridge, radios)
        else:
            shown = self._among(self._planned if self._places else self._held, radios)
            links = self._judge(shown, radios)
            self._explain(suspects, self._judge(self._held, radios), links, robots)
        state, cause = self._state, self.terminals.doubt or self._cause
        faults = self._lost(self._targets.hubs()) | suspects | self._in_doubt()
        if self.terminals.doubt and len(self.terminals.targets) > 1 and SOURCE not in faults:
            bridge = connect(self.model, radios, self.terminals.targets)
        sure = tuple(name for name in bridge.targets if name not in faults)
        targets = self._targets.update(Topology(bridge.links, sure), shown, links, faults)
        if len(targets) == 1:
            targets = (targets[0]._replace(state=state, cause=cause),)
        elif state is not BridgeState.CONNECTED:
            state, cause = _of_all(targets)
        return Verdict(state, cause, links, robots, tuple(suspects), targets)

    def waiting(self, cause: str) -> Verdict:
        """The verdict while nothing can be judged."""
        state, self._radios = BridgeState.WAITING, {}
        targets = tuple(TargetState(name, state, cause) for name in self.terminals.targets)
        return Verdict(state, cause, robots=self.states(), targets=targets)

    def single_points(self) -> dict[str, tuple[str, ...]]:
        """For each target that the last tick reached, the robots whose loss would cut it off."""
        if not self._radios:
            return {}
        targets = [name for name in self.terminals.targets if name in self._radios]
        return backbone(self.model, self._radios, targets).single_points()

    def _in_doubt(self) -> dict[str, str]:
        jumpy = (name for name, end in self.terminals.items() if end.jump and end.jump.repeated)
        return dict.fromkeys(jumpy, self.terminals.doubt)

    def _radio(self, name: str, track: Track, stands: bool) -> Radio:
        """Only a bridge that stands gets the benefit of the doubt, so noise cannot flicker it."""
        if not stands:
            return Radio(name, track.position)
        unsure = not track.steady and name in self.fleet.robots
        return Radio(name, track.position, 2 * MAX_NOISE if unsure else track.blur)

    def _among(self, topology: Topology, radios: Mapping[str, Radio]) -> Topology:
        """A topology without its silent hubs. A target that it leaves out gets a direct link."""
        targets = self.terminals.targets
        if not topology.links:
            return Topology.direct(targets)
        return topology.without(h for h in topology.hubs if h not in radios).towards(targets)

    def _judge(self, topology: Topology, radios: Mapping[str, Radio]) -> tuple[Link, ...]:
        links = self._among(topology, radios).links
        return tuple(self.model.judge(radios[a], radios[b]) for a, b in links)

    def _find_bridge(self, radios: Mapping[str, Radio]) -> Topology:
        """Its targets are those that are connected."""
        # A bridge that is known spares the search, and keeps the status from flitting.
        for known in (self._among(topology, radios) for topology in (self._planned, self._held)):
            if all(self.model.linked(radios[a], radios[b]) for a, b in known.links):
                return known
        return connect(self.model, radios, self.terminals.targets)

    def _suspects(self) -> dict[str, str]:
        suspects: dict[str, str] = {}
        for name, place in self._places.items():
            if not self.fleet.is_live(name):
                if self.fleet.time > self.settings.pose_timeout:
                    suspects |= self._lost([name])
                continue
            track = self.fleet.track(name)
            if math.dist(track.position, place) <= self.settings.goal_tolerance:
                self._arrived.add(name)
                self._stood.add(name)
                if name in self._held_at:
                    self._held_at[name] = place
            elif name in self._arrived and is_pushed(track, place, self.settings):
                suspects[name] = f"{name} was pushed away from its place"
        return suspects

    def _explain(
        self,
        suspects: dict[str, str],
        held: Sequence[Link],
        planned: Sequence[Link],
        robots: Sequence[RobotState],
    ) -> None:
        if self._state is BridgeState.FORMING:
            trouble = [f"{robot.name} {robot.detail}" for robot in robots if robot.in_trouble]
            more = [f"{len(trouble) - 3} more robots are left out"] if len(trouble) > 3 else []
            self._cause = "; ".join([_first_fault(planned), *trouble[:3], *more])
            return
        # The cause of a break outlives the plan that mends it.
        causes = self._lost(self._held_at) | suspects
        if not causes and self._state is BridgeState.CONNECTED:
            cut = {n for link in held if not link.holds for n in (link.from_name, link.to_name)}
            causes = {
                name: f"{name} {self._why_moved(name)}"
                for name, at in self._held_at.items()
                if is_pushed(self.fleet.track(name), at, self.settings)
                or (name in cut and name in self._places.keys() - self._stood)
            }
        self._cause = "; ".join(causes.values()) or self._cause or _first_fault(held)
        self._state = BridgeState.BROKEN
        self._stood = set(self._arrived)

    def _why_moved(self, name: str) -> str:
        """A chain can hold by chance for a moment while its hubs drive to their places."""
        if name in self._places and name not in self._stood:
            return "is still on its way"
        return "has moved away from its place"

    def _on_new_end(self, name: str) -> None:
        self._state, self._held, self._held_at = BridgeState.FORMING, Topology(), {}
        self._stood.clear()
        self._targets.forget(name)

    def _on_target_gone(self, name: str) -> None:
        self._on_new_end(name)

    def _on_new_map(self, old: SiteMap | None) -> None:
        self.model = CachedLinkModel(self.settings, self.map)


def _of_all(targets: Sequence[TargetState]) -> tuple[BridgeState, str]:
    """The state and the cause for several targets, of which some are not connected."""
    causes: dict[str, list[str]] = {}
    for target in targets:
        if target.state is not BridgeState.CONNECTED:
            causes.setdefault(target.cause, []).append(label(target.name))
    broken = any(target.state is BridgeState.BROKEN for target in targets)
    cause = "; ".join(f"{', '.join(names)}: {cause}" for cause, names in causes.items())
    return BridgeState.BROKEN if broken else BridgeState.FORMING, cause


def _first_fault(links: Sequence[Link]) -> str:
    return next((link.fault for link in links if not link.holds), "")
