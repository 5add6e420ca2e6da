"""Keep the demo and the tests away from real robots, and from each other."""

import os
import random
import socket
from pathlib import Path

# Linux leaves the ports of these domains alone. Real fleets mostly use low numbers.
_DOMAINS = range(215, 233)

# These obey the discovery range. Others need not: rmw_zenoh joins whichever router it finds.
_CONFINABLE = ("rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp", "rmw_cyclonedds_cpp")

# Variables that start like this can name peers, servers, transports or files that do.
_WIDENERS = (
    "CYCLONEDDS_",
    "FASTDDS_",
    "FASTRTPS_",
    "RMW_FASTRTPS_",
    "ROS2_EASY_MODE",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
    "ROS_SUPER_CLIENT",
)

_claims: list[socket.socket] = []


class CannotIsolate(Exception):
    pass


def isolate() -> None:
    """Put this process and its children on loopback, in a ROS domain that nobody else here has.

    Call it before rclpy is imported, which can already load the middleware.
    """
    for name in [name for name in os.environ if name.startswith(_WIDENERS)]:
        del os.environ[name]
    _choose_middleware()
    os.environ["SKIP_DEFAULT_XML_FILE"] = "1"  # Fast DDS reads one from the working directory.
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_DOMAIN_ID"] = str(_claim_domain(os.environ.get("ROS_DOMAIN_ID")))


def installed_middleware() -> set[str]:
    """Read from the ament index by hand, since tests without ROS come here too."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    index = "share/ament_index/resource_index/rmw_typesupport"
    names = {entry.name for prefix in prefixes for entry in Path(prefix, index).glob("rmw_*")}
    return names - {"rmw_implementation"}


def _choose_middleware() -> None:
    """The user's own if it can be kept on loopback, and otherwise one that can."""
    installed = installed_middleware()
    usable = [name for name in _CONFINABLE if name in installed]
    if installed and not usable:
        raise CannotIsolate(
            f"{' and '.join(sorted(installed))} cannot be kept away from real robots; install "
            "Fast DDS with `sudo apt install ros-$ROS_DISTRO-rmw-fastrtps-cpp`"
        )
    if os.environ.get("RMW_IMPLEMENTATION") not in usable:
        os.environ["RMW_IMPLEMENTATION"] = (usable or _CONFINABLE)[0]


def _claim_domain(users_own: str | None) -> int:
    """An abstract socket's name is a lock that needs no file and ends with the process."""
    claim = socket.socket(socket.AF_UNIX)
    for domain in random.sample(_DOMAINS, len(_DOMAINS)):
        if str(domain) == users_own:
            continue
        try:
            claim.bind(f"\0bridge_planner/domain/{domain}")
        except OSError:
            continue
        _claims.append(claim)
        return domain
    claim.close()
    raise CannotIsolate(f"ROS domains {_DOMAINS[0]} to {_DOMAINS[-1]} are all taken by other runs")
