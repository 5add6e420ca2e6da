"""Planner and monitor with the simulator's robots, their habits and their faults."""

import math
import re
from itertools import pairwise

import yaml
from geometry_msgs.msg import PoseArray
from nodes_site import Site
from std_msgs.msg import String

TARGET = (46, 0)
FAULTY = {"stick": (9.2, 3), "lie": (18.4, -3), "abort": (27.6, 3), "reject": (36.8, -3)}
SPARES = {f"spare{k}": (9.2 * (k + 1), -6 if k % 2 else 6) for k in range(4)}
FLEET = {**FAULTY, **SPARES, "late": (23, 8), "mad": (23, -1)}


def test_faulty_robots_are_named_and_worked_around(outside, tmp_path):
    scenario = tmp_path / "scenario.yaml"
    robots = [{"name": name, "position": list(at)} for name, at in FLEET.items()]
    ends = {"source": [0, 0], "target": list(TARGET)}
    scenario.write_text(yaml.safe_dump({**ends, "comm_radius": 10, "robots": robots}))
    habits = {
        "odom_from_spawn": True,
        "spawn_yaw": 1,
        "stop_within": 0.24,
        "noise": 0.01,
        "best_effort_odometry": True,
    }
    faults = {name: name for name in FAULTY} | {"late": "die"}
    simulation = {"scenario": str(scenario), "real_time_factor": 5, "faults": faults}
    truth = outside.record(PoseArray, "sim/true_poses")
    commands = outside.publisher(String, "sim/command")
    origins = {name: [*at, 1] for name, at in FLEET.items()}
    mission = {"robots": list(FLEET), "odom_origins": origins, "stall_timeout": 12}
    site = Site(outside, {}).start(**mission, **simulation, **habits)
    sim = site.launch("sim")

    def command(line):
        outside.until(commands.get_subscription_count, "the simulator listens")
        # Commands may be repeated, and the first is lost if the simulator has not matched yet.
        return outside.every(0.2, lambda: commands.publish(String(data=line)))

    def really_stands(status, without=""):
        relays = [link.to_name for link in status.links[:-1]]
        if status.state != "connected" or without in relays or not truth:
            return False
        at = {n: (p.position.x, p.position.y) for n, p in zip(FLEET, truth[-1].poses, strict=True)}
        chain = [(0, 0), *(at[name] for name in relays), TARGET]
        return all(math.dist(*link) <= 10 for link in pairwise(chain))

    def was_faulty(name):
        robots = (robot for status in site.statuses for robot in status.robots)
        return any((r.name, r.state) == (name, "faulty") and r.detail for r in robots)

    site.heard([*FAULTY, *SPARES])
    timer = command("nan mad")
    outside.until(lambda: site.robot("mad", site.reports).state == "invalid", "mad is left out")
    timer.cancel()
    site.put("source", (0, 0))
    site.put("target", TARGET)
    for name in FAULTY:
        outside.until(lambda name=name: was_faulty(name), f"{name} is named")
    site.status(
        lambda s: really_stands(s) and re.match(r"(\d) of \1 hubs", s.activity), "it stands"
    )
    site.becomes("mad", "invalid")
    site.becomes("late", "absent")

    command("revive late")
    site.heard(["late"])
    hub = outside.until(lambda: site.hubs, "there is a plan")[1]
    timer = command(f"silence {hub}")
    site.becomes(hub, "lost")
    timer.cancel()
    outside.until(lambda: site.hubs and hub not in site.hubs, "it is replaced")
    site.status(lambda status: really_stands(status, without=hub), "the bridge is mended")
    command(f"revive {hub}")
    site.logged(site.monitor, f"{hub} is no longer lost")
    logs = site.planner.output + site.monitor.output + sim.output
    assert "Traceback" not in logs
    assert "no parameter" not in logs, "one file serves all three nodes"
