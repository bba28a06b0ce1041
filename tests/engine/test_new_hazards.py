"""A hazard or a leak source that is written in this one file reaches every part of an accident."""

import io
import math
from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np
import pytest
from musterline.engine.accidents.effects.hazards import HAZARDS
from musterline.engine.accidents.effects.kinds import Blast, FireStart, FlashFire, HeatSource
from musterline.engine.accidents.sources.source import Discharge, LeakSource
from musterline.engine.accidents.targets import Failure
from musterline.study import Execution
from musterline.verification.scenes import accident_keys, hollow, readings
from pandas.testing import assert_frame_equal
from support import MODULE, box, module_study, region, study_of

DECK = box((0, 0, -0.2), (140, 20, 0))
CENTRE, POWER_W, LIT_S, OUT_S = np.array([70.0, 10.0, 1.2]), 30e6, 20.0, 220.0
# The leak only gives the moment of ignition. It is too small and too far away to matter.
LEAK = {"rate_kg_s": 0.01, "at": [135, 19, 1], "ignition_s": LIT_S, "duration_s": 400}
EAST = region((138, 0, 140, 6), tag="EAST")


class GlowingBall(HeatSource):
    """It radiates evenly in all directions for a while, and nothing shields it."""

    def __init__(self, from_s):
        self.changes_s = np.array([from_s, from_s + OUT_S - LIT_S])
        self.power_w = np.array([POWER_W, 0.0])

    def fluxes_w_m2(self, positions, times_s, least_w_m2):
        squared_m2 = np.maximum(((positions - CENTRE) ** 2).sum(axis=1), 1.0)
        return np.where(times_s < self.changes_s[1], POWER_W / (4 * math.pi * squared_m2), 0.0)

    def cones(self, time_s):
        glows = time_s < self.changes_s[1]
        return np.array([[*CENTRE, *(CENTRE + np.array([0, 0, 2])), 1.0, 1.0]] if glows else []).reshape(
            -1, 8
        )

    def fires(self):
        return [FireStart(self.changes_s[0], "glowing ball", 2.0, is_round=True)]


def glowing_ball(trigger):
    if trigger.failure is None:
        yield GlowingBall(trigger.time_s)


def bang(time_s, at):
    """10 bar within 5 m, and nothing beyond."""
    origins = np.array([at], float)
    return Blast(time_s, 1e6, origins, lambda places: 1e6 * (np.linalg.norm(places - origins, axis=1) < 5))


def listing(hazard):
    """As if it stood in HAZARDS."""
    return patch("musterline.study.convert.simulator.HAZARDS", (*HAZARDS, hazard) if hazard else HAZARDS)


def play(hazard, probes=None, penned_at=(), **keys):
    """Whoever starts at an x in `penned_at` is fenced in, and can move less than half a metre."""
    pens = [hollow((x - 0.7, 9.3, 0), (x + 0.7, 10.7, 2.5)) for x in penned_at]
    keys = {"muster_stations": [EAST], "areas": [region((0, 0, 140, 20), tag="deck")], **keys}
    steel = np.concatenate([DECK, *pens])
    with listing(hazard), study_of(steel, **accident_keys(LEAK, probes, **keys)) as study:
        return study.design_accident("it")


def times_s(results, kind):
    return results.events.query("kind == @kind")["time_s"].tolist()


def test_it_kills():
    """At 4 m the flux is above the lethal 35 kW/m2. At 12 m it is 16.6, and half die at 2000 dose units."""
    people = [{"at": [66, 10, 0]}, {"at": [58, 10, 0]}, {"at": [130, 3, 0]}]
    assert play(None, penned_at=[58], people=people).summary["fatalities"] == 0
    fates = play(glowing_ball, penned_at=[58], people=people).people
    assert fates["cause"].tolist() == ["flame", "heat dose", ""]
    soonest_s, latest_s = 2000 / (POWER_W / (4 * math.pi * np.array([11.5, 12.5]) ** 2) / 1000) ** (4 / 3)
    assert fates["death_s"][0] == LIT_S and soonest_s < fates["death_s"][1] - LIT_S < latest_s


