"""Two planners in one domain, and halts that no robot confirms, from outside."""

import pytest

pytest.importorskip("rclpy")

from nodes_site import SOURCE, TARGET, Site
from std_srvs.srv import Trigger


def test_a_second_planner_gives_way_and_a_halt_that_fails_is_named(outside):
    site = Site(outside).start(source=list(SOURCE), target=list(TARGET)).stands("ab")
    first, goals = site.planner, {name: len(sent) for name, sent in site.goals.items()}
    second = site.launch("planner", target=[0.0, 26.0])
    site.warned("another planner", "same robots")
    site.logged(second, "this one stands by")
    site.run_for(10)
    assert outside.stop(second) == 0
    assert {name: len(sent) for name, sent in site.goals.items()} == goals

    site.obedient = False
    site.each_step.append(lambda: site.positions.update(c=(12, site.positions["c"][1] + 0.02)))
    site.silent.add("b")
    outside.until(lambda: site.goals["c"], "the spare is sent")
    reply = outside.call(Trigger, "bridge/stop")
    assert not reply.success and "no halt is confirmed for c" in reply.message
    site.warned("no halt is confirmed for c")
    assert outside.stop(first) == 0
    assert "exiting, but no halt is confirmed for c" in first.output
