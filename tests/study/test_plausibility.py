"""Unusual values and inputs that disagree give a warning. Real offshore values give none."""

import copy
import json
from typing import Literal, get_args, get_origin

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.core.errors import InputError
from musterline.core.keys import Table
from musterline.geometry.layout.pieces import Layout
from musterline.study import init_study, load_study
from musterline.study.input.cross_checks import beyond_model
from musterline.study.input.plausibility import entry_for, unusual_values
from musterline.study.input.schema.risk_keys import Stream
from musterline.study.input.schema.spreads import Spread
from musterline.study.input.schema.study_file import StudyFile
from musterline.study.input.usual_ranges import NO_RANGE, RANGES
from musterline.study.inputs import read_inputs
from musterline.study.site.model_loading import load_model

AREA = {"tag": "PROC", "volume_m3": 3000, "floor_area_m2": 500, "manning": 3}
GAS = {
    "tag": "S",
    "pressure_bara": 40,
    "temperature_c": 30,
    "molar_mass_g_mol": 19,
    "heat_capacity_ratio": 1.3,
}
SECTION = {
    "tag": "A",
    "area": "PROC",
    "stream": "S",
    "phase": "gas",
    "frequencies_per_year": [5e-3, 6e-4, 1e-4],
}
BASE = {
    "format": 1,
    "areas": [AREA],
    "muster_stations": [{"tag": "TR", "manning": 1}],
    "streams": [GAS],
    "sections": [SECTION],
}
FLANGES = {"section": "A", "equipment": "flanged_joint", "size_mm": 150, "count": 20}
LAYOUT = 'format = 1\n[[decks]]\ntag = "D"\nz = 0\nmin = [0, 0]\nmax = [10, 6]\nthickness = {}\n'


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(one)}" for key, one in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def write(folder, name="study.toml", **changes):
    """A table in place of one of BASE's lists changes its first item."""
    keys = copy.deepcopy(BASE)
    for key, value in changes.items():
        keys[key] = [keys[key][0] | value] if key in keys and isinstance(value, dict) else value
    (folder / name).write_text("\n".join(f"{key} = {toml(value)}" for key, value in keys.items()))
    return folder / name


def kinds(annotation):
    yield annotation
    for inner in () if get_origin(annotation) is Literal else get_args(annotation):
        yield from kinds(inner)


def numeric_keys(table):
    for key, field in table.model_fields.items():
        within = [kind for kind in kinds(field.annotation) if isinstance(kind, type)]
        if float in within or int in within:
            yield table, key
        for kind in within:
            if get_origin(kind) is None and issubclass(kind, Table) and kind is not Spread:
                yield from numeric_keys(kind)


def test_every_number_has_a_range_or_a_reason_and_no_entry_is_idle():
    entries = {
        (t.__name__, key): entry_for(t, key) for root in (StudyFile, Layout) for t, key in numeric_keys(root)
    }
    assert [key for key, entry in entries.items() if entry is None] == []
    assert set(entries.values()) == {*RANGES, *NO_RANGE}


