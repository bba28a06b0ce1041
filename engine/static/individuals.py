"""Individual risk and fatal accident rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...agents.records.manning import Manning
from ...core.arrays import Value
from ..frequencies.ignition import Timing
from ..physics.constants import HOURS_PER_YEAR
from .exposure import Exposure, exposure
from .pll import Lethality

SHIFTS = ("day", "night")
_SHIFT_SHARE_OF_DAY = 0.5
# A fatal accident rate (FAR) counts the deaths in this many hours of exposure.
_FAR_HOURS = 1e8


@dataclass(frozen=True)
class Role:
    """The people who do one job. Each shift is half the day. Off shift a person is in the rest area."""

    tag: str
    persons: Mapping[str, int]  # by shift
    work: Mapping[str, float]  # shares of working time by area, summing to 1
    rest_area: str

    @property
    def headcount(self) -> int:
        return sum(self.persons.values())

    def time_shares(self) -> dict[str, float]:
        """The share of the whole day that one person spends in each area."""
        shares = {area: share * _SHIFT_SHARE_OF_DAY for area, share in self.work.items()}
        shares[self.rest_area] = shares.get(self.rest_area, 0.0) + (1 - _SHIFT_SHARE_OF_DAY)
        return shares


class PersonalExposure(NamedTuple):
    """The exposure of one person who starts in a place."""

    exposure: Exposure
    basis: str  # the method that gave it, in the words of the result table


def shift_manning(roles: Sequence[Role], shift: str) -> dict[str, float]:
    """The mean number of persons in each area during one shift, at work or at rest."""
    manning: dict[str, float] = {}
    for role in roles:
        working = role.persons[shift]
        for area, share in role.work.items():
            manning[area] = manning.get(area, 0.0) + share * working
        resting = role.headcount - working
        manning[role.rest_area] = manning.get(role.rest_area, 0.0) + resting
    return manning


def one_person_exposures(manning: Manning, timing: Timing) -> dict[str, PersonalExposure]:
    """Return, for each place, the exposure of one person who starts there."""
    origins = manning.by_origin()
    everyone = exposure(manning, timing)
    exposures = {}
    for place, persons in zip(manning.places, manning.initial.tolist(), strict=True):
        only_here = {area: 1.0 if area == place else 0.0 for area in manning.places}
        if persons > 0 and place in origins:
            from_here = exposure(origins[place], timing)
            timed = {area: exposed / persons for area, exposed in from_here.timed.items()}
            basis = "own route"
        elif persons > 0:
            timed = {area: only_here[area] * everyone.timed[place] / persons for area in manning.places}
            basis = "area's PLL over its manning"
        else:
            timed = only_here
            basis = "stays in the area"
        exposures[place] = PersonalExposure(Exposure(immediate=only_here, timed=timed), basis)
    return exposures


def individual_risks(
    roles: Sequence[Role],
    exposures: Mapping[str, PersonalExposure],
    lethalities: Mapping[str, Lethality],
    rotation: Value,
) -> dict[str, Value]:
    """The yearly chance of death of one person in each role."""
    visited = {area for role in roles for area in role.time_shares()}
    by_area = {area: exposures[area].exposure.pll(lethalities) for area in visited}
    return {
        role.tag: rotation * sum(share * by_area[area] for area, share in role.time_shares().items())
        for role in roles
    }


def fatal_accident_rate(pll_per_year: Value, persons: Value) -> Value:
    """Deaths per 100 million hours, with `persons` present all year."""
    return _FAR_HOURS * pll_per_year / (persons * HOURS_PER_YEAR)
