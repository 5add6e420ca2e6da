"""bridge-planner world, and the parameter file that it shares with the launch files."""

import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from bridge_planner import BadInput, Problem
from bridge_planner.cli.main import main
from bridge_planner.geometry import Pose
from bridge_planner.maps.files import load_map
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.outline import boxes, outline
from bridge_planner.scenario import load_scenario
from bridge_planner.sim.gazebo.sdf import RELEASES, world

EXAMPLES = Path(__file__).parents[2] / "examples"
FIELD, INDOOR = EXAMPLES / "field.yaml", EXAMPLES / "indoor.yaml"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "my run" / "ünï"


def generate(scenario, out, *flags):
    assert main(["world", str(scenario), "--out", str(out), *flags]) == 0
    return ElementTree.parse(out / "world.sdf").find("world")


def scenario(folder, robots, **keys):
    robots = [{"name": name, "position": list(at)} for name, at in robots.items()]
    keys = {"source": [0, 0], "target": [9, 0], "comm_radius": 5, "robots": robots} | keys
    (folder / "site.yaml").write_text(yaml.safe_dump(keys))
    return folder / "site.yaml"


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def parameters(out):
    return yaml.safe_load((out / "params.yaml").read_text("utf-8"))["/**"]["ros__parameters"]


def test_each_robot_is_a_model_wired_to_the_bridge(out):
    scene, problem = generate(FIELD, out), load_scenario(FIELD)
    models = {model.get("name"): model for model in scene.iter("model")}
    entries = yaml.safe_load((out / "ros_gz_bridge.yaml").read_text())
    bridged = {
        entry["ros_topic_name"]: (
            entry["gz_topic_name"],
            entry["ros_type_name"],
            entry["direction"],
        )
        for entry in entries
    }
    assert len(entries) == len(bridged) == 1 + 2 * len(problem.robots)
    assert bridged["/clock"] == ("/clock", "rosgraph_msgs/msg/Clock", "GZ_TO_ROS")
    for robot in problem.robots:
        model = models[robot.name]
        wheels, odometry = model.findall("plugin")
        assert tuple(numbers(model, "pose")[:2]) == robot.position
        joints = {joint.get("name") for joint in model.iter("joint")}
        assert {wheels.findtext("left_joint"), wheels.findtext("right_joint")} == joints
        assert numbers(wheels, "wheel_separation")[0] == pytest.approx(
            2 * numbers(model, "link[@name='left_wheel']/pose")[1]
        )
        assert bridged[f"/{robot.name}/cmd_vel"] == (
            wheels.findtext("topic"),
            "geometry_msgs/msg/Twist",
            "ROS_TO_GZ",
        )
        assert bridged[f"/{robot.name}/odom"] == (
            odometry.findtext("odom_topic"),
            "nav_msgs/msg/Odometry",
            "GZ_TO_ROS",
        )
        assert wheels.findtext("odom_topic") != odometry.findtext("odom_topic")
        assert odometry.findtext("odom_frame") == "map"
    assert tuple(numbers(models["source-mark"], "pose")[:2]) == problem.source
    assert tuple(numbers(models["target-mark"], "pose")[:2]) == problem.target
    assert not [tag for tag in ("uri", "include", "mesh") if scene.findall(f".//{tag}")]


@pytest.mark.parametrize(
    ("flags", "library", "systems", "messages"),
    [
        ((), "gz-sim", "gz::sim", "gz.msgs"),
        (("--fortress",), "ignition-gazebo", "ignition::gazebo", "ignition.msgs"),
    ],
)
def test_each_release_gets_its_own_names(out, flags, library, systems, messages):
    plugins = generate(FIELD, out, *flags).iter("plugin")
    assert {(plugin.get("filename"), plugin.get("name")) for plugin in plugins} == {
        (f"{library}-physics-system", f"{systems}::systems::Physics"),
        (f"{library}-user-commands-system", f"{systems}::systems::UserCommands"),
        (f"{library}-scene-broadcaster-system", f"{systems}::systems::SceneBroadcaster"),
        (f"{library}-diff-drive-system", f"{systems}::systems::DiffDrive"),
        (f"{library}-odometry-publisher-system", f"{systems}::systems::OdometryPublisher"),
    }
    entries = yaml.safe_load((out / "ros_gz_bridge.yaml").read_text())
    kinds = {entry["gz_type_name"] for entry in entries}
    assert kinds == {f"{messages}.{kind}" for kind in ("Clock", "Odometry", "Twist")}


def test_sdformat_accepts_the_world(out):
    tools = [tool for tool in ("gz", "ign") if shutil.which(tool)]
    tools = [
        tool
        for tool in tools
        if b"--check" in subprocess.run([tool, "sdf", "--help"], capture_output=True).stdout
    ]
    if not tools:
        pytest.skip("needs sdformat's command, gz sdf or ign sdf")
    generate(INDOOR, out)
    check = subprocess.run([tools[0], "sdf", "--check", out / "world.sdf"], capture_output=True)
    assert b"Valid" in check.stdout, check.stderr


