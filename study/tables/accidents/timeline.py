"""One accident's course at its stations: the time line, and the air in each refuge."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....engine.accidents.accident import Accident, Outcome
from ....engine.accidents.simulation import Simulator
from ....engine.physics.smoke import smoke_gases


def station_events(
    simulator: Simulator, accident: Accident, outcome: Outcome
) -> Iterator[tuple[float, str, str, str]]:
    """The time, the step, the station, and a sentence."""
    rescue, done, end_s = simulator.rescue, outcome.leaving.abandonment, accident.case.end_s
    weights = np.array([kind.weight for kind in accident.case.crew.kinds])
    arrivals_s = outcome.escape.muster_s[np.isfinite(outcome.escape.muster_s)]
    if len(arrivals_s):
        yield float(arrivals_s.max()), "last arrival", "", "The last person who musters has arrived."
        missing = "is complete" if done.all_counted else "is closed, with people missing"
        if done.headcount_s <= done.orders_s.min():
            yield done.headcount_s, "headcount", "", f"The headcount {missing}."
    for number, (station, state) in enumerate(zip(rescue.stations, outcome.stations, strict=True)):
        tag = station.tag
        if indoors := state.indoors:
            if indoors.shut_s > 0:
                yield indoors.shut_s, "dampers shut", tag, f"The dampers of {tag} shut."
            yield indoors.loss.time_s, "refuge lost", tag, f"Refuge {tag} is lost to {indoors.loss.cause}."
            if (endurance_s := rescue.sites[number].endurance_s) <= end_s:
                yield endurance_s, "endurance", tag, f"The endurance of {tag} ends."
        gone_s = min((one.time_s for one in done.launches if one.station == number), default=math.inf)
        if (loss := state.in_the_open).time_s <= gone_s and (station.boat or not indoors):
            text = (
                f"The boat at {tag} is barred by {loss.cause}." if indoors else f"Station {tag} is impaired."
            )
            yield loss.time_s, f"station impaired by {loss.cause}", tag, text
        yield float(done.orders_s[number]), "order to abandon", tag, f"{tag} is to be abandoned."
    for launch in done.launches:
        station, persons = rescue.stations[launch.station], weights[launch.persons].sum()
        craft = f"the {'raft' if station.boat == 'raft' else 'boat'} at {station.tag}"
        chance = outcome.leaving.launch_chance(launch.station, launch.time_s)
        yield launch.boarding_s, "boarding", station.tag, f"Boarding of {craft} starts."
        yield (
            launch.time_s,
            "launch" if launch.succeeded else "failed launch",
            station.tag,
            f"The launch of {craft}, with {persons:g} persons, "
            f"{'succeeds' if launch.succeeded else 'fails'}. "
            f"Its chance was {chance:.0%}.",
        )
    picked_s = outcome.leaving.picked_up_s[np.isinf(outcome.fatalities.death_s)]
    if np.isfinite(picked_s).any():
        yield float(np.nanmax(picked_s)), "last pick-up", "", "The last survivor is picked up from the sea."


def timeline_table(simulator: Simulator, accident: Accident, outcome: Outcome) -> pd.DataFrame:
    rows = [
        (0.0, "leak", ""),
        (accident.alarm.time_s, "alarm", ""),
        (accident.case.ignition_s, "ignition", ""),
    ]
    rows += [one[:3] for one in station_events(simulator, accident, outcome)]
    if accident.fire and accident.fire.burning.any() and not accident.fire.burning[-1]:
        rows.append((outcome.hazards.out_s, "fire out", ""))
    # The endurance is the yardstick, even if the accident ends before it.
    rows += [
        (site.endurance_s, "endurance", station.tag)
        for station, site in zip(simulator.rescue.stations, simulator.rescue.sites, strict=True)
        if site.refuge and site.endurance_s > accident.case.end_s
    ]
    table = pd.DataFrame([one for one in rows if one[0] < math.inf], columns=["time_s", "step", "station"])
    return table.sort_values("time_s", kind="stable", ignore_index=True).round(1)


def refuge_air_table(simulator: Simulator, accident: Accident, outcome: Outcome) -> pd.DataFrame:
    tables = [pd.DataFrame(columns=["refuge", "time_s"])]
    for station, state in zip(simulator.rescue.stations, outcome.stations, strict=True):
        if indoors := state.indoors:
            co_ppm, co2_pct, oxygen_pct = smoke_gases(indoors.smoke_kg_m3)
            columns = {
                "time_s": indoors.times_s,
                "gas_volume_share": indoors.gas,
                "h2s_ppm": 1e6 * indoors.gas * accident.case.release.source.vapour.h2s_share,
                "co_ppm": co_ppm,
                "co2_pct": co2_pct,
                "oxygen_pct": oxygen_pct * (1 - indoors.gas),
                "share_of_limit": indoors.worst_share.clip(max=10),
            }
            tables.append(pd.DataFrame({"refuge": station.tag, **columns}).round(9))
    return pd.concat(tables[1:] or tables, ignore_index=True)
