import numpy as np
import pytest
from musterline.geometry.layout.structure import flight
from musterline.study import Execution, InputError, compare
from support import METHANE, MODULE, box, module_study, region, study_of, walled

HERE = Execution(workers=1)
PLAIN_SECTION = module_study()["sections"][0]


def simulate(triangles=MODULE, releases=1000, **keys):
    with study_of(triangles, **module_study(**keys)) as study:
        return study.simulate(releases=releases, execution=HERE)


def change(before, after):
    return compare(before, after).summary["simulated_pll_change_ci95"]


def certain_death(sampling="weighted"):
    """Half of the time one person is at the leak. A fifth of all leaks detonate, within a second."""
    return {
        "areas": [{"tag": "MOD", "min": [0, 0, 0], "max": [3, 3, 2.5], "manning": 0.5, "blast_strength": 10}],
        "sections": [{**PLAIN_SECTION, "ignition_curve": "flat", "frequencies_per_year": [1e-3, 4e-3]}],
        "inventories": [{"tag": "V1", "gas_kg": 1e6}],
        "ignition_curves": [{"tag": "flat", "points": [[1, 0.2], [10, 0.2]]}],
        "risk": {
            "hole_sizes_mm": [60, 100],
            "ignition_timing": {"times_s": [0.9, 1], "cumulative_shares": [0, 1]},
        },
        "accidents": {"holes": "representative", "sampling": sampling, "duration_s": 60, "step_s": 0.5},
    }


CELL = walled((0, 0, 3, 3), (3, 1, 6, 2), (5, 1, 6, 5), (5, 4, 80, 6))
CERTAIN_PLL = 5e-3 * 0.2 * 0.5


@pytest.mark.parametrize("sampling", ["weighted", "plain"])
@pytest.mark.slow
def test_intervals_cover_a_pll_known_in_closed_form(sampling):
    keys = certain_death(sampling)
    # Long steps keep the 6,000 accidents affordable. The gas is still followed to the moment of ignition.
    keys["accidents"]["step_s"] = 5
    with study_of(CELL, **module_study(**keys)) as study:
        runs = [study.simulate(releases=100, seed=seed, execution=HERE).summary for seed in range(60)]
    assert np.mean([run["pll_per_year"] for run in runs]) == pytest.approx(CERTAIN_PLL, rel=0.07)
    assert np.mean([run["pll_ci95"][0] <= CERTAIN_PLL <= run["pll_ci95"][1] for run in runs]) >= 0.88


@pytest.mark.slow
def test_a_target_error_is_reached():
    with study_of(CELL, **module_study(**certain_death())) as study:
        summary = study.simulate(target_error=0.05, execution=HERE).summary
    assert summary["pll_ci95"][1] <= 1.05 * summary["pll_per_year"]
    assert summary["pll_per_year"] == pytest.approx(CERTAIN_PLL, rel=0.06)


def test_whoever_is_far_from_the_fire_waits_and_lives():
    keys = certain_death()
    keys["areas"] = [{**keys["areas"][0], "manning": 0}, region((70, 4, 75, 6), tag="FAR", manning=10)]
    keys["muster_stations"] = [region((76, 4, 80, 6), tag="SEA", role="sea", fatality_probability=0.3)]
    # At 50 bar the flame would reach them.
    results = simulate(CELL, **keys, streams=[{**METHANE, "pressure_bara": 3}], releases=100)
    assert results.deaths_by_cause.set_index("cause").loc["sea", "pll_per_year"] == 0


@pytest.fixture(scope="module")
def base():
    return simulate()


def test_every_breakdown_sums_to_the_pll(base):
    pll = base.summary["pll_per_year"]
    assert pll > 0
    assert base.fn["frequency_per_year"].sum() == pytest.approx(pll)
    assert base.accidents["weight_per_year"] @ base.accidents["fatalities"] == pytest.approx(pll)
    for name in ("deaths_by_origin", "deaths_by_place", "deaths_by_cause", "irpa"):
        assert base.tables[name]["pll_per_year"].sum() == pytest.approx(pll)
    assert base.accidents["weight_per_year"].sum() == pytest.approx(5.7e-3, rel=0.03)


def test_halving_the_step_moves_the_pll_by_less_than_its_interval(base):
    finer = simulate(accidents={"step_s": 1})
    assert base.summary["pll_ci95"][0] < finer.summary["pll_per_year"] < base.summary["pll_ci95"][1]
    never_lit = base.accidents["ignition_s"].isna()
    released = [one.accidents["released_kg"][never_lit].to_numpy() for one in (base, finer)]
    assert np.median(np.abs(released[1] / released[0] - 1)) < 1e-4


def test_faster_shutdown_lowers_the_pll():
    small = [{"tag": "V1", "gas_kg": 20}]
    slow, fast = (simulate(inventories=small, accidents={"shutdown_s": time_s}) for time_s in (300, 2))
    assert change(slow, fast)[1] < 0


