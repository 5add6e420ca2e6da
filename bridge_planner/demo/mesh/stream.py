"""Numbered UDP packets from the source's host to the target's."""

import contextlib
import socket
import sys

from bridge_planner.demo.mesh.network import Host

STEADY = 20
"""So many packets in a row make a stream that flows, or one that has stopped."""

_FIRST_TTL = 64
_IP_RECVTTL = 12


class PacketStream:
    """Both ends are sockets of this process, each in its own host's namespace.

    Attributes:
        sent: The number of packets sent, which is also the next one's number.
        hops: For each packet that has arrived, by its number, the links that it crossed.
        flowing: Whether the last steady run was of packets that arrived.
    """

    def __init__(self, source: Host, target: Host) -> None:
        self.sent = 0
        self.hops: dict[int, int] = {}
        self.flowing = False
        with source.namespace.entered():
            self._sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        with target.namespace.entered():
            self._receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, _FIRST_TTL)
        self._receiver.setsockopt(socket.IPPROTO_IP, _IP_RECVTTL, 1)
        self._receiver.bind((target.address, 0))
        for end in (self._sender, self._receiver):
            end.setblocking(False)

    def step(self) -> None:
        """Take in what has arrived, and send one packet more."""
        with contextlib.suppress(BlockingIOError):
            while True:
                number, [(_, _, ttl)], *_ = self._receiver.recvmsg(16, socket.CMSG_SPACE(4))
                self.hops[int(number)] = _FIRST_TTL + 1 - int.from_bytes(ttl, sys.byteorder)
        arrived = [number in self.hops for number in range(self.sent - STEADY, self.sent)]
        self.flowing = any(arrived) if self.flowing else all(arrived)
        with contextlib.suppress(OSError):  # There may be no route.
            self._sender.sendto(b"%d" % self.sent, self._receiver.getsockname())
        self.sent += 1

    def close(self) -> None:
        self._sender.close()
        self._receiver.close()
