"""Cells come out of every kind of file as their user sees them."""

import struct
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from xml.sax.saxutils import escape
from zipfile import ZipFile

import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.core.errors import InputError
from musterline.engine.faulttrees.open_psa import read_open_psa
from musterline.study.input.files import find_file, read_toml, split_sheet
from musterline.study.input.tables.csv_cells import csv_grid
from musterline.study.input.tables.sheet import Sheet, open_sheet
from musterline.study.input.tables.workbooks.number_formats import as_shown
from openpyxl.styles import Font

NUMBER = "<number:number/>"
# Each format in Excel's notation, and in OpenDocument's.
FORMATS = {
    "General": ("number", NUMBER),
    '0.0 "psi"': ("number", f"{NUMBER}<number:text> psi</number:text>"),
    "0%": ("percentage", f"{NUMBER}<number:text>%</number:text>"),
    "0.0,": ("number", '<number:number number:display-factor="1000"/>'),
    "mm:ss.0": ("time", "<number:minutes/><number:text>:</number:text><number:seconds/>"),
    "h:mm": ("time", "<number:hours/><number:text>:</number:text><number:minutes/>"),
    "d-mmm": ("date", "<number:day/><number:text>-</number:text><number:month/>"),
}
ERROR, FORMULA = "#N/A", "=1+1"


@dataclass
class Scene:
    """Row 4 is hidden, row 5 struck out, column C hidden and B2:B3 merged. A far cell has a format."""

    rows: list[list[str | float]]
    codes: dict[tuple[int, int], str] = field(default_factory=dict)

    def cells(self, row: int) -> list[tuple[int, str | float, str]]:
        return [(k, one, self.codes.get((row, k), "General")) for k, one in enumerate(self.rows[row])]


def write_xlsx(path: Path, scene: Scene) -> None:
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title = "parts"
    for row in range(len(scene.rows)):
        for column, value, code in scene.cells(row):
            cell = sheet.cell(row + 1, column + 1, value if value != "" else None)
            cell.number_format, cell.font = code, Font(strike=row == 4)
    sheet.merge_cells("B2:B3")
    sheet.row_dimensions[4].hidden = sheet.column_dimensions["C"].hidden = True
    sheet["XFD1048576"].number_format = "0%"
    book.save(path)


def write_xls(path: Path, scene: Scene) -> None:
    book = xlwt.Workbook()
    sheet = book.add_sheet("parts", cell_overwrite_ok=True)
    sheet.merge(1, 2, 1, 1)
    for row in range(len(scene.rows)):
        for column, value, code in scene.cells(row):
            style = xlwt.easyxf(f"font: struck_out {row == 4}", code)
            if value == ERROR:
                sheet.row(row).set_cell_error(column, 42)
            else:
                sheet.write(row, column, xlwt.Formula("1+1") if value == FORMULA else value, style)
    sheet.row(3).hidden = sheet.col(2).hidden = True
    sheet.write(65535, 255, "", xlwt.easyxf(num_format_str="0%"))
    book.save(str(path))


def record(kind: int, layout: str = "", *values: float, texts: tuple[str, ...] = ()) -> bytes:
    body = struct.pack(f"<{layout}", *values)
    body += b"".join(struct.pack("<I", len(text)) + text.encode("utf-16-le") for text in texts)
    return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body


def write_xlsb(path: Path, scene: Scene) -> None:
    count = len(FORMATS)
    styles = record(615, "I", count)
    styles += b"".join(record(44, "H", 164 + k, texts=(code,)) for k, code in enumerate(FORMATS))
    styles += record(616) + record(43, "HH", 220, 0) + record(43, "HH", 220, 8) + record(617, "I", 2 * count)
    styles += b"".join(record(47, "HHH10x", 0, 164 + k, font) for font in (0, 1) for k in range(count))
    sheet = record(129) + record(148, "IIII", 0, 1048575, 0, 16383)
    sheet += record(60, "IIIIH", 2, 2, 2000, 0, 1) + record(145)
    for row in range(len(scene.rows)):
        sheet += record(0, "IIHBBBI", row, 0, 300, 0, 0x10 * (row == 3), 0, 0)
        for column, value, code in scene.cells(row):
            style = list(FORMATS).index(code) + count * (row == 4)
            # This format has no way to store a formula without a result.
            if value in (ERROR, FORMULA):
                sheet += record(3, "IIB", column, style, 42)
            elif not isinstance(value, str):
                sheet += record(5, "IId", column, style, value)
            elif value:
                sheet += record(6, "II", column, style, texts=(value,))
    sheet += record(0, "IIHBBBI", 1048575, 0, 300, 0, 0, 0, 0) + record(1, "II", 16383, 1)
    sheet += record(146) + record(176, "IIII", 1, 2, 1, 1) + record(130)
    book = (
        record(131)
        + record(156, "II", 0, 1, texts=("rId1", "parts"))
        + record(144)
        + record(157)
        + record(132)
    )
    links = (
        '<Relationship Id="rId1" Type="a/worksheet" Target="worksheets/sheet1.bin"/>'
        '<Relationship Id="rId2" Type="a/styles" Target="styles.bin"/>'
    )
    with ZipFile(path, "w") as archive:
        archive.writestr(
            "_rels/.rels",
            '<Relationships><Relationship Id="rId1" Target="xl/workbook.bin" Type="http://schemas.'
            'openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>',
        )
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/styles.bin", styles + record(618))
        archive.writestr("xl/worksheets/sheet1.bin", sheet)