def test_every_default_is_usual():
    for table, key in {*numeric_keys(StudyFile), *numeric_keys(Layout)}:
        if not (field := table.model_fields[key]).is_required():
            blank = dict.fromkeys(table.model_fields)
            assert not list(unusual_values(table.model_construct(**blank | {key: field.default}))), key


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"streams": {"temperature_c": 303.65}}, "kelvin, it should be 30.5."),
        ({"streams": {"temperature_c": 266}}, "Fahrenheit, it should be 130."),
        ({"streams": {"pressure_bara": 4100}}, "kPa, it should be 41."),
        ({"streams": {"pressure_bara": {"distribution": "normal", "mean": 4100, "sd": 9}}}, "mean of 4100"),
        ({"streams": {"lower_flammable_limit": 0.7}}, "percent, it should be 0.007."),
        ({"sections": {"frequencies_per_year": [5e3, 6e-4, 1e-4]}}, "minus sign, it should be 0.005."),
        ({"sections": {"frequencies_per_year": [1e-4, 6e-4, 5e-3]}}, "rise with the hole size"),
        ({"sections": {"frequencies_per_year": [0, 0, 0]}}, "no leak frequency left"),
        ({"sections": [SECTION, SECTION | {"tag": "B"}]}, "only in its tag"),
        ({"risk": {"hole_sizes_mm": [110, 36, 7]}}, "110, 36, 7 are not in rising order"),
        ({"risk": {"hole_sizes_mm": [1, 2, 6]}}, "usual bands"),
        ({"muster": {"delay_s": 2}}, "minutes, it should be 120."),
        ({"muster": {"speed_m_s": 4.5}}, "km/h, it should be 1.25."),
        ({"impairment": {"refuge_oxygen_pct": 0.17}}, "share, it should be 17."),
        ({"accidents": {"gas_detection": {"reliability": 0.0095}}}, "gas_detection, reliability: 0.0095"),
        ({"inventories": [{"tag": "V", "gas_kg": 1.2}]}, "tonnes, it should be 1200."),
        ({"parts": [FLANGES | {"size_mm": 6}]}, "inches, it should be 152.4."),
        (
            {"parts": [FLANGES | {"size_mm": 16}, FLANGES | {"size_mm": 24}]},
            "(16, 24) are all sizes in inches",
        ),
        ({"parts": [FLANGES | {"size_mm": 0.15}]}, "gives no leak"),
        ({"parts": [FLANGES, FLANGES]}, "repeats"),
        ({"people": [{"at": [1, 1, 0]}] * 2}, "repeats"),
        ({"detectors": [{"kind": "gas", "area": "PROC", "at": [1, 1, 2]}] * 2}, "repeats"),
        ({"wind": [{"from_deg": way, "share": 1, "scale_m_s": 9} for way in (0, 360)]}, "repeats"),
        ({"roles": [{"tag": "R", "day": 9, "work": "PROC", "rest_area": "TR"}]}, "roles hold 9 persons"),
        ({"areas": {"min": [0, 0, 25], "max": [25, 20, 30000]}}, "z runs from 25 to 30000"),
        ({"areas": {"min": [0, 0, 0], "max": [25, 20, 6], "volume_m3": 105900}}, "shape has 3000"),
        ({"areas": {"volume_m3": 500, "floor_area_m2": 3000}}, "0.167 m high"),
    ],
)
def test_a_slip_is_named_with_its_file(tmp_path, changes, words):
    warnings = read_inputs(write(tmp_path, **changes)).warnings
    assert any(words in text and "study.toml" in text for text in warnings), warnings


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"streams": {"pressure_bara": 4e6}}, "in Pa, it should be 40."),
        ({"streams": {"molar_mass_g_mol": 0.019}}, "kg/mol, it should be 19."),
        ({"streams": {"liquid_density_kg_m3": 0.85}}, "g/cm3, it should be 850."),
        ({"accidents": {"liquid_flash_share": 5}}, "percent, it should be 0.05."),
    ],
)
def test_a_refusal_names_the_slip_too(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        read_inputs(write(tmp_path, **changes))


def test_real_values_and_deliberate_zeros_give_no_warning(tmp_path):
    bridge = {"tag": "BRIDGE", "min": [435000, 6470000, 25], "max": [435300, 6470003, 28], "manning": 0}
    study = write(
        tmp_path,
        areas=[AREA, bridge],
        streams={"pressure_bara": 350, "temperature_c": -160, "liquid_density_kg_m3": 430, "h2s_ppm": 0},
        sections=[SECTION | {"frequencies_per_year": [0, 6e-4, 0]}, SECTION | {"tag": "B"}],
        parts=[
            *(FLANGES | {"equipment": "instrument_connection", "size_mm": size} for size in (6, 15)),
            FLANGES | {"size_mm": 20},
            FLANGES | {"size_mm": 25, "count": 0},
        ],
        muster={"delay_s": 0},
        risk={"frequency_factor": 0},
    )
    assert read_inputs(study).warnings == []


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(-20, 200))
def test_an_ordinary_temperature_in_kelvin_is_traced_back(celsius):
    assert not list(unusual_values(Stream(**GAS | {"temperature_c": celsius})))
    (doubt,) = unusual_values(Stream(**GAS | {"temperature_c": celsius + 273.15}))
    assert f"kelvin, it should be {celsius}." in doubt.text


