"""What real DDS delivers after a real cut of the network."""

import json
import shutil
import subprocess
import sys

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("test_msgs.action")

import dds_cut


def test_no_order_that_a_cut_has_delayed_arrives_over_the_bridge():
    private = ["unshare", "-rnm"]
    tools = all(map(shutil.which, ("unshare", "ip", "mount")))
    if not tools or subprocess.run([*private, "true"], check=False).returncode:
        pytest.skip("this needs user namespaces, and the commands unshare, ip and mount")
    output = subprocess.check_output([*private, sys.executable, dds_cut.__file__], text=True)
    received = json.loads(next(line for line in output.splitlines() if line.startswith("{")))
    assert "2" in received["topic_plain"]
    assert "2" in received["action_plain"]
    assert "cancel" in received["cancel_plain"]
    for kind in ("topic", "action", "cancel"):
        assert set(received[f"{kind}_bridge"]) == {"1", "3"}