def write_ods(path: Path, scene: Scene) -> None:
    styles = rows = ""
    for k, (kind, parts) in enumerate(FORMATS.values()):
        styles += f'<number:{kind}-style style:name="N{k}">{parts}</number:{kind}-style>'
        styles += f'<style:style style:name="False{k}" style:data-style-name="N{k}"/>'
        styles += f'<style:style style:name="True{k}" style:parent-style-name="False{k}">'
        styles += '<style:text-properties style:text-line-through-style="solid"/></style:style>'
    for row in range(len(scene.rows)):
        rows += f'<table:table-row table:visibility="{"filter" if row == 3 else "visible"}">'
        for column, value, code in scene.cells(row):
            keys, text = f'table:style-name="{row == 4}{list(FORMATS).index(code)}" ', ""
            keys += 'table:number-rows-spanned="2" ' * ((row, column) == (1, 1))
            if value in (ERROR, FORMULA):
                keys += 'table:formula="of:=NA()" '
                keys += 'office:value-type="string" office:string-value=""' * (value == ERROR)
                text = "<text:p>#N/A</text:p>" * (value == ERROR)
            elif isinstance(value, str):
                keys += 'office:value-type="string"' * bool(value)
                text = f"<text:p>{escape(value)}</text:p>" * bool(value)
            elif FORMATS[code][0] == "time":
                keys += f'office:value-type="time" office:time-value="PT{value * 86400:.3f}S"'
            else:
                keys += f'office:value-type="float" office:value="{value}"'
            rows += f"<table:table-cell {keys}>{text}</table:table-cell>"
        rows += "</table:table-row>"
    empty = '<table:table-cell table:style-name="False1" table:number-columns-repeated="16384"/>'
    spaces = " ".join(
        f'xmlns:{one}="urn:oasis:names:tc:opendocument:xmlns:{one}:1.0"'
        for one in ("office", "table", "text", "style", "number")
    )
    with ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles>"
            '<office:body><office:spreadsheet><table:table table:name="parts">'
            '<table:table-column table:number-columns-repeated="2"/>'
            f'<table:table-column table:visibility="collapse"/>{rows}'
            f'<table:table-row table:number-rows-repeated="1048000">{empty}</table:table-row>'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )


WRITERS = {"xlsx": write_xlsx, "xlsm": write_xlsx, "xls": write_xls, "xlsb": write_xlsb, "ods": write_ods}


@pytest.fixture(params=list(WRITERS))
def sheet(request: pytest.FixtureRequest, tmp_path: Path) -> Sheet:
    scene = Scene(
        [
            ["tag", "a", "b"],
            ["A", 7.0, 40.55],
            ["B", "", 0.667],
            ["C", 150.5 / 86400, 2.5 / 24],
            ["D", 1.0, 2.0],
            ["E", 46025.0, 40500.0],
            ["F", ERROR, FORMULA],
        ],
        dict(zip([(1, 2), (2, 2), (5, 2), (3, 1), (3, 2), (5, 1)], list(FORMATS)[1:], strict=True)),
    )
    (tmp_path / "Rev #2").mkdir()
    WRITERS[request.param](tmp_path / f"Rev #2/p #1.{request.param}", scene)
    return open_sheet(tmp_path, f"Rev #2/p #1.{request.param}#Parts", "")


def test_every_format_gives_the_cells_as_they_are_seen(sheet: Sheet) -> None:
    assert [list(row.cells) for row in sheet.rows[1:6]] == [
        ["A", 7.0, "40.55 psi"],
        ["B", 7.0, "66.7%"],
        ["C", "0:02:30.5", "2:30:00"],
        ["D", 1.0, 2.0],
        ["E", "2026-01-03", 40500.0],
    ]
    assert [str(cell)[:6] for cell in sheet.rows[-1].cells] == ["F", "#ERROR", "#ERROR"]
    assert {row.number: row.copies for row in sheet.rows if row.copies} == {3: {1}}
    assert (sheet.hidden_rows, sheet.hidden_columns) == ({4, 5}, {3})
    for warning, words in zip(
        sheet.warnings, ["C4 holds 2 h 30 min", "B6 is a date", "C6 holds 40500"], strict=True
    ):
        assert words in warning


