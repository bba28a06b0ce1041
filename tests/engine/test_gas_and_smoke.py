"""Gas, smoke, explosion and poison, through design accidents and their probes."""

import math

import numpy as np
import pytest
from musterline.study import InputError
from musterline.verification.scenes import DECK, METHANE, accident_keys, hollow, play, readings
from support import box, known_fault, placed, region, study_of, tube, write_toml

ROOF = box((0, 0, 4), (30, 20, 4.02))
LEAK = {"rate_kg_s": 10, "at": [10, 10, 1], "direction": [0, 0, 1], "wind_m_s": 1}
STILL = {"wind_m_s": 0, "at": [10, 10, 1.2]}


def with_(*solids):
    return np.concatenate([DECK, *solids])


def peak(results, column="gas_volume_share"):
    return readings(results, column).max()


def said(results, words):
    return results.events["time_s"][results.events["event"].str.contains(words)].tolist()


def test_plate_stops_gas_and_grating_passes_it(tmp_path):
    decks = [{"tag": "low", "z": 0, "min": [0, 0], "max": [40, 20]}]
    keys = accident_keys(LEAK, {"above": (10, 10, 4.5), "below": (13, 10, 3)})
    above = {}
    for kind in ("plate", "grating"):
        upper = {"tag": "up", "z": 4, "min": [-15, -15], "max": [35, 35], "kind": kind}
        layout = write_toml(tmp_path / f"{kind}.toml", {"decks": [*decks, upper]})
        with study_of(DECK, **keys, geometry={"files": [str(layout)]}) as study:
            above[kind] = peak(study.design_accident("it"))["above"]
    assert above["plate"] < 0.002 < 0.15 < above["grating"]


@pytest.mark.parametrize("angle_deg", [0, 31])
def test_a_sealed_room_stays_clean_in_a_cloud(angle_deg):
    room = placed(hollow((-2, -1.5, 0), (2, 1.5, 2.6), 0.004), (15.3, 10.2, 0), angle_deg)
    near_wall = placed(np.array([1.97, 0.3, 1.0]), (15.3, 10.2, 0), angle_deg)
    probes = {"middle": (15.3, 10.2, 1.5), "by the wall": near_wall.tolist(), "outside": (15.3, 10.2, 3.2)}
    read = peak(play(with_(ROOF, room), LEAK, probes))
    assert (read["middle"], read["by the wall"]) == (0, 0)
    assert read["outside"] > 0.03


SHED = [
    box((19, 0, 0), (19.1, 9.5, 4)),
    box((19, 10.5, 0), (19.1, 20, 4)),
    box((19, 9.5, 2.1), (19.1, 10.5, 4)),
]
SHED += [box((0, 0, 0), (0.1, 20, 4)), box((0, 0, 0), (19, 0.1, 4)), box((0, 19.9, 0), (19, 20, 4)), ROOF]


def test_a_closed_module_holds_a_far_larger_cloud_than_an_open_deck():
    leak = {**LEAK, "rate_kg_s": 0.8, "wind_m_s": 5}
    closed, open_deck = play(with_(*SHED), leak), play(DECK, leak)
    # 96 kg of methane make 9% of the module's 1500 m3, which is all flammable.
    assert closed.summary["largest_flammable_m3"] > 1000 > 50 * open_deck.summary["largest_flammable_m3"]
    assert closed.ventilation["air_m3"][0] > 1500
    assert open_deck.ventilation["air_changes_per_hour"][0] == pytest.approx(5 * 3600 / 40, rel=0.1)


@pytest.mark.parametrize(("state", "passes"), [("open", True), ("closed", False)])
def test_a_door_passes_gas_only_if_it_stands_open(state, passes):
    door = {"tag": "door", "min": [18.9, 9.5, 0], "max": [19.2, 10.5, 2.1], "state": state}
    results = play(with_(*SHED), {**LEAK, "rate_kg_s": 2}, {"outside": (20, 10, 1)}, doors=[door])
    assert (peak(results)["outside"] > 0.01) if passes else (peak(results)["outside"] == 0)


