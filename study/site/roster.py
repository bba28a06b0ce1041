"""From a study's manning and people to the walkers of one run."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import cycle

import numpy as np

from ...agents.choice.placement import Seating, Spot
from ...agents.hazards import Blockages
from ...agents.walker import Task, Walker
from ...core.arrays import Flags
from ...core.errors import InputError, located, refuse
from ...core.text import point_text
from ...engine.accidents.people.personnel import Group
from ...engine.uncertainty.distributions import Distribution
from ...geometry.navmesh.scatter import floor_triangles
from ..input import defaults
from ..input.profiles import Population, built_in_profiles
from ..input.schema.muster_keys import Area, People, Profile
from ..input.schema.spreads import Spread
from .installation import Installation
from .shapes import off_the_floor

# A prime, so that every multiple of it below runs through all the shares.
_KINDS = 127
_STRIDES = (48, 35, 22, 57, 13)
_DEFAULT = Profile(tag="default")


class Draws:
    """Values of numbers that may be distributions, each of which is set up once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Spread, Distribution]] = {}

    def __call__(self, value: float | Spread, share: float) -> float:
        if not isinstance(value, Spread):
            return value
        if id(value) not in self._known:
            self._known[id(value)] = value, value.physical
        return float(self._known[id(value)][1].quantile(np.array([share]))[0])

    def __reduce__(self) -> tuple[type["Draws"], tuple[()]]:
        return Draws, ()


