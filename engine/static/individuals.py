"""Individual risk and fatal accident rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...agents.records.manning import Manning
from ...core.arrays import Value
from ..frequencies.ignition import Timing
from ..physics.constants import HOURS_PER_YEAR
from .exposure import Exposure, exposure
from .pll import Lethality

SHIFTS = ("day", "night")
_FAR_HOURS = 1e8


@dataclass(frozen=True)
class Role:
    """Each shift is half the day. Off shift a person is in the rest area."""

    tag: str
    persons: Mapping[str, int]  # by shift
    work: Mapping[str, float]  # shares of working time by area, summing to 1
    rest_area: str

    @property
    def headcount(self) -> int:
        return sum(self.persons.values())

    def time_shares(self) -> dict[str, float]:
        shares = {area: share / 2 for area, share in self.work.items()}
        shares[self.rest_area] = shares.get(self.rest_area, 0.0) + 0.5
        return shares


def shift_manning(roles: Sequence[Role], shift: str) -> dict[str, float]:
    manning: dict[str, float] = {}
    for role in roles:
        resting = (role.rest_area, float(role.headcount - role.persons[shift]))
        for area, persons in [*((a, share * role.persons[shift]) for a, share in role.work.items()), resting]:
            manning[area] = manning.get(area, 0.0) + persons
    return manning


def one_person_exposures(manning: Manning, timing: Timing) -> dict[str, tuple[Exposure, str]]:
    """Return, for each place, the exposure of one person who starts there, and the method that gave it."""
    origins, everyone = manning.by_origin(), exposure(manning, timing)
    exposures = {}
    for place, persons in zip(manning.places, manning.initial.tolist(), strict=True):
        here = {other: float(other == place) for other in manning.places}
        if persons > 0 and place in origins:
            timed = {area: value / persons for area, value in exposure(origins[place], timing).timed.items()}
            exposures[place] = Exposure(here, timed), "own route"
        elif persons > 0:
            timed = {area: here[area] * everyone.timed[place] / persons for area in manning.places}
            exposures[place] = Exposure(here, timed), "area's PLL over its manning"
        else:
            exposures[place] = Exposure(here, here), "stays in the area"
    return exposures


def individual_risks(
    roles: Sequence[Role],
    exposures: Mapping[str, tuple[Exposure, str]],
    lethalities: Mapping[str, Lethality],
    rotation: Value,
) -> dict[str, Value]:
    """The yearly chance of death of one person in each role."""
    visited = {area for role in roles for area in role.time_shares()}
    by_area = {area: exposures[area][0].pll(lethalities) for area in visited}
    return {
        role.tag: rotation * sum(share * by_area[area] for area, share in role.time_shares().items())
        for role in roles
    }


def fatal_accident_rate(pll_per_year: Value, persons: Value) -> Value:
    """Deaths per 100 million hours, with `persons` present all year."""
    return _FAR_HOURS * pll_per_year / (persons * HOURS_PER_YEAR)
