"""One accident's course at its stations: the time line, and the air in each refuge."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....engine.accidents.accident import Accident, Outcome
from ....engine.accidents.rescue.provisions import Rescue
from ....engine.physics.smoke import smoke_gases
from ..event_kinds import EventKind


class StationEvent(NamedTuple):
    """A step at one station, or at all of them."""

    time_s: float
    kind: EventKind
    station: str
    sentence: str
    impaired_by: str = ""

    @property
    def step(self) -> str:
        """Its name in the time line."""
        return f"station impaired by {self.impaired_by}" if self.impaired_by else str(self.kind)


def station_events(rescue: Rescue, accident: Accident, outcome: Outcome) -> Iterator[StationEvent]:
    """Some have an infinite time: they never happen."""
    left = outcome.departures
    arrivals_s = outcome.escape.muster_s[np.isfinite(outcome.escape.muster_s)]
    if len(arrivals_s):
        sentence = "The last person who musters has arrived."
        yield StationEvent(float(arrivals_s.max()), EventKind.LAST_ARRIVAL, "", sentence)
        if left.headcount_s <= left.orders_s.min():
            ending = "is complete" if left.all_counted else "is closed, with people missing"
            yield StationEvent(left.headcount_s, EventKind.HEADCOUNT, "", f"The headcount {ending}.")
    for number in range(len(rescue.stations)):
        yield from _at_station(rescue, number, outcome, accident.case.end_s)
    yield from _launches(rescue, accident, outcome)
    picked_s = left.picked_up_s[np.isinf(outcome.fatalities.death_s)]
    if np.isfinite(picked_s).any():
        sentence = "The last survivor is picked up from the sea."
        yield StationEvent(float(np.nanmax(picked_s)), EventKind.LAST_PICK_UP, "", sentence)


def _at_station(rescue: Rescue, number: int, outcome: Outcome, end_s: float) -> Iterator[StationEvent]:
    station, state, left = rescue.stations[number], outcome.stations[number], outcome.departures
    tag = station.tag
    if indoors := state.indoors:
        if indoors.shut_s > 0:
            yield StationEvent(indoors.shut_s, EventKind.DAMPERS_SHUT, tag, f"The dampers of {tag} shut.")
        sentence = f"Refuge {tag} is lost to {indoors.loss.cause}."
        yield StationEvent(indoors.loss.time_s, EventKind.REFUGE_LOST, tag, sentence)
        if (endurance_s := rescue.sites[number].endurance_s) <= end_s:
            yield StationEvent(endurance_s, EventKind.ENDURANCE, tag, f"The endurance of {tag} ends.")
    gone_s = min((launch.time_s for launch, _ in left.launches if launch.station == number), default=math.inf)
    if (loss := state.in_the_open).time_s <= gone_s:
        if not indoors:
            yield StationEvent(
                loss.time_s, EventKind.STATION_IMPAIRED, tag, f"Station {tag} is impaired.", loss.cause
            )
        elif station.boat:
            sentence = f"The boat at {tag} is barred by {loss.cause}."
            yield StationEvent(loss.time_s, EventKind.BOAT_BARRED, tag, sentence, loss.cause)
    yield StationEvent(
        float(left.orders_s[number]), EventKind.ORDER_TO_ABANDON, tag, f"{tag} is to be abandoned."
    )


def _launches(rescue: Rescue, accident: Accident, outcome: Outcome) -> Iterator[StationEvent]:
    weights = np.array([kind.weight for kind in accident.case.crew.kinds])
    for launch, chance in outcome.departures.launches:
        station, persons = rescue.stations[launch.station], weights[launch.persons].sum()
        craft = f"the {'raft' if station.boat == 'raft' else 'boat'} at {station.tag}"
        yield StationEvent(launch.boarding_s, EventKind.BOARDING, station.tag, f"Boarding of {craft} starts.")
        kind, ending = (
            (EventKind.LAUNCH, "succeeds") if launch.succeeded else (EventKind.FAILED_LAUNCH, "fails")
        )
        sentence = f"The launch of {craft}, with {persons:g} persons, {ending}. Its chance was {chance:.0%}."
        yield StationEvent(launch.time_s, kind, station.tag, sentence)


def timeline_table(rescue: Rescue, accident: Accident, outcome: Outcome) -> pd.DataFrame:
    heat = accident.fields.heat
    rows = [
        (0.0, "leak", ""),
        (accident.alarm.time_s, "alarm", ""),
        (accident.case.ignition_s, "ignition", ""),
    ]
    rows += [(event.time_s, event.step, event.station) for event in station_events(rescue, accident, outcome)]
    if heat.starts_s and not heat.burns_at_the_end:
        rows.append((heat.out_s, "fire out", ""))
    # The endurance is the yardstick, even if the accident ends before it.
    rows += [
        (site.endurance_s, "endurance", station.tag)
        for station, site in zip(rescue.stations, rescue.sites, strict=True)
        if site.refuge and site.endurance_s > accident.case.end_s
    ]
    happened = [(time_s, step, station) for time_s, step, station in rows if time_s < math.inf]
    table = pd.DataFrame(happened, columns=["time_s", "step", "station"])
    return table.sort_values("time_s", kind="stable", ignore_index=True).round(1)


def refuge_air_table(rescue: Rescue, accident: Accident, outcome: Outcome) -> pd.DataFrame:
    tables = [pd.DataFrame(columns=["refuge", "time_s"])]
    for station, state in zip(rescue.stations, outcome.stations, strict=True):
        if indoors := state.indoors:
            co_ppm, co2_pct, oxygen_pct = smoke_gases(indoors.smoke_kg_m3)
            columns = {
                "time_s": indoors.times_s,
                "gas_volume_share": indoors.gas,
                "h2s_ppm": 1e6 * indoors.gas * accident.fields.vapour.h2s_share,
                "co_ppm": co_ppm,
                "co2_pct": co2_pct,
                "oxygen_pct": oxygen_pct * (1 - indoors.gas),
                "share_of_limit": indoors.worst_share.clip(max=10),
            }
            tables.append(pd.DataFrame({"refuge": station.tag, **columns}).round(9))
    return pd.concat(tables[1:] or tables, ignore_index=True)
