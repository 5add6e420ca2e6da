"""Keep the demo and the tests away from real robots, and from each other."""

import os
import random
import socket

# Linux leaves the ports of these domains alone. Real fleets mostly use low numbers.
_DOMAINS = range(215, 233)

_WIDENERS = (
    "CYCLONEDDS_URI",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
    "ROS_SUPER_CLIENT",
)

_claims: list[socket.socket] = []


def isolate() -> None:
    """Put this process and its children on loopback, in a ROS domain that nobody else here has."""
    for name in _WIDENERS:
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_DOMAIN_ID"] = str(_claim_domain(os.environ.get("ROS_DOMAIN_ID")))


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
    raise RuntimeError(f"ROS domains {_DOMAINS[0]} to {_DOMAINS[-1]} are all taken by other runs")