def test_the_parameters_say_what_the_scenario_says(out):
    generate(FIELD, out, "--objective", "sum_dist")
    values, problem = parameters(out), load_scenario(FIELD, objective="sum_dist")
    for name, value in problem.solver_settings().items():
        assert values.get(name) == value
    assert values["robots"] == [robot.name for robot in problem.robots]
    assert (tuple(values["source"]), tuple(values["target"])) == (problem.source, problem.target)
    assert values["travel_limits.ivy"] == 6
    assert values["use_sim_time"] is True


def test_links_get_a_margin_where_the_scenario_has_none(tmp_path, out):
    generate(scenario(tmp_path, {"ada": (4, 0)}), out)
    assert parameters(out)["link_margin"] == 0.6


def test_the_map_goes_with_the_parameters(out, monkeypatch):
    out.mkdir(parents=True)
    monkeypatch.chdir(out.parent)
    scene = generate(INDOOR, Path(out.name))
    monkeypatch.chdir("/")
    site = load_scenario(INDOOR).map
    assert load_map(parameters(out)["map_file"]) == site
    walls = scene.findall("model[@name='the-walls']/link/collision")
    assert 0 < len(walls) < 40
    area = sum(np.prod(numbers(wall, "geometry/box/size")[:2]) for wall in walls)
    assert area >= site.blocked.sum() * site.resolution**2 - 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_boxes_and_outline_follow_the_blocked_cells(seed):
    cells = np.random.default_rng(seed).choice([0, 0, 100, 100, -1], (12, 17))
    site = SiteMap(cells, 0.25, Pose(3, -8, 0.7))
    covered = np.zeros(cells.shape, bool)
    for centre, length, width in boxes(site):
        assert centre.yaw == pytest.approx(0.7)
        corners = [centre.compose(Pose(side * length / 2, side * width / 2)) for side in (-1, 1)]
        low, high = np.round(site.to_local([corner.position for corner in corners]) / 0.25)
        covered[int(low.imag) : int(high.imag), int(low.real) : int(high.real)] = True
    assert (covered == site.blocked).all()

    padded = np.pad(site.blocked, 1, constant_values=True)
    for point in site.to_local(outline(site, 0.1)) / 0.25 + (1 + 1j):
        around = point + 0.01 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
        assert set(padded[around.imag.astype(int), around.real.astype(int)]) == {False, True}


def test_a_map_of_specks_is_refused(monkeypatch):
    monkeypatch.setattr("bridge_planner.sim.gazebo.sdf.MAX_BOXES", 10)
    site = SiteMap(100 * np.eye(11, dtype=int), 1, Pose(0, 0))
    problem = Problem(source=(0, 0), target=(1, 0), comm_radius=1, robots=[], map=site)
    with pytest.raises(BadInput, match="more than 10 boxes"):
        world(problem, RELEASES["harmonic"])


INDOOR_MAP = {"map": str(EXAMPLES / "indoor_map.yaml")}


@pytest.mark.parametrize(
    ("robots", "keys", "cause"),
    [
        (
            {"ada": (0, 0), "bo": (5, 0), "cy": (5.3, 0)},
            {},
            "bo and cy would spawn inside each other",
        ),
        ({"robot 1": (0, 0)}, {}, "'robot 1', but must be one that ROS can use"),
        ({"<a>&": (0, 0)}, {}, "ROS can use"),
        ({"7up": (0, 0)}, {}, "ROS can use"),
        ({"world": (0, 0)}, {}, "Gazebo keeps"),
        ({}, {}, "there are 0 robots"),
        ({f"r{x}": (x, 0) for x in range(501)}, {}, "1 to 500"),
        ({"ada": (0, 0)}, {"robot_radius": 0}, "robot_radius is 0"),
        ({"ada": (0.01, 0.01)}, INDOOR_MAP, "ada would spawn in a wall"),
        ({"ada": (-50, 0)}, INDOOR_MAP, "ada would spawn off the map"),
    ],
)
def test_a_fleet_that_gazebo_cannot_hold_is_refused(tmp_path, out, capsys, robots, keys, cause):
    file = scenario(tmp_path, robots, **keys)
    assert main(["world", str(file), "--out", str(out)]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert str(file) in message
    assert cause in message
    assert not out.exists()


def test_an_input_is_never_overwritten(tmp_path, capsys):
    file = scenario(tmp_path, {"ada": (0, 0)}).rename(tmp_path / "params.yaml")
    before = file.read_bytes()
    assert main(["world", str(file), "--out", str(tmp_path)]) == 2
    assert "is an input file" in capsys.readouterr().err
    assert file.read_bytes() == before


def test_a_folder_that_cannot_be_made_is_named(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["world", str(FIELD), "--out", str(tmp_path / "file")]) == 2
    assert "file cannot be written" in capsys.readouterr().err
