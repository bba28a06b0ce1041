"""Single mechanisms that no larger case would miss, each against a value from outside the code."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from musterline.agents.records.manning import MOVE, Manning
from musterline.engine.accidents.sources.ignition import by_sources
from musterline.engine.accidents.sources.leak_course import CloudSize
from musterline.engine.physics.blast import overpressure_from_peak_pa, overpressure_pa
from musterline.engine.physics.jets import jet_speeds_m_s
from musterline.engine.physics.smoke import smoke_gases
from musterline.engine.static.individuals import Role, shift_manning
from musterline.study import Execution
from musterline.verification.scenes import DECK, accident_keys, hollow, play, readings
from support import METHANE, muster, region, study_of, two_decks

FIRE = {"rate_kg_s": 5, "at": [5, 10, 1.5], "wind_m_s": 0, "ignition_s": 0}
DELUGED = [{"tag": "deck", "min": [0, 0, 0], "max": [40, 20, 6], "deluge": True}]


def times_s(results):
    return results.events.set_index("event")["time_s"]


def test_deluge_cools_equipment_only_once_its_water_runs():
    """The water comes after 60 s, and takes all the heat."""
    vessel = {"tag": "V", "kind": "equipment", "section": "leak", "min": [15, 10, 1], "max": [17, 11, 2]}
    keys = {"areas": DELUGED, "accidents": {"deluge_radiation_factor": 0}}
    weak, strong = (
        play(DECK, FIRE, targets=[vessel | {"endurance_s": time_s}], **keys) for time_s in (50, 70)
    )
    assert times_s(weak)["V fails by fire."] == 50 and "V fails by fire." not in times_s(strong)


def test_deluge_keeps_floor_open_that_a_growing_fire_would_close():
    def impaired(areas):
        leak = {"hole_mm": 40, "at": [10, 10, 0.5], "direction": [0, 0, -1], "wind_m_s": 0, "ignition_s": 0}
        oil = {"tag": "fuel", "pressure_bara": 1.05, "liquid_density_kg_m3": 800}
        keys = {"areas": areas, "muster_stations": [region((22, 9, 24, 11), tag="station")]}
        keys["accidents"] = {"deluge_radiation_factor": 0, "raising_alarm_s": 0, "deluge_s": 2}
        results = play(DECK, leak | {"duration_s": 600, "fails": ["shutdown"]}, None, oil, **keys)
        return "Station station is impaired." in times_s(results)

    assert impaired([DELUGED[0] | {"deluge": False}]) and not impaired(DELUGED)


def test_a_continuous_source_counts_once_the_cloud_has_reached_it():
    """A cloud of 8 m3 covers 4 m2, and then clears."""
    area = SimpleNamespace(module=None, continuous_sources_per_m2=0.1, intermittent_sources_per_m2=0)
    cloud = [CloudSize(10.0, 8.0, 8.0), CloudSize(20.0, 0.0, 0.0)]
    ignition = by_sources(SimpleNamespace(area=area, ignition_factor=1), cloud)
    assert ignition.probability == pytest.approx(1 - 0.999 * math.exp(-0.4))


def test_the_death_curve_is_for_one_person_however_many_are_there():
    keys = accident_keys({"rate_kg_s": 1, "at": [5, 10, 1]}, accidents={"duration_s": 60})
    keys["areas"][0]["manning"] = 6
    keys["sections"][0]["frequencies_per_year"] = [0, 0, 1e-3]
    keys["risk"] = {"ignition_timing": {"times_s": [1], "cumulative_shares": [1]}}
    with study_of(DECK, **keys) as study:
        results = study.simulate(releases=40, execution=Execution(workers=1))
    dead_per_leak = results.summary["pll_per_year"] / results.summary["simulated"]["leaks_per_year"]
    assert 0 < results.death_curve["probability"].iloc[-1] == pytest.approx(dead_per_leak / 6)


@pytest.mark.parametrize(("from_deg", "downwind"), [(270, "east"), (90, "west")])
def test_the_box_of_the_module_model_lies_downwind(from_deg, downwind):
    leak = {"rate_kg_s": 1, "at": [20, 10, 1], "wind_from_deg": from_deg, "wind_m_s": 2}
    results = play(DECK, leak, {"east": (24, 10, 1), "west": (16, 10, 1)}, accidents={"dispersion": "module"})
    seen = readings(results, "gas_volume_share").max()
    assert seen[downwind] > 3 * seen.drop(downwind).max()


def test_a_bare_deck_is_ventilated_at_the_speed_of_its_wind():
    """Air that crosses 40 m at the speed of the wind at about 3 m up. The profile makes that 70 to 100%."""
    results = play(DECK, {"rate_kg_s": 0.01, "at": [5, 10, 1], "wind_m_s": 5, "duration_s": 5})
    deck = results.ventilation.set_index("area")["air_changes_per_hour"]["deck"]
    assert 0.7 < deck / (3600 * 5 / 40) < 1.3


def test_the_thrust_of_a_choked_jet_includes_its_pressure():
    """Into a vacuum it is the speed of sound in the hole times (k + 1) / k."""
    sound_m_s = math.sqrt(1.4 * 8.314462 * 300 * 2 / 2.4 / 0.029)
    assert jet_speeds_m_s(1e9, 300.0, 0.029, 1.4) == pytest.approx(
        (sound_m_s, sound_m_s * 2.4 / 1.4), rel=1e-3
    )


def test_a_blast_just_above_a_strength_follows_that_curve():
    distances_m = np.array([0.0, 20.0, 80.0])
    sixth = overpressure_pa(distances_m, 1000.0, 6)
    assert overpressure_from_peak_pa(distances_m, 1000.0, 1.01 * sixth[0]) == pytest.approx(sixth, rel=0.03)


def test_smoke_holds_more_carbon_monoxide_when_it_is_short_of_air():
    """A kg of fuel gives 0.01 kg with enough air and 0.2 kg without. The gas weighs 1.165 kg/m3."""
    assert smoke_gases(np.array([0.001, 0.05]))[0] == pytest.approx([8.58, 8584], rel=0.01)


def test_the_gas_above_a_liquid_expands_as_the_liquid_leaves():
    """Boyle's law: 100 kg of methane at 50 bar fill 2.985 m3."""
    keys = {"inventories": [{"tag": "vessel", "gas_kg": 100, "liquid_kg": 8000, "feed_kg_s": 0}]}
    release = (
        play(DECK, {"hole_mm": 30, "at": [5, 10, 1]}, None, METHANE | {"tag": "fuel"}, **keys)
        .tables["release"]
        .iloc[-1]
    )
    assert release["pressure_bara"] == pytest.approx(
        50 * 2.985 / (2.985 + release["liquid_leaked_kg"] / 800), rel=0.005
    )


