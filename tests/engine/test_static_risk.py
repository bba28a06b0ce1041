import math

import numpy as np
import pytest
from musterline.study import InputError, load_study
from support import METHANE, write_toml

MATRIX = "start_s,end_s,MOD,TR\n0,120,3,0\n120,150,1,2\n150,165,0,3\n"
GAS = {"tag": "G", "area": "MOD", "stream": "S1", "phase": "gas", "frequencies_per_year": [5e-3]}
LIQUID = {**GAS, "tag": "L", "phase": "liquid", "liquid_head_m": 2}
# C(120) and C(150) lie between 0.63 at 100 s and 0.94 at 1000 s, straight in log t.
PERSONS = 3 * (0.63 + 0.31 * math.log10(1.2)) + 0.31 * math.log10(150 / 120)


@pytest.fixture
def risk(tmp_path):
    def run(*sections, matrix=MATRIX, risk=None, area=None, samples=0, **keys):
        study = {
            "areas": [
                {"tag": "MOD", "min": [0, 0, 0], "max": [30, 20, 6], "max_pool_area_m2": 200, **(area or {})}
            ],
            "muster_stations": [{"tag": "TR"}],
            "streams": [METHANE],
            "sections": sections,
            "risk": {"hole_sizes_mm": [25], **(risk or {})},
        }
        (tmp_path / "manning.csv").write_text(matrix)
        loaded = load_study(write_toml(tmp_path / "study.toml", study | keys))
        return loaded.risk(manning=tmp_path / "manning.csv", samples=samples)

    return run


def pll(results):
    return results.summary["pll_per_year"]


def own_curve(*points):
    return {"ignition_curves": [{"tag": "own", "points": points}]}


def test_a_gas_section_agrees_with_a_calculation_written_out(risk):
    density = 50e5 * 0.016043 / (8.314462 * 288)
    rate = 0.62 * math.pi / 4 * 0.025**2 * math.sqrt(density * 50e5 * 1.31 * (2 / 2.31) ** (2.31 / 0.31))
    ignition = 0.001 * math.sqrt(rate)
    share_killed = (0.29 * 379 * rate**1.34 + 0.71 * 2 * rate**1.53) / 3600
    results = risk({**GAS, "ignition_curve": "own"}, **own_curve([1, 0.001], [100, 0.01]))
    assert pll(results) == pytest.approx(5e-3 * ignition * share_killed * PERSONS, rel=1e-6)
    assert results.risk["pll_per_year"].sum() == pytest.approx(pll(results), rel=1e-12)
    assert results.risk_by_area["lshir_per_year"][0] == pytest.approx(pll(results) * 0.4 / 3)
    assert math.isnan(results.risk_by_area["lshir_per_year"][1])


def test_a_liquid_section_agrees_with_a_calculation_written_out(risk):
    rate = 0.62 * math.pi / 4 * 0.025**2 * math.sqrt(2 * 800 * (50e5 - 101_325 + 800 * 9.80665 * 2))
    share_killed = 0.18 * 1.0 + 0.27 * 200 / 600 + 0.55 * 2 * rate**1.53 / 3600
    results = risk({**LIQUID, "ignition_curve": "own"}, **own_curve([1, 0.001], [100, 0.01]))
    assert pll(results) == pytest.approx(5e-3 * 0.001 * math.sqrt(rate) * share_killed * PERSONS, rel=1e-6)


def test_subsonic_gas_follows_the_thesis(risk):
    ratio, k = 1.01325 / 1.5, 1.31
    psi = math.sqrt(
        2 / (k - 1) * ((k + 1) / 2) ** ((k + 1) / (k - 1)) * ratio ** (2 / k) * (1 - ratio ** ((k - 1) / k))
    )
    rates = [
        risk(GAS, streams=[{**METHANE, "pressure_bara": bara}]).risk["rate_kg_s"][0] for bara in (1.5, 50)
    ]
    assert rates[0] / rates[1] == pytest.approx(psi * 1.5 / 50)


def test_each_row_is_the_product_of_its_columns(risk):
    table = risk(GAS, LIQUID).risk
    factors = [
        "frequency_per_year",
        "ignition_probability",
        "period_share",
        "event_share",
        "fatality_factor",
        "mean_persons",
    ]
    assert table[factors].prod(axis=1).to_numpy() == pytest.approx(
        table["pll_per_year"].to_numpy(), abs=1e-20
    )


