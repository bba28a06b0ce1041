"""Rules of accidents that a total would hide: chances of failure and of ignition, delays, and separate draws.

The tests hold for any seed. Each statistical bound has a chance of FALSE_ALARM or less of failing sound code.
"""

import math
from itertools import combinations

import numpy as np
import pytest
from musterline.study import Execution
from musterline.verification.scenes import DECK, METHANE, accident_keys, hollow, play, readings
from scipy.stats import binomtest, fisher_exact, kstest, uniform
from scipy.stats.contingency import crosstab
from support import box, region, study_of

FALSE_ALARM = 1e-6
HERE = Execution(workers=1)
LEAKS_PER_YEAR = 1e-3
# A sealed room of 64 m2 and 384 m3. Whichever way a jet points, its gas ends up spread evenly through it.
ROOM = {"min": [4, 6, 0], "max": [12, 14, 6]}
DECK_WITH_ROOM = np.concatenate([DECK, hollow(ROOM["min"], ROOM["max"])])


def leaks_in_the_room(gas_kg, *, lit_s=None, h2s_ppm=0, accidents=None, **keys):
    """The keys of a study whose every leak empties a vessel into ROOM within seconds."""
    study = accident_keys({}, stream={**METHANE, "h2s_ppm": h2s_ppm})
    del study["design_accidents"]
    study["sections"][0] |= {
        "frequencies_per_year": [LEAKS_PER_YEAR],
        "at": [8, 10, 3],
        "ignition_curve": "flat",
    }
    chance, lit_s = (1e-12, 1) if lit_s is None else (1, lit_s)
    return study | {
        "areas": [{"tag": "deck", **ROOM}],
        "inventories": [{"tag": "vessel", "gas_kg": gas_kg, "feed_kg_s": 0}],
        "ignition_curves": [{"tag": "flat", "points": [[0.001, chance], [1000, chance]]}],
        "risk": {
            "hole_sizes_mm": [50],
            "ignition_timing": {"times_s": [0.99 * lit_s, lit_s], "cumulative_shares": [0, 1]},
        },
        "accidents": {"holes": "representative", "sampling": "plain", **(accidents or {})},
        **keys,
    }


def test_dampers_fail_as_often_as_their_chance_says():
    """The refuge draws air from the room. It is lost, and its one person dies, only if the dampers fail."""
    refuge = region((30, 6, 36, 14), tag="TR", refuge=True, manning=1, endurance_s=60)
    refuge |= {"intakes": [[10, 12, 3]], "ventilation_per_hour": 60, "air_changes_per_hour": 0}
    refuge |= {"damper_s": 0, "damper_failure": 0.25}
    keys = leaks_in_the_room(
        100,
        h2s_ppm=200_000,
        accidents={"duration_s": 60, "detection_failure": 0},
        muster_stations=[refuge],
        # Above what comes in before the dampers shut.
        impairment={"refuge_h2s_ppm": 5000},
    )
    with study_of(DECK_WITH_ROOM, **keys) as study:
        results = study.simulate(releases=200, execution=HERE)
    lost = results.safety_functions.query("function == 'refuge' and cause == 'any'")
    assert lost["frequency_per_year"].item() == pytest.approx(0.25 * LEAKS_PER_YEAR)
    assert binomtest(int(results.accidents["fatalities"].sum()), 200, 0.25).pvalue > FALSE_ALARM


