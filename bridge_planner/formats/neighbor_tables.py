"""What iw, batctl and babeld print about the radios that they hear."""

import contextlib
import ipaddress
import json
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from bridge_planner.declare import refusal
from bridge_planner.errors import BadInput

SILENT_MS = 5000
"""iw and batman-adv list a radio for minutes after they last heard it."""

_MAC = re.compile(r"[0-9a-f]{2}(:[0-9a-f]{2}){5}")
_LAST_THREE_HELLOS = 0xE000


class Station(NamedTuple):
    """A radio that is heard. `signal` is in dBm and `delivery` from 0 to 1; NaN if unknown."""

    addresses: tuple[str, ...]
    signal: float = math.nan
    delivery: float = math.nan


def check_addresses(name: str, value: Any) -> tuple[str, ...]:
    """One MAC or IP address or a list of them, each spelt as the readers here spell it."""
    addresses = []
    for text in value if isinstance(value, list | tuple) else [value]:
        if not isinstance(text, str) or not (address := _canonical(text)):
            raise refusal(name, value, "a MAC or IP address in quotes, or a list of them")
        addresses.append(address)
    return tuple(addresses)


def name_stations(
    stations: Iterable[Station], table: Mapping[str, Iterable[str]]
) -> tuple[dict[str, Station], list[Station]]:
    """The stations by name, and those that have none. Of one robot's radios, the best counts."""
    names = {address: name for name, addresses in table.items() for address in addresses}
    named, unknown = {}, []
    for station in sorted(stations, key=_quality):
        if name := next((names[key] for key in station.addresses if key in names), None):
            named[name] = station
        else:
            unknown.append(station)
    return named, unknown


def read_iw(dump: str) -> list[Station]:
    """The output of `iw dev DEVICE station dump`."""
    before, *parts = re.split(r"^Station\s+(\S+).*$", dump, flags=re.MULTILINE)
    if before.strip() and not parts:
        raise refusal("iw's output", before.strip(), "a list of stations")
    stations = []
    for address, block in zip(parts[::2], parts[1::2], strict=True):
        fields = dict(re.findall(r"^[ \t]*([^:\n]+):[ \t]*(\S+)", block, re.MULTILINE))
        if _number(fields.get("inactive time")) > SILENT_MS:
            continue
        # A driver that has no figure gives 0 dBm.
        levels = (_number(fields.get(key)) for key in ("signal avg", "signal"))
        signal = next((level for level in levels if level < 0), math.nan)
        # An 802.11s peer carries nothing until its link is established.
        delivery = math.nan if fields.get("mesh plink", "ESTAB") == "ESTAB" else 0.0
        stations.append(Station((_canonical(address),), signal, delivery))
    return stations


def read_batman(neighbors: str, originators: str) -> list[Station]:
    """The outputs of `batctl neighbors_json` and `batctl originators_json`.

    An originator's age and quality are those of whole paths. So the first table says who is heard,
    and the best path through a neighbor, the one to that neighbor itself, gives the link's quality.
    B.A.T.M.A.N. V has no such figure.
    """
    quality: dict[str, float] = {}
    for address, entry in _batman_entries(originators):
        if 0 <= (tq := _number(entry.get("tq"))) <= 255:
            quality[address] = max(tq / 255, quality.get(address, 0.0))
    return [
        Station((address,), delivery=quality.get(address, math.nan))
        for address, entry in _batman_entries(neighbors)
        if not _number(entry.get("last_seen_msecs")) > SILENT_MS
    ]


def read_babeld(dump: str) -> list[Station]:
    """The answer to `dump` on babeld's local socket.

    Delivery is the share of a neighbor's last 16 hellos that came, which unlike its cost does not
    depend on how babeld is set up. A neighbor is known by its link-local address, by the MAC
    address inside that, and by the host addresses that it announces as its own.
    """
    if not dump.lstrip().startswith("BABEL "):
        raise refusal("the answer", dump, "babeld's, which starts with BABEL")
    own: dict[str, list[str]] = {}
    histories = {}
    for line in dump.splitlines():
        words = line.split()
        fields = dict(zip(words[3::2], words[4::2], strict=False))
        with contextlib.suppress(KeyError, ValueError):
            if words[:2] == ["add", "neighbour"]:
                heard = max(int(fields["reach"], 16), int(fields.get("ureach", "0"), 16))
                histories[fields["address"], fields["if"]] = heard & 0xFFFF
            elif words[:2] == ["add", "route"] and fields["refmetric"] == "0":
                network = ipaddress.ip_network(fields["prefix"])
                if network.num_addresses == 1:
                    own.setdefault(fields["via"], []).append(str(network.network_address))
    return [
        Station(
            (*_mac_inside(address), *own.get(address, ()), _canonical(address)),
            delivery=_share_heard(history),
        )
        for (address, _), history in histories.items()
        if history & _LAST_THREE_HELLOS
    ]


def _share_heard(history: int) -> float:
    """The highest bit is the newest hello. Those before the first that came do not count."""
    hellos = f"{history:016b}".rstrip("0")
    return hellos.count("1") / len(hellos)


def _mac_inside(address: str) -> list[str]:
    """By the modified EUI-64 rule of RFC 4291."""
    with contextlib.suppress(ValueError):
        tail = ipaddress.IPv6Address(address).packed[8:]
        if tail[3:5] == b"\xff\xfe":
            return [bytes([tail[0] ^ 2, *tail[1:3], *tail[5:]]).hex(":")]
    return []


def _batman_entries(text: str) -> list[tuple[str, dict[str, Any]]]:
    try:
        return [(_canonical(entry["neigh_address"]), entry) for entry in json.loads(text)]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise BadInput("batctl did not print a JSON table; it needs version 2021.1") from None


def _canonical(address: str) -> str:
    """Empty for what is no address."""
    text = address.strip().lower()
    if _MAC.fullmatch(mac := text.replace("-", ":")):
        return mac
    try:
        return str(ipaddress.ip_address(text.partition("%")[0]))
    except ValueError:
        return ""


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _quality(station: Station) -> list[float]:
    return [-math.inf if math.isnan(x) else x for x in (station.signal, station.delivery)]