@pytest.mark.parametrize(
    ("from_deg", "downwind"), [(270, "east"), (90, "west"), (180, "north"), (0, "south")]
)
def test_gas_and_smoke_drift_downwind(from_deg, downwind):
    probes = {"east": (28, 10, 3), "west": (12, 10, 3), "north": (20, 18, 3), "south": (20, 2, 3)}
    leak = {"rate_kg_s": 0.3, "at": [20, 10, 1], "direction": [0, 0, -1], "wind_m_s": 6, "ignition_s": 60}
    results = play(DECK, {**leak, "wind_from_deg": from_deg}, probes)
    assert peak(results).idxmax() == peak(results, "co_ppm").idxmax() == downwind


def test_gas_clears_once_the_leak_is_isolated_and_empty():
    leak = {"hole_mm": 30, "at": [10, 10, 1], "direction": [0, 0, 1], "wind_m_s": 3, "duration_s": 400}
    keys = {"inventories": [{"tag": "vessel", "gas_kg": 30}], "people": [{"at": [12, 10, 0]}]}
    read = readings(play(with_(ROOF), leak, {"near": (14, 10, 3)}, **keys), "gas_volume_share")["near"]
    assert read[50] > 0.01 and read[400] < 1e-4
    fed = readings(
        play(with_(ROOF), {**leak, "fails": ["shutdown"]}, {"near": (14, 10, 3)}, **keys), "gas_volume_share"
    )
    assert fed["near"][400] == pytest.approx(read[50], rel=0.2)


@pytest.fixture(scope="module")
def layering():
    """Far from a slow leak in a closed hall: the gas where it should gather, over that at the other level."""
    hall, probes = with_(hollow((2, 2, 0), (30, 18, 10))), {"low": (24, 10, 1), "high": (24, 10, 9)}
    leak = {"rate_kg_s": 0.3, "at": [6, 10, 5], "direction": [0, 1, 0]}
    light, heavy = (
        readings(
            play(hall, leak, probes, {**METHANE, "pressure_bara": 1.1, "molar_mass_g_mol": mass}),
            "gas_volume_share",
        ).loc[120]
        for mass in (16, 58)
    )
    return {"light": light["high"] / light["low"], "heavy": heavy["low"] / heavy["high"]}


@pytest.mark.parametrize("gas", ["light", "heavy"])
def test_light_gas_leans_upwards_and_heavy_gas_downwards(layering, gas):
    assert layering[gas] > 1


@known_fault("Buoyancy drives no flow and damps no mixing, so the jet stirs the hall and no layer forms.")
@pytest.mark.parametrize("gas", ["light", "heavy"])
def test_light_gas_gathers_high_and_heavy_gas_low(layering, gas):
    assert layering[gas] > 2


@pytest.fixture(scope="module")
def visibility_under_a_deck_m():
    oil = {"tag": "fuel", "pressure_bara": 1.3, "liquid_density_kg_m3": 850}
    leak = {"rate_kg_s": 0.1, "at": [10, 10, 0.5], "direction": [0, 0, -1], "wind_m_s": 0, "ignition_s": 0}
    results = play(with_(box((0, 0, 8), (40, 20, 8.1))), leak, {"low": (16, 10, 1), "high": (16, 10, 7)}, oil)
    return readings(results, "visibility_m").iloc[-1]


def test_smoke_rises_to_the_deck_above(visibility_under_a_deck_m):
    seen_m = visibility_under_a_deck_m
    assert seen_m["high"] < 3 and 2 * seen_m["high"] < seen_m["low"]


@known_fault("A hot layer does not damp the mixing, so smoke is stirred down from the deck above.")
def test_smoke_stays_in_a_layer_under_the_deck_above(visibility_under_a_deck_m):
    assert 3 * visibility_under_a_deck_m["high"] < visibility_under_a_deck_m["low"]


def test_the_flammable_limits_follow_the_molar_mass_unless_given():
    def cloud_m3(**stream):
        leak = {"rate_kg_s": 1, "at": [2, 10, 8], "wind_m_s": 0, "duration_s": 10}
        return (
            play(DECK, leak, stream={**METHANE, "molar_mass_g_mol": 44, **stream})
            .cloud["flammable_m3"]
            .iloc[-1]
        )

    assert cloud_m3() == cloud_m3(lower_flammable_limit=0.021, upper_flammable_limit=0.101)
    assert cloud_m3() > 8 * cloud_m3(lower_flammable_limit=0.05, upper_flammable_limit=0.15)


def detectors(*positions, kind="gas"):
    return [{"kind": kind, "area": "deck", "at": list(at)} for at in positions]


IN_JET, ALSO_IN_JET, ASIDE = (14, 10, 1.2), (15, 10, 1.2), (4, 2, 1.2)


