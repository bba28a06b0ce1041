"""A user's subclass of Person, in a muster. Everyone walks at 1.3 m/s."""

import math

import pytest
from musterline.agents import WAIT, Person, Way
from musterline.study import InputError, compare
from pandas.testing import assert_frame_equal
from support import RING, RING_STATION, region, study_of, walled

CORRIDOR = walled((0, 0, 30, 2))
EAST, WEST = region((27, 0, 30, 2), tag="EAST"), region((0, 0, 1, 2), tag="WEST")
SOUTH, NORTH = region((6, 0, 14, 2), tag="SOUTH"), region((6, 10, 14, 12), tag="NORTH")


def in_corridor(person_class, **keys):
    """One person, who is 13 m from EAST and 13 m from WEST's far end, and has a delay of 10 s."""
    keys = {"people": [{"at": [14, 1, 0]}], "muster_stations": [EAST], "muster": {"delay_s": 10}, **keys}
    with study_of(CORRIDOR, **keys) as study:
        return study.muster(person_class=person_class)


def in_ring(person_class, **keys):
    """One person, whose quickest way is by SOUTH."""
    keys = {"people": [{"at": [1, 1, 0]}], "areas": [SOUTH, NORTH], "muster_stations": [RING_STATION], **keys}
    with study_of(walled(*RING), **keys) as study:
        return study.muster(person_class=person_class)


def answering(decision, answer):
    return type("Odd", (Person,), {decision: lambda self: answer})


def visited(results):
    return {area for area in ("SOUTH", "NORTH") if results.manning[area].max() > 0}


def warned(results, text):
    return any(text in warning for warning in results.summary["warnings"])


def test_a_class_that_gives_the_usual_answers_changes_no_table(reference):
    class Echo(Person):
        def when_to_go(self):
            self.rng.random()
            return super().when_to_go()

        def which_way(self):
            assert min(self.walking_times_s.values()) < math.inf
            return Way()

    usual, echoed = reference.muster(), reference.muster(person_class=Echo)
    for name, table in usual.tables.items():
        assert_frame_equal(echoed.tables[name], table, check_exact=True)


@pytest.mark.parametrize("start_s", [0, 4.25, 100])
def test_a_person_sets_off_at_the_time_that_they_choose(start_s):
    person = in_corridor(answering("when_to_go", start_s)).people.iloc[0]
    assert (person.start_s, person.muster_s) == pytest.approx((start_s, start_s + 10), abs=0.01)


def test_a_time_before_the_leak_means_now():
    assert in_corridor(answering("when_to_go", -5)).people["start_s"].tolist() == [0]


def test_who_waits_is_asked_each_second_and_cannot_leave_in_the_past():
    asked_s = []

    class Waiting(Person):
        def when_to_go(self):
            asked_s.append(self.model.now_s)
            return WAIT if self.model.now_s < 20 else super().when_to_go()

    assert in_corridor(Waiting).people.start_s[0] == 20
    assert asked_s == list(range(21))


@pytest.mark.parametrize("answer", [math.inf, WAIT])
def test_who_never_goes_stays_in_the_matrix_and_is_named(answer):
    results = in_corridor(answering("when_to_go", answer), muster={"time_limit_s": 60})
    assert (results.summary["persons_stuck"], results.manning["unassigned"].iloc[-1]) == (1, 1)
    assert warned(results, "Never set off in the time, by their own decision")


def test_a_comparison_shows_those_who_stay():
    compared = compare(in_corridor(Person), in_corridor(answering("when_to_go", math.inf)))
    assert compared.figures.set_index("figure")["change"]["persons_stuck"] == 1
    assert warned(compared, "0 persons do not muster before, and 1 after")


def test_danger_makes_a_person_decide_again():
    class Stubborn(Person):
        def when_to_go(self):
            return self.model.now_s + 1 if self.in_danger else math.inf

    fire = region((12, 0, 15, 2), tag="FIRE", from_s=40)
    assert in_corridor(Stubborn, blockages=[fire]).people.start_s[0] == pytest.approx(41)


def test_a_person_goes_to_the_station_that_they_choose():
    class Farthest(Person):
        def which_station(self):
            assert self.walking_times_s == pytest.approx({"EAST": 7 / 1.3, "WEST": 19 / 1.3}, abs=0.01)
            return max(self.walking_times_s, key=self.walking_times_s.get)

    person = in_corridor(Farthest, people=[{"at": [20, 1, 0]}], muster_stations=[EAST, WEST]).people.iloc[0]
    assert (person.station, person.muster_s) == ("WEST", pytest.approx(10 + 19 / 1.3, abs=0.01))


