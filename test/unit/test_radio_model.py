"""The path-loss model, from the settings to the checked plan."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from bridge_planner import BadInput, Problem, Robot, load_scenario, solve
from bridge_planner.checks.plan import InvalidPlan, check_plan
from bridge_planner.cli.main import main
from bridge_planner.maps.grid import SiteMap
from bridge_planner.plan import Plan
from bridge_planner.radio.model import LinkModel
from bridge_planner.radio.walls import count_walls
from bridge_planner.settings import Settings

# 100 m on open ground; each wall divides that by the root of ten.
RADIO = {
    "radio": "path_loss",
    "signal_at_1m": -40,
    "path_loss_exponent": 2,
    "min_signal": -80,
    "wall_loss": 10,
    "link_confidence": 0.5,
}


def rooms():
    """40 by 10 m, with thin walls at x = 10 and x = 20, and a block from x = 30 to 33."""
    cells = np.zeros((100, 400), int)
    cells[:, [100, 101, 200, 203]] = cells[:, 300:330] = 100
    return SiteMap(cells, 0.1, (0, 0, 0))


def test_the_range_keeps_the_fade_margin_and_the_cap():
    assert Settings(**RADIO).radio_range == pytest.approx(100)
    sure = Settings(**RADIO | {"link_confidence": 0.95, "shadowing": 6})
    assert sure.radio_range == pytest.approx(10 ** ((40 - 1.644854 * 6) / 20))
    assert Settings(**RADIO, comm_radius=30).radio_range == 30
    assert Settings(**RADIO, comm_radius=math.inf).comm_radius is None
    assert math.isfinite(Settings(**RADIO | {"path_loss_exponent": 0.1}).radio_range)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "comm_radius is None"),
        ({"comm_radius": math.inf}, "finite"),
        (RADIO | {"min_signal": 80}, "no link can hold"),
        (RADIO | {"link_confidence": 95}, "link_confidence is 95"),
        (RADIO | {"link_margin": 101}, "below the radio's range"),
    ],
)
def test_settings_that_give_no_range_are_refused(settings, cause):
    with pytest.raises(BadInput, match=cause):
        Settings(**settings)


def test_a_scenario_needs_comm_radius_only_for_a_disk(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text("source: [0, 0]\ntarget: [9, 0]\nrobots: []\n")
    with pytest.raises(BadInput, match="comm_radius must be given"):
        load_scenario(path)
    assert solve(load_scenario(path, radio="Path-Loss")).planned


@pytest.mark.parametrize("placement", ["segment", "plane"])
def test_on_open_ground_the_plan_is_that_of_a_disk_of_the_same_range(placement):
    robots = [Robot(f"r{n}", (70 * n, 9)) for n in range(5)]
    site = {"source": (0, 0), "target": (290, 0), "robots": robots, "placement": placement}
    assert solve(Problem(**site, **RADIO)).hubs == solve(Problem(**site, comm_radius=100)).hubs


def test_a_double_wall_counts_once_and_a_block_by_its_depth():
    ends = [(9, 5), (15, 5), (25, 5), (25, 9), (39, 5), (1, 5)]
    starts = [(1, 5)] * len(ends)
    assert count_walls(rooms(), starts, ends).tolist() == [0, 1, 2, 2, 5, 0]
    assert count_walls(rooms(), ends, starts).tolist() == [0, 1, 2, 2, 5, 0]


def test_walls_weaken_a_link():
    model = LinkModel(Settings(**RADIO), rooms())
    starts, ends = [(5, 5)] * 3, [(6, 5), (15, 5), (25, 5)]
    assert model.signal(starts, ends) == pytest.approx([-40, -70, -86.0206])
    assert model.reach(starts, ends) == pytest.approx([100, 31.6228, 10], abs=1e-4)
    assert model.holds(starts, ends).tolist() == [True, True, False]
    assert LinkModel(Settings(**RADIO, line_of_sight=False), rooms()).holds(starts, ends).all()


def test_the_check_and_the_model_agree_on_random_links():
    random = np.random.default_rng(1)
    site = SiteMap((random.random((60, 80)) < 0.03) * 100, 0.25, (3, -2, 0.4))
    base = Problem(source=(0, 0), target=(1, 1), robots=[], map=site, link_margin=0.5, **RADIO)
    model, verdicts = LinkModel(base, site), []
    for corners in random.uniform(0, 15, (150, 2, 2)):
        a, b = (site.to_world(complex(*corner)) for corner in corners)
        try:
            verdicts.append(
                bool(check_plan(replace(base, source=a, target=b), Plan(status="planned")))
            )
        except InvalidPlan:
            verdicts.append(False)
        assert verdicts[-1] == model.spans(a, b, -0.5)
    assert 30 < sum(verdicts) < 130


def test_a_plan_shows_each_link_s_signal(tmp_path, capsys):
    path = tmp_path / "site.yaml"
    robots = [{"name": "ada", "position": [100, 3]}]
    path.write_text(json.dumps({"source": [0, 0], "target": [110, 0], "robots": robots} | RADIO))
    assert main(["solve", str(path), "--json", "--plot", str(tmp_path / "plan.png")]) == 0
    signals = json.loads(capsys.readouterr().out)["signals"]
    assert [
        (link["to_name"], round(link["signal"]), round(link["margin"])) for link in signals
    ] == [
        ("ada", -80, 0),
        ("target", -60, 20),
    ]
    main(["solve", str(path)])
    assert "ada - target -60.0 20.0 0" in " ".join(capsys.readouterr().out.split())
