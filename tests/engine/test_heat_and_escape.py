"""What heat does to people, and what they do about it."""

import numpy as np
import pytest
from musterline.engine.physics.harm import fatal_dose, heat_death_probability
from musterline.study import Execution
from musterline.verification.scenes import DECK, accident_keys, play, readings
from support import box, region, study_of

UPRIGHT = {"rate_kg_s": 3, "at": [20, 2, 1], "direction": [0, 0, 1], "wind_m_s": 0, "ignition_s": 0}
WALKWAY = box((0, 0, -0.2), (70, 4, 0))
ON_WALKWAY = {
    "areas": [{"tag": "deck", "min": [0, 0, 0], "max": [60, 4, 6]}],
    "muster_stations": [region((66, 0, 70, 4), tag="station")],
}
UNIT = 1e4  # 1000^(4/3)


def test_the_offshore_criterion_is_that_of_the_hse():
    chances = heat_death_probability(np.array([1000, 2000, 3500]) * UNIT, "offshore")
    assert 0.01 <= chances[0] <= 0.05 and chances[1:] == pytest.approx([0.5, 1])
    assert fatal_dose(np.array([0.5, 0.999]), "offshore") / UNIT == pytest.approx([2000, 3500])


def stands_still(x, **keys):
    """On a ledge that leads nowhere."""
    ledge = box((x - 0.5, 9.5, -0.2), (x + 0.5, 10.5, 0))
    people = [{"at": [x, 10, 0]}]
    leak = UPRIGHT | {"rate_kg_s": 8, "duration_s": 900}
    return play(
        np.concatenate([WALKWAY, ledge]), leak, {"p": (x, 10, 1.2)}, people=people, **ON_WALKWAY, **keys
    )


def test_someone_who_cannot_get_away_dies_at_the_median_dose():
    results = stands_still(24)
    flux = readings(results, "heat_kw_m2")["p"].iloc[-1]
    assert 6 < flux < 35 and results.people["cause"][0] == "heat dose"
    assert results.people["death_s"][0] == pytest.approx(2000 / flux ** (4 / 3), rel=0.05)
    assert stands_still(24, accidents={"heat_criterion": "purple book"}).people["cause"][0] == ""


def test_heat_that_can_be_borne_gives_no_dose():
    results = play(
        box((0, 0, -0.2), (70, 4, 0)), UPRIGHT | {"duration_s": 3000, "at": [33, 2, 1]}, {"p": (68, 2, 1.2)},
        people=[{"at": [68, 2, 0]}], **ON_WALKWAY,
    )  # fmt: skip
    assert 0.8 < readings(results, "heat_kw_m2")["p"].iloc[-1] < 1.6
    assert results.people["outcome"][0] == "mustered"


def test_the_trapped_seek_shade():
    model = np.concatenate([WALKWAY, box((5, 1.5, 0), (5.2, 4, 6))])
    results = play(model, UPRIGHT | {"duration_s": 1200}, people=[{"at": [7, 2, 0]}], **ON_WALKWAY)
    person = results.people.iloc[0]
    assert person["outcome"] == "trapped" and person["end_x"] < 5


def test_the_trapped_walk_on_once_the_fire_has_died_down():
    leak = {key: value for key, value in UPRIGHT.items() if key != "rate_kg_s"} | {
        "hole_mm": 25,
        "duration_s": 1200,
    }
    inventories = [{"tag": "vessel", "gas_kg": 200, "feed_kg_s": 0}]
    results = play(WALKWAY, leak, people=[{"at": [1, 2, 0]}], inventories=inventories, **ON_WALKWAY)
    assert results.events["event"].str.contains("is trapped").any()
    assert results.people["outcome"][0] == "mustered" and results.people["muster_s"][0] > 200


