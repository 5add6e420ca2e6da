"""The robots of a large fleet that are worth a search."""

import numpy as np
from scipy.spatial import cKDTree

from bridge_planner.solvers.network.task import Indices, NetworkTask, Shape, coordinates


def shortlist(task: NetworkTask, tree: Shape, size: int) -> Indices:
    """Of a fleet above this size: those nearest to each hub, the ablest, and a few everywhere."""
    if len(task.homes) <= size:
        return np.arange(len(task.homes))
    homes, places = coordinates(task.homes), coordinates(task.nodes(tree))
    each = min(len(homes), max(2, size // 2 // len(places)))
    nearest = cKDTree(homes).query(places, each)[1]
    away = cKDTree(places).query(homes)[0]
    able = np.lexsort((away, away > task.limits))[: 2 * len(places)]
    by_reach = np.lexsort((away, -np.minimum(task.limits - away, 0)))
    firsts = np.unique((task.homes[by_reach] / task.link * 2).round(), return_index=True)[1]
    return np.unique(np.concatenate((nearest.ravel(), able, by_reach[np.sort(firsts)[:size]])))
