"""Convert the rows of a sheet to the same records that a list of TOML tables gives."""

import re
import tomllib
import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from ....core.errors import InputError
from .headers import REMARKS, Column, explain_unknown, find_column, normalise, with_units_below
from .sheet import Cell, Sheet, text_of

# Marks a row whose fault has been reported already.
FAULTY = "<faulty>"
_FLAGS = dict.fromkeys(("true", "yes", "ja", "sand", "sann", "1"), True) | dict.fromkeys(
    ("false", "no", "nej", "nei", "falsk", "usann", "0"), False
)


def types_within(annotation: Any) -> Iterator[Any]:
    """Every type named in an annotation, outermost first; a literal counts as its values' type."""
    origin = typing.get_origin(annotation)
    if origin is typing.Annotated:
        yield from types_within(typing.get_args(annotation)[0])
    elif origin is typing.Literal:
        yield type(typing.get_args(annotation)[0])
    else:
        yield origin or annotation
        for argument in typing.get_args(annotation):
            yield from types_within(argument)


def read_records(
    sheet: Sheet, model: type[BaseModel], problems: list[str]
) -> list[tuple[str, dict[str, Any]]]:
    """Each row's location and values. A faulty cell is added to `problems` and its row keeps only its tag."""
    keys = list(model.model_fields)
    header, body = sheet.split(lambda name: find_column(name, keys) is not None, ", ".join(keys))
    names = list(map(text_of, header.cells))
    if body and (joined := with_units_below(names, list(map(text_of, body[0].cells)), keys)):
        names, body = joined, body[1:]
    columns: dict[int, Column] = {}
    faults = []
    for index, name in enumerate(names):
        column = find_column(name, keys)
        if column is None:
            if name and normalise(name) not in REMARKS:
                faults.append(f"{sheet.location(header, index)}: {explain_unknown(name, keys)}")
        elif any(
            c.key == column.key and (c.position == column.position or None in (c.position, column.position))
            for c in columns.values()
        ):
            faults.append(f"{sheet.location(header, index)}: '{name}' repeats an earlier column. Remove one.")
        else:
            columns[index] = column
    if faults:
        raise InputError("\n".join(faults))
    if not body:
        raise InputError(
            f"{sheet.label}: there are no rows under the header. Add some, or leave the table out."
        )
    kinds = {key: set(types_within(field.annotation)) for key, field in model.model_fields.items()}
    records = []
    for row in body:
        values: dict[str, Any] = {}
        before = len(problems)
        for index, column in columns.items():
            if row[index] == "":
                continue
            try:
                _store(
                    values, column, _parse(sheet, row[index], column, kinds[column.key]), kinds[column.key]
                )
            except ValueError as error:
                problems.append(f"{sheet.location(row, index)} ({column.key}): {error}.")
        if len(problems) > before:
            values = {FAULTY: True, "tag": values.get("tag", "")}
        if values:
            records.append((sheet.location(row), values))
    return records


def _store(values: dict[str, Any], column: Column, value: object, kinds: set[Any]) -> None:
    if column.position is None:
        values[column.key] = value
    elif not kinds & {list, tuple}:
        raise ValueError("this key takes one value, so its header takes no number")
    else:
        items = values.setdefault(column.key, [])
        items += [""] * (column.position + 1 - len(items))
        items[column.position] = value


def _parse(sheet: Sheet, cell: Cell, column: Column, kinds: set[Any]) -> object:
    text = text_of(cell)
    if text.startswith("#ERROR"):
        raise ValueError(
            "holds an error, or a formula that was never calculated. Mend it and save from Excel"
        )
    if kinds - {type(None), typing.Union, type(int | str)} == {str}:
        return text
    if text.startswith(("[", "{")):
        if (column.factor, column.offset) != (1.0, 0.0):
            raise ValueError(f"a value in brackets must be in the unit of {column.key}. Convert it")
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            raise ValueError(f"'{text}' is not written as it would be in the study file") from None
    if bool in kinds:
        return _FLAGS.get(text.casefold(), text)
    if dict in kinds:
        return _parse_mix(sheet, text)
    if str in kinds:
        return [item.strip() for item in text.split(";")] if column.position is None else text
    if kinds & {list, tuple} and column.position is None:
        return [column.convert(number) for number in sheet.numbers(cell)]
    return column.convert(sheet.number(cell))


def _parse_mix(sheet: Sheet, text: str) -> object:
    """Parse a single name, or `name = share; name = share`."""
    pairs = [re.fullmatch(r"(.+?)\s*=\s*([^=]+)", item.strip()) for item in text.split(";")]
    if not all(pairs):
        return text
    mix = {pair[1]: sheet.number(pair[2]) for pair in pairs if pair}
    if len(mix) < len(pairs):
        raise ValueError("names something twice. Keep one")
    return mix