def test_many_rows_with_one_slip_give_one_warning(tmp_path):
    rows = [f"S{k or ''},40,{300 + k}" for k in range(100)]
    header = "tag,pressure_bara,temperature_c,molar_mass_g_mol,heat_capacity_ratio"
    (tmp_path / "streams.csv").write_text("\n".join([header, *(f"{row},19,1.3" for row in rows)]))
    (text,) = read_inputs(write(tmp_path, streams="streams.csv")).warnings
    assert "streams.csv" in text and "99 more" in text and len(text) < 400 + len(str(tmp_path))


def test_an_own_frequency_table_is_checked(tmp_path):
    (tmp_path / "own.csv").write_text(
        "equipment,size_mm,f_1_10mm,f_10_50mm,f_over_50mm\nflanged_joint,150,2e5,1e-6,1e-7\nvalve,6,1e-6,0,1e-4\n"
    )
    study = write(tmp_path, parts=[FLANGES], risk={"leak_frequency_table": "own.csv"})
    sign, inches, rising = read_inputs(study).warnings
    assert "own.csv" in sign and "should be 2e-05" in sign and "152.4" in inches and "more frequent" in rising


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,120,3,1\n120,150,0,4", None),
        (
            "0,120,75,25\n120,150,0,100",
            "total is 100 persons, but the study's manning is 4. If it holds shares",
        ),
        ("0,120,0.75,0.25\n120,150,0,1", "If it holds shares"),
        ("0,120,1,3\n120,150,0,4", "PROC: the matrix starts with 1 persons"),
        ("0,2,3,1\n2,2.5,0,4", "minutes, it should be 120."),
        ("0,120000,3,1\n120000,150000,0,4", "milliseconds, it should be 120."),
        ("0,120,3,1\n120,120.5,2,2\n120.5,150,0,4", "the step from 120 s"),
    ],
)
def test_a_given_matrix_is_compared_with_the_study(tmp_path, rows, words):
    (tmp_path / "m.csv").write_text(f"start_s,end_s,PROC,TR\n{rows}\n")
    warnings = load_study(write(tmp_path)).risk(manning=tmp_path / "m.csv").summary["warnings"]
    assert [words in text and "m.csv" in text for text in warnings] == [True] * bool(words), warnings


def test_check_warns_of_a_layout_and_of_a_shape_beyond_the_model(tmp_path):
    (tmp_path / "layout.toml").write_text(LAYOUT.format(12))
    study = write(
        tmp_path,
        geometry={"files": ["layout.toml"]},
        areas=[{"tag": "PROC", "min": [0, 0, 0], "max": [8, 600, 5], "manning": 1}],
        muster_stations={"min": [8, 0, 0], "max": [10, 6, 3]},
    )
    text = "\n".join(load_study(study).check().summary["warnings"])
    assert "thickness: 12 is outside" in text and "it reaches y = 600" in text


def test_a_measure_adds_its_own_slips_and_does_not_repeat_the_study_s(tmp_path):
    (tmp_path / "fast.toml").write_text('format = 1\nextends = "study.toml"\n[muster]\ndelay_s = 1\n')
    measures = [{"tag": "M", "study": "fast.toml", "cost": 5000}]
    study = write(tmp_path, streams={"temperature_c": 300}, measures=measures)
    kelvin, minutes = load_study(study).check().summary["warnings"]
    assert "kelvin" in kelvin and "fast.toml" in minutes


@pytest.mark.parametrize("workbook", [False, True])
@pytest.mark.parametrize("example", ["three-platform", "integrated-platform"])
def test_the_examples_give_no_warning(tmp_path, example, workbook):
    inputs = read_inputs(init_study(tmp_path, example, workbook=workbook))
    assert [*inputs.warnings, *inputs.process.doubts()] == []
    if not workbook:
        triangles, _ = load_model(inputs.study.geometry, inputs.meshes).solids([], [])
        assert not list(beyond_model(inputs.study, triangles))
