"""Where, and for how long, people stand more densely than the study's limit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....agents.muster import Muster
from ....agents.records.outcomes import muster_time_s
from ....core.arrays import Records
from ....core.text import point_text

_SQUARE_M = np.array([1.0, 1.0, 2.0])
# IMO's evacuation guidelines count congestion that lasts over this share of the muster.
_LASTING_SHARE = 0.1


def congestion_table(model: Muster, frames: Records, frame_s: float, limit_per_m2: float) -> pd.DataFrame:
    """A row for each square metre that is ever over the limit. Only those who have set off count."""
    weights, starts_s, ends_s = (
        np.array([(p.walker.weight, p.start_s, p.muster_s) for p in model.people]).reshape(-1, 3).T
    )
    times_s, person = frames["frame"] * frame_s, frames["person"]
    frames = frames[(times_s >= starts_s[person]) & ~(times_s >= ends_s[person])]
    rows = pd.DataFrame({name: frames[name] for name in ("x", "y", "z", "place", "frame")})
    squares = np.floor(rows[["x", "y", "z"]].to_numpy() / _SQUARE_M + 1e-6).astype(np.int64)
    squares -= squares.min(axis=0, initial=np.iinfo(np.int64).max)
    rows["square"] = np.ravel_multi_index(tuple(squares.T), tuple(squares.max(axis=0, initial=0) + 1))
    moment = pd.factorize(rows["square"] * (frames["frame"].max(initial=0) + 1) + rows["frame"])[0]
    rows["density"] = np.bincount(moment, weights[frames["person"]])[moment]
    over = rows[rows["density"] > limit_per_m2].groupby("square")
    table = over[["x", "y", "z"]].mean().round(2)
    table.insert(
        0,
        "area",
        pd.Series(np.array(model.site.places, object)[over["place"].first()], table.index, dtype=str),
    )
    table["peak_per_m2"], table["from_s"] = over["density"].max().round(2), over["frame"].min() * frame_s
    table["duration_s"] = over["frame"].nunique() * frame_s
    return table.sort_values("duration_s", ascending=False, kind="stable", ignore_index=True)


def congestion_warnings(model: Muster, table: pd.DataFrame, limit_per_m2: float) -> Iterator[str]:
    if len(table) and (worst := table.iloc[0])["duration_s"] > _LASTING_SHARE * muster_time_s(model):
        yield (
            f"The floor at {point_text([worst[axis] for axis in 'xyz'])} has over {limit_per_m2:g} persons "
            "on a "
            f"square metre for {worst['duration_s']:.0f} s, over a tenth of the muster. See congestion.csv."
        )
    areas = model.site.network.navmesh.polygons["area"]
    for station in model.site.stations:
        persons = sum(person.walker.weight for person in model.people if person.station is station)
        floor_m2 = areas[station.polygons].sum()
        if station.role != "sea" and persons > max(1.0, limit_per_m2 * floor_m2):
            yield (
                f"{persons:g} persons muster on the {floor_m2:.1f} m2 of {station.tag}. "
                "They would not fit, and the "
                "queue outside is not simulated. Enlarge the station, or give its capacity."
            )