@pytest.mark.parametrize(
    ("smoky", "success", "step"),
    [(False, 0.62, "launch"), (True, 0.62, "failed launch"), (True, 0.63, "launch")],
)
def test_smoke_takes_a_fifth_off_the_chance_of_a_launch(smoky, success, step):
    """A design accident takes the likelier outcome, and 0.8 times 0.625 is a half."""
    tunnel = [box((0, -0.1, 0), (60, 0, 3)), box((0, 6, 0), (60, 6.1, 3)), box((0, -0.1, 3), (60, 6.1, 3.1))]
    leak = {"rate_kg_s": 0.1, "at": [10, 3, 0.3], "direction": [0, 0, -1], "ignition_s": 0, "duration_s": 400}
    results = play(
        np.concatenate([box((0, 0, -0.2), (60, 6, 0)), *tunnel]),
        leak | {"wind_m_s": 3, "wind_from_deg": 270 if smoky else 90},
        {"boat": (51, 3, 1.5)},
        {"tag": "fuel", "pressure_bara": 1.3, "liquid_density_kg_m3": 850},
        people=[{"at": [15, 3, 0]}],
        muster_stations=[
            region((10, 0, 16, 6), tag="NEAR"),
            region((50, 0, 53, 6), tag="FAR", role="secondary"),
        ],
        evacuation={"davit_success": [success] * 4},
        # No smoke is too thick to board in.
        impairment={"visibility_m": 0},
    )
    (launch,) = results.timeline.query("step in ('launch', 'failed launch')").itertuples()
    assert (launch.station, launch.step) == ("FAR", step)
    assert (readings(results, "visibility_m")["boat"][round(launch.time_s)] < 10) == smoky
    assert readings(results, "heat_kw_m2")["boat"].max() < 1.6


def test_sleepers_take_90_to_210_s_to_set_off_and_workers_50_to_70():
    keys = leaks_in_the_room(25, accidents={"detection_failure": 0, "gas_detection": {"reliability": 1}})
    keys["areas"] += [region((26, 0, 36, 9), tag="shop"), region((26, 11, 36, 20), tag="cabins")]
    keys["detectors"] = [{"kind": "gas", "area": "deck", "at": [10, 12, 3]}]
    keys["roles"] = [{"tag": "crew", "day": 60, "night": 60, "work": {"shop": 1}, "rest_area": "cabins"}]
    with study_of(DECK_WITH_ROOM, **keys) as study:
        played = study.accident(1)
    alarm_s = played.summary["alarm_s"]
    for area, least_s, most_s in (("cabins", 90, 210), ("shop", 50, 70)):
        delays_s = played.people["start_s"][played.people["origin"] == area] - alarm_s
        assert len(delays_s) == 60
        assert delays_s.between(least_s - 0.1, most_s + 0.1).all()
        assert kstest(delays_s, uniform(least_s, most_s - least_s).cdf).pvalue > FALSE_ALARM


def test_an_intermittent_source_ignites_a_standing_cloud_at_its_rate_of_sparks():
    """25 kg of methane keep the whole room flammable. OPHRA's source sparks 2.78e-4 times a second."""
    sources_per_m2, followed_s = 0.1, 600
    keys = leaks_in_the_room(25, accidents={"ignition": "sources", "duration_s": followed_s})
    keys["areas"][0] |= {"continuous_sources_per_m2": 0, "intermittent_sources_per_m2": sources_per_m2}
    with study_of(DECK_WITH_ROOM, **keys) as study:
        accidents = study.simulate(releases=60, execution=HERE).accidents
    sparks_per_s = sources_per_m2 * 64 * 2.78e-4
    sparks = -np.log1p(-accidents["ignition_probability"])
    # The room takes up to half a minute to fill.
    assert sparks.to_numpy() == pytest.approx(sparks_per_s * followed_s, rel=0.05)
    lit_s = accidents["ignition_s"].dropna()
    shares = np.expm1(-sparks_per_s * lit_s) / math.expm1(-sparks_per_s * followed_s)
    assert kstest(shares, "uniform").pvalue > FALSE_ALARM


