"""Branch and bound over the number of links in each branch, for trees of a known grouping.

With fractions of links allowed, the shortest tree is a cone programme, and a lower bound. Rounding
its branches up gives a real tree. A branch with a fraction is then tried with less and with more.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network.branches import Branch, Tree, skeleton
from bridge_planner.solvers.network.placement import Placed, place
from bridge_planner.solvers.network.task import NetworkTask, Shape, links_over
from bridge_planner.solvers.plane.interior import Array
from bridge_planner.solvers.segment import SLACK

_MAX_CASES, _AT_ONCE = 1500, 64
_OVERRUN_PRICE = 1e3
"""What a link beyond a branch's most costs, in links."""


class _Case(NamedTuple):
    """The trees of one grouping whose branches have between `least` and `most` links."""

    bound: float
    grouping: tuple[int, ...]
    forks: Shape
    least: Array
    most: Array


def shorter_trees(
    task: NetworkTask, groupings: list[tuple[int, ...]], links: float, deadline: Deadline
) -> tuple[list[Tree], bool]:
    """Ever shorter trees of under `links` links, and whether it is proved that none is shorter."""
    cases = [_first_case(task, grouping) for grouping in groupings]
    trees, proved, tried = [], True, 0
    while cases and tried < _MAX_CASES and not deadline.expired:
        batch, cases = cases[:_AT_ONCE], cases[_AT_ONCE:]
        tried += len(batch)
        for case, placed in zip(batch, _placed(task, batch, deadline), strict=True):
            forks = Shape(case.forks.links, placed.places)
            lengths = task.lengths(forks)
            counts = np.maximum(links_over(lengths, task.link), case.least)
            if counts.sum() < links:
                links = counts.sum()
                ends = task.nodes(forks)[forks.links[:, 1]].tolist()
                trees.append(tuple(map(Branch, case.grouping, counts.astype(int).tolist(), ends)))
            bound = case.least.sum() + (placed.excess - 2 * placed.doubt - SLACK) / task.link
            if bound <= links - 1:
                halves = _halves(
                    case._replace(bound=bound, forks=forks), counts, lengths / task.link
                )
                cases += halves
                proved &= bool(halves)
        cases = sorted((case for case in cases if case.bound <= links - 1), key=lambda it: it.bound)
    return trees, proved and not cases and not deadline.expired


def _first_case(task: NetworkTask, grouping: tuple[int, ...]) -> _Case:
    middle = task.terminals.mean()
    forks = skeleton(task, tuple(Branch(targets, 1, middle) for targets in grouping))[0]
    least = np.array([targets.bit_count() == 1 for targets in grouping], float)
    return _Case(0.0, grouping, forks, least, np.full(len(least), np.inf))


def _halves(case: _Case, counts: Array, lengths: Array) -> list[_Case]:
    """Part the case at the branch that is furthest from a whole number of links."""
    undecided = (counts > case.least) & (case.least < case.most)
    if not undecided.any():
        return []
    branch = np.where(undecided, np.abs(lengths - lengths.round()), -1).argmax()
    least, most = case.least.copy(), case.most.copy()
    least[branch] = min(counts[branch], most[branch])
    most[branch] = least[branch] - 1
    return [case._replace(least=least), case._replace(most=most)]


def _placed(task: NetworkTask, cases: list[_Case], deadline: Deadline) -> list[Placed]:
    """The junctions as robots that drive for nothing. The excess is the length beyond `least`."""
    homes = np.concatenate([case.forks.places for case in cases])
    free = dataclasses.replace(
        task, homes=homes, limits=np.full(len(homes), np.inf), total=math.inf, gap=0.0
    )
    trials, spans = [], []
    for case, robots in zip(cases, np.arange(len(homes)).reshape(len(cases), -1), strict=True):
        capped, lines = np.isfinite(case.most), case.forks.links
        trials.append((Shape(np.vstack((lines, lines[capped])), case.forks.places), robots))
        prices = np.repeat([1, _OVERRUN_PRICE], [len(lines), capped.sum()])
        spans.append((np.append(case.least, case.most[capped]), prices))
    return place(free, trials, deadline, costs=(0.0, 0.0), spans=spans)
