"""The demo, as a user runs it."""

import os
import re
import shutil
import socket
import sys

import pytest
from PIL import Image

pytest.importorskip("rclpy")

from bridge_planner.demo.mesh.namespaces import obstacle

DEMO = (sys.executable, "-m", "bridge_planner.demo")

needs_a_mesh = pytest.mark.skipif(
    not os.environ.get("MESH_DEMO"),
    reason="the mesh demo needs babeld, nftables and network namespaces; set MESH_DEMO=1",
)

AIR = """
import time
from bridge_planner.demo.mesh import namespaces, network, stream

namespaces.leave_the_network()
mesh = network.MeshNetwork(["source", "target"])
source, target = mesh.hosts.values()
for here, there in ((source, target), (target, source)):
    with here.namespace.entered():
        namespaces.run("ip", "neigh", "add", there.address, "lladdr", there.mac, "dev", "radio0")
        namespaces.run("ip", "route", "add", there.address, "dev", "radio0")
packets = stream.PacketStream(source, target)
for links in (None, [("source", "target")], []):
    if links is not None:
        mesh.set_links(links)
    first = packets.sent
    for _ in range(3000 if links else 100):
        packets.step()
        time.sleep(0.01)
        if packets.flowing and links:
            break
    assert any(number >= first for number in packets.hops) == bool(links), links
"""


@pytest.mark.parametrize(
    "options", [[], ["--indoor"], ["--crews"]], ids=["field", "indoor", "crews"]
)
def test_the_bridge_stands_breaks_and_stands_again(outside, tmp_path, options):
    demo = outside.run(*DEMO, *options, "--out", tmp_path / "demo.gif")
    assert outside.exit_status(demo, timeout=280) == 0
    assert re.search(r"connected.* dies\n.*broken.*connected", demo.output, re.DOTALL)
    assert Image.open(tmp_path / "demo.gif").n_frames > 10


def test_the_demo_fails_when_a_node_ends(outside, tmp_path):
    monitor = tmp_path / "monitor_node"
    monitor.write_text("#!/bin/sh\necho out of order\nexit 3\n")
    monitor.chmod(0o755)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    zenoh = {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}  # replaced before any node is made
    demo = outside.run(*DEMO, "--out", tmp_path / "demo.gif", env={"PATH": path, **zenoh})
    assert outside.exit_status(demo) == 1
    assert "monitor_node ended with status 3" in demo.output
    assert "out of order" in demo.output
    assert not (tmp_path / "demo.gif").exists()


def test_the_demo_keeps_off_the_users_network_and_domain(outside):
    script = (
        "import os; from bridge_planner.demo.isolation import isolate; isolate();"
        "print({k: v for k, v in os.environ.items() if k.startswith('ROS_')})"
    )
    own = {"ROS_DOMAIN_ID": "220", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
    child = outside.run(sys.executable, "-c", script, env={**own, "ROS_STATIC_PEERS": "localhost"})
    assert outside.exit_status(child) == 0
    assert "'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST'" in child.output
    assert "ROS_STATIC_PEERS" not in child.output
    domain = re.search(r"'ROS_DOMAIN_ID': '(\d+)'", child.output)[1]
    assert domain not in ("220", os.environ["ROS_DOMAIN_ID"])


@needs_a_mesh
def test_frames_pass_only_on_links_from_the_first_moment(outside):
    script = outside.folder / "air.py"
    script.write_text(AIR)
    assert outside.exit_status(outside.run(sys.executable, script)) == 0


@needs_a_mesh
@pytest.mark.timeout(1000)
def test_packets_cross_the_mesh_stop_and_cross_again(outside, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    interfaces = socket.if_nameindex()
    demo = outside.run(
        *DEMO, "--mesh", "--out", tmp_path / "demo.gif", env={"TMPDIR": str(scratch)}
    )
    assert outside.exit_status(demo, timeout=950) == 0
    story = r"reach the target over [3-9] links.* dies\n.*have stopped.*reach the target.* hears "
    assert re.search(story, demo.output, re.DOTALL)
    assert Image.open(tmp_path / "demo.gif").n_frames > 10
    assert socket.if_nameindex() == interfaces
    assert not list(scratch.iterdir())


def test_the_mesh_demo_says_what_to_install(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda tool, path: tool not in ("babeld", "nft"))
    assert "`sudo apt install babeld nftables`" in obstacle()
