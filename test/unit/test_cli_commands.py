"""bridge-planner solve and tradeoff, as a user runs them."""

import dataclasses
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest
from scenario_files import HEAD, SCENARIO, write, write_map

from bridge_planner import Plan, Robot, load_scenario, solve
from bridge_planner.cli.main import main
from bridge_planner.declare import declarations
from bridge_planner.settings import Settings

ROOT = Path(__file__).parents[2]
PATIENT = ("--time-limit", "86400")
COMMAND = "import sys; from bridge_planner.cli.main import main; sys.exit(main())"
KEYS = {"file", "status", "reason", "hubs", "links", "longest_travel", "total_travel", "optimal"}
KEYS |= {"lower_bound", "needed", "warnings", "solve_seconds"}


@pytest.fixture
def site(tmp_path):
    return write(tmp_path, SCENARIO)


@pytest.fixture
def command(capsys):
    def run(*words):
        return main([*map(str, words), *PATIENT]), *capsys.readouterr()

    return run


@pytest.fixture
def answer_with(monkeypatch):
    return lambda solver: monkeypatch.setattr("bridge_planner.cli.solve.solve", solver)


def records(out):
    return [json.loads(line, parse_constant=pytest.fail) for line in out.splitlines()]


def in_a_process(*words, code=COMMAND, stdout=subprocess.PIPE, **environment):
    return subprocess.run(
        [sys.executable, "-c", code, *map(str, words)],
        cwd=ROOT,
        env=os.environ | environment,
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_the_table(command, site):
    status, out, err = command("solve", site)
    assert (status, err) == (0, "")
    lines = out.splitlines()
    assert lines[0].startswith(f"{site}: planned. 2 hubs, longest trip 3.500 m")
    assert [line.split() for line in lines[2:6]] == [
        ["(source)", "0.000", "0.000"],
        ["1", "ada", "9.000", "0.000", "3.500", "9.000"],
        ["2", "bo", "19.000", "0.000", "2.000", "10.000"],
        ["(target)", "28.000", "0.000", "9.000"],
    ]


def test_each_file_gets_its_line_in_order_even_a_bad_one(command, site, tmp_path):
    bad, few = write(tmp_path, "", "bad.yaml"), write(tmp_path, HEAD + "robots: []", "few.yaml")
    status, out, err = command("solve", few, bad, site, "--json")
    lines = records(out)
    assert (status, err) == (2, f"bridge-planner: {bad}: the file is empty\n")
    assert [line["file"] for line in lines] == [str(few), str(bad), str(site)]
    assert [line["status"] for line in lines] == ["infeasible", "bad_input", "planned"]
    assert all(line.keys() == KEYS for line in lines)
    assert "at least 2" in lines[0]["reason"]
    assert lines[2]["hubs"][0] == {
        "robot": "ada",
        "position": pytest.approx([9, 0], abs=1e-3),
        "travel": pytest.approx(3.5),
    }
    assert command("solve", few, site)[0] == 1


def test_a_flag_overrides_every_setting(command, site, answer_with):
    asked = []
    answer_with(lambda problem: asked.append(problem) or Plan(status="infeasible"))
    words = {"number": ("0,5", 0.5), "flag": ("no", False), "integer": ("1", 1)}
    for name, declared in declarations(Settings).items():
        text, value = words.get(declared.kind) or (declared.choices[-1],) * 2
        main(["solve", str(site), "--" + name.replace("_", "-"), text])
        assert getattr(asked.pop(), name) == value
    floor = write_map(site.parent)
    command("solve", site, "--source", "-1", "2", "--no-line-of-sight", "--map", floor)
    assert (asked[0].source, asked[0].line_of_sight, asked[0].map.size) == (
        (-1, 2),
        False,
        (32, 12),
    )


def test_an_end_takes_negative_numbers_in_any_spelling(command, site, answer_with):
    asked = []
    answer_with(lambda problem: asked.append(problem) or Plan(status="infeasible"))
    command("solve", site, "--source", "-1e1", "-0,5", "--target", "-3.", "-.5")
    assert (asked[0].source, asked[0].target) == ((-10, -0.5), (-3, -0.5))


def test_none_lifts_a_limit_and_drops_a_map(command, tmp_path):
    site = write(tmp_path, SCENARIO + "max_travel: 1\nmap: gone.yaml\n")
    assert command("solve", site, "--map", "none")[0] == 1
    assert command("solve", site, "--map", "none", "--max-travel", "none")[0] == 0


def test_a_bad_flag_is_reported_once(command, site):
    status, out, err = command("solve", site, site, "--comm-radius", "-1")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "--comm-radius: comm_radius is -1.0" in err


@pytest.mark.parametrize("objective", ["max_dist", "sum_dist"])
@pytest.mark.parametrize("offset, printed", [("3.5", "500"), ("3.5001", "501")])
def test_a_printed_needed_works_when_typed_back(command, tmp_path, objective, offset, printed):
    site = write(tmp_path, SCENARIO.replace("3.5", offset) + f"objective: {objective}\n")
    limit = "--max-travel" if objective == "max_dist" else "--total-travel"
    status, out, _ = command("solve", site, limit, "1")
    advice = next(line for line in out.splitlines() if line.startswith("Needed: ")).split()[1:]
    assert (status, advice[0], advice[1][-3:]) == (1, limit, printed)
    assert command("solve", site, *advice)[0] == 0


def test_a_timeout_says_that_a_plan_may_exist(command, site, answer_with):
    late = Plan(status="timeout", reason="None found.", lower_bound=math.inf, needed=math.nan)
    answer_with(lambda _: late)
    status, out, _ = command("solve", site)
    assert status == 1
    assert "A plan may still exist." in out
    (line,) = records(command("solve", site, "--json")[1])
    assert (line["status"], line["lower_bound"], line["needed"]) == ("timeout", None, None)


def test_warnings_are_shown(command, site, tmp_path):
    fleet = write(tmp_path, "name,x,y,colour\nada,9,3.5,red\nbo,19,-2,blue\n", "fleet.csv")
    words = ("solve", site, "--robots", fleet, "--method", "paper", "--max-travel", "3.5")
    _, out, err = command(*words)
    assert "Warning: " in out
    assert "past its limit of 3.5 m" in out
    assert err == f"bridge-planner: warning: {fleet}: these columns are not used: 'colour'\n"
    assert records(command(*words, "--json")[1])[0]["warnings"]


def test_a_bug_is_not_called_bad_input_and_loses_no_other_file(command, site, answer_with):
    answers = [Plan(status="planned")]
    answer_with(lambda _: answers.pop())
    status, out, err = command("solve", site, site, "--json")
    assert [line["status"] for line in records(out)] == ["planned", "internal_error"]
    assert status == 3
    assert "IndexError" in err


def test_ctrl_c_is_quiet(command, site, answer_with):
    def interrupted(_):
        raise KeyboardInterrupt

    answer_with(interrupted)
    assert command("solve", site) == (130, "", "")


def test_a_closed_pipe_is_quiet(site):
    read, write_end = os.pipe()
    os.close(read)
    done = in_a_process("solve", site, stdout=write_end)
    os.close(write_end)
    assert (done.returncode, done.stderr) == (141, "")


def test_names_are_escaped_for_an_ascii_terminal(tmp_path):
    site = write(tmp_path, SCENARIO.replace("ada", r'"Zoë\e[2J"'))
    done = in_a_process("solve", site, *PATIENT, PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, "")
    assert r"Zo\xeb\x1b[2J" in done.stdout


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out.startswith("bridge-planner ")


def test_several_files_give_numbered_pictures(command, site, tmp_path):
    assert command("solve", site, "gone.yaml", site, "--plot", tmp_path / "out.png")[0] == 2
    assert sorted(path.name for path in tmp_path.glob("*.png")) == ["out-1.png", "out-3.png"]
    assert (tmp_path / "out-3.png").read_bytes().startswith(b"\x89PNG")


def test_an_unwritable_picture_keeps_the_answer(command, site, tmp_path):
    status, out, err = command("solve", site, "--plot", tmp_path / "gone" / "out.png")
    assert status == 2
    assert "planned" in out
    assert "out.png: the picture cannot be written" in err


@pytest.mark.parametrize("name", ["solve", "tradeoff"])
def test_a_picture_never_replaces_an_input(command, tmp_path, name):
    write_map(tmp_path)
    site, image = write(tmp_path, HEAD + "robots: []\nmap: floor.yaml\n"), tmp_path / "floor.png"
    (tmp_path / "link.png").symlink_to(site)
    before = site.read_bytes(), image.read_bytes()
    for picture in (image, tmp_path / "link.png"):
        status, _, err = command(name, site, "--plot", picture)
        assert status == 2
        assert "this is an input file" in err
    with pytest.raises(SystemExit, match="2"):
        command(name, site, "--plot", site)
    assert (site.read_bytes(), image.read_bytes()) == before


def test_tradeoff_shows_what_one_more_robot_buys(command, tmp_path, monkeypatch):
    fleet = "robots:\n  - {name: a, position: [7, 1]}\n  - {name: b, position: [14, -1]}\n"
    site = write(tmp_path, HEAD.replace("28", "20") + fleet)
    monkeypatch.chdir(tmp_path)
    status, out, _ = command("tradeoff", site, "--json", "--plot")
    (line,) = records(out)
    assert (status, line["status"]) == (0, "planned")
    assert [(plan["hub_count"], plan["longest_travel"]) for plan in line["plans"]] == [
        (1, pytest.approx(math.sqrt(10), abs=1e-3)),
        (2, pytest.approx(1, abs=1e-3)),
    ]
    assert (tmp_path / "tradeoff.png").exists()
    assert command("tradeoff", site)[1].splitlines()[3].split()[:4:3] == ["2", "2.162"]


def test_a_tradeoff_warning_names_its_row(command, tmp_path):
    fleet = "robots:\n  - {name: a, position: [7, 1]}\n  - {name: b, position: [14, -1]}\n"
    site = write(tmp_path, HEAD.replace("28", "20") + fleet)
    out = command("tradeoff", site, "--max-travel", "2")[1]
    (warning,) = (line for line in out.splitlines() if line.startswith("Warning"))
    assert warning.startswith("Warning (hubs: 1): a drives 3.162 m")


def test_tradeoff_without_an_answer(command, tmp_path):
    status, out, _ = command("tradeoff", write(tmp_path, HEAD + "robots: []"), "--json")
    assert (status, records(out)[0]["status"], records(out)[0]["plans"]) == (1, "infeasible", [])
    status, out, _ = command("tradeoff", tmp_path, "--json")
    assert (status, records(out)[0]["status"], records(out)[0]["plans"]) == (2, "bad_input", [])


def test_the_field_example_can_be_mended_after_any_hub_dies():
    field = load_scenario(ROOT / "examples/field.yaml", time_limit=86400)
    hubs = {
        hub.robot: Robot(hub.robot, hub.position, field.max_travel - hub.travel)
        for hub in solve(field).hubs
    }
    assert len(hubs) == 4
    for dead in hubs:
        left = [hubs.get(robot.name, robot) for robot in field.robots if robot.name != dead]
        assert len(solve(dataclasses.replace(field, robots=left)).hubs) == 4


WITHOUT_ROS = """
import re
import sys

class Watch:
    def find_spec(self, name, path=None, target=None):
        if re.match(r"rcl|rosidl|ament|launch|tf2|\\w+_msgs|bridge_planner.(msg|srv|nodes)", name):
            sys.exit(f"{name} was imported")

sys.meta_path.insert(0, Watch())
from bridge_planner import Problem, load_scenario, solve
from bridge_planner.cli.main import main

def run(*words):
    assert main([*words, "--time-limit", "86400"]) == 0

run("solve", "examples/field.yaml", "examples/field_survey.yaml", "examples/indoor.yaml")
run("solve", "examples/field.yaml", "--method", "paper")
run("solve", sys.argv[1], "--placement", "plane")
run("world", "examples/indoor.yaml", "--out", sys.argv[2])
assert "matplotlib" not in sys.modules
run("tradeoff", sys.argv[1], "--plot", sys.argv[2] + "/tradeoff.png")
"""


def test_the_library_and_the_commands_import_no_ros(site, tmp_path):
    done = in_a_process(site, tmp_path / "out", code=WITHOUT_ROS)
    assert done.returncode == 0, done.stderr
