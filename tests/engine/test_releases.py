"""What leaks, from where, through which hole, and when it ignites."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.core.seeds import Streams
from musterline.engine.accidents.people import personnel
from musterline.engine.accidents.sampling.cases import sampled_case
from musterline.engine.accidents.sources.source import Hole, Orders
from musterline.study import Execution, InputError
from musterline.verification.scenes import DECK, accident_keys, hollow, play, readings
from support import METHANE, MODULE, box, module_study, study_of

SECTION = module_study()["sections"][0]
PHASES = [{"phase": "gas"}, {"phase": "liquid"}, {"phase": "two-phase", "gas_mass_fraction": 0.2}]
SKID = np.concatenate([DECK, box((19, 9, 0), (21, 11, 1.5))])


def source_of(phase, inventory, **keys):
    keys = module_study(sections=[SECTION | phase], inventories=[{"tag": "V1", **inventory}], **keys)
    with study_of(MODULE, **keys) as study:
        return study._steps.accidents.simulator.plant.sources[0]


def discharge(source, hole_m, isolated_s, blowdown_s, until_s):
    orders = Orders(isolated_s - source.inventory.shutdown_s, blowdown_s)
    return source.discharge([Hole(source, hole_m, 0.0)], orders, until_s)


def cases(count, triangles=MODULE, **keys):
    with study_of(triangles, **module_study(**keys)) as study:
        steps = study._steps.accidents
        sampler = steps.sampler(1)
        return [sampled_case(steps.simulator, sampler, number) for number in range(1, count + 1)]


@pytest.fixture(scope="module", params=PHASES, ids=[phase["phase"] for phase in PHASES])
def source(request):
    return source_of(
        request.param, {"gas_kg": 500, "liquid_kg": 3000, "feed_kg_s": 1, "blowdown_orifice_mm": 20}
    )


@settings(max_examples=40)
@given(
    hole_m=st.floats(0.02, 0.3),
    isolated_s=st.sampled_from([0.0, 40.0, 900.0, math.inf]),
    blowdown_s=st.sampled_from([0.0, 60.0, math.inf]),
)
def test_mass_is_conserved_and_a_fed_leak_never_stops(source, hole_m, isolated_s, blowdown_s):
    flow = discharge(source, hole_m, isolated_s, blowdown_s, 3000.0)
    assert flow.times_s[-1] == pytest.approx(3000)
    assert flow.left_kg + flow.released_kg[0] + flow.flared_kg == pytest.approx(3500 + flow.fed_kg)
    assert flow.fed_kg[-1] == pytest.approx(min(isolated_s, 3000), rel=1e-6)
    assert flow.left_kg.min() >= 0 and np.diff([flow.gas_kg[0], flow.liquid_kg[0]]).min() >= 0
    assert (flow.flared_kg[-1] > 0) <= (blowdown_s < math.inf)


@pytest.mark.parametrize("head_m", [0, 5])
def test_a_fed_liquid_leak_passes_its_feed_for_good(head_m):
    source = source_of({"phase": "liquid", "liquid_head_m": head_m}, {"liquid_kg": 2000, "feed_kg_s": 70})
    flow = discharge(source, 0.3, math.inf, math.inf, 1200.0)
    assert flow.liquid_kg[0, -1] == pytest.approx(2000 + 70 * 1200, rel=0.002)


def test_gas_follows_the_liquid_out_of_its_hole():
    source = source_of({"phase": "liquid"}, {"gas_kg": 500, "liquid_kg": 1000, "feed_kg_s": 0})
    flow = discharge(source, 0.05, 0.0, math.inf, 1200.0)
    assert flow.gas_kg[0][flow.liquid_kg[0] < 999].max() == 0
    # What stays is at ambient pressure, in the gas's and the liquid's room.
    assert flow.gas_kg[0, -1] == pytest.approx(500 * (1 - 1.01325 / 50), rel=0.01)


def test_an_isolated_gas_decays_exponentially_while_choked():
    source = source_of({}, {"gas_kg": 500}, risk={"discharge_coefficient": 0.62})
    flow = discharge(source, 0.025, 0.0, math.inf, 400.0)
    assert flow.left_kg == pytest.approx(500 * np.exp(-2.6353 / 500 * flow.times_s), rel=0.002)


@pytest.mark.parametrize(
    ("risk", "gas", "liquid"),
    [
        ({}, 0.85, 0.62),
        ({"discharge_coefficient": 0.7}, 0.7, 0.7),
        ({"discharge_coefficient": 0.7, "gas_discharge_coefficient": 0.9}, 0.9, 0.7),
        ({"liquid_discharge_coefficient": 0.5}, 0.85, 0.5),
    ],
)
def test_gas_and_liquid_have_their_own_discharge_coefficients(risk, gas, liquid):
    held = {"gas_kg": 500, "liquid_kg": 500}
    choked = 2.6353 / 0.62 / (math.pi / 4 * 0.025**2)
    bernoulli = math.sqrt(2 * METHANE["liquid_density_kg_m3"] * (50e5 - 101325))
    assert source_of({}, held, risk=risk).flux_kg_m2_s[-1] == pytest.approx(gas * choked, rel=1e-3)
    assert source_of({"phase": "liquid"}, held, risk=risk).flux_kg_m2_s[-1] == pytest.approx(
        liquid * bernoulli
    )


def test_isolation_and_blowdown_follow_the_alarm_unless_they_fail():
    def release(fails):
        leak = {"hole_mm": 5, "at": [5, 10, 1], "fails": fails, "duration_s": 200}
        inventories = [{"tag": "vessel", "gas_kg": 2000, "blowdown_orifice_mm": 30}]
        table = play(DECK, leak, people=[{"at": [8, 14, 0]}], inventories=inventories).tables["release"]
        return table.set_index("time_s")

    working, unisolated, unflared = release([]), release(["shutdown"]), release(["blowdown"])
    # The person raises the alarm after 30 s. Isolation takes 30 s more, and blowdown 45 s.
    assert working["fed_kg"][59] < working["fed_kg"][60] == working["fed_kg"][200]
    assert working["flared_kg"][75] == 0 < working["flared_kg"][76]
    assert unisolated["pressure_bara"][200] == pytest.approx(50) and unflared["flared_kg"][200] == 0
    assert working["pressure_bara"][200] < unflared["pressure_bara"][200] < 50


def test_holes_follow_the_frequency_table_up_to_the_bore():
    """IOGP's row for a pipe of 300 mm, in leaks per million metre-years."""
    table = np.array([8.6, 4.2, 2.1, 0.52, 0.46])
    section = {key: value for key, value in SECTION.items() if key != "frequencies_per_year"}
    parts = [{"section": "P1", "equipment": "steel_pipe_per_m", "size_mm": 300, "count": 1e3}]
    drawn = cases(4000, sections=[section], parts=parts)
    holes_mm = np.array([one.case.release.hole_m * 1000 for one in drawn])
    weights = np.array([one.weight_per_year for one in drawn]) / len(drawn)
    assert np.histogram(holes_mm, [1, 3, 10, 50, 150, 301], weights=weights)[0] == pytest.approx(
        table / 1e3, rel=0.1
    )
    assert holes_mm.max() == 300


