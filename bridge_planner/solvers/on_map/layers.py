"""For a number of hubs, the places that each may take: traced back through a coverage."""

from dataclasses import dataclass

import numpy as np

from bridge_planner.maps.lines import Flags, Indices, Points
from bridge_planner.solvers.on_map.coverage import CoverageTree
from bridge_planner.solvers.on_map.spots import ANYONE

_SPOTS_TRIED = 700
_SMALL_LAYER = 48
"""A layer with fewer spots is filled up with places round them."""


@dataclass(frozen=True)
class Layer:
    """One hub's places.

    Attributes:
        owner: The robot that stands on each, if one does.
        spot: The coverage's number for each; -1 for a place that may be linked to nothing.
        parent: The spot that each is known to be linked to, towards the first end; or -2.
    """

    points: Points
    owner: Indices
    spot: Indices
    parent: Indices

    @property
    def loose(self) -> Flags:
        return self.owner == ANYONE

    def __getitem__(self, which: Flags) -> "Layer":
        return Layer(self.points[which], self.owner[which], self.spot[which], self.parent[which])


def trace_layers(coverage: CoverageTree, count: int) -> list[Layer]:
    """None at all if some hub has no place."""
    level, parent = coverage.level, coverage.parent
    members = [np.flatnonzero(coverage.joined & (level <= count))]
    for hub in range(count - 1, 0, -1):
        later = members[0]
        known = later[parent[later] > 0]
        earlier = _near(coverage, np.flatnonzero((level <= hub) & (level > 0)), later)
        points, loose = coverage.points[earlier], coverage.owner[earlier] == ANYONE
        found = coverage.partners(points, loose, later, (parent[known], known), tries=2)
        members.insert(0, np.union1d(earlier[found >= 0], parent[known]))
        if not len(members[0]):
            return []
    return [_filled(coverage, spots) for spots in members]


def _near(coverage: CoverageTree, spots: Indices, others: Indices) -> Indices:
    """The spots that may be in range of the others; a sample if they are many."""
    points, around = coverage.points[spots], coverage.points[others]
    centre = around.mean()
    spots = spots[np.abs(points - centre) <= np.abs(around - centre).max() + coverage.longest_link]
    sampled = coverage.random.random(len(spots)) * len(spots) < _SPOTS_TRIED
    return spots[sampled | (coverage.owner[spots] != ANYONE)]


def _filled(coverage: CoverageTree, spots: Indices) -> Layer:
    survey, random = coverage.survey, coverage.random
    points = coverage.points[spots]
    count = 2 * max(_SMALL_LAYER - len(spots), 0) * (not survey.task.on_segment)
    spacing = survey.scene.roads.roadmap.spacing
    shifts = spacing * 3 ** random.uniform(-1, 1, count) * coverage.turns(count)
    more = random.choice(points, count) + shifts
    more = more[survey.admits(more, coverage.sweep)][: count // 2]
    extra = np.full(len(more), -1)
    return Layer(
        np.append(points, more),
        np.append(coverage.owner[spots], np.full(len(more), ANYONE)),
        np.append(spots, extra),
        np.append(coverage.parent[spots], 2 * extra),
    )
