"""Several targets and redundancy: known answers, brute force, and what a failure says."""

import dataclasses
import json
import math

import network_reference as reference
import pytest
from fleets import problem_of, travel
from network_reference import scattered_network
from scenario_files import ROBOTS, write
from sites import fleet, in_sight, site_with
from small_fleets import Countdown

from bridge_planner import BadInput, Hub, Plan, Problem, load_scenario, solve
from bridge_planner.checks.plan import InvalidPlan, check_plan
from bridge_planner.cli.main import main
from bridge_planner.problem import MAX_TARGETS
from bridge_planner.single_points import single_points
from bridge_planner.solvers import network
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network.junctions import least_trees
from bridge_planner.solvers.network.task import NetworkTask
from bridge_planner.topology import Topology

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DEPOT = [(-1 - column, row - 1) for column in range(3) for row in range(3)]
CREWS = "source: [0, 0]\ncomm_radius: 10\ntargets:\n  a: [17, 4]\n  b: [27, -2]\n" + ROBOTS


def to_targets(targets, homes=DEPOT, **settings):
    settings = {"comm_radius": 10, "placement": "plane", "time_limit": 86400, **settings}
    named = dict(zip("abcde", targets, strict=False))
    return Problem(**{"source": (0, 0), **settings}, targets=named, robots=fleet(*homes))


def outlives_any_hub(problem, plan):
    """By the hubs' places alone, whatever links the plan names."""

    def linked(a, b):
        clear = problem.map is None or in_sight(problem.map, a, b)[0]
        return clear and math.dist(a, b) <= problem.link_length + 1e-6

    source, *targets = problem.terminals.values()
    places = [hub.position for hub in plan.hubs]
    return len(set(places)) == len(places) and all(
        len(reference.joined(source, dict(enumerate(targets)), set(places) - {lost}, linked))
        == len(targets)
        for lost in places
    )


@pytest.mark.parametrize(
    ("targets", "hubs"),
    [
        ([(17, 0), (8.5, 8.5 * math.sqrt(3))], 1),
        ([(51, 0), (25.5, 25.5 * math.sqrt(3))], 7),
        ([(14, 0), (14, 14), (0, 14)], 1),
        ([(46, 8), (46, -8)], 4),
        ([(3, 0), (0, -10)], 0),
        ([(10, 0), (20, 0)], 1),  # a target relays for nobody
    ],
)
def test_known_hub_counts_are_met_and_proved(targets, hubs):
    plan = solve(to_targets(targets, DEPOT[: hubs + 1]))
    assert (len(plan.hubs), plan.hubs_lower_bound) == (hubs, hubs)
    assert len(plan.links) == hubs + len(targets)


@pytest.mark.parametrize(("side", "seed"), [(80, 0), (80, 1), (80, 2), (400, 1)])
def test_the_count_for_five_targets_is_proved(side, seed):
    task = NetworkTask.on_open_ground(scattered_network(seed, 5, 1, side))
    trees, bound = least_trees(task, Deadline(86400))
    assert all(tree.hubs == bound and task.lengths(tree).max() < 10 + 1e-6 for tree in trees)


