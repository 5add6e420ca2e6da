"""Where a chain's hubs would best stand if their ways were straight and no wall were near.

A pattern search stalls where one hub must go far to spare another a little. The open plane's cone
programme does not, so it shows which way to go. A way is unfolded along its last leg, which keeps
its length right for places near its end.
"""

import numpy as np

from bridge_planner.maps.lines import Floats, Points
from bridge_planner.solvers.on_map.chain import MapChain
from bridge_planner.solvers.on_map.task import STILL
from bridge_planner.solvers.plane.chain import Placement, place_chains
from bridge_planner.solvers.segment import SLACK

_WORTHWHILE = 0.002
"""The least share of the objective that the places must promise to save."""
_STILL = 1e-4
_TAUT = 0.05


def open_ground_places(chain: MapChain) -> Points | None:
    """None if they promise no gain."""
    task, scene = chain.task, chain.task.scene
    stop = scene.problem.stop_within * task.wants_room
    links = chain.reach - SLACK - scene.links.kept_back(chain.loose[:-1], chain.loose[1:], stop)
    # Hubs hinder each other only through taut links.
    counts = chain.travel >= (chain.value - _TAUT if task.minimax else STILL)
    if not ((links - chain.lengths < _TAUT)[1:-1] & (counts[:-1] | counts[1:])).any():
        return None
    headings = np.array([np.angle(way[-1] - way[-2:][0]) for way in chain.ways])
    homes = chain.points - chain.travel * np.exp(1j * headings)

    def placed(limits: Floats, longest: bool, cutoff: float = np.inf) -> Placement:
        return place_chains(
            homes[None] - scene.ends[0],
            scene.ends[1] - scene.ends[0],
            links,
            limits,
            task.total,
            longest=longest,
            deadline=scene.deadline,
            precision=1e-5,
            cutoff=cutoff,
        )

    limits = np.where(task.may_move, task.limits, 0.0)[chain.robots]
    best = placed(limits, task.minimax, chain.value * (1 - _WORTHWHILE))
    if not max(best.travel[0], best.bound[0]) < chain.value * (1 - _WORTHWHILE):
        return None
    if task.minimax:
        best = placed(np.minimum(limits, best.travel[0] + _STILL), longest=False)
    places = best.places[0] + scene.ends[0]
    return np.where(np.abs(places - chain.points) < _STILL, chain.points, places)