@pytest.mark.parametrize(
    ("positions", "votes", "alarms"),
    [((IN_JET, ASIDE), 1, True), ((IN_JET, ASIDE), 2, False), ((IN_JET, ALSO_IN_JET, ASIDE), 2, True)],
)
def test_detectors_read_the_gas_where_they_hang_and_vote(positions, votes, alarms):
    accidents = {"gas_detection": {"votes": votes, "response_s": 7}}
    results = play(DECK, {**STILL, "rate_kg_s": 1}, detectors=detectors(*positions), accidents=accidents)
    assert results.summary["alarm_s"] == (pytest.approx(7, abs=1) if alarms else None)


def test_burnt_gas_trips_no_detector():
    far = detectors((30, 10, 1.2), (31, 10, 1.2))
    unlit, lit = (
        play(DECK, {**STILL, "rate_kg_s": 5, **when}, detectors=far) for when in ({}, {"ignition_s": 0.2})
    )
    assert said(unlit, "gas detectors") and not said(lit, "gas detectors")
    assert lit.summary["alarm_s"] == pytest.approx(30.2)


def test_a_flash_fire_kills_in_the_cloud_whatever_the_area_and_spares_the_deck_above():
    people = [{"at": at} for at in ([15, 10, 0], [3, 17, 0], [15, 10, 4.02])]
    areas = [region((0, 0, 12, 20), tag="deck"), region((12, 0, 38, 20), tag="next")]
    leak = {**STILL, "rate_kg_s": 2, "ignition_s": 2, "duration_s": 3}
    results = play(with_(ROOF), leak, people=people, areas=areas)
    assert results.people["cause"].tolist() == ["flash fire", "", ""]
    assert results.manning["dead"].iloc[-1] == 1
    assert results.manning.drop(columns=["start_s", "end_s"]).sum(axis=1).to_numpy() == pytest.approx(3)


def explode(solids=(ROOF,), rate_kg_s=10, probes=None, **keys):
    leak = {**LEAK, "rate_kg_s": rate_kg_s, "ignition_s": 60, "duration_s": 61}
    return play(with_(*solids), leak, probes, **keys)


def test_the_pressure_is_that_of_the_game_correlation_for_the_assumed_pipework():
    results = explode(SHED, 0.9)
    path_m = (3 * results.summary["flammable_m3"] / (2 * math.pi)) ** (1 / 3)
    expected_bar = 3.38 * (0.06 * path_m / 0.3) ** 2.25 * 0.45**2.7 * 0.3**0.7
    assert results.summary["peak_bar"] == pytest.approx(expected_bar, rel=0.1)
    assert any("little small pipework" in text for text in results.summary["warnings"])
    assert explode(rate_kg_s=0.05).summary["peak_bar"] < 0.011


def test_modelled_pipework_raises_the_pressure():
    pipes = [tube((x, 1, z), (x, 19, z), 0.1) for x in np.arange(1.1, 18, 0.7) for z in (2.2, 2.7, 3.2, 3.7)]
    bare, congested = (
        explode([*SHED, *more], 0.9, accidents={"assumed_blockage_ratio": 0}) for more in ([], pipes)
    )
    # 100 pipes of 0.2 m in 1500 m3, with the cloud mostly among them.
    assert bare.summary["peak_bar"] < 0.02 < 0.25 < congested.summary["peak_bar"] < 2
    assert not any("pipework" in text for text in congested.summary["warnings"])


def test_a_table_or_a_strength_replaces_the_correlation():
    by_table = explode(accidents={"overpressure_table": [[10, 0.1], [10_010, 2.1]]}).summary
    assert by_table["peak_bar"] == pytest.approx(0.1 + 2e-4 * (by_table["flammable_m3"] - 10))
    area = {"tag": "deck", "min": [0, 0, 0], "max": [40, 20, 6], "blast_strength": 7}
    assert explode(areas=[area], accidents={"overpressure_table": [[1, 0]]}).summary[
        "peak_bar"
    ] == pytest.approx(1.013, rel=1e-3)


