"""A host for each radio, and the air between them: a bridge that passes frames only on links."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from bridge_planner.demo.mesh.namespaces import NetworkNamespace, run
from bridge_planner.topology import SOURCE, Pair

RADIO = "radio0"

_SYSCTL = {
    # A relay sends a packet out of the interface that it came in by, which is no mistake here.
    "ipv4/conf/all/send_redirects": 0,
    f"ipv4/conf/{RADIO}/send_redirects": 0,
    f"ipv6/conf/{RADIO}/accept_dad": 0,
}


class Host(NamedTuple):
    namespace: NetworkNamespace
    address: str
    mac: str
    port: str


class MeshNetwork:
    """The caller's own namespace becomes the source's host, so it must be a new one."""

    def __init__(self, names: Sequence[str]) -> None:
        self._air = NetworkNamespace()
        self._links: set[Pair] | None = None
        self.hosts = {
            name: Host(
                NetworkNamespace(here=name == SOURCE),
                address=f"10.77.0.{number}",
                mac=f"02:00:00:00:00:{number:02x}",
                port=f"port{number}",
            )
            for number, name in enumerate(names, 1)
        }
        with self._air.entered():
            _ip("link add air type bridge mcast_snooping 0", "link set air up")
        for host in self.hosts.values():
            self._connect(host)
        self.set_links([])  # Rules that are loaded before the bridge exists do not filter it.

    def set_links(self, links: Iterable[Pair]) -> None:
        links = set(links)
        if links == self._links:
            return
        self._links = links
        rules = "".join(
            f"iifname {self.hosts[a].port} oifname {self.hosts[b].port} accept\n"
            for link in links
            for a, b in (link, link[::-1])
        )
        # One transaction. The table is named first, because deleting a missing one is an error.
        script = (
            "table bridge air\ndelete table bridge air\ntable bridge air {\nchain links {\n"
            f"type filter hook forward priority 0; policy drop;\n{rules}}}\n}}\n"
        )
        with self._air.entered():
            run("nft", "-f", "-", script=script)

    def _connect(self, host: Host) -> None:
        far_end = host.namespace.descriptor
        with self._air.entered():
            _ip(
                f"link add {host.port} type veth peer name {RADIO} netns /proc/self/fd/{far_end}",
                f"link set {host.port} master air up",
                descriptors=(far_end,),
            )
        with host.namespace.entered():
            for key, value in _SYSCTL.items():
                Path("/proc/sys/net", key).write_text(str(value))
            _ip(
                "link set lo up",
                f"link set {RADIO} address {host.mac} up",
                f"address add {host.address}/32 dev {RADIO}",
            )


def _ip(*commands: str, descriptors: tuple[int, ...] = ()) -> None:
    run("ip", "-batch", "-", script="\n".join(commands), descriptors=descriptors)
