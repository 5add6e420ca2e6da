"""Link reports: how they are judged, remembered and logged."""

import itertools
import math
import random

import numpy as np
import pytest

from bridge_planner import BadInput
from bridge_planner.formats.radio_log import load_radio_log
from bridge_planner.geometry import Pose
from bridge_planner.mission.monitor import Monitor
from bridge_planner.mission.replanning.hub_spots import Spots
from bridge_planner.mission.replanning.spot_choice import SpotChooser
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.radio.belief import LinkBelief, Observation
from bridge_planner.radio.measured import Neighbor
from bridge_planner.radio.model import LinkModel
from bridge_planner.radio.survey import SurveyLog
from bridge_planner.settings import Settings

NAN = math.nan
SOUND = {
    "ada": [Neighbor("source", -60), Neighbor("bo", -60)],
    "bo": [Neighbor("ada", -60), Neighbor("target", -60)],
}


class Chain:
    """Source, ada, bo and target, `step` metres apart, with a disk of 10 m."""

    def __init__(self, step=8):
        ends = {"source": (0, 0), "target": (3 * step, 0)}
        self.monitor = Monitor(MissionSettings(comm_radius=10, robots=("ada", "bo"), **ends))
        self.step, self.now = step, 0.0

    def run(self, seconds, **reports):
        """The state after each second."""
        states = []
        for _ in range(seconds):
            self.now += 1
            for number, robot in enumerate(("ada", "bo"), start=1):
                self.monitor.fleet.hear(robot, Pose(number * self.step, 0), self.now)
            for robot, neighbors in reports.items():
                self.monitor.hear_links(robot, neighbors, self.now)
            self.verdict = self.monitor.tick(self.now)
            states.append(self.verdict.state.value)
        return states

    def bo_hears_target(self, seconds, *figures):
        neighbors = [Neighbor("ada", -60), Neighbor("target", *figures)]
        return self.run(seconds, ada=SOUND["ada"], bo=neighbors)


@pytest.mark.parametrize(
    ("figures", "cause"),
    [((-95,), "measures -95 dBm"), ((NAN, 0.1), "10% delivery"), ((-60, 0.1), "10% delivery")],
)
def test_a_link_in_range_fails_by_its_reports_until_they_are_stale(figures, cause):
    chain = Chain()
    assert "connected" not in chain.bo_hears_target(3, *figures)
    assert chain.run(6) == ["forming"] * 4 + ["connected"] * 2
    assert chain.bo_hears_target(1, *figures) == ["broken"]
    assert "from bo to the target" in chain.verdict.cause and cause in chain.verdict.cause


def test_reports_confirm_links_that_the_model_refuses():
    chain = Chain(step=14)
    assert chain.run(2) + chain.run(1, **SOUND) == ["forming", "forming", "connected"]


def test_a_one_way_link_does_not_hold_but_one_missed_report_is_forgiven():
    chain = Chain()
    chain.run(3, **SOUND)
    one_way = SOUND | {"bo": [Neighbor("target", -60)]}
    assert chain.run(1, **one_way) + chain.run(1, **SOUND) == ["connected"] * 2
    assert chain.run(2, **one_way) == ["connected", "broken"]
    assert "from ada to bo is not heard" in chain.verdict.cause


def test_a_signal_that_hovers_at_the_threshold_does_not_flicker():
    chain, noise = Chain(), random.Random(0)
    chain.run(3, **SOUND)
    assert chain.bo_hears_target(1, -95) == ["connected"], "one deep fade is smoothed away"
    states = [chain.bo_hears_target(1, noise.gauss(-85, 2))[0] for _ in range(120)]
    assert sum(a != b for a, b in itertools.pairwise(states)) <= 3
    assert chain.bo_hears_target(15, -84)[-1] == "connected", "a steady 1 dB is enough in the end"


