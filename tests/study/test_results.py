import errno
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from musterline.study import InputError, Results, load_study, read_results
from python_calamine import CalamineWorkbook
from support import MODULE, ROOT, cli, contents, edit, module_study, region, study_of, write_study


@pytest.fixture(scope="module")
def results():
    stations = [region((76, 4, 80, 6), tag="=1+1")]
    with study_of(MODULE, **module_study(muster_stations=stations)) as study:
        return study.risk(), study.muster()


def test_results_are_read_back_as_written(results, tmp_path):
    results[0].write(tmp_path)
    read = read_results(tmp_path)
    assert read.summary == results[0].summary
    for name, table in results[0].tables.items():
        pd.testing.assert_frame_equal(read.tables[name], table, check_dtype=False, check_exact=True)


def test_a_formula_stays_text(results, tmp_path):
    results[0].write(tmp_path)
    cells = [
        cell for sheet in openpyxl.load_workbook(tmp_path / "results.xlsx") for row in sheet for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert ",'=1+1," in (tmp_path / "people.csv").read_text()


def test_new_results_replace_ours_and_leave_the_users_files(results, tmp_path):
    results[0].write(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    results[1].write(tmp_path)
    assert not (tmp_path / "risk.csv").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_folder_that_is_not_ours_is_refused(results, tmp_path):
    (tmp_path / "summary.json").write_text("{}")
    with pytest.raises(InputError, match="other things"):
        results[0].write(tmp_path)
    assert contents(tmp_path) == {"summary.json": b"{}"}


@pytest.mark.parametrize(
    ("method", "error"),
    [
        ("write_bytes", OSError(errno.ENOSPC, "No space left on device")),
        ("replace", PermissionError(errno.EACCES, "In use")),
    ],
)
def test_a_full_disk_or_an_open_workbook_loses_nothing(results, tmp_path, monkeypatch, method, error):
    results[0].write(tmp_path)
    before, real = contents(tmp_path), getattr(Path, method)

    def failing(path, *arguments):
        if path.name == "results.xlsx":
            raise error
        return real(path, *arguments)

    monkeypatch.setattr(Path, method, failing)
    with pytest.raises(InputError, match="Earlier results are untouched"):
        results[1].write(tmp_path)
    assert contents(tmp_path) == before


def test_the_inputs_in_a_folder_repeat_its_results(tmp_path):
    cli("risk", write_study(tmp_path, MODULE, **module_study()), "--out", tmp_path / "one")
    cli("risk", tmp_path / "one" / "inputs" / "study.toml", "--out", tmp_path / "two")
    assert contents(tmp_path / "one") == contents(tmp_path / "two")


def test_compare_shows_what_changed(tmp_path):
    path = write_study(tmp_path, MODULE, **module_study())
    cli("risk", path, "--out", tmp_path / "before")
    edit(path, '"delay_s" = 60', '"delay_s" = 90')
    cli("risk", path, "--out", tmp_path / "after")
    assert "muster.delay_s" in cli(
        "compare", tmp_path / "before", tmp_path / "after", "--out", tmp_path / "change"
    )
    change = read_results(tmp_path / "change").figures.set_index("figure")["change"]
    assert change["muster_time_s"] == pytest.approx(30)
    assert change["static_pll_per_year"] > 0


def test_a_study_and_results_of_format_1_still_open():
    kept = read_results(ROOT / "tests" / "formats" / "1")
    again = load_study(ROOT / "tests" / "formats" / "1" / "inputs" / "study.toml").risk()
    assert set(kept.tables) <= set(again.tables)
    assert list(kept.scenarios) == ["blocked"]
    assert kept.summary["pll_per_year"] == pytest.approx(again.summary["pll_per_year"], rel=0.02)


def test_two_other_readers_get_every_cell_of_a_workbook_back(tmp_path):
    columns = {
        "text <&>": ["=1+1", ' a & <b> "c" ', "", "Å中"],
        "number": [1e-300, float("nan"), -0.1234567890123456, 3.0],
        "endless": [float("inf"), 2.5, float("nan"), 0.0],
        "count": [1, 2, 3, 4],
        "flag": [True, False, True, False],
    }
    Results({}, {"one": pd.DataFrame(columns), "none": pd.DataFrame(columns=["a"])}).write(tmp_path)
    expected = [
        list(columns),
        ["=1+1", 1e-300, "inf", 1, True],
        [' a & <b> "c" ', "", 2.5, 2, False],
        ["", -0.1234567890123456, "", 3, True],
        ["Å中", 3.0, 0.0, 4, False],
    ]
    path = tmp_path / "results.xlsx"
    assert CalamineWorkbook.from_path(path).get_sheet_by_name("one").to_python() == expected
    book = openpyxl.load_workbook(path)
    assert [["" if cell is None else cell for cell in row] for row in book["one"].values] == expected
    assert (book["one"]["A2"].data_type, list(book["none"].values)) == ("s", [("a",)])
