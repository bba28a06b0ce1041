"""The cases that are played: sampled ones by their number, and design accidents as the study chose them."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ....agents.behaviour import Behaviour
from ....agents.person import Person
from ....agents.walker import Walker
from ....core.arrays import Floats
from ....core.seeds import Streams
from ..case import Case
from ..people.personnel import HARMS, Crew
from ..simulation import Simulator
from ..sources.detection import Response, System
from ..sources.ignition import by_curves, by_sources
from ..sources.leak_course import unignited_cloud
from ..sources.source import Release
from .sampler import Pick, Sampler


@dataclass(frozen=True)
class SampledCase:
    """A case, and how often it happens."""

    case: Case
    pick: Pick
    ignition_probability: float
    weight_per_year: float  # as if this were the only accident


def sampled_case(
    simulator: Simulator, sampler: Sampler, number: int, person_class: type[Person] = Person
) -> SampledCase:
    """All the draws of one accident."""
    plant, durations = simulator.plant, simulator.plant.durations
    streams = Streams(sampler.seed, number)
    release, pick = sampler.release(number)
    crew, response = simulator.personnel.crew(streams), Response.drawn(plant.safety, streams)
    followed_s = max(durations.unignited_s, plant.ignition.timing.times_s[-1])
    case = Case(release, response, crew, ignition_s=math.inf, end_s=followed_s, luck=streams)
    case = case.with_behaviour(Behaviour.drawn(person_class, streams.of("decisions")))

    if plant.ignition.name == "curves":
        ignition = by_curves(plant.ignition, release)
    else:
        ignition = by_sources(release.source, unignited_cloud(plant.topsides, case, durations.step_s))
    chance, draw = ignition.probability, pick.ignition_draw
    if pick.forced is None:
        ignites, weight_per_year = draw < chance, pick.weight_per_year
    else:
        ignites = pick.forced and chance > 0
        weight_per_year = pick.weight_per_year * (chance if pick.forced else 1 - chance)
    if ignites:
        ignition_s = ignition.time_s(draw if pick.forced else draw / chance)
        case = replace(case, ignition_s=ignition_s, end_s=ignition_s + durations.after_ignition_s)
    return SampledCase(case, pick, chance, weight_per_year)


def chosen_case(
    simulator: Simulator,
    release: Release,
    failed: Collection[System | Literal["dampers"]],
    ignition_s: float,
    end_s: float,
    walkers: Sequence[Walker],
    response_draws: Floats,
) -> Case:
    """Everyone is of median strength: they die when their chance of death reaches a half."""
    personnel, count = simulator.personnel, len(walkers)
    positions = np.array([walker.at for walker in walkers], np.float64).reshape(-1, 3)
    resting = np.array([walker.profile == "resting" for walker in walkers], np.bool_)
    crew = Crew(
        walkers,
        np.full(count, -1),
        personnel.site.network.navmesh.polygons_at(positions),
        positions,
        np.array([personnel.site.places.index(walker.origin) for walker in walkers], np.int64),
        np.zeros(count, np.int64),
        personnel.delays_s(walkers, resting, response_draws),
        resting,
        dict.fromkeys(HARMS, np.full(count, 0.5)),
    )
    response = Response.given(simulator.plant.safety, [system for system in failed if system != "dampers"])
    return Case(release, response, crew, ignition_s, end_s, chosen=True, dampers_fail="dampers" in failed)
