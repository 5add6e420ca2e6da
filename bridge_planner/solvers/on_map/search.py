"""The search for one task: sweeps over ever more spots, each asked to save a hub."""

from dataclasses import replace
from itertools import islice

import numpy as np

from bridge_planner.maps.floor import ROOM
from bridge_planner.solvers.on_map.chain import MapChain, MapTask
from bridge_planner.solvers.on_map.layers import Layers, Network
from bridge_planner.solvers.on_map.refine import (
    FIRST_STEP,
    LAST_STEP,
    ROUGH_STEP,
    refine,
    tightened,
)
from bridge_planner.solvers.on_map.seeds import Seed, find_seeds
from bridge_planner.solvers.on_map.spots import Survey, Sweep
from bridge_planner.solvers.on_map.unfold import open_ground_places

_STANDING = Sweep("none")
_SWEEPS = (
    Sweep("coarse", roomy=True, partners=64),
    # This one is a whole breadth-first search of the 0.6 m lattice, which no plan may lose to.
    Sweep("coarse"),
    Sweep("fine", roomy=True, lenient=True, partners=32),
    Sweep("fine", partners=128),
)
_COUNTS_TRIED = 5
"""A sweep gives up after so many hub counts that join the ends but cannot be manned."""
_SEEDS_REFINED, _SEEDS_FOR_FIRST = 3, 5
_SEED_ERROR = 0.3
"""Metres by which a seed may overstate what it will be refined to."""
_STRIDES = (1.0, 0.5, 0.25)
_STAYS_TRIED = 4
_STAYING_COSTS = 0.01
"""The share of the objective that may be given up so that one more robot need not move."""


