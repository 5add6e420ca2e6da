"""The planner's own check that the links of its plan still hold."""

import math
from collections.abc import Iterable, Mapping

from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.keepout import clear_of_keepout
from bridge_planner.mission.causes import Cause, CauseKind
from bridge_planner.mission.dispatcher import Dispatcher
from bridge_planner.mission.replanning.clearance import LEAST_MOVE, STILL
from bridge_planner.mission.replanning.room import shortfall
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.states import Health
from bridge_planner.mission.tracking.fleet import FleetTracker
from bridge_planner.mission.tracking.track import rest_time
from bridge_planner.radio.measured import Readings
from bridge_planner.radio.model import LinkModel, Radio
from bridge_planner.topology import Pair, label

Cut = tuple[Radio, Radio]

_DRIFT_TIME = 3.0
"""Seconds for which a cut is left alone while one of its hubs moves with no goal."""


class LinkChecker:
    """Finds cut links, and releases the hubs that are to blame, so that a repair changes something.

    A link is judged by measured poses once both of its hubs stand, and so never while it forms.
    The two nodes read different samples, so on a link that only just holds they could differ for
    good. There the monitor's word decides.

    Attributes:
        conceded: The links that count as cut on the monitor's word alone.
        disagreement: Why a break that the monitor reports is not mended; empty if there is none.
    """

    def __init__(self, fleet: FleetTracker, dispatcher: Dispatcher) -> None:
        self.conceded: frozenset[Pair] = frozenset()
        self.disagreement = ""
        self._fleet, self._dispatcher = fleet, dispatcher
        self._map: SiteMap | None = None
        self._cut_since: float | None = None
        self._reported: dict[Pair, float] = {}

    def start_over(self, site: SiteMap | None) -> None:
        """Begin with a new plan, which was made on this map."""
        self._map, self._cut_since, self.conceded = site, None, frozenset()

    def hear_monitor(self, cut: Iterable[Pair]) -> None:
        """Take the links that the monitor finds cut now."""
        self._reported = {link: self._reported.get(link, self._fleet.time) for link in cut}
        self.conceded = self.conceded.intersection(self._reported)

    def inspect(
        self,
        terminals: Mapping[str, Point],
        settings: MissionSettings,
        site: SiteMap | None,
        keepout: SiteMap | None,
        readings: Readings,
    ) -> tuple[list[Cause], float | None]:
        """What calls for a repair; and a link_margin, if the present one has proved too small."""
        model, goals = LinkModel(settings, site, readings), self._dispatcher.goals()
        remapped, self._map = site != self._map, site
        radios = {name: Radio(name, at) for name, at in terminals.items()}
        radios |= {name: self._dispatcher.radio(name) for name in self._dispatcher.assignments}
        links = [(radios[a], radios[b]) for a, b in self._dispatcher.topology.links]
        standing = [(a, b) for a, b in links if a.name not in goals and b.name not in goals]
        cuts = self._find_cuts(standing, model)
        causes = []
        if remapped:
            planned = (model.judge(*link) for link in links if link not in standing)
            causes += [Cause(CauseKind.LINK_CUT, link.fault) for link in planned if link.blocked]
            causes += self._release_blocked(goals, site)
        margins = []
        if self._lasts(cuts) or remapped:
            cuts = [
                cut for cut in cuts if remapped or not self._nudge(cut, model, keepout, settings)
            ]
            causes += [Cause(CauseKind.LINK_CUT, _fault(cut, model)) for cut in cuts]
            margins = [self._loosen(cut, model, settings) for cut in cuts]
        return causes, max(filter(None, margins), default=None)

    def _find_cuts(self, links: list[Cut], model: LinkModel) -> list[Cut]:
        cuts, conceded, self.disagreement = [], [], ""
        for a, b in links:
            reported_for = self._fleet.time - self._reported.get((a.name, b.name), math.inf)
            if (reading := model.reading(a, b)) and (
                reading.holds or not self._fell_short(a, b, model)
            ):
                continue  # any other measured fault is the LinkAdapter's to mend
            if not model.linked(a, b):
                cuts.append((a, b))
            elif reported_for < rest_time(self._noise([(a, b)])):
                continue
            elif model.firmly_linked(a, b):
                self.disagreement = (
                    f"the monitor finds the link from {label(a.name)} to {label(b.name)} cut, but "
                    "it holds by the planner's settings, map and poses, so nothing is moved"
                )
            else:
                cuts.append((a, b))
                conceded.append((a.name, b.name))
        self.conceded = frozenset(conceded)
        return cuts

    def _fell_short(self, a: Radio, b: Radio, model: LinkModel) -> bool:
        """Whether the model would have a link hold as it was planned, but not as it stands.

        A wall that a new map shows counts too.
        """
        tasks = self._dispatcher.assignments
        start, end = (tasks[r.name].place if r.name in tasks else r.position for r in (a, b))
        walled = model.reach_between(start, end) == -math.inf
        return not model.predicted(a, b) and (walled or model.spans(start, end))

    def _release_blocked(self, goals: Mapping[str, Point], site: SiteMap | None) -> list[Cause]:
        blocked = [name for name, goal in goals.items() if site and not site.sees(goal, goal)]
        for name in blocked:
            self._dispatcher.release(name)
        return [
            Cause(CauseKind.GOAL_BLOCKED, f"the goal of {n} is in an obstacle") for n in blocked
        ]

    def _hubs(self, cuts: list[Cut]) -> set[str]:
        return {radio.name for cut in cuts for radio in cut} & self._dispatcher.assignments.keys()

    def _noise(self, cuts: list[Cut]) -> float:
        return max((self._fleet.track(name).noise for name in self._hubs(cuts)), default=0.0)

    def _lasts(self, cuts: list[Cut]) -> bool:
        """Whether a cut is more than noise, or than a robot that has not quite stopped."""
        if not cuts:
            self._cut_since = None
            return False
        if self._cut_since is None:
            self._cut_since = self._fleet.time
        noise = self._noise(cuts)
        if any(self._dispatcher.assignments[name].drifts for name in self._hubs(cuts)):
            return self._fleet.time - self._cut_since >= _DRIFT_TIME + rest_time(noise)
        sure = noise < STILL and self._hubs(cuts).isdisjoint(self._dispatcher.budget.rolling)
        return sure or self._fleet.time - self._cut_since >= rest_time(noise)

    def _nudge(
        self, cut: Cut, model: LinkModel, keepout: SiteMap | None, settings: MissionSettings
    ) -> bool:
        """Bring hubs that stopped short onto their places, if the link holds there.

        A navigator ignores a goal within its tolerance, so the goal is put that far beyond.
        """
        dispatcher, tasks = self._dispatcher, self._dispatcher.assignments
        hubs = [radio for radio in cut if radio.name in tasks]
        if any(tasks[hub.name].trip for hub in hubs):
            return True  # for its other link, just now
        start, end = (tasks[r.name].place if r in hubs else r.position for r in cut)
        offs = {hub: math.dist(hub.position, tasks[hub.name].place) for hub in hubs}
        if not model.spans(start, end, -LEAST_MOVE) or any(
            off > settings.goal_tolerance + hub.blur for hub, off in offs.items()
        ):
            return False
        nudged = False
        for hub, off in offs.items():
            task, at = tasks[hub.name], complex(*hub.position)
            if off > LEAST_MOVE + hub.blur and not task.nudged:
                beyond = shortfall(settings.goal_tolerance) if task.balked else off
                aim = at + (complex(*task.place) - at) * (1 + beyond / off)
                goal = (aim.real, aim.imag)
                in_sight = model.site is None or model.site.sees(hub.position, goal)
                if in_sight and clear_of_keepout(keepout, [goal], settings.robot_radius)[0]:
                    nudged |= dispatcher.nudge(hub.name, goal, settings)
        return nudged

    def _loosen(self, cut: Cut, model: LinkModel, settings: MissionSettings) -> float | None:
        """Release a hub that has strayed, or ask for more margin, or give up the hubs' places."""
        dispatcher, tolerance = self._dispatcher, settings.goal_tolerance
        tasks = dispatcher.assignments
        hubs = [radio for radio in cut if radio.name in tasks]
        offs = {hub: math.dist(hub.position, tasks[hub.name].place) for hub in hubs}
        strays = [
            hub
            for hub in hubs
            if offs[hub] > tolerance + hub.blur and dispatcher.health.of(hub.name) is Health.FIT
        ]
        for hub in strays:
            dispatcher.release(hub.name)
        if strays or any(radio.name in self._fleet.robots and radio not in hubs for radio in cut):
            return None
        conceded = (cut[0].name, cut[1].name) in self.conceded
        doubt = 2 * LEAST_MOVE + math.hypot(*(radio.blur for radio in cut)) if conceded else 0.0
        margin = 2 * (min(max(offs.values(), default=0.0), tolerance) + doubt + STILL)
        too_small = settings.link_margin + 3 * STILL < margin < model.range / 2
        if too_small and model.judge(*cut).slack < doubt:
            return margin
        for hub in hubs:
            task = tasks[hub.name]
            missed = conceded or task.nudged or task.balked
            if missed and not dispatcher.bad_places.avoid(task.place):
                dispatcher.health.blame(hub.name, "does not stop near enough to its goal", settings)
            dispatcher.settle(hub.name, hub.position)
        return None


def _fault(cut: Cut, model: LinkModel) -> str:
    link = model.judge(*cut)
    conceded = (
        f"the monitor finds the link from {label(link.from_name)} to {label(link.to_name)} cut"
    )
    return conceded if link.holds else link.fault