def test_who_starts_at_a_station_can_choose_another():
    results = in_corridor(
        answering("which_station", "WEST"), people=[{"at": [28, 1, 0]}], muster_stations=[EAST, WEST]
    )
    assert results.people.station[0] == "WEST"


@pytest.mark.parametrize(
    "keys",
    [
        {"muster_stations": [EAST, WEST | {"capacity": 0}]},
        {"muster_stations": [EAST, WEST], "blockages": [region((4, 0, 5, 2), tag="B")]},
    ],
)
def test_a_chosen_station_that_cannot_be_used_is_given_up_with_a_warning(keys):
    results = in_corridor(answering("which_station", "WEST"), **keys)
    assert results.people.station[0] == "EAST"
    assert warned(results, "Could not use their assigned station")


@pytest.mark.parametrize(
    ("way", "areas"),
    [(None, {"SOUTH"}), (Way(avoid=["SOUTH"]), {"NORTH"}), (Way(via=["SOUTH", "NORTH"]), {"SOUTH", "NORTH"})],
)
def test_a_person_takes_the_way_that_they_choose(way, areas):
    results = in_ring(answering("which_way", way))
    assert (visited(results), results.people.station[0]) == (areas, "MUSTER")


def test_an_avoided_area_is_crossed_if_there_is_no_way_round():
    results = in_ring(answering("which_way", Way(avoid=["SOUTH"])), blockages=[NORTH | {"tag": "B"}])
    assert (visited(results), results.people.station[0]) == ({"SOUTH"}, "MUSTER")


def test_an_area_that_cannot_be_reached_is_left_out_with_a_warning():
    blockage = region((5, 10, 15, 12), tag="B")
    results = in_ring(answering("which_way", Way(via=["NORTH"])), blockages=[blockage])
    assert results.people.station[0] == "MUSTER"
    assert warned(results, "no route to an area that they chose (NORTH)")


def test_a_new_closure_makes_a_person_choose_again():
    asked_s = []

    class Noting(Person):
        def which_station(self):
            asked_s.append(self.model.now_s)

    in_ring(Noting, muster={"delay_s": 0}, blockages=[NORTH | {"tag": "B", "from_s": 5}])
    assert asked_s == [0, 5]


@pytest.mark.parametrize(
    ("decision", "answer", "mend"),
    [
        *(("when_to_go", answer, "Return a time") for answer in (None, math.nan, True, "5", [5])),
        ("which_station", 0, "Return the tag"),
        ("which_station", "MUSTR", "Did you mean 'MUSTER'"),
        ("which_way", ["NORTH"], r"Return Way\("),
        ("which_way", Way(via="NORTH"), "as lists"),
        ("which_way", Way(avoid=[1]), "as lists"),
        ("which_way", Way(via={"NORTH"}), "its order counts"),
        ("which_way", Way(avoid=["NORHT"]), "Did you mean 'NORTH'"),
    ],
)
def test_a_senseless_answer_is_refused(decision, answer, mend):
    with pytest.raises(InputError, match=rf"Odd\.{decision} gave .* for person 1\. .*{mend}"):
        in_ring(answering(decision, answer))


class Unborn(Person):
    def __init__(self, model):
        pass


class Twin(Person):
    def __init__(self, model):
        super().__init__(model)
        Person(model)


class Deserter(Person):
    def when_to_go(self):
        self.remove()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("Person", "subclass of it"),
        (dict, "subclass of it"),
        (Unborn, r"Call super\(\)"),
        (Twin, "one Person for each"),
        (Deserter, "cannot be removed"),
    ],
)
def test_a_class_that_cannot_work_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        in_ring(given)


@pytest.mark.parametrize(
    ("method", "warning"),
    [
        ("step", "Odd.step is never called"),
        ("when_to_goo", "Did you mean when_to_go?"),
        ("when_to_leave", "Did you mean when_to_go?"),
        ("choose_station", "Did you mean which_station?"),
    ],
)
def test_a_method_that_will_never_be_asked_gets_a_warning(method, warning):
    assert warned(in_ring(answering(method, 5)), warning)


def test_the_class_rules_in_scenarios_and_in_the_ranking_of_passages():
    with study_of(
        walled(*RING), people=[{"at": [1, 1, 0]}], muster_stations=[RING_STATION], scenarios=[{"tag": "S"}]
    ) as study:
        results = study.routes(person_class=answering("when_to_go", 500))
    assert results.scenarios["S"].people.start_s[0] == 500
    assert results.criticality.muster_time_s.min() > 500