@pytest.mark.parametrize(
    ("number", "code", "cell", "doubted"),
    [
        (7.0, '"P-"000', "P-007", False),
        (1.5, '# ?/?\\"', '1.5 "', False),
        (-5.0, '0" °C";[Red]\\-0" °C"', "-5 °C", False),
        (25.0, '0"%"', "25%", False),
        (3.0, 'General" m"', "3 m", False),
        (5e-3, "0.00E+00", 5e-3, False),
        (1234.5, '_-* #,##0.00_-;\\-* #,##0.00_-;_-* "-"??_-;_-@_-', 1234.5, False),
        (1234.5, "#,##0.00 [$€-407]", 1234.5, False),
        (40500.0, '[>=1000]0.0," t";0" kg"', "40.5 t", True),
        (400.0, '[>=1000]0.0," t";0" kg"', "400 kg", False),
        (90_005 / 86400, "[h]:mm:ss", "25:00:05", False),
        (2.5 / 24, "mm:ss", "2:30:00", True),
        (0.0, "h:mm", "0:00:00", False),
    ],
)
def test_number_formats(number: float, code: str, cell: float | str, doubted: bool) -> None:
    shown, doubt = as_shown(number, code)
    assert (shown, bool(doubt)) == (cell, doubted)


def test_hidden_and_continued_sheets_are_named_and_a_tall_row_is_one_item(tmp_path: Path) -> None:
    book = openpyxl.Workbook()
    sheet = book.create_sheet("sections")
    sheet.sheet_state = "hidden"
    sheet.append(["A", 1])
    sheet.merge_cells("A1:A2")
    sheet.merge_cells("B1:B2")
    sheet["A3"] = "B"
    book.create_sheet("Sections (2)")
    book.save(tmp_path / "p.xlsx")
    read = open_sheet(tmp_path, "p.xlsx", "sections")
    assert [row[0] for row in read.rows] == ["A", "B"]
    continued, hidden = read.warnings
    assert "'Sections (2)' is not" in continued and "is hidden" in hidden


def test_a_date_is_doubted_in_a_tag_but_not_in_a_title_or_a_note(tmp_path: Path) -> None:
    book, day = openpyxl.Workbook(), date(2026, 1, 3)
    for row in (["Date:", day], ["tag", "note"], [day, day], ["B", day, "Note: new"]):
        book.worksheets[0].append(row)
    book.save(tmp_path / "p.xlsx")
    (warning,) = open_sheet(tmp_path, "p.xlsx", "").warnings
    assert "cell A3 is a date" in warning


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.sampled_from([",", ";", "\t", ", "]),
    st.tuples(st.integers(1, 3), st.integers(0, 3)),
    st.tuples(st.integers(2, 5), st.integers(0, 3)),
    st.sampled_from(['6"', '6" line']),
)
def test_an_open_quote_never_swallows_rows(
    delimiter: str, opens: tuple[int, int], closes: tuple[int, int], mark: str
) -> None:
    rows = [["tag", "area", "size", "note"], *([f"S{k}", "PROC", "6", "line"] for k in range(4)), [""] * 4]
    rows[closes[0]][closes[1]] = mark * (opens[0] < closes[0] < 5)
    rows[opens[0]][opens[1]] = '"old'
    with pytest.raises(InputError, match=f"row {opens[0] + 1}: .*quote"):
        csv_grid("s.csv", "\n".join(map(delimiter.join, rows[:5])))


def test_a_real_note_may_have_several_lines() -> None:
    note = 'first, a 6" line\n# 2 is shut, locked, tagged, and drained'
    text = 'tag,"size\n[mm]",note\nA,1,"' + note.replace('"', '""') + '"\nB,2,6" line\n'
    assert csv_grid("s.csv", text).cells[1:] == [["A", "1", note], ["B", "2", '6" line']]


def test_wide_digits_and_degree_signs_are_plain_ones(tmp_path: Path) -> None:
    (tmp_path / "s.csv").write_text("tag,t [\u2109]\nA,\uff14\uff0e\uff15\n", encoding="utf-8")
    assert [row[1] for row in open_sheet(tmp_path, "s.csv", "").rows] == ["t [°F]", "4.5"]


def test_a_hash_may_stand_in_any_name() -> None:
    assert split_sheet("a.xls#old/p #1.xlsx#Rev #2") == ("a.xls#old/p #1.xlsx", "Rev #2")
    assert split_sheet("Rev #2/s.csv") == ("Rev #2/s.csv", "")


@pytest.mark.parametrize("written", [r'"\\server\share\new.csv"', r'"\\\\server\\share\\new.csv"'])
def test_a_network_path_is_kept(tmp_path: Path, written: str, monkeypatch: pytest.MonkeyPatch) -> None:
    (tmp_path / "s.toml").write_text(f"streams = {written}")
    path = read_toml(tmp_path / "s.toml")[0]["streams"]
    assert path == "//server/share/new.csv"
    # On Windows, the real look-up would ask the network.
    with monkeypatch.context() as patch, pytest.raises(InputError, match="mount the share"):
        patch.setattr("os.path.exists", lambda _: False)
        find_file(tmp_path, path)


@pytest.mark.parametrize(
    "twice",
    [
        '<define-parameter name="p"><float value="0.1"/></define-parameter>',
        '<define-basic-event name="a"><float value="0.1"/></define-basic-event>',
        '<define-fault-tree name="T"/>',
    ],
)
def test_open_psa_refuses_what_is_defined_twice(twice: str) -> None:
    with pytest.raises(InputError, match="defined twice"):
        read_open_psa(f"<opsa-mef>{twice}{twice}</opsa-mef>".encode(), None)
