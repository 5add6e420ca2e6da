"""Mend weak links, by moving the hubs near them or by adding one.

This is the last step of every plan, so no plan returns to a link that is remembered as bad.
"""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
from scipy.special import log_ndtr

from bridge_planner.geometry import Point
from bridge_planner.mission.replanning.clearance import clearance
from bridge_planner.mission.replanning.hub_spots import HubSpots, Spots
from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.mission.replanning.spot_choice import SpotChooser
from bridge_planner.plan import Hub, Plan
from bridge_planner.radio.belief import LinkBelief, Observation
from bridge_planner.radio.model import LinkModel
from bridge_planner.topology import Pair, Topology

_HUB_COST = 1.0
_IMPATIENCE = 0.75
"""Each try that did not help makes a further hub cheaper by this factor."""
_DOUBT = 0.15
"""A newly planned link is looked at again if memory takes this much off its chance to hold."""
_MODEST_TRIES = 2
_LEAST_GAIN = 0.05
_HOPS = 2
_MOST_SPARES = 3
_MOST_DETOURS = 12
"""So many chosen spots may turn out to have no short route, before a search gives up."""


def strengthen(request: PlanRequest, plan: Plan) -> Plan:
    """The plan with its weak links mended as far as is likely to help; else the plan itself."""
    if not (plan.planned and request.links.observations):
        return plan
    search = LinkMender(request, plan)
    search.replace_deaf()
    for link, careful in search.weak_links():
        search.mend(link, careful)
    return search.plan()


