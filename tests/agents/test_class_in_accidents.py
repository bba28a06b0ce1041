"""A user's subclass of Person, in design accidents, sampled accidents and measures."""

import math

import pytest
from musterline.agents import Person
from musterline.study import Execution, StudyWarning, load_study
from musterline.study.api import replay_accident
from pandas.testing import assert_frame_equal
from support import MODULE, module_study, region, write_study, write_toml

HERE = Execution(workers=1)
RELEASES = 40
JET = {
    "tag": "jet",
    "section": "P1",
    "rate_kg_s": 0.5,
    "at": [3, 5, 1],
    "direction": [1, 0, 0],
    "ignition_s": 200,
    "duration_s": 400,
}


class Echo(Person):
    def when_to_go(self):
        return super().when_to_go()


class Staying(Person):
    def when_to_go(self):
        return math.inf


class Late(Person):
    def when_to_go(self):
        return 500 + self.rng.uniform(0, 100)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three persons work in the module, and two far from it. Half of all leaks ignite, after 100 s."""
    folder, keys = tmp_path_factory.mktemp("study"), module_study()
    keys["areas"].append(region((66, 4, 70, 6), tag="FAR", manning=2))
    keys["sections"][0]["ignition_curve"] = "flat"
    keys["muster_stations"].append(region((72, 4, 74, 6), tag="SPARE", role="secondary"))
    keys |= {
        "ignition_curves": [{"tag": "flat", "points": [[1, 0.5], [10, 0.5]]}],
        "risk": {"ignition_timing": {"times_s": [100, 110], "cumulative_shares": [0, 1]}},
        "accidents": {"dispersion": "module", "releases": RELEASES},
        "design_accidents": [
            JET,
            JET | {"tag": "at them", "rate_kg_s": 5, "at": [8, 5, 1], "direction": [-1, 0, 0]},
        ],
        "measures": [{"tag": "M", "study": "smaller.toml", "cost": 1}],
    }
    path = write_study(folder, MODULE, **keys)
    write_toml(
        folder / "smaller.toml", {"extends": path.name, "inventories": [{"tag": "V1", "gas_kg": 499.99}]}
    )
    return load_study(path)


@pytest.fixture(scope="module")
def late(study):
    return study.simulate(person_class=Late, execution=HERE)


def worst(results):
    return int(results.accidents.fatalities.idxmax()) + 1


def test_the_usual_answers_change_no_design_accident(study):
    usual, echoed = study.design_accident("jet"), study.design_accident("jet", person_class=Echo)
    for name, table in usual.tables.items():
        assert_frame_equal(echoed.tables[name], table, check_exact=True)


def test_who_stays_by_a_jet_fire_dies(study):
    assert study.design_accident("at them").summary["fatalities"] == 0
    results = study.design_accident("at them", person_class=Staying)
    people = results.people.set_index("origin")
    assert people.start_s.isna().all()
    assert "dead" in set(people.outcome["MOD"]) and set(people.outcome["FAR"]) == {"stuck"}
    assert results.events.time_s.max() < math.inf
    assert results.summary["person_class"].endswith(".Staying")


def test_who_stays_longer_than_usual_still_notices_danger(study):
    """FAR would usually be empty long before the fire. It is too far for the fire to close its floor."""

    class UntilDanger(Person):
        def when_to_go(self):
            return self.model.now_s if self.in_danger else math.inf

    usual = study.design_accident("jet").people.set_index("origin")
    people = study.design_accident("jet", person_class=UntilDanger).people.set_index("origin")
    assert usual.start_s["FAR"].max() < JET["ignition_s"]
    assert people.start_s["FAR"].tolist() == pytest.approx([JET["ignition_s"]] * 2, abs=5)


def test_no_ready_made_track_replaces_a_decision(study):
    origins = {}

    class ToSpare(Person):
        def which_station(self):
            origins[self.unique_id] = self.origin
            return "SPARE"

    people = study.accident(1, person_class=ToSpare).people
    assert set(study.accident(1).people.station) == {"MUSTER"}
    assert set(people.station) == {"SPARE"}
    assert origins == dict(zip(people.person, people.origin, strict=True))


def test_leaving_after_the_ignition_costs_lives(study, late):
    assert late.summary["pll_per_year"] > 2 * study.simulate(execution=HERE).summary["pll_per_year"]


def test_each_accident_has_its_own_random_numbers(study):
    first, again, other = (study.accident(number, person_class=Late).people.start_s for number in (1, 1, 2))
    assert first.equals(again) and not set(first.dropna()) & set(other.dropna())


def test_a_replay_with_the_class_is_the_accident_of_the_table(study, late):
    replayed = study.accident(worst(late), person_class=Late)
    assert replayed.summary["fatalities"] == late.accidents.fatalities.max() > 0
    assert replayed.summary["person_class"] == late.summary["person_class"]


def test_a_replay_without_the_class_warns(study, tmp_path):
    study.simulate(releases=2, seed=5, person_class=Late, execution=HERE).write(tmp_path / "late")
    with pytest.warns(StudyWarning, match=r"Late says\. This replay is without it"):
        replay_accident(tmp_path / "late", 1)
    with pytest.warns(StudyWarning, match=r"were simulated with .*Late"):
        study.accident(1, seed=5)
    assert "were simulated" not in str(study.accident(1, seed=5, person_class=Late).summary["warnings"])


def test_the_class_rules_in_every_part_of_a_full_run(study, late):
    results = study.run(person_class=Late, execution=HERE)
    assert_frame_equal(results.accidents, late.accidents)
    for part in (results, results.design_accidents["jet"], *results.worst_replays.values()):
        assert not (part.people.start_s < 500).any()
        assert part.summary["person_class"] == late.summary["person_class"]
    # The measure changes next to nothing. Without the class it would seem to save most lives.
    assert abs(results.measures.pll_saved_per_year[0]) < 0.1 * late.summary["pll_per_year"]


@pytest.mark.slow
def test_workers_give_the_same_accidents(study):
    class Local(Late):
        def which_station(self):
            return self.random.choice(["MUSTER", "SPARE"])

    alone, shared = (
        study.simulate(releases=200, person_class=Local, execution=Execution(workers=workers))
        for workers in (1, 2)
    )
    assert_frame_equal(shared.accidents, alone.accidents, check_exact=True)