def test_a_fire_wall_lowers_the_pll():
    areas = [
        {"tag": "MOD", "min": [0, 0, 0], "max": [10, 10, 5]},
        region((11, 0, 20, 10), tag="NEXT", manning=5),
    ]
    wall = np.concatenate([MODULE, box((10.2, 0, 0), (10.4, 9, 8))])
    assert change(simulate(areas=areas), simulate(wall, areas=areas))[1] < 0


def test_taking_a_second_stair_away_raises_the_pll():
    decks = [box((-40, -2, -0.2), (80, 12, 0)), box((0, 0, 3.8), (40, 10, 4))]
    east, west = (np.concatenate(flight((x, 5, 0), (top, 5, 4), 1.2)) for x, top in ((46, 40), (-6, 0)))
    keys = {
        "areas": [
            {"tag": "MOD", "min": [32, 0, 4], "max": [40, 10, 9]},
            region((0, 0, 12, 10), 4, tag="END", manning=6),
        ],
        "muster_stations": [region((76, 4, 80, 6), tag="EAST"), region((-40, 4, -36, 6), tag="WEST")],
        "streams": [{**METHANE, "pressure_bara": 20}],
        "sections": [{**PLAIN_SECTION, "frequencies_per_year": [0, 0, 1e-3]}],
        "inventories": [{"tag": "V1", "gas_kg": 1e5}],
        "releases": 500,
    }
    both, one = (simulate(np.concatenate([*decks, *stairs]), **keys) for stairs in ((east, west), (east,)))
    assert change(both, one)[0] > 0
    assert one.accidents["trapped"].sum() > both.accidents["trapped"].sum()


def test_a_support_fails_after_its_endurance_and_the_bridge_falls():
    keys = certain_death()
    keys["areas"] = [{**keys["areas"][0], "manning": 0}, region((44, 4, 75, 6), tag="BRIDGE")]
    # The explosion sends the person off at once, but the bridge is more than 20 s of walking long.
    keys["people"] = [{"at": [45, 5, 0]}]
    keys["accidents"] |= {"sea_fatality_probability": 1}
    # At 50 bar the flame would reach the bridge.
    keys["streams"] = [{**METHANE, "pressure_bara": 3}]
    support = {
        "tag": "leg",
        "kind": "support",
        "carries": "BRIDGE",
        "min": [0, 0, 0],
        "max": [3, 3, 2],
        "endurance_s": 20,
    }
    with study_of(CELL, **module_study(**keys, targets=[support])) as study:
        results = study.simulate(releases=100, execution=HERE)
        events = study.accident(int(results.worst_accidents["accident"][0])).events.set_index("event")[
            "time_s"
        ]
    assert events["leg fails by fire."] - events["Ignition."] == pytest.approx(20, abs=0.2)
    assert events["Person 1 from BRIDGE dies in BRIDGE: collapse."] == events["leg fails by fire."]


def test_a_maintenance_crew_and_its_leaks_join_the_simulation():
    keys = certain_death()
    keys["areas"][0]["manning"] = 0
    work = {
        "tag": "job",
        "section": "P1",
        "leaks_per_year": 5e-3,
        "hole_shares": [1, 0],
        "crew": 2,
        "hours_per_year": 4380,
    }
    summary = simulate(CELL, **keys, maintenance=[work]).summary
    assert summary["pll_per_year"] == pytest.approx(1e-2 * 0.2 * 1, rel=0.08)
    assert summary["static_pll_per_year"] == pytest.approx(1e-2 * 0.2 * 1, rel=1e-6)


def test_more_ignition_sources_give_more_fires():
    def fires(density):
        area = {
            **module_study()["areas"][0],
            "continuous_sources_per_m2": density,
            "intermittent_sources_per_m2": 0,
        }
        return simulate(releases=300, areas=[area], accidents={"ignition": "sources"}).summary["simulated"][
            "ignitions_per_year"
        ]

    assert fires(0) == pytest.approx(5.7e-3 * 0.001, rel=0.1)
    assert fires(1e-2) > 10 * fires(0)


def test_crowd_steering_hardly_changes_a_small_crew(base):
    steered = simulate(accidents={"crowd_steering": True})
    assert steered.summary["pll_per_year"] == pytest.approx(base.summary["pll_per_year"], rel=0.03)


def test_an_accident_replays_alone(base):
    with study_of(MODULE, **module_study()) as study:
        for row in base.worst_accidents.head(5).itertuples():
            played = study.accident(row.accident)
            assert played.events["event"].str.contains("dies in").sum() == row.fatalities
            assert played.summary["ignition_s"] == pytest.approx(row.ignition_s, abs=1e-3)


def test_a_study_is_told_which_inputs_to_add():
    section = {key: value for key, value in PLAIN_SECTION.items() if key != "inventory"}
    with pytest.raises(InputError, match=r"Add \[\[inventories\]\].*P1"):
        simulate(sections=[section], inventories=[])
