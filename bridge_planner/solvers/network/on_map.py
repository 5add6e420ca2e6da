"""Networks on a map."""

from bridge_planner.errors import BadInput
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network.outcome import Outcome


def search(problem: Problem, deadline: Deadline, thorough: bool) -> Outcome:
    raise BadInput("several targets and redundancy need open ground, without a map")
