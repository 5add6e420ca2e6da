"""The readers of iw, batctl and babeld, on text in the form that their sources print."""

import json
import math

import pytest

from bridge_planner import BadInput
from bridge_planner.formats.neighbor_tables import (
    check_addresses,
    name_stations,
    read_babeld,
    read_batman,
    read_iw,
)

A, B, C, D = (f"02:00:5e:00:53:0{n}" for n in "abcd")

IW = f"""Station {A} (on wlan0)
\tinactive time:\t40 ms
\ttx retries:\t7
\tsignal:  \t-58 [-60, -63] dBm
\tsignal avg:\t-61 [-62, -66] dBm
\tbeacon signal avg:\t-30 dBm
\tmesh plink:\tESTAB
\tlast ack signal:-20 dBm
Station {B} (on wlan0)
\tinactive time:\t61000 ms
\tsignal avg:\t-88 dBm
Station {C} (on wlan0)
\tinactive time:\t900 ms
\tsignal:  \t-79 dBm
\tsignal avg:\t0 dBm
\tmesh plink:\tLISTEN
Station {D} (on wlan0)
"""

BABELD = """BABEL 1.0
version babeld-1.12.1
ok
add interface wlan0 up true ipv6 fe80::1 ipv4 192.0.2.1
add neighbour 5a0 address fe80::5eff:fe00:530a if wlan0 reach f0ff ureach 0000 rxcost 270 txcost 256 cost 270
add neighbour 5b0 address fe80::b if wlan0 reach c000 ureach 0000 rxcost 512 txcost 65535 rtt 1.2 rttcost 0 cost 65535
add neighbour 5c0 address fe80::c if wlan0 reach 1fff ureach 0000 rxcost 1024 txcost 256 cost 1024
add route 6a0 prefix 192.0.2.2/32 from 0.0.0.0/0 installed yes id 02:01 metric 512 refmetric 0 via fe80::b if wlan0
add route 6b0 prefix 192.0.2.3/32 from 0.0.0.0/0 installed yes id 02:02 metric 768 refmetric 256 via fe80::b if wlan0
add route 6c0 prefix 198.51.100.0/24 from 0.0.0.0/0 installed yes id 02:01 metric 512 refmetric 0 via fe80::b if wlan0
add neighbour 5d0 address fe80::d if wlan0 rea"""  # noqa: E501


def figures(stations):
    return {s.addresses[0]: [None if math.isnan(x) else x for x in s[1:]] for s in stations}


@pytest.mark.parametrize("dump", [IW, IW.replace("\t", "    "), IW.replace(":\t", ":")])
def test_iw_gives_the_mean_signal_of_stations_that_were_heard_lately(dump):
    assert figures(read_iw(dump)) == {A: [-61, None], C: [-79, 0], D: [None, None]}
    assert read_iw("") == []


def test_batman_gives_the_quality_of_direct_links_only():
    neighbors = [{"neigh_address": A, "last_seen_msecs": 300}]
    neighbors += [{"neigh_address": B, "last_seen_msecs": 40000}]
    # B has left range, and is still heard through A.
    originators = [
        {"orig_address": to, "neigh_address": via, "last_seen_msecs": 300, "tq": tq}
        for to, via, tq in [(B, A, 180), (A, A, 204), (B, B, 90), (C, A, 120)]
    ]
    assert figures(read_batman(json.dumps(neighbors), json.dumps(originators))) == {A: [None, 0.8]}
    version_five = json.dumps([{"orig_address": A, "neigh_address": A, "throughput": 54000}])
    assert figures(read_batman(json.dumps(neighbors), version_five)) == {A: [None, None]}


def test_babeld_gives_the_share_of_hellos_and_every_address_of_a_neighbor():
    first, second = read_babeld(BABELD)
    assert (first.addresses, first.delivery) == ((A, "fe80::5eff:fe00:530a"), 0.75)
    assert (second.addresses, second.delivery) == (("192.0.2.2", "fe80::b"), 1.0)


def test_other_output_is_refused_and_not_taken_for_an_empty_table():
    for read in (read_iw, read_babeld, lambda text: read_batman(text, "[]")):
        for text in ("Usage: see the manual", "[3]"):
            with pytest.raises(BadInput):
                read(text)


def test_addresses_become_names_however_they_are_spelt():
    table = {"ada": check_addresses("ada", [A.upper().replace(":", "-"), f" {C}"])}
    named, unknown = name_stations(read_iw(IW), table)
    assert {name: station.signal for name, station in named.items()} == {"ada": -61}
    assert [station.addresses for station in unknown] == [(D,)]
    assert check_addresses("bo", "FE80:0::B%wlan0") == ("fe80::b",)
    for wrong in (9783981296, "02:00", ["robot2"]):
        with pytest.raises(BadInput, match="MAC or IP address in quotes"):
            check_addresses("addresses.bo", wrong)