@pytest.mark.parametrize("step", [8, 14])
@pytest.mark.parametrize("figures", [(NAN, NAN), (math.inf, -1), (0, 7), (-1e300, math.inf)])
def test_figures_that_cannot_be_true_leave_the_verdict_to_the_model(step, figures):
    noise = [Neighbor("eve", -50), Neighbor("bo", -50), Neighbor("")]
    neighbors = [Neighbor("ada", -60), Neighbor("target", *figures), *noise]
    states = Chain(step).run(4, ada=SOUND["ada"], bo=neighbors)
    assert set(states) == {"connected" if step == 8 else "forming"}


def test_a_burst_of_reports_weighs_no_more_than_one():
    chain = Chain()
    chain.run(3, **SOUND)
    for count in range(1000):
        bad = [Neighbor("ada", -99), Neighbor("target", -99)]
        chain.monitor.hear_links("bo", bad, chain.now + count / 5000)
    assert chain.run(1, **SOUND) == ["connected"]


def test_a_bad_link_is_remembered_both_ways_and_less_from_afar():
    model = LinkModel(Settings(comm_radius=10), None)
    belief = LinkBelief(model, [Observation((0, 0), (10, 0), -10)])
    mean, spread = belief.margins(
        np.array([[10, 0], [10, 3], [10, 90]]), np.array([[0, 0], [0, 90]])
    )
    assert (mean[0, 0], mean[2, 1]) == pytest.approx((-10, 10), abs=0.5)
    assert -5 < mean[1, 0] < 8 and spread[0, 0] < 1.1 < spread[1, 0] < spread[2, 1]


@pytest.mark.parametrize("seed", range(4))
def test_the_choice_of_spots_is_that_of_brute_force(seed):
    random = np.random.default_rng(seed)
    model = LinkModel(MissionSettings(comm_radius=30), None)
    seen = [Observation(*map(tuple, random.uniform(0, 20, (2, 2))), -9) for _ in range(5)]
    links = [("source", "a"), ("a", "b"), ("b", "c"), ("b", "d"), ("d", "target")]
    spots = {n: Spots(random.uniform(0, 20, (3, 2)), random.random(3)) for n in "abcd"}
    spots |= {"source": Spots.only((0, 0)), "target": Spots.only((20, 20))}
    chooser = SpotChooser(model, LinkBelief(model, seen), (), careful=False, clearance=0.74)

    def cost(choice):
        one = {n: Spots(spots[n].points[[i]], spots[n].costs[[i]]) for n, i in choice.items()}
        return chooser.cheapest(links, spots | one)[0]

    least, choice = chooser.cheapest(links, spots)
    every = (dict(zip("abcd", row, strict=True)) for row in itertools.product(range(3), repeat=4))
    assert (least, cost(choice)) == pytest.approx((min(map(cost, every)),) * 2)


def test_the_survey_log_reads_back_with_unheard_rows_and_without_repeats(tmp_path):
    path = str(tmp_path / "survey.csv")
    log = SurveyLog(path)
    radios = {"source": (0, 0), "target": (99, 0), "bo": (1, 1)}
    for time, (x, heard) in enumerate([(5, -60), (5.1, -61), (9, NAN), (40, None)]):
        report = {} if heard is None else {"source": Neighbor("source", heard)}
        log.add("ada", report, radios | {"ada": (x, 0)}, time)
    log.add("bo", {}, radios, 9)
    SurveyLog(path)
    rows = np.column_stack(load_radio_log(path))
    np.testing.assert_equal(rows, [[0, 0, 5, 0, -60], [0, 0, 40, 0, NAN]])


def test_the_survey_log_leaves_another_file_alone(tmp_path):
    (tmp_path / "fleet.csv").write_text("name,x,y\n")
    for name, cause in (("fleet.csv", "something else"), ("no/log.csv", "cannot be written")):
        with pytest.raises(BadInput, match=cause):
            SurveyLog(str(tmp_path / name))
    assert (tmp_path / "fleet.csv").read_text() == "name,x,y\n"
