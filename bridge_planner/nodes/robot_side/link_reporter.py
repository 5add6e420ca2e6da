"""Ask this robot's radio or routing daemon whom it hears, and publish that as a LinkReport."""

import os
import socket
import subprocess
from concurrent.futures import Future, ThreadPoolExecutor

from rclpy.node import Node
from std_msgs.msg import Header

from bridge_planner.errors import BadInput
from bridge_planner.formats.neighbor_tables import (
    Station,
    name_stations,
    read_babeld,
    read_batman,
    read_iw,
)
from bridge_planner.msg import LinkReport, Neighbor
from bridge_planner.nodes.params.hub_settings import HubSettings
from bridge_planner.nodes.runtime.qos import NEWEST
from bridge_planner.nodes.runtime.warning_list import WarningList

PERIOD = 1.0

_DEADLINE = 2.0
_LONGEST_DUMP = 1 << 22


class LinkReporter:
    """The asking is done in a thread, so that a tool that hangs cannot hold up the failsafe.

    While the tool fails nothing is published, since an empty report says that nobody is heard.
    """

    def __init__(self, node: Node, robot: str, warnings: WarningList) -> None:
        self._node = node
        self._warnings = warnings
        self._publisher = node.create_publisher(LinkReport, f"/{robot}/links", NEWEST)
        self._thread = ThreadPoolExecutor(1)
        self._asked: Future[list[Station]] | None = None
        self._due = 0.0

    def step(self, settings: HubSettings, now: float) -> None:
        if self._asked is None and now >= self._due:
            self._asked, self._due = self._thread.submit(ask, settings), now + PERIOD
        elif self._asked is not None and self._asked.done():
            asked, self._asked = self._asked, None
            with self._warnings.watching("links", "no links are reported"):
                self._publish(asked.result(), settings)

    def _publish(self, stations: list[Station], settings: HubSettings) -> None:
        named, unknown = name_stations(stations, settings.addresses)
        strangers = ", ".join(sorted(station.addresses[0] for station in unknown))
        advice = f"radios are heard that no addresses.<robot> names: {strangers}"
        self._warnings.note("addresses", advice if unknown else "")
        neighbors = [
            Neighbor(name=name, signal=station.signal, delivery=station.delivery)
            for name, station in sorted(named.items())
        ]
        header = Header(stamp=self._node.get_clock().now().to_msg())
        self._publisher.publish(LinkReport(header=header, neighbors=neighbors))


def ask(settings: HubSettings) -> list[Station]:
    """Blocks for a few seconds at most. Raises BadInput."""
    device = settings.link_interface
    if settings.link_source == "iw":
        return read_iw(_output("iw", "dev", device or "wlan0", "station", "dump"))
    if settings.link_source == "batman_adv":
        tables = ("neighbors_json", "originators_json")
        return read_batman(*(_output("batctl", "meshif", device or "bat0", t) for t in tables))
    return read_babeld(_babeld_dump(settings.babeld_path or ("::1", settings.babeld_port)))


def _output(*command: str) -> str:
    # Debian keeps both tools off an ordinary user's PATH.
    path = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_DEADLINE,
            env={**os.environ, "PATH": path},
        )
    except FileNotFoundError:
        raise BadInput(f"{command[0]} is missing: run `sudo apt install {command[0]}`") from None
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BadInput(str(error)) from None
    if done.returncode:
        cause = (done.stderr.strip() or f"exit status {done.returncode}").splitlines()[0]
        raise BadInput(f"`{' '.join(command)}` failed: {cause}")
    return done.stdout


def _babeld_dump(address: str | tuple[str, int]) -> str:
    try:
        with socket.socket(socket.AF_UNIX if isinstance(address, str) else socket.AF_INET6) as peer:
            peer.settimeout(_DEADLINE)
            peer.connect(address)
            peer.sendall(b"dump\nquit\n")
            with peer.makefile(errors="replace") as answer:
                return answer.read(_LONGEST_DUMP)
    except OSError as error:
        place = address if isinstance(address, str) else address[1]
        raise BadInput(
            f"babeld does not answer ({error.strerror or error}); start it with -g {place}"
        ) from None
