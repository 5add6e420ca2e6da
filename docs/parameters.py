"""Print docs/parameters.md, from the declarations that the code itself uses."""

import json
from collections.abc import Container

from bridge_planner.declare import Declaration, declarations
from bridge_planner.nodes.params.driver_settings import DriverSettings
from bridge_planner.nodes.params.hub_settings import HubSettings
from bridge_planner.nodes.params.node_settings import NodeSettings
from bridge_planner.nodes.params.parameters import families
from bridge_planner.nodes.sim_node import SimSettings
from bridge_planner.settings import Settings

HEAD = """# Parameters

<!-- Made by `./run python docs/parameters.py > docs/parameters.md`. Edit the declarations. -->

A ROS parameter can be changed while its node runs, unless it is marked *fixed*. A value that
breaks its rule is refused with the reason, and the old one stays. Whole numbers are accepted for
real ones. In a ROS parameter file, `.inf` stands for "no limit".
"""


def default(rule: Declaration) -> str:
    if rule.required:
        return "required"
    if rule.required_unless:
        return "required, unless `{}: {}`".format(*rule.required_unless)
    return "none" if rule.optional else f"`{json.dumps(rule.default).strip(chr(34))}`"


def table(declared: type, shown_above: Container[tuple[str, Declaration]] = ()) -> str:
    rows = [("name", "default", "unit", "meaning"), ("---",) * 4]
    for name, rule in declarations(declared).items():
        if (name, rule) not in shown_above:
            notes = [rule.rule and f"Must be {rule.rule}.", "*Fixed.*" if rule.read_only else ""]
            meaning = " ".join([rule.description, *filter(None, notes)])
            rows.append((f"`{name}`", default(rule), rule.unit, meaning))
    for name, family in families(declared).items():
        rows.append((f"`{name}.<{family.key}>`", "none", "", family.description))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def page() -> str:
    return f"""{HEAD}
## The solver

Each of these is a key of a [scenario file](scenarios.md), a flag of
[`bridge-planner`](command-line.md), a keyword of `Problem`, a parameter of planner and monitor,
and a field of the [`plan_bridge` service](ros.md).

{table(Settings)}

## planner_node and monitor_node

Both take the solver's settings and these, so one `/**` file serves both.

{table(NodeSettings, declarations(Settings).items())}

## hub_node

{table(HubSettings)}

## sim_node

{table(SimSettings)}

## driver_node

{table(DriverSettings)}
"""


if __name__ == "__main__":
    print(page(), end="")
