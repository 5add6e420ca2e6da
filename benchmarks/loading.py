"""CPU time and peak memory of loading a large fleet from each format, each in a fresh process."""

import json
import multiprocessing
import random
import resource
import tempfile
import time
from pathlib import Path

from bridge_planner import load_scenario

ROBOTS = 100_000


def write_files(folder: Path) -> dict[str, Path]:
    rng = random.Random(0)
    rows = [
        (f"robot_{n}", round(rng.uniform(0, 1e5), 3), round(rng.uniform(-20, 20), 3))
        for n in range(ROBOTS)
    ]
    keys = {"source": [0, 0], "target": [1e5, 0], "comm_radius": 10}
    head = "".join(f"{key}: {value}\n" for key, value in keys.items())
    robots = [{"name": name, "position": [x, y]} for name, x, y in rows]
    listed = "".join(f"  - {{name: {name}, position: [{x}, {y}]}}\n" for name, x, y in rows)
    files = {
        "fleet.csv": "name,x,y\n" + "".join(f"{name},{x},{y}\n" for name, x, y in rows),
        "table.yaml": f"{head}robots: fleet.csv\n",
        "site.json": json.dumps(keys | {"robots": robots}),
        "site.yaml": f"{head}robots:\n{listed}",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return {
        "CSV": folder / "table.yaml",
        "JSON": folder / "site.json",
        "YAML": folder / "site.yaml",
    }


def measure(path: Path) -> tuple[float, float]:
    started = time.process_time()
    assert len(load_scenario(path).robots) == ROBOTS
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def main() -> None:
    print("| format | CPU (s) | memory (MB) |\n|---|---|---|")
    pool = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    with pool, tempfile.TemporaryDirectory() as folder:
        # A child starts from its parent's peak memory, so the files are made in a child too.
        for name, path in pool.apply(write_files, (Path(folder),)).items():
            seconds, megabytes = pool.apply(measure, (path,))
            print(f"| {name} | {seconds:.1f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main()
