"""What a plain muster says of abandonment: the headcount, the boats, and whether the seats suffice."""

import math

import numpy as np
import pandas as pd

from ....agents.abandonment.drill import usable_seats
from ....agents.abandonment.procedure import Abandonment
from ....agents.muster import Muster
from ...input.schema.study_file import StudyFile
from ...storage.results import Results


def add_drill(results: Results, study: StudyFile, model: Muster, done: Abandonment) -> None:
    stations, weights = model.site.stations, np.array([one.walker.weight for one in model.people])
    persons, left = math.fsum(weights), math.fsum(weights[np.isinf(done.away_s) & ~done.at_sea])
    order_s = float(done.orders_s.min(initial=math.inf))
    boats = [
        (
            stations[one.station].tag,
            stations[one.station].boat,
            stations[one.station].seats,
            weights[one.persons].sum(),
            one.boarding_s,
            one.time_s,
        )
        for one in done.launches
    ]
    table = pd.DataFrame(boats, columns=["station", "boat", "seats", "persons", "boarding_s", "away_s"])
    results.tables["evacuation"] = table.replace(math.inf, math.nan).round(6)
    usable = usable_seats(model)
    seats = pd.DataFrame(
        [
            (lost.tag if lost else "", math.fsum(own for one, own in usable.items() if one is not lost))
            for lost in (None, *usable)
        ],
        columns=["station_lost", "seats"],
    )
    seats = seats.assign(persons=round(persons, 9), enough=seats["seats"] >= persons - 1e-9)
    is_known = all(one.seats < math.inf for one in stations if one.boat not in ("", "raft"))
    if is_known:
        results.tables["seats"] = seats
    results.summary |= {
        "headcount_s": round(done.headcount_s, 6) if done.all_counted else None,
        "abandon_order_s": round(order_s, 6) if order_s < math.inf else None,
        "all_away_s": None if math.isnan(done.all_away_s) else round(done.all_away_s, 6),
        "persons_not_away": round(left, 9),
        "seats_suffice_with_one_station_lost": bool(seats["enough"].all()) if is_known else None,
    }
    if not any(one.boat or one.seats is not None or one.refuge for one in study.muster_stations):
        # The study says nothing of its boats, so it has asked for a muster and no more.
        return
    warnings = results.summary["warnings"]
    if not is_known:
        warnings.append(
            "Some boats have no number of seats, so it is not known whether they suffice. Give seats."
        )
    elif not seats["enough"].all():
        worst = seats.iloc[int(seats["seats"].argmin()) if seats["enough"][0] else 0]
        lost = f"With {worst['station_lost']} lost, the" if worst["station_lost"] else "The"
        warnings.append(f"{lost} lifeboats have {worst['seats']:g} seats for {persons:g} persons.")
    if stranded := math.fsum(weights[np.isinf(done.away_s) & ~done.at_sea & (done.at >= 0)]):
        warnings.append(f"{stranded:g} persons muster, but find no seat in a boat that they can reach.")
    if done.all_away_s - order_s > study.evacuation.away_within_s:
        warnings.append(
            f"The last boat is away {done.all_away_s - order_s:.0f} s after the order, which is over the "
            f"{study.evacuation.away_within_s:g} s of evacuation.away_within_s."
        )
