"""The cases that are played: sampled ones by their number, and design accidents as the study chose them."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ....agents.walker import Walker
from ....core.arrays import Floats
from ...physics.release import hole_area
from ..accident import Case
from ..people.personnel import HARMS, Crew
from ..plant import LeakSource
from ..simulation import Simulator
from ..sources.detection import Response, System
from ..sources.ignition import by_curves, by_sources
from ..sources.leak_course import LeakCourse
from .sampler import Pick, Release, Sampler


@dataclass(frozen=True)
class SampledCase:
    case: Case
    pick: Pick
    ignition_probability: float
    weight_per_year: float  # as if this were the only accident


def sampled_case(simulator: Simulator, sampler: Sampler, number: int) -> SampledCase:
    plant, rng = simulator.plant, sampler.stream(number)
    release, pick = sampler.release(number, rng)
    # The detectors draw last, so that one more of them changes nothing else.
    crew, response = simulator.personnel.crew(rng), Response.drawn(plant, rng)
    unignited_s = max(plant.settings.leak_followed_s, plant.timing.times_s[-1])
    if plant.settings.ignition == "curves":
        ignition = by_curves(plant, release)
    else:
        ignition = by_sources(
            release, LeakCourse(plant, release, response, crew, unignited_s, finely=False), unignited_s
        )
    chance, draw = ignition.probability, pick.ignition_draw
    weight = pick.weight_per_year * {True: chance, False: 1 - chance, None: 1.0}[pick.forced]
    ignition_s, end_s = math.inf, unignited_s
    if chance > 0 and (draw < chance if pick.forced is None else pick.forced):
        ignition_s = ignition.time_s(draw if pick.forced else draw / chance)
        end_s = ignition_s + plant.settings.duration_s
    return SampledCase(
        Case(release, response, crew, ignition_s, end_s, luck=sampler.luck(number)), pick, chance, weight
    )


def held_at(source: LeakSource, rate_kg_s: float) -> tuple[LeakSource, float]:
    """A source that nothing isolates or empties, and the hole in m that gives the rate."""
    endless = replace(
        source.inventory,
        feed_kg_s=math.inf,
        shutdown_s=math.inf,
        blowdown_kg_s=0 * source.inventory.blowdown_kg_s,
    )
    return replace(source, inventory=endless), math.sqrt(rate_kg_s / source.flux_kg_m2_s[-1] / hole_area(1.0))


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
    response = Response.given(simulator.plant, [one for one in failed if one != "dampers"])
    return Case(release, response, crew, ignition_s, end_s, chosen=True, dampers_fail="dampers" in failed)
