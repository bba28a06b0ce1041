"""From a study's design accident to the case that is played."""

import math
from collections.abc import Sequence

import numpy as np

from ...agents.walker import Walker
from ...core.errors import InputError
from ...core.seeds import Purpose, generator
from ...engine.accidents.case import Case
from ...engine.accidents.sampling.cases import chosen_case
from ...engine.accidents.simulation import Simulator
from ...engine.accidents.sources.source import Release, blowing_towards
from ...geometry.surfacing import Surfacing
from ..input.defaults import design_duration_s
from ..input.schema.accident_keys import DesignAccident
from ..input.schema.study_file import StudyFile
from .leak_spots import spots_at

_FAR_FROM_FLOOR_M = 20.0


def design_case(
    written: DesignAccident,
    study: StudyFile,
    simulator: Simulator,
    surfacing: Surfacing,
    walkers: Sequence[Walker],
    seed: int,
    warnings: list[str],
) -> Case:
    topsides = simulator.plant.topsides
    source = next(source for source in simulator.plant.sources if source.tag == written.section)
    spots = source.spots
    if written.at is not None:
        spots = spots_at(surfacing, np.array(written.at, np.float64), written.location, warnings)
    if spots is None:
        raise InputError(f"{written.location}: neither it nor its section says where the leak is. Add at.")
    if not source.first_rate_kg_s(hole_m=1.0) > 0:
        raise InputError(
            f"{written.location}: its section has no pressure, so nothing leaks. Raise pressure_bara."
        )
    hole_m = (written.hole_mm or 0.0) / 1000
    if written.rate_kg_s:
        source, hole_m = source.held_at(written.rate_kg_s)
    towards = blowing_towards(written.wind_from_deg)
    direction = np.divide(written.direction, math.hypot(*written.direction))
    at = spots.at[(spots.facing @ direction).argmax()]
    if (apart_m := np.linalg.norm(topsides.sectors.points - at, axis=1).min()) > _FAR_FROM_FLOOR_M:
        warnings.append(
            f"{written.location}: the leak is {apart_m:.0f} m from any floor that people use. Check at."
        )
    release = Release(
        source, hole_m, at, topsides.floor_under(at), direction, written.wind_m_s * towards, towards
    )
    ignition_s = math.inf if written.ignition_s is None else written.ignition_s
    end_s = design_duration_s(written, study)
    draws = generator(seed, Purpose.DESIGN_ACCIDENT).random(len(walkers))
    return chosen_case(simulator, release, written.fails, ignition_s, end_s, walkers, draws)