def test_a_given_band_has_more_small_holes_than_large():
    drawn = cases(
        1000, sections=[SECTION | {"frequencies_per_year": [1e-3, 0, 0]}], accidents={"sampling": "plain"}
    )
    assert np.mean([one.case.release.hole_m < 0.003 for one in drawn]) == pytest.approx(0.7, abs=0.03)


def test_the_draws_have_the_stated_distributions():
    wind = [{"from_deg": 270, "share": 3, "scale_m_s": 8}, {"from_deg": 0, "share": 1, "scale_m_s": 8}]
    settings = {"sampling": "plain", "shutdown_failure": 0.3, "gas_detection": {"reliability": 0.8}}
    drawn = [one.case for one in cases(2000, wind=wind, accidents=settings)]
    winds, ways = (
        np.array([getattr(case.release, name) for case in drawn]) for name in ("wind_m_s", "direction")
    )
    assert np.mean(winds[:, 0] > 1e-6) == pytest.approx(0.75, abs=0.03)
    assert np.mean(winds[:, 1] < -1e-6) == pytest.approx(0.25, abs=0.03)
    assert np.hypot(*winds.T).mean() == pytest.approx(8 * math.gamma(1.5), rel=0.02)
    assert ways.mean(axis=0) == pytest.approx(0, abs=0.04) and (ways**2).mean(axis=0) == pytest.approx(
        1 / 3, abs=0.03
    )
    assert np.mean(["shutdown" in case.response.failed for case in drawn]) == pytest.approx(0.3, abs=0.03)
    assert np.mean([case.response.working["gas"] for case in drawn]) == pytest.approx(0.8 * 0.99, abs=0.02)
    starts = np.concatenate([case.crew.positions for case in drawn])
    assert len(np.unique(starts, axis=0)) == len(starts) == 3 * len(drawn)
    assert np.concatenate([case.crew.delays_s for case in drawn]).mean() == pytest.approx(60, abs=0.5)


def test_a_new_kind_of_draw_or_one_more_detector_moves_no_other_draw(monkeypatch):
    keys = {"accidents": {"shutdown_failure": 0.5, "gas_detection": {"reliability": 0.5}}}
    before = cases(30, **keys)
    monkeypatch.setattr(personnel, "HARMS", ("fragments", *personnel.HARMS))
    after = cases(30, detectors=[{"kind": "flame", "area": "MOD", "at": [5, 5, 2]}] * 7, **keys)
    for first, second in zip((drawn.case for drawn in before), (drawn.case for drawn in after), strict=True):
        assert second.crew.draws.keys() - first.crew.draws.keys() == {"fragments"}
        assert all((draws == second.crew.draws[harm]).all() for harm, draws in first.crew.draws.items())
        assert (first.crew.positions == second.crew.positions).all()
        assert first.response.failed == second.response.failed
        assert (first.response.working["gas"] == second.response.working["gas"]).all()


