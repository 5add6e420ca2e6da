"""Networks on a map.

The first search is over a lattice of spots, the robots' own places and the hubs of a single chain
to each target, which finds the narrow sight lines that a lattice misses. Later searches are over
spots scattered ever more closely round the best network so far.
"""

import contextlib
import dataclasses
import math

import numpy as np

from bridge_planner.maps.lines import Flags
from bridge_planner.maps.roadmap import one_per_square
from bridge_planner.maps.routes import length_of
from bridge_planner.plan import Hub
from bridge_planner.problem import Problem
from bridge_planner.radio.model import LinkModel
from bridge_planner.solvers import on_map
from bridge_planner.solvers.deadline import Deadline, OutOfTime
from bridge_planner.solvers.network.bounds import MAX_HUBS, fewest_hubs, is_hopeless
from bridge_planner.solvers.network.junctions import least_trees
from bridge_planner.solvers.network.outcome import NetworkResult
from bridge_planner.solvers.network.shapes import with_direct_links
from bridge_planner.solvers.network.shortlist import shortlist
from bridge_planner.solvers.network.spot_search import SpotSearch
from bridge_planner.solvers.network.task import Indices, Layout, NetworkTask, Shape, pairs_within
from bridge_planner.solvers.on_map import reasons
from bridge_planner.solvers.on_map.links import Tolerance
from bridge_planner.solvers.on_map.scene import Scene
from bridge_planner.solvers.plane.chain import Points
from bridge_planner.solvers.plane.interior import Array
from bridge_planner.solvers.segment import SLACK
from bridge_planner.topology import label

_MAX_ROBOTS = 100
_MAX_SPOTS, _MAX_PAIRS = 2500, 150_000
_SCATTERED, _SCATTERED_EACH = 900, 45
_SPREADS = (1.5, 1.0, 0.6, 0.3, 0.1)
"""Of the scattered spots, in steps of the lattice."""
_PAIRS_AT_ONCE = 30_000
_SMALL_TOLL = 0.05


def search(problem: Problem, deadline: Deadline, thorough: bool = True) -> NetworkResult:
    """The best network found. Unless `thorough`, any network will do."""
    site = problem.map
    assert site is not None
    model = LinkModel(problem, site)
    chains = {name: _one_chain(problem, name) for name in list(problem.terminals)[1:]}
    for name, chain in chains.items():
        if reason := reasons.bad_end(
            chain, site, model.site is not None and not model.passes_walls
        ):
            named = f"The target {name}" if problem.targets else "The target"
            return NetworkResult(notes=(reason.replace("The target", named),))
    terminals = site.to_local(list(problem.terminals.values()))
    homes = site.to_local(problem.positions)
    task = NetworkTask.of(problem, terminals, homes, 2 * problem.robot_radius + problem.stop_within)
    if (bound := fewest_hubs(task)) > MAX_HUBS:
        return NetworkResult(bound=bound)
    trees, in_a_tree = least_trees(task, deadline.share(0.15))
    bound = max(bound, in_a_tree)
    if bound > len(homes) or (bound and is_hopeless(task)):
        return NetworkResult(bound=bound, hopeless=bound <= len(homes))
    outcome = NetworkResult(bound=bound)
    with contextlib.suppress(OutOfTime):
        scene = Scene(next(iter(chains.values())), site, deadline)
        outcome = _MapSearch(problem, scene, task, trees).run(thorough)
    return dataclasses.replace(outcome, bound=bound, notes=(*outcome.notes, *site.warnings))


def _one_chain(problem: Problem, target: str) -> Problem:
    return dataclasses.replace(problem, target=problem.terminals[target], targets={}, redundancy=0)


