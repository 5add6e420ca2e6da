"""bridge-planner calibrate, on surveys of a radio whose true figures are known."""

import json

import numpy as np
import pytest
import yaml

from bridge_planner import Problem, SiteMap, load_scenario
from bridge_planner.cli.main import main
from bridge_planner.formats.radio_log import load_radio_log
from bridge_planner.problem import Robot
from bridge_planner.sim.parameters import write_parameters

HEADER = "tx_x,tx_y,rx_x,rx_y,rssi_dbm\n"


def survey(rows=3000, wall_loss=0, floor=-200):
    """-35 dBm at 1 m, an exponent of 3.1 and 5 dB of shadowing, with a wall at x = 20."""
    random = np.random.default_rng(3)
    ends = random.uniform(0, 40, (rows, 4))
    ends = ends[(np.abs(ends[:, ::2] - 20) > 0.5).all(axis=1)]
    level = -35 - 31 * np.log10(np.hypot(*(ends[:, :2] - ends[:, 2:]).T))
    level += random.normal(0, 5, len(ends)) - wall_loss * ((ends[:, 0] < 20) != (ends[:, 2] < 20))
    return np.column_stack([ends, np.where(level < floor, np.nan, level)])


def write(folder, rows):
    lines = (",".join(f"{value:.2f}" for value in row).replace("nan", "") for row in rows)
    (folder / "log.csv").write_text(HEADER + "\n".join(lines))
    return folder / "log.csv"


def write_map(folder, origin=(0, 0, 0)):
    cells = np.zeros((200, 200), int)
    cells[:, 100] = 100
    site = SiteMap(cells, 0.2, origin)
    robots = [Robot("ada", (1, 1))]
    problem = Problem(source=(0, 0), target=(1, 1), comm_radius=5, robots=robots, map=site)
    write_parameters(problem, folder)
    return folder / "map.yaml"


@pytest.fixture
def calibrate(capsys):
    def run(*arguments, status=0):
        assert main(["calibrate", *map(str, arguments), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize("floor", [-200, -75])
def test_the_fit_finds_the_true_radio_though_half_the_rows_are_not_heard(
    tmp_path, calibrate, floor
):
    fit = calibrate(write(tmp_path, survey(floor=floor)))
    assert fit["path_loss_exponent"] == pytest.approx(3.1, abs=0.12)
    assert fit["signal_at_1m"] == pytest.approx(-35, abs=1.5)
    assert fit["shadowing"] == pytest.approx(5, abs=0.3)
    assert (fit["not_heard"] > 1200) == (floor == -75)
    assert fit["min_signal"] == (-74 if floor == -75 else -85)
    assert fit["wall_loss"] == 0


def test_a_noise_floor_censors_levels_that_are_only_noise(tmp_path, calibrate):
    rows = survey()
    rows[:, 4] = np.maximum(rows[:, 4], -75)
    fit = calibrate(write(tmp_path, rows), "--noise-floor", "-75")
    assert fit["path_loss_exponent"] == pytest.approx(3.1, abs=0.12)


def test_a_map_gives_the_wall_loss_and_a_smaller_error(tmp_path, calibrate):
    log = write(tmp_path, survey(wall_loss=12))
    plain, mapped = calibrate(log), calibrate(log, "--map", write_map(tmp_path))
    assert mapped["wall_loss"] == pytest.approx(12, abs=1.5)
    assert mapped["held_out_error"] < 5.6 < 6.5 < plain["held_out_error"]
    elsewhere = calibrate(log, "--map", write_map(tmp_path, (500, 0, 0)), status=2)
    assert "off the map" in elsewhere["reason"]


def test_the_output_pastes_into_a_scenario_and_caps_an_unsurveyed_range(tmp_path, capsys):
    log, picture = write(tmp_path, survey(300)), tmp_path / "fit.png"
    assert main(["calibrate", str(log), "--min-signal", "-120", "--plot", str(picture)]) == 0
    pasted = capsys.readouterr().out
    scenario = tmp_path / "site.yaml"
    scenario.write_text(f"source: [0, 0]\ntarget: [9, 0]\nrobots: []\n{pasted}")
    assert 40 < load_scenario(scenario).radio_range == yaml.safe_load(pasted)["comm_radius"] < 57
    assert picture.stat().st_size > 10_000


def ring():
    turns = np.linspace(0, 6, 99)
    return [(0, 0, 10 * np.cos(turn), 10 * np.sin(turn), -60 - turn) for turn in turns]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([], "between 0 pairs"),
        (survey(99, floor=0), "between 0 pairs"),
        (np.repeat(survey(4), 99, axis=0), "pairs of places"),
        (ring(), "both short and long"),
        (survey(300) * [1, 1, 1, 1, -1], "does not fall with distance"),
        ([(0, 0, np.nan, 1, -50)], "line 2: rx_x is ''"),
        ([(0, 0, 1, 1, -50), (0, 0, 1, 1, np.inf)], "line 3: rssi_dbm is 'inf'"),
    ],
)
def test_a_log_that_cannot_support_a_fit_is_refused(tmp_path, calibrate, rows, cause):
    assert cause in calibrate(write(tmp_path, rows), status=2)["reason"]


def test_a_spreadsheet_s_log_reads_like_a_clean_one(tmp_path):
    text = "Survey\n\nRSSI (dBm);TX_X;tx_y;rx_x (m);rx_y\n\u221250,5;1;2;3,25;4\nn/a;1;2;3;4\n"
    (tmp_path / "log.csv").write_text(text, encoding="utf-16")
    log = load_radio_log(tmp_path / "log.csv")
    np.testing.assert_equal(np.column_stack(log), [[1, 2, 3.25, 4, -50.5], [1, 2, 3, 4, np.nan]])