def test_it_closes_floor():
    """The ball lies across the only way, so the walker must wait until it is out."""
    people = [{"at": [5, 10, 0]}]
    free, barred = play(None, people=people), play(glowing_ball, people=people)
    assert not times_s(free, "trapped") and times_s(barred, "trapped")
    assert barred.summary["fatalities"] == 0
    before_it_is_out = barred.trajectories.query("time_s < @OUT_S")
    assert (
        before_it_is_out["x"].max() < CENTRE[0] - 19 < free.trajectories.query("time_s < @OUT_S")["x"].max()
    )
    assert OUT_S + 60 < barred.people["muster_s"][0] < math.inf


def test_it_heats_a_refuge():
    """The nearest wall is 4 m away, and so in more than 37.5 kW/m2 from the start."""
    keys = {
        "muster_stations": [EAST, region((74, 8, 78, 12), tag="TR", refuge=True)],
        "impairment": {"refuge_heat_s": 100},
    }
    assert not times_s(play(None, **keys), "refuge lost")
    results = play(glowing_ball, **keys)
    assert times_s(results, "refuge lost") == pytest.approx([LIT_S + 100], abs=2)
    assert "Refuge TR is lost to heat." in results.events["event"].tolist()


def test_it_shows_on_a_probe_in_the_log_and_in_the_pictures():
    results = play(glowing_ball, {"p": (60, 10, 1.2)})
    heat = readings(results, "heat_kw_m2")["p"]
    assert heat[LIT_S : OUT_S - 1].tolist() == pytest.approx(
        [POWER_W / (400 * math.pi) / 1000] * 200, rel=1e-4
    )
    assert heat[LIT_S - 1] == 0 and heat[OUT_S] < 0.01
    assert "A glowing ball that grows to 2.0 m across starts." in results.events["event"].tolist()
    pictures = np.load(io.BytesIO(results._attachments["effects.npz"]))
    is_drawn = np.isclose(pictures["flames"][..., :3], CENTRE).all(axis=2).any(axis=1)
    assert (is_drawn == ((pictures["times_s"] >= LIT_S) & (pictures["times_s"] < OUT_S))).all()
    assert (pictures["heat_kw_m2"][is_drawn].max(axis=1) > 35).all()


def test_it_fails_a_target_which_sets_off_a_blast_which_fails_another():
    def chain(trigger):
        yield from glowing_ball(trigger)
        if trigger.failure and trigger.failure.target.tag == "near":
            yield bang(trigger.time_s + 5, [10, 10, 1])

    equipment = {"kind": "equipment", "section": "leak", "endurance_s": 30}
    targets = [
        equipment | {"tag": "near", "min": [72, 9, 0], "max": [74, 11, 2]},
        equipment | {"tag": "far", "min": [11, 9, 0], "max": [13, 11, 2], "blast_bar": 1},
    ]
    events = play(chain, targets=targets).events.query("kind == 'target fails'")
    assert events[["time_s", "event"]].to_numpy().tolist() == [
        [LIT_S + 30, "near fails by fire."],
        [LIT_S + 35, "far fails by blast."],
    ]


def test_any_number_of_blasts_come_at_any_time():
    def two_bangs(trigger):
        yield bang(trigger.time_s + 100.0, [50, 10, 1])
        yield bang(trigger.time_s + 7.5, [10, 10, 1])

    people = [{"at": [x, 10, 0]} for x in (10, 30, 50)]
    results = play(two_bangs, {"first": (11, 10, 1), "second": (51, 10, 1)}, [10, 30, 50], people=people)
    assert results.people["cause"].tolist() == ["blast", "", "blast"]
    assert results.people["death_s"].dropna().tolist() == times_s(results, "blast") == [27.5, 120.0]
    pressures = readings(results, "overpressure_bar")
    assert pressures.idxmax().tolist() == [28, 120] and pressures.max().tolist() == [10, 10]


def test_a_hazard_that_harms_nothing_changes_no_death():
    """The section empties before many of its ignitions, which then come sooner."""

    def puff(trigger):
        yield bang(trigger.time_s, [1000, 1000, 1000])

    def sampled(hazard):
        keys = module_study(inventories=[{"tag": "V1", "gas_kg": 2, "feed_kg_s": 0}])
        with listing(hazard), study_of(MODULE, **keys) as study:
            accidents = study.simulate(releases=80, execution=Execution(workers=1)).accidents
        return accidents[["ignition_s", "alarm_s", "fatalities"]]

    without = sampled(None)
    assert without["fatalities"].any()
    assert_frame_equal(sampled(puff), without)