class Roster:
    """Makes the walkers of each run. Workers get it, so it keeps nothing that holds the model's triangles."""

    def __init__(self, installation: Installation) -> None:
        self._study = installation.study
        self._site = installation.site
        self._navmesh = installation.floor.navmesh
        self._goals = installation.goals
        self._workplaces = installation.workplaces
        self._profiles = {**built_in_profiles(), **{p.tag: [(p, 1.0)] for p in self._study.profiles}}
        self._draw = Draws()

    def walkers(
        self, manning: Mapping[str, float], blockages: Blockages, rng: np.random.Generator
    ) -> list[Walker]:
        """The study's [[people]] in their order, then each area's manning."""
        seating = Seating(self._navmesh, self._site.radius_m)
        problems: list[str] = []
        # Those with a position of their own are seated first, so that nobody is put on top of them.
        fixed = {
            id(group): self._fixed_spot(group, seating, problems) for group in self._study.people if group.at
        }
        refuse(problems)
        walkers = []
        groups: list[People | Area] = [*self._study.people, *self._study.places]
        for group in groups:
            parties = list(self._parties(group, manning, rng))
            try:
                spots = fixed.get(id(group)) or self._spots(group, len(parties), seating, blockages, rng)
            except InputError as error:
                problems.append(f"{group.location}: {error}")
            else:
                walkers += [
                    self._walker(group, *party, spot, iter(rng.random, None))
                    for party, spot in zip(parties, spots, strict=True)
                ]
        refuse(problems)
        return walkers

    def group(self, people: People | Area, patched: Installation) -> Group:
        """For accidents.

        Speeds and profiles are spread evenly, so that no draw is shared by all accidents.
        """
        navmesh = self._navmesh
        if isinstance(people, People) and people.at:
            problems: list[str] = []
            spots = self._fixed_spot(people, Seating(navmesh, self._site.radius_m), problems)
            refuse(problems)
            found = patched.floor.navmesh.locate(people.at)
            triangles = np.tile(found[1] if found else spots[0][1], (1, 3, 1))
            places = self._site.place_of[[spots[0][0]]]
        else:
            with located(people.location):
                floor = self._floor(people)
            triangles = floor_triangles(navmesh, floor)
            places = self._site.place_of[navmesh.edges["polygon"][floor[navmesh.edges["polygon"]]]]
        profiles, shares = zip(*self._population(people), strict=True)
        picks = np.searchsorted(np.cumsum(shares) / sum(shares), (np.arange(_KINDS) + 0.5) / _KINDS)
        kinds = [
            self._walker(people, profiles[pick], 1.0, (0, (0.0, 0.0, 0.0)), _even_draws(k))
            for k, pick in enumerate(picks.tolist())
        ]
        kinds = [
            self.moved_to(patched, kind if kind.own_delay else replace(kind, start_s=0.0)) for kind in kinds
        ]
        return Group(triangles, places, kinds)

    @staticmethod
    def moved_to(patched: Installation, walker: Walker) -> Walker:
        """With the station and the tasks of another navmesh."""
        station = next(
            (one for one in patched.site.stations if walker.station and one.tag == walker.station.tag), None
        )
        tasks = tuple(Task(patched.goals[task.goal.tag], task.duration_s) for task in walker.tasks)
        return replace(walker, station=station, tasks=tasks)

    def party_size(self, group: People) -> float:
        return sum(profile.party_size * share for profile, share in self._population(group))

    def _fixed_spot(self, group: People, seating: Seating, problems: list[str]) -> list[Spot]:
        assert group.at
        found = self._navmesh.locate(group.at)
        if found is None:
            problems.append(
                off_the_floor(self._navmesh, group.location, f"at = {point_text(group.at)}", group.at)
            )
            return []
        x, y, z = found[1].tolist()
        seating.take((x, y, z))
        return [(found[0], (x, y, z))]

    def _floor(self, group: People | Area) -> Flags:
        if isinstance(group, People):
            floor = self._workplaces.of_group(group)
        else:
            floor = self._workplaces.of_area(group.tag)
        if not floor.any():
            raise InputError("it is off the navmesh: there is no floor in it to put people on. Move it.")
        return floor

    def _spots(
        self,
        group: People | Area,
        count: int,
        seating: Seating,
        blockages: Blockages,
        rng: np.random.Generator,
    ) -> list[Spot]:
        if count == 0:
            return []
        floor = self._floor(group)
        if isinstance(group, Area) and defaults.placement_of(group, self._study) == "farthest":
            return seating.in_order(*self._workplaces.farthest(group.tag, blockages), floor, count)
        return seating.at_random(floor, count, rng)

    def _population(self, group: People | Area) -> Population:
        total = sum(group.profile.values())
        mixed = [
            (profile, share / total * within)
            for name, share in group.profile.items()
            for profile, within in self._profiles[name]
            if share > 0
        ]
        return mixed or [(_DEFAULT, 1.0)]

    def _parties(
        self, group: People | Area, manning: Mapping[str, float], rng: np.random.Generator
    ) -> Iterator[tuple[Profile, float]]:
        """Each walker's profile and weight. A fraction of a person is one walker of less weight."""
        profiles, shares = zip(*self._population(group), strict=True)
        if isinstance(group, People):
            # Systematic sampling: each profile gets its share of the count to within one.
            picks = np.searchsorted(
                np.cumsum(shares), (np.arange(group.count) + rng.random()) / max(group.count, 1)
            )
            for pick in rng.permutation(np.minimum(picks, len(shares) - 1)):
                yield profiles[pick], float(profiles[pick].party_size)
            return
        parties: list[tuple[Profile, float]] = []
        # Those who walk alone are one pool, whose bodies draw their profiles. Each kind of party is another.
        for size in dict.fromkeys(profile.party_size for profile in profiles):
            pool = [k for k, profile in enumerate(profiles) if profile.party_size == size]
            bounds = manning.get(group.tag, 0.0) * np.cumsum([shares[k] for k in pool])
            start = rng.random() if len(pool) > 1 else 0.5
            for k in range(math.ceil(bounds[-1] / size - 1e-12)):
                weight = min(float(size), float(bounds[-1]) - k * size)
                parties.append((profiles[pool[bounds.searchsorted(k * size + start * weight)]], weight))
        yield from (
            parties[k] for k in (rng.permutation(len(parties)) if len(profiles) > 1 else range(len(parties)))
        )

    def _walker(
        self, group: People | Area, profile: Profile, weight: float, spot: Spot, draws: Iterator[float]
    ) -> Walker:
        site = self._site
        pace = defaults.pace_of(group, profile, self._study.muster)
        # One draw for all three speeds: who is quick on the level is quick on stairs.
        fitness, response = next(draws), next(draws)
        speed = self._draw(pace.speed_m_s, fitness)
        durations = {task.tag: task.duration_s for task in self._study.tasks}
        return Walker(
            polygon=spot[0],
            at=spot[1],
            origin=site.places[site.place_of[spot[0]]],
            weight=weight,
            start_s=self._draw(pace.delay_s, response),
            speed_m_s=speed,
            up_speed_m_s=min(speed, self._draw(pace.stair_up_speed_m_s, fitness)),
            down_speed_m_s=min(speed, self._draw(pace.stair_down_speed_m_s, fitness)),
            radius_m=defaults.radius_m(profile, site.radius_m),
            profile=profile.tag,
            own_delay=isinstance(group, People) and group.delay_s is not None,
            climbs_ladders=profile.climbs_ladders,
            station=next((station for station in site.stations if station.tag == group.station), None),
            tasks=tuple(
                Task(self._goals[tag], self._draw(durations[tag], next(draws))) for tag in group.tasks
            ),
        )


def _even_draws(kind: int) -> Iterator[float]:
    return ((kind * stride % _KINDS + 0.5) / _KINDS for stride in cycle(_STRIDES))
