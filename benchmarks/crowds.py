"""IMO's test 9 beside JuPedSim, each with its defaults; and ten times the crowd."""

import time

import jupedsim
import numpy as np
import shapely
from measure import command, row, seconds
from musterline.agents.model import simulate_muster
from musterline.verification.imo import public_room
from musterline.verification.rooms import region, scratch, study_of, walled, write_study

ROOMS, KEYS = public_room(exits=4)


def ours(rooms, keys):
    """Processor seconds, everyone's time to get out, and where they started."""
    with study_of(walled(*rooms), **keys) as study:
        musters = study._steps.musters(None, 1)
        walkers = musters.walkers(1)
        site = musters.site
        simulate_muster(site, walkers[:5], musters.hazards, musters.clock())
        spent_s = []
        for _ in range(3):
            started = time.process_time()
            model = simulate_muster(site, walkers, musters.hazards, musters.clock())
            spent_s.append(time.process_time() - started)
    return (
        float(np.median(spent_s)),
        np.array([one.muster_s for one in model.people]),
        [one.at[:2] for one in walkers],
    )


def theirs(rooms, keys, starts, until_s):
    """Processor seconds, person-seconds, and the time until the room is empty."""
    simulation = jupedsim.Simulation(
        model=jupedsim.CollisionFreeSpeedModel(),
        geometry=shapely.union_all([shapely.box(*room) for room in rooms]),
    )
    exits = [shapely.box(*one["min"][:2], *one["max"][:2]) for one in keys["muster_stations"]]
    stages = [simulation.add_exit_stage(one) for one in exits]
    journeys = [simulation.add_journey(jupedsim.JourneyDescription([stage])) for stage in stages]
    for start in starts:
        k = int(shapely.distance(exits, shapely.Point(start)).argmin())
        simulation.add_agent(
            jupedsim.CollisionFreeSpeedModelAgentParameters(
                journey_id=journeys[k], stage_id=stages[k], position=start
            )
        )
    started, person_s = time.process_time(), 0.0
    while simulation.agent_count() and simulation.elapsed_time() < until_s:
        person_s += simulation.agent_count() * simulation.delta_time()
        simulation.iterate()
    return time.process_time() - started, person_s, simulation.elapsed_time()


spent_s, out_s, starts = ours(ROOMS, KEYS)
peer_spent_s, peer_person_s, peer_out_s = theirs(ROOMS, KEYS, starts, 300)
rate, peer_rate = out_s.sum() / spent_s, peer_person_s / peer_spent_s
row(
    "Test 9, person-seconds a processor second",
    f"{rate:,.0f}, or {rate / peer_rate:.0f} times the peer's; empty after {out_s.max():.0f} s",
    "50 times, towards 200",
    f"JuPedSim {jupedsim.__version__}: {peer_rate:,.0f}; empty after {peer_out_s:.0f} s",
)

two_rooms, two_keys = public_room(exits=2)
inner_s, two_out_s, two_starts = ours(two_rooms, two_keys)
with scratch() as folder:
    path = write_study(folder, walled(*two_rooms), **two_keys)
    command_s = seconds(lambda: command("muster", path, "--out", folder / "out"), 3)
# JuPedSim jams at two doors and never ends, so its rate is taken over the first 30 s.
peer_spent_s, peer_person_s, _ = theirs(two_rooms, two_keys, two_starts, 30)
peer_rate = peer_person_s / peer_spent_s
row(
    "`muster` of 1000 persons through two doors, with its files",
    f"{command_s:.1f} s, {two_out_s.sum() / command_s / peer_rate:.0f} times the peer's stepping",
    "50 times",
    f"JuPedSim: {peer_rate:,.0f} person-seconds a second; our inner loop: {inner_s:.1f} s",
)

hall = [(0, 0, 300, 20), *((a + 30 * k, b, c + 30 * k, d) for k in range(10) for a, b, c, d in ROOMS[1:])]
stations = [
    region(
        (one["min"][0] + 30 * k, one["min"][1], one["max"][0] + 30 * k, one["max"][1]),
        tag=f"{one['tag']}.{k}",
    )
    for k in range(10)
    for one in KEYS["muster_stations"]
]
large_spent_s, large_out_s, _ = ours(
    hall, {"people": [region(hall[0], count=10_000)], "muster_stations": stations}
)
# By the mean time, since a slightly longer queue at one of 40 doors would flatter the ratio.
ratio = (large_spent_s / large_out_s.mean()) / (spent_s / out_s.mean())
row("10,000 persons, cost of a simulated second", f"{ratio:.1f} times that of 1000", "15 times")
