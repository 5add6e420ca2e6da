"""Routes on which robots stay in contact, and trips for spares that a bridge would leave behind."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, starmap

import numpy as np
from scipy.sparse.csgraph import dijkstra

from bridge_planner.geometry import Point, path_length
from bridge_planner.maps.floor import pairs
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.keepout import enters_keepout
from bridge_planner.maps.lines import Flags, Floats, Points
from bridge_planner.maps.routes import Roads
from bridge_planner.mission.replanning.clearance import STILL, clearance
from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.mission.staging.coverage import in_reach, joined
from bridge_planner.mission.staging.route import Route
from bridge_planner.plan import Hub, Plan
from bridge_planner.radio.model import LinkModel

_BLIND = 20.0
"""A metre out of contact counts for so many in contact."""

_MARGINAL = 1.5
"""And one beside a shadow, where a robot that strays would lose contact."""

_STEP = 0.15
_WELL_INSIDE = 4
"""A spare drives on for so many of its 0.25 m steps after it is within reach."""


@dataclass(frozen=True, kw_only=True)
class ConvoyPlan(Plan):
    """`followers` are spares that would be cut off where they stand, each with a place in reach."""

    followers: tuple[Hub, ...] = ()


def keep_in_contact(request: PlanRequest, plan: Plan) -> Plan:
    """The plan with each hub's route within reach of the hubs before it, as far as limits allow."""
    if not plan.planned:
        return plan
    model, members = LinkModel(request.settings, request.map), {m.name: m for m in request.members}
    places = {hub.robot: hub.position for hub in plan.hubs}
    hubs, spare = list(plan.hubs), request.total_left - plan.total_travel
    if request.ground:
        router = _Router(request, request.ground, model)
        for index, hub in enumerate(plan.hubs):
            if hub.travel >= STILL:
                radios = [request.source, *(places[n] for n in plan.topology.upstream(hub.robot))]
                member = members[hub.robot]
                hubs[index] = router.routed(
                    hub, member, radios, min(member.left, hub.travel + spare)
                )
                spare -= hubs[index].travel - hub.travel
    followers = tuple(_followers(request, model, places, spare))
    optimal = plan.optimal and tuple(hubs) == plan.hubs
    return ConvoyPlan(
        **{**vars(plan), "hubs": tuple(hubs), "optimal": optimal}, followers=followers
    )


def is_blocked(corners: Sequence[Point], site: SiteMap | None, keepout: SiteMap | None) -> bool:
    """Whether a route that was found on an older map or mask now runs into something."""
    if keepout and enters_keepout(keepout, corners):
        return True
    return site is not None and not all(starmap(site.sees, pairwise(corners)))


def _followers(
    request: PlanRequest, model: LinkModel, places: Mapping[str, Point], spare: float
) -> Iterator[Hub]:
    """Each heads for the place of the hub that is nearest to it now, until it is within reach."""
    starts = {member.name: member.position for member in request.members}
    final, radios = starts | dict(places), _points([request.source, *places.values()])
    reached = set(joined(model, request.source, final))
    leads = [(request.source, request.source), *((starts[name], at) for name, at in places.items())]
    for member in request.members:
        if member.name in reached or member.name in places or member.fixed:
            continue
        _, goal = min(leads, key=lambda lead: math.dist(lead[0], member.position))
        if (corners := request.route(member.position, goal)) is None:
            continue
        route = Route(corners or (member.position, goal))
        marks = route.marks(0.0, route.length, max(0.25, route.length / 1000))
        inside = in_reach(model, radios, route.at(marks), request.settings.link_margin)
        fits = np.convolve(inside, np.ones(_WELL_INSIDE))[: len(marks)] == _WELL_INSIDE
        for at in (*request.parked, *final.values()):
            fits &= np.abs(route.at(marks) - complex(*at)) >= clearance(request.settings)
        if fits.any() and (travel := float(marks[fits][0])) <= min(member.left, spare):
            way = route.between(0.0, travel)
            final[member.name], spare = way[-1], spare - travel
            yield Hub(member.name, way[-1], travel, way if corners else ())


