"""The demo, as a user runs it."""

import os
import re
import sys

import pytest
from PIL import Image

pytest.importorskip("rclpy")

DEMO = (sys.executable, "-m", "bridge_planner.demo")


@pytest.mark.parametrize("options", [[], ["--indoor"]], ids=["field", "indoor"])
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