def test_pll_is_linear_in_manning_and_frequency(risk):
    base = pll(risk(GAS))
    assert pll(risk({**GAS, "frequencies_per_year": [15e-3]})) == pytest.approx(3 * base)
    assert pll(
        risk(GAS, matrix="start_s,end_s,MOD,TR\n0,120,6,0\n120,150,2,4\n150,165,0,6\n")
    ) == pytest.approx(2 * base)


def test_the_last_row_holds_for_all_later_time(risk):
    assert pll(risk(GAS, matrix="start_s,end_s,MOD\n0,15,1\n")) == pytest.approx(pll(risk(GAS)) / PERSONS)


def test_a_timing_table_and_immediate_ignition(risk):
    per_person = pll(risk(GAS)) / PERSONS
    timing = {"ignition_timing": {"times_s": [120, 150], "cumulative_shares": [0.5, 0.7]}}
    assert pll(risk(GAS, risk=timing)) == pytest.approx(per_person * (3 * 0.5 + 0.2))
    later = (PERSONS - 3 * 0.22) / 0.78
    assert pll(risk(GAS, risk={"immediate_ignition": {"share": 0.3}})) == pytest.approx(
        per_person * (0.9 + 0.7 * later)
    )


def test_a_blend_is_the_weighted_mean_of_its_curves(risk):
    curves = [{"tag": "mix", "blend": {"20": 3, "17": 1}}]
    one, other, mixed = (
        pll(risk({**GAS, "ignition_curve": name}, ignition_curves=curves)) for name in ("20", "17", "mix")
    )
    assert mixed == pytest.approx(0.75 * one + 0.25 * other)


@pytest.mark.parametrize("rule", ["independent", "interpolated"])
def test_two_phases_tend_to_each_alone(risk, rule):
    for fraction, alone in ((1, GAS), (0, LIQUID)):
        mixed = {**alone, "phase": "two-phase", "gas_mass_fraction": fraction, "two_phase_rule": rule}
        assert pll(risk(mixed)) == pytest.approx(pll(risk(alone)))


def test_a_parts_count_is_regrouped_and_capped_at_the_bore(risk, tmp_path):
    (tmp_path / "own.csv").write_text(
        "equipment,size_mm,f_1_3mm,f_3_10mm,f_10_50mm,f_over_50mm\nvalve,20,8e-4,4e-4,2e-4,1e-4\n"
    )
    table = risk(
        {key: value for key, value in GAS.items() if key != "frequencies_per_year"},
        parts=[{"section": "G", "equipment": "valve", "size_mm": 20, "count": 10}],
        risk={"hole_sizes_mm": [7, 36, 110], "leak_frequency_table": "own.csv"},
    ).risk
    assert table.groupby("hole_mm")["frequency_per_year"].first().to_dict() == pytest.approx(
        {7: 12e-3, 20: 3e-3}
    )


def test_individual_risk_follows_time_in_the_area(risk):
    role = {"tag": "operator", "day": 6, "night": 6, "work": {"MOD": 1, "TR": 1}, "rest_area": "TR"}
    results = risk(GAS, roles=[role], criteria={"individual_risk_per_year": 1e-9})
    # On board 40% of the year, on shift half of that, and in the module half of the shift.
    assert results.risk_by_role["irpa_per_year"][0] == pytest.approx(0.4 * 0.25 * pll(results) / 3)
    assert results.summary["far"] == pytest.approx(1e8 * pll(results) / (3 * 8760))
    assert not results.criteria["met"][0]


def test_maintenance_adds_its_leaks_and_hot_work(risk):
    work = {"tag": "job", "section": "G", "leaks_per_year": 5e-3, "hole_shares": [1]}
    assert pll(risk(GAS, maintenance=[work])) == pytest.approx(2 * pll(risk(GAS)))
    hot = risk(
        GAS, maintenance=[{**work, "hot_work_hours_per_year": 500}], area={"hot_work_hours_per_year": 100}
    )
    assert pll(hot) == pytest.approx(2 * pll(risk(GAS, area={"hot_work_hours_per_year": 600})))
    assert pll(hot) > 2.5 * pll(risk(GAS))


