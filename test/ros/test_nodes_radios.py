"""The three nodes on a site with a grove that no map shows."""

import math

import numpy as np
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray
from nodes_site import Site
from visualization_msgs.msg import MarkerArray

from bridge_planner.formats.radio_log import load_radio_log
from bridge_planner.msg import LinkReport, LinkSignals, Neighbor
from bridge_planner.nodes.runtime.qos import LATCHED, NEWEST
from bridge_planner.sim.propagation import Grove

# A range of 10 m, and 10 dB left at that length.
RADIO = {"radio": "path_loss", "signal_at_1m": -50.0, "shadowing": 0.0, "comm_radius": 10}
ENDS = {"source": [0, 0], "target": [16, 0]}
FLEET = {"ada": (8, 1), "bo": (-30, -5), "mute": (-30, 0)}
GROVE = Grove(12, 0.5, 1.5, 10)


def test_a_grove_is_measured_shown_logged_and_got_round(outside, tmp_path):
    scenario, log = tmp_path / "scenario.yaml", tmp_path / "survey.csv"
    robots = [{"name": name, "position": list(FLEET[name])} for name in ("ada", "bo")]
    scenario.write_text(yaml.safe_dump({**ENDS, **RADIO, "robots": robots}))
    truth = outside.record(PoseArray, "sim/true_poses")
    signals = outside.record(LinkSignals, "bridge/signals", LATCHED)
    predicted = outside.record(LinkSignals, "bridge/plan_signals", LATCHED)
    pictures = outside.record(MarkerArray, "bridge/markers", LATCHED)
    diagnostics = outside.record(DiagnosticArray, "/diagnostics")
    simulation = {"scenario": str(scenario), "real_time_factor": 5}
    site = Site(outside, {}).start(
        robots=list(FLEET), survey_log=str(log), **ENDS, **RADIO, **simulation
    )
    site.launch("sim")
    nonsense = outside.publisher(LinkReport, "/mute/links", NEWEST)
    entries = [Neighbor(name="0a:1b", signal=-50.0), Neighbor(name="ada", signal=math.nan)]
    outside.every(0.1, lambda: nonsense.publish(LinkReport(neighbors=entries)))

    def confirmed():
        links = signals[-1].links if signals else []
        return len(links) > 1 and all(k.measured and k.holds and not k.weak for k in links)

    site.stands(["ada"])
    outside.until(confirmed, "the radios confirm the bridge")
    site.warned("mute reports a link to '0a:1b'")
    outside.until(lambda: predicted and len(predicted[-1].links) == 2, "signals are predicted")
    assert all(-75 < link.predicted < -70 for link in predicted[-1].links)
    assert len(site.ask().signals) == 2

    assert site.set("sim", "groves", " ".join(map(str, GROVE))).successful
    assert not site.set("sim", "groves", "pines").successful
    outside.until(lambda: any("not heard" in plan.cause for plan in site.plans), "it is mended")
    assert any(s.state == "broken" and "ada to the target" in s.cause for s in site.statuses)

    def round_the_grove():
        at = dict(zip(FLEET, ((p.position.x, p.position.y) for p in truth[-1].poses), strict=False))
        chain = np.array([ENDS["source"], *(at[hub] for hub in site.hubs), ENDS["target"]], float)
        return confirmed() and GROVE.losses(chain[:-1], chain[1:]).max() < 15

    outside.until(round_the_grove, "the bridge goes round the grove")
    outside.until(
        lambda: any(m.ns == "signals" and "dBm" in m.text for m in pictures[-1].markers), "markers"
    )
    outside.until(
        lambda: any("radios confirm" in s.message for d in diagnostics for s in d.status),
        "the diagnostics show the radios",
    )
    levels = load_radio_log(log).level
    assert np.isnan(levels).any() and (levels > -85).sum() > 5
    assert "Traceback" not in site.planner.output + site.monitor.output
