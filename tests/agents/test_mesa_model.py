"""The muster as a Mesa model."""

import gc
import math
import re
import weakref

import mesa
import pytest
from musterline.agents import MusterModel, Person, Way
from musterline.study import InputError
from support import RING, RING_STATION, ROOT, region, study_of, walled

GUIDES = ROOT / "docs" / "guides"


class Dawdler(Person):
    def when_to_go(self):
        return 10 * (self.rng.random() + self.random.random() + self.model.rng.random())


@pytest.fixture(scope="module")
def study():
    area = region((0, 2, 20, 12), tag="A", manning=30, placement="random")
    blockage = region((18, 4, 20, 5), tag="B", from_s=12, until_s=25, known="seen")
    with study_of(walled(*RING), areas=[area], muster_stations=[RING_STATION], blockages=[blockage]) as study:
        yield study


def muster_times_s(model):
    model.run_model()
    return [person.muster_s for person in model.agents]


def test_the_model_is_a_mesa_model_of_the_people_in_the_table(study):
    model = study.muster_model(person_class=Dawdler, seed=1)
    people = study.muster(person_class=Dawdler, seed=1).people
    assert isinstance(model, MusterModel) and isinstance(model, mesa.Model)
    assert {(type(person), person.model, person.state) for person in model.agents} == {
        (Dawdler, model, "working")
    }
    assert model.agents.get("unique_id") == people.person.tolist()
    assert model.agents.get("origin") == people.origin.tolist()
    assert muster_times_s(model) == pytest.approx(people.muster_s.tolist(), abs=1e-6)
    assert (model.running, model.persons_mustered) == (False, 30)


@pytest.mark.parametrize("person_class", [Person, Dawdler])
@pytest.mark.parametrize("step_s", [0.1, 0.7, 45])
def test_even_steps_are_even_and_change_no_result(study, person_class, step_s):
    model = study.muster_model(person_class=person_class, step_s=step_s)
    assert muster_times_s(model) == muster_times_s(study.muster_model(person_class=person_class))
    times_s = model.datacollector.get_model_vars_dataframe().now_s
    assert times_s.tolist() == pytest.approx([step * step_s for step in range(model.steps + 1)])


def test_a_paused_model_is_not_disturbed_by_other_musters(monkeypatch):
    class GoingBack(Person):
        def which_way(self):
            return Way(via=["WEST"])

    # Each muster now reuses the memory of the routes round closures, as it does in a large study.
    monkeypatch.setattr("musterline.agents.site._KEPT_FIELDS", 0)
    with study_of(
        walled(*RING),
        areas=[region((0, 4, 2, 6), tag="WEST")],
        people=[{"at": [8, 11, 0]}],
        muster_stations=[RING_STATION],
        blockages=[region((8, 0, 9, 2), tag="B", until_s=100)],
    ) as study:
        expected_s = study.muster().people.muster_s.tolist()
        paused = study.muster_model(step_s=1)
        paused.step()
        study.muster(person_class=GoingBack)
    assert muster_times_s(paused) == pytest.approx(expected_s, abs=1e-6)


@pytest.mark.parametrize("step_s", [0, -1, 0.25, math.inf, math.nan, "1", True])
def test_a_step_that_the_clock_cannot_take_is_refused(study, step_s):
    with pytest.raises(InputError, match=r"whole multiple of 0\.1 s"):
        study.muster_model(step_s=step_s)


def test_a_part_of_a_run_is_refused(study):
    with pytest.raises(InputError, match="must be a whole number"):
        study.muster_model(run=1.5)


def test_the_seed_and_the_run_decide_each_persons_random_numbers(study):
    def draws(**keys):
        return [person.rng.random() for person in study.muster_model(**keys).agents]

    assert draws(seed=1) == draws(seed=1)
    assert len({*draws(seed=1), *draws(seed=2), *draws(seed=1, run=2)}) == 90


def test_a_data_collector_follows_a_walker():
    keys = {"people": [{"at": [1, 1, 0]}], "muster": {"delay_s": 2}}
    with study_of(walled((0, 0, 30, 2)), muster_stations=[region((7, 0, 9, 2), tag="M")], **keys) as study:
        model = study.muster_model(step_s=2)
    model.datacollector = mesa.DataCollector(agent_reporters={"x": lambda person: person.position[0]})
    model.run_model()
    assert model.datacollector.get_agent_vars_dataframe().x.tolist()[:5] == pytest.approx(
        [1, 1, 3.6, 6.2, 7], abs=0.01
    )


@pytest.mark.parametrize("processes", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_batch_run_gives_the_last_step_of_each_run(study, processes):
    rows = mesa.batch_run(
        study.muster_model, {"run": [1, 2], "step_s": 1}, number_processes=processes, display_progress=False
    )
    times_s = study.muster(runs=2).runs.muster_time_s
    assert {row["run"]: row["now_s"] for row in rows} == pytest.approx(dict(enumerate(times_s, 1)), abs=2)
    assert [row["persons_mustered"] for row in rows] == [30, 30]


def test_a_finished_model_is_freed(study):
    model = study.muster_model()
    model.run_model()
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (GUIDES / page).read_text("utf-8"), re.DOTALL)


def test_the_guide_runs_and_gives_the_figures_that_it_quotes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in blocks("manning-matrix.md", "toml"):
        (tmp_path / text.split()[1]).write_text(text, "utf-8")
    code, names = blocks("own-behaviour.md", "python"), {"__name__": "__main__"}
    exec("\n".join(code), names)
    assert len(code[0].splitlines()) <= 30

    starts_s = names["paired"].people.query("origin == 'Process'").start_s.to_numpy()
    waits_s = starts_s[1::2] - starts_s[::2]
    assert len(waits_s) == 3 and waits_s.min() >= 0 and waits_s.max() <= 1.1
    assert 30 < starts_s.min() < starts_s.max() <= 91.1
    usual_s, paired_s = (names[name].summary["muster_time_s"] for name in ("usual", "paired"))
    assert f"from {usual_s:.0f} s to {paired_s:.0f} s" in (GUIDES / "own-behaviour.md").read_text("utf-8")
    assert names["progress"].mustered.iloc[-1] == 8
    assert set(names["states"].state) == {"working", "escaping", "mustered"}
    means_s = names["rows"].groupby("behaviour").now_s.mean()
    assert means_s["Workmate"] > means_s["Person"] + 20
