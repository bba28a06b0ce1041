"""From a study's design accident to the case that is played."""

import math
from collections.abc import Sequence

import numpy as np

from ...agents.walker import Walker
from ...core.errors import InputError
from ...core.seeds import Purpose, generator
from ...engine.accidents.accident import Case
from ...engine.accidents.sampling.cases import chosen_case, held_at
from ...engine.accidents.sampling.sampler import Release, blowing_towards
from ...engine.accidents.simulation import Simulator
from ...geometry.surfacing import Surfacing
from ..input.schema.accident_keys import DesignAccident
from .leak_spots import spots_at

_FAR_FROM_FLOOR_M = 20.0


def design_case(
    written: DesignAccident,
    simulator: Simulator,
    surfacing: Surfacing,
    walkers: Sequence[Walker],
    seed: int,
    warnings: list[str],
) -> Case:
    plant = simulator.plant
    source = next(one for one in plant.sources if one.section.tag == written.section)
    spots = source.spots
    if written.at is not None:
        spots = spots_at(surfacing, np.array(written.at, np.float64), written.location, warnings)
    if spots is None:
        raise InputError(f"{written.location}: neither it nor its section says where the leak is. Add at.")
    if not source.flux_kg_m2_s[-1] > 0:
        raise InputError(
            f"{written.location}: its section has no pressure, so nothing leaks. Raise pressure_bara."
        )
    hole_m = (written.hole_mm or 0.0) / 1000
    if written.rate_kg_s:
        source, hole_m = held_at(source, written.rate_kg_s)
    towards, direction = (
        blowing_towards(written.wind_from_deg),
        np.divide(written.direction, math.hypot(*written.direction)),
    )
    at = spots.at[(spots.facing @ direction).argmax()]
    if (apart_m := np.linalg.norm(plant.sectors.points - at, axis=1).min()) > _FAR_FROM_FLOOR_M:
        warnings.append(
            f"{written.location}: the leak is {apart_m:.0f} m from any floor that people use. Check at."
        )
    release = Release(
        source, hole_m, at, plant.floor_under(at), direction, written.wind_m_s * towards, towards
    )
    ignition_s = math.inf if written.ignition_s is None else written.ignition_s
    end_s = written.duration_s or (written.ignition_s or 0.0) + plant.settings.leak_followed_s
    draws = generator(seed, Purpose.DESIGN_ACCIDENT).random(len(walkers))
    return chosen_case(simulator, release, written.fails, ignition_s, end_s, walkers, draws)
