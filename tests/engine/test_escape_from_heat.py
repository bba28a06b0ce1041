import numpy as np
import pytest
from musterline.agents.hazards import Blockages, Impairment
from musterline.agents.model import simulate_muster
from musterline.agents.muster import Clock
from musterline.agents.walker import State, Walker
from musterline.engine.accidents.people.hot_floor import closure_by_heat
from support import RING, RING_STATION, region, study_of, walled

# Along the ring's south side. The station is to the east, and going west leads to it the long way round.
BANDS = {"west": (4, 0, 11, 2), "here": (11, 0, 13, 2), "east": (13, 0, 14, 2)}


def caught(corridors, **kw_m2):
    """The person who starts in the middle band, and the bands that they walk in."""
    areas = [region(corners, tag=tag) for tag, corners in BANDS.items()]
    keys = {"areas": areas, "muster_stations": [RING_STATION], "people": [{"at": [12, 1, 0]}]}
    with study_of(walled(*corridors), **keys) as study:
        site = study._steps.installation.site
    fluxes = np.array([1000.0 * kw_m2.get(tag, 0) for tag in (*site.places, "")])[site.place_of]
    polygon = int(np.flatnonzero(site.place_of == site.places.index("here"))[0])
    walker = Walker(polygon, tuple(site.network.navmesh.centres[polygon]), "here", 1, 0, 1.3, 0.7, 0.7, 0.2)
    model = simulate_muster(
        site, [walker], Blockages([Impairment("fire", closure_by_heat(fluxes, 6000))]), Clock()
    )
    return model.people[0].state, {
        site.places[place] for place in model.journal.log()["place"] if place < len(BANDS)
    }


# 7 m at 7 kW/m2 gives the dose of 1 m at 7 * 7^(3/4) = 30.1 kW/m2.
@pytest.mark.parametrize(("east", "way"), [(26, "east"), (34, "west")])
def test_someone_caught_in_heat_takes_the_way_of_least_dose(east, way):
    assert caught(RING, west=7, here=7, east=east) == (State.MUSTERED, {"here", way})


def test_nobody_runs_through_lethal_heat_even_if_it_is_the_only_way():
    assert caught([(0, 0, 24, 2)], west=7, here=7, east=40) == (State.TRAPPED, {"here", "west"})
