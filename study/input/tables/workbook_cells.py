"""Read a workbook's sheet as its user sees it: with errors, merged cells, times and units."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from zipfile import ZipFile

from ....core.errors import InputError, suggest
from ...limits import MAX_INPUT_BYTES
from .cell_grid import Grid, check_size, column_letters
from .headers import REMARKS
from .workbooks.binary_look import xls_look, xlsb_look
from .workbooks.look import Look, Place
from .workbooks.number_formats import as_shown
from .workbooks.ods_look import ods_look
from .workbooks.xlsx_look import xlsx_look

_LOOKS = {"xl/workbook.xml": xlsx_look, "xl/workbook.bin": xlsb_look, "content.xml": ods_look}
_CONTINUED = r"\W*(\d+|(cont|forts|copy|kopi|part|page|more|extra|new)[a-z]*\W*\d*)\W*"
_DATE_LABELS = ("date", "dato", "issued", "revised", "printed", "updated")
_NAMED_CELLS = 5
# A folder of results has many sheets with the same columns, and none continues another.
_MOST_COMPARED, _TOP_ROWS = 12, 8


def workbook_grid(path: Path, data: bytes, sheet: str, default: str) -> Grid:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        archive = ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive and sum(member.file_size for member in archive.infolist()) > 10 * MAX_INPUT_BYTES:
            raise InputError(f"{path}: the workbook unpacks to over {MAX_INPUT_BYTES / 1e5:g} MB. Split it.")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = workbook.sheet_names
        name = _chosen(path, names, sheet, default)
        label = f"{path}, sheet '{name}'"
        if archive:
            look = next(read for part, read in _LOOKS.items() if part in archive.namelist())(archive, name)
        else:
            look = xls_look(data, name)
        check_size(label, look.height, look.height * look.width)
        cells: list[list[object]] = [
            list(row) for row in workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        ]
        own = _names_in(cells)
        alike = [
            other
            for other in (names if len(names) <= _MOST_COMPARED and path.name != "results.xlsx" else ())
            if other != name
            and own
            and len(own & _names_in(workbook.get_sheet_by_name(other).to_python(nrows=_TOP_ROWS)))
            > 0.8 * len(own)
        ]
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: the workbook cannot be read ({error}). Save it again as .xlsx.") from error
    warnings = [
        f"{label} is read, but '{other}' is not. If that continues the table, move its rows here."
        for other in names
        if other in alike
        or (other != name and re.fullmatch(re.escape(_fold(name)) + _CONTINUED, _fold(other)))
    ]
    if workbook.sheets_metadata[names.index(name)].visible != SheetVisibleEnum.Visible:
        warnings.append(f"{label} is hidden, and is read all the same. Show it, or name another sheet.")
    return _as_seen(label, cells, look, warnings)


def _names_in(cells: Sequence[Sequence[object]]) -> set[str]:
    """The texts of the top row that has most, which is likely the header."""
    rows = ({_fold(one) for one in row if isinstance(one, str) and one} for row in cells[:_TOP_ROWS])
    most = max(rows, key=len, default=set())
    return most if len(most) > 2 else set()


def _fold(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name.casefold())


def _chosen(path: Path, names: list[str], sheet: str, default: str) -> str:
    wanted = sheet or default
    alike = [name for name in names if name.casefold() == wanted.casefold()] or [
        name for name in names if _fold(name) == _fold(wanted)
    ]
    if not alike and (sheet or len(names) > 1):
        raise InputError(
            f"{path}: there is no sheet '{wanted}'. {suggest(wanted, names)} "
            f'Name one as "{path.name}#Sheet".'
        )
    return (alike or names)[0]


def _as_seen(label: str, cells: list[list[object]], look: Look, warnings: list[str]) -> Grid:
    width = max([look.width, *map(len, cells)])
    cells += [[] for _ in range(look.height - len(cells))]
    for line in cells:
        line += [""] * (width - len(line))
    doubts: dict[Place, str] = {}
    for (row, column), (number, code) in look.numbers.items():
        cells[row][column], doubts[row, column] = as_shown(number, code)
    for row, column in look.errors:
        cells[row][column] = "#ERROR or uncalculated formula"
    rows, columns = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
    for row, column in product(range(len(cells)), range(width)):
        if cells[row][column] != "":
            rows[row].append(column)
            columns[column].append(row)
    hidden_rows = {k for span in look.hidden_rows for k in span[: len(cells)] if k in rows}
    hidden_columns = {k for span in look.hidden_columns for k in span[:width] if k in columns}
    hidden_rows |= {k for k, own in rows.items() if all((k, one) in look.struck for one in own)}
    hidden_columns |= {k for k, own in columns.items() if all((one, k) in look.struck for one in own)}
    for row, column in look.struck:
        if row not in hidden_rows and column not in hidden_columns and cells[row][column] != "":
            doubts[row, column] = "is struck out, and counted all the same. Delete what should not count"
    copies = defaultdict[int, set[int]](set)
    for down, across in look.merged:
        # A row or column with nothing of its own only makes its neighbour larger. It is no second item.
        for row, column in product(
            [k for k in down[: len(cells)] if k in rows], [k for k in across[:width] if k in columns]
        ):
            if (row, column) != (down[0], across[0]):
                value = cells[down[0]][across[0]]
                if cells[row][column] not in ("", value):
                    doubts[row, column] = (
                        "holds a value that a merged cell covers. It is left out. Unmerge it"
                    )
                cells[row][column] = value
                copies[row] |= {column} if value != "" else set()
    return Grid(
        label,
        cells,
        copies=copies,
        hidden_rows=frozenset(k + 1 for k in hidden_rows),
        hidden_columns=frozenset(k + 1 for k in hidden_columns),
        warnings=[*warnings, *_said(label, cells, rows, doubts)],
    )


def _said(
    label: str, cells: list[list[object]], filled: dict[int, list[int]], doubts: dict[Place, str]
) -> Iterator[str]:
    """The doubts, but for those in notes and in the titles above the table."""
    if not any(doubts.values()):
        return
    places, notes, started = [], set[int](), False
    for row, columns in filled.items():
        words = {k: str(cells[row][k]).strip(" :.").casefold() for k in columns}
        heads = {k for k in columns if words[k] in REMARKS}
        # After an empty row another block may start, with other columns.
        notes = notes if row - 1 in filled and not heads else heads
        started |= len(columns) > 1
        if started and columns[0] not in heads:
            places += [
                (row, k)
                for k in columns
                if doubts.get((row, k)) and k not in notes and words.get(k - 1) not in _DATE_LABELS
            ]
    for row, column in places[:_NAMED_CELLS]:
        yield f"{label}, cell {column_letters(column)}{row + 1} {doubts[row, column]}."
    if rest := [f"{column_letters(column)}{row + 1}" for row, column in places[_NAMED_CELLS:]]:
        yield f"{label}: look also at the format of {', '.join(rest[:20])}{' and more' * (len(rest) > 20)}."
