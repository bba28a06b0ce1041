"""From a study to its detectors, and to what acts on their alarm."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...engine.accidents.sources.detection import (
    DETECTOR_HEIGHTS_M,
    SYSTEMS,
    Detectors,
    SafetySystems,
    spread_detectors,
)
from ...engine.accidents.topsides import Topsides
from ...geometry.sight import Sight, free_shares
from ...geometry.surfacing import Surfacing
from ...geometry.zones import in_any
from ..input.schema.accident_keys import Accidents
from ..site.installation import Installation
from .keyed import from_keys

_DETECTOR_SPOTS = 2000
# Steel over a detector's spot is looked for from this height. It hangs at this share of the way up to it.
_KNEE_M, _UNDER_STEEL_SHARE = 0.5, 0.9


def build_safety_systems(
    installation: Installation, keys: Accidents, topsides: Topsides, surfacing: Surfacing
) -> SafetySystems:
    detectors = {}
    for kind in DETECTOR_HEIGHTS_M:
        points = topsides.dispersion.locate(
            surfacing.off_steel(_positions(installation, topsides.shields, kind))
        )
        detectors[kind] = from_keys(Detectors, getattr(keys, f"{kind}_detection"), points=points)
    deluged = (installation.shapes.zones[place.tag] for place in installation.study.places if place.deluge)
    return from_keys(
        SafetySystems,
        keys,
        detectors=detectors,
        failure_chance={system: getattr(keys, f"{system}_failure") for system in SYSTEMS},
        has_deluge=in_any(deluged, topsides.sectors.points),
    )


def _positions(installation: Installation, shields: Sight, kind: str) -> Floats:
    """Of the detectors that the study lists, and then of those that it spreads over areas."""
    study = installation.study
    listed = [detector.at for detector in study.detectors if detector.kind == kind]
    found = [np.array(listed, np.float64).reshape(-1, 3)]
    for area in study.places:
        if not (count := getattr(area, f"{kind}_detectors")):
            continue
        floor = installation.workplaces.of_area(area.tag)
        if not floor.any():
            raise InputError(
                f"{area.location}: it has detectors but no floor to hang them over. Move it onto a deck."
            )
        _, spots = installation.floor.navmesh.random_positions(
            floor, _DETECTOR_SPOTS, np.random.default_rng(0)
        )
        knees = np.add(spread_detectors(spots, count), [0, 0, _KNEE_M])
        rise = [0, 0, DETECTOR_HEIGHTS_M[kind] - _KNEE_M]
        free = free_shares(shields.steel(), 0.0, knees, np.tile(rise, (count, 1)))
        found.append(knees + np.where(free < 1, _UNDER_STEEL_SHARE * free, 1.0)[:, None] * rise)
    return np.concatenate(found)
