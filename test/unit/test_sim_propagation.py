"""The simulator's shadowing, groves and link reports."""

import numpy as np
import pytest

from bridge_planner import BadInput
from bridge_planner.radio.model import LinkModel
from bridge_planner.settings import Settings
from bridge_planner.sim.medium import Medium
from bridge_planner.sim.propagation import Grove, Propagation, Shadowing, read_groves


def test_shadowing_is_seeded_symmetric_and_correlated_over_its_distance():
    a, b = np.random.default_rng(0).uniform(0, 300, (2, 400, 2))
    fields = [Shadowing(seed, 4.0) for seed in range(20)]
    here, back, near, far = (
        np.concatenate([field.at(*link) for field in fields])
        for link in ((a, b), (b, a), (a, b + np.array([0, 4])), (a, b + 40))
    )
    assert (here.mean(), here.std()) == pytest.approx((0, 1), abs=0.05)
    assert back == pytest.approx(here)
    assert np.array_equal(Shadowing(0, 4.0).at(a, b), here[:400])
    assert np.mean(here * near) == pytest.approx(np.exp(-1), abs=0.07)
    assert np.mean(here * far) == pytest.approx(0, abs=0.07)


def test_a_grove_costs_by_the_metres_inside_it():
    starts, ends = (
        np.array([[-9, 0], [-9, 3], [0, 0], [6, 0]]),
        np.array([[9, 0], [9, 3], [0, 2], [9, 0]]),
    )
    assert Grove(0, 0, 5, 2).losses(starts, ends) == pytest.approx([20, 16, 4, 0])


@pytest.mark.parametrize("text", ["1 2", "1 2 x", "1 2 -3", "1 nan 3", "1 2 3 4 5"])
def test_a_bad_grove_is_refused(text):
    with pytest.raises(BadInput, match="X Y RADIUS"):
        read_groves(text)


def test_a_grove_cuts_a_link_and_the_reports_show_it():
    model = LinkModel(Settings(comm_radius=10), None)
    medium = Medium(model, {"source": (0, 0), "target": (18, 0)})
    medium.update({"ada": (9, 0)}, 1.0)
    assert medium.in_contact == {"ada", "target"}
    medium.set_propagation(Propagation(model, groves=read_groves("14 0 3 4;")))
    assert medium.in_contact == {"ada"}
    ((name, signal, delivery),) = medium.reports(np.random.default_rng(0))["ada"]
    assert (name, signal, delivery) == ("source", pytest.approx(-74, abs=3), pytest.approx(1, 0.01))