class LinkMender:
    def __init__(self, request: PlanRequest, plan: Plan) -> None:
        self._request, self._first, self._evidence = request, plan, request.links
        self._model = LinkModel(request.settings, request.map)
        self._members = {member.name: member for member in request.members}
        self._hubs = {hub.robot: hub for hub in plan.hubs}
        self._topology = plan.topology
        self._spots = HubSpots(request)
        self._changed: set[str] = set()
        # A new plan may join two radios that stand already, and are known not to hear each other.
        news = [
            Observation(self._place(a), self._place(b), reading.margin)
            for a, b in plan.links
            if (a, b) not in request.topology.links and self._stays(a) and self._stays(b)
            if (reading := self._evidence.readings.between(a, b)) and not reading.holds
        ]
        self._belief = LinkBelief(self._model, [*self._evidence.observations, *news])

    def plan(self) -> Plan:
        if not self._changed:
            return self._first
        topology = self._topology
        return dataclasses.replace(
            self._first,
            hubs=tuple(self._hubs[name] for name in topology.hubs),
            network=None if topology == Topology.chain(topology.hubs) else topology,
            optimal=False,
            lower_bound=None,
        )

    def replace_deaf(self) -> None:
        for name in sorted(self._evidence.deaf & self._hubs.keys()):
            if hub := next(self._stand_ins(name), None):
                del self._hubs[name]
                self._hubs[hub.robot] = hub
                self._topology = self._topology.renamed(name, hub.robot)
                self._changed.add(hub.robot)

    def weak_links(self) -> Iterator[tuple[Pair, bool]]:
        """Each link to mend, the worst first, and whether it still holds."""
        chances = {link: self._chance(link, self._belief) for link in self._topology.links}
        unaware = LinkBelief(self._model, ())
        for link in sorted(chances, key=chances.__getitem__):
            if link not in self._topology.links or self._changed.intersection(link):
                continue
            reading = (
                self._evidence.readings.between(*link) if all(map(self._stays, link)) else None
            )
            if reading and reading.holds:
                if link in self._evidence.weak:
                    yield link, True
            elif reading or chances[link] < self._chance(link, unaware) - _DOUBT:
                yield link, False

    def mend(self, link: Pair, careful: bool) -> None:
        """Take the better of moving the hubs near a link, and adding a spare to it as well."""
        free, topology = self._free_hubs(link), self._topology
        links = [other for other in topology.links if other == link or set(other) & set(free)]
        staying = {name: Spots.only(self._place(name)) for other in links for name in other}
        spots = staying | {name: self._spots_of_hub(name, link) for name in free}
        options = [(topology, links, 0.0)]
        (x, y), (u, v) = map(self._place, link)
        middle = (x + u) / 2, (y + v) / 2
        spares = self._spares(middle)
        for spare in spares:
            spots[spare.name] = self._spots.around(spare, self._hubs, spare.position, middle)
            longer = topology.split(link, spare.name)
            near = [other for other in longer.links if other in links or spare.name in other]
            options.append((longer, near, _HUB_COST * _IMPATIENCE**self._evidence.tries))
        stubborn = not spares or self._evidence.tries >= _MODEST_TRIES
        bold = stubborn and not careful and link in self._evidence.weak
        chooser = SpotChooser(
            self._bold_model() if bold else self._model,
            self._belief,
            links,
            careful,
            clearance(self._request.settings),
        )
        enough = chooser.cheapest(links, staying)[0] - _LEAST_GAIN
        for _ in range(_MOST_DETOURS):
            found = [
                (*chooser.cheapest(near, spots), shape, price) for shape, near, price in options
            ]
            cost, choice, shape, price = min(found, key=lambda option: option[0] + option[3])
            if cost + price > enough or self._adopt(shape, spots, choice):
                return

    def _bold_model(self) -> LinkModel:
        """Allows links without a fade margin, to get round an obstacle. They will be measured."""
        settings = self._request.settings
        confidence = min(settings.link_confidence, 0.5)
        return LinkModel(
            dataclasses.replace(settings, link_confidence=confidence), self._request.map
        )

    def _adopt(self, topology: Topology, spots: dict[str, Spots], choice: dict[str, int]) -> bool:
        """Send the hubs to their spots. If one cannot get there, that spot is struck out."""
        hubs = dict(self._hubs)
        for name, index in choice.items():
            x, y = spots[name].points[index].tolist()
            if index or (name in topology.hubs and name not in hubs):
                member = self._members[name]
                hub = self._spots.send(member, (x, y), hubs) if index else member.kept
                if hub is None:
                    spots[name].costs[index] = math.inf
                    return False
                hubs[name] = hub
        self._changed.update(name for name, hub in hubs.items() if hub != self._hubs.get(name))
        self._hubs, self._topology = hubs, topology
        return True

    def _free_hubs(self, link: Pair) -> list[str]:
        """The hubs near a link that may move. No ring of them is let in, so they form trees."""
        free: list[str] = []
        frontier = list(link)
        for _ in range(_HOPS):
            for name in frontier:
                joined = sum(other in free for other in self._topology.neighbors(name))
                movable = name in self._hubs and not self._members[name].fixed
                if movable and name not in free and joined <= 1:
                    free.append(name)
            frontier = [other for name in free for other in self._topology.neighbors(name)]
        return free

    def _spots_of_hub(self, name: str, link: Pair) -> Spots:
        """Round its place, and where its links would be even, without or with a further hub."""
        others = self._topology.neighbors(name)
        places = np.array([self._place(other) for other in others])
        shares = np.array([0.5 if {name, other} == set(link) else 1.0 for other in others])
        place, even = self._place(name), (places.mean(axis=0), shares @ places / shares.sum())
        return self._spots.around(self._members[name], self._hubs, place, place, *even)

    def _spares(self, near: Point) -> list[Candidate]:
        """The nearest few that could get there. One that failed before comes last."""
        spares = [
            member
            for member in self._members.values()
            if member.name not in self._hubs and member.name not in self._evidence.deaf
            if not member.fixed
            and math.dist(member.position, near) < member.left + self._model.range
        ]
        spares.sort(key=lambda member: (member.doubtful, math.dist(member.position, near)))
        return spares[:_MOST_SPARES]

    def _stand_ins(self, name: str) -> Iterator[Hub]:
        """Spares on spots beside a hub, from where they reach its neighbours."""
        place, margin = self._place(name), self._request.settings.link_margin
        others = [self._place(other) for other in self._topology.neighbors(name)]
        for spare in self._spares(place):
            for x, y in self._spots.around(spare, self._hubs, place, place).points[1:].tolist():
                linked = all(self._model.spans((x, y), other, -margin / 2) for other in others)
                if linked and (hub := self._spots.send(spare, (x, y), self._hubs)):
                    yield hub

    def _stays(self, name: str) -> bool:
        return name not in self._hubs or not self._hubs[name].travel

    def _place(self, name: str) -> Point:
        """Where a radio will be. A hub that stands is a little off its goal."""
        if name not in self._hubs:
            return self._request.terminals[name]
        return self._members[name].position if self._stays(name) else self._hubs[name].position

    def _chance(self, link: Pair, belief: LinkBelief) -> float:
        mean, spread = belief.margins(*(np.array([self._place(name)]) for name in link))
        return math.exp(log_ndtr(mean / spread)[0, 0])
