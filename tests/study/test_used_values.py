"""The results record the value that each model takes, the report shows it, and `compare` sees it change."""

import json
import math
import re
import shutil
import warnings

import pytest
from musterline.study import StudyWarning, compare, load_study, read_results
from musterline.verification.scenes import DECK, accident_keys
from support import METHANE, MODULE, ROOT, cli, edit, module_study, region, write_study

OLD = ROOT / "tests" / "formats" / "1"
LPG = METHANE | {"tag": "LPG", "liquid_density_kg_m3": 510}
GAS = module_study()["sections"][0]
PROCESS = {
    "streams": [METHANE, LPG],
    "sections": [GAS, GAS | {"tag": "P2", "stream": "LPG", "phase": "liquid"}],
    "inventories": [{"tag": "V1", "gas_kg": 500, "liquid_kg": 500}],
    "parts": [{"section": "P1", "equipment": "flanged_joint", "size_mm": 300, "count": 2}],
    "design_accidents": [{"tag": "jet", "section": "P1", "hole_mm": 20, "at": [5, 5, 1], "ignition_s": 30}],
}
pytestmark = pytest.mark.filterwarnings("ignore::musterline.study.StudyWarning")


def checked(folder, **keys):
    """The result folder of `check`, which records the inputs as every command does."""
    folder.mkdir(exist_ok=True)
    load_study(write_study(folder, MODULE, **module_study(**PROCESS | keys))).check().write(folder / "out")
    return folder / "out"


def used(folder):
    return json.loads((folder / "inputs.json").read_text("utf-8"))["used"]


def changes(before, after):
    table = compare(read_results(before), read_results(after)).input_changes
    return {name: (old, new) for name, old, new in table.itertuples(index=False)}


def appendix_rows(folder):
    cli("report", folder, "--no-film")
    appendix = (folder / "report.html").read_text("utf-8").partition('<h2 id="inputs"')[2]
    return [re.findall(r"<t[dh]>(.*?)</t[dh]>", row) for row in re.findall(r"<tr>(.*?)</tr>", appendix)]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return checked(tmp_path_factory.mktemp("plain"))


@pytest.mark.parametrize(
    ("name", "static", "simulated"),
    [
        ("risk.gas_discharge_coefficient", 0.62, 0.85),
        ("risk.liquid_discharge_coefficient", 0.62, 0.62),
        ("streams.LPG.burning_rate_kg_m2_s", 0.05, 0.14),
        ("areas.MOD.max_pool_area_m2", 20 * 10, "unlimited"),
        ("sections.P2.ignition_curve", "Offshore Process Liquid", "Offshore Process Liquid"),
    ],
)
def test_each_model_has_the_default_that_the_manual_gives_it(plain, name, static, simulated):
    assert (used(plain)["static"][name], used(plain)["simulated"][name]) == (static, simulated)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            {"risk": {"discharge_coefficient": 0.62}},
            {
                "risk.discharge_coefficient": ("(absent)", "0.62"),
                "used.simulated.risk.gas_discharge_coefficient": ("0.85", "0.62"),
            },
        ),
        (
            {"risk": {"burning_rate_kg_m2_s": 0.05}},
            {
                "risk.burning_rate_kg_m2_s": ("(absent)", "0.05"),
                "used.simulated.streams.LPG.burning_rate_kg_m2_s": ("0.14", "0.05"),
            },
        ),
        (
            {"accidents": {"largest_hole_mm": 150}},
            {
                "accidents.largest_hole_mm": ("(absent)", "150.0"),
                "used.simulated.accidents.largest_hole_in_counted_parts_mm": ("each part's bore", "150.0"),
            },
        ),
        (
            {"accidents": {"duration_s": 7200}},
            {
                "accidents.duration_s": ("(absent)", "7200.0"),
                "used.simulated.accidents.unignited_leak_duration_s": ("1200.0", "7200.0"),
                "used.simulated.design_accidents.jet.duration_s": ("1230.0", "7230.0"),
            },
        ),
        (
            {"areas": [module_study()["areas"][0] | {"open_share": 0.8}]},
            {"used.simulated.accidents.dispersion": ("mesh", "module")},
        ),
        ({"accidents": {"step_s": 2}}, {}),
    ],
    ids=["discharge", "burning rate", "largest hole", "duration", "ventilation", "a default that is fixed"],
)
def test_compare_sees_what_changes_when_the_schemas_default_is_written(plain, tmp_path, keys, expected):
    assert changes(plain, checked(tmp_path, **keys)) == expected


