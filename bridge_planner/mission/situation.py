"""What the planner and the monitor both keep up with: the fleet, the terminals and the map."""

from collections.abc import Iterable

from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.identity import FleetIdentity
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.terminals import Terminals
from bridge_planner.mission.tracking.contact import ContactTracker
from bridge_planner.mission.tracking.fleet import FleetTracker
from bridge_planner.radio.measured import LinkTracker, Neighbor, Readings, usable
from bridge_planner.radio.model import LinkModel
from bridge_planner.topology import SOURCE, TARGET, label


class Situation:
    """The base of Coordinator and Monitor. `now` is always the node's clock, in seconds.

    A node sets `frame` and `sim_time`, which tell its fleet from another with the same names,
    and `datum`.
    """

    def __init__(self, settings: MissionSettings) -> None:
        self.settings = settings
        self.fleet = FleetTracker(settings.robots, settings.pose_timeout)
        self.contacts = ContactTracker(self.fleet)
        self.terminals = Terminals(settings.terminals, self._on_new_end)
        self.links = LinkTracker(self.position)
        self.map: SiteMap | None = None
        self.frame: str | None = None
        self.sim_time: bool | None = None
        self.datum: tuple[float, ...] | None = None

    @property
    def identity(self) -> FleetIdentity:
        return FleetIdentity(self.settings.robots, self.frame, self.sim_time)

    @property
    def source(self) -> Point | None:
        return self.terminals.positions().get(SOURCE)

    @property
    def target(self) -> Point | None:
        return self.terminals.positions().get(TARGET)

    @property
    def outliers(self) -> str:
        """A warning of impossible poses that have lately come; empty if none has."""
        names = [*self.fleet.outliers(), *(label(n) for n, t in self.terminals.items() if t.jump)]
        return f"an impossible pose of {', '.join(names)} was not believed" if names else ""

    def configure(self, settings: MissionSettings, now: float) -> None:
        self.fleet.advance(now)
        old, self.settings = self.settings, settings
        self.fleet.configure(settings.robots, settings.pose_timeout)
        for name, at in settings.terminals.items():
            if at != old.terminals.get(name):
                self.terminals.overrule(name, at)
                self._on_new_end(name)
        unset = (old.terminals.keys() - settings.terminals.keys()) - {SOURCE}
        for name in self.terminals.targets:
            # Unsetting the only target leaves it where it is, since a bridge needs one.
            gone = name in unset and (name != TARGET or len(self.terminals.targets) > 1)
            if gone or self.is_left_out(name):
                self.dismiss(name)

    def is_left_out(self, name: str) -> bool:
        return name in self.settings.targets and self.settings.targets[name] is None

    def dismiss(self, name: str) -> None:
        """Stop serving a target."""
        if name in self.terminals:
            self.terminals.dismiss(name)
            self._on_target_gone(name)

    def set_end(self, name: str, at: Point, now: float) -> None:
        """Take a message about a terminal. Raises BadInput if it is no position."""
        if name not in (SOURCE, TARGET):
            self.settings.check_target_name(name)
        if not self.is_left_out(name):
            self.terminals.hear(name, at, self.fleet.advance(now), self.settings.end_jump)

    def command_end(self, name: str, at: Point) -> None:
        """Put a terminal where a request has put it, whatever its topic has said so far."""
        moved = self.terminals.positions().get(name) != at
        self.terminals.overrule(name, at)
        if moved:
            self._on_new_end(name)

    def position(self, name: str) -> Point | None:
        """Of a terminal, or of a live robot."""
        if self.fleet.is_live(name):
            return self.fleet.track(name).position
        return self.terminals[name].track.position if name in self.terminals else None

    def hear_links(
        self, robot: str, neighbors: Iterable[Neighbor], now: float
    ) -> dict[str, Neighbor]:
        """Take a robot's link report. Returns what could be used of it."""
        settings, time = self.settings, self.fleet.advance(now)
        heard = usable(neighbors, {*self.fleet.robots, *self.terminals.names} - {robot})
        self.links.hear(robot, heard, time, settings.min_signal, settings.link_timeout)
        return heard

    def readings(self) -> Readings:
        return self.links.readings(self.fleet.time, self.settings.link_timeout)

    def set_map(self, site: SiteMap | None) -> None:
        if site != self.map:
            old, self.map = self.map, site
            self._on_new_map(old)

    def _advance(self, now: float) -> None:
        self.terminals.settle(self.fleet.advance(now))
        if self.settings.over_bridge and SOURCE in self.terminals:
            model, source = LinkModel(self.settings, self.map), self.terminals[SOURCE].track
            self.contacts.update(model, source.position, self.settings.reconnect_time)

    def _on_new_end(self, name: str) -> None:
        raise NotImplementedError

    def _on_target_gone(self, name: str) -> None:
        raise NotImplementedError

    def _on_new_map(self, old: SiteMap | None) -> None:
        raise NotImplementedError