@given(st.sets(st.tuples(st.integers(0, 3), st.integers(0, 3), st.text("ab\0", max_size=5)), max_size=30))
def test_no_two_streams_are_the_same(keys):
    assert len({Streams(seed, number).of(kind).random() for seed, number, kind in keys}) == len(keys)


def test_every_counted_ignition_has_something_to_burn():
    keys = module_study(inventories=[{"tag": "V1", "gas_kg": 2, "feed_kg_s": 0}])
    with study_of(MODULE, **keys) as study:
        steps = study._steps.accidents
        drawn = [sampled_case(steps.simulator, steps.sampler(1), number).case for number in range(1, 80)]
        played = [(case, steps.simulator.play(case)) for case in drawn if case.ignition_s < math.inf]
    assert all(accident.fields.blasts or accident.fields.heat.power_w.any() for _, accident in played)
    assert any(accident.case.ignition_s < case.ignition_s for case, accident in played)


def test_a_leak_inside_equipment_comes_to_its_surface():
    leak = {"rate_kg_s": 2, "at": [20, 10, 0.7], "wind_m_s": 0, "ignition_s": 0, "duration_s": 4}
    results = play(SKID, leak, {"p": (30, 10, 0.7)})
    assert readings(results, "heat_kw_m2")["p"].iloc[-1] == 250
    assert any("inside equipment" in text for text in results.summary["warnings"])


def test_a_leak_in_a_closed_room_stays_there():
    model = np.concatenate([DECK, hollow((5, 5, 0.05), (13, 13, 4))])
    results = play(model, {"rate_kg_s": 10, "at": [9, 9, 1], "duration_s": 100}, {"out": (15, 9, 1)})
    assert readings(results, "gas_volume_share")["out"].max() == 0
    assert results.summary["largest_flammable_m3"] <= 8 * 8 * 4 * 1.1
    assert results.tables["cloud"]["flammable_m3"].iloc[-1] == 0


def test_a_point_on_the_floor_belongs_to_the_air_above():
    on, above = (play(DECK, {"rate_kg_s": 1, "at": [10, 10, z]}, {"p": (14, 10, z)}) for z in (0, 0.05))
    assert on.probes.equals(above.probes) and on.probes["gas_volume_share"].max() > 0.01


def test_a_design_leak_far_from_any_floor_is_named():
    results = play(DECK, {"rate_kg_s": 1, "at": [200, 10, 1], "duration_s": 5})
    assert any("m from any floor" in text for text in results.summary["warnings"])


def test_a_section_leaks_from_the_surface_of_the_parts_that_it_names(tmp_path):
    layout = tmp_path / "layout.toml"
    layout.write_text(
        'format = 1\ndecks = [{ tag = "Deck", z = 0, min = [0, 0], max = [80, 10] }]\n'
        'equipment = [{ tag = "Pump A", kind = "box", at = [10, 5, 0], size = [2, 2, 1] }]'
    )
    keys = {"geometry": {"files": [str(layout)]}}
    drawn = [one.case.release for one in cases(200, sections=[SECTION | {"leaks_from": ["pump*"]}], **keys)]
    outside = np.abs(np.array([one.at for one in drawn]) - [10, 5, 0]) - 1
    assert outside.max(axis=1) == pytest.approx(0.05)
    assert np.mean(outside[:, 2] > 0) == pytest.approx(4 / 12, abs=0.1)
    assert all(
        (one.direction * (one.at - [10, 5, 0]))[own.argmax()] >= 0
        for one, own in zip(drawn, outside, strict=True)
    )
    with pytest.raises(InputError, match="no part of the model is named 'pmup'"):
        cases(1, sections=[SECTION | {"leaks_from": ["pmup"]}], **keys)


def test_a_fire_is_followed_until_it_is_out_and_a_cut_is_told():
    def warned(**settings):
        keys = accident_keys(
            {"rate_kg_s": 1, "at": [5, 10, 1]}, accidents={"shutdown_failure": 0, **settings}
        )
        keys["sections"][0]["frequencies_per_year"] = [0, 0, 1e-3]
        keys["inventories"][0]["gas_kg"] = 10_000
        with study_of(DECK, **keys) as study:
            warnings = study.simulate(releases=40, execution=Execution(workers=1)).summary["warnings"]
        return any("still burn when they are cut off" in text for text in warnings)

    assert warned(duration_s=1200) and not warned()


def test_a_given_largest_hole_limits_every_band():
    drawn = cases(200, accidents={"largest_hole_mm": 20})
    assert max(one.case.release.hole_m for one in drawn) == 0.02
