"""Other risks, and verdicts that say what they cover."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.study import Execution, InputError, load_study
from musterline.verification.scenes import DECK, accident_keys
from musterline.viewer.tables import criteria_caveat
from support import METHANE, study_of, write_toml

ROLES = [
    {"tag": "Operator", "day": 2, "night": 2, "work": {"MOD": 1}, "rest_area": "TR"},
    {"tag": "Cook", "day": 6, "night": 0, "work": {"TR": 1}, "rest_area": "TR"},
]


@pytest.fixture(scope="module")
def risk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("criteria")
    (folder / "manning.csv").write_text("start_s,end_s,MOD,TR\n0,120,2,8\n120,150,0,10\n")
    section = {"tag": "G", "area": "MOD", "stream": "S1", "phase": "gas", "frequencies_per_year": [5e-3]}

    def run(*others, roles=ROLES):
        study = {
            "areas": [{"tag": "MOD", "min": [0, 0, 0], "max": [30, 20, 6]}],
            "muster_stations": [{"tag": "TR"}],
            "streams": [METHANE],
            "sections": [section],
            "risk": {"hole_sizes_mm": [25], "rotation": 0.5},
            "criteria": {"pll_per_year": 1, "far": 100},
            "roles": roles,
            "other_risks": others,
        }
        return load_study(write_toml(folder / "study.toml", study)).risk(manning=folder / "manning.csv")

    return run


def test_a_verdict_on_leaks_alone_says_so_and_keeps_the_released_columns(risk):
    results = risk()
    assert list(results.criteria)[:5] == ["measure", "of", "value", "criterion", "met"]
    assert results.criteria["met"].tolist() == [True] * 4
    assert set(results.criteria["model"] + ", " + results.criteria["covers"]) == {
        "static, process leaks only"
    }
    assert "all causes" in criteria_caveat(results)


def test_other_risks_add_up_as_by_hand(risk):
    results = risk(
        {"tag": "helicopter", "irpa_per_year": 1e-4},
        {"tag": "ship", "pll_per_year": 4e-3},
        {"tag": "work", "far": 20, "roles": ["operator"]},
    )
    # 20 persons share ten beds, so the ship gives each 2e-4. A FAR of 20 for 4380 hours is 8.76e-4.
    pll = 20 * 1e-4 + 4e-3 + 8 * 8.76e-4
    table = results.criteria
    assert table["other_risks"].tolist() == pytest.approx([pll, 1e8 * pll / 87_600, 11.76e-4, 3e-4])
    assert table["value"][0] == pytest.approx(pll + results.summary["pll_per_year"])
    assert table["verdict"].tolist() == ["met", "met", "not met", "met"]
    assert table["covers"][3] == "process leaks + helicopter + ship"
    totals = results.risk_by_source.query("source == 'total'")
    assert totals["irpa_per_year"].tolist() == pytest.approx(table["value"][2:].tolist())
    assert not criteria_caveat(results)


@settings(max_examples=5)
@given(st.floats(1e-6, 1e-2), st.sampled_from([ROLES, []]))
def test_the_three_figures_of_one_risk_give_the_same_verdicts(risk, irpa, roles):
    forms = {"irpa_per_year": irpa, "pll_per_year": 20 * irpa, "far": 1e8 * irpa / 4380}
    for key, value in forms.items():
        added = risk({"tag": "other", key: value}, roles=roles).criteria["other_risks"]
        assert added[:3].tolist() == pytest.approx([forms["pll_per_year"], forms["far"], irpa])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly one"),
        ({"far": 1, "pll_per_year": 1}, "exactly one"),
        ({"far": 1, "roles": ["Pilot"]}, "no role 'Pilot'"),
        ({"far": 1, "tag": "Total"}, "another tag"),
    ],
)
def test_a_faulty_other_risk_is_refused(risk, keys, message):
    with pytest.raises(InputError, match=message):
        risk({"tag": "other", **keys})


def test_no_sampled_death_does_not_show_that_a_small_limit_is_met():
    keys = accident_keys({"hole_mm": 1})
    del keys["design_accidents"]
    keys["areas"][0]["manning"] = 1
    keys["sections"][0]["frequencies_per_year"] = [1e-3, 0, 0]
    keys["accidents"] = {"holes": "representative", "duration_s": 60, "dispersion": "module"}
    keys["risk"] = {"hole_sizes_mm": [0.1, 0.2, 0.3]}
    keys |= {"criteria": {"pll_per_year": 1.1e-8}, "other_risks": [{"tag": "ship", "pll_per_year": 1e-8}]}
    with study_of(DECK, **keys) as study:
        table = study.simulate(releases=40, execution=Execution(workers=1)).criteria
    static, simulated = table[table["measure"] == "pll_per_year"].itertuples()
    assert (static.model, static.verdict, math.isnan(static.high)) == ("static", "met", True)
    assert (simulated.model, simulated.verdict, simulated.met) == ("simulated", "not shown", False)
    assert simulated.value == pytest.approx(1e-8)
