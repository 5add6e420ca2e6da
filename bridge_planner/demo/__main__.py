"""The demo's command line."""

import argparse
import signal
import sys
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_share_path

from bridge_planner import load_scenario
from bridge_planner.demo.isolation import CannotIsolate, isolate
from bridge_planner.demo.processes import DemoFailed, running_nodes


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="./run demo",
        description="Simulated robots form a bridge, one hub dies, and the bridge is mended. "
        "The exit status is 0 only if the monitor saw it stand, break and stand again.",
    )
    parser.add_argument("--indoor", action="store_true", help="bend the bridge round a corner")
    parser.add_argument(
        "--out", type=Path, default=Path("demo.gif"), help="the animation (default: demo.gif)"
    )
    options = parser.parse_args()
    if options.out.suffix.lower() != ".gif" or not options.out.absolute().parent.is_dir():
        parser.error(f"--out is {options.out}, but must be a .gif file in a folder that exists")
    examples = get_package_share_path("bridge_planner") / "examples"
    scenario = examples / ("indoor.yaml" if options.indoor else "field.yaml")
    problem = load_scenario(scenario)

    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        isolate()
        # These import rclpy, which must see the isolated environment.
        from bridge_planner.demo.animation import write_animation
        from bridge_planner.demo.story import tell_story

        with (
            tempfile.TemporaryDirectory() as folder,
            running_nodes(scenario, problem, Path(folder)) as check_nodes,
        ):
            print(f"Started sim_node, planner_node and monitor_node: {len(problem.robots)} robots.")
            frames = tell_story(check_nodes)
        write_animation(problem, frames, options.out)
    except (CannotIsolate, DemoFailed, OSError) as error:
        print(f"The demo failed: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    print(f"The bridge stood, broke and stood again. The animation is in {options.out}.")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
