"""Flames and pools in the real geometry, read through probes."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.assets import reference_table
from musterline.engine.accidents.effects.flame_shapes import shape_numbers
from musterline.engine.accidents.effects.jet_fire import Fuel, jet_fire, open_flame
from musterline.engine.accidents.effects.spill import spill
from musterline.geometry.sight import Sight, free_shares
from musterline.verification.measured_cases import blowdown_checks, jet_fire_checks, pool_fire_checks
from musterline.verification.scenes import DECK, METHANE, play, readings
from support import box, known_fault, placed

OIL = {"tag": "fuel", "pressure_bara": 1.5, "liquid_density_kg_m3": 800, "heat_of_combustion_mj_kg": 43}
IN_JET, IN_POOL = 250, 150
JET = {"rate_kg_s": 5, "at": [5, 10, 1.5], "wind_m_s": 0, "ignition_s": 0, "duration_s": 4}
GAS = Fuel(288.0, 0.016, 1.31, 50e6, 0.11, 0.5)


def heat(triangles, leak, spots, stream=METHANE, **keys):
    results = play(triangles, leak, {str(k): at for k, at in enumerate(spots)}, stream, **keys)
    return readings(results, "heat_kw_m2").iloc[-1].to_numpy()


def pool(area_m2, **more):
    """The leak that has filled a pool 10 mm deep by ignition, and then just feeds its fire."""
    leak = {"rate_kg_s": 0.05 * area_m2, "at": [20, 10, 0.3], "direction": [0, 0, -1], "wind_m_s": 0}
    return leak | {"ignition_s": 160, "duration_s": 170, **more}


def pool_heat(triangles, leak, spots, stream=OIL, **keys):
    return heat(triangles, leak, spots, stream, accidents={"liquid_flash_share": 0}, **keys)


def bund(x0, y0, x1, y1, height_m):
    sides = [
        (x0, y0, x1, y0 + 0.05),
        (x0, y1 - 0.05, x1, y1),
        (x0, y0, x0 + 0.05, y1),
        (x1 - 0.05, y0, x1, y1),
    ]
    return np.concatenate([box((a, b, 0), (c, d, height_m)) for a, b, c, d in sides])


@pytest.mark.parametrize("checks", [jet_fire_checks, blowdown_checks])
def test_measured_jet_fires_and_blowdowns_are_met(checks):
    assert [check for check in checks() if not check.passed] == []


@pytest.fixture(scope="module")
def measured_pools():
    return {check.case.split(",")[0]: check for check in pool_fire_checks()}


@pytest.mark.parametrize(
    "campaign",
    [
        "Montoir",
        "Phoenix",
        pytest.param(
            "Certec",
            marks=known_fault("The diesel flame is too hot: it does not narrow, and no smoke hides its top."),
        ),
    ],
)
def test_measured_pool_fires_are_met(measured_pools, campaign):
    assert measured_pools[campaign].passed


@pytest.mark.parametrize("rate_kg_s", [0.1, 1.0, 10.0])
def test_a_jet_is_near_hyrams_in_length_and_heat(rate_kg_s):
    rows = [
        row
        for row in reference_table("hyram_flame")
        if (row["orientation"], float(row["p_bara"]), float(row["mdot_kg_s"]))
        == ("horizontal", 50, rate_kg_s)
        and float(row["side_m"]) >= float(row["Lvis_m"]) / 2
    ]
    flame = open_flame(GAS, rate_kg_s, 0.0, 49.3, (1.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    assert flame.length_m + flame.tip_radius_m == pytest.approx(float(rows[0]["Lvis_m"]), rel=0.2)
    spots = [(5 + float(row["x_m"]), 10 + float(row["side_m"]), 8 + float(row["y_up_m"])) for row in rows]
    ratios = heat(DECK, JET | {"rate_kg_s": rate_kg_s, "at": [5, 10, 8]}, spots) / [
        float(row["flux_kW_m2"]) for row in rows
    ]
    assert ratios.min() > 1 / 1.7 and ratios.max() < 1.7


def test_in_a_calm_the_wind_direction_changes_no_flame():
    spots = [(25, 10, 1.5), (15, 16, 1.2), (38, 10, 1.2)]
    first, *others = (heat(DECK, JET | {"wind_from_deg": deg}, spots) for deg in (270, 0, 90))
    assert first[0] == IN_JET
    assert others == [pytest.approx(first, rel=1e-6)] * 2


def test_a_cross_wind_shortens_an_upright_jet_and_bends_it_downwind():
    upright, spots = (
        JET | {"direction": [0, 0, 1], "at": [20, 10, 2]},
        [(30, 10, 14), (10, 10, 14), (20, 10, 26)],
    )
    calm, windy = heat(DECK, upright, spots), heat(DECK, upright | {"wind_m_s": 12}, spots)
    assert calm[0] == pytest.approx(calm[1]) and calm[2] == IN_JET
    assert windy[0] > 1.5 * windy[1] and windy[2] < 50


def test_a_wall_stops_a_jet_and_spreads_it_but_a_pipe_does_not():
    spots = [(14, 10, 1.5), (11.5, 16, 1.5), (24, 10, 1.5)]
    walled = heat(np.concatenate([DECK, box((12, -25, 0), (12.2, 45, 30))]), JET, spots)
    piped = heat(np.concatenate([DECK, box((12, 0, 1.3), (12.4, 20, 1.7))]), JET, spots)
    assert (walled[0], walled[2]) == (0, 0) and walled[1] > 100
    assert piped[2] == IN_JET and piped[1] < 50


@settings(max_examples=25)
@given(
    direction=st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda way: math.hypot(*way) > 0.1),
    rate_kg_s=st.floats(0.01, 100),
    angle_deg=st.floats(0, 360),
)
def test_steel_moves_a_flame_but_takes_none_of_its_power_and_is_never_crossed(
    direction, rate_kg_s, angle_deg
):
    model = [DECK, box((0, 0, 4), (40, 20, 4.2)), box((9, 2, 0), (9.2, 20, 4)), box((2, 12, 0), (6, 14, 2))]
    steel = Sight(placed(np.concatenate(model), (0, 0, 0), angle_deg)).steel()
    at, one = tuple(placed(np.array([5.0, 10, 1]), (0, 0, 0), angle_deg)), np.ones(1)
    aim = tuple(np.divide(direction, math.hypot(*direction))), (0.0, 0.0, 0.0)
    shape_of = shape_numbers(one, 0.0, one, steel.gone_s)
    tongues = jet_fire(steel, one, shape_of, GAS, rate_kg_s * one, 0 * one, 50 * one, at, *aim).tongues
    assert tongues["power_w"].sum() == pytest.approx(
        open_flame(GAS, rate_kg_s, 0.0, 50.0, *aim).power_w, rel=1e-4
    )
    starts, offsets = (np.column_stack([tongues[kind + axis] for axis in "xyz"]) for kind in ("", "d"))
    assert (free_shares(steel, 0.0, starts, offsets) == 1).all()


def test_beside_a_pool_the_heat_is_that_of_the_integrated_cylinder():
    """Mudan's 34 kW/m2 on Thomas's cylinder, summed over its surface for the best vertical or tilted
    gauge."""
    radius, height, power = 8.92, 19.3, 34.1
    turn, z = np.meshgrid(np.linspace(-np.pi, np.pi, 720), np.linspace(0, height, 400))
    normal = np.stack([np.cos(turn), np.sin(turn), 0 * z], axis=-1)
    distances = [radius + 0.5, radius + 5, 3 * radius, 6 * radius]
    exact = []
    for x in distances:
        way = radius * normal + z[..., None] * [0, 0, 1] - [x, 0, 1.2]
        apart = np.linalg.norm(way, axis=-1, keepdims=True)
        seen = np.maximum(0, -(way * normal).sum(axis=-1, keepdims=True)) * way / (np.pi * apart**4)
        passing = min(1, 2.02 * (1190 * (x - radius)) ** -0.09)
        exact.append(power * passing * np.linalg.norm(seen.mean(axis=(0, 1))) * 2 * np.pi * radius * height)
    ratios = pool_heat(DECK, pool(250), [(20 + x, 10, 1.2) for x in distances]) / exact
    assert ratios.min() > 0.8 and ratios.max() < 1.4


def test_whoever_is_on_burning_floor_is_in_the_flame_even_behind_a_tank():
    model = np.concatenate([DECK, box((17, 12, 0), (23, 13, 5))])
    assert pool_heat(model, pool(250), [(20, 14, 1.2), (27, 10, 1.2)]).tolist() == [IN_POOL] * 2


def test_a_pool_flame_leans_downwind():
    spots = [(32, 10, 1.2), (8, 10, 1.2)]
    calm, windy = (pool_heat(DECK, pool(60, wind_m_s=speed), spots) for speed in (0, 8))
    assert calm[0] == pytest.approx(calm[1], rel=0.1)
    assert windy[0] > 2 * windy[1] and windy[0] > calm[0]


def test_a_flame_spreads_under_a_deck_and_does_not_come_through_it():
    model = np.concatenate([DECK, box((0, 0, 3), (40, 20, 3.2))])
    spots = [(25.5, 10, 2.5), (20, 10, 4.4)]
    roofed, in_the_open = pool_heat(model, pool(30), spots), pool_heat(DECK, pool(30), spots)
    assert roofed[0] > 2 * in_the_open[0]
    assert (roofed[1], in_the_open[1]) == (0, IN_POOL)


def test_near_the_edge_of_a_deck_a_small_step_changes_little():
    model = np.concatenate([DECK, box((0, 0, 3.8), (40, 20, 4))])
    near, farther = (pool_heat(model, pool(30, at=[x, 10, 0.3]), [(4, 10, 5.2)])[0] for x in (1.8, 2.2))
    assert near < 35 and abs(near - farther) < 5


def test_a_clean_fuel_radiates_more_and_smokes_less():
    def read(fuel):
        probes = {"heat": (60, 10, 1.2), "smoke": (20, 10, 22)}
        keys = {"risk": {"burning_rate_kg_m2_s": 0.05}}
        results = play(DECK, pool(250, duration_s=200), probes, OIL | {"fuel": fuel}, **keys)
        return readings(results, "heat_kw_m2")["heat"].iloc[-1], readings(results, "visibility_m")[
            "smoke"
        ].iloc[-1]

    clean, smoky = read("clean"), read("smoky")
    assert clean[0] > 3 * smoky[0] and clean[1] > 5 * smoky[1]


def test_liquid_under_pressure_burns_as_a_spray_and_rains_out_on_steel():
    def fires(pressure_bara, direction):
        leak = JET | {"direction": direction, "duration_s": 60}
        results = play(DECK, leak, {"far": (22, 10, 1.5)}, OIL | {"pressure_bara": pressure_bara})
        told = " ".join(results.events["event"])
        return (
            "spray fire" in told,
            "pool fire" in told,
            readings(results, "heat_kw_m2")["far"].iloc[-1] >= IN_JET,
        )

    assert fires(40, [1, 0, 0]) == (True, False, True)
    assert fires(1.5, [1, 0, 0]) == (False, True, False)
    assert fires(40, [0, 0, -1]) == (True, True, False)


def wet(model, at, area_m2, volume_m3):
    found = spill(Sight(model).steel(), 0.0, at, 0.3, area_m2, volume_m3)
    return found.squares, len(found.squares) * found.pitch_m**2


def test_a_pool_on_open_floor_is_round_and_10_mm_deep():
    squares, area_m2 = wet(DECK, (20.0, 10.0, 1.0), 1000.0, 1.0)
    assert area_m2 == pytest.approx(100, rel=0.02)
    assert np.hypot(*(squares[:, :2] - [20, 10]).T).max() == pytest.approx(math.sqrt(100 / math.pi), rel=0.1)


@pytest.mark.parametrize(("volume_m3", "held"), [(3.0, True), (6.0, False)])
def test_a_bund_holds_a_pool_until_it_is_full(volume_m3, held):
    """It is 6 by 4 m and 0.15 m high, so it takes 3.5 m3."""
    model = np.concatenate([DECK, bund(17, 8, 23, 12, 0.15)])
    _, area_m2 = wet(model, (20.0, 10.0, 1.0), 100 * volume_m3, volume_m3)
    assert area_m2 == pytest.approx(23 if held else 23 + 100 * (volume_m3 - 3.5), rel=0.15)


def test_liquid_runs_to_the_foot_of_a_slope():
    slope = DECK.copy()
    slope[..., 2] += slope[..., 0] / 20
    squares, _ = wet(slope, (20.0, 10.0, 2.0), 80.0, 0.8)
    assert squares[:, 0].max() < 21 and np.median(squares[:, 0]) < 4


def test_a_pool_fills_a_walkway_and_not_the_sea():
    squares, area_m2 = wet(box((0, 0, -0.2), (60, 2, 0)), (30.0, 1.0, 1.0), 80.0, 0.8)
    assert area_m2 == pytest.approx(80, rel=0.02) and np.ptp(squares[:, 0]) == pytest.approx(40, rel=0.1)


def test_liquid_falls_through_grating_and_burns_below(tmp_path):
    def read(kind):
        layout = tmp_path / f"{kind}.toml"
        layout.write_text(
            'format = 1\ndecks = [{ tag = "Lower", z = 0, min = [0, 0], max = [40, 20] },'
            f'{{ tag = "Upper", z = 5, min = [0, 0], max = [36, 20], kind = "{kind}" }}]'
        )
        keys = {"geometry": {"files": [str(layout)]}}
        return pool_heat(DECK, pool(20, at=[20, 10, 5.3]), [(20, 10, 1.2)], **keys)[0]

    assert (read("grating"), read("plate")) == (IN_POOL, 0)


@pytest.mark.parametrize(
    "tray", [np.empty((0, 3, 3)), box((19.5, 23.5, 0), (20.5, 24.5, 0.1))], ids=["none", "tray"]
)
def test_liquid_that_runs_off_into_the_sea_burns_at_its_hole_and_is_told(tray):
    results = play(np.concatenate([DECK, tray]), pool(200, at=[20, 24, 1]), {"p": (20, 18, 1.2)}, OIL)
    assert results.events["event"].str.contains("runs off into the sea").any()
    assert readings(results, "heat_kw_m2")["p"].iloc[-1] > 5


def test_a_pool_burns_off_at_its_burning_rate():
    """A bund of 23 m2 holds 2000 kg. At 0.05 kg/(m2 s) the last 10 mm are reached after 1580 s."""
    leak = {
        "hole_mm": 150,
        "at": [20, 10, 0.5],
        "direction": [0, 0, -1],
        "ignition_s": 200,
        "duration_s": 3000,
    }
    model = np.concatenate([DECK, bund(17, 8, 23, 12, 0.3)])
    keys = {
        "inventories": [{"tag": "vessel", "liquid_kg": 2000, "feed_kg_s": 0}],
        "accidents": {"liquid_flash_share": 0},
    }
    flux = readings(play(model, leak | {"wind_m_s": 0}, {"p": (35, 10, 1.2)}, OIL, **keys), "heat_kw_m2")["p"]
    assert flux.index[flux > 0.9 * flux.max()].max() - 200 == pytest.approx(1580, rel=0.1)


def test_deluge_starts_after_the_alarm_and_cuts_the_heat_unless_it_fails():
    keys = {"areas": [{"tag": "deck", "min": [0, 0, 0], "max": [40, 20, 6], "deluge": True}]}
    working, failed = (
        readings(
            play(DECK, JET | {"duration_s": 90, "fails": fails}, {"p": (15, 18, 1.2)}, **keys), "heat_kw_m2"
        )["p"]
        for fails in ([], ["deluge"])
    )
    # A person raises the alarm after 30 s, and the water takes 30 s more.
    assert (working / failed)[[59, 61]].tolist() == pytest.approx([1, 0.6])


def test_a_flame_detector_raises_the_alarm_only_if_it_sees_the_flame():
    def alarm_s(model):
        detectors = [{"kind": "flame", "area": "deck", "at": [35, y, 3]} for y in (5, 15)]
        return play(model, JET | {"rate_kg_s": 0.5, "duration_s": 60}, detectors=detectors).summary["alarm_s"]

    assert (alarm_s(DECK), alarm_s(np.concatenate([DECK, box((30, 0, 0), (30.2, 20, 12))]))) == (5, 30)


def test_a_wall_shields_until_the_fire_makes_it_fail():
    wall = {"tag": "wall", "kind": "wall", "min": [12, -25, 0], "max": [12.2, 45, 30], "endurance_s": 21}
    model = np.concatenate([DECK, box(wall["min"], wall["max"])])
    results = play(model, JET | {"duration_s": 40}, {"p": (20, 10, 1.5)}, targets=[wall])
    assert results.events.set_index("event")["time_s"]["wall fails by fire."] == 21
    behind = readings(results, "heat_kw_m2")["p"]
    assert behind[19] == 0 and behind[24] >= IN_JET


def test_equipment_fails_only_in_strong_heat_and_then_leaks_too():
    def played(y):
        vessel = {
            "tag": "V",
            "kind": "equipment",
            "section": "leak",
            "min": [20, y, 1],
            "max": [22, y + 1, 2],
        }
        return play(
            DECK, JET | {"duration_s": 60}, {"p": (20, 60, 1)}, targets=[vessel | {"endurance_s": 10}]
        )

    within, beside = (readings(played(y), "heat_kw_m2")["p"] for y in (10, 19))
    assert within[20] > 3 * within[5] and beside[50] == beside[5]