@pytest.mark.parametrize("seed", range(4))
def test_small_fleets_match_brute_force(seed):
    objective = ("max_dist", "sum_dist")[seed // 2]
    problem = scattered_network(seed, 2 + seed % 2, 5, 30, objective=objective)
    plan = solve(problem)
    assert not reference.exists(problem, len(plan.hubs) - 1)
    least = reference.least_travel(problem, len(plan.hubs), travel(problem, plan) + 0.1)
    assert travel(problem, plan) == pytest.approx(least, abs=3e-3)
    assert plan.lower_bound <= least + 3e-3


def test_a_way_round_is_found_among_pinned_and_short_lived_robots():
    problem = scattered_network(1, 3, 14, 40, limits=(0, 0, 2, 6))
    plan = solve(problem)
    assert (len(plan.hubs), plan.hubs_lower_bound) == (5, 3)


def test_robots_that_form_a_tree_of_the_fewest_hubs_do_not_move():
    plan = solve(to_targets([(24, 6), (24, -6)], [(9, 1), (18, 0), (5, 9), (12, -4)]))
    assert plan.optimal and len(plan.hubs) == 2 and plan.total_travel == 0


def test_one_named_target_gets_the_chain_of_an_unnamed_one():
    problem = problem_of(35, DEPOT)
    named = solve(dataclasses.replace(problem, target=None, targets={"a": problem.target}))
    assert named.hubs == solve(problem).hubs and named.links[-1][1] == "a"


def test_too_few_robots_serve_some_targets_and_say_what_all_need():
    plan = solve(to_targets([(18, 0), (-40, 0), (0, 18)], DEPOT[:2]))
    assert plan.status == "infeasible" and not plan.hubs
    assert plan.partial.topology.targets == ("a", "c")
    assert "at least 5, and the fleet has 2" in plan.reason and "but not b" in plan.reason


def test_the_limit_that_would_serve_every_target_does():
    problem = to_targets([(18, 0), (0, 28)], DEPOT[:4], max_travel=12)
    plan = solve(problem)
    assert plan.partial.topology.targets == ("a",)
    assert solve(dataclasses.replace(problem, max_travel=plan.needed)).planned


@pytest.mark.parametrize(
    ("length", "placement", "hubs"),
    [(9, "plane", 0), (29.9, "plane", 4), (30, "plane", 5), (25, "segment", 4), (20, "segment", 3)],
)
def test_redundancy_takes_the_fewest_hubs(length, placement, hubs):
    problem = problem_of(length, DEPOT[:6], redundancy=1, placement=placement)
    plan = solve(problem)
    assert len(plan.hubs) == plan.hubs_lower_bound == hubs
    assert outlives_any_hub(problem, plan)


def test_redundancy_for_several_targets_keeps_a_total():
    problem = to_targets([(24, 6), (24, -6)], redundancy=1, total_travel=60)
    plan = solve(problem)
    assert len(plan.hubs) == 4 and outlives_any_hub(problem, plan)


def test_the_second_way_is_found_where_the_shortest_one_would_block_it():
    upper, lower = [(6, 2), (10, 11), (19, 11), (26, 6)], [(1, -7), (9, -11), (17, -9), (15, -1)]
    problem = problem_of(24, upper + lower, redundancy=1, placement="plane", max_travel=0)
    assert outlives_any_hub(problem, solve(problem))


@pytest.mark.parametrize(("changes", "hubs"), [({}, 2), ({"redundancy": 1}, 4)])
def test_rooms_off_a_corridor_share_its_hubs(changes, hubs):
    walls = [(0, 3, 5, 3.2), (7, 3, 12, 3.2), (14, 3, 16, 3.2), (9, 3, 9.2, 8)]
    site = site_with(16, 8, walls, resolution=0.2)
    homes = [(1 + column, 0.8) for column in range(4)]
    problem = to_targets([(6, 7), (13, 7)], homes, source=(1, 2), map=site, **changes)
    plan = solve(problem)
    assert len(plan.hubs) == hubs and all(hub.route for hub in plan.hubs if hub.travel)
    assert outlives_any_hub(problem, plan) == bool(changes)


def test_whenever_the_time_runs_out_the_answer_is_sound():
    problem = to_targets([(24, 6), (24, -6)], DEPOT[:3])
    plans = [check_plan(problem, network.solve(problem, Countdown(n))) for n in (0, 9, 30, 90)]
    assert {plan.status for plan in plans} == {"timeout", "planned"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"placement": "segment"}, "placement segment serves one target"),
        ({"placement": "segment", "method": "paper"}, "method paper serves one target"),
        ({"target": (1, 1)}, "both given"),
        ({"targets": {}}, "target must be given"),
        ({"targets": {"source": (1, 1)}}, "a target's name"),
        ({"targets": {"r0": (1, 1)}}, "a robot's name"),
        ({"targets": {"a": (1, math.nan)}}, "y of targets.a"),
        ({"targets": {str(n): (n, 0) for n in range(MAX_TARGETS + 1)}}, "the limit is 32"),
        ({"redundancy": 2}, "at most 1"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(BadInput, match=message):
        dataclasses.replace(to_targets([(20, 0), (0, 20)]), **changes)


@pytest.mark.parametrize(
    ("links", "redundancy", "fault"),
    [
        ([("source", "r0"), ("r0", "a"), ("a", "r1"), ("r1", "b")], 0, "b has 0 separate ways"),
        ([("source", "r0"), ("r0", "a"), ("r0", "r1"), ("r1", "b")], 1, "a has 1 separate ways"),
        ([("source", "r0"), ("r0", "a"), ("source", "r1"), ("r1", "b")], 0, "link 3 is"),
        ([("source", "r0"), ("r0", "a"), ("r0", "b")], 0, "do not name just"),
    ],
)
def test_the_check_refuses_a_faulty_network(links, redundancy, fault):
    homes = [(9, 0), (18, 0)]
    problem = to_targets([(14, 0), (27, 0)], homes, redundancy=redundancy)
    hubs = tuple(Hub(f"r{number}", at, 0.0) for number, at in enumerate(homes))
    with pytest.raises(InvalidPlan, match=fault):
        check_plan(problem, Plan(status="planned", hubs=hubs, network=Topology(links, ("a", "b"))))


def test_single_points_are_the_hubs_on_every_way():
    links = ["s1", "s2", "13", "23", "34", "4a", "1b", "2b", "ac", "c5"]
    assert single_points(links, "s", "abc") == {"a": ("3", "4"), "b": ()}


def test_the_commands_take_named_targets(tmp_path, capsys):
    site = str(write(tmp_path, CREWS))
    assert load_scenario(site).placement == "plane"
    assert load_scenario(site, target=(5, 5)).terminals == {"source": (0, 0), "target": (5, 5)}
    assert main(["solve", site, "--json", "--time-limit", "86400"]) == 0
    links = json.loads(capsys.readouterr().out)["links"]
    assert {"a", "b", "ada", "bo"} == {name for _, name in links} and len(links) == 4
    far = ["--targets", "near", "15", "0", "--targets", "far", "-90", "0"]
    assert main(["solve", site, *far, "--time-limit", "86400"]) == 1
    assert "For near alone:" in capsys.readouterr().out
    assert main(["world", site, "--out", str(tmp_path / "world")]) == 0
    assert "targets.b: [27.0, -2.0]" in (tmp_path / "world/params.yaml").read_text()
    assert 'name="b-mark"' in (tmp_path / "world/world.sdf").read_text()


def test_no_hub_is_put_into_a_direct_link_of_a_redundant_bridge():
    targets, homes = [(5, -10), (0, 5), (5, 10)], [(0, -10), (-5, 5), (0, 0, 3)]
    settings = {"redundancy": 1, "objective": "sum_dist", "max_travel": 6, "robot_radius": 0}
    plan = solve(to_targets(targets, homes, **settings))
    assert ("source", "b") in (plan.partial or plan).links