@pytest.mark.parametrize(
    ("target", "is_cooled"),
    [
        ({"kind": "equipment", "section": "leak"}, True),
        ({"kind": "wall"}, False),
        ({"kind": "support", "carries": "deck"}, False),
    ],
)
def test_deluge_cools_equipment_but_no_wall_or_support(target, is_cooled):
    """The deluge starts after 60 s. It leaves a tenth of the flame's heat, too little to harm steel."""
    jet = {"rate_kg_s": 2, "at": [10, 10, 1], "wind_m_s": 0, "ignition_s": 0}
    keys = {
        "areas": [{"tag": "deck", "min": [0, 0, 0], "max": [40, 20, 6], "deluge": True}],
        "targets": [{"tag": "steel", "min": [16, 9, 0], "max": [17, 11, 2], "endurance_s": 100, **target}],
        "accidents": {"deluge_radiation_factor": 0.1},
    }
    triangles = np.concatenate([DECK, box((16.4, 9.5, 0.1), (16.5, 10.5, 1.5))])
    wet, dry = (
        events["time_s"][events["event"] == "steel fails by fire."].tolist()
        for events in (play(triangles, jet | {"fails": fails}, **keys).events for fails in ([], ["deluge"]))
    )
    assert dry == pytest.approx([100], abs=1)
    assert wet == ([] if is_cooled else dry)


NEXT_DOOR = {"min": [12.1, 6, 0], "max": [20.1, 14, 6]}


def who_dies(cause, keys):
    """For each of 400 persons in one sampled accident. They start in a corner of ROOM, and fare alike."""
    keys["areas"] = [region((11, 6, 12, 7), tag="corner", manning=400), *keys["areas"]]
    triangles = np.concatenate([DECK_WITH_ROOM, hollow(NEXT_DOOR["min"], NEXT_DOOR["max"])])
    with study_of(triangles, **keys) as study:
        return (study.accident(1).people["cause"] == cause).to_numpy()


def poisoned():
    return who_dies("toxic gas", leaks_in_the_room(1, h2s_ppm=120_000))


def burnt():
    """By a small pool fire, whose smoke the fans remove. This criterion kills 14% at any high dose."""
    keys = leaks_in_the_room(0, lit_s=60, accidents={"heat_criterion": "purple book", "duration_s": 400})
    keys["streams"] = [{"tag": "fuel", "pressure_bara": 1.1, "liquid_density_kg_m3": 850}]
    keys["inventories"] = [{"tag": "vessel", "liquid_kg": 2000}]
    keys["sections"][0] |= {"phase": "liquid", "at": [8, 10, 0.2]}
    keys["areas"][0] |= {"max_pool_area_m2": 4}
    keys["accidents"] |= {"liquid_flash_share": 0}
    return who_dies("heat dose", keys | {"rooms": [{"tag": "fans", **ROOM, "air_changes_per_hour": 200}]})


def explosion_next_door(strength, **keys):
    keys = leaks_in_the_room(25, lit_s=20, **keys)
    keys["areas"] = [{"tag": "deck", **NEXT_DOOR, "blast_strength": strength}]
    keys["sections"][0] |= {"at": [16, 10, 3]}
    return keys


def drowned(chance):
    leg = {"tag": "leg", "kind": "support", "carries": "corner", "endurance_s": 900, "blast_bar": 0.001}
    keys = explosion_next_door(1, targets=[leg | NEXT_DOOR], accidents={"sea_fatality_probability": chance})
    return who_dies("collapse", keys)


def test_whom_one_harm_kills_says_nothing_of_whom_another_kills():
    """One seed gives a person the same draws in every study, and each study here has one harm."""
    dead = {
        "poison": poisoned(),
        "heat": burnt(),
        "blast": who_dies("blast", explosion_next_door(7, accidents={"blast_shielding_factor": 1})),
        "sea": drowned(0.5),
    }
    assert dead["sea"][drowned(0.25)].all()
    assert all(0.05 < dies.mean() < 0.8 for dies in dead.values())
    for first, second in combinations(dead, 2):
        counts = crosstab(dead[first], dead[second]).count
        assert fisher_exact(counts).pvalue > FALSE_ALARM, (first, second)
