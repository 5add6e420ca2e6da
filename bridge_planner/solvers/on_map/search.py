"""The search for one task: ever more hubs, until robots are found for a chain of so many."""

import math
from dataclasses import replace

import numpy as np

from bridge_planner.solvers.on_map.bound import least_travel
from bridge_planner.solvers.on_map.chain import MapChain, excess
from bridge_planner.solvers.on_map.coverage import CoverageTree
from bridge_planner.solvers.on_map.refine import (
    FIRST_STEP,
    LAST_STEP,
    ROUGH_STEP,
    refine,
    tightened,
)
from bridge_planner.solvers.on_map.seeds import find_seeds
from bridge_planner.solvers.on_map.spots import SearchPass, Survey
from bridge_planner.solvers.on_map.table import Seed
from bridge_planner.solvers.on_map.task import MapTask
from bridge_planner.solvers.on_map.unfold import open_ground_places

_THOROUGH = 6
"""The effort that is spent before it is said that the fleet is too small."""
_SECOND_LOOK = 3
"""The effort that is spent on saving a hub where walls, and not the range, set their number."""
_COUNTS_TRIED = 5
"""A search gives up after so many hub counts that join the ends but cannot be manned."""
_SEEDS_SEEN, _SEEDS_REFINED, _SEEDS_FOR_FIRST = 8, 3, 4
_SEED_ERROR = 0.3
"""Metres by which a seed may overstate what it will be refined to."""
_LITTLE_ROOM = 0.03
"""A lack of room that polishing may yet mend."""
_STRIDES = (1.0, 0.5, 0.25)
_STAYS_TRIED = 4
_STAYING_COSTS = 0.01
"""The share of the objective that may be given up so that one more robot need not move."""


