"""The frame with s = (0, 0) and t = (L, 0), and the answers that every method shares."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bridge_planner.geometry import TOLERANCE, Point
from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem

SLACK = TOLERANCE / 5
"""What a solver may forgive, so that "exactly r" survives rounding and still passes the check."""

_NOISE = SLACK / 4
"""An offset this small is the rounding of a rotation, not a distance to drive."""


class Segment:
    """A problem seen from its source, with the target on the x axis.

    Attributes:
        length: The paper's L.
        link: The longest link that may be planned: the paper's r.
        x, y: Each robot's coordinates, in the problem's order. y is positive on the left.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.length = problem.span
        self.link = problem.link_length
        self._origin = complex(*problem.source)
        line = complex(*problem.target) - self._origin
        self._heading = line / self.length if self.length else 1 + 0j
        offsets = problem.positions - problem.source
        cos, sin = self._heading.real, self._heading.imag
        self.x: NDArray[np.float64] = offsets[:, 0] * cos + offsets[:, 1] * sin
        self.y: NDArray[np.float64] = offsets[:, 1] * cos - offsets[:, 0] * sin
        self.y[np.abs(self.y) < _NOISE] = 0.0

    def point(self, x: float, y: float = 0.0) -> Point:
        """A point of this frame, in the problem's own."""
        at = self._origin + complex(x, y) * self._heading
        return (at.real, at.imag)

    def hubs(
        self, robots: Sequence[int] | NDArray[np.intp], along: Sequence[float] | NDArray[np.float64]
    ) -> tuple[Hub, ...]:
        """Hubs for the robots with these indices, at these distances from the source."""
        chosen, spots = np.asarray(robots, np.intp), np.asarray(along, float)
        travel = np.hypot(spots - self.x[chosen], self.y[chosen])
        points = self._origin + spots * self._heading
        fleet = self.problem.robots
        return tuple(
            Hub(fleet[index].name, (x, y), trip)
            if trip >= _NOISE
            else Hub(fleet[index].name, fleet[index].position, 0.0)
            for index, x, y, trip in zip(
                chosen.tolist(),
                points.real.tolist(),
                points.imag.tolist(),
                travel.tolist(),
                strict=True,
            )
        )


def fewest_hubs(problem: Problem) -> int:
    """The paper's n*: no bridge has fewer hubs, wherever they stand."""
    return max(0, math.ceil((problem.span - SLACK) / problem.link_length) - 1)


def obvious_answer(problem: Problem) -> Plan | None:
    """The answer when there are too few robots, or the ends are in range and no map parts them."""
    hubs, robots = fewest_hubs(problem), len(problem.robots)
    if hubs == 0 and problem.map is None:
        return Plan(status="planned", optimal=True, lower_bound=0.0)
    if hubs > robots:
        return Plan(
            status="infeasible",
            reason=f"Too few robots: {round(problem.span, 3):.12g} m with links of "
            f"{problem.link_length:g} m needs at least {hubs}, and the fleet has {robots}.",
        )
    return None
