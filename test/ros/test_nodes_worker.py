"""The solver's process: answers, cancels, bugs and crashes."""

import os
import time
from pathlib import Path

import pytest
from nodes_jobs import Crashes, Echo, Endless, Raises

from bridge_planner.nodes.runtime import worker as module


@pytest.fixture
def worker(monkeypatch, tmp_path):
    """It starts in a folder whose random.py must never be imported."""
    (tmp_path / "random.py").write_text("raise SystemExit('imported from the working directory')")
    monkeypatch.chdir(tmp_path)
    here = Path(__file__).parents[1] / "support"
    paths = [str(here), str(here.parent), os.environ.get("PYTHONPATH", "")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))
    monkeypatch.setattr(module, "RESTART_PAUSE", 0)
    worker = module.Worker(lambda: None)
    yield worker
    worker.close()


def poll_until(worker, condition, wanted=lambda job: True):
    while not condition():
        worker.poll(wanted)
        time.sleep(0.005)


def answers(worker, *jobs):
    plans = []
    for job in jobs:
        worker.submit(job, plans.append)
    poll_until(worker, lambda: len(plans) == len(jobs))
    return plans


def test_jobs_are_answered_in_turn_through_bugs_and_crashes(worker):
    big = "x" * 3_000_000
    first, bug, second, crash, last = answers(
        worker, Echo(big), Raises(), Echo("2"), Crashes(), Echo("3")
    )
    assert (first.reason, second.reason, last.reason) == (big, "2", "3")
    assert (bug.status, crash.status) == ("internal_error", "internal_error")
    assert "ZeroDivisionError" in bug.reason
    assert "status 3" in crash.reason
    assert first.warnings == second.warnings != last.warnings


@pytest.mark.parametrize("deaf", [False, True])
def test_a_job_that_is_no_longer_wanted_makes_way(worker, tmp_path, monkeypatch, deaf):
    monkeypatch.setattr(module, "GRACE", 0 if deaf else 1e6)
    (before,) = answers(worker, Echo(""))
    stale = []
    running = Endless(tmp_path / "begun", deaf)
    worker.submit(running, stale.append)
    worker.submit(Endless(tmp_path / "never"), stale.append)
    poll_until(worker, running.begun.exists)
    poll_until(worker, lambda: len(stale) == 2, wanted=lambda job: False)
    assert all(plan.status == "cancelled" and "overtaken" in plan.reason for plan in stale)
    (after,) = answers(worker, Echo(""))
    assert (after.warnings != before.warnings) == deaf
    assert not (tmp_path / "never").exists()


def test_closing_answers_every_job(worker, tmp_path):
    plans = []
    for _ in range(2):
        worker.submit(Endless(tmp_path / "begun"), plans.append)
    worker.poll()
    worker.close()
    assert [plan.reason for plan in plans] == ["the planner is shutting down"] * 2
    assert {plan.status for plan in plans} == {"cancelled"}
