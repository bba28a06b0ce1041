"""Convert the rows of a sheet to the same records that a list of TOML tables gives."""

import re
import tomllib
import typing
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from .headers import Column, Vocabulary
from .quantities import quantities, quantity, refuse_error
from .reading import Reading
from .sheet import Cell, Sheet, text_of
from .simulators import EXTRA_KEYS, StreamNames, as_stream
from .table import read_table
from .units import Unit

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
) -> tuple[list[tuple[str, dict[str, Any]]], Reading]:
    """Each row's location and values. A faulty cell is added to `problems` and its row keeps only its tag."""
    fields, is_stream = model.model_fields, "pressure_bara" in model.model_fields
    kinds = {key: set(types_within(field.annotation)) for key, field in fields.items()}
    texts = [
        key
        for key, own in kinds.items()
        if own & {str, bool}
        and BaseModel not in {base for one in own for base in getattr(one, "__mro__", ())}
    ]
    kinds |= {key: {float} for key in EXTRA_KEYS}
    names = StreamNames(list(fields), texts) if is_stream else Vocabulary(list(fields), texts)
    required = [key for key, field in fields.items() if field.is_required()]
    blocks, reading = read_table(sheet, names, tag_suffices=required == ["tag"])
    records = []
    for block in blocks:
        columns = block.columns
        if is_stream and not any(column.key == "tag" for column in columns.values()):
            columns = {k: replace(one, key="tag") if one.key == "name" else one for k, one in columns.items()}
        for row in block.rows:
            values: dict[str, Any] = {}
            before = len(problems)
            for index, column in columns.items():
                try:
                    if row[index] != "":
                        value = _parse(sheet, row[index], column, kinds[column.key])
                        _store(values, column, value, kinds[column.key])
                except ValueError as error:
                    problems.append(f"{sheet.location(row, index)} ({column.key}): {error}.")
            if len(problems) > before:
                values = {FAULTY: True, "tag": values.get("tag", "")}
            elif is_stream:
                as_stream(values, sheet.location(row), reading.warnings)
            records.append((sheet.location(row), values))
    return records, reading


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
    refuse_error(text)
    if kinds - {type(None), typing.Union, type(int | str)} == {str}:
        return text
    if text.startswith(("[", "{")):
        if column.unit != Unit():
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
        return quantities(sheet, cell, column)
    return quantity(sheet, cell, column)


def _parse_mix(sheet: Sheet, text: str) -> object:
    """Parse a single name, or `name = share; name = share`."""
    pairs = [re.fullmatch(r"(.+?)\s*=\s*([^=]+)", item.strip()) for item in text.split(";")]
    if not all(pairs):
        return text
    mix = {pair[1]: quantity(sheet, pair[2], Column("share", "share")) for pair in pairs if pair}
    if len(mix) < len(pairs):
        raise ValueError("names something twice. Keep one")
    return mix
