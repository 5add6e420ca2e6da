"""Where a chain's hubs would best stand if their ways were straight and no wall were near.

A pattern search stalls where one hub must go far to spare another a little. The open plane's cone
programme does not, so it shows which way to go. A way is unfolded along its last leg, which keeps
its length right for places near its end.
"""

import numpy as np

from bridge_planner.maps.lines import Floats, Points
from bridge_planner.solvers.on_map.chain import MapChain
from bridge_planner.solvers.plane.chain import Placement, place_chains

_WORTHWHILE = 0.002
"""The least share of the objective that the places must promise to save."""
_STILL = 1e-4


def open_ground_places(chain: MapChain) -> Points | None:
    """None if they promise no gain."""
    task, scene = chain.task, chain.task.scene
    headings = np.array([np.angle(way[-1] - way[-2:][0]) for way in chain.ways])
    homes = chain.points - chain.travel * np.exp(1j * headings)

    def placed(limits: Floats, longest: bool) -> Placement:
        return place_chains(
            homes[None] - scene.source,
            scene.target - scene.source,
            scene.problem.link_length,
            limits,
            task.total,
            longest=longest,
            deadline=scene.deadline,
        )

    limits = np.where(task.may_move, task.limits, 0.0)[chain.robots]
    best = placed(limits, task.minimax)
    if not best.travel[0] < chain.value * (1 - _WORTHWHILE):
        return None
    if task.minimax:
        best = placed(np.minimum(limits, best.travel[0] + _STILL), longest=False)
    places = best.places[0] + scene.source
    return np.where(np.abs(places - chain.points) < _STILL, chain.points, places)
