"""A user's class in other processes, in saved batches and in the record."""

import importlib
import os
import subprocess
import sys
import threading

import pytest
from musterline.agents import Person
from musterline.study import Execution, InputError, StudyWarning, compare, load_study, read_results
from musterline.study.execution.user_code import PersonClass
from pandas.testing import assert_frame_equal
from support import MODULE, module_study, write_study

SOURCE = """
from functools import cached_property
from musterline.agents import Person

LATE_S = 500
SLOW = {"MOD", "PUMPS", "STORE", "CRANE"}

def late_s(person):
    return LATE_S + person.extra_s

class Late(Person):
    @cached_property
    def extra_s(self):
        return self.rng.uniform(0, 100)

    def when_to_go(self):
        return late_s(self) if self.origin in SLOW else super().when_to_go()
"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), MODULE, **module_study())


@pytest.fixture(scope="module")
def study(path):
    return load_study(path)


def late_by(late_s):
    class Late(Person):
        def when_to_go(self):
            return late_s + self.rng.uniform(0, 100)

    return Late


def as_in_a_notebook(source):
    names = {"__name__": "__main__"}
    exec(source, names)
    return names["Late"]


def runs(study, person_class, **execution):
    return study.muster(runs=4, person_class=person_class, execution=Execution(**execution)).runs


@pytest.mark.slow
@pytest.mark.parametrize("home", ["function", "notebook", "module that is gone"])
def test_workers_give_the_same_musters(study, home, tmp_path, monkeypatch):
    person_class = late_by(500) if home == "function" else as_in_a_notebook(SOURCE)
    if home == "module that is gone":
        (tmp_path / "habits.py").write_text(SOURCE)
        with monkeypatch.context() as patch:
            patch.syspath_prepend(tmp_path)
            person_class = importlib.import_module("habits").Late
    alone = runs(study, person_class, workers=1)
    assert alone.muster_time_s.min() > 500 and alone.muster_time_s.is_unique
    assert_frame_equal(runs(study, person_class, workers=2), alone, check_exact=True)


@pytest.mark.slow
def test_a_cluster_gives_the_same_musters(study):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1",
        dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
    ) as cluster:  # fmt: skip
        found = runs(study, as_in_a_notebook(SOURCE), scheduler=cluster.scheduler_address)
    assert_frame_equal(found, runs(study, late_by(500), workers=1), check_exact=True)


def test_a_class_that_cannot_travel_is_refused_with_the_mend(study):
    class Locked(Person):
        lock = threading.Lock()

    with pytest.raises(InputError, match=r"Locked cannot be sent to other processes.*workers=1"):
        runs(study, Locked, workers=2)


def test_only_the_same_class_resumes_saved_runs(study, tmp_path, recwarn):
    def resumed(person_class):
        recwarn.clear()
        table = runs(study, person_class, workers=1, save_in=tmp_path, resume=True)
        return not any("Nothing was saved" in str(warning.message) for warning in recwarn), table

    runs(study, late_by(500), workers=1, save_in=tmp_path)
    assert resumed(late_by(500))[0]
    found_saved, table = resumed(late_by(900))
    assert not found_saved and table.muster_time_s.min() > 900
    found_saved, table = resumed(Person)
    assert not found_saved and table.muster_time_s.max() < 500


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 500", "= 501"),
        ("LATE_S +", "LATE_S -"),
        ("0, 100", "0, 99"),
        ('"CRANE"', '"DECK"'),
        (" in ", " not in "),
    ],
)
def test_any_change_to_the_code_changes_its_digest(old, new):
    before, after = (PersonClass(as_in_a_notebook(text)) for text in (SOURCE, SOURCE.replace(old, new)))
    assert before.digest != after.digest


@pytest.mark.slow
def test_a_script_has_the_same_digest_in_every_session_and_runs_on_workers(path, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"""{SOURCE}
from musterline.study import Execution, load_study
results = load_study({str(path)!r}).muster(runs=4, person_class=Late, execution=Execution(workers=2))
assert results.runs.muster_time_s.min() > 500
print(results.summary["person_class"], results.summary["person_class_digest"])
""")
    printed = subprocess.check_output([sys.executable, script], env={**os.environ, "PYTHONHASHSEED": "5"})
    assert printed.decode().split() == ["__main__.Late", PersonClass(as_in_a_notebook(SOURCE)).digest]


def test_the_results_record_the_class_and_compare_shows_it(study, tmp_path):
    usual = study.muster()
    with pytest.warns(StudyWarning, match="study file alone does not give these results"):
        study.muster(person_class=as_in_a_notebook(SOURCE)).write(tmp_path / "late")
    late = read_results(tmp_path / "late")
    assert late.summary["person_class"] == "__main__.Late" and "person_class" not in usual.summary
    assert (
        compare(usual, late).input_changes.set_index("input").after["option.person_class"] == "__main__.Late"
    )


def test_a_given_matrix_does_not_ignore_the_class(study):
    with pytest.raises(InputError, match="Keep one of them"):
        study.risk(manning="matrix.csv", person_class=late_by(500))