class _Router:
    """Shortest paths on the roadmap, where ground out of contact costs more."""

    def __init__(self, request: PlanRequest, site: SiteMap, model: LinkModel) -> None:
        self._request, self._site, self._model = request, site, model
        self._margin = request.settings.link_margin / 3
        self._reached: dict[Point, Flags] = {}

    def routed(self, hub: Hub, member: Candidate, radios: Sequence[Point], left: float) -> Hub:
        corners: tuple[Point, ...] | None = hub.route
        if not corners or is_blocked(corners, self._request.map, self._request.keepout):
            corners = self._request.route(member.position, hub.position)
        if not corners:
            return dataclasses.replace(hub, route=(member.position, hub.position))
        route = Route(corners)
        corners = route.between(route.locate(member.position), route.length)
        if blind := self._blind_metres(corners, radios):
            detour = self._search(member.position, hub.position, radios)
            better = detour and self._blind_metres(detour, radios) < blind
            if detour and better and path_length(detour) <= left:
                return Hub(hub.robot, hub.position, path_length(detour), detour)
        return dataclasses.replace(hub, route=route.corners)

    @cached_property
    def _roads(self) -> Roads:
        return self._request.roads()

    @cached_property
    def _nodes(self) -> Points:
        """The roadmap's nodes in the global frame."""
        origin = self._site.origin
        return complex(*origin.position) + self._roads.nodes * np.exp(1j * origin.yaw)

    def _blind_metres(self, corners: Sequence[Point], radios: Sequence[Point]) -> float:
        route = Route(corners)
        points = route.at(route.marks(0.0, route.length, _STEP))
        return _STEP * np.count_nonzero(
            ~in_reach(self._model, _points(radios), points, self._margin)
        )

    def _weights(self, radios: Sequence[Point]) -> Floats:
        for radio in set(radios) - self._reached.keys():
            self._reached[radio] = in_reach(
                self._model, _points([radio]), self._nodes, self._margin
            )
        blind = ~np.any([self._reached[radio] for radio in radios], axis=0)
        return np.where(blind, _BLIND, np.where(self._roads.graph @ blind > 0, _MARGINAL, 1.0))

    def _search(self, start: Point, goal: Point, radios: Sequence[Point]) -> tuple[Point, ...]:
        roads, weights, ends = (
            self._roads,
            self._weights(radios),
            self._site.to_local([start, goal]),
        )
        end, node = roads.joins(ends)
        if len(set(end)) < 2:
            return ()
        graph = roads.graph.tocsr(copy=True)
        graph.data *= (np.repeat(weights, np.diff(graph.indptr)) + weights[graph.indices]) / 2
        first, last = node[end == 0][0], node[end == 1][0]
        costs, previous = dijkstra(graph, indices=first, return_predecessors=True)
        if costs[last] == math.inf:
            return ()
        path = [last]
        while path[-1] != first:
            path.append(previous[path[-1]])
        way = self._tighten(np.array([ends[0], *roads.nodes[path[::-1]], ends[1]]), weights)
        return (start, *map(self._site.to_world, way[1:-1]), goal)

    def _tighten(self, way: Points, weights: Floats) -> Points:
        """Take each short cut that can be driven, and costs no more than what it leaves out."""
        costs, kept = np.append(0.0, self._costs(way[:-1], way[1:], weights).cumsum()), [0]
        while (here := kept[-1]) < len(way) - 1:
            later = np.arange(here + 1, len(way))
            later = later[self._roads.drivable(np.full(len(later), way[here]), way[later])]
            direct = self._costs(np.full(len(later), way[here]), way[later], weights)
            kept.append(later[direct <= costs[later] - costs[here] + _STEP].max(initial=here + 1))
        return way[kept]

    def _costs(self, starts: Points, ends: Points, weights: Floats) -> Floats:
        lengths = np.abs(ends - starts)
        counts = np.ceil(lengths / (2 * _STEP)).astype(np.intp) + 1
        line = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(line)) - (counts.cumsum() - counts)[line] + 0.5) / counts[line]
        nearest = self._roads.tree.query(pairs(starts[line] + shares * (ends - starts)[line]))[1]
        return np.bincount(line, weights[nearest], len(counts)) / counts * lengths


def _points(points: Sequence[Point]) -> Points:
    return np.array([complex(*point) for point in points])
