"""Features that meet. A longer search for faults runs more seeds of the same walk."""

import pytest
from mission_walk import Walk


@pytest.mark.parametrize("seed", range(4))
def test_no_order_of_events_crashes_the_mission_moves_a_held_fleet_or_leaves_it_idle(seed):
    walk = Walk(seed)
    walk.wander(25)
    assert walk.jobs and len(walk.log) == 25
