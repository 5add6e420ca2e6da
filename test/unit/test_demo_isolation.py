"""The demo and the tests stay on loopback, whichever middleware the user has chosen."""

import os
from unittest import mock

import pytest

from bridge_planner.demo import isolation

FAST, CYCLONE, ZENOH = "rmw_fastrtps_cpp", "rmw_cyclonedds_cpp", "rmw_zenoh_cpp"


def isolated(prefix, installed, **variables):
    index = prefix / "share/ament_index/resource_index/rmw_typesupport"
    index.mkdir(parents=True)
    for name in ("rmw_implementation", *installed):
        (index / name).touch()
    with mock.patch.dict(os.environ, {"AMENT_PREFIX_PATH": str(prefix), **variables}, clear=True):
        isolation.isolate()
        isolation._claims.pop().close()
        return dict(os.environ)


@pytest.mark.parametrize(
    ("installed", "chosen", "used"),
    [
        ([FAST, ZENOH], ZENOH, FAST),
        ([CYCLONE, ZENOH], "", CYCLONE),
        ([FAST, CYCLONE], CYCLONE, CYCLONE),
        ([FAST, "rmw_connextdds"], "rmw_connextdds", FAST),
    ],
)
def test_only_middleware_that_obeys_the_discovery_range_is_used(tmp_path, installed, chosen, used):
    assert isolated(tmp_path, installed, RMW_IMPLEMENTATION=chosen)["RMW_IMPLEMENTATION"] == used


def test_without_such_middleware_nothing_runs(tmp_path):
    with pytest.raises(isolation.CannotIsolate, match=r"rmw_zenoh_cpp .* install Fast DDS"):
        isolated(tmp_path, [ZENOH])


def test_the_users_peers_and_profiles_are_dropped(tmp_path):
    own = ["FASTDDS_ENVIRONMENT_FILE", "CYCLONEDDS_URI", "ROS2_EASY_MODE", "ROS_DISCOVERY_SERVER"]
    environment = isolated(tmp_path, [FAST], **dict.fromkeys(own, "localhost"))
    assert not environment.keys() & set(own)
    assert environment["SKIP_DEFAULT_XML_FILE"] == "1"
