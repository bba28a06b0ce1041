"""Where each section leaks: always in the air, on the outside of any equipment."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, refuse, suggest
from ...core.text import point_text
from ...engine.accidents.sources.source import Spots
from ...geometry.surfacing import Surfacing
from ..input.schema.risk_keys import Section
from ..site.installation import Installation


def spots_at(surfacing: Surfacing, at: Floats, location: str, warnings: list[str]) -> Spots:
    at = surfacing.off_steel(at[None])
    if not surfacing.inside(at)[0]:
        return Spots(at, np.zeros((1, 3)))
    spots = Spots(*surfacing.ways_out(at[0]))
    if not len(spots.at):
        raise InputError(
            f"{location}: the leak at {point_text(at[0])} is buried in steel. Move it into the air."
        )
    warnings.append(
        f"{location}: the leak at {point_text(at[0])} is inside equipment. It is moved to the surface."
    )
    return spots


def leak_spots(installation: Installation, surfacing: Surfacing, warnings: list[str]) -> dict[str, Spots]:
    """A section that can leak anywhere in its area has no entry."""
    refuse(list(_misplaced(installation)))
    found = {}
    for section in installation.study.sections:
        if section.at:
            found[section.tag] = spots_at(
                surfacing, np.array(section.at, np.float64), section.location, warnings
            )
        elif section.leaks_from:
            spots = found[section.tag] = _on_parts(installation, surfacing, section)
            if not installation.shapes.zones[section.area].contains(spots.at).any():
                warnings.append(
                    f"{section.location}: its leaks_from lie outside {section.area}, where its risk is "
                    "reported."
                )
    return found


def _on_parts(installation: Installation, surfacing: Surfacing, section: Section) -> Spots:
    parts = [
        part for part in installation.structure.model.parts if any(map(part.matches, section.leaks_from))
    ]
    spots = Spots(*surfacing.over(np.concatenate([part.triangles for part in parts])))
    if not len(spots.at):
        raise InputError(
            f"{section.location}: its leaks_from are buried in other steel. Name the outer parts."
        )
    return spots


def _misplaced(installation: Installation) -> Iterator[str]:
    parts = installation.structure.model.parts
    for section in installation.study.sections:
        for name in section.leaks_from:
            if not any(part.matches(name) for part in parts):
                yield (
                    f"{section.location}, leaks_from: no part of the model is named '{name}'. "
                    f"{suggest(name, dict.fromkeys(part.name for part in parts))}"
                )
        if section.at and not installation.shapes.zones[section.area].contains(np.array([section.at]))[0]:
            yield f"{section.location}: at is outside its area, {section.area}. Move it."
        elif not (section.at or section.leaks_from or installation.workplaces.of_area(section.area).any()):
            yield (
                f"{section.location}: its area has no floor to put its leaks on. "
                "Move the area onto a deck, or give at."
            )