def test_distributions_of_no_width_give_the_deterministic_pll(risk):
    keys = {
        "hole_sizes_mm": [{"distribution": "pert", "min": 25, "mode": 25, "max": 25}],
        "discharge_coefficient": {"distribution": "normal", "mean": 0.62, "sd": 0},
    }
    assert risk(GAS, risk=keys, samples=50).samples["pll_per_year"].to_numpy() == pytest.approx(
        pll(risk(GAS)), rel=1e-12
    )


def test_the_mean_and_exceedance_of_a_linear_input(risk):
    base = pll(risk(GAS))
    section = {**GAS, "frequencies_per_year": [{"distribution": "uniform", "min": 0, "max": 2e-2}]}
    summary = risk(section, samples=4000, criteria={"pll_per_year": 3 * base}).summary
    assert summary["pll_per_year"] == pytest.approx(2 * base, rel=1e-3)
    assert summary["sampled"]["chance_of_exceeding"]["pll_per_year"] == pytest.approx(0.25, abs=0.005)


def test_no_sample_is_unphysical(risk):
    stream = {**METHANE, "pressure_bara": {"distribution": "normal", "mean": 1.5, "sd": 2}}
    shares = {
        event: {"distribution": "triangular", "min": 0, "mode": 0.5, "max": 1} for event in ("jet", "flash")
    }
    results = risk(GAS, streams=[stream], risk={"gas_shares": shares}, samples=2000)
    assert results.samples["streams.S1.pressure_bara"].min() >= 1.01325
    assert results.samples.filter(like="gas_shares").sum(axis=1).to_numpy() == pytest.approx(1)
    assert np.isfinite(results.samples["pll_per_year"]).all()
    assert any("not physical" in text for text in results.summary["warnings"])


def test_muster_runs_join_the_samples(risk):
    matrix = "run,start_s,end_s,MOD\n1,0,15,1\n2,0,15,3\n"
    samples = risk(GAS, matrix=matrix, samples=200).samples["pll_per_year"]
    assert samples.max() == pytest.approx(3 * samples.min())


def test_an_ideal_gas_at_high_pressure_is_warned_of(risk):
    assert "compressibility" in risk(GAS, streams=[{**METHANE, "pressure_bara": 150}]).summary["warnings"][0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"risk": {"rotation": {"distribution": "pert", "min": 0.1, "mode": 0.9, "max": 0.5}}},
            "nearest valid mode is 0.5",
        ),
        (
            {"risk": {"rotation": {"distribution": "triangle", "min": 0.1, "max": 0.5}}},
            "Did you mean 'triangular'",
        ),
        (
            {"parts": [{"section": "G", "equipment": "flanged_joint", "size_mm": 50, "count": -1}]},
            "at least 0",
        ),
        (
            {
                "parts": [{"section": "G", "equipment": "flange", "size_mm": 50, "count": 1}],
                "risk": {"hole_bands_from_mm": [1]},
            },
            "Did you mean 'flanged_joint'",
        ),
        (
            {"sections": [{**GAS, "ignition_curve": "Ofshore Process Liquid"}]},
            "Did you mean 'Offshore Process Liquid'",
        ),
    ],
)
def test_errors_offer_the_nearest_valid_choice(risk, keys, message):
    with pytest.raises(InputError, match=message):
        risk(GAS, **keys)


def test_a_flash_fire_may_burn_back_to_a_jet(risk):
    """The jet is the larger here, so every fire then counts as one."""
    thesis, back = risk(GAS), risk(GAS, risk={"flash_burns_back": True})
    all_jets = pll(risk(GAS, risk={"gas_shares": {"jet": 1, "flash": 0}}))
    assert pll(thesis) < pll(back) == pytest.approx(all_jets)
    assert thesis.summary["static_pll_with_burn_back_per_year"] == pll(back)
    assert back.summary["static_pll_without_burn_back_per_year"] == pll(thesis)


def test_only_the_liquid_of_a_two_phase_leak_feeds_its_pool(risk):
    mixed = {**LIQUID, "phase": "two-phase", "gas_mass_fraction": 0.25}
    row = risk(mixed, area={"max_pool_area_m2": 1e4}).risk.query("event == 'pool'").iloc[0]
    assert row["pool_area_m2"] == pytest.approx(0.75 * row["rate_kg_s"] / 0.05)
