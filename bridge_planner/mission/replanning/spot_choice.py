"""Choose a spot for each of a few hubs, so that their links are likely to prove sound.

A link costs minus the logarithm of that chance, so the cheapest choice is the likeliest. The hubs
form trees, over which dynamic programming is exact.
"""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from bridge_planner.maps.lines import Floats, Indices
from bridge_planner.mission.replanning.hub_spots import Spots
from bridge_planner.radio.belief import LinkBelief
from bridge_planner.radio.measured import WEAK
from bridge_planner.radio.model import LinkModel
from bridge_planner.topology import Pair

_WORTH_OF_WEAK = 0.25
"""A link that holds but is weak is worth this share of a sound one."""
_SAFE = 0.9


class SpotChooser:
    """
    Args:
        present: The links of the plan, which may stay as they are whatever the model says.
        careful: Allow only new links that are very likely to hold, since the old ones still do.
        clearance: The least distance between two linked radios.
    """

    def __init__(
        self,
        model: LinkModel,
        belief: LinkBelief,
        present: Collection[Pair],
        careful: bool,
        clearance: float,
    ) -> None:
        self._model, self._belief, self._present, self._careful = model, belief, present, careful
        self._clearance = clearance
        self._tables: dict[tuple[Spots, Spots], Floats] = {}

    def cheapest(
        self, links: Sequence[Pair], spots: Mapping[str, Spots]
    ) -> tuple[float, dict[str, int]]:
        """The least cost of these links and of the moves, and each radio's index for that."""
        costs = {name: spots[name].costs.copy() for link in links for name in link}
        total, tables = 0.0, {}
        for a, b in links:
            table = self._table((a, b), spots[a], spots[b])
            if table.shape[0] == 1:
                costs[b] += table[0]
            elif table.shape[1] == 1:
                costs[a] += table[:, 0]
            else:
                tables[a, b], tables[b, a] = table, table.T
        best: dict[Pair, Indices] = {}
        choice: dict[str, int] = {}

        def gather(name: str, parent: str | None) -> Floats:
            for child in [b for a, b in tables if a == name and b != parent]:
                both = tables[name, child] + gather(child, name)
                best[name, child] = both.argmin(axis=1)
                costs[name] += both.min(axis=1)
            return costs[name]

        def settle(name: str, index: int) -> None:
            choice[name] = index
            for (parent, child), indices in best.items():
                if parent == name:
                    settle(child, int(indices[index]))

        for root in costs:
            if root not in choice:
                total += gather(root, None).min()
                settle(root, int(costs[root].argmin()))
        return total, choice

    def _table(self, link: Pair, starts: Spots, ends: Spots) -> Floats:
        if (starts, ends) not in self._tables:
            a, b, settings = starts.points, ends.points, self._model.settings
            mean, spread = self._belief.margins(a, b)
            holds, sound = log_ndtr(mean / spread), log_ndtr((mean - WEAK - 1) / spread)
            chance = np.logaddexp(
                holds + math.log(_WORTH_OF_WEAK), sound + math.log1p(-_WORTH_OF_WEAK)
            )
            allowed = cdist(a, b) >= self._clearance
            if self._careful:
                allowed &= holds >= math.log(_SAFE)
            rows, columns = np.nonzero(allowed)
            allowed[rows, columns] = self._model.holds(a[rows], b[columns], -settings.link_margin)
            allowed[0, 0] |= link in self._present
            self._tables[starts, ends] = np.where(allowed, -chance, math.inf)
        return self._tables[starts, ends]