class MapSearch:
    """Holds the best bridge so far, so that it outlives an OutOfTime."""

    def __init__(self, task: MapTask) -> None:
        self.task = task
        self.best: MapChain | None = None
        self._survey = Survey(task)
        self._coverages: dict[SearchPass, CoverageTree] = {}
        self._fleet = int((task.may_move | task.may_stay).sum())

    def run(self, fewest: int, most: float = math.inf, rival: MapChain | None = None) -> None:
        """Find the fewest hubs in a range, then the least travel, unless a rival is far better."""
        most = int(min(most, self._fleet))
        self._stand(most)
        counts = range(fewest, len(self.best) + bool(self.best.total) if self.best else most + 1)
        joined = self._man_first(counts, effort=1)
        if not (joined or self.best or self.task.on_segment or self.task.needs_room):
            self._man_first(counts, _THOROUGH)
        elif self.best and self._walls_decide(self.best):
            fewer = range(fewest, len(self.best))
            sweep = SearchPass(self.task.needs_room, lenient=True, effort=_SECOND_LOOK)
            for count in fewer:
                if self._coverage(sweep).joins(count) and self._man(sweep, count):
                    break
        to_beat = math.inf
        if self.best and rival and len(rival) <= len(self.best):
            to_beat = 1.1 * rival.value + _SEED_ERROR
        if self.best and self.best.value < to_beat:
            self.polish()
            if self.best.cramped:
                self._widen(self.best)

    def _walls_decide(self, best: MapChain) -> bool:
        """Whether the range is to spare, so that some long, thin line may yet save a hub."""
        links = self.task.scene.links
        walls_cut = links.walls is not None and not links.passes_walls
        return walls_cut and not self.task.on_segment and best.lengths.mean() < links.length / 2

    def run_with(self, count: int, to_beat: float) -> MapChain | None:
        """The least travel for one hub count, found only roughly if it is too much."""
        self.best = None
        if count <= self._fleet:
            self._stand(count)
            if not self.best:
                self._man_first(range(count, count + 1), effort=1)
        if self.best and self.best.value < to_beat:
            self.polish()
        return self.best

    def hubs_for_any_fleet(self) -> int | None:
        """The fewest hubs found if robots could be had anywhere."""
        coverage = CoverageTree(self._survey, SearchPass(effort=_THOROUGH, any_fleet=True))
        count = 1
        while not coverage.joins(count):
            if coverage.exhausted:
                return None
            count += 1
        return count

    def offer(self, chain: MapChain) -> None:
        if chain.valid and (self.best is None or chain.rank < self.best.rank):
            self.best = chain

    def _coverage(self, sweep: SearchPass) -> CoverageTree:
        if sweep not in self._coverages:
            self._coverages[sweep] = CoverageTree(self._survey, sweep)
        return self._coverages[sweep]

    def _stand(self, most: int) -> None:
        """Look for a bridge that the robots form where they are."""
        coverage = self._coverage(SearchPass(effort=0))
        for count in range(1, most + 1):
            if coverage.joins(count):
                path = [coverage.joined.argmax()]
                while coverage.parent[path[0]]:
                    path.insert(0, coverage.parent[path[0]])
                ways = list(coverage.points[path, None])
                return self.offer(MapChain(self.task, coverage.owner[path], ways))
            if coverage.exhausted:
                break

    def _man_first(self, counts: range, effort: int) -> bool:
        """Find robots for the first count that can be manned. Say whether any joined the ends."""
        task = self.task
        rooms = [task.scene.room] * (task.wants_room and not task.needs_room) + [task.needs_room]
        lenient = [SearchPass(room, True, effort) for room in rooms]
        strict = SearchPass(task.needs_room, False, effort)
        ever, failures = False, 0
        for count in counts:
            joined = False
            for sweep in lenient:
                if self._coverage(sweep).joins(count):
                    joined = ever = True
                    if self._man(sweep, count):
                        return True
            if joined:
                if self._coverage(strict).joins(count) and self._man(strict, count):
                    return True
                failures += self._coverage(strict).joins(count) or self._coverage(strict).exhausted
                # More hubs do not widen a gap that is just too narrow.
                narrow = task.needs_room and self._coverage(strict).exhausted
                if failures >= (2 if narrow else _COUNTS_TRIED):
                    break
            elif all(self._coverage(sweep).exhausted for sweep in lenient):
                break
        return ever

    def _widen(self, best: MapChain) -> None:
        """A lenient sweep may have led to a gap that is just too narrow. Try its other links."""
        sweep = SearchPass(self.task.scene.room, lenient=True)
        if sweep in self._coverages and self._coverages[sweep].joins(len(best)):
            self._man(sweep, len(best), strictly=True)
            if self.best is not best:
                self.polish()

    def _man(self, sweep: SearchPass, count: int, strictly: bool = False) -> bool:
        """Whether robots were found for so many hubs."""
        tolerance = self._survey.tolerance(replace(sweep, lenient=False) if strictly else sweep)
        seeds = find_seeds(self._coverage(sweep), count, tolerance)
        refined = 0
        for seed in seeds[:_SEEDS_SEEN]:
            best = self.best if self.best and len(self.best) == count else None
            if refined >= (_SEEDS_REFINED if best else _SEEDS_FOR_FIRST):
                break
            if best and not _may_better(best, seed, seeds[0]):
                continue
            self.task.scene.poll()
            refined += 1
            if (chain := self._chain_of(seed)) is not None:
                chain = refine(chain, FIRST_STEP, ROUGH_STEP)
                if chain.valid and (best is None or _rough_rank(chain) < _rough_rank(best)):
                    self.best = chain
        return self.best is not None and len(self.best) <= count

    def _chain_of(self, seed: Seed) -> MapChain | None:
        """The seed with its ways, unless some robot has none or a wall cuts a link."""
        found = self.task.scene.ways(seed.robots, seed.points)
        ways = [way for way in found if way is not None]
        if len(ways) < len(found):
            return None
        chain = MapChain(self.task, seed.robots, ways, FIRST_STEP)
        return chain if chain.fault < np.inf else None

    def polish(self) -> None:
        if self.best is None or not self.best.total:
            return
        self.task.scene.poll()
        last = max(LAST_STEP, min(self.best.value / 300, 0.03))
        # Close to the bound, the last millimetres decide whether the plan can be called optimal.
        bound = least_travel(self.task.scene.problem, len(self.best), self.task.on_segment)
        if self.best.value < bound + 2 * ROUGH_STEP:
            last = LAST_STEP
        self.offer(refine(tightened(self.best), 1.2 * ROUGH_STEP, last))
        self._stride(self.best, last)
        if self.task.minimax:
            # Hairs off the longest trip have had priority so far, at any cost to the other robots.
            limits = np.minimum(self.task.limits, self.best.value)
            capped = self.best.under(replace(self.task, limits=limits, minimax=False))
            if np.any((capped.travel > 0) & (capped.travel < 0.99 * self.best.value)):
                self.offer(
                    refine(capped, 3 * ROUGH_STEP, max(10 * LAST_STEP, 3 * last)).under(self.task)
                )
        self._spare_short_trips(self.best)

    def _stride(self, best: MapChain, last_step: float) -> None:
        """Go as far towards the best places on open ground as the walls allow."""
        if self.task.on_segment or (places := open_ground_places(best)) is None:
            return
        scene = self.task.scene
        for share in _STRIDES:
            points = best.points + share * (places - best.points)
            posts = np.concatenate([scene.ends[:1], points, scene.ends[1:]])
            uncut = (scene.links.reach(posts[:-1], posts[1:]) >= best.reach).all()
            if uncut and scene.standable(points[points != best.points]).all():
                chain = self._chain_of(Seed(best.robots, points))
                if chain and chain.cramped <= best.cramped + 0.011 and chain.value < best.value:
                    self.offer(refine(chain, ROUGH_STEP / (4 if share == 1 else 1), last_step))
                    return

    def _spare_short_trips(self, best: MapChain) -> None:
        """Leave robots standing whose short trips gain next to nothing."""
        allowed = best.value * (1 + _STAYING_COSTS)
        short = max(2 * self.task.scene.room, best.travel.max() / 4)
        hopeful = best.moves & (best.travel < short) & self.task.may_stay[best.robots]
        for hub in np.flatnonzero(hopeful)[np.argsort(best.travel[hopeful])][:_STAYS_TRIED]:
            self.task.scene.poll()
            ways = [way[:1] if number == hub else way for number, way in enumerate(best.ways)]
            chain = MapChain(self.task, best.robots, ways)
            too_long = chain.lengths + self.task.scene.links.margin > chain.reach
            if (
                chain.fault > excess(2 * best.travel[hub] + 0.1, 0)
                or (too_long & ~chain.loose[:-1] & ~chain.loose[1:]).any()
            ):
                continue
            step = min(FIRST_STEP, 2 * best.travel[hub] + 4 * LAST_STEP)
            chain = refine(chain, step, 4 * LAST_STEP, pinned=~chain.moves)
            if chain.valid and chain.cramped <= best.cramped and chain.value <= allowed:
                self.best = best = chain


def _may_better(best: MapChain, seed: Seed, first: Seed) -> bool:
    """Whether a seed is worth refining. `first` is the best of its own list."""
    if best.cramped > _LITTLE_ROOM or not best.total:
        return bool(best.total)
    dearer = seed.value > 1.03 * (best.value + 0.01 * best.total) + _SEED_ERROR
    if dearer and seed.cost > 1.02 * first.cost + _SEED_ERROR / 2:
        return False
    # Under max_dist, a seed with the same longest trip can gain only on the total.
    hub = best.travel.argmax()
    same = seed.robots[hub] == best.robots[hub] and abs(seed.points[hub] - best.points[hub]) < 1
    return not (best.task.minimax and same) or seed.total < 0.97 * best.total


def _rough_rank(chain: MapChain) -> tuple[float, ...]:
    """Before polishing, a centimetre off the longest trip says less than metres off the total."""
    return (*chain.rank[:2], chain.value + chain.total / 250)
