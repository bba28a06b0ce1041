import numpy as np
import pytest
import shapely
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.core.errors import InputError
from musterline.geometry.parts import Model, Part
from musterline.geometry.readers.placing import crop
from musterline.study import load_study
from musterline.study.inputs import read_inputs
from musterline.study.site.model_loading import load_model
from support import box

STATION = '[[muster_stations]]\ntag = "TR"\nmin = [107, 0, -1]\nmax = [110, 6, 2]'


def study_with(folder, keys):
    trimesh.creation.box(bounds=[[0, 0, 0], [10, 6, 2]]).export(folder / "slab.obj")
    (folder / "study.toml").write_text(f"format = 1\n[geometry]\n{keys}\n{STATION}")
    return folder / "study.toml"


def model_of(path):
    inputs = read_inputs(path)
    return load_model(inputs.study.geometry, inputs.meshes)


def bounds(part):
    return [*part.triangles.min(axis=(0, 1)), *part.triangles.max(axis=(0, 1))]


def test_each_file_is_turned_then_scaled_then_moved(tmp_path):
    entry = '{ file = "slab.obj", units = "ft", scale = 10, up = "y", offset = [100, 0, 1] }'
    first, second = model_of(study_with(tmp_path, f'scale = 2\nfiles = ["slab.obj", {entry}]')).parts
    assert bounds(first) == pytest.approx([0, 0, 0, 20, 12, 4])
    assert bounds(second) == pytest.approx([100, -6.096, 1, 130.48, 0, 19.288])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('files = [{ file = "slab.obj", ofset = [1, 2, 3] }]', r"files\[1\]: unknown key.*mean 'offset'"),
        ('files = [{ file = "slab.obj", scale = 0 }]', r"files\[1\].scale"),
        ('files = [{ file = "a.toml", units = "mm" }]', "layout file is in metres"),
        ('files = ["slab.obj"]\ncrop = { min = [0, 0, 5], max = [1, 1, 1] }', "z runs from 5 to 1"),
        ('files = ["slab.obj"]\ncrop = { min = [50, 0, 0], max = [60, 9, 9] }', r"to \[10.0, 6.0, 2.0\]"),
    ],
)
def test_faulty_placing_gives_one_error(tmp_path, keys, message):
    with pytest.raises(InputError, match=message) as error:
        model_of(study_with(tmp_path, keys))
    assert len(str(error.value).splitlines()) == 1


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_cropped_floor_is_the_floor_inside_the_box(seed):
    triangles = np.random.default_rng(seed).integers(-8, 9, (6, 3, 3)) * [1.0, 1.0, 0.0]
    parts = [Part(str(k), one[None]) for k, one in enumerate(triangles)]
    model = crop(Model([Part("post", box((0, 0, 0), (1, 1, 1))), *parts]), (-3, -2, 0), (4, 5, 2), 1.8)
    kept = {part.name: trimesh.triangles.area(part.triangles).sum() for part in model.parts}
    for k, one in enumerate(triangles):
        inside = shapely.MultiPoint(one[:, :2]).convex_hull.intersection(shapely.box(-3, -2, 4, 5))
        assert kept.get(str(k), 0) == pytest.approx(inside.area, abs=0.005)


def test_a_low_crop_leaves_no_stump_to_step_over_and_says_what_it_cut():
    parts = [Part("wall", box((4, 0, 0), (5, 6, 3))), Part("roof", box((0, 0, 9), (9, 6, 10)))]
    model = crop(Model(parts), (0, 0, -1), (9, 6, 0.2), 1.8)
    assert [bounds(part) for part in model.parts] == [pytest.approx([4, 0, 0, 5, 6, 2], abs=1e-3)]
    # The roof's 138 m2, the wall's top of 6 m2, and 1 m of its 14 m of sides.
    assert "1 of 2 parts and cuts 1: 158 of 192 m2" in model.warnings[0]


def test_a_result_folder_holds_a_placed_file_and_runs_again(tmp_path):
    keys = """files = [{ file = "slab.obj", offset = [100, 0, -2] }]
crop = { min = [100, 0, -1], max = [109, 6, 3] }
[[people]]
at = [101, 3, 0]"""
    load_study(study_with(tmp_path, keys)).muster().write(tmp_path / "out")
    (tmp_path / "slab.obj").unlink()
    again = load_study(tmp_path / "out/inputs/study.toml").muster()
    assert again.people["distance_m"][0] == pytest.approx(6, rel=0.01)