def test_someone_who_is_still_trapped_at_the_end_is_not_saved():
    """The hole is so large that its fire closes the walkway whichever way the jet points."""
    keys = accident_keys(UPRIGHT | {"duration_s": 60}, people=[{"at": [-59, 2, 0]}], **ON_WALKWAY)
    keys["sections"][0] |= {"at": [20, 2, 1], "frequencies_per_year": [0, 1e-3, 0]}
    keys["risk"] = {
        "hole_sizes_mm": [7, 20, 110],
        "ignition_timing": {"times_s": [1], "cumulative_shares": [1]},
    }
    keys["accidents"] = {"holes": "representative", "shutdown_failure": 1, "duration_s": 300}
    with study_of(box((-60, 0, -0.2), (70, 4, 0)), **keys) as study:
        results = study.simulate(releases=40, execution=Execution(workers=1))
    trapped = results.deaths_by_cause.set_index("cause")["pll_per_year"]["trapped"]
    assert trapped == pytest.approx(results.summary["simulated"]["ignitions_per_year"])


@pytest.mark.parametrize("direction", [(0, 1, 0), (1, 1, 0), (-1, 0.3, 0)])
def test_nobody_walks_into_floor_that_kills_at_once(direction):
    people = [{"at": [x, y, 0]} for x in range(2, 30, 4) for y in range(2, 20, 4)]
    leak = UPRIGHT | {"rate_kg_s": 1, "direction": direction, "duration_s": 200}
    results = play(DECK, leak, people=people)
    assert results.people["muster_s"].notna().any()
    assert (results.people["death_s"][results.people["cause"] == "flame"] == 0).all()


def test_people_go_round_hot_floor():
    leak = UPRIGHT | {"rate_kg_s": 0.5, "at": [20, 10, 0.5]}
    track = play(DECK, leak, people=[{"at": [2, 10, 0]}]).trajectories
    assert np.hypot(track["x"] - 20, track["y"] - 10).min() > 4 and track["state"].iloc[-1] == "mustered"


def test_the_dead_stop_where_they_die_and_take_no_seat():
    """The first person gets a fatal dose of H2S on the way to the one seat. The second is upwind."""
    sour = {"tag": "fuel", "pressure_bara": 50, "temperature_c": 15, "molar_mass_g_mol": 20}
    sour |= {"heat_capacity_ratio": 1.3, "h2s_ppm": 3e5}
    leak = {"rate_kg_s": 3, "at": [20, 2, 1.5], "wind_m_s": 3, "duration_s": 600}
    people = [{"at": [24, 2, 0]}, {"at": [-45, 2, 0]}]
    keys = ON_WALKWAY | {"muster_stations": [region((-14, 0, -10, 4), tag="station", capacity=1)]}
    results = play(box((-50, 0, -0.2), (70, 4, 0)), leak, None, sour, people=people, **keys)
    assert results.people["outcome"].tolist() == ["dead", "mustered"]
    dead = results.trajectories.query("person == 1 and state == 'dead'")
    assert np.ptp(dead["x"]) == 0 and dead["x"].iloc[0] > 0


def test_people_leave_a_station_that_is_too_hot_to_wait_at():
    """It gets less than the 6 kW/m2 that impair it, but enough to kill within the hour."""
    leak = UPRIGHT | {"at": [50, 2, 1], "duration_s": 3000}
    results = play(WALKWAY, leak, {"p": (69, 2, 1.2)}, people=[{"at": [69, 2, 0]}], **ON_WALKWAY)
    assert 2 < readings(results, "heat_kw_m2")["p"].iloc[-1] < 4
    assert results.people["cause"][0] == ""
    risky = ON_WALKWAY | {"accidents": {"lifeboat_fatality_probability": 1}}
    assert play(WALKWAY, leak, people=[{"at": [69, 2, 0]}], **risky).people["cause"][0] == "lifeboat"


def test_nobody_runs_past_the_flame_to_a_station_when_open_floor_is_near():
    leak = UPRIGHT | {"rate_kg_s": 8, "at": [30, 2, 1], "duration_s": 100}
    results = play(WALKWAY, leak, {"p": (20, 2, 1.2)}, people=[{"at": [20, 2, 0]}], **ON_WALKWAY)
    assert readings(results, "heat_kw_m2")["p"].iloc[-1] > 6
    assert results.people["outcome"][0] == "trapped" and results.trajectories["x"].max() == 20
