"""From a study's roles and manning to who may be where in an accident."""

import math
from collections.abc import Mapping

import numpy as np

from ...agents.person import Walker
from ...engine.accidents.personnel import Post
from ...engine.physics.constants import HOURS_PER_YEAR
from ...engine.static.individuals import SHIFTS
from ..crew import Crew
from ..installation import Installation
from ..process import Process
from ..schema.muster import Area, People

OTHERS = "others"
_SPOTS_PER_GROUP, _MOST_SPOTS = 200, 4000


def build_posts(
    installation: Installation,
    crew: Crew,
    process: Process,
    manning: Mapping[str, float],
    rng: np.random.Generator,
) -> tuple[list[list[Walker]], list[list[Post]]]:
    """Groups of starting spots, and for each shift who may be in which. Roles replace the areas' manning."""
    study = installation.study
    groups: list[list[Walker]] = []
    numbers: dict[str, int] = {}
    each = max(20, min(_SPOTS_PER_GROUP, _MOST_SPOTS // (len(study.places) + len(study.people))))

    def group(of: Area | People) -> int:
        if of.place not in numbers:
            numbers[of.place] = len(groups)
            groups.append(crew.stand_ins(of, each, rng))
        return numbers[of.place]

    def area(tag: str) -> int:
        return group(next(place for place in study.places if place.tag == tag))

    others = len(process.roles)
    always = [
        Post(others, [group(people)], [1.0])
        for people in study.people
        for _ in range(round(people.count * crew.party_size(people)))
    ]
    for work in process.work:
        present = work.activity.hours_per_year / HOURS_PER_YEAR
        always += [
            Post(others, [area(work.area)], [present * min(1.0, work.activity.crew - k)])
            for k in range(math.ceil(work.activity.crew))
        ]
    if not process.roles:
        always += [
            Post(others, [area(tag)], [min(1.0, persons - k)])
            for tag, persons in manning.items()
            for k in range(math.ceil(persons))
        ]
        return groups, [always]
    shifts = []
    for shift in SHIFTS:
        posts = list(always)
        for number, role in enumerate(process.roles):
            working = Post(number, [area(tag) for tag in role.work], list(role.work.values()))
            resting = Post(number, [area(role.rest_area)], [1.0], resting=True)
            posts += [working] * role.persons[shift] + [resting] * (role.headcount - role.persons[shift])
        shifts.append(posts)
    return groups, shifts
