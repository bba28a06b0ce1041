"""From a study's roles and manning to who may be where in an accident."""

import math
from collections.abc import Mapping

from ...engine.accidents.people.personnel import Duty, Group
from ...engine.physics.constants import HOURS_PER_YEAR
from ...engine.static.individuals import SHIFTS
from ..input.schema.muster_keys import Area, People
from ..site.installation import Installation
from ..site.roster import Roster
from .process_model import Process

OTHERS = "others"


def build_duties(
    installation: Installation,
    roster: Roster,
    process: Process,
    manning: Mapping[str, float],
    patched: Installation,
) -> tuple[list[Group], list[list[Duty]]]:
    """Groups of starting spots, and for each shift who may be in which. Roles replace the areas' manning."""
    study = installation.study
    groups: list[Group] = []
    numbers: dict[str, int] = {}

    def group(of: Area | People) -> int:
        if of.location not in numbers:
            numbers[of.location] = len(groups)
            groups.append(roster.group(of, patched))
        return numbers[of.location]

    def area(tag: str) -> int:
        return group(next(place for place in study.places if place.tag == tag))

    others = len(process.roles)
    always = [
        Duty(others, [group(people)], [1.0])
        for people in study.people
        for _ in range(round(people.count * roster.party_size(people)))
    ]
    for work in process.work:
        present = work.activity.hours_per_year / HOURS_PER_YEAR
        always += [
            Duty(others, [area(work.area)], [present * min(1.0, work.activity.crew - k)])
            for k in range(math.ceil(work.activity.crew))
        ]
    if not process.roles:
        always += [
            Duty(others, [area(tag)], [min(1.0, persons - k)])
            for tag, persons in manning.items()
            for k in range(math.ceil(persons))
        ]
        return groups, [always]
    shifts = []
    for shift in SHIFTS:
        duties = list(always)
        for number, role in enumerate(process.roles):
            working = Duty(number, [area(tag) for tag in role.work], list(role.work.values()))
            resting = Duty(number, [area(role.rest_area)], [1.0], resting=True)
            duties += [working] * role.persons[shift] + [resting] * (role.headcount - role.persons[shift])
        shifts.append(duties)
    return groups, shifts