def test_far_from_the_cloud_the_blast_is_that_of_its_energy():
    area = {"tag": "deck", "min": [0, 0, 0], "max": [40, 20, 6], "blast_strength": 7}
    results = explode(probes={"far": (10, 410, 2)}, areas=[area], accidents={"blast_shielding_factor": 1})
    scaled = 400 * (101_325 / (3.5e6 * results.summary["flammable_m3"])) ** (1 / 3)
    assert peak(results, "overpressure_bar")["far"] == pytest.approx(1.01325 * 0.32 * scaled**-1.13, rel=0.05)


def test_a_wall_shields_people_and_targets_from_blast_and_a_post_does_not():
    area = {"tag": "deck", "min": [0, 0, 0], "max": [40, 20, 6], "blast_strength": 7}
    wall, post, probe = (
        box((30, -5, 0), (30.1, 25, 12)),
        box((33, 9.5, 0), (33.5, 10.5, 3)),
        {"p": (34, 10, 1)},
    )
    leak = {
        **STILL,
        "rate_kg_s": 5,
        "direction": [-1, 0, 0],
        "at": [20, 10, 1],
        "ignition_s": 20,
        "duration_s": 22,
    }

    def blast(*solids, **keys):
        return play(
            with_(*solids), leak, probe, areas=[area], accidents={"blast_shielding_factor": 0.3}, **keys
        )

    free_bar = peak(blast(), "overpressure_bar")["p"]
    assert peak(blast(post), "overpressure_bar")["p"] == pytest.approx(free_bar, rel=0.1)
    assert peak(blast(wall), "overpressure_bar")["p"] == pytest.approx(0.3 * free_bar, rel=0.25)
    target = {"tag": "drum", "kind": "equipment", "section": "leak", "min": [34, 9, 0], "max": [35, 11, 2]}
    targets = [{**target, "endurance_s": 900, "blast_bar": 0.6 * free_bar}]
    assert said(blast(targets=targets), "drum fails by blast") and not said(
        blast(wall, targets=targets), "drum fails"
    )


CELL = hollow((4, 6, 0), (12, 14, 3))


def test_sour_gas_kills_though_it_never_ignites():
    leak = {"rate_kg_s": 0.01, "at": [5, 7, 1], "direction": [1, 1, 0], "duration_s": 600}
    keys = {"probes": {"head": (10, 8, 1.5)}, "people": [{"at": [10, 8, 0]}]}
    sweet, sour = (
        play(with_(CELL), leak, stream={**METHANE, "h2s_ppm": ppm}, **keys) for ppm in (0, 100_000)
    )
    assert (sweet.people["outcome"][0], sour.people["cause"][0]) == ("trapped", "toxic gas")
    ppm = readings(sour, "h2s_ppm")["head"].to_numpy()
    assert ppm == pytest.approx(1e5 * readings(sour, "gas_volume_share")["head"].to_numpy(), abs=1e-3)
    # Half die at a probit of 5: the Purple Book's, or Lees's.
    loads = [
        np.cumsum((ppm * 34.08 / 24.055) ** 1.9) / 60 >= math.exp(16.5),
        np.cumsum(ppm**1.43) / 60 >= math.exp(36.42 / 3.008),
    ]
    assert sour.people["death_s"][0] == pytest.approx(np.any(loads, axis=0).argmax(), abs=11)


def test_gas_that_drives_out_the_air_kills():
    leak = {"rate_kg_s": 2, "at": [5, 7, 1], "duration_s": 600}
    assert play(with_(CELL), leak, people=[{"at": [10, 8, 0]}]).people["cause"][0] == "lack of oxygen"


def test_smoke_kills_someone_who_is_shut_in_with_it_but_out_of_the_heat():
    solids = hollow((2, 2, 0), (22, 10, 3)), box((14, 2, 0), (14.1, 8, 3)), box((16, 4, 0), (16.1, 10, 3))
    leak = {"rate_kg_s": 0.05, "at": [4, 4, 1], "ignition_s": 0, "duration_s": 1500}
    results = play(with_(*solids), leak, people=[{"at": [20, 8, 0]}])
    assert results.people["cause"][0] == "smoke"
    # The oxygen of the 480 m3 is down to 15% after 215 s, and only then is there much carbon monoxide.
    # It is all gone after 760 s. Such air gives a fatal dose within seconds, once it is round the walls.
    assert 215 < results.people["death_s"][0] < 900


