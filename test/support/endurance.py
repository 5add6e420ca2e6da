"""The simulator's robots and batteries under the mission logic, judged by true positions."""

import math
from dataclasses import dataclass

from bridge_planner import Problem
from bridge_planner.mission.coordinator import Coordinator
from bridge_planner.mission.orders import Go, Outcome, Report
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.sim.simulator import Fault, Habits, Simulator

STEP = 0.2


@dataclass
class Watch:
    """`stood` and `outage` are seconds since the first plan's hubs were all in place."""

    stood: float = 0.0
    outage: float = 0.0
    reliefs: int = 0
    most_hubs: int = 0
    lowest: float = 1.0
    dead: int = 0
    closest: float = math.inf


def truly_joined(problem: Problem, radios) -> bool:
    reached, rest = [problem.source], [*radios, problem.target]
    for at in reached:
        near = [p for p in rest if math.dist(at, p) <= problem.comm_radius]
        reached += [p for p in near if problem.map is None or problem.map.sees(at, p)]
        rest = [p for p in rest if p not in reached]
    return problem.target in reached


def keep_watch(problem: Problem, habits: Habits, seconds: float, **settings) -> Watch:
    """Each robot's home is where it starts, which is where the simulator charges it."""
    homes = {robot.name: robot.position for robot in problem.robots}
    rules = problem.solver_settings() | {"link_margin": 0.6, "time_limit": 3600} | settings
    ends = {"source": problem.source, "target": problem.target}
    mission = Coordinator(
        MissionSettings(robots=tuple(homes), homes=homes, repair_time_limit=3600, **ends, **rules)
    )
    mission.set_map(problem.map)
    sim, watch, serials, now, shown = Simulator(problem, habits), Watch(), {}, 0.0, None
    while watch.stood < seconds and (watch.stood or now < seconds):
        now += STEP
        for name, ending in sim.step(STEP).items():
            outcome = Outcome.SUCCEEDED if ending.arrived else Outcome.ABORTED
            mission.report(Report(name, serials[name], outcome), now)
        for name, pose in sim.poses().items():
            mission.fleet.hear(name, pose, now)
            battery = sim.batteries[name]
            mission.roster.hear_battery(name, battery.level, battery.charging)
        orders, job = mission.tick(now)
        for order in orders:
            if isinstance(order, Go):
                serials[order.robot] = order.serial
                sim.go(order.robot, order.goal.position)
            else:
                sim.stop(order.robot)
        if job:
            mission.solved(job, job.run(), now)
        current = mission.current
        if current is not shown:
            shown = current
            watch.reliefs += "low battery" in current.cause
            watch.most_hubs = max(watch.most_hubs, len(current.plan.hubs))
        hubs = len(current.plan.hubs) if current else -1
        if watch.stood or mission.activity.startswith(f"{hubs} of {hubs} hubs stand"):
            radios = list(sim.radios().values())
            watch.stood += STEP
            watch.outage += STEP * (not truly_joined(problem, radios))
            gaps = (math.dist(a, b) for n, a in enumerate(radios) for b in radios[:n])
            watch.closest = min([watch.closest, *gaps])
            watch.lowest = min(watch.lowest, *(b.level for b in sim.batteries.values()))
    watch.dead = len(sim.having(Fault.DEAD))
    return watch
