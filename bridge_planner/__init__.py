"""Plan radio bridges of mobile robots. Importing this package needs no ROS."""

from pkgutil import extend_path

# In a source tree, the generated msg and srv packages are found in the colcon installation.
__path__ = extend_path(__path__, __name__)

from bridge_planner.errors import BadInput
from bridge_planner.maps.files import load_map
from bridge_planner.maps.grid import SiteMap
from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem, Robot
from bridge_planner.scenario import load_scenario
from bridge_planner.solvers import solve

__all__ = [
    "BadInput",
    "Hub",
    "Plan",
    "Problem",
    "Robot",
    "SiteMap",
    "load_map",
    "load_scenario",
    "solve",
]
