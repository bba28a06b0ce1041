"""What becomes of those who have left: their chance of death, and when they are picked up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....agents.abandonment.procedure import NOWHERE
from ....core.arrays import Floats, Ints
from ...physics.ingress import sea_death_probability
from .provisions import Rescue


class Afloat(NamedTuple):
    """By person. The time is NaN for those whom the rescue craft does not fetch."""

    death_chances: Floats
    picked_up_s: Floats


def rescue_from_sea(
    rescue: Rescue,
    weather_band: int,
    leaves_s: Floats,
    means: NDArray[np.object_],
    stations: Ints,
    weights: Floats,
) -> Afloat:
    """One rescue craft takes people from the water in the order in which they entered it.

    The arrays are by person: when, how and from which station each leaves.
    """
    sea, craft_free_s = rescue.sea, 0.0
    afloat = Afloat(np.zeros(len(weights)), np.full(len(weights), np.nan))
    for person in np.argsort(leaves_s, kind="stable")[: np.isfinite(leaves_s).sum()].tolist():
        how, left_s = means[person], leaves_s[person]
        if (settled := _settled_chance(rescue, how, stations[person])) is not None:
            afloat.death_chances[person] = settled
            continue
        picked_up_s = max(left_s + sea.first_pickup_s[weather_band], craft_free_s)
        craft_free_s = picked_up_s + sea.next_pickup_s * weights[person]
        shelter = sea.raft_protection if how == "raft" else 1.0
        in_water = sea_death_probability(
            (picked_up_s - left_s) / shelter, sea.drowning[weather_band] / shelter, *sea.survival_s
        )
        in_fall = sea.fall_fatality if how == "collapse" else 0.0
        afloat.death_chances[person] = 1 - (1 - in_water) * (1 - in_fall)
        afloat.picked_up_s[person] = picked_up_s
    return afloat


def _settled_chance(rescue: Rescue, means: str, station: int) -> float | None:
    """The chance of death, unless it depends on the rescue craft."""
    if means == "failed launch":
        return 1.0
    if means == "lifeboat":
        given = rescue.boats.given_fatality[station]
        return rescue.boats.boat_fatality if given is None else given
    if means == "raft":
        return rescue.boats.given_fatality[station]
    return rescue.sea.given_fatality[NOWHERE if means == "collapse" else station]