@pytest.mark.parametrize(("start_z", "flow"), [(3, 1.1), (0, 0.88)])
def test_a_stair_passes_more_people_down_than_up(start_z, flow):
    people = [region((9, 0, 16, 5.5), start_z, count=60) | {"max": [16, 5.5, start_z + 1]}]
    station = region((0, 0, 1, 4), tag="M") if start_z else region((14, 0, 16, 4), 3, tag="M")
    arrivals_s = np.sort(muster(two_decks(), people=people, muster_stations=[station]).people["muster_s"])[
        5:-5
    ]
    assert 49 / np.ptp(arrivals_s) == pytest.approx(flow * 1.1, rel=0.09)


def test_the_mean_of_several_runs_moves_each_person_once():
    moves = np.zeros(1, MOVE)
    moves["weight"] = 2
    run = Manning.in_even_steps(moves, ["A"], 15.0)
    assert Manning.mean([run] * 4).moves["weight"].sum() == 2


def test_more_people_in_one_area_raise_the_pll_and_not_the_far():
    keys = accident_keys({"rate_kg_s": 1, "at": [5, 10, 1]})
    keys["areas"][0]["manning"] = {"distribution": "uniform", "min": 1, "max": 9}
    with study_of(DECK, **keys) as study:
        samples = study.risk(samples=200).samples
    assert np.ptp(np.log(samples["pll_per_year"])) > 1.5 > 0.2 > np.ptp(np.log(samples["far"]))


def test_off_shift_a_role_is_in_its_rest_area():
    role = Role("crew", {"day": 5, "night": 2}, {"deck": 1.0}, "cabins")
    assert shift_manning([role], "day") == {"deck": 5, "cabins": 2}


@pytest.mark.parametrize(("molar_mass", "stays_z", "leaves_z"), [(8, 11.5, 0.5), (58, 0.5, 11.5)])
def test_gas_that_has_settled_in_a_layer_stays_there(molar_mass, stays_z, leaves_z):
    """Light gas under a roof, or heavy gas on a floor, mixes less than the other way up."""

    def far_over_near(z, far_z):
        stream = METHANE | {"tag": "fuel", "pressure_bara": 1.02, "molar_mass_g_mol": molar_mass}
        leak = {"rate_kg_s": 0.01, "at": [9, 9, z], "direction": [0, 0, z - 6], "duration_s": 300}
        model = np.concatenate([DECK, hollow((5, 5, 0.05), (13, 13, 12))])
        seen = readings(
            play(model, leak, {"near": (11, 11, z), "far": (11, 11, far_z)}, stream), "gas_volume_share"
        )
        return seen["far"].iloc[-1] / seen["near"].iloc[-1]

    assert far_over_near(stays_z, leaves_z) < far_over_near(leaves_z, stays_z)