def test_someone_beside_a_roaring_leak_leaves_at_once_and_out_of_the_gas():
    people = [{"at": [16, 10.5, 0]}, {"at": [4, 1, 0]}]
    leak = {"rate_kg_s": 5, "at": [14, 10, 1.2], "wind_m_s": 3, "wind_from_deg": 270, "ignition_s": 45}
    # The station is beyond the flame, which is 28 m long.
    keys = {"muster_stations": [region((78, 0, 80, 20), tag="station")], "accidents": {"securing_s": 60}}
    results = play(box((0, 0, -0.2), (80, 20, 0)), leak, people=people, **keys)
    near, far = results.people.itertuples()
    assert (near.start_s, near.outcome) == (3, "mustered") and said(
        results, "Person 1 .* drops their work"
    ) == [3]
    assert far.start_s > 40
    track = results.trajectories.query("person == 1 and 19 < x < 30")
    assert (track["y"] - 10).abs().min() > 2


def test_an_unignited_leak_starts_the_muster():
    keys = {"people": [{"at": [2, 2, 0]}], "detectors": detectors(IN_JET), "accidents": {"securing_s": 50}}
    results = play(DECK, {**STILL, "rate_kg_s": 1}, **keys)
    assert results.people["start_s"][0] == pytest.approx(results.summary["alarm_s"] + 50)
    assert results.people["muster_s"][0] == pytest.approx(results.people["start_s"][0] + 36 / 1.3, abs=1)


def test_thick_smoke_slows_people():
    """The fire is upwind of a low corridor. The person is out of its heat, and waits until smoke comes."""
    corridor = [box((0, 8, 0), (36, 8.1, 2)), box((0, 11, 0), (36, 11.1, 2)), box((0, 8, 2), (36, 11.1, 2.1))]
    oil = {"tag": "fuel", "pressure_bara": 1.3, "liquid_density_kg_m3": 850}
    leak = {"rate_kg_s": 0.1, "at": [2, 9.5, 0.3], "direction": [0, 0, -1], "wind_m_s": 6, "ignition_s": 60}
    results, clear = (
        play(
            with_(*corridor),
            {**leak, "rate_kg_s": rate_kg_s, "duration_s": 400},
            {"way": (28, 9.5, 1.5)},
            oil,
            people=[{"at": [20, 9.5, 0]}],
        )
        for rate_kg_s in (0.1, 1e-4)
    )
    assert (clear.people["muster_s"] - clear.people["start_s"]).item() == pytest.approx(18 / 1.3, rel=0.05)
    person, seen_m = results.people.iloc[0], readings(results, "visibility_m")["way"]
    track = results.trajectories.set_index("time_s")["x"]
    passes_s = int((track >= 28).idxmax())
    # Fridolf: 0.34 m/s less for each metre of visibility under 3 m.
    assert seen_m[passes_s] < 2
    assert track[passes_s] - track[passes_s - 1] == pytest.approx(
        1.3 - 0.34 * (3 - seen_m[passes_s]), abs=0.1
    )
    assert person.outcome == "mustered"


def test_a_model_with_too_much_air_is_refused_at_once():
    with pytest.raises(InputError, match=r"cells of 0.5 m.*air_cell_m"):
        play(box((0, 0, -0.2), (120, 100, 0)), LEAK, accidents={"air_cell_m": 0.5})


def test_far_apart_decks_cost_only_the_air_round_them():
    def cells(*solids):
        with study_of(with_(*solids), **accident_keys(LEAK)) as study:
            return len(study._steps.accidents.simulator.plant.topsides.dispersion.air.cells)

    assert cells(box((400, 400, -0.2), (440, 420, 0))) < 2.5 * cells()


@pytest.mark.parametrize(
    ("leak", "named"),
    [
        ({**LEAK, "hole_mm": 5}, "either hole_mm or rate_kg_s"),
        ({**LEAK, "direction": [0, 0, 0]}, "direction has no length"),
        ({**LEAK, "ignition_s": 500}, "before duration_s"),
        ({"rate_kg_s": 1}, "Add at"),
        ({**LEAK, "section": "lek"}, "Did you mean 'leak'"),
    ],
)
def test_a_faulty_design_accident_is_refused(leak, named):
    with pytest.raises(InputError, match=named):
        play(DECK, leak)


def test_a_probe_that_cannot_read_gas_is_named():
    results = play(with_(box((20, 5, 0), (24, 9, 3))), LEAK, {"lost": (900, 0, 0), "inside": (22, 7, 1.5)})
    assert [text for text in results.summary["warnings"] if "'lost'" in text or "'inside'" in text][1:]
