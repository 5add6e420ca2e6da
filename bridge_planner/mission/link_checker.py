"""The planner's own check that the links of its plan still hold."""

import math
from itertools import pairwise

from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.dispatcher import Dispatcher
from bridge_planner.mission.replanning.clearance import STILL
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.tracking.fleet import FleetTracker
from bridge_planner.mission.tracking.track import rest_time
from bridge_planner.radio.graph import Radio, Reach, describe_cut

Cut = tuple[Radio, Radio]


class LinkChecker:
    """Finds cut links, and frees the hubs that are to blame, so that a repair changes something.

    A link is judged by measured poses once both of its hubs stand, and so never while it forms.
    """

    def __init__(self, fleet: FleetTracker, dispatcher: Dispatcher) -> None:
        self._fleet, self._dispatcher = fleet, dispatcher
        self._map: SiteMap | None = None
        self._cut_since: float | None = None

    def start_over(self, site: SiteMap | None) -> None:
        """Begin with a new plan, which was made on this map."""
        self._map, self._cut_since = site, None

    def radio(self, name: str) -> Radio:
        """Where a hub is, or is going."""
        assignment, track = self._dispatcher.assignments[name], self._fleet.track(name)
        return (
            Radio(name, assignment.place)
            if assignment.trip
            else Radio(name, track.position, track.blur)
        )

    def inspect(
        self, ends: tuple[Point, Point], settings: MissionSettings, site: SiteMap | None
    ) -> tuple[list[str], float | None]:
        """What calls for a repair; and a link_margin, if the present one has proved too small."""
        reach, goals = Reach(settings, site), self._dispatcher.goals()
        remapped, self._map = site != self._map, site
        hubs = map(self.radio, self._dispatcher.assignments)
        cuts, causes = [], []
        for a, b in pairwise([Radio("the source", ends[0]), *hubs, Radio("the target", ends[1])]):
            if a.name not in goals and b.name not in goals:
                cuts += [] if reach.holds(a, b) else [(a, b)]
            elif remapped and not reach.sees(a.position, b.position):
                causes.append(f"a wall cuts the link from {a.name} to {b.name}")
        for name, goal in goals.items():
            if remapped and site is not None and not site.sees(goal, goal):
                del self._dispatcher.assignments[name]
                self._dispatcher.halt(name)
                causes.append(f"the goal of {name} is in an obstacle")
        margins = []
        if self._lasts(cuts) or remapped:
            causes += [describe_cut(*cut, reach) for cut in cuts]
            margins = [self._loosen(cut, reach, settings) for cut in cuts]
        return causes, max(filter(None, margins), default=None)

    def _lasts(self, cuts: list[Cut]) -> bool:
        """Whether a cut is more than noise, or than a robot that has not quite stopped."""
        if not cuts:
            self._cut_since = None
            return False
        if self._cut_since is None:
            self._cut_since = self._fleet.time
        names = {radio.name for cut in cuts for radio in cut} & self._dispatcher.assignments.keys()
        noise = max((self._fleet.track(name).noise for name in names), default=0.0)
        sure = noise < STILL and names.isdisjoint(self._dispatcher.budget.rolling)
        return sure or self._fleet.time - self._cut_since >= rest_time(noise)

    def _loosen(self, cut: Cut, reach: Reach, settings: MissionSettings) -> float | None:
        dispatcher, tolerance = self._dispatcher, settings.goal_tolerance
        hubs = [radio for radio in cut if radio.name in dispatcher.assignments]
        offs = {
            hub: math.dist(hub.position, dispatcher.assignments[hub.name].place) for hub in hubs
        }
        strays = [
            h for h in hubs if offs[h] > tolerance + h.blur and not dispatcher.is_fixed(h.name)
        ]
        for hub in strays:
            del dispatcher.assignments[hub.name]
        if strays or any(radio.name in self._fleet.robots and radio not in hubs for radio in cut):
            return None
        margin = 2 * min(max(offs.values(), default=0.0), tolerance) + 2 * STILL
        too_small = settings.link_margin + 3 * STILL < margin < settings.comm_radius / 2
        if too_small and not reach.in_range(*cut):
            return margin
        for hub in hubs:
            if dispatcher.assignments[hub.name].balked:
                dispatcher.blame(hub.name, "does not move for a goal so near", settings)
            dispatcher.assignments[hub.name].stand(hub.position)
        return None
