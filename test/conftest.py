import pytest

from bridge_planner.demo.isolation import isolate

isolate()


@pytest.fixture
def outside(tmp_path):
    """The world outside the nodes: see outside.Outside."""
    from outside import Outside

    world = Outside(tmp_path)
    yield world
    world.close()