def test_defaults_that_follow_other_keys_are_recorded(tmp_path):
    tree = 'format = 1\ntop = "fails"\n[[gates]]\ntag = "fails"\nlogic = "and"\ninputs = ["A", "B"]\n'
    tree += "".join(f'[[events]]\ntag = "{tag}"\nprobability = 0.5\n' for tag in "AB")
    (tmp_path / "tree.toml").write_text(tree, encoding="utf-8")
    stations = [
        region((76, 4, 80, 6), tag="REFUGE", refuge=True, endurance_s=1800),
        region((70, 4, 74, 6), tag="BOAT", capacity=40),
    ]
    values = used(
        checked(
            tmp_path,
            geometry={"step_height_m": 0.2},
            muster_stations=stations,
            risk={"rotation": {"distribution": "uniform", "min": 0.25, "max": 0.75}},
            accidents={"shutdown_failure_tree": "tree.toml", "shutdown_s": 12},
        )
    )
    assert values["muster"]["geometry.step_over_m"] == 0
    assert values["muster"]["muster_stations.REFUGE.boat"] == "none"
    assert values["muster"]["muster_stations.BOAT.boat"] == "davit"
    assert values["muster"]["muster_stations.BOAT.seats"] == 40
    assert values["static"]["risk.rotation"] == 0.5
    assert values["simulated"]["accidents.shutdown_failure"] == 0.25
    assert values["simulated"]["accidents.unignited_leak_duration_s"] == 1800
    assert values["simulated"]["inventories.V1.shutdown_s"] == 12


def test_an_accident_is_played_with_the_recorded_values(tmp_path):
    keys = accident_keys({"hole_mm": 5, "at": [5, 10, 1]}, {"near": (8, 10, 1)})
    del keys["design_accidents"][0]["duration_s"]
    keys["accidents"] = {"duration_s": 90, "dispersion": "module"}
    results = load_study(write_study(tmp_path, DECK, **keys)).design_accident("it")
    results.write(tmp_path / "out")
    values, stream = used(tmp_path / "out")["simulated"], keys["streams"][0]
    # Choked flow of an ideal gas.
    ratio, kelvin = stream["heat_capacity_ratio"], stream["temperature_c"] + 273.15
    throat = ratio * (2 / (ratio + 1)) ** ((ratio + 1) / (ratio - 1))
    flux = stream["pressure_bara"] * 1e5 * math.sqrt(throat * stream["molar_mass_g_mol"] / (8314.46 * kelvin))
    coefficient = results.summary["rate_kg_s"] / (flux * math.pi / 4 * 0.005**2)
    assert coefficient == pytest.approx(values["risk.gas_discharge_coefficient"], rel=1e-3)
    assert results.probes["time_s"].max() == values["design_accidents.it.duration_s"] == 90


def test_the_report_lists_each_models_value_and_not_the_schemas(tmp_path):
    keys = module_study(accidents={"duration_s": 600})
    (tmp_path / "manning.csv").write_text(
        "start_s,end_s,MOD,MUSTER\n0,60,3,0\n60,120,0,3\n", encoding="utf-8"
    )
    study = load_study(write_study(tmp_path, MODULE, **keys))
    study.risk(manning=tmp_path / "manning.csv").write(tmp_path / "out")
    rows = appendix_rows(tmp_path / "out")
    assert ["Table", "Input", "Muster", "Static risk", "Simulated accidents"] in rows
    assert ["Risk", "Gas discharge coefficient", "", "0.62", "0.85"] in rows
    assert ["Discharge coefficient", "not given"] in rows
    assert ["Duration, s", "600"] in rows


def test_the_report_of_an_old_folder_claims_no_value_that_it_did_not_record(tmp_path):
    rows = appendix_rows(shutil.copytree(OLD, tmp_path / "old"))
    assert ["Discharge coefficient", "0.62, if the study gave it"] in rows
    assert not any("Simulated accidents" in row for row in rows)


def test_compare_says_what_it_cannot_know_of_an_old_folder(tmp_path):
    path = shutil.copytree(OLD / "inputs", tmp_path / "study") / "study.toml"
    load_study(path).risk().write(tmp_path / "same")
    edit(path, "\n", "\nrisk.discharge_coefficient = 0.62\n")
    load_study(path).risk().write(tmp_path / "given")
    with warnings.catch_warnings():
        warnings.simplefilter("error", StudyWarning)
        same = changes(OLD, tmp_path / "same")
    assert not any(name.startswith(("used.", "risk.discharge", "study_file")) for name in same)
    with pytest.warns(StudyWarning, match="did not record the values"):
        assert changes(OLD, tmp_path / "given").keys() - same.keys() == {"study_file"}
