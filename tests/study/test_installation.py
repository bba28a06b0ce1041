"""The parts of an installation: what is shared, what travels to workers, and what is refused."""

import io
import pickle

import numpy as np
import pytest
from musterline.core.errors import InputError
from musterline.core.progress import silent
from musterline.geometry.parts import Part
from musterline.study import load_study
from musterline.study.site import installation
from musterline.study.site.structure import Structure
from musterline.study.steps import Steps
from musterline.study.what_if import WhatIf
from support import MODULE, module_study, region, walled, write_study


def test_closing_a_passage_neither_reads_the_model_nor_finds_its_floor_again(tmp_path, monkeypatch):
    what_if = WhatIf(write_study(tmp_path, MODULE, **module_study()), silent)
    for step in ("load_model", "build_structure"):
        monkeypatch.setattr(installation, step, lambda *_: pytest.fail("The structure is made again."))
    what_if.close([0])
    assert (what_if.base.summary["persons_trapped"], what_if.results.summary["persons_trapped"]) == (0, 3)
    assert what_if.steps.file.scenarios == []


def test_workers_get_no_triangles_and_still_place_people_on_floor_that_is_cut_off(tmp_path):
    floors = np.concatenate([MODULE, walled((0, 20, 10, 30))])
    keys = module_study()
    keys["areas"].append(region((0, 20, 10, 30), tag="ISLAND", manning=2))
    steps = Steps(write_study(tmp_path, floors, **keys), silent)
    musters, buffer = steps.musters(None, 1), io.BytesIO()
    triangles = steps.installation.structure.triangles

    class Watchful(pickle.Pickler):
        def persistent_id(self, value):
            assert value is not triangles
            assert not isinstance(value, Structure | Part)

    Watchful(buffer).dump(musters)
    walkers = pickle.loads(buffer.getvalue()).walkers(1)
    assert [walker.origin for walker in walkers] == ["MOD"] * 3 + ["ISLAND"] * 2
    assert [walker.at for walker in walkers] == [walker.at for walker in musters.walkers(1)]


def test_a_room_that_names_no_space_of_the_model_is_refused(tmp_path):
    keys = module_study(rooms=[{"tag": "LAB", "space": "Laboratory", "air_changes_per_hour": 6}])
    with pytest.raises(InputError, match="space: no single space is named 'Laboratory'"):
        load_study(write_study(tmp_path, MODULE, **keys)).check()