class MapSearch:
    """Holds the best bridge so far, so that it outlives an OutOfTime."""

    def __init__(self, task: MapTask, fewest: int) -> None:
        self.task, self.fewest = task, fewest
        self.best: MapChain | None = None
        self._survey = Survey(task)
        self._most = int((task.may_move | task.may_stay).sum())

    def run(self, known: MapChain | None) -> None:
        """Find the fewest hubs, then the least travel for that many, starting from any known."""
        self._sweep(_STANDING, self.fewest, self._most)
        if known is not None:
            self._offer(refine(known.under(self.task), FIRST_STEP, ROUGH_STEP))
        for sweep in _SWEEPS:
            best = self.best
            if best is None:
                self._sweep(sweep, self.fewest, self._most)
            elif best.total and (sweep.roomy or (sweep.lattice == "fine" and self._tight(best))):
                self._sweep(sweep, self.fewest, len(best))
            else:
                self._sweep(sweep, self.fewest, len(best) - 1)
        self._polish()

    def _tight(self, best: MapChain) -> bool:
        """Whether links without room could better this bridge."""
        return bool(best.cramped) or (self.task.scene.problem.line_of_sight > self.task.wants_room)

    def run_with(self, count: int, to_beat: float) -> None:
        """Find the least travel for one hub count, and only roughly if it is too much."""
        for sweep in (_STANDING, _SWEEPS[1], _SWEEPS[2]):
            self._sweep(sweep, count, min(count, self._most))
        if self.best and self.best.value < to_beat:
            self._polish()

    def hubs_for_any_fleet(self) -> int | None:
        """The fewest hubs found if robots could be had anywhere."""
        counts: list[int] = []
        for sweep in (_SWEEPS[1], _SWEEPS[-1]):
            network = Network(self.task.scene, self._survey.everywhere(sweep), sweep)
            layers = network.layers(self.fewest, min(counts, default=len(network.spots) + 1) - 1)
            counts += [len(first.members) for first in islice(layers, 1)]
        return min(counts, default=None)

    def _offer(self, chain: MapChain) -> None:
        if chain.valid and (self.best is None or chain.rank < self.best.rank):
            self.best = chain

    def _sweep(self, sweep: Sweep, fewest: int, most: int) -> None:
        if fewest > most:
            return
        network = Network(self.task.scene, self._survey.spots(sweep), sweep)
        for layers in islice(network.layers(fewest, most), _COUNTS_TRIED):
            if self._man(network, layers) or sweep is _STANDING:
                return

    def _man(self, network: Network, layers: Layers) -> bool:
        """Whether robots were found for the layers."""
        if network.sweep is _STANDING:
            path = [layers.members[-1][0]]
            while layers.parent[path[0]] >= 0:
                path.insert(0, layers.parent[path[0]])
            spots = network.spots[np.array(path)]
            seeds = [Seed(spots.owner, spots.points)]
        else:
            seeds = find_seeds(self._survey, network, layers)
        for number, seed in enumerate(seeds[:_SEEDS_FOR_FIRST]):
            best = self.best
            if best and len(best) == len(seed.robots):
                dearer = seed.value > 1.05 * best.value + 0.01 * best.total + _SEED_ERROR
                if number >= _SEEDS_REFINED or (dearer and not (best.cramped and number == 0)):
                    break
                # The same robots on much the same spots would be refined to the same bridge.
                near = np.abs(seed.points - best.points) < 2 * FIRST_STEP
                if not best.cramped and (near & (seed.robots == best.robots)).all():
                    continue
            self.task.scene.poll()
            if (chain := self._chain_of(seed)) is not None:
                self._offer(refine(chain, FIRST_STEP, ROUGH_STEP))
        return self.best is not None and len(self.best) <= len(layers.members)

    def _chain_of(self, seed: Seed) -> MapChain | None:
        """The seed with its ways, unless some robot has none or a wall cuts a link."""
        ways = []
        for robot, point in zip(seed.robots, seed.points, strict=True):
            if (way := self.task.scene.way(robot, point)) is None:
                return None
            ways.append(way)
        chain = MapChain(self.task, seed.robots, ways)
        return chain if chain.fault < np.inf else None

    def _polish(self) -> None:
        if self.best is None or not self.best.total:
            return
        self.task.scene.poll()
        self._offer(refine(tightened(self.best), 2 * ROUGH_STEP, LAST_STEP))
        self._stride(self.best)
        if self.task.minimax:
            # Hairs off the longest trip have had priority so far, at any cost to the other robots.
            limits = np.minimum(self.task.limits, self.best.value)
            capped = self.best.under(replace(self.task, limits=limits, minimax=False))
            if np.any((capped.travel > 0) & (capped.travel < 0.99 * self.best.value)):
                self._offer(refine(capped, 2 * ROUGH_STEP, 10 * LAST_STEP).under(self.task))
        self._spare_short_trips(self.best)

    def _stride(self, best: MapChain) -> None:
        """Go as far towards the best places on open ground as the walls allow."""
        if self.task.on_segment or (places := open_ground_places(best)) is None:
            return
        for share in _STRIDES:
            points = best.points + share * (places - best.points)
            if self.task.scene.standable(points[points != best.points]).all():
                chain = self._chain_of(Seed(best.robots, points))
                if chain and chain.cramped <= best.cramped and chain.value < best.value:
                    self._offer(refine(chain, ROUGH_STEP, LAST_STEP))
                    return

    def _spare_short_trips(self, best: MapChain) -> None:
        """Leave robots standing whose short trips gain next to nothing."""
        allowed = best.value * (1 + _STAYING_COSTS)
        short = max(2 * ROOM, best.travel.max() / 4)
        hopeful = best.moves & (best.travel < short) & self.task.may_stay[best.robots]
        for hub in np.flatnonzero(hopeful)[np.argsort(best.travel[hopeful])][:_STAYS_TRIED]:
            self.task.scene.poll()
            ways = [way[:1] if number == hub else way for number, way in enumerate(best.ways)]
            chain = MapChain(self.task, best.robots, ways)
            if chain.fault == np.inf:
                continue
            step = min(FIRST_STEP, 2 * best.travel[hub] + 4 * LAST_STEP)
            chain = refine(chain, step, 4 * LAST_STEP, pinned=~chain.moves)
            if chain.valid and chain.cramped <= best.cramped and chain.value <= allowed:
                self.best = best = chain