@pytest.mark.parametrize(("foretold_s", "fails_s", "by"), [(10, 10, "blast"), (50, 30, "fire")])
def test_a_failure_that_a_hazard_gives_sets_off_hazards_unless_the_fire_is_first(foretold_s, fails_s, by):
    def fragment(trigger):
        yield from glowing_ball(trigger)
        if trigger.failure:
            yield bang(trigger.time_s + 1, [10, 10, 1])
        else:
            yield Failure(trigger.plant.targets[0], trigger.time_s + foretold_s, "blast")

    vessel = {"tag": "V", "kind": "equipment", "section": "leak", "endurance_s": 30}
    results = play(fragment, targets=[vessel | {"min": [72, 9, 0], "max": [74, 11, 2]}])
    failures = results.events.query("kind == 'target fails'")
    assert failures[["time_s", "event"]].to_numpy().tolist() == [[LIT_S + fails_s, f"V fails by {by}."]]
    assert times_s(results, "blast") == [LIT_S + fails_s + 1]


def test_what_comes_after_the_end_is_left_out_with_a_warning():
    def late(trigger):
        yield bang(1000.0, [10, 10, 1])
        yield GlowingBall(1000.0)

    results = play(late, penned_at=[10], people=[{"at": [10, 10, 0]}])
    assert results.summary["fatalities"] == 0 and results.summary["peak_bar"] < 1
    assert 1000 not in results.events["time_s"].tolist()
    assert any("would come after the accident ends" in text for text in results.summary["warnings"])


def test_an_effect_before_its_trigger_is_refused():
    with pytest.raises(ValueError, match="begins before its trigger"):
        play(lambda trigger: [bang(trigger.time_s - 1, [10, 10, 1])])


def test_the_log_tells_of_a_flash_fire_and_of_a_blast_that_kills_all():
    def flash_and_bang(trigger):
        yield FlashFire(trigger.time_s + 5, lambda points: points.positions[:, 0] < 20)
        yield bang(trigger.time_s + 9, [30, 10, 1])

    results = play(flash_and_bang, penned_at=[10, 30], people=[{"at": [x, 10, 0]} for x in (10, 30)])
    assert results.people["cause"].tolist() == ["flash fire", "blast"]
    assert LIT_S + 5 in times_s(results, "cloud burns")
    assert results.events["event"].str.endswith("gets 10 bar, which kills 100% of people.").any()


@dataclass(frozen=True, eq=False)
class EndlessWell(LeakSource):
    """It flows at 3 kg/s through any hole, and no valve stops it."""

    def first_rate_kg_s(self, hole_m):
        return 3.0

    def ignition_probability(self, rate_kg_s):
        return 0.25

    def held_at(self, rate_kg_s):
        return self, 0.03

    def discharge(self, holes, orders, until_s):
        times_s, none = np.array([0.0, until_s]), np.zeros(2)
        gas_kg = np.array([3.0 * times_s])
        pressure_pa = np.full(2, 50e5)
        return Discharge(
            "well", math.inf, None, times_s, pressure_pa, none, gas_kg[0], none, gas_kg, 0 * gas_kg
        )


def test_a_new_kind_of_source_is_sampled_burnt_and_tabled():
    keys = accident_keys(LEAK, muster_stations=[EAST], accidents={"duration_s": 60})
    keys["areas"][0]["manning"] = 2
    with study_of(DECK, **keys) as study:
        steps = study._steps.accidents
        (section,) = steps.simulator.plant.sources
        well = EndlessWell("well", section.fluid, section.area, None, section.holes, 0.1, 1.0)
        steps.simulator = replace(steps.simulator, plant=replace(steps.simulator.plant, sources=[well]))
        results = study.simulate(releases=40, execution=Execution(workers=1))
        lit = results.accidents.dropna(subset="ignition_s")
        replay = study.accident(int(lit["accident"].iloc[0]))
    assert set(results.accidents["section"]) == {"well"} and set(results.accidents["rate_kg_s"]) == {3}
    assert set(results.accidents["ignition_probability"]) == {0.25}
    assert times_s(replay, "fire starts") and not times_s(replay, "isolation")
    assert replay.release["gas_leaked_kg"].tolist() == pytest.approx((3 * replay.release["time_s"]).tolist())
