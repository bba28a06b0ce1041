"""From the muster to rescue: refuges, boats, the sea, and how often each is lost."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from musterline.agents.abandonment.outlook import Outlook, Spells
from musterline.agents.abandonment.procedure import NOWHERE, Abandonment, Procedure
from musterline.agents.site import Station
from musterline.study import Execution, InputError
from musterline.verification.scenes import DECK, METHANE, accident_keys, hollow, play, readings
from support import box, muster, region, study_of

LONG = box((0, 0, -0.2), (100, 6, 0))
UPRIGHT = {"rate_kg_s": 4, "at": [33, 10, 1], "direction": [0, 0, 1], "ignition_s": 4, "wind_m_s": 0}


def boat(x, tag, **keys):
    return region((x, 0, x + 3, 6), tag=tag, role="secondary", **keys)


def steps(results):
    return {(row.step, row.station): row.time_s for row in results.timeline.itertuples()}


def test_a_muster_ends_with_the_headcount_the_walk_and_the_boats():
    stations = [region((0, 0, 1, 6), tag="TR", refuge=True), boat(66, "LB", seats=2)]
    results = muster(LONG, people=[{"at": [14, 3, 0]}], muster_stations=stations, muster={"delay_s": 0})
    assert results.summary["headcount_s"] == pytest.approx(13 / 1.3 + 120, abs=0.2)
    assert results.summary["all_away_s"] == pytest.approx(130 + 60 + 65.4 / 1.3 + 180, abs=1)
    assert results.evacuation[["station", "persons"]].values.tolist() == [["LB", 1]]


@pytest.mark.parametrize(
    ("seats", "suffice", "left"), [((10, 10), True, 0), ((10, 6), False, 0), ((4, 3), False, 3)]
)
def test_the_seats_must_suffice_with_any_one_station_lost(seats, suffice, left):
    stations = [
        region((0, 0, 6, 6), tag="TR", boat="none"),
        boat(20, "A", seats=seats[0]),
        boat(40, "B", seats=seats[1]),
    ]
    results = muster(
        LONG, people=[{"count": 10, "min": [8, 0, 0], "max": [18, 6, 0]}], muster_stations=stations
    )
    assert results.summary["seats_suffice_with_one_station_lost"] is suffice
    assert results.seats["seats"].tolist() == [sum(seats), seats[1], seats[0]]
    assert (results.summary["persons_not_away"], results.evacuation["persons"].sum()) == (left, 10 - left)
    assert (results.summary["all_away_s"] is None) == bool(left)
    assert any("seats for 10 persons" in text for text in results.summary["warnings"]) != suffice


def test_the_headcount_is_not_complete_while_someone_is_trapped():
    people, wall = [{"at": [5, 3, 0]}, {"at": [90, 3, 0]}], box((50, 0, 0), (51, 6, 3))
    summary = muster(
        np.concatenate([LONG, wall]), people=people, muster_stations=[region((0, 0, 2, 6), tag="M")]
    ).summary
    assert (summary["headcount_s"], summary["all_away_s"], summary["abandon_order_s"]) == (None, None, 960)


class Chance:
    """A world in which ways and launches fail at random."""

    def __init__(self, rng, count):
        self.rng, self.count = rng, count

    def ways_s(self, persons, station, now_s):
        return np.where(self.rng.random(len(persons)) < 0.2, np.inf, 30.0)

    def walk(self, persons, stations, now_s):
        lost = self.rng.random(len(persons)) < 0.1
        return np.where(lost, NOWHERE, stations), np.where(
            lost, np.inf, now_s + self.rng.uniform(1, 900, len(persons))
        )

    def launches(self, station, now_s):
        return self.rng.random() < 0.5

    def survives_failed_launch(self, person, station):
        return self.rng.random() < 0.9


@given(st.integers(0, 10_000))
def test_no_boat_is_overfull_or_barred_and_the_sea_is_the_last_resort(seed):
    rng, times_s = np.random.default_rng(seed), np.arange(0.0, 3000, 100)
    stations = [
        Station(
            str(k),
            np.ones(1, bool),
            "secondary" if k else "primary",
            np.inf,
            kind,
            rng.integers(3, 15),
            k == 0,
        )
        for k, kind in enumerate(["", "davit", "free-fall", "raft"])
    ]
    outlooks = [
        Outlook(*(Spells(times_s, rng.random(30) < share) for share in (0.4, 0.2, 0.1, 0.2)))
        for _ in stations
    ]
    done = Abandonment(
        stations, outlooks, Procedure(120, 900, 60, 180, 600), Chance(rng, 20), over_s=2900, end_s=2900
    )
    done.run(rng.integers(0, 4, 20), rng.uniform(0, 800, 20), np.ones(20), np.full(20, np.inf), 10.0)
    assert len({one.station for one in done.launches}) == len(done.launches)
    away = [person for one in done.launches if one.succeeded for person in one.persons]
    assert sorted(away) == np.flatnonzero(np.isin(done.means, ["lifeboat", "raft"])).tolist()
    for one in done.launches:
        assert len(one.persons) <= stations[one.station].seats
        assert one.time_s >= one.boarding_s + 180
        assert not outlooks[one.station].boat_barred.at(one.time_s)
    for person in np.flatnonzero(done.means == "sea"):
        assert outlooks[done.at[person]].unbearable.at(done.away_s[person])
        assert not stations[done.at[person]].refuge


def waiting(leak, triangles=DECK, **keys):
    return play(triangles, {"duration_s": 1500, **UPRIGHT, **leak}, people=[{"at": [39, 10, 0]}], **keys)


@pytest.mark.parametrize("role", ["primary", "secondary", "sea"])
def test_nobody_leaves_while_it_is_safe_to_wait(role):
    stations = [region((38, 0, 40, 20), tag="station", role=role)]
    person = waiting({"rate_kg_s": 0.1, "at": [2, 10, 1]}, muster_stations=stations).people.iloc[0]
    assert (person["outcome"], person["left_by"]) == ("mustered", "")


def test_nobody_waits_at_a_burning_boat():
    near = {"at": [30, 3, 1], "rate_kg_s": 1.5, "duration_s": 1500}
    stations = [region((36, 0, 39, 6), tag="NEAR"), boat(95, "FAR")]
    keys = {"people": [{"at": [38, 3, 0]}], "muster_stations": stations}
    results = play(LONG, UPRIGHT | near, {"p": (36.5, 3, 1.5)}, **keys)
    assert readings(results, "heat_kw_m2")["p"].iloc[-1] > 4.7
    assert ("launch", "NEAR") not in steps(results)
    assert steps(results)["launch", "FAR"] == pytest.approx(4 + 57 / 1.3 + 180, abs=2)
    assert results.people[["outcome", "left_by"]].values.tolist() == [["away", "lifeboat"]]
    assert results.trajectories["x"].iloc[-1] == pytest.approx(95, abs=0.1)


def test_the_sea_is_taken_when_the_only_station_burns():
    stations = [region((38, 8, 40, 12), tag="S")]
    person = waiting({"at": [33, 10, 1], "rate_kg_s": 2}, muster_stations=stations).people.iloc[0]
    assert person["left_by"] == "sea"
    assert person["picked_up_s"] == pytest.approx(person["left_s"] + 1200)


@pytest.mark.parametrize(
    ("kind", "wind", "launch"),
    [("davit", 3, "launch"), ("davit", 15, "failed launch"), ("free-fall", 15, "launch")],
)
def test_a_launch_depends_on_the_boat_and_the_weather(kind, wind, launch):
    """A design accident takes the likelier outcome: 0.8, 0.1 and 0.75."""
    leak = UPRIGHT | {
        "at": [28, 3, 1],
        "rate_kg_s": 1.5,
        "duration_s": 900,
        "wind_m_s": wind,
        "wind_from_deg": 0,
    }
    stations = [region((33, 0, 36, 6), tag="NEAR"), boat(95, "FAR", boat=kind)]
    results = play(LONG, leak, people=[{"at": [35.5, 3, 0]}], muster_stations=stations)
    assert (launch, "FAR") in steps(results)
    # After a failed launch it is safe to wait there, so nobody takes to the sea.
    assert results.people["left_by"][0] == ("lifeboat" if launch == "launch" else "")


CABIN = np.concatenate([DECK, hollow((30, 6, 0.01), (36, 14, 3))])
CLOUD = {"rate_kg_s": 30, "at": [14, 10, 1.5], "wind_m_s": 2, "duration_s": 600}
INTAKE = [29, 10, 2]


def refuge(leak=CLOUD, stream=METHANE, keys=None, **own):
    station = {"tag": "TR", "min": [30, 6, 0], "max": [36, 14, 3], "refuge": True, **own}
    others = {"people": [{"at": [33, 10, 0]}], "muster_stations": [station], **(keys or {})}
    return play(CABIN, leak, {"intake": INTAKE}, stream, **others)


def test_the_air_in_a_refuge_follows_its_intake_until_the_dampers_shut():
    results = refuge(CLOUD | {"fails": ["dampers"]}, intakes=[INTAKE], ventilation_per_hour=12)
    outside, inside = readings(results, "gas_volume_share")["intake"], 0.0
    expected = [inside := inside + (one - inside) * (1 - math.exp(-12 / 3600)) for one in outside]
    air = results.refuge_air.set_index("time_s")["gas_volume_share"]
    assert air[[100, 300]].tolist() == pytest.approx([expected[100], expected[300]], rel=0.03)
    assert steps(results)["refuge lost", "TR"] == pytest.approx(np.argmax(np.array(expected) >= 0.025), abs=3)
    shut = refuge(intakes=[INTAKE], ventilation_per_hour=12, damper_s=20)
    assert steps(shut)["dampers shut", "TR"] == pytest.approx((outside >= 0.01).idxmax() + 20, abs=2)
    assert ("refuge lost", "TR") not in steps(shut)


def test_a_refuge_keeps_poison_out_until_it_has_leaked_in():
    sour = METHANE | {"h2s_ppm": 50_000}
    tight, leaky = (refuge(stream=sour, air_changes_per_hour=rate) for rate in (0.01, 30))
    assert readings(tight, "h2s_ppm")["intake"].iloc[-1] > 2000
    assert (tight.people["cause"][0], leaky.people["cause"][0]) == ("", "toxic gas")
    assert leaky.people["stage"][0] == "refuge"


def test_a_refuge_is_lost_to_heat_after_its_rating_and_to_blast_at_once():
    jet = {"rate_kg_s": 5, "at": [24, 10, 1.5], "ignition_s": 0, "duration_s": 600}
    results = refuge(
        jet, keys={"impairment": {"refuge_heat_s": 200}, "evacuation": {"breached_refuge_s": 100}}
    )
    assert "Refuge TR is lost to heat." in results.events["event"].tolist()
    assert steps(results)["refuge lost", "TR"] == pytest.approx(200, abs=4)
    assert results.people["death_s"][0] == pytest.approx(300, abs=4)
    results = refuge(CLOUD | {"ignition_s": 60}, keys={"impairment": {"refuge_blast_bar": 0.01}})
    assert "Refuge TR is lost to blast." in results.events.query("time_s == 60")["event"].tolist()


def test_an_intake_that_draws_no_air_is_refused():
    with pytest.raises(InputError, match="draws no air"):
        refuge(intakes=[[500, 500, 90]])
    with pytest.raises(InputError, match="needs refuge = true"):
        refuge(refuge=False, endurance_s=1800)


@pytest.fixture(scope="module")
def sampled():
    """Every leak ignites at once, half-way along the only way from BEHIND, and brings down a wall."""
    keys = accident_keys({"hole_mm": 1})
    keys["areas"] = [
        region((0, 0, 20, 6), tag="BEHIND", manning=2),
        {"tag": "deck", "min": [45, 0, 0], "max": [55, 6, 6]},
        region((180, 0, 190, 6), tag="SAFE", manning=1),
    ]
    keys["muster_stations"] = [region((197, 0, 200, 6), tag="TR", refuge=True), boat(193, "LB")]
    keys["sections"][0] |= {
        "frequencies_per_year": [0, 1e-3, 0],
        "at": [50, 3, 1],
        "ignition_curve": "certain",
    }
    keys["ignition_curves"] = [{"tag": "certain", "points": [[0.001, 1], [1000, 1]]}]
    keys["risk"] = {"ignition_timing": {"times_s": [0.9, 1], "cumulative_shares": [0, 1]}}
    keys["accidents"] = {"holes": "representative", "duration_s": 200, "dispersion": "module"}
    keys["targets"] = [
        {"tag": "wall", "kind": "wall", "min": [49, 2, -0.1], "max": [51, 4, 2], "endurance_s": 1}
    ]
    del keys["design_accidents"]
    triangles = np.concatenate([box((0, 0, -0.2), (200, 6, 0)), box((49.6, 2.6, 0), (49.7, 3.4, 1.5))])
    with study_of(triangles, **keys) as study:
        return study.simulate(releases=80, execution=Execution(workers=1))


def test_safety_functions_have_their_frequency_or_a_bound(sampled):
    table = sampled.safety_functions.set_index(["function", "tag", "cause"])
    behind = table.loc["escape", "BEHIND", "any"]
    assert behind["low"] < 1e-3 < behind["high"] < 1.25e-3
    assert behind["verdict"] == "not met"
    for never in (("escape", "SAFE", "any"), ("refuge", "TR", "any"), ("evacuation", "LB", "any")):
        assert table.loc[never, "frequency_per_year"] == 0
        assert table.loc[never, "high"] == pytest.approx(3 * 1e-3 / 40)
    assert table.loc[("escalation", "deck", "fire"), "frequency_per_year"] > 0
    totals = (
        sampled.safety_functions.query("cause != 'any'")
        .groupby(["function", "tag"])["frequency_per_year"]
        .sum()
    )
    assert totals.to_numpy() == pytest.approx(
        table.xs("any", level="cause")["frequency_per_year"][totals.index]
    )


def test_the_stages_sum_to_the_pll(sampled):
    assert sampled.deaths_by_stage["stage"].tolist() == [
        "immediate",
        "escape",
        "refuge",
        "evacuation",
        "rescue",
    ]
    assert sampled.deaths_by_stage["pll_per_year"].sum() == pytest.approx(sampled.summary["pll_per_year"])


def test_the_risk_in_the_sea_grows_with_the_wait_for_rescue():
    """Four fall with their deck, in a calm. They are picked up after 1200, 2200, 3200 and 4200 s."""
    jet = {"rate_kg_s": 1, "at": [2, 3, 1], "ignition_s": 0, "wind_m_s": 0}
    leg = {
        "tag": "leg",
        "kind": "support",
        "carries": "far",
        "min": [3, 2, 0],
        "max": [9, 4, 2],
        "endurance_s": 5,
    }
    keys = {
        "areas": [{"tag": "deck", "min": [0, 0, 0], "max": [40, 6, 6]}, region((90, 0, 100, 6), tag="far")],
        "muster_stations": [region((95, 0, 100, 6), tag="S", manning=4)],
        "evacuation": {
            "next_pickup_s": 1000,
            "survival_s": [1000, 5000],
            "drowning": [0, 0, 0, 0],
            "fall_fatality": 0.1,
        },
    }
    people = play(LONG, jet, targets=[leg], **keys).people
    # The chances are 0.145, 0.37, 0.595 and 0.82, and a design accident kills at a half.
    assert people["cause"].tolist() == ["", "", "collapse", "collapse"]
    assert (people["picked_up_s"] - people["left_s"])[:2].tolist() == pytest.approx([1200, 2200])


@pytest.mark.parametrize(
    ("until_s", "away_s", "suffice"), [(220, 220 + 65.4 / 1.3 + 180, True), (None, None, False)]
)
def test_a_drill_waits_for_a_blockage_to_end_and_counts_no_boat_beyond_a_lasting_one(
    until_s, away_s, suffice
):
    stations = [region((0, 0, 1, 6), tag="TR", refuge=True), boat(66, "A", seats=2), boat(80, "B", seats=2)]
    shut = region((30, 0, 32, 6), tag="shut", from_s=100, **({"until_s": until_s} if until_s else {}))
    keys = {"muster_stations": stations, "blockages": [shut], "muster": {"delay_s": 0}}
    summary = muster(LONG, people=[{"at": [14, 3, 0]}], **keys).summary
    assert summary["all_away_s"] == (away_s and pytest.approx(away_s, abs=1))
    assert summary["seats_suffice_with_one_station_lost"] is suffice


def test_nobody_makes_for_a_refuge_that_is_lost():
    stations = [
        region((30, 6, 36, 14), tag="TR", refuge=True, air_changes_per_hour=500),
        region((0, 0, 3, 3), tag="LB", role="secondary"),
    ]
    people = [{"at": [4, 16, 0], "delay_s": 150}]
    results = play(
        DECK,
        CLOUD,
        people=people,
        muster_stations=stations,
        detectors=[{"kind": "gas", "area": "deck", "at": [20, 10, 1.5]}],
    )
    assert steps(results)["refuge lost", "TR"] < results.people["start_s"][0]
    assert results.people["station"][0] == "LB"
    assert results.trajectories["x"].max() < 5
    assert any("leak still runs" in text for text in results.summary["warnings"])


def test_people_with_no_boat_in_reach_leave_a_refuge_that_has_burnt_through():
    wall = box((29.9, 0, 0), (30, 20, 8))
    stations = [
        region((30.1, 6, 36, 14), tag="TR", refuge=True),
        region((0, 0, 3, 3), tag="LB", role="secondary"),
    ]
    jet = {"rate_kg_s": 3, "at": [24, 10, 1.5], "ignition_s": 0, "duration_s": 400}
    keys = {"impairment": {"refuge_heat_s": 50}, "evacuation": {"breached_refuge_s": 100}}
    results = play(
        np.concatenate([DECK, wall]), jet, people=[{"at": [33, 10, 0]}], muster_stations=stations, **keys
    )
    assert steps(results)["refuge lost", "TR"] < 100
    assert results.people[["outcome", "cause"]].values.tolist() == [["trapped", ""]]


def test_an_area_that_never_has_a_way_out_does_not_meet_its_criterion():
    keys = accident_keys({"hole_mm": 1}, blockages=[region((20, 0, 22, 20), tag="shut")])
    keys["areas"] = [{"tag": "deck", "min": [0, 0, 0], "max": [20, 20, 6]}]
    keys["accidents"] = {"dispersion": "module", "duration_s": 60}
    with study_of(DECK, **keys) as study:
        table = study.simulate(releases=4, execution=Execution(workers=1)).safety_functions
    assert table.query("function == 'escape'")[["cause", "verdict"]].values.tolist() == [
        ["any", "not met"],
        ["no route", "not met"],
    ]