class _MapSearch:
    """A link with no room for robots that stop short has a toll.

    Under stop_within the toll is worth more than a hub. Otherwise it only outweighs travel.
    """

    def __init__(
        self, problem: Problem, scene: Scene, task: NetworkTask, trees: list[Shape]
    ) -> None:
        self._problem, self._scene, self._trees = problem, scene, trees
        self._robots = shortlist(task, trees[0], _MAX_ROBOTS)
        self._task = task.of_robots(self._robots)
        self._rng = np.random.default_rng(0)
        self._step = 0.0
        self._would_do: int | None = None
        self._ways: dict[tuple[int, complex], Points | None] = {}
        self._best: Layout | None = None

    def run(self, thorough: bool) -> NetworkResult:
        task, scene = self._task, self._scene
        targets = np.arange(1, task.first_hub)
        direct = targets[scene.links.holds(task.terminals[0 * targets], task.terminals[targets])]
        if len(direct) == len(targets):
            return NetworkResult((), np.column_stack((0 * targets, targets)))
        with contextlib.suppress(OutOfTime):
            self._search(thorough)
        if not (best := self._best):
            notes = reasons.unusable_robots(scene, None)
            return NetworkResult(would_do=self._would_do, notes=tuple(notes))
        best = dataclasses.replace(best, links=with_direct_links(best.links, direct))
        hubs = tuple(map(self._hub, best.robots.tolist(), best.places.tolist()))
        return NetworkResult(hubs, best.links, notes=self._cramped(best, hubs))

    def _search(self, thorough: bool) -> None:
        spots = np.concatenate((self._lattice(), *(tree.places for tree in self._trees[:3])))
        if not thorough:
            self._over(spots)
        if not self._best:
            self._over(np.append(spots, self._chains()))
        for spread in _SPREADS if thorough else ():
            if (best := self._best) and (best.trips.any() or best.hubs > self._trees[0].hubs):
                self._over(self._scattered(best, spread))

    def _lattice(self) -> Points:
        """As fine as the number of pairs in range allows, where some robot can get to."""
        task, scene = self._task, self._scene
        if task.on_segment:
            self._step = max(
                task.link / 50, abs(task.terminals[1] - task.terminals[0]) / _MAX_SPOTS
            )
            count = math.ceil(abs(task.terminals[1] - task.terminals[0]) / self._step)
            return np.linspace(task.terminals[0], task.terminals[1], count + 1)
        self._step = max(0.3, min(task.link, abs(complex(*scene.site.size))) / 25)
        fine = scene.places(self._step)
        fine = fine[(np.abs(task.homes[:, None] - fine) <= task.limits[:, None]).any(axis=0)]
        spots = fine
        while len(spots) > _MAX_SPOTS or len(pairs_within(spots, task.link)) > _MAX_PAIRS:
            self._step *= 1.15
            spots = fine[one_per_square(fine, self._step)]
        return spots

    def _chains(self) -> Points:
        """The hubs of a chain to each target, for as many targets as there is time."""
        places, deadline = [], self._scene.deadline.share(0.35)
        for target in list(self._problem.terminals)[1:]:
            if not deadline.expired:
                chain = on_map.solve(_one_chain(self._problem, target), deadline)
                places += [hub.position for hub in chain.hubs if hub.travel]
        return self._scene.site.to_local(places)

    def _scattered(self, layout: Layout, spread: float) -> Points:
        count = int(np.clip(_SCATTERED // layout.hubs, 8, _SCATTERED_EACH))
        shifts = self._rng.normal(size=(count, layout.hubs, 2)) @ [1, 1j]
        spots = (layout.places + shifts * spread * self._step).ravel()
        return np.append(
            layout.places, self._task.onto_segment(spots) if self._task.on_segment else spots
        )

    def _over(self, points: Points) -> None:
        """Search over these points and the robots' own places, then test what was estimated."""
        task, scene = self._task, self._scene
        spots, travel, staying = self._spots(points)
        nodes = np.append(task.terminals, spots)
        loose = np.arange(len(nodes)) >= task.first_hub + staying
        links, tolls = self._links(nodes, loose)
        for _ in range(4):
            search = SpotSearch(task, spots, links, travel, scene.deadline, tolls)
            found = min(filter(task.allows, search.layouts(task, 8)), key=self._rank, default=None)
            self._would_do = min(filter(None, (self._would_do, search.fewest)), default=None)
            if not found:
                return
            chosen = np.abs(found.places[:, None] - spots).argmin(axis=1)
            trips = travel[found.robots, chosen] = self._trips(found)
            used = np.append(np.arange(task.first_hub), task.first_hub + chosen)[found.links]
            weak = np.sort(used[~scene.links.holds(*nodes[used.T])], axis=1)
            found = dataclasses.replace(found, trips=trips)
            if not len(weak) and np.isfinite(trips).all() and task.allows(found):
                self._best = min(self._best or found, found, key=self._rank)
                return
            sound = ~np.isin(links @ [len(nodes), 1], weak @ [len(nodes), 1])
            links, tolls = links[sound], tolls[sound]

    def _rank(self, layout: Layout) -> tuple[float, ...]:
        tolls = float(self._tolls_of(layout).sum())
        hubs = layout.hubs + tolls * bool(self._problem.stop_within)
        return round(hubs, 6), round(tolls, 6), self._task.travel(layout), layout.trips.sum()

    def _spots(self, points: Points) -> tuple[Points, Array, int]:
        """The usable spots, travel[robot, spot], and how many of the first are robots' own places.

        A spot too near to a robot is only for that robot, and one too near to two is for nobody.
        """
        task, scene, robots = self._task, self._scene, self._robots
        alone = scene.nearest_robots(task.homes, 2)[0][:, 1] >= scene.gap - SLACK
        in_line = (scene.off_line[robots] <= SLACK) | (not task.on_segment)
        stay = np.flatnonzero(scene.settled[robots] & alone & in_line)
        points = np.setdiff1d(points, task.homes)
        points = points[scene.standable(points)]
        distances, nearest = scene.nearest_robots(points, 2)
        near = distances < scene.gap + scene.room
        movers = np.flatnonzero(task.limits > 0)
        travel = np.full((len(robots), len(points)), np.inf)
        travel[movers] = scene.travel(robots[movers], points, task.limits.max(initial=0) * 1.1 + 1)
        travel[near[:, 1] | (near[:, 0] & (nearest[:, 0] != robots[:, None]))] = np.inf
        reached = (np.isfinite(travel) & (travel <= task.limits[:, None])).any(axis=0)
        own = np.where(np.arange(len(robots))[:, None] == stay, 0.0, np.inf)
        spots = np.append(task.homes[stay], points[reached])
        return spots, np.hstack((own, travel[:, reached])), len(stay)

    def _links(self, nodes: Points, loose: Flags) -> tuple[Indices, Array]:
        """The pairs of nodes that may be linked, and their tolls. `loose` robots may stop short."""
        scene = self._scene
        pairs = pairs_within(nodes, scene.links.length)
        links, tolls = [], []
        for part in np.array_split(pairs, len(pairs) // _PAIRS_AT_ONCE + 1):
            scene.poll()
            links.append(part[self._holds(nodes[part.T], loose[part.T], Tolerance())])
            tolls.append(self._tolls(nodes[links[-1].T], loose[links[-1].T]))
        return np.vstack(links), np.concatenate(tolls)

    def _holds(self, ends: Points, loose: Flags, tolerance: Tolerance) -> Flags:
        return self._scene.links.excess(ends[0], ends[1], loose[0], loose[1], tolerance) <= 0

    def _tolls(self, ends: Points, loose: Flags) -> Array:
        """For links as columns of two ends."""
        stop, tolls = self._problem.stop_within, np.zeros(ends.shape[1])
        grades = [(stop, 1.2), (stop / 2, 4.0)] if stop else [(self._scene.room, _SMALL_TOLL)]
        cramped = np.arange(len(tolls))
        for room, toll in grades:
            tolerance = Tolerance(room, min(room, stop))
            cramped = cramped[~self._holds(ends[:, cramped], loose[:, cramped], tolerance)]
            tolls[cramped] = toll
        return tolls

    def _tolls_of(self, layout: Layout) -> Array:
        loose = np.append(np.zeros(self._task.first_hub, bool), layout.trips > 0)
        return self._tolls(self._task.nodes(layout)[layout.links.T], loose[layout.links.T])

    def _trips(self, layout: Layout) -> Array:
        """The lengths of the taut ways, which are kept."""
        trips = list(zip(layout.robots.tolist(), layout.places.tolist(), strict=True))
        new = [row for row, trip in enumerate(trips) if trip not in self._ways]
        ways = self._scene.ways(self._robots[layout.robots[new]], layout.places[new])
        self._ways.update(zip((trips[row] for row in new), ways, strict=True))
        return np.array(
            [math.inf if (way := self._ways[trip]) is None else length_of(way) for trip in trips]
        )

    def _hub(self, robot: int, place: complex) -> Hub:
        way = self._ways[robot, place]
        assert way is not None
        member = self._problem.robots[self._robots[robot]]
        if len(way) == 1:
            return Hub(member.name, member.position, 0.0)
        route = (member.position, *map(self._scene.site.to_world, way[1:]))
        return Hub(member.name, route[-1], length_of(way), route)

    def _cramped(self, layout: Layout, hubs: tuple[Hub, ...]) -> tuple[str, ...]:
        """A warning for each link that a robot which stops short may lose."""
        names = [*map(label, self._problem.terminals), *(hub.robot for hub in hubs)]
        return tuple(
            f"The link between {names[a]} and {names[b]} has little room, so a robot that stops "
            f"{self._scene.room:g} m short may lose it."
            for a, b in layout.links[self._tolls_of(layout) > 0].tolist()
        )
